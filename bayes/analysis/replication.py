"""A fit's data beside data that its model could have given, measured in the same ways."""

import re
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from econbayes.models.core.capabilities import HasNormalScores
from econbayes.models.core.components.outcome import OutcomeProblem
from econbayes.models.core.components.several_series import JointProblem
from econbayes.models.core.components.time_series import SeriesProblem
from econbayes.models.core.contract import Problem
from econbayes.models.core.data.extras import without_group
from econbayes.models.core.data.series import TimeSeries
from econbayes.models.core.errors import InputError
from econbayes.models.core.program.model import ProgramProblem
from econbayes.models.core.program.observed import SEEN
from econbayes.samplers.numerics.compilation import Array, Generator
from ..results.diagnostics import thinned
from ..results.fit import Fit, kept_draws
from . import discrepancies as measure
from .predictions import predictive

_FEWEST_ROWS = 20
_MOST_ROWS = 5000
_MOST_CELLS = 20_000
_MOST_COLUMNS = 40
_MOST_QUICK_CELLS = 200_000
_FILTERS = 4  # Draws of the parameters, each with a filter of its own.
_PATHS = 255
_RESIDUALS = 20


class Comparison(NamedTuple):
    """A statistic of the data, at each of some draws of the parameters, and of the replicates."""

    observed: Array
    replicated: Array
    two_sided: bool = False

    @property
    def p_value(self) -> float:
        """The data count as one of the replicates, so it is never zero."""
        gaps, count = self.replicated - self.observed[:, None], len(self.replicated)
        above, below = (
            (np.sum(side, axis=1).mean() + 1) / (count + 1) for side in (gaps >= 0, gaps <= 0)
        )
        return float(min(2 * min(above, below), 1.0) if self.two_sided else above)


class Replication(NamedTuple):
    """``kind`` says which remedies apply: series, several series, residuals and so on."""

    kind: str
    comparisons: dict[str, Comparison]
    remarks: tuple[str, ...] = ()


def replicate(fit: Fit, draws: int, rng: Generator) -> Replication:
    """By the sharpest means that the model allows. An ``InputError`` says why there is none."""
    problem = fit.problem
    if len(problem.observed) < _FEWEST_ROWS:
        raise InputError(f"The checks need {_FEWEST_ROWS} observations or more.")
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        if isinstance(problem, SeriesProblem):
            return _series(fit, problem, draws, rng)
        if isinstance(problem, OutcomeProblem):
            scores = problem.innovations(thinned(fit.values, _FILTERS), {}, rng)[..., 0]
            kind = "series" if isinstance(problem.data, TimeSeries) else "outcome in time"
            return _of_scores(kind, scores[:, -_MOST_ROWS:], len(problem.observed), draws, rng)
        if isinstance(problem, JointProblem):
            return _joint(fit, problem, draws, rng)
        if isinstance(problem, HasNormalScores):
            scores, index = problem.normal_scores(thinned(fit.values, _RESIDUALS), rng)
            return _against_regressors(fit, scores, index, np.arange(index.size), draws, rng)
        return (_residuals if _has_residuals(fit) else _tables)(fit, draws, rng)


def is_quick(fit: Fit) -> bool:
    """Whether its replicates need no compiled program, no formula read afresh, and no long wait."""
    problem = fit.problem
    if isinstance(problem, ProgramProblem) or problem.observed.size > _MOST_QUICK_CELLS:
        return False
    return has_scores(fit) or _in_columns(problem)


def has_scores(fit: Fit) -> bool:
    """Whether its data turn into independent normals, whose replicates cost next to nothing."""
    return isinstance(
        fit.problem, SeriesProblem | JointProblem | HasNormalScores
    ) or _has_residuals(fit)


def forecast_scores(problem: SeriesProblem, values: Array, count: int, rng: Generator) -> Array:
    """By (row of values, date): the last returns' places in their one-step forecasts, as normals.

    Under the model they are independent and standard normal. A forecast is a mixture over paths.
    Where the paths' means differ widely, so few of them give its tails badly, and the return's
    rank among simulated ones takes its place: that is coarser, but exactly uniform.
    """
    returns, inputs, paths = problem.returns, problem.own_inputs, 1 if problem.exact else _PATHS
    state, first = problem.filter(values, paths), len(returns) - count
    if first:
        state.update(returns[:first], inputs[:first], rng)
    places = np.empty((len(values), count))
    for t in range(first, len(returns)):
        ahead, mean, sd = (each[0] for each in state.simulate(inputs[t : t + 1], paths, rng))
        smooth = state.law.cdf((returns[t] - mean) / sd).mean(axis=1)
        ranked = (np.sum(ahead < returns[t], axis=1) + rng.random(len(values))) / (paths + 1)
        places[:, t - first] = np.where(mean.std(axis=1) < 0.5 * sd.mean(axis=1), smooth, ranked)
        state.update(returns[t : t + 1], inputs[t : t + 1], rng)
    return _scores(places)


def _scores(probabilities: Array) -> Array:
    return ndtri(np.clip(probabilities, 1e-12, 1 - 1e-12))


def _comparer(observed: Array, replicated: Array) -> Callable[..., Comparison]:
    def compared(statistic: Callable[..., Array], *given: Array, both: bool = False) -> Comparison:
        return Comparison(statistic(observed, *given), statistic(replicated, *given), both)

    return compared


def _series(fit: Fit, problem: SeriesProblem, draws: int, rng: Generator) -> Replication:
    count = min(len(problem.returns), _MOST_ROWS)
    scores = forecast_scores(problem, thinned(fit.values, _FILTERS), count, rng)
    return _of_scores("series", scores, len(problem.returns), draws, rng)


def _of_scores(kind: str, scores: Array, dates: int, draws: int, rng: Generator) -> Replication:
    compared = _comparer(scores, rng.standard_normal((draws, count := scores.shape[1])))
    comparisons = {
        "tails": compared(measure.kurtosis, both=True),
        "skewness": compared(measure.skewness, both=True),
        "clustering": compared(measure.clustering),
        "leverage": compared(measure.leverage, both=True),
        "autocorrelation": compared(measure.autocorrelation),
        "calibration": compared(measure.calibration),
    }
    if kind != "series":
        del comparisons["leverage"]
    cut = (f"the checks use the last {count:,} returns.",) * (count < dates)
    return Replication(kind, comparisons, cut)


def _joint(fit: Fit, problem: JointProblem, draws: int, rng: Generator) -> Replication:
    """Each statistic is that of the worst series."""
    errors = problem.innovations(*kept_draws(fit, _RESIDUALS), rng)[:, -_MOST_ROWS:, :_MOST_COLUMNS]
    compared = _comparer(errors, rng.standard_normal((draws, *errors.shape[1:])))

    def worst(statistic: Callable[[Array], Array]) -> Comparison:
        return compared(
            lambda z: np.max([statistic(each) for each in z.transpose(2, 0, 1)], axis=0)
        )

    comparisons = {
        "tails": worst(measure.kurtosis),
        "clustering": worst(measure.clustering),
        "autocorrelation": worst(measure.autocorrelation),
    }
    cut = f"the checks use the last {errors.shape[1]:,} rows of the first {errors.shape[2]} series."
    return Replication(
        "several returns" if problem.model.takes == "several" else "several series",
        comparisons,
        (cut,) * (errors[0].size < problem.observed.size),
    )


def _has_residuals(fit: Fit) -> bool:
    """Whether it is a mean plus normal errors, which may follow an AR(1)."""
    problem = fit.problem
    plain = set(problem.space.parameters) - {"rho"} == {"coefficients", "variance"}
    if not plain or isinstance(problem, ProgramProblem) or problem.latent_sizes:
        return False
    return {"fitted", "residual"} <= set(problem.paths(thinned(fit.values, 1), {}))


def _residuals(fit: Fit, draws: int, rng: Generator) -> Replication:
    """At a draw of the parameters, the model makes the errors independent and normal."""
    problem, values = fit.problem, thinned(fit.values, _RESIDUALS)
    paths, named = problem.paths(values, {}), problem.space.split(values)
    errors, rows = paths["residual"][1], np.arange(len(problem.observed))
    if "rho" in named:
        errors = errors - named["rho"][:, None] * np.roll(errors, 1, axis=1)
        rows = rows[1:][np.diff(np.flatnonzero(problem.rows)) == 1]
    if len(rows) < _FEWEST_ROWS - 1:
        raise InputError(f"The checks need {_FEWEST_ROWS} neighbouring observations or more.")
    return _against_regressors(fit, errors, paths["fitted"][1].mean(axis=0), rows, draws, rng)


def _against_regressors(
    fit: Fit, errors: Array, fitted: Array, rows: Array, draws: int, rng: Generator
) -> Replication:
    rows, remarks = _spaced(rows, _MOST_ROWS)
    x = np.column_stack([fitted, _regressors(fit.problem).to_numpy(float)])[rows]
    comparisons = _of_errors(errors[:, rows], rng.standard_normal((draws, len(rows))), x)
    return Replication("residuals", comparisons, remarks)


def _of_errors(observed: Array, replicated: Array, x: Array) -> dict[str, Comparison]:
    compared = _comparer(observed, replicated)
    comparisons = {"normality": compared(measure.normality)}
    if (x := x[:, np.ptp(x, axis=0) > 1e-9 * np.abs(x).max(axis=0)]).size:
        comparisons["heteroscedasticity"] = compared(measure.heteroscedasticity, x)
        if (curves := measure.curves(x)).size:
            comparisons["curvature"] = compared(measure.curvature, curves)
    return comparisons


def _regressors(problem: Problem) -> pd.DataFrame:
    """The complete numeric columns that only the right side of the model's formula names."""
    formula = getattr(problem, "formula", getattr(problem.model, "formula", ""))
    (left, _, right), table = without_group(str(formula))[0].partition("~"), problem.data

    def names(side: str, column: object) -> bool:
        return bool(re.search(rf"(?<!\w){re.escape(str(column))}(?!\w)", side))

    by_row = isinstance(table, pd.DataFrame) and len(table) == len(problem.rows)
    if not (right and by_row and np.sum(problem.rows) == len(problem.observed)):
        return pd.DataFrame(index=problem.observed.index)
    table = table[problem.rows].select_dtypes(["number", "bool"])
    chosen = [name for name in table if names(right, name) and not names(left, name)]
    x = table[chosen[:_MOST_COLUMNS]].astype(float)
    return x.loc[:, np.isfinite(x).all()]


def _exogenous(fit: Fit, rng: Generator) -> Array:
    """The regressors that replicates share with the data. Others would follow the errors."""
    problem, x = fit.problem, _regressors(fit.problem)
    if x.empty:
        return x.to_numpy(float)
    new = pd.DataFrame(problem.simulate(thinned(fit.values, 1)[0], rng)[0])
    kept = [name for name in x if name in new and new[name].equals(problem.data[name])]
    return x[kept].to_numpy(float)


def _spaced(rows: Array, most: int) -> tuple[Array, tuple[str, ...]]:
    if len(rows) <= most:
        return rows, ()
    kept = rows[np.linspace(0, len(rows) - 1, most).astype(int)]
    return kept, (f"the checks use {most:,} evenly spaced rows.",)


def _outcomes(problem: Problem) -> list[str]:
    return [name for name in problem.observed if not str(name).endswith(SEEN)]


def _in_columns(problem: Problem) -> bool:
    """Whether what is scored stands in the table as it is."""
    table, names = problem.data, _outcomes(problem)
    if isinstance(problem, ProgramProblem) or not isinstance(table, pd.DataFrame):
        return False
    try:
        given = table[problem.rows][names].to_numpy(float)
    except (KeyError, TypeError, ValueError):
        return False
    return np.array_equal(given, problem.observed[names].to_numpy(float), equal_nan=True)


def _replicates(fit: Fit, draws: int, rows: Array, rng: Generator) -> Array:
    """By (replicate, row, outcome), on some rows. Draws serve again where the fit has too few."""
    problem, names = fit.problem, _outcomes(fit.problem)
    if not _in_columns(problem):
        places = [list(problem.observed).index(name) for name in names]
        parts: list[Array] = []
        for _ in range(-(-draws // len(np.concatenate(fit.values)))):
            drawn = predictive(fit, draws=draws, seed=int(rng.integers(2**31)))
            cells = np.stack([each.to_numpy() for each in drawn.data_vars.values()], axis=-1)
            parts += [each[rows][:, places] for each in np.concatenate(cells)]
        return np.array([each for each in parts if not np.isnan(each).all()])
    values, parts = thinned(fit.values, draws), []
    for row in values[np.arange(draws) % len(values)]:
        table = pd.DataFrame(problem.simulate(row, rng)[0])
        cells = np.column_stack([table[name].to_numpy(float) for name in names])
        parts.append((cells if len(cells) == len(problem.observed) else cells[problem.rows])[rows])
    return np.array(parts)


def _tables(fit: Fit, draws: int, rng: Generator) -> Replication:
    problem, names = fit.problem, _outcomes(fit.problem)
    most = min(_MOST_ROWS, max(_MOST_CELLS // len(names), 200))
    rows, remarks = _spaced(np.arange(len(problem.observed)), most)
    replicates = _replicates(fit, draws, rows, rng)
    if len(replicates) < draws:
        raise InputError(f"{fit.title} could not score some of the data that it simulated.")
    observed = problem.observed[names].to_numpy(float)[rows]
    # A selection model leaves blank what it scores as zero.
    cells = np.concatenate([observed[None], np.where(np.isnan(replicates), 0.0, replicates)])
    cells[:, np.isnan(observed)] = np.nan
    if not np.isfinite(cells[:, ~np.isnan(observed)]).all():
        raise InputError(f"{fit.title} simulates values that are not finite.")
    if len(names) == 1 and not np.isnan(observed).any():
        x = _exogenous(fit, rng)[rows]
        comparisons = _of_outcome(cells[..., 0], x, rng)
        return Replication("outcome" if x.size else "columns", comparisons, remarks)
    cells = cells[..., :_MOST_COLUMNS]
    remarks += (f"the checks use the first {_MOST_COLUMNS} columns.",) * (
        len(names) > _MOST_COLUMNS
    )
    return Replication("columns", _of_columns(cells), remarks)


def _of_columns(cells: Array) -> dict[str, Comparison]:
    found = {"margins": measure.margins(cells), "ties": measure.ties(cells)}
    if cells.shape[2] > 1:
        found["correlations"] = measure.correlations(cells)
    return {name: Comparison(each[:1], each[1:]) for name, each in found.items()}


def _of_outcome(y: Array, x: Array, rng: Generator) -> dict[str, Comparison]:
    """Of (set, row), the observed set first. Ranks within a row stand in for its errors.

    Ties are broken at random, so that a row at a limit has a uniform rank too.
    """
    if not x.size:
        return _at_limits(y) | _of_columns(y[..., None])
    ranks = np.lexsort((rng.random(y.shape), y), axis=0).argsort(axis=0)
    scores = _scores((ranks + rng.random(y.shape)) / len(y))
    comparisons = _of_errors(scores[:1], scores[1:], np.column_stack([_index(y, x), x]))
    if np.isin(y, (0, 1)).all():
        return {name: each for name, each in comparisons.items() if name != "normality"}
    return _at_limits(y) | comparisons


def _at_limits(y: Array) -> dict[str, Comparison]:
    """A limit is a value at which some row's least, or greatest, replicates are tied."""
    comparisons, varies, whole = {}, np.ptp(y, axis=0) > 0, np.all(y == np.round(y))
    for side, extreme in (("lower", y.min(axis=0)), ("upper", y.max(axis=0))):
        tied = varies & (np.sum(y == extreme, axis=0) > 1)
        # Counts tie anywhere by chance, and only zero bounds them.
        limits = extreme[tied & (extreme == 0) if whole else tied]
        if limits.size:
            shares = np.mean((y == extreme) & np.isin(extreme, limits), axis=1)
            comparisons[f"share at the {side} limit"] = Comparison(shares[:1], shares[1:], True)
    return comparisons


def _index(y: Array, x: Array) -> Array:
    """The combination of the regressors that the rows' expected values follow."""
    linear = np.column_stack(
        [np.ones(len(x)), (x - x.mean(axis=0)) / np.maximum(x.std(axis=0), 1e-300)]
    )
    return linear @ np.linalg.lstsq(linear, y.mean(axis=0))[0]
