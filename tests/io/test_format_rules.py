"""Each format is read as the program that owns it reads it, and what a file declares beats what we would guess."""

import io
import json
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

import qtlppl as qp
from tests.io.samples import as_files, assert_same, joined, letters, plain_tables, rqtl_rows, small_cross, turned
from tests.io.test_formats import workbook, zipped

pytestmark = pytest.mark.usefixtures("strict")
CROSS, LINES = small_cross(), small_cross("riself")
FILES = as_files(CROSS)
WITH_X = small_cross(chromosomes={"1": 30, "2": 20, "X": 20})


def changed(name, *pairs):
    files = FILES[name]
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert any(old in text for text in files.values())
        files = {path: text.replace(old, new) for path, text in files.items()}
    return files


def qtl2(cross=CROSS, codes="-AHB", delimiter=",", **entries):
    tables = dict(zip(("geno", "gmap", "pheno"), plain_tables(cross, codes), strict=True))
    control = {"crosstype": cross.cross_type, **{key: key for key in tables}, "genotypes": {"A": 1, "H": 2, "B": 3}}
    return {"control": json.dumps(control | entries), **{key: joined(rows, delimiter) for key, rows in tables.items()}}


def renamed(cross, names):
    markers = cross.markers.assign(chromosome=cross.markers["chromosome"].map(names))
    return qp.Cross(cross.cross_type, cross.calls, markers, cross.phenotypes)


@pytest.mark.parametrize(("names", "x_names"), [(["IX", "X", "XIX"], ["XIX"]), (["1", "Xa", "Xb"], ["Xb"] * 2)])
def test_qtl2_has_the_x_that_it_declares_and_no_other(read, names, x_names):
    cross = read(qtl2(renamed(WITH_X, dict(zip("12X", names, strict=True))), x_chr=x_names))
    assert cross.x_names == (["XIX"] if "X" in names else ["X"])
    np.testing.assert_array_equal(cross.genotype_probabilities(0), WITH_X.genotype_probabilities(0))


def test_qtl2_may_have_two_x_chromosomes_or_none(read):
    halves = WITH_X.markers["chromosome"].mask(WITH_X.markers.index == "cXm3", "X2").replace("X", "X1")
    split = qp.Cross("f2", WITH_X.calls, WITH_X.markers.assign(chromosome=halves), WITH_X.phenotypes)
    assert read(qtl2(split, x_chr=["X1", "X2"])).x_names == ["X1", "X2"]
    with pytest.warns(qp.QtlpplWarning, match="no x_chr|never heterozygous"):
        assert read(qtl2(WITH_X)).x_names == []
    assert read(qtl2(WITH_X), x_chromosome="X").x_names == ["X"]


def test_in_a_table_x_is_the_numeral_after_ix(read):
    rows = rqtl_rows(renamed(CROSS, {"1": "IX", "2": "X"}))
    assert (read(rows).x_names, read(rows, x_chromosome="X").x_names) == ([], ["X"])
    assert read(rqtl_rows(renamed(CROSS, {"1": "V", "2": "X"}))).x_names == ["X"]
    assert read(rqtl_rows(renamed(CROSS, {"1": "V", "2": "X"})), x_chromosome="none").x_names == []


def test_a_listed_code_is_a_genotype_however_it_is_spelled(read):
    cross, codes = small_cross("bc"), ["-", "NN", "NA"]
    assert_same(read(qtl2(cross, codes, genotypes={"NN": 1, "NA": 2})), cross)
    assert_same(read(rqtl_rows(cross, codes), genotypes=codes[1:]), cross)
    with pytest.raises(qp.InputError, match="NA may be a heterozygote"):
        read(rqtl_rows(cross, codes))


def test_a_code_that_is_not_listed_is_missing_unless_it_is_common(read):
    for files, arguments in (
        (qtl2(LINES, "HA.B", genotypes={"A": 1, "B": 2}), {}),
        ({"a": rqtl_rows(LINES, "HA.B")}, {"genotypes": ["A", "B"], "cross_type": "riself"}),
    ):
        with pytest.warns(qp.QtlpplWarning, match="not listed, 'H'"):
            assert_same(read(files, **arguments), LINES)
    with pytest.raises(qp.InputError, match="'H' is not one of the genotype codes"):
        read(qtl2(genotypes={"A": 1, "B": 3}))


def test_the_control_file_says_which_column_is_sex(read):
    sexes = WITH_X.phenotypes["sex"]
    files = qtl2(WITH_X.with_phenotypes(sex=7), covar="covar", x_chr="X", sex={"covar": ["s"], "1": "F", "2": "M"})
    cross = read(files | {"covar": [["id", "s"], *sexes.map({"female": 1, "male": 2}).items()]})
    assert cross.phenotypes["sex"].tolist() == sexes.str[0].str.upper().tolist()
    assert (cross.phenotypes["sex (as given)"] == 7).all()


def test_qtl2s_separator_comments_and_sizes(read):
    files = qtl2(delimiter="|", sep="|", **{"comment.char": "%"})
    assert_same(read(files | {"pheno": "% id|y\n% nrow 24\n% ncol 2\n" + files["pheno"]}), CROSS)
    with pytest.raises(qp.InputError, match="3 columns, but has 2"):
        read(files | {"pheno": "% ncol 3\n" + files["pheno"]})
    with pytest.warns(qp.QtlpplWarning, match="no key 'geno_transpose'"):
        read(qtl2(geno_transpose=True))


def test_qtl2s_types(read):
    two, lines = {"A": 1, "B": 2}, qp.Cross("dh", LINES.calls, LINES.markers, LINES.phenotypes)
    assert_same(read(qtl2(LINES, crosstype="haploid", genotypes=two)), lines)
    parents = [["id", *LINES.markers.index], ["P1", *"A" * 7], ["P2", *"B" * 7]]
    assert_same(read(qtl2(LINES, genotypes=two, founder_geno="parents") | {"parents": parents}), LINES)
    with pytest.raises(qp.InputError, match=r"inbred lines have two genotypes.*cross_type='riself'"):
        read(qtl2(LINES))
    assert_same(read(qtl2(LINES), cross_type="riself"), LINES)
    assert_same(read(qtl2(crosstype="ail"), cross_type="f2"), CROSS)


def test_a_zip_with_both_control_files_is_read_by_its_yaml(read):
    files = qtl2()
    assert_same(read(zipped(files | {"c.yaml": files["control"], "c.json": "{}"})), CROSS)


def test_a_trait_named_total_is_kept(read):
    cross = CROSS.with_phenotypes(a=1.5, b=2.5, total=np.arange(24.0))
    genotypes, markers, phenotypes = plain_tables(cross)
    assert_same(read(qtl2(cross, pheno_transposed=True) | {"pheno": turned(phenotypes)}), cross)
    assert_same(read(genotypes, markers, turned(phenotypes)), cross)
    assert_same(read(turned([row[4:] + row[:4] for row in rqtl_rows(cross)])), cross)
    with pytest.warns(qp.QtlpplWarning, match="skipped 'Mean'"):
        assert_same(read(genotypes, markers, [*phenotypes, ["Mean", 1, 2, 3, 4]]), cross)


MCD_FORMS = {
    "settings on one line": ("-type position // default\n-function 1\n-Units M", "-type position -function 1 -Units M"),
    "one letter for a command": ("-Units M", "-U M", "-SampleSize", "-S", "-Cross", "-C", "-traits", "-t"),
    "a skipped block": ("-Units M", "-Units M\n-skip -Units cM\n-start x -stop\n-unskip"),
    "words after the end": ("-quit", "-quit\n-SampleSize 3\n-start traits\nz 1 2 3\n-stop"),
    "telomeres": ("-Chromosome 2", "Telomere 0.5\n-Chromosome 2", "-stop\n#bycross", "Telomere 0.3\n-stop\n#bycross"),
    "a missing trait that is a genotype": ("-missingtrait ?", "-missingtrait M", " ? ", " M "),
    "the table's rows in another order": ("AA 2 P\nAa 1 F", "Aa 1 F\nAA 2 P"),
    "markers in two blocks": ("\nc2m1 F", "\n-stop markers\n-start markers\nc2m1 F"),
}


@pytest.mark.parametrize("form", MCD_FORMS)
def test_cartographers_input_is_a_stream_of_commands(read, form):
    assert_same(read(changed("mcd", *MCD_FORMS[form])), CROSS)


def test_cartographers_unnamed_markers_and_first_telomere(read):
    text = FILES["mcd by individual"]["a"]
    shifted = read(text.replace("-Chromosome 2", "-Chromosome 2 Telomere 0.05")).markers["position"]
    np.testing.assert_allclose(shifted, CROSS.markers["position"] + 5 * (CROSS.markers["chromosome"] == "2"))
    for name in CROSS.markers.index:
        text = text.replace(f"{name} ", "")
    assert_same(read(text.replace("-Units", "-named no -Units")), CROSS)


def test_the_sign_of_a_cartographer_backcross_is_named_by_its_alleles(read):
    cross = small_cross("bc")
    for kind, homozygote, alleles in (("B1", "2", ("P1", "P2")), ("B2", "0", ("P2", "P1"))):
        files = as_files(cross)["cartographer"]
        head, body = files["b"].replace("SF2", kind).split("\n-s\n")
        lines = [line.replace(" 0", f" {homozygote}") if line.count(" ") == 7 else line for line in body.split("\n")]
        found = read(files["a"], "\n".join([head, "-s", *lines]))
        assert_same(found, cross)
        assert found.alleles == alleles


def test_cartographers_output(read):
    assert_same(read(changed("cartographer", " -1 ", " -3 ", "\n .\n", "\n -1000000.0\n")), CROSS)
    files = as_files(LINES)["cartographer"]
    assert read(files["a"], files["b"].replace("SF2", "dh")).cross_type == "dh"
    assert_same(read(changed("cartographer", "SF2", "SF3"), cross_type="f2"), CROSS)


def test_an_argument_beats_the_unit_that_a_file_declares(read):
    with pytest.warns(qp.QtlpplWarning, match="its map is in M"):
        assert read(FILES["mcd"], map_units=200).markers["position"].max() == pytest.approx(70.5)


def test_mapmakers_symbols_may_differ_in_case_alone(read):
    rows = [
        f"*{name} {''.join(calls)}"
        for name, calls in zip(LINES.markers.index, turned(letters(LINES, "-A.a")), strict=True)
    ]
    raw = "\n".join(["data type ri self", "24 7 0 case symbols a=B", *rows])
    np.testing.assert_array_equal(read(raw, FILES["mapmaker"]["b"]).calls, LINES.calls)


def test_mapmakers_further_traits_and_starred_map(read):
    files = FILES["mapmaker"]
    with pytest.warns(qp.QtlpplWarning, match="formula"):
        assert_same(read(files["a"] + "*ly=log(y)\n", files["b"].replace(" c", " *c")), CROSS)


def test_names_that_mapmaker_shortened_or_rewrote_are_matched(read):
    names = ["Xgwm261a1", "Xgwm261a2", "RM-12", "m4", "m5", "m6", "m7"]
    raw = FILES["mapmaker"]["a"]
    for old, new in zip(CROSS.markers.index, names, strict=True):
        raw = raw.replace(old, new)
    stored = "".join(f"*{name[:8].replace('-', '_')} 0 0.01\n" for name in names)
    chromosome = "*c1 7 -1 0 0 -9\n1 0 2 3 4 5 6\n" + "0.1 " * 6 + "\n" + "0 " * 6
    maps = f"1 mapmaker map data\n*OrderInfo: 0\n{stored}*Classes:\n*Chromosomes: 1\n{chromosome}\n*Assignments"
    assert read(raw, maps).markers.index.tolist() == [names[1], names[0], *names[2:]]


def icimapping(spacing, population=4):
    position = LINES.markers["position"]
    places = position.groupby(LINES.markers["chromosome"]).diff().fillna(0) if spacing == 1 else position
    return {
        "GeneralInfo": [[value, "a remark"] for value in (1, population, 1, spacing, 2, 2, 24, 1)],
        "Chromosome": [["1", 4], ["2", 3]],
        "LinkageMap": LINES.markers.assign(position=places / 100).reset_index().to_numpy().tolist(),
        "Genotype": [[*row] for row in zip(LINES.markers.index, *letters(LINES, ["-1", "0", "", "2"]), strict=True)],
        "Phenotype": [["y", *LINES.phenotypes["y"].fillna(-100)]],
    }


@pytest.mark.parametrize("spacing", [1, 2])
def test_icimapping_as_a_workbook_and_as_text(read, spacing):
    sheets = {title: [[*map(str, row)] for row in rows] for title, rows in icimapping(spacing).items()}
    text = "!General Information\n" + "".join(joined(rows, " ") for rows in sheets.values()).replace("a remark", "!so")
    for cross in (read(workbook(sheets)), read(workbook(sheets, old=True)), read(text)):
        assert_same(cross, LINES)
        assert (cross.map_function, cross.alleles) == ("kosambi", ("P2", "P1"))
    with pytest.raises(qp.InputError, match=r"not F3.*cross_type="):
        read(text.replace("4 !so", "8 !so", 1))


def test_genenetwork(read):
    heading = ["Chr", "Locus", "Mb", "cM", *LINES.phenotypes.index]
    calls = turned(letters(LINES, "?D.B"))
    rows = [
        [m.chromosome, m.Index, 2.5 * m.position, m.position, *c]
        for m, c in zip(LINES.markers.itertuples(), calls, strict=True)
    ]
    text = "#a comment\n@type:riset\n@mat:D\n@pat:B\n@unk:?\n" + joined([heading, *rows], "\t")
    cross = read(text, plain_tables(LINES)[2], cross_type="riself")
    assert_same(cross, replace(LINES, markers=LINES.markers.assign(mbp=2.5 * LINES.markers["position"])))
    assert cross.alleles == ("D", "B")
    with pytest.raises(qp.InputError, match="cross_type='risib' for mice"):
        read(text)


def from_r(name, **arguments):
    """One F2 that R/qtl's sim.cross made, in several forms, saved beside a function, a call and an environment."""
    return qp.read_cross(Path(__file__).with_name("workspace.RData"), select=name, **arguments)


def test_r_objects():
    plain = from_r("plain")
    assert_same(from_r("remapped"), plain)
    assert_same(from_r("scheme"), plain.subset(chromosomes=[1, 2]))
    for name in ("worded", "roman"):
        np.testing.assert_array_equal(from_r(name).genotype_probabilities(0), plain.genotype_probabilities(0))
    assert (from_r("worded").alleles, from_r("roman").x_names) == (("S", "B"), ["XIX"])
    with pytest.raises(qp.InputError, match=r"not BC0F5.*cross_type="):
        from_r("later")
    with pytest.warns(qp.QtlpplWarning, match="not listed, '7'"):
        stray = from_r("stray", na_values=-999)
    assert (stray.calls[0, 0], stray.phenotypes["phenotype"].count()) == (0, 19)


def test_excels_dates_are_text_and_formulas_need_their_values(read):
    rows, old, new = rqtl_rows(CROSS.with_phenotypes(born=0)), xlwt.Workbook(), openpyxl.Workbook()
    sheet, files = old.add_sheet("a"), [io.BytesIO(), io.BytesIO()]
    for r, row in enumerate(rows):
        new.active.append([row[0], "=A4*2" if r > 2 else row[1], *row[2:]])
        for c, cell in enumerate(row):
            is_date = c == 1 and r > 2
            sheet.write(r, c, date(2020, 1, r) if is_date else cell, xlwt.easyxf(num_format_str="D-MMM-YY"))
    old.save(files[0]), new.save(files[1])
    assert read(files[0].getvalue()).phenotypes["born"].iloc[0] == "2020-01-03"
    with pytest.warns(qp.QtlpplWarning, match="24 formulas without a stored value.*B4"):
        assert pd.isna(read(files[1].getvalue()).phenotypes["born"]).all()


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"BCF\x02\x02", "a BCF"),
        ("population_type DH\n", "MSTmap"),
        ("data type f2 backcross\n10 2 0 0 1\n", "onemap"),
        (b"\x6c\x1b\x10\x00\xff", "PLINK 2"),
        (zipped({"content.xml": "<a/>"}), "OpenDocument"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 15 else "",
)
def test_a_format_that_is_not_read_is_named(read, content, name):
    with pytest.raises(qp.InputError, match=f"is .*{name}.*does not read\\. ."):
        read(content)
