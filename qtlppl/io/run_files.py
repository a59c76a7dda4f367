"""The files that `qtlppl map` writes in its folder, and how one run takes the place of another."""

import ctypes
import glob
import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

_MOST_ENTRIES = 20_000  # a larger folder is no results folder, and too slow to mirror
_AT_FDCWD, _SWAP = -100, 2
OF_ONE_TRAIT = (
    "results.nc",
    "loci.csv",
    "genome.png",
    "report.html",
    "genes.csv",
    "founder_effects.csv",
    "parent_effects.csv",
    "genotype_means.csv",
    "carriers.csv",
    "trait_effects.csv",
    "pleiotropy.csv",
    "environment_effects.csv",
    "epistasis.csv",
    "qtl_by_covariate.csv",
)
TABLES = ("loci.csv", "traits.csv")
SETTINGS = "run.json"
TRAIT_FILE = re.compile(r"[^.].*\.[0-9a-f]{8}\.(json|nc)")
_TEMPORARY = re.compile(r"\..*\.[0-9a-f]{8}\.(json|nc|csv|png|html)")


def files_of_a_run(folder: Path) -> list[Path]:
    """Those that are there, of either kind of run. The settings come last, since they say whose the others are."""
    names = [*OF_ONE_TRAIT, *(("traits.csv", SETTINGS) if (folder / SETTINGS).exists() else ())]
    by_trait = [file for file in folder.glob("traits/*") if TRAIT_FILE.fullmatch(file.name)]
    return [*by_trait, *leftovers(folder), *(folder / name for name in names if os.path.lexists(folder / name))]


def leftovers(folder: Path) -> list[Path]:
    """The temporary files of a run that was killed."""
    return [file for file in (*folder.glob(".*"), *folder.glob("traits/.*")) if _TEMPORARY.fullmatch(file.name)]


@contextmanager
def replacing_run(folder: Path) -> Iterator[Path]:
    """An empty folder to write in. If the block succeeds, its files replace the earlier run. Other files stay."""
    folder = folder.resolve()
    prefix = f".{folder.name}.qtlppl-"
    for place in (folder.parent, folder):
        for stale in place.glob(f"{glob.escape(prefix)}{'[0-9a-f]' * 8}"):
            shutil.rmtree(stale, ignore_errors=True)
    is_beside = os.access(folder.parent, os.W_OK) and not os.path.ismount(folder)
    stage = (folder.parent if is_beside else folder) / f"{prefix}{secrets.token_hex(4)}"
    stage.mkdir()
    try:
        yield stage
        names = sorted(file.name for file in stage.iterdir())
        if not (is_beside and _by_swapping(stage, folder, names)):
            _one_by_one(stage, folder, names)
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _by_swapping(stage: Path, folder: Path, names: list[str]) -> bool:
    """The stage stands in while the folder is changed. It then gives way again, since shells may be in the folder."""
    if next(islice(folder.rglob("*"), _MOST_ENTRIES, None), None) is not None:
        return False
    old = set(files_of_a_run(folder))
    try:
        shutil.copytree(
            folder,
            stage,
            symlinks=True,
            ignore=lambda place, entries: [name for name in entries if Path(place, name) in old],
            copy_function=os.link,
            dirs_exist_ok=True,
        )
    except OSError:
        return False
    if not _swap(stage, folder):
        return False
    for file in files_of_a_run(stage):
        file.unlink()
    for name in names:
        os.link(folder / name, stage / name)
    _swap(stage, folder)
    return True


def _one_by_one(stage: Path, folder: Path, names: list[str]) -> None:
    """Where folders cannot be swapped. For an instant a run is then incomplete, but two are never mixed."""
    for file in files_of_a_run(folder):
        file.unlink()
    for name in names:
        (stage / name).replace(folder / name)


def _swap(one: Path, other: Path) -> bool:
    """In one step, if the system can. Python has no call for that."""
    if sys.platform == "win32":
        return False
    library, first, second = ctypes.CDLL(None), os.fsencode(one), os.fsencode(other)
    if hasattr(library, "renameat2"):
        return bool(library.renameat2(_AT_FDCWD, first, _AT_FDCWD, second, _SWAP) == 0)
    return hasattr(library, "renamex_np") and library.renamex_np(first, second, _SWAP) == 0
