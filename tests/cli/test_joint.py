"""The command for several traits, and for a trial."""

from pathlib import Path

import pandas as pd
import pytest

import qtlppl as qp
from tests.cli.test_map import run

QUICK = ("--seed", 1, "--cores", 1, "--draws", 40)
TRIAL = ("map", "lines.csv", "--cross-type", "dh", "--plots", "plots.csv", "--line", "entry", "--trait", "yield")


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(qp, "report", lambda *_, **__: None, raising=False)  # it has tests of its own
    lines, plots = qp.example_trial()
    qp.write_cross(lines.subset(chromosomes=["2"]), "lines.csv")
    qp.write_table(plots.rename(columns={"line": "entry"}), "plots.csv")


def written(name):
    return pd.read_csv(Path("qtlppl-results", f"{name}.csv"))


def test_several_traits():
    done = run("map", "--example", "--joint", "--chromosome", "1", *QUICK)
    assert done.exit_code == 0, done.output
    assert written("trait_effects").query("probability > 0.9")["trait"].tolist() == ["weight", "fat"]
    assert written("pleiotropy").query("shared > 0.5")[["first", "second"]].to_numpy().tolist() == [["weight", "fat"]]


def test_a_trial():
    done = run(*TRIAL, "--environment-covariate", "rainfall", "--block", "replicate", "--log", *QUICK)
    assert done.exit_code == 0, done.output
    assert "log(yield)" in done.output
    assert written("loci")["follows_rainfall"].item() > 0.5
    assert written("environment_effects")["environment"].nunique() == 6


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("map", "--example", "--block", "row"), "--block cannot be used without --plots"),
        (("map", "--example", "--joint", "--epistasis"), "--epistasis cannot be used with --joint"),
        (("map", "--example", "--joint", "--curve", "logistic"), "--joint cannot be used with --curve"),
        (("map", "--example", "--joint", "--trait", "fat"), "2 to"),
        ((*TRIAL, "--environment", "site"), "Name it with --environment."),
        ((*TRIAL, "--covariate", "rainfall"), "--block or as --environment-covariate"),
        ((*TRIAL, "--trait", "rainfall"), "one trait at a time"),
    ],
)
def test_what_does_not_apply_is_refused(arguments, cause):
    done = run(*arguments)
    assert (done.exit_code, cause in done.output) == (1, True), done.output
