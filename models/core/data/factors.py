"""The value of one factor of a formula, such as ``log(x)`` or ``I(x > 0)``, as R would give it.

A formula may come from a saved file, so its text is never run. Its tree is walked, and may hold
only arithmetic, comparisons and the functions listed here.
"""

import ast
import operator
import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS

from ..errors import InputError
from .series import label
from .spelling import as_written, column_name, syntax_tree
from .storage_types import is_integer, plain

type Value = Any  # A column, a constant, a list, or what one of formulaic's transforms returns.


def _of_one(function: np.ufunc) -> Callable[[Value], Value]:
    """NumPy would take a second argument for the place to write to."""
    return lambda x: function(x)


_UNARY = (
    "log10",
    "log1p",
    "log2",
    "exp",
    "sqrt",
    "abs",
    "square",
    "sin",
    "cos",
    "arcsinh",
    "asinh",
)
_NUMERIC: dict[str, Callable[..., Value]] = {
    "log": lambda x, base=None: np.log(x) if base is None else np.log(x) / np.log(base),
    **{name: _of_one(getattr(np, name)) for name in _UNARY},
    "minimum": lambda x, y: np.minimum(x, y),
    "maximum": lambda x, y: np.maximum(x, y),
}
_SHIFTS: dict[str, Callable[..., Value]] = {
    "lag": lambda x, periods=1: x.shift(periods),
    "diff": lambda x, periods=1: x.diff(periods),
}
_SCALINGS, _BASES = ("center", "scale", "standardize"), ("poly", "bs", "cr")
_FUNCTIONS = (*_NUMERIC, *_SHIFTS, "I", "C", "offset", *_SCALINGS, *_BASES, "Treatment", "Sum")
_CALLS = {*_FUNCTIONS, "c", *(f"np.{name}" for name in _NUMERIC)}
_ARITHMETIC: dict[type, np.ufunc] = {
    **{ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide},
    **{ast.Pow: np.power, ast.Mod: np.mod},
}
_LOGIC: dict[type, Callable[..., Value]] = {ast.BitAnd: operator.and_, ast.BitOr: operator.or_}
_COMPARISONS: dict[type, Callable[..., Value]] = {
    **{ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge},
    **{ast.Eq: operator.eq, ast.NotEq: operator.ne},
}
_SYNTAX = (
    *(ast.Name, ast.Load, ast.Constant, ast.Call, ast.keyword, ast.Attribute, ast.List),
    *(ast.BinOp, ast.UnaryOp, ast.Compare, ast.unaryop, *_ARITHMETIC, *_LOGIC, *_COMPARISONS),
)


@dataclass(frozen=True)
class Levels:
    """A factor that becomes dummies. ``order`` lists its levels, the reference first."""

    values: pd.Series
    order: list[Hashable]
    contrasts: Value = None
    options: Mapping[str, Value] = field(default_factory=dict)


@dataclass(frozen=True)
class Basis:
    """Several columns, which mean nothing on the ``blank`` rows."""

    columns: Value
    blank: pd.Series


@lru_cache(1024)
def checked_tree(expression: str) -> ast.expr:
    """The factor's tree, once it is known to be harmless and unambiguous."""
    refusal = InputError(
        f"The term {expression!r} is not allowed in a formula. Use arithmetic, comparisons and "
        f"{', '.join(_FUNCTIONS)}; or add the result to the table as a column."
    )
    try:
        tree = syntax_tree(expression)
    except (SyntaxError, ValueError):
        raise refusal from None
    called = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
    if any(ast.unparse(function) not in _CALLS for function in called):
        raise refusal
    for node in ast.walk(tree):
        stray = isinstance(node, ast.Attribute) and node not in called
        private = isinstance(node, ast.keyword) and (node.arg or "_").startswith("_")
        if not isinstance(node, _SYNTAX) or stray or private or _explosive(node):
            raise refusal
        if isinstance(node, ast.Compare) and _is_ambiguous(node):
            raise InputError(
                f"The term {expression!r} needs brackets around each comparison, as in "
                "I((x > 0) & (x < 5))."
            )
    return tree


def columns_in(node: ast.AST) -> list[str]:
    """The columns that a tree names, from left to right."""
    if isinstance(node, ast.Name):
        return [column_name(node.id)]
    children = [c for c in ast.iter_child_nodes(node) if c is not getattr(node, "func", None)]
    return [name for child in children for name in columns_in(child)]


def _explosive(node: ast.AST) -> bool:
    """Whether a few characters could ask for an overflow or unbounded memory, as 9**9**9 does."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
        return not columns_in(node) and not (_small(node.left) and _small(node.right))
    if isinstance(node, ast.Call) and ast.unparse(node.func) in _BASES:
        sizes = [*node.args[1:], *(k.value for k in node.keywords if k.arg in ("df", "degree"))]
        return not all(map(_small, sizes))
    return False


def _small(node: ast.AST) -> bool:
    node = node.operand if isinstance(node, ast.UnaryOp) else node
    return (
        isinstance(node, ast.Constant) and isinstance(node.value, int | float) and node.value < 99
    )


def _is_ambiguous(node: ast.Compare) -> bool:
    """R reads x > 0 & z as (x > 0) & z, and Python as x > (0 & z)."""
    return len(node.ops) > 1 or any(
        isinstance(side, ast.BinOp) and _is_logical(side) and not _of_comparisons(side)
        for side in (node.left, *node.comparators)
    )


def _of_comparisons(node: ast.expr) -> bool:
    if isinstance(node, ast.BinOp):
        return _is_logical(node) and _of_comparisons(node.left) and _of_comparisons(node.right)
    return _is_logical(node)


def _is_logical(node: ast.expr) -> bool:
    match node:
        case ast.Call(ast.Name("I"), [inner]):
            return _is_logical(inner)
        case ast.BinOp(op=op) | ast.UnaryOp(op=op):
            return isinstance(op, ast.BitAnd | ast.BitOr | ast.Invert | ast.Not)
    return isinstance(node, ast.Compare)


class Evaluator:
    """Factors on one table. ``learnt`` keeps the means and knots of the first table it meets."""

    def __init__(self, table: pd.DataFrame, learnt: dict[str, dict[str, Value]]) -> None:
        self._table, self._learnt = table, learnt
        self._rows = pd.RangeIndex(len(table))

    def factor(self, text: str, is_column: bool) -> pd.Series | Levels | Basis:
        try:
            with np.errstate(all="ignore"):
                value = self._column(text) if is_column else self._value(checked_tree(text))
            if isinstance(value, Levels | Basis):
                return value
            column = value if isinstance(value, pd.Series) else self._numbers(value, None)
        except InputError as error:
            raise error if is_column else InputError(f"Cannot evaluate {text}: {error}") from None
        except (TypeError, ValueError, ArithmeticError, LookupError) as error:
            reason = (str(error).splitlines() or [""])[0]
            reason = re.sub(r"\S+\(\) ", "its function ", reason)
            raise InputError(f"Cannot evaluate {text}: {reason}") from None
        if column.dtype.kind in "mM" or isinstance(column.dtype, pd.PeriodDtype):
            raise InputError(
                f"{text} holds dates or durations, which have no one value as numbers. Convert "
                f"it to days or years, or write C({text}) for a dummy each."
            )
        return column if column.dtype.kind == "f" else Levels(column, _sorted_levels(column))

    def _column(self, name: str) -> pd.Series:
        return plain(self._table[name]).set_axis(self._rows)

    def _value(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name):
                return self._column(column_name(name))
            case ast.List(items) | ast.Call(ast.Name("c"), items):
                return [self._value(item) for item in items]
            case ast.UnaryOp(ast.Invert() | ast.Not(), operand):
                return plain(~self._truth(operand))
            case ast.UnaryOp(sign, operand):
                return (-1 if isinstance(sign, ast.USub) else 1) * self._operand(operand)
            case ast.BinOp(left, op, right) if type(op) in _LOGIC:
                return plain(_LOGIC[type(op)](self._truth(left), self._truth(right)))
            case ast.BinOp(left, op, right):
                a, b = self._value(left), self._value(right)
                if isinstance(op, ast.Add) and _is_text(a) and _is_text(b):
                    return a + b
                a, b = self._checked(a, left), self._checked(b, right)
                return _ARITHMETIC[type(op)](1.0 * a, 1.0 * b)
            case ast.Compare(left, [op], [right]):
                return self._compared(self._value(left), _COMPARISONS[type(op)], self._value(right))
        assert isinstance(node, ast.Call)
        return self._called(node)

    def _checked(self, value: Value, node: ast.expr | None) -> Value:
        """A number, or a column of numbers."""
        if _is_number(value):
            return value
        if isinstance(value, pd.Series) and isinstance(node, ast.Name):
            kind = "date" if value.dtype.kind in "mM" else "text"
            kind = "categorical" if isinstance(value.dtype, pd.CategoricalDtype) else kind
            raise InputError(
                f"it does arithmetic on the {kind} column {column_name(node.id)!r}. Convert the "
                "column to numbers."
            )
        what = "it" if node is None else as_written(ast.unparse(node))
        raise InputError(f"{what} is not one column of numbers. Compute it in the table instead.")

    def _operand(self, node: ast.expr) -> Value:
        return self._checked(self._value(node), node)

    def _numbers(self, value: Value, node: ast.expr | None) -> pd.Series:
        return pd.Series(self._checked(value, node), self._rows, dtype=float)

    def _truth(self, node: ast.expr) -> pd.Series:
        """With three values, as in R: true or blank is true, and true and blank is blank."""
        numbers = self._numbers(self._value(node), node)
        return (numbers != 0).astype("boolean").mask(numbers.isna())

    def _compared(self, a: Value, compare: Callable[..., Value], b: Value) -> pd.Series:
        known = pd.Series(True, self._rows) & pd.notna(a) & pd.notna(b)
        if not known.any():
            return pd.Series(np.nan, self._rows)
        if (_is_text(a) and _is_number(b)) or (_is_number(a) and _is_text(b)):
            raise InputError("it compares text with a number. Quote the value, or convert one.")
        a, b = (side[known] if isinstance(side, pd.Series) else side for side in (a, b))
        return pd.Series(compare(a, b), self._rows[known], dtype=float).reindex(self._rows)

    def _called(self, node: ast.Call) -> Value:
        name = ast.unparse(node.func).removeprefix("np.")
        options = {str(each.arg): self._value(each.value) for each in node.keywords}
        if name in _NUMERIC:
            return _NUMERIC[name](*(1.0 * self._operand(each) for each in node.args), **options)
        arguments = [self._value(each) for each in node.args]
        if name in ("Treatment", "Sum"):
            return TRANSFORMS[name](*arguments, **options)
        if not arguments or (name in ("I", "offset") and (options or len(arguments) > 1)):
            raise InputError(f"{name} takes one column or expression first, as in {name}(x).")
        first, *rest = arguments
        if name == "I":
            return first
        if name == "offset":
            return self._numbers(first, node.args[0])
        if name == "C":
            return self._levels(node.args[0], first, *rest, **options)
        if name in _SHIFTS and not _is_number(first):
            raise InputError("lag and diff take numbers. Shift a text column in the table instead.")
        x = self._numbers(first, node.args[0])
        if name in _SHIFTS:
            return _SHIFTS[name](x, *rest, **options)
        return self._transformed(name, ast.unparse(node), x, rest, options)

    def _transformed(
        self, name: str, key: str, x: pd.Series, rest: list[Value], options: dict[str, Value]
    ) -> pd.Series | Basis:
        """A transform learns from the rows that have a value, and leaves the others blank."""
        transform, finite = TRANSFORMS[name], np.isfinite(x)
        if key not in self._learnt:
            if np.isinf(x).any():
                raise InputError(
                    f"its argument is infinite at {label(self._table.index[np.isinf(x)][0])}. "
                    "Correct that row, or blank it to drop it."
                )
            if not finite.any():
                raise InputError("its argument is blank in every row. Leave the term out.")
            state: dict[str, Value] = {}
            transform(x[finite].to_numpy(), *rest, **options, _state=state)
            self._learnt[key] = {"state": state, "stand_in": x[finite].iloc[0]}
        learnt = self._learnt[key]
        filled = x.where(finite, learnt["stand_in"]).to_numpy()
        columns = transform(filled, *rest, **options, _state=learnt["state"])
        if name in _BASES:
            return Basis(columns, ~finite)
        return pd.Series(columns, self._rows).where(finite)

    def _levels(
        self,
        node: ast.expr,
        values: Value,
        contrasts: Value = None,
        levels: list[Hashable] | None = None,
        spans_intercept: bool = True,
    ) -> Levels:
        if not isinstance(values, pd.Series):
            raise InputError("C takes a column, as in C(region).")
        if isinstance(node, ast.Name) and is_integer(stored := self._table[column_name(node.id)]):
            values = stored.astype(object).set_axis(self._rows)  # Floats would merge long codes.
        elif _is_logical(node):
            values = values.astype("boolean").astype(object)
        elif values.dtype.kind == "f" and self._is_whole(node):
            values = values.astype("Int64").astype(object)
        order = _sorted_levels(values) if levels is None else levels
        options = {"spans_intercept": spans_intercept}
        return Levels(values.where(values.isin(order)), order, contrasts, options)

    def _is_whole(self, node: ast.expr) -> bool:
        """Whether it is made of integers by steps that keep them so."""
        match node:
            case ast.Name(name):
                return is_integer(self._table[column_name(name)])
            case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult() | ast.Mod(), right):
                return self._is_whole(left) and self._is_whole(right)
            case ast.Call(ast.Name("I" | "abs" | "minimum" | "maximum"), arguments):
                return all(map(self._is_whole, arguments))
            case ast.Constant(value):
                return isinstance(value, int)
        return _is_logical(node)


def _is_number(value: Value) -> bool:
    if isinstance(value, pd.Series):
        return value.dtype.kind == "f"
    return isinstance(value, int | float | np.number)


def _is_text(value: Value) -> bool:
    if isinstance(value, pd.Series):
        return pd.api.types.is_string_dtype(value.dropna().iloc[:1].astype(object))
    return isinstance(value, str)


def _sorted_levels(values: pd.Series) -> list[Hashable]:
    return pd.Categorical(values.dropna()).categories.tolist()
