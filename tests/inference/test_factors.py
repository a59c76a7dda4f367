"""A likelihood is split by individual exactly, or refused."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pytensor.gradient import disconnected_grad

import qtlppl as qp
from qtlppl.inference.factors import factorise
from qtlppl.inference.graphs import Cut, constrained_start, dependants, given, intercept_of
from qtlppl.inference.priors import evaluate

N = 6
Y, WHO = np.array([0.5, 1, 3, 2, 0.1, 4]), np.array([5, 0, 0, 2, 3, 3])
MATRIX = np.eye(N)[WHO]

# Each is a likelihood of the vector g, and whether it is quadratic.
FACTORS = {
    "normal": (lambda g: pm.Normal("y", pm.Normal("mu") + 2 * g, pm.HalfNormal("s"), observed=Y), True),
    "log-normal": (lambda g: pm.LogNormal("y", g, Y, observed=Y), True),
    "indexed": (lambda g: pm.Normal("y", g[pm.Data("who", WHO)], observed=Y), True),
    "incidence matrix": (lambda g: pm.Normal("y", MATRIX @ g, observed=Y), True),
    "wide table": (lambda g: pm.Normal("y", g[:, None] * [1, 2.0], observed=np.c_[Y, -Y]), True),
    "missing values": (lambda g: pm.Normal("y", g, observed=np.where(Y > 2, np.nan, Y)), True),
    "summed potential": (lambda g: pm.Potential("p", -0.5 * pt.dot(Y - g, Y - g) + (g**2).mean() / 9), True),
    "variance": (lambda g: pm.Normal("y", 0, pt.exp(g), observed=Y), False),
    "curved mean": (lambda g: pm.Normal("y", g**2, observed=Y), False),
    "altered gradient": (lambda g: pm.Normal("y", disconnected_grad(g), observed=Y), False),
    "bounded": (lambda g: pm.Poisson("y", 0.8 + g, observed=Y.round()), False),
    "ordinal": (lambda g: pm.OrderedProbit("y", g, np.array([0, 1, 2, 3.0]), observed=Y.round()), False),
    "softmax": (lambda g: pm.Categorical("y", logit_p=g[:, None] * np.arange(5), observed=Y.round()), False),
    "censored": (lambda g: pm.Censored("y", pm.Weibull.dist(2, pt.exp(g)), None, 4, observed=Y), False),
    "zero-inflated": (lambda g: pm.ZeroInflatedPoisson("y", 0.7, pt.exp(g), observed=Y.round()), False),
    "two traits": (lambda g: pm.MvNormal("y", pt.stack([g, -g], 1), np.eye(2) + 0.5, observed=np.c_[Y, Y]), False),
}
COUPLED = {
    "centred": lambda g: pm.Normal("y", g - g.mean(), observed=Y),
    "scaled": lambda g: pm.Normal("y", g / (1 + g.max()), observed=Y),
    "neighbours": lambda g: pm.Normal("y", g[1:] + g[:-1], observed=Y[1:]),
    "with a coefficient that starts at 0": lambda g: pm.Normal("y", g + pm.Normal("b") * g[::-1], observed=Y),
    "pooled": lambda g: pm.Normal("y", MATRIX.T @ g, observed=Y),
    "scattered": lambda g: pm.Normal("y", pt.inc_subtensor(pt.zeros(N)[WHO], g), observed=Y),
    "correlated": lambda g: pm.MvNormal("y", g, np.eye(N) + 0.5, observed=Y),
    "competing": lambda g: pm.Multinomial("y", 10, pt.special.softmax(g, axis=0), observed=[1, 2, 3, 4, 0, 0]),
    "cumulative": lambda g: pm.Normal("y", g.cumsum(), observed=Y),
    "squared sum": lambda g: pm.Potential("p", -(g.sum() ** 2)),
    "random index": lambda g: pm.Normal("y", g[pm.DiscreteUniform("k", 0, 5, shape=N)], observed=Y),
}


def split(likelihood):
    with pm.Model() as model:
        genetic = pm.Flat("g", shape=N)
        likelihood(genetic)
    vector = pt.vector(shape=(N,), dtype="float64")
    cut, start = Cut(model, {genetic: vector}), constrained_start(model)
    example = {placeholder: start[name] for name, placeholder in cut.inputs.items()}
    densities = {user.name: cut.log_density(user) for user in dependants(model, [genetic])}
    factors = factorise(densities, [vector], example | {vector: np.zeros(N)})
    return model, factors, lambda values: evaluate(given([factors.log_density], example | {vector: values}))[0]


@pytest.mark.parametrize("name", FACTORS)
def test_each_individuals_share_is_what_the_model_says(name):
    model, factors, shares = split(FACTORS[name][0])
    assert factors.quadratic == FACTORS[name][1]
    logp, point = model.compile_logp(mode="FAST_COMPILE"), model.initial_point()
    base, other = np.linspace(0.1, 0.6, N), np.linspace(-1, 2, N)
    changes = [
        logp(point | {"g": np.where(np.arange(N) == i, other, base)}) - logp(point | {"g": base}) for i in range(N)
    ]
    np.testing.assert_allclose(np.fmax(shares(other), -np.inf) - shares(base), changes, atol=1e-6)


@pytest.mark.parametrize("name", COUPLED)
def test_coupling_is_refused(name):
    with pytest.raises(qp.InputError, match=r"cannot sample this model.*(several individuals|random variable)"):
        split(COUPLED[name])


@pytest.mark.parametrize(
    ("mean", "found"),
    [
        (lambda g, mu: mu + Y + g, True),
        (lambda g, mu: pt.exp(g[WHO] + (Y + mu)), True),
        (lambda g, mu: mu + 2 * g, False),
        (lambda g, mu: g - mu, False),
        (lambda g, mu: mu * Y + g, False),
        (lambda g, mu: mu + g + g, False),
        (lambda g, mu: (mu + g) * mu, False),
        (lambda g, mu: mu + g + pm.Normal("child", mu, shape=N), False),
    ],
)
def test_an_intercept_is_seen_only_through_its_sum_with_the_term(mean, found):
    with pm.Model() as model:
        genetic, mu = pm.Flat("g", shape=N), pm.Normal("mu")
        pm.Normal("y", mean(genetic, mu), observed=Y)
    assert intercept_of(model, genetic) is (mu if found else None)
