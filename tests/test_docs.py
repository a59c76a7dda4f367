"""The README's code runs, and what it points to exists."""

import re
from operator import attrgetter
from pathlib import Path

import pytest

import qtlppl as qp
from benchmarks.__main__ import COMMANDS

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.manual
def test_the_readme_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(BLOCK.search((ROOT / "README.md").read_text("utf-8"))[1], {})
    assert (tmp_path / "report.html").exists()


def test_links_lead_somewhere():
    texts = {
        page: page.read_text("utf-8") for page in [*ROOT.glob("*.md"), *ROOT.glob("*/*.md"), *ROOT.glob("docs/*/*.md")]
    }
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


def test_one_command_runs_every_benchmark_as_the_manual_gives_it():
    scripts = {path.stem for path in ROOT.glob("benchmarks/[a-z]*.py") if "__main__" in path.read_text("utf-8")}
    assert scripts == set(COMMANDS)
    manual = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    for name, flags in COMMANDS.items():
        assert f"`python -m {' '.join([f'benchmarks.{name}', *flags])}`" in manual
