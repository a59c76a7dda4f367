"""Data that the tests and the benchmarks of functional mapping share."""

import numpy as np

import qtlppl as qp

# Section 4 of Liu and Wu (2009): (α, β, γ) by genotype.
PAPER = np.array([[33.4, 11.2, 0.65], [35.6, 11.2, 0.64], [36.7, 11.9, 0.65]])
THETA = np.c_[np.log(PAPER[:, 0]), np.log(PAPER[:, 1]) / PAPER[:, 2], np.log(PAPER[:, 2])]
MIDDLE = (THETA[0] + THETA[2]) / 2
# With these SAD(1) errors the QTL explains a tenth of the variance at times 5 and 6.
GROWTH = {"times": range(1, 11), "curve_parameters": MIDDLE, "sigma": 1.25, "phi": 0.9}
PAPER_MODEL = {"own_curves": False, "heavy_tails": False}


def paper_cross(seed):
    qtl = [(1, 34, THETA[2] - MIDDLE, THETA[1] - MIDDLE)]
    return qp.simulate_cross("f2", 450, chromosomes=[100], qtl=qtl, random_seed=seed, **GROWTH)


def poplar_cross(folder):
    return qp.read_cross(*(folder / f"populus.BC.{part}.csv" for part in ("geno", "marker", "pheno")), cross_type="bc")


def poplars(folder, **options):
    cross = poplar_cross(folder)
    return qp.functional_qtl(cross, cross.phenotypes, **options)


def grav2(folder):
    cross = qp.read_cross(folder / "grav2.zip")
    return qp.functional_qtl(cross, cross.phenotypes, curve="spline")


def gough(folder, every=1, **options):
    cross = qp.read_cross(folder / "gough.zip")
    cross = cross.subset(individuals=np.arange(len(cross.phenotypes)) % every == 0)
    return qp.functional_qtl(cross, [f"wk{week}" for week in range(1, 17)], covariates="sex", **options)
