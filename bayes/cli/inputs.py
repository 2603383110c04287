"""From a table and the options to the data that models take."""

from pathlib import Path
from typing import Any

import pandas as pd

from ...models import series
from ...models.contract import Model
from ...models.errors import InputError
from ..reading.table import find_column


def data_for(model: Model, table: pd.DataFrame, column: str | None, kind: str) -> Any:
    """The whole table, or one column declared as prices, levels or returns."""
    if model.takes == "table":
        return table
    if column is None:
        numeric = list(table.select_dtypes("number").columns)
        if len(numeric) != 1:
            listed = ", ".join(map(str, numeric[:20])) or "none"
            raise InputError(f"Choose a series with --column. The numeric columns are: {listed}.")
        column = numeric[0]
    return getattr(series, kind)(table[find_column(table, column)])


def require_writable(path: Path | None) -> None:
    """Refuse a file that cannot be written, before any long work."""
    if path is not None and (path.is_dir() or not path.parent.is_dir()):
        cause = "it is a folder" if path.is_dir() else f"there is no folder {path.parent}"
        raise InputError(f"Cannot write {path}: {cause}. Choose another path.")
