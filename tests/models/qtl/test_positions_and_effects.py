import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import qtlppl as qp
from tests.models.qtl.fakes import results_with
from tests.statistics import Z

RNG = np.random.default_rng(0)


def test_a_region_has_a_part_for_each_mode():
    positions = RNG.normal(np.where(RNG.random(4000) < 0.7, 40, 70), 3)
    parts = qp.hpd_regions(results_with([positions]))
    assert parts["locus"].nunique() == 1
    np.testing.assert_allclose(parts[["start", "end"]], [[33.6, 46.4], [65, 75]], atol=1.2)
    assert parts["share"].sum() == pytest.approx(0.955, abs=0.006)
    assert len(qp.hpd_regions(results_with([positions]), level=0.3)) == 1


def test_summaries_given_the_number_of_qtl():
    pair = RNG.random(2000) < 0.3
    idata = results_with([np.where(pair, 30, 60), np.where(pair, 90, np.nan)])
    assert qp.loci(idata, n_qtl=1)[["position", "probability"]].to_numpy().tolist() == [[60.5, 1]]
    assert qp.loci(idata, n_qtl=2)["position"].tolist() == [30.5, 90.5]
    assert qp.plot_genome(idata, n_qtl=2).get_title("left") == "y, given 2 QTL"
    with pytest.raises(qp.InputError, match="draws have 1, 2 QTL"):
        qp.loci(idata, n_qtl=3)


def test_the_joint_region_of_a_tilted_normal_is_its_ellipse():
    covariance = [[64, 1.0], [1.0, 0.04]]
    positions, effects = RNG.multivariate_normal([75, 1], covariance, 20_000).T
    region = qp.joint_region(results_with([positions], effects.reshape(4, -1, 1)), 1)
    grid = np.stack(np.meshgrid(region["position"] - 75, region["effect"] - 1, indexing="ij"), axis=-1)
    distance = (grid @ np.linalg.inv(covariance) * grid).sum(axis=-1) / stats.chi2(2).ppf(0.95)
    assert region["inside"].to_numpy()[distance < 0.75].all()
    assert not region["inside"].to_numpy()[distance > 1.3].any()


def test_correlations_between_linked_effects():
    effects = RNG.multivariate_normal([1, 1], [[1, -0.6], [-0.6, 1]], (4, 1000))
    table = qp.effect_correlations(results_with([np.full(4000, 30), np.full(4000, 60)], effects))
    assert table["additive"].item() == pytest.approx(np.corrcoef(effects.reshape(-1, 2).T)[0, 1])


@pytest.fixture(scope="module")
def with_x():
    qtl = [("1", 20, 1.5), ("X", 10, 1.0)]
    cross = qp.simulate_cross(
        "f2", 150, chromosomes={"1": 40, "X": 20}, spacing=20, qtl=qtl, missing_rate=0.3, random_seed=1
    )
    model = qp.multiple_qtl(cross, "y", "sex")
    return cross, model, qp.sample(model, 500, keep_all=True, random_seed=1, cores=1, progressbar=False)


def test_genetic_values_and_lods_match_the_genotypes_that_the_sampler_drew(with_x):
    cross, model, idata = with_x
    drawn = {name: values.to_numpy() for name, values in idata["posterior"].items()}
    genotypes = drawn["qtl_genotype"]
    values = (drawn["additive"][..., None] * (genotypes - 1) + drawn["dominance"][..., None] * (genotypes == 1)).sum(
        axis=2
    )
    table = qp.genetic_values(idata, random_seed=1)
    assert (np.abs(table["mean"] - values.mean(axis=(0, 1))) < Z * table["sd"] * np.sqrt(2 / 1000)).all()
    alone = qp.predict(idata, cross, random_seed=1).mean(("chain", "draw"))
    truth = cross.phenotypes["genetic_value"]
    assert np.std(table["mean"] - truth) < np.std(alone.to_numpy() - truth)

    design, y = np.vstack([np.ones(150), model["covariate_values"].get_value()]), cross.phenotypes["y"].to_numpy()
    mean = np.dstack([drawn["intercept"], drawn["covariate_effect"]]) @ design + values
    residual = y - np.linalg.lstsq(design.T, y)[0] @ design
    ratio = stats.norm.logpdf(y, mean, np.sqrt(drawn["sigma2"])[..., None]) - stats.norm.logpdf(
        residual, 0, residual.std()
    )
    lod, expected = qp.bayesian_lod(idata, random_seed=1), ratio.sum(axis=2) / np.log(10)
    assert abs(stats.ttest_rel(lod.to_numpy().ravel(), expected.ravel()).statistic) < Z
    assert qp.bayesian_lod(idata, genotypes="summed").mean() < lod.mean()


def test_phenotype_by_genotype_is_the_group_means_at_a_typed_marker():
    cross = qp.simulate_cross("f2", 90, chromosomes={"1": 20, "X": 20}, qtl=[("1", 10, 1)], random_seed=1)
    idata = qp.sample(qp.multiple_qtl(cross, "y", error_rate=0), 20, chains=1, random_seed=1, progressbar=False)
    male = cross.phenotypes["sex"] == "male"
    on_x = qp.phenotype_by_genotype(idata, "X", 10)
    assert on_x.index.tolist() == ["AA", "AB", "BB", "AY", "BY"]
    assert on_x.loc[["AY", "BY"], "individuals"].sum() == pytest.approx(male.sum())
    by_call = cross.phenotypes["y"][male].groupby(cross.genotypes["cXm2"]).mean()
    assert on_x.loc["BY", "mean"] - on_x.loc["AY", "mean"] == pytest.approx(by_call["BB"] - by_call["AA"])

    idata = qp.sample(qp.multiple_qtl(cross, "y", (), 1, error_rate=0), 20, chains=1, random_seed=1, progressbar=False)
    groups = cross.phenotypes["y"].groupby(cross.genotypes["c1m2"])
    table = qp.phenotype_by_genotype(idata, 1, 10)
    np.testing.assert_allclose(table[["individuals", "mean"]], groups.agg(["size", "mean"]))
    pooled = (cross.phenotypes["y"] - groups.transform("mean")).pow(2).sum() / 87
    np.testing.assert_allclose(table["standard_error"], np.sqrt(pooled / groups.size()))


def test_every_plot_of_one_panel_takes_an_axis_and_labels_it(with_x):
    cross, model, idata = with_x
    qp.check(model, idata)
    scan = qp.interval_mapping(cross, "y", permutations=50)
    plots = [
        lambda ax: qp.plot_genome(idata, scan=scan, chromosomes="X", ax=ax),
        lambda ax: qp.plot_joint(idata, 1, 20, effect="dominance", ax=ax),
        lambda ax: qp.plot_phenotype(idata, "X", ax=ax),
        lambda ax: qp.plot_count(idata, ax=ax),
        lambda ax: qp.plot_predictive(idata, ax=ax),
        lambda ax: scan.plot(ax=ax),
    ]
    for plot, ax in zip(plots, plt.subplots(len(plots))[1], strict=True):
        assert plot(ax) is ax
        assert ax.has_data()
        assert ax.get_xlabel()
        assert ax.get_ylabel()
    assert len(plt.get_fignums()) == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(("7",), "no chromosome, marker or locus '7'"), ((1, 400), "off chromosome 1"), ((1, np.nan), "off chromosome")],
)
def test_a_place_that_is_not_on_the_map_is_named(with_x, arguments, cause):
    for function in (qp.joint_region, qp.phenotype_by_genotype):
        with pytest.raises(qp.InputError, match=cause):
            function(with_x[2], *arguments)
