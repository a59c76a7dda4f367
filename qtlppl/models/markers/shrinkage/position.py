"""Where one QTL lies, from the marginal likelihood (A6) of each marker."""

import numpy as np
import pandas as pd
from scipy import special

from qtlppl.arrays import Results
from qtlppl.inference.intervals import LEVEL
from qtlppl.messages import InputError, unknown
from qtlppl.models.markers.fit import marker_fit
from qtlppl.models.markers.screening import unexplained_by

_MOST_DRAWS = 500


def one_qtl_posterior(
    idata: Results,
    chromosome: str | int | None = None,
    start: float = -np.inf,
    end: float = np.inf,
    *,
    variance: float | None = None,
) -> pd.DataFrame:
    """The posterior of the position of one additive QTL in a region, from a fit of `marker_shrinkage`.

    In each draw the markers outside the region are subtracted from the trait. Each marker inside is then weighed by its
    likelihood, with its effect integrated out.

    Parameters
    ----------
    idata
        A fit of `marker_shrinkage`.
    chromosome, start, end
        The region, in cM. By default, the whole genome.
    variance
        That of the effect's Normal prior. By default, that of a QTL as large as the residual.

    Returns
    -------
    DataFrame
        By marker: its `chromosome`, `position` and `probability`, and whether it is `credible`, which means within the
        shortest run of markers that holds 95%.

    Examples
    --------
    >>> import qtlppl as qp
    >>> fit = qp.example_fit("shrinkage")
    >>> qp.one_qtl_posterior(fit, 1, 0, 50).query("credible")["position"].between(10, 40).all().item()
    True
    """
    fit = marker_fit(idata, "marker_shrinkage")
    markers, names = fit.markers, fit.markers["chromosome"].unique()
    if chromosome is not None and str(chromosome) not in names:
        raise unknown("chromosome", str(chromosome), names)
    if variance is not None and not variance > 0:
        raise InputError(f"variance must be positive, not {variance!r}.")
    inside = markers["position"].between(start, end) & (chromosome is None or markers["chromosome"] == str(chromosome))
    if not inside.any():
        raise InputError(f"There is no marker from {start:g} to {end:g}.")
    fit = type(fit)(idata, every=max(fit.size // _MOST_DRAWS, 1))
    outside = fit.genetic_values(fit.columns.codes * ~inside.to_numpy()[fit.columns.marker_of, None])
    design = np.vstack([np.ones(len(fit.covariates)), fit.covariates.to_numpy(float).T])
    codes, sigma2 = unexplained_by(design, fit.columns.codes[np.flatnonzero(inside)])[0], fit.flat("sigma2")[:, None]
    variance = sigma2.mean() / codes.var() if variance is None else variance
    precision = 1 + variance * np.square(codes).sum(axis=1) / sigma2
    slope = (fit.observed.to_numpy() - outside) @ codes.T / sigma2
    chances = special.softmax((slope**2 * variance / precision - np.log(precision)) / 2, axis=1).mean(axis=0)

    running = np.r_[0, chances.cumsum()]
    stops = np.searchsorted(running, running + LEVEL)
    first = min(np.flatnonzero(stops < len(running)), key=lambda k: (stops[k] - k, running[k] - running[stops[k]]))
    credible = np.isin(np.arange(len(chances)), range(first, stops[first]))
    return markers.loc[inside, ["chromosome", "position"]].assign(probability=chances, credible=credible)
