"""Results speak of alleles and of X as the user's file does."""

from dataclasses import replace

import pytest

import qtlppl as qp
from qtlppl.models.qtl.rebuilding import BuiltFrom
from tests.io.samples import joined, rqtl_rows, small_cross

QUICK = {"chains": 2, "cores": 1, "random_seed": 1, "progressbar": False}


@pytest.mark.parametrize(
    ("cross_type", "codes", "alleles", "spelled"),
    [
        ("f2", "- BB BR RR", ("B", "R"), "BB BR RR"),
        ("f2", "- N H R", ("N", "R"), "NN NR RR"),
        ("f2", "- 0 1 2", ("A", "B"), "AA AB BB"),
        ("f2", "- AA Aa aa", ("A", "a"), "AA Aa aa"),
        ("bc", "- BB BA", ("B", "A"), "BB BA"),
        ("dh", "- A . H", ("A", "B"), "AA BB"),
        ("riself", "- Col . Ler", ("Col", "Ler"), "Col/Col Ler/Ler"),
    ],
)
def test_the_codes_name_the_parents(tmp_path, cross_type, codes, alleles, spelled):
    (tmp_path / "a").write_text(joined(rqtl_rows(small_cross(cross_type), codes.split())))
    cross = qp.read_cross(tmp_path / "a", cross_type=cross_type)
    assert cross.alleles == alleles
    assert cross.genotype_probabilities(0)["alleles"].to_numpy().tolist() == spelled.split()


def test_a_saved_fit_keeps_the_names_for_its_tables_plots_and_report(tmp_path):
    made = qp.simulate_cross("f2", 120, chromosomes={"10": 30, "X": 30}, qtl=[(10, 10, 2), ("X", 10, 2)], random_seed=1)
    markers = made.markers.assign(chromosome=made.markers["chromosome"].map({"10": "X", "X": "XIX"}))
    cross = replace(made, markers=markers, alleles=("B", "R"), x_chromosomes=("XIX",))
    qp.save(qp.sample(qp.multiple_qtl(cross, "y"), 100, **QUICK), tmp_path / "fit.nc")
    idata = qp.load(tmp_path / "fit.nc")
    assert BuiltFrom.saved(idata).cross.x_names == ["XIX"]
    means = qp.phenotype_by_genotype(idata, "X")["mean"]
    assert (means.index.tolist(), means.is_monotonic_increasing) == (["BB", "BR", "RR"], True)
    assert {"BY", "RY"} < set(qp.phenotype_by_genotype(idata, "XIX").index)
    assert [label.get_text() for label in qp.plot_phenotype(idata, "X").get_xticklabels()] == [*means.index]
    assert "each copy of the R allele" in qp.report(idata, tmp_path / "a.html").read_text("utf-8")


def test_growth_curves_use_them_too():
    cross = replace(qp.example_growth().subset(chromosomes=1), alleles=("G", "W"))
    idata = qp.sample(qp.functional_qtl(cross, cross.phenotypes), 20, tune=50, **QUICK)
    assert qp.curve_parameters(idata, 1).index.unique("genotype")[:3].tolist() == ["GG", "GW", "WW"]
