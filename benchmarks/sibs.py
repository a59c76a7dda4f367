"""Full sibs: genotype probabilities beside R/qtl's, phases, the real families, and the cost of 20,000 SNPs."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import qtlppl as qp
from benchmarks.common import has_r_package, quiet, run_r, shared, show
from benchmarks.founder_speed import command
from qtlppl.many_traits.direct import Sampler
from tests.io.sib_samples import right_phases, write_vcf

CARNATIONS = ("car001_d011.vcf.gz", "carnation_map.csv", "carnation_traits.csv")
TRAITS = {"fake.4way.RData": "phenotype", "4way_rqtl.csv": "Days_Emerge_to_Flower", CARNATIONS[0]: "vase_life"}
SHUFFLES, PLANTED, PLANTED_SHARE = 20, 10, 0.25


def family(name: str) -> qp.Cross:
    if name == CARNATIONS[0]:
        return qp.read_cross(*(shared(f"fullsib/{own}") for own in CARNATIONS), parents=("i089", "i088"))
    return qp.read_cross(shared(f"fullsib/{name}"))


def probabilities() -> None:
    rows = []
    for name in list(TRAITS)[:2] if has_r_package("qtl") else ():
        with tempfile.TemporaryDirectory() as folder:
            run_r("four_way.R", shared(f"fullsib/{name}"), out := Path(folder, "markers.txt"))
            ours = family(name).genotype_probabilities(0, 0.01).sel(locus=out.read_text().split())
            theirs = np.fromfile(f"{out}.bin").reshape(ours.shape[1], 4, -1).transpose(2, 0, 1)
        rows.append({"family": name, "largest difference": f"{float(abs(ours - theirs).max()):.0e}"})
    show("Genotype probabilities beside R/qtl's", rows)


def phases() -> None:
    found = []
    for seed in range(20):
        calls = {"spacing": 1, "error_rate": 0.01, "missing_rate": 0.05}
        cross = qp.simulate_cross("4way", 100, chromosomes=[100] * 5, random_seed=seed, **calls)
        with tempfile.TemporaryDirectory() as folder:
            read = qp.read_cross(write_vcf(cross, Path(folder))[0], parents=("M", "F"))
        found.append((right_phases(read, cross), read.markers.groupby("chromosome")["position"].max().sum()))
    table = pd.DataFrame(found, columns=["right phases", "cM of 500"]).agg(["min", "mean", "max"])
    show("20 families from a VCF without a map", table.round(4).reset_index(names="").to_dict("records"))


def real() -> None:
    rows, quick, rng = [], Sampler(300, 100, 2), np.random.default_rng(1)
    for name, trait in TRAITS.items():
        cross = family(name)
        values = cross.phenotypes[trait].to_numpy()
        idata = qp.sample(qp.multiple_qtl(cross, trait), random_seed=1, progressbar=False, quiet=True)
        loci = (f"{row.chromosome}:{row.position:.0f} ({row.probability:.2f})" for row in qp.loci(idata).itertuples())
        nulls = [qp.loci(quick(qp.multiple_qtl(cross, rng.permutation(values)), k)) for k in range(SHUFFLES)]
        shuffled = f"{sum(len(own) > 0 for own in nulls)}, {sum((own['probability'] > 0.9).any() for own in nulls)}"
        rows.append(
            {"family": name, "converged": bool(qp.convergence(idata)), "loci": ", ".join(loci), "shuffles": shuffled}
        )
    show(f"Real families, and how many of {SHUFFLES} shuffles give a locus, and a sure one", rows)

    shares, found = cross.founder_probabilities(0), 0
    for k in range(PLANTED):
        at = shares[:, rng.integers(shares.sizes["locus"])]
        copies, noise = at[:, 2 * (k % 2)].to_numpy(), rng.permutation(values)
        trait = np.sqrt(PLANTED_SHARE) * copies / copies.std() + np.sqrt(1 - PLANTED_SHARE) * noise / np.nanstd(noise)
        loci = qp.loci(quick(qp.multiple_qtl(cross, trait), k))
        found += (
            (loci["chromosome"] == at["chromosome"].item()) & ((loci["position"] - at["position"].item()).abs() < 10)
        ).any()
    print(
        f"Of {PLANTED} QTL planted on the carnations, each with {PLANTED_SHARE:.0%} of the variance, "
        f"{found} are listed within 10 cM."
    )


def cost() -> None:
    design, rows = {"chromosomes": [100] * 10, "spacing": 100 / 1999, "error_rate": 0.01, "missing_rate": 0.05}, []
    sibs = qp.simulate_cross("4way", 300, qtl=[(1, 40, [1, 0])], random_seed=1, **design)
    f2 = qp.simulate_cross("f2", 300, qtl=[(1, 40, 0.7)], random_seed=1, **design)
    inbred = sibs.ancestry.with_data(
        founder_allele=(("founder", "marker"), np.repeat([[1], [1], [2], [2]], 20_000, axis=1))
    )
    as_sibs = qp.Cross("4way", f2.calls, f2.markers, f2.phenotypes, ancestry=inbred)  # only for the writer
    for name, cross, offspring in (("full sibs", sibs, None), ("F2", as_sibs, f2.calls - 1)):
        with tempfile.TemporaryDirectory() as folder:
            vcf, own_map, traits = write_vcf(cross, Path(folder), offspring=offspring)
            flags = [traits, "--parents", "M,F", "--trait", "y"]
            command(vcf, *flags, "--draws", 20)  # so that nothing is compiled while timing
            rows += [
                {"": f"{name}, {has}", **command(vcf, *more, *flags)}
                for has, more in (("a map", [own_map]), ("no map", []))
            ]
    show("The command on a VCF of 300 offspring and 20,000 SNPs", rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (probabilities, phases, real, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    quiet()
    for name in parser.parse_args().parts:
        parts[name]()
