"""Small cases of the joint models, and their posteriors by plain methods that share no code with the kernels."""

from functools import cache
from itertools import combinations_with_replacement, product

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from scipy import special, stats

import qtlppl as qp
from qtlppl.inference.spec import spec_of
from tests.running import weighted_means

SLOTS, SIZE = 2, 7
NAMES = ["a", "b"]
VALUES = np.array([[-0.4, 1.3, 0.2, 0.9, -0.6, 0.4, np.nan], [0.1, 1.0, np.nan, 0.2, -0.9, -0.2, 0.7]])
AGE = np.array([0.0, 1, 1, 0, 0, 1, 0.5])
COUNTS = stats.poisson.pmf(np.arange(SLOTS + 1), 1.5) / stats.poisson.cdf(SLOTS, 1.5)
SCALE = 9 * np.array([[0.5, 0.2], [0.2, 0.4]])
# Three founders of unequal shares, in cells of unequal width.
PLACES = {"chromosome": ("locus", list("11122")), "position": ("locus", [0, 4, 14, 0, 10])}
FOUNDERS = np.random.default_rng(1).dirichlet([0.5, 0.3, 0.2], (SIZE, 5))
# A second plot for some of the lines in "a", as (line, how far the two lie from their mean).
PAIRS = {0: 0.3, 1: 0.5, 3: 0.2, 4: 0.4}


def cross_of(population):
    if population in ("founders", "polygenic"):
        return qp.Cross.from_probabilities(
            xr.DataArray(FOUNDERS, PLACES, ("individual", "locus", "founder")), {"age": AGE}
        )
    cross = qp.simulate_cross("f2", SIZE, chromosomes=[30, 10], spacing=30, missing_rate=0.2, random_seed=4)
    return cross.with_phenotypes(age=AGE)


def shared_scale(size, rng):
    return 0.7 * rng.normal(size=size) * np.sqrt(5 / rng.chisquare(5, (*size[:2], 1, 1)))


def plain(distribution):
    return lambda size, rng: distribution.rvs(size, rng)


# Each prior, with a plain sampler of it.
USUAL = {
    "effect": (qp.shared_scale(5, 0.7), shared_scale),
    "intercept": (pm.Normal.dist(0.2, 0.4), plain(stats.norm(0.2, 0.4))),
    "covariate_effect": (pm.Normal.dist(0.1, 0.3), plain(stats.norm(0.1, 0.3))),
    "nu": (pm.InverseGamma.dist(3, 10), plain(stats.invgamma(3, scale=10))),
    "sigma2": (pm.InverseGamma.dist(6, 2), plain(stats.invgamma(6, scale=2))),
    "polygenic_scale": (pm.HalfNormal.dist(0.6), plain(stats.halfnorm(scale=0.6))),
}
OTHERS = {
    "effect": (pm.Laplace.dist(0.2, 0.5), plain(stats.laplace(0.2, 0.5))),
    "intercept": (pm.Laplace.dist(0.2, 0.3), plain(stats.laplace(0.2, 0.3))),
    "covariate_effect": (pm.Uniform.dist(-0.3, 0.6), plain(stats.uniform(-0.3, 0.9))),
    "nu": (pm.Gamma.dist(4, 1), plain(stats.gamma(4))),
    "sigma2": (pm.Gamma.dist(4, 8), plain(stats.gamma(4, scale=1 / 8))),
    "polygenic_scale": (pm.Gamma.dist(3, 6), plain(stats.gamma(3, scale=1 / 6))),
}


class Case:
    """Two traits or environments in seven individuals. `population` is latent, expected, founders or polygenic."""

    def __init__(self, dim, population, priors=USUAL, tied=False, n_qtl=None):
        self.dim, self.population, self.priors, self.tied, self.n_qtl = dim, population, priors, tied, n_qtl
        self.values = np.maximum(VALUES, [[0.2], [-9]]) if tied else VALUES
        self.parts = ["trait_effect"] if dim == "trait" else ["main_effect", "slope", "deviation"]
        self.names = ["intercept", "covariate_effect", "polygenic_scale" if population == "polygenic" else "nu"]
        self.names += ["sigma2"] * (dim == "environment")

    def model(self):
        priors = {name: self.priors[name][0] for name in self.names} | dict.fromkeys(
            self.parts, self.priors["effect"][0]
        )
        priors |= {"covariance": qp.inverse_wishart(12, SCALE)} | (
            {} if self.n_qtl else {"n_qtl": pm.Poisson.dist(1.5)}
        )
        arguments = {
            "max_qtl": SLOTS,
            "n_qtl": self.n_qtl,
            "family": "warped" if self.tied else "normal",
            "covariates": "age",
        }
        if self.population in ("latent", "expected"):
            arguments |= {"latent_genotypes": self.population == "latent", "step": 10}
        else:
            arguments["polygenic"] = self.population == "polygenic"
        cross = cross_of(self.population)
        table = pd.DataFrame(self.values.T, cross.phenotypes.index, NAMES)
        if self.dim == "trait":
            return qp.multi_trait_qtl(
                cross, table, priors=priors | {"n_traits": pm.Categorical.dist([0, 0.6, 0.4])}, **arguments
            )
        rows = [
            (line, name, 2.0 * (name == "b"), value + gap)
            for name in NAMES
            for i, (line, value) in enumerate(table[name].items())
            for gap in ((-PAIRS[i], PAIRS[i]) if name == "a" and i in PAIRS else (0,))
        ]
        priors |= {"deviates": pm.Bernoulli.dist(0.4), "follows": pm.Bernoulli.dist(0.3)}
        plots = pd.DataFrame(rows, columns=["line", "environment", "heat", "y"])
        return qp.multi_environment_qtl(cross, plots, "y", environment_covariates="heat", priors=priors, **arguments)

    @cache  # noqa: B019
    def facts(self):
        """What the model takes as given: the grid, the genotypes' chances, the scales, the warps and the kinship."""
        return spec_of(self.model()).data

    def from_the_prior(self, size, rng):
        population = self.facts().population
        widths = (population.loci["end"] - population.loci["start"]).to_numpy()
        shapes = {"nu": size, "sigma2": (size, 1)}
        drawn = {name: self.priors[name][1](shapes.get(name, (size, 2)), rng) for name in self.names}
        drawn["n_qtl"] = np.full(size, self.n_qtl or rng.choice(SLOTS + 1, size, p=COUNTS))
        drawn["locus_index"] = rng.choice(len(widths), (size, SLOTS), p=widths / widths.sum())
        if self.dim == "trait":
            drawn["acts"] = np.array([[1, 0], [0, 1], [1, 1]])[rng.choice(3, (size, SLOTS), p=[0.3, 0.3, 0.4])]
        else:
            drawn["acts"] = rng.random((size, SLOTS, 3)) < [1, 0.3, 0.4]
        drawn["acts"] = drawn["acts"] * (np.arange(SLOTS) < drawn["n_qtl"][:, None])[..., None]
        for part, groups in zip(self.parts, [[0, 1]] if self.dim == "trait" else [[0], [1], [2, 2]], strict=True):
            effects = self.priors["effect"][1]((size, SLOTS, len(groups), len(population.names)), rng)
            drawn[part] = effects * drawn["acts"][:, :, groups, None]
        drawn["covariance"] = inverse_wishart(12, SCALE, size, rng)
        if self.population == "polygenic":
            drawn["polygenic_shape"] = inverse_wishart(3, np.eye(2), size, rng)
            drawn["polygenic_score"] = np.linalg.cholesky(drawn["polygenic_shape"]) @ rng.normal(size=(size, 2, SIZE))
        else:
            drawn["residual_weight"] = rng.gamma(drawn["nu"] / 2, 2 / drawn["nu"], (SIZE, size)).T
        if self.population == "latent":
            drawn["qtl_genotype"] = np.zeros((size, SLOTS, SIZE), dtype=int)
            for loci in product(range(len(widths)), repeat=SLOTS):
                rows = np.flatnonzero((drawn["locus_index"] == loci).all(axis=1))
                sums = pair_chances(cross_of("latent"), population.loci, loci).reshape(SIZE, 9).cumsum(axis=1)
                pairs = (rng.random((len(rows), SIZE, 1)) > sums[:, :-1]).sum(axis=2)
                drawn["qtl_genotype"][rows] = np.stack(np.divmod(pairs, 3), axis=1)
        return drawn

    def effects(self, drawn):
        """By (draw, slot, response, column)."""
        if self.dim == "trait":
            return drawn["trait_effect"] * self.facts().responses.scales[:, None]
        return drawn["main_effect"] + drawn["slope"] * np.array([[-1], [1]]) + self.deviations().T @ drawn["deviation"]

    @cache  # noqa: B019
    def deviations(self):
        return self.model()["patterns"].get_value()[-2:]

    def columns(self, drawn):
        """By (draw, slot, column, individual), centred on the intercept and the age."""
        design, loci = np.c_[np.ones(SIZE), AGE], self.facts().population.loci
        projection = design @ np.linalg.pinv(design)
        if self.population in ("founders", "polygenic"):
            return (FOUNDERS.transpose(1, 2, 0) @ (np.eye(SIZE) - projection))[drawn["locus_index"]]
        codes = np.array([[-1, 0, 1], [0, 1, 0]])
        expected = codes @ self.genotype_chances()
        if self.population == "expected":
            return (expected - expected @ projection)[drawn["locus_index"]]
        means = np.array([expected[loci["chromosome"] == name].mean(axis=0) for name in loci["chromosome"]])
        return np.moveaxis(codes[:, drawn["qtl_genotype"]], 0, 2) - (means @ projection)[drawn["locus_index"]]

    @cache  # noqa: B019
    def genotype_chances(self):
        loci = self.facts().population.loci
        return np.array([pair_chances(cross_of("latent"), loci, (k, k)).sum(axis=2).T for k in loci.index])

    def predictor(self, drawn):
        mean = np.einsum("dktc,dkci->dti", self.effects(drawn), self.columns(drawn))
        mean += drawn["intercept"][..., None] + drawn["covariate_effect"][..., None] * AGE
        if self.population != "polygenic":
            return mean
        values, vectors = self.facts().population.kinship[:2]
        scales = self.facts().responses.scales * drawn["polygenic_scale"]
        return mean + scales[..., None] * (np.sqrt(values) * drawn["polygenic_score"]) @ vectors.T

    def lacking(self):
        return np.array([[0.5 * (self.dim == "environment" and i not in PAIRS) for i in range(SIZE)], [0] * SIZE])

    def log_likelihood(self, drawn):
        """By (draw, individual): the second response, and then the first given that."""
        mean, weight = self.predictor(drawn), drawn.get("residual_weight", np.ones(SIZE))
        (first, both), (_, second) = np.moveaxis(drawn["covariance"], 0, -1)[..., None] / weight
        warps, limits = self.facts().responses.warps, [self.values[0], self.values[1]]
        for k, warp in enumerate(warps):
            limits[k] = limits[k] if warp is None else np.interp(limits[k], warp.trait, warp.latent)
        is_seen = ~np.isnan(self.values)
        total = np.where(is_seen[1], stats.norm.logpdf(limits[1], mean[:, 1], np.sqrt(second)), 0)
        centre = mean[:, 0] + np.where(is_seen[1], both / second * (limits[1] - mean[:, 1]), 0)
        spread = np.sqrt(first - is_seen[1] * both**2 / second + drawn.get("sigma2", 0) * self.lacking()[0])
        own = stats.norm.logpdf(limits[0], centre, spread)
        if self.tied:
            edge = warps[0].latent[warps[0].trait == 0.2].max()
            own = np.where(self.values[0] == 0.2, stats.norm.logcdf(edge, centre, spread), own)
        return total + np.where(is_seen[0], own, 0)

    def summaries(self, drawn):
        used, effects = np.arange(SLOTS) < drawn["n_qtl"][:, None], self.effects(drawn)
        series = {f"{count} QTL": drawn["n_qtl"] == count for count in range(SLOTS + 1)}
        series |= {
            f"at {k}": ((drawn["locus_index"] == k) & used).any(axis=1) for k in self.facts().population.loci.index
        }
        series |= {f"group {k}": drawn["acts"][:, :, k].sum(axis=1) for k in range(drawn["acts"].shape[2])}
        series |= {
            "all groups": drawn["acts"].all(axis=2).any(axis=1),
            "a large effect": (abs(effects) > 1).any(axis=(1, 2, 3)),
        }
        series["small QTL"] = (used & ((effects**2).sum(axis=(2, 3)) < 0.25)).sum(axis=1)
        series |= {f"effect {k}": effects[:, k, k, k] for k in range(2)}
        series |= {name: drawn[name].reshape(len(used), -1)[:, -1] for name in self.names if name != "nu"}
        series |= {f"covariance {k}": drawn["covariance"][:, 0, k] for k in range(2)}
        series["a predictor"] = np.tanh(self.predictor(drawn)[:, 0, 6])
        if self.population == "polygenic":
            return series | {
                "a correlation": np.tanh(drawn["polygenic_shape"][:, 0, 1]),
                "a size": np.tanh(drawn["polygenic_shape"][:, 0, 0]),
            }
        return series | {"tails": 1 / drawn["nu"], "a weight": np.tanh(drawn["residual_weight"][:, 4])}

    @cache  # noqa: B019
    def by_importance(self):
        rng, series, logs = np.random.default_rng(1), [], []
        for _ in range(16 if self.n_qtl or self.dim == "environment" else 8):  # their priors are further from the data
            drawn = self.from_the_prior(100_000, rng)
            series.append(pd.DataFrame(self.summaries(drawn)).astype(np.float32))
            logs.append(self.log_likelihood(drawn).sum(axis=1))
            if self.dim == "environment":
                logs[-1] += stats.norm.logpdf(
                    np.sqrt(2) * np.array([*PAIRS.values()]), 0, np.sqrt(drawn["sigma2"])
                ).sum(axis=1)
        return weighted_means(
            {name: own.to_numpy(float) for name, own in pd.concat(series).items()}, np.concatenate(logs)
        )


def inverse_wishart(nu, scale, size, rng):
    normals = rng.multivariate_normal(np.zeros(len(scale)), np.linalg.inv(scale), (size, nu))
    return np.linalg.inv(normals.transpose(0, 2, 1) @ normals)


def pair_chances(cross, grid, loci):
    """Of an F2's genotypes at two loci given the markers, by (individual, first, second), from every path."""
    wanted, found = grid.iloc[list(loci)], np.ones((SIZE, 3, 3))
    for name, own in wanted.reset_index(drop=True).groupby("chromosome"):
        is_here = (cross.markers["chromosome"] == name).to_numpy()
        positions, calls = np.r_[own["position"], cross.markers["position"][is_here]], cross.calls[:, is_here]
        order, paths = np.argsort(positions), np.array(list(product((0, 1), repeat=len(positions))))
        r = (1 - np.exp(-np.diff(positions[order]) / 50)) / 2
        chances = np.where(np.diff(paths[:, order]), r, 1 - r).prod(axis=1)
        genotypes = (paths[:, None] + paths).reshape(-1, len(positions))
        seen = calls[:, None] - 1
        fits = np.where(seen < 0, 1, np.where(seen == genotypes[:, len(own) :], 1 - 1e-4, 5e-5)).prod(axis=2)
        weights, table = fits * np.outer(chances, chances).ravel(), np.zeros((SIZE, 3, 3))
        for pair in product(range(3), repeat=2):
            table[:, *pair] = weights[:, (genotypes[:, : len(own)] == np.array(pair)[own.index]).all(axis=1)].sum(
                axis=1
            )
        found *= table / weights.sum(axis=1)[:, None, None]
    return found


def enumerated(values, sets, patterns):
    """Each state of a Normal model of many founders, as its QTL's loci and patterns, with its log posterior.

    The effects are integrated out exactly, and the covariance by Monte Carlo. `sets` has the prior of the patterns.
    """
    count, seen = len(values), ~np.isnan(values.ravel())
    widths = np.array([2, 7, 5, 5, 5]) / 24
    centred = FOUNDERS - FOUNDERS.mean(axis=0)
    scale = 27 * (0.3 * np.eye(count) + 0.2)
    noise = np.kron(inverse_wishart(30, scale, 1000, np.random.default_rng(1)), np.eye(SIZE))
    noise += 0.4**2 * np.kron(np.eye(count), np.ones((SIZE, SIZE)))
    for size in range(SLOTS + 1):
        for qtl in combinations_with_replacement(product(range(5), sets), size):
            genetic, log_prior = 0, np.log(COUNTS[size] * (2 if len(set(qtl)) == 2 else 1))
            for locus, acting in qtl:
                own = patterns[list(acting)]
                genetic = genetic + 0.7**2 * np.kron(own.T @ own, centred[:, locus] @ centred[:, locus].T)
                log_prior += np.log(widths[locus] * sets[acting])
            roots = np.linalg.cholesky((noise + genetic)[:, seen][:, :, seen])
            white = np.linalg.solve(roots, (values.ravel()[seen] - 0.2)[:, None])
            logs = -(white**2).sum(axis=(1, 2)) / 2 - np.log(np.einsum("dii->di", roots)).sum(axis=1)
            yield qtl, log_prior + special.logsumexp(logs)
