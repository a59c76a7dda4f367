"""From a VCF to loci in Mbp, and to the genes under them."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qtlppl as qp
from qtlppl.genetics.physical import rulers
from tests.cli.test_map import run
from tests.io.snp_samples import sequenced, tabbed, traits, vcf_rows

QUICK = {"random_seed": 1, "cores": 1, "progressbar": False}
STARTS = np.arange(1, 30) * 10**6


def gff(prefix="Chr0"):
    rows = [["##gff-version 3"]]
    for chromosome in "12":
        for k, start in enumerate(STARTS):
            place, name = (
                [f"{prefix}{chromosome}", "made", "gene", start, start + 5000, ".", "+", "."],
                f"g{chromosome}.{k}",
            )
            rows.append([*place, f"ID=gene:{name};Name=={name.upper()};description=binds%2C perhaps"])
            rows.append([*place[:2], "mRNA", *place[3:], f"ID=t{name};Parent=gene:{name}"])
    return tabbed([*rows, ["##FASTA"], [">Chr01"], ["ACGT"]])


def gtf():
    exons = [(c, k, start + at) for c in "12" for k, start in enumerate(STARTS) for at in (0, 4000)]
    return tabbed(
        [f"chr{c}", "made", "exon", at, at + 1000, ".", "+", ".", f'gene_id "g{c}.{k}";'] for c, k, at in exons
    )


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    """A cross with QTL at 1:16 and 2:11 Mbp, its folder, and the fit of its VCF, which lacks the parents."""
    folder = tmp_path_factory.mktemp("sequenced")
    cross = sequenced(individuals=250, chromosomes=[60, 40], spacing=2, qtl=[(1, 30, 0.7), (2, 20, -0.6)])
    rows = vcf_rows(cross)
    files = {"x.vcf": tabbed([*row[:9], *row[11:]] for row in rows), "y.csv": traits(cross), "genes.gff3": gff()}
    for name, text in files.items():
        (folder / name).write_text(text)
    return cross, folder, qp.sample(qp.multiple_qtl(qp.read_cross(folder / "x.vcf", folder / "y.csv"), "y"), **QUICK)


def test_a_vcf_without_parents_gives_the_loci_of_the_csv(mapped, tmp_path):
    cross, _, idata = mapped
    qp.write_cross(cross, tmp_path / "cross.csv")
    expected, found = (
        qp.loci(qp.sample(qp.multiple_qtl(qp.read_cross(tmp_path / "cross.csv"), "y"), **QUICK)),
        qp.loci(idata),
    )
    assert list(found["chromosome"]) == list(expected["chromosome"]) == ["1", "2"]
    np.testing.assert_allclose(found["mbp"], 1 + expected["position"] / 2, atol=1)
    np.testing.assert_allclose(found["additive"].abs(), expected["additive"].abs(), atol=0.03)
    assert ((found["mbp_lower"] < [16, 11]) & (found["mbp_upper"] > [16, 11])).all()


def test_base_pairs_are_saved_plotted_and_reported(mapped, tmp_path):
    _, folder, idata = mapped
    qp.save(idata, tmp_path / "fit.nc")
    again = qp.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(qp.loci(again), qp.loci(idata))
    assert "Mbp" in qp.plot_genome(again, chromosomes=[1], unit="Mbp").get_xlabel()
    names = [text.get_text() for text in qp.plot_genes(again, folder / "genes.gff3", 1).axes[1].texts]
    assert "=G1.15 →" in names
    qp.report(again, tmp_path / "report.html", annotation=folder / "genes.gff3")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Mbp" in page
    assert "=G1.15" in page


@pytest.mark.parametrize("text", [gff(), gff(""), gff("chromosome_").replace("\n", "\r\n"), gtf()], ids=range(4))
def test_the_genes_in_each_interval_and_the_chance_of_a_qtl_near_each(mapped, text, tmp_path):
    idata, path = mapped[2], tmp_path / "genes.gz"
    path.write_bytes(gzip.compress(text.encode()))
    found, draws = qp.genes(idata, path, window=3), qp.qtl_draws(idata)
    expected = [
        f"g{locus.chromosome}.{k}"
        for locus in qp.loci(idata).itertuples()
        for k in np.flatnonzero((locus.mbp_lower * 1e6 <= STARTS + 5000) & (locus.mbp_upper * 1e6 >= STARTS))
    ]
    assert list(found["gene"]) == expected
    np.testing.assert_allclose(found["mbp_end"] - found["mbp_start"], 0.005)
    markers = qp.read_cross(mapped[1] / "x.vcf").markers.query("chromosome == '1'")
    gene, own = found.set_index("gene").loc["g1.15"], draws[draws["chromosome"] == "1"]
    anywhere_in_its_cell = own["position"] + np.random.default_rng(1).uniform(-0.5, 0.5, len(own))
    near = own[(anywhere_in_its_cell - np.interp(16, markers["mbp"], markers["position"])).abs() <= 3]
    assert gene["probability"] == pytest.approx(len(near.groupby(["chain", "draw"])) / 4000, abs=0.015)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (gff("NC_00"), "No chromosome of the annotation .*NC_001"),
        (gff().partition("mRNA")[0] + "mRNA", "cut off"),
        ("a,b\n1,2\n", "not a GFF3"),
    ],
    ids=range(3),
)
def test_an_annotation_that_cannot_be_used(mapped, text, cause, tmp_path):
    (tmp_path / "genes.gff").write_text(text)
    with pytest.raises(qp.InputError, match=cause):
        qp.genes(mapped[2], tmp_path / "genes.gff")


def test_genes_need_a_physical_map(example, mapped):
    with pytest.raises(qp.InputError, match="no physical map"):
        qp.genes(example[2], mapped[1] / "genes.gff3")


def test_the_ruler_ignores_a_stray_marker_and_spans_a_stretch_without_crossovers():
    markers = pd.DataFrame({"chromosome": "1", "position": [0, 10, 10, 15, 20], "mbp": [90, 80, 30, 99, 20.0]})
    ruler = rulers(markers)["1"]
    assert ruler.to_mbp(15) == pytest.approx(25)
    assert ruler.to_cm(85) == pytest.approx(5)
    assert ruler.interval(10, 20) == pytest.approx((20, 80), abs=1e-3)


def test_the_physical_map_of_an_rqtl2_file_is_kept(shared):
    markers = qp.read_cross(shared / "data/crosses/iron.zip").markers
    assert markers["mbp"].notna().all()
    assert markers.loc["D1Mit18", "mbp"] == pytest.approx(52.4, abs=0.1)


def test_one_command_goes_from_the_sequencers_file_to_loci_and_genes(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("genes.gff3").write_text(
        tabbed(
            [c, ".", "gene", k * 10**6, k * 10**6 + 900, ".", "-", ".", f"ID=={c}.{k}"]
            for c in (1, 6)
            for k in range(100)
        )
    )
    flags = ("--parents", "R_parent,S_parent", "--trait", "biomass", "--genes", "genes.gff3", "--seed", 1, "--cores", 1)
    done = run("map", shared / "data/sequencing", *flags)
    assert done.exit_code == 0
    loci, genes = (pd.read_csv(f"qtlppl-results/{name}.csv") for name in ("loci", "genes"))
    assert done.output.lower().count("mbp") == 1
    assert ((loci["mbp_lower"] < loci["mbp"]) & (loci["mbp"] < loci["mbp_upper"])).all()
    assert len(genes) >= len(loci) > 0
    assert not genes["gene"].str.startswith("=").any()
