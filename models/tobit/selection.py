"""The models with a selection equation: types II to V, and the hurdles."""

from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
import pandas as pd

from econbayes.samplers.numerics.compilation import Array
from ..core.data.formula import parse
from ..core.data.series import label
from ..core.data.spelling import spelt
from ..core.errors import InputError
from .equation import Equation, as_binary, read, require_response
from .model import named, outcome_equations, require_scale, stand_in
from .problem import NormalModel
from .structure import Structure


@dataclass(frozen=True, repr=False)
class Selection(NormalModel):
    """y* = Xβ + u is seen where z* = Wγ + v > 0; u and v are normal with correlation ρ.

    Heckman's model: Amemiya's type II, or type III with ``censored``. The parameters are
    ``coefficients``, ``selection_coefficients``, ``variance`` (of u) and ``correlation``. On the
    other rows y and X are ignored, and may be missing.

    Parameters
    ----------
    selection
        The formula of a 0/1 column. With no left side, the selected rows are those that have a y.
    censored
        The selection's left side is max(z*, 0), such as hours worked, so that v has a
        ``selection_variance`` in place of 1.
    hurdle
        A selected row shows max(y*, 0).
    scale
        Regressors H that make σ_i = σ exp(Hα). α is ``scale_coefficients``.

    Examples
    --------
    >>> table = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 2)), columns=["x", "w"])
    >>> new = Selection("y ~ x", "works ~ x + w").simulate(table, {"correlation": 0.5}, seed=1)
    >>> new["y"].notna().equals(new["works"] == 1)
    True
    """

    selection: str
    _: KW_ONLY
    censored: bool = False
    hurdle: bool = False
    scale: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_scale(self.scale)
        (require_response if self.censored else parse)(self.selection)

    @property
    def name(self) -> str:
        name = "tobit-3" if self.censored else "selection"
        return named(name + "-hurdle" * self.hurdle, self.scale)

    @property
    def equations(self) -> list[str]:
        y = r"\max(y_i^*, 0)" if self.hurdle else "y_i^*"
        seen = rf"y_i = {y} \ \mathrm{{if}} \ z_i^* > 0, \quad \mathrm{{corr}}(u_i, v_i) = \rho"
        return [*outcome_equations(self.scale), _selection_equation(self.censored), seen]

    def _read(self, table: pd.DataFrame) -> Structure:
        outcome = _outcome(self.formula, table, "", self.scale, self.hurdle)
        return selected(outcome, self.selection, table, self.censored)

    def _stand_ins(self, table: pd.DataFrame) -> dict[str, Array]:
        chosen = np.arange(len(table)) % 2.0
        y = np.where(chosen, stand_in(table), np.nan)
        return {self.formula: y, self.selection: np.nan_to_num(y) if self.censored else chosen}


@dataclass(frozen=True, repr=False)
class DoubleHurdle(NormalModel):
    """y = y* = Xβ + u where both y* > 0 and z* = Wγ + v > 0, and otherwise y = 0.

    Cragg's model with correlated errors; Kostrzewska (2011), equation 4. Nothing records which
    hurdle a zero failed, so ``selection`` is a right side, such as ``"~ age + kids"``. The
    parameters and ``scale`` are those of :class:`Selection`.

    Examples
    --------
    >>> table = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 2)), columns=["x", "w"])
    >>> truth = {"coefficients": [1.0, 1.0], "selection_coefficients": [0.5, 1.0]}
    >>> float(DoubleHurdle("y ~ x", "~ w").simulate(table, truth, seed=1)["y"].min())
    0.0
    """

    selection: str
    _: KW_ONLY
    scale: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_scale(self.scale, self.selection)

    @property
    def name(self) -> str:
        return named("double-hurdle", self.scale)

    @property
    def equations(self) -> list[str]:
        seen = r"y_i = y_i^* \, 1(y_i^* > 0, z_i^* > 0), \quad \mathrm{corr}(u_i, v_i) = \rho"
        return [*outcome_equations(self.scale), _selection_equation(False), seen]

    def _read(self, table: pd.DataFrame) -> Structure:
        outcome = _outcome(self.formula, table, "", self.scale, True)
        given = read(self.selection, table, prefix="selection_", binary=True)
        if (bad := given.known & outcome.known & ((given.y > 0) != (outcome.y > 0))).any():
            raise InputError(
                f"A double hurdle's selection is not recorded apart from {outcome.name} > 0, but "
                f"{given.name} differs from that at {label(table.index[bad.argmax()])}. Leave its "
                "left side out, or use Selection(..., hurdle=True) if it is recorded."
            )
        passed = replace(given, y=1.0 * (outcome.y > 0), known=outcome.known)
        return Structure((outcome,), as_binary(passed), hidden=True)

    def _stand_ins(self, table: pd.DataFrame) -> dict[str, Array]:
        y = stand_in(table) * (np.arange(len(table)) % 2)
        return {self.selection: np.sign(y), self.formula: y}


@dataclass(frozen=True, repr=False)
class Switching(NormalModel):
    """y1* = X1 β1 + u1 is seen where z* = Wγ + v > 0, and y2* = X2 β2 + u2 elsewhere.

    Amemiya's type V, or type IV with ``censored``; Kostrzewska (2011), equations 6 and 7. The
    first regime has the parameters of :class:`Selection`. The second has
    ``otherwise_coefficients``, ``otherwise_variance`` and ``otherwise_correlation`` (of u2 with
    v). The correlation of u1 with u2 never enters the likelihood.

    Parameters
    ----------
    otherwise
        The second regime's formula: by default the first's. They may share a left side.
    censored
        The selection's left side is max(z*, 0), not 0 or 1.
    hurdle
        Each regime shows max(y*, 0).
    scale, otherwise_scale
        Regressors H that make σ_i = σ exp(Hα) in each regime.

    Examples
    --------
    >>> table = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 2)), columns=["x", "w"])
    >>> list(Switching("wage ~ x", "union ~ x + w").simulate(table, seed=1))
    ['x', 'w', 'wage', 'union']
    """

    selection: str
    otherwise: str | None = None
    _: KW_ONLY
    censored: bool = False
    hurdle: bool = False
    scale: str | None = None
    otherwise_scale: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_scale(self.scale, self.otherwise_scale)
        require_response(self.selection)
        require_response(self.otherwise or self.formula)

    @property
    def name(self) -> str:
        name = "tobit-4" if self.censored else "switching"
        return named(name + "-hurdle" * self.hurdle, self.scale, self.otherwise_scale)

    @property
    def equations(self) -> list[str]:
        y = [rf"\max(y_{{{j}i}}^*, 0)" if self.hurdle else f"y_{{{j}i}}^*" for j in (1, 2)]
        return [
            *outcome_equations(self.scale, "1"),
            *outcome_equations(self.otherwise_scale, "2"),
            _selection_equation(self.censored),
            rf"y_i = {y[0]} \ \mathrm{{if}} \ z_i^* > 0, \ \mathrm{{else}} \ {y[1]}",
            r"\mathrm{corr}(u_{ji}, v_i) = \rho_j",
        ]

    def _read(self, table: pd.DataFrame) -> Structure:
        first = _outcome(self.formula, table, "", self.scale, self.hurdle)
        formula = self.otherwise or self.formula
        second = _outcome(formula, table, "otherwise_", self.otherwise_scale, self.hurdle)
        chosen = selected(first, self.selection, table, self.censored)
        assert chosen.selection is not None
        second = replace(second, applies=chosen.selection.y <= 0)
        return replace(chosen, outcomes=(*chosen.outcomes, second))

    def _stand_ins(self, table: pd.DataFrame) -> dict[str, Array]:
        y, chosen = stand_in(table), np.arange(len(table)) % 2.0
        z = y * chosen if self.censored else chosen
        return {self.formula: y, self.otherwise or self.formula: y, self.selection: z}


def selected(outcome: Equation, formula: str, table: pd.DataFrame, censored: bool) -> Structure:
    """The outcome under a selection equation, which is binary or ``censored`` at zero."""
    limits = (0 if censored else None, None)
    selection = read(
        formula, table, prefix="selection_", limits=limits, binary=limits == (None, None)
    )
    if selection.design.response is None:
        _require_blanks(outcome, formula)
        name, everywhere = f"{outcome.name} given", np.ones(len(table), dtype=bool)
        selection = replace(selection, name=name, y=1.0 * outcome.known, known=everywhere)
    if not censored:
        selection = as_binary(
            selection, ", or use a model of a censored selection (type III or IV)"
        )
    return Structure((replace(outcome, applies=selection.y > 0),), selection)


def _require_blanks(outcome: Equation, formula: str) -> None:
    """A selection without a left side takes the outcome's blanks for the unselected rows."""
    if not outcome.known.all():
        return
    name = spelt(outcome.name) if outcome.name in outcome.columns else outcome.name
    right, zeros = formula.rpartition("~")[2].strip(), np.count_nonzero(outcome.y == 0)
    remedy = (
        f'If its {zeros:,} zeros mark those rows, write selection="I({name} != 0) ~ {right}".'
        if zeros
        else f'Blank it on those rows, or name a 0/1 column, as in selection="chosen ~ {right}".'
    )
    raise InputError(
        f"The selection has no left side, so the unselected rows are those where {outcome.name} is "
        f"blank, and there are none. {remedy}"
    )


def _outcome(
    formula: str, table: pd.DataFrame, prefix: str, scale: str | None, hurdle: bool
) -> Equation:
    limits = (0 if hurdle else None, None)
    return read(formula, table, prefix=prefix, scale=scale, limits=limits, selected=True)


def _selection_equation(censored: bool) -> str:
    law = r"N(0, \sigma_v^2), \quad z_i = \max(z_i^*, 0)" if censored else "N(0, 1)"
    return rf"z_i^* = W_i \gamma + v_i, \quad v_i \sim {law}"
