"""What the results of each model hold, and where its code is. Saved files have these names, so they never change."""

import importlib
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from qtlppl.arrays import Results
from qtlppl.groups import groups_of
from qtlppl.messages import InputError


class Schema(NamedTuple):
    """The variables that a fit may have, between spaces. A model's page of the manual says what they mean."""

    builder: str  # as messages name it
    package: str  # in `qtlppl.models`; it alone may change
    constant: str  # in `constant_data`, beside `trait_values`
    posterior: str  # what does not depend on labels
    labelled: str = ""  # what does, and what means nothing alone
    latent: str = ""  # large arrays that `sample` keeps only on request
    group: str = "qtl"  # where `sample` puts the labelled variables


_GRID = "error_rate marker_count locus_table marker_table marker_mbp n_qtl_prior"
_MARKERS = "error_rate marker_count marker_table column_marker marker_codes covariate_values trait_scale"

# Of one QTL term. In a model that the user wrote, the term's name comes before each, and holds the genetic values.
TERM = Schema(
    builder="QTL",
    package="qtl",
    posterior="n_qtl n_epistasis n_by_covariate",
    labelled="locus_index additive dominance epistasis epistatic_effect by_covariate by_covariate_effect",
    latent="qtl_genotype",
    constant=f"{_GRID} epistasis_prior by_covariate_prior environment_covariate environment_sd",
)
_FOUNDERS = Schema(
    builder="multiple_qtl",
    package="founders",
    posterior="n_qtl heritability intercept covariate_effect sigma2 polygenic_sd",
    labelled="locus_index founder_effect polygenic_score total_variance",
    constant=f"{_GRID} covariate_values trait_scale warp_latent warp_trait founder_share founder_covariance "
    "censored_below censored_above",
)
_JOINT = Schema(
    builder="",
    package="joint",
    posterior="n_qtl heritability intercept covariate_effect covariance nu polygenic_covariance",
    labelled="locus_index acts polygenic_scale polygenic_shape polygenic_score total_variance",
    latent="qtl_genotype normal_value residual_weight",
    constant=f"{_GRID} covariate_values trait_scale measurement_table knot_table column_covariance patterns acts_prior",
)
DERIVED = "derived"  # the attribute of a series in the posterior that is no variable of the model
UNNAMED = ""  # the one term of a ready-made model, whose variables have no prefix
SCHEMAS = {
    "qtl": TERM._replace(
        builder="multiple_qtl",
        posterior=f"{TERM.posterior} heritability intercept covariate_effect sigma2 nu skew cutpoint_gap dispersion "
        "group_sd group_effect polygenic_sd",
        labelled=f"{TERM.labelled} genetic_value group_score polygenic_score total_variance",
        constant=f"{TERM.constant} covariate_values trait_scale warp_latent warp_trait",
    ),
    "founders": _FOUNDERS,
    "full_sibs": _FOUNDERS._replace(
        package="founders.sibs",
        labelled=f"{_FOUNDERS.labelled} segregates",
        constant=f"{_FOUNDERS.constant} segregation_prior offspring_count",
    ),
    "multi_trait": _JOINT._replace(builder="multi_trait_qtl", labelled=f"{_JOINT.labelled} trait_effect"),
    "multi_environment": _JOINT._replace(
        builder="multi_environment_qtl",
        posterior=f"{_JOINT.posterior} sigma2",
        labelled=f"{_JOINT.labelled} main_effect slope deviation",
        constant=f"{_JOINT.constant} environment_values plot_freedom",
    ),
    "functional": Schema(
        builder="functional_qtl",
        package="functional",
        posterior="n_qtl heritability heritability_over_time curve covariate_effect departure_over_time sigma2 rho phi "
        "nu covariance curve_covariance",
        labelled="locus_index additive dominance departure",
        latent="qtl_genotype error_weight deviation_weight",
        constant=f"{_GRID} covariate_values shapes time_unit time_span grid_step code_means measurement_time "
        "measurement_individual curve_slopes curve_anchor trait_spread",
    ),
    "pedigree": Schema(
        builder="pedigree_qtl",
        package="pedigree",
        posterior="n_qtl heritability intercept covariate_effect sigma2 polygenic_sd dominance_sd",
        labelled="locus_index additive dominance frequency qtl_genotype total_variance",
        latent="inheritance qtl_inheritance",
        constant=f"{_GRID} covariate_values trait_scale member_table",
    ),
    "shrinkage": Schema(
        builder="marker_shrinkage",
        package="markers.shrinkage",
        group="latent",
        posterior="effect dominance heritability intercept covariate_effect sigma2",
        latent="log_marker_variance marker_score",
        constant=_MARKERS,
    ),
    "lines": Schema(
        builder="replicated_lines",
        package="markers.lines",
        group="latent",
        posterior="n_markers included effect n_pairs pair_included pair_effect heritability intercept covariate_effect "
        "tau2 line_mean line_variance",
        constant=f"{_MARKERS} line_index pair_markers intercept_prior effect_prior pair_effect_prior marker_odds_prior "
        "marker_size_prior pair_odds_prior pair_size_prior",
    ),
    "mixture": Schema(
        builder="mixture",
        package="mixtures.finite",
        group="components",
        posterior="n_components n_occupied markov",
        labelled="theta weights initial transition",
        latent="state",
        constant="n_components_prior markov_prior trials observed_at sequence_length begins_sequence place_in_sequence",
    ),
    "dirichlet": Schema(
        builder="dp_mixture or qp.nested_dp",
        package="mixtures.dirichlet",
        group="partition",
        posterior="n_clusters n_components alpha beta",
        labelled="cluster component_table component",
        constant="n_clusters_prior n_items base fixed_alpha fixed_beta group_size",
    ),
    "snob": Schema(
        builder="snob(...).model",
        package="mixtures.dirichlet.global_stage",
        group="partition",
        posterior="n_clusters",
        labelled="cluster",
        constant="base fixed_alpha n_rows scatter",
    ),
}


def prefix_of(term: str) -> str:
    return term and f"{term}_"


def model_name(idata: Results) -> str:
    """It is the coordinate `model` of the constant data."""
    constants = groups_of(idata).get("constant_data", xr.Dataset())
    return str(constants["model"].item()) if "model" in constants.coords else ""


def module_of(idata: Results, module: str) -> Any:
    name = model_name(idata)
    if not name.isidentifier():
        raise InputError("These results do not come from a qtlppl model, or their constant_data was removed.")
    if name not in SCHEMAS:
        raise InputError(f"These results come from a model, {name!r}, that needs a newer qtlppl.")
    return importlib.import_module(f"qtlppl.models.{SCHEMAS[name].package}.{module}")


def draws_of(idata: Results) -> xr.Dataset:
    """The posterior, with the variables that `qp.sample` moved to a group of their own, and no derived series.

    If the posterior alone was thinned or sliced, the other group follows it.
    """
    groups = groups_of(idata)
    if "posterior" not in groups:
        raise InputError("These results have no posterior group.")
    if not {"chain", "draw"} <= set(groups["posterior"].dims):
        raise InputError("These results have lost their chain or draw dimension. Select with a list, as in chain=[0].")
    apart = [groups[name] for name in groups.keys() & {schema.group for schema in SCHEMAS.values()}]
    posterior = without_derived(groups["posterior"])
    return xr.merge([posterior, *apart], join="inner", compat="override") if apart else posterior


def without_derived(posterior: xr.Dataset) -> xr.Dataset:
    own = [name for name, series in posterior.items() if DERIVED not in series.attrs]
    return posterior if len(own) == len(posterior) else posterior[own]


def saved_covariates(constants: xr.Dataset, cases: pd.Index) -> pd.DataFrame:
    """As coded, by case."""
    if "covariate_values" not in constants:
        return pd.DataFrame(index=cases)
    return constants["covariate_values"].to_pandas().T.set_axis(cases)
