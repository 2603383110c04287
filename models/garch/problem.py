"""GARCH, GJR and EGARCH, bound to a series."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from econbayes.samplers.families.garch import dynamics, feedback, recursion
from econbayes.samplers.mcmc.chain import Chain
from econbayes.samplers.mcmc.likelihood import Likelihood
from econbayes.samplers.mcmc.metropolis import MetropolisChain, Plan
from econbayes.samplers.numerics.compilation import Array, Generator, floats
from econbayes.samplers.state_space.forward_filter import Dynamics
from ..core.components.error_law import observe
from ..core.components.filtering import Filter
from ..core.components.moving_average import lags_of
from ..core.components.time_series import RecursiveProblem
from ..core.components.volatility import VolatilityModel, VolatilityProblem
from ..core.contract import Labelled, Simulated
from ..core.data.series import TimeSeries
from ..core.errors import InputError
from ..core.priors.distributions import LogNormal, Normal, Prior, Uniform
from ..core.priors.parameters import Parameter, lagged
from ..core.symbolic import Program, Tensor, Tensors
from . import stationarity
from .feedback import pymc_feedback

ZERO = -1e-300  # A lower bound that lets a coefficient be fixed at zero.
_POWERS = (None, "vol", "var")  # Of the standard deviation, in the mean.


@dataclass(frozen=True, repr=False)
class RecursionSettings(VolatilityModel):
    """The arguments of :class:`GARCH` and :class:`EGARCH`."""

    p: int = 1
    q: int = 1
    asymmetric: bool = False
    initial_variance: float | None = field(default=None, kw_only=True)
    in_mean: str | bool | None = field(default=None, kw_only=True)


class RecursionProblem(VolatilityProblem, RecursiveProblem):
    model: RecursionSettings
    exponential: ClassVar[bool]
    restricted: ClassVar[tuple[str, ...]]  # The coefficients that stationarity bounds.

    def __init__(self, model: RecursionSettings, data: TimeSeries, rows: Array) -> None:
        if max(model.p, model.q) >= rows.sum() / 2:
            raise InputError(f"{model.name} has too many lags for {rows.sum()} observations.")
        super().__init__(model, data, rows)
        self.region = stationarity.Region(self.space, self.restricted)
        self.space.constraint = self.region.constraint()

    def _coefficients(
        self, alpha: tuple[Prior, float, float], gamma: tuple[Prior, float, float]
    ) -> list[Parameter]:
        """α and γ, each given its prior and range; then β, the shared parameters and κ."""
        p, q = self.model.p, self.model.q
        parameters = [
            Parameter("alpha", *alpha, lagged("alpha", p)),
            Parameter("gamma", *gamma, lagged("gamma", p * self.model.asymmetric)),
            Parameter("beta", Uniform(0, 1), ZERO, 1, lagged("beta", q)),
        ]
        parameters = [each for each in parameters if math.prod(each.shape)]
        unit = math.sqrt(self.residual_scale) if self.model.in_mean == "var" else 1.0
        risk = [Parameter("kappa", Normal(0, 0.5 / unit))] * bool(self.model.in_mean)
        return parameters + self.shared_parameters() + risk

    def shared_guess(self) -> dict[str, ArrayLike]:
        return super().shared_guess() | {"kappa": 0.0}

    @property
    def feeds_back(self) -> bool:
        """Whether the mean depends on the variance or on past residuals."""
        return bool(self.model.ma or self.model.in_mean)

    @property
    def _given_initial(self) -> float | None:
        """The initial variance, unless it follows the parameters. Under feedback it cannot."""
        return self.model.initial_variance or (self.residual_scale if self.feeds_back else None)

    @cached_property
    def likelihood(self) -> Likelihood[recursion.Recursion]:
        model, has_mean = self.model, bool(len(self.equations.mean)) or self.feeds_back
        orders, asymmetric = (int(model.p), int(model.q)), bool(model.asymmetric)
        in_mean = int(model.ma), _POWERS.index(model.in_mean)
        form = recursion.Form(*orders, asymmetric, self.exponential, has_mean, *in_mean)
        initial = float(self._given_initial or (0.0 if has_mean else self.scale))
        kernel = feedback.log_likelihood if self.feeds_back else recursion.log_likelihood
        return Likelihood(kernel, recursion.Recursion(self.equations, form, initial))

    def _residuals_and_variances(self, values: Array) -> Iterator[tuple[Array, Array]]:
        kernel = feedback.variances if self.feeds_back else recursion.variances
        return (kernel(row, self.likelihood.data) for row in floats(values))

    def chain(self, start: Array, rng: Generator) -> Chain:
        """Beyond the plain GARCH(1,1) there are straight ridges, as between two β, and bounds."""
        if set(self.space.parameters) <= {"omega", "alpha", "beta"} and self.space.size <= 3:
            return super().chain(start, rng)
        # EGARCH's level loosens as β nears one, which the logit of a single β straightens out.
        bounded = 0 if self.exponential and self.model.q < 2 else max(self.region.positives) + 1
        bounded = max([bounded, *(i + 1 for i in self.region.gammas)])
        # A draw takes more sweeps where there are more parameters, and where few observations or
        # many bounds leave the posterior far from normal.
        hardness = min(max(1500 / len(self.returns), 3 if bounded > 4 else 1), 4)
        repeats = max(1, round(min(self.space.free_size**2 / 16, 10) * hardness))
        plan = Plan(repeats, untransformed=bounded)
        return MetropolisChain(self.likelihood, self.space.table, start, rng, plan)

    def filtered(self, values: Array, rng: Generator, particles: int = 1) -> Filter:
        state = self.filter(values, 1, self._dynamics_from(np.ones(len(values))))
        last = dynamics.last_state(self.likelihood.data.form, self._residuals_and_variances(values))
        state.resume(self.returns, last[:, :, None])
        return state

    def _dynamics_from(self, initial: Array) -> Dynamics:
        steps = feedback.dynamics if self.feeds_back else dynamics.dynamics
        return steps(self.likelihood.data.form, initial)

    def dynamics(self, values: Array) -> Dynamics:
        initial = np.full(len(values), self.model.initial_variance or self.residual_scale)
        terms = self.equations.mean
        if len(terms) and not self._given_initial:
            last = self.space.size - len(self.equations.variance)
            residuals = self.returns - values[:, last - len(terms) : last] @ terms
            initial = np.mean(residuals**2, axis=1)
        return self._dynamics_from(initial)

    def paths(self, values: Array, latent: Mapping[str, Array]) -> Labelled:
        variances = [h for _, h in self._residuals_and_variances(values)]
        return {"volatility": (("date",), np.sqrt(variances))}

    def simulate(self, values: Array, rng: Generator) -> Simulated:
        initial = floats([self.model.initial_variance or self.residual_scale])
        start = self.filter(values[None], 1, self._dynamics_from(initial))
        return self.series_from(start.simulate(self.own_inputs, 1, rng).returns.ravel()), {}

    def to_pymc(self) -> Program:
        import pytensor.tensor as pt

        with self.pymc_model() as model:
            blocks = self.space.blocks.items()
            named = {name: block.to_pymc() for name, block in blocks if name not in self.restricted}
            named |= self.region.to_pymc()
            mean, offsets = self.pymc_terms(named)
            residuals = pt.as_tensor(self.returns - mean)
            initial = pt.as_tensor(self._given_initial or pt.mean(residuals**2), dtype="float64")
            sizes = {"alpha": self.model.p, "gamma": self.model.p, "beta": self.model.q}
            named |= {n: pt.atleast_1d(named.get(n, np.zeros(size))) for n, size in sizes.items()}
            if self.feeds_back:
                form = self.likelihood.data.form
                added, h = pymc_feedback(form, named, residuals, offsets, initial)
                mean = mean + added
            else:
                h = self.pymc_variances(named, residuals, offsets, initial)
            observe(named, mean, h**0.5, self.returns)
        return model

    @abstractmethod
    def pymc_variances(self, named: Tensors, e: Tensor, offsets: Tensor, initial: Tensor) -> Tensor:
        """The variance by date, given the residuals e."""


class GARCHProblem(RecursionProblem):
    exponential = False
    restricted = ("alpha", "gamma", "beta")

    def parameters(self) -> list[Parameter]:
        omega = Parameter("omega", LogNormal(math.log(0.05 * self.residual_scale), 1.5), lower=0)
        return [omega, *self._coefficients((Uniform(0, 1), ZERO, 1), (Normal(0, 0.25), -1, 2))]

    def guess(self, index: int) -> dict[str, ArrayLike]:
        news = {"alpha": 0.1 / self.model.p, "gamma": 0.02 / self.model.p}
        beta = 0.8 / max(self.model.q, 1)
        return {"omega": 0.1 * self.residual_scale, "beta": beta} | news | self.shared_guess()

    def pymc_variances(self, named: Tensors, e: Tensor, offsets: Tensor, initial: Tensor) -> Tensor:
        import pytensor
        import pytensor.tensor as pt

        q, news = self.model.q, named["omega"] * pt.exp(offsets)
        for i in range(self.model.p):
            alpha, gamma, earlier = named["alpha"][i], named["gamma"][i], e[: -i - 1]
            before = pt.full(i + 1, (alpha + gamma / 2) * initial)
            news += pt.concatenate([before, (alpha + gamma * (earlier < 0)) * earlier**2])
        if not len(self.equations.mean):
            news = news[0].set(initial * (1 - named["beta"].sum()))
        if not q:
            return news
        return pytensor.scan(
            lambda new, *rest: new + sum(rest[q][j] * rest[q - 1 - j] for j in range(q)),
            sequences=[news],
            outputs_info=[lags_of(initial, q)],
            non_sequences=[named["beta"]],
            return_updates=False,
        )


class EGARCHProblem(RecursionProblem):
    exponential = True
    restricted = ("beta",)

    def parameters(self) -> list[Parameter]:
        level = Parameter("variance", LogNormal(math.log(self.residual_scale), 1.5), lower=0)
        alpha, gamma = ((Normal(0, sd), -math.inf, math.inf) for sd in (0.5, 0.25))
        return [level, *self._coefficients(alpha, gamma)]

    def guess(self, index: int) -> dict[str, ArrayLike]:
        own = {"alpha": 0.15 / self.model.p, "gamma": 0.0, "beta": 0.9 / max(self.model.q, 1)}
        return {"variance": self.residual_scale} | own | self.shared_guess()

    def derived(self, values: Array) -> Labelled:
        memory = values[..., self.space.slices.get("beta", slice(0))].sum(axis=-1)
        return {"omega": ((), (1 - memory) * np.log(values[..., 0]))}

    def pymc_variances(self, named: Tensors, e: Tensor, offsets: Tensor, initial: Tensor) -> Tensor:
        import pytensor
        import pytensor.tensor as pt

        p, q, memory = self.model.p, self.model.q, named["beta"].sum()
        shifts = (1 - memory) * pt.log(named["variance"]) + offsets
        if not len(self.equations.mean):
            shifts = shifts[0].set((1 - memory) * pt.log(initial))
        taps, zero = max(q, 1), pt.zeros((), dtype="float64")

        def step(shift: Tensor, residual: Tensor, *rest: Tensor) -> list[Tensor]:
            sizes, signs, logs = rest[:p], rest[p : 2 * p], rest[2 * p : 2 * p + taps]
            alpha, gamma, beta = rest[-3:]
            log_h = shift + sum(beta[j] * logs[-1 - j] for j in range(q))
            log_h += sum(alpha[i] * sizes[-1 - i] + gamma[i] * signs[-1 - i] for i in range(p))
            z = residual * pt.exp(-log_h / 2)
            return [abs(z) - math.sqrt(2 / math.pi), z, log_h]

        paths = pytensor.scan(
            step,
            sequences=[shifts, e],
            outputs_info=[lags_of(zero, p), lags_of(zero, p), lags_of(pt.log(initial), taps)],
            non_sequences=[named["alpha"], named["gamma"], named["beta"]],
            return_updates=False,
        )
        return pt.exp(paths[2])
