"""How a model's results plug into the diagnostics and the report.

A `ResultKind` is found from the results alone, so that it also serves a file that was saved long ago.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Flags, Floats, Integers, Results
from qtlppl.inference.schema import SCHEMAS, model_name, module_of
from qtlppl.messages import InputError

if TYPE_CHECKING:
    import pymc as pm
    from matplotlib.axes import Axes


class Count(NamedTuple):
    """A size of the model, such as the number of QTL."""

    name: str  # of the variable
    label: str
    draws: Integers  # (chain, draw)
    prior: Floats  # of 0, 1, 2, ...


class Recount(NamedTuple):
    """A count under another prior."""

    draws: Integers  # (chain, draw)
    log_ratio: Floats  # of the new prior to the old, at 0, 1, 2, ...
    constants: dict[str, Floats]  # those that record the prior

    @classmethod
    def of(cls, draws: Integers, name: str, old: Floats, new: Floats) -> "Recount":
        with np.errstate(divide="ignore", invalid="ignore"):
            return cls(draws, np.log(new / old), {name: new})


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


class Profile(NamedTuple):
    """A statistic of a data set that has a value at each time, column or lag."""

    statistic: str
    along: str
    at: Sequence[Any]
    measure: Callable[[Floats], Floats]  # from (data set, *the observations' dimensions) to (data set, at)


class Table(NamedTuple):
    caption: str
    rows: pd.DataFrame

    @classmethod
    def of_facts(cls, facts: Mapping[str, Any]) -> "Table":
        return cls("", pd.DataFrame(facts.items(), columns=["", " "]))


class Picture(NamedTuple):
    caption: str
    size: tuple[float, float]  # in inches
    draw: Callable[..., Any]  # on a figure
    scan_of: dict[str, Any] | None = None  # arguments of `interval_mapping`, whose result `draw` then gets as `scan`

    @classmethod
    def of(cls, caption: str, size: tuple[float, float], plot: Any, *arguments: Any, **options: Any) -> "Picture":
        """For a plot that takes one `ax`."""
        return cls(caption, size, lambda figure: plot(*arguments, **options, ax=figure.subplots()))


ReportItem = str | Table | Picture


class ModelReport(NamedTuple):
    """The model's own part of the report."""

    title: str
    headline: str
    answer: list[ReportItem]
    data: list[ReportItem]
    plots: list[ReportItem]


class ResultKind(ABC):
    """Each model's package has one, as `KIND` in its module `result_kind`."""

    # Draws, against iteration, what has no single trace, such as the positions of the QTL.
    plot_paths: Callable[..., Any] | None = None  # of the results, an axes, and perhaps one chromosome
    where_to_look = ""  # for a user who calls another model's summary

    @abstractmethod
    def summaries(self, idata: Results) -> dict[str, Floats]:
        """The label-free series (chain, draw) by which convergence is judged, the most telling first."""

    @abstractmethod
    def unit_of(self, idata: Results, summary: str) -> str:
        """For the axis of its trace."""

    @abstractmethod
    def hypotheses(self, idata: Results) -> list[Count | Event]:
        """What gets a Bayes factor."""

    @abstractmethod
    def findings(self, fits: Mapping[str, Results]) -> dict[str, list[Finding]]:
        """The same quantities for each fit."""

    @abstractmethod
    def saved_spec(self, idata: Results, priors: dict[str, Any]) -> Any:
        """What will `build` the model of these results, or an `InputError` if nothing can.

        `priors` are those that are known. Any others may stand in for the rest, since the likelihood does not change.
        """

    @abstractmethod
    def model_report(self, idata: Results, model: "pm.Model | None") -> ModelReport:
        """`model` is None if it was not given and cannot be rebuilt."""

    def traces(self, idata: Results) -> xr.Dataset:
        """Label-free series for the posterior group, finite in every draw, so that ArviZ can judge and plot them."""
        return xr.Dataset()

    def recount(self, idata: Results, key: str, prior: Any) -> Recount | None:
        """If that key is the prior of a count, so that draws can be reweighted to it."""
        return None

    def profiles(self, idata: Results) -> list[Profile]:
        """The statistics by which `predictive_checks` sees the data's structure."""
        return []

    def map_of(self, idata: Results) -> pd.DataFrame:
        """The `chromosome` and `position` of the markers, if the model has a map."""
        return pd.DataFrame(columns=["chromosome", "position"])

    @abstractmethod
    def plot_overview(self, idata: Results, ax: "Axes", chromosome: str | None) -> None:
        """The answer in one picture, of all of `map_of` or of one chromosome."""

    def cautions(self, idata: Results) -> list[str]:
        """What else a user must know before trusting these results."""
        return []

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


def kind_of(idata: Results) -> ResultKind:
    return module_of(idata, "result_kind").KIND


def require_model(idata: Results, name: str, *others: str) -> None:
    if model_name(idata) not in (name, *others):
        raise InputError(f"This needs the results of qp.{SCHEMAS[name].builder}. {kind_of(idata).where_to_look}")
