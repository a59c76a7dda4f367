"""Other likelihoods, interactions and models written by hand draw from their exact posteriors."""

from functools import cache

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special, stats

import qtlppl as qp
from qtlppl import steps
from qtlppl.models.qtl.sampling import tuning
from tests.models.qtl.references import assert_matches_reference, reference_case
from tests.models.qtl.weighing import statistics_of_chain, weigh_prior
from tests.running import run_chain
from tests.statistics import Z, assert_means

pytestmark = pytest.mark.proof

GRID = pd.DataFrame({"chromosome": ["1"] * 3 + ["2"], "position": [5.0, 15, 25, 3]})
COUNTS, LOCI, ERROR_RATE = np.array([0.15, 0.25, 0.35, 0.25]), np.array([1, 1, 1, 2]) / 5, 0.02
PRIORS = {
    "additive": (pm.Normal.dist(0.2, 0.8), stats.norm(0.2, 0.8)),
    "dominance": (pm.Normal.dist(-0.1, 0.6), stats.norm(-0.1, 0.6)),
    "intercept": (pm.Normal.dist(0.3, 0.5), stats.norm(0.3, 0.5)),
    "covariate_effect": (pm.Normal.dist(0, 0.4), stats.norm(0, 0.4)),
    "sigma2": (pm.InverseGamma.dist(5, 4), stats.invgamma(5, scale=4)),
    "nu": (pm.Gamma.dist(4, 1), stats.gamma(4)),
    "epistasis": (pm.Bernoulli.dist(0.4), stats.bernoulli(0.4)),
    "epistatic_effect": (pm.Normal.dist(0.2, 0.9), stats.norm(0.2, 0.9)),
    "by_covariate": (pm.Bernoulli.dist(0.35), stats.bernoulli(0.35)),
    "by_covariate_effect": (pm.Laplace.dist(0.1, 0.3), stats.laplace(0.1, 0.3)),
}
TERM = {"max_qtl": 3, "error_rate": ERROR_RATE, "step": 10}
TERM_PRIORS = {"n_qtl": pm.Categorical.dist(COUNTS), "position": {"2": 2}}


def tiny_cross(cross_type):
    markers = pd.DataFrame({"chromosome": ["1", "1", "2"], "position": [0.0, 30, 3]}, index=list("abc"))
    cross = qp.simulate_cross(
        cross_type, 9, markers=markers, qtl=[(1, 5, 0.8)], epistasis=[(1, 25, 2, 3, 1)], missing_rate=0.3, random_seed=4
    )
    return cross.with_phenotypes(x=np.linspace(-1, 2, 9), pen=list("abc") * 3, high=lambda table: table["y"] > 0)


def normal(residual, drawn):
    return np.exp(-(residual**2) / (2 * drawn["sigma2"])) / np.sqrt(drawn["sigma2"])


def student(residual, drawn):
    nu = drawn["nu"]
    constant = np.exp(special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2)) / np.sqrt(nu * drawn["sigma2"])
    return constant * (1 + residual**2 / (nu * drawn["sigma2"])) ** (-(nu + 1) / 2)


@cache
def tiny_case(cross_type, family="normal", epistasis=False, by_covariate=False):
    cross = tiny_cross(cross_type)
    y, left_out = (
        cross.phenotypes["y"].to_numpy(),
        {"normal": ["nu"], "student_t": [], "binary": ["nu", "sigma2"]}[family],
    )
    left_out += ["dominance"] * (cross_type != "f2") + ["epistasis", "epistatic_effect"] * (not epistasis)
    left_out += ["by_covariate", "by_covariate_effect"] * (not by_covariate)
    pairs = {key: pair for key, pair in PRIORS.items() if key not in left_out}
    priors, interactive = TERM_PRIORS | {key: pair[0] for key, pair in pairs.items()}, None
    if by_covariate:
        interactive = stats.zscore(pd.get_dummies(cross.phenotypes["pen"]).to_numpy(dtype=float)).T[1:]
        priors["covariate_effect"] = pm.Normal.dist(0, [0.4, 1e-4, 1e-4])  # the pens have no effect of their own
    options = {"family": family, "epistasis": epistasis, "by_covariate": ["pen"] * by_covariate, "priors": priors}
    model = qp.multiple_qtl(cross, "high" if family == "binary" else "y", "x", **options, **TERM)

    def density(i, predictor, drawn):
        if family == "binary":
            return special.expit(predictor if y[i] > 0 else -predictor)
        return {"normal": normal, "student_t": student}[family](y[i] - predictor, drawn)

    frozen = {key: pair[1] for key, pair in pairs.items()}
    return model, weigh_prior(cross, GRID, ERROR_RATE, COUNTS, LOCI, frozen, density, interactive), list(pairs)


def assert_exact(chain, oracle, keys):
    series = statistics_of_chain(chain, keys, len(COUNTS), len(GRID))
    for key, mean in oracle[0].items():
        assert_means(series, {key: mean}, own_error=Z * oracle[1][key], sharpness=0.075)


def assert_steps_exact(case, chosen, draws=25_000):
    chain = run_chain(case[0], [steps.Sweep(steps=chosen, rounds=4)], draws, 1)
    assert_exact(chain | {"sigma2": np.exp(chain.get("sigma2_log__", chain["intercept"]))}, *case[1:])


def sampled(model, draws, prefix=""):
    idata = qp.sample(
        model,
        draws,
        chains=1,
        step=steps.Sweep(model, rounds=4),
        keep_all=True,
        random_seed=1,
        progressbar=False,
        compute_convergence_checks=False,
    )
    return {name.removeprefix(prefix): values.to_numpy()[0] for name, values in idata["posterior"].items()}


@pytest.mark.parametrize(
    "arguments",
    [("f2", "binary"), ("f2", "normal", True), ("f2", "normal", False, True), ("bc", "binary", True, True)],
    ids=["binary", "epistasis", "by covariate", "all three"],
)
def test_the_default_steps(arguments):
    case = tiny_case(*arguments)
    assert_steps_exact(case, [*qp.default_steps(case[0]), steps.SplitMerge(case[0])])


def test_student_t_with_nuts_on_its_scale_and_tails():
    model, *oracle = tiny_case("bc", "student_t")
    assert_exact(sampled(model, 10_000), *oracle)


@pytest.mark.parametrize(
    ("epistasis", "alone"),
    [(True, "moves"), (True, "births"), (True, "pair_births"), (False, "moves"), (False, "births")],
)
def test_each_way_to_add_an_interaction(epistasis, alone):
    """Births alone cannot close a ring of interactions, so the others are joined by a far rarer move among the QTL."""
    model = (case := tiny_case("f2", "normal", *([True] if epistasis else [False, True])))[0]
    chosen = steps.Interactions(model, **{"moves": 0, "births": 0, "pair_births": 0} | {alone: 16})
    others = [step for step in qp.default_steps(model) if not isinstance(step, steps.Interactions | steps.SplitMerge)]
    assert_steps_exact(case, [chosen, *others, steps.Interactions(model, moves=2, births=0, pair_births=0)])


def test_pair_births_alone(monkeypatch):
    """From no QTL they reach only two that interact, and no other move shares the work. Blocks have two loci."""
    monkeypatch.setattr(tuning, "_BLOCK_CM", 20.0)
    model, _, keys = tiny_case("f2", "normal", True)
    cross, frozen = tiny_cross("f2"), {key: PRIORS[key][1] for key in keys} | {"epistasis": stats.bernoulli(1)}
    reached, y = COUNTS * [1, 0, PRIORS["epistasis"][1].mean(), 0], cross.phenotypes["y"].to_numpy()
    oracle = weigh_prior(
        cross, GRID, ERROR_RATE, reached / reached.sum(), LOCI, frozen, lambda i, mean, own: normal(y[i] - mean, own)
    )
    pairs = steps.Interactions(model, moves=0, births=0, pair_births=16)
    step = steps.Sweep(steps=[pairs, steps.Effects(model), steps.Variance(model)], rounds=4)
    assert step.state.tuned.interactions.span == 2
    chain = run_chain(model, [step], 25_000, 1, start={"n_qtl": np.array(0)})
    assert_exact(chain | {"sigma2": np.exp(chain["sigma2_log__"])}, oracle, keys)


def test_a_hyperprior_and_repeated_measures():
    cross = tiny_cross("f2")
    who = np.array([0, 0, 0, 1, 2, 2, 3, 5, 6])  # some are not measured
    x, y = cross.phenotypes["x"].to_numpy(), cross.phenotypes["y"].to_numpy()[who] + np.sin(np.arange(9)) / 2
    with pm.Model() as model:
        tau = pm.LogNormal("tau", -0.5, 0.4)
        priors = TERM_PRIORS | {"additive": pm.Normal.dist(0, tau), "dominance": pm.Laplace.dist(0, tau / 2)}
        genetic = qp.QTL("qtl", cross, priors=priors, **TERM)
        mean = pm.Normal("intercept", 0.3, 0.5) + pm.Normal("covariate_effect", 0, 0.4) * x[who] + genetic[who]
        pm.Normal("y", mean, pm.math.sqrt(pm.InverseGamma("sigma2", 5, 4)), observed=y)
    frozen = {key: PRIORS[key][1] for key in ("intercept", "covariate_effect", "sigma2")}
    frozen["tau"] = stats.lognorm(0.4, scale=np.exp(-0.5))
    frozen["additive"] = lambda drawn: stats.norm(0, drawn["tau"][:, None])
    frozen["dominance"] = lambda drawn: stats.laplace(0, drawn["tau"][:, None] / 2)

    def density(i, predictor, drawn):
        return np.prod([np.ones_like(predictor), *(normal(value - predictor, drawn) for value in y[who == i])], axis=0)

    oracle = weigh_prior(cross, GRID, ERROR_RATE, COUNTS, LOCI, frozen, density, size=4_000_000)
    assert_exact(sampled(model, 25_000, "qtl_"), oracle, list(frozen))


@pytest.mark.parametrize("path", ["fast", "general"])
def test_a_normal_model_written_by_hand_matches_the_reference(shared, path):
    cross, priors, posterior = reference_case(shared, "bc")
    with pm.Model() as model:
        genetic = qp.QTL(
            "qtl",
            cross,
            max_qtl=2,
            priors={key: priors[key] for key in ("n_qtl", "additive")},
            fast_path=path == "fast",
        )
        sigma = pm.math.sqrt(pm.InverseGamma("sigma2", 3, 2))
        pm.Normal("y", pm.Normal("intercept", 0, 2) + genetic, sigma, observed=cross.phenotypes["y"])
        step = steps.Sweep()
    assert step.path == path
    idata = qp.sample(model, 14_000, chains=1, step=step, random_seed=1, progressbar=False)
    assert_matches_reference(idata, posterior, "qtl_")
