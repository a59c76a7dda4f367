"""Loops over vectors, for kernels, which may not allocate.

Index the rows of a matrix. In `for row in matrix` Numba forgets that they are contiguous, and nothing vectorises.
"""

from typing import Any

from qtlppl.arrays import Floats
from qtlppl.compiled.jit import disjoint_kernel, kernel


@kernel
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@disjoint_kernel
def add_multiple(target: Floats, factor: float, column: Floats) -> None:
    for i in range(len(target)):
        target[i] += factor * column[i]


@kernel
def add_product(target: Floats, left: Floats, right: Floats) -> None:
    for i in range(len(target)):
        target[i] += left[i] * right[i]


@kernel
def fill(target: Any, value: float) -> None:
    for i in range(len(target)):
        target[i] = value
