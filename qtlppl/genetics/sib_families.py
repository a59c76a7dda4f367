"""The haplotypes of outbred parents: what is known of them, and the same names for them in all of their families."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from qtlppl.arrays import Codes
from qtlppl.genetics.ancestry.sibs import FullSibs
from qtlppl.genetics.cross import Cross, check_is_cross
from qtlppl.genetics.designs.full_sibs import ROLES, SWAPPED
from qtlppl.messages import InputError, listing, warn

_LEAST_AGREEMENT = 0.8


def alleles_of(cross: Cross, parent: int) -> pd.DataFrame:
    """By marker, on its two haplotypes, wherever they are known to differ."""
    assert cross.ancestry is not None
    alleles = cross.ancestry.data["founder_allele"].to_numpy()[2 * parent : 2 * parent + 2]
    return pd.DataFrame(alleles.T, cross.markers.index)[alleles[0] != alleles[1]]


def with_swaps(cross: Cross, swaps: Codes) -> Cross:
    """Of one family, with a swap for each marker."""
    assert isinstance(cross.ancestry, FullSibs)
    haplotypes = np.arange(4)[:, None]
    alleles = np.take_along_axis(
        cross.ancestry.data["founder_allele"].to_numpy(), haplotypes ^ (swaps >> haplotypes // 2 & 1), 0
    )
    ancestry = cross.ancestry.with_data(founder_allele=(("founder", "marker"), alleles))
    return replace(cross, calls=SWAPPED[swaps, cross.calls], ancestry=ancestry)


def flags(crosses: Iterable[Cross], name: str) -> list[bool]:
    return [bool(cross.ancestry and cross.ancestry.data[name].item()) for cross in crosses]


def check_phases_are_given(crosses: Iterable[Cross]) -> None:
    """Where there are no alleles to compare, the files must name the haplotypes alike."""
    if any(flags(crosses, "is_inferred")):
        raise InputError(
            "A parent's haplotypes cannot be matched between these families, since their phases were inferred and "
            "their codes do not name the alleles. Read them all from SNPs with parents=, or all with phases that agree."
        )


def named_alike(cross: Cross, known: list[pd.DataFrame | None], names: list[str]) -> Cross:
    """One family, with its mother's and its father's haplotypes named as in their `known` alleles."""
    assert isinstance(cross.ancestry, FullSibs)
    swaps, chromosomes = np.zeros(len(cross.markers), np.int8), cross.markers["chromosome"]
    for role, (theirs, name) in enumerate(zip(known, names, strict=True)):
        if theirs is None:
            continue
        ours, theirs = alleles_of(cross, role).align(theirs, join="inner", axis=0)
        votes = pd.DataFrame(
            {"same": (ours == theirs).all(axis=1), "other": (ours == theirs.to_numpy()[:, ::-1]).all(axis=1)}
        )
        if not votes.to_numpy().any():
            raise InputError(f"{name}'s haplotypes cannot be matched: its families have no marker in common.")
        votes = votes.groupby(chromosomes[votes.index]).sum().reindex(cross.chromosomes, fill_value=0)
        swaps[chromosomes.map(votes["other"] > votes["same"]).to_numpy(dtype=bool)] |= 1 << role
        if len(unsure := votes.index[votes.max(axis=1) <= _LEAST_AGREEMENT * votes.sum(axis=1)]):
            warn(f"The families do not agree on the haplotypes of {name} on chromosome {listing(unsure)}.")
    return with_swaps(cross, swaps)


def parent_phases(cross: Cross) -> pd.DataFrame:
    """What is known of each parent's haplotypes in one family of full sibs.

    Parameters
    ----------
    cross
        The family.

    Returns
    -------
    DataFrame
        A row for each marker, with its `chromosome` and `position`. `mother_position` and `father_position` are on each
        sex's own map. If the phases were inferred, `mother_lod` and `father_lod` say how much likelier that parent's
        phase is than the other one, beside the markers before it. Below 2 it is doubtful. They are NaN where the parent
        is homozygous, and at its first marker on a chromosome.

    Examples
    --------
    >>> import qtlppl as qp
    >>> list(qp.parent_phases(qp.simulate_cross("4way", 50, random_seed=1)))[2:]
    ['mother_position', 'father_position', 'mother_lod', 'father_lod']
    """
    check_is_one_family(cross)
    assert cross.ancestry is not None
    table, data = cross.markers[["chromosome", "position"]].copy(), cross.ancestry.data
    table[[f"{role}_position" for role in ROLES]] = data.get("parent_position", table[["position"] * 2]).to_numpy()
    table[[f"{role}_lod" for role in ROLES]] = data["phase_lod"].to_numpy() if "phase_lod" in data else np.nan
    return table


def check_is_one_family(cross: Cross) -> None:
    check_is_cross(cross)
    if not isinstance(cross.ancestry, FullSibs) or len(cross.ancestry.parents) > 1:
        raise InputError(f"This needs one family of full sibs, and not {cross.description}.")
