"""The step of the random effects, against a model in which they are integrated out."""

import numpy as np
import pymc as pm
import pytest
from pymc.distributions.transforms import ZeroSumTransform
from scipy import stats

import qtlppl as qp
from qtlppl.inference.spec import spec_of
from qtlppl.models.qtl.sampling.layout import with_zero_sum, without_zero_sum
from tests.running import natural, run_chain, weighted_means
from tests.statistics import assert_means

PRIORS = {
    "half-Normal": (pm.HalfNormal.dist(0.8), stats.halfnorm(scale=0.8)),
    "swapped": (pm.Gamma.dist(2, 3), stats.gamma(2, scale=1 / 3)),
}


def test_the_kernel_reads_effects_that_sum_to_zero_as_pymc_does():
    free = np.random.default_rng(1).normal(size=4)
    values = ZeroSumTransform([-1]).backward(pm.math.constant(free)).eval()
    np.testing.assert_allclose(with_zero_sum(free), values)
    np.testing.assert_allclose(without_zero_sum(values), free)


@pytest.mark.proof
@pytest.mark.parametrize("kind", PRIORS)
def test_matches_the_integrated_posterior(kind):
    cross = qp.simulate_cross("bc", 12, chromosomes=[60], spacing=30, qtl=[(1, 30, 1.5)], random_seed=1)
    litter, (prior, frozen) = np.repeat(range(3), [2, 3, 7]), PRIORS[kind]
    y = cross.phenotypes["y"].to_numpy() + litter - 1
    priors = {"group_sd": prior, "polygenic_sd": prior, "intercept": pm.Normal.dist(0, 1)}
    arguments = {"family": "normal", "n_qtl": 0, "polygenic": True, "group": litter}
    model = qp.multiple_qtl(cross, y, **arguments, priors=priors | {"sigma2": pm.InverseGamma.dist(5, 4)})

    rng, size, basis = np.random.default_rng(1), 100_000, spec_of(model).background
    drawn = {name: frozen.rvs(size, random_state=rng) for name in ("group_sd", "polygenic_sd")}
    drawn["sigma2"] = stats.invgamma(5, scale=4).rvs(size, random_state=rng)
    kinds = [(litter[:, None] == litter) - 1 / 3, basis.T @ basis, np.eye(12)]
    covariance = 1 + np.tensordot(np.c_[drawn["group_sd"] ** 2, drawn["polygenic_sd"] ** 2, drawn["sigma2"]], kinds, 1)
    solved = np.linalg.solve(covariance, y)
    drawn["first group"] = drawn["group_sd"] ** 2 * (solved @ kinds[0][0])
    drawn["first component"] = drawn["polygenic_sd"] ** 2 * (solved @ basis[0])
    expected, error = weighted_means(drawn, -0.5 * (solved @ y + np.linalg.slogdet(covariance)[1]))

    chosen = [qp.steps.RandomEffects(model), qp.steps.Effects(model), qp.steps.Variance(model)]
    series = natural(run_chain(model, [qp.steps.Sweep(steps=chosen)], 20_000, 1))
    series["first group"] = series["group_sd"] * [with_zero_sum(free)[0] for free in series["group_score_zerosum__"]]
    series["first component"] = series["polygenic_sd"] * series["polygenic_score"][:, 0]
    assert_means(series, expected, own_error=error, sharpness=0.03)


def test_a_model_without_random_effects_has_no_such_step(example):
    with pytest.raises(qp.InputError, match="no random effects"):
        qp.steps.RandomEffects(example[1])


def test_the_kernels_distance_from_a_tie_holds_the_groups_effects():
    """Else it would depend on their effects at the start of the call, and not on those of the moment."""
    cross = qp.simulate_cross("bc", 12, chromosomes=[60], random_seed=1)
    litter = np.repeat(range(2), [10, 2])
    model = qp.multiple_qtl(cross, np.arange(12.0).clip(3), censored_below=3, group=litter, n_qtl=0)
    step = qp.steps.Sweep(model, rounds=0)
    point = model.initial_point(1) | {"group_score_zerosum__": np.array([2.0]), "intercept": np.array(5.0)}
    step.step(point)
    data, effects = step.target.data, step.state.random.group_effect
    distance = np.mean(data.regression.trait - step.state.now.residual) - data.likelihood.pivot[0]
    assert distance == pytest.approx(5 + effects[litter].mean() - 3)
