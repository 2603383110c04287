"""Compiled likelihoods that give their gradient, and the peaks that Newton's method finds."""

import math
from typing import Any, NamedTuple

import numba
import numpy as np

from .compilation import CUBE, MATRIX, VECTOR, Array, floats, kernel, pointer
from .prior_table import FIXED, KIND, LOWER, UPPER, constrain, constrain_rows, unconstrain

SIGNATURE = numba.float64(VECTOR, MATRIX, CUBE, VECTOR, VECTOR)
_MOST_STEPS = 150
_SHARES = 0.5 ** np.arange(-1, 16)  # Of a Newton step, all tried at once.


class Differentiable(NamedTuple):
    """A kernel ``function(values, matrix, cube, options, gradient) -> log likelihood``.

    It writes the gradient by value, unless it is given an empty one.
    """

    function: Any
    matrix: Array
    cube: Array
    options: Array

    def __call__(self, values: Array) -> Array:
        """The log likelihood of each row of values."""
        return _each_row(pointer(self.function, SIGNATURE), floats(values), *self[1:])


@kernel
def _each_row(function: Any, values: Array, matrix: Array, cube: Array, options: Array) -> Array:
    out, unwanted = np.empty(values.shape[0]), np.empty(0)
    for i in range(out.size):
        value = function(values[i], matrix, cube, options, unwanted)
        out[i] = value if math.isfinite(value) else -np.inf
    return out


@kernel
def log_target(function: Any, arrays: tuple, free: Array, values: Array, score: Array) -> float:
    """The log density at free coordinates. Writes their values and the gradient."""
    table, matrix, cube, options, prior_weight, derivatives, by_value = arrays
    prior = constrain(table, free, values, derivatives)
    if prior == -np.inf:
        return prior
    total = prior_weight * prior + function(values, matrix, cube, options, by_value)
    j = 0
    for i in range(values.size):
        if table[i, KIND] != FIXED:
            score[j] = prior_weight * derivatives[1, j] + derivatives[0, j] * by_value[i]
            j += 1
    return total if math.isfinite(total) else -np.inf


@kernel
def _survey(function: Any, arrays: tuple, points: Array, heights: Array, scores: Array) -> None:
    values = np.empty(arrays[0].shape[0])
    for i in range(heights.size):
        heights[i] = log_target(function, arrays, points[i], values, scores[i])


class Peak(NamedTuple):
    """A local maximum on the free scale. ``factor`` times its transpose is its covariance."""

    height: float
    centre: Array
    factor: Array

    @property
    def log_mass(self) -> float:
        """Laplace's approximation, less its constant."""
        return self.height + float(np.linalg.slogdet(self.factor)[1])


class Target:
    """A likelihood under independent priors, or alone. It has scratch space: one for each thread.

    ``spreads`` says roughly how far each unbounded value may move. Bounded ones are free of units.
    """

    def __init__(
        self, likelihood: Differentiable, table: Array, spreads: Array, *, priors: bool = True
    ) -> None:
        self.table, self.function = table, pointer(likelihood.function, SIGNATURE)
        moving = table[:, KIND] != FIXED
        self.size = int(moving.sum())
        bounded = np.isfinite(table[:, [LOWER, UPPER]]).any(axis=1)
        self.spreads = np.where(bounded, 0.2, spreads)[moving]
        scratch = np.zeros((2, self.size)), np.zeros(len(table))
        self.arrays = (table, *likelihood[1:], float(priors), *scratch)

    def survey(self, points: Array) -> tuple[Array, Array]:
        """The log density and its gradient at rows of free coordinates."""
        heights, scores = np.empty(len(points)), np.zeros(points.shape)
        _survey(self.function, self.arrays, floats(points), heights, scores)
        return heights, np.nan_to_num(scores, posinf=0.0, neginf=0.0)

    def values(self, free: Array) -> Array:
        return constrain_rows(self.table, floats(free[None]))[0][0]

    def climb(self, start: Array, tolerance: float = 1e-2) -> Peak:
        """Newton's method from a row of values, until a step gains less than ``tolerance``.

        Curvature is measured along the axes that the last step found, so units do not matter.
        """
        point, factor = unconstrain(self.table, start), np.diag(self.spreads)
        height, calm = self.survey(point[None])[0][0], 0
        for _ in range(_MOST_STEPS if self.size and height > -np.inf else 0):
            steps = 1e-4 * factor.T
            heights, scores = self.survey(np.vstack([point, point + steps, point - steps]))
            if np.isfinite(heights).all():
                bend = (scores[self.size + 1 :] - scores[1 : self.size + 1]) @ factor / 2e-4
                curvatures, axes = np.linalg.eigh((bend + bend.T) / 2)
                factor = factor @ axes / np.sqrt(np.clip(np.abs(curvatures), 0.25, 1e12))
            trials = point + _SHARES[:, None] * (factor @ (scores[0] @ factor))
            heights = self.survey(trials)[0]
            gain = heights.max() - height
            if gain > 0:
                point, height = trials[heights.argmax()], heights.max()
            calm = calm + 1 if gain < tolerance else 0
            if calm == 3:
                break
        return Peak(float(height), point, factor)

    def maximum(self, starts: list[Array], tolerance: float = 1e-10) -> Array:
        """The values at the highest peak that the starts lead to."""
        peaks = [self.climb(start, tolerance) for start in starts]
        return self.values(max(peaks, key=lambda peak: peak.height).centre)
