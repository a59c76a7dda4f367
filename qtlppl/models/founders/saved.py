"""What a model of many founders was built from, out of its results."""

import json

import pandas as pd

from qtlppl.arrays import Results
from qtlppl.genetics.ancestry.record import fields_of
from qtlppl.genetics.cross import Cross
from qtlppl.groups import groups_of
from qtlppl.inference.schema import saved_covariates
from qtlppl.locus.record import GROUP
from qtlppl.locus.regressors import Regressors
from qtlppl.locus.summaries.fit import Fit
from qtlppl.messages import InputError
from qtlppl.models.founders.families import Link
from qtlppl.models.founders.study import Study
from qtlppl.models.phenotypes import Observations


def saved_study(idata: Results, fit: Fit) -> Study:
    groups = groups_of(idata)
    if GROUP not in groups:
        raise InputError(
            "These results do not hold the marker calls, as those of a bare pm.sample do not. See qp.tidy."
        )
    cross, arguments = Cross(**fields_of(groups[GROUP])), json.loads(groups[GROUP].attrs["arguments"])
    covariates: pd.DataFrame = saved_covariates(fit.constants, cross.phenotypes.index)
    data = Observations(cross, fit.trait, groups["observed_data"]["y"].to_numpy(), covariates, [])
    settings = fit.constants["error_rate"].item(), arguments["step"], "polygenic_sd" in fit.draws
    regressors = Regressors(cross, fit.chromosomes, data.design, *settings)
    return Study(
        data, Link.saved(fit.constants).family(), regressors, None, None, arguments["left_out"], arguments["dominance"]
    )
