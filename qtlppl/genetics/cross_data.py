"""What a cross holds. The X chromosome's rules and the checks of markers read this, and `Cross` builds on them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from qtlppl.arrays import Codes, Flags, Floats
from qtlppl.genetics.designs.cross_types import CALL_NAMES, DEFAULT_ALLELES, CrossType, find_cross_type
from qtlppl.genetics.maps import USUAL_ERROR_RATE, check_map_function, is_named_x
from qtlppl.messages import InputError, listing

FAMILY = "family"


@dataclass(frozen=True, eq=False)
class Ancestry(ABC):
    """What a population with many founders has, beyond a cross of two parents. The kinds are in `ancestry`."""

    data: xr.Dataset  # along `founder`, and perhaps `individual` and `marker`, which have no labels

    usual_error_rate: ClassVar[float] = USUAL_ERROR_RATE
    usual_step: ClassVar[float] = 0.5  # cM. Most such populations have several times the crossovers of an F2.
    has_calls: ClassVar[bool] = True
    call_names: ClassVar[tuple[str, ...]] = tuple(CALL_NAMES)
    genotypes: ClassVar[tuple[str, ...]] = ()  # if there are few enough to list
    relatedness_varies: ClassVar[bool] = True  # beyond what the classes and chance explain

    @property
    def founders(self) -> tuple[str, ...]:
        return tuple(map(str, self.data["founder"].to_numpy()))

    def take(self, **chosen: Any) -> Self:
        """Some of `individual` or `marker`."""
        return type(self)(self.data.isel(chosen, missing_dims="ignore"))

    @abstractmethod
    def description(self, cross: "CrossData") -> str: ...

    @abstractmethod
    def probabilities(self, cross: "CrossData", chromosome: str, positions: Floats, error_rate: float) -> Floats:
        """By (individual, locus, founder), for loci at the sorted positions."""

    def genotype_probabilities(
        self, cross: "CrossData", chromosome: str, positions: Floats, error_rate: float
    ) -> Floats:
        """By (individual, locus, genotype), if it has `genotypes`."""
        raise NotImplementedError

    @property
    def regressor_names(self) -> tuple[str, ...]:
        """What a QTL has an effect for."""
        return self.founders

    def regressors(self, cross: "CrossData", chromosome: str, positions: Floats, error_rate: float) -> Floats:
        """What those effects multiply, by (individual, locus, regressor)."""
        return self.probabilities(cross, chromosome, positions, error_rate)

    def facts(self, cross: "CrossData") -> dict[str, str]:
        """For `inspect`."""
        return {"Founders": listing(self.founders, 30)}

    def classes(self, cross: "CrossData") -> pd.Series | None:
        """Those that inherit differently, and so need a mean each."""
        return None

    def untyped(self, cross: "CrossData") -> Flags:
        return np.count_nonzero(cross.calls, axis=1) == 0

    def marker_kinds(self, cross: "CrossData", chromosome: str, error_rate: float) -> tuple[Floats, Any, Any] | None:
        """Chances (individual, marker, kind) of what lies behind each call.

        Then the function for their emission, and one that turns it into that of a marker with switched alleles.
        """
        return None


@dataclass(frozen=True, eq=False, repr=False)
class CrossData:
    cross_type: str
    calls: Codes
    markers: pd.DataFrame
    phenotypes: pd.DataFrame
    map_function: str = "haldane"
    codes: str = ""
    alleles: tuple[str, str] = DEFAULT_ALLELES
    x_chromosomes: tuple[str, ...] | None = None
    error_rate: float | None = None
    ancestry: Ancestry | None = None

    def __post_init__(self) -> None:
        if self.ancestry is None:
            object.__setattr__(self, "cross_type", find_cross_type(self.cross_type).name)
        object.__setattr__(self, "map_function", check_map_function(self.map_function))
        if self.calls.shape != (len(self.phenotypes), len(self.markers)):
            raise InputError(
                f"There are {len(self.phenotypes)} individuals and {len(self.markers)} markers, "
                f"but the calls have shape {self.calls.shape}."
            )
        if not self.calls.size:
            raise InputError("A cross needs at least one individual and one marker.")

    @property
    def design(self) -> CrossType:
        """Whatever needs two parents asks for this, and so refuses any other population."""
        if self.ancestry is not None:
            raise InputError(
                f"This needs a cross of two inbred parents, and not {self.description}. For those, see "
                "qp.multiple_qtl and cross.founder_probabilities()."
            )
        return find_cross_type(self.cross_type)

    @property
    def description(self) -> str:
        """The kind of population, in words."""
        return self.design.description if self.ancestry is None else self.ancestry.description(self)

    @property
    def founders(self) -> tuple[str, ...]:
        """Their names. In a cross of two parents they are `alleles`."""
        return self.alleles if self.ancestry is None else self.ancestry.founders

    @property
    def chromosomes(self) -> list[str]:
        return list(self.markers["chromosome"].unique())

    @property
    def x_names(self) -> list[str]:
        """The chromosomes that are X."""
        if self.x_chromosomes is None:
            return [name for name in self.chromosomes if is_named_x(name)]
        return [name for name in self.chromosomes if name in self.x_chromosomes]

    @property
    def on_x(self) -> Flags:
        """For each marker."""
        return self.markers["chromosome"].isin(self.x_names).to_numpy()


def assumed_error_rate(data: object, given: float | None) -> float:
    """The one that the user gave, or else that of a map which was estimated, or else the usual one."""
    if given is not None or not isinstance(data, CrossData):
        return USUAL_ERROR_RATE if given is None else given
    return (data.ancestry or Ancestry).usual_error_rate if data.error_rate is None else data.error_rate
