"""What the structural shocks of a VAR do."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from econbayes.bayes.analysis.forecasting.prediction import forecast
from econbayes.bayes.display.blocks import Drawing
from econbayes.bayes.results.fit import Fit
from econbayes.bayes.runtime.threads import serial_algebra, settle_seed
from econbayes.models.core.errors import (
    ConvergenceWarning,
    InputError,
    require_count,
    unknown,
    warn,
)
from econbayes.models.var.problem import VARProblem
from econbayes.samplers.families.var.dynamics import propagate, responses
from econbayes.samplers.numerics.compilation import Array
from .identification import Scheme, Shocks, Signs, identify, var_problem
from .results import HistoricalDecomposition, ImpulseResponses, VarianceDecomposition, _ByShock

_DRAWS, _FEWEST_DRAWS = 2000, 100
_USUAL_SIZE, _MOST_SIZE = 5_000_000, 100_000_000  # Numbers in all the draws of a result.


def impulse_responses(
    fit: Fit,
    horizon: int = 20,
    *,
    identification: str | None = None,
    order: Sequence[str] | None = None,
    signs: Signs | None = None,
    sign_steps: int = 1,
    cumulative: str | Sequence[str] = (),
    seed: int | None = None,
) -> ImpulseResponses:
    """The responses of a VAR's series to its structural shocks, from impact to ``horizon``.

    Parameters
    ----------
    fit
        A fit of :class:`VAR`.
    horizon
        The last step.
    identification
        ``"cholesky"``, the default: no shock moves an earlier series at once. ``"long-run"``: none
        has a cumulative effect on an earlier series. ``"signs"`` is implied by ``signs``.
    order
        Of the series, for the first two. Shocks take the series' names.
    signs
        By shock and series, as in ``{"policy": {"rate": "+", "inflation": "-"}}``.
    sign_steps
        For how many steps the signs hold, the impact included.
    cumulative
        Series whose responses are summed over the steps, as for a growth rate's level.
    seed
        A seed makes the result repeatable.

    Returns
    -------
    ImpulseResponses
        Draws of the responses, by step, series and shock.

    Examples
    --------
    >>> rates = 100 * np.log(eb.datasets.load("pln")[["EUR", "CHF"]].tail(100))
    >>> fit = eb.fit(eb.VAR(lags=1), rates, seed=1, draws=200, progress=False)
    >>> float(impulse_responses(fit, 4, seed=1).summary().loc[("CHF", "EUR", 0), "upper"])
    0.0
    """
    require_count("horizon", horizon, 0)
    series, summed = (
        var_problem(fit).series,
        [cumulative] if isinstance(cumulative, str) else cumulative,
    )
    for name in summed:
        if name not in series:
            raise unknown("series", name, series)
    steps = pd.RangeIndex(horizon + 1, name="step")
    shocks, seed = _shocks(fit, Scheme(identification, order, signs, sign_steps), steps, seed)
    paths = responses(shocks.system.slopes, shocks.impacts, len(steps))
    paths = np.where(np.isin(series, list(summed)), paths.cumsum(axis=2), paths) + 0.0
    notes = [f"the responses of {', '.join(summed)} are cumulative."] * bool(summed)
    return _result(ImpulseResponses, fit, shocks, shocks.names, steps, paths, seed, notes)


def variance_decomposition(
    fit: Fit,
    horizon: int = 20,
    *,
    identification: str | None = None,
    order: Sequence[str] | None = None,
    signs: Signs | None = None,
    sign_steps: int = 1,
    seed: int | None = None,
) -> VarianceDecomposition:
    """Each shock's share in the variance of forecast errors, from 1 to ``horizon`` steps ahead.

    Parameters
    ----------
    fit
        A fit of :class:`VAR`.
    horizon
        The last step.
    identification, order, signs, sign_steps, seed
        As in :func:`impulse_responses`.

    Returns
    -------
    VarianceDecomposition
        Draws of the shares, by step, series and shock.
    """
    require_count("horizon", horizon, 1)
    steps = pd.RangeIndex(1, horizon + 1, name="step")
    shocks, seed = _shocks(fit, Scheme(identification, order, signs, sign_steps), steps, seed)
    parts, whole = (
        np.cumsum(responses(shocks.system.slopes, impacts, horizon) ** 2, axis=2)
        for impacts in (shocks.impacts, shocks.root.mT)
    )
    shares = parts / whole.sum(axis=1, keepdims=True)
    return _result(
        VarianceDecomposition, fit, shocks, *_with_others(shocks, steps, shares, 1.0), seed
    )


def historical_decomposition(
    fit: Fit,
    *,
    identification: str | None = None,
    order: Sequence[str] | None = None,
    signs: Signs | None = None,
    sign_steps: int = 1,
    seed: int | None = None,
) -> HistoricalDecomposition:
    """Split each series, date by date, into the parts of the shocks and a baseline without them.

    Parameters
    ----------
    fit
        A fit of :class:`VAR`.
    identification, order, signs, sign_steps, seed
        As in :func:`impulse_responses`.

    Returns
    -------
    HistoricalDecomposition
        Draws of each shock's part, by date and series.
    """
    problem = var_problem(fit)
    dates = problem.observed.index.to_flat_index().rename("date")
    shocks, seed = _shocks(fit, Scheme(identification, order, signs, sign_steps), dates, seed)
    system, inverse = shocks.system, np.linalg.inv(shocks.root).mT
    errors = problem.design.residuals(system.coefficients)
    sizes = shocks.impacts @ inverse @ (errors @ inverse).mT
    parts = propagate(system.slopes, sizes[..., None] * shocks.impacts[:, :, None])
    whole = propagate(system.slopes, errors[:, None])
    names, _, parts = _with_others(shocks, dates, parts, whole)
    parts = np.concatenate([parts, problem.sample.y - whole], axis=1)
    return _result(HistoricalDecomposition, fit, shocks, [*names, "baseline"], dates, parts, seed)


def explosive_probability(fit: Fit) -> float:
    """The posterior probability that a VAR has a root outside the unit circle.

    It is the share among 1,000 draws, or among as few as 25 for the largest systems.

    Parameters
    ----------
    fit
        A fit of :class:`VAR`.

    Returns
    -------
    float
        That probability.
    """
    problem = var_problem(fit)
    with serial_algebra():
        return float(problem.explosive(fit.idata["posterior"]["coefficients"].to_numpy()).mean())


def figures(fit: Fit) -> list[Drawing]:
    if not isinstance(fit.problem, VARProblem):
        return []
    explosive = f"The system is explosive with probability {explosive_probability(fit):.2f}."
    order = "in the Cholesky order of the columns"
    return [
        (lambda: impulse_responses(fit, seed=1).plot(), f"Responses, {order}. {explosive}"),
        (lambda: variance_decomposition(fit, seed=1).plot(), f"Shares of variance, {order}."),
        (lambda: historical_decomposition(fit, seed=1).plot(), f"The shocks' parts, {order}."),
        (lambda: forecast(fit, 8, seed=1).plot(), "Forecasts for eight steps."),
    ]


def _shocks(fit: Fit, scheme: Scheme, steps: pd.Index, seed: int | None) -> tuple[Shocks, int]:
    size, seed = len(var_problem(fit).series) ** 2 * len(steps), settle_seed(seed)
    if size * _FEWEST_DRAWS > _MOST_SIZE:
        raise InputError(
            f"{len(steps):,} steps of every shock and series would not fit in memory. Use fewer "
            "steps or series."
        )
    count = int(np.clip(_USUAL_SIZE // size, _FEWEST_DRAWS, _DRAWS))
    with serial_algebra():
        return identify(fit, scheme, count, np.random.default_rng([seed, 2])), seed


def _with_others(
    shocks: Shocks, steps: pd.Index, parts: Array, whole: Array | float
) -> tuple[list[str], pd.Index, Array]:
    if parts.shape[1] == parts.shape[3]:
        return shocks.names, steps, parts
    rest = whole - parts.sum(axis=1, keepdims=True)
    return [*shocks.names, "other"], steps, np.concatenate([parts, rest], axis=1)


def _result[R: _ByShock](
    kind: type[R],
    fit: Fit,
    shocks: Shocks,
    names: list[str],
    steps: pd.Index,
    paths: Array,
    seed: int,
    notes: Sequence[str] = (),
) -> R:
    """``paths`` is by (draw, shock, step, series)."""
    if len(set(names)) < len(names):
        raise InputError('"other" and "baseline" are parts of a decomposition. Rename that shock.')
    for doubt in shocks.doubts:
        warn(f"The shocks of {fit.title} are unreliable: {doubt}", ConvergenceWarning)
    axes = tuple(names), tuple(var_problem(fit).series)
    draws, said = (
        np.ascontiguousarray(paths.mT),
        (fit.doubts + shocks.doubts, (*fit.remarks, *notes)),
    )
    return kind(
        fit.title, shocks.method, axes[0], axes[1], steps, draws, shocks.accepted, seed, *said
    )
