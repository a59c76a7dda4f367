"""Set-up for the tests and for the examples in docstrings."""

import os
import signal
from pathlib import Path

import pytest

ROOT = Path(__file__).parent

os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OMP_NUM_THREADS", "1")


def pytest_addoption(parser):
    parser.addoption("--write-notebooks", action="store_true", help="store the outputs of the notebooks that run")
    parser.addoption("--rest", action="store_true", help="leave out the quick tests, which a bare pytest runs")


def pytest_ignore_collect(collection_path, config):
    is_quick = any(collection_path.is_relative_to(ROOT / path) for path in config.getini("testpaths"))
    return True if is_quick and config.getoption("rest") else None


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    lines = (ROOT / "tests/slow.txt").read_text("utf-8").splitlines()
    slow = tuple(f"tests/{line.replace('::', '::test_')}" for line in lines if "::" in line)
    for item in items:
        if item.nodeid.startswith(slow):
            item.add_marker("slow")


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.resolve().parent / "shared"
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("../shared is not here: see benchmarks/README.md")
    return folder


def _example(kind):
    """A fixture with the data, the model and the fit of `qp.example_fit`. Tests must not change them."""

    def fitted():
        from qtlppl.example_fits import fitted_example

        return fitted_example(kind)

    return pytest.fixture(fitted, scope="session")


example, mice, family, traits, trial = map(_example, ["cross", "founders", "sibs", "traits", "trial"])
growth, sequence, nested, sibs = map(_example, ["growth", "mixture", "groups", "pedigree"])


@pytest.fixture
def interruptible():
    """A shell starts background jobs with Ctrl-C ignored, and child processes inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(autouse=True)
def _examples_and_figures(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.node.dtest.globs.clear()  # as when it is pasted
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
