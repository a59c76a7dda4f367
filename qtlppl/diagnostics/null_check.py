"""Fit data without QTL, to see how often the model finds some all the same."""

import html
from collections.abc import Generator
from contextlib import closing
from functools import partial
from importlib.metadata import version
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm

from qtlppl.arrays import Results, Seed
from qtlppl.groups import groups_of
from qtlppl.inference.predictive import model_behind, model_with_its_priors
from qtlppl.inference.provenance import describe, recorded
from qtlppl.inference.result_kind import kind_of
from qtlppl.inference.sample import check_length, length_of, sample
from qtlppl.inference.spec import spec_of
from qtlppl.inference.verdict import judge
from qtlppl.messages import InputError, counted, listing, quietly, warn
from qtlppl.processes import as_finished, usable_cores
from qtlppl.progress import with_progress


class NullCheck(pd.DataFrame):
    """A table that shows its verdict, which is all that there is to see if it has no rows."""

    def __repr__(self) -> str:
        # By default pandas would leave out the middle columns, where the rates are.
        rows = self.to_string(line_width=pd.get_option("display.width")) if len(self) else "Your fit lists no locus."
        return f"{self.attrs['verdict']}\n\n{rows}"

    def _repr_html_(self) -> str:
        rows = self.to_html() if len(self) else "<p>Your fit lists no locus.</p>"
        return f"<p><b>{html.escape(self.attrs['verdict'])}</b></p>{rows}"


class _NullFit(NamedTuple):
    probabilities: list[float]  # of the loci that it lists, the largest first
    converged: bool


def null_check(
    model: pm.Model | None,
    idata: Results,
    shuffles: int = 20,
    *,
    min_probability: float = 0.5,
    random_seed: Seed = None,
    cores: int | None = None,
    mp_ctx: Any = None,
    progressbar: bool = True,
    **sample_arguments: Any,
) -> pd.DataFrame:
    """Refit to data without QTL, and say how often such a fit gives a locus as probable as each of yours.

    Genotypes are shuffled among exchangeable individuals, who keep their traits and covariates. With a polygenic
    effect, the trait is simulated from the fit without its QTL instead. Ctrl-C keeps the fits that are done.

    Parameters
    ----------
    model
        Any model of QTL or of markers, or None for that of `idata`. The refits keep the priors that you gave it.
    idata
        The fit of that model.
    shuffles
        The number of refits. If none of 20 lists a locus, the true rate may still be 14%.
    min_probability
        The least probability at which a locus is listed, in your fit and in the refits.
    random_seed
        The same seed gives the same table for any `cores`.
    cores
        How many refits run at once. By default, one on each core.
    mp_ctx
        How their processes start, as in `pm.sample`.
    progressbar
        Whether to show the count of refits.
    **sample_arguments
        For `sample`. By default `draws`, `tune` and `chains` are those of `idata`.

    Returns
    -------
    DataFrame
        The table of `loci`, or of `marker_windows` for a marker regression, with two more columns. `null_rate` is
        the share of refits that list a locus at least as probable, anywhere in the genome. `null_loci` is the mean
        number of such loci in a refit. Its `attrs` hold `false_rate`, the share of refits that list any locus;
        `shuffles`, the number done; `unconverged`, how many of them did not converge; `null_probabilities`, those
        of each refit's loci; and `verdict`, a sentence that is shown above the table, even if that is empty.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> regression = qp.marker_shrinkage(cross, "weight", covariates="sex")
    >>> fit = qp.sample(regression, 100, chains=2, random_seed=1, progressbar=False)
    >>> checked = qp.null_check(regression, fit, shuffles=2, random_seed=1, cores=1)
    >>> checked.nlargest(1, "probability")["null_rate"].tolist()
    [0.0]
    >>> checked.attrs["shuffles"]
    2
    """
    table = kind_of(idata).loci(idata, min_probability)
    if model is None:
        model = model_with_its_priors(None, idata)
    else:
        _check_source(model, idata)
    cores = usable_cores() if cores is None else cores
    for name, value in (("shuffles", shuffles), ("cores", cores)):
        if not isinstance(value, Integral) or value < 1:
            raise InputError(f"{name} must be a whole number of at least 1, not {value!r}.")
    refit = partial(_refit, model, idata, min_probability, _sampling(idata, sample_arguments))
    rngs = np.random.default_rng(random_seed).spawn(shuffles)
    return _with_rates(table, _collect(as_finished(refit, rngs, cores, mp_ctx), shuffles, progressbar), min_probability)


def _check_source(model: pm.Model, idata: Results) -> None:
    """The rate of another model, even of the same data, says nothing of these loci."""
    priors = {key: describe(prior) for key, prior in spec_of(model).priors().items()}
    groups, used = groups_of(idata), recorded(idata, "priors") or priors
    differ = [name for name in groups["constant_data"].data_vars if name not in model.named_vars]
    differ += sorted(priors.keys() ^ used.keys())
    if differ:
        raise InputError(f"These results were not sampled from this model: only one of them has {listing(differ, 4)}.")
    model_behind(model, idata)
    # Another release of PyMC may print the same prior in another way.
    is_comparable = recorded(idata, "versions").get("pymc") == version("pymc")
    if is_comparable and (differ := [repr(key) for key in priors if priors[key] != used[key]]):
        raise InputError(f"These results were not sampled from this model: the prior for {listing(differ)} differs.")


def _sampling(idata: Results, given: dict[str, Any]) -> dict[str, Any]:
    if refused := {"step", "var_names"} & set(given):
        raise InputError(f"null_check does not take {listing(sorted(refused))}: each refit is a model of its own.")
    arguments = length_of(idata) | given
    arguments |= {"cores": 1, "progressbar": False, "quiet": True, "compute_convergence_checks": False}
    check_length(arguments["draws"], arguments["tune"], arguments["chains"])
    return arguments


def _refit(
    model: pm.Model, idata: Results, min_probability: float, arguments: dict[str, Any], rng: np.random.Generator
) -> _NullFit:
    with quietly():
        null_model = spec_of(model).without_qtl(model, idata, rng)
        fit = sample(null_model, **arguments, random_seed=int(rng.integers(2**31)))
        if fit["posterior"].attrs["interrupted"]:
            raise KeyboardInterrupt
        probabilities = kind_of(fit).loci(fit, min_probability)["probability"]
        return _NullFit(sorted(probabilities, reverse=True), not judge(fit).problems)


def _collect(fits: Generator[tuple[int, _NullFit], None, None], total: int, shown: bool) -> list[_NullFit]:
    done: dict[int, _NullFit] = {}
    try:
        with closing(fits):
            for number, fit in with_progress(fits, "Fits without QTL", total, shown):
                done[number] = fit
    except KeyboardInterrupt:
        if not done:
            raise
        warn(f"Interrupted: the rates rest on {len(done)} of {counted(total, 'shuffle')}.")
    return [done[number] for number in sorted(done)]


def _with_rates(table: pd.DataFrame, fits: list[_NullFit], min_probability: float) -> NullCheck:
    own, found = table["probability"].to_numpy(), [fit.probabilities for fit in fits]
    as_probable = np.array([(np.array(false)[:, None] >= own).sum(axis=0) for false in found])  # (fit, locus)
    result, place = NullCheck(table), table.columns.get_loc("probability") + 1
    result.insert(place, "null_rate", (as_probable > 0).mean(axis=0))
    result.insert(place + 1, "null_loci", as_probable.mean(axis=0))
    listed, unconverged = [false[0] for false in found if false], sum(not fit.converged for fit in fits)
    verdict = (
        f"Without QTL, {len(listed)} of {counted(len(fits), 'fit')} ({len(listed) / len(fits):.0%}) listed a locus "
        f"with a probability of {min_probability:g} or more."
    )
    verdict += f" The most probable had {max(listed):.2f}." if listed else ""
    verdict += f" Of the fits, {unconverged} did not converge." if unconverged else ""
    result.attrs = {
        "false_rate": len(listed) / len(fits),
        "shuffles": len(fits),
        "unconverged": unconverged,
        "null_probabilities": found,
        "verdict": verdict,
    }
    return result
