"""Wherever the command is killed, its folder is wholly old or wholly new."""

import itertools
import os
import shutil
import signal
import sys

import pytest

import qtlppl as qp
from qtlppl.io import run_files
from tests.cli.test_map import run

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it forks, and needs folders that can be swapped")
OLD = {"results.nc": "old", "genome.png": "old", "epistasis.csv": "old", "run.json": "", "traits/y.0123abcd.json": ""}
NEW = {"results.nc": "new", "genome.png": "new", "loci.csv": "new"}
THEIRS = {"notes.txt": "mine", "plots/a.png": "mine"}


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def content(folder):
    return {str(file.relative_to(folder)): file.read_text("latin-1") for file in folder.rglob("*") if file.is_file()}


def killed(action, is_fatal):
    """Runs it in a child, which is killed at the first audit event that is fatal. Says whether there was one."""
    if not (child := os.fork()):
        try:
            sys.addaudithook(lambda *event: is_fatal(*event) and os.kill(os.getpid(), signal.SIGKILL))
            action()
        finally:
            os._exit(0)
    return os.WIFSIGNALED(os.waitpid(child, 0)[1])


@pytest.mark.parametrize("can_swap", [True, False])
def test_a_kill_at_each_step_of_replacing_a_run(tmp_path, monkeypatch, can_swap):
    def replace():
        with run_files.replacing_run(out) as stage:
            fill(stage, NEW)

    if not can_swap:
        monkeypatch.setattr(run_files, "_swap", lambda *_: False)
    out, seen = tmp_path / "out", []
    for fatal in itertools.count():
        shutil.rmtree(out, ignore_errors=True)
        fill(out, OLD | THEIRS)
        inode, steps = out.stat().st_ino, itertools.count()
        if not killed(replace, lambda event, _: event.startswith(("os.", "open")) and next(steps) == fatal):  # noqa: B023
            break
        seen.append(found := content(out))
        assert THEIRS.items() <= found.items()
        assert any(found == own if can_swap else found.items() <= own.items() for own in (OLD | THEIRS, NEW | THEIRS))
        replace()
        assert (content(out), os.listdir(tmp_path)) == (NEW | THEIRS, ["out"])
    assert OLD | THEIRS in seen
    assert NEW | THEIRS in seen
    assert (content(out), out.stat().st_ino) == (NEW | THEIRS, inode)


def test_the_command_is_killed_at_each_file_that_it_writes(tmp_path):
    cross = qp.simulate_cross("bc", 40, chromosomes=[30], random_seed=1)
    qp.write_cross(cross.with_phenotypes(z=-cross.phenotypes["y"]), tmp_path / "cross.csv")
    out = tmp_path / "out"
    command = ["map", tmp_path / "cross.csv", "--draws", 20, "--cores", 1, "--out", out, "--force", "--trait"]
    assert run(*command, "y").exit_code == 0
    before = content(out)
    for name in ("results.nc", "loci.csv", "genome.png", "report.html"):
        assert killed(lambda: run(*command, "z"), lambda event, about: event == "os.rename" and name in str(about[1]))  # noqa: B023
        assert content(out) == before
    assert killed(lambda: run(*command, "z"), lambda event, about: event == "os.link")
    after = content(out)
    assert after.keys() == before.keys()
    assert not after.items() & before.items() - {("loci.csv", before["loci.csv"])}
    assert qp.load(out / "results.nc")["constant_data"]["trait"].item() == "z"
