"""A schedule of moves, as kernels read it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Integers


class Turn(NamedTuple):
    move: int
    times: int  # in a round
    rounds: int = 1  # in a draw

    @property
    def is_made(self) -> bool:
        return self.times > 0 and self.rounds > 0


class Turns(NamedTuple):
    moves: Integers  # (round, turn, 2): a move, and how many times it is made
    tried: Integers  # (move)
    accepted: Integers  # (move)


def lay_out(turns: Sequence[Turn], kinds_of_move: int) -> Turns:
    """A draw has the most rounds that any turn asks for. A turn with fewer is spread evenly over them."""
    rounds = max((turn.rounds for turn in turns), default=0)
    moves = np.zeros((rounds, len(turns), 2), dtype=np.int64)
    for column, turn in enumerate(turns):
        is_due = np.diff(np.arange(rounds + 1) * turn.rounds // max(rounds, 1))
        moves[:, column, 0], moves[:, column, 1] = turn.move, turn.times * is_due
    return Turns(moves, *np.zeros((2, kinds_of_move), dtype=np.int64))
