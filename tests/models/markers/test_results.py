"""What the marker regressions find, and that the package's diagnostics work on them."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import qtlppl as qp
from tests.models.markers.designs import BRAAK_EFFECTS, BRAAK_POSITIONS, barley, braak_cross

QUICK = {"random_seed": 1, "cores": 1, "progressbar": False}


@pytest.mark.proof
def test_the_design_of_ter_braak():
    cross = braak_cross()
    model = qp.marker_shrinkage(cross, "y")
    count = len(model.coords["column"])
    starts = [{"log_marker_variance": np.full(count, v), "marker_score": np.ones(count)} for v in (-3000, -20, 0, 5.0)]
    idata = qp.sample(model, initvals=starts, keep_all=True, **QUICK)
    assert qp.convergence(idata).converged
    log_variance = idata["posterior"]["log_marker_variance"].to_numpy()
    assert np.isfinite(log_variance).all()
    assert np.median(log_variance) < -500  # where the variance itself is nearly lost
    assert np.isfinite(model.compile_logp()(model.initial_point() | {"log_marker_variance": log_variance[0, -1]}))

    largest = qp.marker_windows(idata).nlargest(3, "variance_explained")
    np.testing.assert_allclose(largest["position"], BRAAK_POSITIONS[:3], atol=5)
    assert (largest["effect_lower"] > 0).all()
    np.testing.assert_allclose(largest["effect"], BRAAK_EFFECTS[:3], atol=4.5 * 2 * np.sqrt(10 / 200))
    effects = qp.marker_effects(idata)
    null = effects[np.abs(effects["position"].to_numpy()[:, None] - BRAAK_POSITIONS).min(axis=1) > 30]
    assert null[["effect", "effect_lower", "effect_upper"]].abs().median().max() < 0.01
    assert qp.one_qtl_posterior(idata, 1, 75, 225).query("credible")["position"].between(140, 160).all()


def test_the_one_qtl_posterior_is_a6():
    cross = qp.simulate_cross("bc", 60, chromosomes=[60], qtl=[(1, 30, 0.9)], random_seed=1)
    codes, y = pd.DataFrame(2.0 * cross.calls - 3), cross.phenotypes["y"].to_numpy()
    fixed = {"sigma2": pm.InverseGamma.dist(1e8, 0.8e8)}
    found = qp.one_qtl_posterior(qp.sample(qp.marker_shrinkage(codes, y, priors=fixed), 50, **QUICK), variance=10)
    x = (codes - codes.mean()).to_numpy()
    f, estimate = (x**2).sum(axis=0) / 0.8, y @ x / (x**2).sum(axis=0)
    a6 = (1 + 10 * f) ** -0.5 * np.exp(0.5 * estimate**2 * f**2 * 10 / (1 + 10 * f))
    np.testing.assert_allclose(found["probability"], a6 / a6.sum(), atol=1e-4)
    assert found.query("credible")["probability"].sum() >= 0.95


@pytest.mark.parametrize(("trait", "least"), [("hddate", 2), ("yield", 1)])
@pytest.mark.proof
def test_three_models_agree_on_barley(shared, trait, least):
    cross, plots = barley(shared / "data" / "lines")
    with pytest.warns(qp.QtlpplWarning) as caught:
        model = qp.replicated_lines(cross, plots, trait, "gen", covariates="env")
    assert all(
        name in " ".join(str(warning.message) for warning in caught) for name in ("Steptoe", "Morex", "SM8", "SM9")
    )
    lines = qp.sample(model, **QUICK)
    averages = qp.line_means(lines)["average"].rename_axis("individual")
    shrunk, qtl = (qp.sample(build(cross, averages), **QUICK) for build in (qp.marker_shrinkage, qp.multiple_qtl))
    assert qp.convergence(lines).converged
    assert qp.convergence(shrunk).converged
    tables = [qp.marker_windows(lines), qp.marker_windows(shrunk), qp.loci(qtl).rename(columns={"additive": "effect"})]
    for own in tables:
        main = own.query("variance_explained > 0.1 and probability > 0.9")
        assert len(main) >= least
        for row, other in ((row, other) for row in main.itertuples() for other in tables):
            near = other[(other["chromosome"] == row.chromosome) & ((other["position"] - row.position).abs() <= 15)]
            assert (np.sign(near.query("probability > 0.9")["effect"]) == np.sign(row.effect)).any()


def shrinkage_of_an_f2():
    cross = qp.example_cross()
    return cross, qp.marker_shrinkage(cross, "weight", covariates="sex"), "7"


def lines_with_pairs():
    cross, plots = qp.example_lines()
    return (
        cross,
        qp.replicated_lines(cross, plots, "yield", covariates="site", interactions=["c1m3", "c3m7", "c4m1"]),
        "7",
    )


@pytest.mark.parametrize("build", [shrinkage_of_an_f2, lines_with_pairs])
def test_the_diagnostics_work_from_a_saved_file(build, tmp_path):
    cross, model, case = build()
    idata = qp.sample(model, 500, **QUICK)
    qp.save(idata, tmp_path / "fit.nc")
    saved = qp.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(qp.marker_effects(saved), qp.marker_effects(idata))
    assert qp.convergence(saved).converged
    checked = qp.check(None, saved, random_seed=1)
    assert checked["studentized_residual"].std().item() == pytest.approx(1, abs=0.15)
    predictive = qp.sample_posterior_predictive(model, idata, random_seed=1)["posterior_predictive"]["y"]
    assert np.corrcoef(predictive.mean(("chain", "draw")), checked["fitted"])[0, 1] > 0.99
    assert "more likely than not: chromosome 1 at" in qp.report(saved, tmp_path / "page.html").read_text("utf-8")
    assert qp.refit_without(model, idata, [case], draws=500, **QUICK).changed == []
    assert len(qp.prior_sensitivity(model, idata=idata, draws=100, chains=2, **QUICK).fits) > 2
    with pytest.raises(qp.InputError, match="marker_windows"):
        qp.loci(saved)

    values = qp.predict(saved, cross).to_numpy()
    noise = idata["posterior"]["sigma2" if "sigma2" in idata["posterior"] else "tau2"].to_numpy()
    np.testing.assert_allclose(values.var(axis=2) / (values.var(axis=2) + noise), idata["posterior"]["heritability"])


def test_new_individuals_are_predicted_from_fewer_markers():
    design = {"chromosomes": [60, 60], "spacing": 5, "qtl": [(1, 20, 1, 0.8), (2, 40, -1, 0)]}
    old, new = (qp.simulate_cross("f2", 300, **design, random_seed=seed) for seed in (1, 2))
    idata = qp.sample(qp.marker_shrinkage(old, "y"), 200, **QUICK)
    predicted = qp.predict(idata, new.drop_markers(["c1m5", "c2m1"])).mean(("chain", "draw"))
    assert np.corrcoef(predicted, new.phenotypes["genetic_value"])[0, 1] > 0.93
    assert qp.marker_windows(idata).nlargest(1, "dominance")["chromosome"].item() == "1"


@pytest.mark.parametrize("build", [shrinkage_of_an_f2, lines_with_pairs])
def test_a_bare_pm_sample_uses_our_steps_on_any_number_of_cores(build):
    model = build()[1]
    one, two = (
        pm.sample(30, tune=10, chains=2, model=model, compute_convergence_checks=False, **QUICK | {"cores": cores})
        for cores in (1, 2)
    )
    assert "swap_acceptance" in one["sample_stats"]
    pd.testing.assert_frame_equal(qp.marker_effects(one), qp.marker_effects(two))


def test_the_stock_predictive_is_loud_without_the_variances():
    model = shrinkage_of_an_f2()[1]
    idata = qp.sample(model, 20, **QUICK)
    with pytest.raises(qp.InputError, match="sample_posterior_predictive"):
        pm.sample_posterior_predictive(idata, model=model, progressbar=False)
    with pytest.raises(qp.InputError, match="no discrete hypotheses"):
        qp.bayes_factors(idata)
