"""The expectations of an outcome, and their slopes in the three indices that regressors move.

The channels are ``direct`` (Xβ), ``selection`` (Wγ) and ``variance`` (Hα). The formulas follow
Kostrzewska (2011); the slopes are derived from them afresh.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from econbayes.samplers.numerics import normal_cdf
from econbayes.samplers.numerics.compilation import Array, floats
from econbayes.samplers.numerics.vector_math import LOG_2PI
from ..core.data.formula import Design
from ..core.errors import InputError, unknown
from ..core.priors.parameters import Space
from .equation import Equation, limits_at
from .structure import SIGNS, Structure

KINDS = ("latent", "conditional", "unconditional", "probability")
_FAR = 1e6  # Standard deviations that stand for a missing limit.


class Slopes(NamedTuple):
    """A quantity, and its derivatives in Xβ, in a = Wγ/σ_v and in log σ_i."""

    value: Array
    direct: Array | float = 0.0
    selection: Array | float = 0.0
    variance: Array | float = 0.0


def _log_pdf(x: Array) -> Array:
    return -0.5 * (x * x + LOG_2PI)


def _log_cdf(x: Array) -> tuple[Array, Array]:
    """log Φ and the inverse Mills ratio."""
    out, ratio = np.empty(x.shape), np.empty(x.shape)
    normal_cdf.log_cdf(floats(x).ravel(), out.ravel(), ratio.ravel())
    return out, ratio


def log_bivariate_cdf(h: Array, k: Array, rho: Array) -> Array:
    """For (row of values, observation), with a correlation for each row of values."""
    h, k = map(floats, np.broadcast_arrays(h, k))
    out = np.empty(h.shape)
    for i, each in enumerate(rho.ravel()):
        normal_cdf.log_bivariate_cdf(h[i], k[i], each, out[i])
    return out


def between_limits(on: str, mean: Array, sd: Array, lower: Array, upper: Array) -> Slopes:
    """Type I. The unconditional mean counts a censored row at its limit."""
    low, high = np.maximum((lower - mean) / sd, -_FAR), np.minimum((upper - mean) / sd, _FAR)
    near, far = _log_cdf(np.minimum(high, -low))[0], _log_cdf(np.minimum(low, -high))[0]
    log_inside = near + np.log(-np.expm1(far - near))
    inside = np.exp(log_inside)
    at_low, at_high = np.exp(_log_pdf(low) - log_inside), np.exp(_log_pdf(high) - log_inside)
    shift, tilt = at_low - at_high, low * at_low - high * at_high
    if on == "probability":
        return Slopes(inside, inside * shift / sd, variance=inside * tilt)
    if on == "conditional":
        bend = low**2 * at_low - high**2 * at_high
        stretch = sd * (shift + bend - shift * tilt)
        return Slopes(mean + sd * shift, 1 + tilt - shift**2, variance=stretch)
    value = inside * (mean + sd * shift)
    for limit, gap in ((lower, low), (upper, -high)):
        if (counted := np.where(np.isinf(limit), 0.0, limit)).any():
            value += counted * np.exp(_log_cdf(gap)[0])
    return Slopes(value, inside, variance=inside * sd * shift)


def under_selection(on: str, mean: Array, sd: Array, a: Array, rho: Array) -> Slopes:
    """Types II to V, for an outcome that is seen when z* > 0."""
    log_chosen, mills = _log_cdf(a)
    chosen, bias = np.exp(log_chosen), rho * sd * mills
    if on == "probability":
        return Slopes(chosen, selection=chosen * mills)
    if on == "conditional":
        return Slopes(mean + bias, 1.0, -bias * (a + mills), bias)
    through_index = chosen * mills * (mean - rho * sd * a)
    return Slopes(chosen * (mean + bias), chosen, through_index, chosen * bias)


def over_hurdles(on: str, mean: Array, sd: Array, a: Array, rho: Array) -> Slopes:
    """An outcome that is seen when both z* > 0 and y* > 0."""
    b, s = mean / sd, np.sqrt(1 - rho**2)
    log_both = log_bivariate_cdf(b, a, rho)
    both, given_b = np.exp(log_both), (a - rho * b) / s
    # The derivatives of Φ2(b, a; ρ) in b, in a and in ρ, each over Φ2 itself.
    in_b = np.exp(_log_pdf(b) + _log_cdf(given_b)[0] - log_both)
    in_a = np.exp(_log_pdf(a) + _log_cdf((b - rho * a) / s)[0] - log_both)
    in_rho = np.exp(_log_pdf(b) + _log_pdf(given_b) - log_both) / s
    if on == "probability":
        return Slopes(both, both * in_b / sd, both * in_a, -both * b * in_b)
    bias = sd * (in_b + rho * in_a)
    value, through_index = mean + bias, in_a * (mean - rho * sd * a) + sd * s * s * in_rho
    if on == "unconditional":
        return Slopes(both * value, both, both * through_index, both * bias)
    direct = 1 - value * in_b / sd
    return Slopes(value, direct, through_index - value * in_a, bias + value * b * in_b)


@dataclass(frozen=True, eq=False)
class Expectation:
    """One quantity of one outcome, in the form that ``eb.effects`` and ``eb.predict`` ask for."""

    on: str
    outcome: Equation
    selection: Equation | None
    sign: int
    space: Space
    description: str
    level_known: bool = True

    @property
    def name(self) -> str:
        if self.on == "latent":
            return self.description.partition(" of ")[0]
        return (
            "probability" if self.on == "probability" or self.outcome.binary else f"{self.on} mean"
        )

    @property
    def _sources(self) -> dict[str, tuple[Design, str]]:
        """By channel, the formula and the parameter that the quantity depends on."""
        prefix, sources = self.outcome.prefix, {}
        chosen_only = self.on == "probability" and self.selection and not self._hurdled
        if not chosen_only:
            sources["direct"] = self.outcome.design, f"{prefix}coefficients"
        if self.on != "latent" and self.selection:
            sources["selection"] = self.selection.design, "selection_coefficients"
        if self.on != "latent" and self.outcome.scale and not chosen_only:
            sources["variance"] = self.outcome.scale, f"{prefix}scale_coefficients"
        return sources

    @property
    def _hurdled(self) -> bool:
        return self.outcome.limits[0] is not None

    @property
    def designs(self) -> dict[str, Design]:
        return {channel: design for channel, (design, _) in self._sources.items()}

    @property
    def all_designs(self) -> list[Design]:
        chooser = self.selection.design if self.selection else None
        return [design for design in (self.outcome.design, chooser, self.outcome.scale) if design]

    def limits(self, table: pd.DataFrame) -> Array:
        limits = (None, None) if self.on == "latent" else self.outcome.limits
        return np.column_stack(limits_at(limits, table))

    def coefficients(self, values: Array) -> dict[str, Array]:
        """By channel, for each column of its design. One that has no coefficient gets zero."""
        named, coefficients = self.space.split(values), {}
        for channel, (design, name) in self._sources.items():
            missing = design.matrix.shape[1] - named[name].shape[1]
            coefficients[channel] = np.pad(named[name], ((0, 0), (missing, 0)))
        return coefficients

    def evaluate(
        self, values: Array, indices: Mapping[str, Array], limits: Array
    ) -> tuple[Array, Mapping[str, Any]]:
        """The quantity as (row of values, row of data), and its slope in each channel's index."""
        if self.on == "latent":
            return indices["direct"], {"direct": 1.0}
        named, prefix = self.space.split(values), self.outcome.prefix
        mean, sd = indices.get("direct", np.zeros(1)), np.ones((len(values), 1))
        sd = sd * np.sqrt(named.get(f"{prefix}variance", np.ones(1)))[:, None]
        if "variance" in indices:
            origin = named[f"{prefix}scale_coefficients"] @ self.outcome.scale_origin
            sd = sd * np.exp(indices["variance"] - origin[:, None])
        if self.selection is None:
            binary = ("probability", mean, sd, np.zeros(1), np.full(1, np.inf))
            moments = between_limits(
                *binary if self.outcome.binary else (self.on, mean, sd, *limits.T)
            )
            return moments.value, moments._asdict()
        # The second regime is the first with z* turned over.
        unit = self.sign / np.sqrt(named.get("selection_variance", np.ones(1)))[:, None]
        rho = self.sign * named[f"{prefix}correlation"][:, None]
        form = over_hurdles if self._hurdled else under_selection
        moments = form(self.on, mean, sd, unit * indices["selection"], rho)
        return moments.value, moments._asdict() | {"selection": unit * moments.selection}


def expectation(structure: Structure, space: Space, on: str, regime: int) -> Expectation:
    if on not in KINDS:
        raise unknown("quantity", on, KINDS)
    if regime not in range(1, len(structure.outcomes) + 1):
        raise unknown("regime", regime, range(1, len(structure.outcomes) + 1))
    outcome = structure.outcomes[regime - 1]
    y = outcome.name + (f" in regime {regime}" if len(structure.outcomes) > 1 else "")
    text = describe(on, y, outcome.binary, structure.selection is not None)
    return Expectation(on, outcome, structure.selection, SIGNS[regime - 1], space, text)


def describe(on: str, y: str, binary: bool, selected: bool = False) -> str:
    unseen = "unobserved as 0" if selected else "censored rows at their limit"
    descriptions = {
        "latent": f"latent mean of {y}",
        "conditional": f"mean of {y} where observed",
        "unconditional": f"mean of {y}, {unseen}",
        "probability": f"probability that {y} is observed",
    }
    if binary:
        if on == "conditional":
            raise InputError(
                'A probit or a logit has no conditional mean. Use on="probability" or "latent".'
            )
        descriptions |= dict.fromkeys(KINDS[2:], f"probability that {y} is 1")
    return descriptions[on]
