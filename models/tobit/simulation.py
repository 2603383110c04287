"""Draws of new data given parameters, and of latent variables given both."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from econbayes.samplers.numerics.compilation import Array, Generator, floats
from econbayes.samplers.numerics.truncated_normal import draw_each
from ..core.errors import InputError
from .equation import Equation
from .structure import SIGNS, Structure

_INVERSES: dict[str, Callable[[Array], Array]] = {
    "log": np.exp,
    "log1p": np.expm1,
    "log10": lambda y: 10**y,
    "log2": np.exp2,
    "arcsinh": np.sinh,
    "asinh": np.sinh,
}


def latent_name(structure: Structure) -> str | None:
    """The latent variable that is kept by row: y* of a lone equation, or else z*."""
    if structure.truncated or structure.hurdled:
        return None
    return "latent_outcome" if structure.selection is None else "latent_selection"


def draw_latent(structure: Structure, named: Mapping[str, Array], rng: Generator) -> Array:
    """That variable given the data, as (row of values, observation)."""
    equation = structure.selection or structure.outcomes[0]
    mean = equation.mean(named)
    sd = floats(np.broadcast_to(equation.sd(named), mean.shape))
    for outcome, name in zip(structure.outcomes, structure.correlations, strict=False):
        rows, rho = outcome.seen, named[name][:, None]
        with np.errstate(invalid="ignore"):
            error = (outcome.y - outcome.mean(named)) / outcome.sd(named)
        mean[:, rows] += rho * sd[:, rows] * error[:, rows]
        sd[:, rows] *= np.sqrt(1 - rho**2)
    side, latent = equation.side[hidden := ~equation.seen], np.tile(equation.y, (len(mean), 1))
    lower = np.where(side > 0, equation.upper[hidden], -np.inf)
    upper = np.where(side < 0, equation.lower[hidden], np.inf)
    latent[:, hidden] = _draw(rng, mean[:, hidden], sd[:, hidden], lower, upper)
    return latent


def simulate(
    structure: Structure, named: Mapping[str, Array], rng: Generator
) -> tuple[dict[Equation, Array], Array]:
    """What would be recorded of each equation, NaN where nothing is, and the latent variable."""
    first = structure.selection or structure.outcomes[0]
    if structure.truncated:
        y = _draw(rng, first.mean(named), first.sd(named), first.lower, first.upper)
        return {first: y}, y
    error = rng.standard_normal(len(first.y))
    index = first.mean(named) + first.sd(named) * error
    record = 1.0 * (index > 0) if first.binary else np.clip(index, first.lower, first.upper)
    records = {first: record} if first.design.response is not None else {}
    for outcome, sign, name in zip(structure.outcomes, SIGNS, structure.correlations, strict=False):
        rho = named[name]
        own = rho * error + np.sqrt(1 - rho**2) * rng.standard_normal(error.size)
        y = np.maximum(outcome.mean(named) + outcome.sd(named) * own, outcome.lower)
        records[outcome] = np.where(sign * index > 0, y, 0.0 if structure.hidden else np.nan)
        if structure.hidden and first in records:
            records[first] = 1.0 * (records[outcome] > 0)
    return records, index


def written(table: pd.DataFrame, rows: Array, records: Mapping[Equation, Array]) -> pd.DataFrame:
    """The table with the records in place of the left sides. Regimes may share a column."""
    columns: dict[str, Any] = {}
    for equation, y in records.items():
        if equation.labels and equation.name in table:
            codes, old = np.full(len(table), -1), table[equation.name]
            codes[rows] = y
            new = pd.Series(pd.Categorical.from_codes(codes, equation.labels, True), table.index)
            columns[equation.name] = new.astype(
                old.dtype if rows.all() or old.dtype == "category" else object
            )
            continue
        name, y = _undone(equation, y, table)
        column = columns.setdefault(name, np.full(len(table), np.nan))
        column[rows] = np.where(np.isnan(y), column[rows], y)
    table = table.copy()
    for name, column in columns.items():
        table[name] = column
    return table


def _undone(equation: Equation, y: Array, table: pd.DataFrame) -> tuple[str, Array]:
    """The column behind a left side, and values of it that would give ``y``."""
    if equation.name in table:
        return equation.name, y
    call = re.fullmatch(r"(?:np\.)?(\w+)\(`?(.+?)`?\)", equation.name)
    if call and call[1] in _INVERSES and call[2] in table:
        return call[2], _INVERSES[call[1]](y)
    step = re.fullmatch(r"I\(`?(.+?)`? ?(>|/) ?([\d.]+)\)", equation.name)
    if step and step[1] in table and (step[2] == "/" or equation.binary):
        return step[1], y * float(step[3]) if step[2] == "/" else y + float(step[3])
    raise InputError(
        f"Simulated values of {equation.name} cannot be written back to the table. Add it as a "
        "column of its own, and name that column in the formula."
    )


def _draw(rng: Generator, mean: Array, *others: Array) -> Array:
    flat = [floats(each).ravel() for each in np.broadcast_arrays(mean, *others)]
    return draw_each(rng, *flat).reshape(mean.shape)
