"""The arguments of a switching model, and its parameters with their default priors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from econbayes.samplers.numerics.compilation import Array
from ..core.errors import InputError, require_count, require_flag, unknown
from ..core.priors.distributions import InverseGamma, Normal, Prior
from ..core.priors.parameters import Parameter, lagged
from ..core.priors.simplex import Dirichlet
from ..regression.dated import DatedModel
from .transitions import Transitions

PARTS = ("coefficients", "variance")
_OTHER_NAMES = {"mean": "coefficients", "coefficient": "coefficients", "variances": "variance"}
_MOST_REGIMES = 50
_MOST_CELLS = 2**26  # Dates times states, of which each chain keeps a number: 0.5 GB.


@dataclass(frozen=True, repr=False)
class Settings(DatedModel):
    regimes: int = 2
    ar: int = 0
    switching: str | Sequence[str] = PARTS
    breaks: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("regimes", self.regimes, 1)
        require_count("ar", self.ar, 0)
        require_flag("breaks", self.breaks)
        given = [self.switching] if isinstance(self.switching, str) else self.switching
        if not isinstance(given, list | tuple | set) or not given:
            raise InputError('switching names what differs: "coefficients", "variance" or both.')
        names = [_OTHER_NAMES.get(name, name) for name in map(str, given)]
        for name in set(names) - set(PARTS):
            raise unknown("part to switch", name, PARTS)
        object.__setattr__(self, "switching", tuple(name for name in PARTS if name in names))
        self.require_room(64)
        if self.regimes > _MOST_REGIMES:
            raise InputError(f"{self.regimes:,} regimes are over the limit of {_MOST_REGIMES}.")

    @property
    def presample(self) -> int:
        return self.ar

    @property
    def depth(self) -> int:
        """How many earlier regimes the filter follows."""
        return max(self.ar, 1) if "coefficients" in self.switching and self.regimes > 1 else 1

    def require_room(self, dates: int) -> None:
        if (self.depth + 1) * np.log(self.regimes) + np.log(dates) > np.log(_MOST_CELLS):
            raise InputError(
                f"{self.regimes} regimes with ar={self.ar} make {self.regimes}^{self.depth + 1} "
                "states a date, which would not fit in memory. Use fewer regimes or lags, or put "
                'the lags in the formula, as in "y ~ lag(y) + lag(y, 2)".'
            )

    def parameters(
        self, coefficients: Mapping[str, Prior], scale: float, dates: int
    ) -> list[Parameter]:
        """In the kernels' order. ``scale`` is a rough variance within a regime."""
        k, labels = self.regimes, list(range(1, self.regimes + 1))
        by = {name: {"regime": labels} if name in self.switching else {} for name in PARTS}
        staying = max(dates / k, 1.0) if self.breaks else 4.0 * max(k - 1, 1)
        moves = Dirichlet([staying, 1.0] if self.breaks else 1 + (staying - 1) * np.eye(k))
        terms = {"term": list(coefficients)}
        return [
            *[Parameter("coefficients", coefficients, coords=by["coefficients"] | terms)]
            * bool(coefficients),
            Parameter("variance", InverseGamma(1.5, scale / 4), lower=0, coords=by["variance"]),
            *[Parameter("ar", Normal(0, 0.5), coords=lagged("ar", self.ar))] * bool(self.ar),
            Transitions(
                "transition",
                moves,
                coords={"regime": labels, "next_regime": labels},
                one_way=self.breaks,
            ),
        ]


def local_variance(residuals: Array) -> float:
    """From the median step between neighbours, which a change of regime hardly moves."""
    steps = np.abs(np.diff(residuals))
    steps = steps[steps > 1e-9 * steps.max()]
    return float(min((np.median(steps) / 0.954) ** 2, 2 * np.mean(residuals**2)))
