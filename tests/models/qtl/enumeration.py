"""The exact posterior of a tiny cross, by brute force. It shares no code with the package.

It lists every set of up to three loci and every genotype of every individual there, finds their
probability by listing whole chromosomes, and integrates the effects by importance sampling.
"""

import itertools
from functools import partial

import numpy as np
from scipy import stats
from scipy.special import logsumexp


def step_matrix(cross_type, distance):
    r = (1 - np.exp(-distance / 50)) / 2
    r = {"riself": 2 * r / (1 + 2 * r), "risib": 4 * r / (1 + 6 * r)}.get(cross_type, r)
    one = np.array([[1 - r, r], [r, 1 - r]])
    if cross_type != "f2":
        return one
    both = np.kron(one, one)  # the two gametes: 00, 01, 10, 11
    return np.c_[both[:, 0], both[:, 1] + both[:, 2], both[:, 3]][[0, 1, 3]]


def call_likelihood(cross_type, call, error):
    if call == 0:
        return np.ones(3 if cross_type == "f2" else 2)
    if cross_type != "f2":
        return np.array([1 - error, error] if call == 1 else [error, 1 - error])
    if call == 4:
        return np.array([1 - error / 2, 1 - error / 2, error])
    if call == 5:
        return np.array([error, 1 - error / 2, 1 - error / 2])
    return np.where(np.arange(3) == call - 1, 1 - error, error / 2)


def chromosome_paths(cross_type, markers, calls, loci, error):
    """Every path of genotypes: its genotypes at the loci, and its probability for each individual."""
    points = np.r_[markers, loci]
    order = np.argsort(points, kind="stable")
    start = np.array([0.25, 0.5, 0.25] if cross_type == "f2" else [0.5, 0.5])
    paths = np.array(list(itertools.product(range(len(start)), repeat=len(points))))
    prior = start[paths[:, order[0]]]
    for a, b in itertools.pairwise(order):
        prior = prior * step_matrix(cross_type, points[b] - points[a])[paths[:, a], paths[:, b]]
    weights = np.tile(prior, (len(calls), 1))
    for individual, marker in np.ndindex(calls.shape):
        weights[individual] *= call_likelihood(cross_type, calls[individual, marker], error)[paths[:, marker]]
    return paths[:, len(markers) :], weights / weights.sum(axis=1, keepdims=True)


def joint_genotypes(cross, grid, error):
    """A function from loci (rows of `grid`) to all their joint genotypes and each one's probability."""
    kinds = 3 if cross.cross_type == "f2" else 2
    by_chromosome = {}
    for name, part in grid.groupby("chromosome"):
        on_it = (cross.markers["chromosome"] == name).to_numpy()
        markers = cross.markers["position"].to_numpy()[on_it]
        paths = chromosome_paths(cross.cross_type, markers, cross.calls[:, on_it], part["position"].to_numpy(), error)
        by_chromosome[name] = (list(part.index), *paths)

    def joint(loci):
        combinations = list(itertools.product(range(kinds), repeat=len(loci)))
        probabilities = np.ones((len(cross.calls), len(combinations)))
        for column, genotypes in enumerate(combinations):
            for rows, paths, weights in by_chromosome.values():
                fits = np.ones(len(paths), dtype=bool)
                for locus, genotype in zip(loci, genotypes, strict=True):
                    if locus in rows:
                        fits &= paths[:, rows.index(locus)] == genotype
                probabilities[:, column] *= weights[:, fits].sum(axis=1)
        return np.array(combinations, dtype=int).reshape(len(combinations), len(loci)), probabilities

    return joint


def integrate(log_likelihood, priors, count, rng):
    """Draws of the continuous parameters, with log weights that average to the evidence.

    The proposal is a Normal in the priors' probit space, fitted in a first pass, on a Sobol sequence.
    """
    keys = [key for key in priors for _ in range(count if key in ("additive", "dominance") else 1)]
    mean, covariance = np.zeros(len(keys)), np.eye(len(keys))
    for size in (2**12, 2**14):
        z = stats.qmc.MultivariateNormalQMC(mean, covariance, seed=rng).random(size)
        uniforms = stats.norm.cdf(z).clip(1e-12, 1 - 1e-12)
        drawn = {key: prior.ppf(uniforms[:, np.array(keys) == key]) for key, prior in priors.items()}
        log_weight = log_likelihood(drawn) + stats.norm.logpdf(z).sum(axis=1)
        log_weight -= stats.multivariate_normal(mean, covariance).logpdf(z)
        weight = np.exp(log_weight - logsumexp(log_weight))
        mean, covariance = weight @ z, np.cov(z.T, aweights=weight) + 0.15 * np.eye(len(keys))
    return drawn, log_weight - np.log(size)


def posterior_means(cross, grid, error, count_prior, locus_prior, priors, seed=0):
    """Posterior means of `running.summaries`, for the trait y with the covariate x and frozen SciPy priors."""
    codes = np.array({"f2": [-1, 0, 1], "bc": [-0.5, 0.5]}.get(cross.cross_type, [-1, 1]))
    joint, rng, rows = joint_genotypes(cross, grid, error), np.random.default_rng(seed), []

    def log_likelihood(genotypes, probabilities, drawn):
        values = drawn["intercept"] + drawn["additive"] @ codes[genotypes].T
        if "dominance" in drawn:
            values = values + drawn["dominance"] @ (genotypes == 1).T
        total = -len(probabilities) / 2 * np.log(drawn["sigma2"][:, 0])
        for y, x, chances in zip(cross.phenotypes["y"], cross.phenotypes["x"], probabilities, strict=True):
            residuals = y - drawn["covariate_effect"] * x - values
            total += np.log(np.exp(residuals**2 / (-2 * drawn["sigma2"])) @ chances + 1e-300)
        return total

    for count in np.flatnonzero(count_prior):
        for loci in itertools.combinations_with_replacement(range(len(grid)), count):
            drawn, log_weight = integrate(partial(log_likelihood, *joint(loci)), priors, count, rng)
            prior = count_prior[count] * len(set(itertools.permutations(loci))) * locus_prior[list(loci)].prod()
            weight = np.exp(log_weight - logsumexp(log_weight))
            means = {key: weight @ value.sum(axis=1) for key, value in drawn.items()}
            means["additive squared"] = weight @ (drawn["additive"] ** 2).sum(axis=1)
            means |= {f"count {k}": float(k == count) for k in range(len(count_prior))}
            means |= {f"locus {locus}": loci.count(locus) for locus in range(len(grid))}
            rows.append((logsumexp(log_weight) + np.log(prior), means))
    log_masses = np.array([mass for mass, _ in rows])
    masses = np.exp(log_masses - logsumexp(log_masses))
    return {key: float(masses @ [means[key] for _, means in rows]) for key in rows[0][1]}
