"""The Dirichlet prior, for shares that sum to one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from econbayes.samplers.numerics.compilation import Array, Generator, floats
from ..errors import InputError
from ..symbolic import Tensor
from .distributions import Prior
from .parameters import Parameter

_TINY = 1e-300


@dataclass(frozen=True, repr=False)
class Dirichlet(Prior):
    """Shares w that sum to one, with a density proportional to Π w_k^(concentration_k − 1).

    ``concentration`` is one number for all shares, or one for each.
    """

    concentration: ArrayLike = 1.0
    _positive = ("concentration",)

    def block(self, parameter: Parameter) -> "Simplex":
        return Simplex(parameter, self)

    def draw(self, rng: Generator) -> Array:
        """Shares along the last axis. They are drawn in logs, so small concentrations are safe."""
        shapes = np.array(self.concentration, ndmin=1)
        logs = (
            np.log(rng.standard_gamma(shapes + 1)) - rng.standard_exponential(shapes.shape) / shapes
        )
        return np.maximum(np.exp(logs - np.logaddexp.reduce(logs, axis=-1, keepdims=True)), _TINY)

    def log_density(self, value: ArrayLike) -> float:
        shares, shapes = np.broadcast_arrays(value, self.concentration)
        if shares.min() <= 0 or np.abs(shares.sum(axis=-1) - 1).max() > 1e-8:
            return -np.inf
        kernel = np.sum((shapes - 1) * np.log(shares) - gammaln(shapes))
        return float(kernel + np.sum(gammaln(shapes.sum(axis=-1))))


class Simplex:
    """The block of a vector of shares. Free coordinates are log ratios to the last share."""

    proper = True

    def __init__(self, parameter: Parameter, prior: Dirichlet) -> None:
        if len(parameter.shape) != 1 or parameter.lower != 0:
            raise InputError(
                f"{prior!r} is a prior for shares that sum to one, which {parameter.name!r} is "
                "not. Choose another, such as eb.Normal."
            )
        if np.shape(prior.concentration) not in ((), (1,), parameter.shape):
            raise InputError(
                f"{prior!r} does not fit {parameter.name!r}. Give one concentration, or "
                f"{parameter.shape[0]}."
            )
        self.parameter, self.free_size = parameter, parameter.shape[0] - 1
        self.concentration = floats(np.broadcast_to(prior.concentration, parameter.shape))
        self.constant = gammaln(self.concentration.sum()) - gammaln(self.concentration).sum()

    def constrain(self, free: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            logs = np.hstack([free, np.zeros((len(free), 1))])
            logs -= np.logaddexp.reduce(logs, axis=1, keepdims=True)
            density = self.constant + logs @ self.concentration  # The Jacobian is Π w_k.
        return np.maximum(np.exp(logs), _TINY), np.where(np.isfinite(density), density, -np.inf)

    def unconstrain(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.log(values[:, :-1]) - np.log(values[:, -1:])

    def sample(self, rng: Generator, count: int) -> Array:
        shares = np.maximum(rng.dirichlet(self.concentration, count), _TINY)
        return shares / shares.sum(axis=1, keepdims=True)  # So that a lone share is exactly 1.

    def to_pymc(self) -> Tensor:
        import pymc as pm
        import pytensor.tensor as pt

        if not self.free_size:
            return pt.ones(1)
        dims = tuple(self.parameter.coords)
        return pm.Dirichlet(self.parameter.name, self.concentration, dims=dims)
