"""What the diagnostics need to know of the results of the joint models."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from scipy import stats

from qtlppl.arrays import Floats, Integers, Results
from qtlppl.groups import groups_of
from qtlppl.inference.result_kind import Finding, ModelReport, Profile
from qtlppl.locus.result_kind import LociResults, recorded_priors
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.stretches import supported
from qtlppl.locus.summaries.traces import named
from qtlppl.models.joint.environments import EnvironmentSpec
from qtlppl.models.joint.prediction import predicted
from qtlppl.models.joint.report import joint_report
from qtlppl.models.joint.responses import Responses
from qtlppl.models.joint.saved import saved_study
from qtlppl.models.joint.spec import least_slots
from qtlppl.models.joint.traits import TraitSpec

# The matrices are judged by their diagonals. The two factors of the polygenic one mean nothing alone.
_UNJUDGED = ("covariance[", "polygenic_", "residual_weight", "normal_value")


class JointResults(LociResults):
    warns_of_opposed_pairs = False
    where_to_look = (
        "This is a joint model: see qp.loci and qp.predict, and qp.trait_effects and qp.pleiotropy, or "
        "qp.environment_effects. The tables of effects take by_founder=True."
    )

    def summaries(self, idata: Results) -> dict[str, Floats]:
        series = {name: own for name, own in super().summaries(idata).items() if not name.startswith(_UNJUDGED)}
        fit: Any = Fit(idata)
        for matrix, name in (("covariance", "residual variance"), ("polygenic_covariance", "polygenic variance")):
            for k, label in enumerate(fit.meaning.labels if matrix in fit.draws else ()):
                series[f"{name}[{label}]"] = fit.draws[matrix].to_numpy()[..., k, k]
        return series | {name: own for name, own in _indicators(fit).items() if 0.05 <= own.mean() <= 0.95}

    def unit_of(self, idata: Results, summary: str) -> str:
        return "Value" if summary.startswith("effect of") else super().unit_of(idata, summary)

    def findings(self, fits: Mapping[str, Results]) -> dict[str, list[Finding]]:
        found = super().findings(fits)
        return {name: [own for own in found[name] if not own.quantity.startswith(_UNJUDGED)] for name in found}

    def traces(self, idata: Results) -> xr.Dataset:
        traces, meaning = super().traces(idata), Fit(idata).meaning
        return traces if "locus_entry" not in traces else _by_response(traces, meaning)

    def saved_spec(self, idata: Results, priors: dict[str, Any]) -> Any:
        fit: Any = Fit(idata)
        priors, n_qtl, max_qtl = recorded_priors(fit, priors, least_slots(len(fit.meaning.labels)))
        study, chances = saved_study(idata, fit, n_qtl, max_qtl), fit.constants["acts_prior"].to_series()
        if fit.meaning.dim == "trait":
            return TraitSpec(study, {"n_traits": pm.Categorical.dist(np.r_[0, chances])} | priors)
        return EnvironmentSpec(
            study, {term.split()[0]: pm.Bernoulli.dist(p) for term, p in chances[1:].items()} | priors
        )

    def profiles(self, idata: Results) -> list[Profile]:
        fit: Any = Fit(idata)
        dim, labels = fit.meaning.dim, fit.meaning.labels
        cells = Responses.saved(fit.constants, groups_of(idata)["observed_data"], dim).cells
        statistics = {"mean": np.mean, "sd": np.std, "skewness": stats.skew}
        profiles = [Profile(name, dim, labels, partial(_of_each, own, cells[0])) for name, own in statistics.items()]
        return [
            *profiles,
            Profile("correlation with the next", dim, labels[:-1], partial(_with_the_next, cells[0], cells[1])),
        ]

    def predict(self, idata: Results, data: Any, rng: np.random.Generator, term: str | None) -> xr.DataArray:
        fit = Fit(idata, term=term)
        return predicted(saved_study(idata, fit), fit, data, rng)

    def model_report(self, idata: Results, model: Any) -> ModelReport:
        return joint_report(idata, Fit(idata))


def _indicators(fit: Any) -> dict[str, Any]:
    """For each locus, whether a draw has it affect each trait, or deviate."""
    found, meaning = dict[str, Any](), fit.meaning
    for name, stretch in named(fit, supported(fit)).items():
        pooled = fit.pooled(stretch.first, stretch.stop).astype(float).reindex(range(fit.size), fill_value=0)
        if meaning.dim == "trait":
            acts = meaning.entries(pooled).any(axis=2).T
            found |= {f"{name} affects {label}": own for label, own in zip(meaning.labels, acts, strict=True)}
        else:
            found[f"{name} deviates"] = pooled["deviates"].to_numpy(dtype=bool)
    return {name: own.reshape(fit.shape) for name, own in found.items()}


def _by_response(traces: xr.Dataset, meaning: Any) -> xr.Dataset:
    """With each response's effect in place of the entries."""
    entries, dims = meaning.entries(traces["locus_entry"].to_numpy()), ("chain", "draw", "locus", meaning.dim)
    added = {"locus_effect": (dims, meaning.one_number(meaning.by_response(entries)))}
    if meaning.dim == "trait":
        added["locus_affects"] = dims, entries.any(axis=-1).astype(np.int8)
    else:
        added["locus_deviates"] = dims[:-1], entries[..., 1:, :].any(axis=(-1, -2)).astype(np.int8)  # type: ignore[assignment]
    return traces.drop_dims("entry").assign(added).assign_coords({meaning.dim: meaning.labels})


def _of_each(statistic: Any, response: Integers, values: Floats) -> Floats:
    return np.column_stack([statistic(values[:, response == own], axis=1) for own in np.unique(response)])


def _with_the_next(response: Integers, individual: Integers, values: Floats) -> Floats:
    found = []
    for own in range(response.max()):
        rows = [np.flatnonzero(response == own + step) for step in (0, 1)]
        _, *places = np.intersect1d(individual[rows[0]], individual[rows[1]], return_indices=True)
        one, other = (stats.zscore(values[:, some[place]], axis=1) for some, place in zip(rows, places, strict=True))
        found.append((one * other).mean(axis=1))
    return np.column_stack(found)


KIND = JointResults()
