"""The genes under each locus."""

import re
from collections.abc import Iterable
from functools import cache
from itertools import product
from numbers import Real

import numpy as np
import pandas as pd

from qtlppl.arrays import Floats, Results
from qtlppl.genetics.physical import Ruler, rulers
from qtlppl.io.annotation import COLUMNS, read_annotation
from qtlppl.io.source import PathLike
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.stretches import supported
from qtlppl.locus.summaries.tables import locus_table
from qtlppl.locus.summaries.traces import named
from qtlppl.messages import InputError, listing, warn

WINDOW_CM = 1.0
_PREFIX = re.compile(r"(?i)^(chromosome|chrom|chr|ch|lg)?[ _.-]*0*(?=.)")
_OF_A_GENE = ["gene", "name", "chromosome", "mbp_start", "mbp_end", "strand", "probability", "type", "description"]


def genes(
    idata: Results,
    annotation: PathLike | pd.DataFrame,
    *,
    window: float = WINDOW_CM,
    min_probability: float = 0.5,
    term: str | None = None,
) -> pd.DataFrame:
    """The genes in the 95% interval of each locus, with the posterior probability of a QTL near each.

    Parameters
    ----------
    idata
        A fit of a cross or a pedigree whose markers have physical positions.
    annotation
        A GFF3 or GTF file, which may be compressed, of the same assembly as those positions. Or a DataFrame with the
        columns `gene`, `chromosome`, `start` and `end`, in base pairs. Names such as chr1, Chr01 and 1 match.
    window
        How near a QTL must be to count, in cM from the gene's ends.
    min_probability
        The least probability at which a locus is listed, as in `loci`.
    term
        Which QTL term, in a model that has several.

    Returns
    -------
    DataFrame
        A row for each locus and gene, in map order: `locus`, `gene` (its ID), `name`, `chromosome`, `mbp_start`,
        `mbp_end`, `strand`, `probability`, `type` and `description`. The probability is the share of draws with a QTL
        within `window`. Neighbouring genes share that QTL, so it is not the chance that this gene is the cause.

    Examples
    --------
    >>> import pandas as pd
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> markers = cross.markers.assign(mbp=2 * cross.markers["position"])
    >>> physical = qp.read_cross(cross.genotypes, markers, cross.phenotypes)
    >>> fit = qp.sample(qp.multiple_qtl(physical, "weight", "sex"), 200, random_seed=1, progressbar=False)
    >>> listed = pd.DataFrame({"gene": ["near", "far"], "chromosome": "chr1", "start": [59e6, 1e6], "end": [6e7, 2e6]})
    >>> qp.genes(fit, listed)["gene"].tolist()
    ['near']
    """
    if not (isinstance(window, Real) and 0 <= window < np.inf):
        raise InputError(f"window must be a number of cM, not {window!r}.")
    fit = Fit(idata, term=term)
    physical, known = rulers_of(fit), genes_on(annotation, fit.chromosomes)
    loci = locus_table(fit, min_probability).set_axis(list(named(fit, supported(fit, min_probability))))
    if lacking := [
        name for name, own in loci["chromosome"].items() if own not in physical.keys() & set(known["chromosome"])
    ]:
        warn(
            f"No genes can be listed for {listing(lacking)}: the annotation or the physical map lacks that chromosome."
        )
    parts = [known.iloc[:0].assign(locus="", probability=0.0)]
    for name, locus in loci.drop(lacking).iterrows():
        inside = between(known, locus["chromosome"], locus["mbp_lower"], locus["mbp_upper"])
        chances = probabilities_near(fit, locus["chromosome"], physical[locus["chromosome"]], inside, window)
        parts.append(inside.assign(locus=name, probability=chances))
    return pd.concat(parts[1:] or parts, ignore_index=True)[["locus", *_OF_A_GENE]]


def rulers_of(fit: Fit) -> dict[str, Ruler]:
    if not (found := rulers(fit.markers)):
        raise InputError(
            "These results have no physical map. Read the cross with one, as from a VCF, R/qtl2's pmap or a column "
            "headed Mbp or bp, and fit it again."
        )
    return found


def genes_on(annotation: PathLike | pd.DataFrame, chromosomes: Iterable[str]) -> pd.DataFrame:
    """Those on these chromosomes, under these names, in order and in Mbp."""
    table = annotation if isinstance(annotation, pd.DataFrame) else read_annotation(annotation)
    if lacking := [name for name in ("gene", "chromosome", "start", "end") if name not in table]:
        raise InputError(f"The table of genes lacks the column {listing(lacking)}.")
    ours, aliases = {_key(name): name for name in chromosomes}, table.attrs.get("aliases", {})
    theirs = table["chromosome"].astype(str)
    matched = {name: ours.get(_key(name)) or ours.get(_key(aliases.get(name, name))) for name in theirs.unique()}
    if not any(matched.values()):
        raise InputError(
            f"No chromosome of the annotation ({listing(matched, 4)}) matches one of the map "
            f"({listing(ours.values(), 4)}). Use the annotation of the markers' own assembly, or rename some."
        )
    table = table.reindex(columns=COLUMNS).assign(chromosome=theirs.map(matched)).dropna(subset="chromosome")
    table = table.assign(
        mbp_start=table["start"] / 1e6,
        mbp_end=table["end"] / 1e6,
        name=table["name"].astype(object).fillna(table["gene"]),
    )
    table.attrs = {}
    return table.sort_values("start", kind="stable")


def _key(chromosome: str) -> str:
    return _PREFIX.sub("", chromosome.strip()).lower()


def between(known: pd.DataFrame, chromosome: str, lower: float, upper: float) -> pd.DataFrame:
    return known[(known["chromosome"] == chromosome) & (known["mbp_end"] >= lower) & (known["mbp_start"] <= upper)]


def probabilities_near(fit: Fit, chromosome: str, ruler: Ruler, inside: pd.DataFrame, window: float) -> Floats:
    ends = np.sort(ruler.to_cm(inside[["mbp_start", "mbp_end"]].to_numpy()), axis=1)
    return probabilities_between(fit, chromosome, ends[:, 0] - window, ends[:, 1] + window)


def probabilities_between(fit: Fit, chromosome: str, lower: Floats, upper: Floats) -> Floats:
    """Of a QTL between each pair of positions. A QTL is anywhere in its cell, so a cell at an end counts in part."""
    first, stop = fit.span(chromosome)
    edges = np.append(fit.grid["start"].iloc[first:stop], fit.grid["end"].iloc[stop - 1])
    (low_part, high_part), (lows, highs) = np.modf(np.interp([lower, upper], edges, np.arange(first, stop + 1.0)))

    @cache
    def share(low: int, high: int) -> float:
        """Signed, so that two ends in one cell give the part between them."""
        return np.sign(high - low) * fit.occupied(min(low, high, stop), min(max(low, high), stop)).mean()

    total = np.zeros(len(lower))
    for (low, low_weight), (high, high_weight) in product(
        ((lows, 1 - low_part), (lows + 1, low_part)), ((highs, 1 - high_part), (highs + 1, high_part))
    ):
        total += low_weight * high_weight * np.array(list(map(share, low.astype(int), high.astype(int))))
    return total
