"""Unobserved components as a PyMC program. Import this module only where PyMC is needed."""

from collections.abc import Callable
from types import ModuleType
from typing import Protocol

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from econbayes.samplers.numerics.compilation import Array
from ..core.priors.parameters import Coords
from ..core.symbolic import Tensor, Tensors
from ..regression.centred import CentredSpace
from .layout import Layout, Part
from .settings import Settings


class Bound(Protocol):
    """What the program reads of a problem."""

    model: Settings
    space: CentredSpace
    layout: Layout
    y: Array
    scored: Array
    means: Array

    @property
    def coords(self) -> Coords: ...

    @property
    def mean_names(self) -> list[str]: ...

    @property
    def moving(self) -> list[Part]: ...

    def effect(self, part: Part, shocks: Tensor, library: ModuleType) -> Tensor: ...


def observe(
    problem: Bound,
    named: Tensors,
    sds: list[Tensor],
    shock: Callable[[str, Tensor], Tensor],
    every_gap: bool,
) -> None:
    """Add the states and the data to the model in context. ``shock(name, sd)`` makes a variable.

    ``sds`` are those of the gap's shock and of the trend's. A missing date's gap is a variable
    where later gaps depend on it, or with ``every_gap``.
    """
    layout, y, seen, dates = problem.layout, problem.y, problem.scored, len(problem.y)
    mean = problem.means @ pt.concatenate([pt.atleast_1d(named[n]) for n in problem.mean_names])
    variances = problem.space.row_of(named)
    for part in problem.moving:
        sd = sds[1] if part.state == 0 else pt.sqrt(variances[part.place])
        mean += problem.effect(part, shock(part.shocks, sd), pt)
    gap, carried, sd = y - mean, pt.zeros(dates), sds[0] * np.ones(dates)
    if hidden := (every_gap or layout.gap_lags) and not seen.all():
        gap = gap[~seen].set(pm.Flat("missing_gap", shape=int(np.sum(~seen))))
    for lag in range(1, layout.gap_lags + 1):
        carried += (
            pt.atleast_1d(named["gap_ar"])[lag - 1] * pt.concatenate([pt.zeros(lag), gap])[:dates]
        )
    if hidden:
        pm.Potential("missing_gap_prior", pm.logp(pm.Normal.dist(carried, sd), gap)[~seen])
    pm.Normal("y", (mean + carried)[seen], sd[seen], observed=y[seen])


def standardised(problem: Bound) -> pm.Model:
    """With every shock a standard normal, which suits NUTS."""
    with pm.Model(coords=problem.coords) as program:
        named = problem.space.to_pymc()
        sds = [process.to_pymc(named) ** 0.5 for process in problem.model.processes]
        observe(problem, named, sds, lambda name, sd: sd * pm.Normal(name, dims="date"), False)
    return program
