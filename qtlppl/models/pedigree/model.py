"""An unknown number of QTL in a pedigree."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from qtlppl.arrays import Floats, Results
from qtlppl.genetics.cross import Names
from qtlppl.genetics.cross_data import assumed_error_rate
from qtlppl.genetics.gene_drop import along_genome
from qtlppl.genetics.maps import tile
from qtlppl.genetics.pedigree import Pedigree, check_is_pedigree
from qtlppl.inference.priors import real_prior, some_draws, spread_of
from qtlppl.inference.rivals import scale_rivals
from qtlppl.inference.schema import draws_of
from qtlppl.inference.slots import slots
from qtlppl.inference.spec import Cases, ReadyMadeSpec
from qtlppl.inference.variables import covariate_term, dispersed_count, positive, real, regression_priors
from qtlppl.locus.grid import record_grid, uniform_weights
from qtlppl.locus.position_prior import locus_probabilities
from qtlppl.locus.priors import EFFECT_SCALE, count_prior, default_count_prior, effect_prior, rivals_of
from qtlppl.messages import InputError, check_flags, warn
from qtlppl.models.pedigree import steps
from qtlppl.models.pedigree.cases import PedigreeCases
from qtlppl.models.pedigree.design import Design
from qtlppl.models.pedigree.distributions import CallsRV, Context, CopiesOfB, InheritanceRV, QTLInheritanceRV, TraitRV
from qtlppl.models.pedigree.fit import SCALES, record_design
from qtlppl.models.pedigree.polygenic import Polygenes
from qtlppl.models.pedigree.values import MemberValues, among_full_sibs, polygenic_trait
from qtlppl.models.phenotypes import (
    complete_rows,
    covariate_columns,
    independent_columns,
    numeric_trait,
    response_and_design,
    unexplained,
)

# Transmission alone cannot tell a small QTL from the polygenes, nor one QTL from two with half its variance each. A
# prior that expects small ones would scatter them around every real QTL.
_OUTBRED_EFFECT_SCALE = 2 * EFFECT_SCALE


class Study(NamedTuple):
    """All but the priors."""

    design: Design
    trait: pd.Series  # of the members that have it, in their order
    covariates: pd.DataFrame
    whole_map: pd.DataFrame
    loci: pd.DataFrame
    n_qtl: int | None
    max_qtl: int | None
    dominance: bool
    backgrounds: tuple[str, ...]  # the scales of those that are fitted

    def with_trait(self, values: Floats) -> "Study":
        return self._replace(trait=pd.Series(values, self.trait.index, name=self.trait.name))

    def without(self, ids: Sequence[str]) -> "Study":
        """They lose their trait, and keep their markers and their place in the pedigree."""
        trait = self.trait.drop(list(ids))
        return self._replace(trait=trait, covariates=independent_columns(self.covariates.loc[trait.index]))


def pedigree_qtl(
    pedigree: Pedigree,
    trait: Any,
    covariates: Any = (),
    chromosomes: Names | None = None,
    n_qtl: int | None = None,
    max_qtl: int | None = None,
    dominance: bool = True,
    error_rate: float | None = None,
    *,
    founders: str = "outbred",
    pure_lines: Mapping[str, Names] | None = None,
    polygenic: bool = True,
    polygenic_dominance: bool = False,
    priors: Mapping[str, Any] | None = None,
    step: float = 1.0,
) -> pm.Model:
    """QTL whose alleles pass through a pedigree by Mendel's rules, linked to the markers.

        y = intercept + covariates · covariate_effect + Σ_k (additive_k x_k + dominance_k z_k)
            + N(0, polygenic_sd² A) + N(0, dominance_sd² D) + N(0, sigma2)

    A and D are the pedigree's relationships. With `n_qtl=0` this is the variance-components model.

    Parameters
    ----------
    pedigree
        The families, from `read_pedigree` or `Pedigree`.
    trait, covariates, chromosomes, n_qtl, max_qtl, dominance, error_rate, priors, step
        As in `multiple_qtl`.
    founders
        "outbred": each carries a QTL's B allele at an unknown `frequency`, whatever its markers. "line_cross": they are
        like an F2 of two inbred lines, whose alleles differ at every marker and QTL.
    pure_lines
        In a line cross, founders that are of one line, as in {"A": ["p1"], "B": ["p2"]}.
    polygenic, polygenic_dominance
        Whether to fit each kind of background.

    Returns
    -------
    pm.Model
        For `sample`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.pedigree_qtl(qp.simulate_pedigree(families=20, random_seed=1), "y")
    >>> list(qp.default_priors(model))
    ['n_qtl', 'position', 'additive', 'dominance', 'frequency', 'intercept', 'sigma2', 'polygenic_sd']
    """
    error_rate = assumed_error_rate(pedigree, error_rate)
    check_is_pedigree(pedigree)
    check_flags(dominance=dominance, polygenic=polygenic, polygenic_dominance=polygenic_dominance)
    if polygenic_dominance and not polygenic:
        raise InputError("polygenic_dominance needs polygenic=True.")
    design = Design.of(pedigree.subset(chromosomes=chromosomes), founders, pure_lines, error_rate)
    values = numeric_trait(pedigree, trait).loc[design.lineage.ids].dropna()
    if len(values) < 3:
        raise InputError(f"Only {len(values)} individuals have a value of {values.name!r}.")
    if values.nunique() == 2:
        warn(f"The trait {values.name!r} has only two values, and this model takes it as Normal.")
    if "sex" not in pedigree.phenotypes:
        pedigree = pedigree.with_phenotypes(sex=pedigree.parents["sex"])
    columns = [column.loc[values.index] for column in covariate_columns(pedigree, covariates)]
    complete = complete_rows([values, *columns], None)
    _, coded = response_and_design(values, columns, None, complete)
    loci, backgrounds = tile(design.markers, step), SCALES[: polygenic + polygenic_dominance]
    study = Study(design, values[complete], coded, pedigree.markers, loci, n_qtl, max_qtl, dominance, backgrounds)
    return PedigreeSpec(study, priors).build()


class PedigreeSpec(ReadyMadeSpec[Study]):
    name, sweep, observed = "pedigree", steps.PedigreeSweep, ("marker_calls",)

    def default_priors(self) -> dict[str, Any]:
        study, trait, is_outbred = self.data, self.data.trait.to_numpy(), self.data.design.is_outbred
        scale = unexplained(trait, study.covariates).std(ddof=1)
        priors: dict[str, Any] = {"n_qtl": default_count_prior()} if study.n_qtl is None else {}
        priors["position"] = uniform_weights(study.loci)
        # The additive code has the variance 2pq: a half in a line cross, and 0.4 on average over the frequency's prior.
        share, variance = (_OUTBRED_EFFECT_SCALE, 0.4) if is_outbred else (EFFECT_SCALE, 0.5)
        priors["additive"] = effect_prior(share * scale / np.sqrt(variance))
        priors |= {"dominance": effect_prior(EFFECT_SCALE * scale)} if study.dominance else {}
        # A uniform frequency, given that two alleles differ. A QTL that hardly segregates costs the likelihood nothing.
        priors |= {"frequency": pm.Beta.dist(2, 2)} if is_outbred else {}
        priors |= regression_priors(study.covariates, trait.mean(), 10 * trait.std())
        priors["sigma2"] = pm.InverseGamma.dist(1, 0.1 * scale**2)
        return priors | {key: pm.HalfNormal.dist(scale) for key in study.backgrounds}

    def equations(self, priors: dict[str, Any]) -> pm.Model:
        study, design, lineage = self.data, self.data.design, self.data.design.lineage
        self.loci = loci = study.loci.assign(prior=locus_probabilities(priors["position"], study.loci, study.whole_map))
        counts, seen = count_prior(priors.get("n_qtl"), study.n_qtl, study.max_qtl), lineage.ids.isin(study.trait.index)
        polygenes = Polygenes.of(lineage, *(key in priors for key in SCALES))
        self.context = context = Context(design, along_genome(loci, design.chromosomes), polygenes, seen)
        coords = {"slot": range(len(counts) - 1), "individual": study.trait.index, "trait": [str(study.trait.name)]}
        with pm.Model(coords=coords, model=None) as model:
            grid = loci.assign(additive_variance=0.5, dominance_variance=0.25, covariance=0.0)
            record_grid("", grid, design.markers, counts)
            record_design(design)

            def add(name: str, variable: Any, first_dim: str, **arguments: Any) -> Any:
                return model.register_rv(variable, name, dims=(first_dim, "member", "gamete"), **arguments)

            at_markers = add("inheritance", InheritanceRV(context).new(np.int8(0)), "marker")
            add("marker_calls", CallsRV(context).new(at_markers), "marker", observed=design.calls)
            count = dispersed_count("n_qtl", counts)
            used = pt.lt(np.arange(len(counts) - 1), count)
            where = slots("locus_index", pm.Categorical.dist(p=loci["prior"].to_numpy()), used, "slot")
            frequency = used * 0.5
            if design.is_outbred:
                frequency = slots("frequency", _frequency_prior(priors["frequency"]), used, "slot")
            at_qtl = add("qtl_inheritance", QTLInheritanceRV(context).new(count, where, frequency, at_markers), "slot")
            genotype = pm.Deterministic("qtl_genotype", CopiesOfB(lineage)(at_qtl, count), dims=("slot", "member"))
            copies, genetic = genotype[:count, seen], pt.zeros(seen.sum())
            for key, code in (("additive", copies - 1), ("dominance", pt.eq(copies, 1))):
                if key in priors:
                    effect = slots(key, real_prior(key, priors[key], proper=True), used, "slot")
                    genetic += (effect[:count, None] * code).sum(axis=0)

            mean = real("intercept", priors) + covariate_term(study.covariates, priors, "individual") + genetic
            sigma2 = positive("sigma2", priors, ours=True)
            scales = [positive(key, priors, ours=True) if key in priors else np.float64(0) for key in SCALES]
            trait = pm.Data("trait_values", study.trait.to_numpy(), dims="individual")
            values = TraitRV(context).new(mean, pt.stack([sigma2, *scales]))
            model.register_rv(values, "y", observed=trait, dims=("individual",))
            inherited = genetic.var() + scales[0] ** 2 + scales[1] ** 2
            pm.Deterministic("heritability", inherited / pm.Deterministic("total_variance", inherited + sigma2))
            pm.Data("trait_scale", [study.trait.std()], dims="trait")
        return model

    def cases(self, model: pm.Model) -> Cases:
        return PedigreeCases(model, MemberValues(self.context, self.data_of(model).trait, self.data.covariates))

    def rival_priors(self) -> dict[str, dict[str, Any]]:
        priors = self.priors()
        effects: dict[str, float] = {key: spread_of(priors[key]) for key in ("additive", "dominance") if key in priors}
        rivals = {} if self.data.n_qtl == 0 else rivals_of(priors, effects)
        rivals |= scale_rivals(priors, "variances", {"sigma2": 1})
        return rivals | scale_rivals(priors, "background", dict.fromkeys(SCALES, 1))

    def without_qtl(self, model: pm.Model, idata: Results, rng: np.random.Generator) -> pm.Model:
        """Shuffling would break the resemblance of relatives, so a model with polygenes simulates its trait."""
        study = self.data_of(model)
        if study.backgrounds:
            values = MemberValues(self.context, study.trait, study.covariates)
            return self.rebuilt(study.with_trait(polygenic_trait(values, draws_of(idata), rng)))
        order = among_full_sibs(self.context, rng)
        covariates = study.covariates.iloc[order].set_axis(study.covariates.index)
        return self.rebuilt(study.with_trait(study.trait.to_numpy()[order])._replace(covariates=covariates))


def _frequency_prior(prior: Any) -> Any:
    checked = real_prior("frequency", prior, proper=True)
    draws = np.asarray(some_draws(checked))
    if not 0 <= draws.min() <= draws.max() <= 1:
        raise InputError("The prior for 'frequency' must lie between 0 and 1, as pm.Beta.dist(1, 1) does.")
    return checked
