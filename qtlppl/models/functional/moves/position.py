"""Move a QTL, together with its genotypes."""

import numpy as np

from qtlppl.compiled.fast_math import vector_exp
from qtlppl.compiled.jit import kernel
from qtlppl.locus.moves.genotypes import add_values, draw_genotypes
from qtlppl.locus.moves.linkage import condition
from qtlppl.locus.moves.walk import walk_loci
from qtlppl.models.functional.moves.likelihood import evaluate
from qtlppl.models.functional.moves.state import Data, State, copy_rows, shifts_by_genotype


@kernel
def walk(rng: np.random.Generator, slot: int, steps: int, state: State, data: Data) -> int:
    """As in the multiple-QTL model. `trial` has every genotype one on from the present one, and `other` two on."""
    work, own, fit = state.work, state.genotypes[slot], state.fit
    kinds, likelihood = len(work.chances), work.likelihood
    for turn in range(1, kinds):
        moved = state.trial if turn == 1 else state.other
        copy_rows(moved.theta, fit.theta)
        for p in range(len(fit.theta)):
            shifts = shifts_by_genotype(state.effects[slot], p, data.codes)
            first, second, third = shifts[turn % kinds], shifts[(1 + turn) % kinds], shifts[(2 + turn) % kinds]
            changes = first - shifts[0], second - shifts[1], third - shifts[2]
            add_values(moved.theta[p], own, changes, 1.0)
        evaluate(moved, state, data)
    same, next_on = fit.log_likelihood, state.trial.log_likelihood
    last = (state.other if kinds == 3 else state.trial).log_likelihood
    for genotype in range(kinds):
        row, before = likelihood[genotype], (genotype - 1) % kinds
        for i in range(len(own)):
            density = same[i] if own[i] == genotype else next_on[i] if own[i] == before else last[i]
            row[i] = vector_exp(density - max(same[i], next_on[i], last[i]))

    loci = state.loci[: state.used[0]]
    condition(work.chances, loci[slot], loci, state.genotypes, slot, data.chain, work.rows)
    log_locus, guide = data.priors.log_locus, state.tuned.guide
    accepted = walk_loci(rng, loci, state.genotypes, slot, steps, data.chain, log_locus, guide, data.widest, work)
    drawn = state.genotypes[len(state.genotypes) - 1]
    draw_genotypes(rng, drawn, work.chances, likelihood, work.rows[0])
    for i in range(len(own)):
        if drawn[i] != own[i]:
            moved = state.trial if drawn[i] == (own[i] + 1) % kinds else state.other
            own[i], same[i] = drawn[i], moved.log_likelihood[i]
            for p in range(len(fit.theta)):
                fit.theta[p, i], fit.score[p, i] = moved.theta[p, i], moved.score[p, i]
    return accepted
