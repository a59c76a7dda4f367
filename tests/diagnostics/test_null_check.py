import multiprocessing
import os
import signal

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import qtlppl as qp
from qtlppl.diagnostics.null_check import _NullFit, _with_rates
from qtlppl.inference.spec import spec_of

QUICK = {"draws": 40, "tune": 20, "chains": 2, "random_seed": 1, "cores": 1, "progressbar": False}
CROSS = qp.simulate_cross("bc", 100, chromosomes=[60, 60], qtl=[(1, 30, 2.0)], random_seed=1)


def lines():
    ids = CROSS.phenotypes.index.repeat(2)
    values = CROSS.phenotypes["y"][ids].to_numpy() + np.random.default_rng(1).normal(0, 0.3, len(ids))
    return qp.replicated_lines(CROSS, pd.DataFrame({"line": ids, "y": values}), "y")


MODELS = {"marker_shrinkage": lambda: qp.marker_shrinkage(CROSS, "y"), "replicated_lines": lines}


@pytest.fixture(scope="module")
def shrunk():
    model = MODELS["marker_shrinkage"]()
    return model, qp.sample(model, **QUICK)


@pytest.mark.parametrize("name", MODELS)
def test_a_true_qtl_is_not_matched_by_shuffles_on_any_number_of_cores(name):
    model = MODELS[name]()
    idata = qp.sample(model, **QUICK)
    one, two = (qp.null_check(model, idata, 3, min_probability=0.01, random_seed=1, cores=n) for n in (1, 2))
    best = one.nlargest(1, "probability").iloc[0]
    assert (best["chromosome"], best["probability"], best["null_rate"]) == ("1", 1, 0)
    assert "null_rate" in repr(one)
    assert one.equals(two)
    assert one.attrs == two.attrs
    assert one.attrs["unconverged"] == 3  # they are as short as the fit


def test_the_rates_count_refits_and_loci_that_are_at_least_as_probable():
    fits = [_NullFit(found, True) for found in ([0.9, 0.7], [], [0.6], [])]
    table = _with_rates(pd.DataFrame({"probability": [1.0, 0.9, 0.55]}), fits, 0.5)
    assert table["null_rate"].tolist() == [0, 0.25, 0.5]
    assert table["null_loci"].tolist() == [0, 0.25, 0.75]
    assert table.attrs["false_rate"] == 0.5


def test_the_false_rate_shows_when_the_fit_lists_nothing(shrunk):
    model = spec_of(shrunk[0]).without_qtl(*shrunk, np.random.default_rng(1))
    table = qp.null_check(model, qp.sample(model, **QUICK), 2, random_seed=1, cores=1)
    assert table.empty
    assert "of 2 fits" in repr(table)
    assert "of 2 fits" in table._repr_html_()


def test_markers_move_together_and_only_among_those_who_inherit_x_alike():
    sex = np.repeat(["female", "male"], 50)
    markers = CROSS.markers.replace({"chromosome": {"2": "X"}})
    cross = qp.Cross("bc", CROSS.calls, markers, CROSS.phenotypes.assign(sex=sex))
    model = qp.marker_shrinkage(cross, "y")
    null = spec_of(model).without_qtl(model, None, np.random.default_rng(1))
    before, after = (each["marker_codes"].get_value().T for each in (model, null))
    assert not np.array_equal(before, after)
    assert np.array_equal(model["trait_values"].get_value(), null["trait_values"].get_value())
    for own in (sex == "female", sex == "male"):
        assert sorted(before[own].tolist()) == sorted(after[own].tolist())


def test_ctrl_c_keeps_the_fits_that_are_done(shrunk, interruptible):
    calls = iter(range(10**6))

    def press(trace, draw):
        if next(calls) == 2 * 10 + 7:  # in the third refit, since each has ten draws
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.warns(qp.QtlpplWarning, match="rest on 2 of 50 shuffles"):
        table = qp.null_check(*shrunk, 50, cores=1, draws=10, tune=0, chains=1, callback=press)
    assert table.attrs["shuffles"] == 2


def test_ctrl_c_ends_the_worker_processes(shrunk, interruptible, monkeypatch):
    def press_after_one(fits, *_):
        yield next(fits)
        os.kill(os.getpid(), signal.SIGINT)
        yield from fits

    monkeypatch.setattr("qtlppl.diagnostics.null_check.with_progress", press_after_one)
    others = multiprocessing.active_children()
    with pytest.warns(qp.QtlpplWarning, match="rest on 1 of 500 shuffles"):
        qp.null_check(*shrunk, 500, cores=2)
    assert multiprocessing.active_children() == others


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (lambda: qp.marker_shrinkage(CROSS, CROSS.phenotypes["y"] + 1), "differs"),
        (lambda: qp.marker_shrinkage(CROSS, "y", priors={"sigma2": pm.Exponential.dist(1)}), "prior for 'sigma2'"),
        (lambda: qp.marker_shrinkage(CROSS, "y", covariates={"x": np.arange(100)}), "has covariate_effect"),
        (lambda: qp.multiple_qtl(CROSS, "y"), "only one of them has"),
    ],
)
def test_another_model_is_refused(shrunk, other, cause):
    with pytest.raises(qp.InputError, match=f"not sampled from this model.*{cause}"):
        qp.null_check(other(), shrunk[1])


def test_bad_arguments_are_named(shrunk, nested):
    for name, value in (("shuffles", 0), ("shuffles", 2.5), ("cores", 0), ("draws", 0), ("step", [])):
        with pytest.raises(qp.InputError, match=name):
            qp.null_check(*shrunk, **{name: value})
    with pytest.raises(qp.InputError, match="no QTL"):
        qp.null_check(*nested[1:])


def test_saved_results_need_no_model(example):
    short = {"shuffles": 1, "draws": 30, "tune": 30, "chains": 1, "random_seed": 1, "cores": 1, "min_probability": 0.02}
    given, rebuilt = (qp.null_check(model, example[2], **short).attrs for model in (example[1], None))
    assert len(rebuilt["null_probabilities"]) == 1
    assert np.allclose(rebuilt["null_probabilities"], given["null_probabilities"])
