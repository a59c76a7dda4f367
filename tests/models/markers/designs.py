"""Data that the tests and the benchmarks of the marker regressions share."""

import numpy as np
import pandas as pd

import qtlppl as qp

# Figure 1 of ter Braak, Boer and Bink (2005). Their codes are ±1, so an effect of theirs is twice as large in ours.
BRAAK_EFFECTS = 2 * np.array([4.472, 3.162, 2.236, 1.581, 1.118, 0.7905, *[0.559] * 5])
BRAAK_POSITIONS = 150 * np.arange(11)


def braak_cross(seed=1):
    qtl = [(1, position, effect) for position, effect in zip(BRAAK_POSITIONS, BRAAK_EFFECTS, strict=True)]
    return qp.simulate_cross("bc", 200, chromosomes=[1500], spacing=5, qtl=qtl, sigma=10**0.5, random_seed=seed)


def barley(folder):
    """The Steptoe × Morex lines, and their plots."""
    cross = qp.read_cross(folder / "steptoe_morex_geno.csv", cross_type="dh")
    return cross, pd.read_csv(folder / "steptoe.morex.pheno.txt", sep="\t")
