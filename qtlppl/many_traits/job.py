"""What is done for one trait, wherever it runs."""

import hashlib
import tempfile
import threading
import warnings
import zlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import pandas as pd
import pymc as pm
from threadpoolctl import ThreadpoolController

from qtlppl.genetics.cross import Cross
from qtlppl.locus.summaries.fit import Fit
from qtlppl.locus.summaries.tables import locus_table
from qtlppl.many_traits.direct import Sampler
from qtlppl.many_traits.discoveries import tally
from qtlppl.many_traits.first_defaults import first_model
from qtlppl.messages import InputError, QtlpplWarning, quietly
from qtlppl.models.multiple import multiple_qtl
from qtlppl.saving import save

# Neither PyTensor's compiler nor the filter of warnings may be used by two threads at once.
_ONE_AT_A_TIME = threading.Lock()


class Outcome(NamedTuple):
    trait: str
    loci: dict[str, list[Any]]  # by column, with every stretch above the threshold
    facts: dict[str, Any]  # its row in the table of traits
    saved: bytes | None = None  # its results, as a file

    @classmethod
    def failure(cls, trait: str, cause: str) -> "Outcome":
        return cls(trait, {}, {"status": "failed", "notes": cause})

    @property
    def failed(self) -> bool:
        return self.facts["status"] == "failed"


@dataclass(frozen=True)
class Plan:
    """All that the traits share."""

    cross: Cross
    model_arguments: dict[str, Any]
    sampler: Sampler
    seed: int
    min_probability: float
    keep_draws: bool
    has_first_defaults: bool = False

    def model(self, values: pd.Series) -> pm.Model:
        if self.has_first_defaults:
            return first_model(self.cross, values, self.model_arguments)
        return multiple_qtl(self.cross, values, **self.model_arguments)

    def seed_of(self, trait: str) -> int:
        """From its name, so that it does not depend on which other traits are mapped, or where."""
        return int.from_bytes(hashlib.sha256(f"{self.seed} {trait}".encode()).digest()[:4]) // 2

    def packed(self) -> bytes:
        return zlib.compress(cloudpickle.dumps(self), 1)


@lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Plan:
    """Once in each worker, which then keeps the genotypes and what it has compiled."""
    return cloudpickle.loads(zlib.decompress(packed))


@lru_cache(maxsize=1)
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def map_one(plan: Plan | bytes, values: pd.Series) -> Outcome:
    with _ONE_AT_A_TIME, quietly(), _thread_pools().limit(limits=1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", QtlpplWarning)
        try:
            outcome = _fit(_unpacked(plan) if isinstance(plan, bytes) else plan, values)
        except Exception as error:  # whatever it is, the other traits go on
            cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            return Outcome.failure(str(values.name), cause)
    notes = [str(warning.message) for warning in caught if issubclass(warning.category, QtlpplWarning)]
    outcome.facts["notes"] = " ".join([*notes, *outcome.facts["notes"]])
    return outcome


def _fit(plan: Plan, values: pd.Series) -> Outcome:
    trait, model = str(values.name), plan.model(values)
    idata, verdict = plan.sampler.judged(model, plan.seed_of(trait), plan.keep_draws)
    fit, posterior = Fit(idata), idata["posterior"]
    table = locus_table(fit, plan.min_probability)
    facts = {
        "status": "unconverged" if verdict.problems else "converged",
        "individuals": len(model.coords["individual"]),
        "loci": len(table),
        "family": model.coords["family"][0],
        **{name: float(posterior[name].mean()) for name in ("n_qtl", "heritability")},
        "seed": plan.seed_of(trait),
        "sampling_seconds": float(posterior.attrs["sampling_time"]),
        "draws": posterior.sizes["draw"],
        "tally": tally(fit, plan.min_probability),
        "caution": next(iter(verdict.cautions), ""),
        "notes": [*verdict.problems, *verdict.cautions],
    }
    if not plan.keep_draws:
        return Outcome(trait, table.to_dict("list"), facts)
    with tempfile.TemporaryDirectory() as folder:  # a worker need not see the user's disk
        save(idata, Path(folder, "results.nc"))
        return Outcome(trait, table.to_dict("list"), facts, Path(folder, "results.nc").read_bytes())
