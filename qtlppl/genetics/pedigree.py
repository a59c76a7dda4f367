"""A pedigree: parents, marker genotypes, a map and phenotypes."""

import copy
import html
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Codes
from qtlppl.genetics import mendel
from qtlppl.genetics.alignment import align
from qtlppl.genetics.alleles import coded_genotypes
from qtlppl.genetics.cross import Names, known_names
from qtlppl.genetics.lineage import Lineage, as_text, tidy_parents
from qtlppl.messages import InputError, counted, listing, warn

_NOT_AUTOSOMES = {"X", "Y", "XY", "Z", "W", "M", "MT", "0", "UN", "PAR1", "PAR2"}


class Pedigree:
    """Related individuals, with their markers and phenotypes. Its methods return new pedigrees.

    Parameters
    ----------
    parents
        A row for each individual, in any order: `individual` (or the index), `sire` and `dam`, and optionally `family`
        and `sex`. An unknown parent is blank or 0. One without a row becomes an untyped founder.
    genotypes
        By individual and marker: "1/2", "A B", "AB", a pair, or a count of one allele. Untyped individuals need no row.
    markers
        By marker: `chromosome`, and `position` in cM on Haldane's scale.
    phenotypes
        By individual.
    missing_allele
        Besides blanks and NA. None makes 0 an allele.

    Examples
    --------
    >>> import pandas as pd
    >>> import qtlppl as qp
    >>> parents = pd.DataFrame({"individual": ["calf"], "sire": ["bull"], "dam": ["cow"]})
    >>> genotypes = pd.DataFrame({"m1": {"bull": "1/2", "calf": "2/3"}})
    >>> qp.Pedigree(parents, genotypes, pd.DataFrame({"chromosome": [1], "position": [0]}, ["m1"]))
    <Pedigree: 3 individuals in 1 family, 2 founders; 1 marker on 1 chromosome; phenotypes: none>
    """

    parents: pd.DataFrame
    calls: Codes  # (individual, marker, 2): numbers of `alleles`, the smaller first, or -1
    alleles: tuple[tuple[str, ...], ...]

    def __init__(
        self,
        parents: pd.DataFrame,
        genotypes: pd.DataFrame,
        markers: pd.DataFrame,
        phenotypes: pd.DataFrame | None = None,
        *,
        missing_allele: str | None = "0",
    ) -> None:
        self.parents = tidy_parents(parents)
        genotypes, ids = _by_id(genotypes, self.parents.index, "genotypes").rename(columns=str), self.parents.index
        self.markers = _tidy_map(markers, genotypes.columns)
        self.calls, self.alleles = coded_genotypes(genotypes[self.markers.index], missing_allele)
        self.phenotypes = pd.DataFrame(index=ids) if phenotypes is None else _by_id(phenotypes, ids, "phenotypes")

    @property
    def chromosomes(self) -> list[str]:
        return self.markers["chromosome"].unique().tolist()

    @property
    def genotypes(self) -> pd.DataFrame:
        """As text, such as "1/2"."""
        columns = {}
        for m, (marker, names) in enumerate(zip(self.markers.index, self.alleles, strict=True)):
            first, second = (np.array([*names, ""], dtype=object)[self.calls[:, m, k]] for k in (0, 1))
            columns[marker] = np.where(self.calls[:, m, 0] < 0, None, first + "/" + second)
        return pd.DataFrame(columns, self.parents.index)

    def align(self, values: Any, name: str) -> pd.Series:
        """One value for each individual: a Series by its IDs, a scalar repeated, anything else in order."""
        return align(self.parents.index, values, name, "pedigree")

    def with_phenotypes(self, table: pd.DataFrame | None = None, /, **columns: Any) -> "Pedigree":
        """Add or replace phenotypes.

        Parameters
        ----------
        table
            A DataFrame, matched by its index, or by a column `individual` or `id`.
        **columns
            By name: a Series, matched by ID, or values in the individuals' order.

        Returns
        -------
        Pedigree
            A new pedigree.

        Examples
        --------
        >>> import qtlppl as qp
        >>> pedigree = qp.example_pedigree()
        >>> list(pedigree.with_phenotypes(doubled=2 * pedigree.phenotypes["y"]).phenotypes)
        ['y', 'genetic_value', 'doubled']
        """
        joined = {} if table is None else dict(_by_id(table, self.parents.index, "phenotypes").items())
        phenotypes = self.phenotypes.copy()
        for name, values in (joined | {name: self.align(values, name) for name, values in columns.items()}).items():
            phenotypes[name] = values
        return self._with(phenotypes=phenotypes)

    def subset(self, *, families: Names | None = None, chromosomes: Names | None = None) -> "Pedigree":
        """Keep some families and some chromosomes.

        Parameters
        ----------
        families
            Their names. Parents in other families come along. All by default.
        chromosomes
            Their names. All by default.

        Returns
        -------
        Pedigree
            A new pedigree.

        Examples
        --------
        >>> import qtlppl as qp
        >>> len(qp.example_pedigree().subset(families=[1, 2]).parents)
        86
        """
        rows, columns = np.full(len(self.parents), True), np.full(len(self.markers), True)
        if families is not None:
            rows = (
                self.parents["family"].isin(known_names("family", families, self.parents["family"].unique())).to_numpy()
            )
            while (
                more := self.parents.index.isin(self.parents[rows][["sire", "dam"]].to_numpy().ravel()) & ~rows
            ).any():
                rows = rows | more
        if chromosomes is not None:
            columns = (
                self.markers["chromosome"].isin(known_names("chromosome", chromosomes, self.chromosomes)).to_numpy()
            )
        if not (rows.any() and columns.any()):
            raise InputError("That subset is empty.")
        alleles = tuple(names for names, kept in zip(self.alleles, columns, strict=True) if kept)
        tables = {"parents": self.parents[rows], "phenotypes": self.phenotypes[rows], "markers": self.markers[columns]}
        return self._with(calls=self.calls[rows][:, columns], alleles=alleles, **tables)

    def relationship(self) -> pd.DataFrame:
        """The additive relationship matrix, which is twice the kinship.

        Returns
        -------
        DataFrame
            With a row and a column for each individual.

        Examples
        --------
        >>> import qtlppl as qp
        >>> float(qp.example_pedigree().relationship().loc["1:1", "1:2"])
        0.5
        """
        lineage, ids = Lineage.of(self.parents), self.parents.index
        return pd.DataFrame(lineage.relationship(np.arange(len(ids))), lineage.ids, lineage.ids).loc[ids, ids]

    def mendelian_errors(self) -> pd.DataFrame:
        """The genotypes that cannot have come from the parents.

        Returns
        -------
        DataFrame
            A row for each `family`, `marker` and `individual` whose genotype does not fit its `sire` and `dam`.

        Examples
        --------
        >>> import qtlppl as qp
        >>> qp.example_pedigree().mendelian_errors().empty
        True
        """
        rows, columns = np.nonzero(self._inconsistent())
        found = self.parents.iloc[rows].reset_index().assign(marker=self.markers.index[columns])
        order = np.lexsort((columns, pd.factorize(found["family"])[0]))
        return found.iloc[order][["family", "marker", "individual", "sire", "dam"]].reset_index(drop=True)

    def without_mendelian_errors(self) -> "Pedigree":
        """Set the genotypes of `mendelian_errors` to missing, with those of the parents at the same marker.

        Returns
        -------
        Pedigree
            A new pedigree.

        Examples
        --------
        >>> import qtlppl as qp
        >>> clean = qp.example_pedigree().without_mendelian_errors()
        """
        clean, parents = self._with(calls=self.calls.copy()), self._parent_rows()
        while (found := clean._inconsistent()).any():
            typed = clean.calls[..., 0] >= 0
            for row, column in np.argwhere(found):
                near = np.array([row, *parents[row]])
                # Among the untyped, the fault lies further out: with the nearest relatives that are typed.
                while not typed[near, column].any():
                    near = np.union1d(np.r_[near, np.flatnonzero(np.isin(parents, near).any(axis=1))], parents[near])
                    near = near[near >= 0]
                clean.calls[near, column] = -1
        return clean

    def _parent_rows(self) -> np.ndarray:
        return np.column_stack([self.parents.index.get_indexer(self.parents[role]) for role in ("sire", "dam")])

    def _inconsistent(self) -> np.ndarray:
        return mendel.inconsistent(self.calls, self._parent_rows())

    def _with(self, **changes: Any) -> "Pedigree":
        other = copy.copy(self)
        vars(other).update(changes)
        return other

    def facts(self) -> dict[str, str]:
        """A summary in words."""
        lineage, typed = Lineage.of(self.parents), self.calls[..., 0] >= 0
        sizes, alleles = self.parents["family"].value_counts(), [len(names) for names in self.alleles]
        length = self.markers.groupby("chromosome")["position"].agg(np.ptp).sum()
        return {
            "Individuals": f"{len(typed):,}, of which {lineage.is_founder.sum():,} are founders",
            "Generations": f"{lineage.generation.max() + 1}",
            "Families": f"{len(sizes):,}, the largest of {sizes.max():,}",
            "Markers": f"{len(alleles):,}, with {min(alleles)} to {max(alleles)} alleles",
            "Map": f"{length:,.0f} cM on {counted(len(self.chromosomes), 'chromosome')}",
            "Genotyped": f"{typed.mean():.1%}; {counted((~typed.any(axis=1)).sum(), 'individual')} untyped",
            "Mendelian errors": f"{self._inconsistent().sum():,}",
            "Phenotypes": listing(f"{name} ({values.count():,})" for name, values in self.phenotypes.items()) or "none",
        }

    def __repr__(self) -> str:
        families = self.parents["family"].nunique()
        return (
            f"<Pedigree: {counted(len(self.parents), 'individual')} in {families:,} "
            f"famil{'y' if families == 1 else 'ies'}, "
            f"{counted(self.parents['sire'].isna().sum(), 'founder')}; {counted(len(self.markers), 'marker')} on "
            f"{counted(len(self.chromosomes), 'chromosome')}; phenotypes: {listing(self.phenotypes.columns) or 'none'}>"
        )

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th>{key}</th><td style="text-align: left">{html.escape(text)}</td></tr>'
            for key, text in self.facts().items()
        )
        return f'<table class="mathjax_ignore"><caption>Pedigree</caption>{rows}</table>'


def check_is_pedigree(pedigree: Any) -> None:
    if not isinstance(pedigree, Pedigree):
        raise InputError(f"Expected a Pedigree, as from qp.read_pedigree, not this {type(pedigree).__name__}.")


def _by_id(table: Any, ids: pd.Index, what: str) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{what} must be a DataFrame by individual.")
    key = [name for name in table.columns if str(name).strip().lower() in ("individual", "id", "iid")]
    if not key and isinstance(table.index, pd.RangeIndex) and table.index.start == 0 and len(table):
        raise InputError(f"{what} needs IDs, as its index or in a column `individual`.")
    table = table.set_index(key[0]) if key else table
    given = pd.Index([as_text(name) for name in table.index], dtype=object)
    if given.has_duplicates:
        raise InputError(f"The ID {listing(given[given.duplicated()].unique())} is repeated in the {what}.")
    strangers = given.difference(ids)
    if len(strangers) == len(given) > 0:
        raise InputError(
            f"The IDs of the {what} ({listing(given, 3)}) match none of the pedigree's ({listing(ids, 3)})."
        )
    if len(strangers):
        warn(f"Left out the {what} of {counted(len(strangers), 'ID')} not in the pedigree: {listing(strangers)}.")
    return table.set_axis(given).reindex(ids)


def _tidy_map(markers: Any, typed: pd.Index) -> pd.DataFrame:
    if not isinstance(markers, pd.DataFrame) or not {"chromosome", "position"} <= set(markers.columns):
        raise InputError("markers must be a DataFrame by marker, with the columns 'chromosome' and 'position'.")
    markers = markers.set_index("marker") if "marker" in markers.columns else markers
    names = pd.Index(markers.index.astype(str), dtype=object, name="marker")
    for index in (names, typed):
        if index.has_duplicates:
            raise InputError(f"The marker {listing(index[index.duplicated()].unique())} is repeated.")
    position = pd.to_numeric(markers["position"], errors="coerce").to_numpy(dtype=float)
    table = pd.DataFrame({"chromosome": [as_text(name) for name in markers["chromosome"]], "position": position}, names)
    if "mbp" in markers:
        table["mbp"] = pd.to_numeric(markers["mbp"], errors="coerce").to_numpy(dtype=float)
    reasons = {
        "have no genotypes": ~names.isin(typed),
        "have no position": ~np.isfinite(position) | markers["chromosome"].isna().to_numpy(),
        "are not on an autosome": table["chromosome"]
        .str.upper()
        .str.removeprefix("CHR")
        .isin(_NOT_AUTOSOMES)
        .to_numpy(),
    }
    kept = ~np.any(list(reasons.values()), axis=0)
    if not kept.any():
        raise InputError(
            f"No marker has genotypes and a place on an autosome. The map has {listing(names, 4)}, and the genotypes "
            f"{listing(typed, 4)}."
        )
    for reason, lost in {
        **{key: names[flags] for key, flags in reasons.items()},
        "are not on the map": typed.difference(names),
    }.items():
        if len(lost):
            warn(f"Left out markers that {reason}: {listing(lost)}.")
    return table[kept].iloc[np.lexsort((position[kept], pd.factorize(table["chromosome"][kept])[0]))]
