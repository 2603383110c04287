"""The parts that volatility models share: an error law, a mean equation, variance regressors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from econbayes.samplers.numerics.compilation import Array, floats
from econbayes.samplers.state_space.equations import Equations
from ..data.series import FEWEST, TimeSeries, label
from ..data.tables import require_full_rank
from ..errors import InputError, require_count, require_flag, unknown
from ..priors.distributions import Normal
from ..priors.parameters import Parameter, lagged
from ..symbolic import Tensor, Tensors
from .error_law import law_name, shape_parameters
from .filtering import Past
from .moving_average import inverted, ma_parameters, rough_coefficients
from .time_series import SeriesModel, SeriesProblem

_MEANS = ("zero", "constant")
_LAW_SYMBOLS = {"normal": "N(0, 1)", "t": r"t_\nu(0, 1)", "skew-t": r"t_{\nu, \lambda}(0, 1)"}


@dataclass(frozen=True, repr=False)
class VolatilityModel(SeriesModel):
    """Δy_t = μ + Σ a_i Δy_{t−i} + b′x_t + Σ θ_j e_{t−j} + e_t. A subclass gives e_t a variance."""

    if TYPE_CHECKING:  # Each subclass declares it, among its own positional arguments.
        errors: str = field(default="normal", kw_only=True)
    mean: str | None = field(default=None, kw_only=True)
    lags: int = field(default=0, kw_only=True)
    regressors: Sequence[str] = field(default=(), kw_only=True)
    variance_regressors: Sequence[str] = field(default=(), kw_only=True)
    ma: int = field(default=0, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "errors", law_name(self.errors))
        require_count("lags", self.lags, 0)
        require_count("ma", self.ma, 0)
        if self.mean is not None:
            if str(self.mean).lower() not in _MEANS:
                hint = "Add terms with lags=1, ma=1 or regressors=['x']."
                raise InputError(f"{unknown('mean', self.mean, _MEANS)} {hint}")
            object.__setattr__(self, "mean", self.mean.lower())
        for name in ("regressors", "variance_regressors"):
            object.__setattr__(self, name, _column_names(name, getattr(self, name)))
        for each in fields(self):
            if each.type is bool:
                require_flag(each.name, getattr(self, each.name))

    @property
    def constant(self) -> bool:
        """Whether the mean has a constant. By default it has one if it has anything else."""
        return self.mean == "constant" if self.mean else bool(self._mean_terms())

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.regressors, *self.variance_regressors]))

    def usable_rows(self, data: TimeSeries) -> Array:
        """All but the first ``lags`` returns, and any before the regressors begin."""
        rows = np.arange(len(data)) >= self.lags
        if self.columns:
            rows &= np.logical_or.accumulate(data.select(self.columns).notna().all(axis=1).array)
        if rows.sum() < min(FEWEST, len(data)):
            raise InputError(
                f"{self.name} can score only {rows.sum()} of {len(data)} returns, given its lags "
                "and the dates of its regressors. Use fewer lags, or longer series."
            )
        if self.ma and self.ma >= rows.sum() / 2:
            raise InputError(f"{self.name} has too many lags for {rows.sum()} observations.")
        return rows

    def _template(self, count: int) -> TimeSeries:
        if not self.lags:
            return super()._template(count)
        steps = np.random.default_rng(0).choice([-1.0, 1.0], count)  # Lags must not predict them.
        return TimeSeries(pd.Series(100 + np.cumsum([0, *steps])), "levels")

    def _full_name(self, stem: str, **own: int | str | None) -> str:
        """A command-line name, with the arguments that are not at their defaults."""
        shared = ("mean", "lags", "ma", "regressors", "variance_regressors")
        defaults = {each.name: each.default for each in fields(self)}
        given = own | {name: getattr(self, name) for name in shared}
        shown = [
            f"{name}={list(value) if isinstance(value, tuple) else value!r}"
            for name, value in given.items()
            if value != defaults[name]
        ]
        return f"{stem}({', '.join(shown)})" if shown else stem

    def _with_law(self, stem: str) -> str:
        return stem if self.errors == "normal" else f"{stem}-{self.errors}"

    def _mean_terms(self) -> list[str]:
        """In LaTeX, without the constant."""
        terms = [rf"\sum_{{i=1}}^{{{self.lags}}} a_i \Delta y_{{t-i}}"] * bool(self.lags)
        terms += [r"b^\prime x_t"] * bool(self.regressors)
        return terms + [rf"\sum_{{j=1}}^{{{self.ma}}} \theta_j e_{{t-j}}"] * bool(self.ma)

    def _return_equation(self, sd: str) -> str:
        terms, law = [r"\mu"] * self.constant + self._mean_terms(), _LAW_SYMBOLS[self.errors]
        return rf"\Delta y_t = {' + '.join([*terms, 'e_t'])}, \ e_t = {sd} z_t, \ z_t \sim {law}"


def _column_names(argument: str, given: Any) -> tuple[str, ...]:
    names = (given,) if isinstance(given, str) else () if given is None else given
    if not isinstance(names, list | tuple | pd.Index) or not all(isinstance(n, str) for n in names):
        raise InputError(
            f"{argument} takes names of columns, as in {argument}=['x']. Their values go with the "
            "series: eb.prices(P, regressors=table) or eb.returns(r, regressors=table)."
        )
    return tuple(dict.fromkeys(names))


class VolatilityProblem(SeriesProblem):
    """Its values end with those of :meth:`shared_parameters`."""

    model: VolatilityModel

    @cached_property
    def _regressors(self) -> pd.DataFrame:
        table = self.data.select(self.model.columns).iloc[self.first :]
        for name, column in table.items():
            if column.hasnans:
                raise InputError(
                    f"The regressor {name!r} has no value at {label(column.isna().idxmax())}. "
                    "Fill it in, as with .ffill(), or drop that date from the series."
                )
        return table

    @cached_property
    def equations(self) -> Equations:
        model, size, series = self.model, len(self.returns), self.data.scored
        terms = {"the constant": np.ones(size)} if model.constant else {}
        terms |= {f"lag {i}": series[self.first - i : -i] for i in range(1, model.lags + 1)}
        terms |= {name: self._regressors[name].to_numpy() for name in model.regressors}
        if model.lags or model.regressors:
            require_full_rank(pd.DataFrame(terms))
        if model.variance_regressors:
            chosen = self._regressors[list(model.variance_regressors)]
            require_full_rank(chosen.assign(**{"the variance's constant": 1.0}))
        mean = floats(list(terms.values())).reshape(-1, size)
        variance = floats(self.own_inputs[:, len(model.regressors) :].T)
        return Equations(floats(self.returns), len(shape_parameters(model.errors)), mean, variance)

    def inputs(self, table: pd.DataFrame) -> Array:
        """Variance regressors are centred on their means in the sample."""
        mean, variance = list(self.model.regressors), list(self.model.variance_regressors)
        if not self.model.columns:
            return super().inputs(table)
        centred = table[variance] - self._regressors[variance].mean()
        return floats(np.hstack([table[mean], centred]))

    @cached_property
    def _least_squares(self) -> Array:
        terms = self.equations.mean
        if not len(terms):
            return np.empty(0)
        sizes = np.linalg.norm(terms, axis=1)
        return np.linalg.lstsq(terms.T / sizes, self.returns)[0] / sizes

    @cached_property
    def residuals(self) -> Array:
        """Of least squares. Their mean square gives the variance's default priors their scale."""
        residuals = self.returns - self._least_squares @ self.equations.mean
        if residuals @ residuals < 1e-20 * len(residuals) * self.scale:
            raise InputError(
                f"The mean equation of {self.model.name} fits every return exactly. Check that "
                "no regressor is a copy of the series."
            )
        return residuals

    @cached_property
    def _rough_ma(self) -> Array:
        return rough_coefficients(self.residuals, self.model.ma)

    @cached_property
    def rough_errors(self) -> Array:
        """The residuals, less a moving average by least squares where the model has one."""
        return inverted(self._rough_ma, self.residuals) if self.model.ma else self.residuals

    @cached_property
    def residual_scale(self) -> float:
        return float(np.mean(self.residuals**2))

    @property
    def past(self) -> Past:
        return Past(self.data.scored[: self.first])

    def shared_parameters(self) -> list[Parameter]:
        model, sd, terms = self.model, math.sqrt(self.scale), self.equations.mean
        x = terms[len(terms) - len(model.regressors) :]
        spreads = x.std(axis=1) if model.constant else np.sqrt(np.mean(x**2, axis=1))
        parameters = shape_parameters(model.errors)
        if model.constant:  # It must be able to offset regressors that lie far from zero.
            reach = math.sqrt(1 + np.sum((x.mean(axis=1) / spreads) ** 2))
            parameters.append(Parameter("mu", Normal(0, sd * reach)))
        if model.lags:
            parameters.append(Parameter("lags", Normal(0, 0.5), coords=lagged("lags", model.lags)))
        if model.regressors:
            coords = {"regressor": model.regressors}
            parameters.append(Parameter("coefficients", Normal(0, sd / spreads), coords=coords))
        if model.variance_regressors:
            prior = Normal(0, 1 / self.equations.variance.std(axis=1))
            coords = {"variance_regressor": model.variance_regressors}
            parameters.append(Parameter("variance_coefficients", prior, coords=coords))
        return parameters + ma_parameters(model.ma)

    def shared_guess(self) -> dict[str, ArrayLike]:
        ends = np.cumsum([self.model.constant, self.model.lags])
        mu, lags, coefficients = np.split(self._least_squares, ends)
        mean = {"mu": mu.sum(), "lags": lags.squeeze(), "coefficients": coefficients}
        mean["ma"] = self._rough_ma.squeeze()
        return {"nu": 10.0, "skew": 0.0, "variance_coefficients": 0.0} | mean

    def pymc_terms(self, named: Tensors) -> tuple[Tensor, Tensor]:
        """The mean before any moving average, and what regressors add to the log variance."""
        import pytensor.tensor as pt

        def combine(rows: Array, *names: str) -> Tensor:
            parts = [pt.atleast_1d(named[name]) for name in names if name in named]
            return pt.concatenate(parts) @ rows if parts else np.zeros(rows.shape[1])

        mean = combine(self.equations.mean, "mu", "lags", "coefficients")
        return mean, combine(self.equations.variance, "variance_coefficients")
