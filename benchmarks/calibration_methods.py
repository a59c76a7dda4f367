"""How each method maps a cross of the calibration study. What it finds is kept in a folder, so a study can resume."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import qtlppl as qp
from benchmarks.calibration_data import simulate
from benchmarks.common import quiet, run_r
from benchmarks.efficiency import qtlbim_tables
from qtlppl.io.atomic import atomic_path
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.stretches import supported
from qtlppl.many_traits.direct import Sampler

QTLBIM_DRAWS, QTLBIM_THIN = 3000, 20  # its defaults
SAMPLER = Sampler(draws=1000, tune=None, chains=4)  # the very draws of `qp.sample`, with less set-up


def path_of(folder: Path, method: str, batch: int, number: int) -> Path:
    return folder / f"{method}-{batch}-{number}.{'nc' if method == 'qtlppl' else 'csv'}"


def run(folder: Path, method: str, batch: int, number: int) -> None:
    quiet()
    cross, seed = simulate(batch, number).cross, number + 1
    with atomic_path(path_of(folder, method, batch, number)) as path:
        if method == "qtlppl":
            qp.save(SAMPLER(qp.multiple_qtl(cross, "trait"), seed), path)
        elif method == "qtlbim":
            qtlbim_tables(cross, QTLBIM_DRAWS, QTLBIM_THIN, seed)[1][["draw", "chromosome", "position"]].to_csv(path)
        else:
            stepwise(cross, seed).to_csv(path, index=False)


def stepwise(cross: qp.Cross, seed: int) -> pd.DataFrame:
    """The `chromosome` and `position` of each QTL that it finds for the phenotype `trait`."""
    with tempfile.TemporaryDirectory() as name:
        qp.write_cross(cross, Path(name, "cross.csv"))
        run_r("stepwise.R", Path(name, "cross.csv"), cross.cross_type, seed, Path(name, "found.csv"))
        return pd.read_csv(Path(name, "found.csv"), dtype={"chromosome": str})


def found(folder: Path, method: str, batch: int, number: int) -> pd.DataFrame:
    """Every candidate locus: `chromosome`, `position` and `probability`, and from qtlppl its interval."""
    path = path_of(folder, method, batch, number)
    if method == "qtlppl":
        return qp.loci(qp.load(path), min_probability=0)
    table = pd.read_csv(path, dtype={"chromosome": str})
    if method == "stepwiseqtl":
        return table.assign(probability=1.0)
    return _loci_of_draws(table, Fit(qp.load(path_of(folder, "qtlppl", batch, number))))


def _loci_of_draws(draws: pd.DataFrame, fit: Fit) -> pd.DataFrame:
    """qtlbim gives loci no probabilities, so its draws go through our rule, on the grid of our fit."""
    fit.size, index = QTLBIM_DRAWS, np.zeros(len(draws), dtype=int)
    for name, (first, stop) in fit.spans().items():
        here = (draws["chromosome"] == name).to_numpy()
        index[here] = first + np.searchsorted(fit.grid["end"].iloc[first : stop - 1], draws["position"][here])
    fit.qtl = pd.DataFrame({"sample": pd.factorize(draws["draw"])[0], "locus_index": index, "additive": 1.0})
    stretches = supported(fit, 0)
    table = fit.grid.iloc[[stretch.median for stretch in stretches]][["chromosome", "position"]]
    return table.assign(probability=[fit.occupied(*stretch[:2]).mean() for stretch in stretches])
