"""What the QTL, their interactions and the design add to each individual."""

from qtlppl.arrays import Floats
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple
from qtlppl.locus.moves.genotypes import add_values
from qtlppl.models.qtl.moves.state import Regression, State, columns_of


@kernel
def genotype_values(state: State, slot: int, regression: Regression) -> tuple[float, float, float]:
    """What each genotype of this QTL adds to the trait. With two genotypes, the third is not used."""
    additive = state.effects[0, slot]
    dominance = state.effects[1, slot] if len(state.effects) == 2 else 0.0
    codes = regression.codes
    return additive * codes[0, 0], additive * codes[0, 1] + dominance, additive * codes[0, 2]


@kernel
def codes_of(effect: int, regression: Regression) -> tuple[float, float, float]:
    return regression.codes[effect, 0], regression.codes[effect, 1], regression.codes[effect, 2]


@kernel
def centred_codes(effect: int, regression: Regression) -> tuple[float, float, float]:
    """As in `CrossType`."""
    first, second, third = codes_of(effect, regression)
    return first - effect / 2, second - effect / 2, third - effect / 2


@kernel
def add_product(
    target: Floats, factor: float, state: State, interaction: int, index: int, regression: Regression
) -> None:
    """Add a multiple of the column that one of an interaction's effects multiplies."""
    own, partner = state.genotypes[state.partners[interaction, 0]], state.partners[interaction, 1]
    effect, column = divmod(index, columns_of(partner, state, regression))
    first, second, third = centred_codes(effect, regression)
    if partner < 0:
        covariate = regression.interactive[regression.interactive_starts[-1 - partner] + column]
        for i in range(len(target)):
            target[i] += factor * (first if own[i] == 0 else second if own[i] == 1 else third) * covariate[i]
        return
    other, (low, middle, high) = state.genotypes[partner], centred_codes(column, regression)
    for i in range(len(target)):
        code = first if own[i] == 0 else second if own[i] == 1 else third
        target[i] += factor * code * (low if other[i] == 0 else middle if other[i] == 1 else high)


@kernel
def add_interaction(target: Floats, state: State, interaction: int, regression: Regression, sign: float) -> None:
    for index in range(len(state.effects) * columns_of(state.partners[interaction, 1], state, regression)):
        add_product(target, sign * state.interaction_effects[interaction, index], state, interaction, index, regression)


@kernel
def add_qtl(target: Floats, state: State, slot: int, regression: Regression, sign: float) -> None:
    """Add `sign` times all that depends on this QTL's genotypes."""
    add_values(target, state.genotypes[slot], genotype_values(state, slot, regression), sign)
    for interaction in range(state.used[1]):
        if state.partners[interaction, 0] == slot or state.partners[interaction, 1] == slot:
            add_interaction(target, state, interaction, regression, sign)


@kernel
def compute_residual(state: State, regression: Regression) -> None:
    copy_into(state.residual, regression.trait)
    for column in range(len(state.coefficients)):
        add_multiple(state.residual, -state.coefficients[column], regression.design[column])
    for slot in range(state.used[0]):
        add_values(state.residual, state.genotypes[slot], genotype_values(state, slot, regression), -1.0)
    for interaction in range(state.used[1]):
        add_interaction(state.residual, state, interaction, regression, -1.0)
