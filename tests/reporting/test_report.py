import shutil
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import qtlppl as qp
from qtlppl.cli import app
from qtlppl.inference.result_kind import kind_of

HOSTILE = "<script>document.title='run'</script><img src='picture.png'>$\\frac$"


@pytest.fixture
def page(browser):
    """Without the page's own policy, which would hide a request by blocking it."""
    return browser.new_context(bypass_csp=True, offline=True).new_page()


def test_in_a_browser_it_loads_nothing_and_shows_names_as_text(page, tmp_path):
    cross = qp.simulate_cross("bc", 80, chromosomes={"<i>1": 60, "2": 40}, qtl=[("<i>1", 20, 2.5)], random_seed=1)
    cross.phenotypes.index = [f"<b>{k}" for k in range(80)]
    cross = cross.with_phenotypes(
        {"<script>": cross.phenotypes["y"] + 9 * (np.arange(80) == 3), HOSTILE: np.arange(80.0)}
    )
    qp.save(
        qp.sample(qp.multiple_qtl(cross, "<script>", HOSTILE), random_seed=77, cores=1, progressbar=False),
        tmp_path / "results.nc",
    )
    assert CliRunner().invoke(app, ["report", str(tmp_path / "results.nc")], catch_exceptions=False).exit_code == 0

    requests, address = [], (tmp_path / "report.html").as_uri()
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address, wait_until="networkidle")
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert page.title() == page.inner_text("h1") == "QTL for <script>"
    assert page.locator("script, b, i").count() == 0
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 500)") == [True] * 6
    text = page.inner_text("body")
    order = [
        "chromosome <i>1 at",
        "The chains converged",
        "<b>3",
        HOSTILE,
        "NegativeBinomial(n=1, p=0.25)",
        "Seed\t77",
        f"qtlppl {qp.__version__}",
    ]
    assert [text.index(part) for part in order] == sorted(text.index(part) for part in order)
    assert page.locator(".trusted").first.bounding_box()["y"] < 400


def test_a_short_run_without_qtl_says_so(tmp_path):
    model = qp.multiple_qtl(qp.simulate_cross("dh", 40, chromosomes=[30], random_seed=1), "y", n_qtl=0)
    idata = qp.sample(model, 5, chains=1, progressbar=False)
    text = qp.report(idata, tmp_path / "a.html").read_text("utf-8")
    for part in ("No QTL", "not converged", "was not checked", idata["posterior"].attrs["random_seed"]):
        assert part in text


def test_the_command_takes_format_1_and_replaces_nothing_unasked(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "io/format_1.nc", tmp_path / "results.nc")
    (tmp_path / "report.html").write_text("mine")
    for flags, cause in [([], "--force"), (["--force", "--out", str(tmp_path / "results.nc")], "holds the results")]:
        refused = CliRunner().invoke(app, ["report", str(tmp_path), *flags])
        assert (refused.exit_code, cause in refused.output) == (1, True)
    assert (tmp_path / "report.html").read_text() == "mine"
    assert CliRunner().invoke(app, ["report", str(tmp_path), "--force"], catch_exceptions=False).exit_code == 0
    assert "do not hold the marker calls" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(("file", "trait"), [("hyper.csv", "bp"), ("iron.zip", "liver")])
def test_no_haley_knott_scan_where_many_are_untyped(shared, file, trait, example):
    model = qp.multiple_qtl(qp.read_cross(shared / "data/crosses" / file), trait, n_qtl=0)
    sparse = qp.sample(model, 2, tune=0, chains=1, progressbar=False)
    for idata, has_scan in ((sparse, False), (example[2], True)):
        answer = kind_of(idata).model_report(idata, None).answer
        assert any(getattr(item, "scan_of", None) for item in answer) == has_scan
        assert any("No classical scan" in item for item in answer if isinstance(item, str)) != has_scan
