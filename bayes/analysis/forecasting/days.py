"""The days that a backtest steps through: the returns of a series, or the rows of a table."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from econbayes.bayes.comparison.compare import bind_all
from econbayes.bayes.results.evidence import require_same_observations
from econbayes.models.core.components.outcome import OutcomeProblem
from econbayes.models.core.contract import Model, Problem, taken_by
from econbayes.models.core.data.series import (
    Data,
    Declared,
    Prepared,
    TimeSeries,
    as_series,
    as_several,
)
from econbayes.models.core.errors import InputError
from econbayes.samplers.numerics.compilation import Array, floats
from .portfolios import Weights, as_weights


class Days(NamedTuple):
    data: Prepared
    returns: pd.Series  # What is scored on each.
    places: Array  # Among the observations of the data, some of which may be missing.
    notes: list[str]
    usual: int = 250  # The length of a test period.
    what: str = "returns"
    weights: Array | None = None  # Where the returns are those of a portfolio.

    def bind(self, model: Model, first: int, day: int) -> Problem:
        """The model on the days from ``first`` up to ``day``."""
        if isinstance(self.data, Declared):
            return model.bind(self.data.window(first, day))
        rows = np.isin(np.arange(self.places[day]), self.places[first:day])
        return model.bind(self.data.iloc[: rows.size], rows)

    def along(self, problem: Any) -> tuple[Array, Array]:
        """By observation: the return, and the inputs of the problem's filter."""
        if self.weights is not None:
            return floats(self.returns), floats(self.data.returns)
        if isinstance(problem, OutcomeProblem):
            return problem.along(self.data)
        return floats(self.returns), problem.inputs(
            as_series(self.data).select(problem.model.columns)
        )


def days_of(rivals: Mapping[str, Model], data: Data) -> Days:
    if taken_by(rivals.values()) == "series" or isinstance(data, TimeSeries):
        series = as_series(data)
        notes = dict.fromkeys(
            note for model in rivals.values() for note in model.bind(series).notes
        )
        return Days(series, series.returns, np.arange(len(series)), list(notes))
    whole: dict[str, Any] = bind_all(rivals, data)
    require_same_observations({name: problem.observed for name, problem in whole.items()})
    notes, first = (
        dict.fromkeys(n for p in whole.values() for n in p.notes),
        next(iter(whole.values())),
    )
    returns = pd.Series(
        first.returns[~np.isnan(first.returns)], first.observed.index, name=first.series[0]
    )
    return Days(first.data, returns, np.flatnonzero(first.rows), list(notes), 40, "rows")


def portfolio_days(rivals: Mapping[str, Model], data: Data, weights: Weights) -> Days:
    if any(getattr(model, "takes", None) != "several" for model in rivals.values()):
        raise InputError("weights need models of several returns, such as eb.FactorSV or eb.DCC.")
    several = as_several(data)
    held = as_weights(weights, several.names)
    notes = dict.fromkeys(note for model in rivals.values() for note in model.bind(several).notes)
    returns = (several.returns @ held).rename("portfolio")
    return Days(several, returns, np.arange(len(several)), list(notes), weights=held)
