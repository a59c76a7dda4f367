"""The posterior of a tiny pedigree, by summing over inheritance vectors. It shares no code with the sampler.

A and B have the offspring C and D, whose own offspring E closes a loop. B is untyped.
"""

import itertools
from functools import reduce

import numpy as np
from scipy import special

IDS, PARENTS = list("ABCDE"), [None, None, (0, 1), (0, 1), (2, 3)]
MARKERS, CELLS = (0.0, 36.0), (6.0, 18.0, 30.0)
ADDITIVE = np.array([[2, 0, 1, 1, 1], [0, 2, 1, 1, 1], [1, 1, 2, 1, 1.5], [1, 1, 1, 2, 1.5], [1, 1, 1.5, 1.5, 2.5]]) / 2
DOMINANCE = np.eye(5)
DOMINANCE[2, 3] = DOMINANCE[3, 2] = 0.25
DOMINANCE[2:4, 4] = DOMINANCE[4, 2:4] = 0.125
DOMINANCE[4, 4] = 0.75 + 1.25 / 4


def descend(founders, meioses):
    alleles = [tuple(founders[:2]), tuple(founders[2:])]
    for k, (sire, dam) in enumerate(PARENTS[2:]):
        alleles.append((alleles[sire][meioses[2 * k]], alleles[dam][meioses[2 * k + 1]]))
    return alleles


class Enumeration:
    """A vector holds the six meioses and, in a line cross, the lines of the founders' four gametes."""

    def __init__(self, calls, error, frequencies=None, log_founders=None):
        """`frequencies` by marker, and `log_founders` by number of B alleles, are for outbred founders."""
        self.bits = 10 if frequencies is None else 6
        self.vectors, self.emission = list(itertools.product((0, 1), repeat=self.bits)), []
        for marker, own in enumerate(calls):
            count = 2 if frequencies is None else len(frequencies[marker])
            wrong, chances = error / (count * (count + 1) / 2 - 1), np.zeros(len(self.vectors))
            for v, vector in enumerate(self.vectors):
                for founders in [vector[6:]] if frequencies is None else itertools.product(range(count), repeat=4):
                    pairs = zip(descend(founders, vector), own, strict=True)
                    chance = np.prod(
                        [
                            1 if call is None else 1 - error if sorted(true) == sorted(call) else wrong
                            for true, call in pairs
                        ]
                    )
                    chances[v] += chance * (1 if frequencies is None else np.prod(frequencies[marker][list(founders)]))
            self.emission.append(chances)
        found = {}
        for v, vector in enumerate(self.vectors):
            for founders in [vector[6:]] if frequencies is None else itertools.product((0, 1), repeat=4):
                copies = tuple(map(sum, descend(founders, vector)))
                found.setdefault(copies, np.zeros(len(self.vectors)))[v] += (
                    1 if frequencies is None else np.exp(log_founders[sum(founders)])
                )
        self.genotypes, self.given_vector = np.array(list(found)), np.array(list(found.values()))

    def step(self, distance):
        r = (1 - np.exp(-distance / 50)) / 2
        return reduce(np.kron, [np.array([[1 - r, r], [r, 1 - r]])] * self.bits)

    def joint(self, places):
        """Of the calls and the genotypes at up to two places, in order, between the markers."""
        ahead = self.emission[0] @ self.step((places or MARKERS[1:])[0] - MARKERS[0])
        behind = self.step(MARKERS[1] - (places or MARKERS[1:])[-1]) @ self.emission[1]
        if len(places) < 2:
            return self.given_vector @ (ahead * behind) if places else ahead @ behind
        return (self.given_vector * ahead) @ self.step(places[1] - places[0]) @ (self.given_vector * behind).T

    def posterior(self, y, nodes, count_prior, cell_prior):
        """`nodes` are equally likely values of the continuous parameters. The intercept is standard Normal."""
        covariance = 1 + nodes["sigma2"][:, None, None] * np.eye(5)
        covariance += (
            nodes["polygenic_sd"][:, None, None] ** 2 * ADDITIVE + nodes["dominance_sd"][:, None, None] ** 2 * DOMINANCE
        )
        root = np.linalg.inv(np.linalg.cholesky(covariance))
        white, scale = root @ y, np.linalg.det(root)
        one, other = (
            (
                nodes["additive"][k, :, None, None] * (self.genotypes - 1)
                + nodes["dominance"][k, :, None, None] * (self.genotypes == 1)
            )
            @ root.swapaxes(1, 2)
            for k in (0, 1)
        )
        left = white[:, None] - one
        asked = np.array([np.ones(len(scale)), nodes["sigma2"], nodes["polygenic_sd"], nodes["dominance_sd"]]) * scale
        pairs = 0
        for part in np.array_split(np.arange(len(scale)), 32):
            squares = (
                (left[part] ** 2).sum(axis=2)[:, :, None]
                + (other[part] ** 2).sum(axis=2)[:, None]
                - 2 * left[part] @ other[part].swapaxes(1, 2)
            )
            pairs = pairs + np.tensordot(asked[:, part], np.exp(-squares / 2), 1)
        likelihood = [asked @ np.exp(-(white**2).sum(axis=1) / 2), asked @ np.exp(-(left**2).sum(axis=2) / 2), pairs]
        totals = dict.fromkeys(
            [
                "all",
                "sigma2",
                "polygenic_sd",
                "dominance_sd",
                *(f"{k} QTL" for k in range(3)),
                *CELLS,
                "E is BB",
                "A is AB",
            ],
            0.0,
        )
        for count in range(3):
            for cells in itertools.product(range(3), repeat=count):
                weighted = (
                    count_prior[count]
                    * np.prod(cell_prior[list(cells)])
                    * likelihood[count]
                    * self.joint(sorted(CELLS[c] for c in cells))
                )
                sums = weighted.reshape(4, -1).sum(axis=1)
                for name, value in [
                    *zip(totals, sums, strict=False),
                    (f"{count} QTL", sums[0]),
                    *((CELLS[c], sums[0]) for c in cells),
                ]:
                    totals[name] += value
                if count == 1:
                    totals["E is BB"] += weighted[0] @ (self.genotypes[:, 4] == 2)
                    totals["A is AB"] += weighted[0] @ (self.genotypes[:, 0] == 1)
        return {name: value / totals["all"] for name, value in totals.items() if name != "all"}

    def sharing(self):
        """With no QTL: the chance that C and D have the same gamete of B at each marker."""
        joint, same = (
            self.emission[0][:, None] * self.step(MARKERS[1]) * self.emission[1],
            [v[1] == v[3] for v in self.vectors],
        )
        return {marker: joint.sum(axis=1 - marker) @ same / joint.sum() for marker in (0, 1)}


def log_beta_founders(a, b):
    return special.betaln(a + np.arange(5), b + 4 - np.arange(5)) - special.betaln(a, b)
