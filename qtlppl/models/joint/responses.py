"""The measurements, by response and individual, and the Normal values behind them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from qtlppl.arrays import Floats, Integers
from qtlppl.models.traits.residuals.warp import Warp

_EXACT = 1e-3  # the SD of a measurement's error, as a share of its response's. With none, it would have no density.


class Plots(NamedTuple):
    """By response: the sum of squares of replicated plots around their lines' means, and its degrees of freedom."""

    squares: Floats
    freedom: Floats


class Responses(NamedTuple):
    labels: list[str]
    values: Floats  # (response, individual), NaN where missing
    lacking: Floats  # likewise: the variance that a mean of few plots has beyond the usual, as a multiple of sigma2
    warps: list[Warp | None]
    scales: Floats  # (response): the SD of the Normal values, covariates aside
    plots: Plots

    @property
    def cells(self) -> tuple[Integers, ...]:
        """The response and the individual of each measurement."""
        return np.nonzero(~np.isnan(self.values))

    @property
    def measurements(self) -> Floats:
        return self.values[self.cells]

    @property
    def replicated(self) -> Integers:
        return np.flatnonzero(self.plots.freedom)

    def with_measurements(self, measurements: Floats) -> "Responses":
        values = self.values.copy()
        values[self.cells] = measurements
        return self._replace(values=values)

    def of_individuals(self, rows: Any) -> "Responses":
        return self._replace(values=self.values[:, rows], lacking=self.lacking[:, rows])

    def limits(self) -> Floats:
        """By (2, response, individual), between which each is measured. They differ for a tie, or if it is missing."""
        limits = np.array([self.values, self.values])
        for response, warp in enumerate(self.warps):
            if warp is not None:
                limits[:, response] = warp.limits(self.values[response])
        return np.where(np.isnan(self.values), np.array([-np.inf, np.inf])[:, None, None], limits)

    def errors(self, sigma2: Any = 0.0) -> Floats:
        """The variance of each measurement around its Normal value. `sigma2` is of the replicated responses."""
        between_plots = np.zeros(len(self.labels))
        between_plots[self.replicated] = sigma2
        return np.where(self.lacking > 0, between_plots[:, None] * self.lacking, (_EXACT * self.scales[:, None]) ** 2)

    def log_slopes(self) -> Floats:
        """Of each measurement against its Normal value; 0 if it is tied or missing."""
        slopes, (lower, upper) = np.zeros(self.values.shape), self.limits()
        for response, warp in enumerate(self.warps):
            if warp is not None:
                exact = lower[response] == upper[response]
                slopes[response, exact] = warp.log_slopes(self.values[response, exact])
        return slopes

    def forward(self, normal: Floats) -> Floats:
        """From Normal values (response, individual) to the scale of the measurements."""
        return np.array(
            [own if warp is None else warp.forward(own) for own, warp in zip(normal, self.warps, strict=True)]
        )

    def record(self) -> None:
        """As data of the current model, beside the scales."""
        columns = {"response": self.cells[0], "individual": self.cells[1], "lacking": self.lacking[self.cells]}
        knots = [(k, *knot) for k, warp in enumerate(self.warps) if warp for knot in zip(*warp[:2], strict=True)]
        tables = {
            "measurement": pd.DataFrame(columns),
            "knot": pd.DataFrame(knots, columns=["response", "latent", "value"]),
        }
        for name, table in tables.items():
            if len(table):
                pm.modelcontext(None).add_coords({name: range(len(table)), f"{name}_field": list(table)})
                pm.Data(f"{name}_table", table.to_numpy(dtype=float), dims=(name, f"{name}_field"))

    @classmethod
    def saved(cls, constants: xr.Dataset, observed: xr.Dataset, dim: str) -> "Responses":
        labels, scales = [str(name) for name in constants[dim].to_numpy()], constants["trait_scale"].to_numpy().ravel()
        response, individual, lacking = constants["measurement_table"].to_numpy().T
        cells = response.astype(int), individual.astype(int)
        values, lacks = np.full((2, len(labels), cells[1].max() + 1), np.array([np.nan, 0.0])[:, None, None])
        values[cells], lacks[cells] = observed["y"], lacking
        knots = constants["knot_table"].to_numpy() if "knot_table" in constants else np.empty((0, 3))
        own = [knots[knots[:, 0] == k] for k in range(len(labels))]
        warps = [
            Warp(some[:, 1], some[:, 2], scale) if len(some) else None for some, scale in zip(own, scales, strict=True)
        ]
        plots = Plots(*np.zeros((2, len(labels))))
        if "plot_freedom" in constants:
            rows = pd.Index(labels).get_indexer(constants["replicated"].to_numpy())
            plots.squares[rows], plots.freedom[rows] = observed["plot_squares"], constants["plot_freedom"]
        return cls(labels, values, lacks, warps, scales, plots)
