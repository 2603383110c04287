"""A Kalman filter with its score, for one series and states whose transition is sparse.

    e_t = z_t′α_t + N(0, n_t),    α_t = T α_{t−1} + N(0, diag q_t),    α_0 = 0.

The score is that of Koopman and Shephard (1992). With r_t and N_t from the smoother, a variance's
derivative is (r² − N) / 2, and q N is its share of what the data leave unknown.
"""

from typing import NamedTuple

import numpy as np

from econbayes.samplers.numerics.compilation import Array, inline, kernel
from econbayes.samplers.numerics.vector_math import LOG_2PI, log


class Sparse(NamedTuple):
    """T's entries. The last ``free`` ones, which share a row, have a derivative."""

    rows: Array
    columns: Array
    entries: Array
    free: int


class Smoothed(NamedTuple):
    """By date: r and N's diagonal for each state, then the same for the noise, whose r is Σ⁻¹e."""

    pulls: Array
    precisions: Array
    d_entries: Array


@kernel
def log_likelihood(
    transition: Sparse, loadings: Array, variances: Array, errors: Array, seen: Array, out: Smoothed
) -> float:
    """``variances`` has q and then n for each date. An ``out`` without dates asks for no score."""
    dates, size = loadings.shape
    gains, own = np.zeros((dates, size)), np.ones((2, dates))
    kept = np.empty((dates if transition.free and len(out.pulls) else 0, size + 1, transition.free))
    square, line = np.zeros((2, size, size)), np.zeros((3, size))
    given = transition, loadings, variances, errors, seen, gains, own, kept, square, line
    if size == 1:  # So that the compiler can drop the inner loops.
        _forward(1, *given)
    else:
        _forward(size, *given)
    total = 0.0
    for t in range(dates):
        total += seen[t] * (log(own[0, t]) - LOG_2PI - own[1, t] ** 2 * own[0, t])
    if len(out.pulls):
        square.fill(0.0)
        line.fill(0.0)
        if size == 1:
            _backward(1, transition, loadings, seen, gains, own, kept, square, line, out)
        else:
            _backward(size, transition, loadings, seen, gains, own, kept, square, line, out)
    return 0.5 * total


@inline
def _sandwich(size: int, rows: Array, columns: Array, entries: Array, square: Array) -> None:
    """square[0] ← A square[0] A′ for a sparse A, with A square[0] left in square[1]."""
    if size == 1:
        square[1, 0, 0] = entries[0] * square[0, 0, 0]
        square[0, 0, 0] = entries[0] * square[1, 0, 0]
        return
    for i in range(size):
        for j in range(size):
            square[1, i, j] = 0.0
    for n in range(entries.size):
        for j in range(size):
            square[1, rows[n], j] += entries[n] * square[0, columns[n], j]
    for i in range(size):
        for j in range(size):
            square[0, i, j] = 0.0
    for n in range(entries.size):
        for j in range(size):
            square[0, rows[n], j] += entries[n] * square[1, j, columns[n]]


@inline
def _apply(size: int, rows: Array, columns: Array, entries: Array, line: Array) -> None:
    """line[0] ← A line[0], with the old one left in line[1]."""
    if size == 1:
        line[0, 0], line[1, 0] = entries[0] * line[0, 0], line[0, 0]
        return
    for i in range(size):
        line[0, i], line[1, i] = 0.0, line[0, i]
    for n in range(entries.size):
        line[0, rows[n]] += entries[n] * line[1, columns[n]]


@inline
def _forward(
    size: int,
    transition: Sparse,
    z: Array,
    variances: Array,
    errors: Array,
    seen: Array,
    gains: Array,
    own: Array,
    kept: Array,
    square: Array,
    line: Array,
) -> None:
    """``own`` receives each date's precision and surprise."""
    rows, columns, entries, free = transition
    for t in range(errors.size):
        _apply(size, rows, columns, entries, line)
        _sandwich(size, rows, columns, entries, square)
        for n in range(free if len(kept) else 0):
            column = columns[columns.size - free + n]
            kept[t, size, n] = line[1, column]
            for i in range(size):
                kept[t, i, n] = square[1, i, column]
        for i in range(size):
            square[0, i, i] += variances[t, i]
        if not seen[t]:
            continue
        surprise, variance = errors[t], variances[t, size]
        for i in range(size):
            link = 0.0
            for j in range(size):
                link += square[0, i, j] * z[t, j]
            line[2, i] = link
            surprise -= z[t, i] * line[0, i]
            variance += z[t, i] * link
        precision = 1 / variance if variance > 0 else np.nan
        own[0, t], own[1, t] = precision, surprise
        for i in range(size):
            gains[t, i] = gain = line[2, i] * precision
            line[0, i] += gain * surprise
            for j in range(size):
                square[0, i, j] -= gain * line[2, j]
        if size == 1:  # The same without a difference, which rounding could make negative.
            square[0, 0, 0] = gains[t, 0] * variances[t, 1]


@inline
def _backward(
    size: int,
    transition: Sparse,
    z: Array,
    seen: Array,
    gains: Array,
    own: Array,
    kept: Array,
    square: Array,
    line: Array,
    out: Smoothed,
) -> None:
    (rows, columns, entries, free), (pulls, precisions, d_entries) = transition, out
    for t in range(seen.size - 1, -1, -1):
        _apply(size, columns, rows, entries, line)
        _sandwich(size, columns, rows, entries, square)
        pull, precision = seen[t] * own[0, t] * own[1, t], seen[t] * own[0, t]
        for i in range(size):
            link = 0.0
            for j in range(size):
                link += square[0, i, j] * gains[t, j]
            line[2, i] = link
            pull -= gains[t, i] * line[0, i]
            precision += gains[t, i] * link
        pulls[t, size], precisions[t, size] = pull, precision
        for i in range(size):
            line[0, i] += z[t, i] * pull
            for j in range(size):
                square[0, i, j] += (
                    z[t, i] * (z[t, j] * precision - line[2, j]) - line[2, i] * z[t, j]
                )
            pulls[t, i], precisions[t, i] = line[0, i], square[0, i, i]
        for n in range(free):
            row, smoothed = rows[rows.size - 1], kept[t, size, n]
            for i in range(size):
                smoothed += line[0, i] * kept[t, i, n]
                d_entries[n] -= square[0, row, i] * kept[t, i, n]
            d_entries[n] += line[0, row] * smoothed
