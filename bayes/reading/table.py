"""A file as a table."""

from os import PathLike
from pathlib import Path

import pandas as pd

from ...models.errors import InputError, unknown


def read(path: str | PathLike[str]) -> pd.DataFrame:
    """A CSV file as a DataFrame. Dates, if its first column holds them, are the sorted index."""
    if not Path(path).is_file():
        raise InputError(f"There is no file at {path}. Check the path.")
    try:
        table = pd.read_csv(path)
    except (ValueError, OSError) as error:
        raise InputError(f"Cannot read {path} as CSV: {error}") from None
    first = table.iloc[:, 0]
    if not pd.api.types.is_numeric_dtype(first):
        dates = pd.to_datetime(first, format="ISO8601", errors="coerce")
        if dates.notna().all():
            return table.iloc[:, 1:].set_index(dates).sort_index(kind="stable")
    return table


def find_column(table: pd.DataFrame, name: str) -> str:
    """The table's column of that name."""
    if name not in table:
        raise unknown("column", name, table.columns)
    return name
