"""Bayesian model averaging over the regressors of a formula."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from econbayes.bayes.runtime.progress import progress_bar
from econbayes.bayes.runtime.threads import core_count, serial_algebra, settle_seed
from econbayes.models.core.data.tables import as_table
from econbayes.models.core.errors import (
    ConvergenceWarning,
    DataWarning,
    InputError,
    require_count,
    unknown,
    warn,
)
from econbayes.models.regression.sample import complete_sample
from econbayes.models.regression.space import INTERCEPT
from .result import RegressionAverage
from .search import Visited, enumerate_models, sample_models
from .setting import InclusionPrior, Setting, prepare

_METHODS = ("auto", "enumerate", "sample")
_ENUMERATED, _MOST_ENUMERATED = 25, 32
_MOST_SE = 0.02


def average_regressions(
    formula: str,
    table: pd.DataFrame,
    *,
    g: float | str | None = None,
    prior_inclusion: InclusionPrior = 0.5,
    keep: str | Sequence[str] = (),
    method: str = "auto",
    draws: int | None = None,
    chains: int = 4,
    best: int = 100,
    seed: int | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> RegressionAverage:
    """Weigh every subset of a formula's regressors by its posterior probability.

    In each model p(α, σ²) ∝ 1/σ², and the slopes of the centred regressors have Zellner's prior
    N(0, g σ² (X'X)⁻¹), as in Fernández, Ley and Steel (2001).

    Parameters
    ----------
    formula
        The candidates, as in ``"y ~ a + log(b) + lag(c)"``, or ``"y ~ ."`` for all other columns.
    table
        The data.
    g
        A number, or for n rows and p regressors ``"uip"`` (n, the default), ``"ric"`` (p²) or
        ``"bric"`` (the larger).
    prior_inclusion
        Each regressor's prior probability: one number, or a dictionary by regressor. With 0.5 all
        models are equally likely. ``eb.Beta(a, b)`` gives that probability a prior of its own.
    keep
        Regressors that every model holds.
    method
        ``"enumerate"`` is exact; ``"sample"`` runs Markov chains. ``"auto"`` enumerates up to 25
        optional regressors.
    draws
        Sweeps of each chain. A sweep makes two proposals for each regressor.
    chains, seed, cores, progress
        As in :func:`fit`.
    best
        How many of the best models to list.

    Returns
    -------
    RegressionAverage
        Inclusion probabilities, averaged coefficients and the best models.

    Examples
    --------
    >>> table = pd.DataFrame(np.random.default_rng(1).normal(size=(80, 3)), columns=["y", "a", "b"])
    >>> table["y"] += table["a"]
    >>> average_regressions("y ~ a + b", table).models.loc[1, "regressors"]
    ('a',)
    """
    if method not in _METHODS:
        raise unknown("method", method, _METHODS)
    for name, count, least in (
        ("draws", 100 if draws is None else draws, 100),
        ("chains", chains, 1),
        ("best", best, 1),
    ):
        require_count(name, count, least)
    seed, cores = settle_seed(seed), core_count(cores)
    formula, x, y, notes = complete_sample(formula, table)
    with serial_algebra():
        setting = prepare(x, y, g, prior_inclusion, keep)
    search = setting.search
    if method == "enumerate" and search.optional > _MOST_ENUMERATED:
        raise InputError(
            f"{search.optional} regressors give too many models to enumerate; the limit is "
            f'{_MOST_ENUMERATED}. Use method="sample".'
        )
    for note in notes:
        warn(note, DataWarning)
    settings: dict[str, Any] = {"method": "enumerate", "g": search.g}
    with progress_bar("Averaging over regressors", 1.0, progress) as advance:
        if method == "enumerate" or (method == "auto" and search.optional <= _ENUMERATED):
            visited = enumerate_models(search, best, advance)
        else:
            draws = draws or int(np.clip(4e7 / len(setting.names) ** 2, 500, 20_000))
            settings |= {
                "method": "sample",
                "draws": int(draws),
                "chains": int(chains),
                "seed": seed,
            }
            visited = sample_models(search, best, draws, chains, seed, cores, advance)
    settings |= {"visited": visited.visited, "moves": visited.moves}
    order = [name for name in x.columns if name != INTERCEPT]
    result = RegressionAverage(
        formula,
        as_table(table),
        len(y),
        settings=settings,
        doubts=_doubts(visited, setting.names),
        **_by_regressor(visited, setting, order),
        **_by_model(visited, setting, order),
    )
    for doubt in result.doubts:
        warn(f"The average is unreliable: {doubt}", ConvergenceWarning)
    return result


def _by_regressor(
    visited: Visited, setting: Setting, order: list[str]
) -> dict[str, pd.DataFrame | pd.Series]:
    """Results in the data's units, and in the formula's order."""
    means, lengths, slopes = setting.means, setting.lengths, visited.moments[1:, 0]
    units = np.diag(lengths[0] / lengths[1:])
    to_original = np.vstack([-means[1:] @ units, units])
    mean = to_original @ slopes
    covariance = to_original @ (visited.moments[1:, 1:] - np.outer(slopes, slopes)) @ to_original.T
    variance = float(visited.variance * lengths[0] ** 2)
    mean[0] += means[0]
    covariance[0, 0] += variance / setting.search.observations
    names = pd.Index([INTERCEPT, *setting.names], name="regressor")
    shown = [INTERCEPT, *order]
    margins = {
        "inclusion": visited.inclusion[1:],
        "inclusion_se": visited.se[1:],
        "prior_inclusion": setting.prior_inclusion,
    }
    return {key: pd.Series(each, names[1:], name=key)[order] for key, each in margins.items()} | {
        "coefficients": pd.Series(mean, names, name="mean")[shown],
        "covariance": pd.DataFrame(covariance, names, names).loc[shown, shown],
        "variance": variance,
    }


def _by_model(
    visited: Visited, setting: Setting, order: list[str]
) -> dict[str, pd.DataFrame | pd.Series]:
    search, sizes = setting.search, visited.members.sum(axis=1)
    log_prior = search.by_size[sizes] + visited.members @ search.log_odds
    log_prior -= (search.observations - 1 - sizes) / 2 * np.log1p(search.g)
    members = pd.DataFrame(visited.members[:, 1:], columns=setting.names)[order]
    models = {
        "regressors": [tuple(members.columns[row]) for row in members.to_numpy()],
        "size": sizes,
        "probability": np.exp(visited.log_weights - visited.log_total),
        "log_bayes_factor": visited.log_weights - log_prior,
    }
    by_size = {"prior": setting.prior_sizes, "posterior": visited.sizes}
    return {
        "models": pd.DataFrame(models, pd.RangeIndex(1, len(sizes) + 1, name="rank")),
        "sizes": pd.DataFrame(by_size).rename_axis("size"),
    }


def _doubts(visited: Visited, names: list[str]) -> tuple[str, ...]:
    se, by_chain = visited.se[1:], visited.by_chain[:, 1:]
    if (gaps := np.ptp(by_chain, axis=0)).max() > 10 * _MOST_SE:
        j = int(gaps.argmax())
        return (
            f"the chains disagree: the inclusion of {names[j]} runs from "
            f"{by_chain[:, j].min():.2f} to {by_chain[:, j].max():.2f}. Raise draws, or leave out "
            "near copies of regressors.",
        )
    if se.max() > _MOST_SE:
        return (
            f"the inclusion of {names[se.argmax()]} has a Monte Carlo error of {se.max():.3f}, "
            f"above {_MOST_SE}. Raise draws.",
        )
    return ()
