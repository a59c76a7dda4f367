"""Each phenotyped member, given its relatives' phenotypes."""

import numpy as np
import pymc as pm
import xarray as xr

from qtlppl.arrays import Floats
from qtlppl.compiled.waiting import specialise
from qtlppl.inference.spec import Cases, Residuals, by_draw
from qtlppl.messages import listing, warn
from qtlppl.models.pedigree.design import Design
from qtlppl.models.pedigree.fit import SCALES
from qtlppl.models.pedigree.moves.left_out import empty_paths, log_predictive
from qtlppl.models.pedigree.moves.restore import restore
from qtlppl.models.pedigree.target import PedigreeTarget
from qtlppl.models.pedigree.values import MemberValues
from qtlppl.progress import with_progress


class PedigreeCases(Cases):
    def __init__(self, model: pm.Model, values: MemberValues) -> None:
        self.model, self.values, self.trait, self.ids = model, values, values.trait, values.trait.index.to_numpy()

    def log_likelihood(self, draws: xr.Dataset, rng: np.random.Generator, progressbar: bool) -> xr.DataArray:
        """Its polygenic value is integrated out, and its QTL genotypes are summed out."""
        return by_draw(left_out_log_likelihood(self.model, draws, rng, progressbar), draws, individual=self.ids)

    def replicates(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """With the same QTL genotypes, and a new polygenic background."""
        rows = [mean + solution.draw_prior(rng)[1] for mean, solution in self.values.each(draws, False)]
        return by_draw(np.array(rows), draws, individual=self.ids).to_dataset()

    def residuals(self, draws: xr.Dataset, rng: np.random.Generator) -> Residuals:
        observed, fitted, studentized = self.trait.to_numpy(), [], []
        for mean, solution in self.values.each(draws, False):
            precision, score = solution.precision_diagonal(), solution.solve(observed - mean)
            fitted.append(observed - score / precision)
            studentized.append(score / np.sqrt(precision))
        return Residuals(observed, np.array(fitted), np.array(studentized), str(self.trait.name))

    def genetic_values(self, draws: xr.Dataset, rng: np.random.Generator, progressbar: bool) -> xr.DataArray:
        return self.values.genetic_values(draws, rng, progressbar)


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
