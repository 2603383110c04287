"""Marginal effects, on each draw and by channel."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from pandas.plotting import PlotAccessor

from econbayes.bayes.display.blocks import Axes, Drawing, Figure
from econbayes.bayes.display.tables import Table
from econbayes.bayes.results.fit import Fit
from econbayes.bayes.results.result import Result
from econbayes.models.core.arguments import advising
from econbayes.models.core.data.tables import as_table
from econbayes.models.core.errors import DataWarning, InputError, unknown, warn
from econbayes.samplers.numerics.compilation import Array
from .quantity import (
    CHANNELS,
    HasExpectations,
    HasSeveralExpectations,
    Quantity,
    batches,
    describe,
    quantities_of,
    require_fit,
    thinned,
    titled,
)
from .variables import Matrices, Move, Variable, matrices, moves, variables_of, with_value

type Place = str | Mapping[str, float | str] | pd.DataFrame
type Part = tuple[Array, Array]  # Numbers of columns, and a matrix of just those.


class _Change(NamedTuple):
    """A move, kept as the few columns in which it departs from the rows as they are."""

    label: str
    meaning: str
    before: Mapping[str, Part] | None
    after: Mapping[str, Part]


class _EffectsPlot(PlotAccessor):
    def __call__(self, *arguments: object, **options: object) -> Axes:
        if arguments or set(options) - {"ax"}:
            return super().__call__(*arguments, **options)
        ax = cast(Axes | None, options.get("ax"))
        figure = plot_effects(self._parent, ax=ax)
        return ax or figure.axes[0]


class Effects(pd.DataFrame, Result):
    """The table that :func:`effects` gives: a DataFrame that can be saved, exported and reported.

    What is derived from it is a plain DataFrame.
    """

    @property
    def doubts(self) -> tuple[str, ...]:
        return self.attrs["doubts"]

    @property
    def heading(self) -> str:
        return f"Marginal {self.attrs['title']}"

    @property
    def plot(self) -> PlotAccessor:
        """``plot()`` draws the effects and returns the axes. With arguments, it is pandas's own."""
        return _EffectsPlot(self)

    def _tables(self) -> dict[str, Table]:
        return {"effects": Table.of(pd.DataFrame(self))}

    def _parts(self) -> dict[str, object]:
        return {"table": self.copy()}

    @classmethod
    def _from_parts(cls, table: pd.DataFrame) -> "Effects":
        effects = cls(table)
        effects.attrs = table.attrs
        return effects


@advising
def effects(
    fit: Fit,
    on: str = "unconditional",
    *,
    at: Place = "average",
    split: bool = False,
    regime: int = 1,
    probability: float = 0.9,
    draws: int | None = None,
) -> Effects:
    """The effect of each variable: mean, sd and interval, and the mean of each channel's share.

    A continuous variable gets a derivative, and a binary one a difference. A factor with more
    levels gets a difference for each, from the reference. ``attrs["changes"]`` says which. An
    ordered model has a row for each category's probability. A panel's effects are averaged over the
    group effect, and hold any group means still.

    Parameters
    ----------
    fit
        A fit of a regression, or of the tobit family.
    on
        ``"unconditional"``, the mean over all rows; ``"conditional"``, the mean where the outcome
        is observed; ``"probability"`` of its being observed; or the ``"latent"`` mean.
    at
        ``"average"`` over the fitted rows; at their ``"mean"`` or ``"median"``; at values by
        variable, averaging over the others; or over the rows of a DataFrame.
    split
        Give each channel a row of its own, with an interval: ``direct`` through the outcome's
        equation, ``selection``, ``variance``, and their ``total``.
    regime
        1 or 2, for a model with two outcomes.
    probability
        Of the equal-tailed interval.
    draws
        How many draws to use. By default all, and fewer for long tables.

    Returns
    -------
    Effects
        A table with a row for each variable.
    """
    require_fit(fit, probability)
    quantities = quantities_of(fit.problem, on, regime)
    quantity = next(iter(quantities.values()))
    variables = variables_of(quantity.all_designs, fit.data[fit.problem.rows])
    if not variables:
        raise InputError(f"{fit.model.name} has no regressors here, and so no effects.")
    table, rows = _placed(fit, variables, at)
    base, limits = matrices(quantity.designs, table), quantity.limits(table)
    rows = _complete(rows, base, limits)
    centre = at if isinstance(at, str) and at != "average" else None

    def kept(matrix: Array) -> Array:
        matrix = matrix if rows.all() else matrix[rows]
        return matrix.mean(axis=0, keepdims=True) if centre else matrix

    changes = [
        _condensed(move, base, kept)
        for variable in variables
        for move in moves(variable, quantity.designs, table, base)
    ]
    base = {channel: kept(matrix) for channel, matrix in base.items()}
    limits = np.median(limits[rows], axis=0, keepdims=True) if centre == "median" else kept(limits)
    values = thinned(fit, len(limits), draws)
    parts = list(batches(len(values), len(limits)))
    shares = [
        np.concatenate([_shares(each, values[b], base, limits, changes) for b in parts])
        for each in quantities.values()
    ]
    meanings = {
        change.label + f" on {category}" * (category is not None): change.meaning
        for change in changes
        for category in quantities
    }
    by_change = np.stack(shares, axis=2).reshape(len(values), len(meanings), -1)
    tabled = _tabled(by_change, list(meanings), split, probability)
    titles = f"on {quantity.name}", f"effect on the {quantity.description}"
    return Effects._from_parts(titled(tabled, fit, *titles, on=on, changes=meanings))


def plot_effects(result: Fit | pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """Each variable's effect within its interval, and the channels where there are several.

    ``result`` is a fit, or a table from :func:`effects`, perhaps of some of its variables.

    Parameters
    ----------
    result
        The fit, or the table.
    ax
        Axes to draw on, in place of a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.
    """
    from .plots import plot_table

    table = effects(result) if isinstance(result, Fit) else result
    if not isinstance(table, pd.DataFrame) or "changes" not in table.attrs:
        raise InputError("plot_effects needs a fit, or a table from eb.effects.")
    return plot_table(table, ax)


def figures(fit: Fit) -> list[Drawing]:
    able = isinstance(fit.problem, HasExpectations | HasSeveralExpectations)
    return [(lambda: plot_effects(fit), "Average marginal effects.")] * able


def _placed(fit: Fit, variables: Sequence[Variable], at: Place) -> tuple[pd.DataFrame, Array]:
    """A table with the chosen values, and the rows of it to average over."""
    table, rows = fit.data, fit.problem.rows
    if isinstance(at, pd.DataFrame):
        table, rows = as_table(at), np.ones(len(at), dtype=bool)
    elif isinstance(at, Mapping | pd.Series):
        for name, value in at.items():
            if name not in table:
                raise unknown("variable", name, [variable.name for variable in variables])
            if np.ndim(value) or pd.isna(value):
                raise InputError(f"Give {name} one value, not {value!r}; or pass a DataFrame.")
            table = with_value(table, name, value)
    elif at in ("mean", "median"):
        for variable in variables:
            x = table[variable.name][rows]
            if not variable.factor:
                table = with_value(table, variable.name, x[np.isfinite(x)].astype(float).agg(at))
            elif at == "median":  # At the mean, a factor keeps its shares.
                table = with_value(table, variable.name, x.mode().iloc[0])
    elif at != "average":
        raise unknown("place for effects", at, ["average", "mean", "median"])
    for variable in variables:
        if variable.name in table:
            variable.require_known(table[variable.name][rows])
    return table, rows


def _complete(rows: Array, base: Matrices, limits: Array) -> Array:
    finite = [np.isfinite(matrix).all(axis=1) for matrix in base.values()]
    complete = rows & np.logical_and.reduce(finite) & ~np.isnan(limits).any(axis=1)
    if not complete.any():
        raise InputError("The formulas have no value at these points. Choose other values.")
    if (count := complete.sum()) < rows.sum():
        note = (
            f"The effects are those of the {count:,} of {rows.sum():,} rows with every regressor."
        )
        warn(note, DataWarning)
    return complete


def _condensed(move: Move, base: Matrices, kept: Callable[[Array], Array]) -> _Change:
    if move.before is None:
        return _Change(move.label, move.meaning, None, _parts(move.after, None, kept))
    before, after = (_parts(moved, base, kept) for moved in (move.before, move.after))
    return _Change(move.label, move.meaning, before, after)


def _parts(
    moved: Matrices, base: Matrices | None, kept: Callable[[Array], Array]
) -> dict[str, Part]:
    parts = {}
    for channel, matrix in moved.items():
        with np.errstate(invalid="ignore"):
            change = kept(matrix if base is None else matrix - base[channel])
        columns = np.flatnonzero(change.any(axis=0))
        parts[channel] = columns, change[:, columns]
    return parts


def _shares(
    quantity: Quantity, values: Array, base: Matrices, limits: Array, changes: Sequence[_Change]
) -> Array:
    """Average effects as (draw, change, channel)."""
    coefficients = quantity.coefficients(values)
    indices = {channel: coefficients[channel] @ matrix.T for channel, matrix in base.items()}
    level, slopes = quantity.evaluate(values, indices, limits)
    slopes = {c: np.ascontiguousarray(np.broadcast_to(slopes[c], level.shape)) for c in base}

    def average(parts: Mapping[str, Part]) -> Array:
        moved = {c: indices[c] + coefficients[c][:, j] @ x.T for c, (j, x) in parts.items()}
        return quantity.evaluate(values, indices | moved, limits)[0].mean(axis=1)

    by_channel = np.zeros((len(values), len(changes), len(CHANNELS)))
    for i, change in enumerate(changes):
        if change.before:
            shares = _shapley(average, change.before, change.after)
        else:
            shares = {
                c: (slopes[c] @ x * coefficients[c][:, j]).sum(axis=1) / len(x)
                for c, (j, x) in change.after.items()
            }
        for channel, share in shares.items():
            by_channel[:, i, CHANNELS.index(channel)] = share
    return by_channel


def _shapley(
    average: Callable[[Mapping[str, Part]], Array],
    before: Mapping[str, Part],
    after: Mapping[str, Part],
) -> dict[str, Array]:
    """Split a difference among channels: each one's step, averaged over the orders of stepping."""
    subsets = (s for n in range(len(after) + 1) for s in itertools.combinations(after, n))
    levels = {frozenset(s): average({**before, **{c: after[c] for c in s}}) for s in subsets}
    shares: dict[str, Any] = dict.fromkeys(after, 0.0)
    for order in itertools.permutations(after):
        for place, channel in enumerate(order):
            step = levels[frozenset(order[: place + 1])] - levels[frozenset(order[:place])]
            shares[channel] += step / math.factorial(len(after))
    return shares


def _tabled(shares: Array, labels: Sequence[str], split: bool, probability: float) -> pd.DataFrame:
    total = shares.sum(axis=2)
    if split:
        index = pd.MultiIndex.from_product([labels, [*CHANNELS, "total"]])
        draws = np.dstack([shares, total]).reshape(len(total), -1)
        return pd.DataFrame(describe(draws, probability), index.set_names(["variable", "channel"]))
    columns = describe(total, probability) | dict(zip(CHANNELS, shares.mean(axis=0).T, strict=True))
    return pd.DataFrame(columns, pd.Index(labels, name="variable"))
