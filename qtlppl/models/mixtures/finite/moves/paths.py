"""The states given the parameters: forward filtering, backward sampling and smoothing."""

import numpy as np

from qtlppl.arrays import Codes, Flags, Floats, Integers
from qtlppl.compiled.fast_math import vector_exp, vector_log
from qtlppl.compiled.jit import as_index, as_int, entry, kernel
from qtlppl.compiled.vectors import add_multiple, fill
from qtlppl.models.mixtures.components.moves.calls import natural_parameters
from qtlppl.models.mixtures.finite.moves.state import COUNT, INITIAL, MARKOV, WEIGHTS, Data, Mixture, State, tally


@kernel
def fill_log_densities(mixture: Mixture, k: int, state: State, data: Data) -> None:
    own, eta = data.emission[k], state.work[0]
    natural_parameters(mixture.theta[k], data.family, eta)
    fill(own, 0.0)
    for d in range(len(data.by_statistic)):
        add_multiple(own, eta[d], data.by_statistic[d])


@kernel
def scale_densities(own: Floats, largest: Floats) -> None:
    for u in range(len(own)):
        own[u] = vector_exp(min(own[u] - largest[u], 200.0))


@kernel
def fill_emission(mixture: Mixture, state: State, data: Data) -> None:
    largest = data.largest
    fill(largest, -np.inf)
    for k in range(mixture.size[COUNT]):
        fill_log_densities(mixture, k, state, data)
        own = data.emission[k]
        for u in range(len(own)):
            largest[u] = max(largest[u], own[u])
    for k in range(mixture.size[COUNT]):
        scale_densities(data.emission[k], largest)


@kernel
def forward(emission: Floats, row: Integers, first: Flags, chances: Floats, count: int, filtered: Floats) -> float:
    """Fill what is proportional to p(state | the observations so far), flat by (position, state).

    Returns the log likelihood. It rescales as often as needed, so no length underflows.
    """
    size, initial, one, two = as_index(count), as_index(len(chances) + INITIAL), as_index(1), as_index(2)
    total, mass, here = 0.0, 1.0, as_index(0)
    for t in range(len(row)):
        u, before, mass = as_index(row[t]), mass, 0.0
        # Two states at a time: it keeps the processor busy, and stops LLVM from vectorising so short a loop.
        k = as_index(0)
        while k < size:
            other, own, others = min(k + one, size - one), 0.0, 0.0
            if first[t]:
                own, others = before * chances[initial, k], before * chances[initial, other]
            else:
                for j in range(size):
                    own += filtered[here - size + j] * chances[j, k]
                    others += filtered[here - size + j] * chances[j, other]
            own, others = own * emission[k, u], others * emission[other, u]
            filtered[here + k], filtered[here + other] = own, others
            mass += own + (others if other > k else 0.0)
            k += two
        if not 1e-50 < mass < 1e50:
            for k in range(size):
                filtered[here + k] /= mass
            total, mass = total + np.log(mass), 1.0
        here += size
    return total + np.log(mass)


@kernel
def log_likelihood(mixture: Mixture, state: State, data: Data) -> float:
    """With the states summed out, on the scale of `data.emission`."""
    count, total = mixture.size[COUNT], 0.0
    if mixture.size[MARKOV]:
        return forward(data.emission, data.row, data.first, mixture.chances, count, state.filtered)
    mixed, frequency = data.mixed, data.frequency
    fill(mixed, 0.0)
    for k in range(count):
        add_multiple(mixed, mixture.chances[WEIGHTS, k], data.emission[k])
    for u in range(len(mixed)):
        total += frequency[u] * vector_log(mixed[u])
    return total


@kernel
def _pick(rng: np.random.Generator, cumulative: Floats, count: int) -> int:
    target, k = rng.random() * cumulative[count - 1], 0
    for j in range(count - 1):
        k += cumulative[j] <= target
    return k


@kernel
def backward(
    rng: np.random.Generator, filtered: Floats, first: Flags, chances: Floats, cumulative: Floats, path: Codes
) -> None:
    """Draw the path, last state first. `cumulative` is scratch, as long as the count."""
    count, after = len(cumulative), as_int(0)
    for t in range(len(path) - 1, -1, -1):
        mass = 0.0
        for k in range(as_index(count)):
            mass += filtered[as_index(t * count) + k] * (1.0 if first[t + 1] else chances[k, as_index(after)])
            cumulative[k] = mass
        after = _pick(rng, cumulative, count)
        path[t] = after


@kernel
def draw_path(rng: np.random.Generator, state: State, data: Data) -> None:
    """All states at once."""
    now = state.now
    if now.size[MARKOV]:
        fill_emission(now, state, data)
        log_likelihood(now, state, data)
        backward(rng, state.filtered, data.first, now.chances, state.work[1, : now.size[COUNT]], now.state)
        tally(now, data)
    else:
        draw_each_state(rng, state, data)


@kernel
def draw_each_state(rng: np.random.Generator, state: State, data: Data) -> None:
    """Each given its neighbours, in turn."""
    now, cumulative, emission, first, row = state.now, state.work[1], data.emission, data.first, data.row
    count, is_markov, path, chances = now.size[COUNT], now.size[MARKOV] == 1, now.state, now.chances
    fill_emission(now, state, data)
    for t in range(len(path)):
        before = chances[WEIGHTS if not is_markov else INITIAL if first[t] else path[t - 1]]
        mass, u, looks_ahead = 0.0, as_index(row[t]), is_markov and not first[t + 1]
        for k in range(as_index(count)):
            mass += before[k] * emission[k, u] * (chances[k, path[t + 1]] if looks_ahead else 1.0)
            cumulative[k] = mass
        path[t] = _pick(rng, cumulative, count)
    tally(now, data)


@entry
def smooth(emission: Floats, row: Integers, first: Flags, chances: Floats) -> tuple[Floats, Floats, Floats]:
    """By position: p(state | all other observations), p(state | all), and p(it differs from the one before | all)."""
    count, length = len(emission), len(row)
    filtered, given_others, change = np.empty(length * count), np.empty((length, count)), np.zeros(length)
    forward(emission, row, first, chances, count, filtered)
    for t in range(length):
        mass = 0.0
        for k in range(t * count, (t + 1) * count):
            mass += filtered[k]
        for k in range(t * count, (t + 1) * count):
            filtered[k] /= mass
    behind, joint = np.ones(count), np.ones(count)
    for t in range(length - 1, -1, -1):
        total, evidence, stays = 0.0, 0.0, 0.0
        for k in range(count):
            predicted = chances[INITIAL, k] if first[t] else 0.0
            for j in range(0 if first[t] else count):
                predicted += filtered[(t - 1) * count + j] * chances[j, k]
            given_others[t, k], joint[k] = predicted * behind[k], emission[k, row[t]] * behind[k]
            total, evidence = total + given_others[t, k], evidence + predicted * joint[k]
            stays += 0.0 if first[t] else filtered[(t - 1) * count + k] * chances[k, k] * joint[k]
        change[t] = 0.0 if first[t] else max(1 - stays / evidence, 0.0)
        for j in range(count):
            filtered[t * count + j] = given_others[t, j] * emission[j, row[t]] / evidence
            given_others[t, j] /= total
            behind[j] = 0.0
            for k in range(count):
                behind[j] += 1 / count if first[t] else chances[j, k] * joint[k] / evidence
    return given_others, filtered.reshape(length, count), change


@entry
def path_given(rng: np.random.Generator, emission: Floats, row: Integers, first: Flags, chances: Floats) -> Codes:
    count, path = len(emission), np.empty(len(row), np.int8)
    filtered = np.empty(len(row) * count)
    forward(emission, row, first, chances, count, filtered)
    backward(rng, filtered, first, chances, np.empty(count), path)
    return path
