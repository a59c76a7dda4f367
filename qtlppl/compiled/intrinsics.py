"""What Numba cannot do itself, written in LLVM's instructions."""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic


@intrinsic
def float_from_bits(context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.DoubleType())

    return types.float64(types.int64), generate


@intrinsic
def bits_of(context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.IntType(64))

    return types.int64(types.float64), generate


@intrinsic
def call_address(context: Any, address: Any, values: Any) -> Any:
    """Call the C function `double f(double *values, int64 length)` that lies at an address.

    A kernel that takes a function this way can be cached; one that takes a Numba function cannot.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[1])(context, builder, arguments[1])
        kind = ir.FunctionType(ir.DoubleType(), [array.data.type, array.nitems.type])
        function = builder.inttoptr(arguments[0], kind.as_pointer())
        return builder.call(function, [array.data, array.nitems])

    return types.float64(types.int64, values), generate


def live_arrays(arrays: Sequence[np.ndarray]) -> Callable[[], tuple[np.ndarray, ...]]:
    """For compiled code, a function that returns these very arrays, where Numba would freeze copies.

    The caller keeps them alive, and the code holds their addresses, so it cannot be cached.
    """
    kinds = [numba.typeof(array) for array in arrays]

    @intrinsic
    def fetch(context: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            built = []
            for kind, array in zip(kinds, arrays, strict=True):
                view = context.make_array(kind)(context, builder)
                shape, strides = ([cgutils.intp_t(n) for n in sizes] for sizes in (array.shape, array.strides))
                data = cgutils.intp_t(array.ctypes.data).inttoptr(view.data.type)
                itemsize = cgutils.intp_t(array.itemsize)
                context.populate_array(view, data=data, shape=shape, strides=strides, itemsize=itemsize, meminfo=None)
                built.append(view._getvalue())
            return context.make_tuple(builder, signature.return_type, built)

        return types.Tuple(kinds)(), generate

    return fetch


@intrinsic
def copy_into(context: Any, target: Any, source: Any) -> Any:
    """`target[:len(source)] = source` for contiguous vectors of one type, or tables of one shape."""
    if not (target.dtype == source.dtype and target.layout == source.layout == "C"):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        to, of = (context.make_array(t)(context, builder, a) for t, a in zip(signature.args, arguments, strict=True))
        cgutils.raw_memmove(builder, to.data, of.data, of.nitems, of.itemsize)

    return types.void(target, source), generate


def caller(expected: Any) -> Any:
    """For kernels, `call(address, arguments)` of a C function with this signature."""

    @intrinsic
    def call(context: Any, address: Any, arguments: Any) -> Any:
        if tuple(arguments) != expected.args:
            return None

        def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            values = [builder.extract_value(given[1], k) for k in range(len(arguments))]
            kind = ir.FunctionType(context.get_value_type(expected.return_type), [value.type for value in values])
            return builder.call(builder.inttoptr(given[0], kind.as_pointer()), values)

        return expected.return_type(types.int64, arguments), generate

    return call
