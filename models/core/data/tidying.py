"""Put a series in time order, and drop its repeated, blank and untraded rows, with warnings."""

import numpy as np
import pandas as pd

from econbayes.samplers.numerics.compilation import Array
from ..errors import DataWarning, InputError, warn
from .closures import filled_weekends
from .dates.periods import names_years, years_in
from .regressors import label


def title_of(values: pd.Series) -> str:
    return "The series" if values.name is None else f"The series {values.name!r}"


def in_time_order(labels: pd.Index) -> Array:
    """The places of distinct labels, oldest first."""
    places = pd.Series(np.arange(len(labels)), labels)
    return (by_date if isinstance(labels, pd.DatetimeIndex) else by_year)(places).to_numpy()


def by_year(values: pd.Series) -> pd.Series:
    """Labels that are not dates may still show that time runs backwards."""
    index = values.index
    if isinstance(index, pd.TimedeltaIndex) and not index.is_monotonic_increasing:
        warn("The times were not in order, and have been sorted earliest first.", DataWarning)
        return values.sort_index(kind="stable")
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    for level in levels if len(index) > 2 else ():
        years = years_in(level)
        # Row numbers pass through the years too, but hardly ever stay among the recent ones.
        recent = ((years >= 1800) & (years <= 2100)).all()
        if not (recent or (names_years(level.name) and np.isfinite(years).all())):
            continue
        steps = np.diff(years)
        if (steps < 0).any() and len(set(years)) == len(years):
            warn("The years were not in order, and have been sorted oldest first.", DataWarning)
            return values.iloc[np.argsort(years)]
        if (steps < 0).sum() > (steps > 0).sum():
            raise InputError(
                f"{title_of(values)} seems to run newest first, from {index[0]} to {index[-1]}, "
                "and its labels cannot be read as dates. Give it a DatetimeIndex, or sort it "
                "oldest first."
            )
    return values


def by_date(values: pd.Series) -> pd.Series:
    if values.index.hasnans:
        row = np.flatnonzero(values.index.isna())[0]
        raise InputError(f"{title_of(values)} has no date in row {row}. Add it or drop the row.")
    repeated = pd.DataFrame({"date": values.index, "value": values.to_numpy()}).duplicated()
    if repeated.any():
        first = label(values.index[repeated.to_numpy()][0])
        warn(f"Dropped {repeated.sum()} exactly repeated row(s), first at {first}.", DataWarning)
        values = values[~repeated.to_numpy()]
    if values.index.has_duplicates:
        date = values.index[values.index.duplicated()][0]
        raise InputError(
            f"{title_of(values)} has different values on {label(date)}: "
            f"{', '.join(f'{v:g}' for v in values[[date]][:3])}. Keep one of them."
        )
    if not values.index.is_monotonic_increasing:
        warn("The dates were not in order, and have been sorted oldest first.", DataWarning)
    return values.sort_index()


def traded(values: pd.Series, kind: str) -> pd.Series:
    if (filled := filled_weekends(values, kind)) is None:
        return values
    warn(
        f"{title_of(values)} was filled in for days without trading: {filled.cause}. Dropped those "
        f"{filled.rows.sum():,} rows, first at {label(values.index[filled.rows][0])}.",
        DataWarning,
    )
    return values[~filled.rows]


def trimmed(values: pd.Series) -> pd.Series:
    """Blank returns at either end, such as differencing leaves, hide no change within the rest."""
    outside = (values.ffill().isna() | values.bfill().isna()).to_numpy()
    if outside.any():
        warn(
            f"{title_of(values)} has {outside.sum():,} blank return(s) at its start or end, first "
            f"at {label(values.index[outside][0])}. They are left out.",
            DataWarning,
        )
    return values[~outside] if outside.any() else values


def skip_blanks(values: pd.Series) -> pd.Series:
    blank = values.index[values.isna()]
    if len(blank):
        warn(
            f"{title_of(values)} has {len(blank)} blank value(s), first at {label(blank[0])}. "
            "Those days are skipped, so the next return spans the gap.",
            DataWarning,
        )
    return values.dropna()
