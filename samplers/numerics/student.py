"""Student's law, for errors, priors and proposals. Its density serves NumPy and kernels alike.

In ``size`` dimensions and at the squared standardised distance d, the log density is
``log_constant(ν, size) + log_kernel(d / ν, ν, size)``.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload, register_jitable
from scipy.special import betaln, gammaln

from .compilation import INLINED, Array, Generator, in_place
from .vector_math import log1p


@register_jitable(**INLINED)
def log_kernel[T: (float, Array)](ratio: T, degrees: float | Array, size: int) -> T:
    return -0.5 * (degrees + size) * log1p(ratio)


def log_constant(degrees: float | Array, size: int) -> Any:
    """Through the beta function, which keeps its digits as ν grows."""
    ratio = gammaln(size / 2) - betaln(degrees / 2, size / 2) if size else 0.0
    return ratio - size / 2 * np.log(np.pi * degrees)


@overload(log_constant, strict=False)
def _log_constant_in_kernels(degrees: types.Float, size: types.Integer) -> Callable:
    def constant(degrees: float, size: int) -> float:
        ratio = math.lgamma((degrees + size) / 2) - math.lgamma(degrees / 2)
        return ratio - size / 2 * math.log(math.pi * degrees)

    return constant


@in_place
def draw_scale(rng: Generator, degrees: float) -> float:
    """What turns standard normals into a Student vector."""
    return math.sqrt(degrees / (2 * rng.standard_gamma(degrees / 2)))


def draw(rng: Generator, degrees: float, count: int, size: int) -> Array:
    """Rows of standard Student vectors, which are normal for infinite ``degrees``."""
    scale = np.sqrt(degrees / rng.chisquare(degrees, (count, 1))) if degrees < math.inf else 1.0
    return scale * rng.standard_normal((count, size))


@in_place
def unit_variance_constant(nu: float) -> tuple[float, float]:
    """The log constant of the law scaled to variance one, and its derivative, for any ν."""
    x, ratio, slope = nu / 2, 1.0, 0.0
    while x < 16:
        ratio, slope, x = ratio * x / (x + 0.5), slope + 1 / x - 1 / (x + 0.5), x + 1
    # The asymptotic series of ln Γ(x + ½) − ln Γ(x) − ½ ln x.
    w = 1 / (x * x)
    series = (-1 / 8 + w * (1 / 192 + w * (-1 / 640 + w * 17 / 14336))) / x
    slope += 0.5 / x + w * (1 / 8 + w * (-1 / 64 + w * (1 / 128 - w * 17 / 2048)))
    value = series + math.log(ratio * math.sqrt(x / (math.pi * (nu - 2))))
    return value, slope / 2 - 0.5 / (nu - 2)


@in_place
def _beta_fraction(a: float, b: float, x: float) -> float:
    """The incomplete beta function's continued fraction, by Lentz's method."""
    c, d = 1.0, 1 / (1 - (a + b) * x / (a + 1))
    total = d
    for m in range(1, 2000):
        even = m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        c, d = 1 + even / c, 1 / (1 + even * d)
        total *= c * d
        c, d = 1 + odd / c, 1 / (1 + odd * d)
        total *= c * d
        if abs(c * d - 1) < 1e-15:
            break
    return total


@in_place
def unit_variance_log_cdf(z: float, nu: float, constant: float) -> float:
    """Given the first result of :func:`unit_variance_constant`. It holds far into the tails."""
    ratio = z * z / (nu - 2)
    front = constant - 0.5 * (nu + 1) * math.log1p(ratio)  # The log density.
    if ratio * (nu + 2) < 3:
        return math.log(
            0.5 + z * math.exp(front) * _beta_fraction(0.5, nu / 2, ratio / (1 + ratio))
        )
    tail = front + math.log(abs(z) / nu * _beta_fraction(nu / 2, 0.5, 1 / (1 + ratio)))
    return tail if z < 0 else math.log1p(-math.exp(tail))
