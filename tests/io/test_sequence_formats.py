"""VCF, HapMap, PLINK's binary files, TASSEL's ABH table and JoinMap's files."""

import gzip
import logging
import warnings
from types import SimpleNamespace

import numpy as np
import pytest

import qtlppl as qp
from tests.io.samples import joined, plain_tables
from tests.io.snp_samples import (
    PARENTS,
    abh_rows,
    as_files,
    hapmap_rows,
    joinmap_files,
    plink_files,
    sequenced,
    tabbed,
    traits,
    vcf_rows,
)

CROSS = sequenced()
ROWS, TRAITS = vcf_rows(CROSS), traits(CROSS)
VCF, HAPMAP, JOINMAP = tabbed(ROWS), tabbed(hapmap_rows(CROSS)), joinmap_files(CROSS)


def assert_holds(found, cross=CROSS, *, has_bases=True):
    np.testing.assert_array_equal(found.calls, cross.calls)
    np.testing.assert_array_equal(found.phenotypes["y"], cross.phenotypes["y"])
    np.testing.assert_allclose(*(own.markers["mbp" if has_bases else "position"] for own in (found, cross)))
    assert list(found.markers["chromosome"]) == list(cross.markers["chromosome"])
    assert found.cross_type == cross.cross_type


def edited(row, column, word):
    rows = [list(cells) for cells in ROWS]
    rows[row][column] = word
    return tabbed(rows)


@pytest.mark.parametrize("kind", ["vcf", "hapmap", "plink"])
@pytest.mark.parametrize("cross_type", ["f2", "bc", "riself"])
def test_the_parents_orient_the_alleles(read, kind, cross_type):
    cross = sequenced(cross_type)
    found = read(as_files(cross)[kind], parents=PARENTS, cross_type="riself" if cross_type == "riself" else None)
    assert_holds(found, cross)
    assert found.alleles == PARENTS
    assert list(found.phenotypes.index) == list(cross.phenotypes.index)


SAME = {
    "gzip": gzip.compress(VCF.encode()),
    "blocks, as bgzip writes": gzip.compress(VCF[:900].encode()) + gzip.compress(VCF[900:].encode()),
    "byte-order mark": VCF.encode("utf-8-sig"),
    "utf-16": VCF.encode("utf-16"),
    "Windows line ends": VCF.replace("\n", "\r\n"),
    "no last line end": VCF.strip(),
    "blank lines": VCF.replace("\n", "\n\n"),
    "spaces": joined(ROWS, " "),
    "no first line": tabbed(ROWS[1:]),
    "out of order": tabbed([*ROWS[:2], *ROWS[2:9][::-1], *ROWS[9:]]),
    "phased": tabbed(vcf_rows(CROSS, (".|.", "0|0", "1|0", "1|1"))),
    "half calls and bare dots": tabbed(vcf_rows(CROSS, ("./1", "0/0", "0/1", "1/1"))).replace("./1", ".", 5),
    "more fields": tabbed(vcf_rows(CROSS, ("./.", "0/0:9,0:9", "0/1:4,5:9", "1/1:.:."), "GT:AD:DP")),
    "a gVCF's placeholder": VCF.replace("\tG\t", "\tG,<NON_REF>\t"),
    "HapMap in one letter": tabbed(hapmap_rows(CROSS, list("NARG"))),
    "HapMap with slashes": tabbed(hapmap_rows(CROSS, ("--", "A/A", "G/A", "g/g"))),
    "HapMap from a spreadsheet": joined([[f'"{cell}"' for cell in row] for row in hapmap_rows(CROSS)]),
    "HapMap with other headings": HAPMAP.replace("center", "MAF")
    .replace("QCcode", "QC")
    .replace("\t+\tNA\tNA", "\t+\tNA\t0.4"),
    "HapMap with fewer headings": tabbed([*row[:5], *row[11:]] for row in hapmap_rows(CROSS)),
    "HapMap with padded headings": HAPMAP.replace("\t", " \t", 11),
    "HapMap from R": HAPMAP.replace("rs#", "rs.").replace("assembly#", "assembly."),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_cross(read, name):
    assert_holds(read({"calls": SAME[name], "y.csv": TRAITS}, parents=PARENTS))


def test_markers_without_a_name_or_a_position_are_kept(read):
    rows = [*ROWS[:2], *([*row[:2], ".", *row[3:]] for row in ROWS[2:])]
    rows[4][1] = "."
    found = read(tabbed(rows), TRAITS, parents=PARENTS)
    np.testing.assert_array_equal(found.calls, CROSS.calls)
    assert found.markers.index[0] == "1_1000000"
    assert found.markers["mbp"].isna().tolist() == [k == 2 for k in range(12)]


def test_useless_markers_are_left_out_and_counted(read, caplog):
    site = ROWS[2]
    extra = [
        [*site[:2], "three", "A", "G,T", *site[5:]],
        [*site[:2], "alike", *site[3:9], "0/0", "0/0", *site[11:]],
        [*site[:2], "mixed", *site[3:9], "0/1", "0/0", *site[11:]],
        [*site[:2], "failed", *site[3:6], "LowQual", *site[7:]],
        *([name, "1200", f"adrift {name}", *site[3:]] for name in ("scaffold_88", "NA", "ST4.03ch00")),
    ]
    with caplog.at_level(logging.INFO, "qtlppl"):
        assert_holds(read(tabbed([*ROWS, *extra]), TRAITS, parents=PARENTS))
    for told in (
        "1 marker with more than two",
        "1 marker with a heterozygous parent",
        "1 marker at which the parents are not",
        "1 marker with a FILTER",
        "3 markers on unpl",
    ):
        assert told in caplog.text


@pytest.mark.parametrize(
    ("layout", "good", "bad", "argument"),
    [("DP", "9", "2", "min_depth"), ("AD", "3,3", "1,3", "min_depth"), ("GQ", "40", "4.5", "min_quality")],
)
def test_poor_calls_count_as_missing(read, layout, good, bad, argument):
    rows = vcf_rows(CROSS, [f"{call}:{good}" for call in ("./.", "0/0", "0/1", "1/1")], f"GT:{layout}")
    rows[3][12] = f"0/1:{bad}"
    expected = CROSS.calls.copy()
    expected[1, 1] = 0
    assert CROSS.calls[1, 1]
    np.testing.assert_array_equal(read(tabbed(rows), TRAITS, parents=PARENTS, **{argument: 5}).calls, expected)


def test_without_parents_linkage_orients_each_chromosome(read, caplog):
    rows = [ROWS[0], *([*row[:9], *row[11:]] for row in ROWS[1:])]
    with caplog.at_level(logging.INFO, "qtlppl"):
        found = read(tabbed(rows), TRAITS)
    assert "sign of an effect is arbitrary" in caplog.text
    for own in (slice(0, 7), slice(7, None)):
        true = CROSS.calls[:, own]
        assert any(np.array_equal(found.calls[:, own], calls) for calls in (true, np.where(true, 4 - true, 0)))


def test_dense_markers_are_binned_unless_told_not_to(read):
    cross = sequenced(chromosomes=[60, 50], spacing=0.01, error_rate=0.01)
    text = tabbed(vcf_rows(cross))
    found = read(text, parents=PARENTS)
    assert len(found.markers) < 150
    assert found.markers.groupby("chromosome")["position"].max().sum() == pytest.approx(110, rel=0.25)
    assert len(read(text, parents=PARENTS, bins=False).markers) > 10_000


@pytest.mark.parametrize("cross_type", ["f2", "bc"])
def test_heterozygotes_that_a_low_depth_missed_are_restored(read, cross_type):
    true = sequenced(cross_type, 100, chromosomes=[100, 100], spacing=0.2, missing_rate=0)
    rng = np.random.default_rng(1)
    depths = rng.poisson(2, true.calls.shape)
    second = rng.binomial(depths, (true.calls - 1) / 2)
    calls = np.select([depths == 0, second == 0, second == depths], [0, 1, 3], 2).astype(np.int8)
    shallow = SimpleNamespace(calls=calls, markers=true.markers, phenotypes=true.phenotypes)
    with pytest.warns(qp.QtlpplWarning, match="A low depth misses them"):
        found = read(tabbed(vcf_rows(shallow)), parents=PARENTS, cross_type=cross_type)
    assert (found.genotypes != true.genotypes[found.markers.index]).to_numpy()[found.calls > 0].mean() < 0.01
    crossovers = np.abs(np.delete(np.diff(true.calls), 500, axis=1)).sum() / (2 if cross_type == "f2" else 1)
    assert found.markers.groupby("chromosome")["position"].max().sum() == pytest.approx(crossovers, rel=0.15)


def test_unrelated_lines_and_outbred_parents_are_questioned(read):
    unrelated = sequenced("dh", spacing=1)
    unrelated.calls[:] = np.random.default_rng(1).choice([1, 3], unrelated.calls.shape)
    with pytest.warns(qp.QtlpplWarning, match="not a cross of two parents"):
        read(tabbed(vcf_rows(unrelated)), parents=PARENTS, cross_type="dh")
    with pytest.warns(qp.QtlpplWarning, match="outbred"):
        read(tabbed([*ROWS[:4], *([*row[:9], "0/1", *row[10:]] for row in ROWS[4:])]), parents=PARENTS)


def test_tassels_table_of_traits(read):
    text = "<Phenotype>\ntaxa\tdata\n" + TRAITS.replace("id,", "Taxa,").replace(",", "\t")
    assert_holds(read(HAPMAP, text, parents=PARENTS))


def test_a_qua_is_matched_by_its_ids_if_it_has_them(read):
    rows = joined(CROSS.phenotypes["y"][::-1].items(), " ")
    assert_holds(read(JOINMAP | {"x.qua": f"ntrt = 2\nnind = 40\nmiss = *\nplant y\n{rows}"}), has_bases=False)


def test_a_map_in_centimorgans_beside_a_vcf_is_used(read):
    found = read(VCF, TRAITS, [["marker", "chr", "cM"], *CROSS.markers.iloc[:, :2].itertuples()], parents=PARENTS)
    assert_holds(found)
    assert_holds(found, has_bases=False)


def test_a_table_with_only_base_pairs_gets_a_map(read, caplog):
    genotypes, _, phenotypes = plain_tables(CROSS)
    bases = [
        ["marker", "chr", "bp"],
        *([m.Index, m.chromosome, round(m.mbp * 1e6)] for m in CROSS.markers.itertuples()),
    ]
    with caplog.at_level(logging.INFO, "qtlppl"):
        found = read(genotypes, bases, phenotypes)
    assert_holds(found)
    assert "one was estimated" in caplog.text
    np.testing.assert_allclose(found.markers["position"], qp.estimate_map(CROSS).markers["position"], atol=0.01)


def test_the_abh_table_has_its_base_pairs_in_the_names(read):
    assert_holds(read(abh_rows(CROSS), TRAITS))
    assert_holds(read(joined(abh_rows(CROSS)).replace("NA", "N"), TRAITS))


def test_plinks_other_files_are_found_beside_the_bed(read, tmp_path):
    read(plink_files(CROSS), parents=PARENTS)
    np.testing.assert_array_equal(qp.read_cross(tmp_path / "x.bed", parents=PARENTS).calls, CROSS.calls)


@pytest.mark.parametrize("width", [1, 15, 100])
@pytest.mark.parametrize(("cross_type", "kind"), [("f2", "F2"), ("bc", "BC1"), ("dh", "DH1"), ("riself", "RI8")])
def test_joinmap_wraps_a_locus_over_lines(read, cross_type, kind, width):
    cross = sequenced(cross_type)
    assert_holds(read(joinmap_files(cross, kind, width)), cross, has_bases=False)


def test_joinmaps_phases_tell_whose_allele_is_which(read):
    cross = sequenced("dh")
    turned = cross.calls.copy()
    turned[:, 1] = np.where(turned[:, 1], 4 - turned[:, 1], 0)
    files = joinmap_files(qp.Cross("dh", turned, cross.markers, cross.phenotypes), "DH")
    files["x.loc"] = files["x.loc"].replace("c1m2 ;", "c1m2 {1};").replace(" ; a remark", " {0}")
    assert_holds(read(files), cross, has_bases=False)


BINARY = plink_files(CROSS)
REFUSED = {
    "a cut VCF": ({"x.vcf": VCF[:-30]}, "cut off"),
    "a VCF cut in its last call": ({"x.vcf": VCF[:-2]}, "cut off"),
    "a VCF cut in its header": ({"x.vcf": VCF[:21]}, "cut off"),
    "a cut archive": ({"x.vcf.gz": gzip.compress(VCF.encode())[:-40]}, "cut off"),
    "a cut HapMap": ({"x.txt": HAPMAP[:-2]}, "cut off"),
    "a cut .bed": (BINARY | {"x.bed": BINARY["x.bed"][:-3]}, "cut off"),
    "no .fam": ({name: BINARY[name] for name in ("x.bed", "x.bim")}, r"x\.fam is lacking"),
    "a cut .loc": (JOINMAP | {"x.loc": JOINMAP["x.loc"][:500]}, "cut off"),
    "a cut .qua": (JOINMAP | {"x.qua": JOINMAP["x.qua"][:100]}, "cut off"),
    "an outbred family": (joinmap_files(CROSS, "CP"), "no locus with a type"),
    "no .map": ({"x.loc": JOINMAP["x.loc"]}, r"\.map file too"),
    "a tetraploid": ({"x.vcf": edited(3, 12, "0/0/1/1")}, "line 4, s1: .* diploids"),
    "a word for a call": ({"x.vcf": edited(3, 12, "het")}, "line 4, s1: 'het' is no genotype"),
    "a word for a position": ({"x.vcf": edited(3, 1, "far")}, "line 4: the position 'far'"),
    "no samples": ({"x.vcf": tabbed(row[:8] for row in ROWS)}, "no samples"),
    "other IDs": ({"x.vcf": VCF, "y.csv": TRAITS.replace("\ns", "\nplot")}, r"(?s)plot0.*s0|s0.*plot0"),
    "two VCFs": ({"x.vcf": VCF, "z.vcf": VCF}, "Join them"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_the_error_names_the_cause(read, name):
    files, cause = REFUSED[name]
    with pytest.raises(qp.InputError, match=cause):
        read(files)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"parents": ("mum", "dadd")}, r"'dadd'.*'dad'"),
        ({"parents": "mum"}, "two"),
        ({"min_depth": 3}, "No call .* has a depth"),
        ({"parents": PARENTS, "cross_type": "dh"}, "cannot occur"),
    ],
)
def test_arguments_that_do_not_fit_the_file(read, arguments, cause):
    with pytest.raises(qp.InputError, match=cause):
        read(VCF, TRAITS, **arguments)


@pytest.mark.parametrize("seed", range(8))
def test_any_cross_comes_back_from_each_format(read, seed):
    rng = np.random.default_rng(seed)
    cross = sequenced(individuals=int(rng.integers(20, 50)), missing_rate=rng.uniform(0, 0.3), random_seed=seed)
    for files in as_files(cross, seed).values():
        assert_holds(read(files, parents=PARENTS, cross_type="f2"), cross)
    assert_holds(read(joinmap_files(cross, width=int(rng.integers(1, 60)))), cross, has_bases=False)


@pytest.mark.parametrize("kind", ["vcf", "hapmap", "plink", "joinmap", "abh"])
def test_a_damaged_file_is_read_or_refused_in_our_own_words(read, kind):
    clean = (as_files(CROSS) | {"joinmap": JOINMAP, "abh": {"x.csv": joined(abh_rows(CROSS))}})[kind]
    rng, refused = np.random.default_rng(1), 0
    for _ in range(60):
        name = rng.choice([name for name in clean if name != "y.csv"])
        data = clean[name].encode() if isinstance(clean[name], str) else clean[name]
        at, noise = (
            rng.integers(len(data)),
            bytes(rng.choice(list(b"\t\n ./|:,;=#019aA-\xff"), rng.integers(3)).tolist()),
        )
        try:
            with warnings.catch_warnings(action="ignore", category=qp.QtlpplWarning):
                read(clean | {name: data[:at] + noise + data[at + rng.choice([0, 1, 5, 200, 10**6]) :]})
        except qp.InputError:
            refused += 1
    assert refused > 10
