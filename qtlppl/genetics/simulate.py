"""Simulated crosses."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Codes, Floats, Seed
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.curves import simulate_curves
from qtlppl.genetics.designs.cross_types import Call, CrossType, Inheritance, find_cross_type
from qtlppl.genetics.designs.full_sibs import is_four_way
from qtlppl.genetics.designs.many_founders import many_founders
from qtlppl.genetics.designs.x_classes import X_CLASSES
from qtlppl.genetics.maps import is_named_x, recombination_fractions
from qtlppl.genetics.simulate_founders import Assay, simulate_founders
from qtlppl.genetics.simulate_sibs import simulate_sibs
from qtlppl.messages import InputError, unknown

_QTL_FIELDS = ("chromosome", "position", "additive", "dominance")


def simulate_cross(
    cross_type: str = "f2",
    n_individuals: int = 200,
    *,
    chromosomes: Sequence[float] | Mapping[Any, float] = (100.0,) * 5,
    spacing: float = 10.0,
    markers: pd.DataFrame | None = None,
    qtl: Iterable[Sequence[Any] | Mapping[str, Any]] | pd.DataFrame = (),
    epistasis: Iterable[Sequence[Any]] = (),
    intercept: float = 0.0,
    sigma: float = 1.0,
    missing_rate: float = 0.0,
    error_rate: float = 0.0,
    times: Sequence[float] | None = None,
    curve: str = "logistic",
    curve_parameters: Sequence[float] | None = None,
    phi: float = 0.0,
    founders: Sequence[str] | int | None = None,
    generations: int | None = None,
    random_seed: Seed = None,
) -> Cross:
    """Simulate a cross without interference, with a normal trait `y` and its `genetic_value`.

    Parameters
    ----------
    cross_type
        "bc", "f2", "dh", "riself" or "risib", or a design with many founders, such as "do", "risib8" or "magic19".
        "4way" is a family of full sibs.
    n_individuals
        How many to simulate.
    chromosomes, spacing
        Lengths in cM (a list, or a dict by name) with evenly spaced markers. A chromosome named "X" is
        sex-linked, and adds the phenotypes `sex` and, in an F2, `pgm`.
    markers
        A map to use instead, like `Cross.markers`.
    qtl
        Rows of (chromosome, position, additive) and, in an F2, optionally dominance. With many founders the third is
        an effect for each founder, or one number, which is added for a random half of them and else subtracted.
        In full sibs it is the mother's effect, the father's, and optionally their interaction.
    epistasis
        Rows of (chromosome, position, chromosome, position, effect). The effect multiplies the two additive codes.
    intercept
        The trait's value where all codes are 0.
    sigma
        The residual standard deviation.
    missing_rate, error_rate
        The shares of marker calls that are lost, and that are wrong.
    times, curve, curve_parameters, phi
        With `times`, the phenotypes are `y1`, `y2`, ...: a curve of `functional_qtl` with these parameters, plus SAD(1)
        errors with antedependence `phi` and innovations of SD `sigma`. Each effect is then a shift for each parameter.
    founders, generations
        In a design with many founders: their names, or their number; and the generations of mating, 10 by default.
    random_seed
        For a result that can be repeated.

    Returns
    -------
    Cross
        With the phenotypes `y` and `genetic_value`, or with one for each time.

    Examples
    --------
    >>> import qtlppl as qp
    >>> qp.simulate_cross("bc", 100, chromosomes=[80, 60], qtl=[(1, 35, 1.0)], random_seed=1)
    <Cross: backcross, 100 individuals, 16 markers on 2 chromosomes; phenotypes: y, genetic_value>
    """
    rng = np.random.default_rng(random_seed)
    if n_individuals < 1 or sigma < 0 or not (0 <= missing_rate <= 1 and 0 <= error_rate <= 1):
        raise InputError("n_individuals must be positive, sigma not negative, and both rates from 0 to 1.")
    markers = even_map(chromosomes, spacing) if markers is None else sorted_map(markers)
    pairs = [tuple(row) for row in epistasis]
    if (many := many_founders(cross_type)) is not None or is_four_way(cross_type):
        if pairs or times is not None:
            raise InputError("A design with many founders takes neither epistasis nor times.")
        places, effects = _founder_qtl(qtl, markers)
        assay = Assay(markers, missing_rate, error_rate)
        if many is not None:
            cross = simulate_founders(many, n_individuals, founders, generations, assay, places, effects, rng)
        elif (founders, generations) == (None, None):
            cross = simulate_sibs(n_individuals, assay, places, effects, rng)
        else:
            raise InputError("Full sibs take neither founders nor generations.")
        noise = rng.normal(0, sigma, n_individuals)
        return replace(
            cross,
            phenotypes=pd.concat(
                [(intercept + cross.phenotypes["genetic_value"] + noise).rename("y"), cross.phenotypes], axis=1
            ),
        )
    design = find_cross_type(cross_type)
    if (founders, generations) != (None, None):
        raise InputError(f"founders and generations are for a design with many founders, and not for {design.name!r}.")
    if any(len(row) != 5 for row in pairs):
        raise InputError("Each row of epistasis needs two chromosomes with their positions, and an effect.")
    if times is not None:
        if pairs or intercept:
            raise InputError("A trait over time takes neither epistasis nor an intercept.")
        rows = [
            tuple(row.get(key, 0) for key in _QTL_FIELDS) if isinstance(row, Mapping) else row for row in _rows(qtl)
        ]
        qtl, shifts = [(*row[:2], 0, np.any(row[3:])) for row in rows], [(*row[2:4], 0)[:2] for row in rows]
    partners = qtl_table([(*place, 0) for row in pairs for place in (row[:2], row[2:4])], design, markers)
    effects = pd.concat([partners, qtl_table(qtl, design, markers)], ignore_index=True)
    codes, heterozygous = np.zeros((2, n_individuals, len(effects)))
    phenotypes = pd.DataFrame(index=pd.RangeIndex(1, n_individuals + 1, name="individual").astype(str))
    genetic, calls = np.zeros(n_individuals), []
    for name, part in markers.groupby("chromosome", sort=False):
        here = effects[effects["chromosome"] == name]
        positions = np.r_[part["position"], here["position"]]
        called = np.empty((n_individuals, len(part)), dtype=np.int8)
        for members, inheritance, places in _classes(design, name, phenotypes, rng):
            states = _walk(inheritance, positions, len(members), rng)
            at_qtl = np.array(places)[states[:, len(part) :]]
            codes[np.ix_(members, here.index)] = np.array(design.additive)[at_qtl]
            heterozygous[np.ix_(members, here.index)] = at_qtl == 1
            genetic[members] += (at_qtl == 1) @ here["dominance"].to_numpy()
            called[members] = _assay(inheritance, states[:, : len(part)], missing_rate, error_rate, rng)
        calls.append(called)
    if times is not None:
        traits = simulate_curves(curve, curve_parameters, times, shifts, (codes, heterozygous), sigma, phi, rng)
        columns = pd.DataFrame(traits, phenotypes.index, [f"y{k + 1}" for k in range(len(times))])
        return Cross(design.name, np.hstack(calls), markers, columns.join(phenotypes))
    genetic += codes @ effects["additive"].to_numpy()
    genetic += sum(row[4] * codes[:, 2 * k] * codes[:, 2 * k + 1] for k, row in enumerate(pairs))
    phenotypes.insert(0, "y", intercept + genetic + rng.normal(0, sigma, n_individuals))
    phenotypes.insert(1, "genetic_value", genetic)
    return Cross(design.name, np.hstack(calls), markers, phenotypes)


def even_map(lengths: Sequence[float] | Mapping[Any, float], spacing: float) -> pd.DataFrame:
    if np.isscalar(lengths) or not len(lengths):
        raise InputError("chromosomes takes their lengths in cM, such as [100, 80] or {'1': 100, 'X': 80}.")
    named = dict(lengths) if isinstance(lengths, Mapping) else dict(enumerate(lengths, 1))
    if spacing <= 0 or min(named.values()) < 0:
        raise InputError("spacing must be positive, and no chromosome's length negative.")
    rows = {
        f"c{name}m{number}": (str(name), position)
        for name, length in named.items()
        for number, position in enumerate(np.linspace(0, length, int(np.ceil(length / spacing - 1e-9)) + 1), 1)
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["chromosome", "position"])
    return table.rename_axis("marker")


def sorted_map(markers: pd.DataFrame) -> pd.DataFrame:
    if not {"chromosome", "position"} <= set(markers.columns):
        raise InputError("markers needs the columns 'chromosome' and 'position'.")
    table = markers[["chromosome", "position"]].astype({"chromosome": str, "position": float})
    table = table.set_axis(table.index.astype(str)).rename_axis("marker")
    return table.iloc[np.lexsort((table["position"], pd.factorize(table["chromosome"])[0]))]


def _rows(qtl: Any) -> Any:
    return qtl.to_dict("records") if isinstance(qtl, pd.DataFrame) else qtl


def qtl_table(qtl: Any, design: CrossType, markers: pd.DataFrame) -> pd.DataFrame:
    rows = _rows(qtl)
    records = [row if isinstance(row, Mapping) else dict(zip(_QTL_FIELDS, row, strict=False)) for row in rows]
    table = pd.DataFrame(records, columns=_QTL_FIELDS).astype(dict.fromkeys(_QTL_FIELDS[1:], float))
    table = table.fillna({"dominance": 0.0})
    if table.isna().any(axis=None):
        raise InputError("Each QTL needs a chromosome, a position and an additive effect.")
    table["chromosome"] = table["chromosome"].astype(str)
    for name in set(table["chromosome"]) - set(markers["chromosome"]):
        raise unknown("chromosome", name, markers["chromosome"].unique())
    if table["dominance"].any() and not design.has_dominance:
        raise InputError(f"Dominance needs three genotypes, and {design.name!r} has two.")
    return table


def _founder_qtl(qtl: Any, markers: pd.DataFrame) -> tuple[pd.DataFrame, list[Any]]:
    """Their places, and their effects."""
    rows = [[row.get(key) for key in _QTL_FIELDS[:3]] if isinstance(row, Mapping) else row for row in _rows(qtl)]
    if any(len(row) != 3 for row in rows):
        raise InputError(
            "With many founders, each QTL has a chromosome, a position, and its effects. There is no dominance."
        )
    return qtl_table([(*row[:2], 0) for row in rows], find_cross_type("dh"), markers), [row[2] for row in rows]


def _classes(
    design: CrossType, chromosome: str, phenotypes: pd.DataFrame, rng: np.random.Generator
) -> list[tuple[Any, Inheritance, Sequence[int]]]:
    """Who inherits this chromosome in which way. On X this draws sex and direction into `phenotypes`."""
    everyone = np.arange(len(phenotypes))
    if not is_named_x(chromosome) or design.name not in X_CLASSES:
        return [(everyone, design.autosome, range(len(design.additive)))]
    labels = np.full(len(everyone), "line")
    if not design.is_inbred:
        phenotypes["sex"] = labels = rng.choice(["female", "male"], len(everyone))
    if design.name == "f2":
        phenotypes["pgm"] = reverse = rng.integers(2, size=len(everyone))
        labels = np.where((labels == "female") & (reverse == 1), "reverse female", labels)
    return [(everyone[labels == key], x.inheritance, x.places) for key, x in X_CLASSES[design.name].items()]


def _walk(inheritance: Inheritance, positions: Floats, count: int, rng: np.random.Generator) -> Codes:
    """True genotypes (individual, position), for positions in any order."""
    order = np.argsort(positions, kind="stable")
    fractions = recombination_fractions(positions[order], positions[order], "haldane")
    states = np.empty((count, len(positions)), dtype=np.int8)
    states[:, order[0]] = rng.choice(len(inheritance.initial), count, p=inheritance.initial)
    for previous, column, r in zip(order[:-1], order[1:], fractions, strict=True):
        cumulative = inheritance.transition(r).cumsum(axis=1)[states[:, previous], :-1]
        states[:, column] = (rng.random((count, 1)) >= cumulative).sum(axis=1)
    return states


def _assay(
    inheritance: Inheritance, states: Codes, missing_rate: float, error_rate: float, rng: np.random.Generator
) -> Codes:
    genotypes = len(inheritance.calls)
    slips = (rng.random(states.shape) < error_rate) * rng.integers(1, genotypes, states.shape, dtype=np.int8)
    calls = np.array(inheritance.calls, dtype=np.int8)[(states + slips) % genotypes]
    calls[rng.random(states.shape) < missing_rate] = Call.MISSING
    return calls
