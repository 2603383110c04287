"""Conditional correlation, dynamic or constant."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar

from econbayes.samplers.numerics.compilation import Array
from ..core.components.error_law import law_name
from ..core.errors import InputError, require_flag
from .problem import CorrelationProblem, Settings


@dataclass(frozen=True, repr=False)
class DCC(Settings):
    """Engle's (2002) model: a GARCH(1, 1) for each series, and a recursion for their correlation.

    With z the standardised returns, Q_t = (1 − a − b) S + a z z′_(t−1) + b Q_(t−1) from Q_1 = S,
    and the correlation is Q_t rescaled to a unit diagonal. Each series has ``omega``, ``alpha``
    and ``beta``; S is ``correlation``, a ``correlation_alpha`` and b ``correlation_beta``. It takes
    ``eb.prices(table)`` or ``eb.returns(table)``.

    Parameters
    ----------
    errors
        ``"normal"``, or ``"t"`` for a multivariate Student law with ``nu``.
    dynamic
        False holds the correlation at S (Bollerslev 1990).
    initial_variance
        Each series' first variance: by default its mean squared return.
    priors
        By parameter. ``correlation`` takes :class:`LKJ`, or :class:`Fixed`.

    Examples
    --------
    >>> DCC("t", dynamic=False).name
    'ccc-t'
    """

    draws: ClassVar = 1000
    tune: ClassVar = 400

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "errors", law_name(self.errors))
        if self.errors == "skew-t":
            raise InputError('DCC has no skewed errors. Use errors="t".')
        require_flag("dynamic", self.dynamic)
        given = self.initial_variance
        if given is not None and not (isinstance(given, Real) and 0 < given < math.inf):
            raise InputError(f"initial_variance must be one positive number, not {given!r}.")

    @property
    def name(self) -> str:
        return ("dcc" if self.dynamic else "ccc") + "-t" * (self.errors == "t")

    @property
    def equations(self) -> list[str]:
        law = r"t_\nu" if self.errors == "t" else "N"
        moving = [
            r"Q_t = (1 - a - b) S + a z_{t-1} z_{t-1}^\prime + b Q_{t-1}",
            r"R_{ij,t} = Q_{ij,t} / \sqrt{Q_{ii,t} Q_{jj,t}}",
        ]
        return [
            rf"r_{{it}} = \sqrt{{h_{{it}}}} \, z_{{it}}, \ z_t \sim {law}(0, R_t)",
            r"h_{it} = \omega_i + \alpha_i r_{i,t-1}^2 + \beta_i h_{i,t-1}",
            *(moving if self.dynamic else ["R_t = S"]),
        ]

    def _bind(self, data: Any, rows: Array) -> CorrelationProblem:
        return CorrelationProblem(self, data, rows)
