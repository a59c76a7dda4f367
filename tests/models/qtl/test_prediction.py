from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
import xarray as xr

import qtlppl as qp
from qtlppl.inference.spec import spec_of
from tests.statistics import assert_same_means

QTL = [(1, 20, 1.2, 0.4), (1, 50, -0.8, 0), (2, 30, 0.8, 0)]


@pytest.fixture(scope="module")
def fitted():
    """Sparse markers and an outlier, so that an individual's trait says much about its genotypes."""
    cross = qp.simulate_cross(
        "f2", 120, chromosomes=[70, 60], spacing=35, qtl=QTL, sigma=0.5, missing_rate=0.3, random_seed=1
    )
    x = np.arange(120) % 2
    cross = cross.with_phenotypes(x=x, y=cross.phenotypes["y"] + 3 * x + 3 * (np.arange(120) == 0))
    model = qp.multiple_qtl(cross, "y", "x", family="normal")
    # The outlier's genotypes mix slowly, and with the default rounds the comparisons would have too little power.
    run = {"chains": 2, "cores": 1, "random_seed": 1, "progressbar": False}
    trimmed, full = (
        qp.sample(model, 1500, step=qp.steps.Sweep(model, rounds=12), keep_all=k, **run) for k in (False, True)
    )
    return cross, model, trimmed, full


def by_individual(values):
    return {i: values[..., i] for i in range(values.shape[-1])}


def test_the_predictive_is_that_of_the_full_posterior(fitted):
    cross, model, trimmed, full = fitted
    ours = qp.sample_posterior_predictive(model, trimmed, random_seed=1, progressbar=False)["posterior_predictive"]["y"]
    stock = pm.sample_posterior_predictive(full, model, random_seed=2, progressbar=False)["posterior_predictive"]["y"]
    assert_same_means(by_individual(ours.to_numpy()), by_individual(stock.to_numpy()))
    assert np.corrcoef(ours.mean(("chain", "draw")), cross.phenotypes["y"])[0, 1] > 0.95


def test_rebuilt_genotypes_are_distributed_as_the_sampled_ones(fitted):
    _, model, _, full = fitted
    draws = xr.Dataset(dict(full["posterior"].data_vars))
    rebuilt = draws.assign(
        qtl_genotype=(
            draws["qtl_genotype"].dims,
            spec_of(model).cases(model).genotypes(draws, np.random.default_rng(1)),
        )
    )
    values = [(d["additive"] * (d["qtl_genotype"] - 1)).sum("slot").to_numpy() for d in (draws, rebuilt)]
    assert not np.array_equal(*values)
    assert_same_means(*map(by_individual, values))


def test_the_stock_predictive_on_trimmed_results_is_loud(fitted):
    with pytest.raises(ValueError, match=r"qp\.sample_posterior_predictive"):
        pm.sample_posterior_predictive(fitted[2], fitted[1], progressbar=False)


def test_results_of_another_model_are_refused(fitted):
    other = qp.multiple_qtl(fitted[0], "genetic_value", "x")
    with pytest.raises(qp.InputError, match="not sampled from this model"):
        qp.sample_posterior_predictive(other, fitted[2])


def test_predicts_new_individuals_without_phenotypes_on_a_denser_map(fitted):
    new = qp.simulate_cross("f2", 200, chromosomes=[70, 60], spacing=5, qtl=QTL, random_seed=9)
    bare = qp.Cross("f2", new.calls, new.markers.rename(index="new {}".format), new.phenotypes[[]])
    predicted = qp.predict(fitted[2], bare, random_seed=1).mean(("chain", "draw"))
    slope = np.polyfit(predicted, new.phenotypes["genetic_value"], 1)[0]
    assert np.corrcoef(predicted, new.phenotypes["genetic_value"])[0, 1] > 0.8
    assert slope == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [({"cross_type": "bc"}, "cross_type 'f2'"), ({"chromosomes": [70]}, "chromosome 2"), ({"spacing": 5}, "c1m2")],
)
def test_a_cross_that_does_not_fit_is_named(fitted, arguments, cause):
    with pytest.raises(qp.InputError, match=cause):
        qp.predict(fitted[2], qp.simulate_cross(**{"chromosomes": [70, 60], "spacing": 35, **arguments}))


def test_a_cross_with_other_codes_for_the_parents_is_warned_of(fitted):
    first, second = (
        replace(fitted[0], codes=codes) for codes in ("B as AA, H as AB, C as BB", "C as AA, H as AB, N as BB")
    )
    idata = qp.sample(qp.multiple_qtl(first, "y"), 5, tune=0, chains=1, progressbar=False)
    with pytest.warns(qp.QtlpplWarning, match="AA is the same parent"):
        qp.predict(idata, second)
