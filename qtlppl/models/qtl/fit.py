"""A multiple-QTL fit, decoded from its results alone."""

from functools import cached_property

import numpy as np
import pandas as pd

from qtlppl.arrays import Flags, Floats, Results
from qtlppl.groups import draws_of, groups_of
from qtlppl.messages import InputError

GROUP = "qtl"


class Fit:
    """Works on what `qp.sample`, a bare `pm.sample` or `qp.load` returns."""

    def __init__(self, idata: Results) -> None:
        self.draws, groups = draws_of(idata, GROUP), groups_of(idata)
        if "locus_table" not in groups.get("constant_data", ()):
            raise InputError("These results do not come from a QTL model, or their constant_data was removed.")
        missing = {"n_qtl", "locus_index", "additive", "sigma2", "heritability"} - set(self.draws.data_vars)
        if missing:
            raise InputError(f"These results lack {', '.join(sorted(missing))}. Sample again without var_names.")
        self.constants = groups["constant_data"]
        self.shape = self.draws["n_qtl"].shape
        self.size = self.draws["n_qtl"].size
        self.trait = str(self.constants["trait"].item())
        self.chromosomes = [str(name) for name in self.constants["chromosome"].to_numpy()]
        self.count_prior: Floats = self.constants["n_qtl_prior"].to_numpy()
        self.effects = [name for name in ("additive", "dominance") if name in self.draws]

    @cached_property
    def grid(self) -> pd.DataFrame:
        """By locus: `chromosome`, `position`, the cell's `start` and `end`, its `prior`, and its codes' variances."""
        return self._table("locus_table")

    @cached_property
    def markers(self) -> pd.DataFrame:
        return self._table("marker_table")

    @cached_property
    def qtl(self) -> pd.DataFrame:
        """A row for each QTL of each draw, in map order. `sample` numbers the draws of all chains in one run."""
        slots = self.draws.sizes["slot"]
        used = np.arange(slots) < self.draws["n_qtl"].to_numpy().reshape(-1, 1)
        columns = {"sample": np.nonzero(used)[0]}
        for name in ("locus_index", *self.effects):
            columns[name] = self.draws[name].to_numpy().reshape(-1, slots)[used]
        return pd.DataFrame(columns).sort_values(["sample", "locus_index"], ignore_index=True)

    @cached_property
    def intensity(self) -> Floats:
        """The expected number of QTL at each locus."""
        return np.bincount(self.qtl["locus_index"], minlength=len(self.grid)) / self.size

    def rows_in(self, first: int, stop: int) -> Flags:
        loci = self.qtl["locus_index"].to_numpy()
        return (loci >= first) & (loci < stop)

    def occupied(self, first: int, stop: int) -> Flags:
        """For each sample, whether it has a QTL from locus `first` up to `stop`."""
        return np.bincount(self.qtl["sample"].to_numpy()[self.rows_in(first, stop)], minlength=self.size) > 0

    def prior_occupied(self, first: int, stop: int) -> float:
        elsewhere = max(1 - self.grid["prior"].iloc[first:stop].sum(), 0.0)
        return float(1 - self.count_prior @ elsewhere ** np.arange(len(self.count_prior)))

    def spans(self) -> dict[str, tuple[int, int]]:
        """Each chromosome's first locus, and one past its last."""
        indices = self.grid.groupby("chromosome", sort=False).indices
        return {name: (int(indices[name][0]), int(indices[name][-1]) + 1) for name in self.chromosomes}

    def _table(self, name: str) -> pd.DataFrame:
        table = self.constants[name].to_pandas().rename_axis(columns=None)
        return table.assign(chromosome=np.array(self.chromosomes)[table["chromosome"].to_numpy(dtype=int)])
