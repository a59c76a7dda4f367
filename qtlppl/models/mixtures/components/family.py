"""What a family of components must say about itself."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.messages import InputError, unknown

FAMILIES: dict[str, type["Family"]] = {}


class Family(ABC):
    """An exponential family with a conjugate prior: log f(y | θ) = natural(θ) · statistics(y), plus a term in y alone.

    Defining a subclass makes its `name` known to `mixture`. The three static methods are compiled by Numba.
    `theta` always has a last axis for the parameters.

    Examples
    --------
    >>> import qtlppl as qp
    >>> sorted(family.name for family in qp.Family.__subclasses__())[:2]
    ['binomial', 'multinomial']
    """

    name: ClassVar[str]
    parameters: Sequence[str] = ("theta",)
    observes: ClassVar[str] = "number"  # or "count", "counts" (a row of them) or "label"
    has_trials: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            FAMILIES[cls.name] = cls

    def __init__(self, values: Floats, categories: Sequence[str] = ()) -> None:  # noqa: B027
        """Here a family may take its scale from the observations."""

    @abstractmethod
    def statistics(self, values: Floats, trials: Floats) -> Floats:
        """By (observation, statistic)."""

    @abstractmethod
    def default_prior(self) -> Any: ...

    @abstractmethod
    def hyperparameters(self, prior: Any) -> Floats | None:
        """Of a conjugate prior, as the kernels below read them; None for any other."""

    def guide(self, draws: Floats) -> Any:
        """A conjugate prior that covers these draws from another. Proposals come from it."""
        return self.default_prior()

    @abstractmethod
    def likelihood(self, theta: Any, trials: Any) -> Any:
        """A PyMC distribution, from `.dist()`."""

    @abstractmethod
    def distribution(self, theta: Floats, trials: Floats) -> Any:
        """The same as a frozen SciPy distribution, for the checks and the plots."""

    @staticmethod
    @abstractmethod
    def log_normaliser(totals: Floats, hyper: Floats) -> float:
        """log ∫ exp(natural(θ) · totals) prior(θ) dθ, up to a constant."""

    @staticmethod
    @abstractmethod
    def draw(rng: np.random.Generator, totals: Floats, hyper: Floats, theta: Floats) -> None:
        """Fill `theta` from its posterior."""

    @staticmethod
    @abstractmethod
    def natural(theta: Floats, hyper: Floats, eta: Floats) -> None:
        """Fill `eta` with the natural parameters."""

    def log_density(self, values: Floats, theta: Floats, trials: Floats) -> Floats:
        frozen = self.distribution(theta, trials)
        return frozen.logpdf(values) if self.observes == "number" else frozen.logpmf(values)

    def tail(self, values: Floats, theta: Floats, trials: Floats) -> Floats:
        """The probability of a smaller value, ties counting half."""
        frozen = self.distribution(theta, trials)
        return frozen.cdf(values) - (0 if self.observes == "number" else frozen.pmf(values) / 2)


def family_named(family: Any) -> type[Family]:
    if isinstance(family, type) and issubclass(family, Family):
        return family
    if not isinstance(family, str):
        raise InputError(f"family is a name, one of {', '.join(FAMILIES)}, or a subclass of qp.Family.")
    if family.lower() not in FAMILIES:
        raise unknown("family", family, FAMILIES)
    return FAMILIES[family.lower()]
