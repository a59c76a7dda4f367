"""PLINK's and LINKAGE's own rules."""

import pytest

import qtlppl as qp
from tests.io.test_pedigree import read

pytestmark = pytest.mark.usefixtures("strict")
MAP = "1 a 10 10000000\n1 b 20 20000000\n1 c 30 30000000\n"
PED = "F s 0 0 1 1.5 A C A A C C\nF d 0 0 2 2.5 A C A C A C\nF k s d 1 3.5 A A A C A C\n"


def positions(pedigree):
    return pedigree.markers["position"].to_dict()


def test_x_has_a_number_that_depends_on_the_species(tmp_path):
    markers = MAP.replace("1 c", "23 c")
    with pytest.warns(qp.QtlpplWarning, match="chromosome 23 .*species='human'"):
        assert read(tmp_path, PED, markers).chromosomes == ["1", "23"]
    for species in ("human", 22):
        with pytest.warns(qp.QtlpplWarning, match="not on an autosome: c"):
            assert read(tmp_path, PED, markers, species=species).chromosomes == ["1"]
    assert read(tmp_path, PED, markers, species="cow").chromosomes == ["1", "23"]
    with pytest.raises(qp.InputError, match="every marker is unplaced"):
        read(tmp_path, PED, "0 a 0 1\n0 b 0 2\n0 c 0 3\n")


@pytest.mark.parametrize(
    "markers",
    [
        "CHROMOSOME MARKER POSITION\n1 a 10\n1 b 20\n1 c 30\n",
        "a 1 10\nb 1 20\nc 1 30\n",
        "marker,bp,chr,cM\na,5000000,1,10\nb,6000000,1,20\nc,7000000,1,30\n",
        ",chr,marker,pos\n1,1,a,10\n2,1,b,20\n3,1,c,30\n",
        MAP.replace("\n", " A C\n"),
    ],
)
def test_maps_in_other_layouts(tmp_path, markers):
    assert positions(read(tmp_path, PED, markers)) == {"a": 10, "b": 20, "c": 30}


def test_base_pairs_stand_in_for_dummy_positions_and_a_negative_one_leaves_its_marker_out(tmp_path):
    with pytest.warns(qp.QtlpplWarning, match="no genetic positions for 1 marker"):
        assert positions(read(tmp_path, PED, "1 a 4 100\n1 b 0 150\n1 c 12 300\n")) == {"a": 4, "b": 6, "c": 12}
    with pytest.warns(qp.QtlpplWarning, match="no genetic positions|no position: b"):
        assert positions(read(tmp_path, PED, "1 a 10000000\n1 b -20000000\n1 c 30000000\n")) == {"a": 10, "c": 30}


def test_a_headed_maps_physical_positions_have_their_unit(tmp_path):
    for markers in (
        "CHR SNP CM POS\n1 a 0 1e7\n1 b 0 2e7\n1 c 0 3e7\n",
        "CHR SNP kb\n1 a 10000\n1 b 20000\n1 c 30000\n",
    ):
        with pytest.warns(qp.QtlpplWarning, match="no genetic positions"):
            assert positions(read(tmp_path, PED, markers)) == {"a": 10, "b": 20, "c": 30}


def test_a_dash_is_an_allele_beside_a_base_and_otherwise_missing(tmp_path):
    found = read(tmp_path, "F s 0 0 1 1.5 - T - - C C\nF d 0 0 2 2.5 - - A C A C\n", MAP).genotypes
    assert found[["a", "b"]].fillna("").to_numpy().tolist() == [["-/T", ""], ["-/-", "A/C"]]


def test_parents_belong_to_their_family(tmp_path):
    def related(ped, **keywords):
        return read(tmp_path, ped, MAP, **keywords).relationship().loc["k", "j"]

    rowless = "F k s d 1 1.5 A A A A A A\nF l s d 1 2.5 A A A A A A\nG j s d 1 3.5 A A A A A A\n"
    for ped in (rowless, PED + "G j s d 1 4.5 T T T T T T\n"):
        with pytest.warns(qp.QtlpplWarning, match="its own parents s, d"):
            assert related(ped) == 0
        assert related(ped, ids_within_families=False) == 0.5
    fitting = PED + "G j s d 1 4.5 A A A C A C\n"
    with pytest.warns(qp.QtlpplWarning, match="in other families"):
        assert related(fitting) == 0.5
    assert related(fitting, ids_within_families=True) == 0


def test_a_first_row_with_an_unknown_sex_and_trait_is_no_heading(tmp_path):
    assert len(read(tmp_path, "F z 0 0 U NA A C A A C C\n" + PED, MAP).parents) == 4
    assert len(read(tmp_path, "FID IID PAT MAT SEX y a a b b c c\n" + PED, MAP).parents) == 3


@pytest.mark.parametrize(
    ("text", "values", "warning"),
    [
        ("F s 0.5\nF d -9\nF k 2.5\n", [0.5, -1, 2.5], "no heading"),
        ("FID IID ill\nF s 0\nF d 1\nF k 2\n", [-1, 1, 2], "affection status"),
        ("#FID\tIID\tw\nF\ts\t0\nF\td\t1\nF\tk\t-999\n", [0, 1, -999], "-999 lies far outside"),
    ],
)
def test_phenotype_files(tmp_path, text, values, warning):
    (tmp_path / "more").write_text(text)
    with pytest.warns(qp.QtlpplWarning, match=warning):
        assert (
            read(tmp_path, PED, MAP, phenotypes=tmp_path / "more").phenotypes.iloc[:, 1].fillna(-1).tolist() == values
        )


def test_linkages_missing_trait(tmp_path):
    ped = PED.replace("1.5", "0.0")
    with pytest.warns(qp.QtlpplWarning, match=r"LINKAGE .* na_values=\[0\]"):
        assert read(tmp_path, ped, MAP).phenotypes["phenotype"].count() == 3
    found = read(tmp_path, ped, MAP, na_values=0)
    assert (found.phenotypes["phenotype"].count(), found.parents["sire"]["k"]) == (2, "s")
