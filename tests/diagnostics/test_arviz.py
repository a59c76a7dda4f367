"""Stock ArviZ sees the loci, the mixtures and the priors, under both of its generations."""

import logging
import zipfile
from pathlib import Path

import arviz as az
import numpy as np
import pymc as pm
import pytest
from pymc.stats import convergence
from scipy import stats

import qtlppl as qp
from qtlppl.groups import from_groups, groups_of
from qtlppl.inference.traces import with_traces
from tests.models.qtl.fakes import results_with

KEPT = Path(__file__).parents[1] / "io"
psense = getattr(az, "psense", None) or az.psens


def test_the_series_agree_with_the_table_of_loci(example):
    idata = example[2]
    posterior, table = idata["posterior"], qp.loci(idata)
    assert list(posterior["locus"].values) == [f"{row.chromosome}:{row.position:.0f}" for row in table.itertuples()]
    over = ("chain", "draw")
    np.testing.assert_allclose(posterior["locus_present"].mean(over), table["probability"])
    np.testing.assert_allclose(posterior["locus_position"].median(over), table["position"], atol=1)
    for effect in ("additive", "dominance"):
        np.testing.assert_allclose(posterior[f"locus_{effect}"].mean(over), table[effect] * table["probability"])
    on_each = qp.qtl_draws(idata).groupby("chromosome").size() / posterior["n_qtl"].size
    np.testing.assert_allclose(posterior["n_qtl_by_chromosome"].mean(over).sel(chromosome=list(on_each.index)), on_each)
    assert (posterior["n_qtl_by_chromosome"].sum("chromosome") == posterior["n_qtl"]).all()


def test_a_draw_without_the_locus_has_no_effect_and_borrows_a_position_from_its_own_chain():
    track = np.repeat([30.5, 32.5, 34.5, np.nan], 100)
    track[::5] = np.nan
    posterior = with_traces(results_with([track], additive=2.0))["posterior"].isel(locus=0)
    present = np.isfinite(track).reshape(4, 100)
    np.testing.assert_array_equal(posterior["locus_present"], present)
    np.testing.assert_array_equal(posterior["locus_additive"], 2.0 * present)
    cells = [set(np.floor(chain)) for chain in posterior["locus_position"].values]
    assert cells == [{30}, {32}, {34}, {30, 32, 34}]


def test_chains_that_disagree_only_on_an_effect_have_not_converged():
    rng = np.random.default_rng(0)
    groups = groups_of(results_with([rng.normal(60, 3, 4000)]))
    groups["qtl"]["additive"] += rng.normal(0, 0.1, (4, 1000, 1))
    assert qp.convergence(from_groups(groups))
    groups["qtl"]["additive"][0] += 0.2
    assert "disagree on additive at 1:60" in qp.convergence(from_groups(groups)).verdict


@pytest.mark.parametrize(
    ("fixture", "names"),
    [
        ("example", ["locus_present", "locus_position", "locus_additive", "n_qtl_by_chromosome"]),
        ("growth", ["locus_position", "locus_additive_midpoint"]),
        ("sibs", ["locus_position", "locus_additive", "locus_frequency"]),
        ("sequence", ["largest_weight", "chance_to_stay", "theta_average", "theta_spread"]),
    ],
)
def test_summaries_and_plots(fixture, names, request):
    idata = request.getfixturevalue(fixture)[2]
    assert all(np.isfinite(series).all() for series in idata["posterior"].values())
    assert az.summary(idata, var_names=names)["r_hat"].astype(float).max() < 1.2
    first = {"locus": idata["posterior"]["locus"].values[:1]} if "locus_position" in names else {}
    for plot in (az.plot_trace, az.plot_rank, az.plot_ess, az.plot_forest):
        assert plot(idata, var_names=names[:2], coords=first) is not None


def test_a_clustering_has_its_doubtful_pairs():
    idata = qp.sample(qp.dp_mixture([0.0, 0.3, 1.4, 2.9, 3.0]), 300, random_seed=1, cores=1, progressbar=False)
    chances, together = qp.coclustering(idata), idata["posterior"]["together"].mean(("chain", "draw")).to_series()
    assert len(together) >= 3
    for pair, chance in together.items():
        assert chance == pytest.approx(chances.loc[tuple(map(int, pair.split(" with ")))])
    assert len(az.summary(idata, var_names=["together", "largest_cluster"])) == len(together) + 1


@pytest.mark.parametrize(
    ("file", "gained"),
    [
        ("format_1.nc", "locus_additive"),
        ("format_2.nc", "locus_position"),
        ("functional_qtl.nc", "n_qtl_by_chromosome"),
        ("pedigree_qtl.nc", "n_qtl_by_chromosome"),
        ("mixture.nc", "theta_average"),
        ("nested_dp.nc", "largest_cluster"),
    ],
)
def test_older_files_gain_the_series(file, gained, tmp_path):
    with zipfile.ZipFile(KEPT / "format_2_models.zip") as kept:
        idata = qp.load(KEPT / file if file.startswith("format") else kept.extract(file, tmp_path))
    assert np.isfinite(idata["posterior"][gained]).all()


def test_a_name_of_the_users_own_is_left_alone():
    cross = qp.simulate_cross("bc", 60, chromosomes=[40], qtl=[(1, 20, 3.0)], random_seed=1)
    with pm.Model() as model:
        own = pm.Normal("g_locus_position", 100, 1)
        pm.Normal("y", own - 100 + qp.QTL("g", cross), 1, observed=cross.phenotypes["y"].to_numpy())
    posterior = qp.sample(model, 30, tune=30, chains=1, random_seed=1, progressbar=False)["posterior"]
    assert posterior["g_locus_position"].dims == ("chain", "draw")
    assert posterior["g_locus_additive"].dims == ("chain", "draw", "g_locus")


def test_a_bare_sample_is_judged_by_our_verdict_and_other_models_by_pymc(example, caplog, monkeypatch):
    judged, stock = [], convergence.run_convergence_checks
    monkeypatch.setattr(convergence, "run_convergence_checks", lambda *given: judged.append(given[1]) or stock(*given))
    model, quick = example[1], {"cores": 1, "chains": 4, "random_seed": 1, "progressbar": False}
    with caplog.at_level(logging.INFO):
        bare = pm.sample(400, tune=200, model=model, **quick)
        assert not [record for record in caplog.records if record.name == "pymc.stats.convergence"]
        pm.sample(20, tune=20, model=model, **quick)
        assert "Too few effective draws" in caplog.text
    assert not judged
    assert "qtl_genotype" in bare["posterior"]
    tidied = qp.tidy(model, bare)
    assert set(tidied["posterior"]) == set(example[2]["posterior"])
    assert qp.loci(tidied).equals(qp.loci(bare))
    with pm.Model() as other:
        pm.Poisson("x", 3)
        pm.sample(5, tune=5, **quick)
    assert judged == [other]


def test_the_log_prior_is_the_slope_of_a_normalised_power():
    """A Normal to the power α is a Normal with 1/α of the variance, for however many QTL."""
    cross = qp.simulate_cross("bc", 60, chromosomes=[40], qtl=[(1, 20, 1.0)], random_seed=1)
    priors = {"additive": pm.Normal.dist(0, 0.7), "n_qtl": pm.Poisson.dist(2), "sigma2": pm.Gamma.dist(2, 3)}
    idata = qp.sample(qp.multiple_qtl(cross, "y", priors=priors), 50, chains=1, random_seed=1, progressbar=False)
    found, draws, posterior = (
        qp.log_prior(None, idata, extend_inferencedata=False),
        qp.qtl_draws(idata),
        idata.posterior,
    )
    stronger = stats.norm.logpdf(draws["additive"], 0, 0.7 / np.sqrt(1.0001)) - stats.norm.logpdf(
        draws["additive"], 0, 0.7
    )
    expected = np.bincount(draws["draw"], stronger / 0.0001, 50)
    assert (np.abs(found["additive"][0] - expected) <= 0.02 * posterior["n_qtl"][0]).all()
    np.testing.assert_allclose(found["n_qtl"], stats.poisson.logpmf(posterior["n_qtl"], 2), atol=1e-5)
    np.testing.assert_allclose(found["sigma2"], stats.gamma.logpdf(posterior["sigma2"], 2, scale=1 / 3), atol=1e-5)


def test_power_scaling_finds_a_prior_that_fights_the_data(example):
    cross, _, vague = example
    model = qp.multiple_qtl(cross, "weight", "sex", priors={"covariate_effect": pm.Normal.dist(0, 0.2)})
    fighting = qp.sample(model, 300, random_seed=1, cores=1, progressbar=False)
    scores = [psense(qp.log_prior(None, fit))["covariate_effect"].item() for fit in (vague.copy(), fighting)]
    assert scores[0] < 0.05 < scores[1]


@pytest.mark.parametrize(
    ("fixture", "judged"),
    [("growth", {"additive", "curve_covariance"}), ("sibs", {"frequency", "polygenic_sd"}), ("sequence", {"markov"})],
)
def test_other_models_have_a_log_prior(fixture, judged, request):
    found = qp.log_prior(None, request.getfixturevalue(fixture)[2], extend_inferencedata=False)
    assert judged <= set(found)
    assert all(np.isfinite(series).all() for series in found.values())


def test_the_log_prior_has_mixtures_and_no_latent_variables():
    cross = qp.simulate_cross("bc", 30, chromosomes=[20], qtl=[(1, 10, 2.0)], random_seed=1)
    idata = qp.sample(qp.multiple_qtl(cross, "y"), 5, tune=5, chains=1, progressbar=False)
    slab = qp.multiple_qtl(cross, "y", priors={"additive": pm.NormalMixture.dist([0.5, 0.5], [0, 0], [0.1, 2])})
    assert "additive" in qp.log_prior(slab, idata, extend_inferencedata=False)
    model = qp.marker_shrinkage(cross, "y")
    everything = qp.sample(model, 5, tune=5, chains=1, keep_all=True, progressbar=False)
    assert set(qp.log_prior(model, everything, extend_inferencedata=False)) == {"intercept", "sigma2"}
