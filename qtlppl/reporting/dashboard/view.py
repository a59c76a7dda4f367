"""What the dashboard shows of some chains of a run: text as HTML, and pictures as PNG."""

import io
from collections.abc import Sequence
from functools import cached_property
from html import escape

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from qtlppl.arrays import Results
from qtlppl.diagnostics.convergence import Convergence, acceptance_by_chain, convergence, readable_mixing
from qtlppl.drawing import chain_colour, new_axes
from qtlppl.groups import from_groups, groups_of
from qtlppl.inference.mixing import LEAST_ESS, MOST_R_HAT, mixing_table
from qtlppl.inference.result_kind import kind_of
from qtlppl.inference.schema import DERIVED
from qtlppl.reporting.dashboard.arviz_plots import drawn

_DPI = 90
_STYLES = {True: ("#009E73", "#E6F5F0"), False: ("#D55E00", "#FDEBDD")}
_CELL = "padding: 0 0.6em; text-align: right; line-height: 1.5"


class View:
    """The series keep the names that they have in the whole run, whichever chains are chosen."""

    def __init__(self, idata: Results) -> None:
        self.idata, self.kind, self.posterior = idata, kind_of(idata), idata["posterior"]
        self.chains: list[int] = self.posterior["chain"].to_numpy().tolist()
        self._verdicts: dict[tuple[int, ...], Convergence] = {}

    @cached_property
    def choices(self) -> dict[str, dict[str, np.ndarray]]:
        """The loci, each with its several series, and then the summaries that the verdict judges."""
        found: dict[str, dict[str, np.ndarray]] = {}
        for name, series in groups_of(self.idata)["posterior"].items():
            if DERIVED in series.attrs and (dim := str(series.dims[-1])).endswith("locus"):
                for locus in series[dim].to_numpy():
                    own = found.setdefault(f"{dim.replace('_', ' ')} {locus}", {})
                    own[f"{str(name).removeprefix(f'{dim}_')} at {locus}"] = series.sel({dim: locus}).to_numpy()
        return found | {name: {name: series} for name, series in self.kind.summaries(self.idata).items()}

    @cached_property
    def extents(self) -> dict[str, tuple[float, float]]:
        ends = self.kind.map_of(self.idata).groupby("chromosome", sort=False)["position"].agg(["min", "max"])
        return {str(name): (float(low), float(high)) for name, low, high in ends.itertuples()}

    def worst(self) -> str:
        """What to show first: if the chains have not converged, the summary that is most to blame."""
        judged = self.judged(self.chains)
        if judged:
            return next(iter(self.choices))
        r_hat, ess = judged.table["r_hat"].fillna(0), judged.table[["ess_bulk", "ess_tail"]].min(axis=1).fillna(np.inf)
        return r_hat.idxmax() if r_hat.max() > MOST_R_HAT else ess.idxmin()

    def of_chains(self, chains: Sequence[int]) -> Results:
        groups = groups_of(self.idata).items()
        return from_groups({name: own.sel(chain=list(chains)) if "chain" in own.dims else own for name, own in groups})

    def judged(self, chains: Sequence[int]) -> Convergence:
        if tuple(chains) not in self._verdicts:
            self._verdicts[tuple(chains)] = convergence(self.of_chains(chains))
        return self._verdicts[tuple(chains)]

    def verdict(self, chains: Sequence[int]) -> str:
        judged = self.judged(chains)
        whose = "" if list(chains) == self.chains else "Of the chosen chains alone: "
        return banner(whose + judged.verdict, judged.converged and not judged.cautions)

    def _series(self, choice: str, chains: Sequence[int]) -> dict[str, np.ndarray]:
        rows = [self.chains.index(chain) for chain in chains]
        return {name: np.asarray(series)[rows] for name, series in self.choices[choice].items()}

    def measures(self, choice: str, chains: Sequence[int]) -> str:
        series = self._series(choice, chains)
        table = mixing_table({name: own for name, own in series.items() if np.ptp(own.astype(float))})
        faulty = (table["r_hat"] > MOST_R_HAT) | (table[["ess_bulk", "ess_tail"]].min(axis=1) < LEAST_ESS)
        fixed = [f"{name} is {own.flat[0]:g} in every draw." for name, own in series.items() if name not in table.index]
        return (_table(readable_mixing(table), faulty) if len(table) else "") + _text(" ".join(fixed))

    def acceptance(self, chains: Sequence[int]) -> str:
        rates = acceptance_by_chain(self.idata).reindex(list(chains))
        if rates.empty:
            return _text("These results have no acceptance rates.")
        shown = rates.map(lambda rate: "" if np.isnan(rate) else f"{rate:.0%}").rename(index="chain {}".format)
        return _table(shown.rename_axis("Moves accepted"), pd.Series(False, shown.index))

    def series_picture(self, choice: str, plot: str, chains: Sequence[int]) -> bytes:
        """Empty if nothing varies."""
        series = {name: own * 1 for name, own in self._series(choice, chains).items() if np.ptp(own * 1)}
        coords = {"chain": list(chains), "draw": self.posterior["draw"].to_numpy()}
        data = xr.Dataset({name: (("chain", "draw"), own) for name, own in series.items()}, coords)
        return _png(drawn(plot, data)) if series else b""

    def overview(self, chains: Sequence[int], chromosome: str | None, between: tuple[float, float] | None) -> bytes:
        """The answer, and below it any paths of the chains. `between` zooms into the chromosome."""
        idata, heights = self.of_chains(chains), [3.4] + ([] if self.kind.plot_paths is None else [3.2])
        figure = Figure(figsize=(11 if self.extents else 7, sum(heights)), layout="constrained")
        axes = [new_axes(ax, (0, 0)) for ax in figure.subplots(len(heights), height_ratios=heights, squeeze=False).flat]
        self.kind.plot_overview(idata, axes[0], chromosome)
        if self.kind.plot_paths is not None:
            self.kind.plot_paths(idata, axes[1], chromosome)
        if between is not None and between[0] < between[1]:
            axes[0].set_xlim(*between)
            for ax in (own for paths in axes[1:] for own in (paths, *paths.child_axes)):
                ax.set_ylim(*between[::-1])
        return _png(figure)


def banner(text: str, is_good: bool) -> str:
    line, fill = _STYLES[is_good]
    style = f"border-left: 6px solid {line}; background: {fill}; color: black; padding: 0.5em 0.8em; line-height: 1.4"
    return f'<div class="mathjax_ignore qtlppl-verdict" style="{style}">{escape(text)}</div>'


def chain_label(chain: int) -> str:
    return f'<span style="color: {chain_colour(chain)}; font-weight: bold">chain {chain}</span>'


def _text(text: str) -> str:
    return f'<div class="mathjax_ignore">{escape(text)}</div>'


def _table(rows: pd.DataFrame, faulty: pd.Series) -> str:
    def line(cells: Sequence[object], tag: str, style: str = "") -> str:
        inside = "".join(f'<{tag} style="{_CELL}">{escape(str(cell))}</{tag}>' for cell in cells)
        return f'<tr style="{style}">{inside}</tr>'

    marked = f"background: {_STYLES[False][1]}; color: black"
    body = "".join(line(cells, "td", marked if faulty[cells[0]] else "") for cells in rows.itertuples())
    return f'<table class="mathjax_ignore">{line([rows.index.name, *rows.columns], "th")}{body}</table>'


def _png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_DPI)
    return image.getvalue()
