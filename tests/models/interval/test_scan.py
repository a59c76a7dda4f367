import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import qtlppl as qp
from tests.statistics import Z


@pytest.mark.parametrize(("method", "column"), [("hk", "lod_haley_knott"), ("em", "lod_em")])
def test_matches_rqtl(shared, method, column):
    reference = pd.read_csv(shared / "reference/rqtl_lod.csv")
    for (file, trait), expected in reference.groupby(["file", "trait"]):
        cross = qp.read_cross(shared / "data/crosses" / file)
        values = np.log(cross.phenotypes[trait[4:-1]]) if trait.startswith("log(") else trait
        scan = qp.interval_mapping(cross, values, method=method, step=0)
        np.testing.assert_allclose(scan.lod.loc[expected["marker"], "lod"], expected[column], atol=0.01)


def test_covariates_against_a_direct_maximisation():
    cross = qp.simulate_cross("f2", 60, chromosomes=[40], spacing=40, qtl=[(1, 20, 1, 0.5)], random_seed=1)
    y, x = cross.phenotypes["y"].to_numpy(), np.linspace(0, 1, 60)
    chances = cross.genotype_probabilities(step=20).to_numpy()[:, 1]

    def squares(*columns):
        return np.linalg.lstsq(np.column_stack(columns), y)[1].item()

    def loss(p):
        return -np.log((chances * stats.norm.pdf((y - p[3] * x)[:, None], p[:3], np.exp(p[4]))).sum(axis=1)).sum()

    null = squares(np.ones(60), x)
    gain = 30 * (1 + np.log(2 * np.pi * null / 60)) - optimize.minimize(loss, [-1, 0.5, 1, 0, 0]).fun
    for method, lod in {"hk": 30 * np.log10(null / squares(chances, x)), "em": gain / np.log(10)}.items():
        assert qp.interval_mapping(cross, "y", {"x": x}, method=method, step=20).lod["lod"].iloc[1] == pytest.approx(
            lod, abs=1e-3
        )


@pytest.mark.parametrize("method", ["hk", "em"])
def test_on_x_each_class_has_its_own_mean_and_effect(method):
    cross = qp.simulate_cross("f2", 120, chromosomes={"1": 0, "X": 0}, qtl=[("X", 0, 0.5)], random_seed=2)
    table = cross.phenotypes.assign(y=lambda t: t["y"] + 5 * (t["sex"] == "male"), call=cross.calls[:, 1])
    table["kind"] = np.where(table["sex"] == "male", 2, table["pgm"])
    null, full = (
        (table["y"] - table.groupby(by)["y"].transform("mean")).pow(2).sum() for by in (["kind"], ["kind", "call"])
    )
    scan = qp.interval_mapping(cross, table["y"], method=method, error_rate=0)
    assert scan.lod["lod"].iloc[1] == pytest.approx(60 * np.log10(null / full), abs=1e-4)


@pytest.mark.parametrize(("method", "permutations"), [("hk", 4000), ("em", 400)])
def test_the_threshold_at_one_marker_is_that_of_the_f_test(method, permutations):
    cross = qp.simulate_cross("f2", 200, chromosomes=[0], random_seed=1)
    x = np.linspace(0, 50, 200)
    scan = qp.interval_mapping(
        cross, cross.phenotypes["y"] + x, {"x": x}, method=method, permutations=permutations, random_seed=1
    )
    exact = 100 * np.log10(1 + 2 / 196 * stats.f(2, 196).isf(0.1))
    assert (scan.maxima > exact).mean() == pytest.approx(0.1, abs=Z * np.sqrt(0.09 / permutations))
    assert (scan.maxima > scan.threshold(0.1)).mean() == pytest.approx(0.1, abs=0.005)


def test_shuffling_within_genotypes_changes_nothing():
    cross = qp.simulate_cross("bc", 50, chromosomes=[0], qtl=[(1, 0, 1)], random_seed=1)
    scan = qp.interval_mapping(cross, "y", permutations=30, strata=cross.calls[:, 0], random_seed=1)
    np.testing.assert_allclose(scan.maxima, scan.lod["lod"].item())


def test_the_interval_of_hypers_peak(shared):
    scan = qp.interval_mapping(qp.read_cross(shared / "data/crosses/hyper.csv"), "bp", chromosomes=4, method="em")
    peak, curve = scan.peaks().iloc[0], scan.lod.set_index("position")["lod"]
    assert peak["position"] == pytest.approx(29.5)
    assert curve.loc[: peak["lower"]].max() <= peak["lod"] - 1.5 < curve[curve.index > peak["lower"]].iloc[0]
    assert curve.loc[peak["upper"] :].max() <= peak["lod"] - 1.5 < curve[curve.index < peak["upper"]].iloc[-1]


def test_a_marker_that_does_not_segregate_scores_zero():
    cross = qp.simulate_cross("f2", 30, chromosomes=[0, 0], random_seed=1)
    cross.calls[:] = [1, 0]
    for method in ("hk", "em"):
        np.testing.assert_allclose(
            qp.interval_mapping(cross, "y", method=method, error_rate=0).lod["lod"], 0, atol=1e-6
        )


def test_mistakes_are_named():
    cross = qp.simulate_cross("bc", 30, chromosomes=[20], random_seed=1)
    for arguments, cause in [
        ({"method": "imp"}, "no method"),
        ({"permutations": -1}, "whole"),
        ({"strata": "y"}, "few groups"),
    ]:
        with pytest.raises(qp.InputError, match=cause):
            qp.interval_mapping(cross, "y", **arguments)
    with pytest.raises(qp.InputError, match="permutations=20"):
        qp.interval_mapping(cross, "y").threshold()
