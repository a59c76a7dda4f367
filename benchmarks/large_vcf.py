"""`qtlppl map` from a compressed VCF of 300 F2 individuals, with 50,000 and with 500,000 SNPs."""

import gzip
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import qtlppl as qp
from benchmarks.common import quiet, run_measured, show

INDIVIDUALS, CHROMOSOMES, LENGTH_CM, BASES_A_CM = 300, 10, 100, 500_000
QTL_CM = 40
_CELLS = np.frombuffer(b"\t./.:00\t0/0:12\t0/1:14\t1/1:11", np.uint8).reshape(4, -1)
_READ = "import sys, time, qtlppl as qp; t = time.perf_counter(); c = qp.read_cross(*sys.argv[1:], parents=('P', 'Q'))"
_TELL = "print(len(c.markers), c.markers.groupby('chromosome')['position'].max().sum(), time.perf_counter() - t)"


def write(folder: Path, snps: int) -> list[Path]:
    """With a QTL on the first chromosome, 10% missing and 1% wrong calls, and each SNP's alleles in a random order."""
    paths, ids = [folder / "calls.vcf.gz", folder / "traits.csv"], [f"plant{k}" for k in range(INDIVIDUALS)]
    headings = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", "P", "Q", *ids]
    rng = np.random.default_rng(1)
    with gzip.open(paths[0], "wb", compresslevel=1) as file:
        file.write(("##fileformat=VCFv4.2\n" + "\t".join(headings) + "\n").encode())
        for number in range(1, CHROMOSOMES + 1):
            own = qp.simulate_cross(
                "f2",
                INDIVIDUALS,
                chromosomes=[LENGTH_CM],
                spacing=LENGTH_CM / (snps // CHROMOSOMES - 1),
                qtl=[(1, QTL_CM, 0.7)],
                missing_rate=0.1,
                error_rate=0.01,
                random_seed=number,
            )
            if number == 1:
                pd.DataFrame({"id": ids, "y": own.phenotypes["y"].to_numpy()}).to_csv(paths[1], index=False)
            for position, calls in zip(own.markers["position"], own.calls.T, strict=True):
                order = np.array([0, 3, 2, 1] if rng.random() < 0.5 else [0, 1, 2, 3])
                site = f"chr{number}\t{1 + round(position * BASES_A_CM)}\t.\tA\tG\t.\tPASS\t.\tGT:DP"
                file.write(site.encode() + _CELLS[order[np.r_[1, 3, calls]]].tobytes() + b"\n")
    return paths


def measure(snps: int) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as name:
        paths, out = write(Path(name), snps), Path(name) / "out"
        bins, length, reading = run_measured([sys.executable, "-c", f"{_READ}; {_TELL}", *paths])[2].split()[-3:]
        flags = ["--parents", "P,Q", "--trait", "y", "--seed", 1, "--cores", 1, "--out", out]
        seconds, peak, output = run_measured([sys.executable, "-m", "qtlppl", "map", *paths, *flags])
        loci = pd.read_csv(out / "loci.csv")
    return {
        "SNPs": snps,
        "bins": int(bins),
        "cM": round(float(length)),
        "read_cross (s)": round(float(reading), 1),
        "command (s)": round(seconds, 1),
        "peak GB": round(peak, 2),
        "converged": "chains converged" in output,
        "loci (Mbp)": ", ".join(f"{row.chromosome}:{row.mbp:.1f}" for row in loci.itertuples()),
    }


def main() -> None:
    quiet()
    measure(20_000)  # so that nothing is compiled while timing
    show(f"The QTL is at chr1:{QTL_CM * BASES_A_CM / 1e6:g} Mbp", [measure(50_000), measure(500_000)])


if __name__ == "__main__":
    main()
