"""r_t = Λ f_t + e_t, where each of the shocks e and f has a :mod:`.log_variance` path.

The factors are integrated out by Woodbury's identity, at a cost linear in the series. So loadings
and volatilities move freely even where a series is almost a factor itself.

Values: σ², ρ and γ of each series and then of each factor, whose σ² is one; and Λ by row.
"""

import math

import numpy as np

from econbayes.samplers.numerics import prior_table, stacked_algebra
from econbayes.samplers.numerics.compilation import Array, Generator, floats, in_place, kernel
from econbayes.samplers.numerics.naming import named
from econbayes.samplers.numerics.stacked_algebra import add_multiple, add_product
from econbayes.samplers.numerics.vector_math import LOG_2PI, copy, dot, exp, log
from econbayes.samplers.state_space import log_variance
from econbayes.samplers.state_space.gaussian_path import Path
from econbayes.samplers.state_space.path_model import StateSpace
from econbayes.samplers.state_space.volatility_parameters import draw_persistence, shock_product

_FLOOR = 1e-10  # Of a variance, as a share of its series'. Below it, rounding would take over.
_TURNS = 8
_STEPS = 16  # Of every trajectory, so that the time of a sweep is linear in the series.


def state_space(returns: Array, factors: int, stationary: bool) -> StateSpace:
    """For returns by (series, date). Paths are named by their place."""
    sizes = np.r_[np.mean(returns**2, axis=1), np.ones(factors)]
    levels, names = np.log(sizes / (2 if factors else 1)), tuple(map(str, range(sizes.size)))
    options = floats([stationary, *(_FLOOR * sizes if factors else 1e-200 * sizes)])
    return StateSpace(_density, None, floats(returns), options, names, levels, steps=_STEPS)


@kernel
def _density(
    values: Array,
    z: Array,
    data: Array,
    options: Array,
    work: Array,
    whiten: bool,
    d_values: Array,
    d_z: Array,
) -> float:
    (n, dates), shocks, stationary, total = data.shape, len(work), options[0] > 0, 0.0
    k = shocks - n
    for i in range(shocks):
        path = named(Path, work[i])
        total += log_variance.unfold(values[3 * i :], stationary, path, z[i], whiten)
        total += _weigh(path, options[1 + i])
    loadings, d_loadings = values[3 * shocks :], d_values[3 * shocks :]
    scratch = np.zeros((k, k, dates)), np.zeros((k, dates)), np.empty((2, dates))
    total += _integrate(loadings, data, work, *scratch, d_loadings)
    for i in range(shocks):
        path = named(Path, work[i])
        _allow_for_floor(path, options[1 + i])
        log_variance.pull_back(values[3 * i :], stationary, path, z[i], d_values[3 * i :], d_z[i])
    return total - 0.5 * n * dates * LOG_2PI


@in_place
def _weigh(path: Path, floor: float) -> float:
    """Write the shock's precisions into the path's spare row, and return half their logs' sum."""
    v, precision, total = path.state, path.spare, 0.0
    for t in range(v.size):
        precision[t] = 1 / (exp(v[t]) + floor)
        total += log(precision[t])
    return 0.5 * total


@in_place
def _allow_for_floor(path: Path, floor: float) -> None:
    score, precision = path.score, path.spare
    for t in range(score.size):
        score[t] *= 1 - floor * precision[t]


@in_place
def _score(path: Path, mean: Array, variance: Array) -> float:
    """From a shock's mean and variance given the data. Returns its part of the quadratic form."""
    score, share, precision, total = path.score, path.share, path.spare, 0.0
    for t in range(score.size):
        square = precision[t] * mean[t] * mean[t]
        share[t] = max(1 - precision[t] * variance[t], 0.0)
        score[t] = 0.5 * (square - share[t])
        total += square
    return total


@in_place
def _integrate(
    loadings: Array, returns: Array, work: Array, v: Array, m: Array, own: Array, d_loadings: Array
) -> float:
    """``m`` and ``v`` become the factors' mean and covariance by date, given the returns."""
    n, k, error, unknown = len(returns), len(m), own[0], own[1]
    for j in range(k):
        copy(named(Path, work[n + j]).spare, v[j, j])
    for i in range(n):
        precision, row = named(Path, work[i]).spare, loadings[i * k :]
        for j in range(k):
            add_product(m[j], row[j], precision, returns[i])
            for other in range(j + 1):
                add_multiple(v[j, other], row[j] * row[other], precision)
    total = stacked_algebra.factorise(v)
    stacked_algebra.solve_lower(v, m)
    stacked_algebra.solve_upper(v, m)
    stacked_algebra.invert(v)
    for j in range(k):
        total += _score(named(Path, work[n + j]), m[j], v[j, j])
    for i in range(n):
        path, row, d_row = named(Path, work[i]), loadings[i * k :], d_loadings[i * k :]
        copy(returns[i], error)
        unknown.fill(0.0)
        for j in range(k):
            add_multiple(error, -row[j], m[j])
            d_row[j] = 0.0
            for other in range(j + 1):
                twice = 1.0 if other == j else 2.0
                add_multiple(unknown, twice * row[j] * row[other], v[j, other])
                weighted = dot(path.spare, v[j, other])
                d_row[j] -= weighted * row[other]
                d_row[other] -= (twice - 1) * weighted * row[j]
        total += _score(path, error, unknown)
        precision = path.spare
        for t in range(error.size):
            error[t] *= precision[t]
        for j in range(k):
            d_row[j] += dot(error, m[j])
    return -0.5 * total


@kernel
def interweave(
    rng: Generator, table: Array, stationary: bool, values: Array, factor_paths: Array, shocks: int
) -> None:
    """Trade each factor's loadings against the level of its path, which the data cannot see.

    As in Kastner, Frühwirth-Schnatter and Lopes (2017). That level is loose where ρ is near one,
    so the two move in turns. Values and paths change in place.
    """
    k, ones = len(factor_paths), np.ones(factor_paths.shape[1])
    for turn in range(_TURNS * k):
        j = turn % k
        h, place = factor_paths[j], 3 * (shocks - k + j) + 1
        rho, gamma = values[place], values[place + 1]
        if table[place].kind != prior_table.FIXED:
            rho = values[place] = draw_persistence(rng, table[place], rho, gamma, stationary, h)
        information = shock_product(ones, ones, rho, stationary)
        shift = shock_product(ones, h, rho, stationary) / information
        shift += gamma / math.sqrt(information) * rng.standard_normal()
        stretch, ratio = math.exp(shift / 2), 0.0
        for i in range(3 * shocks + j, values.size, k):
            if table[i].kind != prior_table.FIXED:
                ratio += prior_table.log_density(table[i], stretch * values[i]) + shift / 2
                ratio -= prior_table.log_density(table[i], values[i])
            elif values[i] != 0:
                ratio = -np.inf
        if math.log(rng.random()) < ratio:
            add_multiple(h, -shift, ones)
            for i in range(3 * shocks + j, values.size, k):
                values[i] *= stretch
