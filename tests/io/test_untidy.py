"""An ordinary untidy file gives the same cross as a clean one; an ambiguous one says what settles it."""

import re

import numpy as np
import pytest

import qtlppl as qp
from tests.io.samples import assert_has_its_estimated_map, assert_same, joined, plain_tables, rqtl_rows, small_cross

CROSS = small_cross().with_phenotypes(année=["é", "ü"] * 12)
ROWS = rqtl_rows(CROSS)
TEXT = joined(ROWS)


def edited(row, column, word, rows=ROWS):
    """Rows and columns count from 1, as in messages."""
    rows = [list(cells) for cells in rows]
    rows[row - 1][column - 1] = word
    return rows


SAME = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16 without a mark": TEXT.encode("utf-16-be"),
    "windows-1252": TEXT.encode("cp1252"),
    "old Mac line ends": TEXT.replace("\n", "\r"),
    "no last line end": TEXT.strip(),
    "tabs": joined(ROWS, "\t"),
    "decimal commas": joined(ROWS, ";").replace(".", ","),
    "quoted decimal commas": joined([[f'"{cell.replace(".", ",")}"' for cell in row] for row in ROWS]),
    "sep line": "sep=;\n" + joined(ROWS, ";"),
    "padding": joined([[f" {cell}\u00a0" for cell in row] for row in ROWS]),
    "letter case": re.sub(r"\b[AH]\b(?=,B)", lambda found: found[0].lower(), TEXT),
    "title and comments": 'Cross 7, spring\n# a 5" pot, or two\n\n' + TEXT + "# the end\n",
    "title padded by a spreadsheet": "Cross 7" + "," * 8 + "\n" + TEXT,
    "empty rows and columns": joined([["", *row[:3], "", *row[3:], ""] for row in [*ROWS[:6], [""] * 9, *ROWS[6:]]]),
    "a row of units": [ROWS[0], ["g", *[""] * 8], *ROWS[1:]],
    "a row of totals": [*ROWS, ["Total", "24", *[""] * 7]],
    "labelled map rows": edited(2, 1, "chr", edited(3, 1, "cM")),
    "NA under the phenotypes": [[cell or "NA" for cell in row] for row in ROWS],
    "row numbers from R": [[str(k or ""), *row] for k, row in enumerate(ROWS)],
    "markers out of order and apart": [[row[k] for k in (0, 1, 7, 4, 2, 6, 5, 8, 3)] for row in ROWS],
    "phenotypes last": [row[2:] + row[:2] for row in ROWS],
    "typographic minus": re.sub(r"-(?=\d)", "−", TEXT),
    **{
        f"missing as {w!r}": [[w if c == "-" else c for c in row] for row in ROWS]
        for w in ("", "NA", "n/a", ".", "NaN", "#N/A", "?")
    },
    **{
        f"codes {codes}": rqtl_rows(CROSS, codes.split())
        for codes in (
            "- 0 1 2",
            "0 1 2 3",
            "NA -1 0 1",
            "-9 0.0 1.0 2.0",
            "- AA Aa aa",
            "- C/C T/C T/T",
            "- B H C",
            "U a h b",
        )
    },
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_cross(read, name):
    assert_same(read(SAME[name]), CROSS)


@pytest.mark.parametrize(
    ("cross_type", "codes", "arguments"),
    [
        ("bc", "- A H", {}),
        ("bc", "- BB BA", {}),
        ("bc", "- B H", {}),
        ("bc", "- A B", {"cross_type": "bc"}),
        ("bc", "-1 0 1", {"cross_type": "bc"}),
        ("bc", "0 1 2", {"cross_type": "bc"}),
        ("bc", "- y x", {"cross_type": "bc", "genotypes": ["y", "x"]}),
        ("dh", "- A . H", {"cross_type": "dh"}),
        ("riself", "- 0 . 2", {"cross_type": "riself"}),
        ("risib", "- D . B", {"cross_type": "risib", "genotypes": ["D", "B"]}),
        ("f2", "- 7 5 3", {"genotypes": [7, 5, 3]}),
    ],
)
def test_codes_and_the_one_argument_that_they_need(read, cross_type, codes, arguments):
    cross = small_cross(cross_type, missing_rate=0.2)
    assert_same(read(rqtl_rows(cross, codes.split()), **arguments), cross)
    if arguments and "H" not in codes:  # lines stored as a backcross cannot be told from one
        with pytest.raises(qp.InputError, match=r"cross_type=|genotypes="):
            read(rqtl_rows(cross, codes.split()))


def scaled(factor):
    return [*ROWS[:2], [cell and str(float(cell) * factor) for cell in ROWS[2]], *ROWS[3:]]


def four_codes(codes):
    rng = np.random.default_rng(1)
    return [*ROWS[:3], *([*row[:2], *rng.choice(codes.split(), 7)] for row in ROWS[3:])]


@pytest.mark.parametrize(
    ("content", "message", "remedy"),
    [
        (edited(9, 5, "failed"), r"0\.csv, row 9, column 5: 'failed' .*na_values=", {"na_values": "failed"}),
        (edited(3, 4, "12?"), r"row 3, column 4: the position of 'c1m2'", {"na_values": ["12?"]}),
        (edited(2, 4, ""), r"row 2, column 4: the marker 'c1m2' has a position but no chromosome", None),
        (edited(2, 4, "", edited(3, 4, "")), r"row 2, column 4: 'c1m2' holds genotypes", None),
        (edited(1, 4, ""), r"row 1, column 4: this marker has no name", None),
        (scaled(0.01), "looks like Morgans.*map_units=", {"map_units": "M"}),
        (scaled(200), "too long for cM.*map_units=", {"map_units": 5e-3}),
        (joined(edited(5, 1, "1,234"), "\t"), r"row 5, column 1: '1,234' .*decimal=", None),
        ([*ROWS[:6], ROWS[6][1:], *ROWS[7:]], "row 7: it has 8 cells", None),
        ([*ROWS[:6], ["x", *ROWS[6]], *ROWS[7:]], "row 7: it has 10 cells", None),
        (TEXT[:-6], "row 27: .*cut off", None),
        (four_codes("1 2 3 4"), "four-way", None),
        (four_codes("A B C D E F G H"), "multi-parent", None),
        (four_codes("AA AG GG CC CT TT"), "more than two alleles", None),
        ("", "empty", None),
        ("y,x\n1,2\n", "not a cross", None),
    ],
)
def test_an_ambiguous_file_says_where_and_what_settles_it(read, content, message, remedy):
    if "1,234" in content:
        content = re.sub(r"\.\d+", "", content)  # no other number shows the decimal mark
    with pytest.raises(qp.InputError, match=message):
        read(content)
    if remedy:
        found = read(content, **remedy).markers["position"]
        np.testing.assert_allclose(found, CROSS.markers["position"][found.index])


def test_thousands_marks_are_settled_by_the_other_numbers(read):
    assert read(joined(edited(5, 1, "1,234"), "\t")).phenotypes["y"].iloc[1] == 1234
    assert read(joined(edited(5, 1, "1_234"), ";").replace(".", ",").replace("_", ".")).phenotypes["y"].iloc[1] == 1234


def test_a_stray_word_among_numbers_is_kept_and_pointed_at(read):
    with pytest.warns(qp.QtlpplWarning, match=r"row 5, column 1: 'y' holds numbers and 'dead'.*na_values=\['dead'\]"):
        assert read(edited(5, 1, "dead")).phenotypes["y"].iloc[1] == "dead"
    assert read(edited(5, 1, "dead"), na_values="dead").phenotypes["y"].count() == 22


def test_a_code_page_is_guessed_aloud_and_can_be_named(read):
    data = TEXT.replace("année", "вес").replace("é", "а").replace("ü", "б").encode("cp1251")
    with pytest.warns(qp.QtlpplWarning, match="encoding="):
        read(data)
    assert list(read(data, encoding="cp1251").phenotypes) == ["y", "вес"]


def test_odd_maps(read):
    rows = [
        ["y", "z", "7", "7", "010", "3.5", "a", "b", "c"],
        ["", "", *"1111", "10", "2", "2"],
        ["", "", 0, 9, 9, 30, 5, 0, 20],
        *ROWS[3:],
    ]
    with pytest.warns(qp.QtlpplWarning, match="renamed '7' to '7.1'"):
        cross = read(rows)
    assert list(cross.markers.index) == ["7", "7.1", "010", "3.5", "b", "c", "a"]
    assert np.isfinite(cross.genotype_probabilities()).all()
    assert qp.multiple_qtl(cross, "y").coords["chromosome"] == ("1", "2", "10")


def test_heterozygous_calls_in_inbred_lines_become_missing(read):
    cross = small_cross("riself", missing_rate=0)
    with pytest.warns(qp.QtlpplWarning, match="row 6, column 3: 1 heterozygous call"):
        found = read(edited(6, 3, "H", rqtl_rows(cross)), cross_type="riself")
    assert np.argwhere(found.calls != cross.calls).tolist() == [[2, 1]]
    with pytest.raises(qp.InputError, match="heterozygous calls"):
        read(TEXT, cross_type="riself")


def test_a_monomorphic_marker_is_kept_and_warned_of(read):
    rows = [*ROWS[:3], *([*row[:4], "A", "-", *row[6:]] for row in ROWS[3:] * 2)]
    with pytest.warns(qp.QtlpplWarning, match="same at 1 marker.*: c1m3"):
        assert len(read(rows).markers) == 7


def test_files_are_matched_by_id_and_the_rest_reported(read):
    genotypes, markers, phenotypes = plain_tables(CROSS)
    shuffled = [phenotypes[0], ["99", "5", "x"], *([row[0].zfill(3), *row[1:]] for row in phenotypes[:1:-1])]
    with pytest.warns(qp.QtlpplWarning) as caught:
        found = read(genotypes, markers, shuffled)
    assert [str(warning.message).split(": ")[-1] for warning in caught] == ["99.", "1."]
    assert_same(found.subset(range(2, 25)), CROSS.subset(range(2, 25)))
    assert np.isnan(found.phenotypes["y"]["1"])
    assert (found.phenotypes["y"]["99"], found.calls[-1].any()) == (5, False)


def test_repeated_ids(read):
    genotypes, markers, phenotypes = plain_tables(CROSS)
    with pytest.raises(qp.InputError, match=r"2\.csv, row 9, column 1: the ID '2' is repeated \(first at row 3"):
        read(genotypes, markers, edited(9, 1, "2", phenotypes))
    rows = [[name, *row] for name, row in zip(["ID", "", "", *"aab", *map(str, range(21))], ROWS, strict=True)]
    with pytest.warns(qp.QtlpplWarning, match="a repeated ID"):
        assert list(read(rows).phenotypes.index[:3]) == ["a", "a.1", "b"]


def test_a_row_whose_id_starts_with_a_hash_is_data(read):
    rows = [[name, *row] for name, row in zip(["id", "", "", *(f"#{k}" for k in range(24))], ROWS, strict=True)]
    assert len(read(rows).phenotypes) == 24


@pytest.mark.parametrize(("heading", "prefix"), [("id", "m"), ("Mouse", "m"), ("Tag", "10")])
def test_row_numbers_from_r_are_not_taken_for_ids(read, heading, prefix):
    genotypes, markers, phenotypes = plain_tables(CROSS)

    def as_r_writes(rows):
        return [["", heading, *rows[0][1:]], *([k, prefix + row[0], *row[1:]] for k, row in enumerate(rows[1:], 1))]

    found = read(as_r_writes(genotypes), markers, as_r_writes([phenotypes[0], *phenotypes[:0:-1]]))
    assert list(found.phenotypes) == list(CROSS.phenotypes)
    np.testing.assert_array_equal(found.phenotypes["y"], CROSS.phenotypes["y"])


def test_phenotypes_do_not_pass_for_a_turned_cross(read):
    cross = small_cross().with_phenotypes(sex=["f", "m"] * 12, weight=np.arange(24) + 0.5, pen=[1, 2, 3] * 8)
    cross = qp.Cross("f2", cross.calls, cross.markers, cross.phenotypes[["sex", "weight", "pen"]])
    assert_same(read(*plain_tables(cross)), cross)
    rows = rqtl_rows(qp.Cross("f2", cross.calls, cross.markers, cross.phenotypes[["weight", "sex", "pen"]]))
    assert_has_its_estimated_map(read([*rows[:2], *rows[3:]]), cross)


def test_a_number_for_missing_in_any_spelling(read):
    assert read(edited(5, 1, "-999.00"), na_values=-999).phenotypes["y"].count() == 22
    found = qp.read_cross(CROSS.genotypes, CROSS.markers, CROSS.phenotypes.fillna(-999.0), na_values=[-999])
    assert_same(found, CROSS)


def test_sorted_dataframes_without_ids_are_paired_by_their_row_labels():
    phenotypes = CROSS.phenotypes.reset_index(drop=True).sort_values("y")
    found = qp.read_cross(CROSS.genotypes.reset_index(drop=True), CROSS.markers, phenotypes)
    np.testing.assert_array_equal(found.phenotypes["y"], CROSS.phenotypes["y"])


def test_spellings_of_chromosomes(read):
    assert read(edited(2, 4, "Chr1")).chromosomes == ["1", "2"]
    with pytest.warns(qp.QtlpplWarning, match="no place on the map: c1m2"):
        read(edited(2, 4, "un"))
    text = joined(rqtl_rows(qp.simulate_cross("f2", 60, chromosomes={"1": 20, "X": 20}, random_seed=1)))
    assert "covariate" in qp.multiple_qtl(read(text.replace(",X", ",ch_X")), "y").coords
    with pytest.warns(qp.QtlpplWarning, match="never heterozygous on chromosome 20"):
        read(text.replace(",X", ",20"))


def test_a_physical_map_is_scaled_if_asked(read):
    genotypes, markers, phenotypes = plain_tables(CROSS)
    found = read(genotypes, edited(1, 3, "Mb", markers), phenotypes, map_units=2)
    np.testing.assert_allclose(found.markers[["mbp", "position"]], np.outer(CROSS.markers["position"], [1, 2]))
