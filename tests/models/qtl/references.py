"""The reference posteriors of ../shared."""

import json

import numpy as np
import pymc as pm

import qtlppl as qp
from tests.statistics import assert_means


def reference_case(shared, name):
    priors = {
        "n_qtl": pm.Poisson.dist(1.5),
        "additive": pm.Normal.dist(0, 1),
        "intercept": pm.Normal.dist(0, 2),
        "sigma2": pm.InverseGamma.dist(3, 2),
    }
    if name == "f2":
        priors["dominance"] = pm.Normal.dist(0, 0.5)
    cross = qp.read_cross(shared / f"reference/qtl_{name}.csv")
    posterior = json.loads((shared / f"reference/qtl_{name}.json").read_text())["posterior"]
    return cross, priors, posterior


def reference_model(shared, name):
    cross, priors, posterior = reference_case(shared, name)
    return qp.multiple_qtl(cross, "y", max_qtl=2, priors=priors), posterior


def assert_matches_reference(idata, posterior, prefix=""):
    count, qtl = idata["posterior"][f"{prefix}n_qtl"].to_numpy(), qp.qtl_draws(idata)

    def total(values):
        sums = np.zeros(count.shape)
        np.add.at(sums, (qtl["chain"], qtl["draw"]), values)
        return sums

    series = {"sigma2": idata["posterior"]["sigma2"], "additive": total(qtl["additive"])}
    expected = {"sigma2": posterior["mean_sigma2"], "additive": posterior["mean_sum_of_additive"]}
    for k, probability in enumerate(posterior["p_n_qtl"]):
        series[k], expected[k] = count == k, probability
    for name, mean in posterior["expected_qtl_per_bin"].items():
        chromosome, low, high = name.replace("-", ":").split(":")
        inside = (qtl["chromosome"] == chromosome) & qtl["position"].between(float(low), float(high))
        series[name], expected[name] = total(inside), mean
    assert_means(series, expected, own_error=0.005)
    assert all(abs(np.mean(series[name]) - value) < 0.02 for name, value in expected.items())
