import tracemalloc

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import qtlppl as qp
from qtlppl.locus.summaries.fit import Fit
from tests.models.qtl.enumeration import joint_genotypes
from tests.statistics import Z, standard_error


def sample(model, draws=1000, **arguments):
    return qp.sample(model, draws, **{"random_seed": 1, "cores": 1, "progressbar": False} | arguments)


@pytest.fixture(scope="module")
def small():
    markers = pd.DataFrame({"chromosome": "1", "position": [0.0, 40]}, index=["a", "b"])
    cross = qp.simulate_cross("f2", 25, markers=markers, qtl=[(1, 15, 1.2)], missing_rate=0.3, random_seed=2)
    cross = cross.with_phenotypes(x=np.linspace(-1, 1, 25))
    model = qp.multiple_qtl(cross, "y", "x", max_qtl=2, step=10, error_rate=0.01)
    return cross, model, sample(model, 2000)


def brute_force_density(cross, idata, rows):
    """Of these individuals' traits in each draw, by listing their genotypes."""
    fit = Fit(idata)
    joint, known = joint_genotypes(cross, fit.grid, 0.01), {}
    draws = {name: values.to_numpy().reshape(fit.size, -1) for name, values in fit.draws.items()}
    y, x = cross.phenotypes[["y", "x"]].to_numpy()[rows].T
    densities = np.empty((fit.size, len(y)))
    for s, count in enumerate(draws["n_qtl"][:, 0]):
        loci = tuple(draws["locus_index"][s, :count])
        genotypes, chances = known[loci] = known.get(loci) or joint(loci)
        values = (genotypes - 1) @ draws["additive"][s, :count] + (genotypes == 1) @ draws["dominance"][s, :count]
        residual = (y - draws["intercept"][s] - draws["covariate_effect"][s] * x)[:, None] - values
        variance = draws["sigma2"][s]
        densities[s] = (chances[rows] * np.exp(-(residual**2) / (2 * variance))).sum(axis=1) / np.sqrt(
            2 * np.pi * variance
        )
    return densities.reshape(*fit.shape, -1)


def test_cpo_matches_exact_refits(small):
    cross, model, idata = small
    checked = qp.check(model, idata, random_seed=1).to_dataframe()
    likelihood = np.exp(idata["log_likelihood"]["y"].to_numpy())
    order = checked["icpo"].to_numpy().argsort()
    for row in order[[0, 12, -3, -2, -1]]:
        refit = qp.refit_without(
            model, idata, checked.index[row], draws=1500, random_seed=2, cores=1, progressbar=False
        )
        exact = brute_force_density(cross, list(refit.fits.values())[1], [row])[..., 0]
        cpo = checked["cpo"].iloc[row]
        error = np.hypot(standard_error(exact), cpo**2 * standard_error(1 / likelihood[..., row]))
        assert abs(cpo - exact.mean()) < Z * error < 0.25 * cpo
    # The test can tell CPO from PPO.
    assert checked["ppo"].iloc[row] - exact.mean() > Z * error


def test_every_measure_follows_its_definition(small):
    cross, model, idata = small
    checked = qp.check(model, idata, random_seed=1)
    density = brute_force_density(cross, idata, slice(None))
    np.testing.assert_allclose(np.exp(idata["log_likelihood"]["y"]), density, rtol=1e-5)
    density = density.reshape(-1, 25)
    weights = 1 / density / (1 / density).sum(axis=0)
    np.testing.assert_allclose(checked["ppo"], density.mean(axis=0), rtol=1e-5)
    np.testing.assert_allclose(checked["icpo"] * checked["cpo"], 1)
    np.testing.assert_allclose(checked["weight_variance"], weights.var(axis=0), rtol=1e-3)
    np.testing.assert_allclose(
        checked["influence"], -np.log(checked["cpo"].to_numpy() / density).mean(axis=0), atol=1e-5
    )
    assert checked["individual"].to_numpy().tolist() == cross.phenotypes.index.tolist()


def test_without_qtl_the_residuals_are_those_of_least_squares(small):
    cross = small[0]
    model = qp.multiple_qtl(cross, "y", "x", n_qtl=0)
    idata = sample(model, 250, chains=2)
    checked = qp.check(model, idata, random_seed=1)
    design, y = np.c_[np.ones(25), cross.phenotypes["x"]], cross.phenotypes["y"].to_numpy()
    draws = idata["posterior"]
    residuals = y - np.c_[draws["intercept"].values.ravel(), draws["covariate_effect"].values.ravel()] @ design.T
    scale = np.sqrt(draws["sigma2"].values.reshape(-1, 1) * (1 - np.diag(design @ np.linalg.pinv(design))))
    np.testing.assert_allclose(checked["residual"], residuals.mean(axis=0), atol=1e-9)
    np.testing.assert_allclose(checked["studentized_residual"], (residuals / scale).mean(axis=0), atol=1e-9)


def test_arviz_compares_models_and_prefers_the_one_with_qtl(example):
    cross, model, idata = example
    null = qp.multiple_qtl(cross, "weight", "sex", n_qtl=0)
    fits = {"null": qp.log_likelihood(null, sample(null, 250)), "qtl": idata.isel(draw=slice(0, 250))}
    checked = qp.check(model, fits["qtl"], random_seed=1)
    assert az.compare(fits).index[0] == "qtl"
    loo = az.loo(fits["qtl"])
    assert (loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo) == pytest.approx(
        np.log(checked["cpo"]).sum().item(), abs=0.1
    )
    assert qp.predictive_checks(fits["qtl"])["p_value"].between(0.01, 0.99).all()


def test_a_planted_outlier_is_flagged_and_its_removal_shows():
    cross = qp.simulate_cross("bc", 80, chromosomes=[60, 60], qtl=[(2, 20, 1.6)], random_seed=3)
    cross = cross.with_phenotypes(y=cross.phenotypes["y"] + 25 * (np.arange(80) == 6), pen=list("ab") * 40)
    model = qp.multiple_qtl(cross, "y", "pen", max_qtl=1, family="normal")  # a close pair could explain the outlier
    idata = sample(model)
    checked = qp.check(None, idata, random_seed=1)
    assert checked["individual"][checked["flagged"]].to_numpy().tolist() == ["7"]
    assert qp.predictive_checks(idata).loc["kurtosis", "p_value"] < 0.01
    assert [text.get_text() for text in qp.plot_check(checked).axes[3].texts] == ["7"]
    refit = qp.refit_without(model, idata, random_seed=1, cores=1, progressbar=False)
    assert refit.fits["without 7"]["observed_data"]["y"].size == 79
    assert "sigma2" in refit.changed
    assert "depend on those individuals" in refit.verdict


@pytest.mark.parametrize("family", ["skew_t", "warped"])
def test_a_family_that_absorbs_an_outlier_still_flags_it(family):
    cross = qp.simulate_cross("bc", 80, chromosomes=[60, 60], qtl=[(2, 20, 1.6)], random_seed=3)
    y = cross.phenotypes["y"]
    checked = qp.check(
        None, sample(qp.multiple_qtl(cross, y + 2500 * (np.arange(80) == 6), family=family)), random_seed=1
    )
    assert checked["individual"][checked["flagged"]].to_numpy().tolist() == ["7"]
    assert float(checked["fitted"].mean()) == pytest.approx(y.mean(), abs=0.4)


def test_memory_does_not_grow_with_the_number_of_genotype_combinations():
    cross, peaks = qp.simulate_cross("f2", 40, chromosomes=[100, 100], random_seed=1), []
    for count in (2, 2, 30):  # the first warms up; 3**30 is 2e14
        model = qp.multiple_qtl(cross, "y", n_qtl=count)
        idata = sample(model, 100, tune=10, chains=1)
        tracemalloc.start()
        assert np.isfinite(qp.check(model, idata)["icpo"]).all()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 15 * peaks[1]


def test_replicates_have_the_mean_and_spread_of_the_model(example):
    cross, model, idata = example[0], example[1], example[2].copy()
    qp.check(model, idata, random_seed=1)
    male = (cross.phenotypes["sex"] == "male").to_numpy()
    posterior = idata["posterior"]
    fixed = posterior["intercept"].to_numpy()[..., None] + posterior["covariate_effect"].to_numpy() * male
    expected = fixed + qp.predict(idata, cross, random_seed=2).to_numpy()
    replicates = idata["posterior_predictive"]["y"].to_numpy()
    gaps = (replicates - expected).reshape(4000, -1)
    assert np.abs(stats.ttest_1samp(gaps, 0).statistic).max() < Z
    spread = (replicates.var(axis=2) - expected.var(axis=2) - posterior["sigma2"].to_numpy() * 249 / 250).ravel()
    assert abs(stats.ttest_1samp(spread, 0).statistic) < Z


def test_what_cannot_be_checked_is_named(example, small):
    cross, model, idata = example
    with pytest.raises(qp.InputError, match="not sampled from this model"):
        qp.check(small[1], idata)
    with pytest.raises(qp.InputError, match="at least 100 draws"):
        qp.check(model, idata.isel(draw=slice(0, 5)))
    with pytest.raises(qp.InputError, match=r"qp\.check"):
        qp.predictive_checks(idata)
    with pytest.raises(qp.InputError, match="no fitted individual '0'"):
        qp.refit_without(model, idata, [0])
    with model:
        bare = pm.sample(100, tune=10, chains=1, progressbar=False, compute_convergence_checks=False)
    with pytest.raises(qp.InputError, match="Pass the model"):
        qp.check(None, bare)
    assert qp.check(model, bare).sizes == {"individual": len(cross.phenotypes)}
