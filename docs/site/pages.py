"""A page is plain Markdown. On the site its `python` blocks are run and show their outputs, and `py` blocks are not."""

import ast
import re
from itertools import pairwise
from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

BLOCK = re.compile(r"^```python\n(.*?)\n```$", re.MULTILINE | re.DOTALL)
KERNEL = {"name": "python3", "display_name": "Python", "language": "python"}


def as_notebook(text: str) -> nbformat.NotebookNode:
    cells = []
    for place, part in enumerate(BLOCK.split(text)):
        cells += [new_code_cell(piece) for piece in cut_after_results(part)] if place % 2 else [new_markdown_cell(part)]
    if len(cells) > 1:
        set_up = Path(__file__).with_name("display.py").read_text("utf-8")
        cells.insert(1, new_code_cell(set_up, metadata={"tags": ["remove-cell"]}))
    return new_notebook(cells=cells, metadata={"kernelspec": KERNEL})


def cut_after_results(code: str) -> list[str]:
    """So that each table or plot stands under the line that makes it."""
    lines = code.splitlines()
    ends = {statement.end_lineno for statement in ast.parse(code).body if isinstance(statement, ast.Expr)}
    return ["\n".join(lines[start:end]).strip() for start, end in pairwise(sorted({0, *ends, len(lines)}))]
