"""Traits simulated over the real genotypes of the mice and the Arabidopsis lines, beside R/qtl2's scan.

Every QTL has two alleles, dealt among the founders at random, so no effect comes from our prior. A run resumes from the
folder that --keep names.
"""

import argparse
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import qtlppl as qp
from benchmarks.common import autosomes, has_r_package, quiet, run_r, show
from benchmarks.founder_data import ERROR_RATE, population, write_for_r
from qtlppl.genetics.founder_genome import founder_grid, probabilities_at
from qtlppl.genetics.genome import SharingCross
from qtlppl.many_traits.direct import Sampler
from qtlppl.progress import with_progress

POPULATIONS = {"mice": ("do", {}), "Arabidopsis": ("arabmagic_tair9", {"map_units": 4})}
QTL, SHARES, BACKGROUND, POLYGENES = 4, (0.02, 0.1), 0.25, 500  # shares are of the trait's variance
NEAR_CM, SURE, PERMUTATIONS = 10, 0.9, 200
LISTED = "probability >= 0.5 and bayes_factor >= 3"  # as `loci` does


class Study(NamedTuple):
    cross: qp.Cross
    traits: pd.DataFrame
    truth: pd.DataFrame  # trait, chromosome, position, effects


def simulate(cross: qp.Cross, with_qtl: int, without: int, seed: int) -> Study:
    loci = founder_grid(cross, 0.7)  # not the grid of the fit
    probabilities, traits, truth = probabilities_at(cross, loci, ERROR_RATE), {}, []
    founders, size = probabilities.shape[1:]
    for kind, count in enumerate((with_qtl, without)):
        for number in range(count):
            rng, name = np.random.default_rng([seed, kind, number]), f"{('qtl', 'null')[kind]}{number}"
            places = rng.integers(len(loci), size=POLYGENES + QTL)
            alleles = rng.random((len(places), founders)).argsort() < rng.integers(1, founders, (len(places), 1))
            values = np.einsum("qf,qfi->qi", alleles, probabilities[places])
            background = rng.standard_normal(POLYGENES) @ values[QTL:]
            trait, shares = (
                np.sqrt(BACKGROUND) * background / background.std(),
                rng.uniform(*SHARES, 0 if kind else QTL),
            )
            for k, share in enumerate(shares):
                effect = np.sqrt(share) / values[k].std()
                trait += effect * values[k]
                truth.append((name, *loci.loc[places[k], ["chromosome", "position"]], effect * _centred(alleles[k])))
            traits[name] = trait + rng.normal(0, np.sqrt(1 - BACKGROUND - shares.sum()), size)
    columns = ["trait", "chromosome", "position", "effects"]
    return Study(cross, pd.DataFrame(traits, cross.phenotypes.index), pd.DataFrame(truth, columns=columns))


def _centred(effects: np.ndarray) -> np.ndarray:
    return effects - effects.mean()


def our_loci(study: Study, folder: Path, sampler: Sampler) -> pd.DataFrame:
    cross = SharingCross.of(study.cross)
    for seed, name in enumerate(with_progress(study.traits, "Fitting", study.traits.shape[1], True)):
        if not (folder / f"{name}.pickle").exists():
            idata = sampler(qp.multiple_qtl(cross, study.traits[name]), seed)
            found = qp.loci(idata, min_probability=0)
            effects = qp.founder_effects(idata, min_probability=0)["effect"].to_numpy()
            found = found.assign(trait=name, effects=list(effects.reshape(len(found), len(cross.founders))))
            found.to_pickle(folder / f"{name}.pickle")
    return pd.concat([pd.read_pickle(folder / f"{name}.pickle") for name in study.traits], ignore_index=True)


def their_loci(study: Study, folder: Path) -> pd.DataFrame:
    if not (folder / "peaks.csv").exists():
        write_for_r(study.cross, study.traits.filter(like="qtl"), None, folder)
        run_r("qtl2.R", "peaks", folder, PERMUTATIONS)
    peaks = pd.read_csv(folder / "peaks.csv", dtype={"chr": str})
    names = {"lodcolumn": "trait", "chr": "chromosome", "pos": "position", "ci_lo": "lower", "ci_hi": "upper"}
    return peaks.rename(columns=names).assign(effects=[_centred(row) for row in peaks.filter(regex=r"^F\d").to_numpy()])


def matched(found: pd.DataFrame, truth: pd.DataFrame, strength: str) -> pd.DataFrame:
    """Strongest first, each takes the nearest QTL that is left: one within 10 cM, or in a listed locus's interval."""
    found, left, rows = found.sort_values(strength, ascending=False, kind="stable"), truth, []
    for locus in found.itertuples():
        near = left[(left["trait"] == locus.trait) & (left["chromosome"] == locus.chromosome)]
        away, inside = (near["position"] - locus.position).abs(), near["position"].between(locus.lower, locus.upper)
        away = away[(inside & (getattr(locus, "probability", 1) >= 0.5)) | (away <= NEAR_CM)]
        if away.empty:
            rows.append((-1, False, np.nan))
        else:
            own = away.idxmin()
            rows.append((own, inside[own], np.mean((locus.effects - truth.at[own, "effects"]) ** 2)))
            left = left.drop(own)
    return found.assign(**pd.DataFrame(rows, found.index, ["qtl", "covers", "error"])).eval("real = qtl >= 0")


def found_at(ours: pd.DataFrame, rate: float) -> int:
    """The real loci in the longest list, from the most probable down, with no more than that share of false ones."""
    real = ours["real"].cumsum().to_numpy()
    return real[1 - real / np.arange(1, len(real) + 1) <= rate].max(initial=0)


def scores(study: Study, ours: pd.DataFrame, theirs: pd.DataFrame | None) -> dict[str, object]:
    is_null, nulls = ours["trait"].str.startswith("null"), study.traits.filter(like="null").shape[1]
    ours, of_nulls = matched(ours[~is_null], study.truth, "probability"), ours[is_null]
    sure, listed = ours.query("probability > @SURE"), ours.query(LISTED)
    found = {
        "QTL": len(study.truth),
        "sure loci that are real": f"{sure['real'].sum()} of {len(sure)}",
        "listed loci that are real": f"{listed['real'].sum()} of {len(listed)}",
        "intervals that cover": f"{listed['covers'].sum()} of {listed['real'].sum()}",
        "background alone: a sure locus": f"{of_nulls.query('probability > @SURE')['trait'].nunique()} of {nulls}",
        "background alone: a listed locus": f"{of_nulls.query(LISTED)['trait'].nunique()} of {nulls}",
    }
    if theirs is None:
        return found
    theirs = matched(theirs, study.truth, "lod")
    both = listed[listed["real"]].merge(theirs, on="qtl")[["error_x", "error_y"]].mean() ** 0.5
    return found | {
        "scan1: peaks that are real": f"{theirs['real'].sum()} of {len(theirs)}",
        "our QTL at its false discovery rate": found_at(ours, 1 - theirs["real"].mean()),
        "RMS error of effects, ours and scan1blup's": "{:.3f} and {:.3f}".format(*both),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--populations", nargs="+", choices=POPULATIONS, default=list(POPULATIONS))
    parser.add_argument("--traits", type=int, default=50, help="with QTL")
    parser.add_argument("--nulls", type=int, default=100, help="with the background alone")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    quiet()
    has_peer, columns = has_r_package("qtl2"), {}
    with tempfile.TemporaryDirectory() as scratch:
        for name in given.populations:
            (file, options), folder = POPULATIONS[name], (given.keep or Path(scratch)) / f"{name}-{given.seed}"
            folder.mkdir(parents=True, exist_ok=True)
            study = simulate(autosomes(population(file, **options)), given.traits, given.nulls, given.seed)
            ours = our_loci(study, folder, Sampler(draws=500, tune=None, chains=2))
            columns[name] = scores(study, ours, their_loci(study, folder) if has_peer else None)
    show("Simulated traits", pd.DataFrame(columns).reset_index(names="").to_dict("records"))


if __name__ == "__main__":
    main()
