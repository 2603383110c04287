"""Priors that tie a regression's coefficients to each other, or to its variance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .distributions import Prior
from .laws import Law


@dataclass(frozen=True, repr=False)
class Conjugate(Prior):
    """A regression's coefficients given its variance: β | σ² ~ N(mean, σ² covariance).

    ``covariance`` is one number for all coefficients, one for each, or a matrix. With an
    inverse-gamma variance this is the normal-inverse-gamma prior, whose evidence is exact.
    """

    mean: ArrayLike
    covariance: ArrayLike


@dataclass(frozen=True, repr=False)
class GPrior(Prior):
    """Zellner's conjugate prior for a regression: β | σ² ~ N(m, g σ² (X'X)⁻¹).

    m is the response's mean for the intercept, and zero for the slopes.
    """

    g: ArrayLike
    _positive = ("g",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if np.ndim(self.g):
            raise InputError(f"GPrior: g must be one number, not {self.g!r}.")


@dataclass(frozen=True, repr=False)
class AtMeans(Prior):
    """A prior for a regression's intercept: the fit at the regressors' means is Normal(mean, sd).

    Unlike a prior on the intercept itself, it does not depend on where the regressors have zero.
    For the ``variance`` of a tobit with a scale, it is that of ln σ_i² at the scale's means.
    """

    mean: ArrayLike
    sd: ArrayLike
    _positive = ("sd",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if np.ndim(self.mean) or np.ndim(self.sd):
            raise InputError(f"{self!r} is for the intercept alone. Give it two numbers.")


@dataclass(frozen=True, repr=False)
class Orthogonalised(Prior):
    """A prior for a slope: the fit's coefficient on its orthogonalised term is Normal(mean, sd).

    The terms that have such a prior are centred, if there is an intercept. Each is then cleared of
    those before it, and scaled to a mean square of one, so ``mean`` and ``sd`` are in the units of
    the response. It is the default for powers and products, whose origins then do not matter.
    """

    mean: float
    sd: float
    _positive = ("sd",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if np.ndim(self.mean) or np.ndim(self.sd):
            raise InputError(f"{self!r} is for one term. Give it two numbers.")

    def law(self) -> Law:
        raise InputError(
            f"{self!r} is for the slopes of a regression, a tobit or a system, each by name, as in "
            '{"coefficients": {"x": eb.Orthogonalised(0, 1)}}.'
        )
