"""R/qtl2's control file, in YAML or JSON, and the tables that it names."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, dropwhile
from typing import Any

import numpy as np
import yaml

from qtlppl.io.delimited import read_delimited
from qtlppl.io.pieces import in_batches, lines_of
from qtlppl.io.source import Options, Source
from qtlppl.io.table import Table
from qtlppl.messages import InputError, listing, warn

MOST_CONTROL_BYTES, _BLOCK_BYTES = 2**20, 2**24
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

    def mapping(self, key: str, lists: tuple[str, ...] = ()) -> dict[str, Any]:
        """A lone word is the name of a file. JSON from R may hold each word in a list. `lists` stay lists."""
        value = self.entries[key]
        pairs = value if isinstance(value, dict) else {"file": value}
        words = {name: item[0] if isinstance(item, list) and len(item) == 1 else item for name, item in pairs.items()}
        listed = {name: item if isinstance(item, list) else [item] for name, item in words.items() if name in lists}
        single = [item for name, item in words.items() if name not in lists]
        if not all(isinstance(item, str) for item in chain(single, *listed.values())):
            raise InputError(f"{self.name}: {key!r} must pair words with words.")
        return words | listed

    def is_transposed(self, key: str) -> bool:
        turn = self.text(f"{key}_transposed", "false")
        if turn.lower() not in _TRUTHS:
            raise InputError(f"{self.name}: {key}_transposed must be true or false, not {turn!r}.")
        return _TRUTHS[turn.lower()]

    def tables(self, key: str, least_columns: int = 1) -> list[Table]:
        return [self.table(name, least_columns, self.is_transposed(key)) for name in self.texts(key)]

    def table(self, name: str, least_columns: int, turn: bool = False) -> Table:
        source = self.open_beside(name)
        table = self._read(source)
        self._check_size(source, table.shape[0] - 1, max(table.columns))
        return _with_columns(table.T if turn else table, least_columns)

    def in_blocks(self, name: str) -> Iterator[Table]:
        """A table of any size, some rows at a time, each under the heading."""
        source = self.open_beside(name)
        if len(source.data) <= _BLOCK_BYTES:
            yield self.table(name, 2)
            return
        comment, rows = self.text("comment.char", "#"), 0
        lines = dropwhile(lambda line: line.text.lstrip('"').startswith(comment), lines_of(source, self.options))
        heading = next(lines)
        for batch in in_batches(lines):
            text = "\n".join(line.text for line in (heading, *batch)) + "\n" * batch[-1].is_ended
            numbered = [heading.number, *(line.number for line in batch)]
            try:
                table = _with_columns(self._read(Source(source.name, text.encode()), "utf-8"), 2)
            except InputError as problem:
                raise InputError(f"{problem} Rows are counted from line {batch[0].number - 1:,} here.") from None
            rows += table.shape[0] - 1
            yield replace(table, rows=np.array(numbered)[table.rows - 1])
        self._check_size(source, rows, max(table.columns))

    def _read(self, source: Source, encoding: str | None = None) -> Table:
        options = replace(self.options, encoding=encoding or self.options.encoding)
        comment, delimiter = self.text("comment.char", "#"), self.text("sep", ",")[:1]
        return read_delimited(source, options, preamble=(comment,), delimiter=delimiter)

    def _check_size(self, source: Source, rows: int, columns: int) -> None:
        comment = re.escape(self.text("comment.char", "#"))
        for what, word, found in (("rows", "nrow", rows), ("columns", "ncol", columns)):
            said = re.search(rf"^{comment}\s*{word}\s*(\d{{1,12}})", source.start(self.options), re.M)
            if said and int(said[1]) != found:
                raise InputError(f"{source.name} says that it has {said[1]} {what}, but has {found}. Is it cut off?")


def _with_columns(table: Table, least: int) -> Table:
    if table.shape[1] < least:
        raise InputError(f"{table.name} must have at least {least} columns.")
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
