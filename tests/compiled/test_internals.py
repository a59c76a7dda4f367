"""One test for each use of Numba's or LLVM's internals, so that a failure after an upgrade names the one that broke."""

import logging
from typing import NamedTuple

import numba
import numpy as np
import pytest

from qtlppl.compiled import intrinsics, jit
from qtlppl.compiled.references import by_reference
from qtlppl.compiled.waiting import specialise


class Inner(NamedTuple):
    values: np.ndarray


class Outer(NamedTuple):
    factor: float
    inner: Inner


def test_a_float_and_its_bits_are_cast_both_ways():
    assert numba.njit(lambda value: intrinsics.bits_of(value))(-1.5) == np.float64(-1.5).view(np.int64)
    assert numba.njit(lambda bits: intrinsics.float_from_bits(bits))(1023 << 52) == 1.0


def test_call_address_passes_an_array_and_its_length():
    @numba.cfunc("float64(CPointer(float64), int64)")
    def last(values, length):
        return values[length - 1]

    call = numba.njit(lambda address, values: intrinsics.call_address(address, values))
    assert call(last.address, np.array([3.0, 5.0, 8.0])) == 8


def test_caller_passes_a_tuple_of_arguments():
    signature = numba.float64(numba.float64, numba.int64)
    power, call = numba.cfunc(signature)(lambda base, exponent: base**exponent), intrinsics.caller(signature)
    assert numba.njit(lambda address: call(address, (1.5, np.int64(2))))(power.address) == 2.25


def test_live_arrays_are_not_frozen_when_compiled():
    table = np.zeros((2, 3))
    fetch = intrinsics.live_arrays([table])
    corner = numba.njit(lambda: fetch()[0][1, 2])
    assert corner() == 0
    table[1, 2] = 7
    assert corner() == 7


def test_copy_into_fills_the_start_and_refuses_another_type():
    copy, target = numba.njit(lambda to, of: intrinsics.copy_into(to, of)), np.zeros(3)
    copy(target, np.array([1.0, 2.0]))
    assert target.tolist() == [1, 2, 0]
    with pytest.raises(numba.TypingError):
        copy(target, np.array([1, 2]))


def test_a_reference_reaches_nested_fields_and_writes_through():
    @jit.kernel
    def scale(outer):
        outer.inner.values[0] *= outer.factor

    outer = Outer(3.0, Inner(np.array([2.0])))
    numba.njit(lambda whole: scale(by_reference(whole)))(outer)
    assert outer.inner.values[0] == 6


def test_a_kernel_counts_no_references_and_so_cannot_allocate():
    allocate = jit.kernel(lambda size: np.zeros(size).sum())
    with pytest.raises(Exception, match="NRT required but not enabled"):
        numba.njit(lambda size: allocate(size))(3)


def test_a_kernel_checks_its_indices_when_numba_is_told_to(monkeypatch):
    """CI relies on that."""
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    read = jit.kernel(lambda values, index: values[index])
    with pytest.raises(IndexError):
        numba.njit(lambda values, index: read(values, index))(np.zeros(3), 3)


def test_specialise_gives_machine_code_and_says_that_it_compiles(caplog):
    with caplog.at_level(logging.INFO, "qtlppl"):
        doubled = specialise(numba.njit(lambda value: 2 * value), 1.0)
    assert doubled(4.0) == 8
    assert "Compiling the sampler" in caplog.text


def test_a_kernel_that_an_entry_has_changed_still_serves_a_later_caller():
    @jit.kernel
    def qtlppl_too_long_to_inline(unused, values, step):
        for i in range(len(values)):
            values[i] += step * i
        for i in range(len(values)):
            values[i] = np.sin(values[i]) / step
        for i in range(len(values)):
            values[i] = values[i] ** i + np.sqrt(step)
        return values.sum() + values.std()

    def call(unused, values):
        return qtlppl_too_long_to_inline(unused, values, values[0]) + qtlppl_too_long_to_inline(values, values, 2.0)

    first = jit.entry(call)(np.ones(2), np.ones(5))
    assert numba.njit(call)(np.ones(2), np.ones(5)) == pytest.approx(first)
