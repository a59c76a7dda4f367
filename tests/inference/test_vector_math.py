import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import special

from qtlppl.inference import vector_math
from qtlppl.inference.staged import Staged

SIZES = np.logspace(-200, np.log10(700), 3000)
VALUES = np.r_[SIZES, -SIZES, 0, -1, 1e300, -1e300, np.inf, -np.inf, np.nan]


@pytest.mark.parametrize("name", ["exp", "log", "log1p"])
def test_against_numpy(name):
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(getattr(vector_math, name)(VALUES), getattr(np, name)(VALUES), rtol=3e-13)


def test_a_compiled_graph_uses_them_and_follows_its_stages():
    x, shift = pt.dvector(), pt.dscalar()
    staged = Staged(pt.softplus(x) - pt.softplus(-x) * pt.exp(shift) + pt.sigmoid(x), x)
    for value in (1.0, 3.0):
        staged.load([np.array([value])])
        expected = np.logaddexp(0, VALUES[:-5]) - np.logaddexp(0, -VALUES[:-5]) * value + special.expit(VALUES[:-5])
        np.testing.assert_allclose(staged(VALUES[:-5]), expected, rtol=1e-11, atol=1e-12)
