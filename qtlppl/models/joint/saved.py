"""What a joint model was built from, out of its results."""

import json
from typing import Any

import pandas as pd

from qtlppl.arrays import Results
from qtlppl.genetics.ancestry.record import fields_of
from qtlppl.genetics.cross import Cross
from qtlppl.groups import groups_of
from qtlppl.inference.schema import saved_covariates
from qtlppl.locus.cross import Options
from qtlppl.locus.record import GROUP, recorded_cross
from qtlppl.messages import InputError
from qtlppl.models.joint.many_founders import ManyFounders
from qtlppl.models.joint.population import GENOTYPE
from qtlppl.models.joint.responses import Responses
from qtlppl.models.joint.study import Study, design_of
from qtlppl.models.joint.two_parents import ExpectedGenotypes, LatentGenotypes


def saved_study(idata: Results, fit: Any, n_qtl: int | None = None, max_qtl: int | None = None) -> Study:
    groups, meaning = groups_of(idata), fit.meaning
    if GROUP not in groups:
        raise InputError(
            "These results do not hold the marker calls, as those of a bare pm.sample do not. See qp.tidy."
        )
    has_two_parents, arguments = meaning.kind == GENOTYPE, json.loads(groups[GROUP].attrs["arguments"])
    cross = recorded_cross(fit, groups) if has_two_parents else Cross(**fields_of(groups[GROUP]))
    covariates = saved_covariates(fit.constants, cross.phenotypes.index)
    options = Options(
        n_qtl, max_qtl, arguments["dominance"], False, fit.constants["error_rate"].item(), arguments["step"]
    )
    kind = ManyFounders if not has_two_parents else LatentGenotypes if arguments["is_latent"] else ExpectedGenotypes
    population = kind(
        cross, fit.chromosomes, cross.markers, design_of(covariates), options, "polygenic_scale" in fit.draws
    )
    responses = Responses.saved(fit.constants, groups["observed_data"], meaning.dim)
    return Study(
        population, responses, covariates, "nu" in fit.draws, fit.trait, getattr(meaning, "covariates", pd.DataFrame())
    )
