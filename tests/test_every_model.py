"""What all models promise alike. The fits in `io/format_2_models.zip` are of simulated data, and must always open."""

import inspect
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import qtlppl as qp
from qtlppl.groups import groups_of
from qtlppl.inference.predictive import model_behind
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
    assert len(SUMMARIES[name](idata))
    assert not qp.convergence(idata)  # 100 draws are too few; in nested_dp nothing varies, but the chains began alike
    assert np.isfinite(qp.check(None, idata, random_seed=1, progressbar=False)["cpo"]).all()

    model = model_behind(None, idata)
    rival = dict([next(iter(spec_of(model).rival_priors().items()))])
    quick = {"draws": 20, "tune": 20, "chains": 1, "random_seed": 1, "progressbar": False}
    assert set(rival) < set(qp.prior_sensitivity(model, rival, idata=idata, **quick).table)

    qp.save(idata, tmp_path / "again.nc")
    again = groups_of(qp.load(tmp_path / "again.nc"))
    for group, values in groups_of(idata).items():
        xr.testing.assert_equal(again[group], values)


@pytest.mark.parametrize("method", ["prc", "interval_mapping"])
def test_what_has_no_draws_says_so(method, tmp_path):
    if method == "prc":
        found, instead = qp.prc(np.arange(20.0), random_seed=1, progressbar=False), "dp_mixture"
    else:
        found, instead = qp.interval_mapping(qp.simulate_cross("bc", 30, random_seed=1), "y"), "multiple_qtl"
    for use in (qp.convergence, qp.prior_sensitivity, lambda it: qp.check(None, it), lambda it: qp.save(it, tmp_path)):
        with pytest.raises(qp.InputError, match=f"no draws. For a posterior, use qp.{instead}"):
            use(found)


def test_an_argument_has_one_default_in_all_models():
    defaults = {}
    for name in [*SUMMARIES, "QTL", "interval_mapping"]:
        for argument in inspect.signature(getattr(qp, name)).parameters.values():
            if argument.default is not argument.empty:
                defaults.setdefault(argument.name, set()).add(argument.default)
    # Relatives resemble each other whatever their QTL, so a pedigree has a polygenic effect unless told otherwise.
    assert {name for name, values in defaults.items() if len(values) > 1} == {"polygenic"}
    assert all("priors" in inspect.signature(getattr(qp, name)).parameters for name in SUMMARIES)
