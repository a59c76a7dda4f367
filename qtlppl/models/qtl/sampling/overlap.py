"""How much of a QTL at each locus the design can stand in for. A birth takes that much from its coefficients."""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.genetics.genome import Genome


def on_design(genome: Genome, effects: int, design: Floats, stiffness: Floats) -> Floats:
    """By (locus, effect, column): ridge regression of the expected codes, computed on standardised columns.

    A coefficient with a tight prior is so spared the shifts that would get every birth refused.
    """
    centres, scales = np.r_[0, design[1:].mean(axis=1)], np.r_[1, design[1:].std(axis=1)]
    to_own_units = np.diag(1 / scales)
    to_own_units[0] -= centres / scales
    rows = np.vstack([(design.T - centres) / scales, np.sqrt(stiffness)[:, None] * to_own_units])
    return _projected(genome, effects, (to_own_units @ np.linalg.pinv(rows)[:, : design.shape[1]]).T)


def on_background(genome: Genome, effects: int, basis: Floats) -> Floats:
    """Likewise by least squares, for an orthogonal basis."""
    return _projected(genome, effects, basis.T / (basis**2).sum(axis=1))


def _projected(genome: Genome, effects: int, projection: Floats) -> Floats:
    additive = genome.cross_type.additive
    codes = np.array([additive, np.arange(len(additive)) == 1], dtype=float)[:effects]
    return np.ascontiguousarray(codes @ (genome.chain.probabilities @ projection))
