"""The log likelihood of each trait value given all the others, with the member's own QTL genotypes summed out."""

import numpy as np
import pymc as pm
import xarray as xr

from qtlppl.arrays import Floats
from qtlppl.compiled.jit import specialise
from qtlppl.messages import listing, warn
from qtlppl.models.pedigree.design import Design
from qtlppl.models.pedigree.fit import SCALES
from qtlppl.models.pedigree.moves.left_out import empty_paths, log_predictive
from qtlppl.models.pedigree.moves.restore import restore
from qtlppl.models.pedigree.target import PedigreeTarget
from qtlppl.progress import with_progress


def left_out_log_likelihood(model: pm.Model, draws: xr.Dataset, rng: np.random.Generator, progressbar: bool) -> Floats:
    """By (chain, draw, individual). Meioses that the draws do not hold are sampled again, given the QTL genotypes."""
    target, shape = PedigreeTarget(model), draws["n_qtl"].shape
    state, data, arrays = target.new_state(), target.data, {str(name): own.to_numpy() for name, own in draws.items()}
    arrays |= {f"{key}_log__": np.log(arrays[key]) for key in ("sigma2", *SCALES) if key in arrays}
    has_meioses, copies = {"inheritance", "qtl_inheritance"} <= set(arrays), arrays["qtl_genotype"]
    if not has_meioses:
        _warn_of_free_phases(target.context.design)
    paths, values = empty_paths(state), np.zeros((*shape, len(target.seen)))
    predict = specialise(log_predictive, rng, state, data, paths, values[0, 0])
    for index in with_progress(np.ndindex(shape), "Log likelihood", int(np.prod(shape)), progressbar):
        point = {name: own[index] for name, own in arrays.items()}
        if has_meioses:
            target.read(point, state)
        else:
            target.read_parameters(point, state)
            if index[1] == 0:
                target.start_meioses(rng, state)
            restore(rng, state, data, np.array(copies[index], np.int8, order="C"))
        predict(rng, state, data, paths, values[index])
    return values[..., target.seen]


def _warn_of_free_phases(design: Design) -> None:
    """Nothing but the fit's own meioses says which of such a parent's gametes came from its sire."""
    parents, is_untyped = design.lineage.parents, (design.calls[..., 0] < 0).all(axis=0) & (design.pure < 0)
    is_free = (parents[:, 0] >= 0) & is_untyped[parents].all(axis=1) & np.isin(np.arange(len(parents)), parents)
    if is_free.any():
        warn(
            f"Both parents of {listing(design.lineage.ids[is_free], 3)} are untyped, so the offspring's fit may be "
            "understated. To avoid that, sample with keep_all=True."
        )
