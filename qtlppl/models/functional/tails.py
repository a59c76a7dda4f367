"""One individual's residual, given the weights that make its tails heavy, and with them integrated out.

Its covariance is Σ / w + B G Bᵀ / v: errors with a Gamma(ν / 2, ν / 2) weight, and a deviation in the curve's
parameters with another. One weight for both would trust the parameters of an individual just because it was measured
precisely, and so overstate the evidence for a QTL. Given the ratio w / v, w is again Gamma, so only the ratio needs
quadrature.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from qtlppl.arrays import Floats

# The degrees of freedom of the deviations. One deviation for each individual is too few to estimate them.
DEVIATION_NU = 4.0
_STEP = 0.6
_LOG_RATIOS = np.arange(-13, 11.1, _STEP)


class Whitened(NamedTuple):
    """Residuals r under a covariance S, and the loadings L = S^(-1/2) B G^(1/2), turned to be at right angles."""

    squares: Floats  # (..., individual): rᵀ S⁻¹ r
    log_determinant: Floats  # (individual): of 2πS
    size: Floats  # (individual): how many measurements it has
    along: Floats  # (..., individual, loading): (Lᵀ S^(-1/2) r)²
    strength: Floats  # (individual, loading): the diagonal of LᵀL
    included: bool  # whether S holds B G Bᵀ already, as an unstructured covariance does

    @classmethod
    def of(cls, white: Floats, log_determinant: Floats, size: Floats, loadings: Floats, included: bool) -> "Whitened":
        """From S^(-1/2) r (..., individual, visit), and loadings (individual, visit, loading)."""
        strength, turn = np.linalg.eigh(loadings.transpose(0, 2, 1) @ loadings)
        along = np.moveaxis(white.reshape(-1, *white.shape[-2:]), 0, 1) @ (loadings @ turn)
        along = np.moveaxis(along, 0, 1).reshape(*white.shape[:-1], loadings.shape[2])
        return cls((white**2).sum(axis=-1), log_determinant, size, along**2, strength.clip(0), included)

    def given_weights(self, error_weight: Any = 1.0, deviation_weight: Any = 1.0) -> Floats:
        """The Normal log density."""
        squares, logs = self._at_ratios(np.reshape(error_weight / deviation_weight, (-1, 1)))
        return -(error_weight * squares[..., 0] + logs[..., 0] - self.size * np.log(error_weight)) / 2

    def log_density(self, nu: float | None) -> Floats:
        """With the weights integrated out. Without `nu` there are none."""
        if nu is None:
            return self.given_weights()
        terms = self._by_ratio(nu)[0]
        most = terms.max(axis=-1)
        return most + np.log(np.exp(terms - most[..., None]).sum(axis=-1))

    def tail(self, nu: float | None, rng: np.random.Generator) -> Floats:
        """The chance of a larger Mahalanobis distance, at a ratio drawn from its posterior. It is uniform."""
        if nu is None:
            return stats.chi2.sf(self._at_ratios(np.ones((1, 1)))[0][..., 0], self.size)
        terms, scaled, shape = self._by_ratio(nu)
        drawn = (terms + rng.gumbel(size=terms.shape)).argmax(axis=-1)[..., None]
        return stats.f.sf(np.take_along_axis(scaled, drawn, -1)[..., 0] * shape / self.size, self.size, 2 * shape)

    def _at_ratios(self, ratios: Floats) -> tuple[Floats, Floats]:
        """For w = 1 and ratios (individual or 1, ratio): the squared distances, and the log determinants.

        By Woodbury's identity and the determinant lemma.
        """
        more = (ratios - self.included)[:, None]
        grown = 1 + more * self.strength[..., None]
        explained = np.moveaxis(self.along.reshape(self.squares[..., 0].size, *self.strength.shape), 0, 1) @ (
            more / grown
        )
        explained = np.moveaxis(explained, 0, 1).reshape(*self.squares.shape, -1)
        return self.squares[..., None] - explained, self.log_determinant[:, None] + np.log(grown).sum(axis=1)

    def _by_ratio(self, nu: float) -> tuple[Floats, Floats, float]:
        """By (..., individual, ratio): the quadrature's log terms, and the distances over w's rate. And w's shape."""
        shape, rate, ratios = nu / 2, np.array([nu / 2]), np.ones(1)
        log_prior = special.xlogy(shape, rate) - special.gammaln(shape)
        if self.strength.size:
            half, ratios = DEVIATION_NU / 2, np.exp(_LOG_RATIOS)
            shape, rate = shape + half, rate + half / ratios
            log_prior = log_prior + half * np.log(half / ratios) - special.gammaln(half) + np.log(_STEP)
        squares, logs = self._at_ratios(ratios[None])
        power = shape + self.size[:, None] / 2
        return log_prior + special.gammaln(power) - logs / 2 - power * np.log(rate + squares / 2), squares / rate, shape


def draw_weights(rng: np.random.Generator, nu: float, count: int) -> list[Floats]:
    """Those of the errors and of the deviations, from their priors."""
    return [rng.gamma(own / 2, 2 / own, count) for own in (nu, DEVIATION_NU)]
