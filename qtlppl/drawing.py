"""What the plots share: colours that are safe for colour-blind readers, and a genome-wide axis."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

# Okabe and Ito's palette.
BLUE, ORANGE, GREEN, PURPLE, SKY, GOLD = PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00")
Converters = Mapping[str, Callable[[Any], Any]]  # by chromosome


def new_axes(ax: Axes | None, size: tuple[float, float]) -> Axes:
    if ax is None:
        ax = plt.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def new_figure(figure: Figure | None, size: tuple[float, float]) -> Figure:
    return plt.figure(figsize=size, layout="constrained") if figure is None else figure


def legend_above(ax: Axes, handles: Sequence[Any]) -> None:
    """Outside the panel, where it hides nothing."""
    style: dict[str, Any] = {"frameon": False, "fontsize": 9, "columnspacing": 1.2, "handletextpad": 0.5}
    ax.legend(handles=handles, loc="lower right", bbox_to_anchor=(1, 0.98), ncols=len(handles), **style)


def chain_colour(chain: int) -> str:
    return PALETTE[chain % len(PALETTE)]


def label_colour(label: int) -> str:
    """For a component or a cluster, of which there may be more than chains."""
    colours = (*PALETTE, "#F0E442", "#555555", "#882255", "#332288", "#999933", "#AAAAAA")
    return colours[label % len(colours)]


def literal(text: object) -> str:
    """A user's text, which matplotlib must not take for mathematics."""
    return str(text).replace("$", r"\$")


class GenomeAxis:
    """Lays chromosomes end to end. With only a few of them, each gets a scale in cM."""

    def __init__(self, markers: pd.DataFrame, chromosomes: Sequence[str], to_mbp: Converters | None = None) -> None:
        """Positions are always given in cM. With `to_mbp` they are drawn in Mbp."""
        self.markers, self.to_mbp = markers[markers["chromosome"].isin(chromosomes)], to_mbp
        self.unit = "cM" if to_mbp is None else "Mbp"
        if to_mbp is not None:
            physical = self.markers.groupby("chromosome")["position"].transform(lambda own: to_mbp[own.name](own))
            self.markers = self.markers.assign(position=physical)
        self.extent = self.markers.groupby("chromosome")["position"].agg(["min", "max"]).loc[list(chromosomes)]
        lengths = self.extent["max"] - self.extent["min"]
        self.gap = max(lengths.sum() * (0.008 if len(lengths) > 4 else 0.04), 2.0)
        self.offsets = (lengths + self.gap).cumsum().shift(fill_value=0) - self.extent["min"]
        if len(lengths) == 1:
            self.offsets[:] = 0

    def place(self, chromosome: str, positions: Any) -> Any:
        return self.in_unit(chromosome, positions) + self.offsets[chromosome]

    def in_unit(self, chromosome: str, positions: Any) -> Any:
        return positions if self.to_mbp is None else self.to_mbp[chromosome](positions)

    def ends(self) -> tuple[pd.Series, pd.Series]:
        """Where each chromosome starts and ends on the axis."""
        return self.extent["min"] + self.offsets, self.extent["max"] + self.offsets

    def draw_square(self, ax: Axes) -> None:
        """The genome on both axes, with lines between the chromosomes."""
        self.draw(ax, rug=False, shade=False)
        starts, limits = self.ends()[0], ax.get_xlim()
        for draw_lines in (ax.hlines, ax.vlines):
            draw_lines(starts.iloc[1:] - self.gap / 2, *limits, color="0.8", linewidth=0.5)
        ax.plot(limits, limits, color="0.8", linewidth=0.5)
        ax.set(ylim=limits, aspect="equal", ylabel=ax.get_xlabel())
        if len(starts) > 1:
            middles, names = (starts + self.ends()[1]) / 2, [literal(name) for name in starts.index]
            ax.set_yticks(middles, names, fontsize=8)
            ax.tick_params(axis="x", labelsize=8)
            ax.set_ylabel("Chromosome (positions in cM)")

    def draw(self, ax: Axes, *, rug: bool = True, shade: bool = True) -> None:
        """Label the axis, shade every other chromosome, and tick the markers."""
        starts, ends = self.ends()
        for start, end in zip(starts[1::2], ends[1::2], strict=True) if shade else ():
            ax.axvspan(start - self.gap / 2, end + self.gap / 2, color="0.95", zorder=0, linewidth=0)
        if rug:
            x = self.markers["position"] + self.markers["chromosome"].map(self.offsets)
            ax.vlines(x, 0, 0.02, transform=ax.get_xaxis_transform(), color="0.3", linewidth=0.5)
        ax.set_xlim(starts.iloc[0] - self.gap / 2, ends.iloc[-1] + self.gap / 2)
        names = [literal(name) for name in self.extent.index]
        if len(names) == 1:
            ax.set_xlabel(f"Position on chromosome {names[0]} ({self.unit})")
        elif len(names) > 4:
            crowded = sum(map(len, names)) > 60
            ax.set_xticks((starts + ends) / 2, names, rotation=90 if crowded else 0, fontsize=9)
            ax.tick_params(axis="x", length=0)
            ax.set_xlabel(f"Chromosome (positions in {self.unit})")
        else:
            ticks: dict[float, str] = {}
            for name, (low, high) in self.extent.iterrows():
                values = np.asarray(MaxNLocator(12 // len(names), steps=[1, 2, 5]).tick_values(low, max(high, low + 1)))
                ticks |= {
                    value + self.offsets[name]: f"{value:g}" for value in values[(values >= low) & (values <= high)]
                }
            ax.set_xticks(list(ticks), list(ticks.values()))
            for name, middle in zip(names, (starts + ends) / 2, strict=True):
                along = ax.get_xaxis_transform()
                ax.annotate(name, (middle, 0), (0, -28), xycoords=along, textcoords="offset points", ha="center")
            ax.set_xlabel(f"Chromosome, and position ({self.unit})", labelpad=16)
