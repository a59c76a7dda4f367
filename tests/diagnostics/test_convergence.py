import numpy as np
import pytest

import qtlppl as qp
from tests.models.qtl.fakes import results_with


def around(centres, spread=2.0):
    return results_with([np.random.default_rng(0).normal(np.repeat(centres, 1000), spread)])


def test_chains_that_agree_pass():
    assert qp.convergence(around([50] * 4)).converged


@pytest.mark.parametrize(
    ("centres", "spread"),
    [([30, 30, 30, 110], 2), ([45, 45, 53, 53], 1), ([45, 45, 45, 47], 0), ([10, 50, 90, 130], 2)],
)
def test_chains_stuck_apart_with_the_same_count_fail(centres, spread):
    judged = qp.convergence(around(centres, spread))
    assert judged.table.loc["n_qtl", "sd"] == 0
    assert not judged
    assert "disagree" in judged.verdict


@pytest.mark.parametrize("draws", [1, 3, 60])
def test_a_short_run_fails_and_still_has_a_dashboard(example, draws):
    short = example[2].isel(draw=slice(0, draws))
    assert "Sample again" in qp.convergence(short).verdict
    assert len(qp.plot_convergence(short).axes) % 4 == 1


def test_the_dashboard_shows_the_worst_summary():
    titles = [ax.get_title("left") for ax in qp.plot_convergence(around([45, 45, 53, 53], 1)).axes]
    assert any(title.startswith("offset of the QTL") for title in titles)
    assert titles[-1] == "Positions of the QTL"


def test_each_move_has_its_rate(example):
    assert {"birth_death", "split_merge", "position", "jump"} <= set(qp.convergence(example[2]).acceptance.index)
