"""The restriction that covariances form a positive definite matrix, and its prior probability."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import betaln
from scipy.stats import qmc

from econbayes.samplers.families import sem
from econbayes.samplers.numerics import prior_table
from econbayes.samplers.numerics.compilation import Array
from ..core.errors import InputError
from ..core.priors.laws import Law
from ..core.priors.parameters import Constraint
from .matrices import entries, select
from .restrictions import Links

_UNIFORM = Law(prior_table.FLAT, (), -1.0, 1.0)
_REPEATS = 8

# The cells of a square block of the shocks' covariance matrix, with −1 where it holds a zero.
type Square = tuple[tuple[int, ...], ...]


class Definiteness(NamedTuple):
    """The blocks that could fail, their constraint, and the error of its log probability."""

    squares: list[Square]
    constraint: Constraint | None
    error: float


def definiteness(cells: Array, laws: Sequence[Law], size: int, links: Links) -> Definiteness:
    """``cells`` leaves out those of the given variables, which are a covariance matrix already."""
    squares = [s for group in np.unique(cells["group"]) for s in _squares(cells, int(group), size)]
    if not squares:
        return Definiteness([], None, 0.0)
    uses, log_mass, others = Counter(cells["slot"]), 0.0, []
    for square in squares:
        below = np.array(square)[np.tril_indices(len(square), -1)]
        slots = [int(cells["slot"][cell]) if cell >= 0 else -1 for cell in below]
        if all(slot >= 0 and uses[slot] == 1 and laws[slot] == _UNIFORM for slot in slots):
            log_mass += log_share_of_cube(len(square))
        else:
            others.append(square)
    # Only what the integral needs goes into the key of its cache.
    used = {int(cells[c].slot) for square in others for c in _needed(cells, square)} - {-1}
    if any(slot >= len(laws) or links.slacks[:, slot].any() for slot in used):
        raise InputError(
            "A variance cannot be in a linear restriction while its covariances are fixed or made "
            "equal. Free those, or drop the restriction."
        )
    key = tuple((slot, laws[slot]) for slot in sorted(used))
    mass, error = 1.0, 0.0
    if others and all(law.proper for _, law in key):
        mass, error = _probability(tuple(cells.tolist()), tuple(others), key)
    if not mass > 0:
        raise InputError(
            "The fixed covariances and the priors allow no positive definite covariance matrix. "
            "Move the covariances towards zero."
        )

    def holds(values: Array) -> Array:
        numbers = np.column_stack([entries(cells, links.extended(values)), np.zeros(len(values))])
        inside = np.ones(len(values), dtype=bool)
        for square in squares:
            block = numbers[:, np.array(square)]
            sd = np.sqrt(np.diagonal(block, axis1=1, axis2=2))
            block = np.nan_to_num(block / sd[:, None] / sd[..., None], nan=2, posinf=2, neginf=2)
            inside &= np.linalg.eigvalsh(block)[:, 0] > 0
        return inside

    text = "covariance matrices that are positive definite"
    return Definiteness(squares, Constraint(text, holds, log_mass + math.log(mass)), error)


def log_share_of_cube(size: int) -> float:
    """The log probability that independent uniform correlations form a correlation matrix.

    Lewandowski, Kurowicka and Joe's volume: a product over the partial correlations of a vine.
    """
    k = np.arange(1, size)
    return float(k @ ((k - 1) * math.log(2) + betaln((k + 1) / 2, (k + 1) / 2)))


def _squares(cells: Array, group: int, size: int) -> list[Square]:
    chosen, rows, columns = select(cells, group, sem.VARIANCE, sem.COVARIANCE)
    kept = (cells["slot"][chosen] >= 0) | (cells["constant"][chosen] != 0)
    grid = np.full((size, size), -1)
    grid[rows[kept], columns[kept]] = grid[columns[kept], rows[kept]] = chosen[kept]
    count, component = connected_components(grid >= 0, directed=False)
    blocks = [grid[np.ix_(component == k, component == k)].tolist() for k in range(count)]
    squares = [tuple(map(tuple, block)) for block in blocks if len(block) > 1]
    return [s for s in squares if len(s) > 2 or not _is_correlation(cells, s, 1, 0)]


def _is_correlation(cells: Array, square: Square, i: int, j: int) -> bool:
    """Whether a cell's value is its own correlation, and not one borrowed from an equal cell."""
    cell = cells[square[i][j]]
    return cell.slot >= 0 and {cell.first, cell.second} == {square[i][i], square[j][j]}


def _needed(cells: Array, square: Square) -> list[int]:
    needed = []
    for j, i in itertools.combinations(range(len(square)), 2):
        if (cell := square[i][j]) >= 0:
            needed.append(cell)
            if not _is_correlation(cells, square, i, j):
                ends = [int(cells[k][cell]) for k in ("first", "second") if cells[cell].slot >= 0]
                needed += [square[i][i], square[j][j], *ends]
    return needed


@lru_cache(maxsize=64)
def _probability(
    cells: tuple, squares: tuple[Square, ...], laws: tuple[tuple[int, Law], ...]
) -> tuple[float, float]:
    """The probability and its relative error, from scrambled Sobol points with a fixed seed."""
    for power in (11, 14):
        engines = [qmc.Sobol(max(len(laws), 1), rng=seed) for seed in range(_REPEATS)]
        points = np.vstack([engine.random_base2(power) for engine in engines])
        with np.errstate(all="ignore"):
            weights = _weights(np.array(list(cells), sem.CELL), squares, dict(laws), points)
        means = weights.reshape(_REPEATS, -1).mean(axis=1)
        error = means.std(ddof=1) / math.sqrt(_REPEATS) / max(means.mean(), 1e-300)
        if means.any() and error < 5e-4:
            break
    return float(means.mean()), float(error)


def _weights(cells: Array, squares: Sequence[Square], laws: dict[int, Law], points: Array) -> Array:
    """Build each Cholesky factor, drawing a correlation only from the interval that is left to it.

    The weight is the product of those intervals' probabilities, as in the GHK simulator.
    """
    uniforms, weights = dict(zip(laws, points.T, strict=False)), np.ones(len(points))
    drawn: dict[int, Array] = {}

    def sd(cell: int) -> Array:
        slot = int(cells[cell].slot)
        if slot >= 0 and slot not in drawn:
            drawn[slot] = laws[slot].quantile(uniforms[slot])
        return np.sqrt(drawn[slot] if slot >= 0 else cells[cell].constant)

    for square in squares:
        factor = np.zeros((len(square), len(square), len(points)))
        for i in range(len(square)):
            room = np.ones(len(points))
            for j in range(i):
                centre = np.einsum("kn,kn->n", factor[i, :j], factor[j, :j])
                reach, correlation = factor[j, j] * np.sqrt(room), np.zeros(len(points))
                if square[i][j] >= 0:
                    cell, unit = cells[square[i][j]], np.ones(1)
                    slot = int(cell.slot)
                    if not _is_correlation(cells, square, i, j):
                        top = sd(cell.first) * sd(cell.second) if slot >= 0 else 1.0
                        unit = top / sd(square[i][i]) / sd(square[j][j])
                    if slot >= 0 and slot not in drawn:
                        low, high = (laws[slot].cdf((centre + s * reach) / unit) for s in (-1, 1))
                        weights *= high - low
                        drawn[slot] = laws[slot].quantile(low + (high - low) * uniforms[slot])
                    correlation = unit * (drawn[slot] if slot >= 0 else cell.constant)
                factor[i, j] = (correlation - centre) / factor[j, j]
                room = room - factor[i, j] ** 2
                weights = np.where(room > 0, weights, 0.0)
            factor[i, i] = np.sqrt(room)
    return np.nan_to_num(weights)
