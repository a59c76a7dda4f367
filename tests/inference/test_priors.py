import numpy as np
import pymc as pm
import pytest

from qtlppl.inference.priors import count_probabilities


@pytest.mark.parametrize(
    ("family", "parameters"),
    [
        (pm.Poisson, {"mu": 2.5}),
        (pm.NegativeBinomial, {"n": 3.5, "p": 0.4}),
        (pm.NegativeBinomial, {"mu": 4, "alpha": 2}),
    ],
)
def test_the_shortcuts_for_usual_counts_agree_with_pymc(family, parameters):
    prior = family.dist(**parameters)
    expected = np.exp(pm.logp(prior, np.arange(31)).eval())
    np.testing.assert_allclose(count_probabilities("n_qtl", prior, 30), expected, rtol=1e-6)
