"""The prior of one scalar: a distribution cut to a range and renormalised."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from econbayes.samplers.numerics import prior_table as kinds
from econbayes.samplers.numerics import student
from econbayes.samplers.numerics.compilation import Array, Generator
from ..symbolic import Tensor


@dataclass(frozen=True)
class Law:
    """A kind and arguments of :mod:`.prior_table`, within (lower, upper).

    With ``squared``, the distribution is that of the scalar's square.
    """

    kind: int
    arguments: tuple[float, ...] = ()
    lower: float = -math.inf
    upper: float = math.inf
    squared: bool = False

    def cut(self, lower: float, upper: float) -> "Law":
        return replace(self, lower=max(lower, self.lower), upper=min(upper, self.upper))

    @property
    def fixed(self) -> bool:
        return self.kind == kinds.FIXED

    @property
    def proper(self) -> bool:
        return self.kind != kinds.FLAT or math.isfinite(self.upper - self.lower)

    @cached_property
    def _uncut(self) -> tuple[stats.rv_continuous, tuple[float, ...], float]:
        """SciPy's distribution, its arguments, and the log constant that the kernel omits."""
        a, b, c, d = (*self.arguments, 0.0, 0.0, 0.0, 0.0)[:4]
        root_2pi = 0.5 * math.log(2 * math.pi)
        match self.kind:
            case kinds.NORMAL:
                return stats.norm, (a, b), -math.log(b) - root_2pi
            case kinds.STUDENT:
                return stats.t, (a, b, c), student.log_constant(a, 1) - math.log(c)
            case kinds.GAMMA:
                return stats.gamma, (a, 0, 1 / b), a * math.log(b) - math.lgamma(a)
            case kinds.INVERSE_GAMMA:
                return stats.invgamma, (a, 0, b), a * math.log(b) - math.lgamma(a)
            case kinds.BETA:
                constant = -special.betaln(a, b) - (a + b - 1) * math.log(d - c)
                return stats.beta, (a, b, c, d - c), constant
            case kinds.LOG_NORMAL:
                return stats.lognorm, (b, 0, math.exp(a)), -math.log(b) - root_2pi
        width = self.upper - self.lower
        return stats.uniform, (self.lower, width), -math.log(width) if self.proper else 0.0

    def _probability(self, x: ArrayLike, above: bool) -> Any:
        distribution, arguments, _ = self._uncut
        with np.errstate(all="ignore"):
            x = np.square(x) if self.squared else x
            return (distribution.sf if above else distribution.cdf)(x, *arguments)

    @cached_property
    def _ends(self) -> tuple[bool, float, float]:
        """Probabilities at both bounds, counted from the tail that keeps them accurate."""
        least = -math.inf if self.kind in (kinds.NORMAL, kinds.STUDENT) else 0.0
        if self.kind == kinds.FLAT or (self.lower <= least and self.upper == math.inf):
            return False, 0.0, 1.0
        above = bool(self._probability(self.lower, False) > 0.5)
        return above, self._probability(self.lower, above), self._probability(self.upper, above)

    @property
    def mass(self) -> float:
        """The share of the uncut distribution that lies in the range."""
        if self.fixed:
            return float(self.lower <= self.arguments[0] <= self.upper)
        if self.lower >= self.upper:
            return 0.0
        return 1.0 if self.kind == kinds.FLAT else abs(self._ends[2] - self._ends[1])

    def cdf(self, x: ArrayLike) -> Array:
        if self.fixed:
            return np.asarray(np.asarray(x) >= self.arguments[0], dtype=float)
        above, low, high = self._ends
        return (self._probability(np.clip(x, self.lower, self.upper), above) - low) / (high - low)

    def quantile(self, probability: ArrayLike) -> Array:
        if self.fixed:
            return np.full(np.shape(probability), self.arguments[0])
        (distribution, arguments, _), (above, low, high) = self._uncut, self._ends
        with np.errstate(all="ignore"):
            level = low + (high - low) * np.asarray(probability)
            x = (distribution.isf if above else distribution.ppf)(level, *arguments)
        return self.inside(np.sqrt(x) if self.squared else x)

    def inside(self, x: ArrayLike) -> Array:
        """The nearest finite values strictly within the range."""
        low, high = np.nextafter(self.lower, np.inf), np.nextafter(self.upper, -np.inf)
        return np.clip(x, max(low, -1e300), min(high, 1e300))

    def row(self) -> tuple[float, ...]:
        constant = 0.0 if self.fixed else self._uncut[2] - math.log(self.mass)
        arguments = (*self.arguments, 0.0, 0.0, 0.0, 0.0)[:4]
        return self.kind, *arguments, self.lower, self.upper, constant, self.squared


def is_inverse_gamma(law: Law) -> bool:
    """Whether a variance's law is the conjugate one, uncut."""
    whole = (law.lower, law.upper) == (0, math.inf) and not law.squared
    return law.kind == kinds.INVERSE_GAMMA and whole


def as_table(laws: Iterable[Law]) -> Array:
    """The laws as kernels take them."""
    return np.array([law.row() for law in laws], kinds.ROW)


class Block(Protocol):
    """One parameter under its prior. Arrays have a row for each point."""

    @property
    def free_size(self) -> int: ...

    @property
    def proper(self) -> bool: ...

    def constrain(self, free: Array) -> tuple[Array, Array]:
        """Values, and the normalised log prior density of the free coordinates."""

    def unconstrain(self, values: Array) -> Array: ...

    def sample(self, rng: Generator, count: int) -> Array: ...

    def to_pymc(self) -> Tensor:
        """Add the parameter to the PyMC model in context, under its own name."""
