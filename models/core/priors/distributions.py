"""Priors as users write them.

Arguments may be sequences, one entry for each element of a vector parameter. A prior is cut to
its parameter's range and renormalised.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from econbayes.samplers.numerics import prior_table as kinds
from econbayes.samplers.numerics.compilation import Generator
from ..errors import InputError
from . import sampling
from .laws import Block, Law


@dataclass(frozen=True, repr=False)
class Prior:
    """The base of all priors. Scalar ones define ``law``; joint ones ``block``."""

    _positive: ClassVar[tuple[str, ...]] = ()
    _unbounded: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for name, given in self._arguments().items():
            if isinstance(given, Prior):
                continue
            if isinstance(given, float) and (name not in self._positive) * -1e300 < given < 1e300:
                object.__setattr__(self, name, float(given))  # A sweep makes many of these.
                continue
            try:
                value = np.asarray(given, dtype=float)
            except (TypeError, ValueError):
                value = np.array(np.nan)
            allowed = ~np.isnan(value) if name in self._unbounded else np.isfinite(value)
            if not allowed.all() or (name in self._positive and (value <= 0).any()):
                wanted = (
                    "a positive, finite number" if name in self._positive else "a finite number"
                )
                raise InputError(f"{type(self).__name__}: {name} must be {wanted}, not {given!r}.")
            object.__setattr__(self, name, _nested(value.tolist()))
        ends = vars(self)
        if (
            "upper" in ends
            and "lower" in ends
            and np.any(np.less_equal(ends["upper"], ends["lower"]))
        ):
            raise InputError(f"{self!r}: lower must be less than upper.")

    def block(self, parameter: Any) -> Block | None:
        """A whole ``Parameter`` under this prior; None where its elements are independent."""
        return None

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__ if name[0] != "_"}

    def draw(self, rng: Generator) -> ArrayLike:
        """One value, in the shape of the arguments. A conditional that returns a prior uses it."""
        family, arguments = self._family()
        if all(type(each) is float for each in arguments):
            return sampling.FAMILIES[family].draw(rng, *arguments)
        return sampling.FAMILIES[family].draw(rng, *np.broadcast_arrays(*arguments))

    def log_density(self, value: ArrayLike) -> float:
        """Normalised, and summed over the elements of ``value``."""
        family, arguments = self._family()
        with np.errstate(all="ignore"):
            return sampling.total(
                sampling.FAMILIES[family].log_density(np.asarray(value, float), *arguments)
            )

    def _family(self) -> tuple[str, list[Any]]:
        if type(self).__name__ not in sampling.FAMILIES:
            raise InputError(
                f"{type(self).__name__} cannot serve as a conditional. Use another distribution."
            )
        given = self._arguments().values()
        return type(self).__name__, [x if type(x) is float else np.array(x) for x in given]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(_text, self._arguments().values()))})"

    def element(self, index: tuple[int, ...], shape: tuple[int, ...]) -> "Prior":
        """The prior of one element of a parameter with the given shape."""
        if all(isinstance(value, float) for value in self._arguments().values()):
            return self
        return replace(
            self,
            **{
                name: value.element(index, shape)
                if isinstance(value, Prior)
                else np.broadcast_to(np.squeeze(value) if not shape else value, shape)[index]
                for name, value in self._arguments().items()
            },
        )

    def law(self) -> Law:
        """The distribution of a prior whose arguments are scalars."""
        raise InputError(f"{self!r} is a joint prior, and cannot be given to one number.")

    def _law(self, kind: int, lower: float = -math.inf) -> Law:
        return Law(kind, tuple(self._arguments().values()), lower)


def _nested(value: ArrayLike) -> Any:
    return tuple(map(_nested, value)) if isinstance(value, list) else value


def _text(value: ArrayLike) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_text, value))}]"
    return f"{value:.4g}" if isinstance(value, float) else repr(value)


@dataclass(frozen=True, repr=False)
class Normal(Prior):
    """The normal distribution, by its mean and standard deviation."""

    mean: ArrayLike
    sd: ArrayLike
    _positive = ("sd",)

    def law(self) -> Law:
        return self._law(kinds.NORMAL)


@dataclass(frozen=True, repr=False)
class StudentT(Prior):
    """Student's distribution with ``nu`` degrees of freedom."""

    nu: ArrayLike
    location: ArrayLike = 0.0
    scale: ArrayLike = 1.0
    _positive = ("nu", "scale")

    def law(self) -> Law:
        return self._law(kinds.STUDENT)


@dataclass(frozen=True, repr=False)
class LogNormal(Prior):
    """A positive number whose logarithm is Normal(mean, sd)."""

    mean: ArrayLike
    sd: ArrayLike
    _positive = ("sd",)

    def law(self) -> Law:
        return self._law(kinds.LOG_NORMAL, 0.0)


@dataclass(frozen=True, repr=False)
class Gamma(Prior):
    """A density proportional to x^(shape − 1) exp(−rate x)."""

    shape: ArrayLike
    rate: ArrayLike
    _positive = ("shape", "rate")

    def law(self) -> Law:
        return self._law(kinds.GAMMA, 0.0)


@dataclass(frozen=True, repr=False)
class Exponential(Prior):
    """The exponential distribution with mean 1 / rate."""

    rate: ArrayLike
    _positive = ("rate",)

    def law(self) -> Law:
        return Gamma(1.0, self.rate).law()


@dataclass(frozen=True, repr=False)
class InverseGamma(Prior):
    """A density proportional to x^(−shape − 1) exp(−scale / x)."""

    shape: ArrayLike
    scale: ArrayLike
    _positive = ("shape", "scale")

    def law(self) -> Law:
        return self._law(kinds.INVERSE_GAMMA, 0.0)


@dataclass(frozen=True, repr=False)
class Beta(Prior):
    """The beta distribution, stretched over (lower, upper)."""

    a: ArrayLike
    b: ArrayLike
    lower: ArrayLike = 0.0
    upper: ArrayLike = 1.0
    _positive = ("a", "b")

    def law(self) -> Law:
        law = self._law(kinds.BETA)
        return law.cut(*law.arguments[2:])


@dataclass(frozen=True, repr=False)
class Uniform(Prior):
    """The uniform distribution."""

    lower: ArrayLike
    upper: ArrayLike

    def law(self) -> Law:
        return Law(kinds.FLAT).cut(*self._arguments().values())


@dataclass(frozen=True, repr=False)
class Flat(Prior):
    """A constant density. On an unbounded range it is improper, and gives no evidence."""

    def law(self) -> Law:
        return Law(kinds.FLAT)


@dataclass(frozen=True, repr=False)
class Fixed(Prior):
    """A known value, which is not sampled."""

    value: ArrayLike

    def law(self) -> Law:
        return self._law(kinds.FIXED)


@dataclass(frozen=True, repr=False)
class Truncated(Prior):
    """Another prior, cut to (lower, upper): ``Truncated(Normal(0, 1), lower=0)``."""

    prior: Prior
    lower: ArrayLike = -math.inf
    upper: ArrayLike = math.inf
    _unbounded = ("lower", "upper")

    def law(self) -> Law:
        _, lower, upper = self._arguments().values()
        return self.prior.law().cut(lower, upper)

    def draw(self, rng: Generator) -> ArrayLike:
        ends = np.array(self.lower), np.array(self.upper)
        return sampling.draw_cut(rng, *self.prior._family(), *ends)[()]

    def log_density(self, value: ArrayLike) -> float:
        x, lower, upper = np.broadcast_arrays(value, self.lower, self.upper)
        if not np.all((lower <= x) & (x <= upper)):
            return -math.inf
        with np.errstate(all="ignore"):
            log_mass = sampling.log_mass(*self.prior._family(), lower, upper)
        return self.prior.log_density(x) - float(log_mass.sum())


@dataclass(frozen=True, repr=False)
class Squared(Prior):
    """A prior on a positive parameter's square: ``Squared(InverseGamma(2.5, 0.025))`` for γ²."""

    prior: Prior

    def law(self) -> Law:
        law = self.prior.law()
        if law.kind in (kinds.FIXED, kinds.FLAT) or law.squared:
            raise InputError(f"{self!r} is not supported. Give the parameter itself a prior.")
        lower, upper = math.sqrt(max(law.lower, 0)), math.sqrt(max(law.upper, 0))
        return replace(law, lower=lower, upper=upper, squared=True)

    def draw(self, rng: Generator) -> ArrayLike:
        return np.sqrt(self.prior.draw(rng))

    def log_density(self, value: ArrayLike) -> float:
        with np.errstate(all="ignore"):
            return sampling.total(np.log(2 * np.asarray(value))) + self.prior.log_density(
                np.square(value)
            )


def half_normal_sd(scale: ArrayLike) -> Prior:
    """The prior of a variance whose square root is the size of a Normal(0, scale)."""
    return Gamma(0.5, 0.5 / np.square(scale))
