"""A variance, a standard deviation, a level or a coefficient, under any row of a prior table.

Where the prior is conjugate the draw is the textbook's. Elsewhere it is a step of Neal's (2003)
slice sampler on the same density.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics import prior_table
from ..numerics.compilation import Generator, finite, inline, kernel
from ..numerics.truncated_normal import draw_between

_MOST_STEPS = 50


class _Likelihood(NamedTuple):
    """slope u − precision (u − centre)² / 2 − scale x^(−power), where u is x or ln x."""

    logarithmic: bool
    slope: float
    precision: float
    centre: float
    scale: float
    power: float
    stationary: bool  # Adds ln √(1 − x²), from the first state of an autoregression.
    ceiling: float


@kernel
def _log_density(u: float, prior: np.record, f: _Likelihood) -> float:
    x = math.exp(u) if f.logarithmic else u
    if not x < f.ceiling:
        return -np.inf
    total = prior_table.log_density(prior, x) + f.slope * u
    total -= 0.5 * f.precision * (u - f.centre) ** 2
    if f.logarithmic:
        total += u - f.scale * math.exp(-f.power * u)
    return total + 0.5 * math.log1p(-x * x) if f.stationary else total


@kernel
def _slice(rng: Generator, prior: np.record, f: _Likelihood, x: float, width: float) -> float:
    u = math.log(x) if f.logarithmic else x
    level = _log_density(u, prior, f) - rng.standard_exponential()
    if not (finite(level) and finite(width)):
        return x
    left, leftwards = u - width * rng.random(), int(_MOST_STEPS * rng.random())
    right, rightwards = left + width, _MOST_STEPS - 1 - leftwards
    while leftwards and _log_density(left, prior, f) > level:
        left, leftwards = left - width, leftwards - 1
    while rightwards and _log_density(right, prior, f) > level:
        right, rightwards = right + width, rightwards - 1
    while True:
        new = left + (right - left) * rng.random()
        if new == u:
            return x
        if _log_density(new, prior, f) > level:
            return math.exp(new) if f.logarithmic else new
        left, right = (new, right) if new < u else (left, new)


@kernel
def draw_scale(
    rng: Generator,
    prior: np.record,
    count: int,
    squares: float,
    x: float,
    power: float,
    ceiling: float,
) -> float:
    """x below ``ceiling``, given the sum of squares of ``count`` normals of variance x^power."""
    if prior.kind == prior_table.INVERSE_GAMMA and power == 1 + prior.squared:
        new = ((prior.b + squares / 2) / rng.standard_gamma(prior.a + count / 2)) ** (1 / power)
        # The chance of falling through to the slice does not depend on x, so the mixture is exact.
        if prior.lower < new < min(prior.upper, ceiling):
            return new
    f = _Likelihood(True, -power * count / 2, 0.0, 0.0, squares / 2, power, False, ceiling)
    return _slice(rng, prior, f, x, 4 / (power * math.sqrt(max(count, 1))))


@inline
def draw_level(
    rng: Generator, prior: np.record, centre: float, precision: float, x: float
) -> float:
    """A positive x, whose likelihood is normal in ln x."""
    f = _Likelihood(True, 0.0, precision, centre, 0.0, 0.0, False, np.inf)
    return _slice(rng, prior, f, x, 3 / math.sqrt(precision + 0.01))


@kernel
def draw_coefficient(
    rng: Generator, prior: np.record, precision: float, linear: float, x: float, stationary: bool
) -> float:
    """x under the likelihood exp(linear x − precision x² / 2), times √(1 − x²) if stationary."""
    if not (stationary or prior.squared):
        if prior.kind == prior_table.NORMAL:
            precision, linear = precision + 1 / prior.b**2, linear + prior.a / prior.b**2
        if prior.kind == prior_table.NORMAL or (prior.kind == prior_table.FLAT and precision > 0):
            mean, sd = linear / precision, 1 / math.sqrt(precision)
            new = mean + sd * draw_between(
                rng, (prior.lower - mean) / sd, (prior.upper - mean) / sd
            )
            return new if prior.lower < new < prior.upper else x  # Rounded onto a bound.
    f = _Likelihood(False, linear, precision, 0.0, 0.0, 0.0, stationary, np.inf)
    return _slice(rng, prior, f, x, min(3 / math.sqrt(precision), prior.upper - prior.lower))
