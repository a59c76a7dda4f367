"""A multiple-QTL fit, decoded from its results alone."""

from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Flags, Floats, Results
from qtlppl.groups import draws_of, groups_of
from qtlppl.messages import InputError, counted, listing, unknown, warn

GROUP = "qtl"
_FEW_DRAWS = 100


class Fit:
    """Works on what `qp.sample`, a bare `pm.sample` or `qp.load` returns. `n_qtl` keeps the draws with that many."""

    def __init__(self, idata: Results, n_qtl: int | None = None) -> None:
        self.draws, groups = draws_of(idata, GROUP), groups_of(idata)
        if "locus_table" not in groups.get("constant_data", ()):
            raise InputError("These results do not come from a QTL model, or their constant_data was removed.")
        missing = {"n_qtl", "locus_index", "additive", "sigma2", "heritability"} - set(self.draws.data_vars)
        if missing:
            raise InputError(f"These results lack {', '.join(sorted(missing))}. Sample again without var_names.")
        self.constants = groups["constant_data"]
        self.count_prior: Floats = self.constants["n_qtl_prior"].to_numpy()
        if n_qtl is not None:
            self.draws = _draws_with(self.draws, n_qtl)
            self.count_prior = np.eye(len(self.count_prior))[int(n_qtl)]
        self.shape = self.draws["n_qtl"].shape
        self.size = self.draws["n_qtl"].size
        self.trait = str(self.constants["trait"].item())
        self.chromosomes = [str(name) for name in self.constants["chromosome"].to_numpy()]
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

    @cached_property
    def _locus_prior(self) -> Floats:
        return self.grid["prior"].to_numpy()

    def rows_in(self, first: int, stop: int) -> Flags:
        loci = self.qtl["locus_index"].to_numpy()
        return (loci >= first) & (loci < stop)

    def occupied(self, first: int, stop: int) -> Flags:
        """For each sample, whether it has a QTL from locus `first` up to `stop`."""
        return np.bincount(self.qtl["sample"].to_numpy()[self.rows_in(first, stop)], minlength=self.size) > 0

    def pooled(self, first: int, stop: int) -> pd.DataFrame:
        """For each sample with a QTL there: its `locus_index`, `position` and effects.

        Two QTL in one stretch share what is really one effect. Their effects are added, at the larger one's place.
        """
        inside = self.qtl[self.rows_in(first, stop)]
        larger = inside.iloc[np.lexsort((inside["additive"].abs(), inside["sample"]))].groupby("sample").last()
        place = larger[["locus_index"]].assign(position=self.grid["position"].to_numpy()[larger["locus_index"]])
        return place.join(inside.groupby("sample")[self.effects].sum())

    def prior_occupied(self, first: int, stop: int) -> float:
        elsewhere = max(1 - self._locus_prior[first:stop].sum(), 0.0)
        return float(1 - self.count_prior @ elsewhere ** np.arange(len(self.count_prior)))

    def spans(self) -> dict[str, tuple[int, int]]:
        """Each chromosome's first locus, and one past its last."""
        indices = self.grid.groupby("chromosome", sort=False).indices
        return {name: (int(indices[name][0]), int(indices[name][-1]) + 1) for name in self.chromosomes}

    def span(self, chromosome: str | int) -> tuple[int, int]:
        if str(chromosome) not in self.chromosomes:
            raise unknown("chromosome", str(chromosome), self.chromosomes)
        return self.spans()[str(chromosome)]

    def locus_at(self, chromosome: str | int, position: float) -> int:
        first, stop = self.span(chromosome)
        low, high = self.grid["start"].iloc[first], self.grid["end"].iloc[stop - 1]
        if not low - 1e-6 <= position <= high + 1e-6:
            raise InputError(f"{position:g} cM is off chromosome {chromosome}, which runs from {low:g} to {high:g} cM.")
        return first + int(np.abs(self.grid["position"].to_numpy()[first:stop] - position).argmin())

    def name_of(self, locus: int) -> str:
        """Such as "4:30", for 30 cM on chromosome 4."""
        return f"{self.grid['chromosome'].iloc[locus]}:{self.grid['position'].iloc[locus]:.0f}"

    def label_of(self, effect: str) -> str:
        return f"{effect.capitalize()} effect (units of {self.trait})"

    def _table(self, name: str) -> pd.DataFrame:
        table = self.constants[name].to_pandas().rename_axis(columns=None)
        return table.assign(chromosome=np.array(self.chromosomes)[table["chromosome"].to_numpy(dtype=int)])


def _draws_with(draws: xr.Dataset, n_qtl: int) -> xr.Dataset:
    """As one chain."""
    counts = draws["n_qtl"].to_numpy()
    chain, draw = (xr.DataArray(index, dims="kept") for index in np.nonzero(counts == n_qtl))
    if not chain.size:
        raise InputError(f"No draw has n_qtl={n_qtl!r}. The draws have {listing(np.unique(counts), 24)} QTL.")
    if chain.size < _FEW_DRAWS:
        warn(f"This rests on only {counted(chain.size, 'draw')} with {n_qtl} QTL. Fit a model with n_qtl={n_qtl}.")
    return draws.isel(chain=chain, draw=draw).drop_vars(["chain", "draw"]).rename(kept="draw").expand_dims("chain")
