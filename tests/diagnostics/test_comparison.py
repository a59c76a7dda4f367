import numpy as np
import pymc as pm
import pytest

import qtlppl as qp
from qtlppl.inference.provenance import recorded
from qtlppl.inference.spec import spec_of
from tests.models.qtl.fakes import results_with

RNG = np.random.default_rng(0)
QUIET = {"random_seed": 1, "cores": 1, "progressbar": False}


def track(position, probability=1.0):
    return np.where(RNG.random(2000) < probability, RNG.normal(position, 3, 2000), np.nan)


@pytest.mark.parametrize(
    ("other", "additive", "changed"),
    [
        ([(30, 1), (100, 0.68)], 1.0, []),
        ([(30, 1), (100, 0.41)], 1.0, ["probability at 1:100"]),
        ([(36, 1), (100, 0.6)], 1.0, ["position at 1:30"]),
        ([(30, 1), (100, 0.6)], 1.5, ["additive at 1:30", "additive at 1:100"]),
    ],
)
def test_what_changed_is_flagged_and_nothing_else(other, additive, changed):
    first = results_with([track(30.5), track(100.5, 0.6)])
    second = results_with([track(position + 0.5, chance) for position, chance in other], additive)
    result = qp.compare_fits({"a": first, "b": second})
    places = dict(zip(result.details["at"].unique()[1:], ["1:30", "1:100"], strict=True))
    assert [name.rpartition(" ")[0] + " " + places[name.rpartition(" ")[2]] for name in result.changed] == changed


def test_a_locus_of_the_second_fit_alone_is_listed_too():
    result = qp.compare_fits({"<a>": results_with([track(30)]), "b": results_with([track(30), track(120)])})
    probabilities = result.table.filter(like="probability", axis=0)
    assert probabilities[["<a>", "b"]].to_numpy().tolist() == [[1, 1], [0, 1]]
    assert "<a>" not in result._repr_html_()
    assert {"Number of QTL", "P(QTL)", "Shift in position (cM)"} <= {ax.get_xlabel() for ax in result.plot().axes}


def test_neighbours_that_round_to_one_name_stay_apart():
    pair = results_with([np.full(400, 19), np.full(400, 20)])
    assert len(qp.compare_fits({"a": pair, "b": pair}).table.filter(like="probability", axis=0)) == 2


def test_a_locus_that_the_prior_makes_is_flagged_and_a_strong_one_is_not():
    cross = qp.simulate_cross("bc", 150, chromosomes=[40] * 3, qtl=[(1, 20, 2.0)], random_seed=1)
    model = qp.multiple_qtl(cross, "y")
    result = qp.prior_sensitivity(
        model,
        {"believer": {"position": {"3": 40}, "n_qtl": pm.Poisson.dist(10)}, "sceptic": {"n_qtl": pm.Poisson.dist(0.3)}},
        **QUIET,
    )
    assert list(result.table) == ["original", "believer", "sceptic", "changed"]
    assert any(name.startswith("probability at 3:") for name in result.changed)
    assert not any(" at 1:" in name for name in result.changed)
    assert "depend on the prior" in result.verdict
    original, sceptic = (recorded(result.fits[name], "priors") for name in ("original", "sceptic"))
    assert sceptic == original | {"n_qtl": "Poisson(0.3)"}


def test_a_refit_holds_the_priors_and_survives_the_loss_of_a_level():
    cross = qp.simulate_cross("f2", 40, chromosomes={"1": 40, "X": 30}, random_seed=1)
    model = qp.multiple_qtl(cross, cross.phenotypes["y"].to_numpy(), {"pen": ["c"] + list("ab") * 19 + ["a"]})
    remade = spec_of(model).remake(model, {}, ["1"])
    assert "pen[c]" in set(model.coords["covariate"]) - set(remade.coords["covariate"])
    np.testing.assert_array_equal(remade["trait_values"].get_value(), model["trait_values"].get_value()[1:])
    assert qp.default_priors(remade)["additive"] is qp.default_priors(model)["additive"]
    assert [name.split()[1] for name in spec_of(model).rival_priors()][::2] == ["QTL", "effects", "variances"]


@pytest.mark.parametrize(
    ("priors", "cause"),
    [
        ({"n_qtl": pm.Poisson.dist(1)}, "by name"),
        ({"a": {}, "b": {"nqtl": 1}}, "Did you mean"),
        ({"original": {}}, "taken"),
    ],
)
def test_a_mistake_shows_before_any_sampling(example, priors, cause, monkeypatch):
    monkeypatch.delattr(pm, "sample")
    with pytest.raises(qp.InputError, match=cause):
        qp.prior_sensitivity(example[1], priors)
