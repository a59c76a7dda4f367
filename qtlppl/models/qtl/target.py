"""Read the posterior that a PyMC model states into the arrays that the kernels take."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
from pytensor.graph.traversal import ancestors

from qtlppl.arrays import Floats
from qtlppl.genetics.genome import Genome
from qtlppl.inference.blueprint import blueprint_of
from qtlppl.inference.densities import Prior
from qtlppl.inference.priors import KernelPrior, evaluate
from qtlppl.inference.slots import prior_of_one
from qtlppl.inference.step import Point
from qtlppl.messages import InputError, listing
from qtlppl.models.qtl.moves.state import Data, Priors, Regression, State

if TYPE_CHECKING:
    from qtlppl.models.qtl.blueprint import QTLBlueprint

EFFECTS = ("additive", "dominance")
COEFFICIENTS = ("intercept", "covariate_effect")


class Target:
    """The posterior of one model. The steps of that model share it."""

    def __init__(self, model: pm.Model) -> None:
        blueprint: QTLBlueprint = blueprint_of(model)  # type: ignore[assignment]
        _check_unchanged(model, blueprint.variable_names)
        self.genome, self.cross = blueprint.genome, blueprint.cross
        self.effects = [name for name in EFFECTS if name in model]
        self.value_variables = {name: model.rvs_to_values[model[name]] for name in blueprint.variable_names}
        self.trait = model["trait_values"]
        self.covariates = model["covariate_values"] if "covariate_effect" in model else None
        covariates = [] if self.covariates is None else [self.covariates.get_value()]
        self.design = np.vstack([np.ones(len(self.cross.phenotypes)), *covariates])
        self.log_count = _log_probabilities(model["n_qtl"])
        self.count_is_fixed = np.isfinite(self.log_count).sum() == 1
        self.log_locus = _log_probabilities(prior_of_one(model["locus_index"]))
        self.priors = {name: KernelPrior(name, prior_of_one(model[name])) for name in self.effects}
        self.priors |= {name: KernelPrior(name, model[name]) for name in (*COEFFICIENTS, "sigma2") if name in model}

    @cached_property
    def data(self) -> Data:
        slots, columns = len(self.log_count) - 1, len(self.design)
        lengths = {"additive": slots, "dominance": slots, "intercept": 1, "covariate_effect": columns - 1}
        unused = Prior(np.empty(0), np.empty(0), 0)
        vectors = [self.priors[key].for_coefficients(n) if key in self.priors else unused for key, n in lengths.items()]
        priors = Priors._make([self.log_count, self.log_locus, *vectors, self.priors["sigma2"].for_variance()])
        first, second = self.genome.cross_type.additive[:2]
        overlap = _overlap(self.genome, self.design, len(self.effects))
        regression = Regression(
            self.trait.get_value(),
            self.design,
            overlap,
            float(first),
            float(second - first),
            self.genome.cross_type.code_variances,
        )
        return Data(self.genome.chain, regression, priors)

    def read(self, point: Point, state: State) -> None:
        self.data.regression.trait[:] = self.trait.get_value(borrow=True)
        state.used[0], state.variance[0] = point["n_qtl"], np.exp(point["sigma2_log__"])
        state.loci[:], state.genotypes[:] = point["locus_index"], point["qtl_genotype"]
        for row, name in enumerate(self.effects):
            state.effects[row] = point[name]
        state.coefficients[0] = point["intercept"]
        if len(self.design) > 1:
            state.coefficients[1:] = point["covariate_effect"]

    def write(self, state: State, point: Point) -> Point:
        point = point | {
            "n_qtl": np.array(state.used[0]),
            "locus_index": state.loci.copy(),
            "qtl_genotype": state.genotypes.copy(),
            "intercept": np.array(state.coefficients[0]),
            "sigma2_log__": np.array(np.log(state.variance[0])),
        }
        for row, name in enumerate(self.effects):
            point[name] = state.effects[row].copy()
        if len(self.design) > 1:
            point["covariate_effect"] = state.coefficients[1:].copy()
        return point

    def check_start(self, point: Point) -> None:
        """Kernels do not check their indices, so a chain must start inside the support."""
        if self.covariates is not None and not np.array_equal(self.covariates.get_value(), self.design[1:]):
            raise InputError("The covariates were changed after these steps were made. Make the steps again.")
        count = int(point["n_qtl"])
        if not (0 <= count < len(self.log_count) and np.isfinite(self.log_count[count])):
            possible = np.flatnonzero(np.isfinite(self.log_count))
            raise InputError(
                f"A chain cannot start at n_qtl={count}: the model allows {possible[0]} to {possible[-1]}."
            )
        loci = point["locus_index"][:count]
        on_grid = ((loci >= 0) & (loci < len(self.log_locus))).all() and np.isfinite(self.log_locus[loci]).all()
        if not on_grid or not np.isfinite(self.genome.log_probability(loci, point["qtl_genotype"][:count])):
            raise InputError("A chain cannot start at this locus_index and qtl_genotype: their probability is 0.")

    def __getstate__(self) -> dict[str, Any]:
        # `data` holds the addresses of compiled priors, which mean nothing in another process.
        return {key: value for key, value in vars(self).items() if key != "data"}


def _log_probabilities(categorical: Any) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(evaluate(categorical.owner.op.dist_params(categorical.owner)[0]).astype(float))


def _overlap(genome: Genome, design: Floats, effects: int) -> Floats:
    centres = np.r_[0, design[1:].mean(axis=1)]
    scales = np.r_[1, design[1:].std(axis=1)]
    by_genotype = genome.chain.probabilities @ np.linalg.pinv((design - centres[:, None]) / scales[:, None]) / scales
    by_genotype[..., 0] -= by_genotype @ centres
    codes = np.array([genome.cross_type.additive, np.arange(len(genome.cross_type.additive)) == 1], dtype=float)
    return np.ascontiguousarray(codes[:effects] @ by_genotype)


def _check_unchanged(model: pm.Model, names: list[str]) -> None:
    """The kernels know one likelihood. A model that was edited after it was built must not be sampled as if not."""
    free = {variable.name: variable for variable in model.free_RVs}
    lost = [name for name in names if name not in free] + ["y"] * ("y" not in {v.name for v in model.observed_RVs})
    if lost or model.rvs_to_values[model["y"]] is not model["trait_values"]:
        raise InputError(
            f"The QTL steps cannot sample this model, because {listing(lost or ['y'])} was fixed, observed "
            "or replaced. "
            "Use the arguments of multiple_qtl, or pm.set_data({'trait_values': ...})."
        )
    ours = {free[name] for name in names}
    added = [term for term in (*model.basic_RVs, *model.potentials) if term not in ours and term.name != "y"]
    coupled = [term.name for term in added if ours & set(ancestors([term], blockers=model.observed_RVs))]
    if coupled:
        raise InputError(
            f"The QTL steps cannot sample this model: they would ignore {listing(coupled)}, which was added to it and "
            "depends on its variables. To change a prior, use priors=."
        )
