"""Forecast each day of a test period from the days before it."""

import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from econbayes.bayes.comparison.compare import by_name
from econbayes.bayes.inference.fitting import sample
from econbayes.bayes.results.diagnostics import thinned
from econbayes.bayes.runtime.progress import progress_bar
from econbayes.bayes.runtime.threads import core_count, run_all, serial_algebra, settle_seed
from econbayes.models.core.capabilities import Check
from econbayes.models.core.components.filtering import Filter
from econbayes.models.core.components.outcome import OutcomeModel
from econbayes.models.core.components.several_series import JointModel
from econbayes.models.core.contract import Model
from econbayes.models.core.data.series import Data, label
from econbayes.models.core.errors import (
    ConvergenceWarning,
    DataWarning,
    InputError,
    require_count,
    warn,
)
from econbayes.samplers.numerics.compilation import Array, Generator
from . import joint_evaluation
from .days import Days, days_of, portfolio_days
from .joint_record import JointBacktest
from .mixture import Mixture, Risk, require_level
from .periods import first_day, window_size
from .portfolios import PortfolioFilter, Weights
from .prediction import require_series
from .record import Backtest, risk_column

_EXACT_DRAWS, _FILTERED_DRAWS = 1000, 200  # Of the parameters.
_PARTICLES, _COMPONENTS = 512, 20  # For each draw: in its filter, and in a day's mixture.
_LOST, _TOO_FEW = 100, 3  # Effective particles in all, after one day.


def backtest(
    models: Model | Mapping[str, Model] | Sequence[Model],
    data: Data,
    *,
    last: int | None = None,
    start: str | int | pd.Timestamp | None = None,
    window: str | int = "expanding",
    refit_every: int = 20,
    levels: float | Sequence[float] = (0.01, 0.05),
    seed: int | None = None,
    engine: str = "gibbs",
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 2,
    cores: int | None = None,
    progress: bool = True,
    weights: Weights | None = None,
) -> Backtest | JointBacktest:
    """Score one-step forecasts out of sample, and test their value at risk.

    Between refits the parameters keep their posterior, and a filter takes in each new return.
    Models of several series take a table, and give a :class:`JointBacktest`.

    Parameters
    ----------
    models
        A time-series model, or several by name.
    data
        The whole series or table, test period included.
    last, start
        The test period: the ``last`` so many returns, or those from the date ``start``. By
        default the last 250, or 40 rows of a table; at most the second half.
    window
        What each fit sees: all earlier returns (``"expanding"``), as many as the first fit did
        (``"rolling"``), or the given number.
    refit_every
        Days between fits.
    levels
        Tail probabilities of value at risk and expected shortfall.
    seed, engine, draws, tune, chains, cores, progress
        As in :func:`fit`, for each refit.
    weights
        By series, for :class:`FactorSV` and :class:`DCC`. The result is then that portfolio's
        :class:`Backtest`.

    Returns
    -------
    Backtest or JointBacktest
        Each day's forecast, the log scores and the tests of coverage.
    """
    several: Any = models if isinstance(models, Mapping | list | tuple) else [models]
    rivals: dict[str, Any] = by_name(several)
    sampling, seed = (
        {"engine": engine, "draws": draws, "tune": tune, "chains": chains},
        settle_seed(seed),
    )
    require_count("refit_every", refit_every, 1)
    joint = [isinstance(model, JointModel) for model in rivals.values()]
    if (
        weights is None
        and any(joint)
        and all(isinstance(m, JointModel | OutcomeModel) for m in rivals.values())
    ):
        period = last, start, window, refit_every
        return joint_evaluation.backtest(rivals, data, period, sampling, seed, cores, progress)
    for model in rivals.values() if weights is None else ():
        require_series(model)
    days = days_of(rivals, data) if weights is None else portfolio_days(rivals, data, weights)
    first = first_day(days.returns.index, last, start, days.usual, days.what)
    window, count = window_size(window, first, days.what), len(days.returns)
    tails = tuple(dict.fromkeys(map(require_level, levels if np.ndim(levels) else [levels])))  # type: ignore[arg-type]
    if not tails:
        raise InputError("levels is empty. Give at least one, such as 0.01.")
    for note in days.notes:
        warn(note, DataWarning)
    jobs = [
        _Stretch(name, model, days, range(day, min(day + refit_every, count)), window, tails)
        for name, model in rivals.items()
        for day in range(first, count, refit_every)
    ]
    for job in jobs:  # Any window that cannot be used is refused before the long work.
        job.bind(job.days[0])
    total = len(rivals) * (count - first)
    with serial_algebra(), progress_bar("Backtesting", total, progress) as advance:

        def work(job: _Stretch, check: Check) -> None:
            def step() -> None:
                check()
                advance(1)

            job.run(seed, sampling, step)

        run_all(work, jobs, core_count(cores))
    settings = sampling | {"window": window, "refit_every": refit_every, "seed": seed}
    result = _gather(jobs, days.returns.iloc[first:], settings)
    for name, doubts in result.doubts.items():
        warn(f"The backtest of {name} is unreliable: {doubts[0]}", ConvergenceWarning)
    return result


@dataclass
class _Stretch:
    """One model's days from one scheduled refit to the next, and what it found on them."""

    name: str
    model: Model
    data: Days
    days: range
    window: str | int
    levels: tuple[float, ...]
    rows: list[dict[str, Any]] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    surprises: list[str] = field(default_factory=list)

    def bind(self, day: int) -> Any:
        """The model on the window that ends just before ``day``."""
        first = 0 if isinstance(self.window, str) else day - self.window
        try:
            if self.data.returns.iloc[first:day].nunique() == 1:
                raise InputError("The series has no variation there. Use a longer window.")
            return self.data.bind(self.model, first, day)
        except InputError as error:
            raise InputError(f"In the window before {self._date(day)}: {error}") from None

    def run(self, seed: int, sampling: Mapping[str, Any], step: Callable[[], None]) -> None:
        places = self.data.places
        rng = np.random.default_rng([seed, zlib.crc32(self.name.encode()), self.days[0]])
        stale = True
        for day in self.days:
            if stale:
                problem = self.bind(day)
                state = self._refit(problem, day, sampling, rng)
                returns, inputs = self.data.along(problem)
            today, blank = (
                slice(places[day], places[day] + 1),
                slice(places[day - 1] + 1, places[day]),
            )
            with np.errstate(all="ignore"):
                if blank.start < blank.stop:
                    state.update(returns[blank], inputs[blank], rng)
                known = problem.exact and not isinstance(problem.model, OutcomeModel)
                row, law = _forecast(state, inputs[today], known, self.levels, rng)
                # Only now does the day's return come in.
                score, effective = _score(*state.update(returns[today], inputs[today], rng))
                row |= {"log_score": score, "pit": law.cdf(returns[today][0]), "refitted": stale}
            self.rows.append(row)
            if not effective > _TOO_FEW:
                self.surprises.append(self._date(day))
            # A return far beyond every particle would leave the filter lagging for days.
            stale = not (math.isfinite(score) and (problem.exact or effective > _LOST))
            step()

    def _refit(self, problem: Any, day: int, sampling: Mapping[str, Any], rng: Generator) -> Any:
        seed = int(rng.integers(2**31))
        held = self.data.weights
        kept = 0 if held is None else _FILTERED_DRAWS
        fit = sample(problem, seed=seed, latent_draws=kept, cores=1, progress=False, **sampling)
        if fit.doubts:
            self.doubts.append(f"the one for {self._date(day)}: {fit.doubts[0]}")
        if held is not None:
            return PortfolioFilter(fit, held, rng)
        values = thinned(fit.values, _EXACT_DRAWS if problem.exact else _FILTERED_DRAWS)
        return problem.filtered(values, rng, _PARTICLES)

    def _date(self, day: int) -> str:
        return label(self.data.returns.index[day])


def _forecast(
    state: Filter, inputs: Array, exact: bool, levels: Sequence[float], rng: Generator
) -> tuple[dict[str, Any], Mixture]:
    draws, mean, sd = (x[0] for x in state.simulate(inputs, 1 if exact else _COMPONENTS, rng))
    law = Mixture(mean, sd, state.law)
    row = {"mean": mean.mean(), "volatility": math.sqrt(np.mean(sd**2) + mean.var())}
    for level in levels:
        for measure, value in zip(Risk._fields, law.risk(level, draws), strict=True):
            row[risk_column(measure, level)] = value
    return row, law


def _score(logs: Array, effective: Array) -> tuple[float, float]:
    """The log of the mean density over draws, and the effective number of particles behind it."""
    total = float(logsumexp(logs))
    shares = np.exp(logs - total)
    return total - math.log(logs.size), float(1 / np.sum(shares**2 / np.maximum(effective, 1)))


def _gather(jobs: Sequence[_Stretch], returns: pd.Series, settings: Mapping[str, Any]) -> Backtest:
    frames, doubts, remarks = {}, {}, []
    for name in dict.fromkeys(job.name for job in jobs):
        own = [job for job in jobs if job.name == name]
        frame = frames[name] = pd.DataFrame([row for job in own for row in job.rows], returns.index)
        if raised := [doubt for job in own for doubt in job.doubts]:
            count = f"{len(raised)} of {frame['refitted'].sum()} fits"
            doubts[name] = (f"{count} cannot be trusted, first {raised[0]}",)
        if dates := [date for job in own for date in job.surprises]:
            remarks.append(
                f"{name} found {len(dates)} return(s) so unlikely, first on {dates[0]}, that the "
                "log score rests on a few draws and is probably too low."
            )
    forecasts = pd.concat(frames, names=["name", "date"])
    return Backtest(returns, forecasts, jobs[0].levels, settings, doubts, tuple(remarks))
