import gzip
import io
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

import qtlppl as qp
from qtlppl.io import archive, source
from tests.io.samples import as_files, assert_same, joined, plain_tables, rqtl_rows, small_cross, turned, write

CROSS = small_cross()
FILES = as_files(CROSS)


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as bundle:
        for name, content in files.items():
            bundle.writestr(name, content)
    return buffer.getvalue()


def typed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


def workbook(sheets, old=False):
    buffer, book = io.BytesIO(), xlwt.Workbook() if old else openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title) if old else book.create_sheet(title)
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                sheet.write(r + 1, c + 1, typed(cell)) if old else sheet.cell(r + 2, c + 2, typed(cell))
    book.save(buffer)
    return buffer.getvalue()


QTL2 = {name.replace("control", "c.yaml"): text for name, text in FILES["qtl2 yaml"].items()}
BINARY = {
    "zip": {"a": zipped({f"in/{name}": text for name, text in QTL2.items()} | {"__MACOSX/._c.yaml": "x"})},
    "zip of tables": {"a": zipped(FILES["csvs"])},
    "gzip": {"a": gzip.compress(FILES["csv"]["a"].encode())},
    "xlsx": {"a": workbook({"Notes": [["Measured in May"]], "data": [["My cross"], [], *rqtl_rows(CROSS)]})},
    "xlsx turned": {"a": workbook({"data": turned(rqtl_rows(CROSS))})},
    "xlsx in sheets": {"a": workbook(dict(zip("gmp", plain_tables(CROSS), strict=True)))},
    "xls": {"a": workbook({"data": rqtl_rows(CROSS)}, old=True)},
}
ALL = FILES | BINARY


@pytest.mark.parametrize("name", ALL)
def test_every_format_is_recognised_from_its_content(tmp_path, name):
    paths = write(ALL[name], tmp_path)
    assert_same(qp.read_cross(*paths), CROSS)
    assert_same(qp.read_cross(*paths[::-1]), CROSS)


@pytest.mark.parametrize("name", FILES)
def test_every_text_format_may_come_from_windows(tmp_path, name):
    files = {path: text.replace("\n", "\r\n").encode("utf-16") for path, text in FILES[name].items()}
    assert_same(qp.read_cross(*write(files, tmp_path)), CROSS)


@pytest.mark.parametrize("name", ALL)
def test_truncated_and_damaged_files_raise_our_own_error(tmp_path, name):
    rng, refused = np.random.default_rng(1), 0
    for trial in range(90):
        files = {path: text.encode() if isinstance(text, str) else text for path, text in ALL[name].items()}
        victim = rng.choice(list(files))
        data, at = files[victim], rng.integers(len(files[victim]))
        junk = rng.choice([b"", b"\n", b",", b'"', b"-", b" 7", b"\xff", b"*", b"#"])
        files[victim] = [data[:at], data[:at] + junk + data[at + rng.integers(1, 30) :], data[at:]][trial % 3]
        try:
            qp.read_cross(*write(files, tmp_path))
        except qp.InputError:
            refused += 1
    assert refused > 30


def test_dataframes_keep_their_types():
    phenotypes = CROSS.phenotypes.assign(pen=pd.Categorical([3, 1] * 12))
    with warnings.catch_warnings():
        warnings.simplefilter("error", qp.QtlpplWarning)
        found = qp.read_cross(CROSS.genotypes, CROSS.markers, phenotypes.iloc[::-1])
        dosages = pd.DataFrame(np.where(CROSS.calls, CROSS.calls - 1, np.nan), columns=CROSS.markers.index)
        in_order = qp.read_cross(dosages, CROSS.markers.reset_index(), CROSS.phenotypes.reset_index(drop=True))
    assert_same(found, CROSS.with_phenotypes(pen=phenotypes["pen"]))
    assert isinstance(found.phenotypes["pen"].dtype, pd.CategoricalDtype)
    assert_same(in_order, CROSS)


def test_qtl2_with_x_transposed_files_and_a_file_for_each_chromosome(tmp_path):
    cross = small_cross(chromosomes={"1": 30, "X": 20})
    genotypes, markers, phenotypes = plain_tables(cross)
    files = {
        "control": "crosstype: f2\ngeno: [g1.csv, g2.csv]\ngeno_transposed: true\ngmap: m.csv\n"
        "covar: p.csv\nx_chr: 20\n"
        "genotypes: {A: 1, H: 2, B: 3}\nsex: {covar: sex, 1: female, 0: male}\ncross_info: {covar: pgm, f: 0, r: 1}\n",
        "g1.csv": joined(turned(genotypes)[:5]),
        "g2.csv": joined([row[:1] + row[:0:-1] for row in turned(genotypes)[:1] + turned(genotypes)[5:]]),
        "m.csv": joined(markers).replace(",X,", ",20,"),
        "p.csv": joined(
            [phenotypes[0]] + [[i, y, int(sex == "female"), "fr"[int(pgm)]] for i, y, sex, pgm in phenotypes[1:]]
        ),
    }
    assert_same(qp.read_cross(*write(files, tmp_path)), cross)


def test_a_kosambi_file_says_so(tmp_path):
    assert (
        qp.read_cross(*write({"a": FILES["mcd"]["a"].replace("-function 1", "-function 2")}, tmp_path)).map_function
        == "kosambi"
    )


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("qtl2 json", '"f2"', '"do"', "'do' needs the founders' genotypes"),
        ("qtl2 json", '"f2"', '"dof1"', "multi-parent"),
        ("qtl2 json", '"f2"', '"4way"', "four-way"),
        ("qtl2 json", '"pheno.csv"', '"lost.csv"', "lost.csv"),
        ("qtl2 yaml", "f2", "!!python/object/apply:os.getcwd []", "'crosstype' is missing, or is not a word"),
        ("mapmaker", "f2 intercross", "f3 self", "not 'f3 self'"),
        ("mcd", "SF2", "SF3", "not SF3"),
        ("mcd", "-function 1", "-function 4", "map_function="),
    ],
)
def test_what_cannot_be_mapped_is_refused_by_name(tmp_path, name, old, new, cause):
    with pytest.raises(qp.InputError, match=cause):
        qp.read_cross(*write({path: text.replace(old, new) for path, text in FILES[name].items()}, tmp_path))


@pytest.mark.parametrize("name", ["mapmaker", "cartographer", "csvs", "three tables"])
def test_half_of_a_pair_asks_for_the_rest(tmp_path, name):
    with pytest.raises(qp.InputError, match="path"):
        qp.read_cross(write(FILES[name], tmp_path)[0])


@pytest.mark.parametrize(
    "files",
    [
        QTL2 | {"../evil.csv": ""},
        QTL2 | {"/tmp/evil.csv": ""},
        QTL2 | {"C:\\evil.csv": ""},
        QTL2 | {"c.yaml": QTL2["c.yaml"].replace("pheno.csv", "../pheno.csv")},
    ],
)
def test_an_archive_that_names_a_path_outside_itself_is_refused(tmp_path, files):
    (tmp_path / "pheno.csv").write_text(QTL2["pheno.csv"])
    with pytest.raises(qp.InputError, match="outside itself"):
        qp.read_cross(*write({"a": zipped(files)}, tmp_path))


@pytest.mark.parametrize(
    "packed", [zipped(QTL2 | {"big": "0" * 200_000}), gzip.compress(b"0" * 200_000)], ids=["zip", "gzip"]
)
def test_what_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, packed):
    monkeypatch.setattr(archive, "MOST_BYTES", 100_000)
    monkeypatch.setattr(source, "MOST_BYTES", 100_000)
    with pytest.raises(qp.InputError, match="more than the limit"):
        qp.read_cross(*write({"a": packed}, tmp_path))


def test_two_crosses_in_one_file_are_chosen_between_with_select(tmp_path):
    (path,) = write({"a": workbook({"first": rqtl_rows(small_cross("bc")), "second": rqtl_rows(CROSS)})}, tmp_path)
    with pytest.raises(qp.InputError, match="select="):
        qp.read_cross(path)
    assert_same(qp.read_cross(path, select="second"), CROSS)
