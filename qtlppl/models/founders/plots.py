"""The picture of founder effects."""

import re
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qtlppl.arrays import Results
from qtlppl.drawing import BLUE, literal, new_axes, new_figure
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.stretches import Stretch, stretch_at, supported
from qtlppl.messages import InputError
from qtlppl.models.founders.summaries import effects_in, founder_fit

# The founders of the Collaborative Cross and the Diversity Outbred, A to H: each one's usual colour, and its spellings.
_STRAINS = {
    "A/J": ("#F0F000", "aj?"),
    "B6": ("#808080", "b6|c57.*"),
    "129": ("#F08080", "x?129.*"),
    "NOD": ("#1010F0", "nod.*"),
    "NZO": ("#00A0F0", "nzo.*"),
    "CAST": ("#00A000", "cast.*"),
    "PWK": ("#F00000", "pwk.*"),
    "WSB": ("#9000E0", "wsb.*"),
}
_RARE, _MOST_ACROSS = 0.2, 3  # of an equal share; panels


def plot_founder_effects(
    idata: Results,
    chromosome: str | int | None = None,
    position: float | None = None,
    *,
    min_probability: float = 0.5,
    figure: Figure | None = None,
) -> Figure:
    """Each founder's effect with its 95% HPD interval, in a panel for each locus. A rare founder has an open point.

    Parameters
    ----------
    idata
        A fit of `multiple_qtl` to a population with many founders.
    chromosome, position
        Draw only the locus nearest this place in cM, or the likeliest on this chromosome. A name such as "3:55" or a
        marker may stand for both.
    min_probability
        Otherwise, the least at which a locus is drawn.
    figure
        An empty one to draw on.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("founders")
    >>> figure = qp.plot_founder_effects(idata)
    """
    fit = founder_fit(idata)
    stretches = supported(fit, min_probability) if chromosome is None else [_nearest(fit, chromosome, position)]
    if not stretches:
        raise InputError(
            f"No locus has a probability of {min_probability:g}. Name a chromosome, or lower min_probability."
        )
    width = max(1.2 + 0.36 * fit.constants.sizes["founder"], 3.2)
    across = min(len(stretches), _MOST_ACROSS, max(int(17 / width), 1))
    down = -(-len(stretches) // across)
    figure = new_figure(figure, (width * across, 3.0 * down))
    for number, stretch in enumerate(stretches):
        draw_effects(
            fit, stretch, figure.add_subplot(down, across, number + 1, sharey=figure.axes[0] if number else None)
        )
        if number % across:
            figure.axes[-1].set_ylabel("")
    return figure


def _nearest(fit: Fit, chromosome: str | int, position: float | None) -> Stretch:
    chromosome, position = fit.place(chromosome, position)
    stretch = stretch_at(fit, chromosome, position)
    return stretch if position is not None else stretch_at(fit, chromosome, fit.grid["position"].iloc[stretch.median])


def draw_effects(fit: Fit, stretch: Stretch, ax: Axes) -> Axes:
    ax, name = new_axes(ax, (4, 3)), fit.name_of(stretch.median)
    founders, means, _, lowers, uppers, shares = zip(*(row[3:] for row in effects_in(fit, stretch, name)), strict=True)
    labels, colours = _labels_and_colours(founders, str(fit.constants["population"].item()))
    is_rare = np.array(shares) < _RARE / len(shares)
    ax.axhline(0, color="0.35", linewidth=0.8, linestyle="--")
    ax.vlines(range(len(labels)), lowers, uppers, color="0.35", linewidth=1.2)
    ax.scatter(
        range(len(labels)), means, 55, np.where(is_rare, "white", colours), edgecolors="0.2", linewidths=0.7, zorder=3
    )
    room = 7 * ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    ax.set_xticks(
        range(len(labels)),
        map(literal, labels),
        fontsize=9,
        rotation=90 * (len(labels) * max(len(line) for label in labels for line in label.split("\n")) > 1.4 * room),
    )
    ax.set(xlim=(-0.6, len(labels) - 0.4), ylabel=literal(f"Founder effect\n({fit.unit})"))
    ax.set_title(literal(f"{name} (probability {fit.occupied(*stretch[:2]).mean():.2f})"), loc="left", fontsize=10)
    return ax


def _labels_and_colours(founders: Sequence[str], population: str) -> tuple[list[str], list[str]]:
    if population in ("do", "risib8") and list(founders) == list("ABCDEFGH"):
        return [f"{letter}\n{name}" for letter, name in zip(founders, _STRAINS, strict=True)], [
            own[0] for own in _STRAINS.values()
        ]
    plain = [re.sub(r"\W|_", "", name.lower()) for name in founders]
    found = [
        next((colour for colour, pattern in _STRAINS.values() if re.fullmatch(pattern, name)), BLUE) for name in plain
    ]
    return list(founders), found if BLUE not in found else [BLUE] * len(found)
