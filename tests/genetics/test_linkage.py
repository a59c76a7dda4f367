"""Estimated maps, bins of markers, and the ruler between cM and Mbp."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

import qtlppl as qp
from qtlppl.genetics.maps import haldane


def length(cross):
    return cross.markers.groupby("chromosome")["position"].max().sum()


@pytest.mark.parametrize("cross_type", ["bc", "f2", "dh", "riself", "risib"])
def test_the_map_and_the_error_rate_maximise_the_likelihood_summed_by_brute_force(cross_type):
    cross = qp.simulate_cross(
        cross_type, 3000, chromosomes=[24], spacing=8, missing_rate=0.2, error_rate=0.04, random_seed=1
    )
    design, (patterns, counts) = cross.design.autosome, np.unique(cross.calls, axis=0, return_counts=True)
    paths = np.array(list(product(range(len(design.initial)), repeat=4)))

    def misfit(parameters):
        steps, emission = design.transition(haldane(parameters[:3], 0)), design.emission(parameters[3] / 100)
        prior = np.array(design.initial)[paths[:, 0]] * steps[paths[:, :-1], paths[:, 1:], np.arange(3)].prod(axis=1)
        return -counts @ np.log(emission[paths[None], patterns[:, None]].prod(axis=2) @ prior)

    fixed = minimize(lambda gaps: misfit(np.append(gaps, 3)), [8, 8, 8], method="Nelder-Mead", tol=1e-6).x
    np.testing.assert_allclose(np.diff(qp.estimate_map(cross, error_rate=0.03).markers["position"]), fixed, atol=0.002)
    # The estimate counts 100 right calls beforehand.
    free = minimize(lambda x: misfit(x) - 100 * np.log1p(-x[3] / 100), [8, 8, 8, 4], method="Nelder-Mead", tol=1e-6).x
    assert qp.estimate_map(cross).error_rate == pytest.approx(free[3] / 100, rel=0.002)


@pytest.mark.parametrize("cross_type", ["bc", "f2", "risib"])
def test_the_x_chromosome_gets_its_length(cross_type):
    cross = qp.simulate_cross(cross_type, 2000, chromosomes={"1": 20, "X": 60}, spacing=5, random_seed=1)
    assert qp.estimate_map(cross).markers["position"].iloc[-1] == pytest.approx(60, abs=6)


def test_wrong_calls_do_not_stretch_a_dense_map():
    cross = qp.simulate_cross("f2", 200, chromosomes=[100] * 3, spacing=0.2, error_rate=0.02, random_seed=1)
    mapped = qp.estimate_map(cross)
    assert length(mapped) == pytest.approx(300, rel=0.1)
    assert mapped.error_rate == pytest.approx(0.02, rel=0.1)
    assert length(qp.estimate_map(cross, error_rate=0)) > 3000


def test_a_marker_that_fits_nowhere_is_named_and_set_aside():
    cross = qp.simulate_cross("bc", 150, chromosomes=[50, 50], spacing=5, random_seed=1)
    cross.calls[:, 4] = cross.calls[:, 15]
    with pytest.warns(qp.QtlpplWarning, match="Set aside 1 marker .*c1m5"):
        mapped = qp.estimate_map(cross)
    assert list(mapped.markers.index) == list(cross.markers.index.drop("c1m5"))
    assert len(qp.estimate_map(cross, keep_misfits=True).markers) == 22


@pytest.mark.parametrize("spacing", [0.1, 0.01])
def test_bins_follow_the_crossovers_and_correct_the_calls(spacing):
    true = qp.simulate_cross("dh", 60, chromosomes=[100], spacing=spacing, random_seed=1)
    chance, crossovers = np.random.default_rng(1).random(true.calls.shape), np.count_nonzero(np.diff(true.calls))
    calls = np.select([chance < 0.02, chance < 0.2], [4 - true.calls, 0], true.calls).astype(np.int8)
    found = qp.bin_markers(replace(true, calls=calls))
    assert (found.genotypes != true.genotypes[found.markers.index]).to_numpy().mean() < 0.01
    assert len(found.markers) <= crossovers + 3
    assert length(qp.estimate_map(found, error_rate=0)) == pytest.approx(crossovers / 0.6, rel=0.1)


@pytest.mark.parametrize("cross_type", ["bc", "f2", "risib"])
def test_bins_keep_the_codes_of_the_x_chromosome(cross_type):
    true = qp.simulate_cross(cross_type, 60, chromosomes={"1": 20, "X": 50}, spacing=0.05, random_seed=1)
    found = qp.bin_markers(true)
    assert (found.genotypes != true.genotypes[found.markers.index]).to_numpy().mean() < 0.01


def test_the_plots_of_a_map():
    cross = qp.simulate_cross("f2", 200, chromosomes=[40, 40], spacing=10, random_seed=1)
    fractions = qp.plot_recombination(cross).images[0].get_array()
    assert fractions[0, 1] == pytest.approx(0.09, abs=0.04)
    assert fractions[0, 7] > 0.4
    with pytest.raises(qp.InputError, match="physical"):
        qp.plot_physical_map(cross)
    figure = qp.plot_physical_map(replace(cross, markers=cross.markers.assign(mbp=cross.markers["position"] / 2)))
    assert figure.axes[0].dataLim.bounds == (0, 0, 20, 40)
