"""A sweep of slice moves, one parameter at a time. No conditional of DCC has a closed form."""

from collections.abc import Callable, Mapping

import numpy as np

from econbayes.samplers.families import dcc
from econbayes.samplers.mcmc.linear_conditional import log_prior
from econbayes.samplers.mcmc.slice import slice_move
from econbayes.samplers.numerics.compilation import Array, Generator
from ..core.components.scalar_scheme import Blocks, Scalars, ScalarScheme
from ..core.gibbs.state import State
from ..core.symbolic import Program
from .problem import CorrelationProblem


class SliceSweep(ScalarScheme):
    """Its variables are the kernel's: α as ``news``, and β as its ``share`` of what α leaves."""

    problem: CorrelationProblem
    draws, tune = 3000, 300

    def __init__(self, problem: CorrelationProblem) -> None:
        self.problem, scalars = problem, Scalars(problem.space.kernel)
        blocks: Blocks = {}
        for place, label in enumerate(scalars.laws):
            blocks |= scalars.block(label, self._move(place), "slice")
        super().__init__(problem, scalars, blocks)

    def _move(self, place: int) -> Callable[[State, Generator], float]:
        sample, none = self.problem.sample._replace(with_priors=True), np.empty(0)
        row = self.problem.space.kernel.table[place : place + 1]
        width = 0.2 * self.problem.scales[place] if place < len(sample.initial) else 0.2
        width = 5.0 if self.problem.space.kernel.labels[place] == "nu" else width

        def move(state: State, rng: Generator) -> float:
            values = self.scalars.values(state)

            def log_density(x: float) -> float:
                values[place] = x
                prior = log_prior(row, values[place:])
                return (
                    prior + dcc.log_likelihood(values, sample, none) if prior > -np.inf else prior
                )

            return slice_move(log_density, values[place], width, rng)

        return move

    def state(self, values: Array, latent: Mapping[str, Array], rng: Generator) -> State:
        return State(dict(zip(self.scalars.laws, self.problem.space.inner(values), strict=True)))

    def record(self, state: State) -> Array:
        return self.problem.space.outer(self.scalars.values(state))

    def _program(self) -> Program:
        import pymc as pm

        from .program import observe

        with pm.Model(coords=self.space.coords) as program:
            observe(self.problem.space, self.scalars.to_pymc(), self.problem.sample)
        return program


def published(problem: CorrelationProblem) -> SliceSweep:
    return SliceSweep(problem)
