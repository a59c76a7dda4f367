from contextlib import suppress

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qtlppl as qp
from qtlppl.inference.prior_text import UnwritableError, parsed, written
from qtlppl.inference.priors import count_probabilities, evaluate, some_draws
from qtlppl.inference.provenance import describe
from qtlppl.inference.rivals import count_rivals, scaled

PRIORS = {
    "Normal(0, 0.54)": pm.Normal.dist(0, 0.54),
    "Normal(0, [1, 2.5])": pm.Normal.dist(0, [1, 2.5]),
    "Normal(1, 0.5)": pm.Normal.dist(1, tau=4),
    "StudentT(nu=4, mu=0, sigma=1.5)": pm.StudentT.dist(4, sigma=1.5),
    "Gamma(2, 3)": pm.Gamma.dist(2, 3),
    "Exponential(5)": pm.Exponential.dist(5),
    "HalfNormal(2)": pm.HalfNormal.dist(2),
    "HalfCauchy(0.3)": pm.HalfCauchy.dist(0.3),
    "InverseGamma(3, 20)": pm.InverseGamma.dist(3, 20),
    "LogNormal(-1, 2)": pm.LogNormal.dist(-1, 2),
    "Laplace(0, 1200)": pm.Laplace.dist(0, 1200),
    "Beta(2, 5)": pm.Beta.dist(2, 5),
    "Uniform(-1, 1)": pm.Uniform.dist(-1, 1),
    "SkewNormal(3, 1, 2)": pm.SkewNormal.dist(alpha=3, mu=1, sigma=2),
    "Poisson(6)": pm.Poisson.dist(6),
    "NegativeBinomial(n=2, p=0.4)": pm.NegativeBinomial.dist(3, 2),
    "DiscreteUniform(0, 9)": pm.DiscreteUniform.dist(0, 9),
    "Dirichlet([1, 2, 3])": pm.Dirichlet.dist([1, 2, 3]),
    "TruncatedNormal(mu=0, sigma=1, lower=0, upper=inf)": pm.TruncatedNormal.dist(0, 1, lower=0),
    "Truncated(Cauchy(0, 2), -1, 5)": pm.Truncated.dist(pm.Cauchy.dist(0, 2), -1, 5),
    "Mixture([0.9, 0.1], [Normal(0, 1), Laplace(0, 3)])": pm.Mixture.dist(
        [0.9, 0.1], [pm.Normal.dist(0, 1), pm.Laplace.dist(0, 3)]
    ),
}


@pytest.mark.parametrize("text", PRIORS)
def test_a_prior_is_written_as_its_call_and_read_back_with_the_same_density(text):
    prior = PRIORS[text]
    assert written(prior) == text
    values = some_draws(prior, 5)
    for again in (parsed(text), parsed(written(prior, exact=True))):
        np.testing.assert_allclose(evaluate(pm.logp(again, values)), evaluate(pm.logp(prior, values)), 1e-6, 1e-6)


@pytest.mark.parametrize("text", ["Gamma(2, 3)", "Exponential(5)", "HalfNormal(2)", "NegativeBinomial(n=2, p=0.4)"])
def test_the_descriptions_in_older_files_are_read_as_pymc_prints_them(text):
    assert describe(PRIORS[text]) != text
    assert written(parsed(describe(PRIORS[text]), as_printed=True)) == text


@pytest.mark.parametrize(
    "text",
    [
        "delta_prior(0.01)",
        "inverse_wishart(4, [[2, 1], [1, 2]])",
        "NormalInverseGamma(mu=[0, 1], lam=0.01, a=3, b=5)",
        "[Normal(0, 1), HalfNormal(1)]",
        "{'1': 2, 'X': 0.5}",
        "'reference'",
        "0.5",
    ],
)
def test_our_own_priors(text):
    assert written(parsed(text), exact=True) == text


def test_what_is_more_than_numbers_is_not_written():
    with pm.Model():
        hierarchical = pm.Normal.dist(0, pm.HalfNormal("scale"))
    custom = pm.CustomDist.dist(1.0, logp=lambda value, rate: -rate * value)
    for prior in (hierarchical, custom, lambda chromosome, where: where, pd.Series({"m1": 2.0})):
        with pytest.raises(UnwritableError):
            written(prior)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Poison(6)", "Did you mean 'Poisson'"),
        ("Poisson(6", "not a prior"),
        ("Poisson()", "It takes mu"),
        ("Poisson(1, 2)", "takes these arguments"),
        ("Normal(0, sd=1)", "mu, sigma"),
        ("Poisson(2 * 3)", "plain numbers"),
        ("Poisson", "not a prior"),
        ("open('made', 'w')", "no distribution 'open'"),
        ("Poisson(open('made', 'w').write('x'))", "no distribution"),
    ],
)
def test_text_is_parsed_and_never_run(text, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(qp.InputError, match=cause):
        parsed(text)
    assert not list(tmp_path.iterdir())


def test_python_can_be_pasted():
    assert written(parsed(" pm.Poisson.dist(mu=6) ")) == "Poisson(6)"


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*"()[]{},:=-*.'", "1", "0.5", "inf", "mu", "Normal(", "Mixture(", "delta_prior("])))
def test_any_text_is_a_prior_or_is_refused(words):
    with suppress(qp.InputError):
        assert parsed("".join(words)) is not None


def test_default_priors_print_with_their_numbers():
    cross = qp.simulate_cross("bc", 30, chromosomes=[20], random_seed=1)
    priors = qp.default_priors(qp.multiple_qtl(cross, "y", priors={"additive": pm.Normal.dist(0, 0.54)}))
    assert "'position': uniform,\n 'additive': Normal(0, 0.54)," in repr(priors)
    assert str(priors["additive"]) == "Normal(0, 0.54)"
    assert np.isfinite(list(qp.multiple_qtl(cross, "y", priors=priors).point_logps().values())).all()


@pytest.mark.parametrize("text", ["NegativeBinomial(n=1, p=0.25)", "Poisson(3)", "DiscreteUniform(0, 9)"])
def test_the_rivals_of_a_count_lean_one_way_at_every_count(text):
    prior = parsed(text)
    rivals, own = count_rivals({"n": prior}, "n", "QTL"), count_probabilities("n", prior, 9)
    assert (np.diff(count_probabilities("n", rivals["more QTL"]["n"], 9) / own) > 0).all()
    assert (np.diff(count_probabilities("n", rivals["fewer QTL"]["n"], 9) / own) < 0).all()


@pytest.mark.parametrize("text", ["Gamma(2, 3)", "InverseGamma(3, 20)", "Exponential(5)", "LogNormal(-1, 0.5)"])
def test_a_scaled_prior_is_that_of_a_multiple(text):
    before, after = (np.median(some_draws(prior)) for prior in (parsed(text), scaled(parsed(text), 4)))
    assert after == pytest.approx(4 * before, rel=0.05)
