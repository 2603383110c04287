"""The inverse-Wishart prior of a covariance matrix."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import multigammaln

from econbayes.samplers.numerics.compilation import Array, Generator
from ..errors import InputError
from ..symbolic import Tensor
from .distributions import Prior
from .parameters import Parameter


@dataclass(frozen=True, repr=False)
class InverseWishart(Prior):
    """A density of m × m matrices proportional to det(Σ)^(−(nu + m + 1)/2) exp(−tr(scale Σ⁻¹)/2).

    ``scale`` is a matrix, its diagonal, or one number for the whole diagonal. The mean is
    scale / (nu − m − 1).
    """

    nu: float
    scale: ArrayLike
    _positive = ("nu",)

    def block(self, parameter: Parameter) -> "WishartBlock":
        name, shape, scale = parameter.name, parameter.shape, np.asarray(self.scale)
        if len(shape) != 2 or shape[0] != shape[1]:
            raise InputError(f"{self!r} is a prior for a covariance matrix, and {name!r} is none.")
        size = shape[0]
        if scale.shape not in ((), (size,), shape):
            raise InputError(
                f"The scale of {self!r} does not fit {name!r}. Give one number, {size} numbers or "
                f"a {size} × {size} matrix."
            )
        if np.ndim(self.nu) or self.nu <= size - 1:
            raise InputError(f"{self!r}: nu must be one number above {size - 1} for {name!r}.")
        matrix = scale if scale.ndim == 2 else scale * np.eye(size)
        require_covariance(matrix, f"The scale of {self!r}")
        return WishartBlock(parameter, self.nu, matrix)

    def draw(self, rng: Generator) -> Array:
        return draw_inverse_wishart(self.nu, self._matrix()[None], rng, rng)[0]

    def log_density(self, value: ArrayLike) -> float:
        scale, matrix, nu = self._matrix(), np.atleast_2d(value), self.nu
        try:
            require_covariance(matrix, "It")
        except InputError:
            return -math.inf
        size, (ours, theirs) = len(scale), np.linalg.slogdet([scale, matrix])[1]
        constant = nu / 2 * (ours - size * math.log(2)) - multigammaln(nu / 2, size)
        return float(
            constant - ((nu + size + 1) * theirs + np.trace(np.linalg.solve(matrix, scale))) / 2
        )

    def _matrix(self) -> Array:
        scale = np.array(self.scale, ndmin=1)
        return scale if scale.ndim == 2 else np.diag(scale)


def require_covariance(matrix: Array, what: str) -> None:
    with np.errstate(all="ignore"):
        unit = matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    symmetric = (np.diag(matrix) > 0).all() and np.allclose(unit, unit.T)
    if not symmetric or np.linalg.eigvalsh(unit).min() <= 0:
        raise InputError(f"{what} must be a symmetric, positive definite matrix.")


def draw_inverse_wishart(nu: float, scales: Array, normal: Generator, gamma: Generator) -> Array:
    """One draw for each of a stack of scale matrices, by Bartlett's decomposition.

    With two separate streams, the draws do not depend on how the stack is split between calls.
    """
    count, size, _ = scales.shape
    bartlett = np.tril(normal.standard_normal(scales.shape), -1)
    squares = np.maximum(gamma.chisquare(nu - np.arange(size), (count, size)), 1e-200)
    bartlett[:, range(size), range(size)] = np.sqrt(squares)
    root = np.linalg.solve(bartlett, np.linalg.cholesky(scales).mT)
    return root.mT @ root


class WishartBlock:
    """Σ = (C U⁻¹)(C U⁻¹)ᵀ, where C is the scale's Cholesky factor and U is lower triangular.

    Under the prior the entries of U are independent: U²_ii is χ² on nu − m + i degrees of freedom,
    and the others are standard normal. The free coordinates are those of U⁻¹ with a logged
    diagonal, which a posterior leaves nearer to normal.
    """

    proper = True

    def __init__(self, parameter: Parameter, nu: float, scale: Array) -> None:
        self.parameter, self.nu, self.scale, self.size = parameter, nu, scale, len(scale)
        self.free_size = self.size * (self.size + 1) // 2
        self._root, self._lower = np.linalg.cholesky(scale), np.tril_indices(self.size)
        self._diagonal = self._lower[0] == self._lower[1]

    def constrain(self, free: Array) -> tuple[Array, Array]:
        size, logs = self.size, free[:, self._diagonal]
        inside = (np.abs(logs) < 100).all(axis=1) & (np.abs(free) < 1e40).all(axis=1)
        free = np.where(inside[:, None], free, 0.0)
        factor = np.zeros((len(free), size, size))
        factor[:, *self._lower] = free
        factor[:, range(size), range(size)] = np.exp(free[:, self._diagonal])
        inverse = np.zeros_like(factor)
        with np.errstate(all="ignore"):
            for i in range(size):  # By substitution, which no rounding can find singular.
                known = np.einsum("nk,nkj->nj", factor[:, i, :i], inverse[:, :i])
                inverse[:, i] = (np.eye(size)[i] - known) / factor[:, i, i, None]
            trace = np.square(inverse).sum(axis=(1, 2))
        # The Jacobian of the factor's square, with its logged diagonal, is 2^m Π L_ii^(m − i + 2).
        powers = self.nu + np.arange(size)
        constant = size * (1 - self.nu / 2) * math.log(2) - multigammaln(self.nu / 2, size)
        density = constant - free[:, self._diagonal] @ powers - trace / 2
        root = self._root @ factor
        values = (root @ root.mT).reshape(len(free), size * size)
        return values, np.where(inside & ~np.isnan(density), density, -np.inf)

    def unconstrain(self, values: Array) -> Array:
        """Rows that are not positive definite give NaN."""
        matrices = values.reshape(-1, self.size, self.size)
        root = np.zeros_like(matrices)
        with np.errstate(all="ignore"):
            for j in range(self.size):
                rest = matrices[:, j:, j] - np.einsum("nik,nk->ni", root[:, j:], root[:, j])
                root[:, j:, j] = rest / np.sqrt(rest[:, :1])
            free = (np.linalg.inv(self._root) @ root)[:, *self._lower]
            free[:, self._diagonal] = np.log(free[:, self._diagonal])
        return free

    def sample(self, rng: Generator, count: int) -> Array:
        scales = np.broadcast_to(self.scale, (count, self.size, self.size))
        return draw_inverse_wishart(self.nu, scales, rng, rng).reshape(count, self.size**2)

    def to_pymc(self) -> Tensor:
        import pymc as pm
        import pytensor.tensor as pt

        name, size = self.parameter.name, self.size
        squares = pm.ChiSquared(f"{name}_diagonal", self.nu - size + 1 + np.arange(size))
        bartlett = pt.diag(pt.sqrt(squares))
        if size > 1:
            below = pm.Normal(f"{name}_below", shape=self.free_size - size)
            bartlett = bartlett[np.tril_indices(size, -1)].set(below)
        root = self._root @ pt.linalg.solve_triangular(bartlett, np.eye(size), lower=True)
        return pm.Deterministic(name, root @ root.T, dims=tuple(self.parameter.coords))
