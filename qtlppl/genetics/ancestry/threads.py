"""Run the founders' HMM for a few individuals at a time, on all cores."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.genetics.ancestry.kernel import Chains, Evidence, smooth
from qtlppl.processes import usable_cores

_AT_A_TIME = 32


class Group(NamedTuple):
    """Individuals who inherit a chromosome alike."""

    members: Integers
    chains: Chains
    evidence: Evidence
    columns: Any  # as `smooth` takes them


def smooth_groups(groups: Sequence[Group], shape: tuple[int, int, int]) -> tuple[Floats, Floats]:
    """Probabilities of that shape (individual, locus, column), and each individual's log likelihood."""
    probabilities, log_likelihoods = np.zeros(shape), np.zeros(shape[0])

    def run(group: Group, some: slice) -> None:
        members, chains, evidence, columns = group
        own = {name: getattr(chains, name)[some] for name in ("first_shares", "second_shares", "funnels")}
        calls = np.ascontiguousarray(evidence.calls[some])
        out, likelihoods = np.zeros((len(calls), *shape[1:])), np.empty(len(calls))
        smooth(chains._replace(**own), evidence._replace(calls=calls), columns, out, likelihoods)
        probabilities[members[some]], log_likelihoods[members[some]] = out, likelihoods

    with ThreadPoolExecutor(usable_cores()) as pool:
        starts = [(group, start) for group in groups for start in range(0, len(group.members), _AT_A_TIME)]
        for task in [pool.submit(run, group, slice(start, start + _AT_A_TIME)) for group, start in starts]:
            task.result()
    return probabilities, log_likelihoods
