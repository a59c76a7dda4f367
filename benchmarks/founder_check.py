"""Founder probabilities beside R/qtl2's, for every design, on an autosome and on X."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import qtlppl as qp
from benchmarks.common import has_r_package, quiet, run_r, show
from benchmarks.founder_data import ERROR_RATE
from qtlppl.genetics.designs import many_founders as designs
from tests.io.founder_samples import write_qtl2

WITHOUT_X = ("riself4", "riself8", "riself16", "magic19")  # in R/qtl2


def sample(name: str, direction: int, rng: np.random.Generator) -> qp.Cross:
    """With untidy calls, founders that lack some, and breeding that differs between the individuals."""
    lengths = {"1": 40} | ({} if name in WITHOUT_X else {"X": 40})
    calls = {"spacing": 2, "missing_rate": 0.1, "error_rate": 0.02}
    cross = qp.simulate_cross(name, 30, chromosomes=lengths, random_seed=rng, **calls)
    data, needs = cross.ancestry.data.copy(deep=True), designs.MANY_FOUNDERS[name].needs
    breeding, founder_calls = data["breeding"].to_numpy(), data["founder_call"].to_numpy()
    if designs.GENERATIONS in needs:
        breeding[:, 0] = rng.integers(3, 15, len(breeding))
    if designs.SHARES in needs:
        breeding[:, 1:] = rng.integers(1, 5, breeding[:, 1:].shape)
    if designs.DIRECTION in needs:
        breeding[:, 1] = direction
    else:
        founder_calls *= rng.random(founder_calls.shape) > 0.05
    return replace(cross, ancestry=type(cross.ancestry)(data))


def differences(cross: qp.Cross) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as folder:
        ours = qp.read_cross(write_qtl2(cross, Path(folder))).founder_probabilities(0, ERROR_RATE)
        run_r("qtl2.R", "probabilities", folder)
        theirs = np.fromfile(Path(folder, "theirs.bin")).reshape(ours.shape[1], -1, ours.shape[0]).transpose(2, 0, 1)
    largest = abs(ours - theirs).groupby("chromosome").max(...)
    return {f"chromosome {name}": f"{value:.0e}" for name, value in largest.to_series().items()}


def main() -> None:
    quiet()
    if has_r_package("qtl2"):
        rng, cases = np.random.default_rng(1), [(name, 0) for name in designs.MANY_FOUNDERS] + [("ail", 1), ("ail", 2)]
        rows = [
            {"design": name + (f", direction {way}" if name == "ail" else ""), **differences(sample(name, way, rng))}
            for name, way in cases
        ]
        show("The largest difference from R/qtl2's founder probabilities", rows)


if __name__ == "__main__":
    main()
