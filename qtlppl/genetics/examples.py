"""Simulated populations to try things on. Each is the same at every call."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.gene_drop import simulate_pedigree
from qtlppl.genetics.pedigree import Pedigree
from qtlppl.genetics.simulate import simulate_cross


def example_cross() -> Cross:
    """A simulated F2 of 250 individuals to try things on. It is the same at every call.

    The trait `weight` has QTL on chromosome 1 at 25 and 80 cM, on 3 at 45 cM (dominant) and on 6 at
    60 cM, and males are 2 heavier.

    Returns
    -------
    Cross
        With the phenotypes `weight` and `sex`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> list(qp.example_cross().phenotypes)
    ['weight', 'sex']
    """
    rng = np.random.default_rng(2026)
    qtl = [(1, 25, 1.3, 0), (1, 80, 1.1, 0), (3, 45, -1.0, -0.9), (6, 60, 0.9, 0)]
    lengths = [110, 100, 90, 90, 80, 80, 70, 60]
    cross = simulate_cross(
        "f2", 250, chromosomes=lengths, qtl=qtl, intercept=24, sigma=2, missing_rate=0.05, random_seed=rng
    )
    male = rng.random(250) < 0.5
    weight = (cross.phenotypes["y"] + 2 * male).round(2)
    phenotypes = pd.DataFrame({"weight": weight, "sex": np.where(male, "male", "female")})
    return Cross(cross.cross_type, cross.calls, cross.markers, phenotypes)


def example_lines() -> tuple[Cross, pd.DataFrame]:
    """100 simulated doubled haploid lines, and a table of their `yield` in plots at four sites, some of them lost.

    The QTL are on chromosome 1 at 20 cM and on 3 at 60 cM. Each `line` has a residual variance of its own.

    Returns
    -------
    tuple
        The lines as a `Cross`, and a DataFrame with a row for each plot: `line`, `site` and `yield`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross, plots = qp.example_lines()
    >>> list(plots)
    ['line', 'site', 'yield']
    """
    rng, sites = np.random.default_rng(2027), {"north": 0.0, "east": 1.5, "south": -1.0, "west": 0.5}
    cross = simulate_cross(
        "dh", 100, chromosomes=[80] * 4, qtl=[(1, 20, 0.5), (3, 60, -0.4)], sigma=0.4, random_seed=rng
    )
    plots = pd.MultiIndex.from_product([cross.phenotypes.index, list(sites)], names=["line", "site"]).to_frame(
        index=False
    )
    noise = np.repeat(rng.lognormal(-0.4, 0.3, 100), len(sites)) * rng.normal(size=len(plots))
    plots["yield"] = (6 + plots["line"].map(cross.phenotypes["y"]) + plots["site"].map(sites) + noise).round(2)
    lines = Cross(cross.cross_type, cross.calls, cross.markers, cross.phenotypes[[]])
    return lines, plots[rng.random(len(plots)) < 0.85].reset_index(drop=True)


def example_multiparent() -> Cross:
    """A simulated population of 400 Diversity Outbred mice, with a physical map. It is the same at every call.

    `glucose` has QTL on chromosome 1 at 30 cM, where three founders raise it, on 3 at 55 cM, where one lowers it, and
    on 4 at 20 cM. Two hundred tiny QTL make a polygenic background, and males have 10 more.

    Returns
    -------
    Cross
        With the phenotypes `glucose` and `sex`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> qp.example_multiparent()
    <Cross: Diversity Outbred mice, 400 individuals, 786 markers on 6 chromosomes; phenotypes: glucose, sex>
    """
    rng, lengths = np.random.default_rng(2029), {"1": 80, "2": 70, "3": 70, "4": 60, "5": 50, "X": 60}
    qtl: list[Any] = [
        (1, 30, [0, 0, 26, 0, 26, 0, 0, 26]),
        (3, 55, [0, 0, 0, 0, 0, -40, 0, 0]),
        (4, 20, np.linspace(-15, 15, 8)),
    ]
    qtl += [(name, rng.uniform(0, lengths[name]), rng.normal(0, 0.8, 8)) for name in rng.choice(list(lengths), 200)]
    calls: dict[str, Any] = {"spacing": 0.5, "missing_rate": 0.02, "error_rate": 0.002}
    mice = simulate_cross("do", 400, chromosomes=lengths, qtl=qtl, intercept=150, sigma=14, random_seed=rng, **calls)
    glucose = (mice.phenotypes["y"] + 10 * (mice.phenotypes["sex"] == "male")).round(1)
    markers = mice.markers.assign(mbp=3 + 2 * mice.markers["position"])
    return replace(mice, markers=markers, phenotypes=pd.DataFrame({"glucose": glucose, "sex": mice.phenotypes["sex"]}))


def example_growth() -> Cross:
    """A simulated F2 of 150, weighed in weeks 1 to 10 (`y1` to `y10`), with a few weights missing.

    A QTL on chromosome 1 at 30 cM changes the final size, and one on 3 at 50 cM the age of fastest growth.

    Returns
    -------
    Cross
        With a phenotype for each week.

    Examples
    --------
    >>> import qtlppl as qp
    >>> qp.example_growth().phenotypes.shape
    (150, 10)
    """
    rng, qtl = np.random.default_rng(2028), [(1, 30, (0.07, 0, 0)), (3, 50, (0, 0.2, 0))]
    growth: dict[str, Any] = {"times": range(1, 11), "curve_parameters": (np.log(35), 3.7, np.log(0.65)), "phi": 0.9}
    cross = simulate_cross("f2", 150, chromosomes=[80] * 4, qtl=qtl, sigma=1, random_seed=rng, **growth)
    weights = cross.phenotypes.round(2).mask(rng.random((150, 10)) < 0.03)
    return Cross(cross.cross_type, cross.calls, cross.markers, weights)


def example_traits() -> Cross:
    """A simulated F2 of 300 with three correlated traits, a twentieth of whose values are missing.

    One QTL, on chromosome 1 at 40 cM, raises `weight` and `fat`. On chromosome 3 they have two QTL, at 25 and 50 cM.
    One on chromosome 4 at 60 cM lowers `fat` and raises `glucose`, which is skewed. Males are 2 heavier.

    Returns
    -------
    Cross
        With the phenotypes `weight`, `fat`, `glucose` and `sex`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> list(qp.example_traits().phenotypes)
    ['weight', 'fat', 'glucose', 'sex']
    """
    rng = np.random.default_rng(2030)
    cross, codes = _with_codes("f2", 300, [(1, 40), (3, 25), (3, 50), (4, 60)], rng)
    effects = np.array([[0.7, 0.6, 0], [0.8, 0, 0], [0, 0.8, 0], [0, -0.4, 0.7]])
    residuals = rng.multivariate_normal(np.zeros(3), [[1, 0.6, 0.3], [0.6, 1, 0.4], [0.3, 0.4, 1]], 300)
    (weight, fat, glucose), male = (codes @ effects + residuals).T, rng.random(300) < 0.5
    traits = {"weight": 24 + 2 * (weight + male), "fat": 12 + 1.5 * fat, "glucose": 140 * np.exp(0.3 * glucose)}
    table = pd.DataFrame(traits, cross.phenotypes.index).round(1).mask(rng.random((300, 3)) < 0.05)
    return replace(cross, phenotypes=table.assign(sex=np.where(male, "male", "female")))


def example_trial() -> tuple[Cross, pd.DataFrame]:
    """160 simulated doubled haploid lines, with their `yield` in two replicates in six environments.

    A tenth of the plots are lost. A QTL on chromosome 1 at 30 cM is stable. One on chromosome 2 at 50 cM acts more
    with more `rainfall`, and one on chromosome 4 at 20 cM acts only on the coast and in the hills.

    Returns
    -------
    tuple
        The lines as a `Cross`, and a DataFrame with a row for each plot: `line`, `environment`, `replicate`, `rainfall`
        and `yield`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> lines, plots = qp.example_trial()
    >>> list(plots)
    ['line', 'environment', 'replicate', 'rainfall', 'yield']
    """
    rng = np.random.default_rng(2031)
    lines, codes = _with_codes("dh", 160, [(1, 30), (2, 50), (4, 20)], rng)
    rainfall = pd.Series({"coast": 610, "delta": 720, "hills": 480, "plain": 350, "steppe": 240, "valley": 530})
    effects = np.array([np.full(6, 0.3), (rainfall - 240) / 900, -0.45 * rainfall.index.isin(["coast", "hills"])])
    values = (
        3 + rainfall.to_numpy() / 150 + codes @ effects + rng.normal(0, 0.3, (160, 1)) + rng.normal(0, 0.25, (160, 6))
    )
    yields = (
        values[..., None] + rng.normal(0, 0.3, (6, 2)) + rng.normal(0, np.linspace(0.3, 0.6, 6)[:, None], (160, 6, 2))
    )
    index = pd.MultiIndex.from_product([lines.phenotypes.index, rainfall.index, [1, 2]])
    plots = index.to_frame(index=False, name=["line", "environment", "replicate"])
    plots["rainfall"], plots["yield"] = plots["environment"].map(rainfall), yields.ravel().round(2)
    return lines, plots[rng.random(len(plots)) < 0.9].reset_index(drop=True)


def _with_codes(
    cross_type: str, size: int, places: list[tuple[int, int]], rng: np.random.Generator
) -> tuple[Cross, Floats]:
    """A cross with markers every 5 cM and no phenotypes, and its additive codes (individual, place)."""
    # Each QTL is one digit of the genetic value, in base 3.
    qtl = [(*place, 3.0**digit) for digit, place in enumerate(places)]
    cross = simulate_cross(cross_type, size, chromosomes=[80] * 4, spacing=5, qtl=qtl, random_seed=rng)
    powers = 3 ** np.arange(len(places))
    codes = (cross.phenotypes[["genetic_value"]].to_numpy() + powers.sum()) // powers % 3 - 1
    return replace(cross, phenotypes=cross.phenotypes[[]]), codes


def example_sibs() -> Cross:
    """A simulated family of 150 full sibs, with the trait `y`.

    The mother is heterozygous at a QTL on chromosome 1 at 30 cM. Both parents are at one on chromosome 3 at 50 cM.

    Returns
    -------
    Cross
        With the phenotypes `y` and `genetic_value`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> qp.example_sibs().cross_type
    '4way'
    """
    qtl = [(1, 30, [1.2, 0]), (3, 50, [1.0, -1.0, 0.8])]
    return simulate_cross("4way", 150, chromosomes=[80] * 3, spacing=2, qtl=qtl, intercept=10, random_seed=1)


def example_pedigree() -> Pedigree:
    """Four simulated sires, each with 40 offspring by two dams.

    The trait `y` has one large QTL, at 20 cM. Every fifth individual has no value of it.

    Returns
    -------
    Pedigree
        With the phenotypes `y` and `genetic_value`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> len(qp.example_pedigree().parents)
    172
    """
    structure = pd.DataFrame({"individual": range(1, 41), "sire": "s1", "dam": np.repeat(["d1", "d2"], 20)})
    pedigree = simulate_pedigree(structure, 4, chromosomes=[40], qtl=[(1, 20, -2)], alleles=8, random_seed=1)
    return pedigree.with_phenotypes(y=pedigree.phenotypes["y"].mask(np.arange(len(pedigree.parents)) % 5 == 0))
