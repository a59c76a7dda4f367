"""Crosses of two parents each, some of which they share."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats, Integers
from qtlppl.genetics import two_parents, x_chromosome
from qtlppl.genetics.cross_data import FAMILY, Ancestry, CrossData
from qtlppl.messages import counted

JOINED = "joined"


class Families(Ancestry):
    """Its data are each individual's `family_number`, and each family's `parents` and `kind` of cross.

    The calls are by each family's own parents.
    """

    relatedness_varies = False

    def description(self, cross: CrossData) -> str:
        count = len(np.unique(self.data["family_number"]))
        return f"{count} connected {'family' if count == 1 else 'families'} of {counted(len(self.founders), 'parent')}"

    def classes(self, cross: CrossData) -> pd.Series:
        labels = pd.Series(np.empty(len(cross.phenotypes), dtype=object), cross.phenotypes.index, name=FAMILY)
        for family, rows, own in self.families(cross):
            name, on_x = str(self.data["family"].to_numpy()[family]), x_chromosome.classes(own)
            labels.iloc[rows] = name if on_x is None else on_x.map(f"{name}, {{}}".format, "ignore").to_numpy()
        return labels

    def probabilities(self, cross: CrossData, chromosome: str, positions: Floats, error_rate: float) -> Floats:
        probabilities = np.zeros((len(cross.phenotypes), len(positions), len(self.founders)))
        for family, rows, own in self.families(cross):
            places: Any = np.ix_(rows, np.arange(len(positions)), self.data["parents"].to_numpy()[family])
            probabilities[places] = two_parents.parent_probabilities(own, chromosome, positions, error_rate)
        return probabilities

    def families(self, cross: CrossData) -> Iterator[tuple[int, Integers, CrossData]]:
        """Each one's number, its rows, and itself as a cross."""
        numbers = self.data["family_number"].to_numpy()
        for family in np.unique(numbers).tolist():
            rows, kind = np.flatnonzero(numbers == family), str(self.data["kind"].to_numpy()[family])
            own = {"calls": cross.calls[rows], "phenotypes": cross.phenotypes.iloc[rows]}
            yield family, rows, replace(cross, cross_type=kind, ancestry=None, **own)
