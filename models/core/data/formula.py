"""Formulas such as ``y ~ log(x) + C(group)``, turned into matrices.

Formulaic expands the terms and codes the dummies. The factors' values are ours, so that they
depend on no storage type and a blank stays blank.
"""

import math
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from formulaic import Formula, ModelSpec, SimpleFormula, model_matrix
from formulaic.errors import FormulaicError
from formulaic.parser.types import Factor, Term
from formulaic.transforms import C

from econbayes.samplers.numerics.compilation import Array
from ..errors import InputError, unknown
from .extras import has_offset, is_offset, without_group
from .factors import Basis, Evaluator, Levels, Value, checked_tree, columns_in
from .spelling import as_written, for_formulaic, no_column

type Factors = Mapping[str, pd.Series | Levels | Basis]  # By their text.

_OF_ONE_INDEX = "the formula of a regression, probit, logit, tobit, or an ordered or interval model"
_MOST_TERMS = 50_000
_MOST_CELLS = 1e9


@dataclass(frozen=True, eq=False)
class Design:
    """A formula on a table. It keeps every row, with NaN where something is missing."""

    response: pd.Series | None
    matrix: pd.DataFrame
    variables: tuple[str, ...]  # The table's columns that the right side uses.
    spec: ModelSpec
    factors: Mapping[str, Factor]  # Those of the right side, by their text.
    learnt: dict[str, dict[str, Value]]  # The means, scales and knots of transformations.
    levels: Mapping[str, list[Hashable]]  # By factor, those that have a dummy or are the reference.
    met: Mapping[str, list[Hashable]]  # The same, and those that only dropped rows have.

    def at(self, table: pd.DataFrame) -> pd.DataFrame:
        """The matrix for other rows, with the levels and transformations learnt from the first."""
        for name in self.variables:
            if name not in table:
                raise InputError(f"The new rows have no column {name!r}. Add it.")
        values = _values(self.factors.values(), table, self.learnt)
        for text, value in values.items():
            if text in self.levels:
                values[text] = _known_levels(text, value, self.met[text])
            elif isinstance(value, Levels):
                raise InputError(f"{text} was fitted as a number. Give it numbers here too.")
        return _matrix(self.spec, values, self.levels, table.index)[0]

    def terms(self) -> Iterator[tuple[str, list[Factor]]]:
        """Each column of the matrix, with the factors of its term."""
        for entry in self.spec.structure or ():
            factors = [self.factors.get(factor.expr, factor) for factor in entry.term.factors]
            yield from ((column, factors) for column in entry.columns)


def design(
    formula: str, table: pd.DataFrame, rows: Array | None = None, *, offsets: bool = False
) -> Design:
    """Evaluate ``y ~ x``, or a right side alone.

    A factor's levels are those that it has on the rows where the right side is complete, among
    ``rows``: by default, among the rows that have a response. With ``offsets``, each ``offset()``
    is a column too, for the caller to set apart.
    """
    left, right = parse(formula)
    if has_offset(formula):
        alone = {str(term) for term in right if len(term.factors) == 1 and is_offset(str(term))}
        if not offsets or any(
            has_offset(str(t)) for t in (*(left or ()), *right) if str(t) not in alone
        ):
            raise InputError(
                f"{formula!r} cannot take offset() there. It is a term of its own, in "
                f"{_OF_ONE_INDEX}."
            )
    for name in (*column_names(left or ()), *column_names(right)):
        if name not in table:
            raise no_column(name, table.columns)
    response = None if left is None else _response(formula, left, table)
    if rows is None:
        rows = np.ones(len(table), bool) if response is None else response.notna().to_numpy()
    learnt: dict[str, dict[str, Value]] = {}
    factors = _factors(right)
    values = _values(factors.values(), table, learnt)
    for value in values.values():
        rows = rows & ~_blank(value)
    coded = {text: value for text, value in values.items() if isinstance(value, Levels)}
    met = {text: _present(value, slice(None)) for text, value in coded.items()}
    levels = {text: _present(value, rows) for text, value in coded.items()} if rows.any() else met
    _require_room(right, levels, len(table))
    matrix, spec = _matrix(_looked_up(right), values, levels, table.index)
    for entry in spec.structure or ():
        for text in (factor.expr for factor in entry.term.factors if not entry.columns):
            if len(levels.get(text, ())) == 1:
                raise InputError(
                    f"{text} has only the level {levels[text][0]!r} in the usable rows, so it has "
                    "no effect to estimate. Leave it out."
                )
    return Design(response, matrix, column_names(right), spec, factors, learnt, levels, met)


def parse(formula: str) -> tuple[Formula, Formula]:
    """The two sides, once every term is known to be harmless. The left may be None."""
    if not isinstance(formula, str):
        raise InputError(f'A formula is text such as "y ~ x1 + x2", not {formula!r}.')
    if _expansion(formula) > _MOST_TERMS:
        raise InputError(f"The formula {formula!r} expands to too many terms. Write them out.")
    if group := without_group(formula)[1]:
        raise InputError(
            f"{formula!r} cannot take (1 | {group}) there. Group effects are for {_OF_ONE_INDEX}. "
            f"Write C({group}) for a dummy for each group."
        )
    spelt = for_formulaic(formula)
    try:
        parsed = Formula(spelt)
    except (FormulaicError, SyntaxError, ValueError) as error:
        reason = as_written(str(error).splitlines()[0])
        raise InputError(f"Cannot read the formula {formula!r}: {reason}") from None
    sides = getattr(parsed, "lhs", None), getattr(parsed, "rhs", parsed)
    if not all(isinstance(side, SimpleFormula | None) for side in sides):
        raise InputError(
            f"The formula {formula!r} has parts divided by |, which are not supported. Write "
            '"y ~ x + C(group)" for a dummy for each group, or + (1 | group) for an effect. '
            "Instruments go in eb.System's "
            "instruments=, and the regressors of a tobit's variance in scale=."
        )
    left, right = (side if side is None else _as_written(side) for side in sides)
    for side in (left, right):
        column_names(side or ())
    return left, right


def column_names(side: Iterable[Term]) -> tuple[str, ...]:
    """The columns that one side names."""
    names = []
    for text, factor in _factors(side).items():
        names += [text] if _is_column(factor) else columns_in(checked_tree(text))
    return tuple(dict.fromkeys(names))


def _expansion(formula: str) -> float:
    """A bound on the products that formulaic forms while it multiplies out a formula."""
    text = re.sub(r"`[^`]*`|\{[^}]*\}|\s", lambda m: "x" * (not m[0].isspace()), formula)
    sizes: dict[str, float] = {}

    def size(expression: str) -> float:
        total = 0.0
        for term in re.split(r"[-+~|]", expression.replace("**", "^")):
            product = 1.0
            for factor in re.split(r"[*:/]", term):
                base, *powers = (sizes.get(part, part) for part in factor.split("^"))
                count = base if isinstance(base, float) else 1.0
                for power in powers:  # A bracketed power is taken to be large.
                    count **= min(int(power), 40) if str(power).isdigit() else 40
                    count = min(count, 1e7)
                product *= count + ("*" in term)
            total += min(product, 1e7)
        return total

    while match := re.search(r"([\w.]*)\(([^()]*)\)", text):
        key = f"#{len(sizes)}"
        sizes[key] = 1.0 if match[1] else size(match[2])  # A call is one factor.
        text = text[: match.start()] + key + text[match.end() :]
    return size(text)


def _is_column(factor: Factor) -> bool:
    return factor.eval_method is Factor.EvalMethod.LOOKUP


def _is_literal(factor: Factor) -> bool:
    return factor.eval_method is Factor.EvalMethod.LITERAL


def _factors(side: Iterable[Term]) -> dict[str, Factor]:
    return {f.expr: f for term in side for f in term.factors if not _is_literal(f)}


def _as_written(side: Iterable[Term]) -> SimpleFormula:
    def restored(factor: Factor) -> Factor:
        call = factor.eval_method is Factor.EvalMethod.PYTHON
        return Factor(as_written(factor.expr), eval_method="python") if call else factor

    return SimpleFormula([Term(map(restored, term.factors)) for term in side])


def _looked_up(side: Iterable[Term]) -> SimpleFormula:
    """The same terms, of factors that formulaic finds by their text and does not evaluate."""

    def named(factor: Factor) -> Factor:
        return factor if _is_literal(factor) else Factor(factor.expr, eval_method="lookup")

    return SimpleFormula([Term(map(named, term.factors)) for term in side])


def _values(
    factors: Iterable[Factor], table: pd.DataFrame, learnt: dict[str, dict[str, Value]]
) -> dict[str, pd.Series | Levels | Basis]:
    evaluator = Evaluator(table, learnt)
    return {factor.expr: evaluator.factor(factor.expr, _is_column(factor)) for factor in factors}


def _response(formula: str, left: Formula, table: pd.DataFrame) -> pd.Series:
    values = _values(_factors(left).values(), table, {})
    if not any(isinstance(value, Levels) for value in values.values()):
        matrix = _matrix(_looked_up(left), values, {}, table.index)[0]
        if matrix.shape[1] == 1:
            return matrix.iloc[:, 0]
    raise InputError(f"The left side of {formula!r} must be one numeric column. Recode it.")


def _blank(value: pd.Series | Levels | Basis) -> Array:
    if isinstance(value, Basis):
        return value.blank.to_numpy()
    return (value.values if isinstance(value, Levels) else value).isna().to_numpy()


def _present(factor: Levels, rows: Array | slice) -> list[Hashable]:
    present = set(factor.values[rows].dropna().unique())
    return [level for level in factor.order if level in present]


def _known_levels(text: str, value: pd.Series | Levels | Basis, met: list[Hashable]) -> Levels:
    """A new level has no coefficient, and would pass for the reference."""
    assert not isinstance(value, Basis)
    factor = value if isinstance(value, Levels) else Levels(value, met)
    known = set(met)
    for level in factor.values.dropna().unique().tolist():
        if level not in known:
            raise unknown(f"level of {text}", level, met)
    return factor


def _require_room(side: Formula, levels: Mapping[str, list[Hashable]], rows: int) -> None:
    """Refuse a term whose dummies could exhaust memory."""
    for term in side:
        columns = math.prod(len(levels.get(factor.expr, "1")) for factor in term.factors)
        if columns * rows > _MOST_CELLS:
            raise InputError(
                f"The term {term} would make {columns:,} columns. Merge or drop levels."
            )


def _matrix(
    side: Formula | ModelSpec,
    values: Factors,
    levels: Mapping[str, list[Hashable]],
    index: pd.Index,
) -> tuple[pd.DataFrame, ModelSpec]:
    given, blank = {}, np.zeros(len(index), dtype=bool)
    for text, value in values.items():
        if isinstance(value, Levels):
            if not levels[text]:
                raise InputError(f"{text} is blank in every row. Leave it out.")
            known = pd.Index(levels[text], dtype=object)
            codes = known.get_indexer(pd.Index(value.values, dtype=object))
            column = pd.Series(pd.Categorical.from_codes(np.maximum(codes, 0), known))
            given[text] = C(column, value.contrasts, levels=levels[text], **value.options)
            blank |= codes < 0
        elif isinstance(value, Basis):
            given[text] = value.columns
            blank |= _blank(value)
        else:
            given[text] = value
    settings = {} if isinstance(side, ModelSpec) else {"na_action": "ignore"}
    try:
        with np.errstate(all="ignore"):
            rows = pd.DataFrame(index=range(len(index)))
            matrix = model_matrix(side, rows, context=given, **settings)
    except (FormulaicError, TypeError, ValueError) as error:
        raise InputError(f"Cannot evaluate the formula: {str(error).splitlines()[0]}") from None
    numbers = np.array(matrix, dtype=float)
    numbers[blank] = np.nan
    return pd.DataFrame(numbers, index, list(matrix.columns)), matrix.model_spec
