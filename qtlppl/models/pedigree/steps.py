"""The step methods of `pedigree_qtl`."""

from qtlppl.inference.schedule import FusedStep, ModelLike, ScheduledStep
from qtlppl.messages import InputError
from qtlppl.models.pedigree.fit import SCALES
from qtlppl.models.pedigree.moves import sweep
from qtlppl.models.pedigree.target import PedigreeTarget

_USUAL_SHARE = 0.35
_LARGE = 800  # members


class _PedigreeStep(ScheduledStep):
    target_type = PedigreeTarget
    move: int
    usual = 1  # moves in a round

    def __init__(self, model: ModelLike = None, *, moves: int | None = None, rounds: int | None = None) -> None:
        super().__init__(model, [(self.move, self.usual if moves is None else moves)], rounds)


class Inheritance(ScheduledStep):
    """Block updates of the meiosis indicators, the phases and the founders' marker alleles: a `share` of them a round.

    Each parent then tries new codes at that share of the markers, with its childless descendants summed out. It has
    one round where the other steps have ten.

    Examples
    --------
    >>> step = qp.steps.Inheritance(pedigree_model, share=0.5)
    """

    name, target_type, explores = "inheritance", PedigreeTarget, ("inheritance",)

    def __init__(self, model: ModelLike = None, *, share: float = _USUAL_SHARE) -> None:
        if not 0.01 <= share <= 1:
            raise InputError(f"share must lie between 0.01 and 1, not {share!r}.")
        super().__init__(model, [(move, round(100 * share)) for move in (sweep.INHERITANCE, sweep.PARENTS)], 1)


class PedigreeBirthDeath(_PedigreeStep):
    """Add or remove a QTL.

    Examples
    --------
    >>> step = qp.steps.PedigreeBirthDeath(pedigree_model, moves=20)
    """

    name, move, usual, explores = "pedigree_birth_death", sweep.BIRTH_DEATH, 6, ("n_qtl",)


class PedigreeSplitMerge(_PedigreeStep):
    """Split a QTL into two near it, or merge two.

    Examples
    --------
    >>> step = qp.steps.PedigreeSplitMerge(pedigree_model)
    """

    name, move, explores = "pedigree_split_merge", sweep.SPLIT_MERGE, ("n_qtl",)


class PedigreePosition(_PedigreeStep):
    """Move a QTL along its chromosome, with new meioses. A round tries `moves` for each QTL.

    Examples
    --------
    >>> step = qp.steps.PedigreePosition(pedigree_model)
    """

    name, move, explores = "pedigree_position", sweep.POSITION, ("locus_index",)


class PedigreeGenotypes(_PedigreeStep):
    """At each QTL, update each member's meioses, each founder's alleles, and their frequency.

    Examples
    --------
    >>> step = qp.steps.PedigreeGenotypes(pedigree_model)
    """

    name, move, explores = "pedigree_genotypes", sweep.GENOTYPES, ("qtl_inheritance", "frequency")


class PedigreeEffects(_PedigreeStep):
    """The intercept, the covariates and all QTL effects, in one block.

    Examples
    --------
    >>> step = qp.steps.PedigreeEffects(pedigree_model)
    """

    name, move = "pedigree_effects", sweep.EFFECTS
    explores = ("intercept", "covariate_effect", "additive", "dominance")


class VarianceComponents(_PedigreeStep):
    """`sigma2` and the polygenic standard deviations.

    Examples
    --------
    >>> step = qp.steps.VarianceComponents(pedigree_model)
    """

    name, move, usual, explores = "variance_components", sweep.VARIANCES, 5, ("sigma2", *SCALES)


class PedigreeSweep(FusedStep):
    """The steps of `pedigree_qtl` in one call, which `qp.sample` and `pm.sample` use. See `Sweep`.

    Examples
    --------
    >>> step = qp.steps.PedigreeSweep(pedigree_model, rounds=10)
    """

    name, target_type = "pedigree_sweep", PedigreeTarget

    @staticmethod
    def default_steps(target: PedigreeTarget) -> list[ScheduledStep]:
        varies = int(target.count_prior.max() < 1)
        # Births land anywhere, so a long map needs more of them.
        births = PedigreeBirthDeath.usual + min(len(target.loci) // 100, 20)
        # In a large pedigree, the position of a QTL and the parents' phases around it have deep modes.
        share, steps, rounds = (1.0, 4, 15) if len(target.seen) >= _LARGE else (_USUAL_SHARE, 1, None)
        return [
            Inheritance(target, share=share),
            PedigreeBirthDeath(target, moves=varies * births, rounds=rounds),
            PedigreeSplitMerge(target, moves=varies, rounds=rounds),
            PedigreePosition(target, moves=steps, rounds=rounds),
            *(kind(target, rounds=rounds) for kind in (PedigreeGenotypes, PedigreeEffects, VarianceComponents)),
        ]
