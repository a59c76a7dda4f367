"""Models that users write around `qp.QTL`."""

import arviz as az
import cloudpickle
import numpy as np
import pymc as pm
import pytest
from scipy import stats

import qtlppl as qp
from qtlppl.models.qtl.sampling.target import Target
from tests.statistics import Z, assert_same_means

QUIET = {"random_seed": 1, "cores": 1, "progressbar": False}


@pytest.fixture(scope="module")
def cross():
    return qp.simulate_cross("bc", 160, chromosomes=[50, 50], qtl=[(1, 20, 1.0)], missing_rate=0.2, random_seed=1)


def test_counts_with_litters_under_a_bare_pm_sample(cross, tmp_path):
    rng, index = np.random.default_rng(1), np.arange(160) % 16
    truth, litters = cross.phenotypes["genetic_value"].to_numpy(), np.exp(rng.normal(0, 0.4, 16)[index])
    counts = rng.poisson(np.exp(2 + truth) * litters * rng.gamma(8, 1 / 8, 160))
    realised = np.log((counts / litters)[truth > 0].mean() / (counts / litters)[truth < 0].mean())
    with pm.Model() as model:
        genetic = qp.QTL("qtl", cross)
        litter = pm.ZeroSumNormal("litter", pm.HalfNormal("s"), shape=16)
        mean = pm.math.exp(pm.Normal("mu", 0, 5) + genetic + litter[index])
        pm.NegativeBinomial("y", mu=mean, alpha=pm.Exponential("a", 1), observed=counts)
        idata = pm.sample(150, tune=250, chains=2, compute_convergence_checks=False, **QUIET)
    assert {"qtl_birth_death_acceptance", "tree_depth"} <= set(idata["sample_stats"].data_vars)
    locus = qp.loci(idata).iloc[0]
    assert (locus["chromosome"], locus["lower"] < 20 < locus["upper"]) == ("1", True)
    assert locus["additive_lower"] < realised < locus["additive_upper"]
    assert {"qtl_n_qtl", "mu", "s", "litter[3]"} <= set(qp.convergence(idata).table.index)
    assert "Normal probability" not in qp.report(idata, tmp_path / "a.html").read_text("utf-8")
    assert "most surprising" in qp.report(idata, tmp_path / "a.html", model=model).read_text("utf-8")


@pytest.fixture(scope="module")
def two_terms(cross):
    calls = np.where(cross.calls[:, 9] == 2, 0.9, np.where(cross.calls[:, 9] == 1, -0.9, 0))
    y = 2 * cross.phenotypes["genetic_value"].to_numpy() + np.exp(calls) * np.random.default_rng(1).normal(size=160)
    with pm.Model() as model:
        tau = pm.HalfNormal("tau", pm.LogNormal("level", 0, 0.3))
        mean, spread = qp.QTL("mean", cross, priors={"additive": pm.Normal.dist(0, 0.3 + tau)}), qp.QTL("spread", cross)
        pm.Normal("y", pm.Normal("mu") + mean, pm.math.exp(pm.Normal("base") + spread), observed=y)
    return model, qp.sample(model, 200, tune=200, chains=2, **QUIET)


def test_terms_for_the_mean_and_the_variance_each_find_their_own(two_terms):
    model, idata = two_terms
    found = qp.loci(idata)
    assert set(zip(found["term"], found["chromosome"], strict=True)) == {("mean", "1"), ("spread", "2")}
    series = ("n_qtl", "n_qtl_by_chromosome", "locus_present", "locus_position", "locus_additive")
    of_terms = {f"{term}_{name}" for term in ("mean", "spread") for name in series}
    assert set(idata["posterior"].data_vars) == of_terms | {"tau", "level", "mu", "base"}
    assert qp.bayes_factors(idata).loc[("spread: chromosome", "2"), "posterior"] > 0.9
    assert qp.plot_genome(idata, term="spread").get_title("left") == "spread"
    assert len(qp.genetic_values(idata, term="mean")) == 160
    with pytest.raises(qp.InputError, match="Choose with term=: mean, spread"):
        qp.plot_genome(idata)
    with pytest.raises(qp.InputError, match="Build each variant yourself"):
        qp.prior_sensitivity(model, idata=idata)


def test_two_terms_are_saved_checked_and_reported(two_terms, tmp_path):
    qp.save(two_terms[1], tmp_path / "a.nc")
    idata = qp.load(tmp_path / "a.nc")
    assert qp.compare_fits({"a": idata, "b": two_terms[1]}).changed == []
    assert 0.8 < qp.check(two_terms[0], idata, random_seed=1)["studentized_residual"].std() < 1.1
    assert az.loo(idata).n_data_points == 160
    assert "The term spread:" in qp.report(idata, tmp_path / "a.html", model=two_terms[0]).read_text("utf-8")


def test_pymc_gives_each_term_its_own_sweep_and_they_survive_pickling(two_terms):
    model = two_terms[0]
    ours = [model.rvs_to_values[rv] for rv in model.free_RVs if rv.name.startswith(("mean", "spread"))]
    first, point = qp.steps.Sweep(model, vars=ours).methods, model.initial_point(1)
    assert [step.path for step in first] == ["fast", "general"]
    for step, copy in zip(first, cloudpickle.loads(cloudpickle.dumps(first)), strict=True):
        step.set_rng(1), copy.set_rng(1)
        np.testing.assert_equal(step.step(point), copy.step(point))


def test_the_checks_of_a_normal_model_by_hand_are_those_of_multiple_qtl():
    cross = qp.simulate_cross(
        "f2", 60, chromosomes=[50], spacing=50, qtl=[(1, 20, 1.5)], missing_rate=0.3, random_seed=1
    )
    ready = qp.multiple_qtl(
        cross, "y", priors={"intercept": pm.Normal.dist(0, 3), "sigma2": pm.InverseGamma.dist(3, 2)}
    )
    with pm.Model() as model:
        mean = pm.Normal("mu", 0, 3) + qp.QTL("qtl", cross, scale=cross.phenotypes["y"].std())
        pm.Normal("y", mean, pm.math.sqrt(pm.InverseGamma("v", 3, 2)), observed=cross.phenotypes["y"])
    fits = [qp.sample(one, 1000, chains=2, **QUIET) for one in (ready, model)]
    checks = [qp.check(one, idata, random_seed=1) for one, idata in zip((ready, model), fits, strict=True)]
    predictive = [
        qp.sample_posterior_predictive(one, idata, random_seed=1, progressbar=False)
        for one, idata in zip((ready, model), fits, strict=True)
    ]
    for series in (
        [np.exp(-idata["log_likelihood"]["y"]) for idata in fits],
        [idata["posterior_predictive"]["y"] for idata in fits],
        [idata["posterior_predictive"]["y"] for idata in predictive],
    ):
        assert_same_means(*({i: values.to_numpy()[..., i] for i in range(60)} for values in series))
    # Only the ready-made model allows for leverage, which sums to the number of columns in its regression.
    free = np.maximum(1 - (1 + 2 * fits[0]["posterior"]["n_qtl"].to_numpy()) / 60, 0)
    slope = stats.linregress(*(checked["studentized_residual"] for checked in checks)).slope
    assert slope == pytest.approx(np.sqrt(free).mean(), abs=0.03)
    assert np.abs(checks[0]["fitted"] - checks[1]["fitted"]).max() < Z * 1.5 * np.sqrt(2 / 400)
    with pytest.raises(ValueError, match=r"qp\.sample_posterior_predictive"):
        pm.sample_posterior_predictive(fits[1], model, progressbar=False)


@pytest.mark.parametrize(
    ("add", "cause"),
    [
        (lambda g, y, m: pm.Normal("y", g - g.mean(), observed=y), "in 'y', the operation Sum.* several individuals"),
        (lambda g, y, m: pm.Normal("y", g, 1 + m["qtl_n_qtl"], observed=y), "y depends on the term's own variables"),
        (lambda g, y, m: pm.Normal("y", 0, observed=y), "Nothing in this model depends on 'qtl'"),
        (lambda g, y, m: pm.Uniform("z", g - 1, g + 1), "bounds of 'z'"),
    ],
)
def test_a_model_that_would_be_sampled_wrongly_is_refused(cross, add, cause):
    with pm.Model() as model:
        add(qp.QTL("qtl", cross), cross.phenotypes["y"], model)
        with pytest.raises(qp.InputError, match=cause):
            pm.sample()


def test_edits_and_stale_data_are_refused(cross):
    with pm.Model() as model:
        genetic = qp.QTL("qtl", cross, priors={"additive": pm.Normal.dist(0, pm.Data("width", 1.0))})
        pm.Normal("y", genetic[pm.Data("who", np.arange(160))], observed=cross.phenotypes["y"])
    with pytest.raises(qp.InputError, match="qtl was fixed"):
        Target(pm.do(model, {"qtl": np.zeros(160)}))
    target = Target(model)
    pm.set_data({"width": 2.0, "who": np.arange(160)[::-1]}, model)
    with pytest.raises(qp.InputError, match="width, who changed"):
        target.check_start(model.initial_point())


def test_a_trait_on_another_scale_is_warned_of(cross):
    with pm.Model() as model:
        pm.Normal("y", qp.QTL("qtl", cross), 30, observed=30 * cross.phenotypes["y"])
    with pytest.warns(qp.QtlpplWarning, match=r"Pass scale=3\d"):
        Target(model)


def test_mistakes_in_the_call_are_named(cross):
    with pytest.raises(qp.InputError, match=r"inside `with pm\.Model"):
        qp.QTL("qtl", cross)
    with pm.Model():
        qp.QTL("qtl", cross)
        for name, other, options, cause in [
            ("qtl", cross, {}, "already has"),
            ("b", cross.subset(np.arange(160) > 0), {}, "share their individuals"),
            ("b", cross, {"scale": 0}, "positive"),
            ("b", cross, {"by_covariate": {"x": [np.nan, *range(159)]}}, "missing for 1"),
            ("b", cross, {"priors": {"sigma2": pm.HalfNormal.dist()}}, "no prior in this model"),
        ]:
            with pytest.raises(qp.InputError, match=cause):
                qp.QTL(name, other, **options)
