"""A rough covariance of the responses or of their residuals, on which default priors rest.

An inverse Wishart weighs as much as one individual for each response. With the usual small scale, those individuals
would have no residuals at all, and any QTL that shrinks the others' would be rewarded.
"""

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.models.joint.study import Study
from qtlppl.models.traits.residuals.sketch import with_clear_qtl

_ITERATIONS = 20
_RIDGE = 0.5  # individuals, whose responses are independent


def rough_covariance(study: Study, of_residuals: bool = True) -> Floats:
    """By EM, with the covariates fitted. For the residuals, the clear QTL of every response are fitted to all too."""
    lower, upper = study.responses.limits()
    scales, is_seen = study.responses.scales[:, None], np.isfinite(lower)
    lower, upper = np.where(is_seen, [lower, upper], np.nan)
    # A tie counts at its end nearest the middle.
    values = np.clip(np.nanmedian(lower, axis=1, keepdims=True), lower, upper)
    values = np.where(is_seen, values - np.nanmean(values, axis=1, keepdims=True), 0) / scales
    basis, codes = np.linalg.qr(study.population.design.T)[0].T, study.population.sketch()
    for own in values:
        if of_residuals and len(basis) < len(own) / 4:
            basis = with_clear_qtl(own, basis, codes)
    covariance, both = np.eye(len(values)), is_seen.T[:, :, None] & is_seen.T[:, None]
    freedom, unknown = values.shape[1] - len(basis), 0.0
    for _ in range(1 if is_seen.all() else _ITERATIONS):
        fitted = values @ basis.T @ basis
        residual = values - fitted
        if not is_seen.all():
            gains = covariance @ (both * np.linalg.inv(np.where(both, covariance, np.eye(len(values)))))
            residual, unknown = np.einsum("itu,ui->ti", gains, residual), (covariance - gains @ covariance).mean(axis=0)
        values = fitted + residual
        covariance = (residual @ residual.T + freedom * unknown + _RIDGE * np.eye(len(values))) / (freedom + _RIDGE)
    return scales * (covariance + covariance.T) / 2 * scales.T
