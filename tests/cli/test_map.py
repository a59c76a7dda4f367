import os
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from typer.testing import CliRunner

import qtlppl as qp
from qtlppl.cli import app


def run(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


@pytest.fixture
def cross_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cross = qp.simulate_cross("bc", 80, chromosomes=[60, 40], qtl=[(2, 20, 2.0)], intercept=9, random_seed=1)
    qp.write_cross(cross.with_phenotypes(one=1, pen=list("ab") * 40, twin=list("cd") * 40), "cross.csv")
    return "cross.csv"


def test_help_imports_nothing_heavy():
    code = "import sys, qtlppl.cli; print({'pymc', 'numba', 'pandas', 'numpy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
    assert "--covariate" in run("map", "--help").output


def test_the_example(tmp_path):
    result = run("map", "--example", "--seed", 1, "--out", tmp_path)
    assert result.exit_code == 0
    assert "The chains converged" in result.output
    assert pd.read_csv(tmp_path / "loci.csv")["chromosome"].tolist() == [1, 1, 3, 6]
    assert (tmp_path / "genome.png").read_bytes().startswith(b"\x89PNG")
    assert "4 QTL. Very likely" in (tmp_path / "report.html").read_text("utf-8")


def test_earlier_results_are_replaced_only_with_force(cross_file, tmp_path):
    command = [
        "map",
        cross_file,
        "--trait",
        "y",
        "--log",
        "--covariate",
        "pen",
        "--draws",
        100,
        "--cores",
        1,
        "--out",
        "a/b",
    ]
    assert run(*command, "--seed", 1).exit_code == 0
    before = {path: path.read_bytes() for path in (tmp_path / "a/b").iterdir()}
    assert qp.load("a/b/results.nc")["constant_data"]["trait"].item() == "log(y)"
    refused = run(*command, "--seed", 2)
    assert refused.exit_code == 1
    assert "--force" in refused.output
    assert before == {path: path.read_bytes() for path in (tmp_path / "a/b").iterdir()}
    assert run(*command, "--seed", 2, "--force").exit_code == 0
    assert before[tmp_path / "a/b/loci.csv"] != (tmp_path / "a/b/loci.csv").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "Name a trait"),
        (["--trait", "z"], "no trait 'z'"),
        (["--trait", "one"], "constant"),
        (["--trait", "pen"], "not numeric"),
        (["--trait", "genetic_value", "--log"], "--log needs positive"),
        (["--trait", "y", "--covariate", "one"], "constant"),
        (["--trait", "y", "--covariate", "pen", "--covariate", "twin"], "collinear"),
        (["--trait", "y", "--cross-type", "f2"], "Check --cross-type."),
        (["--trait", "y", "--out", "cross.csv"], "is a file"),
        (["--example"], "either"),
        (["--trait", "y", "--family", "count"], "whole number"),
        (["--trait", "y", "--family", "count", "--log"], "does not go with"),
        (["--trait", "y", "--log", "--censored-above", "2"], "uncensored"),
        (["--trait", "y", "--censored-below", "few"], "neither a phenotype nor a number"),
        (["--trait", "y", "--group", "one"], "at least two"),
    ],
)
def test_bad_input_gets_a_message_and_writes_nothing(cross_file, tmp_path, arguments, cause):
    result = run("map", cross_file, *arguments)
    assert result.exit_code == 1
    assert cause in result.output
    assert [path.name for path in tmp_path.iterdir()] == [cross_file]


@pytest.mark.parametrize("cores", ["1", "2"])
def test_ctrl_c_at_the_terminal_saves_the_draws_so_far(cross_file, interruptible, cores):
    command = [sys.executable, "-m", "qtlppl", "map", cross_file, "--trait", "y", "--draws", "300000", "--cores", cores]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, start_new_session=True
    ) as process:
        next(line for line in process.stdout if "sampling (4 chains" in line)
        time.sleep(5)
        os.killpg(process.pid, signal.SIGINT)
        try:
            output = process.communicate(timeout=120)[0]
        finally:
            process.kill()
    assert process.returncode == 130, output
    assert "Traceback" not in output
    assert 0 < qp.load("qtlppl-results/results.nc")["posterior"].sizes["draw"] < 300_000


def test_the_models_options_and_their_tables(cross_file, tmp_path):
    command = ["map", cross_file, "--trait", "y", "--draws", 20, "--cores", 1, "--out", "a", "--force"]
    result = run(*command, "--epistasis", "--by-covariate", "pen")
    assert (result.exit_code, "Interacting pairs" in result.output) == (0, True)
    assert "aa" in pd.read_csv("a/epistasis.csv")
    assert "column" in pd.read_csv("a/qtl_by_covariate.csv")
    assert run(*command[:3], "pen", *command[4:], "--family", "binary").exit_code == 0
    assert set(qp.load("a/results.nc")["observed_data"]["y"].to_numpy()) == {0, 1}
    assert not (tmp_path / "a/epistasis.csv").exists()
