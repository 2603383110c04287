"""A structural equation model's normal likelihood, with latent variables integrated out.

In McArdle and McDonald's notation, all variables obey v = m + A v + e with cov e = S. With
E = (I − A)⁻¹, their mean is E m and their covariance E S Eᵀ. Observed variables come first.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics import prior_table
from ..numerics.compilation import Array, in_place, kernel
from ..numerics.elimination import invert, multiply
from ..numerics.small_algebra import cholesky
from ..numerics.vector_math import LOG_2PI, dot

# A cell is an entry of A, S or m. The value in its slot sets it, or with the slot −1 its constant.
# A covariance is that value, a correlation, times the root of its first and second variance cells.
_PLACE = [(name, np.int64) for name in ("group", "kind", "row", "column", "slot")]
CELL = np.dtype((np.record, [*_PLACE, ("constant", float), ("first", "i8"), ("second", "i8")]))
# A MEAN is that of an observed variable itself, in place of its intercept.
PATH, VARIANCE, COVARIANCE, INTERCEPT, MEAN = range(5)


class Links(NamedTuple):
    """Linear restrictions. Without any, the values are the slots."""

    weights: Array  # (slot, value), with a constant in a last column.
    slots: Array  # Those whose log priors are added.
    priors: Array


class Structure(NamedTuple):
    """A pattern is a group's rows that have the same variables present."""

    cells: Array  # Variances come before the covariances, in all groups.
    moments: Array  # Each pattern's covariance matrix, with its means in a last row.
    masks: Array  # 1 where a pattern has a variable, and otherwise 0.
    counts: Array  # Each pattern's rows.
    starts: Array  # Each group's first pattern, and one more.
    variables: int
    constant: float
    links: Links


@kernel
def _entries(values: Array, cells: Array) -> Array:
    entries = np.empty(cells.shape[0])
    for c in range(entries.size):
        cell = cells[c]
        entries[c] = cell.constant if cell.slot < 0 else values[cell.slot]
        if cell.kind == COVARIANCE and cell.slot >= 0:
            entries[c] *= math.sqrt(entries[cell.first] * entries[cell.second])
    return entries


@kernel
def _positive_definite(shocks: Array, work: Array) -> bool:
    """Whether S is a covariance matrix. A variance of zero has no covariances, and is allowed."""
    for i in range(shocks.shape[0]):
        for j in range(i + 1):
            work[i, j] = shocks[i, j]
        if shocks[i, i] == 0.0:
            work[i, i] = 1.0
    return cholesky(work)


@in_place
def _score_pattern(
    structure: Structure, pattern: int, spread: Array, means: Array, small: Array, pull: Array
) -> float:
    """Unless ``pull`` is empty, add the derivative by the means to it, and G to ``small[3]``.

    The derivative by Σ is G/2, with G = n Σ⁻¹(scatter)Σ⁻¹ − n Σ⁻¹.
    """
    moments, mask = structure.moments[pattern], structure.masks[pattern]
    implied, precision, scatter, slopes, gap = small[0], small[1], small[2], small[3], small[4, 0]
    seen, count, total, distance = mask.size, structure.counts[pattern], 0.0, 0.0
    for i in range(seen):
        gap[i] = mask[i] * (moments[seen, i] - means[i])
        total += mask[i] * LOG_2PI
    for i in range(seen):
        for j in range(seen):
            implied[i, j] = mask[i] * mask[j] * spread[i, j]
            scatter[i, j] = moments[i, j] + gap[i] * gap[j]
        implied[i, i] += 1 - mask[i]
    log_determinant = invert(implied, precision)
    for i in range(seen):
        precision[i, i] *= mask[i]
        distance += dot(precision[i], scatter[i])
    if log_determinant == -np.inf or distance < 0:  # So near singular that its inverse is rounding.
        return -np.inf
    if pull.size:
        multiply(precision, scatter, implied)
        multiply(implied, precision, scatter)
        for i in range(seen):
            pull[i] += count * dot(precision[i], gap)
            for j in range(seen):
                slopes[i, j] += count * (scatter[i, j] - precision[i, j])
    return -0.5 * count * (total + log_determinant + distance)


@kernel
def _score_group(structure: Structure, entries: Array, group: int, out: Array) -> float:
    """One group's log likelihood. ``out``, unless empty, receives the derivative by entry."""
    cells, size, seen = structure.cells, structure.variables, structure.masks.shape[1]
    large, small = np.zeros((5, size, size)), np.zeros((5, seen, seen))
    vectors = np.zeros((5, size))
    work, effects, shocks, transposed, spread = large[0], large[1], large[2], large[3], large[4]
    intercepts, means, own, pull, back = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    for i in range(size):
        work[i, i] = 1.0
    for c in range(entries.size):
        kind, i, j = cells[c].kind, cells[c].row, cells[c].column
        if cells[c].group != group:
            continue
        if kind == PATH:
            work[i, j] = -entries[c]
        elif kind == INTERCEPT:
            intercepts[i] = entries[c]
        elif kind == MEAN:
            own[i] = entries[c]
        else:
            shocks[i, j] = shocks[j, i] = entries[c]
    if invert(work, effects) == -np.inf or not _positive_definite(shocks, work):
        return -np.inf
    for i in range(size):
        means[i] = dot(effects[i], intercepts)
        for j in range(size):
            transposed[j, i] = effects[i, j]
    multiply(shocks, transposed, work)
    multiply(effects, work, spread)
    total, wanted = 0.0, pull if out.size else pull[:0]
    for i in range(seen):
        own[i] += means[i]
    for pattern in range(structure.starts[group], structure.starts[group + 1]):
        total += _score_pattern(structure, pattern, spread, own, small, wanted)
    if out.size:
        weighted = np.empty((size, seen))
        multiply(transposed, small[3], weighted)
        for i in range(size):
            back[i] = dot(transposed[i], pull)
        for c in range(entries.size):
            kind, i, j = cells[c].kind, cells[c].row, cells[c].column
            if cells[c].group != group:
                continue
            if kind == PATH:
                out[c] = dot(weighted[i], spread[j]) + back[i] * means[j]
            elif kind == INTERCEPT:
                out[c] = back[i]
            elif kind == MEAN:
                out[c] = pull[i]
            else:
                out[c] = dot(weighted[i], transposed[j]) * (0.5 if i == j else 1.0)
    return total


@kernel
def _score_slots(values: Array, structure: Structure, gradient: Array) -> float:
    cells, total = structure.cells, structure.constant
    entries = _entries(values, cells)
    by_entry = np.zeros(entries.size if gradient.size else 0)
    for group in range(structure.starts.size - 1):
        total += _score_group(structure, entries, group, by_entry)
    for i in range(gradient.size):
        gradient[i] = 0.0
    for c in range(by_entry.size - 1, -1, -1):
        cell, slope = cells[c], by_entry[c]
        if cell.slot < 0:
            continue
        if cell.kind == COVARIANCE:
            first, second = cell.first, cell.second
            by_entry[first] += 0.5 * slope * entries[c] / entries[first]
            by_entry[second] += 0.5 * slope * entries[c] / entries[second]
            slope *= math.sqrt(entries[first] * entries[second])
        gradient[cell.slot] += slope
    return total


@kernel
def log_likelihood(values: Array, structure: Structure, gradient: Array) -> float:
    weights, chosen, priors = structure.links
    if not weights.size:
        return _score_slots(values, structure, gradient)
    slots, by_slot = np.empty(len(weights)), np.zeros(len(weights) if gradient.size else 0)
    for k in range(slots.size):
        slots[k] = dot(values, weights[k]) + weights[k, values.size]
    total = _score_slots(slots, structure, by_slot)
    for k in range(chosen.size):
        density, score = prior_table.log_density_and_score(priors[k], slots[chosen[k]])
        total += density
        if gradient.size:
            by_slot[chosen[k]] += score
    for i in range(gradient.size):
        gradient[i] = 0.0
        for k in range(slots.size):
            gradient[i] += by_slot[k] * weights[k, i]
    return total if total > -np.inf else -np.inf
