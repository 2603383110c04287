"""Forecast several series at once, freely or along a given path for some of them."""

import math
from collections.abc import Mapping
from typing import cast

import numpy as np
import pandas as pd

from econbayes.bayes.results.fit import Fit, kept_draws
from econbayes.bayes.runtime.threads import serial_algebra
from econbayes.models.core.components.covariances import CovarianceProblem
from econbayes.models.core.components.several_series import JointProblem
from econbayes.models.core.data.regressors import Tabular, as_regressors, label
from econbayes.models.core.errors import (
    ConvergenceWarning,
    InputError,
    require_count,
    unknown,
    warn,
)
from econbayes.samplers.numerics.compilation import Array, Generator
from .covariances import CovarianceForecast
from .futures import future_regressors
from .joint_outlook import JointForecast

_PATHS, _RISK_PATHS, _COVARIANCE_DRAWS = 10_000, 40_000, 1000
_USUAL_SIZE, _MOST_SIZE = 10_000_000, 100_000_000  # Paths times steps times series.


def forecast(
    fits: Mapping[str, tuple[Fit, float]],
    doubts: tuple[str, ...],
    index: pd.Index,
    regressors: Tabular | None,
    given: Tabular | None,
    paths: int | None,
    seed: int,
) -> JointForecast:
    """``fits`` has each model's probability beside it."""
    problems = [joint_problem(fit) for fit, _ in fits.values()]
    past = problems[0].history
    held = _conditions(given, index, list(past))
    usual = _RISK_PATHS if isinstance(problems[0], CovarianceProblem) else _PATHS
    paths = max(min(usual, _USUAL_SIZE // held.size), 1000) if paths is None else paths
    require_count("paths", paths, 10)
    if paths * held.size > _MOST_SIZE:
        raise InputError(
            f"{paths:,} paths of {len(index):,} steps would not fit in memory. Ask for fewer."
        )
    weights = {name: weight for name, (_, weight) in fits.items()}
    counts = np.diff(np.round(paths * np.cumsum([0, *weights.values()]))).astype(int)
    rng, parts = np.random.default_rng([seed, 2]), []
    for (fit, _), problem, count in zip(fits.values(), problems, counts, strict=True):
        if count:
            known = future_regressors(fit.title, problem.exogenous, regressors, index)
            drawn = _simulate(
                fit, known.to_numpy(float), held[problem.series].to_numpy(), count, rng
            )
            parts.append(drawn[..., [problem.series.index(name) for name in past]])
    drawn = rng.permutation(np.concatenate(parts))
    if not (finite := (np.abs(drawn) < 1e100).all(axis=(1, 2))).any():
        raise InputError("Every simulated path explodes. Shorten the horizon, or check the fit.")
    if not finite.all():
        doubts += (f"{np.sum(~finite):,} paths explode and are left out. Shorten the horizon.",)
    for doubt in doubts:
        warn(f"The forecast is unreliable: {doubt}", ConvergenceWarning)
    common = past, index, weights, held, seed, doubts, drawn[finite]
    if not all(isinstance(problem, CovarianceProblem) for problem in problems):
        return JointForecast(*common)
    room = int(np.clip(_USUAL_SIZE // (2 * held.size * len(past.columns)), 20, _COVARIANCE_DRAWS))
    shares = zip(fits.values(), np.round(room * counts / paths).astype(int), strict=True)
    expected = [
        _covariances(fit, count, len(index), list(past), rng) for (fit, _), count in shares if count
    ]
    return CovarianceForecast(
        *common, problems[0].data.kind, problems[0].data.values, np.concatenate(expected)
    )


def _covariances(fit: Fit, count: int, steps: int, names: list[str], rng: Generator) -> Array:
    problem, order = (
        cast(CovarianceProblem, fit.problem),
        fit.problem.observed.columns.get_indexer(names),
    )
    with serial_algebra(), np.errstate(all="ignore"):
        found = problem.future_covariances(*kept_draws(fit, count), steps, rng)
    return found[np.arange(count) % len(found)][:, :, order[:, None], order]


def joint_problem(fit: Fit) -> JointProblem:
    if not isinstance(fit, Fit):
        raise InputError("A forecast of several series needs draws. Use eb.fit.")
    if not isinstance(fit.problem, JointProblem):
        raise InputError(f"{fit.title} is no model of several series, so it cannot be averaged in.")
    return fit.problem


def _simulate(fit: Fit, known: Array, held: Array, count: int, rng: Generator) -> Array:
    problem, (values, paths) = joint_problem(fit), kept_draws(fit, count)
    copies = math.ceil(count / len(values))
    size = max(_USUAL_SIZE // (copies * held.size * (1 + np.sum(~np.isnan(held)))), 1)
    parts = []
    with serial_algebra(), np.errstate(all="ignore"):
        for first in range(0, len(values), size):
            some = {name: each[first : first + size] for name, each in paths.items()}
            parts.append(
                problem.future(values[first : first + size], some, known, held, copies, rng)
            )
    return rng.permutation(np.concatenate(parts).reshape(-1, *held.shape))[:count]


def _conditions(given: Tabular | None, index: pd.Index, series: list[str]) -> pd.DataFrame:
    """Values by date and series, blank where none is given."""
    held = pd.DataFrame(np.nan, index, series)
    if given is None:
        return held
    if not isinstance(given, Mapping | pd.DataFrame):
        raise InputError(
            'given takes values by series, as in {"rate": [4, 4]}, or a table by date.'
        )
    for name, path in given.items():
        if name not in series:
            raise unknown("series", name, series)
        column = as_regressors([path] * len(index) if np.ndim(path) == 0 else path)
        if isinstance(column.index, pd.DatetimeIndex):
            for date in column.index.difference(index):
                raise InputError(
                    f"given has {name!r} on {label(date)}, which is none of the forecast's dates, "
                    f"{label(index[0])} to {label(index[-1])}. Use those, or a plain list."
                )
            column = column[~column.index.duplicated(keep="last")].reindex(index)
        if len(column) > len(index):
            raise InputError(
                f"given has {len(column)} values of {name!r} for {len(index)} steps. Raise horizon."
            )
        values = (
            pd.to_numeric(column.squeeze(axis=1), errors="coerce") if column.shape[1] == 1 else None
        )
        if values is None or np.isinf(values).any() or values.count() < column.count().sum():
            raise InputError(
                f"given needs a list of numbers for {name!r}, with None for a free step."
            )
        held.iloc[: len(values), series.index(name)] = values.to_numpy(float)
    return held
