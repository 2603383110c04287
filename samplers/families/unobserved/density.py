"""Unobserved components, with every Gaussian state integrated out.

The states are the trend, [its slope], the seasonal term and its lags, the varying coefficients, and
the gap and its lags. Each is less its path without shocks, which counts among the regressors.
Either of the gap's and the trend's shocks may follow a :mod:`.log_variance` path, as in STUR.

Values: σ² [ρ γ], the trend's variance [ρ γ], each other shock's variance, the gap's coefficients,
and last those of the regressors.
"""

import math
from typing import NamedTuple

import numpy as np

from econbayes.samplers.numerics.compilation import Array, floats, inline, kernel
from econbayes.samplers.numerics.naming import named
from econbayes.samplers.numerics.vector_math import dot, exp
from econbayes.samplers.state_space import log_variance
from econbayes.samplers.state_space.gaussian_path import Path
from econbayes.samplers.state_space.path_model import StateSpace
from . import structural
from .structural import Smoothed, Sparse

PATHS = ("noise_log_variance", "trend_log_variance")
_FROM_ZERO = np.False_


class Form(NamedTuple):
    """Rows of data: the outcome, whether it is seen, the regressors, and the varying ones."""

    slope: bool
    seasons: int  # States: one fewer than the period.
    varying: int
    gap_lags: int
    noise_volatility: bool
    trend_volatility: bool
    floor: float  # Below it, a variance would be lost in the rounding of the data.


class Known(NamedTuple):
    data: Array
    options: Array


def state_space(known: Known, form: Form, scale: float) -> StateSpace:
    """``scale`` is a rough variance of a step of the outcome."""
    flags = form.noise_volatility, form.trend_volatility
    used = [i for i in range(2) if flags[i]]
    levels = floats([math.log(scale / (3, 10)[i]) for i in used])
    return StateSpace(_density, None, *known, tuple(PATHS[i] for i in used), levels, angle=5.0)


@inline
def _places(form: Form) -> tuple[int, int, int]:
    """Among the values: the trend's variance, the other variances, and the gap's coefficients."""
    trend = 3 if form.noise_volatility else 1
    others = trend + (3 if form.trend_volatility else 1)
    return trend, others, others + int(form.slope) + (form.seasons > 0) + form.varying


@inline
def _state(form: Form, other: int) -> int:
    """The state that one of the other shocks moves."""
    seasonal = form.seasons > 0 and other > int(form.slope)
    return 1 + other + (form.seasons - 1 if seasonal else 0)


@kernel
def system(values: Array, data: Array, options: Array) -> tuple[Sparse, Array, Array]:
    """The transition, and by date the loadings and the variances where volatility is constant."""
    form, dates = named(Form, options), data.shape[1]
    (trend, others, ar), season = _places(form), 1 + int(form.slope)
    gap = season + form.seasons + form.varying
    size, cells, count = gap + form.gap_lags, np.empty((2, 2 * (gap + form.gap_lags)), np.int64), 0
    entries, loadings = np.ones(cells.shape[1]), np.zeros((dates, size))
    for i in range(size):
        lagged = season < i < season + form.seasons or i > gap
        if lagged or not (i == gap or (form.seasons and i == season)):
            cells[0, count], cells[1, count], count = i, i - lagged, count + 1
    if form.slope:
        cells[0, count], cells[1, count], count = 0, 1, count + 1
    for i in range(form.seasons + form.gap_lags):
        lag = i - form.seasons
        cells[0, count], cells[1, count] = (season, season + i) if lag < 0 else (gap, gap + lag)
        entries[count], count = -1.0 if lag < 0 else values[ar + lag], count + 1
    variances, noise = np.zeros((dates, size + 1)), gap if form.gap_lags else size
    for t in range(dates):
        loadings[t, 0], variances[t, 0], variances[t, size] = 1.0, values[trend], form.floor
        variances[t, noise] += values[0]
        if form.seasons:
            loadings[t, season] = 1.0
        if form.gap_lags:
            loadings[t, gap] = 1.0
        for i in range(form.varying):
            loadings[t, gap - form.varying + i] = data[len(data) - form.varying + i, t]
        for i in range(ar - others):
            variances[t, _state(form, i)] = values[others + i]
    sparse = Sparse(cells[0, :count], cells[1, :count], entries[:count], form.gap_lags)
    return sparse, loadings, variances


@kernel
def _integrated(values: Array, data: Array, options: Array, work: Array, gradient: Array) -> float:
    """Given the log-variance paths in ``work``, to which it gives their scores and shares."""
    form, dates = named(Form, options), data.shape[1]
    (trend, others, ar), (transition, loadings, variances) = (
        _places(form),
        system(values, data, options),
    )
    noise, first, errors = loadings.shape[1] - form.gap_lags, ar + form.gap_lags, data[0].copy()
    for i in range(first, values.size):
        for t in range(dates):
            errors[t] -= values[i] * data[2 + i - first, t]
    for i in range(len(work)):
        v, state = named(Path, work[i]).state, noise if i == 0 and form.noise_volatility else 0
        for t in range(dates):
            variances[t, state] = exp(min(v[t], 300.0)) + form.floor
    both = np.empty((2, dates if gradient.size else 0, variances.shape[1]))
    out = Smoothed(both[0], both[1], gradient[ar:first])
    gradient.fill(0.0)
    total = structural.log_likelihood(transition, loadings, variances, errors, data[1], out)
    if not gradient.size:
        return total
    pulls, precisions = both[0], both[1]
    for i in range(len(work)):
        path, state = named(Path, work[i]), noise if i == 0 and form.noise_volatility else 0
        for t in range(dates):
            q = variances[t, state] - form.floor
            path.share[t] = q * precisions[t, state]
            path.score[t] = 0.5 * q * (pulls[t, state] ** 2 - precisions[t, state])
    for i in range(ar - others + 2):
        place, state = (
            (0, noise)
            if i == 0
            else (trend, 0)
            if i == 1
            else (others + i - 2, _state(form, i - 2))
        )
        for t in range(dates):
            gradient[place] += 0.5 * (pulls[t, state] ** 2 - precisions[t, state])
    for t in range(dates):
        errors[t] = pulls[t, loadings.shape[1]]
    for i in range(first, values.size):
        gradient[i] = dot(errors, data[2 + i - first])
    return total


@kernel
def log_likelihood(values: Array, known: Known, gradient: Array) -> float:
    """Where both variances are constant."""
    return _integrated(values, known.data, known.options, np.empty((0, 0, 0)), gradient)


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
    form, total = named(Form, options), 0.0
    last, stationary = _places(form)[0] if form.trend_volatility else 0, bool(_FROM_ZERO)
    for i in range(len(work)):
        own = values[last if i == len(work) - 1 else 0 :]
        total += log_variance.unfold(own, stationary, named(Path, work[i]), z[i], whiten)
    total += _integrated(values, data, options, work, d_values)
    for i in range(len(work)):
        first, path = last if i == len(work) - 1 else 0, named(Path, work[i])
        log_variance.pull_back(values[first:], stationary, path, z[i], d_values[first:], d_z[i])
    return total
