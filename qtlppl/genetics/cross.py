"""A mapping population: marker calls, their map, and phenotypes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Floats
from qtlppl.genetics import hmm, two_parents, x_chromosome
from qtlppl.genetics.alignment import align
from qtlppl.genetics.ancestry.given import GIVEN, checked_probabilities
from qtlppl.genetics.cross_data import Ancestry, CrossData, assumed_error_rate
from qtlppl.genetics.designs.cross_types import spelled
from qtlppl.genetics.maps import check_grid_fits, markers_and_steps
from qtlppl.genetics.overview import Overview, overview_of
from qtlppl.genetics.physical import MBP, rulers
from qtlppl.messages import InputError, counted, listing, unknown, warn
from qtlppl.progress import with_progress

Names = str | int | Iterable[str | int]
_WORTH_PROGRESS = 10**6  # calls


@dataclass(frozen=True, eq=False, repr=False)
class Cross(CrossData):
    """The data of one experiment. Get one from `read_cross`, `join_crosses` or `simulate_cross`.

    Attributes
    ----------
    cross_type
        "bc", "f2", "dh", "riself" or "risib"; a design with many founders, such as "do"; "4way" for full sibs;
        "joined"; or "probabilities".
    calls
        Individual by marker: 0 missing, 1 AA, 2 AB, 3 BB, 4 not BB, 5 not AA. `genotypes` has them as text.
    markers
        By marker, in map order: `chromosome` (text), `position` (cM), and `mbp` if a physical map is known.
    phenotypes
        By individual.
    map_function
        The scale of the positions: "haldane" or "kosambi".
    codes
        How the file's genotype codes were read.
    alleles
        The names of the AA parent and the BB parent. Results and plots spell genotypes with them.
    x_chromosomes
        Those that are X, if that is not simply the one named X.
    error_rate
        The chance that a call is wrong, if it was estimated with the map. The models use it, and otherwise 0.0001,
        or 0.002 where the founders were typed.
    ancestry
        What a population with many founders needs besides. It is None for a cross of two parents.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> females = cross.subset(individuals=cross.phenotypes["sex"] == "female", chromosomes=[1, 2])
    >>> females.genotype_probabilities(step=5).dims
    ('individual', 'locus', 'genotype')
    """

    @classmethod
    def from_probabilities(cls, probabilities: xr.DataArray, phenotypes: Any = None) -> "Cross":
        """A population of any design, from founder probabilities that another program worked out.

        Parameters
        ----------
        probabilities
            By (individual, locus, founder), with the coordinates `chromosome` and `position` in cM along locus, and
            perhaps `mbp`. They sum to 1 over the founders, or to 2. QTL lie at these loci, each of which stands for the
            stretch halfway to its neighbours.
        phenotypes
            A DataFrame, matched by ID, or a dict of columns in the individuals' order.

        Returns
        -------
        Cross
            For `multiple_qtl` and the joint models.

        Examples
        --------
        >>> import qtlppl as qp
        >>> mice = qp.example_multiparent()
        >>> qp.Cross.from_probabilities(mice.founder_probabilities(step=0), mice.phenotypes).description
        'probabilities of 8 founders'
        """
        ancestry, loci, ids = checked_probabilities(probabilities)
        calls = np.zeros((len(ids), len(loci)), np.int8)
        return cls(GIVEN, calls, loci, pd.DataFrame(index=ids), ancestry=ancestry).with_phenotypes(phenotypes)

    @property
    def genotypes(self) -> pd.DataFrame:
        """The calls as text, individual by marker, with None where one is missing."""
        names = np.array([None, *(self.ancestry or Ancestry).call_names[1:]], dtype=object)
        return pd.DataFrame(names[self.calls], self.phenotypes.index, self.markers.index, dtype=object)

    def subset(self, individuals: Any = None, chromosomes: Names | None = None) -> "Cross":
        """Keep some individuals and some chromosomes.

        Parameters
        ----------
        individuals
            IDs, or a true or false value for each. All by default.
        chromosomes
            Their names. All by default.

        Returns
        -------
        Cross
            A new cross.

        Examples
        --------
        >>> import qtlppl as qp
        >>> cross = qp.example_cross()
        >>> cross.subset(individuals=cross.phenotypes["sex"] == "female", chromosomes=[1, 2]).chromosomes
        ['1', '2']
        """
        rows = slice(None) if individuals is None else self._rows(individuals)
        ancestry = self.ancestry and self.ancestry.take(individual=rows)
        cross = replace(self, calls=self.calls[rows], phenotypes=self.phenotypes.iloc[rows].copy(), ancestry=ancestry)
        if chromosomes is None:
            return cross
        wanted = known_names("chromosome", chromosomes, self.chromosomes)
        return cross._keep_markers(self.markers["chromosome"].isin(wanted).to_numpy())

    def drop_markers(self, markers: Names) -> "Cross":
        """Leave out markers.

        Parameters
        ----------
        markers
            One name, or several.

        Returns
        -------
        Cross
            A new cross.

        Examples
        --------
        >>> import qtlppl as qp
        >>> cross = qp.example_cross()
        >>> len(cross.drop_markers(["c1m3", "c2m1"]).markers)
        74
        """
        return self._keep_markers(~self.markers.index.isin(known_names("marker", markers, self.markers.index)))

    def with_phenotypes(self, table: Any = None, /, **columns: Any) -> "Cross":
        """Add or replace phenotypes.

        Parameters
        ----------
        table
            A DataFrame, matched by ID.
        **columns
            By name: a Series, matched by ID; values in the individuals' order; or a function of the table of
            phenotypes.

        Returns
        -------
        Cross
            A new cross.

        Examples
        --------
        >>> import qtlppl as qp
        >>> cross = qp.example_cross()
        >>> list(cross.with_phenotypes(heavy=cross.phenotypes["weight"] > 25).phenotypes)
        ['weight', 'sex', 'heavy']
        """
        if isinstance(table, pd.Series):
            table = table.to_frame()
        if table is not None and not isinstance(table, pd.DataFrame | Mapping):
            raise InputError("Give phenotypes as a DataFrame, a dict or keywords: with_phenotypes(name=values).")
        phenotypes = self.phenotypes.copy()
        for name, values in [*(() if table is None else table.items()), *columns.items()]:
            phenotypes[name] = self.align(values(phenotypes) if callable(values) else values, name)
        return replace(self, phenotypes=phenotypes)

    def align(self, values: Any, name: str) -> pd.Series:
        """One value for each individual: a Series by its IDs, a scalar repeated, anything else in order."""
        return align(self.phenotypes.index, values, name)

    def genotype_probabilities(
        self, step: float = 1.0, error_rate: float | None = None, *, chromosomes: Names | None = None
    ) -> xr.DataArray:
        """The probability of each genotype, given all the calls on its chromosome.

        Parameters
        ----------
        step
            The loci are the markers and a point every `step` cM. 0 gives the markers only.
        error_rate
            The chance that a call is wrong, with the default of `multiple_qtl`.
        chromosomes
            All by default.

        Returns
        -------
        DataArray
            By individual, locus and genotype. On X, a male with the A allele is under AA, and one with the B allele
            under the last genotype. Full sibs have the genotypes AC, BC, AD and BD, where the mother is AB and the
            father CD.

        Examples
        --------
        >>> import qtlppl as qp
        >>> cross = qp.example_cross()
        >>> cross.genotype_probabilities(step=5).dims
        ('individual', 'locus', 'genotype')
        """
        cross, error_rate = self.mappable(chromosomes), assumed_error_rate(self, error_rate)
        loci = markers_and_steps(cross.markers, step)
        if (ancestry := cross.ancestry) is not None and ancestry.genotypes:
            hmm.check_error_rate(error_rate)
            check_grid_fits(len(loci), len(self.phenotypes), 2 * len(ancestry.genotypes))
            positions = loci.groupby("chromosome", sort=False)["position"]
            found = [
                ancestry.genotype_probabilities(cross, name, own.to_numpy(), error_rate) for name, own in positions
            ]
            return self._labelled(np.concatenate(found, axis=1), loci, "genotype", ancestry.genotypes)
        check_grid_fits(len(loci), len(self.phenotypes), 2 * len(self.design.genotypes))
        parts = [
            cross.smooth(name, part["position"].to_numpy(), error_rate).probabilities
            for name, part in loci.groupby("chromosome", sort=False)
        ]
        spellings = [spelled(genotype, self.alleles) for genotype in self.design.genotypes]
        labelled = self._labelled(np.concatenate(parts).transpose(2, 0, 1), loci, "genotype", self.design.genotypes)
        return labelled.assign_coords(alleles=("genotype", spellings))

    def founder_probabilities(
        self, step: float = 1.0, error_rate: float | None = None, *, chromosomes: Names | None = None
    ) -> xr.DataArray:
        """The chance that an allele comes from each founder, given all the calls on its chromosome.

        Parameters
        ----------
        step
            The loci are the markers and a point every `step` cM; 0 gives the markers only. Probabilities that were
            given keep their own loci.
        error_rate
            The chance that a call is wrong. By default it is 0.002 where the founders were typed, and else 0.0001.
        chromosomes
            All by default.

        Returns
        -------
        DataArray
            By (individual, locus, founder), summing to 1 over the founders. `chromosome` and `position` lie along
            locus, and so does `mbp` if a physical map is known.

        Examples
        --------
        >>> import qtlppl as qp
        >>> qp.example_multiparent().founder_probabilities(chromosomes=1).sizes["founder"]
        8
        """
        cross, error_rate = self.mappable(chromosomes), assumed_error_rate(self, error_rate)
        loci = markers_and_steps(cross.markers, step if self.ancestry is None or self.ancestry.has_calls else 0)
        check_grid_fits(len(loci), len(self.phenotypes), len(self.founders))
        values, positions = np.empty((len(self.phenotypes), len(loci), len(self.founders))), loci["position"].to_numpy()
        mbp, known = np.full(len(loci), np.nan), rulers(cross.markers)
        parts = loci.groupby("chromosome", sort=False).indices.items()
        for name, rows in with_progress(parts, "Founder probabilities", len(parts), self.calls.size > _WORTH_PROGRESS):
            values[:, rows[0] : rows[-1] + 1] = cross.founders_at(name, positions[rows], error_rate)
            mbp[rows] = known[name].to_mbp(positions[rows]) if name in known else np.nan
        labelled = self._labelled(values, loci, "founder", self.founders)
        if MBP not in self.markers:
            return labelled
        own = cross.markers[MBP].reindex(loci.index).to_numpy()
        return labelled.assign_coords({MBP: ("locus", np.where(np.isnan(own), mbp, own))})

    def founders_at(self, chromosome: str, positions: Floats, error_rate: float) -> Floats:
        """Founder probabilities (individual, locus, founder) on one chromosome, at the sorted `positions`."""
        hmm.check_error_rate(error_rate)
        if self.ancestry is None:
            return two_parents.parent_probabilities(self, chromosome, positions, error_rate)
        return self.ancestry.probabilities(self, chromosome, positions, error_rate)

    def mappable(self, chromosomes: Names | None = None) -> "Cross":
        """The chosen chromosomes, or by default all of them, less an X that cannot be interpreted."""
        cross = self if chromosomes is None else self.subset(chromosomes=chromosomes)
        try:
            x_chromosome.classes(cross)
        except InputError as problem:
            autosomes = [name for name in cross.chromosomes if name not in cross.x_names]
            if chromosomes is not None or not autosomes:
                raise
            warn(f"The X chromosome is left out. {problem}")
            return cross.subset(chromosomes=autosomes)
        return cross

    def smooth(
        self, chromosome: str, positions: Floats, error_rate: float, *, transitions: bool = False
    ) -> hmm.Smoothed:
        """Run the genotype HMM on one chromosome, for loci at the sorted `positions`."""
        return two_parents.smooth(self, chromosome, positions, error_rate, transitions)

    def __repr__(self) -> str:
        return (
            f"<Cross: {self.description}, {counted(len(self.phenotypes), 'individual')}, "
            f"{counted(len(self.markers), 'marker')} on {counted(len(self.chromosomes), 'chromosome')}; "
            f"phenotypes: {listing(self.phenotypes.columns) or 'none'}>"
        )

    def _repr_html_(self) -> str:
        return inspect(self)._repr_html_()

    def _keep_markers(self, keep: Any) -> "Cross":
        ancestry = self.ancestry and self.ancestry.take(marker=keep)
        return replace(self, calls=self.calls[:, keep], markers=self.markers[keep], ancestry=ancestry)

    def _labelled(self, values: Floats, loci: pd.DataFrame, dim: str, labels: Iterable[str]) -> xr.DataArray:
        coords = {
            "individual": self.phenotypes.index.to_numpy(),
            "locus": loci.index.to_numpy(dtype=object),
            dim: list(labels),
            "chromosome": ("locus", loci["chromosome"].to_numpy(dtype=object)),
            "position": ("locus", loci["position"].to_numpy()),
        }
        return xr.DataArray(values, coords, ("individual", "locus", dim), "probability")

    def _rows(self, individuals: Any) -> Any:
        if np.ndim(individuals) == 1 and pd.api.types.infer_dtype(individuals) == "boolean":
            return np.flatnonzero(self.align(individuals, "individuals").fillna(False).to_numpy(dtype=bool))
        ids = self.phenotypes.index.astype(str)
        return ids.get_indexer(known_names("individual", individuals, ids))


def inspect(cross: Cross) -> Overview:
    """Size, codes, missingness, segregation distortion, and markers that do not fit their neighbours.

    Parameters
    ----------
    cross
        The population.

    Returns
    -------
    Overview
        Print it for the findings. Its `markers`, `distorted` and `misfits` are tables.

    Examples
    --------
    >>> import qtlppl as qp
    >>> qp.inspect(qp.example_cross()).misfits.empty
    True
    """
    check_is_cross(cross)
    return overview_of(cross)


def check_is_cross(cross: object) -> None:
    if not isinstance(cross, Cross):
        advice = " Map it with qp.pedigree_qtl." if type(cross).__name__ == "Pedigree" else ""
        raise InputError(f"Expected a Cross, from qp.read_cross(path), not a {type(cross).__name__}.{advice}")


def known_names(kind: str, names: Names, known: Iterable[str]) -> list[str]:
    """The names as text, without repeats, checked against the known ones."""
    wanted = [str(name) for name in (names if isinstance(names, Iterable) else [names])]
    wanted = [names] if isinstance(names, str) else list(dict.fromkeys(wanted))
    valid = set(known)
    for name in wanted:
        if name not in valid:
            raise unknown(kind, name, known)
    return wanted
