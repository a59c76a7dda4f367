"""The hierarchical regression of replicated lines on a subset of their markers."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor.random.basic import NormalRV
from scipy import special

from qtlppl.arrays import Floats, Results
from qtlppl.genetics.cross import Cross, Names
from qtlppl.genetics.cross_data import assumed_error_rate
from qtlppl.inference.priors import evaluate, positive_prior, real_prior, spread_of
from qtlppl.inference.rivals import count_rivals, scale_rivals
from qtlppl.inference.slots import slots
from qtlppl.inference.spec import Cases, ReadyMadeSpec
from qtlppl.inference.variables import covariate_term, positive, real
from qtlppl.messages import InputError, listing
from qtlppl.models.markers.lines import steps
from qtlppl.models.markers.lines.cases import LinesCases
from qtlppl.models.markers.lines.data import LinesData, join
from qtlppl.models.markers.lines.subsets import Subset, SubsetPrior
from qtlppl.models.markers.lines.target import KINDS
from qtlppl.models.markers.table import source_of

# The prior standard deviation of what one marker adds to a line, as a share of that of the lines' averages.
_EFFECT_SCALE = 0.3


def replicated_lines(
    markers: Cross | pd.DataFrame,
    observations: pd.DataFrame,
    trait: Any,
    line: Hashable = "line",
    *,
    covariates: Any = (),
    epistasis: bool | Sequence[str] = False,
    interactions: bool | Sequence[str] = False,
    chromosomes: Names | None = None,
    marker_map: pd.DataFrame | None = None,
    error_rate: float | None = None,
    priors: Mapping[str, Any] | None = None,
) -> pm.Model:
    """Lines that were each observed one or more times, regressed on an unknown subset of the markers.

        y ~ N(line_mean + covariates · covariate_effect, line_variance)
        line_mean ~ N(intercept + Σ_j included_j effect_j x_j, tau2)

    Parameters
    ----------
    markers, marker_map
        By line, as in `marker_shrinkage`.
    observations
        A row for each plot or measurement. Lines that only one of the two tables has are named and left out.
    trait, line
        The names of its columns with the measurement and with the line's ID.
    covariates
        Its columns, such as the environment. They act on the single observations.
    epistasis, interactions
        Synonyms. True lets the product of any two markers enter the model; a list, that of any two of those named.
    chromosomes, error_rate
        As in `multiple_qtl`.
    priors
        PyMC distributions by variable name. "included" takes a Bernoulli for each marker, or a distribution of
        the number of markers. See `default_priors`.

    Returns
    -------
    pm.Model
        For `sample`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross, plots = qp.example_lines()
    >>> model = qp.replicated_lines(cross, plots, "yield", covariates="site")
    >>> list(qp.default_priors(model))
    ['included', 'effect', 'intercept', 'covariate_effect', 'line_variance', 'tau2']
    """
    error_rate = assumed_error_rate(markers, error_rate)
    source = source_of(markers, chromosomes)
    if epistasis is not False and interactions is not False:
        raise InputError("epistasis and interactions are two names for one argument. Give one.")
    pairs = interactions if epistasis is False else epistasis
    data = join(source, observations, trait, line, covariates, pairs, marker_map, error_rate)
    return LinesSpec(data, priors).build()


class LinesSpec(ReadyMadeSpec[LinesData]):
    records_priors = True  # not where the defaults stand in for those of saved results
    name, sweep, case = "lines", steps.LinesSweep, "observation"

    def default_priors(self) -> dict[str, Any]:
        """Three markers and one pair are expected, however many there are to choose from."""
        data, (between, within), codes = self.data, self.data.scales(), self.data.columns.codes
        size, spread = _EFFECT_SCALE * np.sqrt(between), np.sqrt(np.median(data.columns.variances))
        priors = {"included": pm.Bernoulli.dist(min(3 / len(codes), 0.5)), "effect": pm.Normal.dist(0, size / spread)}
        if len(data.pairs):
            priors["pair_included"] = pm.Bernoulli.dist(min(1 / len(data.pairs), 0.5))
            priors["pair_effect"] = pm.Normal.dist(0, size / spread**2)
        priors |= data.columns.regression_priors(data.trait, data.covariates)
        priors["line_variance"] = pm.InverseGamma.dist(2, within)
        return priors | {"tau2": pm.InverseGamma.dist(1, 0.1 * between)}

    def equations(self, priors: dict[str, Any]) -> pm.Model:
        data, columns = self.data, self.data.columns
        _check_proper(data, positive_prior("line_variance", priors["line_variance"], proper=True))
        names = columns.markers.index.to_numpy(dtype=object)
        coords = {"trait": [data.name], "observation": list(data.covariates.index)}
        with pm.Model(coords=coords, model=None) as model:
            codes = columns.record("lines", "line")
            pm.Data("trait_scale", np.sqrt(data.scales()[:1]), dims="trait")
            members, effects = _add_subset("marker", priors)
            genetic = effects @ codes[members]
            if len(data.pairs):
                model.add_coords({"pair": [" × ".join(pair) for pair in names[data.pairs]], "end": [0, 1]})
                members, effects = _add_subset("pair", priors)
                ends = pm.Data("pair_markers", data.pairs, dims=("pair", "end"))[members]
                centres = pt.as_tensor(columns.codes.mean(axis=1))
                first, second = (codes[ends[:, k]] - centres[ends[:, k], None] for k in (0, 1))
                genetic += effects @ (first * second)
            intercept, tau2 = real("intercept", priors), positive("tau2", priors, ours=True)
            means = pm.Normal("line_mean", intercept + genetic, pt.sqrt(tau2), dims="line")
            variances = positive("line_variance", priors, "line", ours=True)
            line = pm.Data("line_index", data.line, dims="observation")
            trait = pm.Data("trait_values", data.trait, dims="observation")
            expected = means[line] + covariate_term(data.covariates, priors, "observation")
            pm.Normal("y", expected, pt.sqrt(variances[line]), observed=trait, dims="observation")
            pm.Deterministic("heritability", genetic.var() / (genetic.var() + tau2))
            if self.records_priors:
                _record_priors(model, priors)
        return model

    def cases(self, model: pm.Model) -> Cases:
        return LinesCases(model, "observation")

    def without_qtl(self, model: pm.Model, idata: Results, rng: np.random.Generator) -> pm.Model:
        """Whole lines trade their markers, so replicates stay as alike as they were."""
        return self.rebuilt(self.data_of(model)._replace(columns=self.data.columns.shuffled(rng)))

    def rival_priors(self) -> dict[str, dict[str, Any]]:
        priors = self.priors()
        subset = SubsetPrior.of("included", priors["included"], len(self.data.columns.markers))
        if subset.is_independent:
            odds = subset.log_odds if np.ptp(subset.log_odds) else subset.log_odds[0]
            rivals = {
                name: {"included": pm.Bernoulli.dist(special.expit(odds + np.log(factor)))}
                for name, factor in (("fewer markers", 1 / 3), ("more markers", 2))
            }
        else:
            rivals = count_rivals(priors, "included", "markers")
        for name, factor in (("smaller effects", 0.5), ("larger effects", 2)):
            rivals[name] = {
                key: pm.Normal.dist(0, factor * spread_of(priors[key])) for _, key in KINDS.values() if key in priors
            }
        return rivals | scale_rivals(priors, "variances", {"tau2": 1, "line_variance": 1})


def _check_proper(data: LinesData, prior: Any) -> None:
    """A line of n equal observations has the likelihood variance^((1 - n) / 2), which its prior must tame."""
    counts, rows = np.bincount(data.line), pd.DataFrame(np.c_[data.trait, data.covariates]).groupby(data.line)
    tied = (rows.nunique() == 1).all(axis=1).to_numpy()
    tiny, small = evaluate(pm.logp(prior, np.array([1e-200, 1e-100])))
    if np.isfinite(tiny) and (faulty := tied & ((counts - 1) / 2 >= (small - tiny) / np.log(1e100) + 1 - 1e-9)).any():
        raise InputError(
            f"The observations of line {listing(data.columns.ids[faulty])} are all equal, so under this prior for "
            "'line_variance' the posterior is improper. Use one that vanishes at 0, such as an inverse gamma or a "
            "log-normal."
        )


def _add_subset(dim: str, priors: Mapping[str, Any]) -> tuple[Any, Any]:
    """Of the markers or of the pairs. Returns its members and their effects."""
    (flag, effect), count = KINDS[dim], len(pm.modelcontext(None).coords[dim])
    included = Subset(flag, *SubsetPrior.of(flag, priors[flag], count), dims=dim)
    effects = slots(effect, real_prior(effect, priors[effect], proper=True), included, dim)
    members = included.nonzero()[0]
    pm.Deterministic(f"n_{dim}s", included.sum(dtype="int64"))
    return members, effects[members]


def _record_priors(model: pm.Model, priors: Mapping[str, Any]) -> None:
    """Store what the activation probabilities and the Bayes factors need. A prior that is not Normal has an SD of 0."""

    def normal(key: str) -> Floats:
        op, node = priors[key].owner.op, priors[key].owner
        if isinstance(op, pm.Flat.rv_type):
            return np.array([0, np.inf])
        return (
            np.hstack(evaluate(list(op.dist_params(node)))).astype(float) if isinstance(op, NormalRV) else np.zeros(2)
        )

    model.add_coord("moment", ["mean", "sd"])
    pm.Data("intercept_prior", normal("intercept"), dims="moment")
    for dim, (flag, effect) in KINDS.items():
        if flag in priors:
            subset = SubsetPrior.of(flag, priors[flag], len(model.coords[dim]))
            model.add_coord(f"{dim}_size", range(len(subset.log_size)))
            pm.Data(f"{dim}_odds_prior", subset.log_odds, dims=dim)
            pm.Data(f"{dim}_size_prior", subset.log_size, dims=f"{dim}_size")
            pm.Data(f"{effect}_prior", normal(effect), dims="moment")
