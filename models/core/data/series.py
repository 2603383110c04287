"""A time series, checked and declared as prices, levels or returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from econbayes.samplers.numerics.compilation import Array, floats
from ..errors import DataWarning, InputError, unknown, warn
from .alignment import aligned, pegs, require_unrepeated
from .dates.findings import Findings
from .regressors import Tabular, dated, label, matched, numbers
from .slips import slips
from .tidying import by_date, by_year, skip_blanks, title_of, traded, trimmed

FEWEST = 10


@dataclass(frozen=True, eq=False, repr=False)
class TimeSeries:
    """Data for a time-series model. Make one with ``prices``, ``levels`` or ``returns``."""

    values: pd.Series  # As declared, in order.
    kind: str
    regressors: pd.DataFrame | None = None  # A row for each value.

    @property
    def name(self) -> str:
        return "series" if self.values.name is None else str(self.values.name)

    @cached_property
    def levels(self) -> pd.Series:
        """y: 100 ln P for prices."""
        if self.kind == "returns":
            raise InputError(
                "This model needs the level of the series, which returns do not give. Use "
                "eb.prices(P) or eb.levels(y)."
            )
        return 100 * np.log(self.values) if self.kind == "prices" else self.values

    @cached_property
    def returns(self) -> pd.Series:
        """The observations that are scored: Δy, in percent for prices."""
        return self.values if self.kind == "returns" else self.levels.diff().iloc[1:]

    @cached_property
    def scored(self) -> Array:
        """The returns, with each zero taken as a change too small to be quoted.

        Such a change is uniform within half a tick, so its root mean square is tick / √12. An
        exact zero would make the likelihood of a volatility model unbounded.
        """
        r = floats(self.returns)
        zeros = np.flatnonzero(r == 0)
        if 0 < zeros.size < r.size:
            r[zeros] = np.abs(r[r != 0]).min() / np.sqrt(12) * (-1.0) ** np.arange(zeros.size)
        return r

    @cached_property
    def doubts(self) -> tuple[str, ...]:
        """Reasons to distrust any result: values that are all but surely slips."""
        found = slips(self.values, self.kind)
        return tuple(f"the series {slip.text}" for slip in found if slip.grave)[:1]

    def window(self, start: int, stop: int | None = None) -> Self:
        """The observations from ``start`` up to ``stop``, with the level before them."""
        end = None if stop is None else stop + (self.kind != "returns")
        regressors = None if self.regressors is None else self.regressors.iloc[start:end]
        return replace(self, values=self.values.iloc[start:end], regressors=regressors)

    def select(self, names: Sequence[str]) -> pd.DataFrame:
        """The named regressors, a row for each return."""
        if self.regressors is None and names:
            raise InputError(
                f"This model needs the regressor {names[0]!r}. Pass it with the series, as in "
                f"eb.{self.kind}(table['y'], regressors=table)."
            )
        if self.regressors is None:
            return pd.DataFrame(index=self.returns.index)
        return numbers(self.regressors.iloc[int(self.kind != "returns") :], names)

    def to_frame(self) -> pd.DataFrame:
        """Everything but the kind, as a table: the inverse of :meth:`from_frame`."""
        return pd.concat([self.values.to_frame(self.name), self.regressors], axis=1)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, kind: str) -> Self:
        return cls(frame.iloc[:, 0], kind, frame.iloc[:, 1:] if frame.shape[1] > 1 else None)

    def __len__(self) -> int:
        return len(self.returns)

    def __repr__(self) -> str:
        first, last = (label(self.returns.index[i]) for i in (0, -1))
        return f"<{self.name} as {self.kind}: {len(self):,} observations, {first} to {last}>"


@dataclass(frozen=True, eq=False, repr=False)
class SeveralSeries:
    """Series on their common dates. Give a table to ``prices``, ``levels`` or ``returns``.

    ``data["EUR"]`` is one of them, on those dates.
    """

    values: pd.DataFrame  # As declared, in order.
    kind: str

    @property
    def names(self) -> list[str]:
        return list(self.values)

    def __getitem__(self, name: str) -> TimeSeries:
        if name not in self.values:
            raise unknown("series", name, self.names)
        return TimeSeries(self.values[name], self.kind)

    @cached_property
    def returns(self) -> pd.DataFrame:
        """The observations that are scored, a column a series."""
        return pd.concat([self[name].returns for name in self.names], axis=1)

    @cached_property
    def doubts(self) -> tuple[str, ...]:
        """Reasons to distrust any result: slips, and series that are pegged."""
        own = [d.replace("series", f"series {n!r}", 1) for n in self.names for d in self[n].doubts]
        return (*own, *pegs(self.returns, self.kind == "prices"))

    def window(self, start: int, stop: int | None = None) -> Self:
        """The observations from ``start`` up to ``stop``, with the levels before them."""
        end = None if stop is None else stop + (self.kind != "returns")
        return replace(self, values=self.values.iloc[start:end])

    def to_frame(self) -> pd.DataFrame:
        return self.values

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, kind: str) -> Self:
        return cls(frame, kind)

    def __len__(self) -> int:
        return len(self.returns)

    def __repr__(self) -> str:
        first, last = (label(self.returns.index[i]) for i in (0, -1))
        names = ", ".join(self.names)
        return f"<{names} as {self.kind}: {len(self):,} observations, {first} to {last}>"


Declared = TimeSeries | SeveralSeries
type Prepared = Declared | pd.DataFrame  # What a model makes of the data that it is given.
type Data = Declared | pd.Series | Tabular | ArrayLike


def prices(data: Data, *, regressors: pd.Series | Tabular | ArrayLike | None = None) -> Any:
    """Positive prices P. Models see y = 100 ln P, so returns are in percent.

    ``regressors`` is a table from which models choose columns by name. A row explains the return
    that ends on its own date, so shift any column that is not known the day before.

    One series gives a :class:`TimeSeries`. A table gives :class:`SeveralSeries`, which are aligned
    on their common dates before returns are taken.

    Parameters
    ----------
    data
        A Series, an array or a table, in time order.
    regressors
        Columns that a model may name.

    Returns
    -------
    TimeSeries or SeveralSeries
        Data for models of a series.
    """
    if _is_table(data):
        return _several(data, "prices", regressors)
    return _with_regressors(
        _as_prices(skip_blanks(traded(_ordered(data), "prices"))), data, regressors
    )


def _as_prices(values: pd.Series) -> TimeSeries:
    bad = values[values <= 0]
    if len(bad) > max(2, len(values) / 10):
        raise InputError(
            f"{title_of(values)} looks like returns, not prices: {len(bad)} of {len(values)} "
            "values are zero or negative. Declare it with eb.returns(...), or eb.levels(...) for a "
            "level that can be negative."
        )
    if len(bad):
        raise InputError(
            f"{title_of(values)} has the non-positive price {bad.iloc[0]:g} at "
            f"{label(bad.index[0])}. Correct it, or blank it to skip that day."
        )
    return _examined(_checked(TimeSeries(values, "prices")))


def levels(data: Data, *, regressors: pd.Series | Tabular | ArrayLike | None = None) -> Any:
    """A level y, used as it is. It may cross zero. See ``prices`` for the rest.

    Parameters
    ----------
    data, regressors
        As in :func:`prices`.

    Returns
    -------
    TimeSeries or SeveralSeries
        Data for models of a series.
    """
    if _is_table(data):
        return _several(data, "levels", regressors)
    values = skip_blanks(traded(_ordered(data), "levels"))
    return _with_regressors(_examined(_checked(TimeSeries(values, "levels"))), data, regressors)


def returns(data: Data, *, regressors: pd.Series | Tabular | ArrayLike | None = None) -> Any:
    """Returns, in any unit. Results come back in that unit. See ``prices`` for the rest.

    Parameters
    ----------
    data, regressors
        As in :func:`prices`.

    Returns
    -------
    TimeSeries or SeveralSeries
        Data for models of a series.
    """
    if _is_table(data):
        return _several(data, "returns", regressors)
    return _with_regressors(_as_returns(data, declared=True), data, regressors)


def as_series(data: Data) -> TimeSeries:
    """A bare Series or array is taken as returns."""
    return data if isinstance(data, TimeSeries) else _as_returns(data, declared=False)


def as_several(data: Data) -> SeveralSeries:
    """A bare table is taken as returns."""
    if not isinstance(data, SeveralSeries):
        data = _several(data, "returns", None, False) if _is_table(data) else as_series(data)
    return (
        data
        if isinstance(data, SeveralSeries)
        else SeveralSeries(data.values.to_frame(data.name), data.kind)
    )


def _is_table(data: Any) -> bool:
    if isinstance(data, Mapping):
        return len(data) > 1 and all(np.ndim(each) == 1 for each in data.values())
    return (
        not isinstance(data, TimeSeries | SeveralSeries)
        and np.ndim(data) == 2
        and np.shape(data)[1] > 1
    )


def _several(data: Any, kind: str, regressors: object, declared: bool = True) -> Any:
    if regressors is not None:
        raise InputError(
            "Models of several series take no regressors. Select one column, or drop them."
        )
    table = pd.DataFrame(data).rename(columns=str)
    if table.columns.has_duplicates:
        raise InputError(
            f"Two series are named {table.columns[table.columns.duplicated()][0]!r}. Rename one."
        )
    if table.index.dtype.kind in "iu":
        dates = [n for n in table if table[n].dtype.kind == "M" or n.lower() in ("date", "time")]
        table = table.set_index(dates[0]) if dates else table
    table = aligned(
        pd.concat(
            [traded(_ordered(c), kind) for _, c in table.items()],
            axis=1,
            sort=isinstance(dated(table).index, pd.DatetimeIndex),
        ),
        kind,
        FEWEST,
    )
    make = {"prices": _as_prices, "levels": lambda c: _examined(_checked(TimeSeries(c, kind)))}
    each = [
        make.get(kind, lambda c: _as_returns(c, declared))(column) for _, column in table.items()
    ]
    several = SeveralSeries(table, kind)
    require_unrepeated(several.returns)
    for doubt in pegs(several.returns, kind == "prices"):
        warn(doubt[0].upper() + doubt[1:], DataWarning)
    return several if len(each) > 1 else each[0]


def _with_regressors(
    series: TimeSeries, data: Data, regressors: pd.Series | Tabular | ArrayLike | None
) -> TimeSeries:
    if regressors is None:
        return series
    labels = dated(pd.DataFrame(data)).index
    return replace(series, regressors=matched(regressors, labels, series.values.index))


def _as_returns(data: Data, declared: bool) -> TimeSeries:
    values = traded(trimmed(_ordered(data)), "returns")
    if values.isna().any():
        first = values.index[values.isna()][0]
        raise InputError(
            f"{title_of(values)} has no return at {label(first)}. Fill it in, remove that row if "
            "the market was closed, or give the prices instead."
        )
    series = _checked(TimeSeries(values, "returns"))
    centred = (values - values.mean()).to_numpy()
    # A short stretch of prices is less persistent, but lies far from zero for its spread.
    aloof = values.min() > 10 * values.std()
    wanders = centred[1:] @ centred[:-1] > (0.3 if aloof else 0.9) * (centred @ centred)
    positive = bool((values > 0).all()) and (len(values) >= 20 or aloof)
    if (wanders and positive) or (not declared and (wanders or positive)):
        sign = "each value is close to the one before" if wanders else "every value is positive"
        raise InputError(
            f"{title_of(values)} looks like prices or levels, not returns: {sign}. Declare it with "
            "eb.prices(...) or eb.levels(...)."
        )
    return _examined(series)


def _ordered(data: Any) -> pd.Series:
    """Numbers in date order, without repeated rows."""
    if isinstance(data, pd.DataFrame) and data.shape[1] == 1:
        data = data.iloc[:, 0]
    if isinstance(data, SeveralSeries):
        raise InputError(
            f"A time-series model takes one series, and these are {len(data.names)}. "
            f"Select one, as in data[{data.names[0]!r}], or use eb.FactorSV or eb.DCC."
        )
    if isinstance(data, TimeSeries):
        raise InputError(f"These data are already declared as {data.kind}. Pass them as they are.")
    if np.ndim(data) != 1:
        raise InputError(
            f"A time-series model takes one series, not a {type(data).__name__} of shape "
            f"{np.shape(data)}. Select a column, as in eb.prices(table['EUR'])."
        )
    given = dated(pd.Series(data), findings := Findings())
    for guess in findings.guesses():
        warn(guess, DataWarning)
    cells = given if given.dtype.kind not in "mM" else given.astype(str)
    values = pd.to_numeric(cells, errors="coerce").astype(float)
    bad = given[(values.isna() & given.notna()) | np.isinf(values)]
    if len(bad):
        raise InputError(
            f"{title_of(given)} holds '{bad.iloc[0]}' at {label(bad.index[0])}, which is not a "
            "finite number. Correct or remove it."
        )
    return by_date(values) if isinstance(values.index, pd.DatetimeIndex) else by_year(values)


def with_returns(series: TimeSeries, first: int, returns: Array) -> TimeSeries:
    """The series with other returns from the place ``first`` on."""
    values = series.values.astype(float)
    if series.kind == "returns":
        values.iloc[first:] = returns
    else:
        y = series.levels.iloc[first] + np.cumsum(returns)
        values.iloc[first + 1 :] = np.exp(y / 100) if series.kind == "prices" else y
    return replace(series, values=values)


def zero_notes(returns: pd.Series | pd.DataFrame) -> list[str]:
    if not (zeros := int(np.sum(returns.to_numpy() == 0))):
        return []
    return [
        f"{zeros} of {returns.size} returns are exactly zero. Every model scores them as "
        "changes smaller than the smallest one seen."
    ]


def data_doubts(data: object) -> tuple[str, ...]:
    return data.doubts if isinstance(data, TimeSeries | SeveralSeries) else ()


def _examined(series: TimeSeries) -> TimeSeries:
    for slip in slips(series.values, series.kind):
        warn(f"{title_of(series.values)} {slip.text}", DataWarning)
    return series


def _checked(series: TimeSeries) -> TimeSeries:
    title, r = title_of(series.values), series.returns
    if len(r) < FEWEST:
        raise InputError(
            f"{title} has too few values: {len(r)} returns, where at least {FEWEST} are needed. "
            "Use a longer series."
        )
    size = max(r.abs().max(), 0.0 if series.kind == "returns" else series.levels.abs().max())
    if r.max() - r.min() <= 1e-13 * size:
        raise InputError(
            f"{title} has no variation: it is constant, or changes by the same amount every time. "
            "Check that this is the right column."
        )
    if not 1e-30 < r.abs().max() < 1e30:
        raise InputError(f"{title} changes by up to {r.abs().max():g}. Rescale it nearer to 1.")
    return series
