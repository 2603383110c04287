"""The model's matrices and moments at many values at once. See :mod:`...samplers.sem`."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from econbayes.samplers.families import sem
from econbayes.samplers.numerics.compilation import Array
from .layout import Layout

_KINDS = {"variances": sem.VARIANCE, "correlations": sem.COVARIANCE} | {
    "intercepts": sem.INTERCEPT,
    "means": sem.MEAN,
}


class Implied(NamedTuple):
    """One group's moments of all variables, after a leading axis of draws."""

    effects: Array
    shocks: Array
    mean: Array
    covariance: Array


def cell_table(layout: Layout, labels: Sequence[str], moments: Array) -> Array:
    """The layout's cells as the kernel takes them, then the moments of the given variables."""
    index = {name: i for i, name in enumerate(layout.variables)}
    slots = {label: slot for slot, label in enumerate(labels)}
    variances = {
        (c.target, c.group): i for i, c in enumerate(layout.cells) if c.family == "variances"
    }
    rows = []
    for cell in layout.cells:
        slot, ends = -1, [0, 0]
        if cell.element:
            owner = layout.owner(cell)
            slot = slots[layout.scalar(cell)]
            if cell.family == "correlations":
                ends = [variances[name, owner.group] for name in (owner.target, owner.source)]
        place = [index[cell.target], index[cell.source]]
        kind = _KINDS.get(cell.family, sem.PATH)
        rows.append([cell.group, kind, *place, slot, cell.fixed or 0.0, *ends])
    given = [index[name] for name in layout.given]
    level = sem.INTERCEPT if layout.mean_structure else sem.MEAN
    for group, each in enumerate(moments):
        for i in given:
            rows.append([group, level, i, i, -1, each[-1, i], 0, 0])
            rows += [
                [group, sem.VARIANCE if i == j else sem.COVARIANCE, i, j, -1, each[i, j], 0, 0]
                for j in given
                if j <= i
            ]
    return np.array(list(map(tuple, rows)), sem.CELL)


def entries(cells: Array, values: Array) -> Array:
    """The number in each cell, for each row of values."""
    slots, first, second = cells["slot"], cells["first"], cells["second"]
    filled = np.where(slots < 0, cells["constant"], values[:, slots])
    scaled = (cells["kind"] == sem.COVARIANCE) & (slots >= 0)
    filled[:, scaled] *= np.sqrt(filled[:, first[scaled]] * filled[:, second[scaled]])
    return filled


def select(cells: Array, group: int, *kinds: int) -> tuple[Array, Array, Array]:
    """The indices, rows and columns of a group's cells of some kinds."""
    chosen = np.flatnonzero((cells["group"] == group) & np.isin(cells["kind"], kinds))
    return chosen, cells["row"][chosen], cells["column"][chosen]


def implied(cells: Array, values: Array, group: int, size: int) -> Implied:
    numbers = entries(cells, values)

    def matrix(*kinds: int) -> Array:
        chosen, rows, columns = select(cells, group, *kinds)
        filled = np.zeros((len(values), size, size), dtype=numbers.dtype)
        filled[:, rows, columns] = numbers[:, chosen]
        return filled

    effects = np.linalg.inv(np.eye(size) - matrix(sem.PATH))
    covariances = matrix(sem.COVARIANCE)
    shocks = matrix(sem.VARIANCE) + covariances + covariances.mT
    mean = (effects @ matrix(sem.INTERCEPT) + matrix(sem.MEAN)).sum(axis=2)
    return Implied(effects, shocks, mean, effects @ shocks @ effects.mT)


def unidentified(
    cells: Array,
    layout: Layout,
    fixed: Mapping[int, float],
    size: int,
    extended: Callable[[Array], Array],
    together: Sequence[Array],
) -> list[int]:
    """The values that can move together and leave the observed moments as they are.

    The derivatives of the moments are taken at a point that is special in no way, and exactly, by
    complex steps. Scales do not matter to the answer, so all constants are brought near one.
    ``together`` marks the pairs of variables that some row of each group has.
    """
    free = [slot for slot in range(size) if slot not in fixed]
    rng, cells = np.random.default_rng(0), cells.copy()
    point = rng.uniform(0.3, 0.9, size)
    point[[slot for slot, value in fixed.items() if value == 0]] = 0.0
    scaled = (cells["kind"] != sem.PATH) & (cells["constant"] != 0)
    cells["constant"][scaled] = rng.uniform(0.3, 0.9, scaled.sum())
    steps = extended(point + 1e-20j * np.eye(size)[free])
    seen, columns = len(layout.scored) + len(layout.given), []
    for group, pairs in enumerate(together):
        moments = implied(cells, steps, group, len(layout.variables))
        columns += [moments.mean[:, :seen], moments.covariance[:, :seen, :seen][:, np.tril(pairs)]]
    slopes = np.hstack(columns).imag * 1e20
    slopes /= np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-12)
    directions, lengths, _ = np.linalg.svd(slopes, full_matrices=len(free) > slopes.shape[1])
    idle = directions[:, int((lengths > 1e-10).sum()) :]
    return [slot for slot, row in zip(free, idle, strict=True) if np.abs(row).sum() > 1e-5]
