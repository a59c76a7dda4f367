"""`sample`, and the questions that one asks of a model before it."""

import secrets
import signal
import threading
import warnings
from collections.abc import Callable
from typing import Any, Self

import pymc as pm
import xarray as xr

from qtlppl.arrays import Results
from qtlppl.groups import from_groups, groups_of
from qtlppl.inference.head_start import recorder_compiled_meanwhile
from qtlppl.inference.predictive import model_behind, model_with_its_priors
from qtlppl.inference.provenance import provenance
from qtlppl.inference.schema import SCHEMAS
from qtlppl.inference.shown_priors import Priors
from qtlppl.inference.spec import ModelSpec, spec_of
from qtlppl.inference.step import KernelStep
from qtlppl.inference.traces import with_traces
from qtlppl.inference.verdict import judge, note_verdict
from qtlppl.inference.wide import WideDraws, wide_names
from qtlppl.messages import InputError, counted, warn
from qtlppl.processes import usable_cores

TUNE = 250
_READING_THE_TRACE = {"callback", "trace", "discard_tuned_samples", "idata_kwargs"}  # these may need every variable


def sample(
    model: pm.Model | None = None,
    draws: int = 1000,
    *,
    tune: int | None = None,
    chains: int = 4,
    keep_all: bool = False,
    **pm_sample_arguments: Any,
) -> Results:
    """Draw from the posterior, and warn if the result should not be trusted.

    Ctrl-C stops the run and returns the draws so far. Chains start apart, unless `initvals` says where.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    draws
        How many to keep in each chain.
    tune
        How many come before those, and are dropped: 250, or 500 if PyMC's own steps move some variables.
    chains
        How many independent runs to make. It takes several to show convergence.
    keep_all
        Keep every variable in the posterior group, latent genotypes included. That takes much memory,
        and lets stock functions such as `pm.sample_posterior_predictive` work.
    **pm_sample_arguments
        For `pm.sample`: `random_seed`, `cores`, `progressbar`, `step`, `initvals` and so on.

    Returns
    -------
    InferenceData or DataTree
        ArviZ's results: an InferenceData under PyMC 5, and a DataTree under PyMC 6. The group `posterior` holds what
        means the same in every draw, such as `n_qtl` and each locus's position and effects. So ArviZ's summaries and
        plots of it are meaningful.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.multiple_qtl(qp.example_cross(), "weight", covariates="sex")
    >>> idata = qp.sample(model, random_seed=1, progressbar=False)
    >>> idata.posterior["n_qtl"].shape
    (4, 1000)
    """
    model = pm.modelcontext(model)
    spec, arguments = spec_of(model), dict(pm_sample_arguments)
    check_length(draws, tune, chains)
    if not arguments.get("return_inferencedata", True):
        raise InputError("qp.sample always returns ArviZ data. For a MultiTrace, call pm.sample.")
    check = arguments.pop("compute_convergence_checks", True)
    if arguments.get("cores") is None:
        arguments["cores"] = min(chains, usable_cores())  # PyMC would leave half of them idle
    if arguments.get("random_seed") is None:
        arguments["random_seed"] = secrets.randbelow(2**31)  # recorded, so that any run can be repeated
    wide = None
    if not keep_all and arguments.get("var_names") is None:
        names = [rv.name for rv in model.unobserved_RVs if rv.name not in spec.latent]
        if not arguments.keys() & _READING_THE_TRACE and (apart := wide_names(model, names, chains * draws)):
            wide, names = WideDraws(model, apart, chains, draws), [name for name in names if name not in apart]
        arguments["var_names"] = names
    if arguments.get("step") is None:
        with recorder_compiled_meanwhile(model, arguments.get("var_names"), arguments["cores"]):
            arguments["step"] = spec.fuse(spec.steps(model))
    steps = arguments["step"] if isinstance(arguments["step"], list | tuple) else [arguments["step"]]
    if not all(variable in model.value_vars for step in steps for variable in getattr(step, "vars", ())):
        raise InputError("These steps were made for another model. Make them again for this one.")
    ours = {variable for step in steps if isinstance(step, KernelStep) for variable in step.vars}
    all_ours = ours >= set(model.value_vars)
    for name in ("target_accept", "nuts") if all_ours else ():
        arguments.pop(name, None)  # PyMC refuses them where NUTS takes no part
    tune = (TUNE if all_ours else 2 * TUNE) if tune is None else tune

    with Interrupts(arguments.pop("callback", None), wide) as interrupts, warnings.catch_warnings():
        if all_ours:  # the kernels do not need BLAS
            warnings.filterwarnings("ignore", message="PyTensor could not link to a BLAS")
        try:
            arguments |= {"callback": interrupts, "compute_convergence_checks": False}
            idata = pm.sample(draws, tune=tune, chains=chains, model=model, **arguments)
        except ValueError:
            if interrupts.received:
                raise KeyboardInterrupt("Interrupted while tuning, before any draw.") from None
            raise
    idata = idata if wide is None else wide.added_to(idata)
    idata = with_traces(arrange(idata, spec, keep_all, arguments.get("random_seed"), interrupts.received))
    if interrupts.received:
        sizes = idata["posterior"].sizes
        idata["posterior"].attrs["dropped_chains"] = chains - sizes["chain"]
        warn(f"Interrupted: kept {counted(sizes['chain'], 'chain')} of {counted(sizes['draw'], 'draw')}.")
    if check and pm_sample_arguments.get("var_names") is None:
        judged = judge(idata)
        note_verdict(idata, judged)
        for message in (*judged.problems, *judged.cautions):
            warn(message)
    return idata


def tidy(model: pm.Model, idata: Results) -> Results:
    """Arrange the results of a bare `pm.sample` as `sample` would have, so that ArviZ's summaries are meaningful.

    Parameters
    ----------
    model
        The model that was sampled.
    idata
        What `pm.sample` returned. It is not changed.

    Returns
    -------
    InferenceData or DataTree
        New results, arranged as those of `sample` are. They also hold the priors and the marker calls, so that a saved
        file needs nothing else.

    Examples
    --------
    >>> import pymc as pm
    >>> import qtlppl as qp
    >>> model = qp.multiple_qtl(qp.example_cross(), "weight", covariates="sex")
    >>> bare = pm.sample(100, tune=100, model=model, cores=1, random_seed=1, progressbar=False)
    >>> "locus_position" in qp.tidy(model, bare).posterior
    True
    """
    spec, groups = spec_of(model_behind(model, idata)), groups_of(idata)
    posterior = groups["posterior"].drop_vars(spec.latent, errors="ignore")
    seed, interrupted = posterior.attrs.get("random_seed"), posterior.attrs.get("interrupted", False)
    return with_traces(arrange(from_groups(groups | {"posterior": posterior}), spec, False, seed, interrupted))


def length_of(idata: Results) -> dict[str, Any]:
    """The arguments of `sample` for a run as long as this one."""
    posterior = groups_of(idata)["posterior"]
    tune = posterior.attrs.get("tuning_steps")
    return {"draws": posterior.sizes["draw"], "chains": posterior.sizes["chain"], "tune": tune and int(tune)}


def check_length(draws: int, tune: int | None, chains: int) -> None:
    if draws < 1 or chains < 1 or (tune is not None and tune < 0):
        raise InputError("draws and chains must be at least 1, and tune at least 0.")


def arrange(idata: Results, spec: ModelSpec, keep_all: bool, seed: Any, interrupted: bool) -> Results:
    groups = groups_of(idata) | spec.records()
    posterior = groups["posterior"].assign_attrs(provenance(spec.priors(), seed), interrupted=int(interrupted))
    results = from_groups({**groups, "posterior": posterior})
    return results if keep_all else with_labels_apart(results, spec)


def with_labels_apart(idata: Results, spec: ModelSpec) -> Results:
    """What depends on the labels of slots or components goes from `posterior` to a group of its own."""
    groups = groups_of(idata)
    posterior = groups["posterior"]
    labelled = [name for name in dict.fromkeys(spec.labelled + spec.latent) if name in posterior]
    if not labelled:
        return idata
    rest = [name for name in posterior.data_vars if name not in labelled]
    return from_groups({**groups, SCHEMAS[spec.name].group: posterior[labelled], "posterior": posterior[rest]})


def default_steps(model: pm.Model | None = None) -> list[Any]:
    """The model's step methods, one for each move, to reorder or replace in `pm.sample(step=...)`.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.

    Returns
    -------
    list
        Step methods from `qtlppl.steps`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.multiple_qtl(qp.example_cross(), "weight")
    >>> [type(step).__name__ for step in qp.default_steps(model)]
    ['BirthDeath', 'SplitMerge', 'Position', 'Genotypes', 'Effects', 'Variance']
    """
    model = pm.modelcontext(model)
    return spec_of(model).steps(model)


def default_priors(model: pm.Model | None = None) -> dict[str, Any]:
    """Every key that `priors=` takes for this model, with the prior in use.

    Parameters
    ----------
    model
        A model, or its results. By default, the model of the enclosing `with` block.

    Returns
    -------
    dict
        The priors by name. Each prints as the call that makes it.

    Examples
    --------
    >>> import qtlppl as qp
    >>> priors = qp.default_priors(qp.multiple_qtl(qp.example_cross(), "weight"))
    >>> list(priors)
    ['n_qtl', 'position', 'additive', 'dominance', 'intercept', 'sigma2']
    >>> priors["n_qtl"]
    NegativeBinomial(n=1, p=0.25)
    """
    if isinstance(model, xr.DataTree) or hasattr(model, "posterior"):
        model = model_with_its_priors(None, model)
    return Priors(spec_of(pm.modelcontext(model)).priors())


class Interrupts:
    """A context and a PyMC callback that turn Ctrl-C into a stop between two draws.

    Left alone, the signal can land inside compiled code, and on one core PyMC only goes on to the
    next chain. A second Ctrl-C interrupts at once.
    """

    def __init__(self, callback: Callable[..., None] | None, record: Callable[..., None] | None = None) -> None:
        self.callback, self.record = callback, record
        self.received = self.installed = False

    def __enter__(self) -> Self:
        on_main_thread = threading.current_thread() is threading.main_thread()
        self.installed = on_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if self.installed:
            signal.signal(signal.SIGINT, self._receive)
        return self

    def __exit__(self, *_: object) -> None:
        if self.installed:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def __call__(self, trace: Any, draw: Any) -> None:
        if self.record is not None:  # PyMC has kept this draw, even if it is the last
            self.record(trace, draw)
        if self.received:
            raise KeyboardInterrupt
        if self.callback is not None:
            try:
                self.callback(trace=trace, draw=draw)
            except KeyboardInterrupt:
                self.received = True
                raise

    def _receive(self, *_: object) -> None:
        if self.received:
            raise KeyboardInterrupt
        self.received = True
