"""The Gibbs blocks of one shock's variance, for SV, the STUR noise and the STUR root."""

from collections.abc import Callable, Mapping

import numpy as np

from econbayes.samplers.numerics.compilation import Array, Generator, floats
from econbayes.samplers.state_space import volatility_parameters as kernels
from econbayes.samplers.state_space.volatility_mixture import draw_log_volatility
from ..gibbs.sampler import Draw
from ..gibbs.state import State
from ..symbolic import Tensor, Tensors
from .log_variance import LogVariance
from .scalar_scheme import Blocks, Scalars


class VarianceBlocks:
    """For ``residuals(state)`` ~ N(0, σ² exp(h_t)). The variable ``path`` is h itself."""

    def __init__(
        self,
        process: LogVariance,
        scalars: Scalars,
        residuals: Callable[[State], Array],
        count: int,
    ) -> None:
        self.process, self.scalars, self.residuals = process, scalars, residuals
        self.path, self._zeros = f"{process.prefix}log_volatility{process.suffix}", np.zeros(count)
        self.variance = scalars.reader(process.names[0])

    def h(self, state: State) -> Array:
        return state[self.path] if self.process.varying else self._zeros

    def blocks(self) -> Blocks:
        scalars, name, residuals = self.scalars, self.process.names[0], self.residuals
        prior = scalars.prior(name)

        def variance(state: State, rng: Generator) -> float:
            return kernels.draw_variance(rng, prior, residuals(state), self.h(state), state[name])

        own = scalars.block(name, variance, "a variance, given its shocks")
        return self._with_path(own) if self.process.varying else own

    def _with_path(self, own: Blocks) -> Blocks:
        scalars, path, residuals, variance = self.scalars, self.path, self.residuals, self.variance
        names, stationary = self.process.names, bool(self.process.stationary)
        rho, gamma = map(scalars.reader, names[1:])
        priors = np.array([scalars.prior(name) for name in names], scalars.space.table.dtype)
        _, rho_prior, gamma_prior = priors

        def log_volatility(state: State, rng: Generator) -> Array:
            process = variance(state), rho(state), gamma(state), stationary
            draw_log_volatility(rng, residuals(state), *process, state[path])
            return state[path]

        def persistence(state: State, rng: Generator) -> float:
            process = rho(state), gamma(state), stationary
            return kernels.draw_persistence(rng, rho_prior, *process, state[path])

        def vol_of_vol(state: State, rng: Generator) -> float:
            process = rho(state), gamma(state), stationary
            return kernels.draw_vol_of_vol(rng, gamma_prior, *process, state[path])

        def interweave(state: State, rng: Generator) -> tuple[float, float, Array]:
            process, h = (variance(state), rho(state), gamma(state), stationary), state[path]
            return *kernels.interweave(rng, priors, residuals(state), *process, h), h

        return {
            path: Draw(log_volatility, description="a mixture proposal, corrected"),
            **own,
            **scalars.block(names[1], persistence, "a coefficient, given the path"),
            **scalars.block(names[2], vol_of_vol, "a standard deviation, given the path"),
            **scalars.further_move((names[0], names[2], path), interweave, "interweaving"),
        }

    def start(
        self, named: Mapping[str, Array], latent: Mapping[str, Array], rng: Generator
    ) -> dict[str, Array]:
        """h from a chain's ln σ² + h. Without one it is noise, since a level path leaves no γ."""
        if not self.process.varying:
            return {}
        variance, _, vol_of_vol = (named[name] for name in self.process.names)
        if self.process.path in latent:
            return {self.path: floats(latent[self.process.path] - np.log(variance))}
        return {self.path: min(float(vol_of_vol), 1.0) * rng.standard_normal(self._zeros.size)}

    def latent(self, state: State) -> dict[str, Array]:
        if not self.process.varying:
            return {}
        return {self.process.path: np.log(self.variance(state)) + state[self.path]}

    def to_pymc(self, named: Tensors) -> Tensor:
        """Add h to the PyMC model in context, and return the shock's sd."""
        import pytensor.tensor as pt

        variance, *rest = (named[name] for name in self.process.names)
        if not self.process.varying:
            return pt.sqrt(variance)
        rho, sd = rest
        if self.process.stationary:
            sd = sd / pt.sqrt(1 - rho**2 * (np.arange(self._zeros.size) == 0))
        return pt.sqrt(variance) * pt.exp(autoregression(self.path, 0.0, rho, sd) / 2)


def autoregression(name: str, drift: Tensor, slope: Tensor, sd: Tensor) -> Tensor:
    """A PyMC variable x_t ~ N(drift + slope x_{t−1}, sd) from x_0 = 0, with a term a date."""
    import pymc as pm
    import pytensor.tensor as pt

    def logp(x: Tensor, drift: Tensor, slope: Tensor, sd: Tensor) -> Tensor:
        return pm.logp(pm.Normal.dist(drift + slope * pt.concatenate([[0.0], x[:-1]]), sd), x)

    return pm.CustomDist(name, drift, slope, sd, logp=logp, dims="date")
