"""Reading pedigrees, and what is checked in them."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qtlppl as qp

PED = "A 3 1 2 1 4.5 1 3 0 0\nA 1 0 0 1 -9 1 2 G G\nA 2 0 0 2 2.25 3 3 G T\nB 5 4 0 2 1.5 1 1 T T\n"
MAP = "1 m2 20.5 2000\n1 m1 3 300\n"


def read(folder, ped=PED, markers=MAP, **keywords):
    (folder / "a.ped").write_text(ped, newline="")
    (folder / "a.map").write_text(markers, newline="")
    return qp.read_pedigree(folder / "a.ped", folder / "a.map", **keywords)


def of(parents, genotypes=None):
    table = pd.DataFrame([row.split() for row in parents.split(",")], columns=["individual", "sire", "dam"])
    genotypes = pd.DataFrame({"m": genotypes or {table["individual"][0]: "1/1"}})
    return qp.Pedigree(table, genotypes, pd.DataFrame({"chromosome": [1], "position": [0]}, ["m"]))


def test_an_untidy_file(tmp_path):
    (tmp_path / "more.txt").write_text("FID IID weight\nA 1 7\nB 5 -9\n")
    pedigree = read(tmp_path, phenotypes=tmp_path / "more.txt")
    assert pedigree.parents.index.tolist() == ["3", "1", "2", "5", "4", "dam of 5"]
    assert pedigree.genotypes.loc["3"].fillna("").to_dict() == {"m1": "", "m2": "1/3"}
    assert pedigree.phenotypes.fillna(0).iloc[:4].to_numpy().tolist() == [[4.5, 0], [0, 7], [2.25, 0], [1.5, 0]]
    assert "Mendelian errors" in pedigree._repr_html_()


@settings(derandomize=True, max_examples=25, deadline=None)
@given(
    st.integers(0, 99),
    st.sampled_from([" ", "\t", "  ", ",", ";"]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from([None, "/", " "]),
)
def test_a_written_pedigree_comes_back(tmp_path_factory, seed, gap, newline, within):
    made = qp.simulate_pedigree(families=2, chromosomes=[20, 10], alleles=11, missing_rate=0.2, random_seed=seed)
    within = "/" if within == " " and gap in ",;" else within or gap
    cells = made.parents[["family"]].assign(id=made.parents.index, **made.parents[["sire", "dam"]].fillna("0"), sex="0")
    cells = cells.apply(lambda column: column.str.replace(r"^\d:", "", regex=True)).assign(
        y=made.phenotypes["y"].map(repr)
    )
    cells = cells.join(made.genotypes.fillna("0/0").map(lambda call: call.replace("/", within))).sample(
        frac=1, random_state=seed
    )
    places = "".join(
        gap.join([row.chromosome, row.Index, str(row.position)]) + newline for row in made.markers.itertuples()
    )
    found = read(tmp_path_factory.mktemp("ped"), newline.join(map(gap.join, cells.to_numpy())), places)
    ids = made.parents.index
    assert found.genotypes.loc[ids].equals(made.genotypes)
    assert (
        found.parents.loc[ids, ["sire", "dam"]].fillna("").to_numpy().tolist()
        == made.parents[["sire", "dam"]].fillna("").to_numpy().tolist()
    )
    np.testing.assert_allclose(found.phenotypes.loc[ids, "phenotype"], made.phenotypes["y"])


@pytest.mark.parametrize(
    ("ped", "markers", "message"),
    [
        (PED, MAP + "1 m3 30 3000\n", "would need 6"),
        (PED + "A 9 0 0 1 1 1\n", MAP, "row 5"),
        (PED, "1 m1 3 1\n1 m2 far 2\n", "row 2, column 3"),
        (PED, "1 m1 3\n1 m1 4\n", "m1 is repeated"),
        (PED + "A 3 0 0 1 1 1 1 G G\n", MAP, "A:3 is repeated"),
        ("", MAP, "is empty"),
    ],
)
def test_a_bad_file_is_named(tmp_path, ped, markers, message):
    with pytest.raises(qp.InputError, match=message):
        read(tmp_path, ped, markers)


@pytest.mark.parametrize(
    ("parents", "message"),
    [
        ("a b x,b c y,c a z,d a y", "a, b, c is their own ancestor"),
        ("a a x", "a is their own ancestor"),
        ("a 0 0,a 0 0", "ID a is repeated"),
        ("c a b,d b e", "b is used as both a sire and a dam"),
    ],
)
def test_an_impossible_pedigree_is_named(parents, message):
    with pytest.raises(qp.InputError, match=message):
        of(parents)


def test_errors_are_found_through_untyped_parents():
    direct = of("c a b,d a b", {"a": "1/1", "b": "1/2", "c": "2/2", "d": "1/2"})
    assert direct.mendelian_errors().to_numpy().tolist() == [["1", "m", "c", "a", "b"]]
    assert direct.without_mendelian_errors().genotypes["m"].dropna().to_dict() == {"d": "1/2"}
    assert len(of("c a b,d a b,e a b", {"c": "1/2", "d": "3/4", "e": "5/5"}).mendelian_errors()) == 1


def test_it_finds_an_error_exactly_when_no_inheritance_fits():
    rng, parents, outcomes = np.random.default_rng(1), {3: (0, 1), 4: (0, 1), 5: (3, 2)}, set()
    meioses = np.array(list(itertools.product((0, 1), repeat=6)))
    alleles = np.zeros((3**6, 64, 6, 2), int)
    alleles[:, :, :3] = np.reshape(list(itertools.product(range(3), repeat=6)), (-1, 1, 3, 2))
    for k, (child, pair) in enumerate(parents.items()):
        for side, parent in enumerate(pair):
            alleles[:, :, child, side] = alleles[:, np.arange(64), parent, meioses[:, 2 * k + side]]
    alleles.sort(axis=-1)
    for _ in range(40):
        typed, calls = rng.permutation(6)[:3], np.sort(rng.integers(3, size=(3, 2)))
        fits = (alleles[:, :, typed] == calls).all(axis=(2, 3)).any()
        pedigree = of(
            "p3 p0 p1,p4 p0 p1,p5 p3 p2", {f"p{i}": f"{a + 1}/{b + 1}" for i, (a, b) in zip(typed, calls, strict=True)}
        )
        assert pedigree.mendelian_errors().empty == fits
        assert pedigree.without_mendelian_errors().mendelian_errors().empty
        outcomes.add(fits)
    assert outcomes == {True, False}


def test_simulated_relatives_resemble_each_other_as_they_should():
    structure = pd.DataFrame({"individual": list("cde"), "sire": list("aac"), "dam": list("bbd")})
    pedigree = qp.simulate_pedigree(
        structure, 1500, chromosomes=[0], qtl=[(1, 0, 1.0)], polygenic_sd=0.5**0.5, random_seed=1
    )
    values = pedigree.phenotypes["genetic_value"].to_numpy().reshape(1500, 5)
    np.testing.assert_allclose(np.cov(values.T), pedigree.subset(families=1).relationship(), atol=0.15)
    assert pedigree.subset(families=1).relationship().loc["1:e", "1:e"] == 1.25
