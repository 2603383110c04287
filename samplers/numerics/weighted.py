"""Weighted least squares, probit and resampling, and regressors made orthonormal."""

import numpy as np

from .compilation import Array, Generator, floats
from .normal_cdf import log_cdf


def least_squares(x: Array, y: Array, weights: Array) -> Array:
    """The coefficients; the shortest such, in standardised units, if they are not unique."""
    x = x * (root := np.sqrt(weights))[:, None]
    norms = np.linalg.norm(x, axis=0)
    norms = np.where(norms > 0, norms, 1.0)
    return np.linalg.lstsq(x / norms, y * root)[0] / norms


def whitened(x: Array) -> tuple[Array, Array]:
    """Orthogonal columns x B with unit mean squares, and B, which maps coefficients back."""
    orthonormal, upper = np.linalg.qr(x)
    return floats(orthonormal * np.sqrt(len(x))), np.linalg.inv(upper / np.sqrt(len(x)))


def mills(index: Array) -> Array:
    """The inverse Mills ratio φ/Φ."""
    ratio = np.empty(index.size)
    log_cdf(floats(index), np.empty(index.size), ratio)
    return ratio


def probit(x: Array, chosen: Array, weights: Array, start: Array | None = None) -> Array:
    """Maximum likelihood by Newton's method. Separated data give large, finite coefficients."""
    signed, coefficients = x * np.where(chosen, 1.0, -1.0)[:, None], np.zeros(x.shape[1])
    coefficients = coefficients if start is None else start
    for _ in range(30):
        ratio = mills(index := signed @ coefficients)
        score = (weights * ratio) @ signed
        information = (signed.T * (weights * ratio * (index + ratio))) @ signed
        step = np.linalg.solve(information + 1e-10 * np.eye(coefficients.size), score)
        coefficients = coefficients + step
        if step @ score < 1e-9:
            break
    return coefficients


def systematic(weights: Array, count: int, rng: Generator) -> Array:
    """For each row of weights, the places of ``count`` draws by systematic resampling."""
    (rows, size), reach = weights.shape, weights.cumsum(axis=1)
    ends = np.ceil(reach / reach[:, -1:] * count - rng.random((rows, 1))).astype(int)
    children = np.diff(ends, axis=1, prepend=0).ravel()
    return np.tile(np.arange(size), rows).repeat(children).reshape(rows, count)
