"""The founder probabilities of a population, at the loci where a QTL may lie."""

from typing import Any

import numpy as np
import pandas as pd

from qtlppl.genetics.cross import Cross
from qtlppl.genetics.cross_data import Ancestry
from qtlppl.genetics.genome import SharingCross
from qtlppl.genetics.hmm import check_error_rate
from qtlppl.genetics.maps import cells_around, tile
from qtlppl.messages import InputError
from qtlppl.processes import check_memory
from qtlppl.progress import with_progress

_WORTH_PROGRESS = 10**7  # calls


def founder_grid(cross: Cross, step: float | None) -> pd.DataFrame:
    if cross.ancestry is None or cross.ancestry.has_calls:
        return tile(cross.markers, (cross.ancestry or Ancestry).usual_step if step is None else step)
    if step is not None:
        raise InputError("step= does not apply to given probabilities: QTL lie at their loci.")
    return cells_around(cross.markers)


def probabilities_at(cross: Cross, loci: pd.DataFrame, error_rate: float) -> Any:
    """By (locus, founder, individual), in single precision. For full sibs they are contrasts of haplotypes."""
    if isinstance(cross, SharingCross) and cross.whole is not None:
        whole = cross.shared(probabilities_at, loci, error_rate)
        kept = cross.whole.phenotypes.index.get_indexer(cross.phenotypes.index)
        return whole if np.array_equal(kept, np.arange(whole.shape[-1])) else whole.take(kept, -1)
    assert cross.ancestry is not None
    check_error_rate(error_rate)
    shape = len(loci), len(cross.ancestry.regressor_names), len(cross.phenotypes)
    what = f"The probabilities of {shape[1]} founders for {shape[2]:,} individuals at {shape[0]:,} loci"
    check_memory(8 * np.prod(shape, dtype=float), what, "Check that the map is in cM, or pass a larger step=.")
    probabilities, parts = np.empty(shape, np.float32), loci.groupby("chromosome", sort=False).indices.items()
    for name, rows in with_progress(parts, "Founder probabilities", len(parts), cross.calls.size > _WORTH_PROGRESS):
        own = cross.ancestry.regressors(cross, name, loci["position"].to_numpy()[rows], error_rate)
        probabilities[rows] = own.transpose(1, 2, 0)
    return probabilities
