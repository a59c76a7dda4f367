import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import qtlppl as qp
from tests.statistics import assert_means


@pytest.fixture(scope="module")
def cross():
    cross = qp.simulate_cross("f2", 30, chromosomes=[40, 20], random_seed=1)
    age, y = np.arange(30.0), cross.phenotypes["y"]
    return cross.with_phenotypes(
        age=age,
        months=12 * age + 1,
        pen=list("abc") * 10,
        in_a=[1, 0, 0] * 10,
        one=1,
        gappy=y.where(age > 2),
        empty=np.nan,
        endless=y.where(age > 0, np.inf),
        untidy=[*map(str, age[:-1]), "dead"],
    )


def test_logp_is_the_joint_density(cross):
    priors = {"additive": pm.Laplace.dist(0, 2), "intercept": pm.Normal.dist(1, 3), "sigma2": pm.HalfNormal.dist(2)}
    model = qp.multiple_qtl(cross, "y", max_qtl=4, dominance=False, priors=priors)
    probabilities = model["qtl_genotype"].owner.op.genome.chain.probabilities
    genotypes = np.zeros((4, 30), dtype=np.int8)
    genotypes[:2] = probabilities[[7, 50]].argmax(axis=1)
    point = {"n_qtl": 2, "locus_index": [7, 50, 3, 3], "qtl_genotype": genotypes, "additive": [0.5, -1, 9, 9]}
    expected = (
        np.log(0.75**2 / (0.75 ** np.arange(5)).sum() / 60**2)
        + np.log(probabilities[[7, 50]].max(axis=1)).sum()
        + stats.laplace(0, 2).logpdf([0.5, -1]).sum()
        + stats.norm(1, 3).logpdf(0.2)
        + stats.halfnorm(0, 2).logpdf(1.5)
        + stats.norm(0.2 + np.array([0.5, -1]) @ (genotypes[:2] - 1), np.sqrt(1.5)).logpdf(cross.phenotypes["y"]).sum()
    )
    found = model.compile_logp(jacobian=False)(point | {"intercept": 0.2, "sigma2_log__": np.log(1.5)})
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({}, stats.geom(0.25, loc=-1).pmf(np.arange(33))),
        ({"censored_above": 1}, stats.geom(0.25, loc=-1).pmf(np.arange(33))),
        ({"epistasis": True}, stats.poisson(3).pmf(np.arange(21))),
        ({"group": "pen"}, stats.geom(0.25, loc=-1).pmf(np.arange(33))),
    ],
)
def test_the_count_is_geometric_unless_there_is_epistasis(cross, arguments, expected):
    model = qp.multiple_qtl(cross, "y", **arguments)
    assert len(model.coords["slot"]) == len(expected) - 1
    found = np.exp(pm.logp(model["n_qtl"], np.arange(len(expected))).eval())
    np.testing.assert_allclose(found, expected / expected.sum())


def test_prior_predictive_sampling_and_the_graph(cross):
    model = qp.multiple_qtl(cross, "y", "pen", priors={"n_qtl": pm.Poisson.dist(2), "position": {2: 4}})
    prior = pm.sample_prior_predictive(800, model=model, random_seed=1)
    drawn = prior["prior"]
    series = {"count": drawn["n_qtl"], "on 2": (drawn["locus_index"] >= 40).sum("slot")}
    assert_means(series, {"count": 2, "on 2": 2 * 80 / 120})
    assert prior["prior_predictive"]["y"].shape == (1, 800, 30)
    assert list(drawn["covariate"].values) == ["pen[b]", "pen[c]"]
    assert "locus_index" in pm.model_to_graphviz(model).source


def test_missing_values_are_counted_and_missing_genotypes_drop_nobody(cross):
    untyped = qp.Cross("f2", cross.calls * (np.arange(30) < 20)[:, None], cross.markers, cross.phenotypes)
    untyped = untyped.with_phenotypes(pen=["a", "b"] * 14 + [None, "a"])
    with pytest.warns(qp.QtlpplWarning, match=r"Left out 4 of 30 individuals .*gappy: 3, pen: 1"):
        assert len(qp.multiple_qtl(untyped, "gappy", ["pen"]).coords["individual"]) == 26


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"trait": "Y"}, "no trait 'Y'. Did you mean 'y'"),
        ({"trait": "one"}, "'one' is constant"),
        ({"trait": "pen"}, "'pen' is not numeric"),
        ({"trait": "untidy"}, "'dead', first for individual 30"),
        ({"trait": "empty"}, "Only 0 individuals"),
        ({"trait": "endless"}, "infinite for individual 1"),
        ({"trait": [1, 2, 3]}, "30 individuals"),
        ({"covariates": ["weight"]}, "no covariate 'weight'"),
        ({"covariates": ["one"]}, "'one' is constant"),
        ({"covariates": ["pen", "age", "months"]}, "'months' is collinear with 'age',"),
        ({"covariates": ["pen", "in_a"]}, r"'in_a' is collinear with 'pen\[b\]', 'pen\[c\]'"),
        ({"covariates": ["untidy"]}, "mixes numbers with 'dead'"),
        ({"covariates": {"day": 20240101 + np.arange(30) % 2}}, "Subtract its mean"),
        ({"priors": {"additive": pm.Censored.dist(pm.Normal.dist(), 0, None)}}, "mass on single values"),
        ({"covariates": ["y"]}, "leave nothing of 'y'"),
        ({"chromosomes": [9]}, "no chromosome '9'"),
        ({"n_qtl": 1.5}, "whole number"),
        ({"n_qtl": 3, "max_qtl": 2}, "more than max_qtl"),
        ({"n_qtl": 1, "priors": {"n_qtl": pm.Poisson.dist(1)}}, "no prior in this model for 'n_qtl'"),
        (
            {"dominance": False, "priors": {"dominance": pm.Normal.dist()}},
            "Choose from: n_qtl, position, additive, inter",
        ),
        ({"priors": {"sigma": pm.HalfNormal.dist()}}, "Did you mean 'sigma2'"),
        ({"priors": {"sigma2": pm.Normal.dist(5, 0.1)}}, "allows negative values"),
        ({"priors": {"additive": pm.Poisson.dist(1)}}, "is discrete"),
        ({"priors": {"additive": pm.Flat.dist()}}, "improper"),
        ({"priors": {"additive": 1.0}}, "not a PyMC distribution"),
        ({"priors": {"additive": pm.Normal.dist(0, -1)}}, "impossible parameters"),
        ({"priors": {"additive": pm.Normal.dist(0, [1, 2])}}, "must be a scalar"),
        ({"priors": {"additive": pm.Normal.dist(0, pm.HalfNormal.dist())}}, "random parameters"),
        ({"priors": {"n_qtl": pm.Normal.dist(3, 1)}}, "is continuous"),
        ({"priors": {"n_qtl": pm.DiscreteUniform.dist(-2, 3)}}, "negative counts"),
        ({"priors": {"n_qtl": pm.Categorical.dist([0.5, 0, 0.5])}}, "skips a count"),
        ({"max_qtl": 2, "priors": {"n_qtl": pm.DiscreteUniform.dist(5, 9)}}, "allows no count"),
        ({"priors": {"position": pm.Uniform.dist(0, 1)}}, "weights along the map"),
        ({"priors": {"position": {1: -1}}}, "negative"),
        ({"priors": {"position": {1: 0, 2: 0}}}, "zero over the whole"),
        ({"priors": {"position": {7: 2}}}, "no chromosome '7'"),
    ],
)
def test_bad_input_is_named(cross, arguments, cause):
    with pytest.raises(qp.InputError, match=cause):
        qp.multiple_qtl(cross, **{"trait": "y", **arguments})


@pytest.mark.parametrize(
    ("weights", "share"),
    [
        ({"2": 3}, 60 / 100),
        (pd.DataFrame({"chromosome": [2], "start": [4.5], "end": [9.5], "weight": [9]}), 60 / 100),
        (pd.DataFrame({"chromosome": 2, "position": [0, 20], "weight": [0, 4]}), 40 / 80),
        ([1, 1, 1, 1, 1, 3, 3, 3], 60 / 100),
        (pd.Series({"c2m2": 3}), 40 / 80),
        (lambda chromosome, positions: (chromosome == "2") | (positions < 20), 20 / 40),
    ],
)
def test_position_weights_in_each_form(cross, weights, share):
    assert prior_on_second_chromosome(qp.multiple_qtl(cross, "y", priors={"position": weights})) == pytest.approx(share)


def prior_on_second_chromosome(model):
    table = pd.DataFrame(model["locus_table"].get_value(), columns=model.coords["locus_field"])
    return table["prior"][table["chromosome"] == 1].sum()


def test_dense_markers_attract_no_prior_mass():
    markers = pd.DataFrame({"chromosome": [1] * 2 + [2] * 101, "position": [0, 30.5, *np.linspace(0, 10, 101)]})
    model = qp.multiple_qtl(qp.simulate_cross("bc", 10, markers=markers, random_seed=1), "y")
    assert prior_on_second_chromosome(model) == pytest.approx(10 / 40.5)


def test_default_priors_can_be_passed_back(cross):
    first = qp.multiple_qtl(cross, "y", ["age", "pen"], priors={"additive": pm.Laplace.dist(0, 2)})
    priors = qp.default_priors(first)
    assert list(priors) == ["n_qtl", "position", "additive", "dominance", "intercept", "covariate_effect", "sigma2"]
    second, point = qp.multiple_qtl(cross, "y", ["age", "pen"], priors=priors), first.initial_point(1)
    assert second.compile_logp()(point) == pytest.approx(first.compile_logp()(point))


def test_a_model_that_was_edited_is_refused_and_not_sampled_wrongly(cross):
    with qp.multiple_qtl(cross, "y") as model:
        pm.Normal("unrelated")
        qp.default_steps()
        pm.Potential("penalty", -(model["additive"].sum() ** 2))
        with pytest.raises(qp.InputError, match="would ignore penalty"):
            pm.sample()
    with pytest.raises(qp.InputError, match="sigma2 was fixed"):
        qp.sample(pm.do(qp.multiple_qtl(cross, "y"), {"sigma2": 1.0}))
