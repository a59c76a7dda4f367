"""The notebooks run, and what they show is fit to publish. `--write-notebooks` stores their new outputs."""

import re
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)


def outputs_of(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def worth_keeping(outputs):
    """Results, pictures and our own warnings, without progress bars, logs or the names of files."""
    for output in outputs:
        if output.get("name") == "stderr":
            if warnings := re.findall(r"QtlpplWarning: .*\n", output.text):
                yield nbformat.v4.new_output("stream", name="stderr", text="".join(warnings))
        elif output.output_type != "display_data" or "image/png" in output.data:
            yield output


@pytest.mark.manual
def test_a_notebook_runs(path, request, tmp_path, monkeypatch):
    if "brassica" in path.stem:
        shutil.copy(request.getfixturevalue("shared") / "data/formats/Bnapus.RData", tmp_path)
    monkeypatch.setenv("QTLPPL_DATA", str(tmp_path))
    monkeypatch.setenv("QTLPPL_DATA_MIRROR", "offline://")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, 4)
    pictures = sum("image/png" in output.get("data", {}) for output in outputs_of(notebook))
    NotebookClient(notebook, record_timing=False).execute(cwd=str(tmp_path))
    if request.config.getoption("write_notebooks"):
        for cell in notebook.cells:
            if cell.cell_type == "code":
                cell.outputs = list(worth_keeping(cell.outputs))
        notebook.metadata.pop("widgets", None)
        notebook.metadata.language_info = {"name": "python"}
        nbformat.write(notebook, path)
    else:
        assert sum("image/png" in output.get("data", {}) for output in outputs_of(notebook)) == pictures


def test_a_notebook_is_stored_with_its_pictures_and_without_logs(path):
    outputs = outputs_of(nbformat.read(path, 4))
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 2
    assert list(worth_keeping(outputs)) == outputs
