"""Mend the founders' phases at the start of a chain.

A wrong phase makes nearly all offspring cross over between two markers at which their parent is heterozygous. If
markers at which it is homozygous lie between, each offspring crosses over at a place of its own, and no block can undo
them all. That state is far less probable than the right one, and yet a chain would never leave it.
"""

import numpy as np

from qtlppl.arrays import Codes, Integers


def mend_phases(code: Codes, parent: Integers) -> None:
    """Wherever most of a founder's offspring cross over, turn its phase. Nobody's alleles change.

    `code` is by (marker, gamete): a founder's allele, or another member's meiosis. `parent` is by gamete.
    """
    founders = np.intersect1d(np.flatnonzero(parent[::2] < 0), parent)
    for founder in founders.tolist():
        own, offspring = code[:, 2 * founder : 2 * founder + 2], np.flatnonzero(parent == founder)
        telling = np.flatnonzero(own[:, 0] != own[:, 1])
        crossed = np.diff(code[np.ix_(telling, offspring)], axis=0) != 0
        for gap in np.flatnonzero(crossed.mean(axis=1) > 0.5):
            last, following = telling[gap : gap + 2]
            own[following:] = own[following:, ::-1].copy()
            code[following:, offspring] ^= 1
            code[last:following, offspring] = code[last, offspring]
