"""A short fit of each kind of model, to try the summaries and the plots on."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pymc as pm

import qtlppl as qp
from qtlppl.arrays import Results
from qtlppl.messages import unknown, without_warnings


class _Recipe(NamedTuple):
    data: Callable[[], Any]
    model: Callable[[Any], pm.Model]
    draws: int
    tune: int | None = None
    chains: int = 4


def _counts() -> np.ndarray:
    return np.random.default_rng(1).poisson(np.repeat([2, 9, 2], 50))


def _groups() -> dict[str, np.ndarray]:
    rng = np.random.default_rng(1)
    narrow = {f"narrow {k}": rng.normal(0, 1, 80) for k in range(3)}
    return narrow | {f"wide {k}": rng.normal(0, 5, 80) for k in range(2)}


def _trial_model(data: Any) -> pm.Model:
    lines, plots = data
    return qp.multi_environment_qtl(lines, plots, "yield", environment_covariates="rainfall", block="replicate")


_RECIPES = {
    "cross": _Recipe(qp.example_cross, lambda cross: qp.multiple_qtl(cross, "weight", "sex"), 1000),
    "founders": _Recipe(qp.example_multiparent, lambda mice: qp.multiple_qtl(mice, "glucose", "sex"), 500),
    "sibs": _Recipe(qp.example_sibs, lambda family: qp.multiple_qtl(family, "y"), 300),
    "traits": _Recipe(
        qp.example_traits, lambda cross: qp.multi_trait_qtl(cross, ["weight", "fat", "glucose"], "sex"), 250, 100, 2
    ),
    "trial": _Recipe(qp.example_trial, _trial_model, 250, 100, 2),
    "growth": _Recipe(qp.example_growth, lambda cross: qp.functional_qtl(cross, cross.phenotypes), 500),
    "pedigree": _Recipe(qp.example_pedigree, lambda pedigree: qp.pedigree_qtl(pedigree, "y"), 150, 50, 2),
    "shrinkage": _Recipe(qp.example_cross, lambda cross: qp.marker_shrinkage(cross, "weight"), 200),
    "lines": _Recipe(
        qp.example_lines, lambda data: qp.replicated_lines(data[0], data[1], "yield", covariates="site"), 200
    ),
    "mixture": _Recipe(_counts, lambda counts: qp.mixture(counts, "poisson"), 500),
    "groups": _Recipe(_groups, lambda groups: qp.nested_dp(groups), 500),
}


@cache
def fitted_example(kind: str) -> tuple[Any, pm.Model, Results]:
    """The data, the model and its fit. They are shared, and must not be changed."""
    recipe = _RECIPES[kind]
    model = recipe.model(data := recipe.data())
    run: dict[str, Any] = {"tune": recipe.tune, "chains": recipe.chains, "cores": 1, "progressbar": False}
    with without_warnings():
        return data, model, qp.sample(model, recipe.draws, random_seed=1, **run)


def example_fit(kind: str = "cross") -> Results:
    """A fit to simulated data, to try the summaries and the plots on.

    The first call for each kind samples for some seconds. Most of these runs are too short to have converged.

    Parameters
    ----------
    kind
        Which model and data:

        - "cross": `multiple_qtl` of `weight` in `example_cross`, with `sex` as a covariate.
        - "founders" and "sibs": `multiple_qtl` in `example_multiparent` and in `example_sibs`.
        - "traits": `multi_trait_qtl` in `example_traits`.
        - "trial": `multi_environment_qtl` in `example_trial`.
        - "growth": `functional_qtl` in `example_growth`.
        - "pedigree": `pedigree_qtl` in `example_pedigree`.
        - "shrinkage": `marker_shrinkage` in `example_cross`.
        - "lines": `replicated_lines` in `example_lines`.
        - "mixture": `mixture` of 150 counts, whose rate is 2, then 9, and then 2 again.
        - "groups": `nested_dp` of three narrow samples and two wide ones.

    Returns
    -------
    InferenceData or DataTree
        As from `sample`.

    Examples
    --------
    >>> import qtlppl as qp
    >>> len(qp.loci(qp.example_fit()))
    4
    """
    if kind not in _RECIPES:
        raise unknown("example", kind, _RECIPES)
    return fitted_example(kind)[2].copy()
