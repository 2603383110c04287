"""A correlation matrix as a parameter, through its canonical partial correlations."""

from dataclasses import dataclass, replace

import numpy as np

from econbayes.samplers.numerics.compilation import Array, Generator
from ..core.errors import InputError
from ..core.priors.covariance import require_covariance
from ..core.priors.distributions import Beta, Fixed, Prior
from ..core.priors.parameters import Independent, Parameter
from ..core.symbolic import Tensor


@dataclass(frozen=True, repr=False)
class LKJ(Prior):
    """A density of correlation matrices proportional to det(S)^(concentration − 1).

    Lewandowski, Kurowicka and Joe (2009). One is uniform, and more favours weak correlations.
    """

    concentration: float = 1.0
    _positive = ("concentration",)


def matrices(partials: Array, n: int) -> Array:
    """From partial correlations by row of the lower triangle, along the last axis."""
    c = np.zeros((*partials.shape[:-1], n, n)) + np.eye(n)
    c[..., *np.tril_indices(n, -1)] = partials
    rest = np.sqrt(np.cumprod(1 - c[..., :-1] ** 2, axis=-1))
    c[..., 1:] *= rest
    return np.where(np.eye(n), 1.0, c @ c.mT)


def partials_of(matrix: Array) -> Array:
    """The inverse. A matrix that is not positive definite gives NaN."""
    rest, found, n = np.array(matrix), np.zeros(matrix.shape), matrix.shape[-1]
    with np.errstate(all="ignore"):
        for j in range(n - 1):
            column = rest[..., j] / np.sqrt(rest[..., j, j, None])
            found[..., j] = column / np.sqrt(rest.diagonal(0, -2, -1))
            rest -= column[..., None] * column[..., None, :]
    return found[..., *np.tril_indices(n, -1)]


@dataclass(frozen=True)
class Correlation(Parameter):
    def partial(self) -> Parameter:
        """Under an LKJ prior these are independent."""
        n, prior = self.shape[0], self.prior
        rows, columns = np.tril_indices(n, -1)
        coords = {"pair": [f"{i + 1}:{j + 1}" for i, j in zip(rows, columns, strict=True)]}
        own = Parameter("partial_correlation", prior, -1, 1, coords)
        if isinstance(prior, LKJ) and not np.ndim(prior.concentration):
            shapes = prior.concentration + (n - 2 - columns) / 2
            return replace(own, prior=Beta(shapes, shapes, -1, 1))
        if not isinstance(prior, Fixed) or np.shape(prior.value) not in ((), (n, n)):
            raise InputError(
                f"{prior!r} does not fit the correlation matrix of {n} series. Give eb.LKJ(1), or "
                "eb.Fixed with the matrix or with one correlation for all pairs."
            )
        matrix = (
            np.array(prior.value) if np.ndim(prior.value) else np.where(np.eye(n), 1, prior.value)
        )
        require_covariance(matrix, "A fixed correlation")
        if not np.allclose(np.diag(matrix), 1):
            raise InputError("A fixed correlation matrix needs ones on its diagonal.")
        return replace(own, prior=Fixed(partials_of(matrix.astype(float))))

    def block(self) -> "CorrelationBlock":
        return CorrelationBlock(self)


class CorrelationBlock:
    proper = True

    def __init__(self, parameter: Correlation) -> None:
        self._n, self._partials = parameter.shape[0], Independent(parameter.partial())
        self.free_size = self._partials.free_size

    def _values(self, partials: Array) -> Array:
        return matrices(partials, self._n).reshape(len(partials), self._n**2)

    def constrain(self, free: Array) -> tuple[Array, Array]:
        partials, density = self._partials.constrain(free)
        return self._values(partials), density

    def unconstrain(self, values: Array) -> Array:
        return self._partials.unconstrain(partials_of(values.reshape(-1, self._n, self._n)))

    def sample(self, rng: Generator, count: int) -> Array:
        return self._values(self._partials.sample(rng, count))

    def to_pymc(self) -> Tensor:
        return symbolic_matrix(self._partials.to_pymc(), self._n)


def symbolic_matrix(partials: Tensor, n: int) -> Tensor:
    import pytensor.tensor as pt

    c = pt.zeros((n, n))[np.tril_indices(n, -1)].set(partials)
    logs = pt.log1p(-(c**2))
    root = (c + np.eye(n)) * pt.exp((logs.cumsum(axis=1) - logs) / 2)
    return root @ root.T
