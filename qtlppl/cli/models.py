"""From the flags of `qtlppl map` to a model: of a cross, of several traits, of a trial, of curves, or of a pedigree."""

import math
from collections.abc import Callable, Mapping
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Any

import qtlppl as qp
from qtlppl.messages import InputError, counted, listing, logger

if TYPE_CHECKING:
    import pandas as pd

Flags = Mapping[str, Any]

_OF_ONE_TRAIT = ("family", "transform", "censored_below", "censored_above", "group", "epistasis", "by_covariate")
_OF_MANY_TRAITS = ("scheduler", "keep_draws")
_OF_CURVES = ("curve", "times", "covariance")
_OF_TRIALS = ("line", "environment", "environment_covariate", "block")


def builder(given: Flags, is_pedigree: bool) -> Callable[[Any, Flags], Any]:
    if not given["plots"]:
        refuse(given, _OF_TRIALS, "without --plots")
    if is_pedigree or given["curve"]:
        refuse(given, ("joint", "plots"), "with a pedigree" if is_pedigree else "with --curve")
        return pedigree_model if is_pedigree else curve_model
    return trial_model if given["plots"] else traits_model if given["joint"] else cross_model


def cross_arguments(cross: Any, given: Flags) -> dict[str, Any]:
    """For `multiple_qtl`."""
    refuse(given, (*_OF_CURVES, "founders"), "without --curve or a pedigree")
    log, family = given["log"], given["family"]
    if log and given["transform"]:
        raise InputError("Give either --log or --transform.")
    if log and family in ("binary", "ordinal", "count"):
        raise InputError(f"--log does not go with --family {family}.")
    arguments = {name: given[name] for name in ("family", "transform", "group", "polygenic", "epistasis")}
    arguments |= {name: _limit(cross, given[name], log) for name in ("censored_below", "censored_above")}
    return _shared_arguments(given) | arguments | {"by_covariate": given["by_covariate"] or ()}


def cross_model(cross: Any, given: Flags) -> Any:
    arguments = cross_arguments(cross, given)
    return qp.multiple_qtl(cross, _response(cross, given["trait"], given), **arguments)


def traits_model(cross: Any, given: Flags) -> Any:
    arguments = _joint_arguments(given, "with --joint")
    traits = [_response(cross, [name], given) for name in _measured(cross, given)]
    return qp.multi_trait_qtl(cross, traits, **arguments)


def trial_model(cross: Any, given: Flags) -> Any:
    from qtlppl.models.line_table import LineTable

    refuse(given, ("joint", "all_traits", "example"), "with --plots")
    arguments = _joint_arguments(given, "with --plots")
    if len(given["trait"] or ()) > 1:
        raise InputError("A trial is mapped for one trait at a time.")
    columns: dict[str, Any] = {name: given[name] or name for name in ("line", "environment")}
    reading = {"na_values": given["na_values"] or (), "decimal": given["decimal"], "encoding": given["encoding"]}
    plots = qp.read_plots(given["plots"], **columns, **reading)
    arguments |= {"environment_covariates": given["environment_covariate"] or (), "block": given["block"] or ()}
    values = _response(LineTable.of(plots), given["trait"], given)
    return qp.multi_environment_qtl(cross, plots, values, **columns, **arguments)


def _joint_arguments(given: Flags, where: str) -> dict[str, Any]:
    refuse(given, (*_OF_ONE_TRAIT[1:], *_OF_MANY_TRAITS, *_OF_CURVES, "founders"), where)
    return _shared_arguments(given) | {"family": given["family"], "polygenic": given["polygenic"]}


def curve_model(cross: Any, given: Flags) -> Any:
    refuse(given, (*_OF_ONE_TRAIT, *_OF_MANY_TRAITS, "polygenic", "founders"), "with --curve")
    arguments = _shared_arguments(given) | {"curve": given["curve"], "log": given["log"]}
    arguments |= {"covariance": given["covariance"]} if given["covariance"] else {}
    times = given["times"] and given["times"].split(",")
    names = _measured(cross, given)
    logger.info("The curve is made of %s: %s.", counted(len(names), "phenotype"), listing(names, 24))
    return qp.functional_qtl(cross, names, times, **arguments)


def pedigree_model(pedigree: Any, given: Flags) -> Any:
    refuse(given, (*_OF_ONE_TRAIT, *_OF_MANY_TRAITS, *_OF_CURVES, "all_traits"), "with a pedigree")
    traits, known = given["trait"] or [], list(pedigree.phenotypes.columns)
    if len(traits) > 1:
        raise InputError("A pedigree is mapped for one trait at a time.")
    values = _response(pedigree, traits or (known if len(known) == 1 else []), given)
    arguments = _shared_arguments(given) | ({} if given["polygenic"] is None else {"polygenic": given["polygenic"]})
    return qp.pedigree_qtl(pedigree, values, founders=given["founders"] or "outbred", **arguments)


def refuse(given: Flags, names: tuple[str, ...], where: str) -> None:
    """A flag is never ignored."""
    used = [name for name in names if given[name] and (name, given[name]) != ("family", "auto")]
    if used:
        raise InputError(f"{listing('--' + name.replace('_', '-') for name in used)} cannot be used {where}.")


def _shared_arguments(given: Flags) -> dict[str, Any]:
    arguments = {"covariates": given["covariate"] or (), "max_qtl": given["max_qtl"]}
    arguments["chromosomes"] = [name for names in given["chromosome"] or () for name in names.split(",")] or None
    return arguments | ({"priors": _priors(given["prior"])} if given["prior"] else {})


def _priors(texts: list[str]) -> dict[str, Any]:
    from qtlppl.inference.prior_text import parsed

    priors: dict[str, Any] = {}
    for text in texts:
        key, _, prior = (part.strip() for part in text.partition("="))
        if not (key.isidentifier() and prior):
            raise InputError(f'--prior takes a name and a distribution, as in n_qtl="Poisson(6)", and not {text!r}.')
        if key in priors:
            raise InputError(f"--prior gives {key!r} twice.")
        priors[key] = parsed(prior)
    return priors


def _response(data: Any, traits: list[str] | None, given: Flags) -> "pd.Series":
    import numpy as np

    from qtlppl.models.phenotypes import column_of, numeric_trait

    if not traits:
        raise InputError(f"Name a trait with --trait: {listing(data.phenotypes.columns, 24) or 'there are none'}.")
    trait, log = traits[0], given["log"]
    values = numeric_trait(data, trait) if log else column_of(data, trait, "trait")
    if trait in (*(given["covariate"] or ()), *(given["by_covariate"] or ())):
        raise InputError(f"{trait!r} cannot be both the trait and a covariate.")
    if log and (values <= 0).any():
        raise InputError(
            f"--log needs positive values, but {trait!r} is 0 or less for individual "
            f"{listing(values.index[values <= 0])}."
        )
    return np.log(values).rename(f"log({trait})") if log else values


def _measured(cross: Any, given: Flags) -> list[str]:
    """The phenotypes of one model, such as those of a curve."""
    from qtlppl.many_traits.inputs import chosen_traits, resolved

    if given["all_traits"]:
        return list(chosen_traits(cross, None, resolved(cross, {"covariates": given["covariate"] or ()})))
    known, names = [str(name) for name in cross.phenotypes.columns], list[str]()
    if not given["trait"]:
        raise InputError(
            f"Name the phenotypes with --trait, which takes a pattern such as 'week*': {listing(known, 24)}."
        )
    for pattern in given["trait"]:
        # A name that matches nothing goes on, so that the model suggests the right one.
        names += [pattern] if pattern in known else _matching(pattern, known) or [pattern]
    return names


def _matching(pattern: str, names: list[str]) -> list[str]:
    """In any letter case, since one heading typed otherwise would drop a time unseen."""
    return [name for name in names if fnmatchcase(name.lower(), pattern.lower())]


def _limit(cross: Any, given: str | None, log: bool) -> float | str | None:
    if given is None or given in cross.phenotypes.columns:
        return given
    try:
        return math.log(float(given)) if log else float(given)
    except ValueError:
        raise InputError(
            f"The limit {given!r} is neither a phenotype nor a {'positive ' if log else ''}number."
        ) from None
