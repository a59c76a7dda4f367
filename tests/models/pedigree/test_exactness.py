"""The pedigree's sampler draws from the posterior that its model states."""

from functools import cache

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import qtlppl as qp
from qtlppl.inference.turns import lay_out
from qtlppl.models.pedigree.moves import sweep
from qtlppl.models.pedigree.polygenic import Solution
from qtlppl.models.pedigree.target import PedigreeTarget
from tests.models.pedigree.enumeration import CELLS, IDS, MARKERS, Enumeration, log_beta_founders
from tests.running import natural, run_chain
from tests.statistics import assert_means, assert_same_means

pytestmark = pytest.mark.proof
steps, Y, ERROR = qp.steps, np.array([1.9, -1.4, 1.1, -0.9, 2.6]), 0.05
CALLS = {
    "outbred": [[(0, 1), None, (0, 2), (1, 2), (2, 2)], [(0, 1), None, (0, 1), (0, 0), (0, 1)]],
    "line_cross": [[(0, 1), None, (1, 1), (0, 1), (1, 1)], [(0, 1), None, (0, 1), (0, 0), None]],
}
PARENTS = pd.DataFrame({"sire": [None, None, "A", "A", "C"], "dam": [None, None, "B", "B", "D"]}, IDS)
WEIGHTS = pd.DataFrame({"chromosome": "1", "start": [0, 12, 24], "end": [12, 24, 36], "weight": [1.0, 2, 3]})
COUNTS = stats.poisson.pmf(range(3), 1.5) / stats.poisson.cdf(2, 1.5)


def family(founders):
    genotypes = pd.DataFrame(
        {f"m{m}": [call and f"{call[0] + 1}/{call[1] + 1}" for call in own] for m, own in enumerate(CALLS[founders])},
        IDS,
    )
    markers = pd.DataFrame({"chromosome": 1, "position": MARKERS}, ["m0", "m1"])
    return qp.Pedigree(PARENTS.iloc[::-1], genotypes, markers, pd.DataFrame({"y": Y}, IDS))


@cache
def tiny(founders, usual=True, background=2):
    """The model, and its posterior. Unless `usual`, no prior that can be is conjugate."""
    u = stats.qmc.Sobol(7, seed=1).random(2**13).T
    priors = {
        "n_qtl": pm.Poisson.dist(1.5),
        "position": WEIGHTS,
        "intercept": pm.Normal.dist(),
        "dominance": pm.Normal.dist(0, 0.7) if usual else pm.StudentT.dist(4, mu=0, sigma=0.7),
    }
    nodes = {"polygenic_sd": 0 * u[0], "dominance_sd": 0 * u[0]}
    nodes["dominance"] = 0.7 * (stats.norm if usual else stats.t(4)).ppf(u[:2])
    priors["additive"], nodes["additive"] = (
        (pm.Normal.dist(0.3, 1.2), stats.norm.ppf(u[2:4], 0.3, 1.2))
        if usual
        else (pm.Laplace.dist(0.3, 0.9), stats.laplace.ppf(u[2:4], 0.3, 0.9))
    )
    priors["sigma2"], nodes["sigma2"] = (
        (pm.InverseGamma.dist(6, 3), stats.invgamma.ppf(u[4], 6, scale=3))
        if usual
        else (pm.Uniform.dist(0.3, 1), 0.3 + 0.7 * u[4])
    )
    for k, key in enumerate(("polygenic_sd", "dominance_sd")[:background]):
        priors[key], nodes[key] = (
            (pm.HalfNormal.dist(0.6), stats.halfnorm.ppf(u[5 + k], 0, 0.6))
            if usual
            else (pm.Gamma.dist(3, 6), stats.gamma.ppf(u[5 + k], 3, scale=1 / 6))
        )
    grid = np.linspace(0.1, 0.6, 2001)
    of_founders = (
        log_beta_founders(1.5, 3) if usual else np.log([(grid**k * (1 - grid) ** (4 - k)).mean() for k in range(5)])
    )
    priors |= (
        {"frequency": pm.Beta.dist(1.5, 3) if usual else pm.Uniform.dist(0.1, 0.6)} if founders == "outbred" else {}
    )
    options = {"founders": founders, "polygenic": background > 0, "polygenic_dominance": background > 1, "step": 12}
    model = qp.pedigree_qtl(family(founders), "y", max_qtl=2, error_rate=ERROR, priors=priors, **options)
    return model, enumeration(model, founders, of_founders).posterior(Y, nodes, COUNTS, np.array([1, 2, 3]) / 6)


def enumeration(model, founders, of_founders):
    shares = model["inheritance"].owner.op.design.frequencies()
    return Enumeration(
        CALLS[founders], ERROR, [own[own > 0] for own in shares] if founders == "outbred" else None, of_founders
    )


def questions(model, drawn):
    count, design = drawn["n_qtl"], model["inheritance"].owner.op.design
    copies = dict(
        zip(design.lineage.ids, design.lineage.drop(drawn["qtl_inheritance"][:, 0]).sum(axis=2).T, strict=True)
    )
    found = (
        {f"{k} QTL": count == k for k in range(3)}
        | dict.fromkeys(("polygenic_sd", "dominance_sd"), 0 * count)
        | natural(drawn)
    )
    found |= {
        cell: ((drawn["locus_index"] == k) & (np.arange(2) < count[:, None])).sum(axis=1)
        for k, cell in enumerate(CELLS)
    }
    return found | {"E is BB": (count == 1) & (copies["E"] == 2), "A is AB": (count == 1) & (copies["A"] == 1)}


def assert_exact(model, expected, chosen=None, draws=25_000):
    # Here the meioses mix slowest, so every block gets three turns.
    chosen = [*[steps.Inheritance(model, share=1)] * 3, *(chosen or qp.default_steps(model)[1:])]
    drawn = run_chain(model, [steps.PedigreeSweep(model, steps=chosen, rounds=4)], draws, 1)
    assert_means(questions(model, drawn), expected, own_error=0.003, sharpness=0.04)


@pytest.mark.parametrize(
    ("founders", "usual", "background"),
    [("outbred", True, 2), ("line_cross", True, 0), ("line_cross", True, 1), ("outbred", False, 1)],
)
def test_it_matches_enumeration(founders, usual, background):
    assert_exact(*tiny(founders, usual, background))


def test_split_and_merge_alone_keep_the_posterior():
    """They cannot reach no QTL, so it is that given one or two."""
    model, expected = tiny("outbred")
    chosen = [
        step
        for step in qp.default_steps(model)
        if not isinstance(step, steps.PedigreeBirthDeath | steps.PedigreePosition)
    ]
    drawn = run_chain(
        model, [steps.PedigreeSweep(model, steps=[*chosen, steps.PedigreeSplitMerge(model, moves=400)])], 8000, 1
    )
    given = {
        name: expected[name] / (1 - expected["0 QTL"]) for name in ("1 QTL", "2 QTL", *CELLS, "E is BB", "A is AB")
    }
    assert_means(questions(model, drawn), given, own_error=0.003, sharpness=0.05)


@pytest.mark.parametrize("founders", ["outbred", "line_cross"])
def test_births_alone_and_positions_alone_keep_the_posterior(founders):
    model, expected = tiny(founders, True, 2 if founders == "outbred" else 1)
    target = PedigreeTarget(model)
    rest = [steps.PedigreeEffects(target), steps.VarianceComponents(target)]
    assert_exact(model, expected, [*rest, steps.PedigreeBirthDeath(target, moves=20)])
    # So many moves follow each birth that they settle the position and the genotypes.
    few_births = [steps.PedigreeBirthDeath(target, moves=1), steps.PedigreePosition(target, moves=40)]
    assert_exact(model, expected, [*rest, *few_births])
    assert_exact(model, expected, [*rest, few_births[0], steps.PedigreeGenotypes(target, moves=10)], 50_000)


@pytest.mark.parametrize("founders", ["outbred", "line_cross"])
def test_the_blocks_alone_keep_the_posterior_of_the_meioses(founders):
    model = qp.pedigree_qtl(family(founders), "y", n_qtl=0, error_rate=ERROR, founders=founders)
    step = steps.Inheritance(model, share=1)
    step.turns = [turn for turn in step.turns if turn[0] == sweep.INHERITANCE]
    code, ids = run_chain(model, [step], 20_000, 1)["inheritance"], model.coords["member"]
    same = code[:, :, ids.index("C"), 1] == code[:, :, ids.index("D"), 1]
    assert_means(dict(enumerate(same.T)), enumeration(model, founders, np.zeros(5)).sharing(), sharpness=0.03)


def test_without_linked_markers_transmission_is_mendels():
    """Table 5.2 of the thesis. The effects are too small for the trait to say anything."""
    priors = {"additive": pm.Normal.dist(0, 1e-6), "position": {"1": 0, "2": 1}}
    typed = family("outbred")
    markers = pd.concat([typed.markers, pd.DataFrame({"chromosome": "2", "position": 0.0}, ["far"])])
    pedigree = qp.Pedigree(PARENTS, typed.genotypes.assign(far=None), markers, typed.phenotypes)
    model = qp.pedigree_qtl(pedigree, "y", n_qtl=1, dominance=False, priors=priors)
    lineage = model["inheritance"].owner.op.design.lineage
    sampled = run_chain(model, [steps.PedigreeSweep(model)], 8000, 1)["qtl_inheritance"]
    for code in (sampled, pm.draw(model["qtl_inheritance"], 2000, random_seed=1, mode="FAST_COMPILE")):
        copies = pd.DataFrame(lineage.drop(code[:, 0]).sum(axis=2), columns=lineage.ids)
        for (sire, dam), child in copies.groupby(["A", "B"])["C"]:
            table = np.convolve([1 - sire / 2, sire / 2], [1 - dam / 2, dam / 2])
            assert_means({k: child.to_numpy() == k for k in range(3)}, dict(enumerate(table)))


def test_fresh_data_leave_the_prior_in_place():
    """The calls stay, so the count, the effects and the variances keep their priors, which do not depend on them."""
    structure = pd.DataFrame({"individual": [4, 5, 6, 7, 8], "sire": [1, 1, 1, 4, 4], "dam": [2, 2, 3, 6, 5]})
    pedigree, rng = (
        qp.simulate_pedigree(structure, 2, chromosomes=[20, 10], missing_rate=0.3, random_seed=1),
        np.random.default_rng(1),
    )
    pedigree = pedigree.with_phenotypes(x=rng.normal(size=16), y=pedigree.phenotypes["y"].mask(np.arange(16) % 5 == 0))
    priors = {"n_qtl": pm.Poisson.dist(1.5), "frequency": pm.Beta.dist(2, 4), "sigma2": pm.InverseGamma.dist(6, 5)}
    priors |= {key: pm.Normal.dist(0.2, 0.5) for key in ("intercept", "covariate_effect", "additive", "dominance")}
    priors |= {key: pm.HalfNormal.dist(0.6) for key in ("polygenic_sd", "dominance_sd")}
    model = qp.pedigree_qtl(pedigree, "y", "x", max_qtl=4, polygenic_dominance=True, priors=priors, step=5)
    context, x = model["y"].owner.op.context, model["covariate_values"].get_value()
    seen, (additive, dominance) = context.seen, relationships(pedigree, context.design.lineage.ids)

    def simulate(point):
        now, copies = natural(point), context.design.lineage.drop(point["qtl_inheritance"]).sum(axis=2)
        mean = (
            (now["additive"] @ (copies - 1) + now["dominance"] @ (copies == 1))[seen]
            + now["intercept"]
            + now["covariate_effect"] @ x
        )
        covariance = (
            now["polygenic_sd"] ** 2 * additive + now["dominance_sd"] ** 2 * dominance + now["sigma2"] * np.eye(16)
        )
        model["trait_values"].set_value(
            mean + np.linalg.cholesky(covariance[np.ix_(seen, seen)]) @ rng.normal(size=seen.sum())
        )

    drawn = natural(run_chain(model, [steps.PedigreeSweep(model, rounds=2)], 15_000, 1, simulate))
    count = stats.poisson.pmf(range(5), 1.5) @ np.arange(5) / stats.poisson.cdf(4, 1.5)
    series = drawn | {
        key: drawn[key].sum(axis=1) for key in ("additive", "dominance", "frequency", "covariate_effect", "locus_index")
    }
    series |= {"squares": (drawn["additive"] ** 2).sum(axis=1)}
    expected = {
        "n_qtl": count,
        "additive": 0.2 * count,
        "dominance": 0.2 * count,
        "squares": 0.29 * count,
        "frequency": count / 3,
    }
    expected |= {"locus_index": 2.5 * count, "intercept": 0.2, "covariate_effect": 0.2, "sigma2": 1}
    assert_means(
        series, expected | dict.fromkeys(("polygenic_sd", "dominance_sd"), 0.6 * np.sqrt(2 / np.pi)), sharpness=0.15
    )


def relationships(pedigree, ids):
    """From their definitions."""
    parents = {name: (row.sire, row.dam) for name, row in pedigree.parents.dropna(subset="sire").iterrows()}

    @cache
    def related(i, j):
        i, j = sorted((i, j), key=ids.get_loc)
        if j not in parents:
            return float(i == j)
        return 1 + related(*parents[j]) / 2 if i == j else sum(related(i, parent) for parent in parents[j]) / 2

    def fraternity(i, j):
        if i not in parents or j not in parents:
            return float(i == j)
        (a, b), (c, d) = parents[i], parents[j]
        return (related(a, c) * related(b, d) + related(a, d) * related(b, c)) / 4 + 0.75 * (i == j)

    return [np.array([[kind(i, j) for j in ids] for i in ids]) for kind in (related, fraternity)]


def test_the_kernels_and_the_models_likelihood_are_the_dense_one():
    rng = np.random.default_rng(1)
    sires, dams = ([f"{rng.integers(k // 2) * 2 + odd}" for k in range(8, 40)] for odd in (0, 1))
    structure = pd.DataFrame({"individual": range(8, 40), "sire": sires, "dam": dams}).replace("0", "zero")
    pedigree = qp.simulate_pedigree(structure, 2, random_seed=1)
    pedigree = pedigree.with_phenotypes(y=pedigree.phenotypes["y"].mask(rng.random(len(pedigree.parents)) < 0.2))
    model = qp.pedigree_qtl(pedigree, "y", polygenic_dominance=True)
    target, logp = PedigreeTarget(model), model.compile_logp(model["y"], mode="FAST_COMPILE")
    step, context = steps.PedigreeSweep(model), target.context
    drawn, state, gaps = run_chain(model, [step], 6, 1), target.new_state(), []
    additive, dominance = (
        table[np.ix_(context.seen, context.seen)] for table in relationships(pedigree, context.design.lineage.ids)
    )
    for point in ({name: values[k] for name, values in drawn.items()} for k in range(6)):
        target.read(point, state)
        step.kernel(rng, state, target.data, lay_out([], len(sweep.MOVES)))
        variances, residual = state.solver.variances, state.solver.residual[context.seen]
        covariance = variances[0] * np.eye(len(residual)) + variances[1] ** 2 * additive + variances[2] ** 2 * dominance
        dense = stats.multivariate_normal.logpdf(residual, cov=covariance)
        assert logp(point) == pytest.approx(dense)
        solver, background = state.solver, target.data.background
        gaps.append(solver.solved @ solver.solved / 2 - solver.precision @ solver.residual**2 / 2 - dense)
        gaps[-1] += (
            np.log(solver.precision[context.seen]).sum() / 2 - np.log(solver.factor[background.column_start[:-1]]).sum()
        )
        gaps[-1] -= background.counts @ np.log(variances[1:])
    assert np.ptp(gaps) < 1e-8
    solution = Solution(context.polygenes, context.seen, variances)
    np.testing.assert_allclose(solution.precision_diagonal(), np.linalg.inv(covariance).diagonal())
    values = np.array([solution.draw_values(rng, residual)[0, context.seen] for _ in range(1500)])
    gain = variances[1] ** 2 * additive @ np.linalg.inv(covariance)
    assert_means(dict(enumerate(values.T)), dict(enumerate(gain @ residual)))
    np.testing.assert_allclose(
        values.var(axis=0), variances[1] ** 2 * (additive - gain @ additive).diagonal(), rtol=0.2
    )


def test_the_models_density_of_inheritance_is_the_enumerated_one():
    model = tiny("line_cross", True, 0)[0]
    exact, rows = enumeration(model, "line_cross", None), [model.coords["member"].index(name) for name in "CDEAB"]
    logp = model.compile_logp(
        [model[name] for name in ("inheritance", "marker_calls", "qtl_inheritance")], mode="FAST_COMPILE"
    )
    drawn = run_chain(model, [steps.PedigreeSweep(model)], 40, 1)
    assert (drawn["n_qtl"] == 1).any()
    for k in np.flatnonzero(drawn["n_qtl"] == 1):
        point, place = {name: values[k] for name, values in drawn.items()}, CELLS[drawn["locus_index"][k, 0]]
        left, right, middle = (
            exact.vectors.index(tuple(code[rows].ravel()))
            for code in (*point["inheritance"], point["qtl_inheritance"][0])
        )
        chain = exact.step(place)[left, middle] * exact.step(MARKERS[1] - place)[middle, right] / 2**10
        assert logp(point) == pytest.approx(np.log(chain * exact.emission[0][left] * exact.emission[1][right]))


def test_an_f2_as_a_pedigree_has_the_posterior_of_the_cross():
    cross = qp.simulate_cross(
        "f2",
        60,
        chromosomes=[40, 20],
        spacing=20,
        qtl=[(1, 12, 0.6, 0.3)],
        missing_rate=0.15,
        error_rate=0.02,
        random_seed=1,
    )
    ids, shared = cross.phenotypes.index, {"max_qtl": 4, "error_rate": 0.02, "step": 5}
    parents = pd.DataFrame(
        {"sire": ["P1", "P1", *["son"] * 60], "dam": ["P2", "P2", *["daughter"] * 60]}, ["son", "daughter", *ids]
    )
    copies = cross.genotype_probabilities(0, 1e-12).to_numpy()
    genotypes = pd.DataFrame(np.where(cross.calls > 0, copies.argmax(axis=2), np.nan), ids, cross.markers.index)
    of_cross, pedigree = (
        qp.multiple_qtl(cross, "y", **shared),
        qp.Pedigree(parents, genotypes, cross.markers, cross.phenotypes),
    )
    lines = {"founders": "line_cross", "pure_lines": {"A": "P1", "B": "P2"}, "polygenic": False}
    series = []
    for model in (of_cross, qp.pedigree_qtl(pedigree, "y", priors=qp.default_priors(of_cross), **lines, **shared)):
        idata = qp.sample(model, 2000, random_seed=1, cores=1, progressbar=False)
        slots = idata.qtl.where(idata.qtl["slot"] < idata.posterior["n_qtl"])
        series.append(
            {name: idata.posterior[name].to_numpy() for name in ("n_qtl", "sigma2", "intercept", "heritability")}
        )
        series[-1] |= {k: (slots["locus_index"] == k).sum("slot").to_numpy() for k in range(12)}
        series[-1] |= {name: slots[name].sum("slot").to_numpy() for name in ("additive", "dominance")}
    assert_same_means(*series)
