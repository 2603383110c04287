"""An index model's parameters: its equation's, then ν, the groups' and the cutpoints."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from econbayes.models.core.components.error_law import shape_parameters
from econbayes.models.core.contract import Model
from econbayes.models.core.errors import InputError
from econbayes.models.core.priors.distributions import (
    Fixed,
    Flat,
    Normal,
    Prior,
    Truncated,
    half_normal_sd,
)
from econbayes.models.core.priors.laws import Law, as_table
from econbayes.models.core.priors.parameters import Parameter
from econbayes.models.core.priors.tied import AtMeans
from econbayes.samplers.numerics import prior_table
from econbayes.samplers.numerics.compilation import Array, Generator, floats
from ..equation import Equation
from ..priors import CentredSpace, build_space
from ..structure import Structure
from .equation import IndexEquation

_CUTPOINTS = 2.5  # The sd of each, in those of the error.


class OrderedSpace(CentredSpace):
    """Cutpoints are independent draws from one ``law``, sorted; or are fixed, and it is None.

    Their centred values are the first and the gaps, less ``means`` times the coefficients.
    """

    def __init__(self, plain: CentredSpace, prior: Prior, law: Law | None, means: Array) -> None:
        super().__init__(
            plain.centred, {**plain.declared, "cutpoints": prior}, plain.shears, plain.offsets
        )
        self.law, self.means, self._place = law, means, self.slices["cutpoints"]
        self._slopes = self.slices.get("coefficients", slice(0))
        self.cut_prior = as_table([law] if law else [])
        self.log_orders = math.lgamma(self.size - self._place.start + 1) if law else 0.0

    def shifted(self, values: Array, sign: int = 1) -> Array:
        moved = super().shifted(values, sign)
        shift = ((values if sign > 0 else moved)[..., self._slopes] @ self.means)[..., None]
        cuts = moved[..., self._place]
        cuts[:] = np.diff(cuts, prepend=shift) if sign > 0 else cuts.cumsum(axis=-1) + shift
        return moved

    def regressors(self, equation: Equation) -> tuple[Array, Array]:
        return super().regressors(replace(equation, matrix=equation.matrix - self.means))

    @property
    def improper(self) -> list[str]:
        proper = self.law is None or self.law.proper
        return [name for name in self.centred.improper if not (proper and name == "cutpoints")]

    def constrain_unrestricted(self, free: Array) -> tuple[Array, Array]:
        values, density = self.centred.constrain_unrestricted(free)
        if self.law:
            cuts = floats(values[:, self._place].cumsum(axis=1))
            density += prior_table.log_densities(self.cut_prior.repeat(cuts.shape[1]), cuts)
        return self.shifted(values, -1), np.nan_to_num(
            density + self.log_orders, nan=-np.inf, neginf=-np.inf
        )

    def sample_unrestricted(self, rng: Generator, count: int) -> Array:
        if not self.law:
            return super().sample_unrestricted(rng, count)
        self.require_proper("A draw from the prior")
        *others, _ = self.centred.blocks.values()
        cuts = np.sort(self.law.quantile(rng.random((count, self.size - self._place.start))))
        return self.shifted(
            np.hstack([*(b.sample(rng, count) for b in others), np.diff(cuts, prepend=0.0)]), -1
        )

    def update(self, values: Array, given: Mapping) -> Array:
        point = super().update(values, given)
        if np.any(np.diff(point[self._place]) <= 0):
            raise InputError(f"cutpoints must rise, and {point[self._place]} do not.")
        return point

    def describe(self, name: str) -> str:
        return super().describe(name) + ", sorted" * bool(name == "cutpoints" and self.law)


def index_space(model: Model, equation: IndexEquation, given: Mapping[str, Any]) -> CentredSpace:
    """The ``given`` priors, with defaults for the rest."""
    level, spread = equation.typical
    more = shape_parameters("t" if equation.errors == "t" else "normal")
    if equation.group:
        zero = isinstance(held := given.get("group_variance"), Fixed) and held.value == 0
        prior = half_normal_sd(spread * (2.0 if equation.binary else 1.5))
        more.append(Parameter("group_variance", prior, lower=-1e-300 if zero else 0))
    if not (labels := equation.categories):
        return build_space(model.with_priors(given), Structure((equation,)), more)
    names = [f"{a}|{b}" for a, b in pairwise(labels)]
    prior, means = (
        given.get("cutpoints", AtMeans(-level, _CUTPOINTS * spread)),
        equation.matrix.mean(axis=0),
    )
    law, inner = _cutpoints(prior, names)
    more.append(Parameter("cutpoints", inner, coords={"cutpoint": names}))
    rest = {name: each for name, each in given.items() if name != "cutpoints"}
    plain = build_space(model.with_priors(rest), Structure((equation,)), more)
    return OrderedSpace(plain, prior, law, means * isinstance(prior, AtMeans))


def _cutpoints(prior: Any, names: list[str]) -> tuple[Law | None, Any]:
    """Their law, and the ranges of the first and of the gaps."""
    if isinstance(prior, Fixed):
        gaps = np.diff(cuts := np.atleast_1d(floats(prior.value)), prepend=0.0)
        if cuts.shape != (len(names),) or np.any(gaps[1:] <= 0):
            raise InputError(f"Fixed cutpoints must be {len(names)} numbers that rise.")
        return None, Fixed(gaps)
    prior = Normal(prior.mean, prior.sd) if isinstance(prior, AtMeans) else prior
    if not isinstance(prior, Prior) or any(isinstance(x, tuple) for x in vars(prior).values()):
        raise InputError(
            "The cutpoints share one prior, under which they are sorted. Give it plain numbers, as "
            "in eb.Normal(0, 3), or fix them all."
        )
    return prior.law(), {
        n: Truncated(Flat(), lower=0) if i else Flat() for i, n in enumerate(names)
    }
