"""Whether a run has converged."""

import html
from dataclasses import dataclass
from functools import partial

import pandas as pd
import xarray as xr

from qtlppl.arrays import Results
from qtlppl.formatting import figures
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
        return readable_mixing(self.table)

    def rates(self) -> str:
        return ", ".join(f"{move} {rate:.0%}" for move, rate in self.acceptance.items())


def convergence(idata: Results) -> Convergence:
    """Say whether the chains have converged, and if not, what to do.

    A run passes if every R-hat is at most 1.01 and every bulk and tail ESS at least 400. The positions and effects of
    the loci are among what is judged. One chain never passes, nor does a run that lost chains to Ctrl-C.

    Parameters
    ----------
    idata
        A fit of any model.

    Returns
    -------
    Convergence
        With `converged`, a `verdict` in words, the `table` of R-hat and ESS, and each move's `acceptance`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit()
    >>> qp.convergence(idata).converged
    True
    """
    table, problems, cautions = judge(idata)
    return Convergence(table, acceptance_by_chain(idata).mean().rename("acceptance"), problems, cautions)


def acceptance_by_chain(idata: Results) -> pd.DataFrame:
    """A column for each move."""
    stats = groups_of(idata).get("sample_stats", xr.Dataset())
    moves = {name: str(name).removesuffix("_acceptance") for name in stats if str(name).endswith("_acceptance")}
    moves |= {"acceptance_rate": "NUTS"} if "acceptance_rate" in stats else {}
    rates = {move: stats[name].mean(stats[name].dims[1:]).to_series() for name, move in moves.items()}
    return pd.DataFrame(rates, dtype=float).dropna(axis=1, how="all").sort_index(axis=1)


def readable_mixing(table: pd.DataFrame) -> pd.DataFrame:
    digits = {"mean": 4, "sd": 4, "mcse": 2}
    decimals = {"ess_bulk": 0, "ess_tail": 0, "autocorrelation_time": 1, "r_hat": 3}
    shown = {name: table[name].map(partial(figures, digits=count)) for name, count in digits.items()}
    return pd.DataFrame(shown | {name: table[name].map(f"{{:.{count}f}}".format) for name, count in decimals.items()})
