"""Settings that a file declares, in the words of its own program. The user's arguments beat them."""

from collections.abc import Mapping

from qtlppl.genetics.designs.cross_types import CROSS_TYPES, refuse_many_founders
from qtlppl.io.source import Options
from qtlppl.messages import InputError

# The names that R/qtl and R/qtl2 use. Haploids have two genotypes and one meiosis, as doubled haploids do.
R_TYPES = {name: name for name in CROSS_TYPES} | {"haploid": "dh"}


def cross_type(word: str, known: Mapping[str, str], options: Options, origin: str) -> str:
    own = {name.lower(): ours for name, ours in known.items()}.get(word.lower())
    # RI8 is eight generations in JoinMap, and eight founders in R/qtl. An advanced intercross has an F2's codes.
    if own is None and not (word.lower() == "ail" and options.cross_type):
        refuse_many_founders(word, f"{origin}: ")
    found = options.cross_type or own
    if found is None:
        shown = word if word.isalnum() else repr(word)
        raise InputError(
            f"{origin}: qtlppl maps the crosses {', '.join(known)}, and not {shown}. To treat it as the nearest of "
            f"{', '.join(CROSS_TYPES)}, pass that as cross_type=."
        )
    return found


def map_function(word: str, known: Mapping[str, str], options: Options, origin: str) -> str:
    found = options.map_function or known.get(word)
    if found is None:
        raise InputError(f"{origin} uses map function {word}. Pass the nearer of map_function='haldane' and 'kosambi'.")
    return found
