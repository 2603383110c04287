"""Forecast from a fit, or from a ranking's average of models."""

import math
from collections.abc import Sequence, Sized
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from econbayes.bayes.comparison.ranking import Ranking
from econbayes.bayes.inference.binding import require_model
from econbayes.bayes.inference.maximum_likelihood import MaximumLikelihood
from econbayes.bayes.results.diagnostics import thinned
from econbayes.bayes.results.fit import Fit
from econbayes.bayes.runtime.threads import serial_algebra, settle_seed
from econbayes.models.core.arguments import advising
from econbayes.models.core.components.error_law import ErrorLaw
from econbayes.models.core.components.filtering import Simulation
from econbayes.models.core.components.outcome import OutcomeProblem
from econbayes.models.core.components.several_series import JointModel
from econbayes.models.core.components.time_series import SeriesProblem
from econbayes.models.core.contract import Model
from econbayes.models.core.data.regressors import Tabular
from econbayes.models.core.data.series import TimeSeries
from econbayes.models.core.errors import ConvergenceWarning, InputError, require_count, warn
from econbayes.models.core.program.model import ProgramProblem
from econbayes.samplers.numerics.compilation import Array, Generator
from . import joint, of_programs
from .dates import future_dates, given_dates
from .futures import future_regressors
from .joint_outlook import JointForecast
from .outlook import Forecast

type Forecaster = SeriesProblem | OutcomeProblem | ProgramProblem

_PATHS = 40_000
_USUAL_SIZE, _MOST_SIZE = 10_000_000, 100_000_000  # Paths times steps.
_EXACT_DRAWS, _FILTERED_DRAWS = 2000, 500  # Of the parameters.


class _Source(NamedTuple):
    problem: Forecaster
    values: Array
    weight: float


@advising
def forecast(
    fit: Fit | Ranking | MaximumLikelihood,
    horizon: int | None = None,
    *,
    regressors: Tabular | None = None,
    given: Tabular | None = None,
    dates: ArrayLike | pd.Index | None = None,
    paths: int | None = None,
    seed: int | None = None,
) -> Forecast | JointForecast:
    """Simulate the returns that follow the data, over the posterior of parameters and states.

    A model of several series gives a :class:`JointForecast` of the series themselves.

    Parameters
    ----------
    fit
        A fit of a time-series model or a ``pm.Model``, or a ranking, whose models are averaged by
        their probabilities. A maximum-likelihood estimate is taken as certain.
    horizon
        The number of steps: by default 10, or one for each of ``dates``.
    regressors
        Future values of the model's regressors, or of a program's ``pm.Data``: a table by date, or
        with a row a step.
    given
        For several series: values that some of them must take, as in ``{"rate": [4, None, 5]}``, or
        a table by date. One number holds for every step. The parameters keep their posterior.
    dates
        The steps' dates. By default they continue the calendar of the data, without holidays.
    paths
        How many paths to simulate. By default 40,000, or 10,000 of several series; fewer if long.
    seed
        A seed makes the result repeatable.

    Returns
    -------
    Forecast or JointForecast
        Predictive draws by future date, with moments and measures of risk.

    Examples
    --------
    >>> data = eb.prices(eb.datasets.load("pln")["EUR"].tail(101))
    >>> fit = eb.fit(eb.RandomWalk(), data, seed=1, progress=False)
    >>> risk = eb.forecast(fit, horizon=5, seed=1)
    >>> bool((risk.expected_shortfall(0.01) > risk.value_at_risk(0.01)).all())
    True
    """
    (results, doubts), seed = _weighted(fit), settle_seed(seed)
    if several := [fit for fit, _ in results.values() if isinstance(fit.problem.model, JointModel)]:
        index = _steps(joint.joint_problem(several[0]).history.index, horizon, dates)
        return joint.forecast(results, doubts, index, regressors, given, paths, seed)
    if given is not None:
        raise InputError("given holds some series on a path, so it needs a model of several.")
    sources = {name: _source(*each) for name, each in results.items()}
    problems = [source.problem for source in sources.values()]
    ours = [problem.data for problem in problems if isinstance(problem.data, TimeSeries)]
    outcomes = [problem.past for problem in problems if isinstance(problem, OutcomeProblem)]
    data = next(iter(ours + outcomes), None) or of_programs.as_series(
        cast(ProgramProblem, problems[0])
    )
    index = _steps(data.values.index, horizon, dates)
    paths = max(min(_PATHS, _USUAL_SIZE // len(index)), 1000) if paths is None else paths
    require_count("paths", paths, 10)
    if paths * len(index) > _MOST_SIZE:
        raise InputError(
            f"{paths:,} paths of {len(index):,} steps would not fit in memory. Keep their product "
            f"under {_MOST_SIZE:,}."
        )
    ends = np.round(paths * np.cumsum([0, *(each.weight for each in sources.values())]))
    jobs = [
        (source, count, _future(source.problem, problems, regressors, index))
        for source, count in zip(sources.values(), np.diff(ends).astype(int), strict=True)
        if count
    ]
    *streams, mixer = np.random.default_rng([seed, 2]).spawn(len(jobs) + 1)
    with serial_algebra(), np.errstate(all="ignore"):
        parts = [_simulate(*job, rng) for job, rng in zip(jobs, streams, strict=True)]
    *moments, nu, skew = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    order = mixer.permutation(nu.size)
    finite = (np.abs(moments[0]) < 1e100).all(axis=0) & (moments[2] < 1e100).all(axis=0)
    if not finite.any():
        raise InputError("Every simulated path explodes. Shorten the horizon, or check the fit.")
    if not finite.all():
        order = order[finite[order]]
        doubts += (
            f"{nu.size - order.size:,} of {nu.size:,} paths explode and are left out, so risk is "
            "understated. Shorten the horizon.",
        )
    for doubt in doubts:
        warn(f"The forecast is unreliable: {doubt}", ConvergenceWarning)
    simulation = Simulation(*(each.take(order, axis=1) for each in moments))
    weights = {name: source.weight for name, source in sources.items()}
    law = ErrorLaw(nu[order], skew[order])
    return (Forecast if ours else of_programs.ProgramForecast)(
        data, index, weights, seed, doubts, simulation, law
    )


def require_series(model: Model) -> None:
    require_model(model)
    if isinstance(model, JointModel):
        raise InputError(
            f"{model.name} is a model of several series. Forecast from its fit, among rivals of "
            "its own kind, or use econbayes var."
        )
    if model.takes == "table":
        raise InputError(
            f"{model.name} is a model of a table, and this needs a time-series model such as "
            "eb.GARCH(), eb.SV() or eb.MarkovSwitching(). With regimes=1, the last is a regression."
        )


def _weighted(result: Any) -> tuple[dict[str, tuple[Any, float]], tuple[str, ...]]:
    """Each fit or maximum with its probability, and the doubts."""
    if isinstance(result, Fit | MaximumLikelihood):
        return {result.problem.model.name: (result, 1.0)}, tuple(result.doubts)
    if not isinstance(result, Ranking):
        raise InputError(
            f"forecast needs the result of eb.fit or eb.compare, not a {type(result).__name__}."
        )
    sources = {}
    for name, weight in result.table["probability"].items():
        if isinstance(fit := result.fits.get(name), Fit):
            sources[name] = fit, float(weight)
        elif weight > 1e-9:
            raise InputError(
                f"The ranking holds the evidence of {name}, but no fit to forecast from. Rank "
                "models or fits instead of evidences."
            )
    evidences = result.evidences.items()
    return sources, tuple(f"{name}: {doubt}" for name, e in evidences for doubt in e.doubts)


def _source(result: Any, weight: float) -> _Source:
    if not isinstance(result.problem, ProgramProblem):
        require_series(result.problem.model)
    values = result.values if isinstance(result, Fit) else result.parameters.to_numpy()[None]
    return _Source(result.problem, values, weight)


def _steps(past: pd.Index, horizon: int | None, dates: ArrayLike | pd.Index | None) -> pd.Index:
    if horizon is not None:
        require_count("horizon", horizon, 1)
        if horizon > _MOST_SIZE // 1000:
            raise InputError(f"horizon must be {_MOST_SIZE // 1000:,} or less, not {horizon:,}.")
    if dates is None:
        try:
            return future_dates(past, horizon or 10)
        except (OverflowError, ValueError):
            raise InputError(f"{horizon:,} steps run off the calendar. Ask for fewer.") from None
    index = given_dates(dates, past)
    if horizon and len(index) < horizon:
        raise InputError(f"dates has {len(index)} entries for {horizon} steps. Give one for each.")
    return index[:horizon]


def _future(
    problem: Forecaster, rivals: Sized, given: Tabular | None, index: pd.Index
) -> pd.DataFrame:
    """The model's regressors on the forecast's dates."""
    if isinstance(problem, ProgramProblem):
        names: Sequence[str] = of_programs.regressors_of(problem, given, len(rivals) == 1)
    else:
        names = problem.model.columns
    return future_regressors(problem.model.name, names, given, index)


def _simulate(
    source: _Source, count: int, future: pd.DataFrame, rng: Generator
) -> tuple[Array, ...]:
    """Returns, means and sds as (step, path), then each path's ν and λ."""
    if isinstance(problem := source.problem, ProgramProblem):
        draws = of_programs.simulate(problem, source.values, count, future, rng)
        return draws, draws, 0 * draws, np.full(count, np.inf), np.zeros(count)
    inputs = problem.inputs(future)
    values = thinned(source.values, min(count, _EXACT_DRAWS if problem.exact else _FILTERED_DRAWS))
    if not problem.exact:  # Few draws need as many particles in all as many do.
        values = values.repeat(max(min(count, _FILTERED_DRAWS) // len(values), 1), axis=0)
    each = math.ceil(count / len(values))
    kept = rng.permutation(each * len(values))[:count]
    state = problem.filtered(values, rng)
    simulated = state.simulate(inputs, each, rng)
    nu = np.inf if state.law.normal else state.law.nu
    shapes = (np.broadcast_to(x, (len(values), each)).ravel()[kept] for x in (nu, state.law.skew))
    return *(part.reshape(len(inputs), -1).take(kept, axis=1) for part in simulated), *shapes
