from pathlib import Path

import pytest
import xarray as xr

import qtlppl as qp
from qtlppl.groups import groups_of
from qtlppl.inference.predictive import model_behind
from qtlppl.io import results


def test_everything_comes_back_and_can_be_saved_again(example, tmp_path):
    cross, model, idata = example
    qp.save(idata, tmp_path / "a.nc")
    qp.save(qp.load(tmp_path / "a.nc"), tmp_path / "a.nc")
    loaded = qp.load(tmp_path / "a.nc")
    assert type(loaded) is type(idata)
    assert set(groups_of(loaded)) == set(groups_of(idata))
    for name, group in groups_of(idata).items():
        xr.testing.assert_equal(groups_of(loaded)[name], group)
    assert qp.convergence(loaded).verdict == qp.convergence(idata).verdict
    assert qp.predict(loaded, cross, random_seed=1).equals(qp.predict(idata, cross, random_seed=1))
    assert (
        "y"
        in qp.sample_posterior_predictive(model, loaded.isel(draw=[0, 1]), progressbar=False)["posterior_predictive"]
    )


def test_a_failed_save_leaves_the_old_file_and_nothing_else(example, tmp_path, monkeypatch):
    def fail(self, path, **_):
        path.write_text("half")
        raise OSError("disk full")

    (tmp_path / "a.nc").write_text("old")
    monkeypatch.setattr(xr.DataTree, "to_netcdf", fail)
    with pytest.raises(OSError, match="disk full"):
        qp.save(example[2], tmp_path / "a.nc")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.nc": "old"}


def test_files_that_cannot_be_opened_are_named(example, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(results, "FORMAT_VERSION", 99)
        qp.save(example[2], tmp_path / "newer.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "newer.nc").read_bytes()[:5000])
    xr.Dataset({"a": 1}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    for name, cause in {
        "newer": "Upgrade",
        "cut": "damaged",
        "other": "not written by",
        "absent": "no such file",
    }.items():
        with pytest.raises(qp.InputError, match=cause):
            qp.load(tmp_path / f"{name}.nc")


def test_a_file_of_format_2_still_opens():
    idata = qp.load(Path(__file__).with_name("format_2.nc"))
    assert qp.epistasis(idata)[["chromosome_1", "chromosome_2"]].to_numpy().tolist() == [["1", "2"]]
    assert "pen[b]" in set(qp.qtl_by_covariate(idata, min_probability=0)["column"])
    assert qp.phenotype_by_genotype(idata, 1)["individuals"].sum() == pytest.approx(60)
    assert set(model_behind(None, idata).coords["group"]) == set("012")


def test_a_file_of_format_1_still_opens():
    idata = qp.load(Path(__file__).with_name("format_1.nc"))
    assert float(idata["posterior"]["sigma2"].mean()) == pytest.approx(0.96560084)
    assert qp.loci(idata)[["chromosome", "probability"]].to_numpy().tolist() == [["1", 1.0]]
    assert len(qp.qtl_draws(idata)) == idata["posterior"]["n_qtl"].sum()
    assert "effect of pen[b]" in qp.convergence(idata).table.index
    assert qp.predict(idata, qp.simulate_cross("f2", 3, chromosomes=[40, 20])).shape == (2, 30, 3)
    assert qp.plot_genome(idata).get_title("left") == "y"
