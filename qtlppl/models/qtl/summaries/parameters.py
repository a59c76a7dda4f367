"""The variables of a fit that do not depend on labels, one series at a time."""

import numpy as np

from qtlppl.arrays import Floats, Results
from qtlppl.groups import draws_of
from qtlppl.models.qtl.summaries.fit import COUNTS, GROUP, LABELLED, UNREPORTED, term_names

_LONGEST = 30  # a longer vector, such as a random effect, is judged by its scale alone


def parameters(idata: Results) -> dict[str, Floats]:
    """By name, each (chain, draw), the counts first."""
    draws, terms, series = draws_of(idata, GROUP), term_names(idata), {}
    prefixes = [f"{term}_" if term else "" for term in terms]
    leading = [*(prefix + count for count in COUNTS for prefix in prefixes), "heritability", "sigma2", "intercept"]
    skipped = {
        *terms,
        "genetic_value",
        *UNREPORTED,
        *(p + role for p in prefixes for role in (*LABELLED, "qtl_genotype")),
    }
    for name in dict.fromkeys(
        name for name in (*leading, *map(str, draws.data_vars)) if name in draws and name not in skipped
    ):
        values = draws[name]
        if values.ndim == 2:
            series[name] = values.to_numpy()
        elif name == "covariate_effect" or np.prod(values.shape[2:]) <= _LONGEST:
            for index in np.ndindex(values.shape[2:]):
                entry = values[(..., *index)]
                label = ", ".join(str(entry[dim].item()) for dim in values.dims[2:])
                # An entry may be constant by design, such as that of a reference level.
                if np.ptp(entry.to_numpy().astype(float)) or name == "covariate_effect":
                    series[f"effect of {label}" if name == "covariate_effect" else f"{name}[{label}]"] = (
                        entry.to_numpy()
                    )
    if "heritability" in series and not series["heritability"].any():
        del series["heritability"]
    return series
