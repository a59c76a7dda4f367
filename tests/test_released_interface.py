"""Every released name, argument and flag still works. To add a release's own, run this file with Python."""

import inspect
import json
from functools import reduce
from pathlib import Path

import pytest
import typer.main

import qtlppl as qp
from qtlppl.cli import app

RECORD = Path(__file__).with_name("released_interface.json")


def public_names():
    for name in qp.__all__:
        yield name
        owner = getattr(qp, name)
        if inspect.ismodule(owner):
            own = [key for key, value in vars(owner).items() if getattr(value, "__module__", "") == owner.__name__]
            yield from (f"{name}.{member}" for member in getattr(owner, "__all__", own) if not member.startswith("_"))
        elif inspect.isclass(owner):
            ours = [base for base in owner.__mro__ if base.__module__.startswith("qtlppl")]
            members = {member for base in ours for member in vars(base)} - set(dir(tuple))
            yield from (f"{name}.{member}" for member in sorted(members) if not member.startswith("_"))


def arguments_of(name):
    """In order. "*" precedes those that are by keyword only, and "=" follows those that have a default."""
    found, words = reduce(getattr, name.split("."), qp), []
    if not callable(found) or (inspect.isclass(found) and issubclass(found, BaseException)):
        return words
    for key, given in inspect.signature(found.__init__ if name.startswith("steps.") else found).parameters.items():
        if given.kind in (given.KEYWORD_ONLY, given.VAR_KEYWORD) and "*" not in words:
            words.append("*")
        is_optional = given.default is not given.empty or given.kind in (given.VAR_POSITIONAL, given.VAR_KEYWORD)
        words.append(f"{key}=" if is_optional else key)
    return words


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: [flag for one in own.params for flag in one.opts + one.secondary_opts] for name, own in commands.items()
    }


def breaks(released, today):
    """The arguments by which a call that worked would fail or mean something else."""
    old, new = ([word.rstrip("=") for word in words] for words in (released, today))
    in_order = old[: old.index("*")] if "*" in old else old
    moved = [key for place, key in enumerate(in_order) if new[place : place + 1] != [key]]
    required = [word for word in today if not word.endswith("=") and word not in (*released, "*")]
    return sorted({*moved, *(set(old) - set(new) - {"*"}), *required})


@pytest.mark.parametrize(
    ("today", "broken"),
    [
        ("a b= * c=", ""),
        ("a b= c= * d=", ""),
        ("a d= b= * c=", "b"),
        ("a * b= c=", "b"),
        ("a b * c=", "b"),
        ("a b=", "c"),
        ("a b= * c= d", "d"),
    ],
)
def test_what_counts_as_a_break(today, broken):
    assert breaks(["a", "b=", "*", "c="], today.split()) == broken.split()


def test_released_names_and_arguments():
    released = json.loads(RECORD.read_text("utf-8"))["names"]
    found = {name: breaks(words.split(), arguments_of(name)) for name, words in released.items()}
    assert {name: broken for name, broken in found.items() if broken} == {}


def test_released_commands_and_flags():
    today = flags()
    for command, released in json.loads(RECORD.read_text("utf-8"))["flags"].items():
        assert set(released.split()) <= set(today[command])


if __name__ == "__main__":
    record = {
        "names": {name: " ".join(arguments_of(name)) for name in public_names()},
        "flags": {command: " ".join(own) for command, own in flags().items()},
    }
    RECORD.write_text(json.dumps(record, indent=1) + "\n", "utf-8")
