"""Expectations in an index model, averaged over the group's effect or given it."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Self, cast

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from econbayes.models.core.components.error_law import ErrorLaw
from econbayes.models.core.data.extras import group_codes, is_offset
from econbayes.models.core.data.formula import Design
from econbayes.models.core.errors import InputError, unknown
from econbayes.models.core.priors.parameters import Space
from econbayes.samplers.numerics.compilation import Array
from ..equation import limits_at
from ..expectations import KINDS, Slopes, between_limits, describe
from .equation import IndexEquation
from .laws import law_of

_FAR = 1e8
_STEPS_AN_SD = 10


@dataclass(frozen=True, eq=False)
class IndexExpectation:
    """A row's ``limits`` are its two limits, its group's number or −1, and any group means.

    ``effects(values, groups)`` draws those of the numbered groups. Without it, they are averaged.
    """

    on: str
    equation: IndexEquation
    space: Space
    category: int | None = None
    effects: Callable[[Array, Array], Array] | None = None
    level_known = True

    @property
    def name(self) -> str:
        if self.on == "latent":
            return "latent mean"
        return (
            "probability" if self.on == "probability" or self.equation.binary else f"{self.on} mean"
        )

    @property
    def description(self) -> str:
        equation, text = self.equation, describe(self.on, self.equation.name, self.equation.binary)
        if self.category is not None:
            text = f"probability of each category of {equation.name}"
        elif not equation.binary and equation.limits == (None, None):
            text = f"mean of {equation.name}"
        if not equation.group:
            return text
        return (
            f"{text}, {'given' if self.effects else 'averaged over'} the effect of {equation.group}"
        )

    def given_groups(self, effects: Callable[[Array, Array], Array]) -> Self:
        return replace(self, effects=effects)

    @property
    def designs(self) -> dict[str, Design]:
        scale = self.equation.scale if self.on != "latent" else None
        return {"direct": self.equation.design} | ({"variance": scale} if scale else {})

    @property
    def all_designs(self) -> list[Design]:
        return [design for design in (self.equation.design, self.equation.scale) if design]

    def limits(self, table: pd.DataFrame) -> Array:
        equation, known = self.equation, np.full(len(table), -1)
        limits = limits_at((None, None) if self.on == "latent" else equation.limits, table)
        ids = np.full(len(table), np.nan)
        if equation.group and equation.group in table:
            known = equation.groups[1].get_indexer(ids := group_codes(table, equation.group))
        if (means := equation.group_means) is None:
            return np.column_stack([*limits, known])
        # A new group has the means of its rows here, and a row without a group its own values.
        x = equation.design.at(table)[means.columns].reset_index(drop=True)
        own = x.groupby(ids, sort=False).transform("mean").reindex(x.index).fillna(x)
        return np.column_stack(
            [*limits, known, np.where(known[:, None] < 0, own, means.iloc[known])]
        )

    def coefficients(self, values: Array) -> dict[str, Array]:
        named, equation = self.space.split(values), self.equation
        columns = equation.design.matrix.columns
        direct = np.tile([1.0 * is_offset(name) for name in columns], (len(values), 1))
        if terms := equation.design_terms:
            direct[:, columns.get_indexer(terms)] = named["coefficients"][:, : len(terms)]
        if "variance" not in self.designs:
            return {"direct": direct}
        missing = self.designs["variance"].matrix.shape[1] - len(equation.scale_terms)
        return {
            "direct": direct,
            "variance": np.pad(named["scale_coefficients"], ((0, 0), (missing, 0))),
        }

    def evaluate(
        self, values: Array, indices: Mapping[str, Array], limits: Array
    ) -> tuple[Array, Mapping[str, Any]]:
        named, equation, mean = self.space.split(values), self.equation, indices["direct"]
        if limits.shape[1] > 3:
            mean = mean + named["coefficients"][:, len(equation.design_terms) :] @ limits[:, 3:].T
        spread = np.sqrt(named.get("group_variance", np.zeros(len(values))))[:, None]
        if self.effects and (old := limits[:, 2] >= 0).any():
            groups, places = np.unique(limits[old, 2].astype(int), return_inverse=True)
            mean, spread = mean.copy(), spread * ~old
            mean[:, old] += self.effects(values, groups)[:, places]
        if self.on == "latent" or not (
            equation.binary or np.isfinite(limits[:, :2]).any() or self.on == "probability"
        ):
            return mean, {"direct": 1.0, "variance": 0.0}
        sd = np.sqrt(named.get("variance", np.ones(len(values))))[:, None]
        if "variance" in indices:
            sd = sd * np.exp(
                indices["variance"] - (named["scale_coefficients"] @ equation.scale_origin)[:, None]
            )
        on, ends = "probability" if equation.binary else self.on, self._ends(named, limits)
        if equation.errors == "normal":
            whole = np.hypot(sd, spread)
            moments = between_limits(on, mean, whole, *ends)
            moments = moments._replace(variance=moments.variance * (sd / whole) ** 2)
        else:
            moments = _interpolated(on, law_of(equation.errors, named), mean, sd, spread, *ends)
        return moments.value, moments._asdict()

    def _ends(self, named: Mapping[str, Array], limits: Array) -> tuple[Array, Array]:
        if self.category is not None:
            cuts = np.pad(
                named["cutpoints"], ((0, 0), (1, 1)), constant_values=((0, 0), (-np.inf, np.inf))
            )
            return cuts[:, [self.category]], cuts[:, [self.category + 1]]
        return (
            (np.zeros(1), np.full(1, np.inf))
            if self.equation.binary
            else (limits[:, 0], limits[:, 1])
        )


def _interpolated(on: str, law: Any, mean: Array, *rest: Array) -> Slopes:
    """Where many rows differ only in their means, from cubics through a fine grid of those."""
    low, high = mean.min(axis=1, keepdims=True), mean.max(axis=1, keepdims=True)
    steps = np.max((high - low) / np.hypot(*rest[:2])) * _STEPS_AN_SD + 8
    if not 2 * steps < mean.shape[1] or not all((x == x[..., :1]).all() for x in rest):
        return _averaged(on, law, mean, *rest)
    grid, width = np.arange(int(steps) + 1), np.maximum(high - low, 1e-300) / int(steps)
    known = _averaged(on, law, low + width * grid, *(x[..., :1] for x in rest))
    places = (mean - low) / width
    cells = np.minimum(places.astype(int), grid.size - 2)
    places, cells = places - cells, cells * len(mean) + np.arange(len(mean))[:, None]

    def through(points: Array | float) -> Array:
        cubic = CubicSpline(grid, np.nan_to_num(points), axis=1).c.reshape(4, -1)
        return reduce(lambda total, term: total * places + term, (c[cells] for c in cubic))

    return Slopes(through(known.value), through(known.direct), variance=through(known.variance))


def _averaged(
    on: str, law: Any, mean: Array, sd: Array, spread: Array, lower: Array, upper: Array
) -> Slopes:
    """Over a normal effect, by the trapezoid rule. Its steps are well within the error's sd."""
    steps = int(np.clip(np.ceil(5.5 * np.max(spread / sd) / 0.8), 7, 80)) if spread.any() else 0
    nodes = np.linspace(-5.5, 5.5, 2 * steps + 1) if steps else np.zeros(1)
    weights, sums = np.exp(-(nodes**2) / 2), cast(Array, 0.0)
    for node, weight in zip(nodes, weights / weights.sum(), strict=True):
        sums = sums + weight * _parts(on, law, mean + spread * node, sd, lower, upper)
    if on != "conditional":
        return Slopes(sums[0], sums[1], variance=sums[2])
    value = sums[3] / sums[0]
    return Slopes(
        value, (sums[4] - value * sums[1]) / sums[0], variance=(sums[5] - value * sums[2]) / sums[0]
    )


def _parts(on: str, law: ErrorLaw, mean: Array, sd: Array, lower: Array, upper: Array) -> Array:
    """A quantity, and its slopes in the mean and in ln σ. A conditional mean is a ratio of two."""
    a, b = (np.clip((end - mean) / sd, -_FAR, _FAR) for end in (lower, upper))
    (below, under), (at_a, at_b) = (
        map(law.cdf, (a, b)),
        (np.exp(law.log_density(z)) for z in (a, b)),
    )
    chance = [under - below, (at_a - at_b) / sd, a * at_a - b * at_b]
    if on == "probability":
        return np.array(chance)
    low, high = (np.where(np.isinf(end), 0.0, end) for end in (lower, upper))
    shift = sd * (
        law.partial_mean(b, under) * np.isfinite(upper)
        - law.partial_mean(a, below) * np.isfinite(lower)
    )
    inside = mean * chance[0] + shift
    if on == "unconditional":
        return np.array([inside + low * below + high * (1 - under), chance[0], shift])
    edges = (low * at_a - high * at_b) / sd, low * a * at_a - high * b * at_b
    return np.array([*chance, inside, chance[0] + edges[0], shift + edges[1]])


def expectations(
    equation: IndexEquation, space: Space, on: str, regime: int
) -> dict[Hashable, IndexExpectation]:
    """By category; or one, under None."""
    if on not in KINDS:
        raise unknown("quantity", on, KINDS)
    if regime != 1:
        raise unknown("regime", regime, [1])
    if equation.ends and on == "probability":
        raise InputError('Intervals hide a continuous outcome. Use on="latent" for its mean.')
    if not equation.categories or on == "latent":
        describe(on, equation.name, equation.binary)
        return {None: IndexExpectation(on, equation, space)}
    describe(on, equation.name, True)
    return {
        label: IndexExpectation(on, equation, space, j)
        for j, label in enumerate(equation.categories)
    }
