"""Effective draws a second for the worst-mixing summary, against qtlbim.

Each sampler's summaries are chosen from a long run of its own, since the two have different priors on
the effects. Each then runs at several thinnings, in turn with the other, and its best one counts.
"""

import argparse
from functools import partial

import pymc as pm

import qtlppl as qp
from benchmarks.common import has_r_package, quiet, show
from benchmarks.efficiency import chosen, crosses, race, run_qtlbim, run_qtlppl

RUNS = [("adaptive", 12_000, (3, 5, 8)), ("uniform", 6_000, (8, 16)), ("kruskal_wallis", 2_500, (1, 3))]


def compare(cross: qp.Cross, with_peer: bool, repeats: int, proposals: int) -> list[dict[str, object]]:
    model, entries = qp.multiple_qtl(cross, "trait"), {}
    ours = chosen(run_qtlppl(model, qp.default_steps(model), 20_000, 8, 0))
    for proposal, draws, thinnings in RUNS[:proposals]:
        steps = [qp.steps.BirthDeath(model, proposal=proposal), *qp.default_steps(model)[1:]]
        entries |= {(proposal, n): (partial(run_qtlppl, model, steps, draws, n), ours) for n in thinnings}
    poisson = qp.multiple_qtl(cross, "trait", priors={"n_qtl": pm.Poisson.dist(3)})  # the nearest to qtlbim's prior
    run = partial(run_qtlppl, poisson, qp.default_steps(poisson))
    proposal, draws, thinnings = RUNS[0]
    names = chosen(run(20_000, 8, 0))
    entries |= {(f"{proposal}, Poisson prior", n): (partial(run, draws, n), names) for n in thinnings}
    if with_peer:
        theirs = chosen(run_qtlbim(cross, 8_000, 20, 99))
        entries |= {("qtlbim", n): (partial(run_qtlbim, cross, 80_000 // n, n), theirs) for n in (5, 20)}
    return race(entries, "qtlbim", repeats)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--default-only", action="store_true", help="leave out the other birth proposals")
    given, with_peer = parser.parse_args(), has_r_package("qtlbim")
    quiet()
    for name, cross in crosses().items():
        rows = compare(cross, with_peer, given.repeats, 1 if given.default_only else len(RUNS))
        show(f"{name}: PyMC {pm.__version__}, one core", rows)


if __name__ == "__main__":
    main()
