"""The regression on all markers at once, each with a variance of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from qtlppl.arrays import Floats, Results
from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross import Cross, Names
from qtlppl.genetics.cross_data import assumed_error_rate
from qtlppl.inference.rivals import scale_rivals
from qtlppl.inference.spec import Cases, ReadyMadeSpec
from qtlppl.inference.variables import covariate_term, positive, real
from qtlppl.messages import InputError, counted, quietly
from qtlppl.models.markers.cases import NormalCases
from qtlppl.models.markers.columns import Columns
from qtlppl.models.markers.screening import unexplained_by
from qtlppl.models.markers.shrinkage import steps
from qtlppl.models.markers.shrinkage.distributions import KEY, delta_of, delta_prior, log_variances, marker_scores
from qtlppl.models.markers.table import source_of
from qtlppl.models.phenotypes import (
    complete_rows,
    covariate_columns,
    independent_columns,
    numeric_trait,
    response_and_design,
    unexplained,
)


class ShrinkageData(NamedTuple):
    columns: Columns
    name: str
    trait: Floats
    covariates: pd.DataFrame  # as coded

    def with_trait(self, trait: Floats) -> "ShrinkageData":
        return self._replace(trait=trait)

    def without(self, ids: Sequence[str]) -> "ShrinkageData":
        kept = ~self.columns.ids.isin(ids)
        covariates = independent_columns(self.covariates[kept])
        with quietly():
            columns = self.columns.of_individuals(kept).screened(covariates)
        return ShrinkageData(columns, self.name, self.trait[kept], covariates)

    @property
    def scale(self) -> float:
        return unexplained(self.trait, self.covariates).std()


def marker_shrinkage(
    markers: Cross | pd.DataFrame,
    trait: Any,
    delta: float = 0.001,
    *,
    covariates: Any = (),
    chromosomes: Names | None = None,
    dominance: bool = True,
    marker_map: pd.DataFrame | None = None,
    error_rate: float | None = None,
    priors: Mapping[str, Any] | None = None,
) -> pm.Model:
    """A regression on every marker, which shrinks small effects to nothing and leaves large ones alone.

        y = intercept + covariates · covariate_effect + Σ_j effect_j x_j + N(0, sigma2)
        effect_j ~ N(0, marker_variance_j),   p(marker_variance_j) ∝ marker_variance_j^(δ - 1)

    Parameters
    ----------
    markers
        A `Cross`, whose missing calls get their expected codes, or a numeric DataFrame (individual by marker) that is
        used as coded. Constant markers are left out, and identical or mirrored ones merged.
    trait, covariates
        Names of phenotypes or of the table's columns, or values aligned with the individuals.
    delta
        Above 0 and below ½. A larger δ shrinks less.
    chromosomes, error_rate
        As in `multiple_qtl`.
    dominance
        Whether an F2 gets dominance columns.
    marker_map
        For a table: `chromosome` and `position` (cM) by marker. Without it the columns should be in map order.
    priors
        PyMC distributions by variable name. One for "marker_variance" replaces the δ prior.

    Returns
    -------
    pm.Model
        For `sample`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> model = qp.marker_shrinkage(cross, "weight", covariates="sex")
    >>> list(qp.default_priors(model))
    ['marker_variance', 'intercept', 'covariate_effect', 'sigma2']
    """
    error_rate = assumed_error_rate(markers, error_rate)
    variance = delta_prior(delta)
    if delta != 0.001 and KEY in (priors or ()):
        raise InputError(f"Give delta, or a prior for {KEY!r}, but not both.")
    names = [covariates] if isinstance(covariates, str) else covariates if isinstance(covariates, list | tuple) else []
    source = source_of(markers, chromosomes, [trait, *names])
    values, given = numeric_trait(source, trait), covariate_columns(source, covariates)
    classes = x_chromosome.classes(source) if isinstance(source, Cross) else None
    complete = complete_rows([values, *given], classes)
    response, design = response_and_design(values, given, classes, complete)
    columns = Columns.of(source, complete, marker_map, error_rate, dominance).screened(design)
    return ShrinkageSpec(ShrinkageData(columns, str(values.name), response, design), priors, variance).build()


@dataclass(eq=False)
class ShrinkageSpec(ReadyMadeSpec[ShrinkageData]):
    variance: Any  # the default prior of each marker's
    name, sweep = "shrinkage", steps.ShrinkageSweep

    def default_priors(self) -> dict[str, Any]:
        data = self.data
        priors = {KEY: self.variance} | data.columns.regression_priors(data.trait, data.covariates)
        return priors | {"sigma2": pm.InverseGamma.dist(1, 0.1 * data.scale**2)}

    def equations(self, priors: dict[str, Any]) -> pm.Model:
        data, columns, scale, self.delta = self.data, self.data.columns, self.data.scale, delta_of(priors[KEY])
        if self.delta is not None:
            _check_proper(data, self.delta)

        with pm.Model(coords={"trait": [data.name]}, model=None) as model:
            codes, count = columns.record("shrinkage", "individual"), len(columns.markers)
            pm.Data("trait_scale", [scale], dims="trait")
            # A null marker's variance underflows, and so does its effect. Neither of these does.
            log_variance = log_variances("log_marker_variance", priors[KEY], "column", scale**2 / columns.variances)
            effects = marker_scores("marker_score", "column") * pt.exp(log_variance / 2)
            pm.Deterministic("effect", effects[:count], dims="marker")
            if columns.has_dominance:
                pm.Deterministic(
                    "dominance", pt.zeros(count)[columns.marker_of[count:]].set(effects[count:]), dims="marker"
                )
            mean = real("intercept", priors) + covariate_term(data.covariates, priors, "individual") + effects @ codes
            sigma2 = positive("sigma2", priors, ours=True)
            trait = pm.Data("trait_values", data.trait, dims="individual")
            pm.Normal("y", mean, pt.sqrt(sigma2), observed=trait, dims="individual")
            # Most effects are lost in rounding, and leaving them out makes this ten times as fast.
            felt = (effects**2 * columns.variances > 1e-24 * sigma2).nonzero()[0]
            genetic = (effects[felt] @ codes[felt]).var()
            pm.Deterministic("heritability", genetic / (genetic + sigma2))
        return model

    @property
    def latent(self) -> list[str]:
        """PyMC's predictive draws what is missing from its prior. Only an improper one makes that fail loudly."""
        return super().latent if self.delta else []

    def cases(self, model: pm.Model) -> Cases:
        return ShrinkageCases(model, "individual")

    def without_qtl(self, model: pm.Model, idata: Results, rng: np.random.Generator) -> pm.Model:
        data = self.data_of(model)
        with quietly():
            return self.rebuilt(data._replace(columns=data.columns.shuffled(rng).screened(data.covariates)))

    def rival_priors(self) -> dict[str, dict[str, Any]]:
        of_the_residual = scale_rivals(self.priors(), "variances", {"sigma2": 1})
        if self.delta is None:
            return {"the δ prior": {KEY: delta_prior(0.001)}} | of_the_residual
        rivals = {"a smaller δ": {KEY: delta_prior(self.delta / 10)}}
        roomiest = min(0.2 * len(self.data.trait) / len(self.data.columns.codes), 0.25)
        if roomiest > self.delta:
            rivals["a larger δ"] = {KEY: delta_prior(min(10 * self.delta, roomiest))}
        return rivals | of_the_residual


def _check_proper(data: ShrinkageData, delta: float) -> None:
    """The posterior is proper only if k δ < r / 2 for any k columns of rank r. All are tried, and each chromosome's."""
    columns, design = data.columns, np.vstack([np.ones(len(data.trait)), data.covariates.to_numpy(float).T])
    for rows in [
        np.arange(len(columns.codes)),
        *pd.Series(columns.blocks).groupby(columns.blocks // 2).indices.values(),
    ]:
        if (needed := int(2 * delta * len(rows)) + 1) > 1:
            mixed = (
                np.random.default_rng(0).normal(size=(min(needed, len(data.trait)), len(rows))) @ columns.codes[rows]
            )
            spectrum = np.linalg.svd(unexplained_by(design, mixed)[0], compute_uv=False)
            if (rank := int((spectrum > 1e-9 * spectrum[0]).sum())) < needed:
                raise InputError(
                    f"With delta={delta:g} the posterior is improper: {counted(len(rows), 'column')} of markers have "
                    f"rank {rank}, so delta must be below {rank / 2 / len(rows):.3g}."
                )


class ShrinkageCases(NormalCases):
    def moments(self, draws: xr.Dataset) -> tuple[Floats, Floats]:
        codes, count = self.model["marker_codes"].get_value(borrow=True), draws.sizes["marker"]
        mean = draws["intercept"].to_numpy()[..., None] + self.covariate_part(draws)
        mean = mean + draws["effect"].to_numpy() @ codes[:count]
        if "dominance" in draws:
            mean += draws["dominance"].to_numpy()[..., self.model["column_marker"].get_value()[count:]] @ codes[count:]
        return mean, np.sqrt(draws["sigma2"].to_numpy())[..., None]
