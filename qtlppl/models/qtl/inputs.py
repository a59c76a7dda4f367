"""The arguments of `multiple_qtl`, checked and lined up by individual."""

from typing import Any, NamedTuple

import pandas as pd

from qtlppl.arrays import Floats
from qtlppl.genetics.cross import Cross, Names
from qtlppl.genetics.genome import Genome
from qtlppl.locus.cross import Options, genome_of
from qtlppl.messages import InputError
from qtlppl.models.phenotypes import Observations, column_of, covariate_columns, observations
from qtlppl.models.qtl.interactions import InteractiveCovariates
from qtlppl.models.qtl.random_effects import grouping, kinship_basis
from qtlppl.models.traits.checked import Trait
from qtlppl.models.traits.families import Normal, TraitFamily
from qtlppl.models.traits.residuals.choice import choose_family


class Inputs(NamedTuple):
    data: Observations
    whole_map: pd.DataFrame
    genome: Genome
    options: Options
    family: TraitFamily
    interactive: InteractiveCovariates
    groups: pd.Series | None
    kinship: Floats | None  # its principal components, by (component, individual)
    arguments: dict[str, Any]  # with which `multiple_qtl` builds the same model again

    @property
    def is_plain(self) -> bool:
        """Whether the model is Normal, with neither interactions nor random effects."""
        interacts = self.options.epistasis or self.interactive.names
        return isinstance(self.family, Normal) and not interacts and self.groups is None and self.kinship is None


def checked_inputs(
    cross: Cross,
    chromosomes: Names | None,
    trait: Trait,
    covariates: Any,
    by_covariate: Any,
    group: Any,
    polygenic: bool,
    options: Options,
) -> Inputs:
    if isinstance(group, list | tuple) and 1 < len(group) != len(cross.phenotypes):
        raise InputError("group takes one grouping. For several, write the model with qp.QTL.")
    labels = None if group is None else column_of(cross, group, "group")
    interacting, columns = covariate_columns(cross, by_covariate), covariate_columns(cross, covariates)
    columns += [column for column in interacting if column.name not in {other.name for other in columns}]
    if labels is not None and labels.name in {column.name for column in columns}:
        raise InputError(f"{labels.name!r} cannot be both a covariate and the random grouping.")

    needed = [column for column in (trait.below, trait.above, labels) if isinstance(column, pd.Series)]
    data = observations(cross.mappable(chromosomes), trait.values, columns, needed)
    ids, genome = data.cross.phenotypes.index, genome_of(data.cross, options)
    groups = None if labels is None else grouping(labels.loc[ids])
    family = trait.family or choose_family(data, groups, genome)
    data = family.review(data)
    interactive = InteractiveCovariates.of([column.loc[ids] for column in interacting], ids)
    kinship = kinship_basis(data.cross, options.error_rate) if polygenic else None

    arguments = {"family": family.name, "censored_below": trait.below, "censored_above": trait.above, "group": labels}
    arguments |= {"polygenic": polygenic, "by_covariate": interacting, "covariates": data.given, **options._asdict()}
    return Inputs(data, cross.markers, genome, options, family, interactive, groups, kinship, arguments)
