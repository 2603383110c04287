"""What every VAR does with its draws: score, simulate, forecast and describe them."""

from abc import abstractmethod
from collections.abc import Collection, Hashable, Iterator, Mapping

import numpy as np
import pandas as pd

from econbayes.samplers.families.var import dynamics, outliers
from econbayes.samplers.families.var.collapsed import PATH
from econbayes.samplers.families.var.design import Design
from econbayes.samplers.families.var.dynamics import System
from econbayes.samplers.numerics.compilation import Array, Generator
from ..core.components.several_series import JointProblem
from ..core.contract import Labelled, Posterior, Simulated
from ..core.data.several import common_rows, cut_notes, series_in
from ..core.errors import InputError
from .priors import Moments, TiedSpace
from .sample import Sample
from .settings import Settings, parameters

_MOST_NUMBERS = 5_000_000  # In the usual draws of one chain.
_MOST_LISTED = 500  # Scalars of one parameter in a summary.
_PARTICLES = 256  # Of a filter that scores each date.
_ROOTS_WORK = 2e8  # Draws times the cube of the companion's size.
_MANY = "it has too many parameters, and a likelihood that is known only by simulation"


class VARProblem(JointProblem):
    model: Settings

    def __init__(self, model: Settings, data: pd.DataFrame, rows: Array) -> None:
        self.series, self.exogenous = (
            series_in(data, model.columns, model.exogenous),
            [*model.exogenous],
        )
        self.sample = sample = Sample(data, self.series, self.exogenous, model.lags, rows)
        space = TiedSpace(parameters(model, sample), self.log_tied, self._fill_tied)
        super().__init__(model, data, rows, space, data.loc[rows, data.columns.isin(self.series)])
        self.notes += cut_notes(data, common_rows(data))
        self.moments = moments = Moments(space.parameters["coefficients"].prior, sample)  # type: ignore[arg-type]
        centres = moments.x_centre, moments.y_centre
        self.design = Design(sample.x - centres[0], sample.y - centres[1], *centres)
        self.exact = model.volatility == "constant"
        self.path_count = {"constant": 0, "common": 1}.get(model.volatility, len(self.series))
        if not self.exact:
            self.refused_methods = dict.fromkeys(("importance", "harmonic"), _MANY)

    @abstractmethod
    def log_tied(self, values: Array) -> Array:
        """The log prior density of the coefficients in each row, given its other values."""

    @abstractmethod
    def _fill_tied(self, values: Array, rng: Generator) -> None:
        """Draw them from that prior, in place."""

    @abstractmethod
    def _root(self, named: Mapping[str, Array]) -> Array:
        """The lower Cholesky factor of the errors' covariance where h is zero."""

    def system(self, values: Array) -> System:
        named, none = self.space.split(values), np.zeros(len(values))
        rho, gamma = [
            named.get(n, none).reshape(len(values), -1) for n in ("persistence", "vol_of_vol")
        ]
        rare = named.get("outlier_probability", none)
        return System(named["coefficients"], self._root(named), rho, gamma, rare, self.model.lags)

    @property
    def draws(self) -> int:
        return int(np.clip(_MOST_NUMBERS // self.space.size // 50 * 50, 100, self.model.draws))

    @property
    def coords(self) -> dict[str, Collection[Hashable]]:
        shocks = ["common"] if self.model.volatility == "common" else self.series
        return self.space.coords | {"date": self.observed.index, "shock": shocks}

    @property
    def latent_sizes(self) -> Mapping[str, int]:
        return {PATH: self.path_count * len(self.observed)} if self.path_count else {}

    def features(self) -> Mapping[str, bool]:
        return {"changing volatility": not self.exact, "outliers": bool(self.model.outliers)}

    def log_likelihood(self, values: Array, rng: Generator, particles: int) -> Array:
        return self._scores(values, rng, particles).sum(axis=1)

    def pointwise(self, values: Array, rng: Generator) -> Array:
        return self._scores(values, rng, _PARTICLES)

    def _scores(self, values: Array, rng: Generator, particles: int) -> Array:
        size = max(int(2e5 // (self.design.y.size + particles * len(self.series))), 1)
        scores = np.empty((len(values), len(self.observed)))
        for first in range(0, len(values), size):
            system, out = self.system(values[first : first + size]), scores[first : first + size]
            with np.errstate(all="ignore"):
                white = self._white(system)
                if self.exact:
                    out[:] = system.log_density(white, np.zeros((len(white), 1, 1)))
                    continue
                h = system.stationary(particles, rng)
                for t in range(out.shape[1]):
                    out[:, t], h = system.absorb(white[:, t], h, rng)
                    h = system.advanced(h, rng)
        return np.where(np.isfinite(scores) & (scores > -1e299), scores, -np.inf)

    def _white(self, system: System) -> Array:
        return system.whitened(self.design.residuals(system.coefficients))

    def log_volatility(self, values: Array, paths: Mapping[str, Array]) -> Array:
        """h by (draw, date, path)."""
        return paths[PATH] if self.path_count else np.zeros((len(values), len(self.observed), 1))

    def _outlier_chances(self, system: System, white: Array) -> Array:
        return outliers.chances(np.sum(white**2, 2), white.shape[2], system.probability[:, None])

    def paths(self, values: Array, latent: Mapping[str, Array]) -> Labelled:
        system, h = self.system(values), self.log_volatility(values, latent)
        found: dict[str, tuple[tuple[str, ...], Array]] = {}
        if self.path_count:
            variances = (
                np.broadcast_to(np.exp(h), (*h.shape[:2], len(self.series))) @ system.root.mT**2
            )
            found = {
                "volatility": (("date", "series"), variances**0.5),
                PATH: (("date", "shock"), h),
            }
        if self.model.outliers:
            chances = self._outlier_chances(system, self._white(system) * np.exp(-h / 2))
            found["outlier"] = ("date",), 1 - chances[..., 0]
        return found

    def innovations(self, values: Array, paths: Mapping[str, Array], rng: Generator) -> Array:
        system = self.system(values)
        white = self._white(system) * np.exp(-self.log_volatility(values, paths) / 2)
        if self.model.outliers:
            places = outliers.pick(self._outlier_chances(system, white), rng)
            white /= outliers.SCALES[places][..., None]
        return white

    def simulate(self, values: Array, rng: Generator) -> Simulated:
        system, sample = self.system(values[None]), self.sample
        spreads, h = system.spreads(system.stationary(1, rng), len(sample.y), rng)
        free, inputs = np.full(sample.y.shape, np.nan), sample.x[:, : sample.fixed]
        cells = self.data.to_numpy(copy=True)
        columns = self.data.columns.get_indexer(self.series)
        drawn = dynamics.forecast(system, sample.start[::-1], inputs, spreads, free, rng)
        cells[sample.first : sample.stop, columns] = drawn[0, 0]
        table = pd.DataFrame(cells, self.data.index, self.data.columns)
        return table, {PATH: h[0, 0]} if self.path_count else {}

    def future(
        self,
        values: Array,
        paths: Mapping[str, Array],
        exogenous: Array,
        given: Array,
        copies: int,
        rng: Generator,
    ) -> Array:
        system, last = self.system(values), self.log_volatility(values, paths)[:, -1:]
        spreads = system.spreads(last.repeat(copies, axis=1), len(given), rng)[0]
        past = np.vstack([self.sample.start, self.sample.y])[::-1][: self.model.lags]
        inputs = np.insert(exogenous, 0, 1.0, axis=1)
        return dynamics.forecast(system, past, inputs, spreads, given, rng)

    def one_step(
        self, values: Array, paths: Mapping[str, Array], table: pd.DataFrame, rng: Generator
    ) -> Iterator[tuple[Array, Array]]:
        system, last = self.system(values), self.log_volatility(values, paths)[:, -1:]
        h = last.repeat(1 if self.exact else _PARTICLES // 4, axis=1)
        for x, y in zip(*self.sample.rows_of(table, self.sample.stop, len(table)), strict=True):
            means = x @ system.coefficients
            spreads = system.spreads(h[:, rng.integers(h.shape[1]), None], 1, rng)[0][:, 0]
            errors = (spreads * rng.standard_normal(means.shape)[:, None]) @ system.root.mT
            white = system.whitened((y - means)[:, None])[:, 0]
            logs, h = system.absorb(white, system.advanced(h, rng), rng)
            yield means + errors[:, 0], logs

    def explosive(self, coefficients: Array) -> Array:
        """Whether a root lies outside the unit circle, for evenly spaced draws of B."""
        slopes = coefficients.reshape(-1, *coefficients.shape[-2:])[:, self.sample.fixed :]
        count = min(int(np.clip(_ROOTS_WORK / slopes.shape[1] ** 3, 25, 1000)), len(slopes))
        return dynamics.largest_roots(slopes[np.arange(count) * len(slopes) // count]) > 1

    def remarks(self, posterior: Posterior) -> list[str]:
        if (share := self.explosive(posterior["coefficients"].to_numpy()).mean()) < 0.1:
            return []
        return [
            f"the system is explosive with probability {share:.2f}. That is usual for trending "
            "levels, and makes long forecasts and responses fan out. Differences would end it."
        ]

    def tabulated(self, posterior: Posterior) -> Posterior:
        """A large matrix shows only its diagonal: the variances, or each own first lag."""
        import xarray as xr

        shown = {}
        for name, draws in posterior.data_vars.items():
            if draws[0, 0].size <= _MOST_LISTED:
                shown[name] = draws
            elif name != "contemporaneous":
                first = self.sample.fixed * (name == "coefficients")
                diagonal = draws.to_numpy()[:, :, first:].diagonal(0, 2, 3)
                own = "own_lag" if name == "coefficients" else "error_variance"
                shown[own] = xr.DataArray(diagonal, dims=("chain", "draw", "series"))
        return xr.Dataset(shown, {"series": self.series})

    def monitored(self, posterior: Posterior) -> Posterior:
        return self.tabulated(posterior[list(self.space.parameters)])

    def maximise(self, rng: Generator) -> Array | None:
        raise InputError(f"{self.model.name} has no maximum-likelihood estimate here. Use eb.fit.")
