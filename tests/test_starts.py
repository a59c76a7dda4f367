"""Chains start apart in the mixtures and the marker regressions, and the seed alone decides where."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from pymc.initial_point import make_initial_point_fn
from pymc.model.fgraph import clone_model

import qtlppl as qp

ROWS = np.random.default_rng(1).normal(size=(6, 10))
CROSS = qp.simulate_cross("bc", 40, chromosomes=[100, 100], random_seed=1)


def lines(**options):
    return qp.replicated_lines(*qp.example_lines(), "yield", **options)


def clusters(point):
    return len(set(point["cluster"]))


def effects(point):
    return (abs(point["marker_score"] * np.exp(point["log_marker_variance"] / 2)) > 1e-6).sum()


# Each model, with its size at a point.
MODELS = {
    "mixture": (lambda: qp.mixture(ROWS.ravel(), "normal"), lambda point: point["n_components"]),
    "dp_mixture": (lambda: qp.dp_mixture(ROWS.ravel()), clusters),
    "nested_dp": (lambda: qp.nested_dp(dict(enumerate(ROWS))), clusters),
    "marker_shrinkage": (lambda: qp.marker_shrinkage(CROSS, "y"), effects),
    "replicated_lines": (lines, lambda point: point["included"].sum()),
}


def starts(model, **options):
    start = make_initial_point_fn(model=model, **options)
    return [start(seed) for seed in range(20)]


@pytest.mark.parametrize("name", MODELS)
def test_starts_differ_in_size_and_are_possible(name):
    build, size = MODELS[name]
    model = clone_model(build())  # which refuses a model with initvals
    points, logp = starts(model), model.compile_logp(mode="FAST_COMPILE")
    assert len({int(size(point)) for point in points}) >= 4
    assert np.isfinite([logp(point) for point in points]).all()


@pytest.mark.parametrize("name", MODELS)
def test_a_bare_pm_sample_gives_the_same_draws_for_any_cores(name):
    arguments = {"tune": 0, "chains": 2, "random_seed": 1, "progressbar": False, "compute_convergence_checks": False}
    one, two = (pm.sample(3, model=MODELS[name][0](), cores=cores, **arguments)["posterior"] for cores in (1, 2))
    xr.testing.assert_equal(one, two)


def test_a_mixture_starts_with_either_dependence_unless_it_is_fixed():
    for dependence, expected in (("infer", {0, 1}), ("markov", {1}), ("independent", {0})):
        points = starts(qp.mixture(ROWS.ravel(), "normal", dependence=dependence, n_components=3))
        assert {(int(point["markov"]), int(point["n_components"])) for point in points} == {(k, 3) for k in expected}


def test_initvals_decide():
    points = starts(MODELS["mixture"][0](), overrides={"n_components": 2, "markov": 0})
    assert all(np.count_nonzero(point["weights"]) == 2 and point["state"].max() <= 1 for point in points)


def test_lines_start_at_every_size_that_a_narrow_prior_allows():
    points = starts(lines(priors={"included": pm.DiscreteUniform.dist(2, 3)}))
    assert {point["included"].sum() for point in points} == {2, 3}


def test_a_bounded_prior_on_variances_starts_with_different_effects():
    model = qp.marker_shrinkage(CROSS, "y", priors={"marker_variance": pm.Uniform.dist(0, 1e-3)})
    first, second, *_ = starts(model)
    assert np.exp(first["log_marker_variance"]).max() < 1e-3
    assert (first["marker_score"] != second["marker_score"]).all()
