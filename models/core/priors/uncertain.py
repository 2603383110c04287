"""A prior in place of a number, for models that are calibrated and not estimated.

A calibrated model passes each of its arguments through :meth:`Inputs.take`, and gets an array
with one more axis in front: of length one for numbers, and a row a draw for priors. Its
calculations broadcast over that axis, so one piece of code serves both.
"""

import itertools
import math
import zlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from econbayes.samplers.numerics.compilation import Array
from ..errors import InputError, require_count, unknown
from .distributions import Fixed, LogNormal, Normal, Prior, Truncated
from .parameters import Parameter, Space

type Coords = Mapping[str, pd.Index]
type Cells = float | Prior | Sequence[Cells] | Mapping[Hashable, Cells]
type Uncertain = Cells | Array | pd.Series | pd.DataFrame

_MOST_NUMBERS = 2**28


class Range(NamedTuple):
    """Where an input may lie. A prior is cut to it, and a number outside it is refused."""

    lower: float = -math.inf
    upper: float = math.inf
    closed: bool = True

    def holds(self, x: Any) -> Any:
        if self.closed:
            return (self.lower <= x) & (x <= self.upper) & (abs(x) < math.inf)
        return (self.lower < x) & (x < self.upper)

    def __str__(self) -> str:
        if self.upper < math.inf:
            return f"{'' if self.closed else 'strictly '}between {self.lower:g} and {self.upper:g}"
        if self.lower > -math.inf:
            return f"of {self.lower:g} or more" if self.closed else f"above {self.lower:g}"
        return "that is finite"


ANY, POSITIVE, NON_NEGATIVE, SHARE = Range(), Range(0, closed=False), Range(0), Range(0, 1)


class Drawn(NamedTuple):
    """The draws of one uncertain input, and its prior in words."""

    values: Array
    coords: Coords
    prior: str


@dataclass
class Inputs:
    """The uncertain inputs of one calculation. Each has a random stream that its name picks."""

    draws: int
    seed: int
    drawn: dict[str, Drawn] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_count("draws", self.draws, 1)

    def copy(self) -> "Inputs":
        """For a further calculation, which shares these draws and may add its own."""
        return replace(self, drawn=dict(self.drawn))

    def take(
        self,
        name: str,
        given: Uncertain,
        within: Range = ANY,
        coords: Coords | None = None,
        missing: float | None = None,
    ) -> Array:
        """Numbers, priors or a mixture of them as an array (1 or draws, *coords).

        Labelled input is matched by label. Labels that it leaves out get ``missing``.
        """
        if isinstance(given, float | int) and not coords and within.holds(given):
            return np.array([given], dtype=float)
        coords = coords or {}
        if isinstance(given, Prior):
            whole = _parameter(name, given, within, coords)
            if given.block(whole):
                values = Space([whole]).sample(self.stream(name), self.draws)
                return self.keep(name, values.reshape(-1, *whole.shape), coords, repr(given))
        cells = arrange(name, given, coords, missing)
        numbers, space, uncertain = _separate(name, cells, within, coords)
        if space is None:
            return numbers.reshape(1, *cells.shape)
        self.require_room(name, cells.size)
        values = np.tile(numbers, (self.draws, 1))
        values[:, uncertain] = space.sample(self.stream(name), self.draws)
        text = space.describe(name)
        if len(text) > 300:
            text = f"priors on {uncertain.sum():,} cells, such as {cells.flat[uncertain.argmax()]}"
        return self.keep(name, values.reshape(-1, *cells.shape), coords, text)

    def stream(self, name: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, zlib.crc32(self._unused(name).encode())])

    def keep(self, name: str, values: Array, coords: Coords, prior: str) -> Array:
        """Record draws, which results then carry in their group ``prior``."""
        self.drawn[self._unused(name)] = Drawn(values, coords, prior)
        return values

    def require_room(self, name: str, size: int) -> None:
        """Refuse draws of ``size`` numbers each that memory would not hold."""
        if self.draws * size > _MOST_NUMBERS:
            raise InputError(
                f"{self.draws:,} draws of {name} would take {self.draws * size / 2**27:,.1f} GB. "
                f"Lower draws to {_MOST_NUMBERS // size:,} or fewer."
            )

    def _unused(self, name: str) -> str:
        names = itertools.chain([name], (f"{name}_{i}" for i in itertools.count(2)))
        return next(each for each in names if each not in self.drawn)


def medians(name: str, given: Uncertain, within: Range, coords: Coords) -> Array:
    """Numbers as they are, and the median of each prior."""
    cells = arrange(name, given, coords)
    numbers, space, uncertain = _separate(name, cells, within, coords)
    if space is not None:
        space.require_proper("A median")
        numbers[uncertain] = [law.quantile(0.5) for law in space.laws()]
    return numbers.reshape(cells.shape)


def around(values: Any, spread: Any) -> Uncertain:
    """Priors centred on numbers, for a calibrated model: a number, dictionary, Series or table.

    A positive number becomes the median of a log-normal prior, whose logarithm has the standard
    deviation ``spread``: 0.1 means an error of about 10%. A negative one gets a normal prior of
    the same relative spread, cut at zero. Zeros stay zero. ``spread`` may vary by label, or in a
    table by column.

    Parameters
    ----------
    values
        The calibrated numbers.
    spread
        Their relative uncertainty.

    Returns
    -------
    Prior, or a container of priors
        In the shape of ``values``.

    Examples
    --------
    >>> around({"a": 1.0, "b": 0.0}, 0.1)
    {'a': LogNormal(0, 0.1), 'b': 0.0}
    """
    if isinstance(values, pd.DataFrame | pd.Series | Mapping):
        keys = pd.Index(list(values.keys()))
        spreads = arrange("spread", spread, {"label": keys})
        each = [around(value, s) for (_, value), s in zip(values.items(), spreads, strict=True)]
        if isinstance(values, pd.DataFrame):
            return pd.concat(each, axis=1).set_axis(values.columns, axis=1)
        if isinstance(values, pd.Series):
            return pd.Series(each, values.index, dtype=object, name=values.name)
        return dict(zip(values, each, strict=True))
    if np.ndim(values):
        return [around(value, spread) for value in values]
    if not NON_NEGATIVE.holds(_number(spread)):
        raise InputError(f"spread must be a number of 0 or more, not {spread!r}.")
    number = _number(values)
    if not (spread and number and math.isfinite(number)):
        return values
    if number > 0:
        return LogNormal(math.log(number), spread)
    return Truncated(Normal(number, -number * spread), upper=0)


def require_unique(name: str, labels: pd.Index) -> pd.Index:
    if labels.has_duplicates:
        twice = labels[labels.duplicated()].tolist()[0]
        raise InputError(f"{name} has the label {twice!r} twice. Rename or merge the two.")
    return labels


def text_of(label: Hashable) -> str:
    """A label as one piece of text, with its levels joined."""
    return " / ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def arrange(name: str, given: Uncertain, coords: Coords, missing: float | None = None) -> Array:
    """The user's cells in the order of ``coords``, whatever they hold."""
    shape = tuple(len(labels) for labels in coords.values())
    if isinstance(given, Prior):
        cells = np.array(_parameter(name, given, ANY, coords).elements(), dtype=object)
        return cells.reshape(shape)
    if isinstance(given, Mapping):
        given = pd.Series(list(given.values()), pd.Index(list(given)), dtype=object)
    if isinstance(given, pd.Series | pd.DataFrame) and given.ndim == len(shape):
        for axis, (dim, labels) in enumerate(coords.items()):
            own = require_unique(name, given.axes[axis])
            if strangers := [label for label in own if label not in labels]:
                raise unknown(f"{dim} in {name}", strangers[0], labels)
            if missing is None and (absent := [label for label in labels if label not in own]):
                raise InputError(f"{name} has no value for {text_of(absent[0])!r}. Add one.")
            given = given.reindex(labels, axis=axis, fill_value=missing)
    cells = np.asarray(given, dtype=object)
    if cells.ndim and cells.shape != shape:
        wanted = " by ".join(f"{len(c)} ({dim})" for dim, c in coords.items()) or "one"
        raise InputError(f"{name} has the shape {cells.shape}. It needs {wanted} number or prior.")
    return np.broadcast_to(cells, shape)


def _parameter(name: str, prior: Prior, within: Range, coords: Coords) -> Parameter:
    labels = {dim: list(each) for dim, each in coords.items()}
    return Parameter(name, prior, within.lower, within.upper, labels)


def _number(cell: Any) -> float:
    if isinstance(cell, Fixed):
        cell = cell.value
    try:
        return math.nan if isinstance(cell, str) else float(cell)
    except (TypeError, ValueError):
        return math.nan


def _separate(
    name: str, cells: Array, within: Range, coords: Coords
) -> tuple[Array, Space | None, Array]:
    """The checked numbers among cells, the space of their priors, and flags on the priors."""
    flat = cells.ravel()
    uncertain = np.array([isinstance(c, Prior) and not isinstance(c, Fixed) for c in flat], bool)
    numbers = np.array([_number(cell) for cell in flat])

    def place(index: int) -> str:
        position = np.unravel_index(index, cells.shape)
        return ", ".join(text_of(c[i]) for c, i in zip(coords.values(), position, strict=True))

    if (bad := ~uncertain & ~within.holds(numbers)).any():
        first = int(bad.argmax())
        shown = repr(flat[first]) if math.isnan(numbers[first]) else f"{numbers[first]:g}"
        where = f"{name}[{place(first)}]" if coords else name
        raise InputError(f"{where} is {shown}. Give a number {within}, or a prior.")
    if not uncertain.any():
        return numbers, None, uncertain
    if not coords:
        return numbers, Space([_parameter(name, flat[0], within, {})]), uncertain
    priors = {place(i): flat[i] for i in np.flatnonzero(uncertain).tolist()}
    parameter = Parameter(name, priors, within.lower, within.upper, {"cell": list(priors)})
    return numbers, Space([parameter]), uncertain
