"""Refuse a model that the kernels would sample wrongly."""

import pymc as pm
from pytensor.graph.traversal import ancestors

from qtlppl.inference.graphs import Variable, dependants
from qtlppl.inference.guards import check_free, check_ready_made
from qtlppl.messages import InputError, listing
from qtlppl.models.qtl.random_effects import RANDOM_EFFECTS
from qtlppl.models.qtl.term import Term

_BESIDE_THE_TERM = ("intercept", "covariate_effect", *RANDOM_EFFECTS)


def check_unchanged(model: pm.Model, term: Term, ready_made: list[str] | None) -> None:
    """The kernels assume the shape of a model from `multiple_qtl`, so one that was edited must not be sampled."""
    if ready_made:
        check_ready_made(model, ready_made)
    else:
        check_free(model, [term.prefix + role for role in term.roles])
    if term.value_name in model.named_vars and model[f"{term.prefix}n_qtl"] not in ancestors([model[term.value_name]]):
        raise InputError(f"The QTL steps cannot sample this model, because {term.value_name} was fixed or replaced.")


def users_of(model: pm.Model, term: Term, genetic: Variable) -> list[Variable]:
    """The variables and potentials that depend on the genetic values, which must be all that they see of the term."""
    own = [model[term.prefix + role] for role in term.roles if role not in _BESIDE_THE_TERM]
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
