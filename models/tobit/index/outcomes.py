"""Ordered and interval outcomes: read from a table, and written back to it."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from econbayes.models.core.data.formula import design, parse
from econbayes.models.core.data.series import label
from econbayes.models.core.data.spelling import no_column, spelt
from econbayes.models.core.data.storage_types import is_numeric
from econbayes.models.core.data.two_labels import lone_column
from econbayes.models.core.errors import InputError, unknown
from econbayes.samplers.numerics.compilation import Array
from .. import simulation
from ..equation import response_columns
from .equation import IndexEquation

_MOST_CATEGORIES = 50


def categories_of(
    formula: str, table: pd.DataFrame, order: Sequence[Hashable] | None
) -> tuple[pd.Series, tuple[Hashable, ...]]:
    """Each row's place among the categories, and those from the lowest to the highest."""
    name = lone_column(formula, table)
    y = table[name] if name else design(f"{formula.partition('~')[0]} ~ 1", table).response
    assert y is not None
    if order is None and isinstance(y.dtype, pd.CategoricalDtype) and y.cat.ordered:
        order = y.cat.categories.tolist()
    elif order is None:
        present = y.dropna().unique().tolist()
        if not all(isinstance(x, int | float | pd.Interval) for x in present):
            raise InputError(
                f"The categories of {y.name} have no order. Give them from the lowest to the "
                f"highest, as in order={sorted(map(str, present))[:6]}, or make the column an "
                "ordered categorical."
            )
        order = [int(x) if isinstance(x, float) and x.is_integer() else x for x in sorted(present)]
    if not 2 <= len(order) <= _MOST_CATEGORIES:
        remedy = "Check the column." if len(order) < 2 else "Merge some, or use a regression."
        raise InputError(
            f"{y.name} has {len(order):,} categories, and needs 2 to {_MOST_CATEGORIES}. {remedy}"
        )
    codes = pd.Index(order, dtype=object).get_indexer(y.astype(object))
    for value in y[(codes < 0) & y.notna().to_numpy()].iloc[:1]:
        raise unknown(f"category of {y.name}", value, order)
    return pd.Series(np.where(codes < 0, np.nan, codes), table.index, name=y.name), tuple(order)


def skipped_codes(equation: IndexEquation) -> list[str]:
    """A note where whole codes run on but for a few, which may be empty categories."""
    codes: list = list(equation.categories)
    if (
        not codes
        or not all(isinstance(x, int) for x in codes)
        or max(codes) - min(codes) >= 1.5 * len(codes)
    ):
        return []
    absent = ", ".join(map(str, sorted(set(range(min(codes), max(codes))) - set(codes))))
    return [
        f"No row of {equation.name} has the code {absent}. That empty category is left out."
    ] * bool(absent)


def intervals_of(formula: str, table: pd.DataFrame) -> tuple[Array, Array, tuple[str, ...]]:
    """Each row's ends, which are infinite where open and NaN where both are; and their names."""
    left = list(parse(formula)[0] or ())
    for name in (name for name in response_columns(formula) if name not in table):
        raise no_column(name, table.columns)
    column = lone_column(formula, table)
    if column and all(isinstance(x, pd.Interval) for x in table[column].dropna().unique()):
        brackets = pd.IntervalIndex(table[column].astype(object))
        ends, names = (
            [brackets.left.to_numpy(float), brackets.right.to_numpy(float)],
            (f"{column} from", f"{column} to"),
        )
    elif len(left) == 2 and all(is_numeric(table[name]) for name in response_columns(formula)):
        matrix = design(f"0 + {formula.partition('~')[0]}", table).matrix
        ends, names = list(matrix.to_numpy().T), tuple(matrix.columns)
        present = table[response_columns(formula)].notna().all(axis=1).to_numpy()
        if (bad := present & np.isnan(ends).any(axis=0)).any():
            raise InputError(
                f"An end of the interval at {label(table.index[bad.argmax()])} has no value. "
                "Correct it, or blank it to leave it open."
            )
    else:
        raise InputError(
            f'The left side of {formula!r} must give both ends as numbers, as in "low + high ~ x", '
            "or be one column of intervals."
        )
    low, high = (
        np.where(np.isnan(ends[0]), -np.inf, ends[0]),
        np.where(np.isnan(ends[1]), np.inf, ends[1]),
    )
    if (bad := (low > high) | (low == np.inf) | (high == -np.inf)).any():
        i = bad.argmax()
        raise InputError(
            f"At {label(table.index[i])} the interval runs from {low[i]:g} to {high[i]:g}. Put the "
            "lower end first, or correct that row."
        )
    blank = np.isinf(low) & np.isinf(high)
    return np.where(blank, np.nan, low), np.where(blank, np.nan, high), names


def standing_for(formula: str, name: str) -> str:
    """The formula with a column in place of its left side."""
    return f"{spelt(name)} ~{formula.partition('~')[2]}"


def written(
    table: pd.DataFrame, rows: Array, equation: IndexEquation, index: Array, cuts: Array | None
) -> pd.DataFrame:
    """The table with what would be recorded of y*. Brackets are cut at every end in the data."""
    if cuts is not None:
        return simulation.written(
            table,
            rows,
            {replace(equation, labels=equation.categories): np.searchsorted(cuts, index)},
        )
    if not equation.ends:
        y = 1.0 * (index > 0) if equation.binary else np.clip(index, equation.lower, equation.upper)
        return simulation.written(table, rows, {equation: y})
    exact = equation.lower == equation.upper
    edges = np.unique(np.r_[-np.inf, equation.bounds[:, ~exact].ravel(), np.inf])
    places = np.clip(np.searchsorted(edges, index), 1, edges.size - 1)
    low, high = (np.where(exact, index, edges[places - i]) for i in (1, 0))
    if equation.name in table and equation.name not in equation.ends:
        brackets = pd.Series(pd.IntervalIndex.from_arrays(low, high), np.flatnonzero(rows))
        return table.assign(**{equation.name: brackets.reindex(range(len(table))).array})
    ends = zip(equation.ends, (low, high), strict=True)
    return simulation.written(
        table, rows, {replace(equation, name=n): np.where(np.isinf(x), np.nan, x) for n, x in ends}
    )
