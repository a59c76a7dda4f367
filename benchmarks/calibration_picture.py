"""The README's picture: whether probabilities mean what they say, and the power of each method."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.calibration_scores import by_probability, discoveries
from qtlppl.drawing import BLUE, ORANGE

COLOURS = {"qtlppl": BLUE, "qtlbim": ORANGE, "stepwiseqtl": "#222222"}


def draw(tables: dict[str, pd.DataFrame], counts: np.ndarray, path: Path) -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    _honesty(tables["qtlppl"], left)
    _power(tables, counts, right)
    for ax in (left, right):
        ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)


def _honesty(loci: pd.DataFrame, ax: Axes) -> None:
    bands = [band for _, band in by_probability(loci)]
    stated, real = np.transpose([(band["probability"].mean(), band["true_position"].notna().mean()) for band in bands])
    errors = 2 * np.sqrt(real * (1 - real) / [len(band) for band in bands])
    ax.plot([0, 1], [0, 1], "--", color="0.6", linewidth=1)
    ax.errorbar(stated, real, errors, fmt="o", color=COLOURS["qtlppl"])
    ax.set(xlabel="Probability that qtlppl gives a locus", ylabel="Share that are real, ± 2 SE")


def _power(tables: dict[str, pd.DataFrame], counts: np.ndarray, ax: Axes) -> None:
    for method, table in tables.items():
        real, false = discoveries(table, np.ones(len(counts)))
        style = "D" if len(real) == 1 else "-"
        ax.plot(100 * false / (real + false), 100 * real / counts.sum(), style, color=COLOURS[method], label=method)
    ax.set(xlim=(0, 25), ylim=(25, 75), xlabel="False discovery rate (%)", ylabel="True QTL found (%)")
    ax.legend(frameon=False, loc="lower right")
