"""The X chromosome, whose inheritance depends on sex and on the direction of the cross.

Every class of individual has two possible genotypes on X. They are placed among the autosomal
genotypes, so that everything after the HMM treats X like any other chromosome.
"""

from typing import Any

import numpy as np
import pandas as pd

from qtlppl.arrays import Codes, Floats
from qtlppl.genetics import hmm
from qtlppl.genetics.cross_data import CrossData
from qtlppl.genetics.designs.cross_types import Call, CrossType, spelled
from qtlppl.genetics.designs.x_classes import X_CLASSES
from qtlppl.messages import InputError, listing

_IS_MALE = {"f": 0, "female": 0, "0": 0, "false": 0, "m": 1, "male": 1, "1": 1, "true": 1}
_IS_MALE |= {"fem": 0, "females": 0, "♀": 0, "males": 1, "♂": 1}
_SEX_FORMS = "female and male, F and M, or 0 and 1"
_IS_REVERSE = {"0": 0, "false": 0, "1": 1, "true": 1}
# Above this share of impossible calls, sex or direction is miscoded; it is not genotyping error.
_MOST_IMPOSSIBLE = 0.1


class MiscodedX(InputError):
    """The calls on X contradict sex or cross direction."""


def classes(cross: CrossData) -> pd.Series | None:
    """Each individual's key in `X_CLASSES`, missing where unknown; None if no X needs special care.

    Raises an `InputError` that says what to add if the phenotypes do not settle it. A population with many founders
    has classes of its own.
    """
    if cross.ancestry is not None:
        return cross.ancestry.classes(cross)
    if cross.cross_type not in X_CLASSES or not cross.x_names:
        return None
    calls, ids = cross.calls[:, cross.on_x], cross.phenotypes.index
    reverse = deciding_columns(cross).get("pgm")
    if cross.cross_type == "risib":
        return pd.Series("line", ids) if reverse is None else reverse.map({0: "forward", 1: "reverse"})
    male = sexes(cross.phenotypes)
    labels = male.map({0: "female", 1: "male"})
    if cross.cross_type == "f2":
        if reverse is None:
            of_females = calls[(male == 0).to_numpy()]
            reverse = pd.Series(int((of_females == Call.BB).sum() > (of_females == Call.AA).sum()), ids)
        labels = labels.where(male != 0, reverse.map({0: "female", 1: "reverse female"}))
    _check_calls(cross, labels, calls)
    return labels


def sexes(phenotypes: pd.DataFrame) -> pd.Series:
    """1 for a male."""
    if (male := _binary_column(phenotypes, "sex", _IS_MALE, _SEX_FORMS)) is None:
        raise InputError(
            "Genotypes on X depend on sex, and there is no phenotype named 'sex'. "
            "Add one, for example with cross.with_phenotypes(sex='female')."
        )
    return male


def deciding_columns(cross: CrossData) -> dict[str, pd.Series]:
    """Whichever of `sex` and `pgm` the cross has and its X depends on, as 0 and 1."""
    if cross.cross_type not in X_CLASSES and (cross.ancestry is None or not cross.x_names):
        return {}
    phenotypes = cross.phenotypes if cross.cross_type != "risib" else cross.phenotypes.filter(regex="(?i)^pgm$")
    columns = zip(("sex", "pgm"), sex_and_direction(phenotypes), strict=True)
    return {name: column for name, column in columns if column is not None}


def sex_and_direction(phenotypes: pd.DataFrame) -> tuple[pd.Series | None, pd.Series | None]:
    """The phenotypes `sex` (1 for a male) and `pgm` (1 for the reverse cross), if there are such."""
    return (
        _binary_column(phenotypes, "sex", _IS_MALE, _SEX_FORMS),
        _binary_column(phenotypes, "pgm", _IS_REVERSE, "0 (forward) or 1 (reverse)"),
    )


def by_own_genotype(design: CrossType, labels: pd.Series, probabilities: pd.DataFrame) -> pd.DataFrame:
    """Probabilities (individual, genotype) on X, with a male's one allele in columns of its own: AY and BY."""
    columns: dict[str, Any] = {}
    for label, kind in X_CLASSES[design.name].items():
        names = ("AY", "BY") if label == "male" else [design.genotypes[place] for place in kind.places]
        for name, place in zip(names, kind.places, strict=True):
            columns[name] = columns.get(name, 0.0) + probabilities.iloc[:, place] * (labels == label).to_numpy()
    return pd.DataFrame({name: columns[name] for name in sorted(columns, key=lambda name: name[::-1])})


def read_calls(design: CrossType, label: str, calls: Codes) -> Codes:
    """The calls of one class; a backcross file may write a male's B allele as the heterozygote."""
    if (design.name, label) == ("bc", "male"):
        return np.where(calls == Call.AB, np.int8(Call.BB), calls)
    return calls


def impossible_calls(design: CrossType, labels: pd.Series, calls: Codes) -> dict[str, tuple[int, int]]:
    """For each class, how many of its calls (individual, marker on X) it cannot have, and of how many."""
    counts = {}
    for label, kind in X_CLASSES[design.name].items():
        seen = read_calls(design, label, calls[(labels == label).to_numpy()])
        seen = seen[np.isin(seen, (Call.AA, Call.AB, Call.BB))]
        counts[label] = int((~np.isin(seen, kind.inheritance.calls)).sum()), seen.size
    return counts


def smooth(
    design: CrossType, labels: pd.Series, data: hmm.Chromosome, loci: Floats, error_rate: float, transitions: bool
) -> hmm.Smoothed:
    """Run the HMM for each class. A call that the class cannot have counts as missing."""
    if labels.isna().any():
        raise InputError(
            f"Genotypes on X need the sex and cross direction of {listing(labels.index[labels.isna()])}. "
            "Fill them in, or leave out those individuals or X with cross.subset()."
        )
    genotypes = len(design.additive)
    probabilities = np.zeros((len(loci), genotypes, len(labels)))
    links = np.zeros((len(loci) - 1 if transitions else 0, genotypes, genotypes, len(labels)))
    for label, kind in X_CLASSES[design.name].items():
        members = np.flatnonzero(labels == label)
        if not members.size:
            continue
        calls = read_calls(design, label, data.calls[:, members])
        part = hmm.smooth(
            data._replace(inheritance=kind.inheritance, calls=calls), loci, error_rate, transitions=transitions
        )
        for own, place in enumerate(kind.places):
            probabilities[:, place, members] = part.probabilities[:, own]
            for source in range(genotypes):
                # The row of a genotype that cannot occur is never used; any proper row will do.
                row = kind.places.index(source) if source in kind.places else 0
                links[:, source, place, members] = part.transitions[:, row, own]
    return hmm.Smoothed(probabilities, links)


def _check_calls(cross: CrossData, labels: pd.Series, calls: Codes) -> None:
    design, misfits = cross.design, _misfits(cross.design, labels, calls)
    for label, (impossible, total) in misfits.items():
        possible = (spelled(call.name, cross.alleles) for call in X_CLASSES[design.name][label].inheritance.calls)
        found = f"A {label} is {' or '.join(possible)} on X, but {impossible:,} of their {total:,} calls are not."
        swapped = np.select([calls == Call.AA, calls == Call.BB], [Call.BB, Call.AA], calls)
        if design.name == "f2" and not _misfits(design, labels, swapped):
            first, second = cross.alleles
            raise MiscodedX(
                f"{found} They fit if the first parent is {second}, and not {first}: alleles taken in alphabetical "
                f"order can reverse the cross's direction. List the file's codes in genotypes=, starting with "
                f"{second}'s, or swap 0 and 1 in 'pgm'."
            )
        direction = " and 'pgm' (0 if the paternal grandmother was AA, 1 if BB)" if design.name == "f2" else ""
        raise MiscodedX(f"{found} Check the phenotypes 'sex' (0 is female, 1 is male){direction}.")


def _misfits(design: CrossType, labels: pd.Series, calls: Codes) -> dict[str, tuple[int, int]]:
    """`impossible_calls`, for the classes that have too many."""
    return {
        label: (impossible, total)
        for label, (impossible, total) in impossible_calls(design, labels, calls).items()
        if impossible > max(_MOST_IMPOSSIBLE * total, calls.shape[1])
    }


def _binary_column(phenotypes: pd.DataFrame, name: str, meanings: dict[str, int], forms: str) -> pd.Series | None:
    columns = [column for column in phenotypes.columns if str(column).lower() == name]
    if not columns:
        return None
    given = phenotypes[columns[0]].astype(object)
    words = given.map(lambda value: str(value).strip().lower().removesuffix(".0"), na_action="ignore")
    if name == "sex" and sorted(word[:1] for word in words.dropna().unique()) == ["f", "m"]:
        words = words.str[0]  # as in R/qtl, of two words only the first letters count
    values = words.map(lambda word: meanings.get(word, np.nan)).astype(float)
    strange = given[values.isna() & given.notna()]
    if len(strange):
        raise InputError(f"The phenotype {columns[0]!r} holds {listing(strange.unique())}. Code it as {forms}.")
    return values
