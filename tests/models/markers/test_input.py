"""Awkward markers and tables are handled or named."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import qtlppl as qp
from qtlppl.models.markers.screening import CONSTANT, representatives

RNG = np.random.default_rng(1)
TABLE = pd.DataFrame(RNG.integers(3, size=(40, 5)).astype(float), [f"L{k}" for k in range(40)], list("abcde"))
TRAIT = 2 * TABLE["b"] + RNG.normal(size=40)
PLOTS = pd.DataFrame({"line": TABLE.index.repeat(2), "y": TRAIT.to_numpy().repeat(2) + RNG.normal(size=80)})
BUILDERS = [
    lambda table, **more: qp.marker_shrinkage(table, TRAIT, **more),
    lambda table, **more: qp.replicated_lines(table, PLOTS, "y", **more),
]


@pytest.mark.parametrize(("delta", "cause"), [(0, "Xu's model"), (0.5, "below 0.5"), (-1, "above 0"), (np.nan, "nan")])
def test_delta_out_of_range(delta, cause):
    with pytest.raises(qp.InputError, match=cause):
        qp.marker_shrinkage(TABLE, TRAIT, delta)


def test_a_delta_too_large_for_so_many_markers():
    wide = pd.DataFrame(np.random.default_rng(1).normal(size=(21, 100)))
    qp.marker_shrinkage(wide, np.arange(21.0), 0.099)
    with pytest.raises(qp.InputError, match=r"rank 20, so delta must be below 0\.1\."):
        qp.marker_shrinkage(wide, np.arange(21.0), 0.1)


@pytest.mark.parametrize("build", BUILDERS)
def test_an_untidy_table_just_works(build):
    table = TABLE.assign(same=TABLE["b"], mirror=2 - TABLE["b"], flat=1, empty=np.nan, e=TABLE["e"].astype(str))
    table.loc[["L1", "L2"], "a"] = np.nan
    with pytest.warns(qp.QtlpplWarning) as caught:
        model = build(table)
    said = " ".join(str(warning.message) for warning in caught)
    assert all(words in said for words in ("42 missing values", "constant: flat, empty", "same into b, mirror into b"))
    idata = qp.sample(model, 200, random_seed=1, cores=1, progressbar=False)
    effects = qp.marker_effects(idata)
    assert (list(effects.index), effects.loc["b", "merged"]) == (list("abcde"), "same, mirror")
    assert effects["effect"].idxmax() == "b"
    assert qp.predict(idata, table.iloc[:3, ::-1]).shape == (4, 200, 3)
    with pytest.raises(qp.InputError, match="lacks 1 marker of the fit: c"):
        qp.predict(idata, table.drop(columns="c"))


@pytest.mark.parametrize("build", BUILDERS)
@pytest.mark.parametrize(
    ("table", "more", "cause"),
    [
        (TABLE.assign(c=["AA", "AB"] * 20), {}, "'c' is not numeric"),
        (TABLE.assign(c=np.inf), {}, "infinite values: c"),
        (TABLE * 0, {}, "No marker varies"),
        (TABLE.to_numpy(), {}, "numeric DataFrame"),
        (TABLE.rename(columns={"a": "b"}), {}, "repeated markers: b"),
        (TABLE, {"marker_map": pd.DataFrame({"chromosome": 1, "position": range(4)}, list("abcd"))}, "position for e"),
        (TABLE, {"priors": {"additive": pm.Normal.dist()}}, "no prior in this model for 'additive'"),
    ],
)
def test_bad_input_is_named(build, table, more, cause):
    with pytest.raises(qp.InputError, match=cause):
        build(table, **more)


def test_a_table_may_hold_the_trait_and_get_a_map():
    places = pd.DataFrame({"chromosome": [2, 1, 2, 1, 1], "position": [9, 5, 3, 1, 7]}, list("abcde"))
    model = qp.marker_shrinkage(TABLE.assign(y=TRAIT, age=range(40)), "y", covariates="age", marker_map=places)
    assert model.coords["marker"] == tuple("cadbe")


def test_lines_are_matched_by_untidy_names():
    plots = pd.DataFrame({"line": [*np.arange(40.0), 3.0, np.nan], "y": np.arange(42.0)})
    with pytest.warns(qp.QtlpplWarning, match="1 of 42 observations"):
        model = qp.replicated_lines(TABLE.set_axis([f"{k} " for k in range(40)]), plots, "y")
    assert model["line_index"].get_value().tolist() == [*range(40), 3]
    with pytest.raises(qp.InputError, match="match none"):
        qp.replicated_lines(TABLE, plots, "y")


def test_the_default_prior_expects_three_markers_among_any_number():
    for count in (20, 2000):
        model = qp.replicated_lines(pd.DataFrame(RNG.normal(size=(40, count)), TABLE.index), PLOTS, "y")
        assert pm.draw(model["n_markers"], 2000, random_seed=1, mode="FAST_COMPILE").mean() == pytest.approx(
            3, abs=0.18
        )


def test_an_edited_model_is_refused():
    with qp.marker_shrinkage(TABLE, TRAIT) as model:
        pm.Potential("penalty", -model["effect"].sum())
    with pytest.raises(qp.InputError, match="would ignore penalty"):
        qp.sample(model)
    with pytest.raises(qp.InputError, match=r"from qp\.replicated_lines"):
        qp.steps.AddDrop(model)


@pytest.mark.parametrize("seed", range(10))
def test_screening_finds_what_all_correlations_do(seed):
    rng = np.random.default_rng(seed)
    codes = rng.integers(2, size=(300, 8)) * rng.choice([-2.0, 1, 3], (300, 1)) + rng.normal(size=(300, 1))
    varies = np.ptp(codes, axis=1) > 0
    expected = np.full(300, CONSTANT)
    expected[varies] = np.flatnonzero(varies)[(np.abs(np.corrcoef(codes[varies])) > 1 - 1e-9).argmax(axis=1)]
    np.testing.assert_array_equal(representatives(codes, np.ones((1, 8))), expected)


def test_priors_that_leave_no_proper_posterior():
    tied = pd.concat([PLOTS.query("line != 'L3'"), pd.DataFrame({"line": "L3", "y": [5.0] * 3})])
    qp.replicated_lines(TABLE, tied, "y", priors={"line_variance": pm.LogNormal.dist()})
    with pytest.raises(qp.InputError, match="line L3 are all equal"):
        qp.replicated_lines(TABLE, tied, "y", priors={"line_variance": pm.HalfNormal.dist()})
    for build, key in zip(BUILDERS, ("marker_variance", "line_variance"), strict=True):
        with pytest.raises(qp.InputError, match="improper"):
            build(TABLE, priors={key: pm.HalfFlat.dist()})


def test_a_tight_intercept_hides_no_marker():
    model = qp.marker_shrinkage(TABLE, TRAIT, priors={"intercept": pm.Normal.dist(0, 1e-4)})
    effect = qp.sample(model, 100, random_seed=1, cores=1, progressbar=False)["posterior"]["effect"].sel(marker="b")
    assert effect.min() > 1


@pytest.mark.parametrize(
    ("table", "said"),
    [(TABLE.mask(np.eye(40, 5) > 0, -9), "hold -9"), (TABLE.assign(height=TRAIT + 50), "height far beyond")],
)
def test_what_is_probably_no_genotype_gets_a_warning(table, said):
    with pytest.warns(qp.QtlpplWarning, match=said):
        qp.marker_shrinkage(table, TRAIT)


def test_covariates_that_are_probably_mistakes():
    with pytest.warns(qp.QtlpplWarning, match="one slope"):
        qp.replicated_lines(TABLE, PLOTS.assign(year=[2019, 2020, 2021, 2022] * 20), "y", covariates="year")
    with pytest.raises(qp.InputError, match="names the lines"):
        qp.replicated_lines(TABLE, PLOTS, "y", covariates="line")
