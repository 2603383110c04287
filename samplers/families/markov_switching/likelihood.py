"""The likelihood of y_t = x_t′β(s_t) + u_t, u_t = Σ a_i u_{t−i} + N(0, σ²(s_t)), and its score.

Values: β by regime, σ² by regime, a, and the transitions by row. What does not switch has one set.
The score is the smoothed mean of the score given the regimes (Fisher's identity).
"""

import math
from typing import NamedTuple

import numpy as np

from econbayes.samplers.numerics.compilation import Array, in_place, inline, kernel
from econbayes.samplers.numerics.vector_math import LOG_2PI, add_up, copy
from . import lagged_regimes as chain


class Sample(NamedTuple):
    """``y`` and ``x`` begin ``lags`` rows before the first date."""

    y: Array
    x: Array
    scored: Array  # By date. Others only let the regime move on.
    regimes: int
    lags: int
    coefficient_sets: int
    variance_sets: int
    one_way: bool  # The chain is in its first regime up to the first date.
    digits: Array  # By how far back, and by history: the regime.


class Parts(NamedTuple):
    coefficients: Array
    variances: Array
    ar: Array
    transition: Array


def histories(regimes: int, depth: int) -> Array:
    return np.array(np.unravel_index(np.arange(regimes**depth), (regimes,) * depth), np.int64)


@kernel
def split(values: Array, sample: Sample) -> Parts:
    """Views of a row of values."""
    sets, terms, k = sample.coefficient_sets, sample.x.shape[1], sample.regimes
    first = sets * terms
    second = first + sample.variance_sets
    third = second + sample.lags
    return Parts(
        values[:first].reshape(sets, terms),
        values[first:second],
        values[second:third],
        values[third:].reshape(k, k),
    )


@kernel
def errors(sample: Sample, coefficients: Array) -> Array:
    """u by row, in each regime."""
    u = np.empty((sample.y.size, sample.regimes))
    for t in range(len(u)):
        for j in range(sample.regimes):
            row, total = min(j, len(coefficients) - 1), sample.y[t]
            for i in range(sample.x.shape[1]):
                total -= sample.x[t, i] * coefficients[row, i]
            u[t, j] = total
    return u


@kernel
def first_histories(sample: Sample, transition: Array) -> Array:
    """Their log probabilities on the date before the first."""
    digits, shares = sample.digits, chain.stationary(transition)
    logs = np.full(digits.shape[1], chain.IMPOSSIBLE)
    logs[0] = 0.0
    for g in range(0 if sample.one_way else logs.size):
        p = shares[digits[-1, g]]
        for back in range(1, len(digits)):
            p *= transition[digits[back, g], digits[back - 1, g]]
        logs[g] = chain.log_probability(p)
    return logs


@inline
def _carried(digits: Array, ar: Array, u: Array, row: int, out: Array) -> None:
    """Σ a_i u_{t−i} by history. Lags beyond the depth are the same in every regime."""
    out.fill(0.0)
    for i in range(ar.size):
        back = min(i, len(digits) - 1)
        for g in range(out.size):
            out[g] += ar[i] * u[row - 1 - i, digits[back, g]]


@kernel
def run_filter(sample: Sample, parts: Parts, u: Array, record: Array, logs: Array) -> None:
    """Write each date's record and log densities of histories. One row serves for the last."""
    _go_on(sample, parts, u, first_histories(sample, parts.transition), record, logs)


@kernel
def _go_on(
    sample: Sample, parts: Parts, u: Array, before: Array, record: Array, logs: Array
) -> None:
    k, digits = sample.regimes, sample.digits
    moves, constants, halves = np.empty((k, before.size)), np.empty(k), np.empty(k)
    for j in range(k):
        variance = parts.variances[min(j, sample.variance_sets - 1)]
        constants[j], halves[j] = -0.5 * (LOG_2PI + math.log(variance)), 0.5 / variance
        for i in range(k):
            each = before.size // k
            moves[j, i * each : (i + 1) * each] = chain.log_probability(parts.transition[i, j])
    scratch = np.empty((2, before.size))
    _filter(sample, digits, parts.ar, u, moves, constants, halves, before, scratch, record, logs)


@in_place
def _filter(
    sample: Sample,
    digits: Array,
    ar: Array,
    u: Array,
    moves: Array,
    constants: Array,
    halves: Array,
    before: Array,
    scratch: Array,
    record: Array,
    logs: Array,
) -> None:
    k, count, carried = sample.regimes, before.size, scratch[0]
    for t in range(sample.scored.size):
        states, row = record[min(t, len(record) - 1)], sample.lags + t
        _carried(digits, ar, u, row, carried)
        for j in range(k):
            constant, half = (constants[j], halves[j]) if sample.scored[t] else (0.0, 0.0)
            own, error = states[j * count :], u[row, j]
            for g in range(count):
                own[g] = before[g] + moves[j, g] + constant - half * (error - carried[g]) ** 2
        if sample.one_way and t == 0:
            states.fill(chain.IMPOSSIBLE)
            states[0] = constants[0] - halves[0] * (u[row, 0] - carried[0]) ** 2
        before = logs[min(t, len(logs) - 1)]
        if sample.one_way and count == k:
            chain.absorb_one_way(states, before)
        else:
            chain.absorb(k, states, before, scratch[1])


@kernel
def log_likelihood(values: Array, sample: Sample, gradient: Array) -> float:
    """The rows of the transitions may come on any scale, so that a search can move them freely."""
    parts, count = split(values.copy(), sample), sample.digits.shape[1]
    sums = np.empty(sample.regimes)  # After a comprehension, Numba would drop writes to views.
    for i in range(sample.regimes):
        sums[i] = add_up(parts.transition[i])
        for j in range(sample.regimes):
            parts.transition[i, j] /= sums[i]
    record = np.empty((sample.scored.size if gradient.size else 1, count * sample.regimes))
    u, logs, chances = errors(sample, parts.coefficients), np.empty((1, count)), np.empty(count)
    run_filter(sample, parts, u, record, logs)
    total = chain.normalise(logs[0], chances)
    if gradient.size and total > -np.inf:
        gradient.fill(0.0)
        score, d_u = split(gradient, sample), np.zeros(u.shape)
        _score(sample, parts, u, record, chances, np.empty((2, count)), score, d_u)
        for t in range(len(u)):
            for j in range(sample.regimes):
                for i in range(sample.x.shape[1]):
                    row = min(j, sample.coefficient_sets - 1)
                    score.coefficients[row, i] -= d_u[t, j] * sample.x[t, i]
        if not sample.one_way:
            _add_first_moves(sample, parts.transition, chances, score.transition)
        for i in range(sample.regimes):  # From derivatives by the logs of the probabilities.
            moves = add_up(score.transition[i])
            for j in range(sample.regimes):
                p = max(parts.transition[i, j], 1e-300)
                score.transition[i, j] = (score.transition[i, j] / p - moves) / sums[i]
    return total


@in_place
def _score(
    sample: Sample,
    parts: Parts,
    u: Array,
    record: Array,
    chances: Array,
    scratch: Array,
    score: Parts,
    d_u: Array,
) -> None:
    """``score.transition`` receives the expected count of each move."""
    k, digits, count = sample.regimes, sample.digits, chances.size
    carried, pulls, each = scratch[0], scratch[1], count // k
    for t in range(len(record) - 1, -1, -1):
        chain.step_back(k, record[t], chances)
        row = sample.lags + t
        for j in range(k if t or not sample.one_way else 0):
            for i in range(k):
                first = j * count + i * each
                score.transition[i, j] += add_up(record[t, first : first + each])
        if not sample.scored[t]:
            continue
        _carried(digits, parts.ar, u, row, carried)
        pulls.fill(0.0)
        for j in range(k):
            place, weights = min(j, sample.variance_sets - 1), record[t, j * count :]
            precision, pull, squares = 1 / parts.variances[place], 0.0, 0.0
            for g in range(count):
                z = (u[row, j] - carried[g]) * precision
                pulls[g] += weights[g] * z
                pull += weights[g] * z
                squares += weights[g] * (z * z - precision)
            d_u[row, j] -= pull
            score.variances[place] += 0.5 * squares
        for i in range(sample.lags):
            back = min(i, len(digits) - 1)
            for g in range(count):
                score.ar[i] += pulls[g] * u[row - 1 - i, digits[back, g]]
                d_u[row - 1 - i, digits[back, g]] += pulls[g] * parts.ar[i]


@kernel
def _add_first_moves(sample: Sample, transition: Array, chances: Array, counts: Array) -> None:
    """The moves before the first date; and the stationary start, by central differences."""
    digits, oldest = sample.digits, np.zeros(sample.regimes)
    for g in range(chances.size):
        oldest[digits[-1, g]] += chances[g]
        for back in range(1, len(digits)):
            counts[digits[back, g], digits[back - 1, g]] += chances[g]
    for i in range(sample.regimes):
        for j in range(sample.regimes):
            for side in (-1.0, 1.0):
                moved = transition.copy()
                moved[i, j] *= math.exp(side * 1e-5)
                shares = chain.stationary(moved)
                for s in range(shares.size):
                    counts[i, j] += side * oldest[s] * math.log(shares[s] + 1e-300) / 2e-5


@kernel
def probabilities(values: Array, sample: Sample) -> Array:
    """By row of values, (filtered, smoothed), date and regime."""
    k, (dates, count) = sample.regimes, (sample.scored.size, sample.digits.shape[1])
    out, chances = np.zeros((len(values), 2, dates, k)), np.empty(count)
    record, logs, each = np.empty((dates, count * k)), np.empty((dates, count)), count // k
    for row in range(len(values)):
        parts = split(values[row], sample)
        run_filter(sample, parts, errors(sample, parts.coefficients), record, logs)
        for t in range(2 * dates):
            if t < dates:
                chain.normalise(logs[t], chances)
            date = min(t, 2 * dates - 1 - t)
            for j in range(k):
                out[row, t // dates, date, j] = add_up(chances[j * each : (j + 1) * each])
            if t >= dates:
                chain.step_back(k, record[date], chances)
    return out


@kernel
def take_in(values: Array, sample: Sample, logs: Array) -> Array:
    """Log predictive densities (row of values, date), going on from the histories' ``logs``.

    These are replaced by the last ones. After the first date, the sample is not ``one_way``.
    """
    k, (dates, count) = sample.regimes, (sample.scored.size, sample.digits.shape[1])
    out, record = np.empty((len(values), dates)), np.empty((1, count * k))
    every, chances = np.empty((dates, count)), np.empty(count)
    for row in range(len(values)):
        parts, before = split(values[row], sample), 0.0
        _go_on(sample, parts, errors(sample, parts.coefficients), logs[row], record, every)
        for t in range(dates):
            total = chain.normalise(every[t], chances)
            out[row, t], before = total - before, total
        copy(every[-1] - before, logs[row])
    return out
