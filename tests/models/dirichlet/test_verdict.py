"""A partition that never changes may be certain, or stuck."""

import numpy as np
import pymc as pm
import pytest

import qtlppl as qp
from qtlppl.models.mixtures.dirichlet.cuts import best_cut
from qtlppl.models.mixtures.dirichlet.normal_terms import Terms

QUICK = {"draws": 20, "tune": 20, "random_seed": 1, "cores": 1, "progressbar": False}
NOISE = np.random.default_rng(1).normal(size=(400, 200))
GROUP = np.arange(400) % 2


def test_groups_that_the_chains_miss_among_columns_of_noise_are_found_out():
    rows = NOISE + 15 * np.outer(GROUP, np.arange(200) < 3)
    with pytest.warns(qp.QtlpplWarning, match="missed clusters"):
        idata = qp.sample(qp.dp_mixture(rows), chains=2, **QUICK)
    assert not qp.convergence(idata)
    # Both parts of the advice hold.
    assert len(set(zip(qp.partition(idata, "mode"), GROUP, strict=True))) == 2
    assert (qp.sample(qp.dp_mixture(rows[:, :20]), chains=2, **QUICK)["posterior"]["n_clusters"] == 2).all()


@pytest.mark.parametrize("sample", ["qp", "pm", "separate steps"])
def test_one_true_cluster_passes_only_if_the_chains_started_apart(sample):
    model = qp.dp_mixture(NOISE[:60, :30])
    arguments = QUICK | {"model": model, "chains": 4, "compute_convergence_checks": False}
    arguments |= {"step": qp.default_steps(model)} if sample == "separate steps" else {}
    run = pm.sample if sample == "pm" else qp.sample
    apart, alike = run(**arguments), run(**arguments, initvals={"cluster": np.zeros(60, int)})
    assert (apart["posterior"]["n_clusters"] == 1).all()
    assert qp.convergence(apart)
    assert "did not start apart" in qp.convergence(alike).problems[0]


def test_nested_groups_that_began_and_stayed_in_one_cluster_do_not_pass():
    model = qp.nested_dp(dict(enumerate(NOISE[:4])))
    idata = qp.sample(model, initvals={"cluster": np.zeros(4, int)}, **QUICK)
    assert "did not start apart" in qp.convergence(idata).problems[0]
    with pytest.raises(qp.InputError, match="'mode' is for dp_mixture"):
        qp.partition(idata, "mode")


def test_the_gain_of_a_cut_is_that_of_the_models_density():
    model, labels = qp.dp_mixture(NOISE[:30, :2] + 9 * (np.arange(30) % 3)[:, None], 0.7), np.arange(30) % 3 // 2
    gain, cut = best_cut(labels, model["trait_values"].get_value(), Terms(*model["base"].get_value()), 0.7)
    logp = model.compile_logp(mode="FAST_COMPILE")
    assert len(set(zip(cut, np.arange(30) % 3, strict=True))) == len(set(cut)) == 3
    assert gain == pytest.approx(logp({"cluster": np.int32(cut)}) - logp({"cluster": np.int32(labels)}))
