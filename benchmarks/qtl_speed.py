"""Effective draws a second for the worst-mixing summary, against qtlbim.

qtlppl has its defaults, and qtlbim the better of two thinnings. Each sampler's summaries are chosen from a long run of
its own, since the two have different priors.
"""

import argparse
from functools import partial

import pymc as pm

import qtlppl as qp
from benchmarks.common import has_r_package, quiet, show
from benchmarks.efficiency import chosen, crosses, entry_of, race, run_qtlbim

# The nearest to qtlbim's model.
LIKE_QTLBIM = {"family": "normal", "priors": {"n_qtl": pm.Poisson.dist(3)}}


def compare(cross: qp.Cross, with_peer: bool) -> list[dict[str, object]]:
    entries = {
        ("qtlppl", 1): entry_of(qp.multiple_qtl(cross, "trait")),
        ("with a Normal trait and a Poisson count", 1): entry_of(qp.multiple_qtl(cross, "trait", **LIKE_QTLBIM)),
    }
    if with_peer:
        theirs = chosen(run_qtlbim(cross, 8_000, 20, 99))
        entries |= {("qtlbim", n): (partial(run_qtlbim, cross, 60_000 // n, n), theirs) for n in (5, 20)}
    return race(entries, "qtlbim")


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with_peer = has_r_package("qtlbim")
    quiet()
    for name, cross in crosses().items():
        show(f"{name}: PyMC {pm.__version__}, one core", compare(cross, with_peer))


if __name__ == "__main__":
    main()
