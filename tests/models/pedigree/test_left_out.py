"""The pointwise log likelihood sums each member's own QTL genotypes out."""

import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import special, stats

import qtlppl as qp
from qtlppl.inference.schema import draws_of
from qtlppl.inference.spec import spec_of
from qtlppl.models.pedigree.moves.restore import restore
from qtlppl.models.pedigree.target import PedigreeTarget
from tests.models.pedigree.enumeration import ADDITIVE, CELLS, DOMINANCE, IDS, MARKERS, PARENTS
from tests.models.pedigree.test_exactness import CALLS, ERROR, Y, family
from tests.statistics import assert_means

pytestmark = pytest.mark.proof
QUIET = {"random_seed": 1, "chains": 1, "progressbar": False, "compute_convergence_checks": False}


def log_likelihood(model, draws):
    return spec_of(model).cases(model).log_likelihood(draws, np.random.default_rng(1), False)


def tiny_draws(founders, count, draws):
    options = {"founders": founders, "polygenic_dominance": True, "error_rate": ERROR, "step": 12}
    model = qp.pedigree_qtl(family(founders), "y", n_qtl=count, **options)
    return model, draws_of(qp.sample(model, draws, tune=20, keep_all=True, **QUIET))


def every_code_of(member, draw, founders):
    """Each way to set its codes at every locus, and the log density with all traits and with the others'."""
    draw, count = draw.sel(member=IDS), int(draw["n_qtl"])
    present = np.concatenate([draw["inheritance"], draw["qtl_inheritance"][:count]])
    own = np.array(list(itertools.product((0, 1), repeat=2 * len(present)))).reshape(-1, len(present), 2)
    code = np.repeat(present[None], len(own), axis=0)
    if founders == "outbred" and PARENTS[member] is None:
        code[:, 2:, member], share = own[:, 2:], draw["frequency"].to_numpy()[:count, None]
        log_density = np.log(np.where(own[:, 2:], share, 1 - share)).sum(axis=(1, 2))
    else:
        code[:, :, member], places = own, np.r_[MARKERS, np.take(CELLS, draw["locus_index"][:count])]
        fraction = np.maximum((1 - np.exp(-np.diff(np.sort(places)) / 50)) / 2, 1e-10)[:, None]
        log_density = np.log(np.where(np.diff(own[:, places.argsort()], axis=1), fraction, 1 - fraction)).sum((1, 2))
    alleles = code.copy()
    for child in (2, 3, 4):
        for side, parent in enumerate(PARENTS[child]):
            alleles[..., child, side] = np.where(
                code[..., child, side], alleles[..., parent, 1], alleles[..., parent, 0]
            )
    for marker, calls in enumerate(CALLS[founders]):
        kinds = len({allele for call in calls if call for allele in call})
        for who, call in enumerate(calls):
            if call:
                is_right = (np.sort(alleles[:, marker, who]) == call).all(axis=1)
                log_density += np.log(np.where(is_right, 1 - ERROR, ERROR / (kinds * (kinds + 1) / 2 - 1)))
    copies, value = alleles[:, 2:].sum(axis=3), {name: values.to_numpy() for name, values in draw.items()}
    residual = (
        Y - value["intercept"] - value["additive"][:count] @ (copies - 1) - value["dominance"][:count] @ (copies == 1)
    )
    covariance = (
        value["sigma2"] * np.eye(5) + value["polygenic_sd"] ** 2 * ADDITIVE + value["dominance_sd"] ** 2 * DOMINANCE
    )
    return code[:, :, member], *(
        log_density + stats.multivariate_normal.logpdf(residual[:, kept], cov=covariance[np.ix_(kept, kept)])
        for kept in (np.arange(5), np.delete(np.arange(5), member))
    )


@pytest.mark.parametrize(("founders", "count"), [("outbred", 0), ("outbred", 3), ("line_cross", 2)])
def test_it_matches_enumeration(founders, count):
    model, draws = tiny_draws(founders, count, 4)
    found = log_likelihood(model, draws).sel(individual=IDS)[0]
    for draw, member in np.ndindex(found.shape):
        _, of_all, of_others = every_code_of(member, draws.isel(chain=0, draw=draw), founders)
        assert found[draw, member].item() == pytest.approx(special.logsumexp(of_all) - special.logsumexp(of_others))


def test_with_many_qtl_the_harmonic_mean_is_still_exact():
    """Genotypes are then simulated. The member's own are drawn here from their posterior, as a chain's would be."""
    model, draws = tiny_draws("line_cross", 5, 1)
    codes, of_all, of_others = every_code_of(2, draws.isel(chain=0, draw=0), "line_cross")
    drawn = np.random.default_rng(1).choice(codes, 3000, p=special.softmax(of_all))
    draws, member = draws.isel(draw=np.zeros(len(drawn), int)).copy(deep=True), {"member": "C"}
    draws["inheritance"].loc[member], draws["qtl_inheritance"].loc[member] = drawn[None, :, :2], drawn[None, :, 2:]
    ratio = np.exp(special.logsumexp(of_all) - special.logsumexp(of_others) - log_likelihood(model, draws))
    assert_means({"C": ratio.sel(individual="C")}, {"C": 1}, sharpness=0.03)


def test_meioses_that_were_not_kept_are_drawn_again():
    """Large sibships of two heterozygotes are where a wrong phase would be stuck.

    Their parents keep every call. Where both lack one, a chain seldom changes its mind on whose alleles are whose.
    Sibship 3 has two likely phases at its last marker, 2,000 draws apart, so its tolerance cannot be narrow.
    """
    structure = pd.DataFrame({"individual": range(1, 21), "sire": "s", "dam": "d"})
    whole = qp.simulate_pedigree(structure, 8, chromosomes=[30], qtl=[(1, 15, 2)], random_seed=1)
    is_lost = np.random.default_rng(1).random(whole.genotypes.shape) < 0.3 * whole.parents[["sire"]].notna().to_numpy()
    pedigree = qp.Pedigree(whole.parents, whole.genotypes.mask(is_lost), whole.markers, whole.phenotypes)
    model = qp.pedigree_qtl(pedigree, "y", n_qtl=1)
    for own, draws in (
        (model, draws_of(qp.sample(model, 1500, tune=50, keep_all=True, **QUIET))),
        tiny_draws("outbred", 2, 2000),
    ):
        without_meioses = draws.drop_vars(["inheritance", "qtl_inheritance"])
        kept, redrawn = log_likelihood(own, draws), log_likelihood(own, without_meioses)
        mixes = [not name.startswith("3:") for name in kept["individual"].to_numpy()]
        _assert_no_difference(kept, redrawn, sharpness=None)
        _assert_no_difference(kept[..., mixes], redrawn[..., mixes], sharpness=1 / 3)


def _assert_no_difference(first, second, sharpness):
    """For each member and their sum, in standard deviations. The two share their draws, so they are paired."""
    first, second = (np.c_[values[0], values[0].sum("individual")] for values in (first, second))
    differences = dict(enumerate(((first - second) / first.std(axis=0)).T))
    assert_means(differences, dict.fromkeys(differences, 0), sharpness=sharpness)


def test_drawing_meioses_again_keeps_genotypes_that_need_many_crossovers():
    """The offspring's genotypes are those of an unlinked locus, so half of the meioses are double recombinants."""
    structure = pd.DataFrame({"individual": range(1, 121), "sire": "s", "dam": "d"})
    pedigree = qp.simulate_pedigree(structure, 1, chromosomes=[4], spacing=1, alleles=8, random_seed=1)
    model, rng = qp.pedigree_qtl(pedigree, "y", n_qtl=1), np.random.default_rng(1)
    target, point = PedigreeTarget(model), model.initial_point(1)
    state, is_founder = target.new_state(), target.context.design.lineage.is_founder
    copies = np.where(is_founder, 1, rng.binomial(2, 0.5, len(is_founder))).astype(np.int8)[None]
    target.read_parameters(point | {"locus_index": np.full_like(point["locus_index"], 2)}, state)
    target.start_meioses(rng, state)
    for _ in range(10):
        restore(rng, state, target.data, copies)
        np.testing.assert_array_equal(state.allele[0].reshape(-1, 2).sum(axis=1), copies[0])


def test_an_f2_as_a_pedigree_has_the_log_likelihood_of_the_cross():
    cross = qp.simulate_cross(
        "f2", 30, chromosomes=[40, 20], spacing=20, qtl=[(1, 12, 1.5, 0.3)], missing_rate=0.4, random_seed=1
    )
    ids, shared = cross.phenotypes.index, {"n_qtl": 3, "error_rate": 0.02, "step": 5}
    parents = pd.DataFrame(
        {"sire": ["P1", "P1", *["son"] * 30], "dam": ["P2", "P2", *["daughter"] * 30]}, ["son", "daughter", *ids]
    )
    copies = cross.genotype_probabilities(0, 1e-12).to_numpy().argmax(axis=2)
    genotypes = pd.DataFrame(np.where(cross.calls > 0, copies, np.nan), ids, cross.markers.index)
    lines = {"founders": "line_cross", "pure_lines": {"A": "P1", "B": "P2"}, "polygenic": False}
    model = qp.pedigree_qtl(qp.Pedigree(parents, genotypes, cross.markers, cross.phenotypes), "y", **lines, **shared)
    draws = draws_of(qp.sample(model, 10, tune=20, **QUIET))
    of_cross = log_likelihood(qp.multiple_qtl(cross, "y", family="normal", **shared), draws.drop_vars("qtl_genotype"))
    xr.testing.assert_allclose(log_likelihood(model, draws), of_cross, atol=1e-4)
