"""What R/qtl2's files hold of a design with many founders: calls in any number, the founders' own, and the breeding."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from qtlppl.genetics.designs.cross_types import DEFAULT_ALLELES, Call
from qtlppl.genetics.designs.many_founders import ManyFounders
from qtlppl.io.code_schemes import Meanings
from qtlppl.io.codes import as_listed, described, listed_codes
from qtlppl.io.formats.qtl2_control import Control
from qtlppl.io.margins import without_row_numbers
from qtlppl.io.raw import Phenotypes, RawCross, RawFounders
from qtlppl.io.snp_calls import as_table
from qtlppl.io.table import Table
from qtlppl.messages import InputError, counted, listing, warn

_USUAL_CODES = {"A": Call.AA, "H": Call.AB, "B": Call.BB} | {str(call.value): call for call in list(Call)[1:]}
_GENERATIONS = ("ngen", "generation", "generations", "gen")


def read_calls(control: Control, design: ManyFounders) -> RawCross:
    """Without the map and the phenotypes."""
    meanings, seen = _meanings(control), set[str]()
    calls = _calls(control, "geno", meanings, seen)
    name, options = control.texts("geno")[0], control.options
    ids = Table.of(name, calls.index.to_numpy(dtype=object)[:, None], options)
    raw = RawCross(
        as_table(calls.to_numpy(), name, options), pd.DataFrame(index=calls.columns), ids, cross_type=design.name
    )
    founders = _founders(control, design, meanings, calls.columns)
    raw.founders = RawFounders(founders, described({word: meanings[word] for word in meanings if word in seen}))
    return raw


def _meanings(control: Control) -> Meanings:
    if control.options.genotypes is not None:
        meanings = listed_codes(control.options.genotypes, None)
    elif "genotypes" in control:
        codes = control.mapping("genotypes")
        if strange := [code for code, number in codes.items() if number not in list("12345")]:
            raise InputError(f"{control.name}: the genotypes {listing(strange)} must stand for 1 to 5.")
        meanings = {code: Call(int(number)) for code, number in codes.items()}
    else:
        return _USUAL_CODES
    # Founders are inbred, so of only two codes the second is the other homozygote.
    has_two = set(meanings.values()) == {Call.AA, Call.AB}
    return {code: Call.BB if has_two and call == Call.AB else call for code, call in meanings.items()}


def _calls(control: Control, key: str, meanings: Meanings, seen: set[str]) -> pd.DataFrame:
    """By individual and marker. They may come in a file for each chromosome."""
    files = []
    for name in control.texts(key):
        blocks = list(_blocks(control, name, meanings, seen))
        calls = pd.concat(blocks) if len(blocks) > 1 else blocks[0]
        calls = calls.T if control.is_transposed(key) else calls
        if calls.index.has_duplicates:
            raise InputError(f"{name} repeats the ID {calls.index[calls.index.duplicated()][0]!r}.")
        files.append(calls)
    ids = pd.Index(list(dict.fromkeys(name for calls in files for name in calls.index)))
    values = np.hstack([calls.reindex(ids, fill_value=Call.MISSING).to_numpy(np.int8) for calls in files])
    return pd.DataFrame(values, ids, np.concatenate([calls.columns for calls in files]), copy=False)


def _blocks(control: Control, name: str, meanings: Meanings, seen: set[str]) -> Iterator[pd.DataFrame]:
    for table in map(without_row_numbers, control.in_blocks(name)):
        calls, words = as_listed(table[1:, 1:], meanings)
        seen.update(words)
        yield pd.DataFrame(calls, table[:, :1].column(0)[1:], table.row(0)[1:], copy=False)


def _founders(control: Control, design: ManyFounders, meanings: Meanings, markers: pd.Index) -> pd.DataFrame:
    alleles = control.texts("alleles", [])
    if design.name == "ail":
        names = alleles if len(set(alleles)) == len(alleles) == 2 else list(DEFAULT_ALLELES)
        return pd.DataFrame(np.repeat([[Call.AA], [Call.BB]], len(markers), axis=1).astype(np.int8), names, markers)
    if "founder_geno" not in control:
        raise InputError(f"{control.name} has no founder_geno, and {design.name!r} needs the founders' genotypes.")
    calls, name = _calls(control, "founder_geno", meanings, set()), control.texts("founder_geno")[0]
    if not calls.columns.isin(markers).any():
        raise InputError(
            f"{name} has none of the markers, but {listing(calls.columns, 3)}. Is founder_geno_transposed right?"
        )
    if len(calls) != (design.founders or max(len(calls), 2)):
        raise InputError(
            f"{name} has {counted(len(calls), 'founder')} ({listing(calls.index)}), and {design.name!r} has "
            f"{design.founders or 'at least 2'}."
        )
    if len(lacking := markers.difference(calls.columns, sort=False)):
        warn(f"{name} lacks {counted(len(lacking), 'marker')}, which therefore tell nothing: {listing(lacking)}.")
    if calls.index.str.isdigit().all() and len(set(alleles)) == len(alleles) == len(calls):
        calls.index = pd.Index(alleles)
    return calls.loc[:, ~calls.columns.duplicated()].reindex(columns=markers, fill_value=Call.MISSING).astype(np.int8)


def add_breeding(raw: RawCross, control: Control) -> None:
    """R/qtl2's cross_info. Without it, a phenotype such as `ngen` gives the generations."""
    assert raw.founders is not None
    codes = control.mapping("cross_info", lists=("covar",)) if "cross_info" in control else {}
    file, columns = codes.pop("file", None), codes.pop("covar", None)
    if file is not None:
        table = without_row_numbers(control.table(file, least_columns=2))
        found = Phenotypes(table.name, table[:, 1:].frame(), table[1:, :1])
    else:
        known = [str(name) for part in raw.phenotypes for name in part.values]
        wanted = columns or [name for name in known if name.lower() in _GENERATIONS][:1]
        if not wanted:
            return
        holder = next((part for part in reversed(raw.phenotypes) if set(wanted) <= set(part.values)), None)
        if holder is None:
            raise InputError(f"{control.name}: 'cross_info' refers to {listing(map(repr, wanted))}, which no file has.")
        found = holder._replace(values=holder.values[wanted])
    words = found.values.astype(object).map(lambda value: str(value).removesuffix(".0"), na_action="ignore")
    recoded = words.map(lambda word: codes.get(word, word), na_action="ignore")
    raw.founders = raw.founders._replace(breeding=found._replace(values=recoded))
