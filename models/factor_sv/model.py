"""Factor stochastic volatility."""

from dataclasses import dataclass
from typing import Any, ClassVar

from econbayes.samplers.numerics.compilation import Array
from ..core.errors import require_count, require_flag
from .problem import FactorProblem, Settings


@dataclass(frozen=True, repr=False)
class FactorSV(Settings):
    """r_t = Λ f_t + e_t, where every factor and every series' own shock has stochastic volatility.

    Λ is ``loadings``. Each series has :class:`SV`'s ``variance``, ``persistence`` and
    ``vol_of_vol``. Each factor has a unit variance, ``factor_persistence`` and
    ``factor_vol_of_vol``. It takes ``eb.prices(table)`` or ``eb.returns(table)``.

    Parameters
    ----------
    factors
        Their number, which must be below that of the series. 0 gives independent series.
    stationary_start
        Draw each h_1 from its stationary distribution, as factorstochvol does. By default h_0 = 0.
    priors
        By parameter.

    Examples
    --------
    >>> data = eb.prices(eb.datasets.load("pln").tail(60))
    >>> list(FactorSV(1).resolve_priors(data))[:2]
    ['loadings', 'variance']
    """

    draws: ClassVar = 2500
    tune: ClassVar = 500

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("factors", self.factors, 0)
        require_flag("stationary_start", self.stationary_start)

    @property
    def name(self) -> str:
        return "factor-sv" + f"(factors={self.factors})" * (self.factors != 1)

    @property
    def equations(self) -> list[str]:
        common = r"\Lambda f_t + " * bool(self.factors)
        return [
            rf"r_t = {common}e_t, \ e_{{it}} \sim N(0, \sigma_i^2 e^{{h_{{it}}}})",
            *[r"f_{jt} \sim N(0, e^{h_{jt}})"] * bool(self.factors),
            r"h_{it} = \rho_i h_{i,t-1} + N(0, \gamma_i^2)",
        ]

    def _bind(self, data: Any, rows: Array) -> FactorProblem:
        return FactorProblem(self, data, rows)
