"""Whether a run has converged."""

import html
from dataclasses import dataclass

import pandas as pd
import xarray as xr

from qtlppl.arrays import Results
from qtlppl.groups import groups_of
from qtlppl.inference.verdict import judge


@dataclass(frozen=True, repr=False)
class Convergence:
    """What `convergence` returns. It is true if the run converged.

    Attributes
    ----------
    table
        By summary: `mean`, `sd`, `mcse`, `ess_bulk`, `ess_tail`, `autocorrelation_time` (in draws) and `r_hat`.
        A count that is the same in every draw has only the first two.
    acceptance
        The share of each move that was accepted.
    problems
        What is wrong with the run, and what to do about it.
    cautions
        What else to know, such as that the number of QTL presses on its cap.
    """

    table: pd.DataFrame
    acceptance: pd.Series
    problems: tuple[str, ...]
    cautions: tuple[str, ...]

    @property
    def converged(self) -> bool:
        return not self.problems

    @property
    def verdict(self) -> str:
        if self.problems:
            return " ".join(["The chains have not converged.", *self.problems, *self.cautions])
        if self.table["r_hat"].isna().all():
            return " ".join(
                [f"The chains converged: all {len(self.table)} summaries are the same in every draw.", *self.cautions]
            )
        least = self.table[["ess_bulk", "ess_tail"]].min(axis=None)
        figures = (
            f"R-hat is at most {self.table['r_hat'].max():.3f}, and there are at least {least:,.0f} effective draws"
        )
        return " ".join([f"The chains converged: for all {len(self.table)} summaries, {figures}.", *self.cautions])

    def __bool__(self) -> bool:
        return self.converged

    def __repr__(self) -> str:
        return f"{self.verdict}\n\n{self.readable().to_string()}\n\nAccepted: {self.rates()}"

    def _repr_html_(self) -> str:
        return (
            f"<p><b>{html.escape(self.verdict)}</b></p>{self.readable().to_html()}<p>Accepted: "
            f"{html.escape(self.rates())}</p>"
        )

    def readable(self) -> pd.DataFrame:
        formats = {"ess_bulk": ".0f", "ess_tail": ".0f", "autocorrelation_time": ".1f", "r_hat": ".3f", "mcse": ".2g"}
        return self.table.apply(lambda column: column.map(f"{{:{formats.get(column.name, '.4g')}}}".format))

    def rates(self) -> str:
        return ", ".join(f"{move} {rate:.0%}" for move, rate in self.acceptance.items())


def convergence(idata: Results) -> Convergence:
    """Judge a run by its label-free summaries, the positions of the QTL among them.

    It passes if every R-hat is at most 1.01 and every bulk and tail ESS at least 400. One chain never passes,
    nor does a run that lost chains to Ctrl-C.

    Examples
    --------
    >>> qp.convergence(idata).converged
    True
    """
    table, problems, cautions = judge(idata)
    stats = groups_of(idata).get("sample_stats", xr.Dataset())
    rates = {
        str(name).removesuffix("_acceptance"): float(values.mean())
        for name, values in stats.items()
        if str(name).endswith("_acceptance") and values.notnull().any()
    }
    if "acceptance_rate" in stats:
        rates["NUTS"] = float(stats["acceptance_rate"].mean())
    acceptance = pd.Series(rates, name="acceptance", dtype=float).sort_index()
    return Convergence(table, acceptance, problems, cautions)
