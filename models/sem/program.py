"""The PyMC program: each group's rows are normal, given the predictors."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from econbayes.samplers.families import sem
from econbayes.samplers.numerics.compilation import Array
from ..core.priors.parameters import Space
from ..core.symbolic import Tensor
from .definiteness import Square
from .layout import Layout
from .matrices import select
from .restrictions import Links


def program(
    space: Space,
    layout: Layout,
    links: Links,
    cells: Array,
    blocks: Sequence[Square],
    groups: list[Array],
) -> pm.Model:
    """``blocks`` must be positive definite, and ``groups`` holds each group's rows."""
    cells = cells[: len(layout.cells)]
    with pm.Model(coords=space.coords) as model:
        values = pt.concatenate([block.to_pymc() for block in space.blocks.values()])
        slacks = links.slacks[:, :-1] @ values + links.slacks[:, -1]
        if len(links.determined):
            values = pt.concatenate(
                [values, links.determined[:, :-1] @ values + links.determined[:, -1]]
            )
        slots, first, second = cells["slot"], cells["first"], cells["second"]
        numbers = values[slots.clip(0)] * (slots >= 0) + cells["constant"]
        if (scaled := np.flatnonzero((cells["kind"] == sem.COVARIANCE) & (slots >= 0))).size:
            root = pt.sqrt(numbers[first[scaled]] * numbers[second[scaled]])
            numbers = numbers[scaled].set(numbers[scaled] * root)
        if space.constraint:
            padded = pt.concatenate([numbers, [0.0]])
            squares = [np.array(square) for square in blocks]
            minors = [
                pt.linalg.det(padded[s[:k, :k]]) for s in squares for k in range(2, len(s) + 1)
            ]
            inside = pt.all(pt.stack([*minors, *(slacks[i] for i in range(len(links.slacks)))]) > 0)
            pm.Potential("definite", pt.switch(inside, -space.constraint.log_mass, -np.inf))
        for group, rows in enumerate(groups):
            _observe(layout, rows, cells, numbers, group)
    return model


def _observe(layout: Layout, rows: Array, cells: Array, numbers: Tensor, group: int) -> None:
    size, scored, seen = len(layout.variables), len(layout.scored), rows.shape[1]

    def matrix(kind: int) -> Tensor:
        chosen, i, j = select(cells, group, kind)
        return pt.zeros((size, size))[i, j].set(numbers[chosen])

    effects = pt.linalg.inv(np.eye(size) - matrix(sem.PATH))[:scored]
    shocks = matrix(sem.VARIANCE) + matrix(sem.COVARIANCE) + matrix(sem.COVARIANCE).T
    given = rows[:, scored:]
    if layout.mean_structure:
        mean = effects @ matrix(sem.INTERCEPT).sum(axis=1)
    else:
        mean, given = matrix(sem.MEAN).sum(axis=1)[:scored], given - given.mean(axis=0)
    if layout.given:
        mean = mean + given @ effects[:, scored:seen].T
    name = f"rows_{group + 1}" if len(layout.groups) > 1 else "rows"
    covariance = effects @ shocks @ effects.T
    if not np.isnan(rows).any():
        pm.MvNormal(name, mean, covariance, observed=rows[:, :scored])
        return
    # A blank is scored as an independent standard normal at its mean, and that is taken back.
    present = np.isfinite(rows[:, :scored])
    own = present[:, :, None] * present[:, None] * covariance + ~present[:, None] * np.eye(scored)
    pm.MvNormal(name, present * mean, own, observed=np.nan_to_num(rows[:, :scored]))
    pm.Potential(f"{name}_blanks", pt.constant(0.5 * np.log(2 * np.pi) * (~present).sum()))
