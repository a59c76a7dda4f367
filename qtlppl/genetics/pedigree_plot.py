"""Draw a family."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from qtlppl.drawing import literal, new_axes
from qtlppl.genetics.cross import known_names
from qtlppl.genetics.lineage import Lineage
from qtlppl.genetics.pedigree import Pedigree, check_is_pedigree
from qtlppl.messages import InputError

_MOST_NAMED = 30  # in a generation
_BACKING = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
_SHAPES = {"male": "s", "female": "o", None: "D"}


def plot_pedigree(pedigree: Pedigree, family: Any = None, *, trait: str | None = None, ax: Axes | None = None) -> Axes:
    """One family: males square, females round, and the untyped with a grey edge.

    Parameters
    ----------
    pedigree
        The families.
    family
        The name of one. By default, the first.
    trait
        A numeric phenotype, by which each individual is shaded.
    ax
        A Matplotlib panel to draw on. By default, a new one.

    Returns
    -------
    Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import qtlppl as qp
    >>> ax = qp.plot_pedigree(qp.simulate_pedigree(families=3, random_seed=1), 2, trait="y")
    """
    check_is_pedigree(pedigree)
    family = pedigree.parents["family"].iloc[0] if family is None else family
    own = pedigree.subset(families=family)
    lineage = Lineage.of(own.parents)
    (x, depth), rows = _layout(lineage), own.parents.index.get_indexer(lineage.ids)
    widest = np.bincount(depth).max()
    ax = new_axes(ax, (min(2.5 + 0.7 * widest, 14), 1.4 + 1.2 * depth.max()))
    for sire, dam in np.unique(lineage.parents[~lineage.is_founder], axis=0):
        children = np.flatnonzero((lineage.parents == [sire, dam]).all(axis=1))
        knot = (x[sire] + x[dam] + 2 * x[children].mean()) / 4, max(depth[sire], depth[dam]) + 0.5
        for member in (sire, dam, *children):
            ax.plot([x[member], knot[0]], [depth[member], knot[1]], color="0.5", linewidth=0.7, zorder=1)
    own_row = np.bincount(depth)[depth]
    sizes = {"s": np.clip(400_000 / own_row**2, 8, 260), "linewidths": np.where(own_row <= _MOST_NAMED, 1.4, 0.3)}
    values = np.full(len(x), np.nan) if trait is None else _numbers(own, trait)[rows]
    edges = np.where((own.calls[rows, :, 0] >= 0).any(axis=1), "black", "0.7")
    limits = (np.nanmin(values), np.nanmax(values)) if np.isfinite(values).any() else (0, 1)

    def style(members: np.ndarray) -> dict[str, Any]:
        return {key: by_member[members] for key, by_member in sizes.items()}

    for sex, shape in _SHAPES.items():
        same = np.array([(value if isinstance(value, str) else None) == sex for value in own.parents["sex"].iloc[rows]])
        ax.scatter(x[same], depth[same], color="white", edgecolors=edges[same], marker=shape, zorder=2, **style(same))
        seen = same & np.isfinite(values)
        shaded = ax.scatter(
            x[seen], depth[seen], c=values[seen], edgecolors=edges[seen], marker=shape, zorder=3, **style(seen)
        )
        shaded.set_clim(*limits)
    if trait is not None:
        ax.figure.colorbar(shaded, ax=ax, label=literal(trait))
    for member in np.flatnonzero(own_row <= _MOST_NAMED):
        label: dict[str, Any] = {"textcoords": "offset points", "fontsize": 7, "ha": "center", "bbox": _BACKING}
        ax.annotate(literal(lineage.ids[member]), (x[member], depth[member]), (0, 11), **label)
    ax.set(title=literal(f"Family {family}"), xlim=(0, 1), ylim=(depth.max() + 0.4, -0.4))
    ax.set_axis_off()
    return ax


def _numbers(pedigree: Pedigree, trait: str) -> np.ndarray:
    known_names("phenotype", trait, pedigree.phenotypes.columns.astype(str))
    try:
        return pedigree.phenotypes.rename(columns=str)[trait].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"The phenotype {trait!r} is not numeric.") from None


def _layout(lineage: Lineage) -> tuple[np.ndarray, np.ndarray]:
    """A founder stands one row above its first offspring. Rows are sorted by where their relatives stand, in turn."""
    depth, (child, role) = lineage.generation.copy(), np.nonzero(lineage.parents >= 0)
    parent = lineage.parents[child, role]
    for founder in np.flatnonzero(lineage.is_founder & lineage.is_parent):
        depth[founder] = lineage.generation[child[parent == founder]].min() - 1
    x = np.linspace(0, 1, len(depth))
    for level in [*range(depth.max() + 1), *range(depth.max() - 1, 0, -1)] * 8 + [*range(depth.max() + 1)]:
        total = np.bincount(np.r_[child, parent], x[np.r_[parent, child]], len(x))
        pull = total / np.maximum(np.bincount(np.r_[child, parent], minlength=len(x)), 1)
        row = np.flatnonzero(depth == level)
        x[row[np.argsort(pull[row], kind="stable")]] = (np.arange(len(row)) + 0.5) / len(row)
    return x, depth
