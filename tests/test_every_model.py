"""What all models promise alike. The fits in `io/format_2_models.zip` are of simulated data, and must always open."""

import inspect
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import qtlppl as qp
from qtlppl.groups import groups_of
from qtlppl.inference.predictive import model_behind
from qtlppl.inference.schema import SCHEMAS, model_name, without_derived
from qtlppl.inference.spec import spec_of

# Each model with its main summary.
SUMMARIES = {
    "multiple_qtl": qp.loci,
    "marker_shrinkage": qp.marker_effects,
    "replicated_lines": qp.line_means,
    "functional_qtl": qp.curve_effects,
    "pedigree_qtl": qp.breeding_values,
    "mixture": qp.components,
    "dp_mixture": qp.partition,
    "nested_dp": qp.partition,
}


@pytest.mark.parametrize("name", SUMMARIES)
def test_a_kept_fit_can_be_summarised_judged_refitted_and_saved(name, tmp_path):
    with zipfile.ZipFile(Path(__file__).parent / "io/format_2_models.zip") as kept:
        idata = qp.load(kept.extract(f"{name}.nc", tmp_path))
    schema = SCHEMAS[model_name(idata)]
    for group, declared in (("posterior", schema.posterior), (schema.group, schema.labelled)):
        assert set(without_derived(groups_of(idata).get(group, xr.Dataset()))) <= set(declared.split())
    assert len(SUMMARIES[name](idata))
    assert not qp.convergence(idata)  # 100 draws are too few; in nested_dp nothing varies, but the chains began alike
    assert np.isfinite(qp.check(None, idata, random_seed=1, progressbar=False)["cpo"]).all()

    rival = dict([[*spec_of(model_behind(None, idata)).rival_priors().items()][-1]])
    quick = {"draws": 20, "tune": 20, "chains": 1, "random_seed": 1, "progressbar": False}
    assert set(rival) < set(qp.prior_sensitivity(None, rival, idata=idata, **quick).table)

    qp.save(idata, tmp_path / "again.nc")
    again = groups_of(qp.load(tmp_path / "again.nc"))
    for group, values in groups_of(idata).items():
        xr.testing.assert_equal(again[group], values)


def _with_bases(data):
    markers = data.markers.assign(mbp=data.markers["position"])
    if isinstance(data, qp.Pedigree):
        return qp.Pedigree(data.parents, data.genotypes, markers, data.phenotypes)
    return replace(data, markers=markers)


def _with_everything(name):
    """The models of each schema, with the options that add variables."""
    cross, (lines, plots), growth = qp.example_cross(), qp.example_lines(), qp.example_growth()
    cross, growth, lines = map(_with_bases, (cross, growth, lines))
    cross = cross.with_phenotypes(
        litter=np.arange(len(cross.phenotypes)) // 8, level=lambda table: table["weight"] // 4
    )
    if name == "qtl":
        yield qp.multiple_qtl(cross, "weight", by_covariate="sex", epistasis=True, group="litter", polygenic=True)
        yield from (qp.multiple_qtl(cross, "weight", family=family) for family in ("skew_t", "warped"))
        yield from (qp.multiple_qtl(cross, "level", family=family) for family in ("ordinal", "count"))
    elif name in ("founders", "full_sibs"):
        many = _with_bases(qp.simulate_cross("do" if name == "founders" else "4way", 40, random_seed=1))
        yield qp.multiple_qtl(many, "y", {"age": np.arange(40)}, family="warped", polygenic=True)
        yield qp.multiple_qtl(many, "y", censored_below=-1, censored_above=1)
    elif name == "multi_trait":
        many = _with_bases(qp.simulate_cross("do", 40, random_seed=1))
        yield qp.multi_trait_qtl(cross, ["weight", "level"], "sex", family="warped", latent_genotypes=True)
        yield qp.multi_trait_qtl(many, ["y", pd.Series(np.arange(40.0), many.phenotypes.index, name="age")])
    elif name == "multi_environment":
        (lines, plots), many = qp.example_trial(), qp.simulate_cross("do", 160, random_seed=1)
        options = {"environment_covariates": "rainfall", "covariates": {"age": np.arange(160)}, "family": "warped"}
        yield qp.multi_environment_qtl(_with_bases(lines), plots, "yield", latent_genotypes=True, **options)
        yield qp.multi_environment_qtl(many, plots, "yield")
    elif name == "functional":
        size = pd.Series(np.arange(150.0) % 3, growth.phenotypes.index, name="size")
        for covariance in ("sad1", "ar1", "unstructured"):
            yield qp.functional_qtl(growth, growth.phenotypes, covariance=covariance, covariates=size)
    elif name == "pedigree":
        yield qp.pedigree_qtl(
            _with_bases(qp.simulate_pedigree(families=5, random_seed=1)), "y", "sex", polygenic_dominance=True
        )
    elif name == "shrinkage":
        yield qp.marker_shrinkage(cross, "weight", covariates="sex")
    elif name == "lines":
        yield qp.replicated_lines(lines, plots, "yield", covariates="site", epistasis=list(lines.markers.index[::9]))
    elif name == "snob":
        yield qp.snob(np.arange(20.0) % 7, shard_size=10, random_seed=1, progressbar=False).model
    elif name == "mixture":
        yield qp.mixture({"a": pd.Series([3, 0, 9], [10, 20, 40]), "b": pd.Series([1, 2], [5, 9])}, "poisson")
    else:
        yield qp.nested_dp({"a": [0.1, 0.4], "b": [5]})
        yield qp.nested_dp({"a": [0.1, 0.4], "b": [5]}, pm.Gamma.dist(2, 2), pm.Gamma.dist(2, 2))


@pytest.mark.parametrize("name", SCHEMAS)
def test_the_schema_declares_the_variables_of_the_models_and_no_others(name):
    schema, drawn, constant = SCHEMAS[name], set(), set()
    for model in _with_everything(name):
        assert model.coords["model"] == (spec_of(model).name,) == (name,)
        drawn |= {variable.name for variable in model.unobserved_RVs}
        constant |= {variable.name for variable in model.data_vars}
    assert drawn == set(f"{schema.posterior} {schema.labelled} {schema.latent}".split())
    assert constant == {"trait_values", *schema.constant.split()}


def test_a_prior_for_all_covariates_outlasts_the_loss_of_a_level():
    cross = qp.example_cross()
    cross = cross.with_phenotypes(pen=["rare", *np.resize(["a", "b"], len(cross.phenotypes) - 1)])
    given = pm.Laplace.dist(0, 1)
    model = qp.marker_shrinkage(cross, "weight", covariates="pen", priors={"covariate_effect": given})
    refit = spec_of(model).remake(model, {}, [str(cross.phenotypes.index[0])])
    assert refit.coords["covariate"] == ("pen[b]",)
    assert qp.default_priors(refit)["covariate_effect"] is given


@pytest.mark.parametrize("method", ["prc", "interval_mapping"])
def test_what_has_no_draws_says_so(method):
    if method == "prc":
        found, instead = qp.prc(np.arange(20.0), random_seed=1, progressbar=False), "dp_mixture"
    else:
        found, instead = qp.interval_mapping(qp.simulate_cross("bc", 30, random_seed=1), "y"), "multiple_qtl"
    for use in (qp.convergence, qp.prior_sensitivity, qp.dashboard, lambda it: qp.check(None, it)):
        with pytest.raises(qp.InputError, match=f"no draws. For a posterior, use qp.{instead}"):
            use(found)


def test_an_argument_has_one_default_in_all_models():
    defaults = {}
    for name in [*SUMMARIES, "multi_trait_qtl", "multi_environment_qtl", "QTL", "interval_mapping"]:
        for argument in inspect.signature(getattr(qp, name)).parameters.values():
            if argument.default is not argument.empty:
                defaults.setdefault(argument.name, set()).add(argument.default)
    # Relatives resemble each other whatever their QTL, so a pedigree has a polygenic effect unless told otherwise.
    # The usual step of multiple_qtl depends on the population.
    assert {name for name, values in defaults.items() if len(values) > 1} == {"polygenic", "step"}
    assert all("priors" in inspect.signature(getattr(qp, name)).parameters for name in SUMMARIES)
