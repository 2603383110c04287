"""Small symmetric matrices for many dates at once, laid out as (row, column, date).

Every inner loop runs along the dates, so it compiles to SIMD instructions. Only lower triangles
are read and written, and nothing is allocated.
"""

import math

from .compilation import Array, in_place, inline
from .vector_math import log


@inline
def add_product(out: Array, factor: float, left: Array, right: Array) -> None:
    for t in range(out.size):
        out[t] += factor * left[t] * right[t]


@inline
def add_multiple(out: Array, factor: float, terms: Array) -> None:
    for t in range(out.size):
        out[t] += factor * terms[t]


@inline
def _scale(out: Array, factor: float, by: Array) -> None:
    for t in range(out.size):
        out[t] *= factor * by[t]


@in_place
def factorise(a: Array) -> float:
    """A ← its Cholesky factor, with the diagonal's reciprocals. Returns the sum of all ln |A|.

    That is NaN if any of them is not positive definite.
    """
    total = 0.0
    for i in range(len(a)):
        for j in range(i + 1):
            own = a[i, j]
            for k in range(j):
                add_product(own, -1.0, a[i, k], a[j, k])
            if j < i:
                _scale(own, 1.0, a[j, j])
        own = a[i, i]
        for t in range(own.size):
            own[t] = 1 / math.sqrt(own[t])
            total -= 2 * log(own[t])
    return total


@in_place
def solve_lower(factor: Array, vectors: Array) -> None:
    """v ← L⁻¹v, for vectors by (row, date)."""
    for i in range(len(factor)):
        for k in range(i):
            add_product(vectors[i], -1.0, factor[i, k], vectors[k])
        _scale(vectors[i], 1.0, factor[i, i])


@in_place
def solve_upper(factor: Array, vectors: Array) -> None:
    """v ← L⁻ᵀv."""
    for i in range(len(factor) - 1, -1, -1):
        _scale(vectors[i], 1.0, factor[i, i])
        for k in range(i):
            add_product(vectors[k], -1.0, factor[i, k], vectors[i])


@in_place
def invert(a: Array) -> None:
    """From :func:`factorise`'s result to A⁻¹."""
    for i in range(len(a)):
        for j in range(i):
            _scale(a[i, j], 1.0, a[j, j])
            for k in range(j + 1, i):
                add_product(a[i, j], 1.0, a[i, k], a[k, j])
            _scale(a[i, j], -1.0, a[i, i])
    for i in range(len(a)):
        for j in range(i + 1):
            _scale(a[i, j], 1.0, a[i, i])
            for k in range(i + 1, len(a)):
                add_product(a[i, j], 1.0, a[k, i], a[k, j])
