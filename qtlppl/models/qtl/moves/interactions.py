"""Add or drop one interaction: of a QTL with another, or with a covariate.

Attaching draws the interaction's effects b from q, a Normal fitted to each, mixed with a wide one. The
residual variance gives up what they explain, with Jacobian 1. The genotypes of one of its QTL, the *owner*, are
summed out, and then redrawn. Its weight is

    W = L(with, owner summed out) / (L(without, owner summed out) q(b))

Adding and dropping are each tried with probability ½. A drop picks one of the D ways to choose an interaction and
its owner: two for a pair of QTL, one for a covariate. With K QTL and C covariates, an addition brings along:

    no QTL    the owner is one of the K, and the partner one of the K - 1 + C      s = 1 / (K (K - 1 + C))
    one       the partner is one of the K + C, and a new owner is inserted         s = g(locus | partner) / (K + C)
    two       a new partner is inserted, and then a new owner                      s = g(both loci)

Without epistasis, only covariates count as partners. An addition is accepted with ratio

    W × the W of each insertion × prior ratio / (D s)

where D is that of the larger state. A drop has the inverse, and is refused if a QTL that would go has another
interaction.
"""

from typing import NamedTuple

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.draws import accept, below, choose
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import dot, fill
from qtlppl.locus.moves.genotypes import add_values
from qtlppl.locus.moves.walk import log_chance
from qtlppl.models.qtl.moves.insertion import WIDE_SHARE, finish, insert, lift, remove
from qtlppl.models.qtl.moves.likelihood import linearise, log_summed
from qtlppl.models.qtl.moves.state import Data, State, Work, columns_of, copy_interaction, copy_state, degree, log_prior
from qtlppl.models.qtl.moves.values import add_qtl, centred_codes


class Guide(NamedTuple):
    """Running sums of the chances g. A locus is drawn evenly from a block of `span` neighbours."""

    span: int
    given_partner: Floats  # (the partner's block, or from the end its covariate, block)
    pairs: Floats  # (the partner's block × the owner's)


@kernel
def add_one(rng: np.random.Generator, state: State, new: int, data: Data, guide: Guide, work: Work) -> bool:
    """With `new` new QTL."""
    count, trial, blocks = state.used[0], work.trial, guide.given_partner.shape[1]
    others, covariates = _partners(count, new, data)
    if count + new > len(state.loci) or (new == 0 and count == 0) or (new < 2 and others + covariates == 0):
        return False
    copy_state(trial, state)
    partner = below(rng, others + covariates)
    partner = partner if partner < others else others - 1 - partner
    if new == 0:
        owner, log_ratio = below(rng, count), 0.0
        partner += int(partner >= owner)
        if _find(state, owner, partner) >= 0:
            return False
        lift(trial, owner, data, work)
    else:
        log_ratio, first = 0.0, 0
        if new == 1:
            block = choose(rng, guide.given_partner[_row(state, partner, guide)])
        else:
            first, block = divmod(choose(rng, guide.pairs), blocks)
        first, locus = first * guide.span + below(rng, guide.span), block * guide.span + below(rng, guide.span)
        if max(first, locus) >= len(data.priors.log_locus):
            return False
        if new == 2:
            partner = below(rng, count + 1)
            log_ratio = insert(rng, trial, partner, first, data, work)
            finish(rng, trial, partner, data, work)
        owner = below(rng, count + new)
        log_ratio += insert(rng, trial, owner, locus, data, work)
        partner = count + new - 1 if partner == owner else partner
    log_ratio += _attach(rng, trial, owner, partner, data, work) + log_prior(trial, data) - log_prior(state, data)
    if not accept(rng, log_ratio - _log_choices(trial, owner, partner, new, data, guide)):
        return False
    finish(rng, trial, owner, data, work)
    copy_state(state, trial)
    return True


@kernel
def drop_one(rng: np.random.Generator, state: State, new: int, data: Data, guide: Guide, work: Work) -> bool:
    if state.used[1] == 0:
        return False
    interaction, side, trial = 0, below(rng, _ways(state)), work.trial
    while side > int(state.partners[interaction, 1] >= 0):
        interaction, side = interaction + 1, side - 1 - int(state.partners[interaction, 1] >= 0)
    owner, partner = state.partners[interaction, side], state.partners[interaction, 1 - side]
    if (new > 0 and degree(state, owner) > 1) or (new == 2 and (partner < 0 or degree(state, partner) > 1)):
        return False
    copy_state(trial, state)
    lift(trial, owner, data, work)
    log_ratio = _log_choices(state, owner, partner, new, data, guide) - _detach(trial, interaction, owner, data, work)
    if new > 0:
        # `remove` lifts the owner itself, and its weight does not depend on the genotypes that it finds.
        add_qtl(trial.residual, trial, owner, data.regression, -1.0)
        log_ratio -= remove(trial, owner, data, work)
    if new == 2:
        log_ratio -= remove(trial, owner if partner == trial.used[0] else partner, data, work)
    if not accept(rng, log_ratio + log_prior(trial, data) - log_prior(state, data)):
        return False
    if new == 0:
        finish(rng, trial, owner, data, work)
    copy_state(state, trial)
    return True


@kernel
def _partners(count: int, new: int, data: Data) -> tuple[int, int]:
    """How many QTL and covariates an addition to a state with `count` QTL chooses its partner from."""
    others = max(count - int(new == 0), 0) if data.regression.epistasis else 0
    return others, len(data.regression.interactive_starts) - 1


@kernel
def _ways(state: State) -> int:
    ways = 0
    for interaction in range(state.used[1]):
        ways += 1 + int(state.partners[interaction, 1] >= 0)
    return ways


@kernel
def _row(state: State, partner: int, guide: Guide) -> int:
    return state.loci[partner] // guide.span if partner >= 0 else len(guide.given_partner) + partner


@kernel
def _log_choices(larger: State, owner: int, partner: int, new: int, data: Data, guide: Guide) -> float:
    """log(D s)."""
    count, block, row = larger.used[0] - new, larger.loci[owner] // guide.span, _row(larger, partner, guide)
    others, covariates = _partners(count, new, data)
    if new == 0:
        return np.log(_ways(larger) / (count * (others + covariates)))
    if new == 1:
        return np.log(_ways(larger) / ((others + covariates) * guide.span)) + log_chance(
            guide.given_partner[row], block
        )
    return np.log(_ways(larger) / guide.span**2) + log_chance(guide.pairs, row * guide.given_partner.shape[1] + block)


@kernel
def _find(state: State, one: int, other: int) -> int:
    for interaction in range(state.used[1]):
        first, second = state.partners[interaction, 0], state.partners[interaction, 1]
        if (first == one and second == other) or (first == other and second == one):
            return interaction
    return -1


@kernel
def _attach(rng: np.random.Generator, state: State, owner: int, partner: int, data: Data, work: Work) -> float:
    """The owner is lifted out of the residual, with its chances in `work.chances`. Returns log W."""
    without, size = log_summed(state, owner, data, work), _fit(state, owner, partner, data, work)
    prior = data.priors.by_covariate if partner < 0 else data.priors.epistatic
    interaction, wide = state.used[1], rng.random() < WIDE_SHARE
    state.partners[interaction, 0], state.partners[interaction, 1], state.used[1] = owner, partner, interaction + 1
    effects = state.interaction_effects[interaction, :size]
    for j in range(size):
        mean, precision = (prior.mean[0], prior.precision[0]) if wide else (work.mean[j], work.precision[j])
        effects[j] = mean + rng.standard_normal() / np.sqrt(precision)
    state.variance[0] -= _explained(effects, partner, state, data)
    return log_summed(state, owner, data, work) - without - _log_proposal(effects, partner, data, work)


@kernel
def _detach(state: State, interaction: int, owner: int, data: Data, work: Work) -> float:
    """Undo `_attach`, and return its log W."""
    first, second = state.partners[interaction, 0], state.partners[interaction, 1]
    partner, with_it = second if owner == first else first, log_summed(state, owner, data, work)
    effects = work.change[: len(state.effects) * columns_of(partner, state, data.regression)]
    copy_into(effects, state.interaction_effects[interaction, : len(effects)])
    if owner != first and len(effects) == 4:
        effects[1], effects[2] = effects[2], effects[1]
    state.used[1] -= 1
    copy_interaction(state, interaction, state, state.used[1])
    state.variance[0] += _explained(effects, partner, state, data)
    without = log_summed(state, owner, data, work)
    _fit(state, owner, partner, data, work)
    return with_it - without - _log_proposal(effects, partner, data, work)


@kernel
def _explained(effects: Floats, partner: int, state: State, data: Data) -> float:
    total, variances = 0.0, data.regression.code_variances
    for j in range(len(effects)):
        effect, column = divmod(j, len(effects) // len(state.effects))
        total += effects[j] ** 2 * variances[effect] * (variances[column] if partner >= 0 else 1.0)
    return total if data.likelihood.variance_is_free else 0.0


@kernel
def _fit(state: State, owner: int, partner: int, data: Data, work: Work) -> int:
    """Each effect's mean and precision, as in `insertion`, into `work.mean` and `work.precision`. Returns how many."""
    regression, chances = data.regression, work.chances
    residual, column, expected = work.working, work.nudged, work.extra
    copy_into(expected, state.residual)
    for genotype in range(len(chances)):
        fill(state.genotypes[owner], genotype)
        fill(column, 0.0)
        add_qtl(column, state, owner, regression, 1.0)
        for i in range(len(column)):
            expected[i] -= chances[genotype, i] * column[i]
    variance = linearise(residual, expected, state.variance[0], data, column)[1]
    inverse_spread = 1 / max(variance, dot(residual, residual) / len(residual))
    prior = data.priors.by_covariate if partner < 0 else data.priors.epistatic
    columns = columns_of(partner, state, regression)
    for j in range(len(state.effects) * columns):
        if partner < 0:
            copy_into(column, regression.interactive[regression.interactive_starts[-1 - partner] + j % columns])
        else:
            fill(column, 0.0)
            add_values(column, state.genotypes[partner], centred_codes(j % columns, regression), 1.0)
        low, middle, high = centred_codes(j // columns, regression)
        score = curvature = extra = 0.0
        for i in range(len(column)):
            top = chances[2, i] if len(chances) == 3 else 0.0
            code = low * chances[0, i] + middle * chances[1, i] + high * top
            spread = low**2 * chances[0, i] + middle**2 * chances[1, i] + high**2 * top - code**2
            score += code * column[i] * residual[i]
            curvature += (code * column[i]) ** 2
            extra += column[i] ** 2 * spread * (1 - residual[i] ** 2 * inverse_spread)
        work.precision[j] = max(curvature + extra, 0.5 * curvature) / variance + prior.precision[0]
        work.mean[j] = (score / variance + prior.precision[0] * prior.mean[0]) / work.precision[j]
    return len(state.effects) * columns


@kernel
def _log_proposal(effects: Floats, partner: int, data: Data, work: Work) -> float:
    prior = data.priors.by_covariate if partner < 0 else data.priors.epistatic
    near, far = np.log(1 - WIDE_SHARE), np.log(WIDE_SHARE)
    for j in range(len(effects)):
        near += 0.5 * (np.log(work.precision[j]) - work.precision[j] * (effects[j] - work.mean[j]) ** 2)
        far += 0.5 * (np.log(prior.precision[0]) - prior.precision[0] * (effects[j] - prior.mean[0]) ** 2)
    return np.logaddexp(near, far) - 0.5 * len(effects) * np.log(2 * np.pi)
