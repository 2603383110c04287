"""Engle's (2002) dynamic conditional correlation, with its gradient.

Each series is a GARCH(1, 1) with the errors z. Q_t = (1 − a − b) S + a z z′_{t−1} + b Q_{t−1} from
Q_1 = S, and their correlation is Q_t rescaled to a unit diagonal.

Values: ω by series; α by series, and a; each β and b as a share of the room that its α leaves; S's
canonical partial correlations by row; and [ν]. In these terms no bound depends on another value.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from econbayes.samplers.numerics import prior_table, stacked_algebra, student
from econbayes.samplers.numerics.compilation import Array, in_place, inline, kernel
from econbayes.samplers.numerics.stacked_algebra import add_product
from econbayes.samplers.numerics.vector_math import LOG_2PI, add_up, copy, dot, log, log1p
from econbayes.samplers.state_space.equations import Equations
from .garch import recursion


class Sample(NamedTuple):
    returns: Array  # (series, date)
    initial: Array  # Each first variance.
    memories: Array  # The rows of a prior table for each β, and for b.
    heavy_tails: bool
    with_priors: bool  # Adds the density of the shares, which a table cannot hold.


@inline
def memory(row: Any, news: float, share: float) -> tuple[float, float]:
    """β, and the room that α leaves it."""
    if row.kind == prior_table.FIXED:
        return row.a, 0.0
    room = min(row.upper, 1 - news) - row.lower
    return row.lower + room * share, room


@kernel
def correlation_root(partials: Array, n: int) -> Array:
    root = np.zeros((n, n))
    for i in range(n):
        rest = 1.0
        for j in range(i):
            c = partials[i * (i - 1) // 2 + j]
            root[i, j], rest = c * rest, rest * math.sqrt(1 - c * c)
        root[i, i] = rest
    return root


@kernel
def moments(values: Array, sample: Sample) -> tuple[Array, Array, Array]:
    """The variances h and errors z by (series, date), and Q's lower triangles."""
    (n, dates), none = sample.returns.shape, np.empty((0, 0))
    h, z, q, own = np.empty((n, dates)), np.empty((n, dates)), np.empty((n, n, dates)), np.empty(3)
    form = recursion.Form(1, 1, False, False, False, 0, 0)
    for i in range(n):
        own[0], own[1] = values[i], values[n + i]
        own[2] = memory(sample.memories[i], own[1], values[2 * n + 1 + i])[0]
        equations = Equations(sample.returns[i], 0, none, none)
        copy(
            recursion.variances(own, recursion.Recursion(equations, form, sample.initial[i]))[1],
            h[i],
        )
        _standardise(sample.returns[i], h[i], z[i])
    root, a = correlation_root(values[3 * n + 2 :], n), values[2 * n]
    own[2] = memory(sample.memories[n], a, values[3 * n + 1])[0]
    for i in range(n):
        for j in range(i + 1):
            target = dot(root[i], root[j])
            q[i, j].fill((1 - a - own[2]) * target)
            add_product(q[i, j, 1:], a, z[i], z[j])
            q[i, j, 0] = target
            recursion.add_memory(own[2:], target, q[i, j])
    return h, z, q


@in_place
def _standardise(returns: Array, h: Array, z: Array) -> None:
    for t in range(h.size):
        z[t] = returns[t] / math.sqrt(h[t])


@kernel
def log_likelihood(values: Array, sample: Sample, gradient: Array) -> float:
    (n, dates), (h, z, q) = sample.returns.shape, moments(values, sample)
    g, w, squares = q.copy(), np.empty((n, dates)), np.zeros(dates)
    total = _scores(h, z, q, g, w, squares)
    nu, d_nu = values[-1] if sample.heavy_tails else np.inf, 0.0
    if sample.heavy_tails:
        total += dates * _log_student_constant(nu, n)
        step = 1e-4 * min(nu - 2, nu)
        d_nu = (
            dates
            * (_log_student_constant(nu + step, n) - _log_student_constant(nu - step, n))
            / (2 * step)
        )
        for t in range(dates):  # The squares give way to each date's weight.
            tail, weight = log1p(squares[t] / (nu - 2)), (nu + n) / (nu - 2 + squares[t])
            total -= 0.5 * (nu + n) * tail
            d_nu += 0.5 * (weight * squares[t] / (nu - 2) - tail)
            squares[t] = weight
    else:
        total -= 0.5 * (add_up(squares) + n * dates * LOG_2PI)
        squares.fill(1.0)
    if gradient.size:
        gradient.fill(0.0)
        gradient[-1] = d_nu
        root, d_z, d_target = (
            correlation_root(values[3 * n + 2 :], n),
            np.zeros((n, dates)),
            np.zeros((n, n)),
        )
        _pull_back(values, sample, h, z, q, g, w, squares, d_z, d_target, gradient)
        _pull_back_target(values[3 * n + 2 :], root, d_target, np.empty(n), gradient[3 * n + 2 :])
    return total + _shares(values, sample, gradient)


@inline
def _log_student_constant(nu: float, n: int) -> float:
    """For unit variances."""
    return student.log_constant(nu, n) + 0.5 * n * math.log(nu / (nu - 2))


@in_place
def _scores(h: Array, z: Array, q: Array, g: Array, w: Array, squares: Array) -> float:
    """Factorise ``g``, whiten the errors into ``w``, and return minus half the log volumes."""
    total = stacked_algebra.factorise(g)
    for i in range(len(h)):
        own, variance, error, out = q[i, i], h[i], z[i], w[i]
        for t in range(own.size):
            out[t] = error[t] * math.sqrt(own[t])
            total += log(variance[t] / own[t])
    stacked_algebra.solve_lower(g, w)
    for i in range(len(h)):
        add_product(squares, 1.0, w[i], w[i])
    return -0.5 * total


@in_place
def _accumulate(memory: float, terms: Array) -> None:
    """Add to each date's derivative what reaches it through the next."""
    later = 0.0
    for t in range(terms.size - 1, -1, -1):
        terms[t] = later = terms[t] + memory * later


@in_place
def _pull_back(
    values: Array,
    sample: Sample,
    h: Array,
    z: Array,
    q: Array,
    g: Array,
    v: Array,
    weights: Array,
    d_z: Array,
    d_target: Array,
    gradient: Array,
) -> None:
    """Write the derivatives by ω, α and β themselves, and those by S's lower triangle."""
    n, a = len(h), values[2 * len(h)]
    b = memory(sample.memories[n], a, values[3 * n + 1])[0]
    stacked_algebra.solve_upper(g, v)
    stacked_algebra.invert(g)
    for i in range(n):
        for j in range(i + 1):
            d_q, own, ours, theirs, target = g[i, j], q[i, j], v[i], v[j], q[i, j, 0]
            for t in range(own.size):
                d_q[t] = weights[t] * ours[t] * theirs[t] - d_q[t]
            error, pull = z[i], d_z[i]
            for t in range(own.size if i == j else 0):
                direct = weights[t] * ours[t] * math.sqrt(own[t])
                d_q[t] = 0.5 * (d_q[t] + (1 - direct * error[t]) / own[t])
                pull[t] -= direct
            _accumulate(b, d_q)
            later, other, by_news = d_q[1:], z[j], 0.0
            for t in range(later.size):
                by_news += later[t] * error[t] * other[t]
            total = add_up(later)
            gradient[2 * n] += by_news - target * total
            gradient[3 * n + 1] += dot(later, own) - target * total
            d_target[i, j] = d_target[j, i] = d_q[0] + (1 - a - b) * total
            add_product(d_z[i, :-1], a, later, other)
            add_product(d_z[j, :-1], a, later, error)
    for i in range(n):
        d_h, error, variance, r, by_news = d_z[i], z[i], h[i], sample.returns[i], 0.0
        for t in range(d_h.size):
            d_h[t] = -0.5 * (1 + d_h[t] * error[t]) / variance[t]
        _accumulate(memory(sample.memories[i], values[n + i], values[2 * n + 1 + i])[0], d_h)
        later = d_h[1:]
        for t in range(later.size):
            by_news += later[t] * r[t] * r[t]
        gradient[i], gradient[n + i] = add_up(later), by_news
        gradient[2 * n + 1 + i] = dot(later, variance)


@in_place
def _pull_back_target(
    partials: Array, root: Array, d_target: Array, d_row: Array, d_partials: Array
) -> None:
    for i in range(1, len(root)):
        for j in range(i + 1):
            d_row[j] = 0.0
            for other in range(len(root)):
                d_row[j] += d_target[i, other] * root[other, j] * (other != i)
        rest = 1.0
        for j in range(i):
            place = i * (i - 1) // 2 + j
            c, beyond = partials[place], dot(d_row[j + 1 : i + 1], root[i, j + 1 :])
            d_partials[place] = d_row[j] * rest - c / (1 - c * c) * beyond
            rest *= math.sqrt(1 - c * c)


@in_place
def _shares(values: Array, sample: Sample, gradient: Array) -> float:
    """Turn derivatives by β into those by its share and by α. Returns the shares' log prior."""
    n, total = len(sample.returns), 0.0
    for i in range(n + 1):
        row, news, share = sample.memories[i], values[n + i], values[2 * n + 1 + i]
        if row.kind == prior_table.FIXED:
            continue
        (beta, room), slope, widening = memory(row, news, share), 0.0, 0.0
        if sample.with_priors:
            density, slope = prior_table.log_density_and_score(row, beta)
            total, widening = total + density + math.log(room), 1 / room
        if gradient.size:
            slope += gradient[2 * n + 1 + i]
            gradient[2 * n + 1 + i] = slope * room
            gradient[n + i] -= (slope * share + widening) * (1 - news < row.upper)
    return total
