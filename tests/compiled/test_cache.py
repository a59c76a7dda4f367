"""The cache never serves code of another release or another CPU, and a run works without it."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import qtlppl

SCRIPT = """
import numpy as np
from qtlppl.probe import total
print(total(np.ones(3)), "loaded" if total.stats.cache_hits else "compiled")
"""


@pytest.fixture
def site(tmp_path):
    """An installed copy with one more entry kernel, whose helper is in another file."""
    package = tmp_path / "site/qtlppl"
    shutil.copytree(Path(qtlppl.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "probe.py").write_text(
        "from qtlppl.compiled.jit import entry\nfrom qtlppl.compiled.vectors import dot\n"
        "\n\n@entry\ndef total(values):\n    return dot(values, values)\n"
    )
    return package


def run(site, **environment):
    settings = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    settings |= {"PYTHONPATH": str(site.parent), "XDG_CACHE_HOME": str(site.parents[1] / "home"), **environment}
    done = subprocess.run([sys.executable, "-B", "-c", SCRIPT], cwd=site.parent, env=settings, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().strip(), done.stderr.decode()


def test_an_upgrade_of_a_helper_kernel_alone_takes_effect(site):
    assert [run(site)[0] for _ in range(2)] == ["3.0 compiled", "3.0 loaded"]
    helper, before = site / "compiled/vectors.py", (site / "compiled/vectors.py").stat()
    helper.write_text(
        helper.read_text("utf-8").replace("total += left[i] * right", "total += left[i] + right"), "utf-8"
    )
    os.utime(helper, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run(site)[0] == "6.0 compiled"
    assert len(list(site.rglob("*.nbc"))) == 1


def test_numba_cache_dir_is_honoured_and_a_damaged_file_is_compiled_again(site, tmp_path):
    chosen = {"NUMBA_CACHE_DIR": str(tmp_path / "chosen")}
    run(site, **chosen)
    (file,) = tmp_path.rglob("*.nbc")
    assert file.is_relative_to(tmp_path / "chosen")
    file.write_bytes(file.read_bytes()[:100])
    assert [run(site, **chosen)[0] for _ in range(2)] == ["3.0 compiled", "3.0 loaded"]


def test_two_kinds_of_cpu_share_a_folder(site):
    other = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    outcomes = [run(site, **environment)[0] for environment in ({}, other, {}, other)]
    assert outcomes == ["3.0 compiled", "3.0 compiled", "3.0 loaded", "3.0 loaded"]


@pytest.mark.skipif(platform.system() != "Linux", reason="XDG_CACHE_HOME names the user's cache there")
def test_an_install_that_cannot_be_written_uses_the_home_or_nothing(site, tmp_path):
    (site / "__pycache__").touch()  # a file in a folder's place stops root too
    assert [run(site)[0] for _ in range(2)] == ["3.0 compiled", "3.0 loaded"]
    output, notices = run(site, XDG_CACHE_HOME=str(site / "__pycache__"))
    assert (output, "Set NUMBA_CACHE_DIR" in notices) == ("3.0 compiled", True)
