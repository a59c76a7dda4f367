"""The arguments that describe a trait, checked."""

from typing import Any, NamedTuple

import pandas as pd

from qtlppl.genetics.cross import Cross, check_is_cross
from qtlppl.models.traits.families import TraitFamily, censoring
from qtlppl.models.traits.residuals.choice import AUTO, find_family
from qtlppl.models.traits.transforms import transformed


class Trait(NamedTuple):
    values: pd.Series  # after any transform, like the two censorings
    below: float | pd.Series | None
    above: float | pd.Series | None
    family: TraitFamily | None  # None if the data are to choose
    asked_family: Any
    transform: str | None


def checked_trait(cross: Cross, trait: Any, family: Any, transform: str | None, below: Any, above: Any) -> Trait:
    check_is_cross(cross)
    below, above = censoring(cross, below, "censored_below"), censoring(cross, above, "censored_above")
    named = find_family(family, below, above)
    values, below, above = transformed(transform, named, named.response(cross, trait), below, above)
    is_open = family == AUTO and below is None and above is None
    return Trait(values, below, above, None if is_open else find_family(family, below, above), family, transform)
