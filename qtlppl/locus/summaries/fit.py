"""A multiple-QTL fit, decoded from its results alone."""

import json
import re
from collections.abc import Container
from copy import copy
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Flags, Floats, Integers, Results
from qtlppl.genetics.cross import Names, known_names
from qtlppl.genetics.designs.cross_types import DEFAULT_ALLELES
from qtlppl.genetics.physical import MBP
from qtlppl.groups import groups_of
from qtlppl.inference.result_kind import kind_of
from qtlppl.inference.schema import SCHEMAS, TERM, UNNAMED, draws_of, module_of, prefix_of
from qtlppl.inference.series import scalar_series
from qtlppl.locus.effects import Effects
from qtlppl.messages import InputError, counted, listing, unknown, warn

COUNTS = {
    "n_qtl": "Number of QTL",
    "n_epistasis": "Interacting pairs",
    "n_by_covariate": "Interactions with covariates",
}
_ROLES = f"{TERM.labelled} {TERM.posterior} {TERM.constant}".split()
_SHARED = ("chain", "draw", "individual", "model")
_FEW_DRAWS = 100
_IN_WORDS = {"effect_sd": "SD of the effects", "mother": "Mother's effect", "father": "Father's effect"}


def term_names(idata: Results) -> list[str]:
    constants = map(str, groups_of(idata).get("constant_data", ()))
    names = [name.removesuffix("locus_table").removesuffix("_") for name in constants if name.endswith("locus_table")]
    if not names:
        raise InputError(f"These results do not come from a QTL model. {kind_of(idata).where_to_look}")
    return names


class Fit:
    """One QTL term, with its prefix taken off. It works on what `qp.sample`, a bare `pm.sample` or `qp.load` returns.

    `n_qtl` keeps the draws with that many.
    """

    def __init__(self, idata: Results, n_qtl: int | None = None, term: str | None = None) -> None:
        names = term_names(idata)
        if term is None and len(names) > 1:
            raise InputError(f"These results have several QTL terms. Choose with term=: {listing(names)}.")
        if term is not None and term not in names:
            raise unknown("QTL term", term, names)
        self.term = names[0] if term is None else term
        self.is_own_model = names != [UNNAMED]  # the user wrote it
        self.prefix = prefix_of(self.term)
        self.draws, self.constants = self._own(draws_of(idata)), self._own(groups_of(idata)["constant_data"])
        self.meaning: Effects = module_of(idata, "effects").effects_of(self)
        needed = {"n_qtl", "locus_index", self.meaning.stored} | (set() if self.is_own_model else {"heritability"})
        if missing := needed - set(self.draws.data_vars):
            raise InputError(f"These results lack {', '.join(sorted(missing))}. Sample again without var_names.")
        self.count_prior: Floats = self.constants["n_qtl_prior"].to_numpy()
        if n_qtl is not None:
            self.draws = _draws_with(self.draws, n_qtl)
            self.count_prior = np.eye(len(self.count_prior))[int(n_qtl)]
        self.shape, self.size = self.draws["n_qtl"].shape, self.draws["n_qtl"].size
        self.trait = self.term if self.is_own_model else listing(self.constants["trait"].to_numpy().ravel())
        has_unit = "effect_unit" in self.constants.coords
        self.unit = str(self.constants["effect_unit"].item()) if has_unit else f"units of {self.trait}"
        self.chromosomes = [str(name) for name in self.constants["chromosome"].to_numpy()]
        self.stored, self.draws = self.draws, self.meaning.reported(self.draws)
        self.effects = [name for name in self.meaning.names if name in self.draws]
        self.of_each_qtl = [*self.effects, *self.meaning.further]

    def _own(self, group: xr.Dataset) -> xr.Dataset:
        if not self.is_own_model:
            return group
        group = group[[self.prefix + role for role in _ROLES if self.prefix + role in group.data_vars]]
        return group.rename(
            {name: str(name).removeprefix(self.prefix) for name in group.variables if name not in _SHARED}
        )

    @cached_property
    def names(self) -> dict[str, Any]:
        """The cross's `alleles` and `x_chromosomes`. Results of formats 1 and 2 have the defaults."""
        stored = json.loads(self.constants["names"].item()) if "names" in self.constants.coords else {}
        return {"alleles": self.meaning.alleles or DEFAULT_ALLELES} | {
            key: tuple(words) for key, words in stored.items() if words is not None
        }

    def with_only(self, rows: Flags) -> "Fit":
        """As if the draws held only these rows of `qtl`."""
        part = copy(self)
        for derived in ("columns", "intensity", "_sizes"):
            vars(part).pop(derived, None)
        part.qtl = self.qtl[rows].reset_index(drop=True)
        return part

    def flat(self, name: str) -> np.ndarray:
        """A variable by sample, which numbers the draws of all chains in one run."""
        return self.draws[name].to_numpy().reshape(self.size, *self.draws[name].shape[2:])

    def chosen(self, chromosomes: Names | None) -> list[str]:
        return self.chromosomes if chromosomes is None else known_names("chromosome", chromosomes, self.chromosomes)

    @cached_property
    def grid(self) -> pd.DataFrame:
        """By locus: `chromosome`, `position`, the cell's `start` and `end`, its `prior`, and its codes' variances."""
        return self._table("locus_table")

    @cached_property
    def markers(self) -> pd.DataFrame:
        table = self._table("marker_table")
        if "marker_mbp" in self.constants:
            table[MBP] = self.constants["marker_mbp"].where(self.constants["marker_mbp"] >= 0).to_numpy()
        return table

    @cached_property
    def qtl(self) -> pd.DataFrame:
        """A row for each QTL of each draw, in map order."""
        used = np.arange(self.draws.sizes["slot"]) < self.flat("n_qtl")[:, None]
        columns = {"sample": np.nonzero(used)[0]}
        columns |= {name: self.flat(name)[used] for name in ("locus_index", *self.of_each_qtl)}
        order = np.argsort(columns["sample"] * len(self.grid) + columns["locus_index"], kind="stable")
        return pd.DataFrame({name: values[order] for name, values in columns.items()})

    @cached_property
    def columns(self) -> dict[str, np.ndarray]:
        """Those of `qtl`, which pandas is slow to hand out."""
        return {str(name): column.to_numpy() for name, column in self.qtl.items()}

    @cached_property
    def intensity(self) -> Floats:
        """The expected number of QTL at each locus."""
        return np.bincount(self.qtl["locus_index"], minlength=len(self.grid)) / self.size

    @cached_property
    def _locus_prior(self) -> Floats:
        return self.grid["prior"].to_numpy()

    def cell(self, locus: int) -> float:
        """The mean width, in cM, of the cells on that locus's chromosome."""
        return float(self._cells[locus])

    @cached_property
    def _cells(self) -> Floats:
        return (self.grid["end"] - self.grid["start"]).groupby(self.grid["chromosome"]).transform("mean").to_numpy()

    def rows_in(self, first: int, stop: int) -> Flags:
        return (self.columns["locus_index"] >= first) & (self.columns["locus_index"] < stop)

    def occupied(self, first: int, stop: int) -> Flags:
        """For each sample, whether it has a QTL from locus `first` up to `stop`."""
        return np.bincount(self.columns["sample"][self.rows_in(first, stop)], minlength=self.size) > 0

    @cached_property
    def _sizes(self) -> Floats:
        return self.meaning.sizes(self.qtl).to_numpy()

    def leading_rows(self, first: int, stop: int) -> Integers:
        """For each sample with a QTL there, the number of the row of `qtl` for the one that explains most."""
        rows, samples = np.flatnonzero(self.rows_in(first, stop)), self.columns["sample"]
        begins = np.flatnonzero(np.diff(samples[rows], prepend=-1))
        if len(begins) == len(rows):
            return rows
        most = np.repeat(np.maximum.reduceat(self._sizes[rows], begins), np.diff(begins, append=len(rows)))
        rows = rows[self._sizes[rows] == most]
        return rows[np.diff(samples[rows], append=-1) != 0]

    def leading(self, first: int, stop: int) -> pd.DataFrame:
        return self.qtl.iloc[self.leading_rows(first, stop)]

    def pooled(self, first: int, stop: int) -> pd.DataFrame:
        """For each sample with a QTL there: its `locus_index`, `position` and effects.

        Two QTL in one stretch share what is really one effect. Their effects are added, at the leading one's place.
        Where a model's effects do not add up, the leading one stands alone.
        """
        columns, leading = self.columns, self.leading_rows(first, stop)
        counted_rows = self.rows_in(first, stop) if self.meaning.add_up else leading
        samples, loci = columns["sample"][leading], columns["locus_index"][leading]
        table = {"locus_index": loci, "position": self.grid["position"].to_numpy()[loci]}
        for name in self.of_each_qtl:
            table[name] = np.bincount(columns["sample"][counted_rows], columns[name][counted_rows])[samples]
        table |= self.meaning.combined(np.array([table[name] for name in self.meaning.further]))
        return pd.DataFrame(table, pd.Index(samples, name="sample"))

    def prior_occupied(self, first: int, stop: int) -> float:
        elsewhere = max(1 - self._locus_prior[first:stop].sum(), 0.0)
        return float(1 - self.count_prior @ elsewhere ** np.arange(len(self.count_prior)))

    def spans(self) -> dict[str, tuple[int, int]]:
        """Each chromosome's first locus, and one past its last."""
        numbers = self.constants["locus_table"].to_pandas()["chromosome"].to_numpy()
        edges = np.searchsorted(numbers, np.arange(len(self.chromosomes) + 1)).tolist()
        return dict(zip(self.chromosomes, pairwise(edges), strict=True))

    def span(self, chromosome: str | int) -> tuple[int, int]:
        if str(chromosome) not in self.chromosomes:
            raise unknown("chromosome", str(chromosome), self.chromosomes)
        return self.spans()[str(chromosome)]

    def place(self, locus: str | int, position: float | None) -> tuple[str, float | None]:
        """The chromosome and the cM that a user means by a chromosome, a marker, or a name such as "16:27"."""
        name = str(locus)
        if name in self.chromosomes:
            return name, position
        chromosome, _, number = name.rpartition(":")
        if name in self.markers.index:
            chromosome, where = self.markers.loc[name, ["chromosome", "position"]]
        elif chromosome in self.chromosomes and re.fullmatch(r"-?\d+(\.\d*)?", number):
            first, stop = self.span(chromosome)
            low, high = self.grid["start"].iloc[first], self.grid["end"].iloc[stop - 1]
            # A name rounds its position, which can take it just past an end.
            where = np.clip(float(number), low, high) if low - 0.5 <= float(number) <= high + 0.5 else float(number)
        else:
            raise unknown("chromosome, marker or locus", name, [*self.chromosomes, *self.markers.index])
        if position is not None:
            raise InputError(f"{name!r} has a position of its own. Leave out position={position!r}.")
        return chromosome, float(where)

    def locus_at(self, chromosome: str | int, position: float) -> int:
        first, stop = self.span(chromosome)
        low, high = self.grid["start"].iloc[first], self.grid["end"].iloc[stop - 1]
        if not low - 1e-6 <= position <= high + 1e-6:
            raise InputError(f"{position:g} cM is off chromosome {chromosome}, which runs from {low:g} to {high:g} cM.")
        return first + int(np.abs(self.grid["position"].to_numpy()[first:stop] - position).argmin())

    def name_of(self, locus: int, taken: Container[str] = ()) -> str:
        """Such as "4:30", for 30 cM on chromosome 4; with decimals if that name is taken."""
        chromosome, position = self.grid["chromosome"].iloc[locus], self.grid["position"].iloc[locus]
        short = f"{chromosome}:{position:.0f}"
        return f"{chromosome}:{position:.6g}" if short in taken else short

    def label_of(self, effect: str) -> str:
        alleles = self.names["alleles"]
        whose = f" of {alleles[1]}" if effect == "additive" and alleles != DEFAULT_ALLELES else ""
        return f"{_IN_WORDS.get(effect, f'{effect.capitalize()} effect')}{whose} ({self.unit})"

    def _table(self, name: str) -> pd.DataFrame:
        table = self.constants[name].to_pandas().rename_axis(columns=None)
        return table.assign(chromosome=np.array(self.chromosomes)[table["chromosome"].to_numpy(dtype=int)])


def _draws_with(draws: xr.Dataset, n_qtl: int) -> xr.Dataset:
    """As one chain."""
    if np.ndim(n_qtl):
        raise InputError(f"n_qtl takes one number, not {n_qtl!r}.")
    counts = draws["n_qtl"].to_numpy()
    chain, draw = (xr.DataArray(index, dims="kept") for index in np.nonzero(counts == n_qtl))
    if not chain.size:
        raise InputError(f"No draw has n_qtl={n_qtl!r}. The draws have {listing(np.unique(counts), 24)} QTL.")
    if chain.size < _FEW_DRAWS:
        warn(f"This rests on only {counted(chain.size, 'draw')} with {n_qtl} QTL. Fit a model with n_qtl={n_qtl}.")
    return draws.isel(chain=chain, draw=draw).drop_vars(["chain", "draw"]).rename(kept="draw").expand_dims("chain")


def parameters(idata: Results) -> dict[str, Floats]:
    """By name, each (chain, draw), the counts first."""
    draws, terms = draws_of(idata), term_names(idata)
    prefixes = [prefix_of(term) for term in terms]
    leading = [*(prefix + count for count in COUNTS for prefix in prefixes), "heritability", "sigma2", "intercept"]
    skipped = {*terms, *(prefix + role for prefix in prefixes for role in f"{TERM.labelled} {TERM.latent}".split())}
    if terms == [UNNAMED]:
        skipped |= {*SCHEMAS["qtl"].labelled.split(), *(str(name) for name in draws if "slot" in draws[name].dims)}
    return scalar_series(draws, leading, skipped)
