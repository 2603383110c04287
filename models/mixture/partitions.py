"""Partitions as users give them, and the one that sums up many."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import xlogy

from econbayes.samplers.families.mixture.partition import descend
from econbayes.samplers.numerics.compilation import Array
from ..core.errors import InputError, unknown

_LOSSES = ("vi", "binder")
_BUDGET = 1e8  # Labels read in scoring the draws themselves as candidates.
_MOST_COUNTS = 2e7  # In the tables that cross a candidate with the draws.


def codes(labels: Any, name: str = "labels", rows: int | None = None) -> Array:
    """Labels of any kind as 0, 1, ... in order of appearance."""
    if np.ndim(labels) != 1 or not len(labels):
        raise InputError(f"{name} needs one label for each row, not the shape {np.shape(labels)}.")
    if rows is not None and len(labels) != rows:
        raise InputError(f"{name} has {len(labels):,} entries for {rows:,} rows. Give one each.")
    coded = pd.factorize(labels if isinstance(labels, np.ndarray) else pd.Series(labels))[0]
    if (coded < 0).any():
        raise InputError(f"{name} is blank at position {coded.argmin()}. Label or drop that row.")
    return coded.astype(np.int64)


def stacked(allocations: ArrayLike, rows: int | None = None) -> Array:
    """Codes by (draw, row), from labels whose last axis is the row."""
    try:
        array = np.asarray(allocations)
    except ValueError:
        raise InputError("The draws differ in length. Give each a label for every row.") from None
    if not array.size or not array.ndim:
        raise InputError("There are no labels. Give one for each row.")
    return np.array([codes(each, rows=rows) for each in array.reshape(-1, array.shape[-1])])


def by_draw(indices: Callable[[Array], Mapping[str, float]], labels: ArrayLike, rows: int) -> Array:
    """A Series for one partition, and for draws of partitions a table with a row for each."""
    draws = stacked(labels, rows)
    if np.ndim(labels) == 1:
        return pd.Series(indices(draws[0]), dtype=float)
    known: dict[bytes, Mapping[str, float]] = {}
    for each in draws:
        if each.tobytes() not in known:
            known[each.tobytes()] = indices(each)
    return pd.DataFrame([known[each.tobytes()] for each in draws]).rename_axis("draw")


def point_partition(allocations: ArrayLike, loss: str = "vi") -> Array:
    """The partition with the least expected loss against draws of partitions.

    ``allocations`` has a label for each row along its last axis. ``loss`` is ``"vi"``, the
    variation of information, or ``"binder"``, which is 1 − Rand. Clusters are numbered from 1 by
    size. The search moves rows and merges clusters, from the best draws and from other starts.

    Parameters
    ----------
    allocations
        Draws of the partition.
    loss
        ``"vi"`` or ``"binder"``.

    Returns
    -------
    numpy.ndarray
        A label for each row.

    Examples
    --------
    >>> point_partition([[0, 0, 1, 1, 1], [1, 1, 0, 0, 0], [0, 1, 1, 1, 1]]).tolist()
    [2, 2, 1, 1, 1]
    """
    if loss not in _LOSSES:
        raise unknown("loss", loss, _LOSSES)
    draws = stacked(allocations)
    n, groups = draws.shape[1], int(draws.max()) + 1
    room = min(n, 2 * groups + 8)
    draws = draws[:: int(len(draws) * groups * room / _MOST_COUNTS) + 1]
    sizes, by_row = np.arange(n + 2.0), np.ascontiguousarray(draws.T)
    f = xlogy(sizes, sizes) if loss == "vi" else sizes**2

    def settle(labels: Array, passes: int = 100) -> tuple[float, Array]:
        labels = np.array(labels, dtype=np.int64)
        return descend(by_row, groups, f, labels, room, passes), labels

    def least(candidates: Any) -> tuple[float, Array]:
        return min(candidates, key=lambda each: each[0])

    effort, rng = int(_BUDGET / draws.size) + 1, np.random.default_rng(0)
    tried = list({each.tobytes(): each for each in draws[:: len(draws) // effort + 1]}.values())
    starts = [
        *sorted(tried, key=lambda each: settle(each, 0)[0])[:5],
        np.zeros(n),
        np.arange(n) % room,
    ]
    starts += [
        rng.integers(rng.integers(1, room + 1), size=n) for _ in range(min(effort // 100, 40))
    ]
    best = least(map(settle, starts))
    while len(clusters := np.unique(best[1])) > 1:
        merged = (
            np.where(best[1] == a, b, best[1]) for a, b in itertools.combinations(clusters, 2)
        )
        rival = settle(least(settle(each, 0) for each in merged)[1])
        if rival[0] >= best[0] - 1e-9:
            break
        best = rival
    return by_frequency(best[1]) + 1


def by_frequency(labels: ArrayLike) -> Array:
    """Codes with 0 for the commonest label."""
    coded = codes(labels)
    return np.argsort(np.argsort(-np.bincount(coded), kind="stable"))[coded]
