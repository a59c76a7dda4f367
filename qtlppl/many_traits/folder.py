"""The folder of a run: its settings, and a file for each finished trait, from which it resumes."""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pytensor.graph import Variable
from pytensor.graph.traversal import ancestors

from qtlppl.io.atomic import atomic_path
from qtlppl.io.run_files import SETTINGS, TABLES, TRAIT_FILE, leftovers, replacing_run
from qtlppl.io.source import PathLike
from qtlppl.many_traits.job import Outcome
from qtlppl.messages import InputError, listing

FORMAT_VERSION = 2  # a new default model needs a new number, or a resumed run would mix two
_ADVICE = "Choose another out=, or pass force=True to start again."


class Folder:
    def __init__(self, path: PathLike, force: bool) -> None:
        self.path = Path(path).expanduser()
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file. out= takes a folder.")
        self.force, self.earlier = force, None if force else self._read_settings()

    @property
    def has_first_defaults(self) -> bool:
        return self.earlier is not None and self.earlier["qtlppl_format"] == 1

    def began_with(self, setting: str, value: Any) -> bool:
        return self.earlier is not None and self.earlier["settings"].get(setting) == fingerprint(value)

    def _read_settings(self) -> dict[str, Any] | None:
        if not (self.path / SETTINGS).exists():
            if taken := [name for name in TABLES if (self.path / name).exists()]:
                raise InputError(f"{self.path} already holds {listing(taken)} from another kind of run. {_ADVICE}")
            return None
        try:
            earlier = json.loads((self.path / SETTINGS).read_text("utf-8"))
            version, _, _ = earlier["qtlppl_format"], earlier["random_seed"], earlier["settings"]
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{self.path / SETTINGS} is damaged, or was not written by qtlppl. {_ADVICE}") from None
        if version > FORMAT_VERSION:
            raise InputError(f"{self.path} has format {version}. Upgrade qtlppl to resume it.")
        return earlier

    def begin(self, seed: int, settings: Mapping[str, Any]) -> None:
        """Refuses to mix the results of two different runs."""
        prints = {name: fingerprint(value) for name, value in settings.items()}
        if self.earlier is not None:
            before = self.earlier["settings"]
            changed = [name for name in before | prints if before.get(name) != prints.get(name)]
            if changed := changed + (["random_seed"] if seed != self.earlier["random_seed"] else []):
                raise InputError(f"{self.path} holds a run that differs from this one in {listing(changed)}. {_ADVICE}")
            for file in leftovers(self.path):
                file.unlink()
            return
        self.path.mkdir(parents=True, exist_ok=True)
        with replacing_run(self.path) if self.force else nullcontext(self.path) as place:
            _write(place / SETTINGS, {"qtlppl_format": FORMAT_VERSION, "random_seed": seed, "settings": prints})

    def file_of(self, trait: str, suffix: str) -> Path:
        """A name may hold anything, and two may differ only in case, so a hash of it follows."""
        legible = re.sub(r"[^A-Za-z0-9_-]+", "_", trait)[:60]
        return self.path / "traits" / f"{legible}.{hashlib.sha256(trait.encode()).hexdigest()[:8]}.{suffix}"

    def finished(self, values: pd.Series, with_draws: bool) -> Outcome | None:
        """None if it is still to do, as it is if its file is damaged."""
        trait = str(values.name)
        if (record := _read_trait(self.file_of(trait, "json"))) is None:
            return None
        outcome, before = record
        if before != fingerprint(values):
            raise InputError(
                f"{self.path} holds a result for {trait!r} from other values. Delete {self.file_of(trait, 'json')} "
                f"to map it again. Or else: {_ADVICE}"
            )
        return None if with_draws and not self.file_of(trait, "nc").exists() else outcome

    def besides(self, traits: Iterable[str]) -> list[Outcome]:
        """What earlier calls mapped, other than these traits."""
        ours = {self.file_of(trait, "json") for trait in traits}
        files = sorted(file for file in self.path.glob("traits/*.json") if TRAIT_FILE.fullmatch(file.name))
        return [record[0] for file in files if file not in ours and (record := _read_trait(file))]

    def keep(self, outcome: Outcome, values: pd.Series) -> None:
        (self.path / "traits").mkdir(exist_ok=True)
        if outcome.saved is not None:
            with atomic_path(self.file_of(outcome.trait, "nc")) as temporary:
                temporary.write_bytes(outcome.saved)
        record = {"trait": outcome.trait, "values": fingerprint(values), "facts": outcome.facts, "loci": outcome.loci}
        _write(self.file_of(outcome.trait, "json"), record)


def _read_trait(path: Path) -> tuple[Outcome, str] | None:
    """With the fingerprint of its values."""
    try:
        record = json.loads(path.read_text("utf-8"))
        return Outcome(record["trait"], record["loci"], record["facts"]), record["values"]
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _write(path: Path, content: Any) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(json.dumps(content), "utf-8")


def fingerprint(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, default=_plain, sort_keys=True).encode()).hexdigest()[:16]


def _plain(value: Any) -> Any:
    """In a form that stays the same from one process, and one version of pandas, to the next."""
    if isinstance(value, pd.DataFrame):
        return [list(map(str, value.index)), {str(name): column for name, column in value.items()}]
    if isinstance(value, pd.Series):
        return [str(value.name), value.astype(object).where(value.notna(), None).tolist()]
    if isinstance(value, np.ndarray) and value.dtype == np.int8:
        return [value.shape, hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()]
    if isinstance(value, np.ndarray | np.generic | pd.Index):
        return value.tolist()
    if isinstance(value, Variable):
        nodes = list(ancestors([value]))
        steps = [str(getattr(node.owner.op, "scalar_op", type(node.owner.op).__name__)) for node in nodes if node.owner]
        return steps, [node.data for node in nodes if isinstance(getattr(node, "data", None), np.ndarray)]
    return str(value)
