"""`multiple_qtl`, which builds the model that suits the population."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm

from qtlppl.genetics.ancestry.sibs import FullSibs
from qtlppl.genetics.cross import Cross, Names
from qtlppl.genetics.cross_data import assumed_error_rate
from qtlppl.locus.cross import TWO_PARENT_STEP, Options
from qtlppl.messages import InputError, listing
from qtlppl.models.founders.inputs import checked_study
from qtlppl.models.founders.model import FounderSpec
from qtlppl.models.founders.sibs.model import SibSpec
from qtlppl.models.phenotypes import covariate_columns
from qtlppl.models.qtl.model import two_parent_qtl
from qtlppl.models.traits.checked import checked_trait
from qtlppl.models.traits.residuals.choice import AUTO


def multiple_qtl(
    cross: Cross,
    trait: Any,
    covariates: Any = (),
    chromosomes: Names | None = None,
    n_qtl: int | None = None,
    max_qtl: int | None = None,
    dominance: bool = True,
    error_rate: float | None = None,
    *,
    family: str = AUTO,
    transform: str | None = None,
    censored_below: Any = None,
    censored_above: Any = None,
    group: Any = None,
    polygenic: bool | None = None,
    epistasis: bool = False,
    by_covariate: Any = (),
    priors: Mapping[str, Any] | None = None,
    step: float | None = None,
) -> pm.Model:
    """One model of the whole genome, with an unknown number of QTL at unknown positions.

        y = intercept + covariates · covariate_effect + Σ_k (additive_k x_k + dominance_k z_k) + N(0, sigma2)

    Here x_k and z_k code the latent genotype at QTL k. If the trait is not Normal, a `family` that suits it is put
    over the same linear predictor, and effects stay in the trait's units. For any other model, see `QTL`.

    With many founders, QTL k adds Σ_f P(founder f at its locus) founder_effect_kf instead. Such a population takes no
    `group`, `epistasis` or `by_covariate`, and has no dominance. Its `family` is "auto", "normal", "warped" or
    "binary". The same holds for full sibs, where a QTL has an effect for each parent that is heterozygous at it.

    Parameters
    ----------
    cross
        The population.
    trait
        A phenotype's name, or one value for each individual.
    covariates
        Phenotype names, or a DataFrame. Text and categories get one coefficient for each level after the first.
    chromosomes
        Those to map; all by default.
    n_qtl
        Fixes the number of QTL.
    max_qtl
        Truncates its prior: by default at twice its 99th percentile, and no lower than 20.
    dominance
        Whether to fit dominance, in an F2; or in full sibs, the interaction of the two parents' alleles.
    error_rate
        The chance that a marker call is wrong. By default, that found with an estimated map, or else 0.0001;
        0.002 where the founders were typed.
    family
        "auto" chooses "normal", "skew_t" or "warped" by the trait's shape, and `idata.constant_data["family"]` says
        which. Or name one of those, or "student_t", "binary" or "ordinal" (logistic), or "count" (negative binomial).
    transform
        "log", "sqrt", or "rank" for the normal scores of the ranks. Priors and effects are then on that scale.
    censored_below, censored_above
        A limit, at or beyond which the true value is unknown; or a phenotype that marks such individuals.
        The family is then Normal. A limit is on the trait's scale before any `transform`.
    group
        A phenotype, such as litter, whose levels get a random effect.
    polygenic
        Whether to add a random effect with the markers' kinship. By default a population with many founders has one.
        A cross of two parents has not, nor have joined families, since sibs are all related alike.
    epistasis
        Whether two QTL may interact.
    by_covariate
        Covariates with which a QTL may interact. They are added to `covariates`.
    priors
        PyMC distributions by variable name, and weights along the map for "position". See `default_priors`.
    step
        The largest distance, in cM, between the loci where a QTL may lie: by default 1, or 0.5 with many founders.

    Returns
    -------
    pm.Model
        For `sample`.

    Examples
    --------
    >>> import pymc as pm
    >>> import qtlppl as qp
    >>> model = qp.multiple_qtl(qp.example_cross(), "weight", covariates="sex", priors={"n_qtl": pm.Poisson.dist(5)})
    >>> [variable.name for variable in model.free_RVs]
    ['n_qtl', 'locus_index', 'qtl_genotype', 'additive', 'dominance', 'intercept', 'covariate_effect', 'sigma2']
    """
    if not isinstance(polygenic, bool | np.bool_ | None):
        raise InputError("polygenic must be True or False. For a kinship of your own, write the model with qp.QTL.")
    trait = checked_trait(cross, trait, family, transform, censored_below, censored_above)
    error_rate, polygenic = assumed_error_rate(cross, error_rate), None if polygenic is None else bool(polygenic)
    if cross.ancestry is None:
        options = Options(n_qtl, max_qtl, dominance, epistasis, error_rate, TWO_PARENT_STEP if step is None else step)
        return two_parent_qtl(
            cross, trait, covariates, chromosomes, by_covariate, group, bool(polygenic), options, priors
        )

    asked = {"group": group is not None, "epistasis": epistasis, "by_covariate": covariate_columns(cross, by_covariate)}
    if refused := [f"{name}=" for name, given in asked.items() if given]:
        advice = " Give the grouping as a covariate." if asked["group"] else ""
        raise InputError(f"This population, {cross.description}, does not take {listing(refused)}.{advice}")
    study = checked_study(cross, trait, covariates, chromosomes, n_qtl, max_qtl, dominance, error_rate, polygenic, step)
    return (SibSpec if isinstance(cross.ancestry, FullSibs) else FounderSpec)(study, priors).build()
