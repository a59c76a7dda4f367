"""GeneNetwork's `.geno`: settings after an @, then a table of markers with their map and their genotypes."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from qtlppl.genetics.designs.cross_types import Call
from qtlppl.io.delimited import read_delimited
from qtlppl.io.formats import declared
from qtlppl.io.formats.tables import read_tables
from qtlppl.io.raw import RawCross
from qtlppl.io.source import Options, Source
from qtlppl.io.table import Table
from qtlppl.messages import InputError

_SETTING = re.compile(r'^"?@\s*(\w+)\s*:\s*([^\s",]+)', re.MULTILINE)
_TYPES = {"intercross": "f2", "f2": "f2", "backcross": "bc"}


def is_geno(start: str) -> bool:
    return bool({"type", "mat", "pat"} & {key.lower() for key, _ in _SETTING.findall(start)})


def read_geno(
    source: Source, others: Sequence[Table], frames: Mapping[Table, pd.DataFrame], options: Options
) -> RawCross:
    """`others` hold the phenotypes, which the format does not."""
    settings = {"het": "H", "unk": "U"} | {key.lower(): word for key, word in _SETTING.findall(source.start(options))}
    kind = settings.get("type", "riset").lower()
    if kind == "riset" and options.cross_type is None:
        raise InputError(
            f"{source.name} holds inbred lines, but does not say which kind. Pass cross_type='risib' for mice and "
            "rats, or 'riself' or 'dh'."
        )
    cross_type = declared.cross_type(kind, _TYPES, options, source.name)
    raw = read_tables([read_delimited(source, options, preamble=("#", "@")), *others], frames)
    raw.cross_type = cross_type
    if "mat" in settings and "pat" in settings:
        meanings = {"unk": Call.MISSING, "het": Call.AB, "mat": Call.AA, "pat": Call.BB}
        raw.codes = {settings[key]: call for key, call in meanings.items()}
    return raw
