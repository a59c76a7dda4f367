"""What a cross holds. The X chromosome's rules and the checks of markers read this, and `Cross` builds on them."""

from dataclasses import dataclass

import pandas as pd

from qtlppl.arrays import Codes, Flags
from qtlppl.genetics.designs.cross_types import DEFAULT_ALLELES, CrossType, find_cross_type
from qtlppl.genetics.maps import USUAL_ERROR_RATE, check_map_function, is_named_x
from qtlppl.messages import InputError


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

    def __post_init__(self) -> None:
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
        return find_cross_type(self.cross_type)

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
    own = data.error_rate if isinstance(data, CrossData) and given is None else given
    return USUAL_ERROR_RATE if own is None else own
