"""The result of a forecast of several returns: their covariance, and the risk of portfolios."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from econbayes.bayes.display.tables import Table
from econbayes.models.core.components.error_law import ErrorLaw
from econbayes.models.core.components.filtering import Simulation
from econbayes.models.core.data.series import TimeSeries, label
from econbayes.models.core.errors import InputError, require_count, require_probability
from econbayes.samplers.numerics.compilation import Array
from .joint_outlook import JointForecast
from .outlook import Forecast
from .portfolios import Weights, as_weights


@dataclass(frozen=True, eq=False, repr=False)
class CovarianceForecast(JointForecast):
    """A :class:`JointForecast` of returns. ``forecast["EUR"]`` is one series' :class:`Forecast`.

    ``step`` counts from 1. With ``cumulative``, a result is for the total return up to that step.
    """

    _kind: str
    _declared: pd.DataFrame
    _covariances: Array  # (draw, step, series, series): what each draw of the posterior expects.

    def __post_init__(self) -> None:
        super().__post_init__()
        if np.shape(self._covariances)[1:] != (len(self.dates), *[self.data.shape[1]] * 2):
            raise InputError("Its covariances do not fit its dates and series.")

    def __getitem__(self, name: str) -> Forecast:  # type: ignore[override]
        weights = as_weights({name: 1.0}, list(self.data))
        return self._of(TimeSeries(self._declared[name], self._kind), weights)

    def portfolio(self, weights: Weights) -> Forecast:
        """The weighted sum of the returns, with its value at risk and expected shortfall.

        ``weights`` are by series, and are used as they are: they need not sum to one.
        """
        held = as_weights(weights, list(self.data))
        if self._kind == "returns":
            return self._of(TimeSeries((self.data @ held).rename("portfolio"), "returns"), held)
        if self._kind == "levels":
            level = self._declared @ held
        else:  # An index that is 100 at the last date.
            level = 100 * np.exp(np.log(self._declared / self._declared.iloc[-1]) @ held)
        return self._of(TimeSeries(level.rename("portfolio"), self._kind), held)

    def covariance(self, step: int = 1, cumulative: bool = False) -> pd.DataFrame:
        """The covariance matrix of the returns, by series."""
        names = self.data.columns
        table = pd.DataFrame(self._at(step, cumulative).mean(axis=0), names, names)
        table.attrs["doubts"] = self.doubts
        return table

    def correlation(self, step: int = 1, cumulative: bool = False) -> pd.DataFrame:
        """The same, rescaled to a unit diagonal."""
        sd = np.sqrt(np.diag(covariance := self.covariance(step, cumulative)))
        return covariance / np.outer(sd, sd)

    def minimum_variance(
        self, step: int = 1, cumulative: bool = False, probability: float = 0.9
    ) -> pd.DataFrame:
        """By series, the ``weight`` of the least variance among those that sum to one.

        Short positions are allowed. Each draw of the parameters and of today's volatilities has a
        best weight of its own: ``sd``, ``lower`` and ``upper`` describe these.
        """
        require_probability(probability)
        matrices = self._at(step, cumulative)
        matrices = np.concatenate([matrices.mean(axis=0)[None], matrices])
        best = np.linalg.solve(matrices, np.ones((*matrices.shape[:2], 1)))[..., 0]
        best /= best.sum(axis=1, keepdims=True)
        ends = np.quantile(best[1:], [(1 - probability) / 2, (1 + probability) / 2], axis=0)
        columns = {
            "weight": best[0],
            "sd": best[1:].std(axis=0),
            "lower": ends[0],
            "upper": ends[1],
        }
        table = pd.DataFrame(columns, self.data.columns.rename("series"))
        table.attrs["doubts"] = self.doubts
        return table

    def _at(self, step: int, cumulative: bool) -> Array:
        require_count("step", step, 1)
        if step > len(self.dates):
            raise InputError(
                f"This forecast has {len(self.dates)} steps, not {step}. Raise horizon."
            )
        return self._covariances[:, 0 if cumulative else step - 1 : step].sum(axis=1)

    def _of(self, past: TimeSeries, weights: Array) -> Forecast:
        draws = np.ascontiguousarray((self._paths @ weights).T)
        law = ErrorLaw(np.full(draws.shape[1], np.inf), np.zeros(draws.shape[1]))
        about = self.dates, self.weights, self.seed, self.doubts
        return Forecast(past, *about, Simulation(draws, draws, 0 * draws), law)

    @property
    def heading(self) -> str:
        return super().heading.replace("Forecast", "Forecast of returns", 1)

    def _tables(self) -> dict[str, Table]:
        sd = np.sqrt(np.diag(self.covariance()))
        table = pd.concat(
            [pd.Series(sd, self.data.columns, name="volatility"), self.correlation()], axis=1
        )
        note = f"Volatilities and correlations for {label(self.dates[0]).replace('row', 'step')}."
        matrix = Table.of(table, ".3f")._replace(notes=[note], numbers=self.covariance())
        return super()._tables() | {"covariance": matrix}
