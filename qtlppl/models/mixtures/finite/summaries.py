"""The count, the dependence and the components of a mixture."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Results
from qtlppl.inference.intervals import shortest_interval
from qtlppl.inference.mixing import monte_carlo_error
from qtlppl.messages import InputError, listing
from qtlppl.models.mixtures.density import grid_over, with_band
from qtlppl.models.mixtures.finite.fit import DEPENDENCE, MixtureFit
from qtlppl.models.mixtures.finite.relabel import relabelled

_DENSITY_DRAWS = 1000


def count_and_dependence(idata: Results) -> pd.DataFrame:
    """The joint posterior of the number of components and the dependence. `bayes_factors` weighs each on its own.

    Parameters
    ----------
    idata
        A fit of `mixture`.

    Returns
    -------
    DataFrame
        By `n_components` and `dependence`: the `prior`, the `posterior` with its `mcse`, and the `bayes_factor` against
        the row that the data favour most. That is NaN for a row that was never visited.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("mixture")
    >>> qp.count_and_dependence(idata)["posterior"].idxmax()
    (np.int64(2), 'markov')
    """
    fit, rows = MixtureFit(idata), {}
    for count in np.flatnonzero(fit.count_prior):
        for markov, chance in enumerate([1 - fit.markov_prior, fit.markov_prior]):
            if chance:
                visits = (fit.count == count) & (fit.markov == markov)
                prior = fit.count_prior[count] * chance
                rows[count, DEPENDENCE[markov]] = prior, visits.mean(), monte_carlo_error(visits)
    index = pd.MultiIndex.from_tuples(rows, names=["n_components", "dependence"])
    table = pd.DataFrame(list(rows.values()), index, ["prior", "posterior", "mcse"])
    support = (table["posterior"] / table["prior"]).where(table["posterior"] > 0)
    return table.assign(bayes_factor=support / support.max())


def component_draws(idata: Results, n_components: int | None = None, *, dependence: str | None = None) -> xr.Dataset:
    """The draws that have a given number of components, with the components in a consistent order.

    Parameters
    ----------
    idata
        A fit of `mixture`.
    n_components
        Use the draws with this many components. By default, the most probable number.
    dependence
        Use only the "independent" draws, or only the "markov" ones.

    Returns
    -------
    Dataset
        `theta`, `weight`, `initial`, `transition` and `markov`, along `sample`. Components count from 0, in order of
        their first parameter. A Markov chain's `weight` is its long-run share, and an independent draw has its weights
        in every row of `transition`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("mixture")
    >>> qp.component_draws(idata)["transition"].dims
    ('sample', 'component', 'next_component')
    """
    fit = MixtureFit(idata)
    chosen = fit.given(n_components, dependence)
    draws, (chain, draw) = relabelled(fit.draws.take(chosen)), np.divmod(chosen, fit.count.shape[1])
    labels, dims = np.arange(draws.size[0]), ("sample", "component")
    variables = {
        "theta": ((*dims, "parameter"), draws.theta),
        "weight": (dims, draws.shares()),
        "initial": (dims, draws.initial),
        "transition": ((*dims, "next_component"), draws.transition),
        "markov": ("sample", fit.markov.ravel()[chosen]),
    }
    coords: dict[str, Any] = {"component": labels, "next_component": labels, "parameter": fit.posterior["parameter"]}
    coords |= {name: ("sample", fit.posterior[name].to_numpy()[at]) for name, at in (("chain", chain), ("draw", draw))}
    return xr.Dataset(variables, coords)


def components(idata: Results, n_components: int | None = None, *, dependence: str | None = None) -> pd.DataFrame:
    """Each component's weight and parameters.

    Parameters
    ----------
    idata
        A fit of `mixture`.
    n_components
        Use the draws with this many components. By default, the most probable number.
    dependence
        Use only the "independent" draws, or only the "markov" ones.

    Returns
    -------
    DataFrame
        By `component` and `parameter`: the posterior `mean` and `sd`, and the 95% HPD interval from `lower` to `upper`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("mixture")
    >>> qp.components(idata)["mean"].unstack().round().to_numpy()[:, 0]
    array([2., 9.])
    """
    draws = component_draws(idata, n_components, dependence=dependence)
    names, values = ["weight", *draws["parameter"].to_numpy()], np.dstack([draws["weight"], draws["theta"]])
    rows = [(x.mean(), x.std(), *shortest_interval(x)) for x in values.reshape(len(values), -1).T]
    index = pd.MultiIndex.from_product([draws["component"].to_numpy(), names], names=["component", "parameter"])
    return pd.DataFrame(rows, index, ["mean", "sd", "lower", "upper"])


def transition_matrix(idata: Results, n_components: int | None = None) -> pd.DataFrame:
    """The chance to go from each component to each, in the draws with Markov dependence.

    Parameters
    ----------
    idata
        A fit of `mixture`.
    n_components
        Use the draws with this many components. By default, the most probable number.

    Returns
    -------
    DataFrame
        Posterior means, with a row for the component that is left and a column for the one that is entered.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit("mixture")
    >>> qp.transition_matrix(idata).shape
    (2, 2)
    """
    fit = MixtureFit(idata)
    usual = fit.count.ravel()[fit.given(n_components, None)[0]]
    fit.given(usual, "markov")
    draws = component_draws(idata, usual)  # labelled with all the draws, so that the labels are those of `components`
    return draws["transition"][draws["markov"] == 1].mean("sample").to_pandas()


def density(idata: Results, at: Any) -> pd.DataFrame:
    fit = MixtureFit(idata)
    draws, data, family = fit.draws.take(slice(None, None, -(-fit.count.size // _DENSITY_DRAWS))), fit.data, fit.family
    if family.observes in ("counts", "label"):
        if at is not None:
            raise InputError(f"This density is by category ({listing(family.parameters)}), so leave at= out.")
        return with_band(
            np.einsum("dk,dkc->dc", draws.shares(), draws.theta), pd.Index(family.parameters, name="category")
        )
    grid = grid_over(data.values, at)
    if family.observes == "count" and at is None:
        top = data.trials.max(initial=1) if family.has_trials else grid[-1] + 2
        grid = np.unique(np.linspace(0 if family.has_trials else max(grid[0], 0), top, 300).round())
    # With trials that vary, a new observation has those of a random old one.
    trials = (
        np.quantile(data.trials, np.arange(0.5, 50) / 50, method="inverted_cdf") if len(data.trials) else np.ones(1)
    )
    sizes, shares = np.unique(
        data.trials if len(np.unique(data.trials)) in range(1, 50) else trials, return_counts=True
    )
    by_component = sum(
        share * np.exp(family.log_density(grid, draws.theta[:, :, None], np.full(len(grid), size)))
        for size, share in zip(sizes, shares / shares.sum(), strict=True)
    )
    return with_band(np.einsum("dk,dkv->dv", draws.shares(), by_component), pd.Index(grid, name=data.name))
