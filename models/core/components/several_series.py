"""What forecasts, backtests and checks ask of a model of several series."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from econbayes.samplers.numerics.compilation import Array, Generator
from ..contract import Model, Problem


@dataclass(frozen=True, repr=False)
class JointModel(Model):
    """Its prepared data are a table in time order, and its problem is a :class:`JointProblem`."""


class JointProblem(Problem):
    """``values`` are rows of draws, and ``paths`` what a fit keeps for the same draws."""

    data: pd.DataFrame
    series: list[str]  # In the order of every array's last axis.
    exogenous: list[str]

    @property
    def history(self) -> pd.DataFrame:
        """The series, up to the last scored date."""
        return self.data[self.series].iloc[: np.flatnonzero(self.rows)[-1] + 1].dropna()

    def first_rows(self, count: int) -> Any:
        """The data, up to so many observations."""
        return self.data.iloc[:count]

    def table_of(self, data: Any) -> pd.DataFrame:
        """The series, by observation of such data."""
        return data[self.series]

    @abstractmethod
    def innovations(self, values: Array, paths: Mapping[str, Array], rng: Generator) -> Array:
        """By (draw, date, series). Under the model they are independent and standard normal."""

    @abstractmethod
    def future(
        self,
        values: Array,
        paths: Mapping[str, Array],
        exogenous: Array,
        given: Array,
        copies: int,
        rng: Generator,
    ) -> Array:
        """By (draw, copy, step, series). They pass through ``given`` wherever that is not NaN."""

    @abstractmethod
    def one_step(
        self, values: Array, paths: Mapping[str, Array], table: pd.DataFrame, rng: Generator
    ) -> Iterator[tuple[Array, Array]]:
        """For each row that ``table`` adds to the data, given the rows before it: a forecast for
        each draw, and the row's log density under each."""
