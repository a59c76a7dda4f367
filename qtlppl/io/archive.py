"""Zip archives, read in memory. Nothing is ever unpacked to disk."""

import io
import re
import zipfile
import zlib

from qtlppl.io.source import MOST_BYTES, Source, too_large
from qtlppl.messages import InputError

MOST_MEMBERS = 10_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError, RuntimeError)


def is_archive(source: Source) -> bool:
    return source.data.startswith(b"PK\x03\x04")


class Archive:
    """It is refused from its directory alone, before anything is unpacked, if it is too large or escapes itself."""

    def __init__(self, source: Source) -> None:
        self.name = source.name
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(source.data))
        except _DAMAGE as error:
            raise InputError(f"{source.name} is a damaged or cut-off archive: {error}.") from None
        members = self._zip.infolist()
        if len(members) > MOST_MEMBERS:
            raise InputError(f"{source.name} holds more than the limit of {MOST_MEMBERS:,} files.")
        # zipfile never unpacks more of a member than the directory says it has.
        if sum(member.file_size for member in members) > MOST_BYTES:
            raise too_large(source.name)
        self._members = {self.inside(member.filename): member for member in members if not member.is_dir()}
        self.names = [name for name in self._members if not re.search(r"(^|/)(__MACOSX/|\.)", name)]

    def inside(self, path: str) -> str:
        """A path in its plain form. It must stay within the archive."""
        parts: list[str] = []
        for part in re.split(r"[/\\]", path):
            if re.match(r"[/\\]|[A-Za-z]:", path) or (part == ".." and not parts):
                raise InputError(f"{self.name} names a path outside itself, {path!r}, and is refused.")
            parts = parts[:-1] if part == ".." else parts if part in ("", ".") else [*parts, part]
        return "/".join(parts)

    def open(self, path: str) -> Source:
        name = self.inside(path)
        if name not in self._members:
            raise InputError(f"{self.name} does not hold {name!r}.")
        try:
            with self._zip.open(self._members[name]) as stream:
                # In pieces: asked for everything, zipfile would inflate past a size that was understated.
                data = b"".join(iter(lambda: stream.read(2**24), b""))
        except _DAMAGE as error:
            raise InputError(f"{name} in {self.name} is damaged or encrypted: {error}.") from None
        return Source(f"{self.name}/{name}", data)
