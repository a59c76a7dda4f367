"""The genes in a GFF3 or GTF file."""

import re
from urllib.parse import unquote

import pandas as pd

from qtlppl.io.pieces import Line, cells_of, cut_off, lines_of
from qtlppl.io.source import Options, PathLike, open_source
from qtlppl.messages import InputError

COLUMNS = ["chromosome", "start", "end", "strand", "gene", "name", "type", "description"]
_GENE = re.compile(r"(?i)(\w+_)?(pseudo)?gene")
_TRANSCRIPT = ("mRNA", "transcript")
_KEYS = {
    "gene": ("gene_id", "ID", "locus_tag"),
    "name": ("gene_name", "Name", "gene", "symbol"),
    "type": ("gene_biotype", "gene_type", "biotype"),
    "description": ("description", "Note", "product"),
}


def read_annotation(path: PathLike, progressbar: bool = True) -> pd.DataFrame:
    """A row for each gene, with `start` and `end` in base pairs.

    Many GTF files have no line for a gene itself, and some GFF files begin at its transcripts. Those then span it.
    """
    source, options = open_source(path, is_read_in_pieces=lambda _: True), Options(progressbar=progressbar)
    genes, parts, aliases = list[dict](), dict[tuple[str, str], dict](), {}
    for line in lines_of(source, options):
        if line.text.startswith(("##FASTA", ">")):
            break
        if line.text.lstrip('"').startswith(("#", "track ", "browser ")):
            continue
        cells = line.text.split("\t", 8) if "\t" in line.text else line.text.split(None, 8)
        if len(cells) < 9:
            if not genes and not parts:
                raise InputError(f"{source.name} is not a GFF3 or GTF file: line {line.number} lacks its nine columns.")
            raise cut_off(source.name, line, len(cells_of(line, "\t")), 9)
        if _GENE.fullmatch(cells[2]):
            genes.append(_gene(cells, _attributes(cells[8]), source.name, line))
        elif cells[2] == "region" and (own := _attributes(cells[8])).get("genome") == "chromosome":
            aliases[cells[0]] = own.get("chromosome", cells[0])  # NCBI names its sequences by accession
        elif not genes and (cells[2] in _TRANSCRIPT or "gene_id" in cells[8]):
            part = _gene(cells, _attributes(cells[8]), source.name, line)
            whole = parts.setdefault(
                (part["chromosome"], part["gene"]), part | {"type": part["type"].replace(cells[2], "gene")}
            )
            whole["start"], whole["end"] = min(whole["start"], part["start"]), max(whole["end"], part["end"])
    if not genes and not parts:
        raise InputError(f"{source.name} has no genes: no line has the type gene or mRNA, or a gene_id.")
    table = pd.DataFrame(genes or list(parts.values()), columns=COLUMNS)
    table.attrs["aliases"] = aliases
    return table


def _attributes(text: str) -> dict[str, str]:
    """GFF3 has key=value with %-escapes, and GTF has key "value"."""
    if re.match(r'\s*"?[\w.-]+=', text):
        pairs = (part.strip().partition("=") for part in text.strip('"').split(";"))
        return {key: unquote(value) for key, _, value in pairs}
    return {key: quoted or bare for key, quoted, bare in re.findall(r'(\w+)\s+(?:"([^"]*)"|([^;\s]+))', text)}


def _gene(cells: list[str], attributes: dict[str, str], name: str, line: Line) -> dict:
    try:
        start, end = sorted(int(float(word)) for word in cells[3:5])
    except (ValueError, OverflowError):
        raise InputError(f"{name}, line {line.number}: {cells[3][:20]!r} to {cells[4][:20]!r} is no place.") from None
    own = {column: next((attributes[key] for key in keys if attributes.get(key)), "") for column, keys in _KEYS.items()}
    own["gene"] = re.sub(r"^gene[:-]", "", own["gene"]) or own["name"] or f"line {line.number}"
    own |= {"name": own["name"] or own["gene"], "type": own["type"] or cells[2]}
    return own | {"chromosome": cells[0].strip(), "start": start, "end": end, "strand": cells[6]}
