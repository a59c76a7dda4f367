"""`join_crosses`."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.genetics.ancestry.families import JOINED, Families
from qtlppl.genetics.ancestry.sibs import FullSibs
from qtlppl.genetics.cross import Cross, check_is_cross
from qtlppl.genetics.cross_data import FAMILY, Ancestry
from qtlppl.genetics.designs.cross_types import DEFAULT_ALLELES
from qtlppl.genetics.designs.full_sibs import FOUR_WAY, ROLES
from qtlppl.genetics.sib_families import alleles_of, check_phases_are_given, flags, named_alike
from qtlppl.messages import InputError, counted, listing, unknown, warn

_SAME_PLACE = 0.01  # cM


def join_crosses(crosses: Mapping[str, Cross], parents: Mapping[str, Sequence[str]] | None = None) -> Cross:
    """Join families of two parents into one population, such as a NAM or a diallel.

    A parent's allele at a QTL then has one effect in all of its families, and each family has a mean of its own.
    Families of full sibs may be joined too. A parent's haplotypes are then matched by their alleles.

    Parameters
    ----------
    crosses
        By the family's name. They may be of different types and have different markers, but must be on one map.
        Individuals without any calls are left out, so every family may be read with the same table of traits.
    parents
        For each family, the names of its AA parent and its BB parent, or of its mother and its father. By default
        they are those that `read_cross(parents=...)` was given.

    Returns
    -------
    Cross
        Its `founders` are the parents, and it has a further phenotype, `family`. If an ID occurs in several families,
        all IDs become "family/ID".

    Examples
    --------
    >>> import qtlppl as qp
    >>> families = {name: qp.simulate_cross("dh", 50, random_seed=seed) for seed, name in enumerate(["one", "two"])}
    >>> qp.join_crosses(families, parents={"one": ("Col", "Ler"), "two": ("Col", "Cvi")}).founders
    ('Col', 'Ler', 'Cvi')
    """
    if not isinstance(crosses, Mapping) or not crosses:
        raise InputError("join_crosses takes a dict of crosses, by the names of their families.")
    for name in set(parents or ()) - set(crosses):
        raise unknown("family", name, crosses)
    pairs = [_parents_of(name, cross, (parents or {}).get(name)) for name, cross in crosses.items()]
    families = {str(name): cross.subset(cross.calls.any(axis=1)) for name, cross in crosses.items()}
    if any(cross.ancestry for cross in families.values()):
        families = _of_sibs(families, pairs)
    founders, first = list(dict.fromkeys(name for pair in pairs for name in pair)), next(iter(families.values()))
    markers, on_x = _common_map(families), {name for cross in families.values() for name in cross.x_names}
    calls = [np.zeros((len(cross.calls), len(markers)), np.int8) for cross in families.values()]
    for own, cross in zip(calls, families.values(), strict=True):
        own[:, markers.index.get_indexer(cross.markers.index)] = cross.calls
    numbers = np.repeat(np.arange(len(calls)), [len(own) for own in calls])
    variables = {
        "family_number": ("individual", numbers),
        "parents": (("family", "parent"), [[founders.index(name) for name in pair] for pair in pairs]),
        "kind": ("family", [cross.cross_type for cross in families.values()]),
    }
    ancestry: Ancestry = Families(xr.Dataset(variables, {"founder": founders, "family": list(families)}))
    if first.ancestry is not None:
        known = _alleles_by_parent(families.values(), pairs)
        alleles = np.vstack([known[name].reindex(markers.index, fill_value=0).T for name in founders]).astype(np.int8)
        ancestry = FullSibs.of(
            dict(zip(families, pairs, strict=True)), numbers, alleles, all(flags(families.values(), "has_snps"))
        )
        ancestry = ancestry.with_data(is_inferred=int(any(flags(families.values(), "is_inferred"))))
    rates = [cross.error_rate for cross in families.values() if cross.error_rate is not None]
    return Cross(
        FOUR_WAY if first.ancestry else JOINED,
        np.vstack(calls),
        markers,
        _phenotypes(families),
        first.map_function,
        "each family's own" if first.ancestry else "AA and BB as each family's first and second parent",
        x_chromosomes=None if all(cross.x_chromosomes is None for cross in families.values()) else tuple(sorted(on_x)),
        error_rate=float(np.mean(rates)) if rates else None,
        ancestry=ancestry,
    )


def _parents_of(name: str, cross: Cross, given: Sequence[str] | None) -> tuple[str, ...]:
    check_is_cross(cross)
    if isinstance(cross.ancestry, FullSibs) and len(cross.ancestry.parents) == 1:
        own, unnamed = tuple(cross.ancestry.labels("parent")), ROLES
    elif cross.ancestry is None:
        own, unnamed = cross.alleles, DEFAULT_ALLELES
    else:
        raise InputError(f"The family {name!r} is not a cross of two parents, but {cross.description}.")
    if given is None and own == unnamed:
        raise InputError(f"The parents of {name!r} have no names. Give them in parents={{{name!r}: (first, second)}}.")
    pair = own if given is None else (given,) if isinstance(given, str) else tuple(map(str, given))
    if not len(pair) == len(set(pair)) == 2:
        raise InputError(f"The family {name!r} needs two different parents, and not {given!r}.")
    return own if pair[::-1] == own != unnamed else pair  # the file knows better which comes first


def _of_sibs(families: Mapping[str, Cross], pairs: list[tuple[str, ...]]) -> dict[str, Cross]:
    """With each parent's haplotypes named as in its earlier families."""
    if not all(cross.ancestry for cross in families.values()):
        raise InputError("Families of outbred parents cannot be joined with those of inbred ones.")
    if not all(flags(families.values(), "has_snps")):
        if len({name for pair in pairs for name in pair}) < 2 * len(pairs):
            check_phases_are_given(families.values())
        return dict(families)
    done: dict[str, Cross] = {}
    for (name, cross), pair in zip(families.items(), pairs, strict=True):
        known = _alleles_by_parent(done.values(), pairs)
        done[name] = named_alike(cross, [known.get(parent) for parent in pair], list(pair))
    return done


def _alleles_by_parent(crosses: Iterable[Cross], pairs: list[tuple[str, ...]]) -> dict[str, pd.DataFrame]:
    known: dict[str, pd.DataFrame] = {}
    for cross, pair in zip(crosses, pairs, strict=False):
        for role, parent in enumerate(pair):
            own = alleles_of(cross, role)
            known[parent] = known[parent].combine_first(own) if parent in known else own
    return known


def _common_map(families: Mapping[str, Cross]) -> pd.DataFrame:
    if len({cross.map_function for cross in families.values()}) > 1:
        raise InputError("Some families are on Haldane's scale and some on Kosambi's. Read all with one map.")
    every = pd.concat([cross.markers.assign(family=name) for name, cross in families.items()])
    markers = every[~every.index.duplicated()]
    first = markers.loc[every.index]
    moved = (every["chromosome"] != first["chromosome"]) | ((every["position"] - first["position"]).abs() > _SAME_PLACE)
    if moved.any():
        one, other = (table[moved.to_numpy()].iloc[0] for table in (first, every))
        places = (f"{row['chromosome']}:{row['position']:g} in {row['family']!r}" for row in (one, other))
        raise InputError(
            f"The families are not on one map: {one.name} lies at {' and at '.join(places)}. Read each with the "
            "same consensus map."
        )
    chromosomes = [set(cross.chromosomes) for cross in families.values()]
    for name, own in zip(families, chromosomes, strict=True):
        if lacking := sorted(set.union(*chromosomes) - own):
            warn(f"The family {name!r} has no markers on {counted(len(lacking), 'chromosome')}: {listing(lacking)}.")
    return markers.iloc[np.lexsort((markers["position"], pd.factorize(markers["chromosome"])[0]))].drop(
        columns="family"
    )


def _phenotypes(families: Mapping[str, Cross]) -> pd.DataFrame:
    table = pd.concat([cross.phenotypes.set_axis(cross.phenotypes.index.astype(str)) for cross in families.values()])
    labels = np.repeat(list(families), [len(cross.phenotypes) for cross in families.values()])
    if table.index.has_duplicates:
        table.index = pd.Index([f"{family}/{name}" for family, name in zip(labels, table.index, strict=True)])
    table = table.rename(columns={FAMILY: f"{FAMILY} (as given)"}).rename_axis("individual")
    return table.assign(**{FAMILY: pd.Categorical(labels, list(families))})
