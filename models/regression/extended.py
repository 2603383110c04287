"""A regression with a group effect, an offset, a scale or Student errors."""

from collections.abc import Mapping
from typing import Any, cast

import pandas as pd

from econbayes.samplers.numerics.compilation import Array
from ..core.contract import Model
from ..core.errors import InputError
from ..core.priors.distributions import LogNormal
from ..core.priors.tied import AtMeans
from ..tobit.index.equation import IndexEquation
from ..tobit.index.problem import IndexProblem
from ..tobit.problem import lost_rows
from ..tobit.structure import Structure
from .space import build_space, signed


def extended_problem(
    model: Model,
    table: pd.DataFrame,
    rows: Array | None,
    whole: Structure,
    signs: Mapping[str, int],
) -> IndexProblem:
    rows = whole.usable if rows is None else rows
    equation = cast(IndexEquation, whole.on(rows).outcomes[0])
    given: dict[str, Any] = dict(model.priors) if isinstance(model.priors, Mapping) else {}
    shared = {name: given[name] for name in ("coefficients",) if name in given}
    x, y = pd.DataFrame(equation.matrix, columns=equation.terms), equation.y - equation.offset
    if x.empty:
        raise InputError("The formula has only an offset. Keep at least the intercept.")
    usual = build_space(
        model.with_priors(shared or (None if given else model.priors)), x, y, signs, False
    )
    if usual.joint and usual.joint.scaled:
        raise InputError(
            f"{model.name} takes no conjugate prior, since it has no closed form. Leave the priors "
            "out, or give each coefficient its own."
        )
    slopes, variance = usual.parameters.values()
    each = zip(equation.terms, slopes.elements(), usual.signs, strict=True)
    priors = {"coefficients": {term: signed(term, prior, sign) for term, prior, sign in each}}
    level: Any = variance.prior
    level = (
        AtMeans(level.mean, level.sd) if equation.scale and isinstance(level, LogNormal) else level
    )  # type: ignore[arg-type]
    problem = IndexProblem(model, table, rows, equation, {"variance": level} | given | priors)
    problem.notes[:0] = lost_rows(whole, table, rows)
    return problem
