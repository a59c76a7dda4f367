"""`transform=`: map a trait on another scale."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from qtlppl.messages import InputError, listing, unknown
from qtlppl.models.traits.families import Count, Ordinal, TraitFamily


def normal_scores(values: pd.Series) -> pd.Series:
    """Of the ranks. Tied values share their mean rank, and missing ones stay missing."""
    return special.ndtri((values.rank() - 0.5) / values.count())


TRANSFORMS: dict[str, Any] = {"log": np.log, "sqrt": np.sqrt, "rank": normal_scores}
_NEEDS = {"log": "positive values", "sqrt": "values of 0 or more"}


def transformed(
    transform: str | None, family: TraitFamily, values: pd.Series, below: Any, above: Any
) -> tuple[Any, ...]:
    """The trait, named as in "log(weight)", and the two censorings."""
    if transform is None:
        return values, below, above
    if not isinstance(transform, str) or transform not in TRANSFORMS:
        raise unknown("transform", transform, TRANSFORMS)
    if isinstance(family, Ordinal | Count):
        raise InputError(f"transform={transform!r} does not go with family={family.name!r}, which has its own scale.")
    if transform == "rank" and not (below is None and above is None):
        raise InputError("transform='rank' does not go with censoring. Leave the censoring out: its values then tie.")
    with np.errstate(divide="ignore", invalid="ignore"):
        changed = TRANSFORMS[transform](values)
        limits = [
            float(TRANSFORMS[transform](given)) if isinstance(given, float) else given for given in (below, above)
        ]
    if len(wrong := values[values.notna() & ~np.isfinite(changed)]):
        raise InputError(
            f"transform={transform!r} needs {_NEEDS[transform]}, but {values.name!r} is {wrong.iloc[0]:g} for "
            f"individual {listing(wrong.index, 1)}. The default, with no transform, copes with such a trait."
        )
    if any(isinstance(limit, float) and not np.isfinite(limit) for limit in limits):
        raise InputError(f"transform={transform!r} needs {_NEEDS[transform]} for the limits of censoring too.")
    return changed.rename(f"{transform}({values.name})"), *limits
