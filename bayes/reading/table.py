"""A file as a table."""

import json
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from econbayes.models.core.errors import DataWarning, InputError, warn
from . import sources
from .codes import without_codes
from .columns import table_of
from .delimited import grid_of_text
from .layout import find_layout
from .names import find_column as find_column
from .names import with_other_names
from .settings import Account, Settings, option
from .time.dating import by_date, oldest_first
from .time.wide import header_of_dates, remark_if_wide, turned
from .typed import typed_table
from .workbooks import grid_of_workbook


def read(
    path: sources.Source,
    *,
    columns: Sequence[str] | None = None,
    sheet: str | int | None = None,
    header: int | None = None,
    last_line: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    date_column: str | None = None,
    missing: Sequence[str] = (),
    encoding: str | None = None,
    frequency: str | None = None,
    wide: bool | None = None,
) -> pd.DataFrame:
    """A table from delimited text, xlsx, xls, ods, Parquet or Stata. Dates are its sorted index.

    Most files need no option. Whatever is skipped or guessed raises a ``DataWarning``, and what is
    ambiguous raises an ``InputError`` that names the option which settles it.

    Parameters
    ----------
    path
        A path, an open file, or ``"-"`` for standard input.
    columns
        Keep only these, under these names. They are found in any case or spacing, and ``"EUR"``
        also finds a lone ``"1 EUR"``.
    sheet
        A workbook's sheet, by name or by number from 1.
    header, last_line
        The line that names the columns (0 for none) and the last line of data, counted from 1.
    separator, decimal
        The character between fields, and the decimal mark: ``"."`` or ``","``.
    date_order
        How to read 03/04/05: ``"dmy"``, ``"mdy"`` or ``"ymd"``.
    date_column
        The column of dates, or ``"none"`` to keep every column and the file's order of rows.
    missing
        Further marks for a missing value, such as ``"-999"``.
    encoding
        The encoding of a text file, such as ``"cp1250"``.
    frequency
        The rows to keep where periods are mixed: ``"month"``, ``"quarter"``, ``"half"`` or
        ``"year"``.
    wide
        Turn a table with dates across the top, or with years down and months across, into a
        column for each series. ``False`` keeps such a table as it is, without a warning.

    Returns
    -------
    pandas.DataFrame
        The table.

    Examples
    --------
    >>> import io
    >>> text = "data;1 EUR\\n30.12.2008;4,1244\\n31.12.2008;4,1724\\n"
    >>> eb.read(io.StringIO(text), columns=["EUR"])["EUR"].tolist()
    [4.1244, 4.1724]
    """
    settings = Settings(
        sheet,
        header,
        last_line,
        separator,
        decimal,
        date_order,
        date_column,
        missing,
        encoding,
        frequency,
        wide,
    )
    table, account = examine(path, settings)
    for message in account.warnings():
        warn(message, DataWarning)
    if columns is None:
        return table
    wanted = [columns] if isinstance(columns, str) else list(columns)
    return table[[find_column(table, name) for name in wanted]].set_axis(wanted, axis=1)


def examine(source: sources.Source, settings: Settings) -> tuple[pd.DataFrame, Account]:
    """The table, and an account of how it was read."""
    account = Account()
    try:
        raw, kind = sources.content(source)
        account.form["format"] = kind
        if kind in ("parquet", "stata"):
            table = typed_table(raw, kind, account)
            if table.empty:
                raise InputError("The file has no rows of data. Check that it is the right one.")
            table.index = pd.RangeIndex(1, len(table) + 1)
        else:
            if kind == "text":
                grid = grid_of_text(raw, settings, account)
            else:
                grid = grid_of_workbook(raw, kind, settings, account)
            if settings.wide and settings.header is None:
                settings = replace(settings, header=header_of_dates(grid))
            table = table_of(grid, find_layout(grid, settings, account), settings, account)
        table = without_codes(table, settings, account)
        if settings.wide:
            table = oldest_first(turned(table, settings, account), account)
        else:
            table = by_date(table, settings, account)
        account.form.pop("unnamed", None)
        if settings.wide is None:
            remark_if_wide(table, account)
        if settings.frequency and "frequency" not in account.form:
            raise InputError(
                f"{option('frequency', settings.frequency)} chooses among labels such as 2019, "
                "2019 Q1 and 2019 JAN, and there are none. It does not aggregate. Leave it out."
            )
        for key in ("date_order", "date_parts"):  # For those who are handed only the table.
            if key in account.form:
                table.attrs[key] = json.dumps(account.form[key])
        return with_other_names(table, account), account
    except InputError as error:
        raise InputError(f"Cannot read {sources.title(source)}. {error}") from None
