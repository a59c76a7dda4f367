"""A term as the kernels hold it: its variables, and how much of a QTL the design can stand in for."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qtlppl.arrays import Floats, Integers
from qtlppl.genetics.genome import Genome
from qtlppl.inference.step import Point
from qtlppl.locus.effects import EFFECTS
from qtlppl.models.qtl.interactions import slot_pairs
from qtlppl.models.qtl.moves.state import State
from qtlppl.models.qtl.term import Term


class Layout:
    """The point has an entry for every possible interaction, and the state a list of those that are present."""

    def __init__(self, term: Term, slots: int) -> None:
        self.names = {role: term.prefix + role for role in term.roles}
        self.effects = [self.names[role] for role in EFFECTS if role in self.names]
        self.pairs, self.slots = np.transpose(slot_pairs(max(slots, 2))), slots
        covariate = np.tile(term.interactive.covariate, len(self.effects))
        self.kinds: list[Integers] = [np.flatnonzero(covariate == k) for k in range(len(term.interactive.names))]

    def read(self, point: Mapping[str, Any], state: State) -> None:
        names, count, rows = self.names, int(point[self.names["n_qtl"]]), 0
        state.loci[:], state.genotypes[:] = point[names["locus_index"]], point[names["qtl_genotype"]]
        for row, name in enumerate(self.effects):
            state.effects[row] = point[name]
        if "epistasis" in names:
            (present,) = point[names["epistasis"]][: count * (count - 1) // 2].nonzero()
            rows, effects = len(present), point[names["epistatic_effect"]][present]
            state.partners[:rows], state.interaction_effects[:rows, : effects.shape[1]] = self.pairs[present], effects
        if "by_covariate" in names:
            for slot, covariate in zip(*point[names["by_covariate"]][:count].nonzero(), strict=True):
                effects = point[names["by_covariate_effect"]][slot, self.kinds[covariate]]
                state.partners[rows], state.interaction_effects[rows, : len(effects)] = (slot, -1 - covariate), effects
                rows += 1
        state.used[:] = count, rows

    def write(self, state: State) -> Point:
        names, codes = self.names, len(self.effects)
        point = {
            names["n_qtl"]: np.array(state.used[0]),
            names["locus_index"]: state.loci.copy(),
            names["qtl_genotype"]: state.genotypes.copy(),
        } | dict(zip(self.effects, state.effects.copy(), strict=True))
        if "epistasis" in names:
            point |= self._absent("epistasis", "epistatic_effect", (len(self.pairs),), codes**2)
        if "by_covariate" in names:
            point |= self._absent(
                "by_covariate", "by_covariate_effect", (self.slots, len(self.kinds)), sum(map(len, self.kinds))
            )
        for (slot, partner), effects in zip(
            state.partners[: state.used[1]].tolist(), state.interaction_effects, strict=False
        ):
            if partner < 0:
                kinds = self.kinds[-1 - partner]
                point[names["by_covariate"]][slot, -1 - partner] = 1
                point[names["by_covariate_effect"]][slot, kinds] = effects[: len(kinds)]
            else:
                (earlier, later), table = sorted((slot, partner)), effects[: codes**2].reshape(codes, codes)
                pair = later * (later - 1) // 2 + earlier
                point[names["epistasis"]][pair] = 1
                point[names["epistatic_effect"]][pair] = (table if slot == earlier else table.T).ravel()
        return point

    def _absent(self, present: str, effect: str, shape: tuple[int, ...], width: int) -> dict[str, Floats | Integers]:
        return {self.names[present]: np.zeros(shape, dtype=np.int64), self.names[effect]: np.zeros((shape[0], width))}


def on_design(genome: Genome, effects: int, design: Floats, stiffness: Floats) -> Floats:
    """By (locus, effect, column), what a birth takes from each coefficient: ridge regression of the expected codes.

    A coefficient with a tight prior is so spared the shifts that would get every birth refused.
    """
    centres, scales = np.r_[0, design[1:].mean(axis=1)], np.r_[1, design[1:].std(axis=1)]
    to_own_units = np.diag(1 / scales)
    to_own_units[0] -= centres / scales
    rows = np.vstack([(design.T - centres) / scales, np.sqrt(stiffness)[:, None] * to_own_units])
    return _projected(genome, effects, (to_own_units @ np.linalg.pinv(rows)[:, : design.shape[1]]).T)


def on_background(genome: Genome, effects: int, basis: Floats) -> Floats:
    """Likewise by least squares, for an orthogonal basis."""
    return _projected(genome, effects, basis.T / (basis**2).sum(axis=1))


def _projected(genome: Genome, effects: int, projection: Floats) -> Floats:
    return np.ascontiguousarray(genome.cross_type.codes[:effects] @ (genome.chain.probabilities @ projection))


def with_zero_sum(free: Floats) -> Floats:
    """The values that sum to 0, from the one fewer that PyMC's point holds for them: its `ZeroSumTransform`."""
    root = np.sqrt(len(free) + 1)
    shift = free.sum() / (root + root**2)
    return np.append(free - shift, -free.sum() / root)


def without_zero_sum(values: Floats) -> Floats:
    return values[:-1] - values[-1] / (np.sqrt(len(values)) + 1)
