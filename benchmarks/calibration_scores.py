"""Judge reported loci against the true QTL, and compare methods at an equal false discovery rate."""

import numpy as np
import pandas as pd

NEAR_CM = 15.0
BANDS = [0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1.01]


def judged(loci: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """With `true_position`, NaN for a false locus. Each QTL counts once: the surest locus takes its nearest first."""
    loci, free, matched = loci.sort_values("probability", ascending=False, kind="stable"), truth, []
    for locus in loci.itertuples():
        distance = (free["position"] - locus.position).abs()[free["chromosome"] == locus.chromosome]
        is_real = len(distance) and distance.min() <= NEAR_CM
        matched.append(free["position"][distance.idxmin()] if is_real else np.nan)
        free = free.drop(distance.idxmin()) if is_real else free
    return loci.assign(true_position=np.array(matched, dtype=float))


def by_probability(loci: pd.DataFrame) -> list[tuple[pd.Interval, pd.DataFrame]]:
    return list(loci.groupby(pd.cut(loci["probability"], BANDS, right=False), observed=True))


def discoveries(loci: pd.DataFrame, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The real and the false loci at each threshold of probability, from the highest. A weight repeats a data set."""
    loci = loci.sort_values("probability", ascending=False)
    weight, is_real = weights[loci["number"]], loci["true_position"].notna().to_numpy()
    ends = np.r_[np.diff(loci["probability"]) != 0, True]
    return (weight * is_real).cumsum()[ends], (weight * ~is_real).cumsum()[ends]


def real_at(rate: float, real: np.ndarray, false: np.ndarray) -> float:
    """The real loci at the lowest threshold whose false discovery rate is at most this."""
    return float(real[false <= rate * (real + false) + 1e-9].max(initial=0))


def powers(
    tables: dict[str, pd.DataFrame], counts: np.ndarray, weights: np.ndarray, rate: float | None
) -> dict[str, float]:
    """The % of true QTL that each method finds at a false discovery rate; by default at that of `stepwiseqtl`."""
    curves = {method: discoveries(table, weights) for method, table in tables.items()}
    if rate is None:
        real, false = curves["stepwiseqtl"]
        rate = false[-1] / (real[-1] + false[-1])
    return {method: 100 * real_at(rate, *curve) / (weights @ counts) for method, curve in curves.items()}


def advantage(
    tables: dict[str, pd.DataFrame], counts: np.ndarray, peer: str, rate: float | None, resamples: int = 2000
) -> tuple[float, float]:
    """A 95% interval for our power less the peer's. Each resample of the data sets chooses its thresholds anew."""
    rng, size = np.random.default_rng(0), len(counts)
    found = [powers(tables, counts, w, rate) for w in rng.multinomial(size, np.full(size, 1 / size), resamples)]
    return tuple(np.percentile([power["qtlppl"] - power[peer] for power in found], [2.5, 97.5]))
