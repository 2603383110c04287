"""A regression's parameters, with priors that may be joint, and with sign restrictions."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from econbayes.samplers.numerics.compilation import Array, Generator, floats
from econbayes.samplers.numerics.vector_math import LOG_2PI
from ..core.contract import Model
from ..core.data.products import interlocked
from ..core.errors import InputError, unknown
from ..core.priors.distributions import (
    Flat,
    InverseGamma,
    LogNormal,
    Normal,
    Prior,
    Truncated,
    Uniform,
)
from ..core.priors.laws import Law, is_inverse_gamma
from ..core.priors.parameters import Parameter, Space
from ..core.priors.shear import Shear, sheared
from ..core.priors.tied import AtMeans, Conjugate, GPrior, Orthogonalised

INTERCEPT = "Intercept"
WIDTH = 2.5  # Of default priors, in standard deviations of the response.
_RAREST_SIGNS = 1e-4


class Joint(NamedTuple):
    """The prior Rβ ~ N(r, I), or N(r, σ²I) if ``scaled``, of the ``governed`` coefficients."""

    rows: Array
    target: Array
    governed: Array
    scaled: bool

    @property
    def log_determinant(self) -> float:
        return float(np.linalg.slogdet(self.rows[:, self.governed])[1])


class RegressionSpace(Space):
    """Coefficients, variance and perhaps rho. The laws of governed coefficients are mere ranges.

    Free coordinates are those of the coefficients after ``shear``.
    """

    def __init__(
        self,
        parameters: list[Parameter],
        joint: Joint | None,
        declared: Any,
        signs: Array,
        shear: Shear,
    ) -> None:
        first, *rest = parameters
        cut = [signed(*each) for each in zip(first.labels, first.elements(), signs, strict=True)]
        by_label = dict(zip(first.coords["term"], cut, strict=True))
        super().__init__([replace(first, prior=by_label), *rest])
        self.parameters["coefficients"] = replace(first, prior=declared)
        self.joint, self.signs, self.count = joint, signs, len(signs)
        self.mass, self._shear = 1.0, shear
        if joint and joint.scaled and signs.any():
            self.mass = _probability_of_signs(joint, signs, *self.laws("variance"))

    @property
    def improper(self) -> list[str]:
        laws, governed = self.laws("coefficients"), self.joint.governed if self.joint else ()
        covered = all(law.proper or i in governed for i, law in enumerate(laws))
        return [name for name in super().improper if name != "coefficients" or not covered]

    def constrain_unrestricted(self, free: Array) -> tuple[Array, Array]:
        values, density = super().constrain_unrestricted(free)
        if joint := self.joint:
            variance = values[:, self.count] if joint.scaled else 1.0
            with np.errstate(all="ignore"):
                values[:, : self.count] = self._shear.backward(values[:, : self.count])
                squares = np.square(values[:, : self.count] @ joint.rows.T - joint.target).sum(1)
                density -= (squares / variance + len(joint.rows) * (LOG_2PI + np.log(variance))) / 2
            density += joint.log_determinant - math.log(self.mass)
        return values, np.where(np.isnan(density), -np.inf, density)

    def unconstrain(self, values: Array) -> Array:
        coefficients, rest = np.hsplit(values, [self.count])
        return super().unconstrain(np.hstack([self._shear.forward(coefficients), rest]))

    def sample_unrestricted(self, rng: Generator, count: int) -> Array:
        if not (joint := self.joint):
            return super().sample_unrestricted(rng, count)
        self.require_proper("A draw from the prior")
        kept, size = np.empty((0, self.size)), min(math.ceil(count / self.mass), 100_000)
        while len(kept) < count:
            values = np.zeros((size, self.size))
            for i, law in enumerate(self.laws()):
                if i not in joint.governed:
                    values[:, i] = law.quantile(rng.random(size))
            noise = rng.standard_normal((size, len(joint.rows)))
            noise *= np.sqrt(values[:, [self.count]]) if joint.scaled else 1.0
            wanted = joint.target + noise - values[:, : self.count] @ joint.rows.T
            values[:, joint.governed] = np.linalg.solve(joint.rows[:, joint.governed], wanted.T).T
            kept = np.vstack([kept, values[(values[:, : self.count] * self.signs >= 0).all(1)]])
        return kept[:count]

    def describe(self, name: str) -> str:
        if name != "coefficients":
            return super().describe(name)
        parameter = self.parameters[name]
        pairs = zip(parameter.coords["term"], self.signs, strict=True)
        signs = ", ".join(f"{label} {'>' if sign > 0 else '<'} 0" for label, sign in pairs if sign)
        return f"{parameter.prior!r}{f' cut to {signs}' if signs else ''}"


def build_space(
    model: Model, x: pd.DataFrame, y: Array, signs: Mapping[str, int], correlated: bool
) -> RegressionSpace:
    """The model's priors for these data, with defaults where it has none."""
    for name in signs:
        if name not in x:
            raise unknown("regressor in signs", name, x.columns)
    labels, spread = list(x.columns), float(np.std(y)) or 1.0
    chosen = _named_set(model.priors, len(y), spread)
    slopes = default_coefficients(x, y, spread)
    choice, joint = chosen.get("coefficients", {}), None
    shear, tied = Shear(), dict[str, Prior]()
    if isinstance(choice, Conjugate | GPrior):
        joint = _conjugate(choice, x, y)
        chosen = {"variance": InverseGamma(0.1, 1e-6 * spread**2)} | chosen
        chosen["coefficients"] = Flat()
    elif isinstance(choice, Mapping):
        tied = _tied_priors(x, y, spread, choice, signs)
        joint, shear = _joint(x, slopes | tied)
        chosen["coefficients"] = {**choice, **dict.fromkeys(tied, Flat())}
    defaults = [
        Parameter("coefficients", slopes, coords={"term": labels}),
        Parameter("variance", LogNormal(math.log(spread**2 / 10), 3), lower=0),
        *([Parameter("rho", Uniform(-1, 1), -1, 1)] if correlated else []),
    ]
    parameters = list(model.with_priors(chosen).space(defaults).parameters.values())
    declared: Any = choice if joint and joint.scaled else parameters[0].prior
    declared = {**declared, **tied} if tied else declared
    return RegressionSpace(
        parameters, joint, declared, floats([signs.get(n, 0) for n in labels]), shear
    )


def _tied_priors(
    x: pd.DataFrame, y: Array, spread: float, given: Mapping[str, Prior], signs: Mapping[str, int]
) -> dict[str, Prior]:
    """Those, given or by default, that hold for a combination of coefficients."""
    flags = interlocked(x.to_numpy(), INTERCEPT in x)
    level = {INTERCEPT: AtMeans(np.mean(y), WIDTH * spread)} if INTERCEPT in x else {}
    slopes = dict.fromkeys(x.columns[flags], Orthogonalised(0, WIDTH * _size(x, y, spread)))
    priors = {name: prior for name, prior in {**level, **slopes}.items() if name not in signs}
    tied: dict[str, Prior] = {
        name: prior
        for name, prior in {**priors, **given}.items()
        if name in x and isinstance(prior, Orthogonalised | AtMeans)
        if name == INTERCEPT or isinstance(prior, Orthogonalised)
    }
    for name in tied.keys() & signs.keys():
        what = "An intercept" if name == INTERCEPT else f"A slope, {name},"
        raise InputError(
            f"{what} with a sign needs a prior of its own, not {type(tied[name]).__name__}."
        )
    return tied


def _joint(x: pd.DataFrame, priors: Mapping[str, Prior]) -> tuple[Joint | None, Shear]:
    """The priors that are tied, and a shear where the coefficients may be all but collinear."""
    labels = list(x.columns)
    shear, plain = sheared(
        x.to_numpy(), priors, labels.index(INTERCEPT) if INTERCEPT in x else None
    )
    if not shear.rows:
        return None, shear
    governed = np.array(list(shear.rows))
    mean, sd = np.transpose([plain[labels[j]].law().arguments for j in governed])
    joint = Joint(shear.matrix(len(labels))[governed] / sd[:, None], mean / sd, governed, False)
    return joint, shear if any(isinstance(p, Orthogonalised) for p in priors.values()) else Shear()


def _size(x: pd.DataFrame, y: Array, spread: float) -> float:
    """Without an intercept, the slopes must also carry the response's level."""
    return spread if INTERCEPT in x else math.sqrt(np.mean(y**2)) or 1.0


def _named_set(priors: Any, count: int, spread: float) -> dict[str, Any]:
    if priors == "conjugate":
        return {"coefficients": GPrior(count)}
    if priors == "flat":  # The density 1/σ², to within rounding.
        return {"coefficients": Flat(), "variance": InverseGamma(1e-9, 1e-24 * spread**2)}
    return dict(priors) if isinstance(priors, Mapping) else {}


def default_coefficients(x: pd.DataFrame, y: Array, spread: float) -> dict[str, Prior]:
    """Each is scaled by the part of its regressor that the others leave unexplained.

    Plain standard deviations would shrink collinear regressors, such as the lagged levels of an
    error-correction model, whose large coefficients offset each other.
    """
    root = np.linalg.qr(x.to_numpy(), mode="r") / math.sqrt(len(y))
    widths = WIDTH * _size(x, y, spread) * np.linalg.norm(np.linalg.inv(root), axis=1)
    widths = np.hypot(widths, WIDTH * np.mean(y) * (x.columns == INTERCEPT))
    return {name: Normal(0, width) for name, width in zip(x.columns, widths, strict=True)}


def _conjugate(prior: Conjugate | GPrior, x: pd.DataFrame, y: Array) -> Joint:
    size = x.shape[1]
    if isinstance(prior, GPrior):
        rows = np.linalg.qr(x.to_numpy(), mode="r") / np.sqrt(floats(prior.g))
        return Joint(rows, rows @ ((x.columns == INTERCEPT) * np.mean(y)), np.arange(size), True)
    mean, covariance = floats(prior.mean), floats(prior.covariance)
    if mean.shape not in ((), (size,)) or covariance.shape not in ((), (size,), (size, size)):
        raise InputError(
            f"{prior!r} does not fit the {size} coefficients ({', '.join(x.columns)}). Give one "
            "number or one for each, or a square matrix for the covariance."
        )
    covariance = covariance if covariance.ndim == 2 else np.eye(size) * covariance
    try:
        factor = np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        factor = np.full((size, size), np.nan)
    sds = np.linalg.norm(factor, axis=1)
    if not (np.abs(covariance - covariance.T) <= 1e-8 * np.outer(sds, sds)).all():
        raise InputError("Conjugate: the covariance must be symmetric and positive definite.")
    rows = np.linalg.inv(factor)
    return Joint(rows, rows @ np.broadcast_to(mean, size), np.arange(size), True)


def signed(label: str, prior: Prior, sign: float) -> Prior:
    if not sign:
        return prior
    cut = Truncated(prior, lower=0) if sign > 0 else Truncated(prior, upper=0)
    if not cut.law().mass > 0:
        raise InputError(f"The prior {prior!r} of {label} rules out its sign. Change one of them.")
    return cut


def _probability_of_signs(joint: Joint, signs: Array, variance: Law) -> float:
    """An orthant of a normal or Student law: exact in one dimension, else by a fixed lattice."""
    signed = np.flatnonzero(signs)
    root = signs[signed, None] * np.linalg.inv(joint.rows)[signed]
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    centre, degrees = root @ joint.target, math.inf
    if variance.fixed:
        centre /= math.sqrt(variance.arguments[0])
    elif is_inverse_gamma(variance):
        shape, scale = variance.arguments
        centre, degrees = centre * math.sqrt(shape / scale), 2 * shape
    elif np.abs(centre).max() > 1e-8 * np.abs(joint.target).max():
        raise InputError(
            "Signs under a conjugate prior with non-zero means need a variance that is fixed or "
            "inverse-gamma. Change its prior, or give the coefficients independent priors."
        )
    degrees = degrees if np.abs(centre).max() > 1e-8 else math.inf
    if len(signed) == 1:
        mass = float(stats.t.cdf(centre[0], degrees))
    else:
        law = stats.multivariate_t(shape=root @ root.T, df=min(degrees, 1e9), allow_singular=True)
        mass = float(law.cdf(centre, maxpts=100_000, random_state=0))
    if not mass > _RAREST_SIGNS:
        raise InputError(
            f"These signs have the probability {mass:.1g} under the conjugate prior, too little to "
            "work with. Restrict fewer coefficients, or give them independent priors."
        )
    return mass
