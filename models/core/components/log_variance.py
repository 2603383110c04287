"""The log-variance process of SV, the STUR noise and the STUR root.

A shock has the variance σ² exp(h_t), where h_t = ρ h_{t−1} + N(0, γ²).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from econbayes.samplers.numerics.compilation import Array, Generator
from ..priors.distributions import Normal, Uniform
from ..priors.parameters import Parameter
from ..symbolic import Tensor, Tensors
from .time_series import variance_parameter


@dataclass(frozen=True)
class LogVariance:
    """One shock's variance. ``prefix`` begins its parameters' names, and ``path`` names ln σ² + h.

    Unless ``varying``, h is zero. It starts from h_0 = 0, or from its ``stationary`` law.
    """

    path: str
    prefix: str = ""
    varying: bool = True
    stationary: bool = False
    suffix: str = ""  # Ends the names, where they are elements of vectors.

    @property
    def names(self) -> list[str]:
        names = ["variance", "persistence", "vol_of_vol"] if self.varying else ["variance"]
        return [self.prefix + name + self.suffix for name in names]

    def parameters(self, typical: float) -> list[Parameter]:
        return [
            variance_parameter(f"{self.prefix}variance", typical),
            Parameter(f"{self.prefix}persistence", Uniform(0, 1), -1, 1),
            Parameter(f"{self.prefix}vol_of_vol", Normal(0, 0.5), lower=0),
        ][: len(self.names)]

    def guess(self, variance: float, persistent: bool = True) -> dict[str, float]:
        values = (variance, 0.97, 0.2) if persistent else (variance, 0.4, 0.3)
        return dict(zip(self.names, values, strict=False))

    def simulate(
        self, named: Mapping[str, Array], count: int, rng: Generator, shocks: Array | None = None
    ) -> Array:
        """A path of ln σ² + h. Its ``shocks`` are by default standard normal."""
        variance, *rest = (named[name] for name in self.names)
        if not self.varying:
            return np.full(count, np.log(variance))
        rho, gamma = rest
        shocks = gamma * (rng.standard_normal(count) if shocks is None else shocks)
        if self.stationary:
            shocks[0] /= np.sqrt(1 - rho**2)
        return np.log(variance) + lfilter([1.0], [1.0, -rho], shocks)

    def to_pymc(self, named: Tensors, offsets: Tensor = 0.0, shocks: Tensor = None) -> Tensor:
        """Add the path plus ``offsets`` to the PyMC model in context; return the variances."""
        import pymc as pm
        import pytensor.tensor as pt

        from ..priors.pymc_parts import recursion

        variance, *rest = (named[name] for name in self.names)
        if not self.varying:
            return variance
        rho, gamma = rest
        shocks = gamma * (
            pm.Normal(f"{self.path}_shock", dims="date") if shocks is None else shocks
        )
        if self.stationary:
            shocks = shocks[0].set(shocks[0] / pt.sqrt(1 - rho**2))
        path = pt.log(variance) + recursion(rho, shocks) + offsets
        return pt.exp(pm.Deterministic(self.path, path, dims="date"))
