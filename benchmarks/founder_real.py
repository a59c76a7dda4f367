"""The published QTL of four real populations, with and without the polygenic effect, and in R/qtl2's scan."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import qtlppl as qp
from benchmarks.common import autosomes, has_r_package, quiet, run_r, show
from benchmarks.founder_data import population, write_for_r
from qtlppl.genetics.genome import SharingCross
from qtlppl.many_traits.direct import Sampler

PERMUTATIONS, SHUFFLES = 60, 20


class Published(NamedTuple):
    population: str
    trait: str
    unit: str  # a column of the loci
    reach: float
    places: str


CASES = [
    Published("do", "NEUT", "mbp", 2, "1@128.6"),
    Published("DOex", "OF_immobile_pct", "mbp", 2, "2@96.8"),
    Published("arabmagic_tair9", "fruit_length", "mbp", 2, "2@11.2 5@17.6"),
    Published("arabmagic_tair9", "seed_weight", "mbp", 2, "1@4.5 1@21.7 3@18.9 4@10.8 4@16.7 5@4.1 5@20.0 5@26.7"),
    Published("maize", "mean_DtSILK", "position", 15, "1@45 3@73 5@52 6@70 7@65 8@53 10@29"),
]


def trait_and_covariates(cross: qp.Cross, case: Published) -> tuple[pd.Series, pd.DataFrame]:
    known = cross.phenotypes
    if case.population == "do":
        return np.log(known["NEUT"]), known[["Sex"]].assign(WBC=np.log(known["WBC"]))
    return known[case.trait], known.filter(["family"])


def probability_near(loci: pd.DataFrame, case: Published, chromosome: str, place: float) -> float:
    near = loci[(loci["chromosome"] == chromosome) & ((loci[case.unit] - place).abs() <= case.reach)]
    return round(near["probability"].to_numpy().max(initial=0), 2)


def scan(cross: qp.Cross, trait: pd.Series, covariates: pd.DataFrame) -> tuple[pd.DataFrame, float]:
    """The LOD scores by locus, and the threshold of the first."""
    coded = pd.get_dummies(covariates, drop_first=True) if covariates.size else None
    with tempfile.TemporaryDirectory() as name:
        loci = write_for_r(autosomes(cross), trait.to_frame(), coded, folder := Path(name))
        run_r("qtl2.R", "scan", folder, PERMUTATIONS)
        lods = {own: pd.read_csv(folder / f"{own}.csv").iloc[:, 1].to_numpy() for own in ("loco", "whole")}
        threshold = float((folder / "threshold.txt").read_text())
    for chromosome, markers in cross.markers.groupby("chromosome") if "mbp" in cross.markers else ():
        here = loci["chromosome"] == chromosome
        loci.loc[here, "mbp"] = np.interp(loci["position"][here], markers["position"], markers["mbp"])
    return loci.assign(**lods), threshold


def shuffled(case: Published) -> str:
    cross, rng, quick = SharingCross.of(population(case.population)), np.random.default_rng(1), Sampler(250, 100, 2)
    trait, covariates = trait_and_covariates(cross, case)
    known, found = trait.dropna(), []
    for seed in range(SHUFFLES):
        values = known.set_axis(rng.permutation(known.index)).reindex(trait.index)
        found.append(qp.loci(quick(qp.multiple_qtl(cross, values, covariates), seed))["probability"])
    listed, sure = (sum((own > least).any() for own in found) for least in (0, 0.9))
    return f"Of {SHUFFLES} shuffles, {listed} give a locus and {sure} a sure one."


def main() -> None:
    quiet()
    has_peer = has_r_package("qtl2")
    for case in CASES:
        cross = population(case.population)
        trait, covariates = trait_and_covariates(cross, case)
        places = [(place.split("@")[0], float(place.split("@")[1])) for place in case.places.split()]
        rows, notes = pd.DataFrame({"published": case.places.split()}), []
        other = not cross.ancestry.relatedness_varies
        for name, polygenic in (("default", None), (f"polygenic={other}", other)):
            model = qp.multiple_qtl(cross, trait, covariates, polygenic=polygenic)
            idata = qp.sample(model, random_seed=1, progressbar=False, quiet=True)
            loci = qp.loci(idata, min_probability=0.01)
            rows[name] = [probability_near(loci, case, *place) for place in places]
            notes.append(f"{name}: {len(qp.loci(idata))} loci, converged: {bool(qp.convergence(idata))}")
        if has_peer:
            lods, threshold = scan(cross, trait, covariates)
            near = (lods[(lods["chromosome"] == k) & ((lods[case.unit] - at).abs() <= case.reach)] for k, at in places)
            rows[["LOD, LOCO", "LOD, whole kinship"]] = np.round([own[["loco", "whole"]].max() for own in near], 1)
            notes.append(f"threshold {threshold:.1f}")
        show(f"{case.population}, {case.trait} ({'; '.join(notes)})", rows.to_dict("records"))
        print(shuffled(case), flush=True)


if __name__ == "__main__":
    main()
