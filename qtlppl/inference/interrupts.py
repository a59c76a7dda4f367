"""Stop sampling cleanly on Ctrl-C."""

import signal
import threading
from collections.abc import Callable
from typing import Any, Self


class Interrupts:
    """A context and a PyMC callback that turn Ctrl-C into a stop between two draws.

    Left alone, the signal can land inside compiled code, and on one core PyMC only goes on to the
    next chain. A second Ctrl-C interrupts at once.
    """

    def __init__(self, callback: Callable[..., None] | None) -> None:
        self.callback = callback
        self.received = self.installed = False

    def __enter__(self) -> Self:
        on_main_thread = threading.current_thread() is threading.main_thread()
        self.installed = on_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if self.installed:
            signal.signal(signal.SIGINT, self._receive)
        return self

    def __exit__(self, *_: object) -> None:
        if self.installed:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def __call__(self, trace: Any, draw: Any) -> None:
        if self.received:
            raise KeyboardInterrupt
        if self.callback is not None:
            try:
                self.callback(trace=trace, draw=draw)
            except KeyboardInterrupt:
                self.received = True
                raise

    def _receive(self, *_: object) -> None:
        if self.received:
            raise KeyboardInterrupt
        self.received = True
