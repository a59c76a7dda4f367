"""The posterior of a tiny mixture, by summing over every path. It shares no code with the sampler."""

import itertools

import numpy as np
from scipy import special


def log_urn(counts, concentration):
    """Of one sequence of labels with these counts, along the last axis."""
    return (
        (special.gammaln(concentration + counts) - special.gammaln(concentration)).sum(axis=-1)
        + special.gammaln(concentration.sum(axis=-1))
        - special.gammaln((concentration + counts).sum(axis=-1))
    )


def posterior(
    log_densities, lengths, most, *, markov=0.5, count_prior=None, weights=1, initial=1, transition=1, sticky=0
):
    """`log_densities` is (position, node), at nodes of equal prior mass; a missing position has zeros."""
    length, starts = len(log_densities), np.cumsum([0, *lengths[:-1]])
    subsets = np.array(list(itertools.product([0, 1], repeat=length)))[:, ::-1]
    evidence = np.array([special.logsumexp(subset @ log_densities) for subset in subsets])
    evidence -= evidence[0]
    rows = []
    for count in range(1, most + 1):
        paths = np.array(list(itertools.product(range(count), repeat=length)))
        hot, ones = np.eye(count)[paths], np.ones(count)
        shared = evidence[(2 ** np.arange(length) @ hot).astype(int)].sum(axis=1)
        shared += 0 if count_prior is None else np.log(count_prior[count - 1])
        later = np.setdiff1d(np.arange(length), starts)
        steps = np.einsum("ptj,ptk->pjk", hot[:, later - 1], hot[:, later])
        chain = log_urn(hot[:, starts].sum(axis=1), initial * ones)
        chain += log_urn(steps, transition + sticky * np.eye(count)).sum(axis=1)
        for is_markov, chance, prior in ((0, 1 - markov, log_urn(hot.sum(axis=1), weights * ones)), (1, markov, chain)):
            rows.append(
                (chance * np.exp(shared + prior), np.full(len(paths), count), np.full(len(paths), is_markov), paths)
            )
    mass, counts, chains, paths = (np.concatenate(column) for column in zip(*rows, strict=True))
    found = questions({"n_components": counts, "markov": chains, "state": paths}, most)
    return {name: mass @ holds / mass.sum() for name, holds in found.items()}


def questions(drawn, most):
    count, markov, state = drawn["n_components"], drawn["markov"], drawn["state"]
    found = {f"{k}, {m}": (count == k) & (markov == m) for k in range(1, most + 1) for m in (0, 1)}
    found |= {f"{t} with the next": state[:, t] == state[:, t + 1] for t in range(state.shape[1] - 1)}
    return found | {"ends together": state[:, 0] == state[:, -1], "first is 0": state[:, 0] == 0}
