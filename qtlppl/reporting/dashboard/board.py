"""The dashboard's controls, and what each of them redraws."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

import numpy as np
import pymc as pm

from qtlppl.arrays import Results
from qtlppl.inference.sample import sample
from qtlppl.inference.spec import spec_of
from qtlppl.inference.traces import with_traces
from qtlppl.messages import InputError
from qtlppl.reporting.dashboard.arviz_plots import PLOTS
from qtlppl.reporting.dashboard.following import Follower
from qtlppl.reporting.dashboard.view import View, banner, chain_label

_WHOLE_GENOME = "whole genome"


def dashboard(idata: Results | pm.Model) -> "Dashboard":
    """An interactive view of a run, for JupyterLab. It needs the extra `qtlppl[notebooks]`.

    It shows the verdict and the acceptance rates. You choose a locus or a summary, one of ArviZ's plots of it, and the
    chains, and can zoom into a chromosome. A run that has not converged opens on its worst summary.

    Parameters
    ----------
    idata
        The results of any model. Or a model, whose run the dashboard follows when you call its `sample`.

    Returns
    -------
    Dashboard
        It shows when it is the last line of a cell.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.multiple_qtl(qp.example_cross(), "weight", covariates="sex")
    >>> idata = qp.example_fit()
    >>> board = qp.dashboard(idata)
    >>> board.choice.value = "sigma2"  # as if chosen from the list
    >>> followed = qp.dashboard(model).sample(100, random_seed=1, progressbar=False)  # doctest: +SKIP
    """
    return Dashboard(idata)


class Dashboard:
    """What `dashboard` returns. Its `choice`, `plot`, `chromosome` and `between` are the widgets of those controls."""

    def __init__(self, source: Results | pm.Model) -> None:
        self.model = source if isinstance(source, pm.Model) else None
        self._view: View | None = None
        self._is_shown = self._is_changing = self._has_chosen = False
        self._hidden: set[int] = set()
        self._lock = threading.RLock()  # Jupyter may answer the controls in another thread while a cell samples
        self._lay_out()
        if self.model is None:
            self.show(source)
        else:
            spec_of(self.model)  # refuses a model that is not ours
            self.status.value = "Nothing has been sampled yet."

    def sample(self, draws: int = 1000, **sample_arguments: Any) -> Results:
        """Run `qp.sample` on the model with these arguments, redraw as the draws come in, and return the results."""
        if self.model is None:
            raise InputError("This dashboard shows a finished run. To follow one, give qp.dashboard the model.")
        if not self._is_shown:
            self._ipython_display_()
        follower = Follower(self.model, self._follow, sample_arguments.pop("callback", None))
        try:
            idata = sample(self.model, draws, callback=follower, **sample_arguments)
        finally:
            self.status.value = ""
        self.show(idata)
        return idata

    def show(self, idata: Results) -> None:
        """Show these results in place of the last. The controls stay as they are, where they can."""
        view, widgets = View(with_traces(idata)), _widgets()
        with self._lock, self._changing():
            self._view, chosen = view, self.choice.value
            self.choice.options = list(view.choices)
            self.choice.value = chosen if self._has_chosen and chosen in view.choices else view.worst()
            if len(self.chromosome.options) != len(view.extents) + 1:
                self.chromosome.options = [_WHOLE_GENOME, *view.extents]
            self.zoom.layout.display = None if view.extents else "none"
            self.chains.children = [self._checkbox(widgets, chain) for chain in view.chains]
            self.body.layout.display = None
        self._draw_all()

    def _follow(self, progress: str, idata: Results | None) -> None:
        self.status.value = escape(progress)
        if idata is not None:
            self.show(idata)

    def _lay_out(self) -> None:
        widgets = _widgets()
        self.status, self.verdict, self.measures, self.acceptance = (widgets.HTML() for _ in range(4))
        fitted = {"max_width": "100%", "align_self": "flex-start"}
        self.series, self.overview = widgets.Image(layout=fitted), widgets.Image(layout=fitted)
        self.series.add_class("qtlppl-series")
        self.overview.add_class("qtlppl-overview")
        self.choice = widgets.Dropdown(description="Show", layout={"width": "26em"})
        self.plot = widgets.Dropdown(description="Plot", options=list(PLOTS))
        self.chromosome = widgets.Dropdown(description="Zoom", options=[_WHOLE_GENOME])
        self.between = widgets.FloatRangeSlider(description="cM", step=1, readout_format=".0f", continuous_update=False)
        self.between.layout = {"width": "36em", "visibility": "hidden"}
        rows: Any = [], [self.choice, self.plot], [self.chromosome, self.between]
        self.chains, controls, self.zoom = (widgets.HBox(row, layout={"flex_flow": "row wrap"}) for row in rows)
        above = [self.verdict, self.chains, controls, self.measures, self.series]
        self.body = widgets.VBox([*above, self.zoom, self.overview, self.acceptance], layout={"display": "none"})
        self.widget = widgets.VBox([self.status, self.body])
        self.choice.observe(self._on_choice, "value")
        self.plot.observe(self._draw_series, "value")
        self.chromosome.observe(self._on_chromosome, "value")
        self.between.observe(self._draw_overview, "value")

    def _checkbox(self, widgets: Any, chain: int) -> Any:
        def toggle(change: Any) -> None:
            self._hidden = self._hidden - {chain} if change["new"] else self._hidden | {chain}
            self._draw_all()

        box = widgets.Checkbox(chain not in self._hidden, indent=False, layout={"width": "7em"})
        box.description_allow_html, box.description = True, chain_label(chain)
        box.observe(toggle, "value")
        return box

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """While several controls change together, none of them redraws."""
        self._is_changing = True
        try:
            yield
        finally:
            self._is_changing = False

    def _on_choice(self, _: Any) -> None:
        self._has_chosen |= not self._is_changing
        self._draw_series()

    def _on_chromosome(self, _: Any) -> None:
        if self._is_changing or self._view is None:
            return
        low, high = self._view.extents.get(self.chromosome.value, (0, 1))
        with self._lock, self._changing(), self.between.hold_trait_notifications():
            self.between.min, self.between.max = np.floor(low), max(np.ceil(high), np.floor(low) + 1)
            self.between.value = self.between.min, self.between.max
        self.between.layout.visibility = "hidden" if self.chromosome.value == _WHOLE_GENOME else None
        self._draw_overview()

    def _chosen_chains(self) -> list[int]:
        return [] if self._view is None else [chain for chain in self._view.chains if chain not in self._hidden]

    def _draw_all(self) -> None:
        with self._lock:
            if self._view is None or not (chains := self._chosen_chains()):
                self.verdict.value = banner("Choose at least one chain.", False)
                return
            self.verdict.value, self.acceptance.value = self._view.verdict(chains), self._view.acceptance(chains)
            self._draw_series()
            self._draw_overview()

    def _draw_series(self, _: Any = None) -> None:
        with self._lock:
            if self._view is None or self._is_changing or not (chains := self._chosen_chains()):
                return
            self.measures.value = self._view.measures(self.choice.value, chains)
            try:
                self.series.value = self._view.series_picture(self.choice.value, self.plot.value, chains)
            except (ValueError, ArithmeticError, IndexError) as error:  # in a widget it would be lost in Jupyter's log
                self.series.value = b""
                self.measures.value += banner(f"ArviZ cannot draw this plot of these draws: {error}", False)
            self.series.layout.display = None if self.series.value else "none"

    def _draw_overview(self, _: Any = None) -> None:
        with self._lock:
            if self._view is None or self._is_changing or not (chains := self._chosen_chains()):
                return
            if self.chromosome.value == _WHOLE_GENOME:
                self.overview.value = self._view.overview(chains, None, None)
            else:
                self.overview.value = self._view.overview(chains, self.chromosome.value, self.between.value)

    def _ipython_display_(self) -> None:
        from IPython.display import display

        self._is_shown = True
        display(self.widget)


def _widgets() -> Any:
    try:
        import ipywidgets
    except ImportError:
        raise InputError(
            "The dashboard needs ipywidgets: install qtlppl with its extra, qtlppl[notebooks]. Without it, "
            "qp.plot_convergence draws a still picture."
        ) from None
    return ipywidgets
