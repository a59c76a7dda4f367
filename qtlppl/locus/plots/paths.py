"""The positions of the QTL against iteration."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from qtlppl.arrays import Results
from qtlppl.drawing import GenomeAxis, chain_colour, literal
from qtlppl.locus.summaries.fit import Fit, term_names

_MOST_DRAWS = 4000


def plot_paths(idata: Results, ax: Axes, chromosome: str | None = None) -> None:
    """The chains stand side by side, so that a band which one of them lacks is plain to see."""
    fits = [Fit(idata, term=name) for name in term_names(idata)]
    fits = [fit for fit in fits if chromosome in (None, *fit.chromosomes)]
    if len(fits) == 1:
        _draw(fits[0], ax, fits[0].chosen(chromosome))
        return
    ax.set_axis_off()
    for k, fit in enumerate(fits):
        _draw(fit, ax.inset_axes((k / len(fits), 0, 0.88 / len(fits), 1)), fit.chosen(chromosome))


def _draw(fit: Fit, ax: Axes, chromosomes: list[str]) -> None:
    axis, (chains, draws) = GenomeAxis(fit.markers, chromosomes), fit.shape
    qtl = fit.qtl[fit.qtl["sample"] % -(-fit.size // _MOST_DRAWS) == 0]
    height = (fit.grid["position"] + fit.grid["chromosome"].map(axis.offsets)).to_numpy()[qtl["locus_index"]]
    for chain, label in enumerate(fit.draws["chain"].to_numpy()):
        own = (qtl["sample"] // draws == chain).to_numpy()
        style: dict[str, Any] = {
            "markersize": 1.5 if len(chromosomes) > 1 else 3,
            "markeredgewidth": 0,
            "rasterized": True,
        }
        ax.plot(qtl["sample"][own], height[own], ".", color=chain_colour(int(label)), **style)
    starts, ends = axis.ends()
    for start, end in list(zip(starts, ends, strict=True))[1::2]:
        ax.axhspan(start - axis.gap / 2, end + axis.gap / 2, color="0.95", zorder=0, linewidth=0)
    ax.vlines(draws * np.arange(1, chains), 0, 1, transform=ax.get_xaxis_transform(), color="0.3", linewidth=0.6)
    ax.set_xticks(draws * (np.arange(chains) + 0.5), [f"chain {chain}" for chain in fit.draws["chain"].to_numpy()])
    ax.set(xlim=(0, fit.size), ylim=(ends.iloc[-1] + axis.gap, starts.iloc[0] - axis.gap))
    ax.set_xlabel(f"Iteration ({draws:,} in each chain)")
    ax.set_ylabel(f"Position on chromosome {literal(chromosomes[0])} (cM)")
    ax.tick_params(axis="x", length=0)
    if len(chromosomes) > 1:
        ax.set_yticks((starts + ends) / 2, [literal(name) for name in chromosomes], fontsize=8)
        ax.set_ylabel("Chromosome (positions in cM)")
    whose = literal(f" of {fit.term}") if fit.is_own_model else ""
    ax.set_title(f"Positions of the QTL{whose}", loc="left", fontsize=10)
