"""From statements to every entry of the model's matrices, with the defaults of lavaan's sem()."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

from ..core.contract import Model
from ..core.errors import InputError, unknown
from .restrictions import Restriction, Terms, contradiction, solved, substituted
from .syntax import Key, Modifiers, Syntax, read

EQUALITIES = (
    *("loadings", "regressions", "intercepts", "means"),
    *("residuals", "residual.covariances", "lv.variances", "lv.covariances"),
)
FAMILIES = ("loadings", "regressions", "variances", "correlations", "intercepts", "means")


@dataclass(frozen=True, repr=False)
class SEMSettings(Model):
    """The arguments of :class:`SEM`."""

    formula: str
    _: KW_ONLY
    group: str | None = None
    group_equal: Sequence[str] = ()
    group_partial: Sequence[str] = ()
    std_lv: bool = False
    orthogonal: bool = False
    fixed_x: bool = True
    multiplier: str = "n"
    missing: str = "listwise"

    @cached_property
    def syntax(self) -> Syntax:
        """The statements of ``formula``."""
        return read(self.formula)

    @property
    def columns(self) -> list[str]:
        """The columns of the table that the model reads."""
        return self.syntax.observed + ([] if self.group is None else [self.group])


@dataclass
class Cell:
    """One relation in one group. It is ``fixed``, or set by the ``element`` of a parameter."""

    family: str
    target: str
    source: str
    group: int
    name: str
    fixed: float | None = None
    label: str | None = None
    element: str = ""

    @property
    def is_path(self) -> bool:
        return self.family in FAMILIES[:2]


def predictors(syntax: Syntax) -> list[str]:
    """The observed variables that nothing explains."""
    explained = {*syntax.names("=~", 2), *syntax.names("~", 0), *syntax.latent}
    return [name for name in syntax.names("~", 2) if name not in explained]


def given_variables(model: SEMSettings) -> list[str]:
    """The predictors that the likelihood conditions on."""
    syntax = model.syntax
    modelled = {*syntax.names("~~", 0), *syntax.names("~~", 2), *syntax.names("~1", 0)}
    return [name for name in predictors(syntax) if model.fixed_x and name not in modelled]


def needed_columns(model: SEMSettings) -> list[str]:
    """Those in which a blank drops its row."""
    kept = (*given_variables(model), model.group)
    return [name for name in model.columns if model.missing != "fiml" or name in kept]


class Layout:
    """The cells of all groups. ``variables`` lists the scored, the given and then the latent."""

    def __init__(self, model: SEMSettings, groups: Sequence[str]) -> None:
        self.model, self.groups, syntax = model, list(groups), model.syntax
        self.given, self.latent = given_variables(model), syntax.latent
        self.scored = [name for name in syntax.observed if name not in self.given]
        self.variables = [*self.scored, *self.given, *self.latent]
        self.mean_structure = bool(
            syntax.names("~1", 0) or {"intercepts", "means"} & set(model.group_equal)
        )
        self.cells: list[Cell] = []
        self.tying_labels: list[str] = []  # Written once, and so the same in every group.
        self._ties: list[list[Cell]] = []
        relations = self._relations()
        self.relations = ["".join(key) for key in relations]
        for key, modifiers in relations.items():
            self._add(key, modifiers)
        self.labels = {cell.name: cell for cell in self.cells}
        self.labels |= {c.label: c for c in reversed(self.cells) if c.label and not self._equal(c)}
        self.bounds: dict[tuple[str, str], tuple[float, float]] = {}
        self._tie()
        self._drop_empty_covariances()
        self.determined: dict[str, Terms] = {}  # These and the inequalities name scalars.
        self.inequalities: list[Restriction] = []
        self._restrict()
        self._bound()
        self.cells.sort(key=lambda cell: FAMILIES.index(cell.family))

    def elements(self, family: str) -> dict[str, Cell]:
        """The free elements of one parameter, each with the first cell that it sets."""
        cells: dict[str, Cell] = {}
        for cell in self.cells:
            if cell.element and cell.family == family:
                cells.setdefault(cell.element, cell)
        return {
            element: cell
            for element, cell in cells.items()
            if self.scalar(cell) == f"{family}[{element}]" not in self.determined
        }

    def scalar(self, cell: Cell) -> str:
        """The name of the value that sets a free cell."""
        return f"{self.owner(cell).family}[{cell.element}]"

    def _relations(self) -> dict[Key, Modifiers]:
        """Those written, and those that go without saying."""
        syntax, model = self.model.syntax, self.model
        indicators, outcomes = syntax.names("=~", 2), syntax.names("~", 0)
        causes = [name for name in self.latent if name not in (*indicators, *outcomes)]
        final = [name for name in outcomes if name not in (*indicators, *syntax.names("~", 2))]
        random = [] if model.fixed_x else predictors(syntax)
        keys = [(name, "~~", name) for name in (*self.scored, *self.latent)]
        for a, b in (
            p for each in (causes, final, random) for p in itertools.combinations(each, 2)
        ):
            orthogonal = model.orthogonal and {a, b} <= set(self.latent)
            if not orthogonal and (b, "~~", a) not in syntax.relations:
                keys.append((a, "~~", b))
        keys += [(name, "~1", "") for name in self.scored + self.latent * self.mean_structure]
        variances = dict.fromkeys(keys[: len(self.scored) + len(self.latent)], Modifiers())
        return (
            variances | syntax.relations | {k: syntax.relations.get(k, Modifiers()) for k in keys}
        )

    def _default(self, key: Key, group: int) -> float | None:
        """The value at which a relation is fixed unless the text says otherwise."""
        (left, operator, right), model = key, self.model
        loadings = [each for each in model.syntax.relations if each[1] == "=~"]
        written = key in model.syntax.relations
        if operator == "=~":
            first = next(each for each in loadings if each[0] == left)
            return 1.0 if key == first and not model.std_lv else None
        if operator == "~~" and left == right and left in self.latent:
            return 1.0 if model.std_lv and not (group and "loadings" in model.group_equal) else None
        if operator == "~~" and left == right and not written:
            factors = [each[0] for each in loadings if each[2] == left]
            alone = len(factors) == 1 and sum(each[0] == factors[0] for each in loadings) == 1
            return 0.0 if alone else None
        if operator == "~1" and left in self.latent and not written:
            freed = "intercepts" in model.group_equal and "means" not in model.group_equal
            return None if group and freed else 0.0
        return None

    def _kinds(self, key: Key) -> tuple[str, str]:
        """A relation's parameter, and its name among the equalities across groups."""
        left, operator, right = key
        latent = left in self.latent and right in (*self.latent, "")
        if operator == "~1":
            family = "intercepts" if self.mean_structure else "means"
            return family, "means" if latent else "intercepts"
        if operator == "~~" and left == right:
            return "variances", "lv.variances" if latent else "residuals"
        if operator == "~~":
            return "correlations", "lv.covariances" if latent else "residual.covariances"
        return ("loadings",) * 2 if operator == "=~" else ("regressions",) * 2

    def _add(self, key: Key, modifiers: Modifiers) -> None:
        (left, operator, right), count = key, len(self.groups)
        family, equality = self._kinds(key)
        for given in (modifiers.values, modifiers.labels):
            if len(given) not in (1, count):
                raise InputError(
                    f"{''.join(key)} has {len(given)} modifiers in c(), but there are {count} "
                    "groups. Give one for each, and name their column with group=."
                )
        target, source = (right, left) if operator == "=~" else (left, right or left)
        name, cells = left if source == target else "".join(key), []
        for group, level in enumerate(self.groups):
            value = modifiers.values[group % len(modifiers.values)]
            value = self._default(key, group) if value is None else value
            fixed = None if value is None or math.isnan(value) else value
            label = modifiers.labels[group % len(modifiers.labels)]
            suffix = f" ({level})" if count > 1 else ""
            cells.append(Cell(family, target, source, group, name + suffix, fixed, label))
        self.cells += cells
        partial = {text.replace(" ", "") for text in self.model.group_partial}
        apart = "".join(key) in partial
        if equality in self.model.group_equal and not apart and len(modifiers.labels) == 1:
            self._ties.append(cells)
            for cell in cells:
                cell.element = name
        elif count > 1 and len(modifiers.labels) == 1 and cells[0].label:
            self.tying_labels += [cells[0].label] * any(cell.fixed is None for cell in cells)

    def _equal(self, cell: Cell) -> bool:
        """Whether a label is another relation's name, as ``equal("f=~x2")`` gives."""
        return "~" in (cell.label or "")

    def _labelled(self, label: str) -> Cell:
        if label not in self.labels:
            raise unknown("label", label, dict.fromkeys(c.label for c in self.cells if c.label))
        return self.labels[label]

    def _tie(self) -> None:
        """Give cells that must be equal one element, or the value that fixes any of them."""
        ties = self._ties + [[self._labelled(c.label), c] for c in self.cells if c.label]
        for label, sign, other in self.model.syntax.restrictions:
            if isinstance(other, str):
                ties.append([self._labelled(label), self._labelled(other)])
            elif sign == "=":
                self._labelled(label).fixed = other
        classes = {id(cell): [cell] for cell in self.cells}
        for tie in ties:
            merged = list({id(c): c for cell in tie for c in classes[id(cell)]}.values())
            classes |= {id(cell): merged for cell in merged}
        for members in {id(each): each for each in classes.values()}.values():
            first, values = members[0], {cell.fixed for cell in members} - {None}
            if len(values) > 1 or len({cell.is_path or cell.family for cell in members}) > 1:
                names = " and ".join(dict.fromkeys(cell.name for cell in members))
                raise InputError(f"{names} cannot be equal: their kinds or fixed values differ.")
            named = next((c.label for c in members if c.label and not self._equal(c)), None)
            element = "" if values else named or first.element or first.name
            for cell in members:
                cell.fixed, cell.element = next(iter(values), None), element

    def _drop_empty_covariances(self) -> None:
        variances = {(c.target, c.group): c.fixed for c in self.cells if c.family == "variances"}
        for (name, _), value in variances.items():
            if value is not None and value < 0:
                raise InputError(
                    f"The variance of {name} is fixed at {value:g}. Make it 0 or more."
                )
        for cell in self.cells:
            ends = [variances.get((name, cell.group)) for name in (cell.target, cell.source)]
            if cell.family == "correlations" and 0 in ends:
                if cell.fixed or cell.label:
                    raise InputError(f"{cell.name} joins a variance that is fixed at 0. Remove it.")
                cell.fixed, cell.element = 0.0, ""

    def _in_scalars(self, written: Restriction) -> Restriction:
        cells = {label: self._labelled(label) for label in written.terms if label}
        if any(cell.family == "correlations" and cell.element for cell in cells.values()):
            raise InputError(
                f"{written.text}: a covariance can be fixed, made equal to another or given a "
                "sign, but no more. Use priors= for its correlation."
            )
        known = {
            label: {self.scalar(cell): 1.0} if cell.element else {"": cell.fixed or 0.0}
            for label, cell in cells.items()
        }
        return written._replace(terms=substituted(written.terms, known))

    def _restrict(self) -> None:
        """Solve the linear equalities. A determined element's bounds become inequalities."""
        written = [self._in_scalars(each) for each in self.model.syntax.linear]
        self.determined = solved([each for each in written if each.equal])
        limits = [each for each in self.model.syntax.restrictions if each[1] != "="]
        for label, sign, value in limits:
            if (cell := self._labelled(label)).element and self.scalar(cell) in self.determined:
                side = 1.0 if sign == ">" else -1.0
                terms = {self.scalar(cell): side, "": -side * float(value)}
                written.append(Restriction(f"{label} {sign} {value:g}", terms, False))
        variances = [name for name in self.determined if name.startswith("variances")]
        written += [Restriction(f"{name} > 0", {name: 1.0}, False) for name in variances]
        for text, terms, _ in (each for each in written if not each.equal):
            if any(terms := substituted(terms, self.determined)):
                self.inequalities.append(Restriction(text, terms, False))
            elif terms.get("", 0.0) <= 0:
                raise contradiction(text)

    def _bound(self) -> None:
        """Note the written inequalities, and a positive loading for each factor without a sign."""
        limits = [
            (self._labelled(a), s, b) for a, s, b in self.model.syntax.restrictions if s != "="
        ]
        for name, group in itertools.product(self.latent, range(len(self.groups))):
            cells = [c for c in self.cells if c.is_path and (c.source, c.group) == (name, group)]
            bounded = any(cell.element == each[0].element for cell in cells for each in limits)
            free = [cell for cell in cells if cell.element and cell.family == "loadings"]
            bounded |= any(self._signed(self.scalar(cell)) for cell in free)
            free = [cell for cell in free if self.scalar(cell) not in self.determined]
            if free and not bounded and not any(cell.fixed for cell in cells):
                limits.append((free[0], ">", 0.0))
        for cell, sign, value in limits:
            if cell.family == "correlations" and value:
                raise InputError(f"Only the sign of the covariance {cell.name} can be restricted.")
            if cell.element and self.scalar(cell) not in self.determined:
                key = (self.owner(cell).family, cell.element)
                lower, upper = self.bounds.get(key, (-math.inf, math.inf))
                bound = float(value)
                self.bounds[key] = (
                    (max(lower, bound), upper) if sign == ">" else (lower, min(upper, bound))
                )

    def _signed(self, scalar: str) -> bool:
        """Whether a restriction would break if a factor with this loading changed its sign."""
        return "" in self.determined.get(scalar, {}) or any(
            scalar in each.terms and len(each.terms.keys() - {""}) == 1
            for each in self.inequalities
        )

    def owner(self, cell: Cell) -> Cell:
        """The first cell that a free cell's element sets."""
        kind = cell.is_path or cell.family
        same = [
            c for c in self.cells if c.element == cell.element and (c.is_path or c.family) == kind
        ]
        return min(same, key=lambda each: FAMILIES.index(each.family))
