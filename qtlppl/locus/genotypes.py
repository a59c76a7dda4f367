"""The latent QTL genotypes, as a PyMC distribution."""

from typing import Any

import numpy as np
from pymc.distributions.distribution import _support_point
from pytensor.compile import SharedVariable, optdb
from pytensor.graph import Apply, Constant
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor.random.op import RandomVariable

from qtlppl.arrays import Codes
from qtlppl.genetics.genome import Genome
from qtlppl.inference.in_numpy import InNumPy
from qtlppl.messages import InputError


class GenotypesRV(InNumPy):
    """The genotypes (slot, individual) at the first `count` loci, given the markers. Unused slots are 0."""

    name = "genotypes"
    signature = "(),(s)->(s,n)"
    dtype = "int8"
    _print_name = ("Genotypes", "\\operatorname{Genotypes}")
    __props__ = (*RandomVariable.__props__, "genome", "refuse")
    _last: tuple[bytes | None, float] = (None, 0.0)

    def __init__(self, genome: Genome, refuse: bool = False, **arguments: Any) -> None:
        self.genome, self.refuse = genome, refuse
        super().__init__(**arguments)

    def _supp_shape_from_params(self, dist_params: Any, param_shapes: Any = None) -> tuple[Any, int]:
        slots = param_shapes[1][-1] if param_shapes else dist_params[1].shape[-1]
        return slots, self.genome.chain.probabilities.shape[2]

    def rng_fn(self, rng: np.random.Generator, count: Any, loci: Any, size: Any) -> Codes:
        if self.refuse:
            raise InputError(
                "These results do not hold the QTL genotypes, so PyMC would draw them from the prior. Use "
                "qp.sample_posterior_predictive(model, idata), or sample with qp.sample(model, keep_all=True)."
            )
        genotypes = np.zeros((len(loci), self.genome.chain.probabilities.shape[2]), dtype=np.int8)
        genotypes[:count] = self.genome.draw(loci[:count], rng)
        return genotypes

    def log_density(self, genotypes: Codes, count: Any, loci: Any) -> float:
        key, density = self._last  # NUTS asks at every leapfrog step, and never changes these
        if key != (asked := loci[:count].tobytes() + genotypes[:count].tobytes()):
            on_grid = ((loci[:count] >= 0) & (loci[:count] < len(self.genome.loci))).all()
            density = self.genome.log_probability(loci[:count], genotypes[:count]) if on_grid else -np.inf
            self._last = asked, density
        return density


@_support_point.register(GenotypesRV)
def _start(op: GenotypesRV, variable: Any, rng: Any, size: Any, count: Any, loci: Any) -> Any:
    return GenotypesRV(op.genome).new(count, loci)


@node_rewriter([GenotypesRV])
def _refuse_to_forget(graph: Any, node: Apply) -> list[Any] | None:
    """Fail loudly when the genotypes are drawn afresh while the number of QTL is fed in from a posterior.

    That is what `pm.sample_posterior_predictive` does with results that do not hold them.
    """
    fed_in = [root for root in graph_inputs(node.inputs[2:]) if not isinstance(root, Constant | SharedVariable)]
    if node.op.refuse or not fed_in:
        return None
    return GenotypesRV(node.op.genome, refuse=True).make_node(*node.inputs).outputs


optdb.register("qtlppl_refuse_to_forget", in2out(_refuse_to_forget), "fast_run", "fast_compile", position=0.05)
