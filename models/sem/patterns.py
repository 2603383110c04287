"""Rows gathered by which of their values are present, and the moments that fit them best."""

from typing import NamedTuple

import numpy as np

from econbayes.samplers.numerics.compilation import Array
from ..core.errors import InputError

_MOST_STEPS = 20_000


class Pattern(NamedTuple):
    rows: Array
    seen: Array  # The numbers of the columns that these rows have.
    mean: Array
    covariance: Array


def patterns(table: Array) -> list[Pattern]:
    masks, codes = np.unique(np.isfinite(table), axis=0, return_inverse=True)
    order, found = np.argsort(codes.ravel(), kind="stable"), []
    for mask, rows in zip(
        masks, np.split(order, np.bincount(codes.ravel()).cumsum()), strict=False
    ):
        part = table[np.ix_(rows, mask)]
        gaps = part - (mean := part.mean(axis=0))
        found.append(Pattern(rows, np.flatnonzero(mask), mean, gaps.T @ gaps / rows.size))
    return [each for each in found if each.seen.size]


def log_likelihood(found: list[Pattern], mean: Array, covariance: Array) -> float:
    total = 0.0
    for rows, seen, own_mean, own in found:
        part, gap = covariance[np.ix_(seen, seen)], own_mean - mean[seen]
        distance = np.trace(np.linalg.solve(part, own + np.outer(gap, gap)))
        total -= 0.5 * rows.size * (np.linalg.slogdet(2 * np.pi * part)[1] + distance)
    return total


def saturated_moments(table: Array) -> tuple[Array, Array]:
    """The mean and covariance of greatest normal likelihood, by the EM algorithm."""
    centre, sd = np.nanmean(table, axis=0), np.nanstd(table, axis=0)
    found, size = patterns((table - centre) / sd), table.shape[1]
    mean, covariance, count = np.zeros(size), np.eye(size), sum(p.rows.size for p in found)
    for _ in range(_MOST_STEPS):
        shift, scatter = np.zeros(size), np.zeros((size, size))
        for rows, seen, own_mean, own in found:
            weights = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen]).T
            gap = weights @ (own_mean - mean[seen])
            unseen = covariance - weights @ covariance[seen]
            shift += rows.size / count * gap
            scatter += rows.size / count * (weights @ own @ weights.T + np.outer(gap, gap) + unseen)
        before, covariance = covariance, (scatter + scatter.T) / 2 - np.outer(shift, shift)
        mean += shift
        if np.linalg.eigvalsh(covariance)[0] < 1e-9:
            raise InputError(
                "The values that are present fit a singular covariance matrix: some columns are "
                "collinear, or too seldom seen together. Leave out a column."
            )
        if max(np.abs(shift).max(), np.abs(covariance - before).max()) < 1e-9:
            break
    return centre + sd * mean, covariance * np.outer(sd, sd)


def padded(found: list[Pattern], size: int) -> tuple[Array, Array]:
    """Each pattern's covariance with its means in a last row, and its mask. Gaps hold zero."""
    moments, masks = np.zeros((len(found), size + 1, size)), np.zeros((len(found), size))
    for own, mask, (_, seen, mean, covariance) in zip(moments, masks, found, strict=True):
        own[np.ix_(seen, seen)], own[-1, seen], mask[seen] = covariance, mean, 1.0
    return moments, masks
