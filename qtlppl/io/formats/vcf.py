"""The Variant Call Format, read in pieces. The libraries for it that are kept up do not install on Windows."""

import re
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from qtlppl.arrays import Integers
from qtlppl.io.pieces import Line, cells_of, cut_off, in_batches, lines_of, position_in
from qtlppl.io.raw import RawCross
from qtlppl.io.snp_calls import MANY_ALLELES, SnpCalls
from qtlppl.io.source import Options, Source
from qtlppl.messages import InputError, logger

_FIXED = 9  # columns before the samples
_NO_ALLELES = ("<NON_REF>", "<*>", "<X>")
_PASSED = ("PASS", ".", "0", "")
_MOST_FILTERED = 0.9


def is_vcf(start: str) -> bool:
    return bool(re.search(r'\A\s*"?##\s*fileformat=VCF|^"?#CHROM"?\s+"?POS"?\s', start, re.IGNORECASE | re.MULTILINE))


def read_vcf(source: Source, options: Options) -> RawCross:
    lines = lines_of(source, options)
    headings, delimiter = _headings(lines, source.name)
    snps, tally = SnpCalls(source.name, headings[_FIXED:], options), np.zeros((2, 2), np.int64)
    for batch in in_batches(line for line in lines if not line.text.startswith("#")):
        tally += _read_batch(batch, delimiter, snps)
    _report_filters(tally, source.name, options)
    return snps.as_raw()


def _headings(lines: Iterator[Line], name: str) -> tuple[list[str], str | None]:
    line = next((line for line in lines if not line.text.lstrip('"').startswith("##")), None)
    if line is None:
        raise InputError(f"{name} is cut off: it ends before its line of headings, #CHROM.")
    delimiter = "\t" if "\t" in line.text else None
    headings = [heading.strip() for heading in cells_of(line, delimiter)]
    if [heading.upper().lstrip("#") for heading in headings[:2]] != ["CHROM", "POS"]:
        raise InputError(f"{name}, line {line.number}: expected the headings #CHROM, POS and so on, between tabs.")
    if len(headings) <= _FIXED:
        raise InputError(f"{name} lists variants, but has no samples and so no genotypes.")
    return headings, delimiter


def _read_batch(batch: list[Line], delimiter: str | None, snps: SnpCalls) -> Integers:
    from qtlppl.io.formats import vcf_kernel  # Numba is slow to import, and other formats do without it

    kept, rows = [], []
    for line in batch:
        row = cells_of(line, delimiter, _FIXED)
        if len(row) <= _FIXED:
            raise cut_off(snps.origin, line, len(row), _FIXED + len(snps.samples))
        if "," in row[4] and sum(allele not in _NO_ALLELES for allele in row[4].split(",")) > 1:
            snps.left_out[MANY_ALLELES] += 1
        elif row[6].strip().upper() not in _PASSED:
            snps.left_out["with a FILTER other than PASS or a dot"] += 1
        elif row[8].strip().partition(":")[0] != "GT":
            snps.left_out["without genotypes (GT)"] += 1
        else:
            kept.append(line)
            rows.append(row)
    parts = (row[_FIXED].replace(" ", "") if delimiter else "\t".join(row[_FIXED].split()) for row in rows)
    text = np.frombuffer("".join(f"{part}\n" for part in parts).encode(), np.uint8)
    calls = np.zeros((len(rows), len(snps.samples)), np.int8)
    places = np.array([_places(row[8]) for row in rows], np.int64).reshape(-1, 3)
    least = float(snps.options.min_depth or 0), float(snps.options.min_quality or 0)
    (fault, k, sample), tally = vcf_kernel.read_calls(text, places, least, calls)
    if fault:
        cells, place = cells_of(kept[k], delimiter), f"{snps.origin}, line {kept[k].number}, {snps.samples[sample]}"
        if fault == vcf_kernel.MISCOUNTED or not kept[k].is_ended:
            raise cut_off(snps.origin, kept[k], len(cells), _FIXED + len(snps.samples))
        problem = (
            "has more than two alleles. qtlppl maps diploids" if fault == vcf_kernel.POLYPLOID else "is no genotype"
        )
        raise InputError(f"{place}: {cells[_FIXED + sample][:30]!r} {problem}.")
    bases = np.array([position_in(row[1], snps.origin, line) for row, line in zip(rows, kept, strict=True)])
    snps.add(calls, [row[2].strip() for row in rows], [row[0].strip() for row in rows], bases)
    return tally


@lru_cache(maxsize=64)
def _places(layout: str) -> list[int]:
    keys = layout.strip().split(":")
    return [keys.index(key) if key in keys else -1 for key in ("DP", "AD", "GQ")]


def _report_filters(tally: Integers, name: str, options: Options) -> None:
    filters = ("min_depth", options.min_depth, "depth (DP or AD)"), ("min_quality", options.min_quality, "quality (GQ)")
    for (argument, least, what), (known, low) in zip(filters, tally.tolist(), strict=True):
        if least is None:
            continue
        if not known:
            raise InputError(f"No call in {name} has a {what} that is one number, so {argument}= cannot be used.")
        if low > _MOST_FILTERED * known:
            raise InputError(
                f"{low / known:.0%} of the calls in {name} have a {what} below {least:g}. Lower {argument}=."
            )
        logger.info(
            "%s: %s calls (%.1f%%) have a %s below %g, and count as missing.",
            name,
            f"{low:,}",
            100 * low / known,
            what,
            least,
        )
