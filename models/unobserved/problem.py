"""Unobserved components, bound to their data."""

import math
from collections.abc import Mapping
from functools import cached_property
from types import ModuleType

import numpy as np
import pandas as pd

from econbayes.samplers.families.unobserved import density
from econbayes.samplers.mcmc.chain import Chain, MappedChain
from econbayes.samplers.mcmc.gradient_chain import SearchingChain
from econbayes.samplers.mcmc.likelihood import Likelihood
from econbayes.samplers.mcmc.modes import Posterior, Surface
from econbayes.samplers.numerics.compilation import Array, Generator, floats
from econbayes.samplers.state_space import kalman
from econbayes.samplers.state_space.annealing import Annealer
from econbayes.samplers.state_space.path_chain import PathChain
from econbayes.samplers.state_space.path_model import StateSpace
from ..core.capabilities import Integrand, Run
from ..core.components.annealed import Annealed, pilot_stream
from ..core.contract import Labelled, Simulated, with_chosen_priors
from ..core.data.tables import require_full_rank
from ..core.errors import InputError, unknown
from ..core.priors.distributions import Normal
from ..core.priors.parameters import Parameter
from ..core.symbolic import Program, Tensor
from ..regression.centred import CentredSpace
from ..regression.dated import DatedProblem
from ..regression.space import INTERCEPT, WIDTH
from .filtering import ComponentsFilter
from .layout import Layout, Part
from .settings import Settings, allowing_zero

_PILOT = 500  # Sweeps of warm-up before annealing.


class ComponentsProblem(DatedProblem):
    model: Settings

    def _space(self) -> CentredSpace:
        model, labels = self.model, self.design.matrix.columns
        self._columns, names = (
            np.flatnonzero(labels != INTERCEPT),
            list(labels[labels != INTERCEPT]),
        )
        self.terms, self.exact = (
            self.x[:, self._columns],
            not any(p.varying for p in model.processes),
        )
        self.layout = layout = Layout(
            bool(model.slope), max(model.seasonal - 1, 0), self._varying(names), model.gap_lags
        )
        self.means = np.hstack([layout.without_shocks(len(self.y)), self.terms])
        own = [
            "the trend",
            *["its slope"] * layout.slope,
            *(f"season {i + 1}" for i in range(layout.seasons)),
        ]
        require_full_rank(x := pd.DataFrame(self.means[self.scored], columns=[*own, *names]))
        self.least_squares(x.to_numpy(), self.scored_y)
        steps = np.diff(x.to_numpy()[:, 1:], axis=0), np.diff(self.scored_y)
        self.step = math.sqrt(np.mean(self.least_squares(*steps)[1] ** 2))
        sizes = {
            names[i]: math.sqrt(np.mean(self.terms[self.scored, i] ** 2)) for i in layout.varying
        }
        defaults = [
            *model.variances(self.step, sizes),
            *model.gap(),
            *self._mean_parameters(x[names]),
        ]
        chosen = with_chosen_priors(model, defaults)
        means = {f"coefficients[{name}]": x[name].mean() for name in names}
        return CentredSpace(
            [allowing_zero(p, model.trend_volatility) for p in chosen], {"start": means}
        )

    def _varying(self, names: list[str]) -> list[int]:
        """Their columns. A factor's name stands for all its dummies."""
        columns = []
        for name in self.model.varying:
            if name in (INTERCEPT, "1"):
                raise InputError("The trend is the intercept that varies. Leave it out of varying.")
            bare = name.replace(" ", "")
            found = [
                i for i, n in enumerate(names) if bare in (n.replace(" ", ""), n.partition("[")[0])
            ]
            if not found:
                raise unknown("term of the formula", name, names)
            columns += found
        return sorted(set(columns))

    def _mean_parameters(self, x: pd.DataFrame) -> list[Parameter]:
        layout, priors = self.layout, self.default_coefficients(x.assign(**{INTERCEPT: 1.0}))
        steps, start = np.diff(self.scored_y), Parameter("start", priors.pop(INTERCEPT))
        reach, seasons = WIDTH * math.sqrt(np.mean(steps**2)), list(range(1, layout.seasons + 1))
        return [
            start,
            *[Parameter("start_slope", Normal(0, reach / 2))] * layout.slope,
            *[Parameter("start_seasonal", Normal(0, reach / 2), coords={"season": seasons})]
            * bool(seasons),
            *[Parameter("coefficients", priors, coords={"term": list(x)})] * bool(priors),
        ]

    @property
    def mean_names(self) -> list[str]:
        """The parameters by which the columns of ``means`` are multiplied."""
        names = list(self.space.parameters)
        return names[names.index("start") :]

    @cached_property
    def parts(self) -> list[Part]:
        layout, place = self.layout, self.space.labels.index
        parts = [Part("trend", 0, place("trend_variance"))]
        parts += [Part("slope", 1, place("slope_variance"))] if layout.slope else []
        if layout.seasons:
            parts.append(Part("seasonal", layout.season, place("seasonal_variance")))
        for state, term in enumerate(self.space.coords.get("varying", ()), layout.drift.start):
            parts.append(
                Part(f"coefficient of {term}", state, place(f"coefficient_variance[{term}]"))
            )
        return parts

    @cached_property
    def moving(self) -> list[Part]:
        """Those whose variance is not fixed at zero."""
        laws = self.space.laws()
        return [
            p for p in self.parts if not (laws[p.place].fixed and not laws[p.place].arguments[0])
        ]

    def effect(self, part: Part, shocks: Tensor, library: ModuleType) -> Tensor:
        """What a part's shocks add to the outcome. ``library`` is NumPy, or PyTensor's tensors."""
        layout, dates = self.layout, len(self.y)
        if layout.seasons and part.state == layout.season:  # Times (1 − L) / (1 − L^period).
            period, steps = layout.seasons + 1, shocks - library.concatenate([[0.0], shocks[:-1]])
            cycles = library.concatenate([steps, np.zeros(-dates % period)]).reshape((-1, period))
            return cycles.cumsum(axis=0).ravel()[:dates]
        if layout.slope and part.state == 1:
            return (shocks.cumsum() - shocks).cumsum()
        return layout.loadings(self.terms)[:, part.state] * shocks.cumsum()

    def features(self) -> Mapping[str, bool]:
        return {"changing volatility": not self.exact, "drifting components": bool(self.moving)}

    @cached_property
    def centred_means(self) -> Array:
        """As the kernels take them."""
        means, count = self.means.copy(), self.terms.shape[1]
        if count and self.space.at_means("start"):
            means[:, -count:] -= self.terms[self.scored].mean(axis=0)
        return means

    @cached_property
    def _form(self) -> density.Form:
        layout, volatile = self.layout, (each.varying for each in self.model.processes)
        floor = (1e-9 * self.step) ** 2 + (1e-14 * np.abs(self.y).max()) ** 2
        return density.Form(
            layout.slope, layout.seasons, len(layout.varying), layout.gap_lags, *volatile, floor
        )  # type: ignore[call-arg]

    @cached_property
    def known(self) -> density.Known:
        rows = [self.y, self.scored, *self.centred_means.T, *self.terms[:, self.layout.varying].T]
        return density.Known(floats(rows), floats(self._form))

    @cached_property
    def state_space(self) -> StateSpace:
        return density.state_space(self.known, self._form, self.step**2)

    @cached_property
    def _likelihood(self) -> Likelihood:
        return Likelihood(density.log_likelihood, self.known)

    def log_likelihood(self, values: Array, rng: Generator, particles: int) -> Array:
        if self.exact:
            return self._likelihood(self.space.inner(values))
        parts = np.array_split(values, len(values) * particles * self.layout.size**2 // 200_000 + 1)
        with np.errstate(all="ignore"):
            logs = [
                self.filter(x, particles).update(self.returns, self.own_inputs, rng)[0]
                for x in parts
                if len(x)
            ]
        return np.concatenate([np.empty(0), *(each.sum(axis=1) for each in logs)])

    def filter(self, values: Array, particles: int = 1) -> ComponentsFilter:
        known = self.layout, self.space.split(values), self.model.processes, self._columns
        return ComponentsFilter(*known, self.before(), 1 if self.exact else particles)

    @property
    def latent_sizes(self) -> Mapping[str, int]:
        return {each.path: len(self.y) for each in self.model.processes if each.varying}

    @cached_property
    def _information(self) -> Array:
        """Of the last values, roughly: as if the trend forgot in ten dates."""
        x = self.centred_means[self.scored]
        steps = np.diff(x, axis=0, prepend=0.0)
        return 2 * (steps.T @ steps + x.T @ x / len(x)) / self.step**2

    def _guess(self, rng: Generator, index: int, spread: float) -> Array:
        """The kernels' values. Chains differ in how much of a step they give to the trend."""
        space, variance, share = self.space.centred, self.step**2, (0.1, 0.6, 0.01, 0.3)[index % 4]
        noise, trend = self.model.processes
        guess: dict = noise.guess((1 - share) * variance / 2) | trend.guess(share * variance)
        for name in ("slope_variance", "seasonal_variance", "coefficient_variance"):
            laws = space.laws(name) if name in space.parameters else []
            guess[name] = np.squeeze(
                [law.quantile(share / 2) if law.proper else 0.0 for law in laws]
            )
        lags = self.layout.gap_lags
        guess["gap_ar"] = np.squeeze((0.3, 0.0, 0.8, 0.6)[index % 4] * (np.arange(lags) == 0))
        x, y = self.centred_means[self.scored], self.scored_y
        slopes = self.least_squares(np.diff(x[:, 1:], axis=0), np.diff(y))[0]
        found, first = (
            np.r_[np.mean((y - x[:, 1:] @ slopes)[:4]), slopes],
            space.slices["start"].start,
        )
        guess |= {
            n: found[space.slices[n].start - first : space.slices[n].stop - first].squeeze()
            for n in self.mean_names
        }
        return space.near(guess, rng, spread)

    def start(self, rng: Generator, index: int) -> Array:
        return self.space.outer(self._guess(rng, index, 0.5))

    def _surface(self, prior_weight: float) -> Surface:
        spreads, own = np.full(self.space.size, 0.2), np.diag(self._information) ** -0.5
        spreads[-own.size :] = own
        return Surface(Posterior(self._likelihood, self.space.centred.table, prior_weight), spreads)

    def _path_chain(self, start: Array, rng: Generator) -> PathChain:
        table = self.space.centred.table
        return PathChain(
            self.state_space, table, self.space.inner(start), rng, None, self._information
        )

    def chain(self, start: Array, rng: Generator) -> Chain:
        def others() -> list[Array]:
            return [self._guess(rng, index, 0.0) for index in range(4)]

        chain: Chain = (
            SearchingChain(self._surface(1.0), self.space.inner(start), rng, others)
            if self.exact
            else self._path_chain(start, rng)
        )
        return MappedChain(chain, self.space.inner, self.space.outer)

    @property
    def brief_run(self) -> Run:
        return Run(400, 300, 3.0 if self.exact else 20.0)

    def maximise(self, rng: Generator) -> Array:
        starts = [self._guess(rng, index, 0.5 * (index > 3)) for index in range(6)]
        return self.space.outer(self._surface(0.0).maximum(starts))

    def collapsed(self, values: Array) -> tuple[Integrand, Array]:
        if self.exact:
            return self, values
        chain = self._path_chain(values[-1], rng := pilot_stream(values))
        draws, table = self.space.inner(values), self.space.centred.table
        annealer = Annealer(self.state_space, table, draws, chain.sites_around(draws, _PILOT), rng)
        return Annealed(self, annealer), np.zeros((2, 1))

    def variances(self, constant: Array, latent: Mapping[str, Array]) -> Array:
        """By date and shock, from one row's constant ones and its log-variance paths."""
        variances = np.tile(constant, (len(self.y) if latent else 1, 1))
        for place, process in zip((self.layout.gap, 0), self.model.processes, strict=True):
            if process.varying:
                variances[:, place] = np.exp(latent[process.path])
        return variances

    def draw_states(self, values: Array, latent: Mapping[str, Array], rng: Generator) -> Array:
        """By (row of values, date, state), given all the data."""
        states, size = self.layout.states(self.space.split(values)), self.layout.size
        loadings, drawn = floats(self.layout.loadings(self.terms)[:, None]), []
        for row, (start, transition, constant, coefficients) in enumerate(
            zip(*states, strict=True)
        ):
            variances = self.variances(constant, {name: x[row] for name, x in latent.items()})
            shocks, noise = (
                variances[:, :-1, None] * np.eye(size),
                variances[:, -1:] + self._form.floor,
            )
            parts = (
                transition[None],
                np.roll(shocks, -1, axis=0),
                loadings,
                noise,
                transition @ start,
                shocks[0],
            )
            y = np.where(self.scored, self.y - self.terms @ coefficients, np.nan)
            drawn.append(
                kalman.draw_states(
                    kalman.LinearGaussian._make([*map(floats, parts), ()]), y[:, None].copy(), rng
                )
            )
        return np.array(drawn)

    def paths(self, values: Array, latent: Mapping[str, Array]) -> Labelled:
        """The states are drawn here, since the compiled chains integrate them out."""
        layout, rng, named = self.layout, pilot_stream(values), self.space.split(values)
        drawn, states = self.draw_states(values, latent, rng), layout.states(named)
        paths = {
            part.name: drawn[..., part.state]
            for part in self.parts
            if part.state < layout.drift.start
        }
        fitted = (
            np.sum(drawn * layout.loadings(self.terms), axis=2) + states.coefficients @ self.terms.T
        )
        if layout.gap_lags:
            paths["gap"] = drawn[..., layout.gap]
        else:
            sd = np.exp(latent.get(density.PATHS[0], np.log(named["variance"])[:, None]) / 2)
            paths["gap"] = np.where(
                self.scored, self.y - fitted, sd * rng.standard_normal(fitted.shape)
            )
        for name, path in zip(("volatility", "trend_volatility"), density.PATHS, strict=True):
            paths |= {name: np.exp(latent[path] / 2)} if path in latent else {}
        found: dict[str, tuple[tuple[str, ...], Array]] = {
            n: (("date",), x) for n, x in paths.items()
        }
        if layout.varying:
            found["coefficients"] = ("date", "varying"), drawn[..., layout.drift]
        return found

    def simulate(self, values: Array, rng: Generator) -> Simulated:
        layout, dates, named = self.layout, len(self.y), self.space.split(values)
        latent = {p.path: p.simulate(named, dates, rng) for p in self.model.processes if p.varying}
        state, transition, constant, fixed = (
            x[0] for x in layout.states(self.space.split(values[None]))
        )
        shocks = np.sqrt(self.variances(constant, latent)) * rng.standard_normal(
            (dates, constant.size)
        )
        states = np.array([state := transition @ state + each for each in shocks[:, :-1]])
        slopes = np.zeros(self.x.shape)
        slopes[:, self._columns] = fixed
        slopes[:, self._columns[layout.varying]] = states[:, layout.drift]
        rest = states @ layout.loadings(np.zeros(self.terms.shape[1])) + shocks[:, -1]
        return self.generated(rest, slopes), latent

    def to_pymc(self) -> Program:
        from .program import standardised

        return standardised(self)
