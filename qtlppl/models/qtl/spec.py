"""What `sample`, the predictive functions and the checks need to know of a model with QTL terms."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from qtlppl.arrays import Floats, Results
from qtlppl.genetics.shuffling import shuffled_genotypes
from qtlppl.inference.priors import spread_of
from qtlppl.inference.rivals import scale_rivals
from qtlppl.inference.schema import SCHEMAS, TERM
from qtlppl.inference.spec import Cases, ModelSpec, held_priors
from qtlppl.locus import record
from qtlppl.locus.moves.genotypes import given_markers, transitions
from qtlppl.locus.priors import rivals_of
from qtlppl.messages import InputError
from qtlppl.models.phenotypes import independent_columns
from qtlppl.models.qtl import steps
from qtlppl.models.qtl.cases.general import FlexibleCases, GeneralCases
from qtlppl.models.qtl.cases.normal import NormalCases
from qtlppl.models.qtl.moves.restore import given_trait
from qtlppl.models.qtl.nulls import trait_without_qtl, with_shuffled_genotypes
from qtlppl.models.qtl.rebuilding import BuiltFrom
from qtlppl.models.qtl.sampling.target import Target
from qtlppl.models.qtl.term import Term, terms_of
from qtlppl.models.traits.residuals.choice import MEANINGS
from qtlppl.models.traits.residuals.families import Warped, warp_of

_EFFECTS = ("additive", "dominance", "epistatic_effect", "by_covariate_effect")


class CustomSpec(ModelSpec):
    """Of a model that the user wrote around `QTL`."""

    name = "qtl"

    def __init__(self, terms: list[Term]) -> None:
        self.terms = terms

    @property
    def labelled(self) -> list[str]:
        """The genetic values stand in for the genotypes, which only a plain Normal model can rebuild."""
        own = [term.prefix + role for term in self.terms for role in TERM.labelled.split()]
        return own + [term.value_name for term in self.terms]

    @property
    def latent(self) -> list[str]:
        return [term.prefix + TERM.latent for term in self.terms]

    def for_model(self, model: pm.Model) -> ModelSpec:
        return CustomSpec(terms_of(model))

    def priors(self) -> dict[str, Any]:
        several = len(self.terms) > 1
        return {
            (term.prefix if several else "") + key: prior for term in self.terms for key, prior in term.priors.items()
        }

    def steps(self, model: pm.Model) -> list[Any]:
        return [step for term in self.terms for step in steps.Sweep.default_steps(Target(model, term.name))]

    def fuse(self, separate: list[Any]) -> list[Any]:
        return [steps.Sweep(steps=[step for step in separate if step.target.term is term]) for term in self.terms]

    def records(self) -> dict[str, xr.Dataset]:
        return {term.prefix + record.GROUP: record.record_of_cross(term.cross) for term in self.terms}

    def cases(self, model: pm.Model) -> Cases:
        return GeneralCases(model, self.terms)

    def compile_checks(self, model: pm.Model) -> None:
        rng, table = np.random.default_rng(0), transitions(np.zeros(1, np.int64), self.terms[0].genome.chain)
        genotypes = given_markers(rng, table, 1)[0]
        given_trait(rng, np.ones(table.shape[1:3]), table, np.zeros(len(table)), 1.0, genotypes)

    def remake(self, model: pm.Model, priors: Mapping[str, Any], without: Sequence[str] = ()) -> pm.Model:
        raise _cannot_remake()

    def without_qtl(self, model: pm.Model, idata: Results, rng: np.random.Generator) -> pm.Model:
        return with_shuffled_genotypes(model, rng)

    def rival_priors(self) -> dict[str, dict[str, Any]]:
        raise _cannot_remake()


def _cannot_remake() -> InputError:
    return InputError(
        "qtlppl cannot rewrite a model that you wrote. Build each variant yourself, and pass the models by name to "
        "qp.prior_sensitivity, or their results to qp.compare_fits."
    )


class MultipleQTLSpec(CustomSpec):
    """Of `multiple_qtl`. A plain model is Normal, with neither interactions nor random effects."""

    def __init__(self, term: Term, built_from: BuiltFrom, background: Floats | None, is_plain: bool) -> None:
        super().__init__([term])
        self.built_from, self.background, self.is_plain = built_from, background, is_plain
        self.variable_names: list[str] = []

    @property
    def labelled(self) -> list[str]:
        return SCHEMAS[self.name].labelled.split()

    def claim(self, *variables: Any) -> None:
        super().claim(*variables)
        self.variable_names += [variable.name for variable in variables]

    def for_model(self, model: pm.Model) -> ModelSpec:
        return self

    def records(self) -> dict[str, xr.Dataset]:
        return {record.GROUP: self.built_from.record(self.terms[0].cross)}

    def cases(self, model: pm.Model) -> Cases:
        if self.built_from.arguments["family"] in MEANINGS:
            return FlexibleCases(model, self.terms)
        return NormalCases(model, self.terms[0]) if self.is_plain else super().cases(model)

    def remake(self, model: pm.Model, priors: Mapping[str, Any], without: Sequence[str] = ()) -> pm.Model:
        warp = warp_of(model)
        same_warp = {} if warp is None else {"family": Warped(warp)}
        built_from = self.built_from.with_trait(model["trait_values"].get_value())
        held = dict(built_from.priors)
        if len(without) and "covariate_effect" in held:
            ids = built_from.trait.index.astype(str)
            covariates = pd.DataFrame(model["covariate_values"].get_value().T)
            held = held_priors(held, covariates, independent_columns(covariates[~ids.isin(without)]))
        return built_from.build(without, priors={**held, **priors}, **same_warp)

    def without_qtl(self, model: pm.Model, idata: Results, rng: np.random.Generator) -> pm.Model:
        if self.background is not None:
            return self.built_from.with_trait(trait_without_qtl(model, idata, rng)).afresh()
        built_from = self.built_from.with_trait(model["trait_values"].get_value())
        cross, group = built_from.cross.subset(individuals=built_from.trait.index), built_from.arguments["group"]
        return built_from._replace(cross=shuffled_genotypes(cross, rng, [] if group is None else [group])).afresh()

    def rival_priors(self) -> dict[str, dict[str, Any]]:
        priors = self.priors()
        rivals = rivals_of(priors, {key: spread_of(priors[key]) for key in _EFFECTS if key in priors})
        return rivals | scale_rivals(priors, "variances", {"sigma2": 1, "group_sd": 0.5, "polygenic_sd": 0.5})
