"""Quick point estimates, on which the family is chosen: the clear QTL, and a skewed Student-t regression."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from qtlppl.arrays import Floats
from qtlppl.genetics.genome import Genome
from qtlppl.models.traits.residuals.families import NU_PRIOR, SKEW_SD

SPACING_CM = 2.0
_MOST_QTL = 10
# The log likelihood ratios that a clear QTL exceeds, with one effect and with two: LOD scores of 3.9 and 4.6.
_CLEAR = {1: 9.0, 2: 10.5}
_CLEAR_LEVEL = 2.5e-5  # about their p-value, for more effects


def expected_codes(genome: Genome) -> Floats:
    """By (locus, effect, individual), about every 2 cM."""
    cell = float((genome.loci["end"] - genome.loci["start"]).median())
    return genome.cross_type.codes @ genome.chain.probabilities[:: max(round(SPACING_CM / cell), 1)]


def founder_codes(loci: pd.DataFrame, probabilities: Any) -> Floats:
    """Likewise with many founders, of which the first is left out."""
    cell = (loci["end"] - loci["start"]).mean()
    return probabilities[:: max(round(SPACING_CM / cell), 1), 1:].astype(float)


def with_clear_qtl(values: Floats, basis: Floats, codes: Floats) -> Floats:
    """An orthonormal basis (column, individual), extended by forward selection of Haley-Knott regressors."""
    codes, size = codes - codes @ basis.T @ basis, len(values)
    clear = _CLEAR.get(codes.shape[1], special.chdtri(codes.shape[1], _CLEAR_LEVEL) / 2)
    for _ in range(min(_MOST_QTL, (size - len(basis)) // 20)):
        residual = residual_of(values, basis)
        gram = codes @ codes.transpose(0, 2, 1) + 1e-6 * size * np.eye(codes.shape[1])
        scores = codes @ residual
        explained = (scores * np.linalg.solve(gram, scores[..., None])[..., 0]).sum(axis=1)
        if explained.max() <= (residual @ residual) * -np.expm1(-2 * clear / size):
            break
        _, lengths, directions = np.linalg.svd(codes[explained.argmax()], full_matrices=False)
        new = directions[lengths**2 > 1e-6 * size]
        basis, codes = np.vstack([basis, new]), codes - codes @ new.T @ new
    return basis


def residual_of(values: Floats, basis: Floats) -> Floats:
    return values - basis @ values @ basis


def normal_log_likelihood(values: Floats, basis: Floats) -> float:
    return float(-0.5 * len(values) * (1 + np.log(2 * np.pi * residual_of(values, basis).var())))


class SkewTFit(NamedTuple):
    log_likelihood: float
    scores: Floats  # (individual): its slope in the fitted value


def fit_skew_t(values: Floats, start: Floats, basis: Floats) -> SkewTFit:
    """At the posterior mode. The search begins from least squares on `start`: the values without their extremes."""
    size, unit = len(values), residual_of(start, basis).std()
    design, target = basis * np.sqrt(size), (values - basis @ start @ basis) / unit

    def fit(point: Floats) -> tuple[float, Floats, Floats]:
        """The log likelihood, and its slopes in the fitted values and in the three parameters."""
        (log_sigma, log_nu, skew), residual = point[:3], target - point[3:] @ design
        nu, side = np.exp(log_nu), np.where(residual > 0, 1.0, -1.0)
        mass = special.expit(side * skew)
        precision = (2 * np.exp(log_sigma) * mass) ** -2
        squares = precision * residual**2
        weights, logs = (nu + 1) / (nu + squares), np.log1p(squares / nu)
        constant = special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2) - 0.5 * np.log(np.pi * nu) - log_sigma
        pull, by_constant = weights * squares, special.digamma((nu + 1) / 2) - special.digamma(nu / 2)
        by_nu = (size * (nu * by_constant - 1) + pull.sum() - nu * logs.sum()) / 2
        slopes = np.array([pull.sum() - size, by_nu, pull @ (side * (1 - mass))])
        return size * constant - (nu + 1) / 2 * logs.sum(), weights * precision * residual, slopes

    def loss(point: Floats) -> tuple[float, Floats]:
        total, scores, slopes = fit(point)
        (shape, scale), tails, skew = NU_PRIOR, np.exp(-point[1]), point[2]
        prior = -shape * point[1] - scale * tails - 0.5 * (skew / SKEW_SD) ** 2
        slopes = slopes + np.array([0, scale * tails - shape, -skew / SKEW_SD**2])
        return -(total + prior) / size, -np.r_[slopes, design @ scores] / size

    bounds = [(-5, 2), (-1, 6), (-5, 5), *[(None, None)] * len(basis)]
    best = optimize.minimize(loss, np.r_[0, 2, 0, np.zeros(len(basis))], jac=True, method="L-BFGS-B", bounds=bounds)
    total, scores, _ = fit(best.x)
    return SkewTFit(total - size * np.log(unit), scores)
