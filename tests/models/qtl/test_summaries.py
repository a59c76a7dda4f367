import matplotlib.pyplot as plt
import numpy as np
import pytest

import qtlppl as qp
from tests.models.qtl.fakes import results_with

RNG = np.random.default_rng(1)
DRAWS = 2000


def around(centre, sd):
    return np.clip(RNG.normal(centre, sd, DRAWS), 0, 149)


def sometimes(share, positions):
    return np.where(RNG.random(DRAWS) < share, positions, np.nan)


WANDERING = np.where(RNG.random(DRAWS) < 0.5, around(40, 2), around(65, 2))
BLENDED = around(60, 5)
CASES = {
    "linked": ([around(40, 3), around(60, 3)], [40, 60]),
    "linked with no valley": ([BLENDED, BLENDED + 8], [60, 68]),
    "wandering between two modes": ([WANDERING], [None]),
    "wandering beside a sure one": ([WANDERING, around(110, 2)], [None, 110]),
    "sure over a background": ([around(70, 2), sometimes(0.4, RNG.uniform(0, 149, DRAWS))], [70]),
    "skewed, so at its median": ([50 + RNG.exponential(10, DRAWS).clip(0, 90)], [57]),
    "weak": ([sometimes(0.4, around(70, 3))], []),
    "anywhere": ([RNG.uniform(0, 149, DRAWS)], []),
}


@pytest.mark.parametrize("name", CASES)
def test_each_qtl_is_listed_once(name):
    tracks, expected = CASES[name]
    found = qp.loci(results_with(tracks))
    assert len(found) == len(expected)
    for position, truth in zip(found["position"], expected, strict=True):
        assert truth is None or abs(position - truth) <= 3
    assert (found["end"] - found["start"] <= 50).all()
    assert (found["start"].to_numpy()[1:] >= found["end"].to_numpy()[:-1]).all()
    if name.startswith("wandering"):
        assert found["probability"][0] == 1
        assert found["lower"][0] < 40 < 65 < found["upper"][0]


def test_the_figures_of_a_locus():
    track = sometimes(0.8, around(73.5, 3))
    (locus,) = qp.loci(results_with([track], additive=2.0)).itertuples()
    share, prior = np.isfinite(track).mean(), 1 - np.exp(-(locus.end - locus.start) / 150)
    assert locus.probability == pytest.approx(share)
    assert locus.bayes_factor == pytest.approx(share / (1 - share) * (1 - prior) / prior)
    assert (locus.lower, locus.upper) == pytest.approx((73.5 - 1.96 * 3, 73.5 + 1.96 * 3), abs=1.2)
    assert (locus.left_marker, locus.right_marker, locus.additive) == ("c1m8", "c1m9", 2)
    assert locus.variance_explained == pytest.approx(0.5, abs=0.02)


def test_a_threshold_of_zero_lists_weak_loci_too():
    assert qp.loci(results_with(CASES["weak"][0]), min_probability=0)["probability"].max() == pytest.approx(
        0.4, abs=0.05
    )


def test_no_qtl_gives_empty_tables_and_a_plot():
    idata = results_with([np.full(DRAWS, np.nan)])
    assert qp.loci(idata).empty
    assert qp.qtl_draws(idata).empty
    assert qp.plot_genome(idata).lines[0].get_ydata().max() == 0


def test_qtl_draws_has_a_row_for_each_qtl_and_follows_a_thinned_posterior(example):
    idata = example[2].isel(draw=slice(None, None, 10))
    rows = qp.qtl_draws(idata).groupby(["chain", "draw"]).size()
    assert rows.equals(idata["posterior"]["n_qtl"].to_series().rename(None))


def test_the_example_recovers_its_truth(example):
    found = qp.loci(example[2])
    for column, truth in {"position": [25, 80, 45, 60], "additive": [1.3, 1.1, -1, 0.9]}.items():
        prefix = "" if column == "position" else f"{column}_"
        assert ((found[f"{prefix}lower"] <= truth) & (truth <= found[f"{prefix}upper"])).all()


def test_the_plot_counts_a_draw_once_where_two_qtl_are_near():
    ax = plt.subplots()[1]
    assert qp.plot_genome(results_with([np.full(DRAWS, 40), np.full(DRAWS, 45)]), window=10, ax=ax) is ax
    x, y = ax.lines[0].get_data()
    assert set(y) == {0, 1}
    assert (x[y == 1].min(), x[y == 1].max()) == (30.5, 55.5)


@pytest.mark.parametrize("function", [qp.loci, qp.qtl_draws, qp.plot_genome, qp.convergence])
def test_something_that_is_no_result_is_named(example, function):
    with pytest.raises(qp.InputError, match="not a Model"):
        function(example[1])
