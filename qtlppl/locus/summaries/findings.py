"""The count, the loci and the effects of several fits, on one list of loci."""

from collections.abc import Iterator, Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Results
from qtlppl.inference.result_kind import Finding
from qtlppl.locus.summaries.fit import COUNTS, Fit, parameters, term_names
from qtlppl.locus.summaries.stretches import find_stretches


class _Locus(NamedTuple):
    name: str
    chromosome: str
    start: float
    median: float
    end: float


def findings(results: Mapping[str, Results]) -> dict[str, list[Finding]]:
    found = {name: list(_of_the_whole(idata)) for name, idata in results.items()}
    terms = {name: term_names(idata) for name, idata in results.items()}
    # Lone terms are compared whatever their names.
    several = max(map(len, terms.values())) > 1
    for term in dict.fromkeys(chain(*terms.values())) if several else [None]:
        fits = {name: Fit(idata, term=term) for name, idata in results.items() if term in (None, *terms[name])}
        loci = _common_loci(list(fits.values()))
        for name, fit in fits.items():
            found[name] += _of_the_loci(fit, loci, f"{term} " if several else "")
    return found


def _of_the_whole(idata: Results) -> Iterator[Finding]:
    for name, draws in parameters(idata).items():
        yield Finding(name, "", draws, COUNTS.get(name, name))


def _common_loci(fits: list[Fit]) -> list[_Locus]:
    """The loci of the first fit, and then those of each other fit that lie elsewhere, cut back so as not to overlap."""
    loci: list[_Locus] = []
    for fit in fits:
        grid, earlier = fit.grid, list(loci)
        # Unlike `loci`, this keeps what is less probable than under the prior: the prior may have made it.
        for first, stop, median in find_stretches(fit, min_probability=0.5):
            chromosome, position = grid.loc[median, ["chromosome", "position"]]
            rivals = [locus for locus in earlier if locus.chromosome == chromosome]
            if not any(locus.start <= position <= locus.end for locus in rivals):
                start = max([grid["start"].iloc[first], *(locus.end for locus in rivals if locus.end < position)])
                end = min([grid["end"].iloc[stop - 1], *(locus.start for locus in rivals if locus.start > position)])
                loci.append(
                    _Locus(fit.name_of(median, [locus.name for locus in loci]), chromosome, start, position, end)
                )
    order = list(dict.fromkeys(name for fit in fits for name in fit.chromosomes))
    return sorted(loci, key=lambda locus: (order.index(locus.chromosome), locus.median))


def _of_the_loci(fit: Fit, loci: list[_Locus], term: str) -> Iterator[Finding]:
    for locus in loci:
        inside = (fit.grid["chromosome"] == locus.chromosome) & fit.grid["position"].between(locus.start, locus.end)
        if not inside.any():
            continue
        first, last = np.flatnonzero(inside)[[0, -1]]
        yield Finding("probability", term + locus.name, fit.occupied(first, last + 1).reshape(fit.shape), "P(QTL)")
        pooled = fit.pooled(first, last + 1).reindex(range(fit.size))
        positions = pooled["position"].to_numpy().reshape(fit.shape)
        yield Finding("position", term + locus.name, positions, "Shift in position (cM)", centred=True)
        for effect in fit.effects:
            yield Finding(effect, term + locus.name, pooled[effect].to_numpy().reshape(fit.shape), fit.label_of(effect))
