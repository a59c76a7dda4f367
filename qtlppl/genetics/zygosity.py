"""Whether a cross has the heterozygotes that it should. At a low depth of sequencing, many are read as homozygotes."""

import numpy as np

from qtlppl.arrays import Codes
from qtlppl.genetics.cross import Cross
from qtlppl.genetics.designs.cross_types import Call

_TOO_FEW, _ENOUGH_CALLS, _MOST_MARKERS = 0.42, 2000, 20_000


def heterozygous_share(calls: Codes) -> float:
    codominant = np.count_nonzero((calls > 0) & (calls <= Call.BB))
    return float(np.count_nonzero(calls == Call.AB) / codominant) if codominant else 0.5


def lacks_heterozygotes(cross: Cross) -> bool:
    autosomal = np.flatnonzero(~cross.on_x)
    calls = cross.calls[:, autosomal[:: len(autosomal) // _MOST_MARKERS + 1]]
    return (
        not cross.design.is_inbred
        and int(np.count_nonzero(calls)) > _ENOUGH_CALLS
        and heterozygous_share(calls) < _TOO_FEW
    )
