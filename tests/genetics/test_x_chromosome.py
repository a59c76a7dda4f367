import numpy as np
import pandas as pd
import pytest

import qtlppl as qp
from tests.models.qtl.enumeration import chromosome_paths

LENGTHS = {"1": 60, "X": 60}


def fit(cross, trait="y", draws=300):
    return qp.loci(
        qp.sample(qp.multiple_qtl(cross, trait), draws, tune=100, chains=1, random_seed=1, progressbar=False)
    )


def test_each_class_of_an_f2_is_a_backcross_between_its_two_genotypes():
    cross = qp.simulate_cross("f2", 20, chromosomes={"X": 30}, missing_rate=0.3, error_rate=0.05, random_seed=1)
    found = cross.genotype_probabilities(step=15, error_rate=0.01).sel(locus="cX.loc15").to_numpy()
    for row, (sex, pgm) in enumerate(cross.phenotypes[["sex", "pgm"]].to_numpy()):
        first, second = (1, 3) if sex == "male" else (2, 3) if pgm else (1, 2)
        calls = (cross.calls[[row]] == first) + 2 * (cross.calls[[row]] == second)
        paths, weights = chromosome_paths("bc", cross.markers["position"], calls, [15], 0.01)
        np.testing.assert_allclose(
            found[row, [first - 1, second - 1]], [weights[0] @ (paths[:, 0] == g) for g in (0, 1)]
        )


def test_sib_mated_lines_carry_the_female_founders_x_two_times_in_three():
    cross = qp.simulate_cross("risib", 2, chromosomes={"X": 30}, missing_rate=1).with_phenotypes(pgm=[0, 1])
    np.testing.assert_allclose(cross.genotype_probabilities().sel(genotype="AA").mean("locus"), [2 / 3, 1 / 3])


@pytest.mark.parametrize("direction", [{}, {"pgm": 0}, {"pgm": 1}])
def test_sib_mated_lines_recombine_on_x_as_haldane_and_waddington_found(direction):
    cross = qp.simulate_cross("risib", 2, chromosomes={"X": 20}, spacing=20).with_phenotypes(direction)
    cross.calls[:] = [[1, 0], [3, 0]]
    switched = cross.genotype_probabilities(0, error_rate=0)[:, 1].to_numpy()[[0, 1], [1, 0]]
    first, r = {None: 1 / 2, 0: 2 / 3, 1: 1 / 3}[direction.get("pgm")], (1 - np.exp(-0.4)) / 2
    assert switched @ [first, 1 - first] == pytest.approx(8 / 3 * r / (1 + 4 * r))


def test_without_sex_x_is_left_out_aloud_or_refused_if_asked_for():
    cross = qp.simulate_cross("f2", 30, chromosomes=LENGTHS, random_seed=1)
    sexless = qp.Cross("f2", cross.calls, cross.markers, cross.phenotypes[["y"]])
    with pytest.warns(qp.QtlpplWarning, match="X chromosome is left out.*no phenotype named 'sex'"):
        assert qp.multiple_qtl(sexless, "y").coords["chromosome"] == ("1",)
    with pytest.raises(qp.InputError, match="no phenotype named 'sex'"):
        qp.multiple_qtl(sexless, "y", chromosomes=["X"])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda p: {"sex": (p["sex"] == "female").astype(int)}, "Check the phenotypes 'sex'"),
        (lambda p: {"pgm": 1 - p["pgm"]}, "'pgm'"),
        (lambda p: {"sex": 1 + (p["sex"] == "male")}, "holds 2"),
    ],
)
def test_miscoded_sex_or_direction_is_caught(change, cause):
    cross = qp.simulate_cross("f2", 60, chromosomes=LENGTHS, random_seed=1)
    with pytest.raises(qp.InputError, match=cause):
        cross.with_phenotypes(**change(cross.phenotypes)).genotype_probabilities(chromosomes="X")


def test_sex_and_direction_enter_once_and_only_with_x():
    cross = qp.simulate_cross("f2", 60, chromosomes=LENGTHS, random_seed=1)
    assert qp.multiple_qtl(cross, "y").coords["covariate"] == ("X class[male]", "X class[reverse female]")
    assert qp.multiple_qtl(cross, "y", "sex").coords["covariate"] == ("sex[male]", "X class[reverse female]")
    assert "covariate" not in qp.multiple_qtl(cross, "y", chromosomes=1).coords
    with pytest.warns(qp.QtlpplWarning, match="Left out 1 of 60"):
        qp.multiple_qtl(cross.with_phenotypes(sex=[None, *cross.phenotypes["sex"][1:]]), "y")


def test_a_difference_between_the_sexes_is_not_a_qtl():
    rng, false = np.random.default_rng(1), 0
    for trait in range(50):
        cross = qp.simulate_cross(["f2", "bc"][trait % 5 == 0], 150, chromosomes=LENGTHS, random_seed=rng)
        found = fit(cross, cross.phenotypes["y"] + 3 * (cross.phenotypes["sex"] == "male"))
        false += ((found["chromosome"] == "X") & (found["probability"] > 0.9)).any()
    assert false <= 1


@pytest.mark.parametrize(("cross_type", "effect"), [("bc", 1.2), ("f2", 0.8), ("risib", 0.6)])
def test_a_qtl_on_x_is_found(cross_type, effect):
    cross = qp.simulate_cross(cross_type, 200, chromosomes=LENGTHS, qtl=[("X", 25, effect)], random_seed=1)
    male = cross.phenotypes.get("sex", pd.Series("female", cross.phenotypes.index)) == "male"
    (locus,) = fit(cross, cross.phenotypes["y"] + 3 * male, 1000).query("probability > 0.9").itertuples()
    assert locus.chromosome == "X"
    assert abs(locus.position - 25) < 15
    assert locus.additive == pytest.approx(effect, abs=locus.additive_upper - locus.additive_lower)
