"""GARCH."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ...samplers import garch
from ...samplers.block import Likelihood
from ...samplers.compilation import Array, floats
from ..contract import Labelled
from ..errors import InputError, require_count
from ..parameters import Parameter, lagged
from ..priors import LogNormal, Uniform
from ..series import TimeSeries
from ..time_series import RecursiveProblem, SeriesModel
from . import stationarity


@dataclass(frozen=True, repr=False)
class GARCH(SeriesModel):
    """Δy_t ~ N(0, h_t), h_t = ω + Σ α_i Δy²_{t−i} + Σ β_j h_{t−j}, with Σ α + Σ β < 1.

    Kwiatkowski (2011), equations 44 and 45. The parameters are ``omega``, ``alpha`` and ``beta``.

    Parameters
    ----------
    p, q
        The lags of squared returns and of variances.
    initial_variance
        h_1, and all variances and squared returns before it. By default the mean of Δy².

    Examples
    --------
    >>> len(GARCH().simulate(250, {"omega": 0.05, "alpha": 0.1, "beta": 0.85}, seed=1))
    250
    """

    p: int = 1
    q: int = 1
    initial_variance: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("p", self.p, 1)
        require_count("q", self.q, 0)
        if self.initial_variance is not None and not 0 < self.initial_variance < math.inf:
            raise InputError(f"initial_variance must be positive, not {self.initial_variance}.")

    @property
    def name(self) -> str:
        return "garch" if (self.p, self.q) == (1, 1) else f"garch(p={self.p}, q={self.q})"

    @property
    def equations(self) -> list[str]:
        beta = rf" + \sum_{{j=1}}^{{{self.q}}} \beta_j h_{{t-j}}" if self.q else ""
        alpha = rf"\sum_{{i=1}}^{{{self.p}}} \alpha_i \Delta y_{{t-i}}^2"
        return [r"\Delta y_t \sim N(0, h_t)", rf"h_t = \omega + {alpha}{beta}"]

    def _bind(self, data: TimeSeries, rows: Array) -> "GARCHProblem":
        return GARCHProblem(self, data, rows)


class GARCHProblem(RecursiveProblem):
    model: GARCH

    def __init__(self, model: GARCH, data: TimeSeries, rows: Array) -> None:
        if max(model.p, model.q) >= rows.sum() / 2:
            raise InputError(f"{model.name} has too many lags for {rows.sum()} observations.")
        super().__init__(model, data, rows)
        self.initial = model.initial_variance or self.scale
        self.space.constraint = stationarity.constraint(self.space, *list(self.space.slices)[1:])

    def parameters(self) -> list[Parameter]:
        orders = {"alpha": self.model.p, "beta": self.model.q}
        return [Parameter("omega", LogNormal(math.log(0.05 * self.scale), 1.5), lower=0)] + [
            Parameter(name, Uniform(0, 1), -1e-300, 1, lagged(name, order))
            for name, order in orders.items()
            if order
        ]

    def guess(self, index: int) -> dict[str, float]:
        beta = 0.8 / max(self.model.q, 1)
        return {"omega": 0.1 * self.scale, "alpha": 0.1 / self.model.p, "beta": beta}

    @cached_property
    def likelihood(self) -> Likelihood:
        return garch.likelihood(self.returns, self.model.p, self.model.q, self.initial)

    def paths(self, values: Array, latent: Mapping[str, Array]) -> Labelled:
        variances = [garch.variances(row, *self.likelihood[1:]) for row in floats(values)]
        return {"volatility": (("date",), np.sqrt(variances))}

    def simulate(self, values: Array, rng: np.random.Generator) -> tuple[Any, Mapping[str, Array]]:
        p, q, count = self.model.p, self.model.q, len(self.returns)
        alpha, beta = values[1 : p + 1][::-1], values[p + 1 :][::-1]
        squares, h = np.full(p + count, self.initial), np.full(q + count, self.initial)
        r = rng.standard_normal(count)
        for t in range(count):
            if t:
                h[q + t] = values[0] + alpha @ squares[t : p + t] + beta @ h[t : q + t]
            r[t] *= math.sqrt(h[q + t])
            squares[p + t] = r[t] ** 2
        return self.series_from(r), {}

    def to_pymc(self) -> Any:
        import pymc as pm
        import pytensor
        import pytensor.tensor as pt

        p, q = self.model.p, self.model.q
        padded = np.concatenate([np.full(p, self.initial), self.returns**2])
        lags = np.column_stack([padded[p - i + 1 : -i] for i in range(1, p + 1)])
        with self.pymc_model() as model:
            omega = self.space.blocks["omega"].to_pymc()
            alpha, *beta = stationarity.to_pymc(self.space, *list(self.space.slices)[1:])
            h = omega + lags @ alpha
            if q:
                before = pt.as_tensor(np.full(q if q > 1 else (), self.initial))
                h = pytensor.scan(
                    lambda news, *rest: news + sum(rest[q][j] * rest[q - 1 - j] for j in range(q)),
                    sequences=[h],
                    outputs_info=[{"initial": before, "taps": list(range(-q, 0))}],
                    non_sequences=beta,
                    return_updates=False,
                )
            h = pt.concatenate([[self.initial], h])
            pm.Normal("returns", 0, h**0.5, observed=self.returns, dims="date")
        return model
