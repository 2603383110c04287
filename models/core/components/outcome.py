"""Models of one outcome in time, which take a table and a formula, or a series."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from econbayes.samplers.numerics.compilation import Array, Generator
from ..contract import Model
from ..data.series import Prepared, TimeSeries
from ..errors import InputError
from .error_law import ErrorLaw
from .filtering import Simulation
from .several_series import JointProblem

HIDDEN_PARTICLES = 128

# From regressors by (row of values, path, term): a draw of the outcome, with its mean and sd.
type NextDate = Callable[[Array], tuple[Array, Array, Array]]


@dataclass(frozen=True, repr=False)
class OutcomeModel(Model):
    """Given a series, its outcome is the returns; or the level, for ``eb.levels``."""

    takes: ClassVar = "either"

    @property
    @abstractmethod
    def columns(self) -> tuple[str, ...]:
        """The regressors that a series must bring."""


class Before(NamedTuple):
    """What a filter knows of the outcome before its first date."""

    y: Array  # Oldest first.
    own_lags: Mapping[int, int]  # By column of the regressors, the lag of the outcome that it is.
    differenced: bool  # Whether what is scored is the outcome's change.


class OutcomeFilter(ABC):
    """A :class:`.Filter` for an outcome.

    ``inputs`` have a row a date: the regressors, then the outcome if it is known but not scored.
    Such a date, like a missing one, has NaN for its return.
    """

    law = ErrorLaw()

    def __init__(self, rows: int, before: Before) -> None:
        self._rows, self._before = rows, before

    @abstractmethod
    def _absorb(self, y: Array, x: Array, scored: Array, rng: Generator) -> tuple[Array, Array]: ...

    @abstractmethod
    def _paths(self, paths: int, rng: Generator) -> NextDate:
        """A simulator that leaves the filter where it is."""

    def update(self, returns: Array, inputs: Array, rng: Generator) -> tuple[Array, Array]:
        """Log predictive densities (row of values, date), and the particles behind each."""
        past, scored = self._before.y, ~np.isnan(returns)
        y = past[-1] + np.cumsum(returns) if self._before.differenced else returns
        y = np.where(scored, y, inputs[:, -1])
        self._before = self._before._replace(y=np.r_[past, y][len(y) :])
        return self._absorb(y, inputs[:, :-1], scored, rng)

    def cdf(self, value: float, inputs: Array, rng: Generator) -> Array:
        """By row of values: the probability of a return below ``value`` on the next date."""
        origin = self._before.y[-1] if self._before.differenced else 0.0
        weights, mean, sd = self._next_law(inputs[:-1], rng)
        return np.sum(weights * ndtr((origin + value - mean) / sd), axis=1)

    def _next_law(self, x: Array, rng: Generator) -> tuple[Array | float, Array, Array]:
        """The weights, means and sds of a mixture, by (row of values, component)."""
        x = np.broadcast_to(x, (self._rows, HIDDEN_PARTICLES, x.size))
        return 1 / HIDDEN_PARTICLES, *self._paths(HIDDEN_PARTICLES, rng)(x)[1:]

    def simulate(self, inputs: Array, paths: int, rng: Generator) -> Simulation:
        past, next_date = list(self._before.y), self._paths(paths, rng)
        out = np.empty((3, len(inputs), self._rows, paths))
        for t, row in enumerate(inputs[:, :-1]):
            x = np.broadcast_to(row, (self._rows, paths, row.size))
            x = x.copy() if self._before.own_lags else x
            for column, lag in self._before.own_lags.items():
                x[..., column] = past[-lag]
            y, mean, sd = next_date(x)
            origin = past[-1] if self._before.differenced else 0.0
            out[0, t], out[1, t], out[2, t] = y - origin, mean - origin, sd
            past = [*past[1:], y]
        return Simulation(*out)


class OutcomeProblem(JointProblem):
    """It forecasts as a model of a series does, and beside a VAR as one of several series."""

    model: OutcomeModel
    data: Any
    past: TimeSeries  # What a forecast continues.
    returns: Array  # What is scored, from its first date to its last.
    own_inputs: Array

    @abstractmethod
    def filter(self, values: Array, particles: int = 1) -> OutcomeFilter:
        """A filter for rows of values, before the first observation."""

    @abstractmethod
    def inputs(self, table: pd.DataFrame) -> Array:
        """For the dates that follow the data, from the model's ``columns`` on them."""

    @abstractmethod
    def along(self, data: Prepared) -> tuple[Array, Array]:
        """The returns and the inputs of each observation, in data that go on from these."""

    def filtered(self, values: Array, rng: Generator, particles: int = 1) -> OutcomeFilter:
        """The same after the last observation."""
        state = self.filter(values, 1 if self.exact else max(particles, HIDDEN_PARTICLES))
        state.update(self.returns, self.own_inputs, rng)
        return state

    def pointwise(self, values: Array, rng: Generator) -> Array:
        state = self.filter(values, 1 if self.exact else 2 * HIDDEN_PARTICLES)
        with np.errstate(all="ignore"):
            return state.update(self.returns, self.own_inputs, rng)[0][:, ~np.isnan(self.returns)]

    @property
    def history(self) -> pd.DataFrame:
        return self.past.values.to_frame(self.series[0])

    def table_of(self, data: Any) -> pd.DataFrame:
        return pd.DataFrame({self.series[0]: self.along(data)[0]}, data.index)

    def innovations(self, values: Array, paths: Mapping[str, Array], rng: Generator) -> Array:
        state, places = self.filter(values, 1 if self.exact else HIDDEN_PARTICLES), []
        for r, inputs in zip(self.returns[:, None], self.own_inputs[:, None], strict=True):
            places += [] if np.isnan(r[0]) else [state.cdf(r[0], inputs[0], rng)]
            state.update(r, inputs, rng)
        return ndtri(np.clip(places, 1e-12, 1 - 1e-12)).T[..., None]

    def future(
        self,
        values: Array,
        paths: Mapping[str, Array],
        exogenous: Array,
        given: Array,
        copies: int,
        rng: Generator,
    ) -> Array:
        if not np.isnan(given).all():
            raise InputError(f"{self.model.name} has one series, so it takes no given path.")
        inputs = self.inputs(pd.DataFrame(exogenous, columns=self.exogenous))
        drawn = self.filtered(values, rng).simulate(inputs, copies, rng).returns
        return drawn.transpose(1, 2, 0)[..., None]

    def one_step(
        self, values: Array, paths: Mapping[str, Array], table: pd.DataFrame, rng: Generator
    ) -> Iterator[tuple[Array, Array]]:
        state = self.filtered(values, rng)
        for r, inputs in zip(*(x[len(self.data) :, None] for x in self.along(table)), strict=True):
            yield state.simulate(inputs, 1, rng).returns[0], state.update(r, inputs, rng)[0][:, 0]
