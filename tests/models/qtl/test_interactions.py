import numpy as np
import pymc as pm
import pytest

import qtlppl as qp
from qtlppl.groups import from_groups, groups_of
from qtlppl.models.qtl.summaries.architectures import architectures
from tests.statistics import Z

QUIET = {"random_seed": 1, "cores": 1, "progressbar": False}


def test_a_pair_without_main_effects_is_found_in_a_whole_genome():
    cross = qp.simulate_cross("bc", 250, chromosomes=[80] * 19, epistasis=[(3, 25, 14, 50, 2.2)], random_seed=1)
    idata = qp.sample(qp.multiple_qtl(cross, "y", epistasis=True), 500, **QUIET)
    (pair,) = qp.epistasis(idata).itertuples()
    assert (pair.chromosome_1, pair.chromosome_2, pair.probability > 0.95) == ("3", "14", True)
    # Where the data put the first of the pair, by regression on its product with the marker at the second.
    chances = cross.genotype_probabilities(chromosomes=3)
    products = (chances.to_numpy()[..., 1] - 0.5).T * (cross.calls[:, cross.markers.index.get_loc("c14m6")] - 1.5)
    peak = chances["position"][np.abs(np.corrcoef(cross.phenotypes["y"], products)[0, 1:]).argmax()]
    assert pair.lower_1 < peak < pair.upper_1
    assert pair.lower_2 < 50 < pair.upper_2
    assert pair.aa_lower < 2.2 < pair.aa_upper
    assert qp.bayes_factors(idata).loc[("epistasis", "3 × 14"), "evidence"] == "very strong"
    assert [text.get_text()[:2] for text in qp.plot_epistasis(idata).texts] == ["3:"]
    predicted = qp.predict(idata, cross, random_seed=1).mean(("chain", "draw"))
    assert np.corrcoef(predicted, cross.phenotypes["genetic_value"])[0, 1] > 0.7


@pytest.fixture(scope="module")
def both():
    """An additive × dominance pair, and a QTL that acts in one pen of three."""
    cross = qp.simulate_cross("f2", 300, chromosomes=[20] * 3, random_seed=1)
    codes, pen = cross.calls[:, 1::3] - 2, np.array(list("abc") * 100)
    y = cross.phenotypes["y"] + 2 * codes[:, 0] * ((codes[:, 1] == 0) - 0.5) + 1.5 * codes[:, 2] * (pen == "c")
    model = qp.multiple_qtl(
        cross.with_phenotypes(pen=pen),
        y,
        epistasis=True,
        by_covariate="pen",
        priors={"epistatic_effect": pm.Normal.dist(0, 1.5)},
    )
    return model, qp.sample(model, 250, chains=2, keep_all=True, **QUIET)


def test_the_tables_name_the_right_effects_in_the_users_units(both):
    (pair,) = qp.epistasis(both[1]).itertuples()
    np.testing.assert_allclose([pair.aa, pair.ad, pair.da, pair.dd], [0, 2, 0, 0], atol=0.6)
    table = qp.qtl_by_covariate(both[1])
    assert table[["chromosome", "column"]].to_numpy().tolist() == [["3", "pen[b]"], ["3", "pen[c]"]]
    np.testing.assert_allclose(table["additive"], [0, 1.5], atol=0.5)
    assert qp.plot_qtl_by_covariate(both[1]).get_legend().get_texts()[1].get_text() == "QTL by pen"


def test_rebuilt_genetic_values_are_the_models(both):
    draws, term = groups_of(both[1])["posterior"].isel(draw=slice(0, 250, 10)), both[0]["n_qtl"].tag.term
    for index, qtl in architectures(draws, term.cross.design):
        values = qtl.genetic_values(draws["qtl_genotype"].to_numpy()[index][qtl.slots], term.interactive.standardised)
        np.testing.assert_allclose(values, draws["genetic_value"].to_numpy()[index], atol=1e-9)


def test_draws_from_the_prior_have_bayes_factors_of_one():
    cross = qp.simulate_cross("bc", 8, chromosomes=[60, 30, 10], random_seed=1).with_phenotypes(x=np.arange(8.0))
    model = qp.multiple_qtl(cross, "y", epistasis=True, by_covariate="x", priors={"epistasis": pm.Bernoulli.dist(0.3)})
    groups = groups_of(pm.sample_prior_predictive(4000, model=model, random_seed=1))
    table = qp.bayes_factors(from_groups(groups | {"posterior": groups["prior"]})).loc[["epistasis", "QTL by x"]]
    assert {("epistasis", "1 × 1"), ("epistasis", "1 × 2"), ("QTL by x", "2")} <= set(table.index)
    assert (np.abs(table["bayes_factor"] - 1) < Z * table["mcse"]).all()


@pytest.mark.parametrize("function", [qp.epistasis, qp.qtl_by_covariate, qp.plot_epistasis, qp.plot_qtl_by_covariate])
def test_a_model_without_them_says_how_to_get_them(example, function):
    with pytest.raises(qp.InputError, match="Build it with"):
        function(example[2])


def test_a_fit_in_which_none_was_drawn_has_empty_tables_and_plots():
    cross = qp.simulate_cross("f2", 20, chromosomes=[30], random_seed=1).with_phenotypes(x=np.arange(20.0))
    idata = qp.sample(qp.multiple_qtl(cross, "y", n_qtl=0, epistasis=True, by_covariate="x"), 20, chains=1, **QUIET)
    assert qp.epistasis(idata).empty
    assert qp.qtl_by_covariate(idata, min_probability=0).empty
    assert qp.plot_epistasis(idata).has_data()
    assert qp.plot_qtl_by_covariate(idata).has_data()
