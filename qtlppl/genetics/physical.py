"""Between cM and Mbp, by straight lines between the markers that have both."""

from bisect import bisect_right
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats, Integers

MBP = "mbp"
_TIE = 1e-6  # cM


class Ruler(NamedTuple):
    """Of one chromosome. Beyond its outermost markers it gives their positions."""

    cm: Floats  # rising
    mbp: Floats  # rising too, or falling if the genetic map runs the other way

    def to_mbp(self, cm: Any) -> Any:
        return np.interp(cm, self.cm, self.mbp)

    def to_cm(self, mbp: Any) -> Any:
        order = slice(None, None, 1 if self.mbp[0] <= self.mbp[-1] else -1)
        return np.interp(mbp, self.mbp[order], self.cm[order])

    def interval(self, lower: float, upper: float) -> tuple[float, float]:
        """It takes in all the markers at its ends, which may lie far apart where there is no recombination."""
        one, other = sorted(self.to_mbp([lower - 2 * _TIE, upper + 2 * _TIE]))
        return one, other


def rulers(markers: pd.DataFrame) -> dict[str, Ruler]:
    """For the chromosomes that have physical positions. Markers that are out of line with the rest do not count."""
    found = {}
    for name, own in markers.dropna(subset=MBP).groupby("chromosome", sort=False) if MBP in markers else ():
        cm, mbp = own["position"].to_numpy(), own[MBP].to_numpy()
        rising, falling = (np.lexsort((sign * mbp, cm)) for sign in (1, -1))
        kept = max(rising[_longest_rise(mbp[rising])], falling[_longest_rise(-mbp[falling])], key=len)
        found[str(name)] = Ruler(cm[kept] + np.linspace(0, _TIE, len(kept)), mbp[kept])
    return found


def _longest_rise(values: Floats) -> Integers:
    """The places of the most values that never fall, in their order."""
    if (np.diff(values) >= 0).all():
        return np.arange(len(values))
    lowest_ends: list[float] = []
    ends, before = [-1], []
    for place, value in enumerate(values.tolist()):
        length = bisect_right(lowest_ends, value)
        before.append(ends[length])
        lowest_ends[length : length + 1], ends[length + 1 : length + 2] = [value], [place]
    places = [ends[-1]]
    while before[places[-1]] >= 0:
        places.append(before[places[-1]])
    return np.array(places[::-1])
