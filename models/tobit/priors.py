"""The default priors, which depend neither on the units of the data nor on a regressor's origin."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from econbayes.samplers.numerics.compilation import Array, Generator
from ..core.contract import Model
from ..core.data.collinearity import inflation, widening
from ..core.data.products import interlocked
from ..core.priors.distributions import Flat, LogNormal, Normal, Prior, Uniform
from ..core.priors.parameters import Choice, Parameter, Space
from ..core.priors.shear import Shear, sheared
from ..core.priors.tied import AtMeans, Orthogonalised
from .equation import INTERCEPT, Equation, only
from .structure import Structure

# Standard deviations. The level's is the widest, as heavy censoring puts it far below what is seen.
_SLOPE, _LEVEL, _LOG_VARIANCE, _LOG_SCALE = 2.5, 5.0, 2.0, 0.5
_TIED = (AtMeans, Orthogonalised)


class Offset(NamedTuple):
    """The means of a scale's regressors, from its origin, and the name of their coefficients."""

    means: Array
    coefficients: str


class CentredSpace(Space):
    """Parameters whose priors may hold at the regressors' means, or for orthogonalised terms.

    ``centred`` is the space of the same priors, all independent. Its coefficients have had their
    ``shears``, and its variances are those at the ``offsets``. The two share their free
    coordinates. ``declared`` holds the priors that differ between them.
    """

    def __init__(
        self,
        centred: Space,
        declared: Mapping[str, Choice],
        shears: Mapping[str, Shear],
        offsets: Mapping[str, Offset],
    ) -> None:
        self.centred, self.shears, self.offsets = centred, shears, offsets
        given = {
            n: replace(p, prior=declared.get(n, p.prior)) for n, p in centred.parameters.items()
        }
        super().__init__([replace(p, prior=_ranges(p.prior)) for p in given.values()])
        self.parameters, self.declared = given, declared

    def shifted(self, values: Array, sign: int = 1) -> Array:
        """Centred values from plain ones, or with ``sign`` −1 the reverse."""
        plain, values = values, np.array(values, dtype=float, order="C")
        with np.errstate(all="ignore"):
            for name, shear in self.shears.items():
                move = shear.forward if sign > 0 else shear.backward
                values[..., self.slices[name]] = move(values[..., self.slices[name]])
            for name, (means, coefficients) in self.offsets.items():
                alpha = (plain if sign > 0 else values)[..., self.slices[coefficients]]
                values[..., self.slices[name].start] *= np.exp(2 * sign * (alpha * means).sum(-1))
        return values

    def regressors(self, equation: Equation) -> tuple[Array, Array]:
        """The columns of the mean and of the scale that centred values multiply."""
        mean, scale = (
            self.shears.get(equation.prefix + name, Shear())
            for name in ("coefficients", "scale_coefficients")
        )
        h = equation.scale_matrix - equation.scale_origin
        if offset := self.offsets.get(f"{equation.prefix}variance"):
            h = h - offset.means
        return mean.columns(equation.matrix), scale.columns(h)

    @property
    def improper(self) -> list[str]:
        return self.centred.improper

    def constrain_unrestricted(self, free: Array) -> tuple[Array, Array]:
        values, density = self.centred.constrain_unrestricted(free)
        return self.shifted(values, -1), density

    def unconstrain(self, values: Array) -> Array:
        return self.centred.unconstrain(self.shifted(values))

    def sample_unrestricted(self, rng: Generator, count: int) -> Array:
        return self.shifted(self.centred.sample_unrestricted(rng, count), -1)

    def describe(self, name: str) -> str:
        declared = self.declared.get(name)
        return super().describe(name) if declared is None else repr(declared)


def _ranges(choice: Choice) -> Choice:
    """A prior that is not of the scalar itself leaves it any value."""
    if isinstance(choice, Mapping):
        return {k: Flat() if isinstance(p, _TIED) else p for k, p in choice.items()}
    return Flat() if isinstance(choice, AtMeans) else choice


def build_space(model: Model, structure: Structure, more: Sequence[Parameter] = ()) -> CentredSpace:
    """The model's priors for these data, with defaults where it has none. ``more`` come last."""
    equations = structure.equations
    chosen: dict[str, Any] = dict(model.priors) if isinstance(model.priors, Mapping) else {}
    defaults = [
        *(_coefficients(equation) for equation in equations if equation.terms),
        *(_variance(equation) for equation in equations if not equation.binary),
        *(_scale_coefficients(equation) for equation in equations if equation.scale is not None),
        *(Parameter(name, Uniform(-1, 1), -1, 1) for name in structure.correlations),
        *more,
    ]
    priors = {parameter.name: parameter for parameter in defaults}
    declared: dict[str, Choice] = {}
    shears, offsets = {}, {}
    for equation in equations:
        mean, scale = f"{equation.prefix}coefficients", f"{equation.prefix}scale_coefficients"
        for name, matrix in ((mean, equation.matrix), (scale, equation.scale_matrix)):
            if name not in priors or not isinstance(choice := chosen.get(name, {}), Mapping):
                continue
            (terms,), default = priors[name].coords.values(), priors[name].elements()
            by_term = {str(t): choice.get(t, p) for t, p in zip(terms, default, strict=True)}
            intercept = 0 if name == mean and equation.has_intercept else None
            x = only(matrix, equation.applies)
            shear, plain = sheared(
                x, by_term, intercept, centred=name == scale or equation.has_level
            )
            if shear.rows:
                declared[name], shears[name], chosen[name] = by_term, shear, {**choice, **plain}
        name = f"{equation.prefix}variance"
        level = chosen.get(name, priors[name].prior) if name in priors else None
        if equation.scale is not None and isinstance(level, AtMeans):
            means = only(equation.scale_matrix, equation.applies).mean(axis=0)
            offsets[name] = Offset(means - equation.scale_origin, scale)
            declared[name], chosen[name] = level, LogNormal(level.mean, level.sd)
    return CentredSpace(model.with_priors(chosen).space(defaults), declared, shears, offsets)


def _origin(equation: Equation) -> Array:
    """The means of the regressors beside an intercept, and otherwise zeros."""
    means = only(equation.matrix, equation.applies).mean(axis=0)
    return means * (np.arange(means.size) >= equation.has_intercept) * equation.has_level


def _spreads(matrix: Array, equation: Equation) -> Array:
    """By column, over the rows that the equation explains. A dummy's is half its step."""
    spreads = np.empty(matrix.shape[1])
    for j, whole in enumerate(matrix.T):
        x = only(whole, equation.applies)
        x = x if np.ptp(x) else whole[equation.complete]
        low, high = x.min(), x.max()
        spreads[j] = ((high - low) / 2 if np.all((x == low) | (x == high)) else x.std()) or abs(
            high
        )
    return spreads


def _coefficients(equation: Equation) -> Parameter:
    """Collinear regressors, such as x and x², get room for coefficients that offset each other."""
    level, spread = equation.typical
    x = only(equation.matrix, equation.applies) - _origin(equation)
    reach = inflation(x) / _spreads(equation.matrix, equation)
    level_sd = spread * (_SLOPE if equation.binary else _LEVEL)
    # Without an intercept, the slopes must also carry the outcome's level.
    size = _SLOPE * spread if equation.has_level else math.hypot(level_sd, level)
    prior = _slopes(equation.terms, size, reach, interlocked(x, equation.has_level))
    prior |= {INTERCEPT: AtMeans(level, level_sd)} if equation.has_intercept else {}
    coords = {f"{equation.prefix}term": equation.terms}
    return Parameter(f"{equation.prefix}coefficients", prior, coords=coords)


def _slopes(terms: list[str], size: float, reach: Array, flags: Array) -> dict[str, Prior]:
    return {
        term: Orthogonalised(0, size) if flag else Normal(0, size * each)
        for term, each, flag in zip(terms, reach, flags, strict=True)
    }


def _variance(equation: Equation) -> Parameter:
    """With a scale, the prior is that of the variance at the means of H."""
    kind = LogNormal if equation.scale is None else AtMeans
    prior = kind(2 * math.log(equation.typical[1]), _LOG_VARIANCE)
    return Parameter(f"{equation.prefix}variance", prior, lower=0)


def _scale_coefficients(equation: Equation) -> Parameter:
    h = only(equation.scale_matrix, equation.applies)
    reach = widening(h - h.mean(axis=0)) / _spreads(equation.scale_matrix, equation)
    prior: Choice = Normal(0.0, _LOG_SCALE * reach)
    if (flags := interlocked(h, True)).any():
        prior = _slopes(equation.scale_terms, _LOG_SCALE, reach, flags)
    coords = {f"{equation.prefix}scale_term": equation.scale_terms}
    return Parameter(f"{equation.prefix}scale_coefficients", prior, coords=coords)
