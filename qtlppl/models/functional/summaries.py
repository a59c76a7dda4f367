"""What each locus of a functional fit does to the curve."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from qtlppl.arrays import Floats, Results
from qtlppl.genetics.curves import GROWTH
from qtlppl.genetics.designs.cross_types import find_cross_type, spelled
from qtlppl.inference.intervals import shortest_interval
from qtlppl.inference.predictive import model_behind
from qtlppl.inference.result_kind import require_model
from qtlppl.inference.spec import spec_of
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.stretches import Stretch, stretch_at, supported
from qtlppl.locus.summaries.traces import named
from qtlppl.messages import InputError, warn
from qtlppl.models.functional.curve import OWN, Curve

_FINE = 401  # times at which the steepest point is sought
_MOST_DRAWS = 2000


class CurveFit(Fit):
    def __init__(self, idata: Results, model: pm.Model | None = None) -> None:
        require_model(idata, "functional")
        super().__init__(idata)
        self.parameters = tuple(str(name) for name in self.draws["parameter"].to_numpy())
        self.times, self.design = self.constants["time"].to_numpy(), find_cross_type(self.setting("cross_type"))
        self._spec: Any = None if model is None else spec_of(model_behind(model, idata))

    @property
    def genotypes(self) -> list[str]:
        return [spelled(genotype, self.names["alleles"]) for genotype in self.design.genotypes]

    def setting(self, name: str) -> str:
        return str(self.constants[name].item())

    @property
    def curve(self) -> Curve:
        if self._spec is not None:
            return self._spec.data.curve
        if self.setting("curve_name") == OWN:
            raise InputError("These results do not hold the function that you wrote. Pass the model too, as model=.")
        first, last = self.constants["time_span"].to_numpy()
        return Curve(self.setting("curve_name"), self.parameters, self.setting("logged") == "True", (first, last))

    def shifts_in(self, stretch: Stretch) -> dict[str, Floats]:
        """By effect, (parameter, draw), over the draws that have a QTL there."""
        pooled = self.pooled(*stretch[:2])
        return {name: pooled[[f"{name}_{own}" for own in self.parameters]].to_numpy().T for name in self.effects}

    def by_genotype(self, stretch: Stretch) -> Floats:
        """θ (parameter, genotype, draw), with the covariates and the other QTL at their averages."""
        samples, shifts = self.pooled(*stretch[:2]).index, self.shifts_in(stretch)
        others = self.qtl[~self.rows_in(*stretch[:2])]
        codes = self.design.codes[0, :, None]
        theta = self.flat("curve")[samples].T[:, None] + shifts["additive"][:, None] * codes
        means = self.constants["code_means"].to_numpy()[others["locus_index"]]
        for k, name in enumerate(self.effects):
            effects = others[[f"{name}_{own}" for own in self.parameters]]
            added = effects.mul(means[:, k], axis=0).groupby(others["sample"]).sum()
            theta += added.reindex(samples, fill_value=0.0).to_numpy().T[:, None]
        if "dominance" in shifts:
            theta[:, 1] += shifts["dominance"]
        return theta

    def curves(self, theta: Floats, times: Floats) -> Floats:
        """By (genotype, draw, time), on the scale of the model."""
        return self.curve(times, theta[:, :, :: -(-theta.shape[2] // _MOST_DRAWS), None])

    def chosen_loci(self, chromosome: Any, position: float | None, min_probability: float) -> dict[str, Stretch]:
        if chromosome is None:
            stretches = supported(self, min_probability)
        else:
            chromosome, position = self.place(chromosome, position)
            median = self.grid["position"].iloc[stretch_at(self, chromosome, None).median]
            stretches = [stretch_at(self, chromosome, median if position is None else position)]
            if (chance := self.occupied(*stretches[0][:2]).mean()) < 0.5:
                warn(
                    f"Only {chance:.0%} of the draws have a QTL near {self.name_of(stretches[0].median)}. This "
                    "describes those draws alone."
                )
        return named(self, stretches)


def curve_effects(idata: Results, *, min_probability: float = 0.5) -> pd.DataFrame:
    """How much each locus shifts each parameter of the curve.

    Parameters
    ----------
    idata
        A fit of `functional_qtl`.
    min_probability
        The least probability at which a locus is listed, as in `loci`.

    Returns
    -------
    DataFrame
        By `locus` and `parameter`: the `additive` shift and, in an F2, the `dominance` shift. Columns that end in
        `_lower` and `_upper` bound their 95% HPD intervals.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("growth")
    >>> qp.curve_effects(idata).xs("midpoint", level="parameter")["additive"].idxmax()[:2]
    '3:'
    """
    fit, rows = CurveFit(idata), {}
    for locus, stretch in fit.chosen_loci(None, None, min_probability).items():
        shifts = fit.shifts_in(stretch)
        for p, name in enumerate(fit.parameters):
            rows[locus, name] = [figure for draws in shifts.values() for figure in _figures(draws[p])]
    return _table(rows, ["locus", "parameter"], fit.effects)


def curve_parameters(
    idata: Results,
    chromosome: str | int | None = None,
    position: float | None = None,
    *,
    min_probability: float = 0.5,
    model: pm.Model | None = None,
) -> pd.DataFrame:
    """The parameters of each genotype's curve, with the covariates and the other QTL at their averages.

    Parameters
    ----------
    idata
        A fit of `functional_qtl`.
    chromosome, position
        One locus: the nearest to the position, or the chromosome's likeliest. By default, every row of `loci`.
    min_probability
        The least probability at which a locus is listed, as in `loci`.
    model
        Needed only for a curve of your own.

    Returns
    -------
    DataFrame
        By `locus`, `parameter` and `genotype`: the posterior `mean`, and the 95% HPD interval from `lower` to `upper`.
        A growth curve has `alpha`, `beta` and `gamma`, as in α / (1 + β exp(−γt)). Every curve has `fastest_growth`,
        the age at which it rises most steeply.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("growth")
    >>> qp.curve_parameters(idata, 1).xs("alpha", level="parameter")["mean"].is_monotonic_increasing
    True
    """
    fit = CurveFit(idata, model)
    rows: dict[Any, list[float]] = {}
    for locus, stretch in fit.chosen_loci(chromosome, position, min_probability).items():
        for name, draws in _natural(fit, fit.by_genotype(stretch)):
            rows |= {(locus, name, genotype): _figures(own) for genotype, own in zip(fit.genotypes, draws, strict=True)}
    return _table(rows, ["locus", "parameter", "genotype"], ["mean"]).rename(
        columns=lambda name: name.removeprefix("mean_")
    )


def effects_over_time(
    idata: Results,
    chromosome: str | int | None = None,
    position: float | None = None,
    *,
    min_probability: float = 0.5,
    model: pm.Model | None = None,
) -> pd.DataFrame:
    """The effect of each locus on the trait, at each time.

    For all QTL together, see `heritability_over_time` in the posterior.

    Parameters
    ----------
    idata
        A fit of `functional_qtl`.
    chromosome, position
        One locus: the nearest to this position in cM, or the chromosome's likeliest. By default, every row of `loci`.
    min_probability
        The least probability at which a locus is listed, as in `loci`.
    model
        Needed only for a curve of your own.

    Returns
    -------
    DataFrame
        By `locus` and `time`: `additive`, in an F2 `dominance`, and `variance_explained`, the locus's share of the
        trait's variance at that time. Columns that end in `_lower` and `_upper` bound their 95% HPD intervals.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("growth")
    >>> effect = qp.effects_over_time(idata, 1)["additive"]
    >>> bool(effect.iloc[0] < effect.iloc[-1])
    True
    """
    fit = CurveFit(idata, model)
    rows: dict[Any, list[float]] = {}
    for locus, stretch in fit.chosen_loci(chromosome, position, min_probability).items():
        curves, median = fit.curves(fit.by_genotype(stretch), fit.times), fit.grid.iloc[stretch.median]
        a = (curves[-1] - curves[0]) / np.ptp(fit.design.additive)
        d = (curves[1] - (curves[0] + curves[-1]) / 2) * fit.design.has_dominance
        explained = (
            a**2 * median["additive_variance"] + d**2 * median["dominance_variance"] + 2 * a * d * median["covariance"]
        )
        series = [*(a, d)[: len(fit.effects)], explained / fit.constants["trait_spread"].to_numpy() ** 2]
        rows |= {
            (locus, time): [figure for own in series for figure in _figures(own[:, t])]
            for t, time in enumerate(fit.times)
        }
    return _table(rows, ["locus", "time"], [*fit.effects, "variance_explained"])


def _natural(fit: CurveFit, theta: Floats) -> Iterator[tuple[str, Floats]]:
    if fit.curve.name in GROWTH:
        gamma, nu = np.exp(theta[2]), np.exp(theta[3]) if len(theta) > 3 else 1.0
        with np.errstate(over="ignore"):
            beta = nu * np.exp(gamma * theta[1])
        yield "alpha", np.exp(theta[0])
        if beta.max() < 1e100:
            yield "beta", beta
        yield "gamma", gamma
        if len(theta) > 3:
            yield "nu", np.asarray(nu)
        yield "fastest_growth", theta[1]
        return
    yield from zip(fit.parameters, theta, strict=True)
    times = np.linspace(*fit.curve.span, _FINE)
    curves = fit.curves(theta, times)
    growth = np.diff(np.exp(curves) if fit.curve.logged else curves)
    yield "fastest_growth", (times[1:] + times[:-1])[growth.argmax(axis=2)] / 2


def _figures(draws: Floats) -> list[float]:
    return [draws.mean(), *shortest_interval(draws)]


def _table(rows: dict[Any, list[float]], levels: list[str], names: list[str]) -> pd.DataFrame:
    index = pd.MultiIndex.from_arrays(list(zip(*rows, strict=True)) or [()] * len(levels), names=levels)
    return pd.DataFrame(list(rows.values()), index, [name + end for name in names for end in ("", "_lower", "_upper")])
