"""The Markov-switching regression."""

from dataclasses import dataclass
from typing import ClassVar

from econbayes.samplers.numerics.compilation import Array
from ..core.data.series import Prepared
from .problem import SwitchingProblem
from .settings import Settings


@dataclass(frozen=True, repr=False)
class MarkovSwitching(Settings):
    """y_t = x_t′β(s_t) + u_t, u_t = Σ a_i u_(t−i) + N(0, σ²(s_t)), for a Markov chain of regimes s.

    The parameters are ``coefficients``, ``variance``, ``ar`` and ``transition``, whose row i holds
    the probabilities of the regime after i. Regimes count from 1. See also :func:`regimes`.

    Parameters
    ----------
    formula
        On a table in time order. Given :func:`prices` or :func:`returns`, its left side stands for
        the returns; given :func:`levels`, for the level.
    regimes
        Their number. One gives the model without switching.
    ar
        Lags of Hamilton's (1989) autoregression. The first rows are given, and not scored.
    switching
        What differs by regime: ``"coefficients"``, ``"variance"`` or both.
    breaks
        Start in the first regime, and only ever move on to the next (Chib 1998). By default the
        chain starts from its stationary distribution.
    priors
        By parameter. ``transition`` takes :class:`Dirichlet`, for each row, or :class:`Fixed`.

    Examples
    --------
    >>> data = eb.prices(eb.datasets.load("pln")["EUR"])
    >>> fit = eb.fit(MarkovSwitching(switching="variance"), data, seed=1, progress=False)
    >>> calm, wild = fit.summary().loc[["variance[1]", "variance[2]"], "mean"]
    >>> bool(wild > 5 * calm)
    True
    """

    tune: ClassVar = 300

    @property
    def name(self) -> str:
        shown = {"regimes": self.regimes, "ar": self.ar, "switching": self.switching}
        return self._named("markov-switching", **shown, breaks=self.breaks)

    @property
    def equations(self) -> list[str]:
        beta, variance = (
            symbol + "(s_t)" * (name in self.switching)
            for name, symbol in (("coefficients", r"\beta"), ("variance", r"\sigma^2"))
        )
        lags = rf"\sum_{{i=1}}^{{{self.ar}}} a_i u_{{t-i}} + " * bool(self.ar)
        order = r", \ j \in \{i, i + 1\}, \ s_1 = 1" * self.breaks
        return [
            rf"y_t = x_t^\prime {beta} + u_t, \ u_t = {lags}N(0, {variance})",
            rf"\Pr(s_t = j \mid s_{{t-1}} = i) = P_{{ij}}{order}",
        ]

    def _bind(self, data: Prepared, rows: Array | None) -> SwitchingProblem:
        return SwitchingProblem(self, data, rows)
