"""Where births and jumps propose a locus, as learned while tuning."""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from qtlppl.arrays import Floats
from qtlppl.locus.moves.relocations import Tuned

LEARNS_EVERY = 25  # draws
_WIDEST_CM = 50.0
_PRIOR_SHARE = 0.15
_GUIDE_SMOOTHING_CM = 1.0
_BIRTH_SMOOTHING_CM = 3.0
_NEIGHBOURHOOD_CM = 30.0
# A QTL's death weight falls from 1 once the chance that it is absent is below the first, and stops at the second.
_DOUBT, _LEAST_DEATH_WEIGHT = 0.3, 0.15


def loci_in(loci: pd.DataFrame, centimorgans: float) -> float:
    return centimorgans / float((loci["end"].to_numpy() - loci["start"].to_numpy()).mean())


def widest_step(loci: pd.DataFrame) -> int:
    """The longest split or step, in loci."""
    return max(round(loci_in(loci, _WIDEST_CM)), 1)


def learned(intensity: Floats, prior: Floats, loci: pd.DataFrame) -> tuple[Floats, Floats, Floats]:
    """By locus: the running sums of the chances that a QTL moves there and that one is born there, and death weights.

    A locus is proposed about as often as it holds a QTL, which balances births against deaths. A QTL that is all but
    certain gets fewer of both, since they would be refused.
    """
    width = max(round(loci_in(loci, _NEIGHBOURHOOD_CM)), 1)
    nearby = uniform_filter1d(intensity, width) * width
    death_weight = np.clip((1 - nearby) / _DOUBT, _LEAST_DEATH_WEIGHT, 1)
    moves = gaussian_filter1d(intensity, loci_in(loci, _GUIDE_SMOOTHING_CM))
    births = gaussian_filter1d(intensity, loci_in(loci, _BIRTH_SMOOTHING_CM)) * death_weight
    return _mixed(moves, prior).cumsum(), _mixed(births, prior).cumsum(), death_weight


def learn(tuned: Tuned, draws: int, rounds: int, prior: Floats, loci: pd.DataFrame) -> None:
    """Now and then, from the visits in all the rounds of so many draws."""
    if draws % LEARNS_EVERY == 0:
        intensity = tuned.visits / max(draws * rounds, 1)
        tuned.guide[:], tuned.births[:], tuned.death_weight[:] = learned(intensity, prior, loci)


def _mixed(seen: Floats, prior: Floats) -> Floats:
    seen = seen * (prior > 0)
    return _PRIOR_SHARE * prior + (1 - _PRIOR_SHARE) * seen / seen.sum() if seen.any() else prior
