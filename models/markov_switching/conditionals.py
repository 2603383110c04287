"""Chib's (1996, 1998) sampler, as blocks: the regimes at once, and each parameter given them."""

from collections.abc import Callable, Mapping

import numpy as np

from econbayes.samplers.families.markov_switching import conditionals as kernels
from econbayes.samplers.families.markov_switching.chain import workspace
from econbayes.samplers.families.markov_switching.relocation import relocate
from econbayes.samplers.numerics.compilation import Array, Generator
from ..core.conditionals.natural import NaturalScheme, as_key
from ..core.gibbs.sampler import Block, Draw
from ..core.gibbs.state import Key, State
from ..core.symbolic import Program
from .problem import SwitchingProblem

_BLOCKS = {
    "transition": (kernels.draw_transition, "Dirichlet rows, corrected for a stationary start"),
    "coefficients": (kernels.draw_coefficients, "a regression, given the regimes"),
    "variance": (kernels.draw_variances, "a variance, given its shocks"),
    "ar": (kernels.draw_ar, "a regression of the errors on their lags"),
}


class RegimeSweep(NaturalScheme):
    """The parameters, and ``regime_path``. That counts from 0, and begins before the data."""

    problem: SwitchingProblem

    def _scheme(self) -> Mapping[Key, Block]:
        problem = self.problem
        if problem.model.breaks and "transition" in self.variables:
            self.variables["transition"] = "staying"
            self.places["staying"] = np.diag(self.places.pop("transition"))[:-1]
        blocks: dict[Key, Block] = {}
        if problem.model.regimes > 1:
            words = "forward filtering, backward sampling"
            blocks["regime_path"] = Draw(
                lambda s, rng: self._path(self.record(s), rng), description=words
            )
        for name, (draw, words) in _BLOCKS.items():
            if name in self.variables:
                blocks[self.variables[name]] = Draw(self._move(draw), description=words)
        moved = (*self.names_of(["transition", "coefficients", "variance"]), "regime_path")
        if problem.priors.relabel:
            words = "a shuffle of the labels"
            blocks[as_key(moved)] = Draw(self._move(kernels.relabel), again=True, description=words)
        elif problem.model.breaks and problem.model.regimes > 1 and len(moved) > 1:
            move = self._move(relocate, kernels.draw_transition)
            blocks[moved] = Draw(move, again=True, description="a break put elsewhere")
        return blocks

    def record(self, state: State) -> Array:
        values = super().record(state)
        if "staying" in self.places:
            values = np.nan_to_num(values)
            values[self.places["staying"] + 1], values[-1] = 1 - state["staying"], 1.0
        return values

    def _path(self, values: Array, rng: Generator) -> Array:
        sample, (record, path) = self.problem.sample, workspace(self.problem.sample)
        kernels.draw_regimes(rng, sample, self.problem.space.inner(values), record, path)
        return path

    def _move(self, *draws: Callable) -> Callable:
        problem, none = self.problem, workspace(self.problem.sample)[1]

        def move(state: State, rng: Generator) -> Array | tuple[Array, ...]:
            values, path = (
                problem.space.inner(self.record(state)),
                np.array(state.get("regime_path", none)),
            )
            for draw in draws:
                draw(rng, problem.sample, problem.priors, values, path)
            new = self.from_values(problem.space.outer(values), state.names) | {"regime_path": path}
            drawn = tuple(new[name] for name in state.names)
            return drawn if len(drawn) > 1 else drawn[0]

        return move

    def _augment(
        self, named: dict[str, Array], latent: Mapping[str, Array], rng: Generator
    ) -> Mapping[str, Array]:
        return (
            {"regime_path": self._path(self.space.join(named), rng)}
            if "regime_path" in self
            else {}
        )

    def _program(self) -> Program:
        import pymc as pm

        from .program import observe_given_regimes

        problem = self.problem
        with pm.Model(coords=self.space.coords) as program:
            named = {name: self.parameter(name) for name in self.space.parameters}
            problem.space.add_tied_priors(named)
            observe_given_regimes(named, problem.sample._replace(x=problem.x))
        return program


def published(problem: SwitchingProblem) -> RegimeSweep:
    return RegimeSweep(problem)
