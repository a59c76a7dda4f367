"""Weighted cross-products of columns, which take most of the sampler's time."""

from typing import Any

from qtlppl.arrays import Floats
from qtlppl.compiled.jit import kernel


@kernel
def cross_products(out: Floats, left: Any, right: Any, weight: Floats, work: Floats, lower_only: bool) -> None:
    """`out[a, b] = Σ weight × left[a] × right[b]`. Eight sums run at once, so that each number is loaded seldom."""
    for a in range(len(left)):
        scaled, column = work[a], left[a]
        for i in range(len(weight)):
            scaled[i] = weight[i] * column[i]
    last = len(right) - 1
    for a0 in range(0, len(left), 2):
        a1 = min(a0 + 1, len(left) - 1)
        for b0 in range(0, a1 + 1 if lower_only else len(right), 4):
            b1, b2, b3 = min(b0 + 1, last), min(b0 + 2, last), min(b0 + 3, last)
            sums = _two_by_four(work[a0], work[a1], right[b0], right[b1], right[b2], right[b3])
            out[a0, b0], out[a0, b1], out[a0, b2], out[a0, b3] = sums[:4]
            out[a1, b0], out[a1, b1], out[a1, b2], out[a1, b3] = sums[4:]


@kernel
def _two_by_four(p: Floats, q: Floats, w: Any, x: Any, y: Any, z: Any) -> tuple[float, ...]:
    pw = px = py = pz = qw = qx = qy = qz = 0.0
    for i in range(len(p)):
        pw, px, py, pz = pw + p[i] * w[i], px + p[i] * x[i], py + p[i] * y[i], pz + p[i] * z[i]
        qw, qx, qy, qz = qw + q[i] * w[i], qx + q[i] * x[i], qy + q[i] * y[i], qz + q[i] * z[i]
    return pw, px, py, pz, qw, qx, qy, qz
