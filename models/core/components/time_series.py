"""What the time-series models share."""

from abc import abstractmethod
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from econbayes.samplers.mcmc.chain import Chain
from econbayes.samplers.mcmc.likelihood import Likelihood
from econbayes.samplers.mcmc.metropolis import MetropolisChain, Plan
from econbayes.samplers.numerics.compilation import Array, Generator, floats
from econbayes.samplers.state_space import particle_filter
from econbayes.samplers.state_space.forward_filter import Dynamics
from econbayes.samplers.state_space.path_chain import Mirror, PathChain
from econbayes.samplers.state_space.path_model import StateSpace
from ..capabilities import Run
from ..contract import Model, Problem
from ..data.series import Data, TimeSeries, as_series, with_returns, zero_notes
from ..errors import require_count
from ..priors.distributions import InverseGamma, Normal, Prior, Squared, Uniform
from ..priors.parameters import Parameter, Values
from ..symbolic import Program
from .filtering import Filter, Past

_POINTWISE_PARTICLES = 400
_GUIDED_PARTICLES = 128
_VAGUE = InverseGamma(0.01, 0.01)
KWIATKOWSKI_2011: dict[str, Prior] = {
    **dict.fromkeys(["variance", "root_variance", "omega"], _VAGUE),
    **dict.fromkeys(["vol_of_vol", "root_vol_of_vol"], Squared(_VAGUE)),
    **dict.fromkeys(["persistence", "root_persistence", "root_ar", "root_drift"], Normal(0, 1)),
    **dict.fromkeys(["psi", "lambda", "lags"], Normal(0, 1)),
    **dict.fromkeys(["alpha", "beta"], Uniform(0, 1)),
}


def variance_parameter(name: str, typical: float) -> Parameter:
    """A variance whose default prior has the mean ``typical / 2`` and no finite spread."""
    return Parameter(name, InverseGamma(2, typical / 2), lower=0)


@dataclass(frozen=True, repr=False)
class SeriesModel(Model):
    """A model of one series."""

    prior_sets: ClassVar = {"kwiatkowski2011": KWIATKOWSKI_2011}
    takes: ClassVar = "series"

    @property
    def columns(self) -> tuple[str, ...]:
        """The regressors that the data must bring."""
        return ()

    def prepare(self, data: Data) -> TimeSeries:
        return as_series(data)

    def usable_rows(self, data: TimeSeries) -> Array:
        return np.ones(len(data), dtype=bool)

    def simulate(
        self, data: Data, parameters: Values | None = None, *, seed: int | None = None
    ) -> TimeSeries:
        """A new series like ``data``, or of ``data`` observations from the level 100.

        Parameters that are not given are drawn from their priors.
        """
        if isinstance(data, int | np.integer):
            require_count("The number of observations", data, 1)
            data = self._template(int(data))
        return as_series(super().simulate(data, parameters, seed=seed))

    def _template(self, count: int) -> TimeSeries:
        """Levels from 100 whose changes have a mean square of one."""
        return TimeSeries(pd.Series(100.0 + np.arange(count + 1) % 2), "levels")


class SeriesProblem(Problem):
    """Scores ``returns``: the observations from the first flagged row on."""

    model: SeriesModel
    data: TimeSeries

    def __init__(self, model: SeriesModel, data: TimeSeries, rows: Array) -> None:
        self.model, self.data, self.first = model, data, int(np.argmax(rows))
        self.returns = data.scored[self.first :]
        self.scale = float(np.mean(self.returns**2))
        observed = data.returns.iloc[self.first :].to_frame("returns")
        super().__init__(model, data, rows, model.space(self.parameters()), observed)
        self.notes += zero_notes(data.returns.iloc[self.first :])

    @abstractmethod
    def parameters(self) -> Sequence[Parameter]:
        """The parameters in the kernel's order, with their default priors."""

    @abstractmethod
    def guess(self, index: int) -> Values:
        """Rough values, around which chain number ``index`` starts."""

    @abstractmethod
    def dynamics(self, values: Array) -> Dynamics:
        """The residuals of the mean equation a date at a time, from the first observation."""

    def features(self) -> dict[str, bool]:
        """Read from the parameters, whose names mean the same in every family."""
        movers = ("vol_of_vol", "root_vol_of_vol", "alpha", "gamma", "lambda")
        return {
            "changing volatility": self.uses(*movers, "variance_coefficients"),
            "heavy tails": self.uses("nu"),
            "leverage": self.uses("leverage", "gamma"),
        }

    def uses(self, *names: str) -> bool:
        """Whether the model has any of these parameters, other than fixed at zero."""
        laws = [law for n in names if n in self.space.parameters for law in self.space.laws(n)]
        return any(not law.fixed or law.quantile(0.5) != 0 for law in laws)

    @property
    def past(self) -> Past:
        """What the mean equation knows before the first observation."""
        return Past(np.empty(0))

    def inputs(self, table: pd.DataFrame) -> Array:
        """The model's regressors on some dates, as a :class:`Filter` takes them."""
        return np.empty((len(table), 0))

    @cached_property
    def own_inputs(self) -> Array:
        return self.inputs(self.data.select(self.model.columns).iloc[self.first :])

    def filter(self, values: Array, particles: int = 1, dynamics: Dynamics | None = None) -> Filter:
        """A filter for rows of values, before the first observation."""
        dynamics, named = dynamics or self.dynamics(values), self.space.split(values)
        return Filter(dynamics, values, named, self.past, particles)

    def filtered(self, values: Array, rng: Generator, particles: int = 1) -> Filter:
        """The same after the last observation. A hidden state gets at least ``particles``."""
        state = self.filter(values, max(particles, _GUIDED_PARTICLES) if not self.exact else 1)
        state.update(self.returns, self.own_inputs, rng)
        return state

    def pointwise(self, values: Array, rng: Generator) -> Array:
        """Unless ``exact``, products of the densities up to any date are unbiased estimates."""
        start = self.filter(floats(values), 1 if self.exact else _POINTWISE_PARTICLES)
        with np.errstate(all="ignore"):
            return start.update(self.returns, self.own_inputs, rng)[0]

    @cached_property
    def levels(self) -> Array:
        """The level before each return."""
        return floats(self.data.levels)[self.first : -1]

    @property
    def coords(self) -> dict[str, Collection[Hashable]]:
        return super().coords | {"date": self.observed.index}

    def start(self, rng: Generator, index: int) -> Array:
        return self.space.near(self.guess(index), rng, 0.5)

    def series_from(self, returns: Array) -> TimeSeries:
        """The data with other returns in place of the scored ones."""
        return with_returns(self.data, self.first, returns)

    def pymc_model(self) -> Program:
        """An empty PyMC model with this problem's coordinates."""
        import pymc as pm

        return pm.Model(coords=self.coords)


class RecursiveProblem(SeriesProblem):
    """A problem whose likelihood is an exact recursion."""

    @property
    @abstractmethod
    def likelihood(self) -> Likelihood: ...

    def log_likelihood(self, values: Array, rng: Generator, particles: int) -> Array:
        return self.likelihood(values)

    @property
    def brief_run(self) -> Run:
        return Run(self.model.draws // 4, self.model.tune // 2)

    def chain(self, start: Array, rng: Generator) -> Chain:
        return MetropolisChain(self.likelihood, self.space.table, start, rng, Plan())


class PathProblem(SeriesProblem):
    """A problem with latent paths."""

    @property
    @abstractmethod
    def state_space(self) -> StateSpace: ...

    @property
    def guides(self) -> particle_filter.Guides:
        """What steers the particle filter."""
        return particle_filter.guides_at_mode

    @property
    def exact(self) -> bool:  # type: ignore[override]
        return self.state_space.integrated == len(self.state_space.paths)

    @property
    def latent_sizes(self) -> Mapping[str, int]:
        return dict.fromkeys(self.state_space.paths, len(self.returns))

    def log_likelihood(self, values: Array, rng: Generator, particles: int) -> Array:
        return particle_filter.log_likelihood(self.state_space, self.guides, values, particles, rng)

    @abstractmethod
    def last_state(self, values: Array, particles: Array) -> Array:
        """The last particles of the state space, as a state of :meth:`dynamics`."""

    def filtered(self, values: Array, rng: Generator, particles: int = 1) -> Filter:
        """The filter that looks ahead gets there. A forward one would lag behind a late crash."""
        model = self.state_space
        if not len(model.levels):
            return super().filtered(values, rng, particles)
        last = np.zeros((len(values), len(model.levels) + model.carried, _GUIDED_PARTICLES))
        logs = particle_filter.log_likelihood(
            model, self.guides, values, _GUIDED_PARTICLES, rng, last
        )
        if not np.isfinite(logs).all():
            return super().filtered(values, rng, particles)
        state, copies = self.filter(values), -(-particles // _GUIDED_PARTICLES)
        state.resume(self.returns, self.last_state(values, last).repeat(copies, axis=2))
        return state

    @property
    def brief_run(self) -> Run:
        return Run(250, 150, 12.0)

    def mirror(self, rng: Generator) -> Mirror | None:
        """A second mode for the chain to move to, if there is one."""
        return None

    @property
    def information(self) -> Array | None:
        """A rough precision matrix of the last values, if these are coefficients with units."""
        return None

    def chain(self, start: Array, rng: Generator) -> Chain:
        table, mirror = self.space.table, self.mirror(rng)
        return PathChain(self.state_space, table, start, rng, mirror, self.information)
