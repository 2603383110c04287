"""Each block given the regimes (Albert and Chib 1993; Chib 1996). All update values in place.

A path begins as many dates before the first as the filter is deep.
"""

import math
from typing import NamedTuple

import numpy as np

from econbayes.samplers.mcmc import linear_conditional
from econbayes.samplers.mcmc.linear_conditional import LinearPrior, log_prior
from econbayes.samplers.mcmc.scalar_conditionals import draw_scale
from econbayes.samplers.numerics import prior_table
from econbayes.samplers.numerics.compilation import Array, Generator, inline, kernel
from econbayes.samplers.numerics.vector_math import add_up, copy
from . import lagged_regimes
from .likelihood import Parts, Sample, errors, run_filter, split


class Priors(NamedTuple):
    coefficients: LinearPrior
    variances: Array  # Rows of a prior table.
    stand_ins: Array  # For each, the shape and scale of an inverse gamma that is much like it.
    ar: LinearPrior
    concentration: Array  # Zero for a move that cannot happen, and throughout if all are fixed.
    relabel: bool  # Whether labellings differ in their prior alone.


@inline
def _regime(sample: Sample, path: Array, t: int, lag: int, sets: int) -> int:
    return path[len(sample.digits) + t - lag] if sets > 1 else 0


@kernel
def draw_regimes(rng: Generator, sample: Sample, values: Array, record: Array, path: Array) -> None:
    parts, last = split(values, sample), np.empty((2, sample.digits.shape[1]))
    run_filter(sample, parts, errors(sample, parts.coefficients), record, last[:1])
    if lagged_regimes.normalise(last[0], last[1]) > -np.inf:
        lagged_regimes.draw_path(rng, sample.regimes, record, last[1], path)


@kernel
def regression(sample: Sample, parts: Parts, path: Array) -> tuple[Array, Array]:
    """The precision's lower triangle and the linear term that the data give all coefficients."""
    terms, sets, lags = sample.x.shape[1], sample.coefficient_sets, sample.lags
    size = sets * terms
    precision, linear, z = np.zeros((size, size)), np.zeros(size), np.zeros(size)
    for t in range(sample.scored.size):
        if not sample.scored[t]:
            continue
        response, low, high = 0.0, size, 0
        for lag in range(lags + 1):
            first = _regime(sample, path, t, lag, sets) * terms
            factor, row = -parts.ar[lag - 1] if lag else 1.0, lags + t - lag
            response += factor * sample.y[row]
            low, high = min(low, first), max(high, first + terms)
            for i in range(terms):
                z[first + i] += factor * sample.x[row, i]
        weight = 1 / parts.variances[_regime(sample, path, t, 0, sample.variance_sets)]
        for i in range(high - 1, low - 1, -1):
            linear[i] += weight * z[i] * response
            for j in range(low, i + 1):
                precision[i, j] += weight * z[i] * z[j]
            z[i] = 0.0
    return precision, linear


@kernel
def shocks(sample: Sample, parts: Parts, path: Array) -> tuple[Array, Array]:
    """For each variance, the count of its shocks and their sum of squares."""
    u = errors(sample, parts.coefficients)
    counts, squares = np.zeros(sample.variance_sets, np.int64), np.zeros(sample.variance_sets)
    for t in range(sample.scored.size):
        if sample.scored[t]:
            shock, place = 0.0, _regime(sample, path, t, 0, sample.variance_sets)
            for lag in range(sample.lags + 1):
                error = u[
                    sample.lags + t - lag, _regime(sample, path, t, lag, sample.coefficient_sets)
                ]
                shock += -parts.ar[lag - 1] * error if lag else error
            counts[place] += 1
            squares[place] += shock * shock
    return counts, squares


@kernel
def draw_coefficients(
    rng: Generator, sample: Sample, priors: Priors, values: Array, path: Array
) -> None:
    precision, linear = regression(sample, split(values, sample), path)
    linear_conditional.update(rng, priors.coefficients, precision, linear, values[: linear.size])


@kernel
def draw_variances(
    rng: Generator, sample: Sample, priors: Priors, values: Array, path: Array
) -> None:
    parts = split(values, sample)
    counts, squares = shocks(sample, parts, path)
    for j in range(counts.size):
        if priors.variances[j].kind != prior_table.FIXED:
            known = counts[j], squares[j], parts.variances[j]
            parts.variances[j] = draw_scale(rng, priors.variances[j], *known, 1.0, np.inf)


@kernel
def draw_ar(rng: Generator, sample: Sample, priors: Priors, values: Array, path: Array) -> None:
    parts, lags = split(values, sample), sample.lags
    u, own = errors(sample, parts.coefficients), np.empty(lags + 1)
    precision, linear = np.zeros((lags, lags)), np.zeros(lags)
    for t in range(sample.scored.size):
        if sample.scored[t]:
            for lag in range(lags + 1):
                own[lag] = u[lags + t - lag, _regime(sample, path, t, lag, sample.coefficient_sets)]
            weight = 1 / parts.variances[_regime(sample, path, t, 0, sample.variance_sets)]
            for i in range(lags):
                linear[i] += weight * own[i + 1] * own[0]
                for j in range(i + 1):
                    precision[i, j] += weight * own[i + 1] * own[j + 1]
    linear_conditional.update(rng, priors.ar, precision, linear, parts.ar)


@kernel
def moves(sample: Sample, path: Array) -> Array:
    """How often the path goes from each regime to each."""
    counts = np.zeros((sample.regimes, sample.regimes))
    for t in range(len(sample.digits) + 1 if sample.one_way else 1, path.size):
        counts[path[t - 1], path[t]] += 1
    return counts


@kernel
def draw_transition(
    rng: Generator, sample: Sample, priors: Priors, values: Array, path: Array
) -> None:
    """Dirichlet rows are proposed, and the stationary start decides."""
    old, counts = split(values, sample).transition, moves(sample, path)
    new = old.copy()
    for i in range(sample.regimes):
        if add_up(priors.concentration[i]) == 0.0:
            continue
        for j in range(sample.regimes):  # In logs, so that a small concentration is safe.
            shape, new[i, j] = priors.concentration[i, j] + counts[i, j], -np.inf
            if shape > 0.0:
                gamma = rng.standard_gamma(shape + 1)
                new[i, j] = math.log(gamma) - rng.standard_exponential() / shape
        lagged_regimes.normalise(new[i].copy(), new[i])
        for j in range(sample.regimes):
            new[i, j] = max(new[i, j], 1e-300) if priors.concentration[i, j] > 0.0 else 0.0
    before, after = lagged_regimes.stationary(old), lagged_regimes.stationary(new)
    if sample.one_way or rng.random() * before[path[0]] < after[path[0]]:
        copy(new.ravel(), old.ravel())


@kernel
def relabel(rng: Generator, sample: Sample, priors: Priors, values: Array, path: Array) -> None:
    """Propose to shuffle the regimes, which leaves the likelihood as it is."""
    k, trial, order = sample.regimes, values.copy(), np.arange(sample.regimes)
    for i in range(k - 1, 0, -1):
        j = int(rng.random() * (i + 1))
        order[i], order[j] = order[j], order[i]
    old, new, ratio = split(values, sample), split(trial, sample), 0.0
    for i in range(k):
        if sample.coefficient_sets > 1:
            copy(old.coefficients[i], new.coefficients[order[i]])
        if sample.variance_sets > 1:
            new.variances[order[i]] = old.variances[i]
        for j in range(k):
            p, there = old.transition[i, j], priors.concentration[order[i], order[j]]
            new.transition[order[i], order[j]] = p
            if there > 0.0:
                ratio += (there - priors.concentration[i, j]) * math.log(p)
            elif p != old.transition[order[i], order[j]]:
                return
    ratio += log_prior(priors.coefficients.table, trial) + log_prior(
        priors.variances, new.variances
    )
    ratio -= log_prior(priors.coefficients.table, values)
    if math.log(rng.random()) < ratio - log_prior(priors.variances, old.variances):
        copy(trial, values)
        for t in range(path.size):
            path[t] = order[path[t]]
