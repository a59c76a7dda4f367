"""HapMap's table, as TASSEL and GAPIT write it: eleven columns about each SNP, and then its bases in each sample."""

import re

import numpy as np
import pandas as pd

from qtlppl.io.pieces import Line, cells_of, cut_off, in_batches, lines_of, position_in
from qtlppl.io.raw import RawCross
from qtlppl.io.snp_calls import MANY_ALLELES, SnpCalls, alleles_of, from_alleles
from qtlppl.io.source import Options, Source
from qtlppl.messages import InputError

_HEADING = re.compile(
    r'^"?#?rs[#.]?"?(?: *(?=[\t,;]))?([\t,; ]) *"?alleles\W+chrom\w*\W+pos', re.IGNORECASE | re.MULTILINE
)
_FIXED = 11  # columns before the samples
_ABOUT_THE_SNP = re.compile(r"(?i)strand|assembly.?|center|(prot|assay|panel)(LSID)?|QCcode")


def is_hapmap(start: str) -> bool:
    return bool(_HEADING.search(start))


def read_hapmap(source: Source, options: Options) -> RawCross:
    lines = lines_of(source, options)
    line, found = next((line, found) for line in lines if (found := _HEADING.match(line.text)))
    delimiter = found[1].strip(" ") or None
    headings = [heading.strip() for heading in cells_of(line._replace(text=line.text.rstrip(",;")), delimiter)]
    body = (line for line in lines if line.text.strip(",;") and not line.text.startswith("#"))
    snps = None
    for batch in in_batches(body):
        rows = [_cells(line, delimiter, len(headings), source.name) for line in batch]
        snps = snps or SnpCalls(source.name, headings[_first_sample(headings, rows) :], options)
        if not snps.samples:
            raise InputError(f"{source.name} lists SNPs, but has no samples and so no genotypes.")
        _read_batch(batch, rows, len(headings) - len(snps.samples), snps)
    if snps is None:
        raise InputError(f"{source.name} is cut off: it ends after its headings.")
    return snps.as_raw()


def _first_sample(headings: list[str], rows: list[list[str]]) -> int:
    """The twelfth column, whatever those before it are called, unless the eleventh holds calls already."""
    if len(headings) >= _FIXED and not any(any(alleles_of(row[_FIXED - 1]) or ()) for row in rows):
        return _FIXED
    return next((k for k, name in enumerate(headings) if k > 3 and not _ABOUT_THE_SNP.fullmatch(name)), len(headings))


def _cells(line: Line, delimiter: str | None, count: int, name: str) -> list[str]:
    cells = cells_of(line, delimiter)
    # Half of a last call such as "AG" would pass for a homozygote.
    is_cut = not line.is_ended and 0 < len(cells[-1].strip()) < min(len(cell.strip()) for cell in cells[-4:-1] or [""])
    if len(cells) < count or any(cell.strip() for cell in cells[count:]) or (is_cut and cells[-1].isalpha()):
        raise cut_off(name, line, len(cells), count)
    return cells[:count]


def _read_batch(batch: list[Line], rows: list[list[str]], first: int, snps: SnpCalls) -> None:
    table = np.array(rows, dtype=object)
    cells, words = pd.factorize(table[:, first:].ravel())
    cells, absent = cells.reshape(len(rows), -1), {word.upper() for word in snps.options.na_values}
    words = ["" if word.strip().upper() in absent else word.strip() for word in words]
    for number in (number for number, word in enumerate(words) if alleles_of(word, has_deletions=True) is None):
        row, sample = np.argwhere(cells == number)[0]
        raise InputError(
            f"{snps.origin}, line {batch[row].number}, {snps.samples[sample]}: {words[number][:30]!r} is no genotype. "
            f"If it means missing, pass na_values=[{words[number][:30]!r}]. If the calls are not bases, pass them as a "
            "plain table, with a map."
        )
    # A dash is a deletion only at a site whose alleles include one.
    meanings = np.array([[alleles_of(word, has_deletions=has) for word in words] for has in (False, True)], np.int8)
    has_deletions = np.array([int("-" in row[1] and "+" in row[1].replace("/", "+")) for row in rows])
    calls, has_many = from_alleles(meanings[has_deletions[:, None], cells])
    has_many |= [sum(allele in "ACGT+-" for allele in row[1].upper()) > 2 for row in rows]
    snps.left_out[MANY_ALLELES] += int(has_many.sum())
    bases = np.array([position_in(row[3], snps.origin, line) for row, line in zip(rows, batch, strict=True)])
    names, chromosomes = ([word.strip() for word in table[~has_many, column]] for column in (0, 2))
    snps.add(calls[~has_many], names, chromosomes, bases[~has_many])
