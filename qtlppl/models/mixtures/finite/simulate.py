"""Simulated sequences."""

from typing import Any

import numpy as np

from qtlppl.arrays import Integers, Seed
from qtlppl.messages import InputError
from qtlppl.models.mixtures.components.family import family_named


def simulate_mixture(
    family: Any, theta: Any, length: int, *, stay: float | None = None, trials: Any = 1, random_seed: Seed = None
) -> tuple[np.ndarray, Integers]:
    """Simulate a sequence from a mixture of equally likely components.

    Parameters
    ----------
    family
        As in `mixture`.
    theta
        An entry, or a row of parameters, for each component.
    length
        The number of observations.
    stay
        The probability that a position keeps the component of the one before. By default they are independent.
    trials
        Of a binomial or a multinomial: one number, or one for each observation.
    random_seed
        For a result that can be repeated.

    Returns
    -------
    tuple
        The observations, and the number of each one's component.

    Examples
    --------
    >>> import qtlppl as qp
    >>> y, states = qp.simulate_mixture("normal", [[0, 1], [5, 2]], 100, stay=0.9, random_seed=1)
    >>> y.shape
    (100,)
    """
    rng, theta = np.random.default_rng(random_seed), np.asarray(theta, dtype=float)
    theta = theta.reshape(len(theta), -1)
    stay = 1 / len(theta) if stay is None else stay
    if not 0 <= stay <= 1:
        raise InputError(f"stay is a probability, not {stay!r}.")
    jumps = rng.integers(1, max(len(theta), 2), length) * (rng.random(length) >= stay)
    states = (rng.integers(len(theta)) + jumps.cumsum()) % len(theta)
    kind = family_named(family)(np.empty(0), [str(k) for k in range(theta.shape[1])])
    return kind.distribution(theta[states], np.broadcast_to(trials, length)).rvs(random_state=rng), states
