"""The layout of a draw."""

import pytest

import qtlppl as qp
from qtlppl.inference.schedule import ScheduledStep
from qtlppl.inference.turns import Turn, lay_out


def test_a_turn_with_fewer_rounds_is_spread_over_them():
    moves = lay_out([Turn(3, 5, 6), Turn(0, 2, 2), Turn(1, 7, 0)], 4).moves
    assert (moves[..., 0] == [3, 0, 1]).all()
    assert moves[..., 1].T.tolist() == [[5] * 6, [0, 0, 2, 0, 0, 2], [0] * 6]


@pytest.mark.parametrize(("rounds", "made"), [(None, [4, 1]), (8, [8, 2]), (1, [1, 1])])
def test_a_sweep_keeps_the_rounds_of_its_steps_in_proportion(rounds, made):
    model = qp.mixture([3, 0, 9], "poisson")
    steps = [qp.steps.ComponentParameters(model, rounds=4), qp.steps.StatePath(model, rounds=1)]
    sweep = qp.steps.MixtureSweep(steps=steps, rounds=rounds)
    sweep.step(model.initial_point(1))
    assert sweep.schedule.tried[list(sweep.statistics.values())].tolist() == made


def test_a_sweep_leaves_to_others_the_variables_of_a_step_without_rounds():
    model = qp.mixture([3, 0, 9], "poisson")
    steps = [qp.steps.ComponentParameters(model, rounds=0), qp.steps.StatePath(model)]
    assert qp.steps.MixtureSweep(steps=steps).var_names == ["state"]


def test_every_step_is_of_the_one_framework():
    assert all(issubclass(getattr(qp.steps, name), ScheduledStep) for name in qp.steps.__all__)
