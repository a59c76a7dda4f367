"""Several traits in one model."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from qtlppl.genetics.cross import Cross, Names, check_is_cross
from qtlppl.inference.priors import Distribution, count_probabilities
from qtlppl.inference.rivals import count_rivals
from qtlppl.messages import InputError, listing
from qtlppl.models.joint.distributions import subset
from qtlppl.models.joint.inputs import Settings, checked_study
from qtlppl.models.joint.spec import JointSpec, Part
from qtlppl.models.phenotypes import numeric_trait
from qtlppl.models.traits.residuals.choice import AUTO

_TYPICAL = 0.22  # of a trait's SD


def multi_trait_qtl(
    cross: Cross,
    traits: Any,
    covariates: Any = (),
    *,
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
    """One model of several traits, with an unknown number of QTL, each of which affects some of them.

        trait t = intercept_t + covariates · covariate_effect_t + Σ_k acts_kt × (the effect of QTL k on t) + residual_t

    An individual's residuals are correlated. So traits lend each other power, and the fit says whether two of them
    share a QTL or have two linked ones: see `pleiotropy` and `trait_effects`.

    Parameters
    ----------
    cross
        Any population that `multiple_qtl` takes.
    traits
        The names of 2 to about 30 phenotypes, or a DataFrame by individual. Any values may be missing.
    covariates
        Phenotype names, or a DataFrame. Each has its own effect on each trait.
    chromosomes
        Those to map; all by default.
    n_qtl
        Fixes the number of QTL.
    max_qtl
        Truncates its prior: by default at 20 and 2 for each trait, or at twice its 99th percentile if that is more.
    dominance
        Whether to fit dominance, in an F2; or in full sibs, the interaction of the two parents' alleles.
    error_rate
        The chance that a marker call is wrong, with the default of `multiple_qtl`.
    family
        With "auto", a trait that does not look Normal is warped, as in `multiple_qtl`. Or "normal" or "warped" for all.
    heavy_tails
        Whether the residuals are a multivariate Student-t, so that an individual with an odd combination of traits
        counts for less. With a polygenic background they are Normal.
    polygenic
        Whether a population with many founders has a polygenic background, correlated between the traits. The default
        is that of `multiple_qtl`.
    latent_genotypes
        In a cross of two parents, whether the QTL's genotypes are sampled, or the traits are regressed on the expected
        ones. By default they are sampled, unless the markers leave less than 12% of their variance unknown.
    priors
        By name: see `default_priors`. "n_traits" is that of how many traits a QTL affects. "trait_effect" is that of
        each effect, in standard deviations of its trait.
    step
        The largest distance, in cM, between the loci where a QTL may lie.

    Returns
    -------
    pm.Model
        For `sample`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.multi_trait_qtl(qp.example_traits(), ["weight", "fat", "glucose"], covariates="sex")
    >>> list(qp.default_priors(model))
    ['n_qtl', 'position', 'n_traits', 'trait_effect', 'intercept', 'covariate_effect', 'covariance', 'nu']
    """
    check_is_cross(cross)
    settings = Settings(
        chromosomes, n_qtl, max_qtl, dominance, error_rate, family, heavy_tails, polygenic, step, latent_genotypes
    )
    return TraitSpec(checked_study(cross, _table_of(cross, traits), "trait", covariates, settings), priors).build()


def _table_of(cross: Cross, traits: Any) -> pd.DataFrame:
    if isinstance(traits, pd.DataFrame | Mapping):
        traits = [cross.align(values, str(name)) for name, values in traits.items()]
    elif isinstance(traits, str | pd.Series) or not isinstance(traits, Iterable):
        traits = [traits]
    columns = [numeric_trait(cross, trait) for trait in traits]
    names = pd.Index([str(column.name) for column in columns])
    if names.has_duplicates:
        raise InputError(f"Each trait needs a name of its own, and {listing(names[names.duplicated()])} comes twice.")
    return pd.DataFrame(dict(zip(names, columns, strict=True)), cross.phenotypes.index)


class TraitSpec(JointSpec):
    name, dim, group_dim = "multi_trait", "trait", "trait"

    def parts(self) -> list[Part]:
        labels, scales = self.data.responses.labels, self.data.responses.scales
        return [Part("trait_effect", self.dim, pd.DataFrame(np.diag(scales), labels), labels, _TYPICAL)]

    def priors_of_acts(self) -> dict[str, Any]:
        return {"n_traits": pm.DiscreteUniform.dist(1, len(self.groups))}

    def acts(self, priors: dict[str, Any]) -> Distribution:
        chances = count_probabilities("n_traits", priors["n_traits"], len(self.groups))[1:].astype(float)
        if not (chances > 0).all():
            raise InputError(
                f"The prior for 'n_traits' must allow every number from 1 to {len(chances)}, since a QTL gains and "
                "loses traits one at a time. Use such as pm.Geometric.dist(0.5)."
            )
        pm.modelcontext(None).add_coord("n_traits", range(1, len(chances) + 1))
        return subset(pm.Data("acts_prior", chances / chances.sum(), dims="n_traits").get_value())

    def record(self) -> None:
        pm.modelcontext(None).add_coord("effect_unit", ["standard deviations"])
        pm.Data("trait_scale", self.data.responses.scales[:, None], dims=("trait", "effect_unit"))

    def rival_priors(self) -> dict[str, dict[str, Any]]:
        return super().rival_priors() | count_rivals(self.priors(), "n_traits", "traits for each QTL")
