import json

import numpy as np
import pytest
import xarray as xr
from scipy import signal

import qtlppl as qp
from qtlppl.groups import from_groups, groups_of
from qtlppl.inference.mixing import is_stuck
from tests.models.qtl.fakes import results_with


def around(centres, spread=2.0):
    rng = np.random.default_rng(0)
    return results_with([rng.normal(np.repeat(centres, 1000), spread)], rng.normal(1, 0.01, (4, 1000, 1)))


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


def test_one_chain_cannot_pass():
    judged = qp.convergence(around([50] * 4).sel(chain=[0]))
    assert judged.table["ess_bulk"].min() > 400
    assert [problem[:9] for problem in judged.problems] == ["One chain"]


@pytest.mark.parametrize(("stopped", "kept"), [(0, "3 chains"), (2, "1 chain")])
def test_a_run_that_lost_chains_to_ctrl_c_cannot_pass(stopped, kept, tmp_path):
    def press(trace, draw):
        if trace.chain == stopped and len(trace) == 900:
            raise KeyboardInterrupt

    model = qp.multiple_qtl(qp.simulate_cross("bc", 60, chromosomes=[40], random_seed=1), "y", n_qtl=0)
    with pytest.warns(qp.QtlpplWarning, match=f"interrupted and lost {kept}"):
        idata = qp.sample(model, tune=10, cores=1, callback=press, random_seed=1, progressbar=False)
    qp.save(idata, tmp_path / "fit.nc")
    assert f"lost {kept}" in qp.convergence(qp.load(tmp_path / "fit.nc")).problems[0]


def test_chains_that_are_slow_or_tuned_too_briefly_are_not_stuck():
    noise = np.random.default_rng(1).normal(size=(4, 1000))
    assert is_stuck(noise + np.c_[[0, 0, 0, 5]])
    assert not is_stuck(noise + np.c_[[0, 0, 0, 5]] * (np.arange(1000) < 400))
    # Each of these runs has about 20 effective draws, so 30 times as many draws would do.
    slow = signal.lfilter([1], [1, -0.99], np.random.default_rng(1).normal(size=(40, 4, 1500)))[..., 500:]
    assert sum(map(is_stuck, slow)) <= 2


@pytest.mark.parametrize(
    ("arguments", "shift", "advised"),
    [
        ({"family": "normal"}, 0, {"'log'", "'rank'", "'auto'"}),
        ({"family": "normal", "transform": None}, -1, {"'rank'", "'auto'"}),
        ({"family": "normal", "transform": "sqrt"}, 0, {"'rank'"}),
        ({"family": "skew_t"}, -1, {"'rank'"}),
        ({"family": "warped", "transform": "rank"}, 0, {"qp.check"}),
        ({"family": "count"}, 0, {"qp.check"}),
    ],
)
def test_stuck_chains_are_told_what_has_not_been_tried(arguments, shift, advised):
    trait = np.random.default_rng(1).lognormal(size=400) + shift
    data = xr.Dataset({"y": ("individual", trait)})
    more = {"cross": data.assign_attrs(arguments=json.dumps(arguments)), "observed_data": data}
    verdict = qp.convergence(from_groups(groups_of(around([30, 30, 110, 110])) | more)).verdict
    assert "times as many" not in verdict
    assert {word for word in ("'log'", "'rank'", "'auto'", "qp.check") if word in verdict} == advised
