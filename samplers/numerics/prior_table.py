"""Independent priors as a table of records, and their density on the unconstrained scale.

A row describes one scalar. A bounded scalar is freed by a logit and a half-bounded one by a
logarithm. Fixed scalars have no free coordinate.
"""

import math

import numpy as np
from scipy.special import logit

from . import student
from .compilation import Array, finite, in_place, inline, kernel

# The kind of density, its arguments, the range, the log of the normalising constant, and whether
# the density is that of the scalar's square.
_FIELDS = ("kind", "a", "b", "c", "d", "lower", "upper", "constant", "squared")
ROW = np.dtype((np.record, [(name, np.float64) for name in _FIELDS]))
FIXED, FLAT, NORMAL, STUDENT, GAMMA, INVERSE_GAMMA, BETA, LOG_NORMAL = range(8)


@inline
def _log_kernel(row: np.record, x: float) -> tuple[float, float]:
    """A log density less its constant, and its derivative."""
    kind, a, b, c, d = row.kind, row.a, row.b, row.c, row.d
    if kind == NORMAL:
        z = (x - a) / b
        return -0.5 * z * z, -z / b
    if kind == STUDENT:
        z = (x - b) / c
        return student.log_kernel(z * z / a, a, 1), -(a + 1) * z / (c * (a + z * z))
    if kind == GAMMA:
        return (a - 1) * math.log(x) - b * x, (a - 1) / x - b
    if kind == INVERSE_GAMMA:
        return -(a + 1) * math.log(x) - b / x, (b / x - a - 1) / x
    if kind == BETA:
        value = (a - 1) * math.log(x - c) + (b - 1) * math.log(d - x)
        return value, (a - 1) / (x - c) - (b - 1) / (d - x)
    if kind == LOG_NORMAL:
        z = (math.log(x) - a) / b
        return -0.5 * z * z - math.log(x), -(z / b + 1) / x
    return 0.0, 0.0


@inline
def log_density(row: np.record, x: float) -> float:
    """A row's log density at x on its own scale, less a constant."""
    if not row.lower < x < row.upper:
        return -np.inf
    if row.squared:
        return _log_kernel(row, x * x)[0] + math.log(x)
    return _log_kernel(row, x)[0]


@inline
def log_density_and_score(row: np.record, x: float) -> tuple[float, float]:
    """The same with its constant, and its derivative."""
    density, score = _log_kernel(row, x * x if row.squared else x)
    if row.squared:
        density, score = density + math.log(2 * x), 2 * x * score + 1 / x
    # A value may have been rounded onto a bound.
    return density + row.constant if row.lower < x < row.upper else -np.inf, score


@inline
def _to_range(u: float, lower: float, upper: float) -> tuple[float, float, float]:
    """The value x, dx/du, and the derivative of log |dx/du|."""
    if lower > -np.inf and upper < np.inf:
        up, down = 1 / (1 + math.exp(-u)), 1 / (1 + math.exp(u))
        return lower + (upper - lower) * up, (upper - lower) * up * down, down - up
    if lower > -np.inf:
        return lower + math.exp(u), math.exp(u), 1.0
    if upper < np.inf:
        return upper - math.exp(u), -math.exp(u), 1.0
    return u, 1.0, 0.0


@in_place
def constrain(table: Array, free: Array, values: Array, derivatives: Array) -> float:
    """Write the values at free coordinates, and return the log prior density of the latter.

    ``derivatives[0]`` receives dx/du by free coordinate, and ``derivatives[1]`` the gradient.
    """
    total, j = 0.0, 0
    for i in range(table.shape[0]):
        row = table[i]
        if row.kind == FIXED:
            values[i] = row.a
            continue
        x, slope, bend = _to_range(free[j], row.lower, row.upper)
        density, score = log_density_and_score(row, x)
        total += density + math.log(abs(slope))
        values[i] = x
        derivatives[0, j] = slope
        derivatives[1, j] = score * slope + bend
        j += 1
    return total if finite(total) else -np.inf


@kernel
def constrain_rows(table: Array, free: Array) -> tuple[Array, Array]:
    """Values and log prior density for each row of free coordinates."""
    values = np.empty((free.shape[0], table.shape[0]))
    density = np.empty(free.shape[0])
    derivatives = np.empty((2, free.shape[1]))
    for i in range(free.shape[0]):
        density[i] = constrain(table, free[i], values[i], derivatives)
    return values, density


@kernel
def log_densities(table: Array, values: Array) -> Array:
    """Of each row of values on their own scale, where no row of the table is fixed."""
    totals = np.zeros(len(values))
    for i in range(len(values)):
        for j in range(table.size):
            totals[i] += log_density_and_score(table[j], values[i, j])[0]
    return totals


def is_free(table: Array) -> Array:
    """Which rows have a free coordinate."""
    return table["kind"] != FIXED


def is_bounded(table: Array) -> Array:
    return np.isfinite(table["lower"]) | np.isfinite(table["upper"])


def unconstrain(table: Array, values: Array) -> Array:
    """Free coordinates of values, along the last axis."""
    free = is_free(table)
    x, lower, upper = values[..., free], table["lower"][free], table["upper"][free]
    below, above = np.isfinite(lower), np.isfinite(upper)
    with np.errstate(all="ignore"):
        choices = [logit((x - lower) / (upper - lower)), np.log(x - lower), np.log(upper - x)]
    return np.ascontiguousarray(np.select([below & above, below, above], choices, x))
