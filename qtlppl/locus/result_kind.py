"""What the diagnostics need to know of the results of any QTL model."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from matplotlib.axes import Axes

from qtlppl.arrays import Flags, Floats, Results
from qtlppl.inference.priors import count_probabilities
from qtlppl.inference.result_kind import Count, Event, Finding, Recount, ResultKind
from qtlppl.locus.effects import EFFECTS
from qtlppl.locus.plots.genome import draw_genome
from qtlppl.locus.plots.paths import plot_paths
from qtlppl.locus.priors import FEWEST_SLOTS, count_prior
from qtlppl.locus.summaries.findings import findings
from qtlppl.locus.summaries.fit import COUNTS, Fit, parameters, term_names
from qtlppl.locus.summaries.stretches import find_stretches, supported
from qtlppl.locus.summaries.tables import loci
from qtlppl.locus.summaries.traces import locus_traces, named, series_of
from qtlppl.messages import listing

BIN_CM = 20
_CLOSE_UP_CM, _MOSTLY = 1, 0.99


def presence_by_bin(fit: Fit) -> dict[str, Flags]:
    """For each 20 cM of the map, whether each draw (chain, draw) has a QTL there."""
    bins = (fit.grid["position"].clip(lower=0) // BIN_CM).astype(int)
    return {
        f"QTL at {name}:{k * BIN_CM}-{(k + 1) * BIN_CM}": fit.occupied(rows[0], rows[-1] + 1).reshape(fit.shape)
        for (name, k), rows in sorted(fit.grid.groupby(["chromosome", bins]).indices.items(), key=lambda x: x[1][0])
    }


def _of_the_loci(fit: Fit, events: list[Event]) -> dict[str, Any]:
    series: dict[str, Any] = {name: seen for name, seen in presence_by_bin(fit).items() if 0.05 <= seen.mean() <= 0.95}
    for name, stretch in named(fit, find_stretches(fit, min_probability=0.5)).items():
        # A sure QTL fills its bin in every chain, and chains could still be stuck apart within it.
        inside, where = fit.qtl[fit.rows_in(*stretch[:2])], np.full(fit.size, stretch.median)
        where[inside["sample"]] = inside["locus_index"]
        series[f"offset of the QTL at {name}"] = (where - stretch.median).reshape(fit.shape)
        own = series_of(fit, stretch)
        series |= {f"{effect} at {name}": own[effect] for effect in fit.effects}
    events = [event for event in events if 0.05 <= event.draws.mean() <= 0.95]
    return series | {f"{event.question}: {event.state}": event.draws for event in events}


def _fits(idata: Results) -> dict[str, Fit]:
    """By what to put before the names of their summaries."""
    names = term_names(idata)
    return {(f"{name}: " if len(names) > 1 else ""): Fit(idata, term=name) for name in names}


def recorded_priors(
    fit: Fit, known: Mapping[str, Any], slots_at_least: int = FEWEST_SLOTS
) -> tuple[dict[str, Any], Any, Any]:
    """The known ones, and those that the results hold as data. Then `n_qtl` and `max_qtl`."""
    priors = {"position": fit.grid.assign(weight=fit.grid["prior"] / (fit.grid["end"] - fit.grid["start"]))}
    cap = len(fit.count_prior) - 1
    if fit.count_prior.max() == 1 and "n_qtl" not in known:
        return priors | dict(known), int(fit.count_prior.argmax()), cap
    # A cap that followed the prior will follow another prior too.
    followed = "n_qtl" in known and len(count_prior(known["n_qtl"], None, None, slots_at_least)) == cap + 1
    return priors | {"n_qtl": pm.Categorical.dist(fit.count_prior)} | dict(known), None, None if followed else cap


def _opposed_pairs(fit: Fit) -> list[str]:
    """Neighbouring loci that cancel, each of which alone would explain more than all of the trait's variance."""
    large = []
    for stretch in supported(fit):
        effects, median = fit.pooled(stretch.first, stretch.stop), fit.grid.iloc[stretch.median]
        if fit.meaning.variance_explained(effects, median, fit.draws) > 1:
            large.append((median["chromosome"], median["position"], effects["additive"].mean()))
    return [
        f"{chromosome}:{position:.0f} and {next_position:.0f}"
        for (chromosome, position, effect), (next_chromosome, next_position, next_effect) in pairwise(large)
        if chromosome == next_chromosome and effect * next_effect < 0
    ]


class LociResults(ResultKind):
    warns_of_opposed_pairs = True
    plot_paths = staticmethod(plot_paths)
    where_to_look = "See qp.loci and qp.plot_genome."

    def summaries(self, idata: Results) -> dict[str, Floats]:
        fits = _fits(idata)
        return parameters(idata) | {
            term + name: series
            for term, fit in fits.items()
            for name, series in _of_the_loci(fit, self.further_events(fit)).items()
        }

    def traces(self, idata: Results) -> xr.Dataset:
        return xr.merge([locus_traces(fit) for fit in _fits(idata).values()], join="exact", compat="override")

    def unit_of(self, idata: Results, summary: str) -> str:
        fit = next(iter(_fits(idata).values()))
        if "offset of the QTL" in summary:
            return f"Cells of {(fit.grid['end'] - fit.grid['start']).median():.2g} cM"
        if summary.endswith(tuple(COUNTS)):
            return "Number"
        units = {"heritability": "Share of variance", "sigma2": "Trait units²", "intercept": fit.unit}
        unit = units.get(summary, fit.unit if summary.startswith(("effect", *EFFECTS)) else "Value")
        return "Value" if fit.is_own_model else unit

    def cautions(self, idata: Results) -> list[str]:
        found = []
        for term, fit in _fits(idata).items():
            cap = len(fit.count_prior) - 1
            at_cap = float((fit.draws["n_qtl"] == cap).mean())
            if at_cap >= 0.01 and fit.count_prior.max() < 1:
                found.append(
                    f"{term}{at_cap:.0%} of the draws have {cap} QTL, the most allowed. There may be more: "
                    "raise max_qtl."
                )
            if self.warns_of_opposed_pairs and (pairs := _opposed_pairs(fit)):
                found.append(
                    f"The loci at {listing(pairs, 3)} have large opposite effects. They act on the few "
                    f"recombinants between them, and usually stand in for outliers or skew. {self._what_to_try(idata)}"
                )
        return found

    def advice_when_stuck(self, idata: Results) -> str:
        cause = "Usually the trait has a shape that the residual cannot describe, and different QTL stand in for it."
        return f"{cause} {self._what_to_try(idata)}"

    def loci(self, idata: Results, min_probability: float) -> pd.DataFrame:
        return loci(idata, min_probability=min_probability)

    def hypotheses(self, idata: Results) -> list[Count | Event]:
        found: list[Count | Event] = []
        for term, fit in _fits(idata).items():
            found.append(Count(f"{term}n_qtl", f"{term}Number of QTL", fit.draws["n_qtl"].to_numpy(), fit.count_prior))
            for name, span in fit.spans().items():
                found.append(
                    Event(f"{term}chromosome", name, fit.occupied(*span).reshape(fit.shape), fit.prior_occupied(*span))
                )
            found += [event._replace(question=term + event.question) for event in self.further_events(fit)]
        return found

    def findings(self, fits: Mapping[str, Results]) -> dict[str, list[Finding]]:
        return findings(fits)

    def recount(self, idata: Results, key: str, prior: Any) -> Recount | None:
        fits = _fits(idata).values()
        fit = next((fit for fit in fits if key == (fit.prefix if len(fits) > 1 else "") + "n_qtl"), None)
        if fit is None or fit.count_prior.max() == 1:
            return None
        new = count_probabilities("n_qtl", prior, len(fit.count_prior) - 1)
        # A refit has more slots for a prior that reaches further, and says what is wrong with one that has gaps.
        if new.sum() < _MOSTLY or np.diff(np.flatnonzero(new)).max(initial=1) > 1:
            return None
        new /= new.sum()
        return Recount.of(fit.draws["n_qtl"].to_numpy(), f"{fit.prefix}n_qtl_prior", fit.count_prior, new)

    def map_of(self, idata: Results) -> pd.DataFrame:
        return next(iter(_fits(idata).values())).markers

    def plot_overview(self, idata: Results, ax: Axes, chromosome: str | None) -> None:
        fits = {fit.trait: fit for fit in _fits(idata).values() if chromosome in (None, *fit.chromosomes)}
        draw_genome(fits, ax, chromosome, window=None if chromosome is None else _CLOSE_UP_CM)

    def further_events(self, fit: Fit) -> list[Event]:
        """What else a draw has or has not, such as an interaction."""
        return []

    def remedies(self, idata: Results) -> list[str]:
        """Arguments that this fit has not tried, for when QTL stand in for the trait's shape."""
        return []

    def _what_to_try(self, idata: Results) -> str:
        if untried := self.remedies(idata):
            return f"Try {'; or '.join(untried)}."
        return "See with qp.check which individuals the model fits badly, and with qp.null_check which loci to doubt."
