"""False discovery rates, from traits whose posterior is known exactly."""

import numpy as np
import pytest
from scipy import stats

from qtlppl.many_traits.discoveries import discoveries, rates


def tallies(scores, prior):
    """Expected counts for two listed places, each of which shifts a Normal score by 3 if it has a QTL."""
    for first, second in stats.norm.pdf(scores, 3) / stats.norm.pdf(scores):
        loci = np.array([[0, own / 2, first * second] for own in (first, second)]) * prior
        draws = np.array([1, (first + second) / 2, first * second]) * prior
        yield {"prior": list(prior), "draws": 4000 * draws / draws.sum(), "loci": 4000 * loci / draws.sum()}


@pytest.mark.parametrize("truth", [[0.9, 0.09, 0.01], [0.1, 0.45, 0.45]])
def test_the_rate_holds_whatever_share_of_the_traits_have_no_qtl(truth):
    rng, prior = np.random.default_rng(1), np.array([0.43, 0.32, 0.25])
    is_real = rng.random((4000, 2)).argsort() < rng.choice(3, (4000, 1), p=truth)
    found = discoveries(list(tallies(rng.normal(3 * is_real), prior)))
    assert found.without_qtl.mean() == pytest.approx(truth[0], abs=0.03)
    listed = is_real.ravel()[rates(np.concatenate(found.false)) <= 0.1]
    assert 1 - listed.mean() == pytest.approx(0.1, abs=4.5 * np.sqrt(0.09 / len(listed)))


def test_a_fixed_count_leaves_the_probabilities_alone():
    found = discoveries([{"prior": [0, 1], "draws": [0, 100], "loci": [[0, 80]]}])
    assert (found.without_qtl.item(), found.false[0].item()) == pytest.approx((0, 0.2))


def test_a_rate_counts_all_loci_that_are_as_sure():
    np.testing.assert_allclose(rates(np.array([0.3, np.nan, 0.0, 0.3, 0.6])), [0.2, np.nan, 0, 0.2, 0.3])
