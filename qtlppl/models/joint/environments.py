"""One trait in several environments."""

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from qtlppl.genetics.cross import Cross, Names, check_is_cross
from qtlppl.inference.priors import Distribution, presence_probability
from qtlppl.messages import InputError, listing
from qtlppl.models.joint.inputs import Settings, checked_study
from qtlppl.models.joint.plot_table import environment_table, trial_of
from qtlppl.models.joint.rough import rough_covariance
from qtlppl.models.joint.spec import JointSpec, Part
from qtlppl.models.line_table import LineTable
from qtlppl.models.traits.residuals.choice import AUTO

_MAIN, _SLOPE, _DEVIATION = 0.18, 0.1, 0.15  # what is typical, as shares of the trait's SD in an environment
_ALIKE = 0.9  # of the lines' correlations between environments


def multi_environment_qtl(
    cross: Cross,
    observations: pd.DataFrame,
    trait: Any,
    line: Hashable = "line",
    environment: Hashable = "environment",
    *,
    environment_covariates: Any = (),
    block: Any = (),
    covariates: Any = (),
    chromosomes: Names | None = None,
    n_qtl: int | None = None,
    max_qtl: int | None = None,
    dominance: bool = True,
    error_rate: float | None = None,
    family: str = AUTO,
    heavy_tails: bool = True,
    polygenic: bool | None = None,
    latent_genotypes: bool | None = None,
    priors: Mapping[str, Any] | None = None,
    step: float | None = None,
) -> pm.Model:
    """One model of a trial in several environments, with QTL whose effects may be stable or may vary.

        effect of QTL k in environment e = main_effect_k + covariates of e · slope_k + deviation_ke

    Each slope, and the deviations as a whole, are there with some probability. The deviations sum to 0, and are
    expected to be alike in environments that rank the lines alike. Each environment has its own mean and variance, and
    a line's residuals are correlated between environments. See `environment_effects` and `predict`.

    Parameters
    ----------
    cross
        The lines, of any population that `multiple_qtl` takes.
    observations
        A row for each plot. A line may have any number of plots in an environment, or none.
    trait
        The name of its column, or a value for each row.
    line, environment
        The names of the columns with the line's ID and with the environment.
    environment_covariates
        What may explain the deviations, such as temperature: names of columns of `observations` that are constant in
        each environment, or a DataFrame by environment.
    block
        Names of columns, such as replicate, row and column. The effects of their levels are estimated within each
        environment and taken off the plots, before the model sees them.
    covariates
        Of the lines: phenotypes of the cross, or a DataFrame by line. Each has its own effect in each environment.
    chromosomes, n_qtl, max_qtl, dominance, error_rate, family, heavy_tails, polygenic, latent_genotypes, step
        As in `multi_trait_qtl`, with environments for traits.
    priors
        By name: see `default_priors`. "deviates" and "follows" are Bernoulli priors that a QTL has deviations, and a
        slope on a covariate. Effects are in the trait's units, and slopes are for one SD of their covariate.

    Returns
    -------
    pm.Model
        For `sample`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> lines, plots = qp.example_trial()
    >>> model = qp.multi_environment_qtl(lines, plots, "yield", environment_covariates="rainfall", block="replicate")
    >>> model.coords["environment"][:2]
    ('coast', 'delta')
    """
    check_is_cross(cross)
    table = LineTable.of(observations, line=line, environment=environment)
    names = [covariates] if isinstance(covariates, str) else covariates if isinstance(covariates, list | tuple) else []
    if misplaced := [n for n in names if isinstance(n, str) and n in observations and n not in cross.phenotypes]:
        raise InputError(
            f"covariates= takes phenotypes of the lines, and {listing(map(repr, misplaced))} is a column of the plots. "
            "Give it as block= or as environment_covariates=."
        )
    trial = trial_of(table, cross.phenotypes.index, trait, line, environment, block)
    sites = environment_table(table, environment, environment_covariates, list(trial.means))
    settings = Settings(
        chromosomes, n_qtl, max_qtl, dominance, error_rate, family, heavy_tails, polygenic, step, latent_genotypes
    )
    study = checked_study(cross, trial.means, "environment", covariates, settings, trial.lacking, trial.plots)
    return EnvironmentSpec(study._replace(trait=trial.trait, environments=sites), priors).build()


class EnvironmentSpec(JointSpec):
    name, dim, group_dim, always = "multi_environment", "environment", "term", 1

    def parts(self) -> list[Part]:
        labels, sites = self.data.responses.labels, self.data.environments
        scale = float(np.sqrt(np.mean(self.data.responses.scales**2)))
        slopes, follows = ((sites - sites.mean()) / sites.std(ddof=0)).T, [f"follows {name}" for name in sites]
        parts = [
            Part("main_effect", "overall", pd.DataFrame(1.0, ["main"], labels), ["main"], _MAIN * scale),
            Part("slope", "environment_covariate", slopes, follows, _SLOPE * scale),
            Part("deviation", self.dim, self._deviations, ["deviates"] * len(labels), _DEVIATION * scale),
        ]
        return [part for part in parts if part.groups]

    @cached_property
    def _deviations(self) -> pd.DataFrame:
        """They sum to 0, and covary as the lines do: where lines rank alike, their QTL probably act alike."""
        labels, covariance = self.data.responses.labels, rough_covariance(self.data, of_residuals=False)
        values, vectors = np.linalg.eigh(_ALIKE * covariance + (1 - _ALIKE) * np.diag(np.diag(covariance)))
        root = (vectors * np.sqrt(values / values.mean())) @ vectors.T
        return pd.DataFrame(root - root.mean(axis=1, keepdims=True), labels, labels)

    def priors_of_acts(self) -> dict[str, Any]:
        """A QTL is as likely stable as not, however many covariates there are."""
        if not (covariates := self.data.environments.shape[1]):
            return {"deviates": pm.Bernoulli.dist(0.5)}
        chances = {"deviates": 1 - 0.5**0.5, "follows": 1 - 0.5 ** (0.5 / covariates)}
        return {key: pm.Bernoulli.dist(round(chance, 4)) for key, chance in chances.items()}

    def acts(self, priors: dict[str, Any]) -> Distribution:
        keys = [group.split()[0] for group in self.groups[1:]]
        chances = pm.Data("acts_prior", [1.0, *(presence_probability(key, priors[key]) for key in keys)], dims="term")
        return pm.Bernoulli.dist(chances.get_value())

    def record(self) -> None:
        trait, sites = self.data.trait, self.data.environments
        pm.modelcontext(None).add_coords({"trait": [trait], "effect_unit": [f"units of {trait}"]})
        pm.Data("trait_scale", self.data.responses.scales[:, None, None], dims=(self.dim, "trait", "effect_unit"))
        if sites.shape[1]:
            pm.Data("environment_values", sites.to_numpy(dtype=float), dims=(self.dim, "environment_covariate"))

    def rival_priors(self) -> dict[str, dict[str, Any]]:
        chances = {"QTL seldom deviate": 0.15, "QTL often deviate": 0.85}
        return super().rival_priors() | {name: {"deviates": pm.Bernoulli.dist(p)} for name, p in chances.items()}
