"""The conditionals of σ², ρ and γ in e_t ~ N(0, σ² exp(h_t)), h_t = ρ h_{t−1} + N(0, γ²).

Equation numbers are those of Kwiatkowski (2011). h starts from h_0 = 0, or from its stationary
law. A prior is a row of a prior table.
"""

import math
from typing import NamedTuple

import numpy as np

from ..mcmc.scalar_conditionals import draw_coefficient, draw_level, draw_scale
from ..numerics import prior_table
from ..numerics.compilation import Array, Generator, finite, in_place, kernel
from ..numerics.vector_math import dot, exp

_SPACINGS = 8.0, 64.0  # The least and the greatest number of dates between knots.


@in_place
def shock_product(a: Array, b: Array, persistence: float, stationary: bool) -> float:
    """The inner product of the shocks that give two paths."""
    total = a[0] * b[0] * (1 - stationary * persistence * persistence)
    later_a, later_b = a[1:], b[1:]
    for t in range(later_a.size):
        total += (later_a[t] - persistence * a[t]) * (later_b[t] - persistence * b[t])
    return total


@kernel
def draw_variance(
    rng: Generator, prior: np.record, residuals: Array, h: Array, variance: float
) -> float:
    """Equations 10, 11, 25 and 26."""
    squares = 0.0
    for t in range(h.size):
        squares += residuals[t] * residuals[t] * exp(-h[t])
    return draw_scale(rng, prior, h.size, squares, variance, 1.0, np.inf)


@kernel
def draw_persistence(
    rng: Generator,
    prior: np.record,
    persistence: float,
    vol_of_vol: float,
    stationary: bool,
    h: Array,
) -> float:
    """Equation 15. The density of a stationary h_1 cancels its own square."""
    counted, weight = h[int(stationary) : -1], 1 / (vol_of_vol * vol_of_vol)
    precision, linear = weight * dot(counted, counted), weight * dot(h[1:], h)
    return draw_coefficient(rng, prior, precision, linear, persistence, stationary)


@kernel
def draw_vol_of_vol(
    rng: Generator,
    prior: np.record,
    persistence: float,
    vol_of_vol: float,
    stationary: bool,
    h: Array,
) -> float:
    """Equations 12 and 27."""
    squares = shock_product(h, h, persistence, stationary)
    return draw_scale(rng, prior, h.size, squares, vol_of_vol, 2.0, np.inf)


class _Split(NamedTuple):
    """h = m + d, where the line m joins the values of h at some knots."""

    knots: int
    line_squares: float  # Of the shocks of m, over γ².
    cross_products: float  # Of the shocks of m and d, over γ².
    deviations: Array  # d
    squares: Array  # e² exp(−m) / σ²


@in_place
def _join_knots(h: Array, first: int, spacing: int, line: Array) -> int:
    """Write the line, which is level beyond the outer knots, and return their number."""
    if first >= h.size:
        line.fill(0.0)
        return 0
    line.fill(h[first])
    for knot in range(first, h.size, spacing):
        piece = line[knot : knot + spacing]
        slope = (h[knot + spacing] - h[knot]) / spacing if knot + spacing < h.size else 0.0
        for t in range(piece.size):
            piece[t] = h[knot] + slope * t
    return (h.size - 1 - first) // spacing + 1


@in_place
def _log_density_of_stretch(u: float, prior: np.record, vol_of_vol: float, split: _Split) -> float:
    """Of γ k and m + k d, in u = ln k. The Jacobian cancels all of γ^(−n) but the knots' part."""
    k, d, squares, misfit = math.exp(u), split.deviations, split.squares, 0.0
    for t in range(d.size):
        misfit += k * d[t] + squares[t] * exp(-k * d[t])
    path = -split.knots * u - (0.5 * split.line_squares / k + split.cross_products) / k
    return prior_table.log_density(prior, vol_of_vol * k) + u + path - 0.5 * misfit


@kernel
def _draw_stretch(rng: Generator, prior: np.record, vol_of_vol: float, split: _Split) -> float:
    """The factor k, by a slice that shrinks from an interval placed at random."""
    level = _log_density_of_stretch(0.0, prior, vol_of_vol, split) - rng.standard_exponential()
    width = min(25 / math.sqrt(split.squares.size), 3.0)
    left = -width * rng.random()
    right = left + width
    while finite(level) and right - left > 1e-12:
        u = left + (right - left) * rng.random()
        if _log_density_of_stretch(u, prior, vol_of_vol, split) > level:
            return math.exp(u)
        left, right = (u, right) if u < 0 else (left, u)
    return 1.0


@kernel
def interweave(
    rng: Generator,
    priors: Array,
    residuals: Array,
    variance: float,
    persistence: float,
    vol_of_vol: float,
    stationary: bool,
    h: Array,
) -> tuple[float, float]:
    """σ² and γ again, with h following in place (Kastner and Frühwirth-Schnatter 2014).

    γ is drawn given h / γ, and σ² given ln σ² + h. The data pin the first almost as tightly as the
    shocks pin γ given h, so γ is also drawn given h at some knots and h / γ between them.
    ``priors`` are those of σ², ρ and γ.
    """
    line, d, squares = np.empty(h.size), np.empty(h.size), np.empty(h.size)
    spacing = int(_SPACINGS[0] * (_SPACINGS[1] / _SPACINGS[0]) ** rng.random())
    for first in (h.size, int(spacing * rng.random())):
        if priors[2].kind == prior_table.FIXED:
            break
        knots, weight = _join_knots(h, first, spacing, line), 1 / (vol_of_vol * vol_of_vol)
        for t in range(h.size):
            d[t], squares[t] = h[t] - line[t], residuals[t] ** 2 * exp(-line[t]) / variance
        own = weight * shock_product(line, line, persistence, stationary)
        cross = weight * shock_product(line, d, persistence, stationary)
        k = _draw_stretch(rng, priors[2], vol_of_vol, _Split(knots, own, cross, d, squares))
        vol_of_vol *= k
        for t in range(h.size):
            h[t] = line[t] + k * d[t]
    if priors[0].kind == prior_table.FIXED:
        return variance, vol_of_vol
    line.fill(1.0)
    information = shock_product(line, line, persistence, stationary)
    centre = math.log(variance) + shock_product(line, h, persistence, stationary) / information
    new = draw_level(rng, priors[0], centre, information / (vol_of_vol * vol_of_vol), variance)
    shift = math.log(variance / new)
    for t in range(h.size):
        h[t] += shift
    return new, vol_of_vol
