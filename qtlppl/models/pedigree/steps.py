"""The step methods of `pedigree_qtl`."""

from qtlppl.inference.schedule import FusedStep, ModelLike, ScheduledStep
from qtlppl.messages import InputError
from qtlppl.models.pedigree.fit import SCALES
from qtlppl.models.pedigree.moves import sweep
from qtlppl.models.pedigree.target import PedigreeTarget

_USUAL_SHARE = 0.35
_LARGE_LINE_CROSS, _LARGE_OUTBRED = 800, 200  # members


class _PedigreeStep(ScheduledStep):
    target_type = PedigreeTarget
    move: int
    usual = 1  # moves in a round

    def __init__(self, model: ModelLike = None, *, moves: int | None = None, rounds: int | None = None) -> None:
        super().__init__(model, [(self.move, self.usual if moves is None else moves)], rounds)


class Inheritance(ScheduledStep):
    """Block updates of the meioses, the phases and the founders' marker alleles.

    Each parent then tries new alleles or meioses at single markers, with its childless descendants summed out. It has
    one round in a draw.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    share
        Of the blocks and of the markers, that are tried.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.pedigree_qtl(qp.example_pedigree(), "y")
    >>> step = qp.steps.Inheritance(model, share=0.5)
    """

    name, target_type, explores = "inheritance", PedigreeTarget, ("inheritance",)

    def __init__(self, model: ModelLike = None, *, share: float = _USUAL_SHARE) -> None:
        if not 0.01 <= share <= 1:
            raise InputError(f"share must lie between 0.01 and 1, not {share!r}.")
        super().__init__(model, [(move, round(100 * share)) for move in (sweep.INHERITANCE, sweep.PARENTS)], 1)


class PedigreeBirthDeath(_PedigreeStep):
    """Add or remove a QTL.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    moves
        How many a round tries.
    rounds
        How many rounds a draw has.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.pedigree_qtl(qp.example_pedigree(), "y")
    >>> step = qp.steps.PedigreeBirthDeath(model, moves=20)
    """

    name, move, usual, explores = "pedigree_birth_death", sweep.BIRTH_DEATH, 6, ("n_qtl",)


class PedigreeSplitMerge(_PedigreeStep):
    """Split a QTL into two near it, or merge two.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    moves
        How many a round tries.
    rounds
        How many rounds a draw has.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.pedigree_qtl(qp.example_pedigree(), "y")
    >>> step = qp.steps.PedigreeSplitMerge(model)
    """

    name, move, explores = "pedigree_split_merge", sweep.SPLIT_MERGE, ("n_qtl",)


class PedigreePosition(_PedigreeStep):
    """Move a QTL along its chromosome, with new meioses. A round tries `moves` for each QTL.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    moves
        How many a round tries.
    rounds
        How many rounds a draw has.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.pedigree_qtl(qp.example_pedigree(), "y")
    >>> step = qp.steps.PedigreePosition(model)
    """

    name, move, explores = "pedigree_position", sweep.POSITION, ("locus_index",)


class PedigreeGenotypes(_PedigreeStep):
    """At each QTL, update each member's meioses, each founder's alleles, and their frequency.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    moves
        How many a round tries.
    rounds
        How many rounds a draw has.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.pedigree_qtl(qp.example_pedigree(), "y")
    >>> step = qp.steps.PedigreeGenotypes(model)
    """

    name, move, explores = "pedigree_genotypes", sweep.GENOTYPES, ("qtl_inheritance", "frequency")


class PedigreeEffects(_PedigreeStep):
    """The intercept, the covariates and all QTL effects, in one block.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    moves
        How many a round tries.
    rounds
        How many rounds a draw has.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.pedigree_qtl(qp.example_pedigree(), "y")
    >>> step = qp.steps.PedigreeEffects(model)
    """

    name, move = "pedigree_effects", sweep.EFFECTS
    explores = ("intercept", "covariate_effect", "additive", "dominance")


class VarianceComponents(_PedigreeStep):
    """`sigma2` and the polygenic standard deviations.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    moves
        How many a round tries.
    rounds
        How many rounds a draw has.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.pedigree_qtl(qp.example_pedigree(), "y")
    >>> step = qp.steps.VarianceComponents(model)
    """

    name, move, usual, explores = "variance_components", sweep.VARIANCES, 5, ("sigma2", *SCALES)


class PedigreeSweep(FusedStep):
    """The steps of `pedigree_qtl` in one call, which `qp.sample` and `pm.sample` use. See `Sweep`.

    Parameters
    ----------
    model
        By default, the model of the enclosing `with` block.
    steps
        Those to interleave. By default, the model's own.
    rounds
        More rounds make each draw slower, and less like the last.
    vars, initial_point, compile_kwargs
        Given by PyMC when it assigns this step.

    Examples
    --------
    >>> import qtlppl as qp
    >>> model = qp.pedigree_qtl(qp.example_pedigree(), "y")
    >>> step = qp.steps.PedigreeSweep(model, rounds=10)
    """

    name, target_type = "pedigree_sweep", PedigreeTarget

    @staticmethod
    def default_steps(target: PedigreeTarget) -> list[ScheduledStep]:
        varies = int(target.count_prior.max() < 1)
        # Births land anywhere, so a long map needs more of them.
        births = PedigreeBirthDeath.usual + min(len(target.loci) // 100, 20)
        # In a large pedigree, the position of a QTL and the founders' alleles at it have deep modes.
        is_large = len(target.seen) >= (_LARGE_OUTBRED if target.has_frequency else _LARGE_LINE_CROSS)
        share, steps, rounds = (1.0, 4, 15) if is_large else (_USUAL_SHARE, 1, None)
        return [
            Inheritance(target, share=share),
            PedigreeBirthDeath(target, moves=varies * births, rounds=rounds),
            PedigreeSplitMerge(target, moves=varies, rounds=rounds),
            PedigreePosition(target, moves=steps, rounds=rounds),
            *(kind(target, rounds=rounds) for kind in (PedigreeGenotypes, PedigreeEffects, VarianceComponents)),
        ]
