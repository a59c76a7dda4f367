"""The default priors on the number of QTL and on their effects."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pymc as pm

from qtlppl.arrays import Floats
from qtlppl.inference.priors import count_probabilities, spread_of
from qtlppl.inference.rivals import count_rivals
from qtlppl.locus.effects import EFFECTS
from qtlppl.messages import InputError

FEWEST_SLOTS, _MOST_SLOTS = 20, 500
# The prior standard deviation of what one QTL adds to an individual, as a share of the trait's.
EFFECT_SCALE = 0.3
_EFFECT_NU = 4


def default_count_prior() -> Any:
    """Geometric with mean 3, so that the data can say "none" or "many"."""
    return pm.NegativeBinomial.dist(n=1, p=0.25)


def effect_prior(sd: float | Floats) -> Any:
    """With this standard deviation, and a heavy tail. Under a Normal, two QTL would share one large effect."""
    return pm.StudentT.dist(_EFFECT_NU, mu=0, sigma=sd * np.sqrt(1 - 2 / _EFFECT_NU))


def count_prior(prior: Any, n_qtl: int | None, max_qtl: int | None, slots_at_least: int = FEWEST_SLOTS) -> Floats:
    """The probability of each count from 0 to the number of slots."""
    for name, number, least in (("n_qtl", n_qtl, 0), ("max_qtl", max_qtl, 1)):
        if number is not None and not (isinstance(number, Integral) and least <= int(number) <= _MOST_SLOTS):
            raise InputError(f"{name} must be a whole number from {least} to {_MOST_SLOTS}, not {number!r}.")
    if n_qtl is not None:
        if max_qtl is not None and max_qtl < n_qtl:
            raise InputError(f"n_qtl={n_qtl} is more than max_qtl={max_qtl}.")
        return np.eye(max(n_qtl, 1) + 1)[n_qtl]
    probabilities = count_probabilities("n_qtl", prior, _MOST_SLOTS)
    if max_qtl is None:
        bulk = int(np.searchsorted(probabilities.cumsum(), 0.99))
        max_qtl = min(max(slots_at_least, 2 * bulk), _MOST_SLOTS)
    probabilities = probabilities[: max_qtl + 1]
    possible = np.flatnonzero(probabilities)
    if not possible.size:
        raise InputError(f"The prior for 'n_qtl' allows no count from 0 to max_qtl={max_qtl}.")
    if np.diff(possible).max(initial=1) > 1:
        raise InputError("The prior for 'n_qtl' skips a count. QTL come and go one at a time, so it may have no gaps.")
    return probabilities / probabilities.sum()


def rivals_of(priors: Mapping[str, Any], spreads: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Other numbers of QTL, and other sizes of their effects."""
    rivals = count_rivals(priors, "n_qtl", "QTL")
    unit = spread_of(effect_prior(1.0))
    for name, factor in (("smaller effects", 0.5), ("larger effects", 2)):
        rivals[name] = {
            key: effect_prior(factor * spread / unit) if key in EFFECTS else pm.Normal.dist(0, factor * spread)
            for key, spread in spreads.items()
        }
    return rivals
