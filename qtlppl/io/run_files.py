"""The files that `qtlppl map` writes in its folder, for one trait or for many."""

import os
import re
from pathlib import Path

OF_ONE_TRAIT = ("results.nc", "loci.csv", "genome.png", "report.html", "epistasis.csv", "qtl_by_covariate.csv")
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
