"""Every public name is in the reference, and its docstring describes its arguments and its result."""

import doctest
import inspect
import re
from functools import wraps
from operator import attrgetter
from pathlib import Path

import pandas as pd
import pytest

import qtlppl as qp

PAGES = "".join(page.read_text("utf-8") for page in Path(__file__).parents[1].glob("docs/reference/*.md"))
LISTED = dict(re.findall(r"^   ([\w.]+):?(.*)", PAGES, re.MULTILINE))
PUBLIC = [name for name in qp.__all__ if callable(getattr(qp, name))] + [f"steps.{name}" for name in qp.steps.__all__]
PUBLIC += ["datasets.load", "datasets.fetch", "datasets.credit"]
METHODS = [f"{owner}.{member}" for owner in ("Cross", "Pedigree") for member in re.findall(r"\w+", LISTED[owner])]
NAMES = PUBLIC + [name for name in METHODS if callable(attrgetter(name)(qp))]
NOT_CALLED_BY_USERS = {"Cross", "Family", "InputError", "QtlpplWarning"}


def section(name, heading):
    text = inspect.getdoc(attrgetter(name)(qp))
    parts = re.split(r"^(\w+)\n-{3,}\n", text, flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True)).get(heading, "")


def test_every_public_name_is_listed():
    assert set(PUBLIC) - set(LISTED) == set()


@pytest.mark.parametrize("name", [name for name in NAMES if name not in NOT_CALLED_BY_USERS])
def test_each_argument_and_the_result_are_described(name):
    found = attrgetter(name)(qp)
    signature = inspect.signature(found.__init__ if name.startswith("steps.") else found)
    described = re.findall(r"^(\S.*)\n    \S", section(name, "Parameters"), re.MULTILINE)
    assert sorted(re.findall(r"\w+", " ".join(described))) == sorted(set(signature.parameters) - {"self"})
    if not inspect.isclass(found) and signature.return_annotation is not None:
        assert re.match(r"\S.*\n    \S", section(name, "Returns"))


@pytest.mark.parametrize("name", NAMES)
def test_an_example_begins_with_its_imports(name):
    """conftest.py runs it without any other names."""
    assert ">>> import qtlppl as qp" in section(name, "Examples")


def gives_named_columns(name):
    result = section(name, "Returns")
    return result.startswith("DataFrame") and not re.search(
        r"a\s+column\s+for\s+(each|the)|columns of the file", result
    )


@pytest.mark.parametrize("name", [name for name in PUBLIC if gives_named_columns(name)])
def test_each_column_of_the_examples_table_is_described(name, monkeypatch, tmp_path):
    function, columns = getattr(qp, name), set()

    @wraps(function)
    def watched(*arguments, **keywords):
        table = function(*arguments, **keywords)
        columns.update(pd.DataFrame(table).columns)
        return table

    monkeypatch.setattr(qp, name, watched)
    monkeypatch.chdir(tmp_path)
    exec(doctest.script_from_examples(section(name, "Examples")), {})
    result = section(name, "Returns")
    result += "".join(
        section(other, "Returns") for other in re.findall(r"(?:of|in)\s+`(\w+)`", result) if other in PUBLIC
    )
    stems = {re.sub(r"_(lower|upper)(?=_\d|$)", "", column) for column in columns}
    assert columns
    assert {stem for stem in stems if f"`{stem}`" not in result} == set()
