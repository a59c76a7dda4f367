"""The prior of one component's parameters, conjugate or not."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size

from qtlppl.arrays import Floats
from qtlppl.inference.graphs import without_shapes_of_draws
from qtlppl.inference.priors import evaluate, is_random, real_prior, some_draws
from qtlppl.inference.staged import Staged
from qtlppl.messages import InputError, listing, logger
from qtlppl.models.mixtures.components.family import Family
from qtlppl.models.mixtures.components.moves.calls import Conjugate, conjugate_code
from qtlppl.models.mixtures.components.normal import NormalInverseGamma


class _Independent:
    """A PyMC distribution for each parameter."""

    def __init__(self, parts: list[Any]) -> None:
        self.parts = [real_prior("theta", part, proper=True) for part in parts]

    def draws(self, size: int) -> Any:
        return pt.stack([change_dist_size(part, (size,)) for part in self.parts], axis=-1)

    def logp(self, theta: Any) -> Any:
        return sum(pm.logp(part, theta[..., k], warn_rvs=False) for k, part in enumerate(self.parts))


class _Joint:
    """One PyMC distribution for the whole vector."""

    def __init__(self, prior: Any) -> None:
        self.prior = prior

    def draws(self, size: int) -> Any:
        return change_dist_size(self.prior, (size,))

    def logp(self, theta: Any) -> Any:
        return pm.logp(self.prior, theta, warn_rvs=False)


def _uniform_form(prior: Any, family: Family) -> Any:
    """With `draws` and `logp`, over a last axis of parameters."""
    count = len(family.parameters)
    if isinstance(prior, NormalInverseGamma):
        if family.hyperparameters(prior) is not None:
            return prior
    elif family.observes in ("counts", "label"):
        stated = isinstance(prior, pt.TensorVariable) and prior.name is None and is_random(prior)
        if stated and prior.ndim == 1 and getattr(prior.owner.op, "ndim_supp", 0) == 1:
            draws = some_draws(prior)
            if draws is not None and draws.shape[1] == count and np.allclose(draws.sum(axis=1), 1):
                return _Joint(prior)
    elif len(parts := list(prior) if isinstance(prior, tuple | list) else [prior]) == count:
        return _Independent(parts)
    raise _refusal("does not suit this family", family)


def _refusal(problem: str, family: Family) -> InputError:
    example = {
        "binomial": "a distribution between 0 and 1, such as pm.Beta.dist(1, 1)",
        "poisson": "a distribution on positive values, such as pm.Gamma.dist(2, 0.5)",
        "normal": "qp.NormalInverseGamma(mu, lam, a, b), or a pair of distributions, for the mean and the variance",
    }.get(family.name, f"a distribution for each of {listing(family.parameters)}")
    if family.observes in ("counts", "label"):
        example = f"a distribution of shares of {listing(family.parameters)}, such as "
        example += f"pm.Dirichlet.dist([1] * {len(family.parameters)})"
    return InputError(f"The prior for 'theta' {problem}. The {family.name} family takes {example}.")


class ComponentPrior:
    """Kernels draw under a conjugate prior. If that is only a guide, they correct by the compiled ratio of the two."""

    def __init__(self, prior: Any, family: Family) -> None:
        self.family, self.form, self._excess = family, _uniform_form(prior, family), None
        hyper = family.hyperparameters(prior)
        if hyper is None:
            draws = pm.draw(self.form.draws(2000), random_seed=0, mode="FAST_COMPILE")
            with np.errstate(all="ignore"):
                if not np.isfinite(family.distribution(draws, np.ones(len(draws))).mean()).all():
                    raise _refusal("allows impossible values", family)
            guide, argument = family.guide(draws), pt.dvector()
            ratio = self.form.logp(argument[:-1]) - argument[-1] * _uniform_form(guide, family).logp(argument[:-1])
            hyper, self._excess = family.hyperparameters(guide), Staged(without_shapes_of_draws(ratio), argument)
            logger.info("The prior for 'theta' is not conjugate, and will be compiled.")
            if self._excess.stages:
                self._excess.load(evaluate(self._excess.stages))
        self.hyper: Floats = np.array(hyper, dtype=float)

    def for_kernels(self, width: int) -> Conjugate:
        return conjugate_code(self.family, self.hyper, width, 0 if self._excess is None else self._excess.address)
