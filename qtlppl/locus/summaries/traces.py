"""Each locus as series over all the draws, which ArviZ can judge and plot."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Flags, Floats
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.stretches import Stretch, supported


def locus_traces(fit: Fit) -> xr.Dataset:
    """Of the loci that `loci` lists, and the count on each chromosome."""
    on_each = [
        np.bincount(fit.columns["sample"][fit.rows_in(*span)], minlength=fit.size).reshape(fit.shape)
        for span in fit.spans().values()
    ]
    traces = {"n_qtl_by_chromosome": _stacked(fit, "chromosome", fit.chromosomes, on_each)}
    loci = {name: series_of(fit, stretch) for name, stretch in named(fit, supported(fit)).items()}
    for quantity in ("present", "position", *fit.of_each_qtl) if loci else ():
        traces[f"locus_{quantity}"] = _stacked(fit, "locus", list(loci), [own[quantity] for own in loci.values()])
    for name, (dim, labels) in fit.meaning.vectors.items() if loci else ():
        parts = [traces.pop(f"locus_{name}[{label}]") for label in labels]
        traces[f"locus_{name}"] = xr.concat(parts, pd.Index(labels, name=dim, dtype=object)).transpose(..., dim)
    return xr.Dataset({fit.prefix + name: series for name, series in traces.items()})


def named(fit: Fit, stretches: Sequence[Stretch]) -> dict[str, Stretch]:
    found: dict[str, Stretch] = {}
    for stretch in stretches:
        found[fit.name_of(stretch.median, found)] = stretch
    return found


def series_of(fit: Fit, stretch: Stretch) -> dict[str, np.ndarray]:
    """Each (chain, draw). A draw without the locus has effects of 0, and borrows what has no such value."""
    pooled = fit.pooled(stretch.first, stretch.stop).reindex(range(fit.size))
    present, rng = pooled["position"].notna().to_numpy().reshape(fit.shape), np.random.default_rng(stretch.first)
    lenders, series = _lenders(present, rng), {"present": present.astype(np.int64)}
    for name, column in pooled.items():
        values: Floats = column.to_numpy()
        is_effect = str(name).startswith((*fit.effects, *fit.meaning.vectors))
        series[str(name)] = np.nan_to_num(values).reshape(fit.shape) if is_effect else values[lenders]
    # A QTL lies anywhere in its cell. At the centres alone, densities would look like combs and ranks would tie.
    start, end = (fit.grid[edge].to_numpy()[series["locus_index"].astype(int)] for edge in ("start", "end"))
    del series["locus_index"]
    return series | {"position": rng.uniform(start, end)}


def _lenders(present: Flags, rng: np.random.Generator) -> np.ndarray:
    """For each draw its own sample, or a random one that has the locus.

    That keeps the distribution given presence. It comes from the same chain, so that chains which disagree still do.
    """
    samples = np.arange(present.size).reshape(present.shape)
    lenders = samples.copy()
    for chain, has_it in enumerate(present):
        offered = samples[chain, has_it] if has_it.any() else samples[present]
        lenders[chain, ~has_it] = rng.choice(offered, (~has_it).sum())
    return lenders


def _stacked(fit: Fit, dim: str, labels: list[str], series: list[np.ndarray]) -> xr.DataArray:
    coords = {"chain": fit.draws["chain"], "draw": fit.draws["draw"], fit.prefix + dim: labels}
    return xr.DataArray(np.stack(series, axis=-1), coords, tuple(coords))
