"""Small matrices, for kernels, which may not allocate."""

from typing import Any

import numpy as np

from qtlppl.arrays import Floats
from qtlppl.compiled.intrinsics import copy_into
from qtlppl.compiled.jit import kernel
from qtlppl.compiled.vectors import add_multiple, dot, fill


@kernel
def multiply(out: Floats, left: Floats, right: Any) -> None:
    for j in range(len(out)):
        fill(out[j], 0.0)
        for k in range(len(right)):
            if left[j, k] != 0:
                add_multiple(out[j], left[j, k], right[k])


@kernel
def cholesky(out: Floats, matrix: Floats) -> None:
    for j in range(len(out)):
        fill(out[j], 0.0)
        for k in range(j + 1):
            rest = matrix[j, k] - dot(out[j, :k], out[k, :k])
            out[j, k] = np.sqrt(rest) if k == j else rest / out[k, k]


@kernel
def invert_lower(out: Floats, lower: Floats) -> None:
    for j in range(len(out)):
        fill(out[j], 0.0)
        out[j, j] = 1 / lower[j, j]
        for k in range(j):
            add_multiple(out[j], -lower[j, k] / lower[j, j], out[k])


@kernel
def invert(out: Floats, matrix: Floats, factor: float) -> None:
    """The inverse of a positive definite matrix, times the factor. By Gauss and Jordan, whose loops vectorise."""
    for j in range(len(out)):
        fill(out[j], 0.0)
        add_multiple(out[j], 1 / factor, matrix[j])
    for j in range(len(out)):
        row, inverse = out[j], 1 / out[j, j]
        for k in range(len(row)):
            row[k] *= inverse
        for k in range(len(out)):
            if k != j:
                multiple = out[k, j]
                add_multiple(out[k], -multiple, row)
                out[k, j] = -multiple * inverse
        row[j] = inverse


@kernel
def log_determinant(matrix: Floats, work: Floats) -> float:
    """Of a positive definite matrix, by elimination in its lower half, widened to whole vectors."""
    copy_into(work, matrix)
    total = 0.0
    for j in range(len(work) - 1, -1, -1):
        total, inverse = total + np.log(work[j, j]), 1 / work[j, j]
        for k in range(j):
            add_multiple(work[k, : min((k | 7) + 1, len(work))], -work[j, k] * inverse, work[j])
    return total


@kernel
def make_rows_orthogonal(matrix: Floats, companion: Floats) -> None:
    """By Jacobi's rotations, each of which turns the same two rows of the companion."""
    for _ in range(50):
        is_done = True
        for j in range(len(matrix)):
            for k in range(j):
                one, other, both = dot(matrix[j], matrix[j]), dot(matrix[k], matrix[k]), dot(matrix[j], matrix[k])
                if both**2 > 1e-24 * one * other:
                    cotangent, is_done = (other - one) / (2 * both), False
                    tangent = np.copysign(1.0, cotangent) / (abs(cotangent) + np.hypot(1.0, cotangent))
                    _rotate(matrix[j], matrix[k], tangent)
                    _rotate(companion[j], companion[k], tangent)
        if is_done:
            return


@kernel
def _rotate(one: Floats, other: Floats, tangent: float) -> None:
    cosine = 1 / np.sqrt(1 + tangent**2)
    for i in range(len(one)):
        one[i], other[i] = cosine * (one[i] - tangent * other[i]), cosine * (other[i] + tangent * one[i])
