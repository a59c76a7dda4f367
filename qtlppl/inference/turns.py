"""A schedule of moves, as kernels read it."""

from typing import NamedTuple

from qtlppl.arrays import Integers


class Turns(NamedTuple):
    rounds: int
    moves: Integers  # (turn, 2): a move, and how many times it is made in a round
    tried: Integers  # (move)
    accepted: Integers  # (move)
