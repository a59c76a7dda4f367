import warnings

import pytest

import qtlppl as qp
from tests.io.samples import joined, write


@pytest.fixture
def read(tmp_path):
    """Reads a cross from texts or lists of rows, or from a dict of files."""

    def read(*contents, **arguments):
        named = contents[0] if isinstance(contents[0], dict) else {f"{k}.csv": c for k, c in enumerate(contents)}
        files = {
            name: content if isinstance(content, str | bytes) else joined(content) for name, content in named.items()
        }
        return qp.read_cross(*write(files, tmp_path), **arguments)

    return read


@pytest.fixture
def strict():
    """Fails the test at any of our warnings that it does not expect."""
    with warnings.catch_warnings(action="error", category=qp.QtlpplWarning):
        yield
