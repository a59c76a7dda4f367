"""The same checks hold in every format, and a result that cannot be right is questioned."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import qtlppl as qp
from qtlppl.io import read as reading
from tests.io.samples import (
    as_files,
    assert_has_its_estimated_map,
    assert_same,
    joined,
    plain_tables,
    rqtl_rows,
    small_cross,
    turned,
)
from tests.io.test_format_rules import qtl2

pytestmark = pytest.mark.usefixtures("strict")
CROSS = small_cross()
GENOTYPES, MAP, PHENOTYPES = plain_tables(CROSS)
LARGE = qp.simulate_cross("f2", 100, chromosomes=[70] * 6, spacing=7, random_seed=1)


def with_map(cross, **columns):
    return qp.Cross(cross.cross_type, cross.calls, cross.markers.assign(**columns), cross.phenotypes)


def with_trait(values):
    return qp.Cross("f2", CROSS.calls, CROSS.markers, CROSS.phenotypes.assign(y=values))


@pytest.mark.parametrize("name", [name for name in as_files(CROSS) if "mcd" not in name])  # which declares Morgans
def test_base_pairs_get_an_estimated_map_in_every_format(read, name):
    found = read(as_files(with_map(CROSS, position=CROSS.markers["position"] * 2e6))[name])
    np.testing.assert_allclose(found.markers["mbp"], CROSS.markers["position"] * 2)
    assert_has_its_estimated_map(found, CROSS)


@pytest.mark.parametrize("name", as_files(CROSS))
def test_a_sentinel_is_questioned_in_every_format(read, name):
    files = as_files(with_trait(CROSS.phenotypes["y"].fillna(-99)))[name]
    with pytest.warns(qp.QtlpplWarning, match=r"-99 lies far outside .* na_values=\[-99\]"):
        read(files)
    assert_same(read(files, na_values=-99), CROSS)


@pytest.mark.parametrize("values", [np.arange(24) * 10 - 100, np.arange(24) % 3 - 1, np.arange(24) * 111])
def test_a_value_among_its_like_is_no_sentinel(read, values):
    assert read(rqtl_rows(with_trait(values))).phenotypes["y"].count() == 24


@settings(derandomize=True, max_examples=60, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.tuples(
        st.sampled_from(["marker", "Locus", "SNP_ID", "Marker name"]),
        st.sampled_from(["chr", "LG", "Linkage group", "#CHROM"]),
        st.sampled_from(["pos", "Position (cM)", "cM", "genetic_pos", "dist"]),
        st.sampled_from(["Mb", "pos (Mbp)", "bp", "Physical position"]),
    ),
    st.sampled_from([3, 4]).flatmap(lambda width: st.permutations(range(width))),
    st.sampled_from(["tables", "qtl2", "mapmaker", "beside the genotypes"]),
    st.booleans(),
)
def test_a_maps_columns_come_in_any_order_under_any_usual_heading(read, headings, order, kind, numbered):
    rows = [[*headings], *([*row, 3.5 * row[2] + 1] for row in MAP[1:])]
    rows = [[str(k or "")] * numbered + [row[column] for column in order] for k, row in enumerate(rows)]
    if kind == "beside the genotypes":
        found = read([row + calls[1:] for row, calls in zip(rows, turned(GENOTYPES), strict=True)], PHENOTYPES)
    elif kind == "qtl2":
        found = read(qtl2() | {"gmap": rows})
    else:
        found = read(rows, GENOTYPES, PHENOTYPES) if kind == "tables" else read(as_files(CROSS)["mapmaker"]["a"], rows)
    assert ("mbp" in found.markers) == (len(order) == 4)
    if len(order) == 4:
        unit = {"bp": 1e-6}.get(headings[3], 1)
        np.testing.assert_allclose(found.markers["mbp"], unit * (3.5 * CROSS.markers["position"] + 1))
    assert_same(replace(found, markers=found.markers[["chromosome", "position"]]), CROSS)


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (0, 2, 1), (2, 1, 0), (1, 0, 2, 3)])
def test_a_map_without_headings_loses_no_row(read, order):
    rows = [[[*row, int(1e6 * row[2])][column] for column in order] for row in MAP[1:]]
    assert_same(read(GENOTYPES, rows, PHENOTYPES), CROSS)
    assert_same(read(qtl2() | {"gmap": rows}), CROSS)


def test_headings_give_the_unit_or_are_named(read):
    for files in ({"g": GENOTYPES, "gmap": MAP}, qtl2()):
        found = read(files | {"gmap": [["marker", "chr", "pos (Mbp)"], *MAP[1:]]})
        np.testing.assert_allclose(found.markers["mbp"], CROSS.markers["position"])
        assert_has_its_estimated_map(found, CROSS)
    morgans = [["marker", "chr", "pos (M)"], *([*row[:2], row[2] / 100] for row in MAP[1:])]
    assert_same(read(GENOTYPES, morgans, PHENOTYPES), CROSS)
    with pytest.raises(qp.InputError, match=r"1\.csv seems to be the map.*'Lage'"):
        read(GENOTYPES, [["marker", "chr", "Lage"], *MAP[1:]], PHENOTYPES)


def test_numbers_over_the_genotypes_are_ids_whatever_heads_the_markers(read):
    rows = [
        row + calls[:0:-1] for row, calls in zip([["Clone", "chr", "pos"], *MAP[1:]], turned(GENOTYPES), strict=True)
    ]
    assert_same(read(rows, PHENOTYPES).subset(range(1, 25)), CROSS)


def test_row_numbers_are_not_qtl2s_ids(read):
    def as_r_writes(rows):
        return [["", *rows[0]], *([k, f"m{row[0]}", *row[1:]] for k, row in enumerate(rows[1:], 1))]

    found = read(qtl2() | {"geno": as_r_writes(GENOTYPES), "pheno": as_r_writes([PHENOTYPES[0], *PHENOTYPES[:0:-1]])})
    np.testing.assert_array_equal(found.phenotypes["y"], CROSS.phenotypes["y"])


def test_ids_without_a_heading_are_not_dropped_for_a_trait_of_whole_numbers(read):
    cross = with_trait(np.random.default_rng(1).permutation(24) + 1)
    genotypes, markers, phenotypes = plain_tables(cross)
    phenotypes = [["", "y"], *phenotypes[1:]]
    assert_same(read(genotypes, markers, phenotypes), cross)
    assert_same(read(qtl2(cross) | {"pheno": phenotypes}), cross)


@pytest.mark.parametrize("heading", [["id", "distance", "group"], ["id", "2019", "2020"]])
def test_phenotypes_that_look_like_a_map_yield_to_the_real_one(read, heading):
    found = read(GENOTYPES, [heading, *([f"{k}", k + 0.5, k % 2] for k in range(1, 25))], MAP)
    assert (found.calls.shape, list(found.phenotypes)) == (CROSS.calls.shape, heading[1:])


def test_a_maps_further_columns_do_not_mislead(read):
    heading = ["Bin", "marker", "chr", "Position", "Distance (cM)", "ref", "alt", "strand", "type"]
    rows = [[k // 2, *row, 12, "AC"[k % 2], "GT"[k % 2], "+", "SNP"] for k, row in enumerate(MAP[1:])]
    assert_same(read(GENOTYPES, [heading, *rows], PHENOTYPES), CROSS)


def test_markers_that_r_renamed_are_matched(read):
    dashed = [MAP[0], *([f"{row[0][1]}-{row[0][2:]}", *row[1:]] for row in MAP[1:])]
    dotted = [["id", *(f"X{name[1]}.{name[2:]}" for name in CROSS.markers.index)], *GENOTYPES[1:]]
    np.testing.assert_array_equal(read(dotted, dashed).calls, CROSS.calls)


@pytest.mark.parametrize("kind", ["by ID", "in order", "qtl2"])
def test_phenotypes_without_a_heading_lose_no_row(read, kind):
    with pytest.warns(qp.QtlpplWarning, match="no heading|no IDs"):
        found = (
            read(qtl2() | {"pheno": PHENOTYPES[1:]})
            if kind == "qtl2"
            else read(GENOTYPES, MAP, [row[kind == "in order" :] for row in PHENOTYPES[1:]])
        )
    np.testing.assert_array_equal(found.phenotypes["trait1"], CROSS.phenotypes["y"])


def test_a_comment_may_have_as_many_commas_as_the_table(read):
    cross = CROSS.with_phenotypes(a=1.5, b=2.5, c=3.5)
    assert_same(read(GENOTYPES, MAP, "# at 2, 4, 6, 8, 10 weeks\n" + joined(plain_tables(cross)[2])), cross)


def test_a_further_row_of_the_map_is_no_individual(read):
    rows = rqtl_rows(CROSS)
    with pytest.warns(qp.QtlpplWarning, match="skipped row 4"):
        assert_same(read([*rows[:3], ["", *range(1000, 8000, 1000)], *rows[3:]]), CROSS)


def test_as_many_chromosomes_as_markers(read):
    rows = rqtl_rows(LARGE)
    with pytest.raises(qp.InputError, match=r"66 chromosomes .* for 66 markers"):
        read([rows[0][:2] + rows[1][2:], rows[1][:2] + rows[0][2:], *rows[2:]])


def test_intervals_and_dummy_positions(read):
    gaps = np.random.default_rng(1).uniform(5, 15, 66)
    with pytest.raises(qp.InputError, match="look like intervals"):
        read(rqtl_rows(with_map(LARGE, position=gaps)))
    assert_has_its_estimated_map(read(rqtl_rows(with_map(LARGE, position=0.0))), LARGE)
    with pytest.warns(qp.QtlpplWarning, match="only count the markers"):
        read(rqtl_rows(with_map(LARGE, position=np.tile(np.arange(1.0, 12), 6))))
    order = [0, 1, *np.random.default_rng(1).permutation(66) + 2]
    assert_same(read([[row[k] for k in order] for row in rqtl_rows(LARGE)]), LARGE)


def test_parents_are_found_by_their_calls_or_on_a_short_map_by_their_names(read):
    calls = LARGE.calls.copy()
    calls[[4, 9, 20]] = [[1], [2], [3]]
    with pytest.warns(qp.QtlpplWarning, match="^5, 10, 21 look like the parents"):
        read(rqtl_rows(qp.Cross("f2", calls, LARGE.markers, LARGE.phenotypes)))
    with pytest.warns(qp.QtlpplWarning, match="^P1, P2 look like the parents"):
        read([*GENOTYPES, ["P1", *"A" * 7], ["P2", *"B" * 7], ["99", *"H" * 7]], MAP)


def test_calls_that_follow_snp_alleles_and_not_parents(read):
    calls = np.where(np.arange(66) % 3, LARGE.calls, 4 - LARGE.calls)
    with pytest.warns(qp.QtlpplWarning, match="opposite calls"):
        read(rqtl_rows(qp.Cross("f2", calls, LARGE.markers, LARGE.phenotypes)))


def test_both_decimal_marks(read):
    text = joined(rqtl_rows(with_trait(np.arange(24) + 0.5)), ";")
    with pytest.warns(qp.QtlpplWarning, match="both decimal marks"):
        assert read(text.replace("\n3.5", "\n3,5")).phenotypes["y"].iloc[3] == 3.5
    with pytest.warns(qp.QtlpplWarning, match="'3.125' is read as 3125"):
        read(text.replace(".", ",").replace("\n3,5", "\n3.125"))


def test_the_message_names_the_cause(read):
    rows, rng = rqtl_rows(CROSS), np.random.default_rng(1)
    with pytest.raises(qp.InputError, match=r"row 9, column 1: this row holds numbers .* it is a trait"):
        read([*turned(rows), ["", "trait1", "height", *np.arange(24) + 0.5]])
    with pytest.raises(qp.InputError, match="genotype probabilities"):
        read([*rows[:3], *([row[0], *rng.random(7).round(2)] for row in rows[3:])])
    assert_has_its_estimated_map(read([rows[0], ["NA", *rows[1][1:]], *rows[3:]]), CROSS)
    sexed = qp.simulate_cross("f2", 60, chromosomes={"1": 30, "X": 30}, random_seed=1)
    with pytest.warns(qp.QtlpplWarning, match="first parent is S, and not B"):
        read(rqtl_rows(sexed, ["-", "SS", "SB", "BB"]))
    assert_same(read(rqtl_rows(sexed, ["-", "SS", "SB", "BB"]), genotypes=["SS", "SB", "BB"]), sexed)


def test_no_input_ends_in_a_memory_error(read, monkeypatch):
    endless = read(rqtl_rows(with_map(LARGE, position=LARGE.markers["position"] * 2e7)), map_units="cM")
    for use in (qp.multiple_qtl, qp.interval_mapping, lambda cross, _: cross.genotype_probabilities()):
        with pytest.raises(qp.InputError, match="base pairs"):
            use(endless, "y")
    monkeypatch.setattr("os.sysconf", lambda _: 100, raising=False)
    with pytest.raises(qp.InputError, match=r"need .* GB"):
        qp.multiple_qtl(LARGE, "y")
    monkeypatch.setattr(reading, "assemble", lambda *_: bytes(2**60))
    with pytest.raises(qp.InputError, match="too large for this computer's memory"):
        read(rqtl_rows(CROSS))
