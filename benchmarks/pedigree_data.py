"""The two real pedigrees, which are in QTLMap's layout, and Zuanetti's simulated design."""

from pathlib import Path

import pandas as pd

import qtlppl as qp

# Zuanetti (2016), section 5.4: chromosome, position, additive, dominance.
THESIS_QTL = [
    (1, 12, 0.759, 0.005),
    (1, 52, -0.529, -0.238),
    (1, 62, -0.784, -0.523),
    (1, 92, 0.679, -0.278),
    (1, 110, 1.896, 0.085),
]


def thesis_design(families: int = 50, seed: int = 1) -> qp.Pedigree:
    options = {"chromosomes": [199], "spacing": 1, "qtl": THESIS_QTL, "founders": "line_cross", "intercept": 5}
    return qp.simulate_pedigree(None, families, **options, random_seed=seed)


def pigs(folder: Path) -> qp.Pedigree:
    return _from_qtlmap(*(folder / "porcqtl" / name for name in ("genealogy", "genotype", "map", "phenotypes")), "0")


def qtlmas(folder: Path) -> qp.Pedigree:
    return _from_qtlmap(*(folder / "qtlmas2009_chr1" / name for name in ("genea", "typage", "carte", "pheno")), None)


def _from_qtlmap(parents: Path, calls: Path, markers: Path, traits: Path, missing: str | None) -> qp.Pedigree:
    """Each trait has three columns: its value, whether it was measured, and whether it is uncensored."""

    def read(path: Path, skipped: int = 0) -> pd.DataFrame:
        return pd.read_csv(path, sep=r"\s+", header=None, skiprows=skipped, dtype=str, index_col=0)

    alleles, names = read(calls, 1), calls.read_text().splitlines()[0].split()
    genotypes = pd.DataFrame(alleles.to_numpy()[:, 0::2] + "/" + alleles.to_numpy()[:, 1::2], alleles.index, names)
    places, values = read(markers), read(traits).astype(float)
    phenotypes = {
        f"trait {k + 1}": values[3 * k + 1].where(values[3 * k + 2] == 1) for k in range(values.shape[1] // 3)
    }
    return qp.Pedigree(
        read(parents).iloc[:, :2].set_axis(["sire", "dam"], axis=1),
        genotypes,
        pd.DataFrame({"chromosome": places[1], "position": 100 * places[2].astype(float)}),
        pd.DataFrame(phenotypes),
        missing_allele=missing,
    )
