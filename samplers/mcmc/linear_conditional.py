"""Coefficients whose likelihood is exp(b′x − x′Ax / 2), under any rows of a prior table.

A normal stands in for each prior. Where every prior is that normal the draw is the textbook's.
Elsewhere it is a proposal, which a Metropolis test corrects, and each coefficient then moves alone.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics import prior_table
from ..numerics.compilation import Array, Generator, kernel
from ..numerics.small_algebra import cholesky, draw_normal
from ..numerics.vector_math import copy, dot
from .scalar_conditionals import draw_coefficient


class LinearPrior(NamedTuple):
    """The rows of the table, and the normals that stand in for them."""

    table: Array
    mean: Array
    precision: Array
    normal: bool  # Whether each free row is its stand-in.


@kernel
def factorise(prior: LinearPrior, precision: Array, linear: Array) -> bool:
    """Add the stand-ins to A's lower triangle and to b, condition on fixed rows, and factorise."""
    size = linear.size
    for i in range(size):
        if prior.table[i].kind == prior_table.FIXED:
            for j in range(size):
                high, low = max(i, j), min(i, j)
                linear[j] -= precision[high, low] * prior.table[i].a
                precision[high, low] = 0.0
    for i in range(size):
        if prior.table[i].kind == prior_table.FIXED:
            precision[i, i], linear[i] = 1.0, prior.table[i].a
        else:
            precision[i, i] += prior.precision[i]
            linear[i] += prior.precision[i] * prior.mean[i]
    return cholesky(precision)


@kernel
def propose(rng: Generator, prior: LinearPrior, factor: Array, linear: Array, out: Array) -> None:
    copy(linear, out)
    draw_normal(rng, factor, out)
    for i in range(out.size):
        if prior.table[i].kind == prior_table.FIXED:
            out[i] = prior.table[i].a


@kernel
def log_prior(table: Array, values: Array) -> float:
    """Normalised. A fixed row rules out every value but its own."""
    total = 0.0
    for i in range(table.size):
        if table[i].kind != prior_table.FIXED:
            total += prior_table.log_density_and_score(table[i], values[i])[0]
        elif values[i] != table[i].a:
            return -np.inf
    return total


@kernel
def _log_correction(prior: LinearPrior, x: Array) -> float:
    total = log_prior(prior.table, x)
    for i in range(x.size):
        total += 0.5 * prior.precision[i] * (x[i] - prior.mean[i]) ** 2
    return total


@kernel
def update(rng: Generator, prior: LinearPrior, precision: Array, linear: Array, x: Array) -> None:
    """Move x in place, given the lower triangle of A, and b."""
    factor, shifted, new = precision.copy(), linear.copy(), np.empty(x.size)
    if factorise(prior, factor, shifted):
        propose(rng, prior, factor, shifted, new)
        ratio = 0.0 if prior.normal else _log_correction(prior, new) - _log_correction(prior, x)
        if math.log(rng.random()) < ratio:
            copy(new, x)
    for i in range(0 if prior.normal else x.size):
        if prior.table[i].kind == prior_table.FIXED:
            continue
        rest = linear[i] - dot(precision[i, :i], x)
        for j in range(i + 1, x.size):
            rest -= precision[j, i] * x[j]
        if precision[i, i] > 0.0:  # Without data it would have no width to slice by.
            x[i] = draw_coefficient(rng, prior.table[i], precision[i, i], rest, x[i], np.False_)  # type: ignore[arg-type]
