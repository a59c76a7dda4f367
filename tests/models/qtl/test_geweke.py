"""Alternating the steps with fresh data from the model leaves the prior in place."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import qtlppl as qp
from qtlppl.models.qtl.term import terms_of
from tests.models.qtl.running import all_steps, summaries
from tests.running import run_chain
from tests.statistics import assert_means, assert_same_means, standard_error

pytestmark = pytest.mark.proof


@pytest.mark.parametrize(
    ("cross_type", "proposal"),
    [("f2", "adaptive"), ("f2", "uniform"), ("f2", "kruskal_wallis"), ("bc", "adaptive"), ("risib", "adaptive")],
)
def test_the_prior_stays_in_place(cross_type, proposal):
    lengths = {"1": 70, "X": 30}
    cross = qp.simulate_cross(cross_type, 14, chromosomes=lengths, spacing=15, missing_rate=0.3, random_seed=2)
    priors = {
        "n_qtl": pm.Poisson.dist(3),
        "additive": pm.Normal.dist(0.1, 0.5),
        "intercept": pm.Normal.dist(0.5, 0.3),
        "covariate_effect": pm.Normal.dist(-0.2, 0.3),
        "sigma2": pm.InverseGamma.dist(6, 5),
    }
    if cross_type == "f2":
        priors["dominance"] = pm.Normal.dist(0, 0.4)
    model = qp.multiple_qtl(cross, "y", {"x": np.linspace(0, 1, 14)}, max_qtl=6, priors=priors, error_rate=0.01)
    codes, design = np.array(cross.design.additive), model["covariate_values"].get_value()
    rng = np.random.default_rng(3)

    def simulate_again(point):
        genotypes = point["qtl_genotype"][: point["n_qtl"]]
        mean = (
            point["intercept"]
            + point["covariate_effect"] @ design
            + point["additive"][: len(genotypes)] @ codes[genotypes]
        )
        if "dominance" in point:
            mean += point["dominance"][: len(genotypes)] @ (genotypes == 1)
        model["trait_values"].set_value(rng.normal(mean, np.exp(point["sigma2_log__"] / 2)))

    drawn = run_chain(model, [qp.steps.Sweep(steps=all_steps(model, proposal), rounds=2)], 40_000, 1, simulate_again)

    counts = stats.poisson(3).pmf(np.arange(7)) / stats.poisson(3).cdf(6)
    mean_count, series = counts @ np.arange(7), summaries(drawn, 100)
    expected = {f"count {k}": probability for k, probability in enumerate(counts)}
    expected |= {"intercept": 0.5, "covariate_effect": -0.2, "sigma2": 1.0}
    expected |= {"additive": 0.1 * mean_count, "additive squared": 0.26 * mean_count}
    for first in range(0, 100, 10):
        series[first], expected[first] = sum(series[f"locus {first + k}"] for k in range(10)), mean_count / 10
    # The first slot's dose, in each individual, follows that individual's markers.
    present = drawn["n_qtl"] > 0
    doses = model["qtl_genotype"].owner.op.genome.chain.probabilities.mean(axis=0).T @ np.arange(len(codes))
    for i, dose in enumerate(doses):
        series[f"dose {i}"], expected[f"dose {i}"] = (drawn["qtl_genotype"][:, 0, i] * present, dose * (1 - counts[0]))
    assert_means(series, expected, sharpness=0.06)


def prior_draws(model, names):
    return dict(zip(names, pm.draw([model[name] for name in names], 10_000, random_seed=1), strict=True))


def assert_prior_stays(model, data, draws=16_000):
    """Against draws from the model's own graph, which also simulates the data. Metropolis moves what is not ours."""
    observed, free = model.observed_RVs[0], model.free_RVs
    values = model.replace_rvs_by_values([*observed.owner.inputs[1:], *free])
    again = observed.owner.op.make_node(observed.owner.inputs[0], *values[: -len(free)]).default_output()
    compiled = pm.pytensorf.compile(
        model.value_vars, [again, *values[-len(free) :]], random_seed=2, on_unused_input="ignore"
    )
    seen = []

    def simulate_again(point):
        simulated, *constrained = compiled(*(point[variable.name] for variable in model.value_vars))
        data.set_value(simulated.astype(data.dtype))
        seen.append([value.copy() for value in constrained])

    chosen = [qp.steps.Sweep(model, term=term.name, rounds=3) for term in terms_of(model)]
    others = [variable for variable in model.value_vars if not any(variable in step.vars for step in chosen)]
    chosen += [pm.Metropolis(others, model=model, blocked=True, scaling=0.4, tune=False)] if others else []
    run_chain(model, chosen, draws, 1, simulate_again)
    names = [rv.name for rv in free]
    first, second = (
        moments(dict(zip(names, map(np.array, zip(*seen[200:], strict=True)), strict=True))),
        moments(prior_draws(model, names)),
    )
    assert_same_means(first, second)
    assert all(standard_error(series) < 0.06 * series.std() for series in first.values())


def moments(drawn):
    flat = {name: values.reshape(len(values), -1).astype(float) for name, values in drawn.items()}
    return {
        f"{name}^{power}": (values**power).sum(axis=1)
        for name, values in flat.items()
        for power in (1, 2)
        if (name, power) != ("group_score", 1)
    }


@pytest.fixture
def small():
    cross = qp.simulate_cross("f2", 12, chromosomes={"1": 50, "X": 20}, spacing=25, missing_rate=0.3, random_seed=2)
    return cross.with_phenotypes(high=np.arange(12) % 2, x=np.linspace(0, 1, 12), litter=np.arange(12) // 3)


@pytest.mark.parametrize(
    "options",
    [
        {"family": "binary"},
        {"family": "student_t"},
        {"epistasis": True},
        {"by_covariate": ["sex", "x"]},
        {"polygenic": True, "group": "litter"},
        {"polygenic": True, "group": "litter", "family": "binary"},
    ],
    ids=lambda options: " ".join(f"{key}={value}" for key, value in options.items()),
)
def test_the_prior_stays_in_place_with_each_option(small, options):
    proper = {
        "additive": pm.Normal.dist(0.1, 0.5),
        "dominance": pm.Normal.dist(0, 0.4),
        "intercept": pm.Normal.dist(0.5, 0.3),
        "covariate_effect": pm.Normal.dist(-0.2, 0.3),
        "sigma2": pm.InverseGamma.dist(10, 9),
        "nu": pm.Gamma.dist(8, 2),
        "epistasis": pm.Bernoulli.dist(0.3),
        "epistatic_effect": pm.Normal.dist(0.1, 0.4),
        "by_covariate_effect": pm.Normal.dist(0.1, 0.3),
        "group_sd": pm.LogNormal.dist(-1, 0.4),
        "polygenic_sd": pm.LogNormal.dist(-0.5, 0.4),
    }
    arguments = {"trait": "high", "covariates": "x", "family": "normal", "max_qtl": 5, "error_rate": 0.01} | options
    known = qp.default_priors(qp.multiple_qtl(small, **arguments))
    model = qp.multiple_qtl(small, **arguments, priors={key: prior for key, prior in proper.items() if key in known})
    assert_prior_stays(model, model["trait_values"], 40_000 if "group" in options else 16_000)


def test_the_prior_stays_in_place_with_terms_for_the_mean_and_the_variance(small):
    with pm.Model() as model:
        tau = pm.LogNormal("tau", -1, 0.4)
        mean = qp.QTL("mean", small, max_qtl=4, priors={"additive": pm.Normal.dist(0, tau)})
        spread = qp.QTL("spread", small, scale=0.5, max_qtl=3, chromosomes=1, priors={"n_qtl": pm.Poisson.dist(1)})
        data = pm.Data("data", small.phenotypes["y"].to_numpy())
        pm.Normal("y", pm.Normal("mu", 0.5, 0.3) + mean, pm.math.exp(spread), observed=data)
    assert_prior_stays(model, data)
