"""The one judgement of a run, behind both the warnings of `sample` and `convergence`."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Results
from qtlppl.groups import groups_of
from qtlppl.inference.mixing import LEAST_ESS, MOST_R_HAT, is_stuck, mixing_table
from qtlppl.inference.result_kind import kind_of
from qtlppl.messages import counted, listing


class Judgement(NamedTuple):
    table: pd.DataFrame
    problems: tuple[str, ...]  # none if the run converged
    cautions: tuple[str, ...]


def judge(idata: Results) -> Judgement:
    kind, groups = kind_of(idata), groups_of(idata)
    summaries = kind.summaries(idata)
    table = mixing_table(summaries)
    disagree = table["r_hat"][table["r_hat"] > MOST_R_HAT].sort_values(ascending=False)
    if stuck := [name for name in disagree.index if is_stuck(summaries[name])]:
        mixing = [f"{_stuck_apart(disagree[stuck])} {kind.advice_when_stuck(idata)}"]
    else:
        mixing = [*_disagreement(disagree), *_scarcity(table)]
    problems = (*_missing_chains(groups["posterior"]), *kind.problems(idata), *mixing)
    return Judgement(table, problems, (*_divergences(groups.get("sample_stats", xr.Dataset())), *kind.cautions(idata)))


def note_verdict(idata: Results, judged: Judgement) -> None:
    """In the results, since judging them again takes far longer than reweighting them."""
    idata["posterior"].attrs["converged_with"] = "" if judged.problems else _extent(idata)


def has_converged(idata: Results) -> bool:
    return idata["posterior"].attrs.get("converged_with") == _extent(idata) or not judge(idata).problems


def _extent(idata: Results) -> str:
    """A part of a run that converged may not have."""
    return "{chain} chains of {draw} draws".format(**idata["posterior"].sizes)


def _missing_chains(posterior: xr.Dataset) -> list[str]:
    kept, dropped = posterior.sizes["chain"], int(posterior.attrs.get("dropped_chains", 0))
    if dropped:
        return [
            f"The run was interrupted and lost {counted(dropped, 'chain')}, which might have disagreed with the "
            f"{kept} that it kept. Sample again, and let all chains finish."
        ]
    if kept == 1:
        return ["One chain cannot show that chains agree. Sample again with several, and let them all finish."]
    return []


def _how_far(r_hat: float) -> str:
    """Rounded up, so that it never looks equal to the limit."""
    return f"R-hat reaches {np.ceil(1000 * r_hat) / 1000:.3f}" if np.isfinite(r_hat) else "some never move"


def _stuck_apart(r_hat: pd.Series) -> str:
    return (
        f"The chains disagree on {listing(r_hat.index, 3)}: {_how_far(r_hat.iloc[0])}, and their effective draws do "
        "not grow as they run. They sit in different modes, so more draws are unlikely to help."
    )


def _disagreement(r_hat: pd.Series) -> list[str]:
    if r_hat.empty:
        return []
    factor = int(min(np.ceil(2 * (r_hat.iloc[0] - 1) / (MOST_R_HAT - 1)), 20))  # its excess falls as the draws grow
    return [
        f"The chains, or their halves, disagree on {listing(r_hat.index, 3)}: {_how_far(r_hat.iloc[0])}. R-hat should "
        f"be at most {MOST_R_HAT}. Sample again with about {factor} times as many draws."
    ]


def _scarcity(table: pd.DataFrame) -> list[str]:
    least = table[["ess_bulk", "ess_tail"]].min(axis=1).sort_values()
    scarce = least[least < LEAST_ESS]
    if scarce.empty:
        return []
    factor = int(np.ceil(1.5 * LEAST_ESS / max(scarce.iloc[0], 20)))
    return [
        f"Too few effective draws for {listing(scarce.index, 3)}: as few as {scarce.iloc[0]:.0f}, where "
        f"{LEAST_ESS} are needed. Sample again with about {factor} times as many draws."
    ]


def _divergences(stats: xr.Dataset) -> list[str]:
    count = int(stats["diverging"].sum()) if "diverging" in stats else 0
    if not count:
        return []
    return [
        f"NUTS diverged in {counted(count, 'draw')}, which may bias them. Sample again with target_accept=0.95 or more."
    ]
