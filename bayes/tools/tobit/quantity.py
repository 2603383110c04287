"""What effects and predictions ask of a model, and what the two share."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from econbayes.bayes.results import diagnostics
from econbayes.bayes.results.fit import Fit
from econbayes.models.core.contract import Problem
from econbayes.models.core.data.formula import Design
from econbayes.models.core.errors import (
    ConvergenceWarning,
    InputError,
    require_count,
    require_probability,
    warn,
)
from econbayes.samplers.numerics.compilation import Array

CHANNELS = ("direct", "selection", "variance")
_CELLS = 100_000  # Draws times rows in one batch, which then stays in the cache.
_WORK = 10_000_000  # Draws times rows in all, unless that leaves fewer than _FEWEST draws.
_FEWEST = 200


class Quantity(Protocol):
    """An expectation that regressors move through one linear index for each *channel*."""

    @property
    def name(self) -> str:
        """Two words, such as "conditional mean"."""

    @property
    def description(self) -> str: ...

    @property
    def level_known(self) -> bool:
        """False where an estimator identifies slopes, but no intercept."""

    @property
    def designs(self) -> Mapping[str, Design]: ...

    @property
    def all_designs(self) -> Sequence[Design]:
        """Those of the channels, and any of the model's that leave this quantity alone."""

    def limits(self, table: pd.DataFrame) -> Array:
        """Further numbers that each row needs, and that effects hold still."""

    def coefficients(self, values: Array) -> Mapping[str, Array]: ...

    def evaluate(
        self, values: Array, indices: Mapping[str, Array], limits: Array
    ) -> tuple[Array, Mapping[str, Any]]:
        """The quantity as (row of values, row of data), and its slope in each index."""


@runtime_checkable
class HasExpectations(Protocol):
    def expectation(self, on: str, regime: int) -> Quantity: ...


@runtime_checkable
class HasSeveralExpectations(Protocol):
    def expectations(self, on: str, regime: int, own_groups: bool) -> Mapping[Hashable, Quantity]:
        """By category, or under None. ``own_groups`` gives known groups their effects."""


def quantities_of(
    problem: Problem, on: str, regime: int, own_groups: bool = False
) -> Mapping[Hashable, Quantity]:
    if isinstance(problem, HasSeveralExpectations):
        return problem.expectations(on, regime, own_groups)
    if not isinstance(problem, HasExpectations):
        raise InputError(
            f"{problem.model.name} has no marginal effects or predictions by row. They belong to "
            "the tobit family, to probit and logit, and to panel regressions."
        )
    return {None: problem.expectation(on, regime)}


def require_fit(fit: object, probability: float) -> None:
    if not isinstance(fit, Fit):
        raise InputError(f"Expected the result of eb.fit, not a {type(fit).__name__}.")
    require_probability(probability)


def thinned(fit: Fit, rows: int, draws: int | None) -> Array:
    """Evenly spaced rows of values from all chains."""
    draws = max(_WORK // rows, _FEWEST) if draws is None else draws
    require_count("draws", draws, 1)
    return diagnostics.thinned(fit.values, draws)


def batches(count: int, width: int) -> Iterator[slice]:
    """Parts of ``count`` things, each of which takes ``width`` numbers."""
    size = max(_CELLS // width, 1)
    return (slice(first, first + size) for first in range(0, count, size))


def describe(draws: Array, probability: float) -> dict[str, Array]:
    """The columns of a summary, over the first axis."""
    tail = (1 - probability) / 2
    levels = (tail, 0.5, 1 - tail)
    quantiles = zip(levels, np.quantile(draws, levels, axis=0), strict=True)
    moments = {"mean": draws.mean(axis=0), "sd": draws.std(axis=0, ddof=int(len(draws) > 1))}
    return moments | {f"{100 * level:.4g}%": each for level, each in quantiles}


def titled(table: pd.DataFrame, fit: Fit, heading: str, title: str, **details: Any) -> pd.DataFrame:
    """Make a table say what it holds, and whether to trust it, wherever it is printed."""
    for doubt in fit.doubts:
        warn(f"The {title} rests on an unreliable fit: {doubt}", ConvergenceWarning)
    table.columns.name = heading + (" (unreliable)" if fit.doubts else "")
    table.attrs |= {"title": title, "doubts": fit.doubts, **details}
    return table
