import json
import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from typer.testing import CliRunner

import qtlppl as qp
from qtlppl.cli import app
from qtlppl.genetics import hmm
from qtlppl.groups import groups_of
from qtlppl.many_traits import direct, job

SHORT = {"draws": 100, "tune": 50, "chains": 2, "random_seed": 1}


@pytest.fixture(scope="module")
def cross():
    """Four traits, of which `gaps` lacks values and `noise` has no QTL, in an F2 with X."""
    made = qp.simulate_cross("f2", 100, chromosomes={1: 50, "X": 40}, qtl=[(1, 20, 1.5)], random_seed=1)
    y, noise = made.phenotypes["y"], np.random.default_rng(1).normal(size=(2, 100))
    traits = {"size": y, "gaps": (y + noise[0]).mask(np.arange(100) % 7 == 0), "a/b:=c": -3 * y, "noise": noise[1]}
    return replace(made, phenotypes=made.phenotypes[["sex", "pgm"]].assign(pen=list("ab") * 50, **traits))


@pytest.fixture(scope="module")
def table(cross):
    return qp.map_traits(cross, covariates="pen", cores=1, **SHORT)


def facts(table):
    return pd.DataFrame(table.attrs["traits"]).set_index("trait")


def test_one_table_has_the_loci_of_every_numeric_trait(table):
    assert list(facts(table).index) == ["size", "gaps", "a/b:=c", "noise"]
    assert facts(table)["individuals"].tolist() == [100, 85, 100, 100]
    assert "Left out 15 of 100" in facts(table)["notes"]["gaps"]
    largest = table.loc[table["variance_explained"].groupby(table["trait"]).idxmax()].set_index("trait")
    assert (abs(largest["position"][["size", "gaps", "a/b:=c"]] - 20) < 10).all()
    assert largest["additive"]["a/b:=c"] < -largest["additive"]["size"] < 0


@pytest.mark.parametrize("arguments", [{}, {"by_covariate": "pen"}, {"group": "pen"}], ids=str)
def test_each_trait_gets_the_very_draws_of_its_own_fit(cross, tmp_path, arguments):
    mapped = qp.map_traits(cross, ["size", "noise"], out=tmp_path, keep_draws=True, cores=1, **SHORT, **arguments)
    lengths = SHORT | {"random_seed": facts(mapped)["seed"]["noise"]}
    alone = qp.sample(qp.multiple_qtl(cross, "noise", **arguments), cores=1, progressbar=False, **lengths)
    (file,) = (tmp_path / "traits").glob("noise.*.nc")
    saved = groups_of(qp.load(file))
    assert set(saved) == set(groups_of(alone))
    for name in ("posterior", "qtl", "observed_data", "constant_data"):
        xr.testing.assert_allclose(saved[name], groups_of(alone)[name])


def test_a_trait_stops_once_it_converges_with_the_draws_of_a_run_that_long(cross, monkeypatch):
    lengths = (20, 40, 500, 1000, 2000, 5000)
    monkeypatch.setattr(direct, "_LENGTHS", lengths)
    tied = cross.phenotypes["size"].clip(lower=0)
    mapped = qp.map_traits(cross, tied, tune=50, random_seed=1, cores=1)
    own = facts(mapped).iloc[0]
    assert own[["status", "family"]].tolist() == ["converged", "warped"]
    model = qp.multiple_qtl(cross, tied)
    fits = ((draws, qp.sample(model, draws, tune=50, random_seed=own["seed"], cores=1)) for draws in lengths)
    draws, first = next((draws, fit) for draws, fit in fits if qp.convergence(fit).converged)
    assert lengths[0] < own["draws"] == draws < lengths[-1]
    alone = qp.loci(first)
    pd.testing.assert_frame_equal(mapped[alone.columns], alone)


def test_a_folder_that_began_with_a_thousand_draws_goes_on_with_them(cross, tmp_path):
    arguments = {"out": tmp_path, "tune": 0, "chains": 2, "cores": 1, "max_qtl": 1}
    qp.map_traits(cross, "size", draws=1000, **arguments)
    assert facts(qp.map_traits(cross, ["size", "noise"], **arguments))["draws"].tolist() == [1000, 1000]


def test_the_table_and_its_plots_know_the_sure_loci(cross, table):
    assert (table.groupby("trait")["fdr"].min()[["size", "gaps", "a/b:=c"]] < 0.01).all()
    assert (facts(table)["no_qtl"] > 0.02).tolist() == [False, False, False, True]
    ax = qp.plot_traits(table, cross, fdr=0.01)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["size", "gaps", "a/b:=c"]
    twice = pd.concat([table, table])
    assert qp.plot_hotspots(twice, cross, fdr=0.01, window=30).collections[0].get_paths()[0].vertices[:, 1].max() == 3
    for plot in (qp.plot_traits, qp.plot_hotspots):
        assert plot(table[:0], cross).get_xlabel()
        with pytest.raises(qp.InputError, match="fdr=None"):
            plot(table.drop(columns="fdr"), cross)


def test_genotypes_are_computed_once_and_serve_a_trait_with_gaps(cross, table, monkeypatch):
    alone = qp.multiple_qtl(cross, "gaps", "pen")
    lengths = SHORT | {"random_seed": facts(table)["seed"]["gaps"]}
    expected = qp.loci(qp.sample(alone, cores=1, progressbar=False, **lengths))
    pd.testing.assert_frame_equal(table.query("trait == 'gaps'")[expected.columns].reset_index(drop=True), expected)
    calls, smooth = [], hmm.smooth
    monkeypatch.setattr(hmm, "smooth", lambda *given, **named: calls.append(1) or smooth(*given, **named))
    qp.map_traits(cross, chromosomes=[1], cores=1, draws=10, tune=0)
    assert len(calls) == 2  # once to try the arguments, and once for all four traits


@pytest.mark.parametrize("mp_ctx", [None, "spawn"])
def test_processes_give_the_same_table(cross, table, mp_ctx):
    pd.testing.assert_frame_equal(qp.map_traits(cross, covariates="pen", cores=2, mp_ctx=mp_ctx, **SHORT), table)


def test_a_bad_trait_fails_alone_and_is_tried_again(cross, table, tmp_path):
    bad = cross.with_phenotypes(flat=1.0, stray=["n/a?", *range(99)])
    with pytest.warns(qp.QtlpplWarning, match="2 traits failed: flat, stray. For 'flat': .* is constant"):
        mapped = qp.map_traits(bad, covariates="pen", out=tmp_path, cores=1, **SHORT)
    pd.testing.assert_frame_equal(mapped, table)
    assert "'n/a?'" in pd.read_csv(tmp_path / "traits.csv", index_col="trait")["notes"]["stray"]
    mended = bad.with_phenotypes(flat=cross.phenotypes["size"])
    again = qp.map_traits(mended, covariates="pen", out=tmp_path, cores=1, **SHORT)
    assert list(facts(again).query("status == 'failed'").index) == ["stray"]


@pytest.mark.skipif(sys.platform != "linux", reason="the workers inherit the patch by forking")
def test_a_trait_that_kills_its_process_fails_alone(cross, table, monkeypatch):
    fit = job._fit
    monkeypatch.setattr(job, "_fit", lambda plan, values: os._exit(9) if values.name == "gaps" else fit(plan, values))
    mapped = qp.map_traits(cross, covariates="pen", cores=2, mp_ctx="fork", **SHORT)
    assert "died" in facts(mapped)["notes"]["gaps"]
    others = table.query("trait != 'gaps'").reset_index(drop=True)
    pd.testing.assert_frame_equal(mapped.drop(columns="fdr"), others.drop(columns="fdr"))


def test_an_interrupted_run_resumes_with_its_own_seed(cross, table, tmp_path, monkeypatch):
    fit, fitted = job._fit, []

    def interrupted_once(plan, values):
        fitted.append(values.name)
        if len(fitted) == 3:
            raise KeyboardInterrupt
        return fit(plan, values)

    monkeypatch.setattr(job, "_fit", interrupted_once)
    with pytest.warns(qp.QtlpplWarning, match="Interrupted after 2 of 4"):
        part = qp.map_traits(cross, covariates="pen", out=tmp_path, cores=1, **SHORT)
    assert list(facts(part)["status"][2:]) == ["not run"] * 2
    next((tmp_path / "traits").glob("gaps.*.json")).write_text("{")
    whole = qp.map_traits(cross, covariates=["pen"], out=tmp_path, cores=1, **SHORT | {"random_seed": None})
    assert fitted[3:] == ["gaps", "a/b:=c", "noise"]
    pd.testing.assert_frame_equal(whole, table)


def test_a_folder_never_mixes_two_runs(cross, tmp_path):
    def run(data=cross, **changes):
        priors = {"n_qtl": pm.Poisson.dist(2), "position": lambda _, positions: 1 + positions}
        arguments = {"priors": priors, "draws": 10, "tune": 0, "random_seed": 1} | changes
        return qp.map_traits(data, "size", out=tmp_path, cores=1, **arguments)

    first = run()
    pd.testing.assert_frame_equal(run(family="auto"), first)
    (tmp_path / "traits" / "mine.json").write_text("kept")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    other_count = {"n_qtl": pm.Poisson.dist(2.00001), "position": lambda _, positions: 1 + positions}
    other_weights = {"n_qtl": pm.Poisson.dist(2), "position": lambda _, positions: 2 + positions}
    for changes, cause in [
        ({"draws": 11}, "in draws"),
        ({"random_seed": 2}, "in random_seed"),
        ({"covariates": "pen"}, "in covariates"),
        ({"priors": other_count}, "in priors"),
        ({"priors": other_weights}, "in priors"),
        ({"data": cross.drop_markers("c1m2")}, "in the cross"),
        ({"data": cross.with_phenotypes(size=cross.phenotypes["noise"])}, "from other values"),
    ]:
        with pytest.raises(qp.InputError, match=cause):
            run(**changes)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before
    run(random_seed=2, force=True)
    assert json.loads((tmp_path / "run.json").read_text())["random_seed"] == 2
    assert (tmp_path / "traits" / "mine.json").read_text() == "kept"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"traits": ["sise"]}, "Did you mean 'size'"),
        ({"famly": "binary"}, "Did you mean 'family'"),
        ({"family": "gaussian"}, "No trait can be mapped"),
        ({"traits": ["size"], "covariates": "size"}, "cannot be both"),
        ({"keep_draws": True}, "needs a folder"),
        ({"client": "an address"}, "must be a dask"),
        ({"cores": 0}, "cores at least 1"),
    ],
)
def test_mistakes_show_before_any_sampling(cross, arguments, message):
    with pytest.raises(qp.InputError, match=message):
        qp.map_traits(cross, **arguments)


def test_a_folders_tables_keep_the_traits_of_earlier_calls(cross, tmp_path):
    qp.map_traits(cross, "size", out=tmp_path, cores=1, **SHORT)
    assert list(facts(qp.map_traits(cross, cross.phenotypes["noise"], out=tmp_path, **SHORT)).index) == ["noise"]
    assert pd.read_csv(tmp_path / "traits.csv")["trait"].tolist() == ["noise", "size"]
    assert "size" in set(pd.read_csv(tmp_path / "loci.csv")["trait"])


def test_what_the_table_does_not_show_is_said(cross):
    with pytest.warns(qp.QtlpplWarning) as caught:
        mapped = qp.map_traits(cross.with_phenotypes(flat=1.0), ["size", "flat"], max_qtl=1, cores=1, **SHORT)
    assert any("1 trait may mislead: size" in str(w.message) and "max_qtl" in str(w.message) for w in caught)
    assert facts(mapped)["seed"].dtype == int  # though one failed
    with pytest.warns(qp.QtlpplWarning, match="not their interactions"):
        qp.map_traits(cross, "size", by_covariate="pen", draws=10, tune=0, chains=1)


def test_the_command_maps_each_trait_that_is_named(cross, tmp_path):
    qp.write_cross(cross, tmp_path / "cross.csv")
    (tmp_path / "report.html").write_text("of another run")
    command = f"map {tmp_path}/cross.csv --trait noise --trait size --draws 50 --cores 1 --out {tmp_path} --force"
    assert "Of 2 traits" in CliRunner().invoke(app, command.split()).output
    assert pd.read_csv(tmp_path / "traits.csv")["trait"].tolist() == ["noise", "size"]
    assert not (tmp_path / "report.html").exists()


def test_an_interrupted_command_leaves_no_report_of_the_run_that_it_replaced(cross, tmp_path, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(job, "_fit", interrupted)
    qp.write_cross(cross, tmp_path / "cross.csv")
    (tmp_path / "report.html").write_text("of another run")
    command = f"map {tmp_path}/cross.csv --all-traits --cores 1 --out {tmp_path} --force"
    assert CliRunner().invoke(app, command.split()).exit_code == 130
    assert not (tmp_path / "report.html").exists()


def test_the_command_takes_logarithms_where_it_can(cross, tmp_path):
    qp.write_cross(cross.with_phenotypes(mass=np.exp(cross.phenotypes["size"])), tmp_path / "cross.csv")
    command = f"map {tmp_path}/cross.csv --all-traits --log --draws 50 --out {tmp_path}/out".split()
    assert "Not mapped, since --log needs positive numbers: size" in CliRunner().invoke(app, command).output
    assert set(pd.read_csv(tmp_path / "out/loci.csv")["trait"]) == {"log(mass)"}
    assert "Choose another --out, or pass --force" in CliRunner().invoke(app, [*command, "--draws", "60"]).output


def test_a_run_that_is_killed_on_a_cluster_resumes_to_the_same_table(cross, tmp_path):
    from distributed import LocalCluster

    more = {f"copy {k}": cross.phenotypes["size"] + k for k in range(4)}
    qp.write_cross(cross.with_phenotypes(**more), tmp_path / "cross.csv")
    command = f"map {tmp_path}/cross.csv --all-traits --draws 50 --seed 1".split()
    assert CliRunner().invoke(app, [*command, "--cores", "1", "--out", str(tmp_path / "here")]).exit_code == 0
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        command += ["--scheduler", cluster.scheduler_address, "--out", str(tmp_path / "there")]
        with subprocess.Popen([sys.executable, "-m", "qtlppl", *command]) as process:
            while process.poll() is None and not list(tmp_path.glob("there/traits/[!.]*.json")):
                time.sleep(0.02)
            process.kill()
        assert process.returncode == -signal.SIGKILL
        assert 0 < len(list(tmp_path.glob("there/traits/[!.]*.json"))) < 8
        assert CliRunner().invoke(app, command).exit_code == 0
    assert (tmp_path / "there/loci.csv").read_text() == (tmp_path / "here/loci.csv").read_text()


def test_a_folder_of_format_1_still_resumes(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format_1.zip"), tmp_path)
    before = pd.read_csv(tmp_path / "run/traits.csv").set_index("trait")
    arguments = {"covariates": "pen", "priors": {"n_qtl": pm.Poisson.dist(2)}, "draws": 100, "cores": 1}
    resumed = facts(qp.map_traits(qp.read_cross(tmp_path / "cross.csv"), out=tmp_path / "run", **arguments))
    assert (list(before.index), list(resumed.index)) == (["y"], ["y", "z"])
    assert resumed["sampling_seconds"]["y"] == pytest.approx(before["sampling_seconds"]["y"], rel=1e-9)
    assert resumed["no_qtl"].isna().tolist() == [True, False]
    assert list(resumed["family"]) == ["normal", "normal"]


def test_a_folder_of_format_1_goes_on_with_the_model_that_it_began_with(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format_1.zip"), tmp_path)
    cross = qp.read_cross(tmp_path / "cross.csv")
    cross = cross.with_phenotypes(skewed=np.exp(2 * cross.phenotypes["y"]))
    arguments = {"covariates": "pen", "priors": {"n_qtl": pm.Poisson.dist(2)}, "draws": 100, "cores": 1}
    with pytest.warns(UserWarning, match="begun with earlier defaults"):
        qp.map_traits(cross, "skewed", out=tmp_path / "run", keep_draws=True, **arguments)
    idata = qp.load(next((tmp_path / "run/traits").glob("skewed*.nc")))
    sd = 0.3 * idata["constant_data"]["trait_scale"].item() / np.sqrt(cross.design.code_variances[0])
    assert idata["constant_data"]["family"].item() == "normal"
    assert json.loads(idata["posterior"].attrs["priors"])["additive"] == f"Normal(0, {sd:.4g})"
    again = qp.map_traits(cross, "skewed", out=tmp_path / "run", force=True, **arguments)
    assert facts(again)["family"].item() != "normal"
    with pytest.raises(qp.InputError, match="differs from this one in family"):
        qp.map_traits(cross, "skewed", out=tmp_path / "run", family="normal", **arguments)
