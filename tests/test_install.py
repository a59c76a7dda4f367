"""The README's example runs from an installed copy that cannot be written to, far from the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.test_docs import BLOCK

ROOT = Path(__file__).parents[1]
pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="it relies on Linux's permissions")]
THEN = """
import os, sys
assert qp.__file__.startswith(sys.prefix) and not os.access(os.path.dirname(qp.__file__), os.W_OK, effective_ids=True)
assert (qp.loci(idata)["probability"] > 0.9).sum() == 4
spawned = qp.sample(model, random_seed=1, cores=2, mp_ctx="spawn")
assert (spawned.posterior["sigma2"] == idata.posterior["sigma2"]).all()
"""


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment")
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    return folder / "bin/python"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_readme_runs_from_a_read_only_install(source, python, tmp_path):
    clean = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "NUMBA_CACHE_DIR")}

    def run(*command, **environment):
        subprocess.run(command, check=True, cwd=tmp_path, env=clean | environment)

    pip, package = (python, "-m", "pip", "--quiet"), f"git+{ROOT.resolve().as_uri()}"
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", ROOT)
        (package,) = tmp_path.glob("qtlppl-*.whl")
    run(*pip, "uninstall", "--yes", "qtlppl")
    run(*pip, "install", package)

    example = BLOCK.search((ROOT / "README.md").read_text("utf-8"))[1]
    bound_by_permissions = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    run("chmod", "-R", "a-w", python.parents[1])
    try:
        run(*bound_by_permissions, python, "-c", example + THEN, XDG_CACHE_HOME=str(tmp_path / "cache"))
    finally:
        run("chmod", "-R", "u+w", python.parents[1])
    assert (tmp_path / "report.html").exists()
    assert list((tmp_path / "cache").rglob("*.nbc")), "the kernels must be kept, so that only the first run compiles"
