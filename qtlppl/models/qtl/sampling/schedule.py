"""The base of the QTL steps: a schedule of moves for the one kernel, and its tuning."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np

from qtlppl.compiled.jit import specialise
from qtlppl.inference.step import KernelStep, Point, Stats
from qtlppl.locus import proposals
from qtlppl.messages import InputError, unknown
from qtlppl.models.qtl.moves import sweep
from qtlppl.models.qtl.moves.proposals import Proposal
from qtlppl.models.qtl.moves.state import NORMAL, SKEW_T, empty_state, empty_work
from qtlppl.models.qtl.sampling.interaction_guide import interaction_guide
from qtlppl.models.qtl.sampling.marker_windows import PROPOSALS, marker_windows, no_markers
from qtlppl.models.qtl.sampling.target import Target

_WIDEST_CM = 50.0
_NORMAL_DRAWS = 10


class QTLStep(KernelStep):
    """A draw is a list of turns: a move, how many times it is made in a round, and in how many rounds."""

    # What the step can explore on its own. It may shift other variables, but PyMC gives those that no listed
    # step explores to a `Sweep`, so that a list which is incomplete still samples the posterior.
    explores: tuple[str, ...] = ("qtl_genotype",)

    def __init__(
        self,
        target: Target,
        turns: Sequence[tuple[int, int, int]],
        proposal: str = "adaptive",
        variables: Sequence[str] | None = None,
    ) -> None:
        if proposal not in PROPOSALS:
            raise unknown("proposal", proposal, PROPOSALS)
        if not all(isinstance(n, Integral) and int(n) >= 0 for turn in turns for n in turn):
            raise InputError("A step's numbers of moves and rounds must be whole numbers, and not negative.")
        self.target = target
        self.turns, self.proposal = [turn for turn in turns if turn[1] and turn[2]], proposal
        self.statistics = {f"{target.term.prefix}{sweep.MOVES[move]}_acceptance": move for move, _, _ in self.turns}
        if self.target.count_is_fixed and any(move == sweep.BIRTH_DEATH for move, _, _ in self.turns):
            raise InputError("This model has a fixed number of QTL, so it takes no births or deaths.")
        self.explores = tuple(variables or self.explores)
        if self.target.count_is_fixed and "locus_index" in self.explores:
            self.explores = tuple(dict.fromkeys(("n_qtl", *self.explores)))
        values = self.target.value_variables
        super().__init__([values[name] for name in self.explores if name in values], list(self.statistics))

    @property
    def path(self) -> str:
        """How the likelihood is computed: "fast" if it is Normal, and else "general"."""
        return self.target.likelihood.path

    def begin_chain(self) -> None:
        genome, data = self.target.genome, self.target.data
        self.state, self.work, self.draws = empty_state(data), empty_work(data), 0
        tried = np.zeros(len(sweep.MOVES), dtype=np.int64)
        self.tally = sweep.Tally(
            tried, tried.copy(), np.zeros(len(genome.loci)), np.zeros(len(self.state.residual)), np.ones(1)
        )
        self.noise = self.target.first_noise
        prior = np.exp(data.priors.log_locus).cumsum()
        by_markers = self.proposal == "kruskal_wallis"
        markers = marker_windows(self.target.term.cross, genome) if by_markers else no_markers()
        turns = np.array(self.turns, dtype=np.int64).reshape(-1, 3)
        widest = max(round(proposals.loci_in(genome, _WIDEST_CM)), 1)
        births = Proposal(prior.copy(), np.ones(len(prior)), markers)
        self.schedule = sweep.Schedule(
            int(turns[:, 2].max(initial=0)), turns, widest, births, prior, interaction_guide(genome, data)
        )
        # The first time is in the constructor, so that worker processes find the kernel compiled.
        self.kernel = specialise(sweep.run, self.rng, self.state, data, self.schedule, self.tally, self.work)

    def step(self, point: Point) -> tuple[Point, Stats]:
        if self.draws == 0:
            self.target.check_start(point)
        self.target.read(point, self.state, self.noise)
        kind = self.target.data.likelihood.kind
        if self.tune and self.draws < _NORMAL_DRAWS and kind[0] == SKEW_T:
            kind[0] = NORMAL  # heavy tails could take a major gene's rarer class for outliers, and never find it
        self.kernel(self.rng, self.state, self.target.data, self.schedule, self.tally, self.work)
        self.draws += 1
        if self.tune:
            self.noise *= float(self.tally.variance[0] / self.noise) ** max(1 / self.draws, 0.1)
            if self.draws % 25 == 0:
                self._adapt()
        return self.target.write(self.state, point), [self.rates(self.tally.tried, self.tally.accepted)]

    def _adapt(self) -> None:
        prior, genome, births = np.exp(self.target.log_locus), self.target.genome, self.schedule.births
        intensity = self.tally.visits / max(self.draws * self.schedule.rounds, 1)
        self.schedule.guide[:] = proposals.position_guide(intensity, prior, genome).cumsum()
        if self.proposal == "adaptive":
            chances, births.death_weight[:] = proposals.birth_chances_and_death_weights(intensity, prior, genome)
            births.cumulative[:] = chances.cumsum()
        if self.draws % 50 == 25 and any(move > sweep.INTERACTION for move, _, _ in self.turns):
            guide = interaction_guide(genome, self.target.data, self.tally.scores / (50 if self.draws > 25 else 25))
            self.schedule, self.tally.scores[:] = self.schedule._replace(interactions=guide), 0
