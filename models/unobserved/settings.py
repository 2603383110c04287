"""The arguments of a model of unobserved components, and its default priors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..core.components.log_variance import LogVariance
from ..core.errors import InputError, require_count, require_flag
from ..core.priors.distributions import Fixed, Normal, Uniform, half_normal_sd
from ..core.priors.parameters import Parameter, lagged
from ..regression.dated import DatedModel

_MOST_STATES = 120


@dataclass(frozen=True, repr=False)
class Settings(DatedModel):
    gap_lags: int = 0
    noise_volatility: bool = False
    trend_volatility: bool = False
    varying: str | Sequence[str] = ()
    slope: bool = field(default=False, kw_only=True)
    seasonal: int = field(default=0, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("gap_lags", self.gap_lags, 0)
        for name in ("noise_volatility", "trend_volatility", "slope"):
            require_flag(name, getattr(self, name))
        object.__setattr__(self, "seasonal", self.seasonal or 0)
        if self.seasonal is True or self.seasonal == 1:
            raise InputError("seasonal is the number of rows in a cycle, such as 4 or 12.")
        require_count("seasonal", self.seasonal, 0)
        given = [self.varying] if isinstance(self.varying, str) else self.varying or ()
        if not isinstance(given, list | tuple) or not all(isinstance(name, str) for name in given):
            raise InputError('varying takes terms of the formula, as in varying=["x"].')
        object.__setattr__(self, "varying", tuple(dict.fromkeys(given)))
        if self.seasonal + self.gap_lags + len(given) > _MOST_STATES:
            raise InputError(
                f"These components have over {_MOST_STATES} states. Use fewer lags, or write a "
                "long cycle into the formula, by sines and cosines."
            )

    @property
    def processes(self) -> tuple[LogVariance, LogVariance]:
        """The variances of the gap's shock and of the trend's."""
        return (
            LogVariance("noise_log_variance", "", bool(self.noise_volatility)),
            LogVariance("trend_log_variance", "trend_", bool(self.trend_volatility)),
        )

    def variances(self, step: float, sizes: Mapping[str, float]) -> list[Parameter]:
        """For a typical ``step`` of the outcome, and the sizes of the varying regressors."""
        found = []
        for process, share in zip(self.processes, (1.0, 0.5), strict=True):
            variance, *rest = process.parameters(1.0)
            found += [replace(variance, prior=half_normal_sd(share * step)), *rest]
        small = half_normal_sd(step / 10)
        found += [Parameter("slope_variance", small, lower=0)] * bool(self.slope)
        found += [Parameter("seasonal_variance", small, lower=0)] * bool(self.seasonal)
        priors = {name: half_normal_sd(step / size / 4) for name, size in sizes.items()}
        drift = Parameter("coefficient_variance", priors, lower=0, coords={"varying": list(sizes)})
        return found + [drift] * bool(sizes)

    def gap(self) -> list[Parameter]:
        lags = self.gap_lags
        prior = Uniform(-1, 1) if lags == 1 else Normal(0, 1 / np.arange(1, lags + 1))
        return [Parameter("gap_ar", prior, coords=lagged("gap", lags))] * bool(lags)


def allowing_zero(parameter: Parameter, volatile: bool) -> Parameter:
    """A part whose variance is fixed at zero is constant."""
    zeros = [isinstance(each, Fixed) and each.value == 0 for each in parameter.elements()]
    if not (any(zeros) and parameter.name.endswith("_variance")):
        return parameter
    if volatile and parameter.name == "trend_variance":
        raise InputError("A trend with no variance has no volatility. Drop trend_volatility.")
    return replace(parameter, lower=-1e-300)
