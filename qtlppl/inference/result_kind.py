"""How a model's results plug into the diagnostics and the report.

A `ResultKind` is found from the results alone, so that it also serves a file that was saved long ago.
"""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Flags, Floats, Integers, Results
from qtlppl.groups import groups_of
from qtlppl.messages import InputError

if TYPE_CHECKING:
    import pymc as pm
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Count(NamedTuple):
    """A size of the model, such as the number of QTL."""

    name: str  # of the variable
    label: str
    draws: Integers  # (chain, draw)
    prior: Floats  # of 0, 1, 2, ...


class Event(NamedTuple):
    """Something that a draw has or has not, such as a QTL on one chromosome."""

    question: str
    state: str
    draws: Flags  # (chain, draw)
    prior: float


class Finding(NamedTuple):
    """A quantity on which fits of the same data can be compared."""

    quantity: str
    at: str  # such as a locus; empty if it is one of the whole fit
    draws: np.ndarray  # (chain, draw): flags for a probability, or else numbers, with NaN where it does not exist
    label: str  # for an axis, with the unit
    centred: bool = False  # whether to draw it as a shift from the first fit


class Table(NamedTuple):
    caption: str
    rows: pd.DataFrame


class Picture(NamedTuple):
    caption: str
    size: tuple[float, float]  # in inches
    draw: Callable[["Figure"], Any]


Exhibit = str | Table | Picture


class Digest(NamedTuple):
    """The model's own part of the report."""

    title: str
    headline: str
    answer: list[Exhibit]
    data: list[Exhibit]
    plots: list[Exhibit]


class ResultKind(ABC):
    """Each model's package has one, as `KIND` in its module `result_kind`."""

    # Draws, against iteration, what has no single trace, such as the positions of the QTL.
    plot_paths: Callable[[Results, "Axes"], Any] | None = None
    where_to_look = ""  # for a user who calls another model's summary

    @abstractmethod
    def summaries(self, idata: Results) -> dict[str, Floats]:
        """The label-free series (chain, draw) by which convergence is judged, the most telling first."""

    @abstractmethod
    def unit_of(self, idata: Results, summary: str) -> str:
        """For the axis of its trace."""

    @abstractmethod
    def cautions(self, idata: Results) -> list[str]:
        """What else a user must know before trusting these results."""

    @abstractmethod
    def hypotheses(self, idata: Results) -> list[Count | Event]:
        """What gets a Bayes factor."""

    @abstractmethod
    def findings(self, fits: Mapping[str, Results]) -> dict[str, list[Finding]]:
        """The same quantities for each fit."""

    @abstractmethod
    def rebuild(self, idata: Results) -> "pm.Model":
        """A model with the likelihood of these results, or an `InputError` that says why there is none."""

    @abstractmethod
    def digest(self, idata: Results, model: "pm.Model | None") -> Digest:
        """`model` is None if it was not given and cannot be rebuilt."""

    def problems(self, idata: Results) -> list[str]:
        """Why the run has not converged, where R-hat and effective draws cannot show it."""
        return []

    def advice_when_stuck(self, idata: Results) -> str:
        """What will help when the chains sit in different modes."""
        return "qp.plot_convergence shows the modes. Try a model that fits better (see qp.check), or tighter priors."

    def loci(self, idata: Results, min_probability: float) -> pd.DataFrame:
        """The places that the fit lists as holding a QTL, each with its `probability`."""
        raise InputError(f"This model has no QTL, so there are no false ones to count. {self.where_to_look}")

    def density(self, idata: Results, at: Any) -> pd.DataFrame:
        raise InputError(f"Only mixture and dp_mixture have a predictive density. {self.where_to_look}")

    def plot_density(self, idata: Results, ax: "Axes | None") -> "Axes":
        raise InputError(f"Only the mixtures have a density to plot. {self.where_to_look}")

    def predict(self, idata: Results, data: Any, rng: np.random.Generator, term: str | None) -> xr.DataArray:
        raise InputError(f"This model has no genetic values to predict. {self.where_to_look}")


def _package_of(idata: Results) -> str:
    """Models record their package's name as the coordinate `model` of their constant data."""
    constants = groups_of(idata).get("constant_data", xr.Dataset())
    return str(constants["model"].item()) if "model" in constants.coords else ""


def require_model(idata: Results, package: str, builders: str = "") -> None:
    if _package_of(idata) != package:
        wanted = builders or f"qp.{package}"
        raise InputError(f"This needs the results of {wanted}. {kind_of(idata).where_to_look}".strip())


def kind_of(idata: Results) -> ResultKind:
    name = _package_of(idata)
    if not name.isidentifier():
        raise InputError("These results do not come from a qtlppl model, or their constant_data was removed.")
    try:
        return importlib.import_module(f"qtlppl.models.{name}.result_kind").KIND
    except ModuleNotFoundError:
        raise InputError(f"These results come from a model, {name!r}, that needs a newer qtlppl.") from None
