"""Forecast each date of several series from the dates before it."""

import math
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from econbayes.bayes.comparison.compare import bind_all
from econbayes.bayes.inference.fitting import sample
from econbayes.bayes.results.evidence import require_same_observations
from econbayes.bayes.results.fit import kept_draws
from econbayes.bayes.runtime.progress import progress_bar
from econbayes.bayes.runtime.threads import core_count, run_all, serial_algebra
from econbayes.models.core.capabilities import Check
from econbayes.models.core.components.several_series import JointProblem
from econbayes.models.core.contract import Model
from econbayes.models.core.data.series import Data, label
from econbayes.models.core.errors import ConvergenceWarning, DataWarning, InputError, warn
from .joint_record import JointBacktest
from .periods import first_day, window_size

_DRAWS, _USUAL_LAST = 2000, 40
_TOO_FEW = 3  # Effective draws behind a date's log score.


class _Stretch(NamedTuple):
    """One model's fit, and the table up to its next one."""

    name: str
    problem: JointProblem
    table: Any


class _Found(NamedTuple):
    forecasts: pd.DataFrame
    scores: pd.DataFrame
    doubts: tuple[str, ...]


def backtest(
    rivals: Mapping[str, Model],
    data: Data,
    period: tuple[int | None, str | int | pd.Timestamp | None, str | int, int],
    sampling: Mapping[str, Any],
    seed: int,
    cores: int | None,
    progress: bool,
) -> JointBacktest:
    """``period`` holds the arguments last, start, window and refit_every."""
    whole, (last, start, window, every) = bind_all(rivals, data), period
    require_same_observations({name: problem.observed for name, problem in whole.items()})
    for note in dict.fromkeys(note for problem in whole.values() for note in problem.notes):
        warn(note, DataWarning)
    dates = next(iter(whole.values())).observed.index
    first = first_day(dates, last, start, _USUAL_LAST, "rows")
    window = window_size(window, first, "rows")
    jobs = [
        _stretch(name, cast(JointProblem, problem), day, every, window)
        for name, problem in whole.items()
        for day in range(first, len(dates), every)
    ]
    with serial_algebra(), progress_bar("Backtesting", len(jobs), progress) as advance:

        def work(job: _Stretch, check: Check) -> _Found:
            check()
            found = _run(job, sampling, seed)
            advance(1)
            return found

        done = run_all(work, jobs, core_count(cores))
    forecasts, scores, doubts, remarks = {}, {}, {}, []
    for name in whole:
        own = [found for job, found in zip(jobs, done, strict=True) if job.name == name]
        table, scored = (pd.concat([found[i] for found in own]) for i in (0, 1))
        forecasts[name] = pd.concat(
            {n: g.droplevel(0) for n, g in table.groupby(level=0, sort=False)}
        )
        scores[name] = scored["score"]
        if raised := [found.doubts[0] for found in own if found.doubts]:
            doubts[name] = (
                f"{len(raised)} of {len(own)} fits cannot be trusted, first {raised[0]}",
            )
            warn(f"The backtest of {name} is unreliable: {doubts[name][0]}", ConvergenceWarning)
        if len(rare := scored.index[~(scored["effective"] > _TOO_FEW)]):
            remarks.append(
                f"{name} found {len(rare)} date(s) so unlikely, first {label(rare[0])}, that the "
                "log score rests on a few draws and is probably too low."
            )
    settings = {**sampling, "window": window, "refit_every": every, "seed": seed}
    joined = pd.concat(forecasts, names=["name", "series", "date"])
    return JointBacktest(joined, pd.DataFrame(scores), settings, doubts, tuple(remarks))


def _stretch(name: str, whole: JointProblem, day: int, every: int, window: str | int) -> _Stretch:
    places = np.flatnonzero(whole.rows)
    rows = whole.rows[: places[day]].copy()
    rows[: 0 if isinstance(window, str) else places[day - window]] = False
    try:
        problem = whole.model.bind(whole.first_rows(places[day]), rows)
    except InputError as error:
        date = label(whole.observed.index[day])
        raise InputError(f"In the window before {date}: {error}") from None
    end = min(places[day] + every, places[-1] + 1)
    return _Stretch(name, cast(JointProblem, problem), whole.first_rows(end))


def _run(job: _Stretch, sampling: Mapping[str, Any], seed: int) -> _Found:
    name, problem, table = job
    rng = np.random.default_rng([seed, zlib.crc32(name.encode()), len(problem.data)])
    shared: dict[str, Any] = {"cores": 1, "progress": False, "latent_draws": _DRAWS // 2}
    fit = sample(problem, seed=int(rng.integers(2**31)), **shared, **sampling)
    later = problem.table_of(table).iloc[len(problem.data) :]
    frames, scores = {}, []
    with np.errstate(all="ignore"):
        steps = problem.one_step(*kept_draws(fit, _DRAWS), table, rng)
        for (date, observed), (drawn, logs) in zip(later.iterrows(), steps, strict=True):
            ends = np.quantile(drawn, [0.5, 0.05, 0.95], axis=0)
            columns = dict(zip(("median", "lower", "upper"), ends, strict=True))
            pit = np.mean(drawn < observed.to_numpy(), axis=0)
            frames[date] = pd.DataFrame({"observed": observed, **columns, "pit": pit})
            total = float(logsumexp(logs))
            scores.append((total - math.log(logs.size), 1 / np.exp(2 * (logs - total)).sum()))
    doubts = tuple(f"the one for {label(later.index[0])}: {doubt}" for doubt in fit.doubts)
    forecasts = pd.concat(frames.values(), keys=list(later.index)).swaplevel()
    return _Found(forecasts, pd.DataFrame(scores, later.index, ["score", "effective"]), doubts)
