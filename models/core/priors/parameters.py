"""A model's parameters with their priors, as one vector.

*Values* are all scalars on their own scale, fixed ones included, in the order of the parameters.
*Free* coordinates are unconstrained, and leave the fixed ones out. Both lie along the last axis.
"""

import itertools
import math
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from econbayes.samplers.numerics import prior_table
from econbayes.samplers.numerics.compilation import Array, Generator, floats
from ..errors import InputError, unknown
from ..symbolic import Tensor
from .distributions import Prior
from .laws import Block, Law, as_table

type Choice = Prior | Mapping[Any, Prior]  # One prior, or one for each label of a vector.
type Values = Mapping[str, ArrayLike]  # By parameter.
type Coords = Mapping[str, Collection[Hashable]]  # Labels by dimension.


@dataclass(frozen=True)
class Parameter:
    """A named scalar or array, its prior and its range. ``coords`` labels each dimension."""

    name: str
    prior: Choice
    lower: float = -math.inf
    upper: float = math.inf
    coords: Mapping[str, Sequence[Hashable]] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(labels) for labels in self.coords.values())

    @property
    def labels(self) -> list[str]:
        return scalar_labels(self.name, list(self.coords.values()))

    def elements(self) -> list[Prior]:
        """The prior of each scalar. A matrix may have one by column, and a lone column be flat."""
        prior, shape = self.prior, self.shape
        if isinstance(prior, Mapping) and len(prior) == math.prod(shape):
            return list(prior.values())
        columns = list(prior.values()) if isinstance(prior, Mapping) else [prior]
        shapes = [shape] * isinstance(prior, Prior)
        shapes += [shape[:-1]] * (len(shape) > 1 and len(columns) == shape[-1])
        for each in shapes:
            with suppress(ValueError):
                return [p.element(index, each) for index in np.ndindex(each) for p in columns]
        raise InputError(
            f"The prior {prior!r} does not fit {self.name!r}, which has the shape {shape}. Give "
            "each argument one number, or one for each element."
        )

    def block(self) -> Block:
        joint = self.prior.block(self) if isinstance(self.prior, Prior) else None
        return joint or Independent(self)


def scalar_labels(name: str, axes: Sequence[Collection[Hashable]]) -> list[str]:
    """A name for each scalar of an array, such as ``coefficients[age]``."""
    return [f"{name}[{', '.join(map(str, c))}]" if c else name for c in itertools.product(*axes)]


def lagged(name: str, count: int) -> dict[str, list[int]]:
    """Coordinates for one coefficient a lag. A single coefficient is a plain scalar."""
    return {} if count == 1 else {f"{name}_lag": list(range(1, count + 1))}


class Independent:
    """The block of a parameter whose scalars have independent priors."""

    def __init__(self, parameter: Parameter) -> None:
        self.parameter = parameter
        self.laws: list[Law] = []
        for label, prior in zip(parameter.labels, parameter.elements(), strict=True):
            law = prior.law().cut(parameter.lower, parameter.upper)
            edge = law.fixed and law.arguments[0] in (parameter.lower, parameter.upper)
            if not law.mass > 0 or edge:
                raise InputError(
                    f"The prior {prior!r} puts no mass where {label!r} can lie, strictly between "
                    f"{parameter.lower:g} and {parameter.upper:g}. Choose a prior within that."
                )
            self.laws.append(law)
        self.table = as_table(self.laws)
        self.free_size = sum(not law.fixed for law in self.laws)
        self.proper = all(law.proper for law in self.laws)

    def constrain(self, free: Array) -> tuple[Array, Array]:
        return prior_table.constrain_rows(self.table, floats(free))

    def unconstrain(self, values: Array) -> Array:
        return prior_table.unconstrain(self.table, values)

    def sample(self, rng: Generator, count: int) -> Array:
        draws = [law.quantile(rng.random(count)) for law in self.laws]
        return np.reshape(draws, (len(draws), count)).T

    def to_pymc(self) -> Tensor:
        from .pymc_parts import independent_variable

        return independent_variable(self.parameter.name, self.parameter.coords, self.laws)


class Constraint(NamedTuple):
    """A joint restriction on values, and the prior probability that it holds."""

    text: str
    holds: Callable[[Array], Array]
    log_mass: float


class Space:
    """All parameters of a model. Set ``constraint`` to restrict them jointly."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = {parameter.name: parameter for parameter in parameters}
        self.blocks = {parameter.name: parameter.block() for parameter in parameters}
        self.slices, self.size = _slices({p.name: math.prod(p.shape) for p in parameters})
        self.free_slices, self.free_size = _slices({n: b.free_size for n, b in self.blocks.items()})
        self.constraint: Constraint | None = None

    @cached_property
    def labels(self) -> list[str]:
        return [label for parameter in self.parameters.values() for label in parameter.labels]

    @property
    def coords(self) -> dict[str, Collection[Hashable]]:
        return {dim: list(c) for p in self.parameters.values() for dim, c in p.coords.items()}

    @property
    def improper(self) -> list[str]:
        return [name for name, block in self.blocks.items() if not block.proper]

    def laws(self, *names: str) -> list[Law]:
        """The scalar priors of the named parameters, or of all."""
        laws = []
        for name in names or self.blocks:
            block = self.blocks[name]
            if not isinstance(block, Independent):
                raise InputError(f"{name!r} needs a prior for each element, not a joint one.")
            laws += block.laws
        return laws

    @cached_property
    def table(self) -> Array:
        """The priors as the kernels take them. The constraint is left to the likelihood."""
        return as_table(self.laws())

    def constrain(self, free: Array) -> tuple[Array, Array]:
        """Values, and the normalised log prior density of each row of free coordinates."""
        values, density = self.constrain_unrestricted(free)
        if self.constraint:
            with np.errstate(all="ignore"):
                holds = self.constraint.holds(values)
            density = np.where(holds, density - self.constraint.log_mass, -np.inf)
        return values, density

    def constrain_unrestricted(self, free: Array) -> tuple[Array, Array]:
        """The same without the joint constraint."""
        parts = [block.constrain(free[:, self.free_slices[n]]) for n, block in self.blocks.items()]
        return np.hstack([part[0] for part in parts]), np.sum([part[1] for part in parts], axis=0)

    def unconstrain(self, values: Array) -> Array:
        return np.hstack([b.unconstrain(values[:, self.slices[n]]) for n, b in self.blocks.items()])

    def sample_unrestricted(self, rng: Generator, count: int) -> Array:
        self.require_proper("A draw from the prior")
        return np.hstack([block.sample(rng, count) for block in self.blocks.values()])

    def sample(self, rng: Generator, count: int) -> Array:
        """Rows of values drawn from the prior."""
        if not self.constraint:
            return self.sample_unrestricted(rng, count)
        if self.constraint.log_mass < -14:
            raise InputError(f"{self.constraint.text} is too rare under these priors to draw from.")
        batch = min(int(2 * count * math.exp(-self.constraint.log_mass)) + 10, 100_000)
        kept = np.empty((0, self.size))
        while len(kept) < count:
            values = self.sample_unrestricted(rng, batch)
            with np.errstate(all="ignore"):
                kept = np.vstack([kept, values[self.constraint.holds(values)]])
        return kept[:count]

    def require_proper(self, purpose: str) -> None:
        if self.improper:
            raise InputError(
                f"{purpose} needs proper priors, but that of {', '.join(map(repr, self.improper))} "
                "is flat on an unbounded range. Use a Normal or a Uniform instead."
            )

    def split(self, values: Array) -> dict[str, Array]:
        """Each parameter in its own shape, after any leading axes."""
        return {
            name: values[..., self.slices[name]].reshape(values.shape[:-1] + parameter.shape)
            for name, parameter in self.parameters.items()
        }

    def join(self, named: Values, leading: tuple[int, ...] = ()) -> Array:
        """The inverse of :meth:`split`."""
        parts = [
            np.broadcast_to(named[name], leading + p.shape).reshape(*leading, math.prod(p.shape))
            for name, p in self.parameters.items()
        ]
        return floats(np.concatenate(parts, axis=-1))

    def update(self, values: Array, given: Values) -> Array:
        """One point with the user's values in place of its own, checked against the priors."""
        named = self.split(values)
        for name, value in given.items():
            if name not in named:
                raise unknown("parameter", name, named)
            try:
                shape = named[name].shape
                value = np.asarray(value, dtype=float)
                value = value[:, None] if shape == (value.size, 1) and value.ndim == 1 else value
                named[name] = np.broadcast_to(value if shape else value.squeeze(), shape)
            except (TypeError, ValueError):
                raise InputError(f"{name!r} needs numbers in the shape {shape}.") from None
            block = self.blocks[name]
            back, density = block.constrain(block.unconstrain(named[name].reshape(1, -1)))
            if not np.isfinite(density[0]) or not np.allclose(back, named[name].ravel()):
                raise InputError(
                    f"{name} = {value} lies outside its range or its prior, "
                    f"{self.parameters[name].prior!r}. Choose a value strictly inside both."
                )
        point = self.join(named)
        if self.constraint and not self.constraint.holds(point[None])[0]:
            raise InputError(f"These values break the restriction {self.constraint.text}.")
        return point

    def near(self, guess: Values, rng: Generator, spread: float) -> Array:
        """A point scattered around a guess, moved into the support of independent priors."""
        point = self.join(guess)
        for i, law in enumerate(self.laws()):
            if law.fixed or not law.lower < point[i] < law.upper:
                edge = law.lower + 1 if math.isfinite(law.lower) else law.upper - 1
                point[i] = law.quantile(0.5) if law.proper else edge
        centre = self.unconstrain(point[None])
        bounded = np.array([law.upper < np.inf or law.lower > -np.inf for law in self.laws()])
        bounded = bounded[[not law.fixed for law in self.laws()]]
        for _ in range(50):
            free = centre + spread * bounded * rng.standard_normal(centre.shape)
            values, density = self.constrain(free)
            if np.isfinite(density[0]):
                return values[0]
            spread *= 0.8
        return self.sample(rng, 1)[0]

    def __str__(self) -> str:
        width = max(map(len, self.parameters))
        lines = [f"{name:<{width}} ~ {self.describe(name)}" for name in self.parameters]
        return "\n".join(lines + ([f"given {self.constraint.text}"] if self.constraint else []))

    def describe(self, name: str) -> str:
        """A parameter's prior in words, with any cut."""
        parameter, block = self.parameters[name], self.blocks[name]
        cut = isinstance(block, Independent) and any(
            not law.fixed and law != prior.law()
            for law, prior in zip(block.laws, parameter.elements(), strict=True)
        )
        bounds = f" cut to ({parameter.lower:g}, {parameter.upper:g})" if cut else ""
        return f"{parameter.prior!r}{bounds}"


def _slices(sizes: Mapping[str, int]) -> tuple[dict[str, slice], int]:
    ends = [0, *itertools.accumulate(sizes.values())]
    return {name: slice(ends[i], ends[i + 1]) for i, name in enumerate(sizes)}, ends[-1]
