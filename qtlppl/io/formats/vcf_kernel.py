"""The samples' part of a VCF's lines, byte by byte."""

import numpy as np

from qtlppl.arrays import Codes, Integers
from qtlppl.compiled.jit import entry, kernel

DEPTH, DEPTHS, QUALITY = 0, 1, 2  # the columns of `places`: DP, AD and GQ
MALFORMED, POLYPLOID, MISCOUNTED = 1, 2, 3
_TAB, _END, _COLON, _COMMA, _DOT, _SLASH, _BAR, _ZERO = map(ord, "\t\n:,./|0")


@entry
def read_calls(
    text: np.ndarray, places: Integers, least: tuple[float, float], calls: Codes
) -> tuple[Integers, Integers]:
    """Fill `calls` (line, sample) from lines that each end in a newline, up to the first fault.

    `places` (line, 3) are those of the fields in each line's FORMAT, or -1. A call whose depth or quality is below
    `least` is missing. Returns the fault's kind, line and sample; and for depth and for quality, how many calls had a
    value, and how many of those were below.
    """
    at, tally = 0, np.zeros((2, 2), np.int64)
    for line in range(len(calls)):
        for sample in range(calls.shape[1]):
            call, at = _genotype(text, at)
            if call < 0:
                return np.array([-call, line, sample]), tally
            field, depth, quality = 0, -1.0, -1.0
            while text[at] == _COLON:
                field += 1
                total, parts, at = _numbers(text, at + 1)
                if (field == places[line, DEPTH] and parts == 1) or (field == places[line, DEPTHS] and depth < 0):
                    depth = total if parts else depth
                elif field == places[line, QUALITY] and parts == 1:
                    quality = total
            is_low = False
            for k, value in enumerate((depth, quality)):
                if call and value >= 0:
                    tally[k, 0] += 1
                    tally[k, 1] += value < least[k]
                    is_low |= value < least[k]
            calls[line, sample] = 0 if is_low else call
            if (text[at] == _END) != (sample == calls.shape[1] - 1):
                return np.array([MISCOUNTED, line, sample]), tally
            at += 1
    return np.zeros(3, np.int64), tally


@kernel
def _genotype(text: np.ndarray, at: int) -> tuple[int, int]:
    """The call, or a fault as a negative number; and where it ends. A lone allele, as on a male's X, counts twice."""
    alleles, copies, is_known = 0, 0, True
    while True:
        start, number = at, 0
        while 0 <= text[at] - _ZERO <= 9:
            number, at = min(10 * number + text[at] - _ZERO, 100), at + 1
        if at == start and text[at] != _DOT:
            return -MALFORMED, at
        is_known &= at > start and number < 2
        alleles, copies, at = alleles + 1, copies + number, max(at, start + 1)
        if text[at] != _SLASH and text[at] != _BAR:
            break
        at += 1
    if text[at] != _COLON and text[at] != _TAB and text[at] != _END:
        return -MALFORMED, at
    if alleles > 2 and is_known:
        return -POLYPLOID, at
    return (1 + copies * (3 - alleles) if is_known else 0), at


@kernel
def _numbers(text: np.ndarray, at: int) -> tuple[float, int, int]:
    """The sum of the whole parts of a field's numbers, how many there are, and where the field ends."""
    total, count, number, is_whole = 0.0, 0, -1.0, True
    while True:
        letter = text[at]
        if 0 <= letter - _ZERO <= 9:
            number = 10 * max(number, 0.0) + letter - _ZERO if is_whole else number
        elif letter in (_COMMA, _COLON, _TAB, _END):
            total, count, number, is_whole = total + max(number, 0.0), count + (number >= 0), -1.0, True
            if letter != _COMMA:
                return total, count, at
        else:
            is_whole = False
        at += 1
