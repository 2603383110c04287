"""A table of several series: its order in time, and the rows that all of them cover."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from econbayes.samplers.numerics.compilation import Array
from ..errors import DataWarning, InputError, unknown, warn
from .alignment import require_unrepeated
from .dates.findings import Findings
from .regressors import dated, label, numbers
from .series import Data
from .storage_types import is_numeric
from .tables import as_table
from .tidying import in_time_order

_TIMES = ("date", "time", "year", "quarter", "month")
_WEEK = pd.Timedelta(days=6)  # Shorter steps skip weekends and holidays.


def by_date(data: Data, keep: bool = False) -> pd.DataFrame:
    """The table, oldest row first. Where its rows are only numbered, columns may give the time.

    With ``keep`` they stay in the table, and give the time only if they tell all rows apart.
    """
    table = as_table(data)  # type: ignore[arg-type]
    if table.index.dtype.kind in "iu" and table.index.name is None:
        times = [name for name in table if table[name].dtype.kind == "M"][:1]
        times = times or [name for name in table if name.lower() in _TIMES]
        if times and not (keep and table.duplicated(times).any()):
            table = table.set_index(times, drop=not keep)
    table = dated(table, findings := Findings())
    for guess in findings.guesses():
        warn(guess, DataWarning)
    if table.index.has_duplicates:
        twice = label(table.index[table.index.duplicated()][0])
        raise InputError(f"Two rows share the label {twice}. Keep one row for each date.")
    return table.iloc[in_time_order(table.index)]


def series_in(
    table: pd.DataFrame, columns: Sequence[str] | None, others: Sequence[str]
) -> list[str]:
    """The ``columns``, or else every column of numbers but the ``others``."""
    for name in (*(columns or ()), *others):
        if name not in table:
            raise unknown("column", name, table.columns)
    found = list(columns or (n for n in table if n not in others and is_numeric(table[n])))
    if not found:
        raise InputError("The table has no series of numbers. Name them with columns=.")
    return found


def as_numbers(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Those columns, in the table's own order."""
    try:
        return numbers(table, [name for name in table if name in names])
    except InputError as error:
        raise InputError(str(error).replace("The regressor", "The column", 1)) from None


def common_rows(table: pd.DataFrame) -> Array:
    """Which rows lie between the latest start and the earliest end. A gap in them is refused."""
    present = table.notna()
    if not present.any().all():
        raise InputError(f"The column {present.any().idxmin()!r} is empty. Leave it out.")
    rows = (present.cummax() & present[::-1].cummax()[::-1].to_numpy()).all(axis=1).to_numpy()
    if not rows.any():
        raise InputError("The series have no date in common. Leave out the one that stands apart.")
    for name, column in present[rows].items():
        if not column.all():
            raise InputError(
                f"The series {name!r} has a gap at {label(column.idxmin())}. Fill it in, or keep "
                "only the rows on one side of it."
            )
    require_no_jump(table.index[rows])
    return rows


def require_no_jump(dates: pd.Index) -> None:
    """Refuse weekly or longer dates among which some are left out."""
    if isinstance(dates, pd.DatetimeIndex) and len(dates) > 2:
        steps = dates[1:] - dates[:-1]
        if steps.median() >= _WEEK and (long := steps > 1.6 * steps.median()).any():
            before, after = (label(dates[long.argmax() + i]) for i in (0, 1))
            raise InputError(
                f"The dates jump from {before} to {after}, so lags would span a gap. Add the "
                "missing rows, or keep only the rows on one side of it."
            )


def cut_notes(table: pd.DataFrame, rows: Array) -> list[str]:
    """A note on the series that start late or end early."""
    lost = table[~rows & table.notna().any(axis=1).to_numpy()]
    if lost.empty:
        return []
    first, last = (label(table.index[rows][i]) for i in (0, -1))
    short = ", ".join(lost.columns[lost.isna().any()])
    return [
        f"The series are cut to their common rows, {first} to {last}. That leaves out "
        f"{len(lost):,}, on which {short} has no value."
    ]


def require_distinct(table: pd.DataFrame) -> None:
    """Refuse a column that is constant, or that repeats another in any unit."""
    values = table.to_numpy()
    for name, spread, size in zip(table, np.ptp(values, 0), np.abs(values).max(0), strict=True):
        if spread <= 1e-13 * size:
            raise InputError(f"The column {name!r} is constant on the rows used. Leave it out.")
        if not 1e-30 < spread < 1e30:
            raise InputError(f"The column {name!r} spans {spread:g}. Rescale it nearer to 1.")
    require_unrepeated(table)
