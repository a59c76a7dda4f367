"""What the traits say together: how many have no QTL, and so how many of the listed loci are false.

Each trait was fitted under one prior p on its count. Here the traits share an unknown prior: no QTL with some chance,
and otherwise k with a chance in proportion to p(k) × ratio^k. Nothing else changes, so a trait's draws need only be
weighted by their count. The chance and the ratio are averaged over on a grid.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from qtlppl.arrays import Floats
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.stretches import supported

# Both are on the log scale and relative to p. Draws seldom reach counts that p rules out, so the ratio stays modest.
_LOG_ODDS, _LOG_RATIOS = np.linspace(-5, 9, 57), np.linspace(-3, 0.4, 18)
_ODDS_SD, _RATIO_SD = 2.5, 1.0
_UNSEEN = 0.5  # draws without a QTL that a longer run might have had


class Discoveries(NamedTuple):
    without_qtl: Floats  # each trait's probability of having none
    false: list[Floats]  # by trait, the probability that each of its loci has none


def tally(fit: Fit, min_probability: float) -> dict[str, Any]:
    """By count: its prior, its draws, and for each listed locus those of them that have a QTL there."""
    counts, size = fit.flat("n_qtl"), len(fit.count_prior)
    at_loci = [np.bincount(counts[fit.occupied(*own[:2])], minlength=size) for own in supported(fit, min_probability)]
    rows = {"prior": fit.count_prior, "draws": np.bincount(counts, minlength=size), "loci": np.array(at_loci)}
    return {name: own.tolist() for name, own in rows.items()}


def discoveries(tallies: Sequence[dict[str, Any]]) -> Discoveries:
    """From the `tally` of each trait."""
    weights, log_chances = _weights(np.array(tallies[0]["prior"]))
    draws = np.array([own["draws"] for own in tallies], dtype=float)
    draws[:, 0] += _UNSEEN * (tallies[0]["prior"][0] > 0)
    chances = special.softmax(log_chances + sum(np.log(weights @ own) for own in draws))
    of_a_draw = np.array([chances / (weights @ own) @ weights for own in draws])
    real = [np.reshape(own["loci"], (-1, len(row))) @ row for own, row in zip(tallies, of_a_draw, strict=True)]
    return Discoveries(of_a_draw[:, 0] * draws[:, 0], [np.clip(1 - own, 0, 1) for own in real])


def _weights(prior: Floats) -> tuple[Floats, Floats]:
    """For each prior on the grid: its ratio to p, by count, and its own log prior."""
    if prior.max() == 1:
        return np.ones((1, len(prior))), np.zeros(1)
    log_odds, log_ratios = (own.ravel() for own in np.meshgrid(_LOG_ODDS, _LOG_RATIOS))
    weights = np.exp(log_ratios[:, None] * np.arange(len(prior)))
    weights *= (prior[1:].sum() / (weights[:, 1:] @ prior[1:]))[:, None]
    weights[:, 0] = np.exp(log_odds)
    return weights / (weights @ prior)[:, None], -((log_odds / _ODDS_SD) ** 2 + (log_ratios / _RATIO_SD) ** 2) / 2


def rates(false: Floats) -> Floats:
    """For each locus, the expected share of false ones among those that are at least as sure. NaN stays NaN."""
    rising = np.sort(false[~np.isnan(false)])
    shares = np.r_[rising.cumsum() / np.arange(1, len(rising) + 1), np.nan]
    return np.where(np.isnan(false), np.nan, shares[np.searchsorted(rising, false, side="right") - 1])
