"""Each response of new individuals, from their markers."""

from typing import Any

import numpy as np
import xarray as xr

from qtlppl.genetics.cross import Cross
from qtlppl.inference.spec import by_draw
from qtlppl.models.joint.draws import each_draw
from qtlppl.models.joint.study import Study
from qtlppl.models.traits.residuals.warp import without_extremes


def predicted(study: Study, fit: Any, cross: Cross, rng: np.random.Generator) -> xr.DataArray:
    """At the fitted individuals' average covariates."""
    responses, newcomers = study.responses, study.population.newcomers(cross, fit, rng)
    values, average = (
        np.empty((fit.size, len(cross.phenotypes), len(responses.labels))),
        study.population.design.mean(axis=1),
    )
    for own, draw in zip(values, each_draw(fit.stored, fit.meaning.patterns, responses.scales), strict=True):
        own[:] = draw.fixed @ average + np.tensordot(newcomers.columns(draw.loci), draw.effects, ([0, 1], [0, 2]))
        if newcomers.inherited is not None:
            shared, alone = newcomers.inherited
            own += (
                shared @ draw.scores.T + alone @ rng.standard_normal(own.shape) @ np.linalg.cholesky(draw.polygenic).T
            )
    sigmas = np.sqrt(np.median(fit.flat("total_variance") * (1 - fit.flat("heritability")), axis=0))
    for response, (warp, seen) in enumerate(zip(responses.warps, responses.values, strict=True)):
        if warp is not None:
            tamed = without_extremes(seen[~np.isnan(seen)])
            values[..., response] = warp.means(values[..., response], sigmas[response], (tamed.min(), tamed.max()))
    labels = {"individual": cross.phenotypes.index.to_numpy(), fit.meaning.dim: responses.labels}
    return by_draw(values, fit.draws, "genetic_value", **labels)
