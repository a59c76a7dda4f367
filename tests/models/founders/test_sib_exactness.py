"""The steps draw from the posterior that the model of full sibs states."""

from functools import cache
from itertools import product

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import qtlppl as qp
from tests.models.founders.test_exactness import MOVES, log_integral, used, weight_of_all
from tests.running import natural, prior_draws, run_chain, weighted_means
from tests.statistics import assert_means, assert_same_means

HETEROZYGOUS, INTERACTION, SD = 0.45, 0.6, 1.1
PRIORS = {
    "n_qtl": pm.Poisson.dist(1.5),
    "heterozygous": pm.Bernoulli.dist(HETEROZYGOUS),
    "interaction": pm.Bernoulli.dist(INTERACTION),
    "founder_effect": pm.Normal.dist(0, SD),
    "intercept": pm.Normal.dist(0, 1),
    "sigma2": pm.InverseGamma.dist(5, 4),
}
CROSS = qp.simulate_cross("4way", 24, chromosomes=[30, 10], spacing=10, qtl=[(1, 12, [1.6, 0.6, 0.8])], random_seed=2)
# Which effects act, and the chance of that before it is known that some do.
PATTERNS = {(1, 0, 0): 0.45 * 0.55, (0, 1, 0): 0.45 * 0.55, (1, 1, 0): 0.45**2 * 0.4, (1, 1, 1): 0.45**2 * 0.6}


def small_model(cross=CROSS, **changes):
    return qp.multiple_qtl(cross, "y", max_qtl=2, family="normal", step=10, priors=PRIORS | changes)


def columns_of(cross):
    """By (locus, individual, effect), at the middles of the cells."""
    chances = cross.genotype_probabilities(5.0)
    chances = chances[:, chances["position"] % 10 == 5].to_numpy().transpose(1, 0, 2)
    mother, father = np.array([[-1, 1, -1, 1], [-1, -1, 1, 1]])
    return chances @ np.array([mother, father, mother * father]).T / 2


def summaries(drawn):
    acting = drawn["segregates"] * used(drawn)[..., None]
    series = {f"{count} QTL": drawn["n_qtl"] == count for count in range(3)} | {"sigma2": drawn["sigma2"]}
    for locus, effect in product(range(4), range(acting.shape[-1])):
        series[f"effect {effect} at {locus}"] = (acting[..., effect] * (drawn["locus_index"] == locus)).sum(axis=1)
    return series


@cache
def by_enumeration():
    columns, variances, states, weights = columns_of(CROSS), np.geomspace(0.1, 8, 80), [], []
    y, kinds = CROSS.phenotypes["y"].to_numpy(), list(product(range(4), PATTERNS))
    for qtl in [(), *product(kinds), *product(kinds, kinds)]:
        design = np.column_stack([np.ones(len(y)), *(SD * columns[locus] * pattern for locus, pattern in qtl)])
        values, vectors = np.linalg.eigh(design @ design.T)
        likelihoods = stats.norm.pdf(y @ vectors, 0, np.sqrt(values + variances[:, None])).prod(axis=1)
        prior = stats.poisson.pmf(len(qtl), 1.5) * np.prod(
            [PATTERNS[own] / sum(PATTERNS.values()) / 4 for _, own in qtl]
        )
        joint = prior * likelihoods * stats.invgamma.pdf(variances, 5, scale=4) * variances
        loci, patterns = zip(*[*qtl, *[(0, (0, 0, 0))] * 2][:2], strict=True)
        states.append((len(qtl), loci, patterns, joint @ variances / joint.sum()))
        weights.append(joint.sum())
    drawn = dict(
        zip(("n_qtl", "locus_index", "segregates", "sigma2"), map(np.array, zip(*states, strict=True)), strict=True)
    )
    return {name: np.average(series, weights=weights) for name, series in summaries(drawn).items()}


@pytest.mark.proof
@pytest.mark.parametrize("moves", MOVES)
def test_each_move_against_an_enumeration(moves):
    model = small_model()
    drawn = natural(run_chain(model, MOVES[moves](model), 12_000, 1))
    assert_means(summaries(drawn), by_enumeration(), own_error=1e-4, sharpness=0.06)


def means_of(drawn, columns):
    effects = drawn["founder_effect"] * drawn["segregates"] * used(drawn)[..., None]
    return drawn["intercept"][:, None] + sum(
        np.einsum("dic,dc->di", columns[drawn["locus_index"][:, k]], effects[:, k]) for k in range(2)
    )


@pytest.mark.proof
def test_a_prior_that_is_not_conjugate():
    rng, size, cross = np.random.default_rng(1), 600_000, CROSS.subset(np.arange(24) < 10)
    counts, chances = stats.poisson.pmf(range(3), 1.5), np.array(list(PATTERNS.values()))
    drawn = {"n_qtl": rng.choice(3, size, p=counts / counts.sum()), "locus_index": rng.integers(4, size=(size, 2))}
    drawn |= {"segregates": rng.choice(list(PATTERNS), (size, 2), p=chances / chances.sum())}
    drawn |= {"founder_effect": rng.laplace(0.3, 0.8, (size, 2, 3)), "intercept": rng.normal(size=size)}
    drawn["sigma2"] = 4 / rng.gamma(5, size=size)
    weights = stats.norm.logpdf(
        cross.phenotypes["y"], means_of(drawn, columns_of(cross)), np.sqrt(drawn["sigma2"])[:, None]
    )
    expected, error = weighted_means(summaries(drawn), weights.sum(axis=1))
    model = small_model(cross, founder_effect=pm.Laplace.dist(0.3, 0.8))
    found = summaries(natural(run_chain(model, MOVES["default"](model), 15_000, 1)))
    assert error < 0.03
    assert_means(found, expected, own_error=error, sharpness=0.08)


@pytest.mark.proof
def test_the_prior_of_two_families_with_one_mother_stays_in_place():
    halves = {name: CROSS.subset(np.arange(24) // 6 == k) for k, name in enumerate("ab")}
    cross, rng = qp.join_crosses(halves, {"a": ("M", "F"), "b": ("M", "G")}), np.random.default_rng(1)
    model = small_model(cross, founder_effect=qp.shared_scale(5, 0.8), covariate_effect=pm.Normal.dist(0, 0.5))
    own, is_second = columns_of(cross), np.arange(12) >= 6
    columns = np.concatenate([own[..., :1], *(own[..., [k]] * np.c_[~is_second, is_second] for k in (1, 2))], axis=-1)

    def simulate_again(point):
        drawn = natural({name: np.array([value]) for name, value in point.items()})
        means = means_of(drawn, columns)[0] + drawn["covariate_effect"].item() * is_second
        model["trait_values"].set_value(rng.normal(means, np.sqrt(drawn["sigma2"])))

    drawn = natural(run_chain(model, MOVES["default"](model), 12_000, 3, simulate_again))
    assert_same_means(summaries(drawn), summaries(prior_draws(model, 10_000)))


def test_the_kernels_weight_is_the_models_density_with_the_effects_integrated_out():
    model, columns, gaps = small_model(intercept=pm.Flat.dist()), columns_of(CROSS), []
    target, logp = qp.default_steps(model)[0].target, model.compile_logp()

    def point_at(qtl, values):
        loci, acts, effects = np.zeros(2, int), np.zeros((2, 3), np.int8), np.zeros((2, 3))
        for k, (locus, pattern) in enumerate(qtl):
            loci[k], acts[k], effects[k] = locus, pattern, values[3 * k : 3 * k + 3]
        shift = np.einsum("kic,kc->i", columns[loci], acts * effects).mean()
        point = {"n_qtl": len(qtl), "locus_index": loci, "segregates": acts, "founder_effect": effects}
        return {
            name: np.asarray(own) for name, own in (point | {"intercept": 0.2 - shift, "sigma2_log__": 0.1}).items()
        }

    for qtl in ([(1, (1, 0, 0))], [(3, (1, 1, 1))], [(0, (0, 1, 0)), (1, (1, 1, 0))]):
        state, priors = target.new_state(), target.data.priors
        target.read(point_at(qtl, np.linspace(-1, 1, 6)), state)
        kinds = sum(priors.log_locus[locus] + np.log(PATTERNS[own] / sum(PATTERNS.values())) for locus, own in qtl)
        theirs = log_integral(lambda values, qtl=qtl: logp(point_at(qtl, values)), 3 * len(qtl))
        gaps.append(weight_of_all(state, target.data) + priors.log_count[len(qtl)] + kinds - theirs)
    assert np.ptp(gaps) < 1e-5  # the probabilities are held in single precision
