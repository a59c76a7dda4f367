"""The observations of a mixture, as one or more sequences laid end to end."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from qtlppl.arrays import Flags, Floats, Integers


class Sequences(NamedTuple):
    name: str
    values: Floats  # (observation), or (observation, category); the missing ones are left out
    trials: Floats  # (observation); 1 where the family has none
    seen: Integers  # (observation): its place among all the positions
    positions: pd.Index  # their labels
    lengths: pd.Series  # by the name of the sequence
    categories: tuple[str, ...] = ()
    places: Floats | None = None  # (position): with several sequences, their own numbers, such as base pairs

    @property
    def first(self) -> Flags:
        """Whether each position, and the one past the end, begins a sequence."""
        first = np.zeros(len(self.positions) + 1, dtype=bool)
        first[[0, *self.lengths.cumsum()]] = True
        return first

    def distinct(self) -> tuple[Floats, Floats, Integers]:
        """The distinct values and their trials, and each position's row among them. A missing one has the next."""
        table = pd.DataFrame(np.column_stack([self.values, self.trials]))
        codes = table.groupby(list(table.columns), sort=False).ngroup().to_numpy()
        examples = np.unique(codes, return_index=True)[1]
        row = np.full(len(self.positions), len(examples))
        row[self.seen] = codes
        return self.values[examples], self.trials[examples], row

    def with_trait(self, values: Floats) -> "Sequences":
        return self._replace(values=values.astype(float))

    def without(self, labels: Sequence[str]) -> "Sequences":
        """With these observations missing."""
        kept = ~self.positions[self.seen].astype(str).isin(labels)
        return self._replace(values=self.values[kept], trials=self.trials[kept], seen=self.seen[kept])

    def table_index(self) -> pd.Index:
        """For a table by position. With several sequences, positions are their own numbers, or count from 0 in each."""
        if len(self.lengths) == 1:
            return self.positions.rename("position")
        starts = np.repeat((self.lengths.cumsum() - self.lengths).to_numpy(), self.lengths)
        names = pd.Categorical.from_codes(np.repeat(np.arange(len(self.lengths)), self.lengths), self.lengths.index)
        places = np.arange(len(starts)) - starts if self.places is None else self.places
        return pd.MultiIndex.from_arrays(
            [names, places if (places % 1).any() else places.astype(int)], names=["sequence", "position"]
        )
