"""What a breeder does with a fit to full sibs."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import qtlppl as qp
from qtlppl.genetics.sib_families import with_swaps
from tests.cli.test_map import run
from tests.io.sib_samples import write_vcf
from tests.models.founders.test_results import fit

SURE = {"min_probability": 0.95}


def test_the_loci_say_which_parent_segregates(family):
    loci = qp.loci(family[2], **SURE)
    assert loci["chromosome"].tolist() == ["1", "3"]
    assert (loci[["mother_heterozygous", "father_heterozygous"]] > 0.5).to_numpy().tolist() == [
        [True, False],
        [True, True],
    ]
    np.testing.assert_allclose(loci[["mother", "father", "interaction"]], [[1.2, 0, 0], [1, -1, 0.8]], atol=0.5)
    assert qp.parent_effects(family[2], **SURE)["higher"][2:].tolist() == ["B", "C"]
    assert qp.founder_effects(family[2])["effect"][1] == pytest.approx(loci["mother"][0])


def test_the_genotypes_means_are_those_of_the_offspring(family):
    chances = family[0].genotype_probabilities(0, chromosomes=3).swap_dims(locus="position").sel(position=50).to_numpy()
    means = family[0].phenotypes["y"] @ chances / chances.sum(axis=0)
    np.testing.assert_allclose(qp.genotype_means(family[2], **SURE)["mean"][4:], means, atol=0.35)


def test_the_carriers_have_the_favourable_haplotype(family):
    has_b = 2 * family[0].founder_probabilities(0, chromosomes=1).swap_dims(locus="position").sel(
        position=30, founder="B"
    )
    higher, lower = (qp.haplotype_carriers(family[2], higher=way).iloc[:, 0] for way in (True, False))
    assert np.corrcoef(higher, has_b)[0, 1] > 0.95
    np.testing.assert_allclose(higher + lower, 1, atol=1e-6)


def test_offspring_that_were_phased_the_other_way_get_the_same_predictions(family):
    cross, swaps = family[0], pd.factorize(family[0].markers["chromosome"])[0].astype(np.int8) + 1
    same, swapped = (qp.predict(family[2], own, random_seed=1) for own in (cross, with_swaps(cross, swaps)))
    np.testing.assert_allclose(same, swapped, atol=1e-5)
    assert np.corrcoef(same.mean(("chain", "draw")), cross.phenotypes["genetic_value"])[0, 1] > 0.85


def test_families_share_their_mothers_effect_whatever_her_haplotypes_are_called(tmp_path):
    whole = qp.simulate_cross("4way", 160, chromosomes=[60], spacing=2, qtl=[(1, 30, [1.5, 0])], random_seed=1)
    one, two = whole.subset(np.arange(160) < 80), whole.subset(np.arange(160) >= 80)
    two = with_swaps(two, np.ones(31, np.int8)).with_phenotypes(y=two.phenotypes["y"] + 5)
    joined = qp.join_crosses({"one": one, "two": two}, {"one": ("M", "F"), "two": ("M", "G")})
    qp.save(fit(joined), tmp_path / "fit.nc")
    idata = qp.load(tmp_path / "fit.nc")
    assert qp.loci(idata)["heterozygous"].tolist() == ["M"]
    assert qp.parent_effects(idata)["effect"][0] == pytest.approx(1.5, abs=0.45)
    assert qp.genotype_means(idata).groupby("family")["mean"].mean().tolist() == pytest.approx([0, 5], abs=0.4)
    assert qp.haplotype_carriers(idata).count().tolist() == [160, 80, 80]
    assert qp.default_priors(idata).keys() >= {"heterozygous", "interaction"}


def test_without_dominance_there_is_no_interaction(family):
    assert "interaction" not in qp.loci(fit(family[0], dominance=False))
    with pytest.raises(qp.InputError, match="Bernoulli"):
        qp.multiple_qtl(family[0], "y", priors={"heterozygous": pm.Beta.dist(1, 1)})


def test_one_command_goes_from_an_unphased_vcf_to_the_breeders_tables(family, tmp_path):
    flags = ["--parents", "M,F", "--trait", "y", "--draws", 100, "--seed", 1, "--cores", 1, "--out", tmp_path / "out"]
    assert run("map", *write_vcf(family[0], tmp_path), *flags).exit_code == 0
    parents = pd.read_csv(tmp_path / "out/parent_effects.csv").query("heterozygous > 0.9 and chromosome in (1, 3)")
    assert parents["parent"].tolist() == ["M", "M", "F"]
    assert pd.read_csv(tmp_path / "out/carriers.csv").shape[0] == 150
    assert "each parent is heterozygous" in (tmp_path / "out/report.html").read_text("utf-8")
