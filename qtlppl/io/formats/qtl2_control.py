"""R/qtl2's control file, in YAML or JSON, and the tables that it names."""

import json
import re
from collections.abc import Callable
from typing import Any

import yaml

from qtlppl.io.delimited import read_delimited
from qtlppl.io.source import Options, Source
from qtlppl.io.table import Table
from qtlppl.messages import InputError, listing, warn

MOST_CONTROL_BYTES = 2**20
_TABLES = ("geno", "gmap", "pmap", "pheno", "covar", "phenocovar", "founder_geno")
_SETTINGS = ("crosstype", "genotypes", "alleles", "x_chr", "sex", "cross_info", "sep", "na.strings", "comment.char")
_KEYS = {*_TABLES, *(f"{name}_transposed" for name in _TABLES), *_SETTINGS, "description", "comments"}
_TRUTHS = {"true": True, "yes": True, "t": True, "y": True, "on": True, "1": True}
_TRUTHS |= {"false": False, "no": False, "f": False, "n": False, "off": False, "0": False}


def is_control(start: str) -> bool:
    return bool(re.search(r"""(^|[{,])\s*["']?(crosstype|geno|gmap)["']?\s*:""", start, re.MULTILINE))


class Control:
    def __init__(self, source: Source, open_beside: Callable[[str], Source], options: Options) -> None:
        self.name, self.open_beside = source.name, open_beside
        self.entries = {key: value for key, value in _parse(source, options).items() if not _is_null(value)}
        if unused := [repr(key) for key in self.entries if key not in _KEYS]:
            warn(f"{self.name}: R/qtl2 has no key {listing(unused)}, so it is ignored.")
        self.options = options.also_missing(*self.texts("na.strings", []))

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def text(self, key: str, default: str | None = None) -> str:
        return self.texts(key, None if default is None else [default])[0]

    def texts(self, key: str, default: list[str] | None = None) -> list[str]:
        if key not in self and default is not None:
            return default
        value = self.entries.get(key)
        values = value if isinstance(value, list) else [value]
        if not all(isinstance(item, str | bool) for item in values):
            raise InputError(f"{self.name}: {key!r} is missing, or is not a word or a list of words.")
        return [str(item) for item in values]

    def mapping(self, key: str) -> dict[str, str]:
        """A lone word is the name of a file. JSON from R may hold each word in a list."""
        value = self.entries[key]
        pairs = value if isinstance(value, dict) else {"file": value}
        words = {name: item[0] if isinstance(item, list) and len(item) == 1 else item for name, item in pairs.items()}
        if not all(isinstance(item, str) for item in words.values()):
            raise InputError(f"{self.name}: {key!r} must pair words with words.")
        return words

    def tables(self, key: str, least_columns: int = 1) -> list[Table]:
        turn = self.text(f"{key}_transposed", "false")
        if turn.lower() not in _TRUTHS:
            raise InputError(f"{self.name}: {key}_transposed must be true or false, not {turn!r}.")
        return [self.table(name, least_columns, _TRUTHS[turn.lower()]) for name in self.texts(key)]

    def table(self, name: str, least_columns: int, turn: bool = False) -> Table:
        source, comment = self.open_beside(name), self.text("comment.char", "#")
        table = read_delimited(source, self.options, preamble=(comment,), delimiter=self.text("sep", ",")[:1])
        for what, word, found in (("rows", "nrow", table.shape[0] - 1), ("columns", "ncol", max(table.columns))):
            said = re.search(rf"^{re.escape(comment)}\s*{word}\s*(\d{{1,12}})", source.start(self.options), re.M)
            if said and int(said[1]) != found:
                raise InputError(f"{source.name} says that it has {said[1]} {what}, but has {found}. Is it cut off?")
        table = table.T if turn else table
        if table.shape[1] < least_columns:
            raise InputError(f"{source.name} must have at least {least_columns} columns.")
        return table


def _parse(source: Source, options: Options) -> dict[str, Any]:
    if len(source.data) > MOST_CONTROL_BYTES:
        raise InputError(f"{source.name} is larger than the limit of 1 MiB for a control file.")
    text = source.text(options)
    try:
        # Both keep every value as text, so that codes such as N, Y and 01 survive. BaseLoader builds no objects.
        is_json = text.lstrip().startswith("{")
        entries = json.loads(text, parse_int=str, parse_float=str) if is_json else yaml.load(text, yaml.BaseLoader)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{source.name} is not valid YAML or JSON: {error}") from None
    if not isinstance(entries, dict):
        raise InputError(f"{source.name} is not an R/qtl2 control file.")
    return entries


def _is_null(value: Any) -> bool:
    return value is None or value in ("", "~", "null", "NULL", [], {})
