"""The scan for one QTL, with permutation thresholds and LOD intervals."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qtlppl.arrays import Floats, Integers, Seed
from qtlppl.drawing import GenomeAxis, legend_above, literal, new_axes
from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross import Cross, Names, check_is_cross, known_names
from qtlppl.genetics.maps import markers_and_steps
from qtlppl.messages import InputError, counted, listing, unknown
from qtlppl.models.interval.lod import Chromosome, expectation_maximisation, haley_knott
from qtlppl.models.phenotypes import X_CLASS, column_of
from qtlppl.models.qtl.traits import Observations, observations
from qtlppl.progress import with_progress

# Each method's name, its function, and how many permutations it takes at once.
_METHODS = {"hk": ("Haley–Knott", haley_knott, 1000), "em": ("EM", expectation_maximisation, 10)}


@dataclass(frozen=True, repr=False, eq=False)
class Scan:
    """What `interval_mapping` returns.

    Attributes
    ----------
    lod
        By locus, markers under their names: `chromosome`, `position` and `lod`.
    maxima
        The highest LOD in the genome for each permutation.
    """

    trait: str
    method: str
    lod: pd.DataFrame
    maxima: Floats
    markers: pd.DataFrame
    why_no_draws: ClassVar[str] = (
        "interval_mapping is a classical scan, with no prior and no draws. For a posterior, use qp.multiple_qtl. "
        "To keep the curve, use qp.write_table(scan.lod, path)."
    )

    def threshold(self, alpha: float = 0.05) -> float:
        """The LOD that the genome's highest reaches with chance `alpha` if there is no QTL."""
        if not 0 < alpha < 1:
            raise InputError(f"alpha must lie between 0 and 1, such as 0.05, not {alpha!r}.")
        if len(self.maxima) * alpha < 1:
            raise InputError(
                f"A threshold at {alpha:g} needs permutations={int(np.ceil(1 / alpha))} or more; 1,000 is usual."
            )
        return float(np.quantile(self.maxima, 1 - alpha))

    def peaks(self, alpha: float | None = None, *, drop: float = 1.5) -> pd.DataFrame:
        """Each chromosome's peak, or with `alpha` those above the threshold.

        The interval from `lower` to `upper` reaches to the first loci outside all that are within `drop` LOD of
        the peak, as R/qtl's `lodint` does. `p_value` is genome-wide, and needs permutations.
        """
        if not drop > 0:
            raise InputError(f"drop must be a positive number of LOD, such as 1.5, not {drop!r}.")
        rows = []
        for name, part in self.lod.groupby("chromosome", sort=False):
            lod, position = part["lod"].to_numpy(), part["position"].to_numpy()
            near = np.flatnonzero(lod > lod.max() - drop)
            lower, upper = position[max(near[0] - 1, 0)], position[min(near[-1] + 1, len(lod) - 1)]
            p_value = (1 + (self.maxima >= lod.max()).sum()) / (1 + len(self.maxima)) if len(self.maxima) else np.nan
            rows.append((name, position[lod.argmax()], lod.max(), lower, upper, p_value))
        table = pd.DataFrame(rows, columns=["chromosome", "position", "lod", "lower", "upper", "p_value"])
        return table if alpha is None else table[table["lod"] > self.threshold(alpha)].reset_index(drop=True)

    def plot(self, *, chromosomes: Names | None = None, ax: Axes | None = None) -> Axes:
        """The LOD curve alone. `qp.plot_genome(idata, scan=...)` lays it over a posterior."""
        known, ax = list(self.lod["chromosome"].unique()), new_axes(ax, (11, 3.8))
        axis = GenomeAxis(self.markers, known if chromosomes is None else known_names("chromosome", chromosomes, known))
        legend_above(ax, self.draw(ax, axis))
        axis.draw(ax)
        ax.set_title(literal(self.trait), loc="left")
        return ax

    def draw(self, ax: Axes, axis: GenomeAxis) -> list[Any]:
        """Draw the curve, the 5% threshold and the intervals above it. Returns what belongs in a legend."""
        shown, handles = self.lod[self.lod["chromosome"].isin(axis.offsets.index)], []
        if shown.empty:
            raise InputError(f"The scan covers none of the chromosomes {listing(axis.offsets.index)}.")
        for name, part in shown.groupby("chromosome", sort=False):
            style: dict[str, Any] = {"color": "black", "linewidth": 0.8, "marker": "." if len(part) == 1 else ""}
            handles = ax.plot(
                axis.place(name, part["position"]), part["lod"], label=f"LOD, {_METHODS[self.method][0]}", **style
            )
        top = max(shown["lod"].max(), 1.0)
        if len(self.maxima) >= 20:
            top = max(top, self.threshold())
            handles.append(
                ax.axhline(self.threshold(), color="black", linewidth=0.8, linestyle=":", label="5% LOD threshold")
            )
            for peak in self.peaks(0.05).query("chromosome in @shown.chromosome").itertuples():
                ends = axis.place(peak.chromosome, np.array([peak.lower, peak.upper]))
                handles[2:] = ax.plot(
                    ends,
                    [peak.lod - 1.5] * 2,
                    "|-",
                    color="black",
                    linewidth=0.8,
                    markersize=5,
                    label="1.5-LOD interval",
                )
        ax.set(ylim=(-0.05 * top, 1.25 * top), ylabel="LOD")
        return handles

    def __repr__(self) -> str:
        title = f"{_METHODS[self.method][0]} scan of {self.trait}, with {counted(len(self.maxima), 'permutation')}"
        return f"{title}\n{self.peaks().nlargest(10, 'lod').round(3).to_string(index=False)}"


def interval_mapping(
    cross: Cross,
    trait: Any,
    covariates: Any = (),
    chromosomes: Names | None = None,
    *,
    method: str = "hk",
    permutations: int = 0,
    strata: Any = None,
    step: float = 1.0,
    error_rate: float = 1e-4,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> Scan:
    """The classical scan for one QTL, like R/qtl's `scanone`. The first four arguments are those of `multiple_qtl`.

    Parameters
    ----------
    method
        "hk" for Haley–Knott regression, or "em" for maximum likelihood, which is slower.
    permutations
        How many times to shuffle the trait, for thresholds. What the covariates explain stays in place.
    strata
        A phenotype's name, or a label for each individual: shuffle only within these groups. Use it if the
        extremes were genotyped more fully than the rest.
    step
        The loci are the markers and a point every `step` cM; 0 gives the markers only.

    Examples
    --------
    >>> scan = qp.interval_mapping(cross, "weight", "sex", permutations=1000, random_seed=1)
    >>> scan.peaks(0.05)["chromosome"].tolist()
    ['1', '3', '6']
    >>> ax = qp.plot_genome(idata, scan=scan)
    """
    check_is_cross(cross)
    if method not in _METHODS:
        raise unknown("method", method, _METHODS)
    if not (isinstance(permutations, int | np.integer) and permutations >= 0):
        raise InputError(f"permutations must be a whole number, such as 1000, not {permutations!r}.")
    data = observations(cross.mappable(chromosomes), trait, covariates)
    loci, (_, score, batch) = markers_and_steps(data.cross.markers, step), _METHODS[method]
    orders = _shuffles(_strata(cross, data, strata), permutations, np.random.default_rng(random_seed))
    curves, maxima, starts = [], np.zeros(permutations), range(0, max(permutations, 1), batch)
    work = ((chromosome, start) for chromosome in _chromosomes(data, loci, error_rate) for start in starts)
    for chromosome, start in with_progress(work, "Scanning", len(data.cross.chromosomes) * len(starts), progressbar):
        residuals = chromosome.unexplained(data.trait - data.trait.mean())
        if start == 0:
            curves.append(score(chromosome, residuals[None])[:, 0])
        if permutations:
            part = slice(start, start + batch)
            maxima[part] = np.maximum(maxima[part], score(chromosome, residuals[orders[part]]).max(axis=0))
    return Scan(data.name, method, loci.assign(lod=np.concatenate(curves)), maxima, data.cross.markers)


def _chromosomes(data: Observations, loci: pd.DataFrame, error_rate: float) -> Iterator[Chromosome]:
    """As in R/qtl, the classes that inherit X differently get a mean and an effect each, on X alone."""
    cross, classes = data.cross, x_chromosome.classes(data.cross)
    genotype = np.eye(len(cross.design.additive))[:, :, None]
    for name, part in loci.groupby("chromosome", sort=False):
        covariates, codes = data.covariates, genotype[1:] * np.ones(len(data.trait))
        if classes is not None and name in cross.x_names:
            kinds = x_chromosome.X_CLASSES[cross.cross_type]
            codes = np.array(
                [genotype[kinds[label].places[1]] * (classes == label).to_numpy() for label in classes.unique()]
            )
        else:
            covariates = covariates.loc[:, [not column.startswith(X_CLASS) for column in covariates]]
        null = np.linalg.qr(np.c_[np.ones(len(data.trait)), covariates - covariates.mean()])[0]
        yield Chromosome(cross.smooth(name, part["position"].to_numpy(), error_rate).probabilities, codes, null)


def _strata(cross: Cross, data: Observations, strata: Any) -> Integers:
    if strata is None:
        return np.zeros(len(data.trait), dtype=np.int64)
    labels = column_of(cross, strata, "stratum").loc[data.cross.phenotypes.index]
    if labels.isna().any() or labels.nunique() > len(labels) / 2:
        raise InputError("strata must put every individual in one of a few groups, and has gaps or too many labels.")
    return pd.factorize(labels)[0]


def _shuffles(strata: Integers, count: int, rng: np.random.Generator) -> Integers:
    """By (permutation, individual)."""
    orders = np.empty((count, len(strata)), dtype=np.int64)
    for stratum in np.unique(strata):
        members = np.flatnonzero(strata == stratum)
        orders[:, members] = rng.permuted(np.tile(members, (count, 1)), axis=1)
    return orders
