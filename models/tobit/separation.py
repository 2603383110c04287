"""Regressors along which the likelihood never falls, so that only the prior bounds their effect."""

import numpy as np
from scipy.linalg import null_space, qr
from scipy.optimize import linprog

from econbayes.samplers.numerics.compilation import Array
from .equation import INTERCEPT, Equation, only

_BATCH = 1000


def unbounded_terms(equation: Equation, moving: Array) -> list[str]:
    """The terms, among the ``moving`` ones, whose coefficients the data do not bound.

    Along such a direction no seen row's mean moves, and no censored row's moves back inside.
    """
    x, side = only(equation.matrix, equation.applies), only(equation.side, equation.applies)
    x, names = np.array(only(x.T, moving).T), list(np.array(equation.terms)[moving])
    return unbounded(x, side, names, int(names[0] == INTERCEPT))


def unbounded(x: Array, side: Array, names: list[str], level: int) -> list[str]:
    """The same for a matrix, which it overwrites. Its first ``level`` columns sum to one."""
    x[:, level:] -= bool(level) * x[:, level:].mean(axis=0)
    sizes = np.sqrt(np.einsum("ij,ij->j", x, x) / len(x))
    x /= np.where(sizes > 0, sizes, 1.0)
    direction = _direction(x, side)
    if direction is None:
        return []
    involved = [j for j in range(level, len(names)) if abs(direction[j]) > 1e-6]
    alone = [
        j
        for j in range(level, len(names))
        if _direction(x[:, [*range(level), j]], side) is not None
    ]
    return [str(names[j]) for j in alone or involved or [0]]


def unbounded_scale_terms(equation: Equation, moving: Array) -> list[str]:
    """The scale's terms that are constant wherever a value is seen."""
    seen = equation.scale_matrix[equation.applies if equation.binary else equation.seen]
    flat = moving & (np.ptp(seen, axis=0) == 0)
    return [term for term, flagged in zip(equation.scale_terms, flat, strict=True) if flagged]


def _unmoved(x: Array) -> Array:
    """A basis of the directions that leave all these rows alone."""
    upper = np.zeros((1, x.shape[1]))
    for first in range(0, len(x), 20 * _BATCH):
        upper = qr(np.vstack([upper, x[first : first + 20 * _BATCH]]), mode="r")[0][: x.shape[1]]
        if not null_space(upper, 1e-9).size:
            break
    return null_space(upper, 1e-9)


def _direction(x: Array, side: Array) -> Array | None:
    basis = _unmoved(x[side == 0])
    if not basis.size:
        return None
    pushes = only(x, side != 0) @ basis * side[side != 0, None]
    if not len(pushes) or np.abs(pushes).max() < 1e-8:
        return basis.sum(axis=1)
    if (idle := _unmoved(pushes)).size:
        return basis @ idle.sum(axis=1)
    # A linear program on a few rows, to which those that its answer violates are added.
    rows = np.arange(0, len(pushes), len(pushes) // _BATCH + 1)
    for _ in range(50):
        solution = linprog(-pushes.mean(axis=0), -pushes[rows], np.zeros(len(rows)), bounds=(-1, 1))
        if not solution.success or solution.fun > -1e-7:
            return None
        margins = pushes @ solution.x
        if margins.min() > -1e-6:
            return basis @ solution.x
        rows = np.union1d(rows, np.argsort(margins)[:_BATCH])
    return None
