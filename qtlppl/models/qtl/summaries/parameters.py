"""The variables of a fit that do not depend on labels, one series at a time."""

from qtlppl.arrays import Floats, Results
from qtlppl.groups import draws_of
from qtlppl.inference.series import scalar_series
from qtlppl.models.qtl.summaries.fit import COUNTS, GROUP, LABELLED, UNREPORTED, term_names


def parameters(idata: Results) -> dict[str, Floats]:
    """By name, each (chain, draw), the counts first."""
    draws, terms = draws_of(idata, GROUP), term_names(idata)
    prefixes = [f"{term}_" if term else "" for term in terms]
    leading = [*(prefix + count for count in COUNTS for prefix in prefixes), "heritability", "sigma2", "intercept"]
    skipped = {
        *terms,
        "genetic_value",
        *UNREPORTED,
        *(p + role for p in prefixes for role in (*LABELLED, "qtl_genotype")),
    }
    by_slot = {"frequency"} if "frequency" in draws and "slot" in draws["frequency"].dims else set()
    return scalar_series(draws, leading, skipped | by_slot)
