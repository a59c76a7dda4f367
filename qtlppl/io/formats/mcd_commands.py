"""The commands in QTL Cartographer's input: a stream of words, in which settings come before blocks of data."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from qtlppl.messages import InputError

# Any start of a command stands for it. One letter tells some apart by its case alone.
_OF_MAP = ("type", "function", "Units", "named")
_OF_CROSS = ("Cross", "traits", "otraits", "SampleSize", "case", "missingtrait", "TranslationTable")
_COMMENT = re.compile(r"/\*.*?(\*/|\Z)|(?<!\S)//[^\n]*|^[ \t]*#[^\n]*", re.DOTALL | re.MULTILINE)
_TRANSLATION_WORDS = 18


class Block(NamedTuple):
    settings: dict[str, str]  # those in force at its start, by their full names
    words: list[str]


def blocks_of(texts: Sequence[str], name: str) -> list[Block]:
    """From the text of a map and a cross, in one file or two. The map's block comes first."""
    blocks, settings = list[Block](), dict[str, str]()
    for text in sorted(texts, key=lambda text: not re.search(r"(?i)-chromosomes?\s", text)):
        stream = iter(_COMMENT.sub(" ", text).split())
        for word in stream:
            command = word.lower()
            if command == "-skip":
                _until("-unskip", stream, name)
            elif command == "-start":
                blocks.append(Block(dict(settings), _until("-stop", stream, name)))
            elif command in ("-quit", "-q", "-end", "-e") and (len(blocks) != 1 or len(texts) > 1):
                break
            elif (setting := _setting(word, _OF_CROSS if blocks else _OF_MAP)) is not None:
                settings[setting] = " ".join(islice(stream, _TRANSLATION_WORDS if setting == _OF_CROSS[-1] else 1))
    return blocks


def _setting(word: str, known: Sequence[str]) -> str | None:
    if len(word) < 2 or word[0] != "-":
        return None
    exact = (name for name in known if name.startswith(word[1:]))
    any_case = (name for name in known if len(word) > 3 and name.lower().startswith(word[1:].lower()))
    return next(exact, None) or next(any_case, None)


def _until(end: str, stream: Iterator[str], name: str) -> list[str]:
    words: list[str] = []
    for word in stream:
        if word.lower() == end:
            return words
        words.append(word)
    raise InputError(f"{name} has a block without its {end}. Is it cut off?")
