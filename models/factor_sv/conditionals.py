"""Kastner, Frühwirth-Schnatter and Lopes's (2017) sampler, with its deep interweaving."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from econbayes.samplers.mcmc import linear_conditional
from econbayes.samplers.mcmc.slice import slice_move
from econbayes.samplers.numerics.compilation import Array, Generator, floats
from ..core.components.log_variance import LogVariance
from ..core.components.scalar_scheme import Blocks, Scalars, ScalarScheme
from ..core.components.variance_blocks import VarianceBlocks
from ..core.conditionals.natural import as_key
from ..core.gibbs.sampler import Draw
from ..core.gibbs.state import State
from ..core.priors.distributions import Fixed
from ..core.priors.parameters import Parameter, Space
from ..core.symbolic import Program
from ..regression.centred import linear_prior
from .chain import PATH
from .problem import FactorProblem


class FactorSweep(ScalarScheme):
    """Its variables are the parameters, the ``factors``, and each shock's log volatility."""

    problem: FactorProblem
    draws, tune = 5000, 1000

    def __init__(self, problem: FactorProblem) -> None:
        self.problem, (dates, n), k = problem, problem.returns.shape, problem.model.factors
        units = Parameter("factor_variance", Fixed(1.0), coords={"factor": range(1, k + 1)})
        self.scalars = scalars = Scalars(
            Space([*problem.space.parameters.values(), *[units] * bool(k)])
        )
        ends = [("", name) for name in problem.series] + [("factor_", j + 1) for j in range(k)]
        self._variances = [
            VarianceBlocks(
                LogVariance(str(i), prefix, True, problem.model.stationary_start, f"[{label}]"),
                scalars,
                self._shock(i),
                dates,
            )
            for i, (prefix, label) in enumerate(ends)
        ]
        self._labels = np.reshape(problem.space.labels[: n * k], (n, k))
        self._priors = [
            linear_prior([scalars.laws[label] for label in row]) for row in self._labels
        ]
        blocks: Blocks = {}
        if k:
            blocks["factors"] = Draw(self._draw_factors, description="its conditional, drawn")
        if free := tuple(str(x) for x in self._labels.ravel() if x not in scalars.fixed):
            blocks[as_key(free)] = Draw(
                self._draw_loadings, description="regressions on the factors"
            )
        for each in self._variances:
            blocks |= each.blocks()
        for j, column in enumerate(self._labels.T):
            if not any(scalars.fixed.get(label) for label in column):
                names = (*map(str, column), "factors", self._variances[n + j].path)
                blocks |= scalars.further_move(names, self._rescaling(j), "deep interweaving")
        super().__init__(problem, scalars, blocks)

    def record(self, state: State) -> Array:
        return super().record(state)[: self.problem.space.size]

    def _loadings(self, state: State) -> Array:
        return self.record(state)[: self._labels.size].reshape(self._labels.shape)

    def _shock(self, i: int) -> Callable[[State], Array]:
        returns = self.problem.returns

        def shock(state: State) -> Array:
            if i >= returns.shape[1]:
                return floats(state["factors"][:, i - returns.shape[1]])
            common = state["factors"] @ self._loadings(state)[i] if "factors" in state else 0.0
            return floats(returns[:, i] - common)

        return shock

    def _draw_factors(self, state: State, rng: Generator) -> Array:
        logs = self.latent(state)[PATH]
        return self.problem.draw_factors(self._loadings(state)[None], logs[None], rng)[0]

    def _draw_loadings(self, state: State, rng: Generator) -> Array | tuple[Array, ...]:
        loadings, f, logs = self._loadings(state), state["factors"], self.latent(state)[PATH]
        for i, prior in enumerate(self._priors):
            weighted = f.T * np.exp(-logs[:, i])
            system = floats(weighted @ f), weighted @ self.problem.returns[:, i]
            linear_conditional.update(rng, prior, *system, loadings[i])
        new = dict(zip(self._labels.ravel(), loadings.ravel(), strict=True))
        return (
            tuple(new[name] for name in state.names)
            if len(state.names) > 1
            else new[state.names[0]]
        )

    def _rescaling(self, j: int) -> Callable[[State, Generator], tuple]:
        """A factor's loadings times e^u, the factor over it, and its log volatility less 2u."""
        own, labels = self._variances[len(self._labels) + j], self._labels[:, j]
        table = linear_prior([self.scalars.laws[label] for label in labels]).table
        free = sum(label not in self.scalars.fixed for label in labels)

        def move(state: State, rng: Generator) -> tuple:
            column, h = self._loadings(state)[:, j], state[own.path]
            rho, gamma = (self.scalars.reader(name)(state) for name in own.process.names[1:])

            def log_density(u: float) -> float:
                x = h - 2 * u
                shocks = x[1:] - rho * x[:-1]
                squares = shocks @ shocks + x[0] ** 2 * (1 - own.process.stationary * rho**2)
                prior = linear_conditional.log_prior(table, column * math.exp(u))
                return prior + free * u - 0.5 * squares / gamma**2

            u, factors = slice_move(log_density, 0.0, gamma, rng), state["factors"]
            factors[:, j] *= math.exp(-u)
            return *(column * math.exp(u)), factors, h - 2 * u

        return move

    def _augment(
        self, named: dict[str, Array], latent: Mapping[str, Array], rng: Generator
    ) -> Mapping[str, Array]:
        state = State(dict(zip(self.space.labels, self.space.join(named), strict=True)))
        paths = {str(i): path for i, path in enumerate(np.transpose(latent.get(PATH, [])))}
        every = {**self.scalars.fixed, **state}
        found = {k: v for each in self._variances for k, v in each.start(every, paths, rng).items()}  # type: ignore[arg-type]
        if self._labels.size:
            found["factors"] = self._draw_factors(state.changed(found), rng)
        return found

    def latent(self, state: State) -> Mapping[str, Array]:
        return {
            PATH: np.column_stack([x for v in self._variances for x in v.latent(state).values()])
        }

    def _program(self) -> Program:
        import pymc as pm
        import pytensor.tensor as pt

        returns, n, mean = self.problem.returns, len(self._labels), 0.0
        with pm.Model(coords=self.problem.coords) as program:
            named = self.scalars.to_pymc()
            cells = {
                label: x
                for name, p in self.scalars.space.parameters.items()
                for label, x in zip(
                    p.labels, (named[name][i] for i in range(len(p.labels))), strict=True
                )
            }
            sds = pt.stack([each.to_pymc(cells) for each in self._variances], axis=1)
            if self._labels.size:
                factors = pm.Normal("factors", 0, sds[:, n:], dims=("date", "factor"))
                mean = factors @ named["loadings"].reshape(self._labels.shape).T
            pm.Normal("returns", mean, sds[:, :n], observed=returns)
        return program


def published(problem: FactorProblem) -> FactorSweep:
    return FactorSweep(problem)
