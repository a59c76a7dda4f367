"""What a user is told of many traits: the tables of loci and of traits, and warnings."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qtlppl.many_traits.discoveries import discoveries, rates
from qtlppl.many_traits.job import Outcome, Plan
from qtlppl.messages import counted, listing, warn

_FACTS = [
    "trait",
    "status",
    "individuals",
    "loci",
    "n_qtl",
    "heritability",
    "seed",
    "sampling_seconds",
    "notes",
    "family",
    "draws",
    "no_qtl",
]


def tables(outcomes: Sequence[Outcome], plan: Plan) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of the loci, and of the traits."""
    # Traits that an earlier release mapped may lack some columns.
    columns = list(dict.fromkeys(column for outcome in outcomes for column in outcome.loci))
    rows = [
        dict(
            zip(outcome.loci, locus, strict=True), trait=outcome.trait, converged=outcome.facts["status"] == "converged"
        )
        for outcome in outcomes
        for locus in zip(*outcome.loci.values(), strict=True)
    ]
    known = {"family": plan.model_arguments["family"]} if plan.has_first_defaults else {}  # it was not recorded
    facts = pd.DataFrame([{"trait": name, "seed": plan.seed_of(name), **known, **own} for name, _, own, _ in outcomes])
    facts = facts.reindex(columns=_FACTS).astype(dict.fromkeys(("individuals", "loci", "seed", "draws"), "Int64"))
    return _with_discoveries(pd.DataFrame(rows, columns=["trait", *columns, "converged"]), facts, outcomes)


def _with_discoveries(
    table: pd.DataFrame, facts: pd.DataFrame, outcomes: Sequence[Outcome]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A trait that an earlier release mapped has no tally, and takes no part."""
    tallies = {
        own.trait: own.facts["tally"] for own in sorted(outcomes, key=lambda own: own.trait) if "tally" in own.facts
    }
    if not tallies:
        return table.assign(fdr=np.nan), facts
    found, false, rows = (
        discoveries(list(tallies.values())),
        np.full(len(table), np.nan),
        table.groupby("trait").indices,
    )
    for trait, own in zip(tallies, found.false, strict=True):
        false[rows.get(trait, [])] = own
    no_qtl = facts["trait"].map(dict(zip(tallies, found.without_qtl, strict=True)))
    return table.assign(fdr=rates(false)), facts.assign(no_qtl=no_qtl)


def warn_of(outcomes: Sequence[Outcome]) -> None:
    if failed := [outcome for outcome in outcomes if outcome.failed]:
        warn(f"{_named(failed, 'failed')} For {failed[0].trait!r}: {failed[0].facts['notes']}")
    if doubtful := [outcome for outcome in outcomes if outcome.facts.get("caution")]:
        warn(f"{_named(doubtful, 'may mislead')} For {doubtful[0].trait!r}: {doubtful[0].facts['caution']}")
    if unconverged := [outcome for outcome in outcomes if outcome.facts["status"] == "unconverged"]:
        warn(f"{_named(unconverged, 'did not converge')} Map those again with more draws, into another folder.")


def _named(outcomes: Sequence[Outcome], what: str) -> str:
    return f"{counted(len(outcomes), 'trait')} {what}: {listing([outcome.trait for outcome in outcomes])}."
