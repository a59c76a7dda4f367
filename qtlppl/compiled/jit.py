"""The one place for Numba's options."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import sigutils
from numba.core.ccallback import CFunc

from qtlppl.compiled.cache import cache_of
from qtlppl.compiled.linking import DisjointPartCompiler, PartCompiler, WholeCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise. Infinities and NaN keep their meaning.
_OPTIONS = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy"}
_OF_A_PART = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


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
    return cast(Function, cached(numba.njit(pipeline_class=WholeCompiler, **_OPTIONS)(function)))


def threaded_entry(function: Function) -> Function:
    """Likewise, for one that threads run side by side."""
    return cast(Function, cached(numba.njit(nogil=True, pipeline_class=WholeCompiler, **_OPTIONS)(function)))


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call.

    It may not allocate. In return Numba counts no references, which would cost more than a move.
    """
    return cast(Function, numba.njit(pipeline_class=PartCompiler, **_OF_A_PART, **_OPTIONS)(function))


def disjoint_kernel(function: Function) -> Function:
    """One whose arrays never overlap. Else its loops would not run as vectors over two rows of one matrix."""
    return cast(Function, numba.njit(pipeline_class=DisjointPartCompiler, **_OF_A_PART, **_OPTIONS)(function))


# Numba compiles a kernel again for each literal argument. These make a constant an ordinary value.
as_int = cast(Callable[[int], int], np.int64)
# An unsigned index spares the test for a negative one.
as_index = cast(Callable[[Any], int], np.uint64)
as_bool = cast(Callable[[bool], bool], np.bool_)
