"""The cases of any model with QTL terms, from its graph and the genetic values that the sampler kept.

Genotypes are summed out by simulation. An individual's likelihood is averaged over genetic values drawn from its
markers, and over the sampled one. Including that one makes the inverse of the average unbiased, whatever the
number of particles, and the inverse is what leaving an individual out needs. The logarithm runs a little high.
If a free variable depends on the genetic values too, its density weighs the particles.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import explicit_graph_inputs
from scipy import special

from qtlppl.arrays import Floats
from qtlppl.inference.factors import Factors, factorise
from qtlppl.inference.graphs import Cut, Variable, constrained_start, dependants
from qtlppl.inference.priors import evaluate
from qtlppl.inference.spec import Residuals, by_draw
from qtlppl.inference.staged import Staged
from qtlppl.messages import InputError, listing, unknown
from qtlppl.models.qtl.cases.base import Index, QTLCases
from qtlppl.models.qtl.summaries.architectures import architectures
from qtlppl.models.qtl.term import Term
from qtlppl.models.traits.residuals.warp import far_from_fitted, without_extremes
from qtlppl.progress import with_progress

_PARTICLES = 24
_REPLICATES = 8  # for each draw, to find its fitted values


class GeneralCases(QTLCases):
    def __init__(self, model: pm.Model, terms: list[Term]) -> None:
        super().__init__(model)
        self.terms, shape = terms, (len(self.individuals),)
        self.vectors = {term.value_name: pt.vector(term.value_name, shape=shape, dtype="float64") for term in terms}
        self.cut = Cut(model, {model[name]: vector for name, vector in self.vectors.items()})
        users = dependants(model, [model[name] for name in self.vectors])
        self.observed = [user for user in users if user in model.observed_RVs]
        self.users = [user for user in users if user not in model.free_RVs]
        self.latent = [user for user in users if user in model.free_RVs]

    def log_likelihood(self, draws: xr.Dataset, rng: np.random.Generator, progressbar: bool) -> xr.DataArray:
        involved = self._factors.involved
        densities = np.empty((*draws[self.terms[0].value_name].shape[:2], len(involved)))
        for index, density, particles in self._each_draw(draws, rng, _PARTICLES - 1, progressbar):
            values = np.array([density(particle) for particle in particles])[..., involved]
            values[np.isnan(values)] = -np.inf
            values[:, 0] += values[:, 1]
            joint, latent = values.max(axis=0) + np.log(np.exp(values - values.max(axis=0)).sum(axis=0))
            densities[index] = joint - latent
        name = "_and_".join(user.name for user in self.users)
        return by_draw(densities, draws, name, individual=[self.individuals[i] for i in involved])

    def log_likelihood_ratio(
        self, draws: xr.Dataset, summed: bool, rng: np.random.Generator, progressbar: bool
    ) -> xr.DataArray:
        """Over the same draw with every genetic value at their mean, since the best fit without QTL is not at hand."""
        ratio = xr.zeros_like(draws[f"{self.terms[0].prefix}n_qtl"], dtype=float)
        for index, density, (sampled,) in self._each_draw(draws, rng, 0, progressbar):
            flat = sampled.reshape(len(self.terms), -1).mean(axis=1).repeat(len(self.individuals))
            ratio.data[index] = (0 if summed else density(sampled)[0].sum()) - density(flat)[0].sum()
        return ratio + self.log_likelihood(draws, rng, progressbar).sum("individual") if summed else ratio

    def replicates(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        fresh = np.array([particles[1] for _, particles in self._particles(draws, rng, 1)])
        fresh = fresh.reshape(*draws[self.terms[0].value_name].shape[:2], len(self.terms), -1)
        changed = {name: draws[name].copy(data=fresh[:, :, k]) for k, name in enumerate(self.vectors)}
        return self.posterior_predictive(draws.assign(changed), rng, var_names=[rv.name for rv in self.observed])

    def posterior_predictive(
        self,
        draws: xr.Dataset,
        rng: np.random.Generator,
        var_names: Sequence[str] | None = None,
        progressbar: bool = False,
        **others: Any,
    ) -> xr.Dataset:
        if others:
            raise InputError(
                f"For this model, {listing(others)} needs pm.sample_posterior_predictive, after keep_all=True."
            )
        known = {rv.name: rv for rv in self.model.observed_RVs}
        for name in set(var_names or ()) - set(known):
            raise unknown("observed variable", name, known)
        names, shape = list(known if var_names is None else var_names), draws[self.terms[0].value_name].shape[:2]
        simulate = self._compile([self.cut.distribution(known[name]) for name in names], draws, rng)
        each: Iterable[Index] = with_progress(np.ndindex(shape), "Simulating", shape[0] * shape[1], progressbar)
        result = xr.Dataset(coords={"chain": draws["chain"], "draw": draws["draw"]})
        for name, values in zip(names, zip(*map(simulate, each), strict=True), strict=True):
            named = self.model.named_vars_to_dims.get(name) or [None] * values[0].ndim
            dims = [dim or f"{name}_dim_{axis}" for axis, dim in enumerate(named)]
            result[name] = ("chain", "draw", *dims), np.reshape(values, (*shape, *values[0].shape))
            result = result.assign_coords(
                {d: list(labels) for d in dims if (labels := self.model.coords.get(d)) is not None}
            )
        return result

    def residuals(self, draws: xr.Dataset, rng: np.random.Generator) -> Residuals:
        """Normal scores of the first observed variable, randomised where it is discrete or censored.

        Without a distribution function they are Pearson's. An individual's several observations are pooled.
        """
        rv = next((rv for rv in self.observed if rv.name in self._factors.owners), None)
        if rv is None or self._factors.owners[rv.name].shape != (observed := evaluate(self.cut.values[rv])).shape:
            raise InputError(
                "Residuals need an observed variable with one density for each value. qp.log_likelihood works."
            )
        indices, distribution = list(np.ndindex(draws[self.terms[0].value_name].shape[:2])), self.cut.distribution(rv)
        simulate = self._compile([distribution], draws, rng)
        simulated = np.array(
            [[simulate(index)[0].ravel() for _ in range(_REPLICATES)] for index in indices], dtype=float
        )
        just_below = observed - (1 if observed.dtype.kind != "f" else 1e-9 * np.ptp(observed))
        try:
            limits = self._compile(
                [pt.exp(pm.logcdf(distribution, y, warn_rvs=False)) for y in (just_below, observed)], draws, rng
            )
            low, high = np.array([limits(index) for index in indices]).reshape(len(indices), 2, -1).transpose(1, 0, 2)
            scores = special.ndtri(np.clip(low + rng.random(observed.size) * (high - low), 1e-15, 1 - 1e-15))
        except NotImplementedError:
            spread = np.sqrt(simulated.var(axis=1, ddof=1).mean(axis=0))
            scores = (observed.ravel() - simulated.mean(axis=1)) / np.where(spread > 0, spread, np.nan)
        members = self._factors.owners[rv.name].reshape(-1, 1) == self._factors.involved
        counts = np.where(members.any(axis=0), members.sum(axis=0), np.nan)
        label = str(self.model.coords["trait"][0]) if not self.terms[0].name else rv.name
        pooled = np.nan_to_num(scores) @ members / np.sqrt(counts)
        fitted = self._fitted(simulated, observed.ravel())
        return Residuals(observed.ravel() @ members / counts, fitted @ members / counts, pooled, label)

    def _fitted(self, simulated: Floats, observed: Floats) -> Floats:
        """By (draw, observation), from replicates (draw, replicate, observation)."""
        return simulated.mean(axis=1)

    @cached_property
    def _factors(self) -> Factors:
        if not self.users:
            raise InputError("No observation depends directly on the genetic values, so there are no cases to judge.")
        return self._factorise(self.users)

    def _factorise(self, users: list[Variable]) -> Factors:
        start, vectors = constrained_start(self.model), list(self.vectors.values())
        example = {placeholder: start[name] for name, placeholder in self.cut.inputs.items()}
        example |= dict.fromkeys(vectors, np.zeros(len(self.individuals)))
        return factorise({user.name: self.cut.log_density(user) for user in users}, vectors, example)

    def _compile(self, graphs: list[Variable], draws: xr.Dataset, rng: np.random.Generator) -> Callable[[Index], Any]:
        """As a function of a draw's index."""
        inputs = list(explicit_graph_inputs(graphs))
        if missing := [variable.name for variable in inputs if variable.name not in draws]:
            raise InputError(f"These results lack {listing(missing)}. Sample again without var_names.")
        function = pm.pytensorf.compile(inputs, graphs, random_seed=int(rng.integers(2**31)))
        arrays = [draws[variable.name].to_numpy().astype(variable.dtype, copy=False) for variable in inputs]
        return lambda index: function(*(array[index] for array in arrays))

    def _particles(self, draws: xr.Dataset, rng: np.random.Generator, copies: int) -> Iterator[tuple[Index, Floats]]:
        """By (particle, term and individual): the sampled genetic values, and then `copies` from the markers."""
        sampled = np.concatenate([draws[name].to_numpy() for name in self.vectors], axis=-1)
        interactive = [term.interactive.standardised for term in self.terms]
        for found in zip(
            *(architectures(draws, term.genome.cross_type, term.prefix) for term in self.terms), strict=True
        ):
            parts = zip(found, self.terms, interactive, strict=True)
            fresh = np.hstack(
                [qtl.from_markers(term.genome, rng, copies, columns) for (_, qtl), term, columns in parts]
            )
            yield found[0][0], np.vstack([sampled[found[0][0]], fresh])

    def _each_draw(
        self, draws: xr.Dataset, rng: np.random.Generator, copies: int, progressbar: bool
    ) -> Iterator[tuple[Index, Staged, Floats]]:
        """The particles, and for one of them each individual's log density of its data and of its free variables."""
        joined, size = pt.dvector(), len(self.individuals)
        parts = {
            v: pt.specify_shape(joined[k * size : (k + 1) * size], size) for k, v in enumerate(self.vectors.values())
        }
        latent = self._factorise(self.latent).log_density if self.latent else pt.zeros(size)
        density = Staged(clone_replace(pt.stack([self._factors.log_density, latent]), parts), joined)
        stages, total = self._compile(density.stages, draws, rng), draws.sizes["chain"] * draws.sizes["draw"]
        for index, particles in with_progress(
            self._particles(draws, rng, copies), "Log likelihood", total, progressbar
        ):
            density.load(stages(index))
            yield index, density, particles


class FlexibleCases(GeneralCases):
    def residuals(self, draws: xr.Dataset, rng: np.random.Generator) -> Residuals:
        found = super().residuals(draws, rng)
        return found._replace(strays=far_from_fitted(found.observed, found.fitted.mean(axis=0)))

    def _fitted(self, simulated: Floats, observed: Floats) -> Floats:
        """Extreme values aside: a heavy tail may have no mean."""
        tamed = without_extremes(observed)
        return np.clip(simulated, tamed.min(), tamed.max()).mean(axis=1)
