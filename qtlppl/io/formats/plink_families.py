"""PLINK's IDs hold within a family. Make them hold in the whole file."""

import pandas as pd

from qtlppl.genetics.alleles import coded_genotypes
from qtlppl.messages import InputError, listing, warn, without_warnings

_UNKNOWN = "0"
_MOST_MISMATCHES, _MARKERS_COMPARED = 0.05, 500


def with_full_ids(
    parents: pd.DataFrame, genotypes: pd.DataFrame, missing_allele: str | None, within: bool | None, origin: str
) -> pd.DataFrame:
    """An ID that stands for several individuals becomes "family:ID". `within` is the user's ids_within_families."""
    parents, repeated = parents.copy(), parents["individual"][parents["individual"].duplicated()]
    if len(repeated) and parents["family"].nunique() > 1:
        if within is False:
            raise InputError(f"{origin} has the ID {repeated.iloc[0]} more than once.")
        for role in ("individual", "sire", "dam"):
            parents[role] = parents[role].where(parents[role] == _UNKNOWN, parents["family"] + ":" + parents[role])
        return parents
    # Where each individual is its own family, the families say nothing.
    if len(repeated) or within is False or (within is None and parents["family"].is_unique):
        return parents
    links = parents.reset_index(names="child").melt(["child", "family"], ["sire", "dam"], "role", "parent")
    links = links[links["parent"] != _UNKNOWN]
    links = links.assign(row=pd.Index(parents["individual"]).get_indexer(links["parent"]))
    elsewhere = links[(links["row"] >= 0) & (parents["family"].to_numpy()[links["row"]] != links["family"])]
    shared = elsewhere[_fit_their_parents(elsewhere, genotypes, missing_allele)] if not within else elsewhere[:0]
    rowless = links[(links["row"] < 0) & (links.groupby("parent")["family"].transform("nunique") > 1)]
    apart = pd.concat([elsewhere.drop(shared.index), rowless])
    for link in apart.itertuples():
        parents.loc[link.child, link.role] = f"{link.family}:{link.parent}"
    if len(shared):
        warn(
            f"{origin}: the parents {listing(shared['parent'].unique(), 4)} are taken to be the individuals of that ID "
            "in other families. If they are not, pass ids_within_families=True."
        )
    if len(apart) and not within:
        warn(
            f"{origin}: as in PLINK, each family has its own parents {listing(apart['parent'].unique(), 4)}. If the "
            "families share them, pass ids_within_families=False."
        )
    return parents


def _fit_their_parents(links: pd.DataFrame, genotypes: pd.DataFrame, missing_allele: str | None) -> pd.Series:
    """Whether a family's offspring of that parent nearly always have one of its alleles."""
    if links.empty:
        return pd.Series(False, links.index)
    with without_warnings():
        calls = coded_genotypes(genotypes.iloc[:, :: genotypes.shape[1] // _MARKERS_COMPARED + 1], missing_allele)[0]
    child, parent = calls[links["child"]], calls[links["row"]]
    typed = (child[..., 0] >= 0) & (parent[..., 0] >= 0)
    unlike = typed & ~(child[..., None] == parent[..., None, :]).any(axis=(2, 3))
    excess = links.assign(excess=(unlike - _MOST_MISMATCHES * typed).sum(axis=1))
    return excess.groupby(["family", "parent"])["excess"].transform("sum") <= 0
