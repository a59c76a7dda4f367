"""What the diagnostics need to know of multiple-QTL results."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qtlppl.arrays import Flags, Floats, Results
from qtlppl.inference.result_kind import Count, Digest, Event, Finding, ResultKind
from qtlppl.models.qtl.digest import digest
from qtlppl.models.qtl.model import multiple_qtl
from qtlppl.models.qtl.plots.paths import plot_paths
from qtlppl.models.qtl.recipe import record_of
from qtlppl.models.qtl.summaries.findings import findings
from qtlppl.models.qtl.summaries.fit import Fit
from qtlppl.models.qtl.summaries.stretches import find_stretches

BIN_CM = 20


def presence_by_bin(fit: Fit) -> dict[str, Flags]:
    """For each 20 cM of the map, whether each draw (chain, draw) has a QTL there."""
    bins = (fit.grid["position"].clip(lower=0) // BIN_CM).astype(int)
    return {
        f"QTL at {name}:{k * BIN_CM}-{(k + 1) * BIN_CM}": fit.occupied(rows[0], rows[-1] + 1).reshape(fit.shape)
        for (name, k), rows in sorted(fit.grid.groupby(["chromosome", bins]).indices.items(), key=lambda x: x[1][0])
    }


class QTLResults(ResultKind):
    plot_paths = staticmethod(plot_paths)

    def summaries(self, idata: Results) -> dict[str, Floats]:
        fit = Fit(idata)
        series = {name: fit.draws[name].to_numpy() for name in ("n_qtl", "heritability", "sigma2", "intercept")}
        if not series["n_qtl"].any():
            del series["heritability"]
        if "covariate_effect" in fit.draws:
            for effect in fit.draws["covariate_effect"].transpose("covariate", ...):
                series[f"effect of {effect['covariate'].item()}"] = effect.to_numpy()
        series |= {name: seen for name, seen in presence_by_bin(fit).items() if 0.05 <= seen.mean() <= 0.95}
        # A sure QTL fills its bin in every chain, and chains could still be stuck apart within it.
        for first, stop, peak in find_stretches(fit):
            if fit.occupied(first, stop).mean() >= 0.5:
                inside, where = fit.qtl[fit.rows_in(first, stop)], np.full(fit.size, peak)
                where[inside["sample"]] = inside["locus_index"]
                series[f"offset of the QTL at {fit.name_of(peak)}"] = (where - peak).reshape(fit.shape)
        return series

    def unit_of(self, idata: Results, summary: str) -> str:
        if summary.startswith("offset"):
            grid = Fit(idata).grid
            return f"Cells of {(grid['end'] - grid['start']).median():.2g} cM"
        return {"n_qtl": "QTL", "heritability": "Share of variance", "sigma2": "Trait units²"}.get(
            summary, "Trait units"
        )

    def cautions(self, idata: Results) -> list[str]:
        fit = Fit(idata)
        cap = len(fit.count_prior) - 1
        at_cap = float((fit.draws["n_qtl"] == cap).mean())
        if at_cap < 0.01 or fit.count_prior.max() == 1:
            return []
        return [f"{at_cap:.0%} of the draws have {cap} QTL, the most allowed. There may be more: raise max_qtl."]

    def hypotheses(self, idata: Results) -> list[Count | Event]:
        fit = Fit(idata)
        on_each = [
            Event("chromosome", name, fit.occupied(*span).reshape(fit.shape), fit.prior_occupied(*span))
            for name, span in fit.spans().items()
        ]
        return [Count("n_qtl", "Number of QTL", fit.draws["n_qtl"].to_numpy(), fit.count_prior), *on_each]

    def findings(self, fits: Mapping[str, Results]) -> dict[str, list[Finding]]:
        return findings(fits)

    def rebuild(self, idata: Results) -> Any:
        record = record_of(idata)
        return multiple_qtl(record.cross, record.trait, record.covariates, **record.options)

    def digest(self, idata: Results, model: Any) -> Digest:
        return digest(idata, model)


KIND = QTLResults()
