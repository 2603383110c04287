"""The default priors, which depend neither on the units of the data nor on a regressor's origin."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...samplers.compilation import Array
from ..errors import InputError
from ..parameters import Independent, Parameter
from ..priors import LogNormal, Normal, Prior, Uniform
from .equation import Equation, only
from .structure import Structure

_SLOPE, _LEVEL, _LOG_VARIANCE, _LOG_SCALE = 2.5, 5.0, 2.0, 0.5


@dataclass(frozen=True, repr=False)
class CentredNormal(Prior):
    """Independent normal priors on the slopes, and on the fitted value at the row ``at``.

    The first coefficient is the intercept, so ``at`` begins with 1, and the first ``mean`` and
    ``sd`` are those of ``at`` · β.
    """

    mean: ArrayLike
    sd: ArrayLike
    at: ArrayLike
    _positive = ("sd",)

    def _arrays(self, shape: tuple[int, ...]) -> tuple[Array, Array, Array]:
        """The means, the standard deviations, and the origin of each regressor."""
        if len(shape) != 1 or np.shape(self.at) != shape or np.ravel(self.at)[0] != 1:
            raise InputError(f"{self!r}: at needs a number for each coefficient, the first 1.")
        origin = np.array(self.at, dtype=float)
        origin[0] = 0.0
        return np.broadcast_to(self.mean, shape), np.broadcast_to(self.sd, shape), origin

    def element(self, index: tuple[int, ...], shape: tuple[int, ...]) -> Prior:
        """The marginal prior of one coefficient."""
        mean, sd, origin = self._arrays(shape)
        if index != (0,):
            return Normal(mean[index], sd[index])
        return Normal(mean[0] - origin @ mean, math.hypot(sd[0], *(origin * sd)))

    def block(self, parameter: Parameter) -> "CentredBlock":
        inner = Independent(replace(parameter, prior=Normal(self.mean, self.sd)))
        return CentredBlock(inner, *self._arrays(parameter.shape))


class CentredBlock:
    """Its free coordinates are the coefficients of regressors measured from ``origin``."""

    proper = True

    def __init__(self, inner: Independent, mean: Array, sd: Array, origin: Array) -> None:
        self.inner, self.origin, self.free_size = inner, origin, inner.free_size
        self._mean, self._sd = mean, sd

    def _shifted(self, values: Array, sign: int) -> Array:
        shifted = np.array(values, dtype=float, order="C")
        shifted[..., 0] += sign * (values @ self.origin)
        return shifted

    def constrain(self, free: Array) -> tuple[Array, Array]:
        return self._shifted(free, -1), self.inner.constrain(free)[1]

    def unconstrain(self, values: Array) -> Array:
        return self._shifted(values, 1)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return self._shifted(rng.normal(self._mean, self._sd, (count, self.free_size)), -1)

    def to_pymc(self) -> Any:
        import pymc as pm

        from .program import Centring

        parameter, root = self.inner.parameter, self._shifted(np.diag(self._sd), -1)
        return pm.MvNormal(
            parameter.name, self._shifted(self._mean, -1), cov=root.T @ root,
            dims=tuple(parameter.coords), default_transform=Centring(self.origin),
        )  # fmt: skip


def default_parameters(structure: Structure) -> list[Parameter]:
    equations = structure.equations
    return [
        *(_coefficients(equation) for equation in equations),
        *(_variance(equation) for equation in equations if not equation.binary),
        *(_scale_coefficients(equation) for equation in equations if equation.scale is not None),
        *(Parameter(name, Uniform(-1, 1), -1, 1) for name in structure.correlations),
    ]


def level_and_spread(equation: Equation) -> tuple[float, float]:
    """The mean and standard deviation of the values that are seen."""
    if equation.binary:
        return 0.0, 1.0
    y = equation.y[equation.seen]
    spread = y.std() if np.ptp(y) else equation.y[equation.applies].std()
    return float(y.mean()), float(spread or abs(y[0]) or 1.0)


def _means_and_spreads(matrix: Array, equation: Equation) -> tuple[Array, Array]:
    """By column, over the rows that the equation explains. A dummy's spread is half its step."""
    means, spreads = np.empty((2, matrix.shape[1]))
    for j, whole in enumerate(matrix.T):
        x = only(whole, equation.applies)
        x = x if np.ptp(x) else whole[equation.complete]
        low, high = x.min(), x.max()
        spread = (high - low) / 2 if np.all((x == low) | (x == high)) else x.std()
        means[j], spreads[j] = x.mean(), spread or abs(high)
    return means, spreads


def _coefficients(equation: Equation) -> Parameter:
    level, spread = level_and_spread(equation)
    means, spreads = _means_and_spreads(equation.matrix, equation)
    level_sd = spread * (_SLOPE if equation.binary else _LEVEL)
    prior: Prior
    if equation.has_intercept:
        sd = [level_sd, *(_SLOPE * spread / spreads[1:])]
        prior = CentredNormal([level] + [0.0] * (len(sd) - 1), sd, means)
    else:  # The slopes must also carry the outcome's level.
        prior = Normal(0.0, math.hypot(level_sd, level) / spreads)
    coords = {f"{equation.prefix}term": equation.terms}
    return Parameter(f"{equation.prefix}coefficients", prior, coords=coords)


def _variance(equation: Equation) -> Parameter:
    """σ² is the variance where H is zero, which is the less certain the further off that lies."""
    means, spreads = _means_and_spreads(equation.scale_matrix, equation)
    reach = 2 * _LOG_SCALE * (means - equation.scale_origin) / spreads
    prior = LogNormal(
        2 * math.log(level_and_spread(equation)[1]), math.hypot(_LOG_VARIANCE, *reach)
    )
    return Parameter(f"{equation.prefix}variance", prior, lower=0)


def _scale_coefficients(equation: Equation) -> Parameter:
    prior = Normal(0.0, _LOG_SCALE / _means_and_spreads(equation.scale_matrix, equation)[1])
    coords = {f"{equation.prefix}scale_term": equation.scale_terms}
    return Parameter(f"{equation.prefix}scale_coefficients", prior, coords=coords)
