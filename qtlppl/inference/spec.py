"""How a model plugs into `sample`, the predictive functions and the checks. It travels with the PyMC model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from qtlppl.arrays import Flags, Floats, Results
from qtlppl.inference.priors import merge_priors
from qtlppl.inference.schema import SCHEMAS
from qtlppl.messages import InputError, not_bayesian

Data = TypeVar("Data", bound=Any)


class Residuals(NamedTuple):
    observed: Floats  # (case)
    fitted: Floats  # (draw of any chain, case)
    studentized: Floats  # likewise; NaN where there is none
    label: str  # what was observed
    strays: Flags | bool = False  # (case): outliers that the model absorbs, so that their residuals look ordinary


def by_draw(values: np.ndarray, draws: xr.Dataset, name: str = "y", **labels: Any) -> xr.DataArray:
    """Label values by chain, draw and further dimensions. The chains may be laid end to end."""
    coords = {"chain": draws["chain"], "draw": draws["draw"], **labels}
    return xr.DataArray(values.reshape([len(own) for own in coords.values()]), coords, tuple(coords), name=name)


class Cases(ABC):
    """What a model makes of each case, such as an individual, under some draws of its posterior."""

    @abstractmethod
    def log_likelihood(self, draws: xr.Dataset, rng: np.random.Generator, progressbar: bool) -> xr.DataArray:
        """By (chain, draw, case), with each case's own latent variables summed out. Named after the observations."""

    @abstractmethod
    def replicates(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """New observations for each draw, from that same likelihood."""

    def posterior_predictive(self, draws: xr.Dataset, rng: np.random.Generator, **pm_arguments: Any) -> xr.Dataset:
        """New observations, with the latent variables drawn given the old ones."""
        return self.replicates(draws, rng)

    @abstractmethod
    def residuals(self, draws: xr.Dataset, rng: np.random.Generator) -> Residuals:
        """With the latent variables drawn given the observations."""


class ModelSpec(ABC):
    name: ClassVar[str]  # of its schema
    case: ClassVar[str] = "individual"  # the dimension of the observations that can be left out

    @property
    def labelled(self) -> list[str]:
        return SCHEMAS[self.name].labelled.split()

    @property
    def latent(self) -> list[str]:
        return SCHEMAS[self.name].latent.split()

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

    def compile_checks(self, model: pm.Model) -> None:  # noqa: B027
        """Compile the kernels that `cases` will call. A first run does so on a core that would stand idle."""

    def for_model(self, model: pm.Model) -> "ModelSpec":
        """Of the whole model, where this one is of a part."""
        return self

    def claim(self, *variables: Any) -> None:
        """Mark variables as ours. The mark is on them, and not on the model, so that it survives cloning."""
        for variable in variables:
            variable.tag.spec = self


@dataclass(eq=False)
class ReadyMadeSpec(ModelSpec, Generic[Data]):
    """All that a model is built from. Its builder, its refits and its saved results each make one, and `build` it.

    The data can be had `with_trait` of other values, and `without` some cases. One kernel moves all the variables.
    """

    data: Data
    given: Mapping[str, Any] | None  # the priors that replace the defaults

    sweep: ClassVar[Any]  # the `FusedStep`
    observed: ClassVar[tuple[str, ...]] = ()  # besides `y`
    covariate_ndim: ClassVar[int] = 0  # of one covariate's effect

    @abstractmethod
    def default_priors(self) -> dict[str, Any]: ...

    @abstractmethod
    def equations(self, priors: dict[str, Any]) -> pm.Model: ...

    def build(self) -> pm.Model:
        self._priors = merge_priors(self.default_priors(), self.given)
        model = self.equations(self._priors)
        self.variable_names = [variable.name for variable in model.free_RVs]
        self.claim(*model.free_RVs)
        return model

    def priors(self) -> dict[str, Any]:
        return dict(self._priors)

    def steps(self, model: pm.Model) -> list[Any]:
        return self.sweep.default_steps(self.sweep.target_type(model))

    def fuse(self, separate: list[Any]) -> list[Any]:
        return [self.sweep(steps=separate)]

    def records(self) -> dict[str, xr.Dataset]:
        return {}

    def data_of(self, model: pm.Model) -> Data:
        """With the trait that the model has now."""
        return self.data.with_trait(model["trait_values"].get_value())

    def rebuilt(self, data: Data, priors: Mapping[str, Any] | None = None) -> pm.Model:
        """For other data, with the priors in use."""
        held = self.priors()
        if "covariate_effect" in held:
            held = held_priors(held, self.data.covariates, data.covariates, self.covariate_ndim)
        return replace(self, data=data, given=merge_priors(held, priors)).build()

    def remake(self, model: pm.Model, priors: Mapping[str, Any], without: Sequence[str] = ()) -> pm.Model:
        data = self.data_of(model)
        return self.rebuilt(data.without(without) if len(without) else data, priors)


def held_priors(priors: Mapping[str, Any], before: pd.DataFrame, after: pd.DataFrame, ndim: int = 0) -> dict[str, Any]:
    """For a refit with these coded covariates. A prior for each of them returns to its default if a level is gone."""
    left, is_for_each = after.shape[1], priors["covariate_effect"].ndim > ndim
    is_lost = not left or (is_for_each and left < before.shape[1])
    return {key: prior for key, prior in priors.items() if not (is_lost and key == "covariate_effect")}


def spec_of(model: pm.Model) -> ModelSpec:
    for variable in getattr(model, "free_RVs", ()):
        if hasattr(variable.tag, "spec"):
            return variable.tag.spec.for_model(model)
    raise not_bayesian(
        model, f"Expected a model built by qtlppl, such as qp.multiple_qtl(...), not this {type(model).__name__}."
    )
