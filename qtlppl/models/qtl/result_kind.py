"""What the diagnostics need to know of multiple-QTL results."""

import numpy as np

from qtlppl.arrays import Flags, Floats, Results
from qtlppl.inference.blueprint import ResultKind
from qtlppl.models.qtl.fit import Fit
from qtlppl.models.qtl.stretches import find_stretches

BIN_CM = 20


def presence_by_bin(fit: Fit) -> dict[str, Flags]:
    """For each 20 cM of the map, whether each draw (chain, draw) has a QTL there."""
    bins = (fit.grid["position"].clip(lower=0) // BIN_CM).astype(int)
    return {
        f"QTL at {name}:{k * BIN_CM}-{(k + 1) * BIN_CM}": fit.occupied(rows[0], rows[-1] + 1).reshape(fit.shape)
        for (name, k), rows in sorted(fit.grid.groupby(["chromosome", bins]).indices.items(), key=lambda x: x[1][0])
    }


class QTLResults(ResultKind):
    def summaries(self, idata: Results) -> dict[str, Floats]:
        fit = Fit(idata)
        series = {name: fit.draws[name].to_numpy() for name in ("n_qtl", "intercept", "sigma2")}
        if series["n_qtl"].any():
            series["heritability"] = fit.draws["heritability"].to_numpy()
        if "covariate_effect" in fit.draws:
            for effect in fit.draws["covariate_effect"].transpose("covariate", ...):
                series[f"effect of {effect['covariate'].item()}"] = effect.to_numpy()
        series |= {name: seen for name, seen in presence_by_bin(fit).items() if 0.05 <= seen.mean() <= 0.95}
        # A sure QTL fills its bin in every chain, and chains could still be stuck apart within it.
        for first, stop, peak in find_stretches(fit):
            if fit.occupied(first, stop).mean() >= 0.5:
                inside, where = fit.qtl[fit.rows_in(first, stop)], np.full(fit.size, peak)
                where[inside["sample"]] = inside["locus_index"]
                chromosome, position = fit.grid.loc[peak, ["chromosome", "position"]]
                series[f"offset of the QTL at {chromosome}:{position:.0f}"] = (where - peak).reshape(fit.shape)
        return series

    def cautions(self, idata: Results) -> list[str]:
        fit = Fit(idata)
        cap = len(fit.count_prior) - 1
        at_cap = float((fit.draws["n_qtl"] == cap).mean())
        if at_cap < 0.01 or fit.count_prior.max() == 1:
            return []
        return [f"{at_cap:.0%} of the draws have {cap} QTL, the most allowed. There may be more: raise max_qtl."]


KIND = QTLResults()
