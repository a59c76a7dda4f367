"""Compile ahead of time, by a tiny run of each model."""

import tempfile
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import qtlppl as qp
from qtlppl.compiled.cache import writable_folder
from qtlppl.messages import InputError, quietly, unknown, without_warnings
from qtlppl.processes import as_finished, usable_cores
from qtlppl.progress import with_progress

_SILENT: dict[str, Any] = {"random_seed": 1, "progressbar": False}


def compile_ahead(
    parts: str | Sequence[str] | None = None, *, cores: int | None = None, progressbar: bool = True
) -> Path:
    """Compile now what the first run of each model would compile, as when building a container.

    The machine code is for this kind of processor. Priors, likelihoods and curves of your own still compile when used.

    Parameters
    ----------
    parts
        Any of "joint", "functional", "pedigree", "cross", "founders", "mixtures", "markers", "clustering" and "files".
        All by default.
    cores
        How many to compile at once; one on each core by default.
    progressbar
        Whether to show progress.

    Returns
    -------
    Path
        The folder of the compiled kernels. The environment variable `NUMBA_CACHE_DIR` chooses another.

    Examples
    --------
    >>> import qtlppl as qp
    >>> qp.compile_ahead("files").is_dir()
    True
    """
    names = list(_PARTS) if parts is None else [parts] if isinstance(parts, str) else list(dict.fromkeys(parts))
    for name in names:
        if name not in _PARTS:
            raise unknown("part", name, _PARTS)
    if not names or (cores is not None and cores < 1):
        raise InputError("Name at least one part, and give at least one core.")
    if (folder := writable_folder()) is None:
        raise InputError("No cache can be written. Set NUMBA_CACHE_DIR to a folder of yours.")
    with closing(as_finished(_run, names, cores or usable_cores(), None)) as done:
        list(with_progress(done, "Compiling", len(names), progressbar))
    return folder


def _run(name: str) -> None:
    with quietly(), without_warnings():
        _PARTS[name]()


def _fit(model: Any) -> Any:
    idata = qp.sample(model, 100, tune=30, chains=1, cores=1, quiet=True, compute_convergence_checks=False, **_SILENT)
    qp.check(model, idata, **_SILENT)
    return idata


def _simulated(cross_type: str, **arguments: Any) -> Any:
    return qp.simulate_cross(cross_type, 60, chromosomes=[30, 30], spacing=2, random_seed=1, **arguments)


def _cross() -> None:
    cross = _simulated("f2", qtl=[(1, 10, 2)]).with_phenotypes(age=np.arange(60))
    for covariates in ((), "age"):
        qp.predict(_fit(qp.multiple_qtl(cross, "y", covariates, family="normal")), cross)
    _fit(qp.multiple_qtl(cross, "y", family="skew_t"))


def _founders() -> None:
    for design in ("do", "4way"):
        _fit(qp.multiple_qtl(_simulated(design), "y"))


def _joint() -> None:
    _fit(qp.multi_trait_qtl(qp.example_traits(), ["weight", "fat"]))


def _functional() -> None:
    cross = qp.example_growth()
    _fit(qp.functional_qtl(cross, cross.phenotypes))


def _pedigree() -> None:
    _fit(qp.pedigree_qtl(qp.simulate_pedigree(families=3, random_seed=1), "y"))


def _markers() -> None:
    _fit(qp.marker_shrinkage(_simulated("f2"), "y"))
    _fit(qp.replicated_lines(*qp.example_lines(), "yield"))


def _mixtures() -> None:
    counts = np.arange(30) % 3
    for family in ("normal", "poisson", "categorical"):
        idata = _fit(model := qp.mixture(counts, family))
    qp.membership(idata)
    qp.sample_posterior_predictive(model, idata, random_seed=1)
    _fit(qp.mixture(counts, "binomial", trials=3))
    _fit(qp.mixture(np.tile(counts, 70), "poisson"))  # a long sequence is pruned while tuning


def _clustering() -> None:
    rows = np.arange(40.0) % 7
    qp.partition(_fit(qp.dp_mixture(rows)))
    qp.prc(rows, **_SILENT).assign(rows)
    qp.snob(rows, shard_size=20, cores=1, **_SILENT)


def _files() -> None:
    """A VCF of a cross without a map, and the map of full sibs."""
    cross = _simulated("f2")
    sites = {"#CHROM": cross.markers["chromosome"], "POS": (1e6 * cross.markers["position"] + 1).astype(int)}
    table = pd.DataFrame(sites).assign(ID=".", REF="A", ALT="C", QUAL=".", FILTER=".", INFO=".", FORMAT="GT")
    calls = pd.DataFrame(np.array(["./.", "0/0", "0/1", "1/1"])[cross.calls.T], table.index)
    with tempfile.TemporaryDirectory() as folder:
        path, rows = Path(folder, "cross.vcf"), table.assign(P="0/0", Q="1/1").join(calls)
        path.write_text("##fileformat=VCFv4.2\n" + rows.to_csv(sep="\t", index=False, lineterminator="\n"), "utf-8")
        qp.inspect(qp.read_cross(path, parents=("P", "Q"), bins=True, progressbar=False))
        qp.read_cross(path, cross_type="f2", progressbar=False)
    qp.estimate_map(_simulated("4way"), progressbar=False)


# The slowest come first, so that the cores finish together.
_PARTS: dict[str, Callable[[], None]] = {
    "joint": _joint,
    "functional": _functional,
    "pedigree": _pedigree,
    "cross": _cross,
    "founders": _founders,
    "mixtures": _mixtures,
    "markers": _markers,
    "clustering": _clustering,
    "files": _files,
}
