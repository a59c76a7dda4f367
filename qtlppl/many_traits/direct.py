"""The draws that `sample` gives, without the set-up of `pm.sample`, which takes a third as long as a small fit."""

import time
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.initial_point import make_initial_point_fn
from pytensor.graph.replace import clone_replace

from qtlppl.arrays import Results
from qtlppl.groups import from_groups
from qtlppl.inference.sample import TUNE, Interrupts, arrange, sample
from qtlppl.inference.spec import spec_of


class Sampler:
    """For models that differ only in their trait, and in who has it."""

    def __init__(self, draws: int, tune: int | None, chains: int) -> None:
        self.draws, self.tune, self.chains = draws, tune, chains
        self._individuals: Any = None
        self._recorders: dict[tuple[str, ...], Any] = {}

    def __call__(self, model: pm.Model, seed: int) -> Results:
        spec = spec_of(model)
        (step,) = spec.fuse(spec.steps(model))
        if set(step.vars) < set(model.value_vars):  # NUTS takes part
            lengths: dict[str, Any] = {"draws": self.draws, "tune": self.tune, "chains": self.chains}
            silent = {"progressbar": False, "quiet": True, "compute_convergence_checks": False}
            idata = sample(model, **lengths, **silent, step=step, random_seed=seed, cores=1)
            if idata["posterior"].attrs["interrupted"]:
                raise KeyboardInterrupt
            return idata
        names = tuple(rv.name for rv in model.unobserved_RVs if rv.name not in spec.latent)
        record = partial(self._recorder(model, names), model["trait_values"].get_value())
        first_point = make_initial_point_fn(model=model, return_transformed=True)
        began = time.perf_counter()
        with Interrupts(None) as interrupts:
            rngs = np.random.default_rng(seed).spawn(self.chains)
            chains = [
                self._chain(model, step, record, first_point(rng.integers(2**30)), rng, interrupts) for rng in rngs
            ]
        attrs = {"sampling_time": time.perf_counter() - began, "tuning_steps": self._tuning}
        values, stats = zip(*chains, strict=True)
        posterior = dict(zip(names, map(np.array, zip(*values, strict=True)), strict=True))
        rates = {name: np.array([chain[name] for chain in stats]) for name in stats[0]}
        leading = {"chain": range(self.chains), "draw": range(self.draws)}
        constants = {data.name: data.get_value() for data in model.data_vars}
        groups = {
            "posterior": _group(model, posterior, leading).assign_attrs(attrs),
            "sample_stats": _group(model, rates, leading),
            "observed_data": _group(model, {"y": constants.pop("trait_values")}, {}),
            "constant_data": _group(model, constants, {}),
        }
        return arrange(from_groups(groups), spec, False, seed, False)

    def _recorder(self, model: pm.Model, names: tuple[str, ...]) -> Any:
        """Those variables, from the trait and a point. It is compiled once for each family and set of individuals."""
        if self._individuals != model.coords["individual"]:
            self._individuals, self._recorders = model.coords["individual"], {}
        if names not in self._recorders:
            trait = model["trait_values"].type()
            outputs = model.replace_rvs_by_values([model[name] for name in names])
            inputs, outputs = [trait, *model.value_vars], clone_replace(outputs, {model["trait_values"]: trait})
            self._recorders[names] = pm.pytensorf.compile(inputs, outputs, on_unused_input="ignore", trust_input=True)
        return self._recorders[names]

    @property
    def _tuning(self) -> int:
        return TUNE if self.tune is None else self.tune

    def _chain(
        self, model: pm.Model, step: Any, record: Any, point: Any, rng: np.random.Generator, interrupts: Interrupts
    ) -> tuple[list[np.ndarray], dict[str, list[float]]]:
        step.set_rng(rng)
        inputs, values, stats = [variable.name for variable in model.value_vars], [], []
        for draw in range(-self._tuning, self.draws):
            step.tune = draw < 0
            point, (rates,) = step.step(point)
            interrupts(None, None)
            if draw >= 0:
                values.append(record(*(point[name] for name in inputs)))
                stats.append(rates)
        by_variable = [np.array(column) for column in zip(*values, strict=True)]
        return by_variable, {name: [row[name] for row in stats] for name in stats[0]}


def _group(model: pm.Model, arrays: Mapping[str, np.ndarray], leading: Mapping[str, Iterable[int]]) -> xr.Dataset:
    dims = {name: model.named_vars_to_dims.get(name, ()) for name in arrays}
    coords = {dim: np.array(model.coords[dim]) for own in dims.values() for dim in own}
    return xr.Dataset(
        {name: ((*leading, *dims[name]), values) for name, values in arrays.items()}, {**leading, **coords}
    )
