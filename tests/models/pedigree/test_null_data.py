"""A pedigree's model of data without QTL."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import qtlppl as qp
from qtlppl.inference.schema import draws_of
from qtlppl.inference.spec import spec_of
from qtlppl.models.pedigree.fit import PedigreeFit
from qtlppl.models.pedigree.summaries import values_of
from qtlppl.models.pedigree.values import polygenic_trait
from tests.statistics import assert_means


def trait_of(model):
    return pd.Series(model["trait_values"].get_value(), model.coords["individual"])


def test_polygenes_take_the_place_of_the_qtl(sibs):
    pedigree, _, idata = sibs
    values, draws, rng = values_of(PedigreeFit(idata)), draws_of(idata), np.random.default_rng(1)
    traits = pd.DataFrame([polygenic_trait(values, draws, rng) for _ in range(60)], columns=values.trait.index).T
    dams, real = pedigree.parents["dam"].reindex(traits.index), values.trait
    truth = pedigree.phenotypes["genetic_value"].reindex(traits.index)
    segregation = truth - truth.groupby(dams).transform("mean")
    series = {"QTL": traits.corrwith(segregation), "mean": traits.mean()}
    assert real.corr(segregation) > 0.3
    assert_means(series, {"QTL": 0, "mean": real.mean()})
    assert abs(series["QTL"].mean()) < 0.1
    assert traits.var().mean() == pytest.approx(real.var(), rel=0.15)
    # The QTL is all that made relatives alike. Noise would leave 7 of 127 parts of the variance between the sibships.
    between = traits.groupby(dams).transform("mean").var() / traits.var()
    assert between.mean() > 0.15


def test_the_model_keeps_its_priors_and_its_missing_values(sibs):
    _, model, idata = sibs
    null = spec_of(model).without_qtl(model, idata, np.random.default_rng(1))
    assert trait_of(null).index.equals(trait_of(model).index)
    assert not np.isin(trait_of(null), trait_of(model)).any()
    for key in ("additive", "intercept", "sigma2", "polygenic_sd"):
        one, other = (pm.logp(qp.default_priors(own)[key], 0.7).eval(mode="FAST_COMPILE") for own in (model, null))
        assert one == other


def test_without_polygenes_only_full_sibs_trade_their_traits_and_covariates(sibs):
    pedigree = sibs[0].with_phenotypes(x=np.random.default_rng(1).normal(size=len(sibs[0].parents)))
    model = qp.pedigree_qtl(pedigree, "y", "x", polygenic=False)
    null = spec_of(model).without_qtl(model, sibs[2], np.random.default_rng(1))
    before, after = trait_of(model), trait_of(null)
    source = pd.Series(before.index, before.to_numpy())[after.to_numpy()].to_numpy()
    parents, moved = pedigree.parents[["sire", "dam"]].fillna(""), source != after.index
    np.testing.assert_array_equal(parents.loc[source], parents.loc[after.index])
    np.testing.assert_array_equal(null["covariate_values"].get_value()[0], pedigree.phenotypes["x"][source])
    assert moved.mean() > 0.7
    assert (parents.loc[after.index[moved]] != "").all(axis=None)


def test_a_pedigree_without_full_sibs_cannot_be_shuffled(sibs):
    structure = pd.DataFrame({"individual": [1, 2, 3], "sire": "s", "dam": ["a", "b", "c"]})
    model = qp.pedigree_qtl(qp.simulate_pedigree(structure, 2, random_seed=1), "y", polygenic=False)
    with pytest.raises(qp.InputError, match="exchangeable"):
        spec_of(model).without_qtl(model, sibs[2], np.random.default_rng(1))
