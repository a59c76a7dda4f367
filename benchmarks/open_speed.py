"""Effective draws a second beyond the additive Normal model: against qtlbim, and the general path against the fast."""

import argparse
from functools import partial

import pymc as pm

import qtlppl as qp
from benchmarks.common import has_r_package, quiet, show
from benchmarks.efficiency import chosen, crosses, entry_of, race, run_qtlbim

PARTS = ("binary", "epistasis", "paths")


def against_qtlbim(cross: qp.Cross, kind: str, with_peer: bool, repeats: int) -> list[dict[str, object]]:
    model = qp.multiple_qtl(cross, "trait", **({"family": "binary"} if kind == "binary" else {"epistasis": True}))
    entries = {("qtlppl", 1): entry_of(model)}
    if with_peer:
        theirs = chosen(run_qtlbim(cross, 4_000, 20, 99, kind))
        entries |= {("qtlbim", n): (partial(run_qtlbim, cross, 50_000 // n, n, kind=kind), theirs) for n in (5, 20)}
    return race(entries, "qtlbim", repeats)


def paths(cross: qp.Cross, repeats: int) -> list[dict[str, object]]:
    """The same Normal model, written by hand. NUTS moves the mean and the variance on both paths."""
    trait, entries = cross.phenotypes["trait"], {}
    for path in ("fast", "general"):
        with pm.Model() as model:
            genetic = qp.QTL("qtl", cross, scale=trait.std(), fast_path=path == "fast")
            sigma = pm.math.sqrt(pm.InverseGamma("sigma2", 1, 0.1 * trait.var()))
            pm.Normal("y", pm.Normal("mu", trait.mean(), 10 * trait.std()) + genetic, sigma, observed=trait)
        entries[path, 1] = entry_of(model)
    return race(entries, "fast", repeats)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", choices=PARTS)
    given, with_peer = parser.parse_args(), has_r_package("qtlbim")
    quiet()
    hyper, listeria = (crosses()[name] for name in ("hyper", "listeria"))
    binary = {
        "hyper, bp above its median": hyper.with_phenotypes(trait=lambda t: (t["bp"] > t["bp"].median()).astype(int)),
        "listeria, survived": listeria.with_phenotypes(trait=lambda t: (t["T264"] == 264).astype(int)),
    }
    for kind, data in {"binary": binary, "epistasis": {"hyper": hyper, "listeria": listeria}}.items():
        for name, cross in data.items() if given.only in (None, kind) else ():
            show(f"{kind}: {name}", against_qtlbim(cross, kind, with_peer, given.repeats))
    if given.only in (None, "paths"):
        show("A Normal model written by hand, on hyper", paths(hyper, given.repeats))


if __name__ == "__main__":
    main()
