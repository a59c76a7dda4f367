"""The step methods of a QTL term. Each is a schedule of moves for one kernel.

In a model with several terms, each step takes `term=`, the name of its own.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import pymc as pm
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.compound import Competence, CompoundStep

from qtlppl.inference.step import Point
from qtlppl.locus.effects import EFFECTS
from qtlppl.messages import InputError
from qtlppl.models.qtl.moves import sweep
from qtlppl.models.qtl.sampling.schedule import QTLStep
from qtlppl.models.qtl.sampling.target import INTERACTION_EFFECTS, Target

ModelLike: TypeAlias = pm.Model | Target | None

ROUNDS = 8


def _target(model: ModelLike, term: str | None) -> Target:
    return model if isinstance(model, Target) else Target(pm.modelcontext(model), term)


class BirthDeath(QTLStep):
    """Add or remove one QTL, with its genotypes summed out and the linked effects adjusted.

    Parameters
    ----------
    proposal
        Where births are proposed. "adaptive": where QTL were seen while tuning. "uniform": from the
        prior, as in Yandell (2000). "kruskal_wallis": near markers that explain the residuals, with
        deaths aimed at small effects, as in Zuanetti (2016).
    moves, rounds
        A draw tries `moves` × `rounds` of them.

    Examples
    --------
    >>> steps = qp.default_steps(model)
    >>> steps[0] = qp.steps.BirthDeath(model, proposal="kruskal_wallis")
    """

    name = "birth_death"
    explores = ("n_qtl", "locus_index", "qtl_genotype")

    def __init__(
        self,
        model: ModelLike = None,
        *,
        proposal: str = "adaptive",
        moves: int = 10,
        rounds: int = ROUNDS,
        term: str | None = None,
    ) -> None:
        super().__init__(_target(model, term), [(sweep.BIRTH_DEATH, moves, rounds)], proposal)


class SplitMerge(QTLStep):
    """Replace one QTL by two that flank it, or two neighbours by one between them.

    A round tries `moves` that fit the two in turn, up to 50 cM apart, and `close_moves` that share the
    effects with both genotypes summed out, up to 25 cM apart. Those need a Normal likelihood.

    Examples
    --------
    >>> step = qp.steps.SplitMerge(model, moves=4)
    """

    name = "split_merge"

    def __init__(
        self,
        model: ModelLike = None,
        *,
        moves: int = 1,
        close_moves: int = 1,
        rounds: int = ROUNDS,
        term: str | None = None,
    ) -> None:
        target = _target(model, term)
        close_moves = close_moves if target.likelihood.path == "fast" else 0
        super().__init__(target, [(sweep.SPLIT_MERGE, moves, rounds), (sweep.CLOSE_SPLIT_MERGE, close_moves, rounds)])


class Position(QTLStep):
    """Metropolis updates of a QTL's position in one block with its genotypes.

    In a round, every QTL takes `steps` steps along its chromosome, and `jumps` times one QTL tries a
    new locus with new effects, which may be on another chromosome.

    Examples
    --------
    >>> step = qp.steps.Position(model, steps=8, jumps=2)
    """

    name = "position"
    explores = ("locus_index", "qtl_genotype")

    def __init__(
        self, model: ModelLike = None, *, steps: int = 4, jumps: int = 1, rounds: int = ROUNDS, term: str | None = None
    ) -> None:
        super().__init__(_target(model, term), [(sweep.POSITION, steps, rounds), (sweep.JUMP, jumps, rounds)])


class Genotypes(QTLStep):
    """The Gibbs update of each QTL's genotypes. `Position` also ends in one.

    Examples
    --------
    >>> step = qp.steps.Genotypes(model)
    """

    name = "genotypes"

    def __init__(self, model: ModelLike = None, *, rounds: int = 1, term: str | None = None) -> None:
        super().__init__(_target(model, term), [(sweep.GENOTYPES, 1, rounds)])


class Effects(QTLStep):
    """The Gibbs update of the intercept, the covariates and all QTL effects in one block.

    Under a prior that is not Normal or Student-t, it carries a Metropolis correction. Under a likelihood that is not
    Normal, the block is proposed from one Newton step. The effects of interactions take random walks.

    Examples
    --------
    >>> step = qp.steps.Effects(model)
    """

    name = "effects"
    explores = (*EFFECTS, *INTERACTION_EFFECTS, "intercept", "covariate_effect")

    def __init__(self, model: ModelLike = None, *, rounds: int = ROUNDS, term: str | None = None) -> None:
        super().__init__(_target(model, term), [(sweep.EFFECTS, 1, rounds)])


class Variance(QTLStep):
    """The Gibbs update of `sigma2`; Metropolis updates if its prior is not inverse gamma.

    In the family "skew_t" it makes Metropolis updates of `sigma2`, `nu` and `skew`.

    Examples
    --------
    >>> step = qp.steps.Variance(model)
    """

    name = "variance"
    explores = ("sigma2", "nu", "skew")

    def __init__(self, model: ModelLike = None, *, rounds: int = ROUNDS, term: str | None = None) -> None:
        target = _target(model, term)
        if "sigma2" not in target.term.roles:
            raise InputError(
                "Variance is for the Normal family of multiple_qtl, and for 'skew_t' and 'warped'. In this model, "
                "NUTS moves the variance."
            )
        super().__init__(target, [(sweep.VARIANCE, 1, rounds)])


class Interactions(QTLStep):
    """Add or drop an interaction, of two QTL or of a QTL and a covariate, with one QTL's genotypes summed out.

    A round tries `moves` among the QTL that there are, `births` that bring or take one QTL along, and `pair_births`
    that do so with both. These find a pair without main effects, guided by a scan of all pairs made while tuning.

    Examples
    --------
    >>> step = qp.steps.Interactions(qp.multiple_qtl(cross, "weight", epistasis=True), pair_births=8)
    """

    name = "interactions"
    explores = ("epistasis", "by_covariate")

    def __init__(
        self,
        model: ModelLike = None,
        *,
        moves: int = 3,
        births: int = 3,
        pair_births: int = 2,
        rounds: int = ROUNDS,
        term: str | None = None,
    ) -> None:
        target = _target(model, term)
        if not set(self.explores) & set(target.term.roles):
            raise InputError("This model has no interactions. Build it with epistasis=True or by_covariate=.")
        births = 0 if target.count_is_fixed else births
        pair_births = 0 if target.count_is_fixed or "epistasis" not in target.term.roles else pair_births
        turns = zip(
            (sweep.INTERACTION, sweep.INTERACTING_QTL, sweep.INTERACTING_PAIR),
            (moves, births, pair_births),
            strict=True,
        )
        super().__init__(target, [(move, times, rounds) for move, times in turns])


def separate_steps(model: pm.Model, term: str | None = None) -> list[QTLStep]:
    """The default steps. A model with a fixed number of QTL has none that would change it."""
    target = Target(model, term)
    # Modes in which a close pair of QTL explains the outliers get deeper as a cross gets larger.
    individuals = 0 if "skew" in target.term.roles else target.design.shape[1]  # heavy tails leave it no such modes
    rounds, close_moves = min(max(individuals // 40, ROUNDS), 2 * ROUNDS), min(individuals // 150, 4)
    moving: list[QTLStep] = [Position(target, jumps=8, rounds=rounds)]  # only jumps reach another chromosome
    if not target.count_is_fixed:
        splitting = SplitMerge(target, moves=1 if close_moves else 2, close_moves=close_moves, rounds=rounds)
        moving = [BirthDeath(target, rounds=rounds), splitting, Position(target, rounds=rounds)]
    if set(Interactions.explores) & set(target.term.roles):
        moving.append(Interactions(target, rounds=rounds))
    variance = [Variance(target, rounds=rounds)] if "sigma2" in target.term.roles else []
    return [*moving, Genotypes(target), Effects(target, rounds=rounds), *variance]


class Sweep(QTLStep):
    """Several steps interleaved, round by round, in one call: the step that `qp.sample` and `pm.sample` use.

    It mixes better than the same steps in a `CompoundStep`, and spends less time in Python.

    Parameters
    ----------
    steps
        By default, the default steps.
    rounds
        More rounds make each draw slower and less like the last. By default, the most that a step has.
    vars
        Given by PyMC when it assigns this step; default steps that update none of them are left out.

    Examples
    --------
    >>> steps = qp.default_steps(model)
    >>> step = qp.steps.Sweep(model, steps=[qp.steps.BirthDeath(model, proposal="uniform"), *steps[1:]])
    """

    name = "qtl_sweep"

    def __new__(cls, model: pm.Model | None = None, *, vars: Sequence[Any] | None = None, **arguments: Any) -> Any:
        """PyMC hands the variables of all terms to one step. Each term gets its own."""
        by_term: dict[str, list[Any]] = {}
        for variable in vars or ():
            by_term.setdefault(pm.modelcontext(model).values_to_rvs[variable].tag.term.name, []).append(variable)
        if len(by_term) > 1:
            return CompoundStep([cls(model, vars=own, **arguments) for own in by_term.values()])
        return super().__new__(cls)

    def __init__(
        self,
        model: pm.Model | None = None,
        *,
        steps: Sequence[QTLStep] | None = None,
        rounds: int | None = None,
        term: str | None = None,
        vars: Sequence[Any] | None = None,
        initial_point: Point | None = None,
        compile_kwargs: Any = None,
    ) -> None:
        if steps is None:
            model = pm.modelcontext(model)
            steps = separate_steps(model, model.values_to_rvs[vars[0]].tag.term.name if vars else term)
            if vars is not None:
                steps = [step for step in steps if set(step.vars) & set(vars)]
        if not steps or not all(isinstance(step, QTLStep) for step in steps):
            raise InputError("Sweep takes a list of steps from qp.steps. List stock steps beside it in step=.")
        if len({step.target.term for step in steps}) > 1:
            raise InputError("A Sweep takes the steps of one QTL term. List one for each term in step=.")
        proposals = {step.proposal for step in steps if isinstance(step, BirthDeath)} or {"adaptive"}
        if len(proposals) > 1:
            raise InputError("A Sweep has one birth proposal. List other BirthDeath steps beside it in step=.")
        variables = dict.fromkeys(name for step in steps for name in step.explores)
        turns = [turn for step in steps for turn in step.turns]
        if rounds is not None:
            most = max((share for _, _, share in turns), default=1)
            turns = [(move, times, -(-share * rounds // most)) for move, times, share in turns]
        super().__init__(steps[0].target, turns, proposals.pop(), list(variables))

    @staticmethod
    def competence(var: Any, has_grad: bool) -> int:
        # Above IDEAL: a tie would go to the stock step, which comes first in PyMC's list.
        return Competence.IDEAL + 1 if hasattr(var.tag, "term") else Competence.INCOMPATIBLE


STEP_METHODS.append(Sweep)
