"""What a user gets from a mixture."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import qtlppl as qp
from benchmarks.mixtures import BINOMIAL, MULTINOMIAL, dna

QUIET = {"random_seed": 1, "cores": 1, "progressbar": False}


def test_a_saved_fit_gives_every_summary_and_a_report(sequence, tmp_path):
    y, model, idata = sequence
    qp.save(idata, tmp_path / "fit.nc")
    loaded = qp.load(tmp_path / "fit.nc")
    derived = {"largest_weight", "chance_to_stay", "theta_average", "theta_spread"}
    assert set(loaded.posterior.data_vars) == {"n_components", "n_occupied", "markov"} | derived
    pd.testing.assert_frame_equal(qp.components(loaded), qp.components(idata))
    changes = qp.change_points(loaded)
    assert ((changes["lower"] <= [50, 100]) & (changes["upper"] >= [50, 100])).all()
    assert qp.segments(loaded)["length"].sum() == len(y)
    assert qp.predictive_density(loaded, range(60))["density"].sum() == pytest.approx(1, abs=1e-3)
    assert qp.bayes_factors(loaded).loc[("dependence", "markov"), "evidence"] == "very strong"
    assert "2 components" in qp.report(loaded, tmp_path / "report.html").read_text("utf-8")
    replicates = qp.sample_posterior_predictive(model, loaded, random_seed=1).posterior_predictive["y"]
    assert replicates[..., 55:95].mean() == pytest.approx(y[50:100].mean(), abs=0.3)
    with pytest.raises(qp.InputError, match="No draw has n_components=1"):
        qp.components(loaded, 1)
    with pytest.raises(qp.InputError, match="count_and_dependence"):
        qp.loci(loaded)


def test_a_case_is_judged_given_all_the_others():
    """6 is ordinary among these counts, and strange among its neighbours."""
    y = np.random.default_rng(2).poisson(np.repeat([1, 8], 30)).astype(float)
    y[12] = 6
    model = qp.mixture(pd.Series(y, range(1900, 1960)), "poisson", None, "markov", 2, sticky=30)
    idata = qp.sample(model, **QUIET)
    checked = qp.check(model, idata, random_seed=1)
    assert checked["icpo"].idxmax() == 1912
    refit = qp.refit_without(model, idata, [1912, 1913], **QUIET).fits["without 1912, 1913"]
    assert refit.observed_data["y"].size == 58
    refit = qp.refit_without(model, idata, [1912], **QUIET).fits["without 1912"]
    rates = qp.component_draws(refit)["theta"].to_numpy()[..., 0]
    direct = stats.poisson.pmf(6, rates).mean(axis=0) @ qp.membership(refit).loc[1912]
    assert checked["cpo"].sel(observation=1912) == pytest.approx(direct, rel=0.3)


def test_vector_parameters_are_relabelled_and_all_five_found_from_one():
    y, states = qp.simulate_mixture("multinomial", MULTINOMIAL, 500, stay=0.5, trials=50, random_seed=1)
    idata = qp.sample(qp.mixture(y, "multinomial"), 150, tune=50, initvals={"n_components": 1, "markov": 0}, **QUIET)
    assert (idata.posterior["n_occupied"] == 5).mean() > 0.9
    theta = qp.component_draws(idata)["theta"]
    assert theta.std("sample").max() < 0.015
    truth = np.abs(theta.mean("sample").to_numpy()[:, None] - MULTINOMIAL).sum(axis=2).argmin(axis=1)
    assert (truth[qp.membership(idata).to_numpy().argmax(axis=1)] == states).mean() > 0.9
    assert np.diag(qp.transition_matrix(idata)).min() > 0.35


def test_dna_is_segmented_from_one_component():
    text, states = dna(40_000)
    model = qp.mixture({"left": text[:15_000], "right": text[15_000:]}, "categorical", None, "markov", sticky=1000)
    idata = qp.sample(model, 100, tune=200, chains=1, initvals={"n_components": 1}, **QUIET)
    assert (qp.membership(idata).to_numpy().argmax(axis=1) == states).mean() > 0.9
    assert qp.segments(idata).groupby("sequence", observed=True)["end"].max().tolist() == [14_999, 24_999]


@pytest.mark.proof
def test_chains_from_one_and_ten_components_agree():
    """The benchmark has all twelve designs."""
    trials = 50
    y = qp.simulate_mixture("binomial", BINOMIAL, 120, stay=0.75, trials=trials, random_seed=1)[0]
    starts = [{"n_components": count, "markov": 0} for count in (1, 10, 1, 10)]
    idata = qp.sample(qp.mixture(y, "binomial", trials), initvals=starts, **QUIET)
    assert qp.convergence(idata)
    assert idata.posterior["markov"].mean() > 0.99


@pytest.mark.proof
def test_the_real_data_converge_with_defaults(shared):
    tacks, quakes, galaxies = (
        pd.read_csv(shared / f"data/mixtures/{n}.csv") for n in ("thumbtacks", "earthquakes", "galaxy")
    )
    for model in (
        qp.mixture(tacks["up"], "binomial", tacks["trials"]),
        qp.mixture(quakes.set_index("year"), "poisson"),
        qp.mixture(galaxies, "normal", dependence="independent"),
    ):
        assert qp.convergence(qp.sample(model, **QUIET))
    with pytest.warns(qp.QtlpplWarning, match="sorted"):
        qp.mixture(galaxies, "normal")


def test_units_and_origin_do_not_matter():
    y = qp.simulate_mixture("normal", [[0, 1], [6, 1]], 60, random_seed=1)[0]
    fits = [qp.sample(qp.mixture(x, "normal", None, "independent"), 500, **QUIET) for x in (y, 1e9 + y / 100)]
    assert (
        qp.compare_fits(dict(zip("ab", fits, strict=True))).table.loc[["n_components", "n_occupied"], "changed"].sum()
        == 0
    )
    near, far = (qp.components(fit, 2)["mean"].unstack() for fit in fits)
    np.testing.assert_allclose((far["mean"] - 1e9) * 100, near["mean"], atol=0.1)


def test_it_is_a_plain_pymc_model(sequence):
    model = qp.mixture(sequence[0], "poisson", max_components=3)
    prior = pm.sample_prior_predictive(200, model, random_seed=1).prior
    assert (prior["state"].max("position") < prior["n_components"]).all()
    assert "transition" in pm.model_to_graphviz(model).source
    idata = pm.sample(100, tune=50, chains=2, cores=2, mp_ctx="spawn", model=model, random_seed=1, progressbar=False)
    assert "split_merge_acceptance" in idata.sample_stats
    assert qp.segments(idata)["component"].tolist() == [0, 1, 0]
    assert list(qp.prior_sensitivity(model, draws=100, chains=1, **QUIET).fits)[-1] == "vaguer components"
