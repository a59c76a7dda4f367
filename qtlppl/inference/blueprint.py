"""How a model plugs into `sample`, the predictive functions and the diagnostics.

A `Blueprint` travels with the PyMC model. A `ResultKind` is found from the results alone, so that it
also serves a file that was saved long ago.
"""

import importlib
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import xarray as xr

from qtlppl.arrays import Floats, Results
from qtlppl.groups import groups_of
from qtlppl.messages import InputError

if TYPE_CHECKING:
    import pymc as pm


class Blueprint(ABC):
    group: ClassVar[str]  # where `sample` puts the variables that depend on labels
    labelled: ClassVar[tuple[str, ...]]  # those variables
    latent: ClassVar[tuple[str, ...]]  # large arrays that `sample` keeps only on request

    @abstractmethod
    def priors(self) -> dict[str, Any]:
        """Every key that `priors=` takes, with the prior in use."""

    @abstractmethod
    def steps(self, model: "pm.Model") -> list[Any]:
        """One step for each move."""

    @abstractmethod
    def fuse(self, separate: list[Any]) -> list[Any]:
        """Steps that make the same moves in fewer calls."""

    @abstractmethod
    def restore(self, model: "pm.Model", draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """Add the latent variables, drawn from their conditional distribution given each draw."""

    def claim(self, *variables: Any) -> None:
        """Mark variables as ours. The mark is on them, and not on the model, so that it survives cloning."""
        for variable in variables:
            variable.tag.blueprint = self


def blueprint_of(model: "pm.Model") -> Blueprint:
    for variable in getattr(model, "free_RVs", ()):
        if hasattr(variable.tag, "blueprint"):
            return variable.tag.blueprint
    raise InputError(
        f"Expected a model built by qtlppl, such as qp.multiple_qtl(...), not this {type(model).__name__}."
    )


class ResultKind(ABC):
    """Each model's package has one, as `KIND` in its module `result_kind`."""

    @abstractmethod
    def summaries(self, idata: Results) -> dict[str, Floats]:
        """The label-free series (chain, draw) by which convergence is judged."""

    @abstractmethod
    def cautions(self, idata: Results) -> list[str]:
        """What else a user must know before trusting these results."""


def kind_of(idata: Results) -> ResultKind:
    """Models record their package's name as the coordinate `model` of their constant data."""
    constants = groups_of(idata).get("constant_data", xr.Dataset())
    name = str(constants["model"].item()) if "model" in constants.coords else ""
    if not name.isidentifier():
        raise InputError("These results do not come from a qtlppl model, or their constant_data was removed.")
    try:
        return importlib.import_module(f"qtlppl.models.{name}.result_kind").KIND
    except ModuleNotFoundError:
        raise InputError(f"These results come from a model, {name!r}, that needs a newer qtlppl.") from None
