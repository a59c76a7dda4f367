"""The one place for Numba's options, and the low-level helpers that kernels share."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event, sigutils, types
from numba.core.ccallback import CFunc
from numba.extending import intrinsic

from qtlppl.arrays import Floats, Integers
from qtlppl.kernel_cache import cache_of
from qtlppl.messages import logger

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise. Infinities and NaN keep their meaning.
_OPTIONS = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy"}


def cached(dispatcher: Any) -> Any:
    """Keep what a Numba function compiles on disk."""
    dispatcher._cache = cache_of(getattr(dispatcher, "py_func", dispatcher))
    return dispatcher


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """As `numba.cfunc`, which compiles before a cache could be given to it."""
    compiled = CFunc(function, sigutils.normalize_signature(signature), locals={}, options={"error_model": "numpy"})
    compiled._cache = cache_of(function)
    compiled.compile()
    return compiled


def entry(function: Function) -> Function:
    """Compile a kernel that Python calls, and cache it on disk."""
    return cast(Function, cached(numba.njit(**_OPTIONS)(function)))


def threaded_entry(function: Function) -> Function:
    """Likewise, for one that threads run side by side."""
    return cast(Function, cached(numba.njit(nogil=True, **_OPTIONS)(function)))


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call.

    It may not allocate. In return Numba counts no references, which would cost more than a move.
    """
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


# Numba compiles a kernel again for each literal argument. These make a constant an ordinary value.
as_int = cast(Callable[[int], int], np.int64)
# An unsigned index spares the test for a negative one.
as_index = cast(Callable[[Any], int], np.uint64)
as_bool = cast(Callable[[bool], bool], np.bool_)


class _CompileNotice(event.Listener):
    shown = False

    def on_start(self, _: event.Event) -> None:
        if not self.shown:
            logger.info("Compiling the sampler. This happens once, and takes a minute or two.")
        self.shown = True

    def on_end(self, _: event.Event) -> None:
        pass


def specialise(function: Function, *arguments: Any) -> Function:
    """An entry kernel's machine code for arguments of exactly these types. Says so if it has to compile.

    Calling it skips Numba's check of the types, which takes as long as ten moves.
    """
    with event.install_listener("numba:compile", _CompileNotice()):
        return cast(Any, function).compile(tuple(numba.typeof(argument) for argument in arguments))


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


_LOG_2 = math.log(2)
_ROOT_HALF_BITS = int(np.float64(0.5**0.5).view(np.int64))
_TAYLOR = tuple(_LOG_2**power / math.factorial(power) for power in range(12))


@kernel
def vector_exp(x: float) -> float:
    """exp(x) for x ≤ 700, to 1e-13, in a form that vectorises; libm's does not. It stops at 1e-300."""
    return power_of_two(max(x, -690.0) * (1 / _LOG_2))


@kernel
def power_of_two(exponent: float) -> float:
    """For exponents from -1022 to 1023."""
    whole = np.rint(exponent)
    f, c = exponent - whole, _TAYLOR
    f2 = f * f
    f4 = f2 * f2
    low = c[0] + c[1] * f + (c[2] + c[3] * f) * f2
    middle = c[4] + c[5] * f + (c[6] + c[7] * f) * f2
    high = c[8] + c[9] * f + (c[10] + c[11] * f) * f2
    return (low + (middle + high * f4) * f4) * float_from_bits((np.int32(whole) + 1023) << 52)


@numba.njit(inline="always")
def vector_log(x: float) -> float:
    """It vectorises too. x = 2^k m, with m near 1, and log m = 2 artanh((m - 1) / (m + 1))."""
    bits = bits_of(x)
    k = (bits - _ROOT_HALF_BITS) >> 52
    m = float_from_bits(bits - (k << 52))
    s = (m - 1) / (m + 1)
    z = s * s
    series = 1 + z * (
        1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * (1 / 11 + z * (1 / 13 + z * (1 / 15 + z / 17))))))
    )
    usual = np.int32(k) * _LOG_2 + 2 * s * series
    return usual if 0 < x < np.inf else -np.inf if x == 0 else x if x > 0 else np.nan


@kernel
def accept(rng: np.random.Generator, log_ratio: float) -> bool:
    """The Metropolis test. A ratio that is NaN is refused."""
    return log_ratio >= 0 or rng.random() < math.exp(log_ratio)


@kernel
def below(rng: np.random.Generator, stop: int) -> int:
    """A uniform integer from 0 to `stop` - 1."""
    return int(rng.random() * stop)


@kernel
def two_of(rng: np.random.Generator, count: int) -> tuple[int, int]:
    """Two different integers below `count`, in random order."""
    one = below(rng, count)
    return one, (one + 1 + below(rng, count - 1)) % count


@kernel
def shuffle(rng: np.random.Generator, values: Integers) -> None:
    for i in range(len(values) - 1):
        other = i + int(rng.random() * (len(values) - i))
        values[i], values[other] = values[other], values[i]


@kernel
def random_lag(rng: np.random.Generator, widest: int) -> int:
    """From 1 to `widest`, about uniform on the log scale."""
    return int((widest + 1.0) ** rng.random())


@kernel
def choose(rng: np.random.Generator, cumulative: Floats) -> int:
    """An index drawn with the weights whose running sum is given."""
    return locate(cumulative, rng.random() * cumulative[len(cumulative) - 1])


@kernel
def locate(cumulative: Floats, target: float) -> int:
    """The first index whose running sum exceeds the target, or else the last."""
    first, length = 0, len(cumulative)
    while length > 1:
        half = length // 2
        first += half * int(cumulative[first + half - 1] <= target)
        length -= half
    return first


@kernel
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@kernel
def add_multiple(target: Floats, factor: float, column: Floats) -> None:
    for i in range(len(target)):
        target[i] += factor * column[i]


@kernel
def add_product(target: Floats, left: Floats, right: Floats) -> None:
    for i in range(len(target)):
        target[i] += left[i] * right[i]


@intrinsic
def copy_into(context: Any, target: Any, source: Any) -> Any:
    """`target[:len(source)] = source` for contiguous vectors of one type, or tables of one shape."""
    if not (target.dtype == source.dtype and target.layout == source.layout == "C"):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        to, of = (context.make_array(t)(context, builder, a) for t, a in zip(signature.args, arguments, strict=True))
        cgutils.raw_memmove(builder, to.data, of.data, of.nitems, of.itemsize)

    return types.void(target, source), generate


@kernel
def fill(target: Any, value: float) -> None:
    for i in range(len(target)):
        target[i] = value
