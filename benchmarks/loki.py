"""Run Loki, Heath's reversible-jump program, on a pedigree with one chromosome."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import qtlppl as qp
from benchmarks.efficiency import Run, summaries

BURN_IN = 250  # iterations


def has_loki() -> bool:
    found = bool(shutil.which("loki") and shutil.which("prep"))
    if not found:
        print("Loki is not installed, so there is no peer to compare with.")
    return found


def run_loki(
    pedigree: qp.Pedigree, trait: str, effect_sd: float, lm_ratio: float, draws: int, thin: int, seed: int
) -> Run:
    """With a polygenic effect, Poisson(3) QTL on the markers' span, and these effects. `prep` is not timed."""
    with tempfile.TemporaryDirectory() as name:
        folder, markers = Path(name), [f"m{k}" for k in range(len(pedigree.markers))]
        table = pedigree.parents[["sire", "dam"]].assign(y=pedigree.phenotypes[trait])
        alleles = pd.DataFrame(pedigree.calls.reshape(len(table), -1) + 1, table.index).replace(0, "*")
        table.join(alleles).to_csv(folder / "data", sep=" ", header=False, na_rep="*")
        control = [
            'missing "*"',
            'file "data",id,sire,dam,y,' + ",".join(f"{m}a,{m}b" for m in markers),
            "pedigree id,sire,dam",
            "marker locus " + ",".join(f"{m}[{m}a,{m}b]" for m in markers),
            "trait locus QTL",
            "model y=id+QTL",
            'link "chromosome",' + ",".join(markers),
        ]
        positions = pedigree.markers["position"]
        parameters = [
            *(f"iterations {BURN_IN + draws * thin}", f"start output {BURN_IN + 1}", f"output frequency {thin},0"),
            *("trait loci 0,20", "trait loci mean 3", f"total map {np.ptp(positions):.4f}", 'seedfile "seeds",1'),
            *("set tau_mode 1", f"set tau_beta {effect_sd**2:.6f}", f"set lm_ratio {lm_ratio}"),
            *(f"position {m} {position:.4f}" for m, position in zip(markers, positions, strict=True)),
        ]
        words = np.random.default_rng(seed).integers(2**32, size=(78, 8))
        seeds = ["mt19937b_idx = 1", *(" ".join(map(str, row)) for row in words)]
        for file, lines in {"control": control, "parameters": parameters, "seeds": seeds}.items():
            (folder / file).write_text("\n".join(lines) + "\n")
        for command in (["prep", "control"], ["loki", "parameters"]):
            start, done = (
                time.perf_counter(),
                subprocess.run(command, cwd=folder, capture_output=True, errors="replace"),
            )
            if done.returncode:
                sys.exit(f"{command[0]} failed:\n{done.stdout[-1000:]}{done.stderr}")
        seconds = time.perf_counter() - start
        return _read((folder / "loki.out").read_text(), pedigree.chromosomes[0], seconds)


def _read(output: str, chromosome: str, seconds: float) -> Run:
    """After five fixed columns, each QTL has its linkage group, its position if that is not 0, and four more."""
    series, qtl = [], []
    for draw, line in enumerate(output.split("-" * 20)[-1].strip().splitlines()):
        words = [float(word) for word in line.split()]
        rest, before = words[5:], len(qtl)
        while rest:
            qtl += [(draw, chromosome, rest[1])] * (rest[0] > 0)
            rest = rest[6 if rest[0] > 0 else 5 :]
        series.append({"n_qtl": len(qtl) - before, "sigma2": words[1]})
    return Run(
        summaries(dict(pd.DataFrame(series).items()), pd.DataFrame(qtl, columns=["draw", "chromosome", "position"])),
        seconds,
    )
