"""How a model plugs into `sample`, the predictive functions and the checks. It travels with the PyMC model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pymc as pm
import xarray as xr

from qtlppl.arrays import Flags, Floats, Results
from qtlppl.messages import InputError, not_bayesian


class Residuals(NamedTuple):
    observed: Floats  # (case)
    fitted: Floats  # (draw of any chain, case)
    studentized: Floats  # likewise; NaN where there is none
    label: str  # what was observed
    strays: Flags | bool = False  # (case): outliers that the model absorbs, so that their residuals look ordinary


class Cases(ABC):
    """What a model makes of each case, such as an individual, under some draws of its posterior."""

    @abstractmethod
    def log_likelihood(self, draws: xr.Dataset, rng: np.random.Generator, progressbar: bool) -> xr.DataArray:
        """By (chain, draw, case), with each case's own latent variables summed out. Named after the observations."""

    @abstractmethod
    def replicates(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """New observations for each draw, from that same likelihood."""

    @abstractmethod
    def posterior_predictive(self, draws: xr.Dataset, rng: np.random.Generator, **pm_arguments: Any) -> xr.Dataset:
        """New observations, with the latent variables drawn given the old ones."""

    @abstractmethod
    def residuals(self, draws: xr.Dataset, rng: np.random.Generator) -> Residuals:
        """With the latent variables drawn given the observations."""


class ModelSpec(ABC):
    group: ClassVar[str]  # where `sample` puts the variables that depend on labels
    labelled: tuple[str, ...]  # those variables
    latent: tuple[str, ...]  # large arrays that `sample` keeps only on request
    case: ClassVar[str] = "individual"  # the dimension of the observations that can be left out

    @abstractmethod
    def priors(self) -> dict[str, Any]:
        """Every key that `priors=` takes, with the prior in use."""

    @abstractmethod
    def steps(self, model: pm.Model) -> list[Any]:
        """One step for each move."""

    @abstractmethod
    def fuse(self, separate: list[Any]) -> list[Any]:
        """Steps that make the same moves in fewer calls."""

    @abstractmethod
    def records(self) -> dict[str, xr.Dataset]:
        """Further groups for the results, so that a saved file needs nothing else."""

    @abstractmethod
    def cases(self, model: pm.Model) -> Cases: ...

    @abstractmethod
    def remake(self, model: pm.Model, priors: Mapping[str, Any], without: Sequence[str] = ()) -> pm.Model:
        """The same model, but for these priors and without these cases. The other priors stay as they are."""

    @abstractmethod
    def rival_priors(self) -> dict[str, dict[str, Any]]:
        """Named changes of the priors that a sceptical reader would ask about."""

    def without_qtl(self, model: pm.Model, idata: Results, rng: np.random.Generator) -> pm.Model:
        """The same model, of data like its own in which there is no QTL."""
        raise InputError("This model has no QTL, so there are no false ones to count.")

    def for_model(self, model: pm.Model) -> "ModelSpec":
        """Of the whole model, where this one is of a part."""
        return self

    def claim(self, *variables: Any) -> None:
        """Mark variables as ours. The mark is on them, and not on the model, so that it survives cloning."""
        for variable in variables:
            variable.tag.spec = self


class ReadyMadeSpec(ModelSpec):
    """Of a model that one function builds whole, and whose variables one kernel moves."""

    builder: ClassVar[str]  # that function's name
    group = "latent"
    labelled: tuple[str, ...] = ()
    latent: tuple[str, ...] = ()
    observed: ClassVar[tuple[str, ...]] = ()  # besides `y`

    def __init__(self, model: pm.Model, priors: Mapping[str, Any]) -> None:
        self._priors, self.variable_names = dict(priors), [variable.name for variable in model.free_RVs]
        self.claim(*model.free_RVs)

    def priors(self) -> dict[str, Any]:
        return dict(self._priors)

    def records(self) -> dict[str, xr.Dataset]:
        return {}


def spec_of(model: pm.Model) -> ModelSpec:
    for variable in getattr(model, "free_RVs", ()):
        if hasattr(variable.tag, "spec"):
            return variable.tag.spec.for_model(model)
    raise not_bayesian(
        model, f"Expected a model built by qtlppl, such as qp.multiple_qtl(...), not this {type(model).__name__}."
    )
