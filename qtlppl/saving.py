"""Save results, and open them again."""

import pkgutil
from typing import Any

from qtlppl.groups import from_groups, groups_of
from qtlppl.inference.traces import with_traces
from qtlppl.io.results import read_groups, write_groups
from qtlppl.io.source import PathLike
from qtlppl.messages import InputError

# What is saved besides draws. Each class knows its name here as `saved_as`, and has `to_groups` and `from_groups`.
_HOLDS = "qtlppl_holds"
_CLASSES = {
    "comparison": "qtlppl.diagnostics.comparison:Comparison",
    "clustering": "qtlppl.models.mixtures.dirichlet.clustering:Clustering",
}


def save(idata: Any, path: PathLike) -> None:
    """Write results to a netCDF file, whole or not at all.

    Parameters
    ----------
    idata
        The result of `sample`, `prior_sensitivity`, `refit_without`, `compare_fits`, `prc` or `snob`.
    path
        A file there is replaced.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit()
    >>> qp.save(idata, "results.nc")
    """
    if hasattr(type(idata), "saved_as"):
        write_groups(idata.to_groups(), {_HOLDS: idata.saved_as}, path)
    else:
        write_groups(groups_of(idata), idata.attrs, path)


def load(path: PathLike) -> Any:
    """Open saved results, from this release or any earlier one. Summaries and plots need nothing else.

    Parameters
    ----------
    path
        A file that `save` wrote.

    Returns
    -------
    object
        What was saved: the results of a fit, a `Comparison` or a `Clustering`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit()
    >>> qp.save(idata, "results.nc")
    >>> qp.loci(qp.load("results.nc")).equals(qp.loci(idata))
    True
    """
    groups, attrs = read_groups(path)
    if _HOLDS not in attrs:
        return with_traces(from_groups(groups, attrs))
    if attrs[_HOLDS] not in _CLASSES:
        raise InputError(f"{path} holds a {attrs[_HOLDS]!r}, which needs a newer qtlppl.")
    return pkgutil.resolve_name(_CLASSES[attrs[_HOLDS]]).from_groups(groups)
