"""When each regime held, how long it lasts, and when each break came."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from econbayes.bayes.display.blocks import Figure
from econbayes.bayes.display.tables import Table
from econbayes.bayes.inference.maximum_likelihood import MaximumLikelihood
from econbayes.bayes.results.diagnostics import thinned
from econbayes.bayes.results.fit import Fit
from econbayes.bayes.results.result import Result
from econbayes.models.core.data.series import label
from econbayes.models.core.errors import InputError
from econbayes.models.markov_switching.problem import SwitchingProblem

_DRAWS, _WORK, _BATCH = 2000, 3e7, 50  # Work is draws times dates times states.


@dataclass(frozen=True, eq=False, repr=False)
class Regimes(Result):
    """The regimes of a fit, with the parameters averaged over their posterior.

    Attributes
    ----------
    outcome
        What the regimes explain, by date.
    smoothed, filtered
        Each regime's probability by date: given all the data, or given those up to that date. The
        parameters know all the data in both.
    durations
        By regime, the expected length of a spell in rows: its ``median``, and a 90% interval from
        ``lower`` to ``upper``. A posterior mean need not exist.
    """

    model: str
    outcome: pd.Series
    smoothed: pd.DataFrame
    filtered: pd.DataFrame
    durations: pd.DataFrame
    one_way: bool
    doubts: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        shape = len(self.outcome), len(self.durations)
        if not self.smoothed.shape == self.filtered.shape == shape:
            raise InputError("Its probabilities do not fit its dates and regimes.")

    @property
    def table(self) -> pd.DataFrame:
        """By regime: its share of the dates, its probability on the last, and its duration."""
        shares = {"share": self.smoothed.mean(), "last": self.smoothed.iloc[-1]}
        return pd.DataFrame(shares).join(self.durations.add_prefix("duration_"))

    @property
    def break_dates(self) -> pd.DataFrame:
        """By date and break: the probability that the next regime begins then.

        What a column lacks of one is the probability that the break is yet to come.
        """
        if not self.one_way:
            raise InputError("Regimes that recur have no break dates. Fit one with breaks=True.")
        passed = self.smoothed.iloc[:, :0:-1].cumsum(axis=1).iloc[:, ::-1]
        chances = passed.diff().fillna(0.0).clip(lower=0.0)
        return chances.set_axis(pd.RangeIndex(1, chances.shape[1] + 1, name="break"), axis=1)

    @property
    def breaks(self) -> pd.DataFrame:
        """By break: the ``probability`` that it came, its likeliest date and a 90% interval."""
        rows = {}
        for number, chances in self.break_dates.items():
            reach = chances.cumsum().to_numpy()
            ends = chances.index[np.searchsorted(reach, np.array([0.05, 0.95]) * reach[-1])]
            rows[number] = min(reach[-1], 1.0), chances.idxmax(), *ends
        columns = ["probability", "date", "lower", "upper"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("break")

    def plot(self) -> Figure:
        """The outcome; then each regime's probabilities, or each break's date."""
        from .plots import plot_regimes

        dates = self.break_dates if self._has_breaks else None
        return plot_regimes(self.outcome, self.smoothed, self.filtered, dates, self.doubts)

    @property
    def heading(self) -> str:
        return f"The regimes of {self.model}"

    @property
    def _has_breaks(self) -> bool:
        return self.one_way and len(self.durations) > 1

    def _tables(self) -> dict[str, Table]:
        tables = {"regimes": Table.of(self.table, ".3g")}
        if self._has_breaks:
            dates = self.breaks.iloc[:, 1:].map(label)
            tables["breaks"] = Table.of(self.breaks.iloc[:, :1].join(dates), ".3g")
        return tables

    def _exports(self) -> dict[str, Callable[[], Table]]:
        both = [self.smoothed.add_prefix("smoothed_"), self.filtered.add_prefix("filtered_")]
        return super()._exports() | {"probabilities": lambda: Table.of(pd.concat(both, axis=1))}


def regimes(fit: Fit | MaximumLikelihood) -> Regimes:
    """The probabilities, durations and break dates of a switching model.

    Parameters
    ----------
    fit
        A fit of :class:`MarkovSwitching`, or its maximum-likelihood estimate.

    Returns
    -------
    Regimes
        Tables by date and by regime, with a plot.
    """
    if not isinstance(problem := getattr(fit, "problem", None), SwitchingProblem):
        raise InputError(
            "regimes needs a fit of eb.MarkovSwitching. A ranking holds them as ranking.fits."
        )
    values = np.concatenate(fit.values) if isinstance(fit, Fit) else fit.parameters.to_numpy()[None]
    cells = problem.sample.digits.shape[1] * problem.model.regimes * len(problem.dates)
    some = thinned(values, int(np.clip(_WORK / cells, _BATCH, _DRAWS)))
    parts = (
        problem.probabilities(some[i : i + _BATCH]).sum(axis=0) for i in range(0, len(some), _BATCH)
    )
    names, dates = pd.Index(problem.space.coords["regime"], name="regime"), problem.dates
    filtered, smoothed = (pd.DataFrame(each, dates, names) for each in sum(parts) / len(some))  # type: ignore[union-attr]
    staying = problem.space.split(values)["transition"].diagonal(0, 1, 2)
    with np.errstate(divide="ignore"):
        spells = 1 / (1 - np.quantile(staying, [0.5, 0.05, 0.95], axis=0))
    durations = pd.DataFrame(spells.T, names, ["median", "lower", "upper"])
    about = bool(problem.model.breaks), tuple(fit.doubts)
    return Regimes(problem.model.name, problem.by_date, smoothed, filtered, durations, *about)


def figures(fit: Fit) -> list[tuple[Callable[[], Figure], str]]:
    shown = isinstance(fit.problem, SwitchingProblem) and fit.problem.model.regimes > 1
    return [(lambda: regimes(fit).plot(), "The regimes, by date.")] * shown
