"""Which component each position belongs to. No path was stored: this runs forward-backward on the draws."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats, Results
from qtlppl.models.mixtures.finite.fit import MixtureFit, chains_of
from qtlppl.models.mixtures.finite.relabel import relabelled
from qtlppl.models.mixtures.finite.sequences import Sequences
from qtlppl.progress import with_progress

# The draws to average over fall as the sequence grows, and the posterior tightens.
_MOST_DRAWS, _FEWEST_DRAWS, _POSITIONS_IN_ALL = 1000, 40, 20_000_000


class Segmentation(NamedTuple):
    data: Sequences
    membership: Floats  # (position, component)
    change: Floats  # (position): the probability that its component is not that of the one before

    @classmethod
    def of(cls, idata: Results, count: int | None, dependence: str | None, progressbar: bool) -> "Segmentation":
        fit = MixtureFit(idata)
        draws, length = relabelled(fit.draws.take(fit.given(count, dependence))), len(fit.data.positions)
        wanted = np.clip(_POSITIONS_IN_ALL // max(length, 1), _FEWEST_DRAWS, _MOST_DRAWS)
        draws = draws.take(slice(None, None, -(-len(draws.size) // wanted)))
        shares, change, total = np.zeros((length, draws.size[0])), np.zeros(length), len(draws.size)
        for chain in with_progress(chains_of(draws, fit.data, fit.family), "Smoothing", total, progressbar):
            _, own, differs = chain.smooth()
            shares += own
            change += differs
        return cls(fit.data, shares / total, change / total)

    def runs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The start, the stop and the label of each run of the most probable component."""
        best = self.membership.argmax(axis=1)
        starts = np.flatnonzero(self.data.first[:-1] | (best != np.roll(best, 1)))
        return starts, np.r_[starts[1:], len(best)][: len(starts)], best[starts]

    def places(self, **columns: np.ndarray) -> pd.DataFrame:
        """Numbers of positions as their labels, after the name of their sequence if there are several."""
        index = self.data.table_index()
        table = pd.DataFrame({name: index[at].get_level_values("position") for name, at in columns.items()})
        if index.nlevels > 1:
            table.insert(0, "sequence", index[next(iter(columns.values()))].get_level_values("sequence"))
        return table

    def segments(self) -> pd.DataFrame:
        starts, stops, labels = self.runs()
        mass = np.add.reduceat(self.membership.max(axis=1), starts) if len(starts) else np.empty(0)
        table = self.places(start=starts, end=stops - 1)
        return table.assign(length=stops - starts, component=labels, probability=mass / (stops - starts))


def membership(
    idata: Results, n_components: int | None = None, *, dependence: str | None = None, progressbar: bool = True
) -> pd.DataFrame:
    """The probability that each position, a missing one too, belongs to each component.

    Parameters
    ----------
    idata
        A fit of `mixture`.
    n_components
        Use the draws with this many components. By default, the most probable number.
    dependence
        Use only the "independent" draws, or only the "markov" ones.
    progressbar
        Whether to show progress.

    Returns
    -------
    DataFrame
        A row for each position, and a column for each component of `components`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("mixture")
    >>> qp.membership(idata).shape
    (150, 2)
    """
    found = Segmentation.of(idata, n_components, dependence, progressbar)
    return pd.DataFrame(found.membership, found.data.table_index()).rename_axis(columns="component")


def segments(
    idata: Results, n_components: int | None = None, *, dependence: str | None = None, progressbar: bool = True
) -> pd.DataFrame:
    """Runs of the most probable component.

    Parameters
    ----------
    idata
        A fit of `mixture`.
    n_components
        Use the draws with this many components. By default, the most probable number.
    dependence
        Use only the "independent" draws, or only the "markov" ones.
    progressbar
        Whether to show progress.

    Returns
    -------
    DataFrame
        A row for each run: `start`, `end` (inclusive), `length`, its `component`, and that component's mean
        `probability` there.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("mixture")
    >>> qp.segments(idata)["component"].tolist()
    [0, 1, 0]
    """
    return Segmentation.of(idata, n_components, dependence, progressbar).segments()


def change_points(
    idata: Results, n_components: int | None = None, *, dependence: str | None = None, progressbar: bool = True
) -> pd.DataFrame:
    """Where each of the `segments` begins after another.

    Parameters
    ----------
    idata
        A fit of `mixture`.
    n_components
        Use the draws with this many components. By default, the most probable number.
    dependence
        Use only the "independent" draws, or only the "markov" ones.
    progressbar
        Whether to show progress.

    Returns
    -------
    DataFrame
        A row for each change: its `position`, and the components `before` and `after` it. `lower` and `upper` hold 95%
        of the shift in membership from the one to the other. `expected_changes` sums the probabilities of a change
        between the middles of the two segments.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("mixture")
    >>> qp.change_points(idata)["position"].between(45, 105).tolist()
    [True, True]
    """
    found, rows = Segmentation.of(idata, n_components, dependence, progressbar), []
    for (begin, at, before), (_, stop, after) in pairwise(zip(*found.runs(), strict=True)):
        if not found.data.first[at]:
            low, high = (begin + at - 1) // 2, (at + stop) // 2 + 1
            lead = found.membership[low:high, after] - found.membership[low:high, before]
            # Outward from the change, the lead as far as it has come, so that other stray visits do not count.
            left, right = np.minimum.accumulate(lead[: at - low][::-1])[::-1], np.maximum.accumulate(lead[at - low :])
            ends = np.searchsorted(np.r_[left, right], left[0] + np.array([0.025, 0.975]) * (right[-1] - left[0]))
            lower, upper = min(low + ends[0], at), max(min(low + ends[1], high - 1), at)
            rows.append((at, lower, upper, before, after, found.change[low + 1 : high].sum()))
    at, lower, upper, before, after, expected = np.array(rows).reshape(-1, 6).T
    table = found.places(position=at.astype(int), lower=lower.astype(int), upper=upper.astype(int))
    return table.assign(before=before.astype(int), after=after.astype(int), expected_changes=expected)
