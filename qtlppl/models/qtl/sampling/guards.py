"""Refuse a model, or data, that the kernels would sample wrongly."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.traversal import ancestors

from qtlppl.inference.graphs import Variable, dependants
from qtlppl.messages import InputError, listing
from qtlppl.models.qtl.term import Term


def check_unchanged(model: pm.Model, term: Term, ready_made: list[str] | None) -> None:
    """The kernels assume the shape of a model from `multiple_qtl`, so one that was edited must not be sampled."""
    free = {variable.name: variable for variable in model.free_RVs}
    lost = [name for name in ready_made or [term.prefix + role for role in term.roles] if name not in free]
    observed = [model.rvs_to_values[rv] for rv in model.observed_RVs if rv.name == "y"]
    if ready_made and model["trait_values"] not in ancestors(observed):
        lost.append("y")
    if lost:
        raise InputError(
            f"The QTL steps cannot sample this model, because {listing(lost)} was fixed, observed or replaced. Use the "
            "arguments of multiple_qtl or QTL, or pm.set_data({'trait_values': ...})."
        )
    if term.value_name in model.named_vars and model[f"{term.prefix}n_qtl"] not in ancestors([model[term.value_name]]):
        raise InputError(f"The QTL steps cannot sample this model, because {term.value_name} was fixed or replaced.")
    coupled = [user.name for user in dependants(model, [free[name] for name in ready_made or ()])]
    if added := [name for name in coupled if name not in (*(ready_made or ()), "y")]:
        raise InputError(
            f"The QTL steps cannot sample this model: they would ignore {listing(added)}, which was added to it and "
            "depends on its variables. To change a prior, use priors=; to write your own model, use qp.QTL."
        )


def users_of(model: pm.Model, term: Term, genetic: Variable) -> list[Variable]:
    """The variables and potentials that depend on the genetic values, which must be all that they see of the term."""
    own = [model[term.prefix + role] for role in term.roles if role not in ("intercept", "covariate_effect", "sigma2")]
    direct = [user.name for user in dependants(model, own, [genetic]) if user not in own]
    if direct:
        raise InputError(
            f"The QTL steps cannot sample this model: they would ignore that {listing(direct)} depends on the term's "
            f"own variables. Use only the genetic values, {genetic.name!r}. To change a prior, use priors=."
        )
    users = dependants(model, [genetic])
    if not users:
        raise InputError(f"Nothing in this model depends on {genetic.name!r}. Put it into the likelihood.")
    points = {model.rvs_to_values[rv] for rv in own}
    for user in users:
        if user in model.free_RVs and points & set(ancestors(model.replace_rvs_by_values([user]))):
            raise InputError(
                f"The QTL steps cannot sample this model: the bounds of {user.name!r} depend on {genetic.name!r}."
            )
    return users


class FrozenData:
    """The model's data that a step reads only once: that in the priors of `variables`, and any `others`."""

    def __init__(self, model: pm.Model, variables: Iterable[Variable], others: Iterable[Variable]) -> None:
        parameters = ancestors([parent for rv in variables for parent in rv.owner.inputs], model.basic_RVs)
        read = [*(variable for variable in parameters if variable in model.data_vars), *others]
        self._values: dict[Any, Any] = {data: data.get_value() for data in read if hasattr(data, "get_value")}

    def check(self) -> None:
        changed = [data.name for data, then in self._values.items() if not np.array_equal(data.get_value(), then)]
        if changed:
            raise InputError(f"{listing(changed)} changed after these steps were made. Make the steps again.")
