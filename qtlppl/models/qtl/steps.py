"""The step methods of a QTL term. Each is a schedule of moves for one kernel.

In a model with several terms, each step takes `term=`, the name of its own.
"""

from collections.abc import Sequence
from typing import Any

import pymc as pm
from pymc.step_methods.compound import Competence, CompoundStep

from qtlppl.inference.schedule import FusedStep, ModelLike, ScheduledStep
from qtlppl.inference.step import Point
from qtlppl.inference.turns import Turn
from qtlppl.locus.effects import EFFECTS
from qtlppl.messages import InputError, unknown
from qtlppl.models.qtl.moves import sweep
from qtlppl.models.qtl.random_effects import RANDOM_EFFECTS
from qtlppl.models.qtl.sampling.target import INTERACTION_EFFECTS, Target
from qtlppl.models.qtl.sampling.tuning import PROPOSALS

ROUNDS = Target.rounds


class _TermStep(ScheduledStep):
    target_type = Target
    explores: tuple[str, ...] = ("qtl_genotype",)
    proposal = "adaptive"  # of births

    def _take(self, target: Target, turns: list[Turn]) -> None:
        if target.count_is_fixed and any(turn.move == sweep.BIRTH_DEATH and turn.is_made for turn in turns):
            raise InputError("This model has a fixed number of QTL, so it takes no births or deaths.")
        if target.count_is_fixed and "locus_index" in self.explores:
            self.explores = tuple(dict.fromkeys(("n_qtl", *self.explores)))
        super()._take(target, turns)

    def new_state(self) -> sweep.Sampler:
        return self.target.new_state(self.proposal)

    @property
    def path(self) -> str:
        """How the likelihood is computed: "fast" if it is Normal, and else "general"."""
        return self.target.likelihood.path


class BirthDeath(_TermStep):
    """Add or remove one QTL, or two linked ones, with the genotypes summed out and the linked effects adjusted.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    proposal
        Where births are proposed. "adaptive": where QTL were seen while tuning. "uniform": from the prior.
        "kruskal_wallis": near markers that explain the residuals, with deaths aimed at small effects.
    moves, rounds
        A draw tries `moves` × `rounds` of them.
    pairs
        A round also tries this many with two linked QTL at once, where a scan made while tuning finds such a pair.
    term
        Which QTL term, in a model that has several.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.multiple_qtl(qp.example_cross(), "weight", covariates="sex")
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
        pairs: int = 3,
        rounds: int = ROUNDS,
        term: str | None = None,
    ) -> None:
        if proposal not in PROPOSALS:
            raise unknown("proposal", proposal, PROPOSALS)
        self.proposal = proposal
        super().__init__(
            Target.of(model, term=term), [(sweep.BIRTH_DEATH, moves), (sweep.PAIR_BIRTH_DEATH, pairs)], rounds
        )


class SplitMerge(_TermStep):
    """Replace one QTL by two that flank it, or two neighbours by one between them.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    moves
        How many a round tries that fit the two in turn, up to 50 cM apart.
    close_moves
        How many it tries that share out the effects with both genotypes summed out, up to 25 cM apart. Those need a
        Normal likelihood.
    rounds
        How many rounds a draw has.
    term
        Which QTL term, in a model that has several.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.multiple_qtl(qp.example_cross(), "weight", covariates="sex")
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
        target = Target.of(model, term=term)
        close_moves = close_moves if target.likelihood.path == "fast" else 0
        super().__init__(target, [(sweep.SPLIT_MERGE, moves), (sweep.CLOSE_SPLIT_MERGE, close_moves)], rounds)


class Position(_TermStep):
    """Metropolis updates of a QTL's position, in one block with its genotypes.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    steps
        How many every QTL takes along its chromosome in a round.
    jumps
        How many times in a round one QTL tries a new locus with new effects, which may be on another chromosome.
    rounds
        How many rounds a draw has.
    term
        Which QTL term, in a model that has several.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.multiple_qtl(qp.example_cross(), "weight", covariates="sex")
    >>> step = qp.steps.Position(model, steps=8, jumps=2)
    """

    name = "position"
    explores = ("locus_index", "qtl_genotype")

    def __init__(
        self, model: ModelLike = None, *, steps: int = 4, jumps: int = 1, rounds: int = ROUNDS, term: str | None = None
    ) -> None:
        super().__init__(Target.of(model, term=term), [(sweep.POSITION, steps), (sweep.JUMP, jumps)], rounds)


class Genotypes(_TermStep):
    """The Gibbs update of each QTL's genotypes. `Position` also ends in one.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    rounds
        How many rounds a draw has.
    term
        Which QTL term, in a model that has several.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.multiple_qtl(qp.example_cross(), "weight", covariates="sex")
    >>> step = qp.steps.Genotypes(model)
    """

    name = "genotypes"

    def __init__(self, model: ModelLike = None, *, rounds: int = 1, term: str | None = None) -> None:
        super().__init__(Target.of(model, term=term), [(sweep.GENOTYPES, 1)], rounds)


class Effects(_TermStep):
    """The Gibbs update of the intercept, the covariates and all QTL effects in one block.

    Under a prior that is not Normal or Student-t, it carries a Metropolis correction. Under a likelihood that is not
    Normal, the block is proposed from one Newton step. The effects of interactions take random walks.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    rounds
        How many rounds a draw has.
    term
        Which QTL term, in a model that has several.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.multiple_qtl(qp.example_cross(), "weight", covariates="sex")
    >>> step = qp.steps.Effects(model)
    """

    name = "effects"
    explores = (*EFFECTS, *INTERACTION_EFFECTS, "intercept", "covariate_effect")

    def __init__(self, model: ModelLike = None, *, rounds: int = ROUNDS, term: str | None = None) -> None:
        super().__init__(Target.of(model, term=term), [(sweep.EFFECTS, 1)], rounds)


class Variance(_TermStep):
    """The Gibbs update of `sigma2`; Metropolis updates if its prior is not inverse gamma.

    In the family "skew_t" it makes Metropolis updates of `sigma2`, `nu` and `skew`.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    rounds
        How many rounds a draw has.
    term
        Which QTL term, in a model that has several.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.multiple_qtl(qp.example_cross(), "weight", covariates="sex")
    >>> step = qp.steps.Variance(model)
    """

    name = "variance"
    explores = ("sigma2", "nu", "skew")

    def __init__(self, model: ModelLike = None, *, rounds: int = ROUNDS, term: str | None = None) -> None:
        target = Target.of(model, term=term)
        if "sigma2" not in target.term.roles:
            raise InputError(
                "Variance is for the Normal family of multiple_qtl, and for 'skew_t' and 'warped'. In this model, "
                "NUTS moves the variance."
            )
        super().__init__(target, [(sweep.VARIANCE, 1)], rounds)


class RandomEffects(_TermStep):
    """Metropolis updates of a polygenic background and of a grouping's effects, with their standard deviations.

    Parameters
    ----------
    model
        One from `multiple_qtl` with `polygenic=True` or `group=`. The model in context by default.
    rounds
        How many times a draw updates them.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> step = qp.steps.RandomEffects(qp.multiple_qtl(cross, "weight", polygenic=True))
    """

    name = "random_effects"
    explores = RANDOM_EFFECTS

    def __init__(self, model: ModelLike = None, *, rounds: int = ROUNDS) -> None:
        target = Target.of(model)
        roles = {sweep.POLYGENIC: "polygenic_sd", sweep.GROUPS: "group_sd"}
        if not (moves := [(move, 1) for move, role in roles.items() if role in target.term.roles]):
            raise InputError("This model has no random effects. Build it with polygenic=True or group=.")
        super().__init__(target, moves, rounds)


class Interactions(_TermStep):
    """Add or drop an interaction, of two QTL or of a QTL and a covariate, with one QTL's genotypes summed out.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    moves
        How many a round tries among the QTL that there are.
    births
        How many it tries that bring or take one QTL along.
    pair_births
        How many it tries that do so with both. These find a pair without main effects, guided by a scan of all pairs
        that is made while tuning.
    rounds
        How many rounds a draw has.
    term
        Which QTL term, in a model that has several.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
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
        target = Target.of(model, term=term)
        if not set(self.explores) & set(target.term.roles):
            raise InputError("This model has no interactions. Build it with epistasis=True or by_covariate=.")
        births = 0 if target.count_is_fixed else births
        pair_births = 0 if target.count_is_fixed or "epistasis" not in target.term.roles else pair_births
        kinds = sweep.INTERACTION, sweep.INTERACTING_QTL, sweep.INTERACTING_PAIR
        super().__init__(target, zip(kinds, (moves, births, pair_births), strict=True), rounds)


class Sweep(FusedStep, _TermStep):
    """Several steps interleaved, round by round, in one call: the step that `qp.sample` and `pm.sample` use.

    It mixes better than the same steps in a `CompoundStep`, and spends less time in Python.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    steps
        By default, the default steps.
    rounds
        More rounds make each draw slower and less like the last. By default, the most that a step has.
    term
        Which QTL term, in a model that has several.
    vars, initial_point, compile_kwargs
        Given by PyMC when it assigns this step.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.multiple_qtl(qp.example_cross(), "weight", covariates="sex")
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
        steps: Sequence[ScheduledStep] | None = None,
        rounds: int | None = None,
        term: str | None = None,
        vars: Sequence[Any] | None = None,
        initial_point: Point | None = None,
        compile_kwargs: Any = None,
    ) -> None:
        if steps is None:
            term = pm.modelcontext(model).values_to_rvs[vars[0]].tag.term.name if vars else term
            super().__init__(Target.of(model, term=term), rounds=rounds, vars=vars)
            return
        ours = [step for step in steps if isinstance(step, _TermStep)]
        if len({step.target.term for step in ours}) > 1:
            raise InputError("A Sweep takes the steps of one QTL term. List one for each term in step=.")
        proposals = {step.proposal for step in ours if isinstance(step, BirthDeath)} or {self.proposal}
        if len(proposals) > 1:
            raise InputError("A Sweep has one birth proposal. List other BirthDeath steps beside it in step=.")
        self.proposal = proposals.pop()
        super().__init__(steps=steps, rounds=rounds)

    @classmethod
    def competence(cls, var: Any, has_grad: bool) -> int:
        # A bare `pm.sample` leaves the random effects to NUTS, or it would refuse the `target_accept` that users pass.
        is_ours = hasattr(var.tag, "term") and var.name not in RANDOM_EFFECTS
        return Competence.IDEAL + 1 if is_ours else Competence.INCOMPATIBLE

    @staticmethod
    def default_steps(target: Target) -> list[ScheduledStep]:
        """A model with a fixed number of QTL has none that would change it."""
        rounds, close_moves = _effort(target)
        moving: list[ScheduledStep] = [Position(target, jumps=8, rounds=rounds)]  # only jumps reach another chromosome
        if not target.count_is_fixed:
            splits = 1 if target.likelihood.path == "fast" else 2
            splitting = SplitMerge(target, moves=splits, close_moves=close_moves, rounds=rounds)
            moving = [BirthDeath(target, rounds=rounds), splitting, Position(target, rounds=rounds)]
        if set(Interactions.explores) & set(target.term.roles):
            moving.append(Interactions(target, rounds=rounds))
        variance = [Variance(target, rounds=rounds)] if "sigma2" in target.term.roles else []
        random = [RandomEffects(target, rounds=rounds)] if set(RANDOM_EFFECTS) & set(target.term.roles) else []
        return [*moving, Genotypes(target), Effects(target, rounds=rounds), *variance, *random]


def _effort(target: Target) -> tuple[int, int]:
    """The rounds of a draw, and the close splits of a round.

    Modes in which a close pair of QTL explains the outliers deepen with size. Heavy tails leave no such modes.
    """
    individuals, roles = target.design.shape[1], target.term.roles
    is_plain = "sigma2" in roles and not {*RANDOM_EFFECTS, *Interactions.explores} & set(roles)
    # A few individuals hardly tell QTL from the residual, which makes for slow mixing but cheap rounds.
    least = min(max(400 // individuals, 3), ROUNDS) if is_plain and target.likelihood.is_normal_trait else ROUNDS
    least *= 2 if "polygenic_sd" in roles else 1  # a background and the QTL vie for the same variance
    most, close_moves = (ROUNDS, 0) if "skew" in roles else (2 * ROUNDS, min(individuals // 400, 4))
    return max(min(individuals // 80, most), least), close_moves
