"""A fit of replicated lines, decoded from its results alone."""

from functools import cached_property

import numpy as np
from scipy import special

from qtlppl.arrays import Floats, Integers
from qtlppl.models.markers.fit import MarkerFit
from qtlppl.models.markers.lines.cases import line_sums, pair_codes
from qtlppl.models.markers.lines.subsets import SubsetPrior
from qtlppl.models.markers.lines.target import KINDS
from qtlppl.progress import with_progress


class LinesFit(MarkerFit):
    needed = ("included", "effect", "intercept", "heritability", "line_mean", "line_variance", "tau2", "n_markers")
    noise = "tau2"

    @property
    def line(self) -> Integers:
        return self.constants["line_index"].to_numpy().astype(np.int64)

    @property
    def pairs(self) -> Integers:
        has_pairs = "pair_markers" in self.constants
        return self.constants["pair_markers"].to_numpy().astype(np.int64) if has_pairs else np.empty((0, 2), np.int64)

    @property
    def kinds(self) -> dict[str, tuple[str, str]]:
        return {dim: names for dim, names in KINDS.items() if names[0] in self.draws}

    def prior(self, dim: str) -> SubsetPrior:
        return SubsetPrior(*(self.constants[f"{dim}_{part}_prior"].to_numpy() for part in ("odds", "size")))

    def genetic_values(self, codes: Floats) -> Floats:
        values = super().genetic_values(codes)
        if len(self.pairs):
            values += self.flat("pair_effect") @ pair_codes(codes, self.pairs, self.columns.codes.mean(axis=1))
        return values

    def present(self, first: int, stop: int, share: Floats) -> np.ndarray:
        return self.flat("included")[:, first:stop].sum(axis=1) > 0

    def marker_columns(self) -> dict[str, Floats]:
        return {"probability": self.activation[: len(self.markers)]}

    def averages(self) -> Floats:
        """By (sample, line): of its observations, less the covariates."""
        counts, averages = np.bincount(self.line), line_sums(self.observed.to_numpy()[None], self.line)
        if "covariate_effect" in self.draws:
            averages = averages - self.flat("covariate_effect") @ line_sums(self.covariates.to_numpy().T, self.line)
        return np.broadcast_to(averages / counts, (self.size, len(counts)))

    @cached_property
    def activation(self) -> Floats:
        """Of the markers and then the pairs: the mean over the draws of P(included | the others, the variances).

        That needs Normal priors. Under any other it is the share of the draws.
        """
        included = np.hstack([self.flat(flag) for flag, _ in self.kinds.values()]).astype(bool, copy=False)
        kind = np.repeat([0, 1], [len(self.markers), len(self.pairs)])
        normals = [
            self.constants[f"{name}_prior"].to_numpy() for name in ("intercept", *(e for _, e in self.kinds.values()))
        ]
        if not all(sd for _, sd in normals):
            return included.mean(axis=0)
        mean, sd = np.transpose(normals)[:, np.r_[kind + 1, 0]]
        codes, priors = self.columns.codes, [self.prior(dim) for dim in self.kinds]
        codes = np.vstack([codes, pair_codes(codes, self.pairs, codes.mean(axis=1)), np.ones(codes.shape[1])])
        squares, log_odds = codes**2, np.concatenate([prior.log_odds for prior in priors])
        weights = 1 / (self.flat("tau2")[:, None] + self.flat("line_variance") / np.bincount(self.line))
        averages, intercepts, total = self.averages(), self.flat("intercept"), np.zeros(len(kind))
        for s in with_progress(range(self.size), "Activation probabilities", self.size, codes.size > 1e5):
            members, means = np.flatnonzero(np.r_[included[s], True]), np.r_[mean[:-1], mean[-1] - intercepts[s]]
            odds = (
                _log_factors(codes, squares, members, weights[s], averages[s] - intercepts[s], means, sd**-2) + log_odds
            )
            for k, prior in enumerate(priors):
                own = kind == k
                others = included[s, own].sum() - included[s, own]
                odds[own] += prior.log_size[others + 1] - prior.log_size[others]
            total += special.expit(odds)
        return total / self.size


def _log_factors(
    codes: Floats, squares: Floats, members: Integers, weight: Floats, values: Floats, mean: Floats, precision: Floats
) -> Floats:
    """The log Bayes factor for each column but the intercept, given the other members."""
    products = np.vstack([codes[members] * weight, values * weight]) @ codes.T
    overlap, score = products[:-1], products[-1] + precision * mean
    root = np.linalg.inv(np.linalg.cholesky(overlap[:, members] + np.diag(precision[members])))
    rows, solved = root @ overlap, root @ score[members]
    rest, score = np.maximum(squares @ weight - (rows**2).sum(axis=0), 0) + precision, score - solved @ rows
    rest[members] = 1 / (root**2).sum(axis=0)
    score[members] = solved @ root * rest[members]
    return (np.log(precision[:-1] / rest[:-1]) + (score**2 / rest - precision * mean**2)[:-1]) / 2
