"""Models of the covariance matrix of several returns."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from econbayes.samplers.numerics.compilation import Array, Generator, floats
from ..data.series import Data, SeveralSeries, as_several, with_returns, zero_notes
from ..data.tables import require_full_rank
from ..errors import InputError
from ..priors.parameters import Space
from .error_law import ErrorLaw
from .several_series import JointModel, JointProblem

_MOST_NUMBERS = 2_000_000  # In the particles of one filter.
PARTICLES = 32  # For each draw, where volatility is hidden.


@dataclass(frozen=True, repr=False)
class CovarianceModel(JointModel):
    takes: ClassVar = "several"

    def prepare(self, data: Data) -> SeveralSeries:  # type: ignore[override]
        return as_several(data)

    def usable_rows(self, data: Any) -> Array:
        return np.ones(len(data), dtype=bool)


class CovarianceFilter(ABC):
    """The law of the next returns, by (row of values, particle). Particles have equal weights."""

    law = ErrorLaw()  # Of any portfolio, over its sd.

    @abstractmethod
    def covariance(self) -> Array:
        """By row of values, over its particles."""

    @abstractmethod
    def variance(self, weights: Array) -> Array:
        """A portfolio's."""

    @abstractmethod
    def draw(self, rng: Generator) -> Array: ...

    @abstractmethod
    def absorb(self, returns: Array, rng: Generator) -> Array:
        """Take in one date, and move on to the next. Gives each row's log predictive density."""

    @abstractmethod
    def follow(self, drawn: Array, rng: Generator) -> None:
        """Move on to the next date, each particle after its own draw."""


class CovarianceProblem(JointProblem):
    """Scores ``returns``, by (date, series), from the first flagged row on."""

    data: Any

    def __init__(self, model: CovarianceModel, data: SeveralSeries, rows: Array) -> None:
        self.model, self.first, self.series, self.exogenous = (
            model,
            int(np.argmax(rows)),
            data.names,
            [],
        )
        self.returns = floats(np.column_stack([data[n].scored[self.first :] for n in data.names]))
        self.scales, observed = np.mean(self.returns**2, axis=0), data.returns.iloc[self.first :]
        if len(observed) <= len(self.series):
            raise InputError(
                f"{len(observed)} common dates are too few for {len(self.series)} series. Use more "
                "dates than series."
            )
        require_full_rank(observed)
        super().__init__(model, data, rows, self._space(), observed)
        self.notes += zero_notes(observed)

    @abstractmethod
    def _space(self) -> Space: ...

    @abstractmethod
    def last(
        self, values: Array, paths: Mapping[str, Array], particles: int, rng: Generator
    ) -> CovarianceFilter:
        """A filter after the last date, for draws and their kept paths."""

    @abstractmethod
    def _correlations(self, values: Array, paths: Mapping[str, Array]) -> Iterator[Array]:
        """By (draw, date), for each pair of series in turn."""

    @property
    def coords(self) -> dict[str, Collection[Hashable]]:
        return self.space.coords | {"date": self.observed.index}

    @property
    def history(self) -> pd.DataFrame:
        return self.observed

    def first_rows(self, count: int) -> SeveralSeries:
        return self.data.window(0, count)

    def table_of(self, data: Any) -> pd.DataFrame:
        return data.returns

    @property
    def computed_paths(self) -> Mapping[str, Sequence[str]]:
        return {"correlation": ("series", "other_series")} if len(self.series) > 1 else {}

    def computed_path(
        self, name: str, values: Array, paths: Mapping[str, Array]
    ) -> Iterator[tuple[tuple[str, ...], Array]]:
        return zip(combinations(self.series, 2), self._correlations(values, paths), strict=True)

    def holding(self, returns: Array) -> SeveralSeries:
        """The data with other returns in place of the scored ones."""
        each = zip(self.series, returns.T, strict=True)
        columns = [with_returns(self.data[name], self.first, own).values for name, own in each]
        return replace(self.data, values=pd.concat(columns, axis=1))

    def _ahead(
        self, values: Array, paths: Mapping[str, Array], steps: int, copies: int, rng: Generator
    ) -> Iterator[tuple[slice, int, CovarianceFilter, Array]]:
        """For some rows of values at a time: each step's filter, and its draw."""
        size = max(_MOST_NUMBERS // (copies * len(self.series) ** 2), 1)
        for rows in (slice(first, first + size) for first in range(0, len(values), size)):
            state = self.last(values[rows], {n: x[rows] for n, x in paths.items()}, copies, rng)
            for step in range(steps):
                yield rows, step, state, (drawn := state.draw(rng))
                state.follow(drawn, rng)

    def future(
        self,
        values: Array,
        paths: Mapping[str, Array],
        exogenous: Array,
        given: Array,
        copies: int,
        rng: Generator,
    ) -> Array:
        if not np.isnan(given).all():
            raise InputError(f"{self.model.name} takes no given path. That needs eb.VAR.")
        out = np.empty((len(values), copies, *given.shape))
        for rows, step, _, drawn in self._ahead(values, paths, len(given), copies, rng):
            out[rows, :, step] = drawn
        return out

    def future_covariances(
        self, values: Array, paths: Mapping[str, Array], steps: int, rng: Generator
    ) -> Array:
        """By (draw, step): the covariance matrix that the draw expects."""
        out = np.empty((len(values), steps, len(self.series), len(self.series)))
        for rows, step, state, _ in self._ahead(values, paths, steps, 2 * PARTICLES, rng):
            out[rows, step] = state.covariance()
        return out

    def one_step(
        self, values: Array, paths: Mapping[str, Array], table: Any, rng: Generator
    ) -> Iterator[tuple[Array, Array]]:
        state = self.last(values, paths, 1 if self.exact else PARTICLES, rng)
        for returns in table.returns.to_numpy()[len(self.data) :]:
            yield state.draw(rng)[:, 0], state.absorb(returns, rng)
