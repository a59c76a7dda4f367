from itertools import combinations

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import qtlppl as qp
from tests.models.qtl.fakes import results_with
from tests.models.qtl.references import reference_model
from tests.statistics import Z


def test_they_do_not_depend_on_the_prior_mean_of_the_count(shared):
    cross, fits = qp.read_cross(shared / "data/crosses/vern.csv"), {}
    for mean in (1, 3, 6):
        model = qp.multiple_qtl(cross, "vern8", priors={"n_qtl": pm.Poisson.dist(mean)})
        fits[mean] = qp.sample(model, 2000, random_seed=mean, cores=1, progressbar=False)
    shares = [qp.bayes_factors(idata).loc["n_qtl", "posterior"] for idata in fits.values()]
    counts = [count for count in range(20) if all(share[count] > 0.02 for share in shares)]
    assert len(counts) >= 2
    assert max(abs(shares[0][count] - shares[2][count]) for count in counts) > 0.1
    for smaller, larger in combinations(counts, 2):
        rows = [qp.bayes_factors(idata, against=smaller).loc["n_qtl", larger] for idata in fits.values()]
        for one, other in combinations(rows, 2):
            assert one["mcse"] < 0.15 * one["bayes_factor"]
            assert abs(one["bayes_factor"] - other["bayes_factor"]) < Z * np.hypot(one["mcse"], other["mcse"])


def test_they_match_the_reference(shared):
    model, posterior = reference_model(shared, "f2")
    idata = qp.sample(model, 4000, random_seed=1, cores=1, progressbar=False)
    evidence = np.array(posterior["p_n_qtl"]) / stats.poisson(1.5).pmf([0, 1, 2])
    table = qp.bayes_factors(idata).loc["n_qtl"]
    assert table["against"].tolist() == ["0"] * 3
    for count in (1, 2):
        assert table.loc[count, "bayes_factor"] == pytest.approx(
            evidence[count] / evidence[0], abs=Z * table.loc[count, "mcse"]
        )
        assert table.loc[count, "mcse"] < 0.1 * table.loc[count, "bayes_factor"]
    last = qp.bayes_factors(idata, against="previous").loc["n_qtl", 2]
    assert last["bayes_factor"] == pytest.approx(evidence[2] / evidence[1], abs=Z * last["mcse"] + 0.005)
    # Chromosome 2 is 40 of 100 cM.
    assert qp.bayes_factors(idata).loc[("chromosome", "2"), "prior"] == pytest.approx(
        table["prior"] @ (1 - 0.6 ** np.arange(3))
    )


def test_the_stated_errors_are_the_scatter_between_runs():
    rng, rows = np.random.default_rng(1), []
    for _ in range(60):
        sticky = np.repeat(rng.random((2, 200)) < [[0.7], [0.4]], 5, axis=1)
        table = qp.bayes_factors(results_with(np.where(sticky, [[30], [90]], np.nan)))
        rows.append(table.loc[[("n_qtl", 2), ("chromosome", "1")], ["bayes_factor", "mcse"]].to_numpy())
    factors, errors = np.array(rows).transpose(2, 0, 1)
    np.testing.assert_allclose(errors.mean(axis=0), factors.std(axis=0, ddof=1), rtol=Z / np.sqrt(2 * 59))


def test_a_state_never_visited_gives_a_bound():
    table = qp.bayes_factors(results_with([np.full(400, 30), np.where(np.arange(400) % 4, np.nan, 90)]))
    assert np.isfinite(table["bayes_factor"]).all()
    counts = table.loc["n_qtl"]
    assert counts.loc[0, ["bound", "bayes_factor", "evidence"]].tolist() == ["<", pytest.approx(1 / 300), "negative"]
    assert counts.loc[2, ["bound", "bayes_factor"]].tolist() == ["", pytest.approx(2 / 3)]
    assert counts.loc[12, ["bound", "evidence"]].tolist() == ["<", "unknown"]
    assert table.loc[("chromosome", "1"), ["bound", "bayes_factor"]].tolist() == [">", pytest.approx(400 / (np.e - 1))]
    against_none = qp.bayes_factors(results_with([np.full(100, 30)]), against=0).loc["n_qtl"]
    assert against_none.loc[1, ["bound", "evidence"]].tolist() == [">", "at least strong"]
    assert np.isnan(against_none.loc[2, "bayes_factor"])


def test_a_count_that_cannot_be_is_named(example):
    with pytest.raises(qp.InputError, match="from 0 to 32"):
        qp.bayes_factors(example[2], against=33)
