"""Newton's predictive recursion over a mixture of conjugate terms, and the allocation of rows to such terms."""

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.compiled.draws import locate
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel, threaded_entry
from qtlppl.compiled.vectors import add_multiple
from qtlppl.models.mixtures.components.moves.calls import Conjugate, log_evidence, log_evidence_with

MOST_TERMS = 200
# Of the weight that an observation brings. Under a vague base even a useful new term starts very light.
_NEGLIGIBLE_COPY, _NEGLIGIBLE_TERM = 1e-3, 1e-6


@kernel
def _log_predictives(
    own: Floats, terms: Floats, evidence: Floats, family: Conjugate, scratch: Floats, out: Floats
) -> None:
    for k in range(len(out)):
        out[k] = log_evidence_with(terms[k], own, scratch, family) - evidence[k]


@kernel
def _to_shares(log_densities: Floats, weights: Floats) -> float:
    """Bayes's rule, in place. Returns the log density of the mixture."""
    top, total = -np.inf, 0.0
    for value in log_densities:
        top = max(top, value)
    for k in range(len(log_densities)):
        log_densities[k] = weights[k] * np.exp(log_densities[k] - top) if log_densities[k] > top - 100 else 0.0
        total += log_densities[k]
    for k in range(len(log_densities)):
        log_densities[k] /= total
    return top + np.log(total)


@kernel
def _mean_and_variance(totals: Floats, j: int, hyper: Floats) -> tuple[float, float]:
    """Of a normal term's mean in one column, with σ² at b / a."""
    columns, n = len(totals) // 2, totals[0]
    mean, precision = totals[1 + j] / n, hyper[0] + n
    scatter = totals[1 + columns + j] - totals[1 + j] * mean + hyper[0] * n / precision * (mean - hyper[2 + j]) ** 2
    variance = (hyper[2 + columns + j] + scatter / 2) / (hyper[1] + n / 2)
    return mean - hyper[0] / precision * (mean - hyper[2 + j]), variance / precision


@kernel
def _distance(one: Floats, other: Floats, hyper: Floats, enough: float) -> float:
    """The thesis's Mahalanobis distance (7.6), or anything above `enough`."""
    total = 0.0
    for j in range(len(one) // 2):
        first, second = _mean_and_variance(one, j, hyper), _mean_and_variance(other, j, hyper)
        total += 2 * (first[0] - second[0]) ** 2 / (first[1] + second[1])
        if total > enough:
            break
    return total


@kernel
def _pool(
    into: int, totals: Floats, weight: float, terms: Floats, weights: Floats, evidence: Floats, family: Conjugate
) -> None:
    """The heavier of two terms stays, with the weight of both."""
    if weight > weights[into]:
        copy_into(terms[into], totals)
        evidence[into] = log_evidence(totals, family)
    weights[into] += weight


@kernel
def _nearest(totals: Floats, but: int, terms: Floats, cutoff: float, hyper: Floats) -> int:
    """Among the terms within the cutoff, or else 0, which is the base measure."""
    best = 0
    for k in range(1, len(terms)):
        distance = _distance(totals, terms[k], hyper, cutoff)
        if k != but and distance < cutoff:
            best, cutoff = k, distance
    return best


@kernel
def _merge_term(
    k: int, count: int, cutoff: float, terms: Floats, weights: Floats, evidence: Floats, family: Conjugate
) -> int:
    """Into its nearest, if that is near enough. Returns the new count."""
    near = _nearest(terms[k], k, terms[:count], cutoff, family.hyper)
    if near:
        _pool(near, terms[k], weights[k], terms, weights, evidence, family)
    return _remove(k, count, terms, weights, evidence) if near else count


@kernel
def _remove(k: int, count: int, terms: Floats, weights: Floats, evidence: Floats) -> int:
    copy_into(terms[k], terms[count - 1])
    weights[k], evidence[k] = weights[count - 1], evidence[count - 1]
    return count - 1


@threaded_entry
def recur(statistics: Floats, order: Integers, alpha: float, cutoff: float, family: Conjugate) -> tuple[Floats, Floats]:
    """The terms' statistics and weights after one pass. Terms that are nearer than `cutoff` merge.

    Observation i gives each term a copy that is updated by it, with the weight ω π_k p(y | k) / Σ π_j p(y | j), where
    ω = 1 / (1 + α √i). Term 0 is the base measure, which keeps the weight α / (α + i), so that it can start a term.
    """
    terms, (weights, evidence, shares) = np.zeros((MOST_TERMS, statistics.shape[1])), np.zeros((3, MOST_TERMS))
    copy, count = np.empty(statistics.shape[1]), 1
    for seen, i in enumerate(order):
        weights[0], rate = alpha / (alpha + seen), 1 / (1 + alpha * np.sqrt(seen + 1))
        _log_predictives(statistics[i], terms, evidence, family, copy, shares[:count])
        _to_shares(shares[:count], weights)
        likeliest = 0
        for k in range(count):
            weights[k] *= 1 - rate
            likeliest = k if shares[k] > shares[likeliest] else likeliest
        for k in range(count - 1, -1, -1):
            if shares[k] > (_NEGLIGIBLE_COPY if k else _NEGLIGIBLE_TERM):
                copy_into(copy, terms[k])
                add_multiple(copy, 1.0, statistics[i])
                stays = k > 0 and _distance(copy, terms[k], family.hyper, cutoff) < cutoff
                within = cutoff if count < MOST_TERMS else np.inf
                near = k if stays else _nearest(copy, 0, terms[:count], within, family.hyper)
                if not near:
                    weights[count], near, count = 0.0, count, count + 1
                _pool(near, copy, rate * shares[k], terms, weights, evidence, family)
        if likeliest:
            count = _merge_term(likeliest, count, cutoff, terms, weights, evidence, family)
        for k in range(count - 1, 0, -1):
            count = _remove(k, count, terms, weights, evidence) if weights[k] < _NEGLIGIBLE_TERM * rate else count
    before = 0
    while count != before:
        before = count
        for k in range(count - 1, 0, -1):
            count = _merge_term(k, count, cutoff, terms, weights, evidence, family)
    return terms[1:count], weights[1:count]


@threaded_entry
def allocate(
    statistics: Floats, terms: Floats, weights: Floats, uniforms: Floats, family: Conjugate
) -> tuple[Integers, float]:
    """Each row's term, and the rows' log density. With no uniforms it is the most probable term, and else a draw."""
    labels, total = np.empty(len(statistics), np.int64), 0.0
    scratch, (shares, evidence) = np.empty(statistics.shape[1]), np.empty((2, len(terms)))
    for k in range(len(terms)):
        evidence[k] = log_evidence(terms[k], family)
    for i in range(len(statistics)):
        _log_predictives(statistics[i], terms, evidence, family, scratch, shares)
        total += _to_shares(shares, weights)
        labels[i] = 0
        for k in range(1, len(terms)):
            if len(uniforms):
                shares[k] += shares[k - 1]
            elif shares[k] > shares[labels[i]]:
                labels[i] = k
        if len(uniforms):
            labels[i] = locate(shares, uniforms[i])
    return labels, total
