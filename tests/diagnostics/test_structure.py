"""The predictive checks see what pooled statistics cannot."""

import numpy as np
import pandas as pd
import pytest

import qtlppl as qp
from qtlppl.models.functional.profiles import time_profiles

QUICK = {"draws": 100, "tune": 100, "chains": 2, "random_seed": 1, "cores": 1, "progressbar": False}


def checks_of(model):
    idata = qp.sample(model, **QUICK)
    qp.check(model, idata, random_seed=1, progressbar=False)
    return qp.predictive_checks(idata), idata


def failed(table):
    return table.index[~table["p_value"].between(0.004, 0.996)].tolist()


@pytest.mark.parametrize(("dependence", "fails"), [("independent", True), ("markov", False)])
def test_serial_dependence(dependence, fails):
    y = pd.Series(np.random.default_rng(1).poisson(np.repeat([2, 9, 2, 9], 40)), dtype=float)
    y[[5, 70]] = np.nan
    table, idata = checks_of(qp.mixture(y, "poisson", dependence=dependence, n_components=2))
    assert table.loc["autocorrelation, lag 2", "observed"] == pytest.approx(y.autocorr(2))
    assert failed(table) == [f"autocorrelation, lag {lag}" for lag in (1, 2, 3, 5, 10)] * fails
    assert [ax.get_xlabel() for ax in qp.plot_structure(idata).axes] == ["Lag"]


def test_neighbours_are_of_one_sequence():
    table, _ = checks_of(qp.mixture({"a": "A" * 12, "b": "C" * 12}, "categorical", dependence="markov"))
    assert table.loc["share equal, lag 1", "observed"] == 1


def test_a_column_that_does_not_fit():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"wide": rng.normal(0, 100, 200), "skewed": rng.exponential(size=200)})
    table, idata = checks_of(qp.dp_mixture(rows, alpha=1e-100))
    assert table.loc["correlation, columns wide and skewed", "observed"] == pytest.approx(rows.corr().iloc[0, 1])
    assert failed(table) == ["skewness, column skewed"]
    assert len(qp.plot_structure(idata).axes) == 4


def test_a_time_that_the_curve_misses():
    growth = qp.example_growth()
    growth = growth.with_phenotypes(y5=growth.phenotypes["y5"] + 0.15 * growth.phenotypes["y5"].mean())
    table, _ = checks_of(qp.functional_qtl(growth, growth.phenotypes, n_qtl=0, own_curves=False))
    assert table.loc["mean, time 5", "observed"] == pytest.approx(growth.phenotypes["y5"].mean())
    assert table.loc["mean, time 5", "p_value"] == 0
    assert "mean" not in failed(table)


def test_a_cross_has_no_structure_to_plot(example):
    idata = example[2].isel(draw=slice(30))
    qp.check(None, idata, progressbar=False)
    with pytest.raises(qp.InputError, match="plot_predictive"):
        qp.plot_structure(idata)


def test_close_times_stay_apart():
    means = time_profiles(np.tile(2020 + np.arange(10) / 10, 6), np.repeat(np.arange(6), 10))[0]
    assert means.at[:2] == ["2020", "2020.1"]
    assert means.measure(np.tile(np.arange(10.0), (1, 6))).tolist() == [list(range(10))]
