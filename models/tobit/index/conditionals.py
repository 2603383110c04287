"""A sweep of the groups' effects given the parameters, and of each parameter given them."""

from collections.abc import Mapping

import numpy as np

from econbayes.models.core.components.slice_scheme import SliceScheme
from econbayes.models.core.gibbs.sampler import Draw
from econbayes.models.core.gibbs.state import State
from econbayes.models.core.symbolic import Program
from econbayes.samplers.families.index import likelihood
from econbayes.samplers.numerics import prior_table
from econbayes.samplers.numerics.compilation import Array, Generator
from .problem import IndexProblem


class IndexSweep(SliceScheme):
    """The variables are the centred parameters and each ``group_shock``: effect / sd."""

    problem: IndexProblem

    def __init__(self, problem: IndexProblem) -> None:
        space, mode, self._grouped = (
            problem.space,
            problem.surface.modes[0],
            problem.surface.target.likelihood.data,
        )
        none, count = np.empty(0, np.int64), len(problem.observed)
        self._pooled = self._grouped._replace(starts=none, blocks=likelihood.blocks_of(none, count))
        steps = np.diag(np.linalg.norm(mode.factor, axis=1))
        up, down = (
            prior_table.constrain_rows(space.centred.table, mode.centre + s)[0]
            for s in (steps, -steps)
        )
        words = "independent proposals around each mode"
        first = (
            {"group_shock": Draw(self._draw_shocks, description=words)}
            if problem.equation.group
            else {}
        )
        maps = space.shifted, lambda values: space.shifted(values, -1)
        super().__init__(problem, space.centred, maps, np.abs(up - down).sum(axis=0), first)  # type: ignore[arg-type]

    def _log_density(self, values: Array, state: State) -> float:
        sample = self._pooled
        if self.problem.equation.group:
            effects = np.sqrt(values[sample.places.group_variance]) * state["group_shock"]
            sample = sample._replace(
                bounds=sample.bounds - effects.repeat(np.diff(self._grouped.starts))
            )
        return likelihood.log_likelihood(values, sample, np.empty(0))

    def _draw_shocks(self, state: State, rng: Generator) -> Array:
        likelihood.draw_effects(
            rng, self.scalars.values(state), self._grouped, state["group_shock"]
        )
        return state["group_shock"]

    def _augment(
        self, named: dict[str, Array], latent: Mapping[str, Array], rng: Generator
    ) -> Mapping[str, Array]:
        if not self.problem.equation.group:
            return {}
        shocks = np.full(self._grouped.starts.size - 1, np.nan)
        likelihood.draw_effects(
            rng, self.problem.space.shifted(self.space.join(named)), self._grouped, shocks
        )
        return {"group_shock": shocks}

    def _program(self) -> Program:
        import pymc as pm

        from .program import observe

        with pm.Model(coords=self.space.coords) as program:
            observe(self.problem.equation, self.problem.space, self.scalars.to_pymc())
        return program


def published(problem: IndexProblem) -> IndexSweep:
    return IndexSweep(problem)
