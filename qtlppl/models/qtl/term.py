"""The QTL term: each individual's genetic value, from an unknown number of QTL at unknown positions."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from qtlppl.arrays import Integers
from qtlppl.genetics.designs.cross_types import CrossType
from qtlppl.inference.priors import real_prior
from qtlppl.inference.slots import slots
from qtlppl.locus.cross import CrossLoci, Options, add_loci
from qtlppl.locus.effects import EFFECTS
from qtlppl.locus.priors import EFFECT_SCALE, default_count_prior, effect_prior
from qtlppl.models.qtl.interactions import InteractiveCovariates, add_by_covariate, add_epistasis

# The same for a cross's heavy-tailed effects. A narrower one admits many tiny QTL, which inflate the probabilities.
_MAIN_EFFECT_SCALE = 0.4


@dataclass(eq=False)
class Term(CrossLoci):
    """What the steps and the checks know of a term. It travels on the tags of its variables."""

    interactive: InteractiveCovariates
    roles: list[str] = field(default_factory=list)  # the variables that its steps update, less the prefix
    in_own_model: bool = False  # one that the user wrote, and not that of `multiple_qtl`
    fast_path: bool = True
    assumed_scale: float | None = None  # of the default priors, if the user did not state one
    groups: Integers | None = None  # each individual's level of the random grouping of `multiple_qtl`
    limits: list[Any] | None = None  # and those of its censoring

    @property
    def value_name(self) -> str:
        """Of the variable that holds the genetic values."""
        return self.name if self.in_own_model else "genetic_value"

    def own(self, *variables: Any) -> None:
        for variable in variables:
            variable.tag.term = self
            self.roles.append(variable.name.removeprefix(self.prefix))


def terms_of(model: pm.Model) -> list[Term]:
    return list(dict.fromkeys(rv.tag.term for rv in model.free_RVs if hasattr(rv.tag, "term")))


def default_term_priors(
    design: CrossType, scale: float, options: Options, interactive: InteractiveCovariates
) -> dict[str, Any]:
    """For a trait whose standard deviation is `scale`."""
    options.check()
    dominance = options.dominance and design.has_dominance
    main, size = _MAIN_EFFECT_SCALE * scale, EFFECT_SCALE * scale
    # The possible pairs grow as the square of the count, and with epistasis the geometric's long tail mixes badly.
    count = pm.Poisson.dist(3) if options.epistasis else default_count_prior()
    priors: dict[str, Any] = {"n_qtl": count} if options.n_qtl is None else {}
    priors |= {"position": {}, "additive": effect_prior(main / np.sqrt(design.code_variances[0]))}
    if dominance:
        priors["dominance"] = effect_prior(main)
    variance = sum(design.code_variances[: 1 + dominance])
    if options.epistasis:
        # With four effects each, interactions as large as a QTL can imitate a skewed trait in a small F2.
        spread = size / variance / (1 + dominance)
        priors |= {"epistasis": pm.Bernoulli.dist(0.1), "epistatic_effect": pm.Normal.dist(0, spread)}
    if interactive.names:
        spread = size / np.sqrt(variance * len(interactive.covariate) / len(interactive.names))
        priors |= {"by_covariate": pm.Bernoulli.dist(0.2), "by_covariate_effect": pm.Normal.dist(0, spread)}
    return priors


def add_qtl_term(term: Term, whole_map: pd.DataFrame) -> Any:
    """Add the QTL to the current model. Returns the genetic values, by individual."""
    priors, interactive = term.priors, term.interactive
    effect_priors = {
        key: real_prior(key, priors[key], proper=True, hierarchical=True) for key in EFFECTS if key in priors
    }
    used, codes = add_loci(term, whole_map, "qtl")
    model, prefix = pm.modelcontext(None), term.prefix
    count, slot = model[f"{prefix}n_qtl"], f"{prefix}slot"
    effects = [slots(prefix + key, prior, used, slot) for key, prior in effect_priors.items()]
    term.own(count, model[f"{prefix}locus_index"], model[f"{prefix}qtl_genotype"], *effects)

    value = pt.sum(sum(effect[:count, None] * code for effect, code in zip(effects, codes, strict=False)), axis=0)
    centred = [codes[0], *(code - 0.5 for code in codes[1 : len(effects)])]
    if term.options.epistasis:
        value = value + add_epistasis(prefix, priors, count, centred)
        term.own(model[f"{prefix}epistasis"], model[f"{prefix}epistatic_effect"])
    if interactive.names:
        value = value + add_by_covariate(prefix, priors, count, centred, interactive)
        term.own(model[f"{prefix}by_covariate"], model[f"{prefix}by_covariate_effect"])
    return pt.specify_shape(value, len(term.cross.phenotypes))
