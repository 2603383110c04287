"""The regression's Gibbs sweep, as blocks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from econbayes.samplers.families.regression import blocks as moves
from econbayes.samplers.families.regression.gibbs import Posterior, log_ordinates
from econbayes.samplers.numerics.compilation import Array, Generator, floats
from ..core.conditionals.natural import NaturalScheme, as_key
from ..core.contract import Problem
from ..core.gibbs.sampler import Block, Draw
from ..core.gibbs.state import Key, State
from ..core.priors.distributions import InverseGamma
from ..core.priors.laws import is_inverse_gamma
from ..core.symbolic import Program
from .problem import RegressionProblem


def published(problem: Problem) -> "RegressionSweep | None":
    return RegressionSweep(problem) if isinstance(problem, RegressionProblem) else None


@dataclass
class _Coefficients:
    """Their normal conditional, where none is bounded. ``state`` is the kernels' own."""

    target: Posterior
    state: Array

    def draw(self, rng: Generator) -> Array:
        return moves.sweep(self.target, self.state, rng)[:-2]

    def log_density(self, value: ArrayLike) -> float:
        return float(log_ordinates(self.target, floats([np.append(value, self.state[-2:])]))[0])


class RegressionSweep(NaturalScheme):
    """Coefficients with normal priors are integrated out while ρ and the others move."""

    problem: RegressionProblem

    def _scheme(self) -> Mapping[Key, Block]:
        (target, layout, *_), (law,) = self.problem.reduction, self.space.laws("variance")
        self._columns, self._variance_at = layout.columns, layout.variance
        blocks: dict[Key, Block] = {}
        held = moves.given_variance(target)
        if len(held.lines):
            words = "slice moves, then the normal coefficients from their conditional"
            key = as_key(self.names_of(["coefficients", "rho"]))
            blocks[key] = Draw(partial(self._move, held), description=words)
        elif "coefficients" in self.variables:
            blocks[self.variables["coefficients"]] = partial(self._coefficients, held)
        if is_inverse_gamma(law):
            blocks["variance"] = partial(self._variance, target, law.arguments[0], law.arguments[1])
        elif not law.fixed:
            move = partial(self._move, moves.given_coefficients(target))
            blocks["variance"] = Draw(move, description="Metropolis, from an inverse gamma")
        if len((collapsed := moves.collapsed_variance(target)).lines):
            words = "a slice move, with the normal coefficients integrated out"
            key = self.names_of(["variance", "coefficients"])
            blocks[key] = Draw(partial(self._move, collapsed), again=True, description=words)
        return blocks

    def _packed(self, values: Array) -> Array:
        """The kernels' state: coefficients in their order, log σ² and ρ."""
        rho = values[-1] if self.problem.correlated else 0.0
        return np.concatenate([values[self._columns], (np.log(values[self._variance_at]), rho)])

    def _coefficients(self, target: Posterior, state: State) -> _Coefficients:
        return _Coefficients(target, self._packed(self.record(state)))

    def _variance(
        self, target: Posterior, shape: float, scale: float, state: State
    ) -> InverseGamma:
        count, squares = moves.squares(target, self._packed(self.record(state)))
        return InverseGamma(shape + count / 2, scale + squares / 2)

    def _move(self, target: Posterior, state: State, rng: Generator) -> tuple[Array, ...]:
        values = self.record(state)
        moved = moves.sweep(target, self._packed(values), rng)
        values[-1] = moved[-1]  # Without ρ this place is σ²'s, which is written next.
        values[self._columns], values[self._variance_at] = moved[:-2], math.exp(moved[-2])
        return tuple(self.from_values(values, state.names).values())

    def _augment(
        self, named: dict[str, Array], latent: Mapping[str, Array], rng: Generator
    ) -> Mapping[str, Array]:
        return {}

    def _program(self) -> Program:
        import pymc as pm
        import pytensor.tensor as pt

        space, (x, y, gaps) = self.problem.space, self.problem.sample
        with pm.Model(coords=space.coords) as program:
            beta, sd = self.parameter("coefficients"), pt.sqrt(self.parameter("variance"))
            if joint := space.joint:
                prior = pm.Normal.dist(joint.target, sd if joint.scaled else 1.0)
                density = pm.logp(prior, joint.rows @ beta).sum()
                pm.Potential("joint_prior", density + joint.log_determinant - math.log(space.mass))
            mean = x @ beta
            if self.problem.correlated:
                rho = self.parameter("rho")
                carried = (gaps > 0) * rho ** np.maximum(gaps, 1)
                mean += carried * (np.roll(y, 1) - pt.roll(mean, 1))
                sd *= pt.sqrt((1 - carried**2) / (1 - rho**2))
            pm.Normal("response", mean, sd, observed=y)
        return program
