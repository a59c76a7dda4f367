"""The bytes of a file, and their text."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from qtlppl.messages import InputError, warn

# Far above real data: 1,212 mice by 11,833 markers take 43 MB.
MOST_BYTES = 2**30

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

    def also_missing(self, *words: str) -> "Options":
        return replace(self, na_values=(*self.na_values, *words))

    @property
    def missing_numbers(self) -> set[float]:
        return {float(word) for word in self.na_values if re.fullmatch(r"\s*[+-]?\d+\.?\d*\s*", word)}

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}.")


@dataclass(frozen=True)
class Source:
    name: str
    data: bytes
    path: Path | None = None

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
            return Source(self.name, self.data[:32768]).text(Options(options.encoding), quiet=True)
        except InputError:
            return ""

    def _decode(self, given: str | None, quiet: bool) -> str:
        encoding = next((name for mark, name in _MARKS if self.data.startswith(mark)), given)
        start = self.data[:400]
        if encoding is None and start.count(0) > len(start) / 4:
            encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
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


def open_source(path: PathLike) -> Source:
    """Read a file, unpacking it if it is compressed."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not a {type(path).__name__}.")
    path = Path(path).expanduser()
    try:
        with path.open("rb") as stream:
            data = read_limited(stream, str(path))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    for mark, opener in _PACKED.items():
        if data.startswith(mark):
            data = unpack(opener(io.BytesIO(data)), str(path))
            break
    if not data.strip():
        raise InputError(f"{path} is empty.")
    return Source(str(path), data, path)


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
    return InputError(f"{name} holds more than the limit of {MOST_BYTES / 2**30:g} GiB, unpacked.")


@contextmanager
def within_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(
            "These files are too large for this computer's memory. Read fewer markers at a time."
        ) from None
