"""Random partitions, and normal observations whose components' parameters are integrated out."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from pytensor.graph import Apply, Op
from scipy import special

from qtlppl.arrays import Floats, Integers
from qtlppl.inference.in_numpy import InNumPy
from qtlppl.models.mixtures.dirichlet.normal_terms import Terms, blocks_of, sums_by

_WIDEST_START = (6, 20)  # bounds on the most blocks at the start


class PartitionRV(InNumPy):
    """A Pólya urn within each part of a coarser partition. Labels lie below the number of items.

    The density is that of the partition, however it is labelled, so only steps over partitions suit it.
    """

    name, signature, dtype = "partition", "(),(n)->(n)", "int32"
    _print_name = ("PolyaUrn", "\\operatorname{PolyaUrn}")

    def rng_fn(self, rng: np.random.Generator, mass: Any, within: Integers, size: Any) -> np.ndarray:
        labels = np.zeros(len(within), np.int32)
        for part in np.unique(within):
            drawn: list[int] = []
            found = 0
            for seen, choice in enumerate(rng.random((within == part).sum())):
                earlier = int(choice * (seen + mass))
                drawn.append(drawn[earlier] if earlier < seen else found)
                found += earlier >= seen
            labels[within == part] = drawn
        return labels

    def log_density(self, labels: Integers, mass: Any, within: Integers) -> float:
        if labels.min() < 0 or labels.max() >= len(labels):
            return -np.inf
        sizes, urns = np.bincount(blocks_of(labels, within)), np.unique(within, return_counts=True)[1]
        return (np.log(mass) + special.gammaln(sizes)).sum() + (
            special.gammaln(mass) - special.gammaln(mass + urns)
        ).sum()


@_support_point.register(PartitionRV)
def _random_blocks(op: Any, variable: Any, rng: Any, size: Any, mass: Any, within: Any) -> Any:
    """A random number of them, up to about √items. From singletons, a chain in many columns can fail to merge any."""
    items = within.shape[0]
    blocks = pm.DiscreteUniform.dist(1, pt.clip(pt.sqrt(items), *_WIDEST_START).astype("int64"))
    return (pt.argsort(pm.Uniform.dist(shape=(items,))) % blocks).astype("int32")


class CollapsedNormalRV(InNumPy):
    """Rows in one block share a mean and a variance for each column. The base has the rows mu, lam, a and b."""

    name, signature = "collapsed_normal", "(n),(n),(f,p)->(n,p)"
    _print_name = ("CollapsedNormal", "\\operatorname{CollapsedNormal}")

    def rng_fn(self, rng: np.random.Generator, labels: Integers, within: Integers, base: Floats, size: Any) -> Floats:
        blocks = blocks_of(labels, within)
        mean, variance = Terms(*np.repeat(base[:, None], blocks.max() + 1, axis=1)).draw(rng)
        return rng.normal(mean[blocks], np.sqrt(variance[blocks]))

    def log_density(self, values: Floats, labels: Integers, within: Integers, base: Floats) -> float:
        prior = Terms(*base)
        posterior = prior.given(*sums_by(blocks_of(labels, within), values))
        return (posterior.log_normaliser() - prior.log_normaliser()).sum() - values.size * np.log(2 * np.pi) / 2


@_support_point.register(CollapsedNormalRV)
def _base_mean(op: Any, variable: Any, rng: Any, size: Any, labels: Any, within: Any, base: Any) -> Any:
    return pt.broadcast_to(base[0], (labels.shape[0], base.shape[1]))


class ComponentTable(Op):
    """A row for each of the largest components: its cluster, size, mean and scatter. Then how many there are in all."""

    __props__ = ("rows",)

    def __init__(self, rows: int) -> None:
        self.rows = rows

    def __str__(self) -> str:
        return "NumPyComponents"

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, [pt.as_tensor(variable) for variable in inputs], [pt.dmatrix(), pt.lscalar()])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        labels, within, values = inputs
        blocks, table = blocks_of(labels, within), np.zeros((self.rows, 4))
        owner = np.zeros(blocks.max() + 1)
        owner[blocks] = within
        found = np.column_stack([owner, *sums_by(blocks, values)])
        table[: len(found)] = found[np.argsort(-found[:, 1])[: self.rows]]
        outputs[0][0], outputs[1][0] = table, np.array(len(found))
