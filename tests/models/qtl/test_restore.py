"""Summing out and drawing all of an individual's genotypes, against a list of all of them."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp

import qtlppl as qp
from qtlppl.genetics.genome import Genome
from qtlppl.locus.moves.genotypes import given_markers, transitions
from qtlppl.models.qtl.moves.restore import given_trait
from tests.models.qtl.enumeration import joint_genotypes
from tests.statistics import assert_means

GRID = pd.DataFrame({"chromosome": ["1", "1", "1", "2"], "position": [4.0, 5, 22, 10]})
LOCI = np.array([0, 1, 1, 2, 3])
TRAIT = np.array([0.3, -2, 4, 9, -25, 300])


@pytest.fixture(params=["bc", "f2"])
def case(request):
    cross = qp.simulate_cross(request.param, 6, chromosomes=[30, 20], spacing=30, missing_rate=0.3, random_seed=1)
    genotypes, chances = joint_genotypes(cross, GRID, 0.001)(LOCI)
    values = np.random.default_rng(1).normal(size=(len(LOCI), len(cross.design.additive)))
    genetic = values[np.arange(len(LOCI)), genotypes].sum(axis=1)
    return values, transitions(LOCI, Genome.of(cross, GRID, 0.001).chain), genotypes, chances, genetic


@pytest.mark.parametrize("sd", [0.3, 1, 5])
def test_the_density_is_exact_also_far_in_the_tails(case, sd):
    values, table, _, chances, genetic = case
    found = given_trait(np.random.default_rng(1), values, table, TRAIT, sd**2 * 1.0, np.empty((0, 6), np.int8))
    expected = logsumexp(stats.norm(genetic, sd).logpdf(TRAIT[:, None]), b=chances, axis=1)
    np.testing.assert_allclose(found, expected, atol=1e-5, rtol=0)


def test_draws_follow_the_conditional_distribution(case):
    values, table, genotypes, chances, genetic = case
    rng, drawn = np.random.default_rng(1), np.empty((4000, len(LOCI), 6), np.int8)
    for one in drawn:
        given_trait(rng, values, table, TRAIT, 1.0, one)
    with np.errstate(divide="ignore"):
        log_posterior = np.log(chances) + stats.norm(genetic, 1).logpdf(TRAIT[:, None])
    means = np.exp(log_posterior - logsumexp(log_posterior, axis=1, keepdims=True)) @ genotypes
    cells = list(itertools.product(range(6), range(len(LOCI))))
    assert_means({(i, k): drawn[:, k, i] for i, k in cells}, {(i, k): means[i, k] for i, k in cells})
    assert (drawn[:, 1] == drawn[:, 2]).all()

    squares = sum(map(np.take, values, given_markers(rng, table, 4000))) ** 2
    assert_means(dict(enumerate(squares.T)), dict(enumerate(chances @ genetic**2)))
