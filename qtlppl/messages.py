"""How the package speaks: errors for bad input, warnings for what was left out, notices for choices."""

import difflib
import inspect
import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

logger = logging.getLogger("qtlppl")
if not logging.root.handlers:
    # As in PyMC, notices show in a notebook unless the user has set up logging.
    logger.setLevel(logging.INFO)
    logger.addHandler(logging.StreamHandler())


class InputError(ValueError):
    """The data or an argument cannot be used. The message names the cause.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> try:
    ...     qp.multiple_qtl(cross, "wieght")
    ... except qp.InputError as error:
    ...     print("Did you mean 'weight'?" in str(error))
    True
    """


class QtlpplWarning(UserWarning):
    """Something was left out or changed, or a result should not be trusted yet.

    Examples
    --------
    >>> import warnings
    >>> import qtlppl as qp
    >>> cross = qp.example_cross()
    >>> with warnings.catch_warnings(action="error", category=qp.QtlpplWarning):  # stop at the first
    ...     strict = qp.multiple_qtl(cross, "weight")
    """


def not_bayesian(given: object, expected: str) -> InputError:
    """The results of the methods that do not sample say so themselves, and what to use instead."""
    return InputError(getattr(type(given), "why_no_draws", expected))


def warn(message: str) -> None:
    """Warn, pointing at the user's line and not at ours."""
    package = str(Path(__file__).parent)
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, QtlpplWarning, stacklevel=level)


@contextmanager
def without_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QtlpplWarning)
        yield


@contextmanager
def quietly() -> Iterator[None]:
    """For work that is being repeated, whose warnings and notices the user has seen."""
    before, logger.disabled = logger.disabled, True
    try:
        with without_warnings():
            yield
    finally:
        logger.disabled = before


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def unknown(kind: str, name: object, known: Iterable[object]) -> InputError:
    """An error for a name that is not among the known ones, with the likeliest correction."""
    names = [str(item) for item in known]
    lowered = {item.lower(): item for item in names}
    close = difflib.get_close_matches(str(name).lower(), lowered, n=1)
    hint = f" Did you mean {lowered[close[0]]!r}?" if close else ""
    return InputError(f"There is no {kind} {name!r}.{hint} Choose from: {listing(names, 24) or '(none)'}.")


def check_flags(**arguments: object) -> None:
    for name, value in arguments.items():
        if value not in (True, False):
            raise InputError(f"{name} must be True or False, not {value!r}.")
