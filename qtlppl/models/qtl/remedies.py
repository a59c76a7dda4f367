"""What to change when QTL stand in for a shape of the trait that the residual cannot describe."""

import json

import xarray as xr
from scipy import stats

from qtlppl.arrays import Results
from qtlppl.groups import groups_of
from qtlppl.locus.record import GROUP

_SYMMETRIC, _FLEXIBLE = ("normal", "student_t"), ("skew_t", "warped")
_SKEWED = 0.5


def remedies(idata: Results) -> list[str]:
    """The arguments of `multiple_qtl` that this fit has not tried. There are none for other models, or for classes."""
    groups = groups_of(idata)
    arguments = json.loads(groups.get(GROUP, xr.Dataset()).attrs.get("arguments", "{}"))
    family, transform, found = arguments.get("family"), arguments.get("transform"), []
    if family not in (*_SYMMETRIC, *_FLEXIBLE):
        return []
    trait = groups["observed_data"]["y"].to_numpy()
    if len(set(trait)) == 2:
        return ["family='binary', since the trait has two values"]
    if transform is None and trait.min() > 0 and stats.skew(trait) > _SKEWED:
        found.append("transform='log', since the trait is positive and skewed")
    if any(arguments.get(f"censored_{side}") is not None for side in ("below", "above")):
        return [*found, "no censoring, so that the family follows the trait's shape"]
    if transform != "rank" and family != "warped":
        found.append("transform='rank'")
    if transform is None and family in _SYMMETRIC:
        found.append("the default family, 'auto', which follows the trait's shape, if you chose another")
    return found
