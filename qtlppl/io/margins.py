"""What stands round a table of individuals and is not data, or is data and looks like a heading."""

import re
from collections.abc import Collection, Sequence

from qtlppl.io.numbers import is_number
from qtlppl.io.table import Table
from qtlppl.messages import warn

ID_NAMES = ("id", "individual")
_LABEL = re.compile(
    r"(line|ril|dh|strain|sample|genotype|geno|ind|indiv|individual|animal|mouse|plant|accession|entry|progeny|taxa)"
    r"[\W_]*(id|name|no|nr|number|code)?\.?",
    re.IGNORECASE,
)
_MAP_LABEL = re.compile(r"chr|chrom|chromosome|lg|cm|pos|position", re.IGNORECASE)
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average|median|std\.? ?dev\.?):?", re.IGNORECASE)


def id_column(table: Table) -> int | None:
    """Among headed columns: the one named ID, or else a first column of distinct words, or numbered lines."""
    headings = [heading.lower() for heading in table.row(0)]
    for name in ID_NAMES:
        if name in headings:
            return headings.index(name)
    if not headings:
        return None
    first = table.column(0)[1:]
    wordy = sum(not is_number(word) for word in first) > len(first) / 2 and not table[1:, :1].missing().any()
    if not headings[0] or (wordy and len(set(first)) == len(first) > 2):
        return 0
    labels = (k for k, heading in enumerate(headings) if names_individuals(heading))
    return next((k for k in labels if table.shape[0] > 3 and counts_rows(table.column(k)[1:])), None)


def names_individuals(heading: str) -> bool:
    """Such as "line" or "RIL_ID". It may head a class of individuals instead, so the values must agree."""
    return heading.lower() in ID_NAMES or bool(_LABEL.fullmatch(heading))


def counts_rows(words: Sequence[str]) -> bool:
    """As R's and pandas' row numbers do, also after some rows were dropped or sorted."""
    return all(word.isdigit() for word in words) and len(set(words)) == len(words) > 1


def without_row_numbers(table: Table, others: Sequence[Table] = ()) -> Table:
    """R and pandas write row numbers first, without a heading. They must not be preferred to a column of IDs."""
    if table.shape[0] < 3 or table.shape[1] < 2 or table.row(0)[0] not in ("", "Unnamed: 0"):
        return table
    if not counts_rows(table.column(0)[1:]):
        return table
    rest, others = table[:, 1:], [other for other in others if other is not table and other.shape[1] > 1]
    column, numbers = id_column(rest), table.column(0)[1:]
    if column is None and not counts_rows(rest.column(0)[1:]):
        return table
    heading, *ids = rest.column(column or 0)
    if heading.lower() in ID_NAMES or any(heading in other.row(0) for other in others):
        return rest
    if not others:
        return rest if column is not None or numbers[:2] in (["0", "1"], ["1", "2"]) else table
    # Either column may be the IDs, and the other tables tell which.
    leading = {word for other in others for word in other.column(0) + other.row(0)}
    second = {word for other in others if not other.row(0)[0] for word in other.column(1)}
    has_ids = len(second.intersection(ids)) > len(ids) / 2 or len(leading & {*ids}) > len(leading & {*numbers})
    return rest if has_ids else table


def without_summary(table: Table, *, quiet: bool = False) -> Table:
    """Less the rows of totals or means at its foot. Its rows must be individuals, since a trait may be so named."""
    while table.shape[0] > 3 and _SUMMARY.fullmatch(label := next((cell for cell in table.row(-1) if cell), "")):
        if not quiet:
            warn(f"{table.where(-1, table.row(-1).index(label))}: skipped {label!r}, which sums up the table.")
        table = table[:-1, :]
    return table


def with_one_heading(table: Table, id_column: int, ids: Collection[str]) -> Table:
    """Less a row above the heading that groups the traits, and rows of units or labels below it."""
    if table.shape[0] > 3 and (word := table.row(1)[id_column]) not in ids and names_individuals(word):
        warn(f"{table.name}: skipped row {table.rows[0]}, which stands above the heading.")
        table = table[1:, :]
    while table.shape[0] > 3 and _is_under_heading(table.row(1), id_column):
        table = table[[0, *range(2, table.shape[0])], :]
    return table


def _is_under_heading(row: list[str], id_column: int) -> bool:
    """Units, or the labels of R/qtl's two rows for the map, which phenotypes leave empty."""
    if row[id_column]:
        return bool(_MAP_LABEL.fullmatch(row[id_column])) and sum(map(bool, row)) == 1
    return not any(map(is_number, row))


def lacks_heading(table: Table, id_column: int | None, ids: Collection[str]) -> bool:
    """Whether the first row of these phenotypes is an individual's."""
    first, missing = table.row(0), table[:1, :].missing()[0]
    if id_column is not None:
        return first[id_column] in ids and first[id_column] not in table.column(id_column)[1:]
    return table.shape[0] == len(ids) and all(is_number(word) or gap for word, gap in zip(first, missing, strict=True))


def with_heading(table: Table, keys: Sequence[str]) -> Table:
    """For phenotypes without one. `keys` head the first columns, and the traits are numbered."""
    traits = [f"trait{number}" for number in range(1, table.shape[1] - len(keys) + 1)]
    more = ", ..." if len(traits) > 2 else ""
    warn(f"{table.name} has no heading, so its traits are named {', '.join(traits[:2])}{more}.")
    return table.under([*keys, *traits])
