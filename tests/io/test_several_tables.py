"""Tables must be paired by their IDs, and a refusal must blame the right one."""

import numpy as np
import pytest

import qtlppl as qp
from tests.io.samples import assert_same, letters, plain_tables, rqtl_rows, small_cross, turned

pytestmark = pytest.mark.usefixtures("strict")
CROSS = small_cross()
GENOTYPES, MARKERS, PHENOTYPES = plain_tables(CROSS)
NUMBERS = range(101, 125)
SCORES = [["id", *"pqr"], *([row[0], k % 4, k % 3, k % 5] for k, row in enumerate(GENOTYPES[1:]))]


def numbered(heading, ids=NUMBERS, gap=""):
    """R/qtl's genotypes, after a column of IDs."""
    width = CROSS.phenotypes.shape[1]
    return [[first, *row[width:]] for first, row in zip([heading, gap, gap, *ids], rqtl_rows(CROSS), strict=True)]


@pytest.mark.parametrize("heading", ["line", "RIL_ID", "Tier"])
@pytest.mark.parametrize("turn", [list, turned])
def test_numbered_individuals_are_matched_by_number_and_not_by_row(read, heading, turn):
    traits = [[heading, "y"], *([number, number + 0.5] for number in reversed(NUMBERS))]
    cross = read(turn(numbered(heading)), turn(traits))
    assert cross.phenotypes.to_dict() == {"y": {str(number): number + 0.5 for number in NUMBERS}}


def test_numbered_lines_are_ids_but_a_class_of_lines_is_a_phenotype(read):
    assert list(read(numbered("Line no.")).phenotypes.index) == list(map(str, NUMBERS))
    assert read(numbered("line", [1, 2] * 12)).phenotypes["line"].tolist() == [1, 2] * 12


def test_replicates_are_named_as_the_cause(read):
    plots = [["block", "Line", "y"], *([block, number, number / 8] for block in (1, 2) for number in NUMBERS)]
    with pytest.raises(qp.InputError, match=r"the ID '101' is repeated.*averaging"):
        read(numbered("line"), plots)


def test_ids_that_differ_are_both_shown(read):
    with pytest.raises(qp.InputError, match=r"its IDs \(101, .*\), but s101, "):
        read(numbered("id"), [["id", "y"], *([f"s{number}", number / 8] for number in NUMBERS)])


def test_a_row_above_the_heading(read):
    assert_same(read(GENOTYPES, [["Locus list", "Linkage map", ""], *MARKERS], PHENOTYPES), CROSS)
    with pytest.warns(qp.QtlpplWarning, match="skipped row 1, which stands above the heading"):
        assert_same(read(GENOTYPES, MARKERS, [["Plot", *["Field"] * CROSS.phenotypes.shape[1]], *PHENOTYPES]), CROSS)


@pytest.mark.parametrize("rows", [[["", "kg"]], [["chrom", ""], ["cM", ""]]])
def test_rows_under_the_heading_are_not_individuals(read, rows):
    traits = [row[:2] for row in PHENOTYPES]
    cross = read(GENOTYPES, MARKERS, [traits[0], *rows, *traits[1:]])
    np.testing.assert_array_equal(cross.phenotypes.iloc[:, 0], CROSS.phenotypes.iloc[:, 0])


def test_scores_do_not_pass_for_genotypes(read):
    np.testing.assert_array_equal(read(numbered("id", CROSS.phenotypes.index, "NA"), SCORES).calls, CROSS.calls)
    scores = [["id", "score"], *([row[0], 5 + k % 4] for k, row in enumerate(GENOTYPES[1:]))]
    with pytest.raises(qp.InputError, match=r"1\.csv lists markers, but a map needs"):
        read(GENOTYPES, [row[:2] for row in MARKERS], scores)


def test_what_is_lacking_is_named(read):
    with pytest.raises(qp.InputError, match=r"0\.csv holds genotypes, but no map"):
        read(GENOTYPES)
    rng = np.random.default_rng(1)
    traits = [["line", "height", "mass"], *([f"L{k}", *rng.normal(size=2).round(3)] for k in range(20))]
    with pytest.raises(qp.InputError, match="Found no genotypes"):
        read([["entry", "meaning"], ["line", "name"], ["height", "in cm"], ["mass", "in g"]], traits)
    with pytest.raises(qp.InputError, match="row 3, column 1: this marker has no name"):
        read(GENOTYPES, [MARKERS[0], *(["", *row[1:]] for row in MARKERS[1:3]), *MARKERS[3:]])


def test_a_congenic_f2_is_not_called_inbred_and_keeps_its_first_rows(read):
    cross = qp.simulate_cross("f2", 200, chromosomes=[60], spacing=10, random_seed=1)
    calls = letters(cross)
    calls[60:] = [["A"] * len(cross.markers)] * 140
    rows = [list(cross.markers.index), [1] * len(cross.markers), list(cross.markers["position"]), *calls]
    with pytest.raises(qp.InputError, match="do not settle the type of cross"):
        read(rows)
    with pytest.warns(qp.QtlpplWarning, match="of the calls are AB"):
        np.testing.assert_array_equal(read(rows, cross_type="f2").calls[:60], cross.calls[:60])
