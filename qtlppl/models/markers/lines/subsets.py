"""Which markers are in the model, as a PyMC distribution."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor.random.basic import BernoulliRV
from pytensor.tensor.random.op import RandomVariable
from scipy import special, stats

from qtlppl.arrays import Floats
from qtlppl.inference.priors import Distribution, count_probabilities, evaluate, is_random
from qtlppl.messages import InputError

_MOST_SPARE_AT_START = 10  # members beyond the fewest that the prior allows


class SubsetPrior(NamedTuple):
    """A subset's log probability is the sum of its members' `log_odds`, plus `log_size` at its size."""

    log_odds: Floats
    log_size: Floats

    @classmethod
    def of(cls, key: str, prior: Distribution, count: int) -> "SubsetPrior":
        """From Bernoulli distributions, or from that of the size, under which subsets of one size are alike."""
        if isinstance(getattr(getattr(prior, "owner", None), "op", None), BernoulliRV):
            (chance,) = prior.owner.op.dist_params(prior.owner)
            chance = np.nan if is_random(chance, anywhere=True) else evaluate(chance).astype(float)
            if np.size(chance) not in (1, count) or not np.all((chance > 0) & (chance < 1)):
                raise InputError(
                    f"The prior for {key!r} needs one probability, or {count:,} of them, each a number above 0 and "
                    "below 1."
                )
            chance = np.broadcast_to(np.ravel(chance), count)
            return cls(special.logit(chance), np.full(count + 1, np.log1p(-chance).sum()))
        sizes = count_probabilities(key, prior, count)
        if not sizes.any() or np.diff(np.flatnonzero(sizes)).max(initial=1) > 1:
            raise InputError(f"The prior for {key!r} must allow some sizes from 0 to {count}, with no gap among them.")
        k = np.arange(count + 1)
        with np.errstate(divide="ignore"):
            log_sizes = np.log(sizes / sizes.sum())
        return cls(np.zeros(count), log_sizes + special.betaln(k + 1, count - k + 1) + np.log(count + 1))

    @property
    def is_independent(self) -> bool:
        return bool((self.log_size == self.log_size[0]).all())

    def sizes(self, among: Any = slice(None)) -> Floats:
        """The probability that 0, 1, 2, ... of some markers are in the model."""
        count, odds = len(self.log_odds), self.log_odds[among]
        if self.is_independent and np.ptp(odds) == 0:
            return stats.binom.pmf(np.arange(len(odds) + 1), len(odds), special.expit(odds[0]))
        if self.is_independent:
            chances = np.ones(1)
            for chance in special.expit(odds):
                chances = np.convolve(chances, [1 - chance, chance])
            return chances
        k = np.arange(count + 1)
        whole = np.exp(self.log_size - special.betaln(k + 1, count - k + 1) - np.log(count + 1))
        if len(odds) == count:
            return whole
        likely = np.flatnonzero(whole > 1e-15)
        return stats.hypergeom.pmf(np.arange(len(odds) + 1)[:, None], count, likely, len(odds)) @ whole[likely]


class SubsetRV(RandomVariable):
    name = "subset"
    signature = "(m),(k)->(m)"
    dtype = "int8"
    _print_name = ("Subset", "\\operatorname{Subset}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, log_odds: Any, log_size: Any, size: Any) -> Any:
        prior, shape = SubsetPrior(np.ravel(log_odds), np.ravel(log_size)), (*(size or ()), np.size(log_odds))
        if prior.is_independent:
            return (rng.random(shape) < special.expit(prior.log_odds)).astype(np.int8)
        sizes = rng.choice(shape[-1] + 1, (*shape[:-1], 1), p=prior.sizes() / prior.sizes().sum())
        return (rng.random(shape).argsort(axis=-1) < sizes).astype(np.int8)


class Subset(pm.Discrete):
    rv_op = SubsetRV()

    @classmethod
    def dist(cls, log_odds: Any, log_size: Any, **arguments: Any) -> Any:
        return super().dist([log_odds, log_size], **arguments)

    def support_point(rv: Any, size: Any, log_odds: Any, log_size: Any) -> Any:
        """Random members, and a random number of them, so that chains start apart."""
        allowed = pt.gt(log_size, -np.inf)
        count = pt.argmax(allowed) + pm.DiscreteUniform.dist(0, pt.minimum(allowed.sum() - 1, _MOST_SPARE_AT_START))
        return pt.lt(pt.argsort(pm.Uniform.dist(shape=(log_odds.shape[-1],))), count).astype("int8")

    def logp(value: Any, log_odds: Any, log_size: Any) -> Any:
        included = pt.neq(value, 0)
        total = pt.sum(included * log_odds, axis=-1) + log_size[included.sum(axis=-1)]
        return pt.where(pt.eq(value, included).all(axis=-1), total, -np.inf)
