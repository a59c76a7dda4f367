"""The hidden Markov model of true genotypes behind the marker calls of one chromosome."""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Codes, Floats
from qtlppl.genetics.designs.cross_types import Inheritance
from qtlppl.genetics.maps import recombination_fractions
from qtlppl.messages import InputError


class Chromosome(NamedTuple):
    """The markers of one chromosome, for individuals who inherit it in the same way."""

    inheritance: Inheritance
    positions: Floats  # (marker), sorted
    calls: Codes  # (marker, individual)
    map_function: str


class Smoothed(NamedTuple):
    """Given the markers, an individual's genotypes at the loci are again a Markov chain."""

    probabilities: Floats  # (locus, genotype, individual)
    transitions: Floats  # (locus - 1, genotype, next genotype, individual); empty unless asked for


def smooth(chromosome: Chromosome, loci: Floats, error_rate: float, *, transitions: bool = False) -> Smoothed:
    """Run forward-backward over the markers and the sorted `loci` together.

    A locus at the position of a marker is that marker; several are such markers in turn.
    """
    check_error_rate(error_rate)
    inheritance, markers, calls, map_function = chromosome
    points, marker_at, locus_at = merge(markers, loci)
    steps = [inheritance.transition(r) for r in recombination_fractions(markers, points, map_function)]
    emission = inheritance.emission(error_rate)
    genotypes, individuals = len(inheritance.initial), calls.shape[1]

    def evidence(point: int) -> Floats | float:
        return emission.take(calls[marker_at[point]], axis=1) if marker_at[point] >= 0 else 1.0

    probabilities = np.empty((len(loci), genotypes, individuals))
    forward = np.tile(np.array(inheritance.initial)[:, None], individuals)
    for point in range(len(points)):
        forward = (steps[point - 1].T @ forward if point else forward) * evidence(point)
        forward /= forward.sum(axis=0)
        if locus_at[point] >= 0:
            probabilities[locus_at[point]] = forward

    links = np.empty((len(loci) - 1 if transitions else 0, genotypes, genotypes, individuals))
    # backward[j, k] is the chance, from genotype j here, of the later calls and of k at the next locus.
    backward = np.ones((genotypes, 1, individuals))
    for point in reversed(range(len(points))):
        locus = locus_at[point]
        if locus >= 0:
            total = backward.sum(axis=1, keepdims=True)
            probabilities[locus] *= total[:, 0]
            if locus < len(links):
                links[locus] = backward / total
            backward = total * np.eye(genotypes)[:, :, None] if transitions else total
        if point:
            backward = backward * np.expand_dims(evidence(point), -2 if marker_at[point] >= 0 else 0)
            backward = (steps[point - 1] @ backward.reshape(genotypes, -1)).reshape(backward.shape)
            backward /= backward.sum(axis=(0, 1))
    return Smoothed(probabilities / probabilities.sum(axis=1, keepdims=True), links)


def check_error_rate(error_rate: float) -> None:
    if not 0 <= error_rate < 0.5:
        raise InputError(f"error_rate must be at least 0 and below 0.5, not {error_rate!r}.")


def merge(markers: Floats, loci: Floats) -> tuple[Floats, list[int], list[int]]:
    """All positions in order, with the marker and the locus at each (-1 for none)."""

    def keyed(positions: Floats) -> dict[tuple[float, int], int]:
        repeats = np.arange(len(positions)) - np.searchsorted(positions, positions)
        return {key: index for index, key in enumerate(zip(positions.tolist(), repeats.tolist(), strict=True))}

    marker_at, locus_at = keyed(markers), keyed(loci)
    keys = sorted(marker_at.keys() | locus_at.keys())
    positions = np.array([position for position, _ in keys])
    return positions, [marker_at.get(key, -1) for key in keys], [locus_at.get(key, -1) for key in keys]
