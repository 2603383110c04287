"""The restrictions Σ α + Σ γ / 2 + Σ β < 1 and α + γ ≥ 0, and their prior probability."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.signal import fftconvolve

from econbayes.samplers.numerics.compilation import Array
from ..core.errors import InputError
from ..core.priors.laws import Law
from ..core.priors.parameters import Constraint, Space
from ..core.symbolic import Tensor

_CELLS = 2**14
_PAIR_CELLS = 2**11


def _range(law: Law) -> tuple[float, float]:
    return (law.arguments[0],) * 2 if law.fixed else (law.lower, law.upper)  # type: ignore[return-value]


class Term(NamedTuple):
    """One lag's part of the sum: a positive coefficient, plus half of any ``gamma``."""

    law: Law
    gamma: Law | None = None

    @property
    def fixed(self) -> bool:
        return self.law.fixed and (self.gamma is None or self.gamma.fixed)

    @property
    def gamma_range(self) -> tuple[float, float]:
        return _range(self.gamma) if self.gamma else (0.0, 0.0)

    @property
    def lowest(self) -> float:
        """The lowest coefficient that some γ can keep at α + γ ≥ 0."""
        return max(_range(self.law)[0], -self.gamma_range[1])

    @property
    def least(self) -> float:
        if self.lowest > _range(self.law)[1]:
            return math.inf
        return self.lowest + max(self.gamma_range[0], -self.lowest) / 2

    def cdf(self, x: Array) -> Array:
        """The probability that the term is at most x, and that α + γ ≥ 0."""
        law, gamma = self
        if gamma is None:
            return law.cdf(x)
        if gamma.fixed:
            half = gamma.arguments[0] / 2
            return np.maximum(law.cdf(x - half) - law.cdf(-2 * half), 0.0)
        edges = np.linspace(*_range(law), 2 if law.fixed else _PAIR_CELLS + 1)
        alphas = (edges[1:] + edges[:-1]) / 2
        masses = np.ones(1) if law.fixed else np.diff(law.cdf(edges))
        grid, knots = np.linspace(*_range(gamma), 4 * _CELLS), np.linspace(0, 1, _PAIR_CELLS)
        table, total = gamma.cdf(grid), np.zeros(knots.size)
        for alpha, mass, below in zip(alphas, masses, gamma.cdf(-alphas), strict=True):
            total += mass * np.maximum(np.interp(2 * (knots - alpha), grid, table) - below, 0.0)
        return np.interp(x, knots, total)


class Region:
    """Where the named coefficients of a space may lie. Names that it lacks are passed over."""

    def __init__(self, space: Space, names: Sequence[str]) -> None:
        self.space, self.names = space, [name for name in names if name in space.slices]
        columns = {name: list(range(space.size)[space.slices[name]]) for name in self.names}
        self.gammas = columns.pop("gamma", [])
        self.positives = [i for each in columns.values() for i in each]
        self.laws = space.laws()
        paired = [self.laws[i] for i in self.gammas] + [None] * len(self.positives)
        self.terms = tuple(map(Term, (self.laws[i] for i in self.positives), paired))

    def constraint(self) -> Constraint | None:
        if len(self.positives) + len(self.gammas) < 2:  # Its own range is enough.
            return None
        labels, alphas = self.space.labels, self.positives[: len(self.gammas)]
        parts = [labels[i] for i in self.positives] + [f"{labels[i]} / 2" for i in self.gammas]
        text = " + ".join(parts) + " < 1" + " and alpha + gamma ≥ 0" * bool(self.gammas)
        mass = probability(self.terms)
        if not mass > 0:
            raise InputError(f"These priors rule out {text}. Move them towards zero.")

        def holds(values: Array) -> Array:
            gamma = values[:, self.gammas]
            total = values[:, self.positives].sum(axis=1) + gamma.sum(axis=1) / 2
            return (total < 1) & (values[:, alphas] + gamma >= 0).all(axis=1)

        return Constraint(text, holds, math.log(mass))

    def to_pymc(self) -> dict[str, Tensor]:
        """The coefficients as shares of the room left, their normalised prior as a potential."""
        import pymc as pm
        import pytensor.tensor as pt

        from ..core.priors.pymc_parts import log_density

        values: dict[int, Tensor] = {}
        densities = [-self.space.constraint.log_mass if self.space.constraint else 0.0]

        def place(column: int, lowest: Tensor, highest: Tensor) -> Tensor:
            law = self.laws[column]
            if law.fixed:
                return values.setdefault(column, pt.constant(law.arguments[0], dtype="float64"))
            lowest = pt.maximum(lowest, np.float64(law.lower))
            width = pt.minimum(highest, np.float64(law.upper)) - lowest
            values[column] = lowest + width * pm.Uniform(f"share_{len(values)}", 0, 1)
            densities.append(log_density(law, values[column]) + pt.log(width))
            return values[column]

        room = np.float64(1 - sum(term.least for term in self.terms))
        for i, (column, term) in enumerate(zip(self.positives, self.terms, strict=True)):
            room = room + term.least
            highest = pt.minimum(2 * room, room - term.gamma_range[0] / 2)
            value = place(column, np.float64(term.lowest), highest)
            room = room - value
            if term.gamma:
                room = room - place(self.gammas[i], -value, 2 * room) / 2
        pm.Potential("stationary_prior", pt.as_tensor(sum(densities)))
        named = {}
        for name in self.names:
            parameter = self.space.parameters[name]
            vector = pt.stack([values[i] for i in range(self.space.size)[self.space.slices[name]]])
            dims = tuple(parameter.coords) or None
            named[name] = pm.Deterministic(name, vector.reshape(parameter.shape), dims=dims)
        return named


@lru_cache(maxsize=64)
def probability(terms: tuple[Term, ...]) -> float:
    """By convolving the terms on a grid, each cell's mass at its midpoint."""
    room = 1 - sum(term.least for term in terms if term.fixed)
    free = [term for term in terms if not term.fixed]
    if room <= sum(term.least for term in free) or not free:
        return float(room > 0 and not free)
    edges, total = np.linspace(0, room, _CELLS + 1), np.ones(1)
    for term in free[1:]:
        total = fftconvolve(total, np.diff(term.cdf(edges)))[:_CELLS]
    sums = (np.arange(total.size) + (len(free) - 1) / 2) * room / _CELLS
    return float(total @ free[0].cdf(room - sums))
