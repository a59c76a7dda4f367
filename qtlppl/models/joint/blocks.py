"""What the blocks of a field add to its plots, by a mixed model whose variances are estimated by REML."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, sparse
from scipy.sparse.linalg import splu

from qtlppl.arrays import Floats
from qtlppl.messages import InputError

_LOG_RATIOS = (-6.0, 9.0)  # of the plots' variance to that of a term


def block_effects(values: Floats, lines: pd.Series, elsewhere: Floats, layout: list[pd.Series]) -> tuple[Any, float]:
    """By plot, and the degrees of freedom that they take.

    Blocks that add nothing get a variance near 0, and so take nothing from the lines. `elsewhere` is how each plot's
    line did in the other environments, which keeps a block of good lines from passing for good soil.
    """
    layout = [own for own in layout if own.nunique() > 1]
    for own in layout:
        if own.is_unique or lines.groupby(own.to_numpy()).nunique().max() == 1:
            raise InputError(f"The levels of {own.name!r} each hold one line, so they cannot serve as blocks.")
    if not layout or not np.ptp(values):
        return 0.0, 0.0
    fixed = np.c_[np.ones(len(values)), elsewhere][:, : 1 + bool(np.ptp(elsewhere))]
    terms = [sparse.eye(own.nunique(), format="csr")[pd.factorize(own)[0]] for own in (*layout, lines)]
    of_lines = terms[-1]
    terms = terms[:-1] if lines.is_unique else terms
    design, sizes = sparse.hstack([*terms, fixed], format="csc"), [own.shape[1] for own in terms]
    centred = values - values.mean()
    gram, scores = design.T @ design, design.T @ centred

    def factor(log_ratios: Floats) -> Any:
        return splu((gram + sparse.diags(np.r_[np.exp(log_ratios).repeat(sizes), np.zeros(fixed.shape[1])])).tocsc())

    def deviance(log_ratios: Floats) -> float:
        own = factor(log_ratios)
        left = max(1 - scores @ own.solve(scores) / (centred @ centred), 1e-12)
        return (len(values) - fixed.shape[1]) * np.log(left) + np.log(abs(own.U.diagonal())).sum() - log_ratios @ sizes

    best = optimize.minimize(deviance, np.ones(len(terms)), bounds=[_LOG_RATIOS] * len(terms), options={"eps": 1e-5}).x
    solved, blocks = factor(best), sum(sizes[: len(layout)])
    effects, inverse = solved.solve(scores), solved.solve(np.eye(design.shape[1], blocks))
    shifts, overlap = design[:, :blocks] @ effects[:blocks], design.T @ of_lines
    # The blocks take this share of what a line adds. It is given back, or each QTL would seem smaller than it is.
    taken = overlap[:blocks].multiply((overlap.T @ inverse).T).sum() / len(values)
    own_part = pd.Series(centred - shifts - fixed @ effects[sum(sizes) :]).groupby(lines.to_numpy()).transform("mean")
    freedom = blocks - inverse.diagonal() @ np.exp(best).repeat(sizes)[:blocks]
    return shifts - taken / (1 - taken) * own_part.to_numpy(), float(freedom)
