"""The bytes of a file, and their text."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import IO, Any

from qtlppl.messages import InputError, listing, warn

# Of a file that is held whole. A table of 1,212 mice by 11,833 markers takes 43 MB.
MOST_BYTES = 2**30
_START = 2**15

PathLike = str | os.PathLike[str]

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Options:
    """What a user may tell the readers. It beats what a file declares."""

    encoding: str | None = None
    decimal: str | None = None
    na_values: tuple[str, ...] = ()
    cross_type: str | None = None
    map_function: str | None = None
    map_units: str | float | None = None
    x_chromosomes: tuple[str, ...] | None = None
    select: str | None = None
    parents: tuple[str, ...] = ()
    min_depth: float | None = None
    min_quality: float | None = None
    bins: bool | None = None
    progressbar: bool = False
    genotypes: Any = None

    def also_missing(self, *words: str) -> "Options":
        return replace(self, na_values=(*self.na_values, *words))

    @property
    def missing_numbers(self) -> set[float]:
        return {float(word) for word in self.na_values if re.fullmatch(r"\s*[+-]?\d+\.?\d*\s*", word)}

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if self.parents and not len(self.parents) == len(set(self.parents)) == 2:
            raise InputError(f"parents= names two samples, one for each parent, and not {listing(self.parents)}.")
        for name, least in (("min_depth", self.min_depth), ("min_quality", self.min_quality)):
            if least is not None and not (isinstance(least, Real) and float(least) >= 0):
                raise InputError(f"{name} must be a number of at least 0, not {least!r}.")


@dataclass(frozen=True)
class Source:
    name: str
    data: bytes
    path: Path | None = None
    is_only_the_start: bool = False  # of a file that is read in pieces

    def text(self, options: Options, *, quiet: bool = False) -> str:
        """Decoded, with plain line ends and without the marks that editors leave at either end."""
        text = self._decode(options.encoding, quiet).lstrip("\ufeff").rstrip("\x1a\x00").replace("\u00a0", " ")
        if "\x00" in text:
            raise InputError(f"{self.name} is damaged, or is not a text file in any format that qtlppl reads.")
        return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text

    def start(self, options: Options) -> str:
        """Enough text to recognise the format by; none if it is not text."""
        try:
            # Cut on a boundary that is right for UTF-16 and UTF-32.
            return Source(self.name, self.data[:_START]).text(Options(options.encoding), quiet=True)
        except InputError:
            return ""

    def encoding(self, given: str | None) -> str | None:
        """If the bytes show it, or else the one given."""
        encoding = next((name for mark, name in _MARKS if self.data.startswith(mark)), given)
        start = self.data[:400]
        if encoding is None and start.count(0) > len(start) / 4:
            encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
        return encoding

    def _decode(self, given: str | None, quiet: bool) -> str:
        encoding = self.encoding(given)
        try:
            return self.data.decode(encoding or "utf-8")
        except LookupError:
            raise InputError(f"There is no encoding {encoding!r}. Try encoding='cp1252' or 'cp1251'.") from None
        except UnicodeDecodeError as error:
            if encoding is not None:
                raise InputError(
                    f"{self.name} is not valid {encoding} at byte {error.start:,}. It is damaged, or needs "
                    "another encoding=."
                ) from None
            position = error.start
        # A code page does not say which it is. Only names can be affected, so read on, and show the first.
        text = self.data.decode("cp1252", errors="backslashreplace")
        if not quiet and 0 not in self.data:
            line, sample = self.data.count(b"\n", 0, position) + 1, text[max(position - 8, 0) : position + 8]
            warn(
                f"{self.name} is not UTF-8, and was read as Windows-1252. If {sample!r} on line {line} "
                "looks wrong, pass encoding=."
            )
        return text


def as_words(given: Any) -> tuple[str, ...]:
    """From one word or number, or several."""
    return tuple(map(str, given if isinstance(given, Iterable) and not isinstance(given, str) else [given]))


def open_source(path: PathLike, is_read_in_pieces: Callable[[Source], bool] = lambda _: False) -> Source:
    """Read a file, unpacking it if it is compressed. Of a format that is read in pieces, only its start."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not a {type(path).__name__}.")
    path = Path(path).expanduser()
    try:
        if path.is_file() and (start := _start_of(path)).data.strip() and is_read_in_pieces(start):
            return start
        with path.open("rb") as stream:
            data = read_limited(stream, str(path))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if data.startswith(tuple(_PACKED)):
        data = unpack(unpacking(io.BytesIO(data)), str(path))
    if not data.strip():
        raise InputError(f"{path} is empty.")
    return Source(str(path), data, path)


def _start_of(path: Path) -> Source:
    """Empty if it cannot be unpacked. Reading the whole then says why."""
    with path.open("rb") as stream, suppress(OSError, EOFError, zlib.error, lzma.LZMAError):
        return Source(str(path), unpacking(stream).read(_START), path, is_only_the_start=True)
    return Source(str(path), b"")


def unpacking(stream: Any) -> Any:
    """The stream itself, or if it is compressed, one of its content."""
    start = stream.read(8)
    stream.seek(0)
    return next((opener(stream) for mark, opener in _PACKED.items() if start.startswith(mark)), stream)


def unpack(stream: IO[bytes] | io.BufferedIOBase, name: str) -> bytes:
    try:
        return read_limited(stream, name)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{name} is damaged or cut off: {error}.") from None


def read_limited(stream: IO[bytes] | io.BufferedIOBase, name: str) -> bytes:
    pieces, size = [], 0
    while piece := stream.read(2**24):
        size += len(piece)
        if size > MOST_BYTES:
            raise too_large(name)
        pieces.append(piece)
    return b"".join(pieces)


def too_large(name: str) -> InputError:
    limit = f"the limit of {MOST_BYTES / 2**30:g} GiB"
    return InputError(f"{name} holds more than {limit}, unpacked. Only a VCF or a HapMap file may be larger.")


@contextmanager
def within_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(
            "These files are too large for this computer's memory. Read fewer markers at a time."
        ) from None
