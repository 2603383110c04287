"""Default priors and first guesses, in the units of the data."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from econbayes.samplers.numerics.compilation import Array
from ..core.data.collinearity import widening
from ..core.priors.distributions import Exponential, Normal, Prior, Truncated, Uniform
from ..core.priors.parameters import Parameter, Space
from .layout import FAMILIES, Cell, Layout

_WIDTH = 2.5
_RANGES = {"variances": (0.0, math.inf), "correlations": (-1.0, 1.0)}


class Scales:
    """The typical size and level of each variable. A factor takes those of its marker."""

    def __init__(self, layout: Layout, table: pd.DataFrame) -> None:
        self.layout = layout
        self._cells = [cell for cell in layout.cells if cell.group == 0]
        self.sd = {str(name): float(np.nanstd(c.to_numpy())) for name, c in table.items()}
        table = table.fillna(table.mean())
        self._proxies: dict[str, Array] = {str(n): column.to_numpy() for n, column in table.items()}
        self.mean = {name: float(column.mean()) for name, column in self._proxies.items()}
        for name in layout.latent:
            self._measure(name)
        # Nearly collinear predictors need room for coefficients that offset each other.
        self._widening: dict[tuple[str, str], float] = {}
        paths = [(c.target, c.source) for c in self._cells if c.is_path and c.source in table]
        for target in dict.fromkeys(target for target, _ in paths):
            own = [path for path in paths if path[0] == target]
            x = table[[source for _, source in own]].to_numpy()
            self._widening |= dict(zip(own, widening(x - x.mean(axis=0)), strict=True))

    def _measure(self, name: str) -> None:
        if name in self.sd:
            return
        self.sd[name], self.mean[name] = 1.0, 0.0
        cells = [c for c in self._cells if c.family == "loadings" and c.source == name]
        marker = next((cell for cell in cells if cell.fixed), cells[0])
        self._measure(marker.target)
        variance = next(c for c in self._cells if c.family == "variances" and c.target == name)
        if marker.fixed:
            self.sd[name] = self.sd[marker.target] / abs(marker.fixed)
        elif variance.fixed:
            self.sd[name] = math.sqrt(variance.fixed)
        if marker.target in self._proxies:
            self._proxies[name] = self._proxies[marker.target] / (marker.fixed or 1.0)
        # Where an indicator's intercept is fixed, the factor must supply its level.
        pinned = {c.target for c in self._cells if c.family == "intercepts" and not c.element}
        for cell in reversed(cells):
            if cell.fixed == 1 and cell.target in pinned:
                self.mean[name] = self.mean.get(cell.target, 0.0)

    def spread(self, cell: Cell) -> float:
        """The size of a large value."""
        if cell.is_path:
            return self.sd[cell.target] / self.sd[cell.source]
        return self.sd[cell.target] ** {"variances": 2, "correlations": 0}.get(cell.family, 1)

    def _room(self, path: Cell) -> float:
        return self.spread(path) * self._widening.get((path.target, path.source), 1.0)

    def _reach(self, name: str, passed: tuple[str, ...] = ()) -> float:
        """How far the paths into a variable may shift its mean."""
        shifts = []
        for cell in self._cells:
            if cell.is_path and cell.target == name and cell.source not in passed:
                level = self.mean[cell.source]
                if cell.source in self.layout.latent:
                    level = math.hypot(level, self._reach(cell.source, (*passed, name)))
                shifts.append(level * (self._room(cell) if cell.fixed is None else cell.fixed))
        return math.hypot(*shifts)

    def parameters(self) -> list[Parameter]:
        parameters = []
        for family in FAMILIES:
            if elements := self.layout.elements(family):
                priors = {element: self._prior(cell) for element, cell in elements.items()}
                coords = {family.removesuffix("s") + "_of": list(elements)}
                parameters.append(
                    Parameter(family, priors, *_RANGES.get(family, (-math.inf, math.inf)), coords)
                )
        return parameters

    def _prior(self, cell: Cell) -> Prior:
        if cell.family == "correlations":
            return Uniform(-1, 1)
        if cell.family == "variances":
            return Exponential(1 / self.spread(cell))
        if cell.is_path:
            return Normal(0, _WIDTH * self._room(cell))
        reach = self._reach(cell.target) if cell.family == "intercepts" else 0.0
        return Normal(self.mean[cell.target], _WIDTH * math.hypot(self.spread(cell), reach))

    def guess(self, cell: Cell) -> float:
        """Half of each variance is explained, by loadings with the signs that the data suggest."""
        if cell.family == "loadings" and {cell.target, cell.source} <= set(self._proxies):
            correlation = np.corrcoef(self._proxies[cell.target], self._proxies[cell.source])[0, 1]
            return math.copysign(0.8 * self.spread(cell), correlation)
        if cell.family in ("intercepts", "means"):
            paths = [c for c in self._cells if c.family == "loadings" and c.target == cell.target]
            shifts = [
                self.mean[c.source] * (self.guess(c) if c.element else c.fixed or 0) for c in paths
            ]
            return self.mean[cell.target] - sum(shifts)
        return 0.5 * self.spread(cell) if cell.family == "variances" else 0.0


def bounded(space: Space, bounds: Mapping[tuple[str, str], tuple[float, float]]) -> Space:
    """The same priors, cut to the bounds that are given by parameter and element."""
    parameters = dict(space.parameters)
    for (name, element), (lower, upper) in bounds.items():
        parameter = parameters[name]
        priors = dict(zip(*parameter.coords.values(), parameter.elements(), strict=True))
        law = priors[element].law()
        if not law.fixed and law.cut(lower, upper) != law:
            priors[element] = Truncated(priors[element], lower, upper)
            parameters[name] = replace(parameter, prior=priors)
    return Space(list(parameters.values())) if bounds else space
