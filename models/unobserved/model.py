"""Unobserved components."""

from dataclasses import dataclass
from typing import ClassVar

from econbayes.samplers.numerics.compilation import Array
from ..core.data.series import Prepared
from .problem import ComponentsProblem
from .settings import Settings


@dataclass(frozen=True, repr=False)
class UnobservedComponents(Settings):
    """y_t = τ_t + x_t′β + g_t, with a trend τ that is a random walk from ``start``, and a gap g.

    Their shocks have ``trend_variance`` and ``variance``. A blank outcome inside the series is a
    missing value. See also :func:`components` and :func:`variation_evidence`.

    Parameters
    ----------
    formula
        On a table in time order. The trend takes the intercept's place. Given :func:`prices` or
        :func:`returns`, its left side stands for the returns; given :func:`levels`, for the level.
    gap_lags
        The order of the gap's autoregression, ``gap_ar``. It starts from zero.
    noise_volatility, trend_volatility
        Stochastic volatility in the gap's shock (``persistence``, ``vol_of_vol``), and in the
        trend's (``trend_persistence``, ``trend_vol_of_vol``). Both give Stock and Watson's model.
    varying
        Terms whose ``coefficients`` are only where random walks start (``coefficient_variance``).
    slope
        The trend has a slope, which is a random walk from ``start_slope`` (``slope_variance``).
    seasonal
        The rows in a cycle. Any cycle's effects sum to a shock (``seasonal_variance``).
    priors
        By parameter. ``Fixed(0)`` for the variance of a part holds that part constant.

    Examples
    --------
    >>> truth = {"start": 5, "trend_variance": 0.1, "variance": 1}
    >>> table = UnobservedComponents().simulate(200, truth, seed=1)
    >>> fit = eb.fit(UnobservedComponents(), table, seed=1, progress=False)
    >>> list(fit.path("trend"))
    ['mean', 'lower', 'upper']
    """

    draws: ClassVar = 1500
    tune: ClassVar = 500

    @property
    def name(self) -> str:
        both = self.noise_volatility and self.trend_volatility
        names = ["noise_volatility", "trend_volatility"] * (not both)
        names = ["gap_lags", *names, "varying", "slope", "seasonal"]
        return self._named("uc-sv" if both else "uc", **{n: getattr(self, n) for n in names})

    @property
    def equations(self) -> list[str]:
        beta = r"\beta_t" if self.varying else r"\beta"
        lags = rf"\sum_{{i=1}}^{{{self.gap_lags}}} a_i g_{{t-i}} + " * bool(self.gap_lags)
        slope, season = r"\delta_{t-1} + " * self.slope, "s_t + " * bool(self.seasonal)
        lines = [
            rf"y_t = \tau_t + {season}x_t^\prime {beta} + g_t",
            rf"\tau_t = \tau_{{t-1}} + {slope}N(0, \omega^2 {' e^{k_t}' * self.trend_volatility})",
            rf"g_t = {lags}N(0, \sigma^2 {' e^{h_t}' * self.noise_volatility})",
        ]
        lines += [r"\delta_t = \delta_{t-1} + N(0, \omega_\delta^2)"] * self.slope
        cycle = rf"\sum_{{i=0}}^{{{self.seasonal - 1}}} s_{{t-i}} \sim N(0, \omega_s^2)"
        lines += [cycle] * bool(self.seasonal)
        lines += [r"\beta_{j,t} = \beta_{j,t-1} + N(0, \omega_j^2)"] * bool(self.varying)
        lines += [r"h_t = \rho h_{t-1} + N(0, \gamma^2)"] * self.noise_volatility
        return lines + [r"k_t = \rho_\tau k_{t-1} + N(0, \gamma_\tau^2)"] * self.trend_volatility

    def _bind(self, data: Prepared, rows: Array | None) -> ComponentsProblem:
        return ComponentsProblem(self, data, rows)
