"""The textbook sampler: the states by a simulation smoother, and each variance given its shocks.

The starts and the coefficients are drawn with the states, which they would otherwise follow slowly.
"""

from collections.abc import Callable, Mapping

import numpy as np

from econbayes.samplers.families.unobserved import density, structural
from econbayes.samplers.mcmc import linear_conditional
from econbayes.samplers.mcmc.scalar_conditionals import draw_scale
from econbayes.samplers.numerics.compilation import Array, Generator, floats
from ..core.components.scalar_scheme import Blocks, Scalars, ScalarScheme
from ..core.components.variance_blocks import VarianceBlocks
from ..core.conditionals.natural import as_key
from ..core.gibbs.sampler import Draw
from ..core.gibbs.state import State
from ..core.symbolic import Program
from ..regression.centred import linear_prior
from .problem import ComponentsProblem, Part


class SmootherSweep(ScalarScheme):
    """Its variables are the parameters, each part's shocks, and any log volatilities."""

    problem: ComponentsProblem

    def __init__(self, problem: ComponentsProblem) -> None:
        self.problem, space, dates = problem, problem.space, len(problem.y)
        scalars, (noise, trend) = Scalars(space), problem.model.processes
        self._hidden = not problem.scored.all()
        self._means = slice(space.slices["start"].start, None)
        self._variances = [
            VarianceBlocks(noise, scalars, self._gap_shocks, dates),
            VarianceBlocks(trend, scalars, lambda state: state["trend_shock"], dates),
        ]
        free = [label for label in space.labels[self._means] if label not in scalars.fixed]
        names = (*free, *(part.shocks for part in problem.moving), *["missing_gap"] * self._hidden)
        blocks: Blocks = {}
        if names:
            blocks[as_key(names)] = Draw(self._draw_states, description="a simulation smoother")
        for each in self._variances:
            blocks |= each.blocks()
        for part in (part for part in problem.moving if part.state):
            label = space.labels[part.place]
            blocks |= scalars.block(label, self._variance(part), "a variance, given its shocks")
        self._lags = space.slices.get("gap_ar", slice(0))
        if lags := tuple(label for label in space.labels[self._lags] if label not in scalars.fixed):
            blocks[as_key(lags)] = Draw(self._draw_lags, description="the gap's autoregression")
        super().__init__(problem, scalars, blocks)

    def _own(self, state: State, new: Mapping[str, Array]) -> Array | tuple[Array, ...]:
        drawn = tuple(new[name] for name in state.names)
        return drawn if len(drawn) > 1 else drawn[0]

    def _shocks(
        self, values: Array, latent: Mapping[str, Array], rng: Generator
    ) -> dict[str, Array]:
        problem, layout = self.problem, self.problem.layout
        (drawn,) = problem.draw_states(values[None], {n: x[None] for n, x in latent.items()}, rng)
        start, transition, constant, _ = (
            x[0] for x in layout.states(self.space.split(values[None]))
        )
        shocks = drawn - np.vstack([start, drawn[:-1]]) @ transition.T
        found = {part.shocks: floats(shocks[:, part.state]) for part in problem.moving}
        noise = np.sqrt(problem.variances(constant, latent)[:, -1]) * rng.standard_normal(
            len(drawn)
        )
        gap = drawn[:, layout.gap] if layout.gap_lags else noise
        return found | ({"missing_gap": gap[~problem.scored]} if self._hidden else {})

    def _draw_states(self, state: State, rng: Generator) -> Array | tuple[Array, ...]:
        problem, latent, space = self.problem, self.latent(state), self.problem.space
        values, x = space.inner(self.record(state)), problem.centred_means
        transition, loadings, variances = density.system(values, *problem.known)
        constant = problem.layout.states(space.split(values[None])).variances[0]
        variances[:] = problem.variances(constant, latent)
        solved = []
        for column in (problem.y, *x.T):
            pulls, precisions = np.empty((2, *variances.shape))
            out = structural.Smoothed(pulls, precisions, np.zeros(transition.free))
            given = loadings, variances, floats(column), floats(problem.scored)
            structural.log_likelihood(transition, *given, out)
            solved.append(out.pulls[:, -1] @ x)
        prior = linear_prior(space.centred.laws(*problem.mean_names))
        linear_conditional.update(rng, prior, floats(solved[1:]), solved[0], values[self._means])
        new = dict(zip(space.labels, values := space.outer(values), strict=True))
        return self._own(state, new | self._shocks(values, latent, rng))

    def _gap(self, state: State) -> Array:
        """By date: the gap, and its lags."""
        problem, values, layout = self.problem, self.record(state), self.problem.layout
        gap = problem.y - problem.means @ values[self._means]
        for part in problem.moving:
            gap -= problem.effect(part, state[part.shocks], np)
        if self._hidden:
            gap[~problem.scored] = state["missing_gap"]
        return np.column_stack(
            [np.r_[np.zeros(lag), gap][: gap.size] for lag in range(layout.gap_lags + 1)]
        )

    def _gap_shocks(self, state: State) -> Array:
        return self._gap(state) @ np.r_[1.0, -self.record(state)[self._lags]]

    def _variance(self, part: Part) -> Callable[[State, Generator], float]:
        label = self.problem.space.labels[part.place]

        def draw(state: State, rng: Generator) -> float:
            e, prior = state[part.shocks], self.scalars.prior(label)
            return draw_scale(rng, prior, e.size, e @ e, float(state[label]), 1.0, np.inf)

        return draw

    def _draw_lags(self, state: State, rng: Generator) -> Array | tuple[Array, ...]:
        noise, gap, values = self._variances[0], self._gap(state), self.record(state)
        weighted = gap[:, 1:].T / (noise.variance(state) * np.exp(noise.h(state)))
        prior, system = linear_prior(self.space.laws("gap_ar")), weighted @ gap
        linear_conditional.update(
            rng, prior, floats(system[:, 1:]), floats(system[:, 0]), values[self._lags]
        )
        return self._own(state, dict(zip(self.space.labels, values, strict=True)))

    def _augment(
        self, named: dict[str, Array], latent: Mapping[str, Array], rng: Generator
    ) -> Mapping[str, Array]:
        paths = {
            k: v for each in self._variances for k, v in each.start(named, latent, rng).items()
        }
        values = self.space.join(named)
        state = State(dict(zip(self.space.labels, values, strict=True)) | paths)
        return paths | self._shocks(values, self.latent(state), rng)

    def latent(self, state: State) -> Mapping[str, Array]:
        return {name: x for each in self._variances for name, x in each.latent(state).items()}

    def _program(self) -> Program:
        import pymc as pm

        from .program import observe

        with pm.Model(coords=self.problem.coords) as program:
            named = self.scalars.to_pymc()
            self.problem.space.add_tied_priors(named)
            sds = [each.to_pymc(named) for each in self._variances]
            observe(
                self.problem, named, sds, lambda name, sd: pm.Normal(name, 0, sd, dims="date"), True
            )
        return program


def published(problem: ComponentsProblem) -> SmootherSweep:
    return SmootherSweep(problem)
