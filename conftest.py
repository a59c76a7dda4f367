"""Set-up for the tests and for the examples in docstrings."""

import hashlib
import os
import signal
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent


def _kernel_cache():
    """Numba notices an edit only in an entry kernel's own file, so key its cache by every kernel."""
    sources = [path.read_bytes() for path in sorted((ROOT / "qtlppl").rglob("*.py"))]
    digest = hashlib.sha256(b"".join(text for text in sources if b"@kernel" in text or b"numba" in text))
    return str(Path(tempfile.gettempdir()) / "qtlppl-numba" / digest.hexdigest()[:16])


os.environ["NUMBA_CACHE_DIR"] = _kernel_cache()
os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.resolve().parent / "shared"
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the real data in ../shared are not here")
    return folder


@pytest.fixture(scope="session")
def example():
    """The example cross, its model and a default fit. Tests must not change them."""
    import qtlppl as qp

    cross = qp.example_cross()
    model = qp.multiple_qtl(cross, "weight", covariates="sex")
    return cross, model, qp.sample(model, random_seed=1, cores=1, progressbar=False)


@pytest.fixture(scope="session")
def growth():
    """Likewise for growth curves."""
    import qtlppl as qp

    cross = qp.example_growth()
    model = qp.functional_qtl(cross, cross.phenotypes)
    return cross, model, qp.sample(model, 500, random_seed=1, cores=1, progressbar=False)


@pytest.fixture(scope="session")
def sequence():
    """Likewise for a mixture: counts whose rate is 2, then 9, then 2."""
    import numpy as np

    import qtlppl as qp

    y = np.random.default_rng(1).poisson(np.repeat([2, 9, 2], 50))
    model = qp.mixture(y, "poisson")
    return y, model, qp.sample(model, 500, random_seed=1, cores=1, progressbar=False)


@pytest.fixture(scope="session")
def nested():
    """Likewise for groups: three narrow samples and two wide ones."""
    import numpy as np

    import qtlppl as qp

    rng = np.random.default_rng(1)
    groups = {f"narrow {k}": rng.normal(0, 1, 80) for k in range(3)} | {
        f"wide {k}": rng.normal(0, 5, 80) for k in range(2)
    }
    model = qp.nested_dp(groups)
    return groups, model, qp.sample(model, 500, random_seed=1, cores=1, progressbar=False)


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

        import qtlppl as qp

        cross, model, idata = request.getfixturevalue("example")
        names = {"qp": qp, "pm": pm, "cross": cross, "model": model, "idata": idata.copy()}
        for name, fixture in {"growth_idata": "growth", "mixture_idata": "sequence", "nested_idata": "nested"}.items():
            if name in request.node.dtest.docstring:
                names[name] = request.getfixturevalue(fixture)[2]
        request.getfixturevalue("doctest_namespace").update(names)
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
