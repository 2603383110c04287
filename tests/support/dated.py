"""Second methods for regimes and components: enumeration of paths, and one large normal."""

import itertools

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import logsumexp

QUIET = {"seed": 1, "progress": False}


def quarterly(**columns):
    table = pd.DataFrame(columns)
    return table.set_axis(pd.date_range("1990", periods=len(table), freq="QS", name="date"))


def by_enumeration(y, x, beta, variances, ar, transition, breaks):
    """The log likelihood, and the smoothed probabilities, summed over every path of regimes."""
    k, lags = len(transition), len(ar)
    paths = np.array(list(itertools.product(range(k), repeat=len(y))))
    if breaks:
        first, moves = ~paths[:, : lags + 1].any(axis=1), slice(lags, None)
    else:
        first, moves = np.linalg.matrix_power(transition, 4096)[0, paths[:, 0]], slice(None)
    prior = first * transition[paths[:, :-1], paths[:, 1:]][:, moves].prod(axis=1)
    u = y - np.sum(x * beta[paths], axis=2)
    shocks = u[:, lags:] - sum(a * u[:, lags - i : -i] for i, a in enumerate(ar, 1))
    with np.errstate(divide="ignore"):
        logs = np.log(prior) + stats.norm.logpdf(shocks, 0, variances[paths[:, lags:]] ** 0.5).sum(
            1
        )
    weights = np.exp(logs - logsumexp(logs))
    return logsumexp(logs), np.tensordot(weights, paths[:, lags:, None] == np.arange(k), 1)


def joint_normal(named, x, period=0):
    """The outcome's mean and covariance, and its covariance with the trend. x's slope varies."""
    n = len(x)
    lag, walk, t = np.eye(n, k=-1), np.tri(n), np.arange(n)
    slope = walk @ lag @ walk
    trend = (
        named["trend_variance"] * walk @ walk.T + named.get("slope_variance", 0) * slope @ slope.T
    )
    powers = [np.linalg.matrix_power(lag, i) for i in range(n)]
    lags = np.atleast_1d(named.get("gap_ar", []))
    gap = np.linalg.inv(np.eye(n) - sum(a * powers[i] for i, a in enumerate(lags, 1)))
    covariance = trend + named["variance"] * gap @ gap.T
    covariance += np.sum(named.get("coefficient_variance", 0)) * np.outer(x, x) * (walk @ walk.T)
    level = named["start"] + named.get("start_slope", 0) * (t + 1)
    mean = level + np.sum(named.get("coefficients", 0)) * x
    if period:
        season, effects = np.linalg.inv(sum(powers[:period])), named["start_seasonal"]
        covariance += named["seasonal_variance"] * season @ season.T
        mean = mean + np.r_[effects, -np.sum(effects)][t % period]
    return mean, covariance, level, trend
