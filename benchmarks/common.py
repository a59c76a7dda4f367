"""What the benchmarks share: data, the measure of speed, and calls to R."""

import logging
import os
import shutil
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import qtlppl as qp

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"
# Zuanetti (2016), section 3.4.1: chromosome, position, additive, dominance.
DENSE_QTL = [
    (1, 15.0, -0.60, 0.30),
    (1, 82.4, 0.90, 0.05),
    (1, 299.8, 0.25, -0.25),
    (1, 363.1, -0.40, 0.15),
    (1, 391.1, 0.40, -0.15),
]


def quiet() -> None:
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)


def shared(name: str) -> Path:
    if not (SHARED / name).exists():
        sys.exit(f"This benchmark needs {SHARED / name}. benchmarks/README.md says where to get it.")
    return SHARED / name


def autosomes(cross: qp.Cross) -> qp.Cross:
    return cross.subset(chromosomes=[name for name in cross.chromosomes if name != "X"])


def dense_f2(sigma: float, seed: int = 1) -> qp.Cross:
    """300 individuals, and 450 markers 1 cM apart."""
    return qp.simulate_cross(
        "f2", 300, chromosomes=[449], spacing=1, qtl=DENSE_QTL, intercept=20, sigma=sigma, random_seed=seed
    )


def has_r_package(name: str) -> bool:
    found = (
        shutil.which("Rscript")
        and not subprocess.run(["Rscript", "-e", f"library({name})"], capture_output=True).returncode
    )
    if not found:
        print(f"The R package {name} is not installed, so there is no peer to compare with.")
    return bool(found)


def run_r(script: str, *arguments: object) -> str:
    command = ["Rscript", str(Path(__file__).with_name(script)), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{script} failed:\n{done.stderr}")
    return done.stdout


def run_measured(command: Sequence[object], environment: Mapping[str, str] | None = None) -> tuple[float, float, str]:
    """The wall time in seconds, the peak memory in GB of its largest process, and the output."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [str(part) for part in command],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env={**os.environ, **(environment or {})},
    )
    output = process.stdout.read() if process.stdout else ""
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed:\n{output}")
    return (time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9, output)


def show(title: str, rows: Sequence[Mapping[str, object]]) -> None:
    print(f"\n{title}\n{pd.DataFrame(rows).to_string(index=False)}", flush=True)


def seconds_a_draw(chains: Sequence[tuple[Any, Any]], draws: int) -> np.ndarray:
    """For each model with its step. They run in turn, and the first three of ten rounds are for settling."""
    points, timings = [model.initial_point(1) for model, _ in chains], np.zeros((10, len(chains)))
    for _, step in chains:
        step.set_rng(1)
    for repeat, index in np.ndindex(timings.shape):
        start = time.perf_counter()
        for _ in range(draws):
            points[index] = chains[index][1].step(points[index])[0]
        timings[repeat, index] = (time.perf_counter() - start) / draws
    return np.median(timings[3:], axis=0)


def kept(folder: Path | None, name: str, compute: Callable[[], Any]) -> Any:
    """So that a long study resumes."""
    if folder is None:
        return compute()
    folder.mkdir(parents=True, exist_ok=True)
    if not (path := folder / f"{name}.pickle").exists():
        pd.to_pickle(compute(), path.with_suffix(".part"))
        path.with_suffix(".part").replace(path)
    return pd.read_pickle(path)
