"""Conditional correlation, bound to its series."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.signal import lfilter

from econbayes.samplers.families import dcc
from econbayes.samplers.mcmc.chain import MappedChain
from econbayes.samplers.mcmc.gradient_chain import SearchingChain
from econbayes.samplers.mcmc.likelihood import Likelihood
from econbayes.samplers.mcmc.modes import Posterior as Density
from econbayes.samplers.mcmc.modes import Surface
from econbayes.samplers.numerics.compilation import Array, Generator, floats
from ..core.components.covariances import CovarianceModel, CovarianceProblem
from ..core.components.error_law import shape_parameters
from ..core.contract import Labelled, Posterior, Simulated, with_chosen_priors
from ..core.errors import InputError
from ..core.priors.distributions import LogNormal, Uniform
from ..core.priors.parameters import Parameter
from ..core.symbolic import Program
from ..garch.problem import ZERO
from .correlations import LKJ, Correlation, partials_of
from .filtering import CorrelationFilter
from .space import PairedSpace

_MOST_SERIES = 30


@dataclass(frozen=True, repr=False)
class Settings(CovarianceModel):
    errors: str = "normal"
    dynamic: bool = True
    initial_variance: float | None = field(default=None, kw_only=True)


class CorrelationProblem(CovarianceProblem):
    model: Settings
    space: PairedSpace

    def _space(self) -> PairedSpace:
        if len(self.series) < 2:
            raise InputError(
                f"{self.model.name} needs two series. For {self.series[0]} alone, use eb.GARCH."
            )
        if len(self.series) > _MOST_SERIES:
            raise InputError(
                f"{self.model.name} takes up to {_MOST_SERIES} series, as it has a parameter for "
                f"each pair. For {len(self.series)}, use eb.FactorSV."
            )
        by_series, pair = {"series": self.series}, ("alpha", "beta")
        defaults = [
            Parameter("omega", LogNormal(np.log(0.05 * self.scales), 1.5), 0, coords=by_series),
            *(Parameter(name, Uniform(0, 1), ZERO, 1, by_series) for name in pair),
            Correlation("correlation", LKJ(1.0), coords=by_series | {"other_series": self.series}),
            *(
                Parameter(f"correlation_{n}", Uniform(0, 1), ZERO, 1)
                for n in pair
                if self.model.dynamic
            ),
            *shape_parameters(self.model.errors),
        ]
        return PairedSpace(with_chosen_priors(self.model, defaults))

    def features(self) -> Mapping[str, bool]:
        return {
            "heavy tails": self.model.errors == "t",
            "changing correlation": bool(self.model.dynamic),
        }

    @cached_property
    def sample(self) -> dcc.Sample:
        given = self.model.initial_variance
        initial = floats(np.full(len(self.series), given) if given else self.scales)
        return dcc.Sample(
            floats(self.returns.T),
            initial,
            self.space.memory_table,
            self.model.errors == "t",
            False,
        )

    def log_likelihood(self, values: Array, rng: Generator, particles: int) -> Array:
        return Likelihood(dcc.log_likelihood, self.sample)(self.space.inner(values))

    def _guess(self, rng: Generator, spread: float, persistent: bool = True) -> Array:
        """The kernel's values."""
        z, n = self.returns / np.sqrt(self.scales), len(self.series)
        matrix = 0.98 * z.T @ z / len(z) + 0.02 * np.eye(n)
        guess = {"omega": 0.05 * self.scales, "news": [0.08] * n + [0.03], "nu": 8.0}
        guess |= {
            "share": [0.95] * n + [0.96 if persistent else 0.3],
            "partial_correlation": partials_of(matrix),
        }
        return self.space.kernel.near(guess, rng, spread)

    def start(self, rng: Generator, index: int) -> Array:
        return self.space.outer(self._guess(rng, 0.3, index % 2 == 0))

    def _surface(self, with_priors: bool) -> Surface:
        likelihood = Likelihood(dcc.log_likelihood, self.sample._replace(with_priors=with_priors))
        density = Density(likelihood, self.space.kernel.table, float(with_priors))
        return Surface(density, np.ones(self.space.kernel.size))

    def chain(self, start: Array, rng: Generator) -> MappedChain:
        def others() -> list[Array]:
            return [self._guess(rng, 0.0, persistent) for persistent in (True, False)]

        chain = SearchingChain(self._surface(True), self.space.inner(start), rng, others)
        return MappedChain(chain, self.space.inner, self.space.outer)

    def maximise(self, rng: Generator) -> Array:
        starts = [self._guess(rng, 0.3 * (index > 1), index % 2 == 0) for index in range(4)]
        return self.space.outer(self._surface(False).maximum(starts))

    def tabulated(self, posterior: Posterior) -> Posterior:
        """Each pair's correlation is listed once."""
        rows, columns = np.triu_indices(len(self.series), 1)
        pairs = [", ".join(each) for each in combinations(self.series, 2)]
        draws = ("chain", "draw", "pair"), posterior["correlation"].to_numpy()[..., rows, columns]
        return posterior.assign(correlation=draws).assign_coords(pair=pairs)

    def monitored(self, posterior: Posterior) -> Posterior:
        return self.tabulated(posterior)

    def _moments(self, values: Array) -> Iterator[tuple[Array, Array, Array]]:
        """For each row: h and z by (date, series), and Q by date with its lower triangle alone."""
        for h, z, q in (dcc.moments(row, self.sample) for row in self.space.inner(values)):
            yield h.T, z.T, q.transpose(2, 0, 1)

    def paths(self, values: Array, latent: Mapping[str, Array]) -> Labelled:
        return {
            "volatility": (("date", "series"), np.sqrt([h for h, _, _ in self._moments(values)]))
        }

    def _correlations(self, values: Array, paths: Mapping[str, Array]) -> Iterator[Array]:
        z, targets = (
            np.array([z.T for _, z, _ in self._moments(values)]),
            self.space.split(values)["correlation"],
        )
        a, b = (each[:, -1] for each in self.space.pairs(values))

        def entry(i: int, j: int) -> Array:
            news = z[:, i] * z[:, j] - (target := targets[:, i, j, None])
            return target + [
                lfilter([0, x], [1, -y], each) for x, y, each in zip(a, b, news, strict=True)
            ]

        own = [entry(i, i) for i in range(len(self.series))]
        for i, j in combinations(range(len(own)), 2):
            yield entry(i, j) / np.sqrt(own[i] * own[j])

    def innovations(self, values: Array, paths: Mapping[str, Array], rng: Generator) -> Array:
        """Whitened by the symmetric root, so that the order of the series does not matter."""
        found, n = [], len(self.series)
        for row, (_, z, q) in zip(values, self._moments(values), strict=True):
            sd = np.sqrt(q.diagonal(0, 1, 2))
            sizes, axes = np.linalg.eigh(np.tril(q) / (sd[..., None] * sd[:, None]))
            white = (axes @ ((z[:, None] @ axes)[:, 0] / np.sqrt(sizes))[..., None])[..., 0]
            if self.model.errors == "t":  # Times a draw of the date's hidden scale.
                total = row[-1] - 2 + np.sum(white**2, axis=1, keepdims=True)
                white *= np.sqrt(rng.chisquare(row[-1] + n, total.shape) / total)
            found.append(white)
        return np.array(found)

    def _first(self, values: Array) -> CorrelationFilter:
        named = self.space.split(values)
        return CorrelationFilter(
            named, np.tile(self.sample.initial, (len(values), 1, 1)), named["correlation"][:, None]
        )

    def last(
        self, values: Array, paths: Mapping[str, Array], particles: int, rng: Generator
    ) -> CorrelationFilter:
        ends = [
            (h[-1].copy(), np.tril(q[-1]) + np.tril(q[-1], -1).T)
            for h, _, q in self._moments(values)
        ]
        h, q = (
            np.array(each)[:, None].repeat(particles, axis=1) for each in zip(*ends, strict=True)
        )
        state = CorrelationFilter(self.space.split(values), h, q)
        state.follow(self.returns[-1], rng)
        return state

    def pointwise(self, values: Array, rng: Generator) -> Array:
        state = self._first(values)
        return np.transpose([state.absorb(returns, rng) for returns in self.returns])

    def simulate(self, values: Array, rng: Generator) -> Simulated:
        state, returns = self._first(values[None]), np.empty(self.returns.shape)
        for row in returns:
            row[:] = state.draw(rng)[0, 0]
            state.follow(row, rng)
        return self.holding(returns), {}

    def to_pymc(self) -> Program:
        import pymc as pm

        from .program import observe

        with pm.Model(coords=self.space.coords | self.space.kernel.coords) as program:
            observe(
                self.space,
                {n: block.to_pymc() for n, block in self.space.kernel.blocks.items()},
                self.sample,
            )
        return program
