"""Stochastic volatility."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ...samplers import sv
from ...samplers.compilation import Array
from ...samplers.state_space import StateSpace
from ..contract import Labelled
from ..log_variance import LogVariance
from ..parameters import Parameter
from ..series import TimeSeries
from ..time_series import PathProblem, SeriesModel


@dataclass(frozen=True, repr=False)
class SV(SeriesModel):
    """Δy_t ~ N(0, σ² exp(h_t)), h_t = ρ h_{t−1} + N(0, γ²) (Kwiatkowski 2011, equation 43).

    σ² is ``variance``, ρ ``persistence`` and γ ``vol_of_vol``.

    Parameters
    ----------
    stationary_start
        Draw h_1 from its stationary distribution, as stochvol does. By default h_0 = 0.

    Examples
    --------
    >>> truth = {"variance": 1.0, "persistence": 0.95, "vol_of_vol": 0.2}
    >>> len(SV().simulate(250, truth, seed=1))
    250
    """

    stationary_start: bool = field(default=False, kw_only=True)
    tune: ClassVar = 500

    @property
    def name(self) -> str:
        return "sv"

    @property
    def equations(self) -> list[str]:
        return [r"\Delta y_t \sim N(0, \sigma^2 e^{h_t})", r"h_t = \rho h_{t-1} + N(0, \gamma^2)"]

    def _bind(self, data: TimeSeries, rows: Array) -> "SVProblem":
        return SVProblem(self, data, rows)


class SVProblem(PathProblem):
    model: SV

    @cached_property
    def process(self) -> LogVariance:
        return LogVariance("log_variance", stationary=self.model.stationary_start)

    def parameters(self) -> list[Parameter]:
        return self.process.parameters(self.scale)

    def guess(self, index: int) -> dict[str, float]:
        return self.process.guess(self.scale / 2)

    @cached_property
    def state_space(self) -> StateSpace:
        return sv.state_space(self.returns, self.model.stationary_start)

    def paths(self, values: Array, latent: Mapping[str, Array]) -> Labelled:
        return {"volatility": (("date",), np.exp(latent["log_variance"] / 2))}

    def simulate(self, values: Array, rng: np.random.Generator) -> tuple[Any, Mapping[str, Array]]:
        path = self.process.simulate(self.space.split(values), len(self.returns), rng)
        return self.series_from(rng.normal(0, np.exp(path / 2))), {"log_variance": path}

    def to_pymc(self) -> Any:
        import pymc as pm

        with self.pymc_model() as model:
            named = {name: block.to_pymc() for name, block in self.space.blocks.items()}
            variance = self.process.to_pymc(named)
            pm.Normal("returns", 0, variance**0.5, observed=self.returns, dims="date")
        return model
