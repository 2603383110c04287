"""A formula on rows in time order: what regimes and unobserved components share."""

from abc import abstractmethod
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from econbayes.samplers.numerics.compilation import Array, floats
from ..core.components.outcome import Before, OutcomeModel, OutcomeProblem
from ..core.data.formula import Design, column_names, design, parse
from ..core.data.regressors import label
from ..core.data.series import (
    FEWEST,
    Data,
    Declared,
    Prepared,
    TimeSeries,
    as_series,
    with_returns,
    zero_notes,
)
from ..core.data.several import by_date, require_no_jump
from ..core.data.storage_types import is_numeric
from ..core.data.tables import require_finite
from ..core.errors import InputError, require_count
from ..core.priors.distributions import Normal, Prior
from ..core.priors.parameters import Values
from ..core.priors.tied import AtMeans
from .centred import CentredSpace
from .dynamics import read_dynamics, response_columns, response_text
from .sample import complete_rows, lost_rows, spelt_out
from .space import INTERCEPT, WIDTH, default_coefficients
from .terms import LAGS, expand, terms


@dataclass(frozen=True, repr=False)
class DatedModel(OutcomeModel):
    formula: str = "y ~ 1"

    def __post_init__(self) -> None:
        super().__post_init__()
        response_text(spelt_out(self.formula))

    @cached_property
    def columns(self) -> tuple[str, ...]:
        formula = spelt_out(self.formula)
        own = response_columns(formula)
        return tuple(name for name in column_names(parse(formula)[1]) if name not in own)

    @property
    def presample(self) -> int:
        """The complete rows that a scored one needs just before it."""
        return 0

    def prepare(self, data: Data) -> Prepared:
        """A bare series is the outcome itself."""
        if isinstance(data, Declared):
            return as_series(data)
        if not isinstance(data, pd.DataFrame | Mapping) and np.ndim(data) == 1:  # type: ignore[arg-type]
            data = pd.Series(data).to_frame(response_columns(spelt_out(self.formula))[0])
        return by_date(data, keep=True)

    def simulate(
        self, data: Data, parameters: Values | None = None, *, seed: int | None = None
    ) -> Any:
        """New data like ``data``, or a table of so many rows.

        Parameters that are not given are drawn from their priors.
        """
        if isinstance(data, int | np.integer):
            require_count("The number of observations", data, FEWEST)
            data = np.random.default_rng(0).standard_normal(int(data))
        return super().simulate(data, parameters, seed=seed)

    def framed(self, data: Prepared) -> tuple[str, pd.DataFrame]:
        """The formula in full, and a table for it. That of levels has one row before the rest."""
        (name, *more), plain = response_columns(spelt_out(self.formula)), spelt_out(self.formula)
        if isinstance(data, pd.DataFrame):
            others = [n for n in data if n not in self.columns and is_numeric(data[n])]
            if response_text(plain) == "y" and "y" not in data and len(others) == 1:
                data = data.assign(y=data[others[0]]).drop(columns=others)
            return spelt_out(self.formula, data), data
        data = as_series(data)
        if more or response_text(plain).strip("`") != name:
            raise InputError(
                f"Given eb.{data.kind}, the left side of {self.formula!r} stands for the series. "
                'Write "y ~ ...", or pass a table.'
            )
        y = data.values if data.kind == "levels" else pd.Series(data.scored, data.returns.index)
        data.select(self.columns)  # Refuses a regressor that the series lacks.
        table = pd.DataFrame(index=y.index) if data.regressors is None else data.regressors
        table = table.iloc[len(table) - len(y) :].assign(**{name: y.to_numpy()})
        return spelt_out(self.formula, table), table

    def usable_rows(self, data: Prepared) -> Array:
        return self._usable(design(*self.framed(data)))[-len(data) :]

    def _usable(self, evaluated: Design) -> Array:
        complete = pd.Series(complete_rows(evaluated), dtype=float)
        return (complete.rolling(self.presample + 1).min() == 1).to_numpy()

    def bind(self, data: Data, rows: Array | None = None) -> "DatedProblem":
        return self._bind(self.prepare(data), rows)  # So that the formula is evaluated once.

    @abstractmethod
    def _bind(self, data: Prepared, rows: Array | None) -> "DatedProblem": ...

    def _named(self, stem: str, **shown: object) -> str:
        """A command-line name, with the arguments that are not at their defaults."""
        known = self.__dataclass_fields__
        texts = [
            f"{name}={list(value) if isinstance(value, tuple) else value!r}"
            for name, value in shown.items()
            if value != known[name].default
        ]
        return f"{stem}({', '.join(texts)})" if texts else stem


class DatedProblem(OutcomeProblem):
    """``y`` and ``x`` run from the presample to the last scored date, with zeros where blank."""

    model: DatedModel
    space: CentredSpace

    def __init__(self, model: DatedModel, data: Prepared, rows: Array | None) -> None:
        self.model, self.data = model, data
        self.formula, self.table = model.framed(data)
        lead = len(self.table) - len(data)
        flags = None if rows is None else np.r_[np.zeros(lead, bool), rows]
        self.design = design(self.formula, self.table, flags if not model.presample else None)
        self._usable = model._usable(self.design)
        flags = self._usable & (np.arange(len(self.table)) >= lead) if flags is None else flags
        if (places := np.flatnonzero(flags)).size < FEWEST:
            raise InputError(
                f"{model.name} can score only {places.size} rows, and needs {FEWEST}. Use fewer "
                "lags, or a longer series with fewer blanks."
            )
        self.dynamics, self._lead = read_dynamics(self.formula, self.design), lead
        self.first, self.stop = int(places[0]), int(places[-1]) + 1
        self.dates, self.scored = (
            self.table.index[self.first : self.stop],
            flags[self.first : self.stop],
        )
        response, span = self.response, slice(self.first - model.presample, self.stop)
        complete = complete_rows(self.design)[span]
        require_finite(pd.concat([response, self.design.matrix], axis=1)[span][complete])
        self.y = np.where(complete, response.to_numpy()[span], 0.0)
        self.x = floats(np.where(complete[:, None], self.design.matrix.to_numpy()[span], 0.0))
        self._require_sound(response[flags])
        observed = self._observed(flags)
        super().__init__(model, data, flags[lead:], self._space(), observed)
        self.series, self.exogenous = [str(observed.columns[0])], list(model.columns)
        self.notes += self._notes(flags)

    @abstractmethod
    def _space(self) -> CentredSpace: ...

    @property
    def response(self) -> pd.Series:
        assert self.design.response is not None
        return self.design.response

    def _require_sound(self, y: pd.Series) -> None:
        if isinstance(self.data, pd.DataFrame):
            require_no_jump(self.dates)
        elif not self.scored.all():
            raise InputError(
                f"A regressor of {self.model.name} has no value at "
                f"{label(self.dates[self.scored.argmin()])}. Fill it in, or drop that date."
            )
        if np.ptp(y) <= 1e-13 * y.abs().max():
            raise InputError(f"{y.name} is constant on the rows used. Check the column.")
        if not 1e-30 < np.ptp(y) < 1e30:
            raise InputError(f"{y.name} spans {np.ptp(y):g}. Rescale it nearer to 1.")

    def _observed(self, flags: Array) -> pd.DataFrame:
        if isinstance(self.data, TimeSeries):
            return self.data.returns[flags[self._lead :]].to_frame("returns")
        if self.dynamics and self.dynamics.differenced:  # It has the density of its level.
            level = design(f"0 + I({self.dynamics.level.text})", self.table).matrix
            return level[flags].set_axis([self.dynamics.level.label], axis=1)
        return self.response[flags].to_frame(self._title)

    @property
    def _title(self) -> str:
        """The response's name, or that of the lone column that stands for y."""
        return str(next((n for n in self.data if n not in self.table), self.response.name))

    def _notes(self, flags: Array) -> list[str]:
        if isinstance(self.data, TimeSeries):
            return [] if self._lead else zero_notes(self.observed)
        lags = np.arange(len(flags)) < self.first
        given = lags & complete_rows(self.design) & (lags.sum() <= self.model.presample)
        notes = lost_rows(self.formula, self.table, self.design, flags | given)
        inside = f" {np.sum(~self.scored):,} of them keep their place in time, as missing values."
        return [note + inside * (not self.scored.all()) for note in notes]

    @property
    def coords(self) -> dict[str, Collection[Hashable]]:
        return self.space.coords | {"date": self.dates}

    @cached_property
    def regressors(self) -> pd.DataFrame:
        """On the scored rows."""
        return self.design.matrix.iloc[self.first : self.stop][self.scored]

    @property
    def scored_y(self) -> Array:
        return self.y[self.model.presample :][self.scored]

    @property
    def as_given(self) -> pd.Series:
        """The same, with no zero return replaced."""
        own = isinstance(self.data, pd.DataFrame) or self._lead
        return pd.Series(self.scored_y, self.observed.index) if own else self.observed["returns"]

    @property
    def by_date(self) -> pd.Series:
        """The same on every date, and blank where it is not scored."""
        values = np.full(len(self.dates), np.nan)
        values[self.scored] = self.as_given
        name = self.past.name + " returns" * (self.past.kind == "prices")
        return pd.Series(values, self.dates, name=name)

    def least_squares(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Coefficients and residuals. A perfect fit is refused."""
        sizes = np.linalg.norm(x, axis=0) + 1e-300
        found = np.linalg.lstsq(x / sizes, y)[0] / sizes
        if np.ptp(residuals := y - x @ found) <= 1e-10 * np.ptp(self.scored_y):
            raise InputError(
                f"{self.model.name} fits every row of {self.response.name} exactly. Check that no "
                "regressor is a copy of it."
            )
        return found, residuals

    @cached_property
    def past(self) -> TimeSeries:  # type: ignore[override]
        if isinstance(self.data, TimeSeries):
            return self.data
        return TimeSeries(self.response.iloc[: self.stop].dropna().rename(self._title), "returns")

    @cached_property
    def _own(self) -> tuple[Array, Array]:
        return self._series(
            self.response, self.design.matrix, np.flatnonzero(self.scored) + self.first
        )

    @property
    def returns(self) -> Array:  # type: ignore[override]
        return self._own[0][self.first : self.stop]

    @property
    def own_inputs(self) -> Array:  # type: ignore[override]
        return self._own[1][self.first : self.stop]

    def _series(self, y: pd.Series, x: pd.DataFrame, scored: Array) -> tuple[Array, Array]:
        returns, given = np.full(len(y), np.nan), floats(y)
        returns[scored], given[scored] = floats(y.diff() if self._lead else y)[scored], np.nan
        return returns, np.column_stack([x, given])

    def along(self, data: Prepared) -> tuple[Array, Array]:
        formula, table = self.model.framed(data)
        whole = design(f"{response_text(formula)} ~ 1", table)
        whole = replace(whole, matrix=self.design.at(table))
        assert whole.response is not None
        found = self._series(
            whole.response, whole.matrix, np.flatnonzero(self.model._usable(whole))
        )
        return found[0][self._lead :], found[1][self._lead :]

    def inputs(self, table: pd.DataFrame) -> Array:
        self._require_simulable()
        known = self.table.iloc[: self.stop][list(self.design.variables)]
        ahead = known.iloc[[-1] * len(table)].assign(**{n: c.to_numpy() for n, c in table.items()})
        x = self.design.at(pd.concat([known, ahead], ignore_index=True)).to_numpy()[self.stop :]
        if np.isnan(x).any() or np.isnan(self.before(self.stop).y[-self._reach :]).any():
            raise InputError(
                f"A forecast of {self.model.name} needs lags that are blank near the end of the "
                "data. Fill them in."
            )
        return np.column_stack([x, np.full(len(x), np.nan)])

    @cached_property
    def _own_lags(self) -> dict[int, int | None]:
        """By column that holds the outcome's past: which lag it is, or None for anything else."""
        response, found = expand(response_text(self.formula), LAGS), dict[int, int | None]()
        names = {name for atom, _ in response for name in atom.variables}
        for column, term in enumerate(terms(self.design)):
            polynomial = term.polynomial(LAGS)
            if any(names & set(atom.variables) for atom, _ in polynomial):
                lag = min(k for _, k in polynomial) - min(k for _, k in response)
                shifted = {(atom, k + lag): weight for (atom, k), weight in response.items()}
                found[column] = lag if lag > 0 and polynomial == shifted else None
        return found

    @property
    def _reach(self) -> int:
        return max([1, *filter(None, self._own_lags.values())])

    def _require_simulable(self) -> None:
        for column in (c for c, lag in self._own_lags.items() if lag is None):
            raise InputError(
                f"{self.design.matrix.columns[column]} depends on the outcome's past in a way that "
                f"cannot be simulated. Write it as lag({self.response.name}, k)."
            )

    def before(self, row: int | None = None) -> Before:
        """At a row of the table: by default, the first scored one."""
        y = np.r_[
            np.full(self._reach, np.nan), self.response.iloc[: self.first if row is None else row]
        ]
        lags = {column: lag for column, lag in self._own_lags.items() if lag}
        return Before(y[-self._reach :], lags, bool(self._lead))

    def generated(self, shocks: Array, slopes: Array, carry: Any = None) -> Prepared:
        """Data whose scored y_t is ``shocks[t]`` plus x_t′ ``slopes[t]``, both from the presample.

        ``carry(t, errors)`` adds what a date inherits from the errors y − x′ slopes before it.
        """
        self._require_simulable()
        start, own = self.first - self.model.presample, self.before().own_lags
        y, x = floats(self.response), self.x.copy()
        if not own and carry is None:
            y[self.first : self.stop][self.scored] = (shocks + np.sum(x * slopes, axis=1))[
                self.scored
            ]
            return self._holding(y)
        errors, scored = np.zeros(len(x)), np.r_[np.zeros(self.model.presample, bool), self.scored]
        for t in range(len(x)):
            for column, lag in own.items():
                x[t, column] = y[start + t - lag]
            mean = x[t] @ slopes[t]
            if scored[t]:
                y[start + t] = mean + shocks[t] + (carry(t, errors) if carry else 0.0)
            errors[t] = y[start + t] - mean
        return self._holding(y)

    def _holding(self, y: Array) -> Prepared:
        """The data with another outcome."""
        if isinstance(data := self.data, TimeSeries):
            first = self.first - self._lead
            return with_returns(data, first, np.diff(y)[first:] if self._lead else y[first:])
        column, text = (
            response_columns(self.formula)[0],
            response_text(self.formula).replace("`", ""),
        )
        if text not in (column, f"log({column})"):
            raise InputError(
                f"{self.response.name} cannot be simulated. Simulation needs a response that is a "
                "column, or its log."
            )
        return data.assign(
            **{column if column in data else self._title: y if text == column else np.exp(y)}
        )

    def default_coefficients(self, x: pd.DataFrame) -> dict[str, Prior]:
        """A regression's, for regressors on the scored rows. The intercept's is at their means."""
        y = self.scored_y
        priors, spread = default_coefficients(x, y, float(np.std(y))), WIDTH * float(np.std(y))
        if INTERCEPT in x:
            priors[INTERCEPT] = (AtMeans if x.shape[1] > 1 else Normal)(float(np.mean(y)), spread)
        return priors
