"""A simulated family of full sibs in each format, without its phases unless the format needs them."""

import numpy as np
import pandas as pd

from qtlppl.genetics.designs.full_sibs import ALLOWS


def haplotypes(cross):
    """By (haplotype, marker), 0 or 1."""
    return cross.ancestry.data["founder_allele"].to_numpy() - 1


def copies(cross):
    """Of the second allele, by (individual, marker), or -1."""
    alleles = haplotypes(cross)
    by_genotype = alleles[[0, 1, 0, 1]] + alleles[[2, 2, 3, 3]]
    found = by_genotype[ALLOWS[cross.calls].argmax(axis=-1), np.arange(alleles.shape[1])]
    return np.where(cross.calls == 0, -1, found)


def write_vcf(cross, folder, parents=("M", "F"), offspring=None, name="family"):
    """Returns it, the map and the traits. A cM is a Mbp."""
    alleles, offspring = haplotypes(cross), copies(cross) if offspring is None else offspring
    words = np.array(["0/0", "0/1", "1/1", "./."])[
        np.vstack([alleles[:2].sum(axis=0), alleles[2:].sum(axis=0), offspring])
    ]
    paths = [folder / f"{name}{ending}" for ending in (".vcf", "_map.csv", "_traits.csv")]
    with paths[0].open("w") as file:
        print("##fileformat=VCFv4.2", file=file)
        print(
            "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT",
            *parents,
            *cross.phenotypes.index,
            sep="\t",
            file=file,
        )
        for marker, calls in zip(cross.markers.itertuples(), words.T, strict=True):
            site = f"{marker.chromosome}\t{1 + round(1e6 * marker.position)}\t{marker.Index}\tA\tG\t.\t.\t.\tGT"
            print(site, "\t".join(calls.tolist()), sep="\t", file=file)
    cross.markers[["chromosome", "position"]].to_csv(paths[1])
    cross.phenotypes[["y"]].rename_axis("id").to_csv(paths[2])
    return paths


def joinmap_loci(cross):
    """Each marker's name, type, phases and codes."""
    for name, alleles, counts in zip(cross.markers.index, haplotypes(cross).T, copies(cross).T, strict=True):
        if alleles[0] != alleles[1] and alleles[2] != alleles[3]:
            kind, phases, words = "hkxhk", f"{alleles[0]}{alleles[2]}", ["hh", "hk", "kk"]
        else:
            is_mothers = alleles[0] != alleles[1]
            own, other = (alleles[0], alleles[2]) if is_mothers else (alleles[2], alleles[0])
            kind, codes = ("lmxll", ["ll", "lm"]) if is_mothers else ("nnxnp", ["nn", "np"])
            phases, words = (
                f"{own ^ other}-"[:: 1 if is_mothers else -1],
                ["--", *codes[::-1]] if other else [*codes, "--"],
            )
        yield name, kind, phases, np.array([*words, "--"])[counts].tolist()


def write_joinmap(cross, folder, phased):
    lines = ["name = family", "popt = CP", f"nloc = {len(cross.markers)}", f"nind = {len(cross.calls)}"]
    for name, kind, phases, codes in joinmap_loci(cross):
        lines += [
            f"{name} <{kind}> {'{' + phases + '}' if phased else ''} ; a remark",
            " ".join(codes[:7]),
            " ".join(codes[7:]),
        ]
    (folder / "family.loc").write_text("\n".join(lines) + "\n")
    cross.markers.to_csv(folder / "map.csv")
    return folder / "family.loc", folder / "map.csv"


def write_joinmap_table(cross, folder):
    table = pd.DataFrame(
        {name: codes for name, _, _, codes in joinmap_loci(cross)}, cross.phenotypes.index.rename("id")
    )
    table.to_csv(folder / "codes.csv")
    cross.markers.to_csv(folder / "map.csv")
    return folder / "codes.csv", folder / "map.csv"


def write_onemap(cross, folder):
    kinds = {"hkxhk": "B3.7", "lmxll": "D1.10", "nnxnp": "D2.15"}
    words = {"hh": "a", "hk": "ab", "kk": "b", "ll": "a", "lm": "ab", "nn": "a", "np": "ab", "--": "-"}
    lines = ["data type outcross", f"{len(cross.calls)} {len(cross.markers)} 0 0 1", " ".join(cross.phenotypes.index)]
    lines += [
        f"*{name} {kinds[kind]}\t{' '.join(map(words.get, codes))}" for name, kind, _, codes in joinmap_loci(cross)
    ]
    (folder / "family.raw").write_text("\n".join([*lines, "*y " + " ".join(map(str, cross.phenotypes["y"]))]) + "\n")
    cross.markers.to_csv(folder / "map.csv")
    return folder / "family.raw", folder / "map.csv"


def write_rqtl(cross, folder):
    numbers = dict(zip([0, 1, 2, 4, 8, 5, 10, 3, 12, 9, 6], ["NA", *map(str, range(1, 11))], strict=True))
    top = [["trait", *cross.markers.index], ["", *cross.markers["chromosome"]], ["", *cross.markers["position"]]]
    rows = [[y, *map(numbers.get, calls)] for y, calls in zip(cross.phenotypes["y"], cross.calls.tolist(), strict=True)]
    pd.DataFrame([*top, *rows]).to_csv(folder / "ours.csv", header=False, index=False)
    return (folder / "ours.csv",)


def right_phases(read, truth):
    """The share of a parent's neighbouring heterozygous markers whose phase was read as it is."""
    ours, real = haplotypes(read), haplotypes(truth)[:, truth.markers.index.get_indexer(read.markers.index)]
    agreements = []
    for here in read.markers.groupby("chromosome").indices.values():
        for first in (0, 2):
            telling = here[real[first, here] != real[first + 1, here]]
            agreements += list(np.diff(ours[first, telling] == real[first, telling]) == 0)
    return np.mean(agreements)
