"""A binary outcome that is stored as two labels."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from ..errors import InputError
from .storage_types import is_numeric

_YES = {"yes", "y", "true", "t", "1", "tak", "ja", "oui", "si", "sí"}
_NO = {"no", "n", "false", "f", "0", "nie", "nein", "non", "none", "never"}


def lone_column(formula: str, table: pd.DataFrame) -> str | None:
    """The column that is the whole left side, perhaps within C()."""
    left, tilde, _ = formula.partition("~")
    name = (
        re.sub(r"^(?:C|(?:as\.)?factor|ordered)\((.*)\)$", r"\1", left.strip()).strip().strip("`")
    )
    return name if tilde and name in table else None


def two_labels(formula: str, table: pd.DataFrame) -> tuple[str, tuple[Hashable, ...]] | None:
    """The outcome's column, and the labels that count as 0 and 1. None for plain numbers."""
    name = lone_column(formula, table)
    if name is None or (is_numeric(table[name]) and formula.partition("~")[0].strip(" `") == name):
        return None
    column = table[name]
    present = [x for x in column.dropna().unique().tolist() if str(x).strip()]
    if isinstance(column.dtype, pd.CategoricalDtype):
        declared = column.cat.categories.tolist()
        labels = declared if len(declared) == 2 else [x for x in declared if x in present]
    else:
        labels = sorted(present, key=None if is_numeric(column) else str)
    if len(labels) != 2:
        shown = ", ".join(map(repr, labels[:8])) + ", ..." * (len(labels) > 8)
        raise InputError(
            f"{name} must have two labels, but has {len(labels)}: {shown}. Correct any that are "
            f'misspelt, or say which counts as 1, as in "I({name} == '
            f'{next(iter(labels), "yes")!r}) ~ ...". '
            "Ordered categories take eb.OrderedProbit."
        )
    first, second = (str(x).strip().casefold() for x in labels)
    denied = second in _NO or re.fullmatch(rf"(no[tn]?|un|in|dis)[ _-]?{re.escape(first)}", second)
    if (
        {first, second} != {"m", "f"}
        and (denied or first in _YES)
        and not (second in _YES or first in _NO)
    ):
        labels.reverse()
    return name, tuple(labels)


def coded(column: pd.Series, labels: tuple[Hashable, ...]) -> pd.Series:
    codes = pd.Index(labels, dtype=object).get_indexer(column.astype(object))
    return pd.Series(np.where(codes < 0, np.nan, codes), column.index)
