"""What a formula may hold beside its terms, group effects and offsets; and frequency weights."""

import re

import numpy as np
import pandas as pd

from econbayes.samplers.numerics.compilation import Array
from ..arguments import NO_SURVEY
from ..errors import DataWarning, InputError, unknown, warn
from .regressors import label
from .spelling import no_column
from .storage_types import is_integer, is_numeric, plain

_GROUP = re.compile(r"(?<![\w.`])\(([^()|`]*)\|(\|?)\s*(`[^`]*`|(?:[^()]|\([^()]*\))*?)\s*\)")
_NAME = re.compile(r"(?:(?:C|(?:as\.)?factor)\()?(?:`([^`]*)`|([\w.]+))\)?")
_MOST_ROWS = 10_000_000


def without_group(formula: str) -> tuple[str, str | None]:
    """The formula less its ``(1 | column)``, and that column."""
    if not isinstance(formula, str):
        return formula, None
    bare = re.sub(r"`[^`]*`", lambda name: "_" * len(name[0]), formula)
    found = [
        m
        for m in _GROUP.finditer(formula)
        if bare.count("(", 0, m.start()) == bare.count(")", 0, m.start())
    ]
    found = [
        m
        for m in found
        if bare[m.start()] == "(" and not re.search(r"\w\s*$", formula[: m.start()])
    ]
    if not found:
        return formula, None
    match, (before, after) = (
        found[0],
        (formula[: found[0].start()].rstrip(), formula[found[0].end() :]),
    )
    name = _NAME.fullmatch(match[3])
    if len(found) > 1 or not name:
        raise InputError(
            f"{formula!r} has more than one grouping, and one is supported. Keep the one with many "
            "groups, and give the other dummies, as in C(year)."
        )
    if (
        match[1].strip() != "1"
        or not before.endswith(("+", "~"))
        or not re.match(r"\s*($|[-+])", after)
    ):
        raise InputError(
            f"{match[0]} is not supported: only the intercept varies by group. Add (1 | "
            f"{match[3]}) as a term of its own, or write slopes that vary as a PyMC program."
        )
    rest = f"{before[:-1]}{after}".rstrip() if before.endswith("+") else f"{before} 1{after}"
    if re.search(r"\b(lag|diff)\s*\(", rest):
        raise InputError(
            "lag and diff count rows, so in a panel they would cross from one group to the next. "
            "Add the column to the table, as with "
            f"table.groupby({name[1] or name[2]!r})['x'].shift()."
        )
    return rest, name[1] or name[2]


def group_codes(table: pd.DataFrame, name: str) -> Array:
    """The column's labels, with NaN where one is blank. Whole numbers stay whole."""
    if name not in table:
        raise no_column(name, table.columns)
    column = table[name]
    if column.dtype.kind in "iu" and not column.hasnans:
        return column.to_numpy(np.int64 if column.dtype.kind == "i" else np.uint64)
    codes, labels = pd.factorize(column)
    whole = is_numeric(column) and (is_integer(column) or not np.any(plain(column).dropna() % 1))
    known = [
        np.nan if isinstance(x, str) and not x.strip() else int(x) if whole else x
        for x in labels.tolist()
    ]
    return pd.Series([*known, np.nan], dtype=object).to_numpy()[codes]


def is_offset(term: str) -> bool:
    return term.startswith("offset(")


def has_offset(formula: str) -> bool:
    return bool(re.search(r"(?<![\w.`])offset\s*\(", formula))


def require_weights(weights: object) -> None:
    if not isinstance(weights, str | None):
        raise InputError(
            'weights names a column of counts, as in weights="n". Add them to the table.'
        )


def repeated(table: pd.DataFrame, weights: str | None) -> pd.DataFrame:
    """Each row as often as its frequency weight says, with a weight of one."""
    if weights is None:
        return table
    if weights not in table:
        raise unknown("column of weights", weights, table.columns)
    if not is_numeric(table[weights]):
        raise InputError(f"The weights in {weights!r} must be numbers. Convert the column.")
    counts = plain(table[weights]).to_numpy()
    if np.all(counts == 1):
        return table
    if (blank := np.isnan(counts)).any():
        warn(
            f"Dropped {blank.sum():,} of {blank.size:,} rows, where {weights} is missing.",
            DataWarning,
        )
    counts = np.where(blank, 0.0, counts)
    if (
        bad := ~np.isfinite(counts) | (counts < 0) | (np.abs(counts - counts.round()) > 1e-9)
    ).any():
        raise InputError(
            f"Frequency weights count rows, but {weights} is {counts[bad][0]:g} at "
            f"{label(table.index[bad.argmax()])}. {NO_SURVEY}"
        )
    if not 0 < counts.sum() <= _MOST_ROWS:
        raise InputError(
            f"The weights in {weights!r} stand for {counts.sum():,.0f} rows, and must stand for 1 "
            f"to {_MOST_ROWS:,}. If they scale a sample up to a population, they are survey "
            f"weights. {NO_SURVEY}"
        )
    return table.take(np.arange(len(table)).repeat(counts.round().astype(int))).assign(
        **{weights: 1}
    )
