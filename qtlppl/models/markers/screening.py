"""Find the columns that a regression cannot tell apart."""

import numpy as np
from scipy.spatial import KDTree

from qtlppl.arrays import Floats, Integers

CONSTANT = -1
_APART = 1e-6  # columns whose correlation is nearer than this to ±1 are one
_SKETCH = 12


def unexplained_by(design: Floats, codes: Floats, ridge: Floats | None = None) -> tuple[Floats, Floats]:
    """Regress each row of the codes on the rows of the design. Returns the residuals and the coefficients."""
    basis, triangle = np.linalg.qr(design.T if ridge is None else np.vstack([design.T, np.diag(np.sqrt(ridge))]))
    basis = basis[: design.shape[1]]
    along = codes @ basis
    residual = -along @ basis.T
    residual += codes
    return residual, np.ascontiguousarray(np.linalg.solve(triangle, along.T).T)


def representatives(codes: Floats, design: Floats) -> Integers:
    """For each row of the codes: the first that it equals or mirrors, the design aside, or else `CONSTANT`.

    Rows that are alike lie close in a random projection, which finds them in linear time.
    """
    unit = unexplained_by(design, codes)[0]
    length = np.sqrt(np.einsum("ji,ji->j", unit, unit))
    # A marker at which all calls agree still varies a little, by the chance of genotyping errors.
    varies = length > np.maximum(1e-3 * np.median(length), 1e-9 * np.sqrt(np.einsum("ji,ji->j", codes, codes)))
    unit /= np.where(varies, length, np.inf)[:, None]
    sketch = unit @ np.random.default_rng(0).normal(size=(codes.shape[1], _SKETCH))
    tree, first = KDTree(np.vstack([sketch, -sketch])), np.where(varies, np.arange(len(codes)), CONSTANT)
    reach = 10 * np.sqrt(2 * _APART)
    nearest = tree.query(sketch[varies], k=2, distance_upper_bound=reach)[0][:, 1]
    for row in np.flatnonzero(varies)[np.isfinite(nearest)]:
        if first[row] == row:
            near = np.array(tree.query_ball_point(sketch[row], reach)) % len(codes)
            near = near[(near > row) & (first[near] == near)]
            first[near[np.abs(unit[near] @ unit[row]) > 1 - _APART]] = row
    return first
