import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special, stats

import qtlppl as qp
from qtlppl.inference.predictive import model_behind
from qtlppl.inference.spec import spec_of
from qtlppl.models.qtl.random_effects import kinship_basis

QUIET = {"random_seed": 1, "cores": 1, "progressbar": False}
GRADES = ["low", "medium", "high"]


@pytest.fixture(scope="module")
def cross():
    cross = qp.simulate_cross("bc", 120, chromosomes=[40] * 15, qtl=[(2, 20, 2.0)], random_seed=1)
    y, rng = cross.phenotypes["y"], np.random.default_rng(1)
    return cross.with_phenotypes(
        sick=np.where(y > 0, "yes", "no"),
        grade=pd.Categorical(np.array(GRADES)[np.digitize(y, [-0.7, 0.7])], GRADES, ordered=True),
        words=list("abc") * 40,
        pups=rng.poisson(np.exp(1 + y / 2)),
        litter=np.arange(120) // 10,
        lost=np.arange(120) % 7 == 0,
        healthy=False,
    )


@pytest.mark.parametrize(
    ("trait", "options", "density"),
    [
        ("sick", {"family": "binary"}, lambda t: stats.bernoulli(special.expit(0.4)).logpmf(t["y"] > 0)),
        (
            "grade",
            {"family": "ordinal"},
            lambda t: np.log(np.diff(special.expit([-np.inf, -0.4, 0.6, np.inf])))[t["grade"].cat.codes],
        ),
        ("pups", {"family": "count"}, lambda t: stats.geom(1 / (1 + np.exp(0.4)), -1).logpmf(t["pups"])),
        ("y", {"family": "student_t"}, lambda t: stats.cauchy(0.4).logpdf(t["y"])),
        (
            "y",
            {"censored_below": -1},
            lambda t: np.where(t["y"] < -1, stats.norm.logcdf(-1.4), stats.norm(0.4).logpdf(t["y"])),
        ),
        (
            "y",
            {"censored_above": "lost"},
            lambda t: np.where(t["lost"], stats.norm(0.4).logsf(t["y"]), stats.norm(0.4).logpdf(t["y"])),
        ),
    ],
)
def test_each_likelihood_is_the_one_documented(cross, trait, options, density):
    model = qp.multiple_qtl(cross, trait, n_qtl=0, **options)
    point = {name: np.zeros_like(value) for name, value in model.initial_point().items()} | {"intercept": np.array(0.4)}
    inputs = model.value_vars
    found = model.compile_fn(
        model.logp(model["y"], sum=False)[0], inputs=inputs, on_unused_input="ignore", mode="FAST_COMPILE"
    )(point)
    np.testing.assert_allclose(found, density(cross.phenotypes), rtol=1e-6)


@pytest.mark.parametrize(
    ("trait", "options"),
    [
        ("grade", {"family": "ordinal", "group": "litter"}),
        pytest.param(
            "y",
            {
                "censored_above": "lost",
                "polygenic": True,
                "by_covariate": "words",
                "priors": {"n_qtl": pm.Poisson.dist(1), "position": {1: 2}},
            },
            marks=pytest.mark.proof,
        ),
    ],
)
def test_a_saved_fit_finds_the_qtl_and_is_checked_from_the_file_alone(cross, trait, options, tmp_path):
    model = qp.multiple_qtl(cross, trait, **options)
    qp.save(qp.sample(model, 150, tune=200, chains=2, **QUIET), tmp_path / "a.nc")
    idata = qp.load(tmp_path / "a.nc")
    locus = qp.loci(idata, min_probability=0.9).iloc[0]
    assert (locus["chromosome"], locus["additive_lower"] > 0, 0.2 < locus["variance_explained"] < 0.8) == (
        "2",
        True,
        True,
    )
    point, rebuilt = model.initial_point(1), model_behind(None, idata)
    values = [one.point_logps(point, mode="FAST_COMPILE")["y"] for one in (model, rebuilt)]
    assert values[0] == values[1]
    assert "most surprising" in qp.report(idata, tmp_path / "a.html").read_text("utf-8")
    assert len(spec_of(model).remake(model, {}, ["3"]).coords["individual"]) == 119


def test_a_separating_covariate_gets_a_warning_and_a_finite_fit(cross):
    with pytest.warns(qp.QtlpplWarning, match="'score' separates the classes"):
        model = qp.multiple_qtl(cross, "sick", {"score": cross.phenotypes["y"]}, family="binary")
    idata = qp.sample(model, **QUIET)
    assert qp.convergence(idata).converged
    assert 3 < idata["posterior"]["covariate_effect"].mean() < 15
    assert qp.loci(idata, min_probability=0.9).empty


@pytest.mark.parametrize(
    ("trait", "options", "cause"),
    [
        ("healthy", {"family": "binary"}, "needs two classes, and has only False"),
        (pd.Categorical(["no"] * 120, ["no", "yes"]), {"family": "binary"}, "has only no"),
        ("sick", {"family": "binary", "covariates": "sick"}, "leave nothing of 'sick'"),
        ("grade", {"family": "binary"}, "has 3: low, medium, high"),
        ("words", {"family": "ordinal"}, "have no order"),
        ("y", {"family": "ordinal"}, "120 levels"),
        (np.arange(120) - 1, {"family": "count"}, "is -1 for individual 1"),
        (np.arange(120) / 2, {"family": "count"}, "is 0.5 for individual 2"),
        ("y", {"family": "poison"}, "no family 'poison'"),
        ("y", {"censored_above": -9}, "uncensored"),
        ("y", {"censored_above": "pups"}, "takes a limit"),
        ("pups", {"family": "count", "censored_above": 5}, "Only the normal"),
        ("y", {"group": "y"}, "120 levels for 120"),
        ("y", {"group": "healthy"}, "1 levels"),
        ("y", {"by_covariate": True}, "names, or a DataFrame"),
        ("y", {"polygenic": np.eye(120)}, "kinship of your own"),
        ("y", {"group": ["litter", "words"]}, "one grouping"),
        ("y", {"group": "words", "covariates": "words"}, "both a covariate"),
        ("y", {"censored_above": np.nan}, "finite limit"),
        ("y", {"by_covariate": {"id": list(map("m{}".format, range(120)))}}, "nearly every individual"),
        ("y", {"epistasis": "yes"}, "True or False"),
        ("y", {"epistasis": True, "priors": {"epistasis": pm.Poisson.dist(1)}}, "0 and 1, and nothing else"),
    ],
)
def test_bad_input_is_named(cross, trait, options, cause):
    with pytest.raises(qp.InputError, match=cause):
        qp.multiple_qtl(cross, trait, **options)


def test_a_trait_that_looks_cut_off_is_warned_of(cross):
    with pytest.warns(qp.QtlpplWarning, match="share the value 1 of 'y'.*censored_above"):
        qp.multiple_qtl(cross, cross.phenotypes["y"].clip(upper=1), family="normal")


@pytest.mark.parametrize("family", ["binary", "count"])
def test_a_trait_that_hardly_varies_is_warned_of(cross, family):
    with pytest.warns(qp.QtlpplWarning, match="all but 3 individuals"):
        qp.multiple_qtl(cross, 1 * (np.arange(120) < 3), family=family)


def test_the_background_has_the_markers_kinship():
    cross = qp.simulate_cross("dh", 40, chromosomes=[50] * 6, spacing=2.5, random_seed=1)
    basis, calls = kinship_basis(cross, 1e-4), cross.calls - cross.calls.mean(axis=0)
    kinship = calls @ calls.T
    np.testing.assert_allclose(basis.T @ basis, kinship / np.diag(kinship).mean(), atol=0.08)


@pytest.mark.proof
def test_student_t_sees_the_residual_scale_and_the_effect_through_gross_outliers():
    """How many QTL it saves differs too much between data sets for a test; `benchmarks.open_study` measures that."""
    cross = qp.simulate_cross("bc", 200, chromosomes=[60], spacing=1, qtl=[(1, 30, 1.5)], random_seed=1)
    y = cross.phenotypes["y"] + np.r_[np.linspace(5, 10, 10) * np.tile([1, -1], 5), np.zeros(190)]
    idata = qp.sample(qp.multiple_qtl(cross, y, n_qtl=1, family="student_t"), 400, tune=250, chains=1, **QUIET)
    assert idata["posterior"]["sigma2"].mean() < 1.2 < 3 < y.var()
    assert idata["posterior"]["nu"].mean() < 5
    # Least squares would give an interval 4 SD(y) / SD(code) / √n wide, or 1.1.
    locus = qp.loci(idata).iloc[0]
    assert 0 < locus["additive_lower"] > locus["additive_upper"] - 0.85


@pytest.mark.proof
def test_a_close_pair_that_explains_outliers_is_warned_of():
    cross = qp.simulate_cross("bc", 200, chromosomes=[60], random_seed=1)
    model = qp.multiple_qtl(cross, cross.phenotypes["y"] + np.r_[np.tile([15, -15], 5), np.zeros(190)], family="normal")
    with pytest.warns(qp.QtlpplWarning, match="large opposite effects.*transform='rank'.*'auto'"):
        qp.sample(model, 200, chains=1, **QUIET)
