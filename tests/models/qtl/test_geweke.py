"""Alternating the steps with fresh data from the model leaves the prior in place."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import qtlppl as qp
from tests.models.qtl.running import all_steps, run_chain, summaries
from tests.statistics import assert_means


@pytest.mark.parametrize(
    ("cross_type", "proposal"),
    [("f2", "adaptive"), ("f2", "uniform"), ("f2", "kruskal_wallis"), ("bc", "adaptive"), ("risib", "adaptive")],
)
def test_the_prior_stays_in_place(cross_type, proposal):
    lengths = {"1": 70, "X": 30}
    cross = qp.simulate_cross(cross_type, 14, chromosomes=lengths, spacing=15, missing_rate=0.3, random_seed=2)
    priors = {
        "n_qtl": pm.Poisson.dist(3),
        "additive": pm.Normal.dist(0.1, 0.5),
        "intercept": pm.Normal.dist(0.5, 0.3),
        "covariate_effect": pm.Normal.dist(-0.2, 0.3),
        "sigma2": pm.InverseGamma.dist(6, 5),
    }
    if cross_type == "f2":
        priors["dominance"] = pm.Normal.dist(0, 0.4)
    model = qp.multiple_qtl(cross, "y", {"x": np.linspace(0, 1, 14)}, max_qtl=6, priors=priors, error_rate=0.01)
    codes, design = np.array(cross.design.additive), model["covariate_values"].get_value()
    rng = np.random.default_rng(3)

    def simulate_again(point):
        genotypes = point["qtl_genotype"][: point["n_qtl"]]
        mean = (
            point["intercept"]
            + point["covariate_effect"] @ design
            + point["additive"][: len(genotypes)] @ codes[genotypes]
        )
        if "dominance" in point:
            mean += point["dominance"][: len(genotypes)] @ (genotypes == 1)
        model["trait_values"].set_value(rng.normal(mean, np.exp(point["sigma2_log__"] / 2)))

    drawn = run_chain(model, [qp.steps.Sweep(steps=all_steps(model, proposal), rounds=2)], 40_000, 1, simulate_again)

    counts = stats.poisson(3).pmf(np.arange(7)) / stats.poisson(3).cdf(6)
    mean_count, series = counts @ np.arange(7), summaries(drawn, 100)
    expected = {f"count {k}": probability for k, probability in enumerate(counts)}
    expected |= {"intercept": 0.5, "covariate_effect": -0.2, "sigma2": 1.0}
    expected |= {"additive": 0.1 * mean_count, "additive squared": 0.26 * mean_count}
    for first in range(0, 100, 10):
        series[first], expected[first] = sum(series[f"locus {first + k}"] for k in range(10)), mean_count / 10
    # The first slot's dose, in each individual, follows that individual's markers.
    present = drawn["n_qtl"] > 0
    doses = model["qtl_genotype"].owner.op.genome.chain.probabilities.mean(axis=0).T @ np.arange(len(codes))
    for i, dose in enumerate(doses):
        series[f"dose {i}"], expected[f"dose {i}"] = (drawn["qtl_genotype"][:, 0, i] * present, dose * (1 - counts[0]))
    assert_means(series, expected, sharpness=0.06)
