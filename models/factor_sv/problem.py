"""Factor stochastic volatility, bound to its series."""

from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from econbayes.samplers.families import factor_sv
from econbayes.samplers.mcmc.chain import MappedChain
from econbayes.samplers.numerics.compilation import Array, Generator, floats
from econbayes.samplers.state_space.annealing import Annealer
from econbayes.samplers.state_space.path_chain import PathChain
from econbayes.samplers.state_space.path_model import StateSpace
from ..core.capabilities import Integrand, Run
from ..core.components.annealed import Annealed, pilot_stream
from ..core.components.covariances import CovarianceModel, CovarianceProblem
from ..core.components.log_variance import LogVariance
from ..core.contract import Labelled, Posterior, Simulated
from ..core.errors import InputError
from ..core.priors.distributions import Fixed, InverseGamma, LogNormal, Normal
from ..core.priors.laws import as_table
from ..core.priors.parameters import Parameter, Space
from ..core.symbolic import Program
from ..mixture.alignment import varimax
from ..sv.model import SV
from .chain import PATH, InterweavingChain
from .filtering import Shocks, VolatilityFilter, factors_given_returns
from .orientation import Orientation, Symmetry, favoured, loosely_signed

OWN = ("variance", "persistence", "vol_of_vol")
_PILOT = 400  # Sweeps of warm-up before annealing.
_NOISY = "its likelihood is known only by a simulation of many volatilities at once"


@dataclass(frozen=True, repr=False)
class Settings(CovarianceModel):
    factors: int = 1
    stationary_start: bool = field(default=False, kw_only=True)


class FactorProblem(CovarianceProblem):
    model: Settings
    exact = False
    refused_methods = dict.fromkeys(("importance", "harmonic"), _NOISY)

    def _space(self) -> Space:
        k, by_series = self.model.factors, {"series": self.series}
        if k >= len(self.series):
            raise InputError(
                f"{k} factors are too many for the {len(self.series)} series "
                f"{', '.join(self.series)}. Use {len(self.series) - 1} or fewer."
            )
        by_factor, (variance, *process) = (
            {"factor": list(range(1, k + 1))},
            LogVariance(PATH).parameters(1.0),
        )
        # Beside factors, a series may have next to no shock of its own.
        prior = LogNormal(np.log(self.scales / 5), 1.5) if k else InverseGamma(2, self.scales / 2)
        loadings = Parameter(
            "loadings", Normal(0, np.sqrt(self.scales)[:, None]), coords=by_series | by_factor
        )
        own = [
            replace(each, coords=by_series) for each in (replace(variance, prior=prior), *process)
        ]
        common = [replace(each, name=f"factor_{each.name}", coords=by_factor) for each in process]
        return self.model.space([loadings, *own, *common] if k else own)

    @property
    def coords(self) -> dict[str, Collection[Hashable]]:
        factors = [f"factor {j + 1}" for j in range(self.model.factors)]
        return super().coords | {"shock": [*self.series, *factors]}

    @property
    def latent_sizes(self) -> Mapping[str, int]:
        return {PATH: len(self.returns) * (len(self.series) + self.model.factors)}

    def features(self) -> Mapping[str, bool]:
        return {"heavy tails": False, "changing correlation": bool(self.model.factors)}

    def shocks(self, values: Array) -> Shocks:
        named, rows = self.space.split(values), len(values)
        parts = [
            np.hstack(
                [named[name], named.get(f"factor_{name}", np.ones((rows, self.model.factors)))]
            )
            for name in OWN
        ]
        loadings = named.get("loadings", np.zeros((rows, len(self.series), 0)))
        return Shocks(np.log(parts[0]), parts[1], parts[2], loadings)

    @cached_property
    def _places(self) -> Array:
        """Of the kernel's values among the model's. A unit variance stands after them all."""
        named, k = self.space.split(np.arange(self.space.size)), self.model.factors
        one = np.full(k, self.space.size)
        triples = [np.r_[named[name], named.get(f"factor_{name}", one)] for name in OWN]
        return np.r_[np.transpose(triples).ravel(), named.get("loadings", one).ravel()]

    def _inner(self, values: Array) -> Array:
        return floats(np.insert(values, self.space.size, 1.0, axis=-1)[..., self._places])

    def _outer(self, values: Array) -> Array:
        return floats(values[..., np.argsort(self._places)[: self.space.size]])

    @cached_property
    def _table(self) -> Array:
        return as_table([*self.space.laws(), Fixed(1.0).law()])[self._places]

    @cached_property
    def _state_space(self) -> StateSpace:
        return factor_sv.state_space(
            self.returns.T, self.model.factors, self.model.stationary_start
        )

    @cached_property
    def _rough(self) -> tuple[Array, Array]:
        """Loadings and own variances, by principal axes of returns that are trimmed."""
        sd, k = np.sqrt(self.scales), self.model.factors
        z = np.clip(self.returns / sd, -3, 3)
        matrix, own = z.T @ z / len(z), np.full(sd.size, 0.4)
        for _ in range(30):
            sizes, axes = np.linalg.eigh(matrix / np.sqrt(np.outer(own, own)))
            loadings = (
                np.sqrt(own)[:, None]
                * (axes * np.sqrt(np.maximum(sizes - 1, 0.05)))[:, ::-1][:, :k]
            )
            own = np.maximum(np.diag(matrix) - np.sum(loadings**2, axis=1), 0.05)
        return sd[:, None] * (varimax(loadings) if k > 1 else loadings), own * self.scales

    def start(self, rng: Generator, index: int) -> Array:
        loadings, variance = self._rough
        if loadings.size:
            loadings = favoured(self.space, loadings, np.sqrt(variance / len(self.returns)))
        scatter = 0.1 * np.sqrt(self.scales)[:, None] * rng.standard_normal(loadings.shape)
        guess: dict = {"loadings": 0.8 * loadings + scatter, "variance": 0.7 * variance}
        guess |= {
            "persistence": 0.9,
            "vol_of_vol": 0.2,
            "factor_persistence": 0.97,
            "factor_vol_of_vol": 0.15,
        }
        return self.space.near(guess, rng, 0.4)

    def _path_chain(self, start: Array, rng: Generator) -> PathChain:
        precisions = np.repeat(len(self.returns) / self.scales, self.model.factors)
        information = np.diag(precisions) if precisions.size else None
        return PathChain(self._state_space, self._table, self._inner(start), rng, None, information)

    def chain(self, start: Array, rng: Generator) -> MappedChain:
        known = self._table, self.model.factors, bool(self.model.stationary_start)
        chain = InterweavingChain(self._path_chain(start, rng), *known, rng)
        return MappedChain(chain, self._inner, self._outer)

    @cached_property
    def _symmetry(self) -> Symmetry:
        return Symmetry.of(self.space, self.model.factors)

    def _standardised(self, values: Array) -> Array:
        return self.space.split(values)["loadings"] / np.sqrt(self.scales)[:, None]

    def _turned(self, values: Array, orientation: Orientation) -> tuple[Array, Array]:
        """Rows of values in one orientation, and the order of their factors."""
        (order, signs), named = (
            orientation.turn(self._standardised(values)),
            self.space.split(values),
        )
        named["loadings"] = (
            np.take_along_axis(named["loadings"], order[:, None], 2) * signs[:, None]
        )
        for name in OWN[1:]:
            named[f"factor_{name}"] = np.take_along_axis(named[f"factor_{name}"], order, 1)
        return self.space.join(named, (len(values),)), order

    def align(
        self, values: Array, latent: Mapping[str, Array], kept: Array
    ) -> tuple[Array, Mapping[str, Array]]:
        if not self.model.factors:
            return values, latent
        rows, n = np.concatenate(values), len(self.series)
        rows, order = self._turned(rows, Orientation(self._symmetry, self._standardised(rows)))
        paths = {name: each.copy() for name, each in latent.items() if name == PATH}
        for each in paths.values():
            own = order.reshape(*values.shape[:2], 1, -1)[:, kept]
            each[..., n:] = np.take_along_axis(each[..., n:], own, axis=3)
        return rows.reshape(values.shape), paths

    def doubts(self, posterior: Posterior) -> list[str]:
        loose = []
        if self.model.factors:
            loose = loosely_signed(self.space, np.concatenate(posterior["loadings"].to_numpy()))
        return [
            f"the loading that sets the sign of factor {j + 1} may be zero, so chains can miss its "
            "mirror image. Restrict the loading of a series that moves with that factor, or none."
            for j in loose
        ] + [
            "its priors prefer one sign or order of the factors without ruling out the rest, and "
            "chains stay in one of them. Give all factors the same priors, symmetric about zero, "
            "or fix or truncate a loading of each."
        ] * self._symmetry.lopsided

    def factors(self, values: Array) -> list[tuple[Integrand, Array]]:
        """Without factors, each series is a plain SV model."""
        parts, named = list[tuple[Integrand, Array]](), self.space.split(values)
        for i, name in enumerate(self.series if not self.model.factors else ()):
            priors = {n: self.space.parameters[n].elements()[i] for n in OWN}
            model = SV(stationary_start=self.model.stationary_start, priors=priors)
            draws = np.column_stack([named[n][:, i] for n in OWN])
            parts.append((model.bind(self.data[name], self.rows), draws))
        return parts

    @property
    def brief_run(self) -> Run:
        return Run(500, 500, 20.0 * len(self.series))

    def collapsed(self, values: Array) -> tuple[Integrand, Array]:
        """Runs that end in one orientation stand for all of them."""
        orientation, rng = (
            Orientation(self._symmetry, self._standardised(values)),
            pilot_stream(values),
        )
        values = self._turned(values, orientation)[0]
        chain = self._path_chain(values[-1], rng)
        sites = chain.sites_around(self._inner(values), _PILOT)
        annealer = Annealer(self._state_space, self._table, self._inner(values), sites, rng)

        def log_factor(ends: Array) -> Array:
            inside = np.all(self._turned(ends := self._outer(ends), orientation)[0] == ends, axis=1)
            return np.where(inside, self._symmetry.log_copies, -np.inf)

        integrand = Annealed(self, annealer, log_factor)
        integrand.usual_se, integrand.cost = 0.1, 1.5 * len(self._state_space.paths)
        return integrand, np.zeros((2, 1))

    def _first(self, values: Array, particles: int, rng: Generator) -> VolatilityFilter:
        shocks = self.shocks(values)
        spread = (
            shocks.vol_of_vol / np.sqrt(1 - shocks.persistence**2) * self.model.stationary_start
        )
        normals = rng.standard_normal((len(values), particles, spread.shape[1]))
        return VolatilityFilter(shocks, shocks.levels[:, None] + spread[:, None] * normals, rng)

    def last(
        self, values: Array, paths: Mapping[str, Array], particles: int, rng: Generator
    ) -> VolatilityFilter:
        return VolatilityFilter(
            self.shocks(values), paths[PATH][:, -1:].repeat(particles, axis=1), rng
        )

    def _scores(self, values: Array, rng: Generator, particles: int) -> Array:
        out, size = np.empty((len(values), len(self.returns))), max(50_000 // particles, 1)
        with np.errstate(all="ignore"):
            for first in range(0, len(values), size):
                state = self._first(values[first : first + size], particles, rng)
                out[first : first + size] = np.transpose(
                    [state.absorb(r, rng) for r in self.returns]
                )
        return np.where(out > -1e299, out, -np.inf)

    def log_likelihood(self, values: Array, rng: Generator, particles: int) -> Array:
        return self._scores(values, rng, particles).sum(axis=1)

    def pointwise(self, values: Array, rng: Generator) -> Array:
        return self._scores(values, rng, 512)

    def variances(self, values: Array, paths: Mapping[str, Array]) -> tuple[Array, Array]:
        """By (draw, date, series): the common part of the variance, and the whole."""
        each, n = np.exp(paths[PATH]), len(self.series)
        common = each[..., n:] @ self.shocks(values).loadings.mT ** 2
        return common, common + each[..., :n]

    def paths(self, values: Array, latent: Mapping[str, Array]) -> Labelled:
        paths = {"volatility": (("date", "series"), np.sqrt(self.variances(values, latent)[1]))}
        if self.model.factors:
            paths["factor_volatility"] = (
                ("date", "factor"),
                np.exp(latent[PATH][..., len(self.series) :] / 2),
            )
        return paths | {PATH: (("date", "shock"), latent[PATH])}

    @property
    def computed_paths(self) -> Mapping[str, Sequence[str]]:
        return {**super().computed_paths, "common_share": ("series",)}

    def computed_path(
        self, name: str, values: Array, paths: Mapping[str, Array]
    ) -> Iterator[tuple[tuple[str, ...], Array]]:
        if name != "common_share":
            return super().computed_path(name, values, paths)
        shares = np.divide(*self.variances(values, paths))
        return (((each,), shares[..., i]) for i, each in enumerate(self.series))

    def _correlations(self, values: Array, paths: Mapping[str, Array]) -> Iterator[Array]:
        n, loadings, sd = len(self.series), self.shocks(values).loadings, paths["volatility"]
        factors = np.exp(paths[PATH][..., n:])
        for i, j in combinations(range(n), 2):
            products = factors @ (loadings[:, i] * loadings[:, j])[..., None]
            yield products[..., 0] / (sd[..., i] * sd[..., j])

    def draw_factors(self, loadings: Array, logs: Array, rng: Generator) -> Array:
        """By (row, date, factor), given the returns and all log variances."""
        mean, matrix = factors_given_returns(loadings, np.exp(-logs), self.returns)
        normals = rng.standard_normal((*mean.shape, 1))
        return mean + np.linalg.solve(np.linalg.cholesky(matrix).mT, normals)[..., 0]

    def innovations(self, values: Array, paths: Mapping[str, Array], rng: Generator) -> Array:
        """Those of the series' own shocks, and then of the factors."""
        loadings = self.shocks(values).loadings
        factors = self.draw_factors(loadings, paths[PATH], rng)
        shocks = np.concatenate([self.returns - factors @ loadings.mT, factors], axis=2)
        return shocks * np.exp(-paths[PATH] / 2)

    def simulate(self, values: Array, rng: Generator) -> Simulated:
        state, logs, returns = self._first(values[None], 1, rng), [], np.empty(self.returns.shape)
        for row in returns:
            logs.append(state.logs[0, 0])
            row[:] = state.draw(rng)[0, 0]
            state.follow(row, rng)
        return self.holding(returns), {PATH: np.array(logs)}

    def to_pymc(self) -> Program:
        from .program import marginal_program

        return marginal_program(self.space, self.coords, self.returns, self.model.stationary_start)
