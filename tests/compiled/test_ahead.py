"""`qtlppl compile`."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import qtlppl as qp

ROOT = Path(__file__).parents[2]
LISTING = """
import qtlppl as qp
from qtlppl.compiled.cache import KernelCache

load = KernelCache.load_overload
KernelCache.load_overload = lambda self, *given: print(self._name) or load(self, *given)
qp.compile_ahead(cores=1)
"""


@pytest.mark.slow
def test_it_reaches_every_entry_kernel():
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, "-c", LISTING], env=environment, capture_output=True, text=True, check=True)
    reached = [name.rpartition(".")[0] for name in set(done.stdout.split())]
    wanted = [
        f"{path.stem}.{name}"
        for path in ROOT.glob("qtlppl/**/*.py")
        for name in re.findall(r"^@(?:threaded_)?entry\ndef (\w+)", path.read_text("utf-8"), re.MULTILINE)
    ]
    assert len(wanted) > 25
    assert [name for name in wanted if reached.count(name) < wanted.count(name)] == []


def test_an_unknown_part_is_named():
    with pytest.raises(qp.InputError, match="Did you mean 'founders'"):
        qp.compile_ahead("founder")
