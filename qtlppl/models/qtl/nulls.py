"""Data without QTL, for `null_check`, where shuffling the cross that a model was built from will not do."""

from dataclasses import replace

import cloudpickle
import numpy as np
import pymc as pm
import pytensor.tensor as pt

from qtlppl.arrays import Floats, Results
from qtlppl.genetics import x_chromosome
from qtlppl.genetics.shuffling import shuffled_within
from qtlppl.inference.graphs import Cut, given
from qtlppl.inference.schema import draws_of
from qtlppl.models.qtl.term import terms_of


def trait_without_qtl(model: pm.Model, idata: Results, rng: np.random.Generator) -> Floats:
    """Simulated from one draw of a fit with a polygenic effect, which is drawn afresh.

    Relatives resemble each other, so they are not exchangeable.
    """
    draws = draws_of(idata)
    draw = draws.isel(chain=rng.integers(draws.sizes["chain"]), draw=rng.integers(draws.sizes["draw"]))
    draw["polygenic_score"] = draw["polygenic_score"].copy(data=rng.normal(size=draw["polygenic_score"].shape))
    genetic = draw["genetic_value"].to_numpy()
    cut = Cut(model, {model["genetic_value"]: pt.constant(np.full_like(genetic, genetic.mean()))})
    known = {placeholder: draw[name].to_numpy() for name, placeholder in cut.inputs.items() if name in draw}
    return pm.draw(given([cut.distribution(model["y"])], known)[0], random_seed=rng, mode="FAST_COMPILE")


def with_shuffled_genotypes(model: pm.Model, rng: np.random.Generator) -> pm.Model:
    """A copy of a model that the user wrote, in which each individual has the genotypes of another."""
    copy = cloudpickle.loads(cloudpickle.dumps(model))
    terms = terms_of(copy)
    classes = [labels for term in terms if (labels := x_chromosome.classes(term.cross)) is not None]
    order = shuffled_within(classes, len(terms[0].cross.phenotypes), rng)
    for term in terms:
        term.cross = replace(term.cross, calls=term.cross.calls[order])
        for table in (term.genome.chain.probabilities, term.genome.chain.links):
            table[:] = table[..., order]
    return copy
