import numpy as np
import pytest

import qtlppl as qp
from qtlppl.models.mixtures.finite.pruning import merge_a_spare


@pytest.mark.parametrize("labels", [[0, 1, 2], [2, 1, 0], [0, 1, 0], [0, 2, 1]])
def test_copies_of_a_component_are_merged_and_distinct_ones_are_not(labels):
    truth = np.tile(np.repeat([0, 1, 0], 500), 4)
    model = qp.mixture(np.random.default_rng(1).poisson(3 + 2 * truth), "poisson", dependence="markov", sticky=100)
    step = qp.steps.ComponentParameters(model)
    step.set_rng(1)
    start = {"n_components": np.array(max(labels) + 1), "state": np.tile(np.repeat(labels, 500), 4).astype(np.int8)}
    step.step(model.initial_point(1) | start)
    while merge_a_spare(step):
        pass
    point = step.target.write(step.state)
    assert point["n_components"] == 2
    assert abs(np.corrcoef(point["state"], truth)[0, 1]) == pytest.approx(1)
