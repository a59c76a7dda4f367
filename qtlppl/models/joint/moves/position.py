"""Move a QTL of a cross of two parents along its chromosome, with its effects held and its genotypes summed out."""

import numpy as np

from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import as_bool, as_int, kernel
from qtlppl.locus.moves.genotypes import draw_genotypes
from qtlppl.locus.moves.linkage import condition
from qtlppl.locus.moves.walk import walk_loci
from qtlppl.models.joint.moves.exchange import put_in, take_out
from qtlppl.models.joint.moves.genotypes import set_gains
from qtlppl.models.joint.moves.scatter import set_proposed
from qtlppl.models.joint.moves.state import Data, State
from qtlppl.models.joint.moves.terms import set_columns


@kernel
def walk(rng: np.random.Generator, slot: int, steps: int, state: State, data: Data) -> int:
    """It is given Σ, and ends with new genotypes. Returns how many steps were accepted."""
    work, loci, genotypes, chain = state.work, state.locus[: state.n_qtl[0]], state.genotype, data.chain
    linkage, log_locus, guide = work.linkage, data.priors.log_locus, state.tuned.guide
    work.slots[0], work.old.size[0], work.new.size[0] = slot, 1, 1
    take_out(state, data)
    copy_into(state.scatter.metric, state.frame.precision)
    set_gains(work.old, state, data)
    condition(linkage.chances, loci[slot], loci, genotypes, slot, chain, linkage.columns)
    accepted = walk_loci(rng, loci, genotypes, slot, steps, chain, log_locus, guide, data.widest, linkage)
    draw_genotypes(rng, linkage.genotypes[0], linkage.chances, linkage.likelihood, linkage.columns[0])
    work.new.loci[0] = loci[slot]
    set_columns(as_int(0), loci[slot], linkage.genotypes[0], state, data)
    set_proposed(as_bool(True), state, data)
    put_in(state, data)
    return accepted
