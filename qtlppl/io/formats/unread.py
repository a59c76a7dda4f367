"""Formats that are known and not read: each is named, with a way to convert it."""

import re

from qtlppl.io.source import Options, Source
from qtlppl.messages import InputError

_THROUGH_RQTL = "In R/qtl, read it with read.cross({!r}, ...) and save it with write.cross(cross, 'csv')."
_AS_CSV = "Save it as csv or xlsx."
_BY_BYTES = {
    b"\x6c\x1b\x10": ("PLINK 2's genotypes (.pgen)", "Convert it with plink2 --make-bed."),
    b"BCF\x02": ("a BCF file", "Convert it with bcftools view -Oz."),
    b"\x89HDF": ("an HDF5 or netCDF file", "Saved results open with qp.load."),
    b"PAR1": ("a Parquet file", "Pass the DataFrame from pandas.read_parquet."),
    b"%PDF": ("a PDF", "Get the data as csv or xlsx."),
    b"Rar!": ("a RAR archive", "Unpack it first."),
    b"7z\xbc\xaf": ("a 7-Zip archive", "Unpack it first."),
    b"version https://git-lfs": ("a Git LFS pointer, and not the data", "Fetch them with git lfs pull."),
}
_BY_TEXT = {
    r"\A\s*\{vers|^\s*\{pgy\b": ("a Map Manager QTX file", _THROUGH_RQTL.format("qtx")),
    r"^population_type\s": ("MSTmap's input", "It has no map: build one with R's ASMap, and save it with write.cross."),
    r"\A\s*#\s*fjFile": ("a Flapjack file", "Delete its lines that begin with #, and pass it with its map."),
    r"\A\s*data\s+type\s(?!\s*outcross).*\s+(\d+[ \t]+){4}\d": (
        "onemap's raw file of an inbred cross",
        "Save its genotypes as a table, and pass that with a table of marker, chromosome and position.",
    ),
    r"\A\s*<(!doctype html|html)": ("a web page, and not the data", "Download the raw file."),
    r"\A\s*<\?xml[^>]*>\s*<(\?mso|Workbook)": ("an Excel 2003 XML workbook", _AS_CSV),
}
_BY_MEMBER = {
    "content.xml": ("an OpenDocument file", _AS_CSV),
    "xl/workbook.bin": ("a binary Excel workbook (.xlsb)", _AS_CSV),
    "word/document.xml": ("a Word document", "Get the data as csv or xlsx."),
    "Index/Document.iwa": ("a Numbers document", _AS_CSV),
}
_PEDIGREE_ROW = re.compile(r"(\S+[ \t]+){4}[012][ \t]+\S+([ \t]+[ACGT\d]{1,3}){4}")


def refuse_known_format(source: Source, options: Options) -> None:
    start = source.start(options)
    found = [entry for mark, entry in _BY_BYTES.items() if source.data.startswith(mark)]
    found += [entry for pattern, entry in _BY_TEXT.items() if re.search(pattern, start[:4096], re.I | re.M)]
    if source.data[257:262] == b"ustar":
        found.append(("a tar archive", "Unpack it first."))
    if source.name.lower().removesuffix(".gz").endswith((".ped", ".pre")) and _PEDIGREE_ROW.match(start):
        found.append(("a PLINK or LINKAGE pedigree", "Use qp.read_pedigree; or for a cross, plink --make-bed."))
    for what, advice in found:
        raise InputError(f"{source.name} is {what}, which read_cross does not read. {advice}")


def refuse_known_archive(name: str, members: list[str]) -> None:
    for what, advice in (entry for member, entry in _BY_MEMBER.items() if member in members):
        raise InputError(f"{name} is {what}, which read_cross does not read. {advice}")
