"""Sum out or draw all of an individual's QTL genotypes at once, after sampling.

In map order the genotypes are a Markov chain, so the characteristic function of the genetic value is a
product of one small matrix for each QTL. Inverting it by the trapezoid rule gives the density of the
trait to about seven digits, at a cost of at most the number of QTL squared. For an individual far out in a tail,
the chain is first tilted exponentially so that the trait is central. Only a trait more than seven
standard deviations from every possible genetic value, and between two of them, is out of reach.
"""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Codes, Floats
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import entry, kernel
from qtlppl.compiled.vectors import fill

_TAIL = 7.5  # a Normal density is negligible beyond this many standard deviations
_CENTRAL = 4.8  # and within this many, far above the error of the inversion


class Spectrum(NamedTuple):
    spacing: float  # between the frequencies
    damping: Floats  # (frequency): the trapezoid's weight times the residual's characteristic function
    phases: Floats  # (QTL, genotype, 2, frequency): cosine and sine of frequency × value
    messages: Floats  # likewise: the characteristic function of this and all later QTL, given its genotype
    carried: Floats  # (2, frequency): scratch


@entry
def given_trait(
    rng: np.random.Generator, values: Floats, table: Floats, adjusted: Floats, variance: float, genotypes: Codes
) -> Floats:
    """Each individual's log density of the trait, `adjusted` for the intercept and the covariates.

    Unless `genotypes` (QTL, individual) is empty, it is filled with a draw given the trait.
    """
    count, kinds = values.shape
    sd, lowest, highest = np.sqrt(variance), 0.0, 0.0
    for k in range(count):
        lowest, highest = lowest + values[k].min(), highest + values[k].max()
    spacing = 2 * np.pi / (highest - lowest + (_TAIL + _CENTRAL) * sd)
    size = 4 * int(_TAIL / sd / spacing / 4 + 1)
    shape = (count, kinds, 2, size)
    spectrum = Spectrum(spacing, np.empty(size), np.empty(shape), np.empty(shape), np.empty((2, size)))
    _fill_spectrum(spectrum, values, variance)
    densities, tilted, weights = np.empty(len(table)), np.empty((count, kinds, kinds)), np.empty((4, kinds))
    for i in range(len(table)):
        if count == 0:
            densities[i] = -0.5 * (adjusted[i] ** 2 / variance + np.log(2 * np.pi * variance))
            continue
        chain, target, log_factor, density = table[i], adjusted[i], 0.0, 0.0
        if lowest - _CENTRAL * sd < target < highest + _CENTRAL * sd:
            density = _density(spectrum, chain, target, weights[0])
        if density * sd < np.exp(-0.5 * _CENTRAL**2):
            theta = _saddle_point(chain, values, target, variance, lowest, highest, tilted, weights)
            log_factor = _tilt(chain, values, theta, tilted, weights)[0] - theta * target + theta**2 * variance / 2
            chain, target = tilted, target - theta * variance
            density = _density(spectrum, chain, target, weights[0])
        densities[i] = np.log(max(density, 1e-13 / sd)) + log_factor
        genotype = 0
        for k in range(len(genotypes)):
            _weigh(spectrum, k, chain[k, genotype], target, weights[0])
            genotypes[k, i] = genotype = _pick(rng, weights[0])
            target -= values[k, genotype]
    return densities


@kernel
def _fill_spectrum(spectrum: Spectrum, values: Floats, variance: float) -> None:
    for m in range(len(spectrum.damping)):
        frequency = m * spectrum.spacing
        spectrum.damping[m] = (1.0 if m else 0.5) * spectrum.spacing / np.pi * np.exp(-0.5 * variance * frequency**2)
        for k in range(values.shape[0]):
            for g in range(values.shape[1]):
                spectrum.phases[k, g, 0, m] = np.cos(frequency * values[k, g])
                spectrum.phases[k, g, 1, m] = np.sin(frequency * values[k, g])


@kernel
def _density(spectrum: Spectrum, chain: Floats, target: float, weights: Floats) -> float:
    """Pass the messages back along the chain, and invert."""
    messages, phases, real, imaginary = (spectrum.messages, spectrum.phases, spectrum.carried[0], spectrum.carried[1])
    fill(real, 1.0)
    fill(imaginary, 0.0)
    for k in range(len(chain) - 1, -1, -1):
        for g in range(len(weights)):
            if k + 1 < len(chain):
                last = len(weights) - 1
                a, b, c = chain[k + 1, g, 0], chain[k + 1, g, 1], chain[k + 1, g, 2] if last == 2 else 0.0
                later = messages[k + 1]
                for m in range(len(real)):
                    real[m] = a * later[0, 0, m] + b * later[1, 0, m] + c * later[last, 0, m]
                    imaginary[m] = a * later[0, 1, m] + b * later[1, 1, m] + c * later[last, 1, m]
            for m in range(len(real)):
                cosine, sine = phases[k, g, 0, m], phases[k, g, 1, m]
                messages[k, g, 0, m] = cosine * real[m] - sine * imaginary[m]
                messages[k, g, 1, m] = cosine * imaginary[m] + sine * real[m]
    return _weigh(spectrum, 0, chain[0, 0], target, weights)


@kernel
def _weigh(spectrum: Spectrum, k: int, chances: Floats, target: float, weights: Floats) -> float:
    """For each genotype of QTL k: its chance, times the density with which it and the later QTL give the target."""
    turn, messages, total = np.exp(-1j * spectrum.spacing * target), spectrum.messages[k], 0.0
    real, imaginary, phase = spectrum.carried[0], spectrum.carried[1], 1.0 + 0j
    for m in range(len(real)):
        real[m], imaginary[m] = spectrum.damping[m] * phase.real, spectrum.damping[m] * phase.imag
        phase *= turn
    for g in range(len(weights)):
        density = 0.0
        for m in range(len(real)):
            density += real[m] * messages[g, 0, m] - imaginary[m] * messages[g, 1, m]
        weights[g] = chances[g] * max(density, 1e-100 * spectrum.spacing)
        total += weights[g]
    return total


@kernel
def _tilt(chain: Floats, values: Floats, theta: float, tilted: Floats, scratch: Floats) -> tuple[float, float]:
    """Fill in the chain weighted by exp(θ × genetic value). Returns the log of its old total, and its mean."""
    logs, means, new_logs, new_means = scratch[0], scratch[1], scratch[2], scratch[3]
    fill(logs, 0.0)
    fill(means, 0.0)
    for k in range(len(chain) - 1, -1, -1):
        for g in range(len(logs)):
            top, total, mean = -np.inf, 0.0, 0.0
            for h in range(len(logs)):
                tilted[k, g, h] = np.log(chain[k, g, h]) + theta * values[k, h] + logs[h]
                top = max(top, tilted[k, g, h])
            for h in range(len(logs)):
                tilted[k, g, h] = np.exp(tilted[k, g, h] - top)
                total += tilted[k, g, h]
            for h in range(len(logs)):
                tilted[k, g, h] /= total
                mean += tilted[k, g, h] * (values[k, h] + means[h])
            new_logs[g], new_means[g] = top + np.log(total), mean
        copy_into(logs, new_logs)
        copy_into(means, new_means)
    return logs[0], means[0]


@kernel
def _saddle_point(
    chain: Floats,
    values: Floats,
    target: float,
    variance: float,
    lowest: float,
    highest: float,
    tilted: Floats,
    scratch: Floats,
) -> float:
    """The tilt under which the trait's mean is the target, by bisection."""
    low, high = (target - highest) / variance, (target - lowest) / variance
    while (high - low) * (highest - lowest + np.sqrt(variance)) > 0.5:
        theta = (low + high) / 2
        if not low < theta < high:
            break
        if _tilt(chain, values, theta, tilted, scratch)[1] + theta * variance < target:
            low = theta
        else:
            high = theta
    return (low + high) / 2


@kernel
def _pick(rng: np.random.Generator, weights: Floats) -> int:
    total = 0.0
    for weight in weights:
        total += weight
    target, chosen = rng.random() * total, 0
    while chosen < len(weights) - 1 and target >= weights[chosen]:
        target, chosen = target - weights[chosen], chosen + 1
    return chosen
