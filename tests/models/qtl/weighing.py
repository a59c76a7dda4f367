"""The exact posterior of a tiny cross under any likelihood, with interactions. It shares no code with the package.

Everything but the genotypes is drawn from the prior and weighed by the likelihood. The genotypes are listed.
"""

from collections import Counter
from itertools import combinations

import numpy as np

from tests.models.qtl.enumeration import joint_genotypes


def weigh_prior(cross, grid, error, count_prior, locus_prior, priors, density, interactive=None, size=1_500_000):
    """Posterior means of `statistics`, and their standard errors.

    `priors` are frozen SciPy distributions, or functions of what has been drawn so far. `density(i, predictor, drawn)`
    is the likelihood of individual i. `interactive` (column, individual) code one covariate.
    """
    joint, rng, rows, weights = joint_genotypes(cross, grid, error), np.random.default_rng(0), [], []
    additive = np.array([-1, 0, 1] if cross.cross_type == "f2" else [-0.5, 0.5])
    for count, total in enumerate(rng.multinomial(size, count_prior)):
        places = np.sort(rng.choice(len(grid), (total, count), p=locus_prior), axis=1)
        for loci, repeats in Counter(map(tuple, places.tolist())).items():
            genotypes, chances = joint(loci)
            codes = np.array([additive[genotypes], (genotypes == 1) - 0.5][: 1 + ("dominance" in priors)])
            drawn = _draw(priors, repeats, count, len(codes), 0 if interactive is None else len(interactive), rng)
            genetic = drawn["intercept"][:, None] + drawn["additive"] @ codes[0].T
            if "dominance" in drawn:
                genetic += drawn["dominance"] @ (genotypes == 1).T
            for pair, (k, m) in enumerate(combinations(range(count), 2) if "epistasis" in drawn else ()):
                genetic += np.einsum("sef,eg,fg->sg", drawn["epistatic_effect"][:, pair], codes[..., k], codes[..., m])
            slopes = 0 if interactive is None else np.einsum("skec,egk->sgc", drawn["by_covariate_effect"], codes)
            weight = np.ones(repeats)
            for i, x in enumerate(cross.phenotypes["x"]):
                predictor = genetic + x * drawn["covariate_effect"][:, None]
                predictor += 0 if interactive is None else slopes @ interactive[:, i]
                weight *= density(i, predictor, {key: values[:, None] for key, values in drawn.items()}) @ chances[i]
            weights.append(weight)
            rows.append(statistics(np.tile(loci, (repeats, 1)), drawn, len(count_prior), len(grid)))
    weight = np.concatenate(weights) / sum(map(np.sum, weights))
    values = {key: np.concatenate([row[key] for row in rows]) for key in rows[0]}
    means = {key: weight @ column for key, column in values.items()}
    return means, {key: np.sqrt(weight**2 @ (column - means[key]) ** 2) for key, column in values.items()}


def _draw(priors, size, count, codes, columns, rng):
    pairs, drawn = count * (count - 1) // 2, {}
    shapes = {"additive": (count,), "dominance": (count,), "epistasis": (pairs,), "by_covariate": (count,)}
    shapes |= {"epistatic_effect": (pairs, codes, codes), "by_covariate_effect": (count, codes, columns)}
    for key, prior in priors.items():
        frozen = prior if hasattr(prior, "rvs") else prior(drawn)
        drawn[key] = frozen.rvs((size, *shapes.get(key, ())), random_state=rng)
    for present, effect in (("epistasis", "epistatic_effect"), ("by_covariate", "by_covariate_effect")):
        if present in drawn:
            drawn[effect] *= drawn[present][..., None, None]
    return drawn


def statistics(loci, drawn, counts, cells):
    """By draw, for draws with one number of QTL, in map order."""
    found = {f"count {k}": np.full(len(loci), float(k == loci.shape[1])) for k in range(counts)}
    found |= {f"locus {cell}": (loci == cell).sum(axis=1) for cell in range(cells)}
    for key, values in drawn.items():
        found[key] = values.reshape(len(loci), -1).sum(axis=1)
        if values.ndim > 1 and values.dtype.kind == "f":
            found[f"{key} squared"] = (values**2).reshape(len(loci), -1).sum(axis=1)
    if "epistasis" in drawn:
        apart = (
            np.array([loci[:, k] < loci[:, m] for k, m in combinations(range(loci.shape[1]), 2)])
            .reshape(-1, len(loci))
            .T
        )
        for kind in np.ndindex(drawn["epistatic_effect"].shape[2:]):
            found[f"epistatic_effect {kind}"] = (drawn["epistatic_effect"][(..., *kind)] * apart).sum(axis=1)
    if "by_covariate" in drawn:
        for kind in np.ndindex(drawn["by_covariate_effect"].shape[2:]):
            found[f"by_covariate_effect {kind}"] = drawn["by_covariate_effect"][(..., *kind)].sum(axis=1)
    return found


def statistics_of_chain(chain, keys, counts, cells):
    """The same, from a chain's variables by name, each (draw, ...)."""
    found, codes = {}, 1 + ("dominance" in chain)
    for count in np.unique(chain["n_qtl"]):
        (rows,) = np.nonzero(chain["n_qtl"] == count)
        order, each = np.argsort(chain["locus_index"][rows, :count], axis=1), rows[:, None]
        drawn = {key: chain[key][rows] for key in keys if chain[key].ndim == 1}
        drawn |= {key: chain[key][each, order] for key in ("additive", "dominance") if key in keys}
        drawn["covariate_effect"] = chain["covariate_effect"][rows].reshape(len(rows), -1)[:, 0]
        if "epistasis" in keys:
            k, m = (order[:, side] for side in np.triu_indices(count, 1))
            pair = np.maximum(k, m) * (np.maximum(k, m) - 1) // 2 + np.minimum(k, m)
            effects = chain["epistatic_effect"][each, pair].reshape(*pair.shape, codes, codes)
            drawn["epistasis"] = chain["epistasis"][each, pair]
            drawn["epistatic_effect"] = np.where((k > m)[..., None, None], effects.swapaxes(2, 3), effects)
        if "by_covariate" in keys:
            effects = chain["by_covariate_effect"]
            drawn["by_covariate"] = chain["by_covariate"][each, order, 0]
            drawn["by_covariate_effect"] = effects.reshape(*effects.shape[:2], codes, -1)[each, order]
        for key, values in statistics(chain["locus_index"][each, order], drawn, counts, cells).items():
            found.setdefault(key, np.empty(len(chain["n_qtl"])))[rows] = values
    return found
