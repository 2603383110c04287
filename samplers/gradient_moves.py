"""Hamiltonian moves of all parameters at once, and jumps between the modes of a posterior.

Each mode has a *chart*, free = centre + factor w, in which it is nearly standard normal. The chart
in use is a variable of the chain, whose law given the parameters favours the nearest one. Every
move ends in a Metropolis test on the true density, so a poor chart costs only speed.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .compilation import Array, kernel
from .gradient import log_target
from .vector_math import copy, dot

_DEGREES = 8.0
_MOST_STEPS = 96
_ACCEPTANCE = 0.88


class Charts(NamedTuple):
    """One chart along the first axis of each array."""

    centre: Array
    factor: Array
    inverse: Array
    log_determinant: Array
    step: Array


@kernel
def _log_student(w: Array) -> float:
    return -0.5 * (_DEGREES + w.size) * math.log1p(dot(w, w) / _DEGREES)


@kernel
def _whiten(charts: Charts, chart: int, free: Array, w: Array) -> None:
    for j in range(w.size):
        w[j] = 0.0
        for k in range(w.size):
            w[j] += charts.inverse[chart, j, k] * (free[k] - charts.centre[chart, k])


@kernel
def _weigh_charts(charts: Charts, free: Array, weights: Array, w: Array) -> None:
    """Write the law of the chart given the parameters."""
    if weights.size == 1:
        weights[0] = 1.0
        return
    top, total = -np.inf, 0.0
    for chart in range(weights.size):
        _whiten(charts, chart, free, w)
        weights[chart] = _log_student(w) - charts.log_determinant[chart]
        top = max(top, weights[chart])
    for chart in range(weights.size):
        weights[chart] = math.exp(weights[chart] - top)
        total += weights[chart]
    for chart in range(weights.size):
        weights[chart] /= total


@kernel
def _travel(
    function: Any, arrays: tuple, factor: Array, step: float, steps: int, trial: tuple, p: Array
) -> tuple[float, float]:
    """Leapfrog from ``trial``; return the log density at the end and the kinetic energy lost."""
    free, values, score = trial
    kinetic, level = 0.5 * dot(p, p), 0.0
    for n in range(steps + 1):
        kick = step if 0 < n < steps else 0.5 * step
        for j in range(p.size):
            push = kick * score[j]
            for k in range(p.size):
                p[k] += push * factor[j, k]
        if n < steps:
            for j in range(p.size):
                free[j] += step * dot(factor[j], p)
            level = log_target(function, arrays, free, values, score)
            if level == -np.inf:
                break
    return level, kinetic - 0.5 * dot(p, p)


@kernel
def _jump(
    charts: Charts, old: int, new: int, free: Array, w: Array, rng: np.random.Generator
) -> float:
    """Move ``free`` to the same place in another chart, or to a fresh Student draw in its own.

    Returns the log Hastings ratio.
    """
    _whiten(charts, old, free, w)
    ratio = charts.log_determinant[new] - charts.log_determinant[old]
    if new == old:
        ratio += _log_student(w)
        reach = math.sqrt(_DEGREES / (2 * rng.standard_gamma(_DEGREES / 2)))
        for j in range(w.size):
            w[j] = reach * rng.standard_normal()
        ratio -= _log_student(w)
    for j in range(w.size):
        free[j] = charts.centre[new, j] + dot(charts.factor[new, j], w)
    return ratio


@kernel
def sweeps(
    function: Any,
    arrays: tuple,
    charts: Charts,
    free: Array,
    learning_rate: float,
    rng: np.random.Generator,
    out: tuple,
) -> None:
    """A sweep draws the chart, follows one trajectory and tries one jump."""
    draws, visited, acceptance = out
    size, count = free.size, charts.step.size
    values, score, w = np.empty(draws.shape[1]), np.empty(size), np.empty(size)
    trial = (np.empty(size), np.empty(values.size), np.empty(size))
    weights = np.empty(count)
    level = log_target(function, arrays, free, values, score)
    for sweep in range(draws.shape[0]):
        _weigh_charts(charts, free, weights, w)
        chart, rest = count - 1, rng.random()
        while chart > 0 and rest > weights[chart]:
            rest -= weights[chart]
            chart -= 1
        share = weights[chart]
        for move in range(2):
            copy(free, trial[0])
            if move == 0:
                copy(score, trial[2])
                for j in range(size):
                    w[j] = rng.standard_normal()
                # A step is now and then much shorter, so that no stiff region can hold the chain.
                end, step = chart, charts.step[chart] * math.exp(-2.5 * rng.random() ** 5)
                steps = min(int((0.7 + 2.0 * rng.random()) / step) + 1, _MOST_STEPS)
                proposed, ratio = _travel(
                    function, arrays, charts.factor[end], step, steps, trial, w
                )
            else:
                end = int(rng.random() * count)
                ratio = _jump(charts, chart, end, trial[0], w, rng)
                proposed = log_target(function, arrays, trial[0], trial[1], trial[2])
            _weigh_charts(charts, trial[0], weights, w)
            ratio += proposed - level + math.log(weights[end] / share)
            if move == 0:
                acceptance[sweep] = math.exp(min(ratio, 0.0)) if ratio > -np.inf else 0.0
                change = math.exp(learning_rate * (acceptance[sweep] - _ACCEPTANCE))
                charts.step[chart] = min(max(charts.step[chart] * change, 0.01), 1.5)
            if math.log(rng.random()) < ratio:
                chart, level, share = end, proposed, weights[end]
                copy(trial[0], free)
                copy(trial[1], values)
                copy(trial[2], score)
        copy(values, draws[sweep])
        visited[sweep] = chart
