"""What a user gets from `dp_mixture` and `nested_dp`."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special, stats

import qtlppl as qp
from benchmarks.clustering import DISTRIBUTIONS, NESTED_BASE, rand_index, samples_from
from qtlppl.models.mixtures.dirichlet.moves.loss import least_loss
from tests.models.dirichlet.test_exactness import labels_of, partitions

QUIET = {"random_seed": 1, "cores": 1, "progressbar": False}


@pytest.mark.proof
def test_the_four_distributions_are_found_from_either_start():
    kinds = np.arange(40) % 4
    groups = samples_from(DISTRIBUTIONS, kinds, [100] * 40, 1)
    starts = [{"cluster": np.zeros(40, int)}, {"cluster": np.arange(40)}]
    idata = qp.sample(qp.nested_dp(groups, base=NESTED_BASE), 200, tune=100, chains=2, initvals=starts, **QUIET)
    for chain in (0, 1):
        for rule in ("vi", "binder", "threshold"):
            assert rand_index(qp.partition(idata.sel(chain=[chain]), rule), kinds) == 1
    densities, labels = qp.predictive_density(idata), qp.partition(idata)
    for kind, parts in enumerate(DISTRIBUTIONS):
        curve = densities.loc[labels.iloc[kind]]
        truth = sum(weight * stats.norm.pdf(curve.index, mean, np.sqrt(variance)) for weight, mean, variance in parts)
        assert np.abs(curve["density"] - truth).sum() / truth.sum() < 0.12
    assert rand_index(qp.moment_kmeans(groups, random_seed=1).labels, kinds) > 0.6


def test_saved_fits_give_every_summary_and_a_report(nested, tmp_path):
    rng = np.random.default_rng(1)
    table = pd.DataFrame(
        rng.normal(size=(40, 3)) + 8 * (np.arange(40) % 2)[:, None], [f"r{k}" for k in range(40)], list("abc")
    )
    plain = qp.sample(qp.dp_mixture(table, pm.Gamma.dist(2, 2)), 100, **QUIET)
    for idata in (nested[2], plain):
        qp.save(idata, tmp_path / "fit.nc")
        loaded = qp.load(tmp_path / "fit.nc")
        assert qp.partition(loaded).tolist() == qp.partition(idata).tolist()
        page = qp.report(loaded, tmp_path / "report.html").read_text("utf-8")
        assert "2 clusters" in page
        assert "not checked" not in page
    assert qp.coclustering(plain, ["r0", "r2", "r1"]).round().to_numpy()[0].tolist() == [1, 1, 0]
    assert qp.predictive_density(plain, [[0, 0, 0], [0, 8, 0]])["density"].is_monotonic_decreasing


def test_they_are_plain_pymc_models(nested):
    model = qp.nested_dp(nested[0], pm.Gamma.dist(2, 2))
    assert pm.sample_prior_predictive(20, model, random_seed=1).prior["n_clusters"].max() > 1
    assert "component" in pm.model_to_graphviz(model).source
    idata = pm.sample(100, tune=50, chains=1, model=model, random_seed=1, progressbar=False)
    assert "cluster_split_merge_acceptance" in idata.sample_stats
    assert qp.partition(idata).tolist() == [0, 0, 0, 1, 1]
    assert {"original", "fewer clusters"} < set(qp.prior_sensitivity(model, draws=50, chains=1, **QUIET).fits)
    assert qp.refit_without(model, idata, [3], draws=50, **QUIET).fits["without 3"].observed_data["y"].size == 399


@pytest.mark.parametrize("loss", ["vi", "binder"])
def test_the_point_partition_has_the_least_loss(loss):
    def cost(labels):
        sizes = np.bincount(labels)
        return (special.xlogy(sizes, sizes) if loss == "vi" else sizes**2).sum()

    rng, every = np.random.default_rng(1), [labels_of(blocks) for blocks in partitions(tuple(range(6)))]
    draws = np.where(rng.random((30, 6)) < 0.35, rng.integers(4, size=(30, 6)), [0, 0, 1, 1, 1, 2])
    losses = [
        cost(labels) - 2 * np.mean([cost(4 * labels + draw) for draw in draws])
        for labels in [least_loss(draws, loss), *every]
    ]
    assert losses[0] == pytest.approx(min(losses[1:]))


def test_untidy_groups():
    long = pd.DataFrame({"gene": list("aabbbcd"), "value": [1, 2, 1.5, np.nan, 3, 9, np.nan]})
    with pytest.warns(qp.QtlpplWarning, match="2 missing values|empty group d"):
        model = qp.nested_dp(long.groupby("gene")["value"])
    assert qp.partition(qp.sample(model, 50, chains=1, **QUIET)).index.tolist() == ["a", "b", "c"]
    for groups, message in [
        ({"a": [1, 2]}, "two or more groups"),
        ({"a": [1], "b": ["x"]}, "group 'b'"),
        ({"a": [1], "b": 1}, "the same"),
    ]:
        with pytest.raises(qp.InputError, match=message):
            qp.nested_dp(groups)
    with pytest.raises(qp.InputError, match="beta must be a positive"):
        qp.nested_dp({"a": [1], "b": [2]}, beta=0)
