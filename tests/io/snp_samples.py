"""A small sequenced cross, written in each format that holds SNPs."""

from dataclasses import replace

import numpy as np

import qtlppl as qp
from tests.io.samples import joined

PARENTS = ("mum", "dad")
HEADINGS = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]


def sequenced(cross_type="f2", individuals=40, **arguments):
    """At half a Mbp to the cM."""
    settings = {"chromosomes": [30, 20], "spacing": 5, "missing_rate": 0.05, "random_seed": 1, **arguments}
    cross = qp.simulate_cross(cross_type, individuals, **settings)
    phenotypes = cross.phenotypes[["y"]].round(3).set_axis([f"s{k}" for k in range(individuals)])
    return replace(cross, markers=cross.markers.assign(mbp=1 + cross.markers["position"] / 2), phenotypes=phenotypes)


def samples_of(cross):
    return [*PARENTS, *cross.phenotypes.index]


def sites(cross, seed=1):
    """Name, chromosome, base pairs, and the calls of the parents and the offspring, with alleles in a random order."""
    flips = np.random.default_rng(seed).random(len(cross.markers)) < 0.5
    for marker, calls, flip in zip(cross.markers.itertuples(), cross.calls.T, flips, strict=True):
        own = np.r_[1, 3, calls]
        yield marker.Index, marker.chromosome, round(marker.mbp * 1e6), np.where(flip & (own > 0), 4 - own, own)


def vcf_rows(cross, words=("./.", "0/0", "0/1", "1/1"), layout="GT", seed=1):
    rows = [
        [chromosome, str(base), name, "A", "G", "50", "PASS", "DP=9", layout, *np.array(words)[calls].tolist()]
        for name, chromosome, base, calls in sites(cross, seed)
    ]
    return [["##fileformat=VCFv4.2"], [*HEADINGS, *samples_of(cross)], *rows]


def hapmap_rows(cross, words=("NN", "AA", "AG", "GG"), seed=1):
    about = ["strand", "assembly#", "center", "protLSID", "assayLSID", "panelLSID", "QCcode"]
    rows = [
        [name, "A/G", chromosome, str(base), "+", *["NA"] * 6, *np.array(words)[calls].tolist()]
        for name, chromosome, base, calls in sites(cross, seed)
    ]
    return [["rs#", "alleles", "chrom", "pos", *about, *samples_of(cross)], *rows]


def tabbed(rows):
    return joined(rows, "\t")


def traits(cross):
    return joined([["id", "y"], *cross.phenotypes["y"].items()])


def plink_files(cross, seed=1):
    bed, bim = bytearray(b"\x6c\x1b\x01"), []
    for name, chromosome, base, calls in sites(cross, seed):
        bits = [(1, 0, 2, 3)[call] for call in calls]
        bed += bytes(sum(two << 2 * k for k, two in enumerate(bits[at : at + 4])) for at in range(0, len(bits), 4))
        bim.append([chromosome, name, 0, base, "A", "G"])
    fam = [["fam", sample, 0, 0, 0, -9] for sample in samples_of(cross)]
    return {"x.bed": bytes(bed), "x.bim": tabbed(bim), "x.fam": joined(fam, " ")}


def joinmap_files(cross, kind="F2", width=15):
    count, loci, groups = len(cross.phenotypes), [], []
    for name, calls in zip(cross.markers.index, cross.calls.T, strict=True):
        text = "".join(np.array(list("-ahbdc"))[calls])
        loci.append(f"{name} ; a remark\n" + "".join(f"  {text[at : at + width]}\n" for at in range(0, count, width)))
    for chromosome, own in cross.markers.groupby("chromosome"):
        groups.append(f"group {chromosome}\n" + joined(own["position"].items(), "  ") + "\n")
    names = "individual names:\n" + "\n".join(cross.phenotypes.index) + "\n"
    return {
        "x.loc": f"; a title\nname = pop\npopt = {kind}\nnloc = {len(loci)}\nnind = {count}\n\n{''.join(loci)}{names}",
        "x.map": "; a map\n" + "".join(groups),
        "x.qua": f"ntrt = 1\nnind = {count}\nmiss = *\ny\n" + "\n".join(map(str, cross.phenotypes["y"])) + "\n",
    }


def abh_rows(cross):
    markers = cross.markers
    names = [f"S{row.chromosome}_{round(row.mbp * 1e6)}" for row in markers.itertuples()]
    calls = np.array(["NA", "A", "H", "B"])[cross.calls].tolist()
    rows = ([name, *own] for name, own in zip(cross.phenotypes.index, calls, strict=True))
    return [["id", *names], ["", *markers["chromosome"]], *rows]


def as_files(cross, seed=1):
    return {
        "vcf": {"x.vcf": tabbed(vcf_rows(cross, seed=seed)), "y.csv": traits(cross)},
        "hapmap": {"x.hmp.txt": tabbed(hapmap_rows(cross, seed=seed)), "y.csv": traits(cross)},
        "plink": plink_files(cross, seed) | {"y.csv": traits(cross)},
    }
