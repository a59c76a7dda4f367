"""A LOD curve along the genome, with permutation thresholds and LOD intervals."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qtlppl.arrays import Floats
from qtlppl.drawing import GenomeAxis, legend_above, literal, new_axes
from qtlppl.genetics.cross import Names, known_names
from qtlppl.messages import InputError, counted, listing

METHOD_NAMES = {"hk": "Haley–Knott", "em": "EM"}


@dataclass(frozen=True, repr=False, eq=False)
class Scan:
    """What `interval_mapping` returns.

    Attributes
    ----------
    lod
        By locus, markers under their names: `chromosome`, `position` and `lod`.
    maxima
        The highest LOD in the genome for each permutation.
    """

    trait: str
    method: str
    lod: pd.DataFrame
    maxima: Floats
    markers: pd.DataFrame
    why_no_draws: ClassVar[str] = (
        "interval_mapping is a classical scan, with no prior and no draws. For a posterior, use qp.multiple_qtl. "
        "To keep the curve, use qp.write_table(scan.lod, path)."
    )

    def threshold(self, alpha: float = 0.05) -> float:
        """The LOD that the genome's highest reaches with chance `alpha` if there is no QTL."""
        if not 0 < alpha < 1:
            raise InputError(f"alpha must lie between 0 and 1, such as 0.05, not {alpha!r}.")
        if len(self.maxima) * alpha < 1:
            raise InputError(
                f"A threshold at {alpha:g} needs permutations={int(np.ceil(1 / alpha))} or more; 1,000 is usual."
            )
        return float(np.quantile(self.maxima, 1 - alpha))

    def peaks(self, alpha: float | None = None, *, drop: float = 1.5) -> pd.DataFrame:
        """Each chromosome's peak, or with `alpha` those above the threshold.

        The interval from `lower` to `upper` reaches to the first loci outside all that are within `drop` LOD of
        the peak, as R/qtl's `lodint` does. `p_value` is genome-wide, and needs permutations.
        """
        if not drop > 0:
            raise InputError(f"drop must be a positive number of LOD, such as 1.5, not {drop!r}.")
        rows = []
        for name, part in self.lod.groupby("chromosome", sort=False):
            lod, position = part["lod"].to_numpy(), part["position"].to_numpy()
            near = np.flatnonzero(lod > lod.max() - drop)
            lower, upper = position[max(near[0] - 1, 0)], position[min(near[-1] + 1, len(lod) - 1)]
            p_value = (1 + (self.maxima >= lod.max()).sum()) / (1 + len(self.maxima)) if len(self.maxima) else np.nan
            rows.append((name, position[lod.argmax()], lod.max(), lower, upper, p_value))
        table = pd.DataFrame(rows, columns=["chromosome", "position", "lod", "lower", "upper", "p_value"])
        return table if alpha is None else table[table["lod"] > self.threshold(alpha)].reset_index(drop=True)

    def plot(self, *, chromosomes: Names | None = None, ax: Axes | None = None) -> Axes:
        """The LOD curve alone. `qp.plot_genome(idata, scan=...)` lays it over a posterior."""
        known, ax = list(self.lod["chromosome"].unique()), new_axes(ax, (11, 3.8))
        axis = GenomeAxis(self.markers, known if chromosomes is None else known_names("chromosome", chromosomes, known))
        legend_above(ax, self.draw(ax, axis))
        axis.draw(ax)
        ax.set_title(literal(self.trait), loc="left")
        return ax

    def draw(self, ax: Axes, axis: GenomeAxis) -> list[Any]:
        """Draw the curve, the 5% threshold and the intervals above it. Returns what belongs in a legend."""
        shown, handles = self.lod[self.lod["chromosome"].isin(axis.offsets.index)], []
        if shown.empty:
            raise InputError(f"The scan covers none of the chromosomes {listing(axis.offsets.index)}.")
        for name, part in shown.groupby("chromosome", sort=False):
            style: dict[str, Any] = {"color": "black", "linewidth": 0.8, "marker": "." if len(part) == 1 else ""}
            handles = ax.plot(
                axis.place(name, part["position"]), part["lod"], label=f"LOD, {METHOD_NAMES[self.method]}", **style
            )
        top = max(shown["lod"].max(), 1.0)
        if len(self.maxima) >= 20:
            top = max(top, self.threshold())
            handles.append(
                ax.axhline(self.threshold(), color="black", linewidth=0.8, linestyle=":", label="5% LOD threshold")
            )
            for peak in self.peaks(0.05).query("chromosome in @shown.chromosome").itertuples():
                ends = axis.place(peak.chromosome, np.array([peak.lower, peak.upper]))
                bar: dict[str, Any] = {"color": "black", "linewidth": 0.8, "markersize": 5}
                handles[2:] = ax.plot(ends, [peak.lod - 1.5] * 2, "|-", label="1.5-LOD interval", **bar)
        ax.set(ylim=(-0.05 * top, 1.25 * top), ylabel="LOD")
        return handles

    def __repr__(self) -> str:
        title = f"{METHOD_NAMES[self.method]} scan of {self.trait}, with {counted(len(self.maxima), 'permutation')}"
        return f"{title}\n{self.peaks().nlargest(10, 'lod').round(3).to_string(index=False)}"
