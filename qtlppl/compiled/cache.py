"""The disk cache of compiled kernels.

Numba's own looks only at an entry kernel's file, so it would outlive an upgrade of the kernels that the entry calls.
It also numbers its files through an index, which two machines with one home can write at once. Here each file's name
says what it was compiled from and for, and there is no index.
"""

import hashlib
import os
import pickle
import re
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core import caching, compiler, serialize

from qtlppl.messages import logger

_PACKAGE = Path(__file__).parents[1]
_IN_PACKAGE = _PACKAGE / "__pycache__" / "kernels"
_IMPORT = re.compile(r"^from qtlppl([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_VERSIONS = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__


def cache_of(function: Callable[..., Any]) -> Any:
    """Only the package's own functions are cached, and only if their source can be read."""
    path = Path(function.__code__.co_filename)
    return KernelCache(function, path) if path.is_relative_to(_PACKAGE) and path.is_file() else caching.NullCache()


class KernelCache(caching.NullCache):
    def __init__(self, function: Callable[..., Any], path: Path) -> None:
        self._name = f"{path.stem}.{function.__name__}.{_digest(function.__module__, function.__qualname__)[:6]}"
        # Read on import, since the files may be upgraded under a running process.
        self._source = _digest(*(_read(file)[0] for file in sorted(_with_its_imports(path))))

    def _file_name(self, signature: Any, codegen: Any) -> str:
        """The magic tuple describes the CPU."""
        options = numba.config.BOUNDSCHECK, numba.config.DEBUGINFO_DEFAULT, int(numba.config.OPT)
        return f"{self._name}.{self._source}.{_digest(signature, codegen.magic_tuple(), options, *_VERSIONS)}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for folder in _folders():
            with suppress(Exception):  # whatever is wrong with the file, compiling again mends it
                stored, payload = pickle.loads((folder / self._file_name(signature, context.codegen())).read_bytes())
                if stored == signature:
                    return compiler.CompileResult._rebuild(context, *payload)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # its addresses hold in this process alone
            return
        data, name = serialize.dumps((signature, result._reduce())), self._file_name(signature, result.codegen)
        written = next((folder for folder in _folders() if _write(folder / name, data)), None)
        if written is None:
            _say_that_nothing_is_kept()
        # Elsewhere, another install may still need them.
        for file in written.glob(f"{self._name}.*.nbc") if written == _IN_PACKAGE else ():
            if self._source not in file.name:
                with suppress(OSError):
                    file.unlink()


def writable_folder() -> Path | None:
    for folder in _folders():
        if _write(probe := folder / f"probe-{secrets.token_hex(4)}", b""):
            probe.unlink()
            return folder
    return None


def _folders() -> list[Path]:
    """All are read, and the first that can be is written."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR) / "qtlppl"]
    return [_IN_PACKAGE, platformdirs.user_cache_path("qtlppl") / "kernels"]


def _write(path: Path, data: bytes) -> bool:
    temporary = path.with_suffix(f".{secrets.token_hex(4)}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary.write_bytes(data)
        os.replace(temporary, path)
    except OSError:
        with suppress(OSError):
            temporary.unlink()
        return False
    return True


@cache
def _say_that_nothing_is_kept() -> None:
    logger.warning("No cache can be written, so every run compiles. Set NUMBA_CACHE_DIR to a folder of yours.")


def _with_its_imports(path: Path) -> set[Path]:
    """Every file of the package that a kernel in this one could take code or constants from."""
    found, waiting = set(), [path]
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += _read(file)[1]
    return found


@cache
def _read(path: Path) -> tuple[str, list[Path]]:
    """A digest of the file, and the files that it imports."""
    text, imported = path.read_text("utf-8"), []
    for module, names in _IMPORT.findall(text):
        base = _PACKAGE.joinpath(*module.split("."))
        if base.is_dir():
            imported += [base / f"{name}.py" for name in ("__init__", *re.findall(r"\w+", names))]
        else:
            imported.append(base.with_suffix(".py"))
    return _digest(text), [file for file in imported if file.is_file()]


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
