"""R/qtl2's files for many founders, and tables of founder probabilities."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import qtlppl as qp
from qtlppl.genetics.designs.many_founders import MANY_FOUNDERS
from qtlppl.io.formats import qtl2_control
from qtlppl.messages import QtlpplWarning
from tests.io.founder_samples import write_qtl2


def sample(name="do", size=12, **arguments):
    defaults = {"chromosomes": {"1": 30, "X": 20}, "spacing": 2, "missing_rate": 0.05, "random_seed": 1}
    return qp.simulate_cross(name, size, **defaults | arguments)


def assert_alike(read, cross):
    assert (read.cross_type, read.founders) == (cross.cross_type, cross.founders)
    np.testing.assert_allclose(read.founder_probabilities(0), cross.founder_probabilities(0), atol=1e-9)
    np.testing.assert_allclose(read.phenotypes["y"], cross.phenotypes["y"])


@pytest.mark.parametrize("name", MANY_FOUNDERS)
def test_every_design_is_read(name, tmp_path):
    assert_alike(qp.read_cross(write_qtl2(cross := sample(name), tmp_path)), cross)


def test_files_are_matched_by_name_and_read_in_blocks(tmp_path, monkeypatch):
    control = write_qtl2(cross := sample("risib8"), tmp_path, founder_geno_transposed=True)
    pd.read_csv(tmp_path / "founder_geno.csv", index_col=0).T[::-1].to_csv(tmp_path / "founder_geno.csv")
    pd.read_csv(tmp_path / "breeding.csv")[::-1].to_csv(tmp_path / "breeding.csv", index=False)
    monkeypatch.setattr(qtl2_control, "_BLOCK_BYTES", 10)
    assert_alike(qp.read_cross(control), cross)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"founder_geno": None}, "has no founder_geno"),
        ({"cross_info": None}, "needs the number of generations"),
        ({"crosstype": "riself4"}, "has 8 founders"),
        ({"founder_geno_transposed": True}, "founder_geno_transposed"),
    ],
)
def test_a_control_file_that_does_not_fit_says_why(changes, cause, tmp_path):
    with pytest.raises(qp.InputError, match=cause):
        qp.read_cross(write_qtl2(sample(), tmp_path, **changes))


def test_a_genetic_map_in_mbp_gets_a_notice_with_its_scale(tmp_path):
    cross = sample("magic19", 60, chromosomes=[120], spacing=0.3)
    short = replace(cross, markers=cross.markers.assign(position=cross.markers["position"] / 4))
    with pytest.warns(QtlpplWarning, match=r"really in Mbp.* map_units=(3\.[4-9]|4(\.[0-6])?)\.$"):
        qp.read_cross(write_qtl2(short, tmp_path, pmap="gmap.csv"))


def test_founders_coded_the_other_way_round_are_noticed(tmp_path):
    control, founders = write_qtl2(sample(size=60), tmp_path), tmp_path / "founder_geno.csv"
    pd.read_csv(founders, index_col=0).replace({"A": "B", "B": "A"}).to_csv(founders)
    with pytest.warns(QtlpplWarning, match="name the alleles differently"):
        qp.read_cross(control)


def as_table(probabilities):
    table = probabilities.to_dataset("founder").to_dataframe().reset_index()
    return table.rename(columns={"locus": "marker"})


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.sampled_from(",;\t "), st.booleans(), st.booleans(), st.integers(0, 99))
def test_a_table_of_probabilities_is_read_in_any_layout(tmp_path_factory, delimiter, dosages, numbered, seed):
    cross, folder = sample("riself4", 6, chromosomes=[30, 6], random_seed=seed), tmp_path_factory.mktemp("table")
    expected = cross.founder_probabilities(0)
    table = as_table(expected * (1 + dosages)).round(5).sample(frac=1, random_state=seed)
    table = table[np.random.default_rng(seed).permutation(table.columns)]
    table.to_csv(folder / "table.txt", sep=delimiter, index=numbered and delimiter != " ")
    cross.phenotypes[["y"]].rename_axis("id").to_csv(folder / "traits.csv")
    read = qp.read_cross(folder / "table.txt", folder / "traits.csv")
    found = read.founder_probabilities().sel({dim: expected[dim].to_numpy() for dim in expected.dims})
    xr.testing.assert_allclose(found, expected, atol=1e-4)
    np.testing.assert_allclose(read.phenotypes["y"][cross.phenotypes.index], cross.phenotypes["y"])


def test_probabilities_of_genotypes_become_those_of_founders(tmp_path):
    rows = [(name, "1", cm, 0.4, 0.2, 0, 0.3, 0, 0, 0.1) for name in "xy" for cm in (0, 25)]
    columns = ["id", "chr", "pos", "AA", "AB", "BB", "AC", "BC", "CC", "AY"]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "table.csv", index=False)
    found = qp.read_cross(tmp_path / "table.csv").founder_probabilities()[0, 0]
    assert found.to_series().to_dict() == pytest.approx({"A": 0.75, "B": 0.1, "C": 0.15})


def test_a_row_that_is_lost_is_named(tmp_path):
    as_table(sample("riself4").founder_probabilities(0)).drop(index=3).to_csv(tmp_path / "table.csv", index=False)
    with pytest.raises(qp.InputError, match="has no probabilities for individual '1' at 'c1m4'"):
        qp.read_cross(tmp_path / "table.csv")


@pytest.mark.parametrize(
    "write",
    [
        lambda table: table.to_csv(sep=";", decimal=",", index=False),
        lambda table: "Founder probabilities,,,\n\n" + table.to_csv(index=False),
        lambda table: "sep=;\n" + table.to_csv(sep=";", index=False),
        lambda table: table.round(dict.fromkeys("ABCDEFGH", 2)).to_csv(index=False),
        lambda table: table.assign(**{name: 100 * table[name] for name in "ABCDEFGH"}).to_csv(index=False),
    ],
)
def test_an_untidy_table_of_probabilities(write, tmp_path):
    expected = sample().founder_probabilities(0)
    (tmp_path / "table.csv").write_text(write(as_table(expected)))
    np.testing.assert_allclose(qp.read_cross(tmp_path / "table.csv").founder_probabilities(), expected, atol=0.03)


def test_a_marker_in_two_places_is_refused(tmp_path):
    table = as_table(sample("riself4").founder_probabilities(0))
    table.loc[3, "position"] += 1
    table.to_csv(tmp_path / "table.csv", index=False)
    with pytest.raises(qp.InputError, match="more than one position"):
        qp.read_cross(tmp_path / "table.csv")


def test_a_founder_without_calls_and_a_mouse_without_a_generation_are_named(tmp_path):
    control = write_qtl2(sample(), tmp_path)
    pd.read_csv(tmp_path / "breeding.csv")[1:].to_csv(tmp_path / "breeding.csv", index=False)
    founders = pd.read_csv(tmp_path / "founder_geno.csv", index_col=0)
    founders.loc["C"] = "-"
    founders.to_csv(tmp_path / "founder_geno.csv")
    with pytest.warns(QtlpplWarning) as caught:
        qp.read_cross(control)
    said = " ".join(str(warning.message) for warning in caught)
    assert "founder C has few calls" in said
    assert "no generation for 1. The median, 10," in said


def test_swapped_sexes_leave_x_out_and_y_is_never_in(tmp_path):
    cross = sample(size=30, chromosomes={"1": 30, "X": 40, "Y": 10})
    read = qp.read_cross(write_qtl2(cross, tmp_path, sex={"covar": "sex", "female": "male", "male": "female"}))
    with pytest.warns(QtlpplWarning, match="Are the sexes swapped"):
        assert read.mappable().chromosomes == ["1"]


def test_ids_without_a_heading_are_not_dropped_for_a_trait_of_whole_numbers(tmp_path):
    control, trait = write_qtl2(sample(), tmp_path), np.random.default_rng(1).permutation(12) + 1
    pd.DataFrame({"y": trait}, range(1, 13)).to_csv(tmp_path / "pheno.csv")
    assert qp.read_cross(control).phenotypes["y"].tolist() == trait.tolist()
