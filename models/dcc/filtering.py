"""The recursions of DCC a date at a time, for many rows of values at once."""

from collections.abc import Mapping

import numpy as np

from econbayes.samplers.numerics import student
from econbayes.samplers.numerics.compilation import Array, Generator
from econbayes.samplers.numerics.vector_math import LOG_2PI
from ..core.components.covariances import CovarianceFilter
from ..core.components.error_law import ErrorLaw


class CorrelationFilter(CovarianceFilter):
    """``h`` and ``q`` are those of the next date, by (row of values, particle)."""

    def __init__(self, named: Mapping[str, Array], h: Array, q: Array) -> None:
        self.h, self.q, self.law, self._heavy = h, q, ErrorLaw.of(named), "nu" in named
        self._garch = [named[name][:, None] for name in ("omega", "alpha", "beta")]
        a, b = (
            named.get(f"correlation_{n}", np.zeros(len(h))).reshape(-1, 1, 1, 1)
            for n in ("alpha", "beta")
        )
        self._dcc = (1 - a - b) * named["correlation"][:, None], a, b

    @property
    def _scales(self) -> Array:
        """Returns are these times a vector whose covariance is Q."""
        return np.sqrt(self.h / self.q.diagonal(0, 2, 3))

    def _root(self) -> Array:
        return np.linalg.cholesky(self.q * (1 + 1e-14 * np.eye(self.q.shape[2])))

    def covariance(self) -> Array:
        return np.mean(self.q * (s := self._scales)[..., None] * s[..., None, :], axis=1)

    def variance(self, weights: Array) -> Array:
        return np.einsum("rpi,rpij,rpj->rp", w := weights * self._scales, self.q, w)

    def draw(self, rng: Generator) -> Array:
        normals = rng.standard_normal(self.h.shape)
        if self._heavy:
            normals *= np.sqrt((self.law.nu - 2) / rng.chisquare(self.law.nu, self.h.shape[:2]))[
                ..., None
            ]
        return self._scales * (self._root() @ normals[..., None])[..., 0]

    def absorb(self, returns: Array, rng: Generator) -> Array:
        root, scales, n, nu = self._root(), self._scales, len(returns), self.law.nu
        squares = np.sum(np.linalg.solve(root, (returns / scales)[..., None]) ** 2, axis=(2, 3))
        logs = -0.5 * (squares + n * LOG_2PI)
        if self._heavy:
            logs = student.log_constant(nu, n) + student.log_kernel(squares / (nu - 2), nu, n)
            logs += n / 2 * np.log(nu / (nu - 2))
        self.follow(returns, rng)
        return (logs - np.log(scales * root.diagonal(0, 2, 3)).sum(axis=2))[:, 0]

    def follow(self, drawn: Array, rng: Generator) -> None:
        (omega, alpha, beta), (target, a, b), z = self._garch, self._dcc, drawn / np.sqrt(self.h)
        self.q = target + a * z[..., None] * z[..., None, :] + b * self.q
        self.h = omega + alpha * drawn**2 + beta * self.h
