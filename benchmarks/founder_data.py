"""The real populations with many founders, and how their probabilities reach R/qtl2."""

import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

import qtlppl as qp
from benchmarks.common import shared
from qtlppl.genetics.founder_genome import founder_grid, probabilities_at

ERROR_RATE = 0.002


def population(name: str, **options: object) -> qp.Cross:
    if name != "maize":
        return qp.read_cross(shared(f"multiparent/{name}.zip"), **options)
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(shared("multiparent/maize.zip")) as archive:
        archive.extractall(folder)
        tables = [next(Path(folder).rglob(own)) for own in ("map.txt", "EUmaizePheno.txt")]
        files = sorted(Path(folder).rglob("F353x*"))
        return qp.join_crosses(
            {file.stem: qp.read_cross(file, *tables, cross_type="dh", parents=file.stem.split("x")) for file in files}
        )


def write_for_r(cross: qp.Cross, traits: pd.DataFrame, covariates: pd.DataFrame | None, folder: Path) -> pd.DataFrame:
    """Our probabilities, which are R/qtl2's own and far quicker to get, on our grid. Returns that grid."""
    loci = founder_grid(cross, None)
    probabilities_at(cross, loci, ERROR_RATE).astype(np.float32).tofile(folder / "ours.bin")
    loci.to_csv(folder / "loci.csv", index=False)
    traits.rename(index="i{}".format).to_csv(folder / "traits.csv", na_rep="NA")
    if covariates is not None:
        covariates.astype(float).rename(index="i{}".format).to_csv(folder / "covariates.csv", na_rep="NA")
    return loci
