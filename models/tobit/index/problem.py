"""An index model bound to its table."""

from collections.abc import Collection, Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from econbayes.models.core.components.annealed import pilot_stream
from econbayes.models.core.contract import Labelled, Model, Posterior, Simulated
from econbayes.models.core.symbolic import Program
from econbayes.samplers.mcmc.chain import Chain, MappedChain
from econbayes.samplers.mcmc.gradient_chain import GradientChain
from econbayes.samplers.numerics.compilation import Array, Generator
from ..problem import NO_ESTIMATE, PRIOR_DECIDES, ModalProblem
from ..structure import Structure
from . import doubts
from .equation import UNITS, IndexEquation
from .expectations import IndexExpectation, expectations
from .laws import law_of
from .outcomes import skipped_codes, written
from .space import index_space
from .surface import IndexSurface

_MOST_ERROR = 0.03  # Of the quadrature, in the log likelihood.
_USUAL_CELLS = 4e8  # Rows times the draws of a chain.


class IndexProblem(ModalProblem):
    surface: IndexSurface

    def __init__(
        self,
        model: Model,
        table: pd.DataFrame,
        rows: Array,
        equation: IndexEquation,
        priors: Mapping[str, Any],
    ) -> None:
        self.equation, space = equation, index_space(model, equation, priors)
        super().__init__(model, table, rows, Structure((equation,)), space)
        self.surface = IndexSurface(equation, space)
        if equation.ends:
            self.observed = equation.observed
        self.notes += skipped_codes(equation)

    @property
    def draws(self) -> int:
        return int(np.clip(_USUAL_CELLS // len(self.observed), 300, self.model.draws))

    @cached_property
    def coords(self) -> dict[str, Collection[Hashable]]:  # type: ignore[override]
        return super().coords | ({"group": self.equation.groups[1]} if self.equation.group else {})

    def chain(self, start: Array, rng: Generator) -> Chain:
        chain = GradientChain(
            self.surface.target, self._modes, self.space.unconstrain(start[None])[0], rng
        )
        return MappedChain(chain, self.space.shifted, lambda values: self.space.shifted(values, -1))

    def derived(self, values: Array) -> Labelled:
        """The share of the index's unexplained variance that lies between groups."""
        if not self.equation.group:
            return {}
        named = self.space.split(self.space.shifted(values))  # With a scale, that at its means.
        between, within = (
            named["group_variance"],
            named.get("variance", UNITS[self.equation.errors] ** 2),
        )
        return {"group_share": ((), between / (between + within))}

    def effects(self, values: Array, groups: Array | None = None) -> Array:
        return self.surface.effects(values, pilot_stream(values), groups)

    def paths(self, values: Array, latent: Mapping[str, Array]) -> Labelled:
        return {"group_effect": (("group",), self.effects(values))} if self.equation.group else {}

    def expectations(
        self, on: str, regime: int, own_groups: bool = False
    ) -> dict[Hashable, IndexExpectation]:
        found = expectations(self.equation, self.space, on, regime)
        own = own_groups and self.equation.group
        return (
            {key: each.given_groups(self.effects) for key, each in found.items()} if own else found
        )

    def normal_scores(self, values: Array, rng: Generator) -> tuple[Array, Array]:
        """Each row's error is drawn within its bounds, given a draw of its group's effect."""
        equation, named = self.equation, self.space.split(values)
        fitted, (low, high) = equation.mean(named) + np.zeros((len(values), 1)), equation.bounds
        mean = (
            fitted + self.surface.effects(values, rng)[:, equation.groups[0]]
            if equation.group
            else fitted
        )
        if equation.categories:
            cuts = np.pad(
                named["cutpoints"], ((0, 0), (1, 1)), constant_values=((0, 0), (-np.inf, np.inf))
            )
            low, high = (cuts[:, equation.y.astype(int) + i] for i in (0, 1))
        law = law_of(equation.errors, named)
        below, under = (
            law.cdf(np.clip((end - mean) / equation.sd(named), -1e8, 1e8)) for end in (low, high)
        )
        places = below + (under - below) * rng.random(mean.shape)
        return ndtri(np.clip(places, 1e-15, 1 - 1e-15)), fitted.mean(axis=0)

    def _inexact(self, values: Array) -> list[str]:
        if (error := self.surface.error(self.surface.sample, values)) < _MOST_ERROR:
            return []
        return [
            f"the quadrature over the effects of {self.equation.group} is off by up to "
            f"{error:.2g} in the log likelihood, as it can be where groups differ very widely. "
            "Narrow the prior of group_variance."
        ]

    def doubts(self, posterior: Posterior) -> list[str]:
        named = {name: posterior[name].to_numpy() for name in self.space.parameters}
        values = np.concatenate(
            self.space.join(named, (posterior.sizes["chain"], posterior.sizes["draw"]))
        )
        order = np.argsort(named.get("group_variance", np.zeros(len(values))).ravel())
        some = values[order[(np.array([0.5, 0.95]) * len(order)).astype(int)]]
        return doubts.in_data(self.equation, self.space, PRIOR_DECIDES) + self._inexact(some)

    def remarks(self, posterior: Posterior) -> list[str]:
        return doubts.remarks(self.equation)

    def doubts_at_maximum(self, values: Array) -> list[str]:
        found = doubts.in_data(self.equation, self.space, NO_ESTIMATE)
        return found + self._inexact(values[None]) + doubts.at_edge(self.space.split(values))

    def simulate(self, values: Array, rng: Generator) -> Simulated:
        equation, named = self.equation, self.space.split(values)
        errors = law_of(equation.errors, named).draw(rng, equation.y.shape)
        index = equation.mean(named) + equation.sd(named) * errors
        if equation.group:
            codes, labels = equation.groups
            index += rng.normal(0, np.sqrt(named["group_variance"]), len(labels))[codes]
        return written(self.data, self.rows, equation, index, named.get("cutpoints")), {}

    def to_pymc(self) -> Program:
        from .program import standardised

        return standardised(self.equation, self.space)
