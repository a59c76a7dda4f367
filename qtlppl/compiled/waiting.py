"""What happens while Numba compiles: the user sees progress, and other work may go on beside it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from qtlppl.messages import logger
from qtlppl.progress import counting

Function = TypeVar("Function", bound=Callable[..., Any])


class _OnCompile(event.Listener):
    def __init__(self, first: Callable[[], object], each: Callable[[], object]) -> None:
        self.first, self.each, self.has_begun = first, each, False

    def on_start(self, _: event.Event) -> None:
        if not self.has_begun:
            self.has_begun = True
            self.first()

    def on_end(self, _: event.Event) -> None:
        self.each()


@contextmanager
def on_compile(first: Callable[[], object], each: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Call `first` if the block has to compile anything, and `each` after every function that it compiles."""
    with event.install_listener("numba:compile", _OnCompile(first, each)):
        yield


def specialise(function: Function, *arguments: Any) -> Function:
    """An entry kernel's machine code for arguments of exactly these types. Says so if it has to compile.

    Calling it skips Numba's check of the types, which takes as long as ten moves.
    """
    counters: list[Callable[[], None]] = []

    def begin() -> None:
        logger.info("Compiling the sampler. This happens once, and takes about half a minute.")
        counters.append(shown.enter_context(counting("Compiling", "kernels")))

    with ExitStack() as shown, on_compile(begin, lambda: counters[0]()):
        return cast(Any, function).compile(tuple(numba.typeof(argument) for argument in arguments))
