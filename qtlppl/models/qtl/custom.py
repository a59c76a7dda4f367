"""The QTL term, for a model that the user writes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm

from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross import Cross, Names, check_is_cross
from qtlppl.genetics.cross_data import assumed_error_rate
from qtlppl.inference.priors import merge_priors
from qtlppl.locus.cross import Options, genome_of
from qtlppl.messages import InputError, listing, logger
from qtlppl.models.phenotypes import covariate_columns
from qtlppl.models.qtl.interactions import InteractiveCovariates
from qtlppl.models.qtl.spec import CustomSpec
from qtlppl.models.qtl.term import Term, add_qtl_term, default_term_priors, terms_of


def QTL(
    name: str,
    cross: Cross,
    *,
    scale: float | None = None,
    chromosomes: Names | None = None,
    n_qtl: int | None = None,
    max_qtl: int | None = None,
    dominance: bool = True,
    epistasis: bool = False,
    by_covariate: Any = (),
    error_rate: float | None = None,
    step: float = 1.0,
    priors: Mapping[str, Any] | None = None,
    fast_path: bool = True,
) -> Any:
    """Each individual's genetic value, from an unknown number of QTL, as a term of the current PyMC model.

    Use it in any likelihood that is a product over individuals, in the order of `cross.phenotypes`. Our steps
    move the QTL, and PyMC's move the rest. Its variables are named `<name>_n_qtl` and so on.

    Parameters
    ----------
    name
        Of the term. Its variables are named after it.
    cross
        A cross of two parents.
    scale
        The trait's standard deviation where the term enters, which sets the default priors. The default of 1
        suits a logit or a log link, or a standardised trait.
    chromosomes, n_qtl, max_qtl, dominance, epistasis, error_rate, step
        As in `multiple_qtl`.
    by_covariate
        Covariates with which a QTL may interact. Their own effects are for you to add.
    priors
        As in `multiple_qtl`. An effect's prior may depend on variables of the model.
    fast_path
        False compiles the likelihood even if it is Normal.

    Returns
    -------
    TensorVariable
        One genetic value for each individual, along the dimension `individual`.

    Examples
    --------
    >>> import pymc as pm
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> with pm.Model() as custom:
    ...     genetic = qp.QTL("qtl", cross, scale=2.5)
    ...     y = pm.Laplace("y", pm.Normal("mu", 25, 10) + genetic, 2, observed=cross.phenotypes["weight"])
    >>> genetic.name, custom["qtl_n_qtl"].ndim
    ('qtl', 0)
    """
    error_rate = assumed_error_rate(cross, error_rate)
    model = pm.Model.get_context(error_if_none=False)
    if model is None or model.prefix:
        raise InputError(
            "qp.QTL adds a term to a model: call it inside `with pm.Model():`, with no name for the model."
        )
    if not (isinstance(name, str) and name):
        raise InputError("qp.QTL takes a name and then a cross, as in qp.QTL('qtl', cross).")
    check_is_cross(cross)
    _check_fits_in(model, name, cross)
    if scale is not None and not 0 < scale < np.inf:
        raise InputError(f"scale must be a positive number, not {scale!r}.")
    columns = covariate_columns(cross, by_covariate)
    for column in columns:
        if column.isna().any():
            raise InputError(
                f"The covariate {column.name!r} is missing for {listing(column.index[column.isna()])}. Leave them "
                "out with cross.subset()."
            )
    interactive = InteractiveCovariates.of(columns, cross.phenotypes.index)
    options, mapped = Options(n_qtl, max_qtl, dominance, epistasis, error_rate, step), cross.mappable(chromosomes)
    if (classes := x_chromosome.classes(mapped)) is not None and classes.nunique() > 1:
        logger.info("X is mapped: give sex and cross direction effects of their own, or they may pass for a QTL on X.")
    defaults = default_term_priors(cross.design, scale or 1.0, options, interactive)
    term = Term(name, mapped, genome_of(mapped, options), options, merge_priors(defaults, priors), interactive)
    term.in_own_model, term.fast_path = True, fast_path
    value = add_qtl_term(term, cross.markers)
    term.assumed_scale = 1.0 if scale is None and "additive" not in (priors or {}) else None
    CustomSpec([term]).claim(*(model[term.prefix + role] for role in term.roles))
    return pm.Deterministic(name, value, dims="individual")


def _check_fits_in(model: pm.Model, name: str, cross: Cross) -> None:
    if name in model.named_vars:
        raise InputError(f"This model already has a variable named {name!r}.")
    if any(not term.in_own_model for term in terms_of(model)):
        raise InputError("A model from multiple_qtl takes no further QTL term. Write the whole model with qp.QTL.")
    labels = model.coords.get("individual")
    if labels is not None and [str(label) for label in labels] != [str(label) for label in cross.phenotypes.index]:
        raise InputError(
            "The model's coordinate 'individual' is not the individuals of this cross, in their order. Leave it to "
            "qp.QTL, or use cross.phenotypes.index. Terms of one "
            "model share their individuals; index a term for a trait that only some of them have."
        )
