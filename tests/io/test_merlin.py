"""Pedigrees whose columns are not PLINK's."""

import numpy as np
import pytest

import qtlppl as qp
from tests.io.test_pedigree import read

pytestmark = pytest.mark.usefixtures("strict")
MAP = "1 a 10\n1 b 20\n"
TRAIT_LAST = "F s 0 0 1 1 2 3 3 17.5\nF d 0 0 2 1 1 3 4 18.25\nF k s d 1 1 2 3 4 16.75\n"


def with_dat(folder, dat, ped, **keywords):
    (folder / "a.dat").write_text(dat)
    return read(folder, ped, MAP, **keywords)


def calls(pedigree):
    return pedigree.genotypes.fillna("").to_dict("list")


def test_the_dat_file_says_what_each_column_is(tmp_path):
    dat = "A ill\nM b\nS2 notes\n T height\nM a\nC age\nE END-OF-DATA\nT unused\n"
    ped = "F s . . M U 3/ 3 p q 1.5 1/2 40\nF d . . F x 3/4 p q -99.999 x x 38\nF k s d M A 4 3 p q 0 1 1 x\nend\n"
    pedigree = with_dat(tmp_path, dat, ped)
    assert calls(pedigree) == {"a": ["1/2", "", "1/1"], "b": ["3/3", "3/4", "3/4"]}
    assert list(pedigree.phenotypes) == ["ill", "height", "age"]
    np.testing.assert_array_equal(pedigree.phenotypes, [[1, 1.5, 40], [np.nan, np.nan, 38], [2, 0, np.nan]])


def test_a_trait_after_the_markers_does_not_shift_the_alleles(tmp_path):
    with pytest.raises(qp.InputError, match=r"row 1, column 10: .*17\.5, so it is a trait.*dat_path="):
        read(tmp_path, TRAIT_LAST, MAP)
    (tmp_path / "columns.txt").write_text("M a\nM b\nT y\n")
    pedigree = read(tmp_path, TRAIT_LAST, MAP, dat_path=tmp_path / "columns.txt")
    assert calls(pedigree) == {"a": ["1/2", "1/1", "1/2"], "b": ["3/3", "3/4", "3/4"]}
    assert pedigree.phenotypes["y"].tolist() == [17.5, 18.25, 16.75]


def test_whole_numbers_after_the_markers_are_a_trait_too(tmp_path):
    with pytest.raises(qp.InputError, match="160, so it is a trait"):
        read(tmp_path, "".join(f"F i{k} 0 0 1 1 2 3 4 {160 + k}\n" for k in range(15)), MAP)


def test_an_allele_may_have_a_decimal_point(tmp_path):
    pedigree = read(tmp_path, "F s 0 0 1 1.5 1 2 7 9.3\nF d 0 0 2 2.5 1 1 6 9.3\n", MAP)
    assert calls(pedigree)["b"] == ["7/9.3", "6/9.3"]


def test_x_is_a_missing_allele_unless_it_goes_with_y(tmp_path):
    ped = "F s 0 0 1 1.5 1 2 x x\nF d 0 0 2 2.5 X X 3 4\nend\n"
    assert calls(read(tmp_path, ped, MAP)) == {"a": ["1/2", ""], "b": ["", "3/4"]}
    ped = "F s 0 0 1 1.5 X Y X X\nF d 0 0 2 2.5 Y Y X X\n"
    assert calls(read(tmp_path, ped, MAP)) == {"a": ["X/Y", "Y/Y"], "b": ["X/X", "X/X"]}


@pytest.mark.parametrize("dat", ["T y\nM a\nM b\n", "3 0 0 5\n0 0.0 0.0 0\n", ""])
def test_a_dat_file_changes_nothing_where_the_columns_are_plinks(tmp_path, dat):
    pedigree = with_dat(tmp_path, dat, "F s 0 0 1 1.5 1 2 3 3\nF d 0 0 2 -9 1 1 3 4\n")
    assert calls(pedigree) == {"a": ["1/2", "1/1"], "b": ["3/3", "3/4"]}
    np.testing.assert_array_equal(pedigree.phenotypes["phenotype"], [1.5, np.nan])


def test_identical_twins_are_pointed_out(tmp_path):
    with pytest.warns(qp.QtlpplWarning, match="identical twins"):
        with_dat(tmp_path, "Z twin\nM a\nM b\n", "F j s d 1 1 1 2 3 4\nF k s d 1 1 1 2 3 4\n")


def test_columns_that_do_not_fit_name_the_cause(tmp_path):
    with pytest.raises(qp.InputError, match="--no-pheno"):
        read(tmp_path, "F s 0 0 1 1 2 3 3\nF d 0 0 2 1 1 3 4\n", MAP)
    with pytest.raises(qp.InputError, match=r"row 1: it has 10 columns, where .*a\.dat calls for 9"):
        with_dat(tmp_path, "M a\nM b\n", TRAIT_LAST)
    with pytest.raises(qp.InputError, match="line 1: expected M, T"):
        with_dat(tmp_path, "3 0 0 5\n", TRAIT_LAST, dat_path=tmp_path / "a.dat")
