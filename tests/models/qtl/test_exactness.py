"""The sampler draws from the model's posterior: exact cases, each move alone, and swapped priors."""

from functools import cache

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import qtlppl as qp
from qtlppl import steps
from qtlppl.models.qtl.sampling import pair_scan
from tests.models.qtl.enumeration import posterior_means
from tests.models.qtl.references import assert_matches_reference, reference_model
from tests.models.qtl.running import all_steps, summaries
from tests.running import run_chain
from tests.statistics import assert_means

pytestmark = pytest.mark.proof

PROPOSALS = ["adaptive", "uniform", "kruskal_wallis"]


@pytest.mark.parametrize("proposal", PROPOSALS)
@pytest.mark.parametrize("name", ["bc", "f2"])
def test_matches_the_reference(shared, name, proposal):
    model, posterior = reference_model(shared, name)
    step = steps.Sweep(steps=all_steps(model, proposal), rounds=4)
    idata = qp.sample(model, 16_000, chains=2, cores=1, step=step, random_seed=1, progressbar=False)
    assert_matches_reference(idata, posterior)


def test_a_stock_step_may_share_the_work(shared):
    model, posterior = reference_model(shared, "bc")
    with model:
        idata = qp.sample(
            draws=12_000, chains=2, cores=1, step=pm.Slice([model["sigma2"]]), random_seed=1, progressbar=False
        )
    assert "variance_acceptance" not in idata["sample_stats"]
    assert_matches_reference(idata, posterior)


# Two chromosomes in five cells, of unequal width and weight; few individuals, many missing calls.
GRID = pd.DataFrame({"chromosome": ["1"] * 4 + ["2"], "position": [5.0, 15, 25, 35, 3]})
WEIGHTS = pd.DataFrame({"chromosome": ["1", "2"], "start": [10, 0], "end": [20, 6], "weight": [3.0, 2.0]})
ERROR_RATE = 0.02
PRIORS = {
    "conjugate": {
        "additive": (pm.Normal.dist(0.2, 0.8), stats.norm(0.2, 0.8)),
        "dominance": (pm.Normal.dist(-0.1, 0.6), stats.norm(-0.1, 0.6)),
        "intercept": (pm.Normal.dist(0.3, 0.6), stats.norm(0.3, 0.6)),
        "covariate_effect": (pm.Normal.dist(0, 0.4), stats.norm(0, 0.4)),
        "sigma2": (pm.InverseGamma.dist(5, 4), stats.invgamma(5, scale=4)),
    },
    "swapped": {
        "additive": (pm.Laplace.dist(0.2, 0.5), stats.laplace(0.2, 0.5)),
        "dominance": (pm.Uniform.dist(-1, 0.5), stats.uniform(-1, 1.5)),
        "intercept": (pm.StudentT.dist(5, mu=0.3, sigma=0.4), stats.t(5, 0.3, 0.4)),
        "covariate_effect": (pm.HalfNormal.dist(0.4), stats.halfnorm(0, 0.4)),
        "sigma2": (pm.LogNormal.dist(0, 0.4), stats.lognorm(0.4)),
    },
}


@cache
def tiny_case(cross_type, family="conjugate", n_qtl=None, chromosomes=("1", "2"), least=0, seed=0):
    markers = pd.DataFrame({"chromosome": ["1", "1", "1", "2"], "position": [0.0, 17, 40, 3]}, index=list("abcd"))
    cross = qp.simulate_cross(cross_type, 10, markers=markers, qtl=[(1, 5, 1.0)], missing_rate=0.35, random_seed=4)
    if cross_type == "f2":
        cross.calls[0, 1], cross.calls[1, 0] = 4, 5
    cross = cross.with_phenotypes(x=np.linspace(-1, 2, 10))
    pairs = {key: pair for key, pair in PRIORS[family].items() if key != "dominance" or cross_type == "f2"}
    counts = np.array([0.2, 0.3, 0.3, 0.2]) * (np.arange(4) >= least) if n_qtl is None else np.eye(n_qtl + 1)[n_qtl]
    counts /= counts.sum()
    priors = {key: pair[0] for key, pair in pairs.items()} | {"position": WEIGHTS}
    if n_qtl is None:
        priors["n_qtl"] = pm.Categorical.dist(counts)
    # The lone marker's cell is 10 cM wide, and the region covers 6 cM of it at weight 2.
    locus_prior = np.array([10, 30, 10, 10, 16.0])[GRID["chromosome"].isin(chromosomes)]
    grid = GRID[GRID["chromosome"].isin(chromosomes)].reset_index()
    model = qp.multiple_qtl(cross, "y", "x", chromosomes, n_qtl, 3, error_rate=ERROR_RATE, priors=priors, step=10)
    frozen = {key: pair[1] for key, pair in pairs.items()}
    return (
        model,
        posterior_means(cross, grid, ERROR_RATE, counts, locus_prior / locus_prior.sum(), frozen, seed),
        len(grid),
    )


ORACLE_ERROR = 0.005


def test_the_enumeration_is_as_accurate_as_the_other_tests_assume():
    first, second = (tiny_case("f2", n_qtl=2, seed=seed)[1] for seed in (0, 1))
    assert max(abs(first[key] - second[key]) for key in first) < ORACLE_ERROR


def assert_exact(case, chosen, draws=30_000):
    model, expected, loci = case
    assert_means(summaries(run_chain(model, chosen, draws, 1), loci), expected, own_error=ORACLE_ERROR, sharpness=0.04)


def gibbs(model):
    return [steps.Effects(model), steps.Variance(model)]


@pytest.mark.parametrize("cross_type", ["bc", "f2", "dh", "riself", "risib"])
def test_matches_enumeration_with_three_linked_qtl(cross_type):
    case = tiny_case(cross_type)
    assert_exact(case, [steps.Sweep(steps=all_steps(case[0], "adaptive"), rounds=2)])


@pytest.mark.parametrize("proposal", PROPOSALS)
def test_birth_and_death_alone(proposal):
    model = (case := tiny_case("f2"))[0]
    assert_exact(
        case, [steps.Sweep(steps=[steps.BirthDeath(model, proposal=proposal, moves=4, pairs=0), *gibbs(model)])]
    )


@pytest.mark.parametrize("block_cm", [10, 20])
def test_pairs_as_nearly_the_only_way_to_change_the_count(block_cm, monkeypatch):
    monkeypatch.setattr(pair_scan, "_BLOCK_CM", block_cm)
    model = (case := tiny_case("f2"))[0]
    # Pairs keep the count odd or even, so a rare single birth has to change that.
    chosen = [steps.BirthDeath(model, moves=0, pairs=4), steps.BirthDeath(model, moves=1, pairs=0, rounds=1)]
    assert_exact(case, [steps.Sweep(steps=[*chosen, steps.Position(model, rounds=2), *gibbs(model)])], 50_000)


@pytest.mark.parametrize(("moves", "close_moves"), [(6, 0), (0, 6)])
def test_split_and_merge_as_the_only_way_to_change_the_count(moves, close_moves):
    model = (case := tiny_case("f2", chromosomes=("1",), least=1))[0]
    # Splits never put two QTL on one locus, so rare steps along the chromosome have to.
    chosen = [
        steps.SplitMerge(model, moves=moves, close_moves=close_moves),
        steps.Position(model, steps=2, jumps=0, rounds=2),
    ]
    assert_exact(case, [steps.Sweep(steps=[*chosen, *gibbs(model)])])


def test_steps_along_a_chromosome_alone():
    model = (case := tiny_case("f2", n_qtl=3, chromosomes=("1",)))[0]
    assert_exact(case, [steps.Sweep(steps=[steps.Position(model, jumps=0), *gibbs(model)])])


def test_jumps_alone():
    model = (case := tiny_case("f2", n_qtl=2))[0]
    assert_exact(case, [steps.Sweep(steps=[steps.Position(model, steps=0, jumps=3), *gibbs(model)])])


def test_gibbs_updates_alone():
    """One cell is the whole genome, so nothing but the genotypes, effects and variance can move."""
    model = (case := tiny_case("f2", n_qtl=1, chromosomes=("2",)))[0]
    assert_exact(
        case, [steps.Genotypes(model), steps.Effects(model, rounds=1), steps.Variance(model, rounds=1)], 50_000
    )


def test_separate_steps_in_a_compound():
    case = tiny_case("bc")
    assert_exact(case, qp.default_steps(case[0])[::-1], draws=24_000)


@pytest.mark.parametrize("proposal", PROPOSALS)
def test_swapped_priors_that_are_not_conjugate(proposal):
    case = tiny_case("f2", "swapped")
    assert_exact(case, [steps.Sweep(steps=all_steps(case[0], proposal), rounds=3)])
