"""Set-up for the tests and for the examples in docstrings."""

import os
import re
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qtlppl as qp

ROOT = Path(__file__).parent
# The names that the examples in docstrings may use: a fixture, and which of its data, model and fit.
_IN_EXAMPLES = {
    "cross": ("example", 0),
    "model": ("example", 1),
    "idata": ("example", 2),
    "founder_model": ("mice", 1),
    "founder_idata": ("mice", 2),
    "sibs_idata": ("family", 2),
    "traits_model": ("traits", 1),
    "traits_idata": ("traits", 2),
    "trial_idata": ("trial", 2),
    "growth_idata": ("growth", 2),
    "mixture_idata": ("sequence", 2),
    "nested_idata": ("nested", 2),
    "pedigree_model": ("sibs", 1),
    "pedigree_idata": ("sibs", 2),
}

os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OMP_NUM_THREADS", "1")


def pytest_addoption(parser):
    parser.addoption("--write-notebooks", action="store_true", help="store the outputs of the notebooks that run")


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
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the real data in ../shared are not here")
    return folder


def _fitted(data, model, draws, **arguments):
    return data, model, qp.sample(model, draws, random_seed=1, cores=1, progressbar=False, **arguments)


@pytest.fixture(scope="session")
def example():
    """The example cross, its model and a default fit. Tests must not change them."""
    cross = qp.example_cross()
    return _fitted(cross, qp.multiple_qtl(cross, "weight", covariates="sex"), 1000)


@pytest.fixture(scope="session")
def mice():
    """Likewise for many founders."""
    cross = qp.example_multiparent()
    return _fitted(cross, qp.multiple_qtl(cross, "glucose", covariates="sex"), 500)


@pytest.fixture(scope="session")
def family():
    """Likewise for full sibs: the mother is heterozygous at one QTL, and both parents at another."""
    qtl = [(1, 30, [1.2, 0]), (3, 50, [1.0, -1.0, 0.8])]
    cross = qp.simulate_cross("4way", 150, chromosomes=[80] * 3, spacing=2, qtl=qtl, intercept=10, random_seed=1)
    return _fitted(cross, qp.multiple_qtl(cross, "y"), 300)


@pytest.fixture(scope="session")
def traits():
    """Likewise for several traits."""
    cross = qp.example_traits()
    return _fitted(cross, qp.multi_trait_qtl(cross, ["weight", "fat", "glucose"], "sex"), 250, chains=2, tune=100)


@pytest.fixture(scope="session")
def trial():
    """Likewise for several environments."""
    data = qp.example_trial()
    model = qp.multi_environment_qtl(*data, "yield", environment_covariates="rainfall", block="replicate")
    return _fitted(data, model, 250, chains=2, tune=100)


@pytest.fixture(scope="session")
def growth():
    """Likewise for growth curves."""
    cross = qp.example_growth()
    return _fitted(cross, qp.functional_qtl(cross, cross.phenotypes), 500)


@pytest.fixture(scope="session")
def sequence():
    """Likewise for a mixture: counts whose rate is 2, then 9, then 2."""
    y = np.random.default_rng(1).poisson(np.repeat([2, 9, 2], 50))
    return _fitted(y, qp.mixture(y, "poisson"), 500)


@pytest.fixture(scope="session")
def nested():
    """Likewise for groups: three narrow samples and two wide ones."""
    rng = np.random.default_rng(1)
    groups = {f"narrow {k}": rng.normal(0, 1, 80) for k in range(3)}
    groups |= {f"wide {k}": rng.normal(0, 5, 80) for k in range(2)}
    return _fitted(groups, qp.nested_dp(groups), 500)


@pytest.fixture(scope="session")
def sibs():
    """Likewise for a pedigree: half-sibs with one large QTL, of which every fifth has no phenotype."""
    structure = pd.DataFrame({"individual": range(1, 41), "sire": "s1", "dam": np.repeat(["d1", "d2"], 20)})
    pedigree = qp.simulate_pedigree(structure, 4, chromosomes=[40], qtl=[(1, 20, -2)], alleles=8, random_seed=1)
    pedigree = pedigree.with_phenotypes(y=pedigree.phenotypes["y"].mask(np.arange(len(pedigree.parents)) % 5 == 0))
    return _fitted(pedigree, qp.pedigree_qtl(pedigree, "y"), 150, tune=50, chains=2)


@pytest.fixture
def interruptible():
    """A shell starts background jobs with Ctrl-C ignored, and child processes inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(autouse=True)
def _examples_and_figures(request):
    if isinstance(request.node, pytest.DoctestItem):
        import pymc as pm

        names, examples = {"qp": qp, "pm": pm}, "".join(example.source for example in request.node.dtest.examples)
        for name, (fixture, part) in _IN_EXAMPLES.items():
            if re.search(rf"\b{name}\b", examples):
                value = request.getfixturevalue(fixture)[part]
                names[name] = value.copy() if part == 2 else value
        request.getfixturevalue("doctest_namespace").update(names)
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
