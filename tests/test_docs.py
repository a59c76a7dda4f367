"""The manual's code runs, and what it points to exists."""

import re
from operator import attrgetter
from pathlib import Path

import pytest

import qtlppl as qp
from benchmarks.__main__ import COMMANDS

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if BLOCK.search(page.read_text("utf-8"))
]


@pytest.mark.manual
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs_from_top_to_bottom(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in BLOCK.findall(page.read_text("utf-8")):
        exec(compile(block, page.name, "exec"), names)
    assert {"cross", "idata", "found"} & set(names)


def test_links_lead_somewhere():
    texts = {page: page.read_text("utf-8") for page in [*ROOT.glob("*.md"), *ROOT.glob("*/*.md")]}
    for page, text in [*texts.items(), *((path, path.read_text("utf-8")) for path in ROOT.glob("notebooks/*.ipynb"))]:
        for file, anchor in re.findall(r"\]\((?!https?:)([\w./-]*)#?([\w-]*)\)", text):
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), f"{page.name}: {file}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
                assert anchor in {re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings}, (
                    f"{page.name}: {anchor}"
                )


def test_every_name_in_the_manual_exists():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for name in re.findall(r"\bqp\.(\w+(?:(?<=steps)\.\w+)?)", page.read_text("utf-8")):
            assert attrgetter(name)(qp), page.name


def test_every_public_name_has_an_example():
    public = [getattr(qp, name) for name in qp.__all__] + [getattr(qp.steps, name) for name in qp.steps.__all__]
    public += [qp.datasets.load, qp.datasets.credit, qp.datasets.fetch]
    assert [item.__name__ for item in public if callable(item) and ">>>" not in (item.__doc__ or "")] == []


def test_one_command_runs_every_benchmark_as_the_manual_gives_it():
    scripts = {path.stem for path in ROOT.glob("benchmarks/[a-z]*.py") if "__main__" in path.read_text("utf-8")}
    assert scripts == set(COMMANDS)
    manual = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    for name, flags in COMMANDS.items():
        assert f"`python -m {' '.join([f'benchmarks.{name}', *flags])}`" in manual
