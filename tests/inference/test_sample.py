import os
import signal
from types import SimpleNamespace

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr

import qtlppl as qp
from qtlppl.groups import from_groups
from qtlppl.inference import wide
from tests.statistics import assert_same_means

QUIET = {"progressbar": False, "random_seed": 1}


@pytest.fixture(scope="module")
def cross():
    return qp.simulate_cross("bc", 60, chromosomes=[60, 40], qtl=[(1, 30, 2.0)], random_seed=1)


@pytest.fixture(scope="module")
def model(cross):
    return qp.multiple_qtl(cross, "y", max_qtl=8)


def test_the_posterior_group_is_free_of_labels(example):
    summary = az.summary(example[2])
    sampled = {name for name in summary.index if not name.startswith(("locus_", "n_qtl_by_chromosome"))}
    assert sampled == {"n_qtl", "intercept", "covariate_effect[sex[male]]", "sigma2", "heritability"}
    assert set(example[2]["qtl"].data_vars) == {"locus_index", "additive", "dominance"}
    assert 0 < example[2]["sample_stats"]["birth_death_acceptance"].mean() < 1


def test_a_bare_pm_sample_runs_our_steps(model):
    with model:
        idata = pm.sample(200, tune=100, chains=2, cores=1, compute_convergence_checks=False, **QUIET)
    moves = {name.removesuffix("_acceptance") for name in idata["sample_stats"].data_vars}
    assert moves - {"position", "jump", "genotypes", "effects", "variance"} == {
        "birth_death",
        "pair_birth_death",
        "split_merge",
    }
    assert len(moves) == 8
    assert len(qp.loci(idata).query("chromosome == '1' and lower < 30 < upper")) == 1


def test_a_move_that_is_left_out_is_not_made(model):
    chosen = [step for step in qp.default_steps(model) if not isinstance(step, qp.steps.SplitMerge)]
    idata = pm.sample(20, tune=0, chains=1, step=chosen, model=model, compute_convergence_checks=False, **QUIET)
    assert "birth_death_acceptance" in idata["sample_stats"]
    assert "split_merge_acceptance" not in idata["sample_stats"]


@pytest.mark.parametrize("kind", ["BirthDeath", "SplitMerge", "Position", "Genotypes", "Effects", "Variance"])
def test_a_lone_step_is_completed_to_a_sampler_of_the_posterior(cross, kind):
    model = qp.multiple_qtl(cross, cross.phenotypes["y"] + np.arange(60) / 10, {"x": np.arange(60)})
    fits = [
        qp.sample(model, 400, chains=2, cores=1, step=step, **QUIET) for step in (None, getattr(qp.steps, kind)(model))
    ]
    assert_same_means(*({name: x.to_numpy().reshape(2, -1) for name, x in fit["posterior"].items()} for fit in fits))


def test_the_slab_of_a_spike_and_slab_prior_is_found(cross):
    prior = pm.NormalMixture.dist([0.95, 0.05], [0, 0], [1e-4, 1.5])
    idata = qp.sample(qp.multiple_qtl(cross, "y", priors={"additive": prior}), 200, chains=2, cores=1, **QUIET)
    assert idata["posterior"]["heritability"].mean() > 0.3


@pytest.mark.parametrize("context", ["fork", "spawn"])
def test_the_same_seed_gives_the_same_draws_for_any_cores(cross, context):
    model = qp.multiple_qtl(cross, "y", priors={"additive": pm.Laplace.dist(0, 1)})
    one, two = (qp.sample(model, 60, tune=60, chains=2, cores=n, mp_ctx=context, **QUIET) for n in (1, 2))
    assert qp.qtl_draws(one).equals(qp.qtl_draws(two))
    assert not np.array_equal(*one["posterior"]["sigma2"].to_numpy())


@pytest.mark.parametrize("count", [0, 2])
def test_a_fixed_count(cross, count):
    idata = qp.sample(qp.multiple_qtl(cross, "y", n_qtl=count), cores=1, **QUIET)
    assert (idata["posterior"]["n_qtl"] == count).all()
    assert qp.convergence(idata).converged
    assert not qp.convergence(idata).cautions


def test_a_short_run_and_a_tight_cap_are_warned_of(cross):
    with pytest.warns(qp.QtlpplWarning) as caught:
        qp.sample(qp.multiple_qtl(cross, "y", max_qtl=1), 30, cores=1, **QUIET)
    said = " ".join(str(warning.message) for warning in caught)
    assert "Too few effective draws" in said
    assert "raise max_qtl" in said


def test_a_start_outside_the_support_is_named(model):
    with pytest.raises(qp.InputError, match="cannot start at n_qtl=15"):
        qp.sample(model, cores=1, initvals={"n_qtl": 15}, **QUIET)


def test_a_mendelian_trait_and_a_wild_outlier_stay_finite():
    cross = qp.simulate_cross("f2", 1600, chromosomes=[20], qtl=[(1, 10, 1.0)], sigma=0, random_seed=1)
    for trait in (cross.phenotypes["y"], cross.phenotypes["y"] + 1e4 * (np.arange(1600) == 0)):
        idata = qp.sample(qp.multiple_qtl(cross, trait), 20, tune=30, chains=1, **QUIET)
        assert np.isfinite(idata["posterior"]["sigma2"]).all()
        assert trait.max() > 1 or (idata["posterior"]["heritability"] > 0.99).all()


@pytest.mark.parametrize("cores", [1, 2])
def test_ctrl_c_keeps_the_draws_so_far(model, interruptible, cores):
    def press(trace, draw):
        if len(trace) == 150:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.warns(qp.QtlpplWarning, match="Interrupted: kept"):
        idata = qp.sample(model, 100_000, tune=50, cores=cores, callback=press, **QUIET)
    assert 50 <= idata["posterior"].sizes["draw"] <= 102
    assert len(qp.loci(idata)) >= 1
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_while_tuning_is_an_interrupt(model, interruptible):
    with pytest.raises(KeyboardInterrupt, match="before any draw"):
        qp.sample(model, cores=1, callback=lambda **_: os.kill(os.getpid(), signal.SIGINT), **QUIET)


def test_steps_of_another_model_are_named(model, example):
    with pytest.raises(qp.InputError, match="another model"):
        qp.sample(model, step=qp.default_steps(example[1]))


@pytest.mark.parametrize("cores", [1, 2])
def test_wide_variables_are_the_same_draws_in_single_precision(cross, monkeypatch, cores):
    model, run = qp.marker_shrinkage(cross, "y"), {"tune": 20, "chains": 2, "cores": cores, **QUIET}
    usual = qp.sample(model, 50, **run)["posterior"]["effect"]
    monkeypatch.setattr(wide, "WIDE", usual.size - 1)
    kept = qp.sample(model, 50, **run)["posterior"]["effect"]
    assert kept.dtype == np.float32
    xr.testing.assert_equal(kept, usual.astype(np.float32))


def test_wide_variables_follow_the_chains_that_an_interrupt_leaves(cross):
    model = qp.marker_shrinkage(cross, "y")
    kept, point = wide.WideDraws(model, ["effect"], 3, 10), model.initial_point(1)
    for chain, length in enumerate([5, 1, 4]):
        for _ in range(length):
            scores = {"marker_score": np.full_like(point["marker_score"], chain)}
            variances = {"log_marker_variance": np.zeros_like(point["marker_score"])}
            kept(None, SimpleNamespace(chain=chain, tuning=False, point=point | scores | variances))
    left = from_groups({"posterior": xr.Dataset({"sigma2": (("chain", "draw"), np.ones((2, 5)))})})
    assert kept.added_to(left)["posterior"]["effect"][..., 0].to_numpy().tolist() == [[0] * 4, [2] * 4]


def test_a_bare_pm_sample_takes_the_options_of_nuts_for_random_effects(cross):
    model = qp.multiple_qtl(cross, "y", group=np.arange(60) % 6, polygenic=True)
    run = {"tune": 10, "chains": 1, "target_accept": 0.95, "compute_convergence_checks": False, **QUIET}
    assert {"diverging", "birth_death_acceptance"} <= set(pm.sample(10, model=model, **run)["sample_stats"].data_vars)
    assert "groups_acceptance" in qp.sample(model, 10, **run)["sample_stats"]
