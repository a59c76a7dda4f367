"""Where births and jumps propose a locus, as learned while tuning."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from qtlppl.arrays import Floats
from qtlppl.genetics.genome import Genome

_PRIOR_SHARE = 0.15
_GUIDE_SMOOTHING_CM = 1.0
_BIRTH_SMOOTHING_CM = 3.0
_NEIGHBOURHOOD_CM = 30.0
# A QTL's death weight falls from 1 once the chance that it is absent is below the first, and stops at the second.
_DOUBT, _LEAST_DEATH_WEIGHT = 0.3, 0.15


def loci_in(genome: Genome, centimorgans: float) -> float:
    return centimorgans / float((genome.loci["end"] - genome.loci["start"]).mean())


def position_guide(intensity: Floats, prior: Floats, genome: Genome) -> Floats:
    """Mostly where QTL have been seen while tuning, and partly the prior."""
    return _mixed(gaussian_filter1d(intensity, loci_in(genome, _GUIDE_SMOOTHING_CM)), prior)


def birth_chances_and_death_weights(intensity: Floats, prior: Floats, genome: Genome) -> tuple[Floats, Floats]:
    """Propose a locus about as often as it holds a QTL, which balances births against deaths.

    A QTL that is all but certain gets fewer of both, since they would be refused.
    """
    width = max(round(loci_in(genome, _NEIGHBOURHOOD_CM)), 1)
    nearby = uniform_filter1d(intensity, width) * width
    death_weight = np.clip((1 - nearby) / _DOUBT, _LEAST_DEATH_WEIGHT, 1)
    return _mixed(
        gaussian_filter1d(intensity, loci_in(genome, _BIRTH_SMOOTHING_CM)) * death_weight, prior
    ), death_weight


def _mixed(seen: Floats, prior: Floats) -> Floats:
    seen = seen * (prior > 0)
    return _PRIOR_SHARE * prior + (1 - _PRIOR_SHARE) * seen / seen.sum() if seen.any() else prior
