"""Draw a marker's log variance."""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.draws import accept
from qtlppl.compiled.jit import kernel
from qtlppl.models.markers.shrinkage.moves.state import (
    LARGEST,
    Data,
    LogVariancePrior,
    State,
    draw_score,
    log_correction,
    log_evidence,
    log_prior,
    quadratic,
    settle,
)


@kernel
def gibbs(rng: np.random.Generator, j: int, state: State, data: Data) -> bool:
    """The effect given the variance, and then the variance given the effect, as (b² + 2 scale) / χ²(1 - 2 power).

    If the prior has another form, that is a proposal under a δ prior, accepted with the ratio of prior / δ prior.
    """
    (f, h), v, prior = quadratic(j, state, data), state.log_variance[j], data.prior
    sd = np.exp(v / 2)
    z = draw_score(rng, f, h, sd)
    if accept(rng, log_correction(j, z * sd, j, state.effect[j], state, data)):
        settle(j, v, z, z * sd, state, data)
    z, is_inverse_gamma = state.score[j], prior.scale > 0
    if z == 0:  # as a chain starts
        return False
    power = prior.power if is_inverse_gamma else _delta(prior)
    log_half_squares = np.log(state.effect[j] ** 2 / 2 + prior.scale) if is_inverse_gamma else v + np.log(z * z / 2)
    new = log_half_squares - _log_gamma(rng, 0.5 - power)
    log_ratio = 0.0 if is_inverse_gamma and new < LARGEST else _excess(new, v, power, prior, state.work)
    if not accept(rng, log_ratio):
        return False
    state.log_variance[j], state.score[j] = new, z * np.exp((v - new) / 2)
    return True


@kernel
def collapsed(rng: np.random.Generator, j: int, state: State, data: Data) -> bool:
    """The log variance with the effect integrated out, and then the effect."""
    f, h = quadratic(j, state, data)
    v, log_ratio = propose(rng, f, h, state.log_variance[j], data.prior, state.work)
    sd = np.exp(v / 2)
    z = draw_score(rng, f, h, sd)
    if not accept(rng, log_ratio + log_correction(j, z * sd, j, state.effect[j], state, data)):
        return False
    settle(j, v, z, z * sd, state, data)
    return True


@kernel
def propose(
    rng: np.random.Generator, f: float, h: float, v: float, prior: LogVariancePrior, work: Floats
) -> tuple[float, float]:
    """A log variance for the target prior × evidence, and the log of its acceptance ratio.

    Under the δ prior it is an exact draw. Under another, half are such draws and half are random walks.
    """
    if (prior.address == 0 and prior.rate == prior.scale == 0) or rng.random() < 0.5:
        new = _exact_draw(rng, _delta(prior), h * h / (2 * f)) - np.log(f)
        return new, _excess(new, v, _delta(prior), prior, work)
    new = v + 0.3 * 20 ** rng.random() * rng.standard_normal()
    log_ratio = log_evidence(f, h, np.exp(new / 2)) - log_evidence(f, h, np.exp(v / 2))
    return new, log_ratio + log_prior(new, prior, work) - log_prior(v, prior, work)


@kernel
def _delta(prior: LogVariancePrior) -> float:
    return prior.power if 0 < prior.power < 0.5 else 0.1


@kernel
def _excess(new: float, old: float, delta: float, prior: LogVariancePrior, work: Floats) -> float:
    if prior.address == 0 and prior.rate == prior.scale == 0:
        return 0.0 if new < LARGEST else -np.inf
    return log_prior(new, prior, work) - log_prior(old, prior, work) - delta * (new - old)


@kernel
def _exact_draw(rng: np.random.Generator, delta: float, signal: float) -> float:
    """u = log(f × variance) under the δ prior, where the signal λ is half the effect's squared z-ratio.

    s = 1 / (1 + exp(-u)) has the density s^(δ - 1) (1 - s)^(-δ - ½) exp(λ s). Expanding the exponential makes that a
    mixture of Beta(δ + k, ½ - δ), whose weights are the terms of Kummer's function in the paper's (A3).
    """
    while signal > 120:  # 1 - s is nearly a gamma variate, and exceeds ½ with a chance below 1e-13
        log_rest = _log_gamma(rng, 0.5 - delta) - np.log(signal)
        s = 1 - np.exp(log_rest)
        if s > 0.5 and rng.random() < (2 * s) ** (delta - 1):
            return np.log(s) - log_rest
    k = _component(rng, delta, signal)
    if k > 0:
        return np.log(rng.standard_gamma(delta + k)) - _log_gamma(rng, 0.5 - delta)
    while True:  # exp(δ u) / sqrt(1 + exp(u)), by rejection from its two exponential tails
        u = rng.standard_exponential() / (0.5 - delta if rng.random() < 2 * delta else -delta)
        if abs(u) > 40 or rng.random() ** 2 * (1 + np.exp(-abs(u))) < 1:
            return u


@kernel
def _component(rng: np.random.Generator, delta: float, signal: float) -> int:
    """k, with weights λ^k / k! × Γ(δ + k) / Γ(½ + k)."""
    chance = rng.random()
    if chance * (1 + 2 * delta * (np.exp(signal) - 1)) <= 1:  # a bound on the total spares a null marker the series
        return 0
    total, term, last = 1.0, 1.0, 0
    while last < signal or term > 1e-17 * total:
        term *= signal * (delta + last) / ((last + 1) * (last + 0.5))
        total, last = total + term, last + 1
    rest, term, k = chance * total - 1, 1.0, 0
    while rest > 0 and k < last:
        term *= signal * (delta + k) / ((k + 1) * (k + 0.5))
        rest, k = rest - term, k + 1
    return k


@kernel
def _log_gamma(rng: np.random.Generator, shape: float) -> float:
    """The log of a gamma variate, which for a small shape would underflow."""
    return np.log(rng.standard_gamma(shape + 1)) - rng.standard_exponential() / shape
