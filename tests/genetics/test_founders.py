"""Founder probabilities, and the populations that have them."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import qtlppl as qp
from qtlppl.genetics.designs.many_founders import MANY_FOUNDERS


def test_they_match_rqtl2_on_real_mice(shared):
    reference = pd.read_csv(shared / "reference/rqtl2_founder_probabilities_DOex.csv", dtype={"individual": str})
    ours = qp.read_cross(shared / "data/multiparent/DOex.zip").founder_probabilities(step=0)
    rows = {
        dim: xr.DataArray(reference[name].to_numpy(object)) for dim, name in (("individual",) * 2, ("locus", "marker"))
    }
    assert "X" in set(reference["chromosome"])
    np.testing.assert_allclose(ours.sel(rows), reference[list("ABCDEFGH")], atol=1e-4)


def test_they_match_a_sum_over_all_paths():
    cross = qp.simulate_cross("riself4", 5, chromosomes=[30], spacing=10, missing_rate=0.2, random_seed=1)
    founders, r = cross.ancestry.data["founder_call"].to_numpy(), (1 - np.exp(-0.2)) / 2
    steps = np.where(np.eye(4), 1 - r, r) / (1 + 2 * r)  # Broman (2005), table 2
    for calls, ours in zip(cross.calls, cross.founder_probabilities(0, 0.05), strict=True):
        fits, total = np.where(calls == 0, 1, np.where(founders == calls, 0.95, 0.05)), np.zeros((4, 4))
        for path in product(range(4), repeat=4):
            total[range(4), path] += fits[path, range(4)].prod() * steps[path[:-1], path[1:]].prod()
        np.testing.assert_allclose(ours, total / total[0].sum(), atol=1e-12)


@pytest.mark.parametrize("name", MANY_FOUNDERS)
def test_they_are_calibrated_on_simulated_founders(name):
    count = MANY_FOUNDERS[name].founders or 5
    place = {"chromosomes": {"X": 40}, "spacing": 4, "qtl": [("X", 18, np.eye(count)[0])]}
    cross = qp.simulate_cross(name, 3000, founders=count, random_seed=1, **place)
    ours = cross.founder_probabilities(2.0, 1e-9).swap_dims(locus="position").sel(position=18)[:, 0].to_numpy()
    error = cross.phenotypes["genetic_value"].to_numpy() - ours
    for weights in (np.ones_like(ours), ours):
        assert abs(weights @ error) < 4.5 * np.sqrt(weights**2 @ error**2)
    assert error.var() < 0.8 * cross.phenotypes["genetic_value"].var()
    assert cross.description in str(qp.inspect(cross))


def test_joined_families_keep_their_own_parents():
    one, two = (qp.simulate_cross(kind, 20, chromosomes=[30], random_seed=1) for kind in ("dh", "f2"))
    joined = qp.join_crosses({"one": one, "two": two}, {"one": ("P", "Q"), "two": ("R", "P")})
    shares, genotypes = joined.founder_probabilities(0), two.genotype_probabilities(0)
    assert (joined.founders, joined.phenotypes.index[20]) == (("P", "Q", "R"), "two/1")
    np.testing.assert_allclose(shares[20:, :, 0], genotypes @ xr.DataArray([0, 0.5, 1], dims="genotype"))
    assert not shares[:20, :, 2].any()
    with pytest.raises(qp.InputError, match="have no names"):
        qp.join_crosses({"one": one})
    moved = qp.simulate_cross("dh", 20, chromosomes=[30], spacing=3, random_seed=1)
    with pytest.raises(qp.InputError, match="not on one map"):
        qp.join_crosses({"one": one, "moved": moved}, {"one": ("P", "Q"), "moved": ("P", "R")})


def test_given_probabilities_come_back_in_map_order():
    given = qp.simulate_cross("do", 6, chromosomes=[20], random_seed=1).founder_probabilities(0)
    cross = qp.Cross.from_probabilities(2 * given[:, ::-1].transpose(), {"y": np.arange(6.0)})
    np.testing.assert_allclose(cross.founder_probabilities(), given)
    with pytest.raises(qp.InputError, match="cannot be cM"):
        qp.Cross.from_probabilities(given.assign_coords(position=given["position"] * 1e6))
    given[2, 1, 0] += 0.3
    with pytest.raises(qp.InputError, match="individual '3' at 'c1m2'"):
        qp.Cross.from_probabilities(given)
