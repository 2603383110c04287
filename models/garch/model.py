"""GARCH, GJR and EGARCH."""

import math
from dataclasses import dataclass
from numbers import Real

from econbayes.samplers.numerics.compilation import Array
from ..core.data.series import TimeSeries
from ..core.errors import InputError, require_count
from .problem import EGARCHProblem, GARCHProblem, RecursionSettings

_IN_MEAN = {"true": "vol", "vol": "vol", "sd": "vol", "var": "var", "variance": "var"}


@dataclass(frozen=True, repr=False)
class Recursion(RecursionSettings):
    """A variance that follows from p lags of news and q of its own."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("p", self.p, 1)
        require_count("q", self.q, 0)
        given = self.initial_variance
        if given is not None and not (isinstance(given, Real) and 0 < given < math.inf):
            raise InputError(f"initial_variance must be positive, not {given!r}.")
        form = str(self.in_mean).lower()
        if form not in (*_IN_MEAN, "none", "false"):
            raise InputError(
                "in_mean must be 'vol' for the standard deviation in the mean, or 'var' for the "
                f"variance, not {self.in_mean!r}."
            )
        object.__setattr__(self, "in_mean", _IN_MEAN.get(form))

    def _name(self, stem: str, **own: int) -> str:
        form = "var" if self.in_mean == "var" else None  # The "-m" stands for "vol".
        stem = self._with_law(f"{stem}-m" if self.in_mean else stem)
        return self._full_name(stem, **own, in_mean=form)

    def _mean_terms(self) -> list[str]:
        risk = r"\kappa h_t" if self.in_mean == "var" else r"\kappa \sqrt{h_t}"
        return super()._mean_terms() + [risk] * bool(self.in_mean)

    def _equations(self, start: str, news: str, memory: str) -> list[str]:
        later = rf" + \sum_{{j=1}}^{{{self.q}}} \beta_j {memory}" if self.q else ""
        recursion = rf"{start} + \sum_{{i=1}}^{{{self.p}}} {news}{later}"
        return [self._return_equation(r"\sqrt{h_t} \,"), recursion]


@dataclass(frozen=True, repr=False)
class GARCH(Recursion):
    """Δy_t = e_t = √h_t z_t, h_t = ω + Σ (α_i + γ_i [e_{t−i} < 0]) e²_{t−i} + Σ β_j h_{t−j}.

    Kwiatkowski (2011), equations 44 and 45; with γ, the model of Glosten, Jagannathan and Runkle.
    The parameters are ``omega``, ``alpha``, ``gamma`` and ``beta``. They keep α + γ ≥ 0 and
    Σ α + Σ γ / 2 + Σ β < 1.

    Parameters
    ----------
    p, q
        The lags of squared residuals and of variances.
    asymmetric
        Include γ, so that falls and rises move the variance by different amounts.
    errors
        The law of z: ``"normal"``, ``"t"`` with ``nu``, or ``"skew-t"`` with ``skew`` as well.
    mean, lags, ma, regressors
        A mean equation: ``mean="constant"`` (``mu``), earlier returns (``lags``), a moving average
        of earlier residuals (``ma``), and columns of the data's regressors (``coefficients``). The
        last three bring a constant unless ``mean="zero"``.
    in_mean
        Add κ √h_t to the mean (``"vol"``, or True), or κ h_t (``"var"``), as Engle, Lilien and
        Robins do. κ is ``kappa``. It brings a constant too.
    variance_regressors
        Columns w, each less its mean, that turn ω into ω exp(d′w_t) (``variance_coefficients``).
    initial_variance
        All variances and squared residuals before the sample: by default the mean of e². Without
        a mean equation, h_1 equals it too. With ``ma`` or ``in_mean``, those e are the residuals
        of the other terms by least squares.

    Examples
    --------
    >>> len(GARCH().simulate(250, {"omega": 0.05, "alpha": 0.1, "beta": 0.85}, seed=1))
    250
    >>> GARCH(asymmetric=True, errors="t", lags=1).name
    'gjr-t(lags=1)'
    """

    errors: str = "normal"

    @property
    def name(self) -> str:
        return self._name("gjr" if self.asymmetric else "garch", p=self.p, q=self.q)

    @property
    def equations(self) -> list[str]:
        start = r"h_t = \omega" + r" \exp(d^\prime w_t)" * bool(self.variance_regressors)
        weight = r"(\alpha_i + \gamma_i [e_{t-i} < 0])" if self.asymmetric else r"\alpha_i"
        return self._equations(start, weight + " e_{t-i}^2", "h_{t-j}")

    def _bind(self, data: TimeSeries, rows: Array) -> GARCHProblem:
        return GARCHProblem(self, data, rows)


@dataclass(frozen=True, repr=False)
class EGARCH(Recursion):
    """Δy_t = √h_t z_t, with a recursion for the log variance.

    ln h_t = ω + Σ (α_i (abs z_{t−i} − √(2/π)) + γ_i z_{t−i}) + Σ β_j ln h_{t−j}.

    Nelson's model, as arch writes it. The parameters are ``variance``, ``alpha``, ``gamma`` and
    ``beta``, with Σ β < 1. ``variance`` is exp(ω / (1 − Σ β)), the level to which h returns, whose
    prior can follow the unit of the data. Fits hold ``omega`` too.

    The arguments are those of :class:`GARCH`. Variance regressors add d′w_t to ω.

    Examples
    --------
    >>> truth = {"variance": 1.0, "alpha": 0.15, "gamma": -0.1, "beta": 0.95}
    >>> len(EGARCH().simulate(250, truth, seed=1))
    250
    """

    asymmetric: bool = True
    errors: str = "normal"

    @property
    def name(self) -> str:
        return self._name("egarch", p=self.p, q=self.q, asymmetric=self.asymmetric)

    @property
    def equations(self) -> list[str]:
        start = r"\ln h_t = \omega" + r" + d^\prime w_t" * bool(self.variance_regressors)
        news = r"\alpha_i (|z_{t-i}| - \sqrt{2 / \pi})" + r" + \gamma_i z_{t-i}" * self.asymmetric
        return self._equations(start, f"({news})", r"\ln h_{t-j}")

    def _bind(self, data: TimeSeries, rows: Array) -> EGARCHProblem:
        return EGARCHProblem(self, data, rows)
