"""Which of a QTL's effects are there."""

from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.logprob.abstract import _logprob
from pytensor.tensor.random.op import RandomVariable

from qtlppl.arrays import Integers
from qtlppl.inference.priors import Distribution


class SegregatesRV(RandomVariable):
    """Each parent is heterozygous with one chance, given that some parent is. If both of a family are, their alleles
    interact with another. `needs` has a row for each effect: -1 for a parent's, and the two parents for an interaction.
    """

    name = "segregates"
    signature = "(),(),(c,r)->(c)"
    dtype = "int8"
    _print_name = ("Segregates", "\\operatorname{Segregates}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, heterozygous: Any, interaction: Any, needs: Any, size: Any) -> Any:
        needs = needs.reshape(needs.shape[-2:])
        is_parent, found = needs[:, 0] < 0, np.zeros((*(size or ()), len(needs)), np.int8)
        for row in found.reshape(-1, len(needs)):
            while not row.any():
                row[is_parent] = rng.random(is_parent.sum()) < heterozygous.item()
            row[~is_parent] = row[needs[~is_parent]].all(axis=1) & (rng.random((~is_parent).sum()) < interaction.item())
        return found


@_logprob.register(SegregatesRV)
def _log_density(
    op: SegregatesRV, values: Any, rng: Any, size: Any, heterozygous: Any, interaction: Any, needs: Any, **_: Any
) -> Any:
    value, is_parent = values[0], needs[:, 0] < 0
    both = value[..., needs[:, 0]] * value[..., needs[:, 1]]
    chances = pt.where(is_parent, heterozygous, interaction * both)
    each = pt.log(pt.where(pt.eq(value, 1), chances, pt.where(pt.eq(value, 0), 1 - chances, 0))).sum(axis=-1)
    return pt.where(value.any(axis=-1), each - pt.log1p(-((1 - heterozygous) ** is_parent.sum())), -np.inf)


def segregates(heterozygous: float, interaction: float, needs: Integers) -> Distribution:
    rng = pytensor.shared(np.random.default_rng())
    return (
        SegregatesRV().make_node(rng, None, np.float64(heterozygous), np.float64(interaction), needs).default_output()
    )
