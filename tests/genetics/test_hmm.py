import numpy as np
import pandas as pd
import pytest

import qtlppl as qp
from qtlppl.genetics.genome import Genome
from tests.models.qtl.enumeration import chromosome_paths, joint_genotypes

CROSS_TYPES = ["bc", "f2", "dh", "riself", "risib"]
MARKERS = pd.DataFrame({"chromosome": "1", "position": [0.0, 7, 7, 30]}, index=list("abcd"))


def test_matches_rqtl_on_a_chromosome_with_a_dominant_marker(shared):
    expected = pd.read_csv(shared / "reference/rqtl_genoprob_listeria_chr13.csv")
    cross = qp.read_cross(shared / "data/crosses/listeria.csv")
    found = cross.genotype_probabilities(step=0, error_rate=0.01, chromosomes=13)
    found = [found.sel(individual=str(row.row), locus=row.marker) for row in expected.itertuples()]
    np.testing.assert_allclose(found, expected[["AA", "AB", "BB"]], atol=1e-6, rtol=0)


@pytest.mark.parametrize("cross_type", CROSS_TYPES)
def test_matches_a_list_of_all_paths(cross_type):
    cross = qp.simulate_cross(cross_type, 12, markers=MARKERS, missing_rate=0.3, error_rate=0.1, random_seed=1)
    if cross_type == "f2":
        cross.calls[:2, 0] = 4, 5
    found = cross.genotype_probabilities(step=12, error_rate=0.03)
    assert found["position"].values.tolist() == [0, 7, 7, 12, 24, 30]
    paths, weights = chromosome_paths(cross_type, MARKERS["position"], cross.calls, [12, 24], 0.03)
    expected = np.stack([weights @ (paths == genotype) for genotype in range(found.shape[2])], axis=2)
    np.testing.assert_allclose(found[:, 3:5], expected, atol=1e-10)


@pytest.mark.parametrize("cross_type", CROSS_TYPES)
def test_linked_loci_are_dependent_as_they_should_be(cross_type):
    cross = qp.simulate_cross(cross_type, 5, markers=MARKERS, missing_rate=0.4, random_seed=2)
    grid = pd.DataFrame({"chromosome": "1", "position": [3.0, 11, 19, 26]})
    genome, loci = Genome.of(cross, grid, 0.01), np.array([3, 0, 2])
    combinations, by_individual = joint_genotypes(cross, grid, 0.01)(loci)
    for genotypes, probabilities in zip(combinations, by_individual.T, strict=True):
        same_for_all = np.tile(genotypes[:, None], 5).astype(np.int8)
        assert genome.log_probability(loci, same_for_all) == pytest.approx(np.log(probabilities).sum(), abs=1e-7)


def test_a_kosambi_map_is_converted_and_reported_on_its_own_scale():
    cross = qp.simulate_cross("f2", 20, markers=MARKERS, missing_rate=0.3, random_seed=1)
    r = 0.5 * np.tanh(np.diff(MARKERS["position"]) / 50)
    stretched = MARKERS.assign(position=np.r_[0, np.cumsum(-50 * np.log(1 - 2 * r))])
    kosambi = qp.Cross("f2", cross.calls, MARKERS, cross.phenotypes, "kosambi").genotype_probabilities(0)
    haldane = qp.Cross("f2", cross.calls, stretched, cross.phenotypes).genotype_probabilities(0)
    np.testing.assert_allclose(kosambi, haldane, atol=1e-10)
    assert kosambi["position"].values.tolist() == MARKERS["position"].tolist()


def test_markers_at_one_position_may_disagree_without_genotyping_error():
    cross = qp.simulate_cross("bc", 30, markers=MARKERS, error_rate=0.3, random_seed=1)
    assert (cross.calls[:, 1] != cross.calls[:, 2]).any()
    np.testing.assert_allclose(cross.genotype_probabilities(error_rate=0).sum("genotype", skipna=False), 1)


@pytest.mark.parametrize(("arguments", "cause"), [({"step": -1}, "step"), ({"error_rate": 0.7}, "error_rate")])
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(qp.InputError, match=cause):
        qp.example_cross().genotype_probabilities(**arguments)
