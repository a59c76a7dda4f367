"""The long table of a trial."""

from collections.abc import Sequence

import pandas as pd

from qtlppl.io.delimited import read_delimited
from qtlppl.io.oddities import report_sentinels
from qtlppl.io.sheets import is_workbook, read_workbook, sheets_as_tables
from qtlppl.io.source import Options, PathLike, as_words, open_source
from qtlppl.io.table import Table
from qtlppl.messages import InputError, unknown


def read_plots(
    path: PathLike,
    line: str = "line",
    environment: str = "environment",
    *,
    na_values: Sequence[str | float] | str | float = (),
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table with a row for each plot, for `multi_environment_qtl`.

    Unlike `pandas.read_csv`, it keeps a line such as 007 and a site such as NA as they are written.

    Parameters
    ----------
    path
        A delimited text file, or a workbook. Of a workbook's sheets, only one may have the two columns below.
    line, environment
        The headings of the columns with the line's ID and with the environment, in any letter case.
    na_values
        Further spellings of a missing value.
    decimal, encoding
        The decimal mark, and the code page of text that is not Unicode.

    Returns
    -------
    DataFrame
        With the columns of the file. Those two are named as given here.

    Examples
    --------
    >>> import qtlppl as qp
    >>> qp.write_table(qp.example_trial()[1], "plots.csv")
    >>> list(qp.read_plots("plots.csv"))
    ['line', 'environment', 'replicate', 'rainfall', 'yield']
    """
    source, options = open_source(path), Options(encoding, decimal, as_words(na_values))
    if is_workbook(source):
        tables = sheets_as_tables(read_workbook(source), source.name, options)
    else:
        tables = [read_delimited(source, options)]
    if not tables:
        raise InputError(f"{source.name} is empty.")
    table, *others = [own for own in tables if None not in (_place(own, line), _place(own, environment))] or tables[:1]
    if others:
        raise InputError(f"Both {table.name} and {others[0].name} hold plots. Put them in one sheet.")
    labels = {}
    for argument, name in (("line", line), ("environment", environment)):
        if (place := _place(table, name)) is None:
            raise InputError(
                f"{table.name}: {unknown(f'column of {argument}s', name, table.row(0))} Name it with {argument}=."
            )
        labels[place] = name
    plots = table[:, [k for k in range(table.shape[1]) if k not in labels]].frame()
    report_sentinels(plots)
    for k, name in sorted(labels.items()):
        if name in plots:
            raise InputError(f"{table.name} has two columns headed {name!r}.")
        plots.insert(k, name, [word or None for word in table.column(k)[1:]])
    return plots


def _place(table: Table, name: str) -> int | None:
    headings = table.row(0)
    alike = [k for k, heading in enumerate(headings) if heading.lower() == name.lower()]
    return headings.index(name) if name in headings else alike[0] if len(alike) == 1 else None
