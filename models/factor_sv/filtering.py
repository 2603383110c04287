"""A bootstrap filter of all the volatilities, with the factors integrated out."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from econbayes.samplers.numerics.compilation import Array, Generator
from econbayes.samplers.numerics.vector_math import LOG_2PI
from econbayes.samplers.numerics.weighted import systematic
from ..core.components.covariances import CovarianceFilter


class Shocks(NamedTuple):
    """By row of values. The first three run over the series' own shocks, and then the factors."""

    levels: Array  # ln σ²
    persistence: Array
    vol_of_vol: Array
    loadings: Array


def factors_given_returns(
    loadings: Array, precisions: Array, returns: Array
) -> tuple[Array, Array]:
    """Their means and precision matrices, from all shocks' precisions by (row, case, shock)."""
    rows, n, k = loadings.shape
    products = (loadings[..., None] * loadings[:, :, None]).reshape(rows, n, k * k)
    matrix = (precisions[..., :n] @ products).reshape(*precisions.shape[:2], k, k)
    matrix[..., range(k), range(k)] *= 1 + 1e-13  # So that rounding cannot make it singular.
    matrix[..., range(k), range(k)] += precisions[..., n:]
    pulls = (precisions[..., :n] * returns) @ loadings
    mean = pulls / matrix[..., 0] if k == 1 else np.linalg.solve(matrix, pulls[..., None])[..., 0]
    return mean, matrix


class VolatilityFilter(CovarianceFilter):
    """``logs`` are the log variances of the date before, by (row, particle, shock)."""

    def __init__(self, shocks: Shocks, logs: Array, rng: Generator) -> None:
        self._shocks, self._n = shocks, shocks.loadings.shape[1]
        self._advance(logs, rng)

    def _advance(self, logs: Array, rng: Generator) -> None:
        level, rho, gamma = (each[:, None] for each in self._shocks[:3])
        moved = level + rho * (logs - level) + gamma * rng.standard_normal(logs.shape)
        self.logs = np.clip(moved, level - 200, level + 200)

    def covariance(self) -> Array:
        means, n, loadings = np.exp(self.logs).mean(axis=1)[:, None], self._n, self._shocks.loadings
        return (loadings * means[..., n:]) @ loadings.mT + means[..., :n] * np.eye(n)

    def variance(self, weights: Array) -> Array:
        exposures = weights @ self._shocks.loadings
        squares = np.hstack([np.tile(weights, (len(exposures), 1)), exposures]) ** 2
        return (np.exp(self.logs) @ squares[..., None])[..., 0]

    def draw(self, rng: Generator) -> Array:
        drawn = np.exp(self.logs / 2) * rng.standard_normal(self.logs.shape)
        return drawn[..., : self._n] + drawn[..., self._n :] @ self._shocks.loadings.mT

    def absorb(self, returns: Array, rng: Generator) -> Array:
        loadings, precisions, count = self._shocks.loadings, np.exp(-self.logs), self.logs.shape[1]
        mean, matrix = factors_given_returns(loadings, precisions, returns)
        shocks = np.concatenate([returns - mean @ loadings.mT, mean], axis=2)
        logs = np.sum(self.logs + precisions * shocks**2, axis=2) + np.linalg.slogdet(matrix)[1]
        logs = np.nan_to_num(-0.5 * (logs + self._n * LOG_2PI), nan=-1e300, neginf=-1e300)
        parents = systematic(np.exp(logs - logs.max(axis=1, keepdims=True)), count, rng)
        self._advance(np.take_along_axis(self.logs, parents[..., None], axis=1), rng)
        return logsumexp(logs, axis=1) - np.log(count)

    def follow(self, drawn: Array, rng: Generator) -> None:
        self._advance(self.logs, rng)
