"""What the effects of a joint model's QTL mean, for the summaries."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Floats
from qtlppl.locus.effects import Effects
from qtlppl.locus.summaries.fit import Fit
from qtlppl.messages import listing
from qtlppl.models.joint.draws import entries_of
from qtlppl.models.joint.population import FOUNDER, GENOTYPE

_MOST_NAMED = 6


class JointEffects(Effects):
    """Each QTL has an entry for each pattern and column. All else follows from those, so QTL in one stretch add up."""

    stored = "acts"
    dim: str  # of the responses

    def __init__(self, constants: xr.Dataset) -> None:
        super().__init__(constants)
        self.labels, self.columns = ([str(name) for name in constants[dim].to_numpy()] for dim in (self.dim, "column"))
        self.patterns, self.scales = constants["patterns"].to_numpy(), constants["trait_scale"].to_numpy().ravel()
        self.kind, self.covariances = constants["column_kind"].item(), constants["column_covariance"].to_numpy()[0]
        numbers = [str(number) for number in range(len(self.patterns) * len(self.columns))]
        self.further, self.vectors = tuple(f"entry[{number}]" for number in numbers), {"entry": ("entry", numbers)}
        self.has_sign = self.kind == GENOTYPE or (self.kind == FOUNDER and len(self.columns) == 2)
        if self.kind == FOUNDER and self.has_sign:
            self.alleles = self.columns[0], self.columns[1]

    def reported(self, draws: xr.Dataset) -> xr.Dataset:
        dims, used = draws["locus_index"].dims, draws["acts"].to_numpy().any(axis=-1)
        entries = entries_of(draws).reshape(*used.shape, -1)
        columns = dict(zip(self.further, np.moveaxis(entries, -1, 0), strict=True))
        derived = self.combined(entries[used].T)
        for name in self.names:
            columns[name] = np.zeros(used.shape)
            columns[name][used] = derived[name]
        return draws.assign({name: (dims, values) for name, values in columns.items()})

    def entries(self, rows: Any) -> Floats:
        """By (row, pattern, column), from a table of QTL or from an array (row, entry)."""
        values = rows[list(self.further)].to_numpy() if isinstance(rows, pd.DataFrame) else rows
        return values.reshape(*values.shape[:-1], len(self.patterns), len(self.columns))

    def by_response(self, entries: Floats) -> Floats:
        """By (..., response, column), in the responses' units. Founders' effects are centred."""
        effects = self.patterns.T @ entries
        return effects - effects.mean(axis=-1, keepdims=True) if self.kind == FOUNDER else effects

    def one_number(self, effects: Floats) -> Floats:
        """For effects (..., column): the additive one, the SD of the founders', or the SD that they cause in sibs."""
        if self.kind == GENOTYPE:
            return effects[..., 0]
        if self.kind == FOUNDER:
            return (effects[..., 1] - effects[..., 0]) / 2 if self.has_sign else effects.std(axis=-1)
        return self.sd_caused(effects)

    def sd_caused(self, effects: Floats) -> Floats:
        """At a usual locus."""
        return np.sqrt(np.maximum((effects @ self._usual_covariance * effects).sum(axis=-1), 0))

    @cached_property
    def _usual_covariance(self) -> Floats:
        return self.covariances.mean(axis=0)

    def shares(self, qtl: pd.DataFrame, draws: xr.Dataset) -> Floats:
        """Of each response's variance, on average over these rows by sample."""
        effects, totals = self.by_response(self.entries(qtl)), draws["total_variance"].to_numpy()
        variances = (effects @ self.covariances[qtl["locus_index"]] * effects).sum(axis=-1)
        return (variances / totals.reshape(-1, len(self.labels))[qtl.index]).mean(axis=0)

    def sizes(self, qtl: pd.DataFrame) -> pd.Series:
        return pd.Series(((self.sd_caused(self.by_response(self.entries(qtl))) / self.scales) ** 2).sum(axis=1))


class TraitEffects(JointEffects):
    dim, names, listed, texts = "trait", ("effect_sd",), ("n_traits",), ("traits",)

    def combined(self, further: Any) -> dict[str, Any]:
        entries = self.entries(further.T)
        return {"effect_sd": self.sd_caused(entries).max(axis=1), "n_traits": entries.any(axis=2).sum(axis=1)}

    def described(self, qtl: pd.DataFrame) -> dict[str, Any]:
        chances = pd.Series(self.entries(qtl).any(axis=2).mean(axis=0), self.labels)
        sizes = pd.Series(self.sd_caused(self.entries(qtl)).mean(axis=0), self.labels)
        return {"traits": listing(sizes[chances > 0.5].sort_values(ascending=False).index, _MOST_NAMED)}

    def caption(self, allele: str, unit: str) -> str:
        return (
            "effect_sd and the share explained are for the trait that the QTL moves most. effect_sd is the standard "
            "deviation that it causes, as a share of that trait's."
        )

    def variance_explained(self, qtl: pd.DataFrame, locus: pd.Series, draws: xr.Dataset) -> float:
        return float(self.shares(qtl, draws).max())


class EnvironmentEffects(JointEffects):
    dim = "environment"

    def __init__(self, constants: xr.Dataset) -> None:
        super().__init__(constants)
        given = constants.get("environment_values")
        self.covariates = pd.DataFrame(index=self.labels) if given is None else given.to_pandas()
        self.main = ("additive" if self.has_sign else "effect_sd", *(self.columns[1:] if self.kind == GENOTYPE else ()))
        self.names = (*self.main, *(f"slope_{name}" for name in self.covariates))
        self.listed = ("deviates", "deviation_sd", *(f"follows_{name}" for name in self.covariates))

    def combined(self, further: Any) -> dict[str, Any]:
        entries = self.entries(further.T)
        effects = self.by_response(entries)
        mean = effects.mean(axis=1)
        found = dict(zip(self.main, (self.one_number(mean), mean[:, -1]), strict=False))
        found["deviates"] = entries[:, 1:].any(axis=(1, 2))
        found["deviation_sd"] = np.sqrt((self.one_number(effects - mean[:, None]) ** 2).mean(axis=1))
        for pattern, (name, values) in enumerate(self.covariates.items(), 1):
            found[f"slope_{name}"] = self.one_number(entries[:, pattern]) / values.std(ddof=0)
            found[f"follows_{name}"] = entries[:, pattern].any(axis=1)
        return found

    def caption(self, allele: str, unit: str) -> str:
        main = super().caption(allele, unit) if self.has_sign else f"effect_sd is the size of the QTL, in {unit}."
        return f"{main} It is the mean over the environments. deviates is the probability that it differs between them."

    def variance_explained(self, qtl: pd.DataFrame, locus: pd.Series, draws: xr.Dataset) -> float:
        return float(self.shares(qtl, draws).mean())


def effects_of(fit: Fit) -> JointEffects:
    return (EnvironmentEffects if "environment" in fit.constants.coords else TraitEffects)(fit.constants)
