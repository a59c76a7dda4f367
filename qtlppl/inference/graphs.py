"""Take a model's graph apart at one of its expressions, to see what the rest makes of it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.scalar as ps
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_expression
from pytensor.compile.ops import ViewOp
from pytensor.graph import rewrite_graph
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.shape import Shape, Shape_i
from pytensor.tensor.subtensor import AdvancedSubtensor, Subtensor

from qtlppl.inference.priors import evaluate, is_random
from qtlppl.messages import InputError

Variable = Any
SHAPES = (Shape, Shape_i)


class Cut:
    """The model with each free variable replaced by a plain input, as are the expressions in `openings`."""

    def __init__(self, model: pm.Model, openings: Mapping[Variable, Variable]) -> None:
        self.model, self.openings = model, dict(openings)
        self.inputs = {rv.name: rv.type(name=rv.name) for rv in model.free_RVs if rv not in openings}
        self.values = {model[name]: placeholder for name, placeholder in self.inputs.items()}
        self.values |= {
            rv: rv.type.filter_variable(model.rvs_to_values[rv].astype(rv.dtype)) for rv in model.observed_RVs
        }
        self.values |= {old: old.type.filter_variable(new) for old, new in openings.items()}

    def expression(self, graph: Variable) -> Variable:
        return self.values[graph] if graph in self.values else clone_replace(graph, self.values, rebuild_strict=False)

    def distribution(self, rv: Variable) -> Variable:
        """A model variable given its parents."""
        parents = {old: new for old, new in self.values.items() if old is not rv}
        return clone_replace(rv, parents, rebuild_strict=False)

    def log_density(self, term: Variable) -> Variable:
        """Of a model variable or a potential, element by element."""
        if term in self.model.potentials:
            density = self.expression(term)
        else:
            try:
                density = pm.logp(self.distribution(term), self.values[term], warn_rvs=False)
            except (NotImplementedError, ValueError, RuntimeError) as error:
                raise InputError(
                    f"PyMC gives no density for {term.name!r} on its own. If it has missing values, index "
                    "the term by those who were observed."
                ) from error
        if is_random(density, anywhere=True):
            density = without_shapes_of_draws(density)
        if is_random(density, anywhere=True):
            raise InputError(f"The density of {term.name!r} is itself random, as with a minibatch or a simulator.")
        return density

    def from_point(self, graphs: Sequence[Variable]) -> list[Variable]:
        """As functions of the model's value variables, which are what a step's point holds."""
        values = self.model.replace_rvs_by_values([self.model[name] for name in self.inputs])
        return clone_replace(list(graphs), dict(zip(self.inputs.values(), values, strict=True)), rebuild_strict=False)


def given(graphs: Sequence[Variable], values: Mapping[Variable, Any]) -> list[Variable]:
    """With constants in place of these inputs."""
    constants = {variable: pt.constant(np.asarray(value, variable.dtype)) for variable, value in values.items()}
    return clone_replace(list(graphs), constants, rebuild_strict=False) if graphs else []


def constrained_start(model: pm.Model) -> dict[str, Any]:
    """A starting value for each free variable, on its own scale."""
    starts = make_initial_point_expression(
        free_rvs=model.free_RVs,
        rvs_to_transforms=model.rvs_to_transforms,
        initval_strategies=model.rvs_to_initial_values,
    )
    return {rv.name: value for rv, value in zip(model.free_RVs, evaluate(starts), strict=True)}


def without_shapes_of_draws(density: Variable) -> Variable:
    """A mixture's density holds its components as random variables, though only for their shapes."""
    return rewrite_graph(clone_replace(density), include=("ShapeOpt", "canonicalize"))


def dependants(model: pm.Model, sources: Iterable[Variable], blockers: Iterable[Variable] = ()) -> list[Variable]:
    """The variables and potentials that use any of the sources other than through a model variable or a blocker."""
    stops, wanted = [*model.basic_RVs, *blockers], set(sources)
    roots = {term: term.owner.inputs for term in model.basic_RVs} | {term: [term] for term in model.potentials}
    return [term for term, inputs in roots.items() if wanted & set(ancestors(inputs, stops))]


def intercept_of(model: pm.Model, vector: Variable) -> Variable | None:
    """A free scalar such that the model sees it and the vector only through their sum."""
    users: dict[Variable, list[Variable]] = defaultdict(list)
    for variable in ancestors([*model.basic_RVs, *model.potentials]):
        if variable.owner is not None and not isinstance(variable.owner.op, SHAPES):
            for parent in variable.owner.inputs:
                users[parent].append(variable)
    candidates = [
        rv for rv in model.free_RVs if rv.ndim == 0 and rv.dtype == "float64" and model.rvs_to_transforms[rv] is None
    ]

    def sums(variable: Variable) -> set[Variable]:
        """The sums that it enters, unscaled, before it is used for anything else."""
        found = set()
        while len(users[variable]) == 1 and variable not in model.potentials:
            (user,) = users[variable]
            op = user.owner.op
            if isinstance(op, Elemwise) and isinstance(op.scalar_op, ps.Add):
                found.add(user)
            elif not (_passes_on(op) and user.owner.inputs[0] is variable):
                break
            variable = user
        return found

    shared = sums(vector)
    return next((rv for rv in candidates if sums(rv) & shared), None)


def _passes_on(op: Any) -> bool:
    copies = isinstance(op, Elemwise) and isinstance(op.scalar_op, ps.Identity)
    return copies or isinstance(op, DimShuffle | ViewOp | Subtensor | AdvancedSubtensor)
