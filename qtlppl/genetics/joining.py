"""`join_crosses`."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.genetics.ancestry.families import JOINED, Families
from qtlppl.genetics.cross import Cross, check_is_cross
from qtlppl.genetics.cross_data import FAMILY
from qtlppl.genetics.designs.cross_types import DEFAULT_ALLELES
from qtlppl.messages import InputError, counted, listing, unknown, warn

_SAME_PLACE = 0.01  # cM


def join_crosses(crosses: Mapping[str, Cross], parents: Mapping[str, Sequence[str]] | None = None) -> Cross:
    """Join families of two parents into one population, such as a NAM or a diallel.

    A parent's allele at a QTL then has one effect in all of its families, and each family has a mean of its own.

    Parameters
    ----------
    crosses
        By the family's name. They may be of different types and have different markers, but must be on one map.
        Individuals without any calls are left out, so every family may be read with the same table of traits.
    parents
        For each family, the names of its AA parent and its BB parent. By default they are the cross's `alleles`, which
        `read_cross(parents=...)` sets.

    Returns
    -------
    Cross
        Its `founders` are the parents, and it has a further phenotype, `family`. If an ID occurs in several families,
        all IDs become "family/ID".

    Examples
    --------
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
    founders, first = list(dict.fromkeys(name for pair in pairs for name in pair)), next(iter(families.values()))
    markers, on_x = _common_map(families), {name for cross in families.values() for name in cross.x_names}
    calls = [np.zeros((len(cross.calls), len(markers)), np.int8) for cross in families.values()]
    for own, cross in zip(calls, families.values(), strict=True):
        own[:, markers.index.get_indexer(cross.markers.index)] = cross.calls
    variables = {
        "family_number": ("individual", np.repeat(np.arange(len(calls)), [len(own) for own in calls])),
        "parents": (("family", "parent"), [[founders.index(name) for name in pair] for pair in pairs]),
        "kind": ("family", [cross.cross_type for cross in families.values()]),
    }
    rates = [cross.error_rate for cross in families.values() if cross.error_rate is not None]
    return Cross(
        JOINED,
        np.vstack(calls),
        markers,
        _phenotypes(families),
        first.map_function,
        "AA and BB as each family's first and second parent",
        x_chromosomes=None if all(cross.x_chromosomes is None for cross in families.values()) else tuple(sorted(on_x)),
        error_rate=float(np.mean(rates)) if rates else None,
        ancestry=Families(xr.Dataset(variables, {"founder": founders, "family": list(families)})),
    )


def _parents_of(name: str, cross: Cross, given: Sequence[str] | None) -> tuple[str, ...]:
    check_is_cross(cross)
    if cross.ancestry is not None:
        raise InputError(f"The family {name!r} is not a cross of two parents, but {cross.description}.")
    if given is None and cross.alleles == DEFAULT_ALLELES:
        raise InputError(f"The parents of {name!r} have no names. Give them in parents={{{name!r}: (first, second)}}.")
    pair = cross.alleles if given is None else (given,) if isinstance(given, str) else tuple(map(str, given))
    if not len(pair) == len(set(pair)) == 2:
        raise InputError(f"The family {name!r} needs two different parents, and not {given!r}.")
    if pair[::-1] == cross.alleles != DEFAULT_ALLELES:  # the file knows better which is AA
        return cross.alleles
    return pair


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
