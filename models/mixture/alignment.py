"""Giving every draw the same labels and the same rotation."""

from typing import Self

import numpy as np

from econbayes.samplers.numerics.compilation import Array
from ..core.components.labels import cheapest_order
from .structure import Parts
from .symmetry import Symmetry, polar, relabel

_SAMPLE = 1000
_ROUNDS = 3


class Template:
    """The copy of the posterior that draws are moved to, learnt from some of them.

    Labels go to the classes whose traits are nearest. Loadings, in units of the class's standard
    deviations, are then turned as near as they go to ``anchors`` (orthogonal Procrustes).
    """

    def __init__(self, symmetry: Symmetry, parts: Parts, rows: int) -> None:
        self.symmetry = symmetry
        sample = parts.rows(slice(None, None, len(parts.weights) // _SAMPLE + 1))
        pivot = sample.rows(slice(-1, None))
        # One draw's traits vary about as those of a sample of the class's size.
        noise = np.ones_like(_traits(pivot)[0])
        noise[:, : pivot.means.shape[2]] = pivot.variances[0]
        noise[:, :-1] /= rows * pivot.weights[0, :, None] + 1
        noise[:, -1] = 1 / rows
        self.centre, self.variance = _traits(pivot)[0], noise
        for _ in range(_ROUNDS if len(set(symmetry.kinds)) < len(symmetry.kinds) else 0):
            sample = relabel(sample, self.order(sample))
            traits = _traits(sample)
            self.centre, self.variance = traits.mean(axis=0), traits.var(axis=0) + 0.01 * noise
        variances = np.median(sample.variances, axis=0)
        if sample.loadings.shape[1] == 1:
            variances = (sample.weights.mean(axis=0) @ variances)[None]
        self.scales = np.sqrt(variances)[..., None]
        self.anchors = sample.loadings[-1] / self.scales
        for _ in range(_ROUNDS):
            self.anchors = self.turned(sample.loadings[::2]).mean(axis=0) / self.scales

    def order(self, parts: Parts) -> Array:
        """For each row, the class that takes each label."""
        kinds, traits = np.array(self.symmetry.kinds), _traits(parts)
        costs = np.empty((len(traits), kinds.size, kinds.size))
        for k in range(kinds.size):
            costs[:, k] = (traits - self.centre[k]) ** 2 @ (1 / self.variance[k])
        costs = np.where(
            kinds[:, None] == kinds, np.nan_to_num(costs, nan=1e100).clip(max=1e100), 1e200
        )
        return cheapest_order(costs)

    def overlaps(self, loadings: Array) -> Array:
        return np.swapaxes(loadings, -1, -2) @ (self.anchors / self.scales)

    def turned(self, loadings: Array) -> Array:
        if self.symmetry.turning == "none":
            return loadings
        overlaps = np.nan_to_num(self.overlaps(loadings))
        if self.symmetry.turning == "rotation":
            return loadings @ polar(overlaps)
        return loadings * np.where(np.einsum("...kk->...k", overlaps) < 0, -1, 1)[..., None, :]

    def align(self, parts: Parts) -> Parts:
        parts = relabel(parts, self.order(parts))
        return parts._replace(loadings=self.turned(parts.loadings))

    def simplified(self) -> Self:
        """Turn the anchors to varimax: the largest factor first, and large loadings positive."""
        for matrix in self.anchors if self.symmetry.turning != "none" else ():
            if self.symmetry.turning == "rotation":
                matrix[:] = varimax(matrix)
                matrix[:] = matrix[:, np.argsort(-(matrix**2).sum(axis=0))]
            matrix *= np.where((matrix**3).sum(axis=0) < 0, -1, 1)
        return self


def _traits(parts: Parts) -> Array:
    """What tells classes apart and survives rotation, by (draw, class, trait)."""
    variances = parts.variances
    unit = parts.loadings / np.sqrt(variances)[..., None]
    correlations = [
        np.einsum("dcjk,dcjk->dcj", unit[:, :, lag:], unit[:, :, :-lag])
        for lag in ((1, 2) if unit.shape[3] else ())
    ]
    size = np.sqrt(parts.weights)[..., None]
    return np.concatenate([parts.means, np.log(variances), *correlations, size], axis=2)


def varimax(loadings: Array) -> Array:
    """Kaiser's rotation, with rows normalised, by turning pairs of factors in their plane."""
    lengths = np.linalg.norm(loadings, axis=1, keepdims=True) + 1e-300
    # From the principal axes, so that the result does not depend on the rotation given.
    x = loadings @ np.linalg.svd(loadings, full_matrices=False)[2].T / lengths
    for _ in range(200):
        largest = 0.0
        for k, m in zip(*np.triu_indices(x.shape[1], 1), strict=True):
            z = x[:, k] + 1j * x[:, m]
            angle = np.angle((z**4).sum() - (z**2).sum() ** 2 / len(z)) / 4
            z *= np.exp(-1j * angle)
            x[:, k], x[:, m], largest = z.real, z.imag, max(largest, abs(angle))
        if largest < 1e-8:
            break
    return x * lengths


def by_size(symmetry: Symmetry, probabilities: Array, weights: Array) -> Array:
    """Classes in order of the rows that they win, then of their first row, within each kind."""
    kinds, winners = np.array(symmetry.kinds), probabilities.argmax(axis=1)
    members = winners == np.arange(kinds.size)[:, None]
    order = np.empty(kinds.size, dtype=int)
    keys = (-weights, members.argmax(axis=1), -members.sum(axis=1), kinds)
    order[np.argsort(kinds, kind="stable")] = np.lexsort(keys)
    return order
