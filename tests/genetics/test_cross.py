from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import qtlppl as qp
from qtlppl.genetics.designs.cross_types import CROSS_TYPES
from qtlppl.genetics.genome import Genome


@pytest.fixture
def cross():
    return qp.simulate_cross("f2", 6, chromosomes=[20, 10], random_seed=1)


def test_subset_by_id_by_mask_and_by_chromosome(cross):
    chosen = cross.subset([5, "2"], chromosomes=2)
    assert list(chosen.phenotypes.index) == ["5", "2"]
    np.testing.assert_array_equal(chosen.calls, cross.calls[[4, 1], 3:])
    assert (cross.subset(cross.phenotypes["y"] > 0).phenotypes["y"] > 0).all()
    with pytest.raises(qp.InputError, match="no chromosome '3'"):
        cross.subset(chromosomes=3)


def test_drop_markers_leaves_the_original_alone(cross):
    assert list(cross.drop_markers("c1m2").genotypes) == ["c1m1", "c1m3", "c2m1", "c2m2"]
    assert len(cross.markers) == 5
    with pytest.raises(qp.InputError, match="Did you mean 'c1m2'"):
        cross.drop_markers(["C1M2"])


def test_phenotypes_are_matched_by_id(cross):
    with pytest.warns(qp.QtlpplWarning, match="1 ID not in the cross: 99"):
        added = cross.with_phenotypes(pd.DataFrame({"z": [30, 10, 0]}, index=[3, 1, 99]), order=range(6))
    np.testing.assert_array_equal(added.phenotypes["z"], [10, np.nan, 30, np.nan, np.nan, np.nan])
    assert added.phenotypes["order"].tolist() == list(range(6))
    assert "z" not in cross.phenotypes


def test_a_series_with_the_default_index_is_not_shifted_onto_ids_from_one(cross):
    assert cross.with_phenotypes(z=pd.Series(range(6))).phenotypes["z"].tolist() == list(range(6))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([1, 2], "6 individuals"),
        (pd.Series(range(6))[1:], "row numbers from 0, or IDs"),
        (pd.Series([1, 2], ["a", "b"]), "match none"),
        (pd.Series([1, 2], [6, 6]), "repeated"),
    ],
)
def test_phenotypes_that_cannot_be_aligned(cross, values, cause):
    with pytest.raises(qp.InputError, match=cause):
        cross.with_phenotypes(z=values)


@pytest.mark.parametrize(
    ("cross_type", "expected"),
    [
        ("bc", 0.1648),
        ("dh", 0.1648),
        ("riself", 0.2479),
        ("risib", 0.3315),
        ("f2", 2 * 0.1648 * 0.8352 * 0.75 + 0.1648**2 / 2 + 0.1648 * 0.8352 / 2),
    ],
)
def test_simulated_markers_20_cm_apart_differ_as_the_map_expansion_says(cross_type, expected):
    calls = qp.simulate_cross(cross_type, 40_000, chromosomes=[20], spacing=20, random_seed=1).calls
    assert (calls[:, 0] != calls[:, 1]).mean() == pytest.approx(expected, abs=4.5 * np.sqrt(0.25 / 40_000))


@pytest.mark.parametrize(("cross_type", "values"), [("bc", [-1, 1]), ("dh", [-2, 2]), ("f2", [-2, 0.5, 2])])
def test_simulated_effects_are_per_copy_of_the_b_allele(cross_type, values):
    qtl = [(1, 10, 2, 0.5 * (cross_type == "f2"))]
    cross = qp.simulate_cross(cross_type, 50, chromosomes=[20], qtl=qtl, intercept=7, sigma=0, random_seed=1)
    assert (cross.phenotypes["y"] - 7).groupby(cross.genotypes["c1m2"]).mean().tolist() == values


def test_simulated_rates_of_missing_and_wrong_calls():
    clean, noisy = (
        qp.simulate_cross("f2", 4000, chromosomes=[90], missing_rate=m, error_rate=e, random_seed=1).calls
        for m, e in [(0, 0), (0.2, 0.1)]
    )
    assert (noisy == 0).mean() == pytest.approx(0.2, abs=0.01)
    assert (noisy != clean)[noisy > 0].mean() == pytest.approx(0.1, abs=0.008)


def test_the_samplers_refuse_a_fourth_genotype(monkeypatch):
    cross = qp.simulate_cross("f2", 20, chromosomes=[30], random_seed=1)
    monkeypatch.setitem(CROSS_TYPES, "f2", replace(cross.design, additive=(-3, -1, 1, 3)))
    with pytest.raises(qp.InputError, match="two or three genotypes, and 'f2' has 4"):
        Genome.of(cross, cross.markers, 1e-4)
