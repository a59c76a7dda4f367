"""A first run waits for two compilers: Numba for the sampler, and PyTensor for what each draw records."""

import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager
from typing import Any

import pymc as pm
from pymc.backends.ndarray import NDArray

from qtlppl.compiled.waiting import on_compile
from qtlppl.inference.spec import spec_of
from qtlppl.messages import quietly
from qtlppl.processes import Workers, can_fork


@contextmanager
def recorder_compiled_meanwhile(model: pm.Model, names: Sequence[str] | None, cores: int) -> Iterator[None]:
    """If the block has to compile, another core compiles what is needed next. Its errors will come again there."""
    begun: list[Future[Any]] = []

    def compile_recorder(_: None) -> None:
        with quietly(), warnings.catch_warnings(action="ignore"):
            NDArray(model=model, vars=names and [own for own in model.unobserved_value_vars if own.name in names])
            spec_of(model).compile_checks(model)

    def begin() -> None:
        if cores > 1 and can_fork():
            begun.append(helper.enter_context(Workers(compile_recorder, 1, "fork")).submit(None))

    with ExitStack() as helper, on_compile(begin):
        yield
        wait(begun)
