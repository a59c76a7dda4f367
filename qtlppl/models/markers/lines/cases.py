"""The single observations of replicated lines, under the draws of a fit."""

import numpy as np
import xarray as xr
from scipy import sparse

from qtlppl.arrays import Floats, Integers
from qtlppl.models.markers.cases import NormalCases


def pair_codes(codes: Floats, pairs: Integers, centres: Floats) -> Floats:
    """Products of centred codes, which leave the markers' own effects their meaning."""
    first, second = (codes[end] - centres[end, None] for end in pairs.T)
    return first * second


def line_sums(values: Floats, line: Integers) -> Floats:
    """From (row, observation) to (row, line)."""
    return values @ sparse.csr_array((np.ones(len(line)), (np.arange(len(line)), line)))


class LinesCases(NormalCases):
    def moments(self, draws: xr.Dataset) -> tuple[Floats, Floats]:
        line = self.model["line_index"].get_value()
        mean = draws["line_mean"].to_numpy()[..., line] + self.covariate_part(draws)
        return mean, np.sqrt(draws["line_variance"].to_numpy())[..., line]

    def moments_given_others(self, draws: xr.Dataset) -> tuple[Floats, Floats]:
        """The line's mean is integrated out, given its markers and its other observations."""
        line, codes = self.model["line_index"].get_value(), self.model["marker_codes"].get_value(borrow=True)
        expected = draws["intercept"].to_numpy()[..., None] + draws["effect"].to_numpy() @ codes
        if "pair_effect" in draws:
            pairs = self.model["pair_markers"].get_value()
            expected += draws["pair_effect"].to_numpy() @ pair_codes(codes, pairs, codes.mean(axis=1))
        expected = expected[..., line] + self.covariate_part(draws)
        residual, variance = self.trait - expected, draws["line_variance"].to_numpy()[..., line]
        others = line_sums(residual.reshape(-1, len(line)), line)[:, line].reshape(residual.shape) - residual
        spread = 1 / (1 / draws["tau2"].to_numpy()[..., None] + (np.bincount(line)[line] - 1) / variance)
        return expected + spread * others / variance, np.sqrt(variance + spread)
