"""An equation whose rows may have groups, an offset, categories or intervals."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from econbayes.models.core.data.extras import group_codes, is_offset
from econbayes.models.core.data.tables import require_finite, require_full_rank
from econbayes.models.core.errors import InputError
from econbayes.samplers.numerics.compilation import Array
from ..equation import INTERCEPT, Equation, only

UNITS = {"normal": 1.0, "t": 1.0, "logistic": math.pi / math.sqrt(3)}  # The sd of each error.


@dataclass(frozen=True, eq=False)
class IndexEquation(Equation):
    """y* = Xβ + ``offset`` + a group's effect + σ exp(Hα) ε.

    With ``categories``, y holds each row's place among them, and cutpoints take the intercept's
    role. With ``ends``, the names of two columns, y* lies between ``lower`` and ``upper``. The last
    columns of X may be ``group_means``, by group and term.
    """

    offset: Array = field(kw_only=True)
    ids: Array = field(kw_only=True)
    group: str | None = None
    errors: str = "normal"
    categories: tuple[Hashable, ...] = ()
    ends: tuple[str, ...] = ()
    mundlak: bool = False
    group_means: pd.DataFrame | None = None

    @classmethod
    def of(cls, plain: Equation, table: pd.DataFrame, group: str | None, **more: Any) -> Self:
        """From an equation whose matrix still has the columns of its offsets."""
        parts, names = (
            {f.name: getattr(plain, f.name) for f in fields(plain)},
            plain.design.matrix.columns,
        )
        offsets = np.array([is_offset(name) for name in names])
        dropped = offsets | ((names == INTERCEPT) & bool(more.get("categories")))
        if more.get("categories") and INTERCEPT not in names:
            raise InputError("The cutpoints take the intercept's place. Leave out the 0 or the -1.")
        ids = np.zeros(0) if group is None else group_codes(table, group)
        parts["matrix"] = plain.matrix[:, ~dropped] if dropped.any() else plain.matrix
        offset = plain.matrix[:, offsets].sum(axis=1)
        parts["known"] = (
            plain.known & ~np.isnan(offset) & (True if group is None else pd.notna(ids))
        )
        parts["columns"] = (*plain.columns, *[group] * (group is not None))
        return cls(**parts | more, offset=offset, ids=ids, group=group)

    def on(self, rows: Array) -> Self:
        ids = only(self.ids, rows) if self.group else self.ids
        moved = replace(super().on(rows), offset=only(self.offset, rows), ids=ids)
        return moved._with_group_means() if self.mundlak else moved

    def _with_group_means(self) -> Self:
        """Of the columns that vary within groups, where they add to those before them."""
        x = pd.DataFrame(self.matrix, columns=self.terms)
        require_finite(x.set_axis(self.index))
        means = x.groupby(self.groups[0]).mean()
        kept: list[str] = []
        basis = np.column_stack([np.ones(len(x)), self.matrix])
        for name in x:
            own, sizes = means[name].to_numpy()[self.groups[0]], np.linalg.norm(basis, axis=0)
            centred = own - own.mean()
            rest = centred - basis / sizes @ np.linalg.lstsq(basis / sizes, centred)[0]
            if np.linalg.norm(rest) > 1e-7 * x[name].std() * math.sqrt(len(x)) > 0:
                basis, kept = np.column_stack([basis, own]), [*kept, name]
        if not kept:
            raise InputError(
                f"mundlak=True has nothing to add: no regressor varies within {self.group} and has "
                "means that differ. Leave it out."
            )
        return replace(self, matrix=basis[:, 1:], group_means=means[kept].set_axis(self.groups[1]))

    @cached_property
    def groups(self) -> tuple[Array, pd.Index]:
        """Each row's group, from 0, and the groups' labels in order."""
        codes, labels = pd.factorize(self.ids)
        text = labels.dtype == object and not all(isinstance(x, int | float) for x in labels)
        order = np.argsort(labels.astype(str) if text else labels, kind="stable")
        return np.argsort(order)[codes], pd.Index(labels[order].tolist(), tupleize_cols=False)

    @property
    def design_terms(self) -> list[str]:
        names = (name for name in self.design.matrix.columns if not is_offset(name))
        return [name for name in names if not (self.categories and name == INTERCEPT)]

    @property
    def terms(self) -> list[str]:
        means = () if self.group_means is None else self.group_means.columns
        return [*self.design_terms, *(f"mean({name})" for name in means)]

    @property
    def has_level(self) -> bool:
        return self.has_intercept or bool(self.categories)

    @cached_property
    def side(self) -> Array:
        if self.ends:
            return (np.isinf(self.upper).astype(np.int8) - np.isinf(self.lower)).astype(np.int8)
        return super().side

    @property
    def typical(self) -> tuple[float, float]:
        shift = float(self.offset.mean())
        if self.binary:
            return -shift, UNITS[self.errors]
        y = self.y if self.ends else self.y[self.seen]
        net = y - (self.offset if self.ends else self.offset[self.seen])
        return float(net.mean()), float(
            net.std() or super().typical[1] if self.seen.any() else net.std() or 1.0
        )

    @cached_property
    def bounds(self) -> Array:
        """Of y*, by row. Those of a category are zeros, to which its cutpoints are added."""
        if self.categories:
            return np.zeros((2, len(self.y)))
        if self.ends:
            return np.array([self.lower, self.upper])
        low = np.select([self.side < 0, self.side > 0], [-np.inf, self.upper], self.y)
        return np.array(
            [low, np.select([self.side < 0, self.side > 0], [self.lower, np.inf], self.y)]
        )

    def mean(self, named: Mapping[str, Array]) -> Array:
        """Without the group's effect."""
        if "coefficients" in named:
            return super().mean(named) + self.offset
        return (
            np.zeros((*named["cutpoints"].shape[:-1], 1)) + self.offset
            if self.categories
            else self.offset
        )

    def check(self) -> None:
        require_finite(pd.DataFrame({"The offset": self.offset}, self.index))
        if not (self.ends or self.categories):
            super().check()
        else:
            x = pd.DataFrame(self.matrix, self.index, self.terms)
            require_full_rank(x.assign(**{"the cutpoints": 1.0}) if self.categories else x)
            self.check_scale()
        if self.group:
            _require_groups(self.group, np.bincount(self.groups[0]), self.groups[1])

    @property
    def observed(self) -> pd.DataFrame:
        """Of intervals. An open end is blank."""
        ends = np.where(np.isinf(self.bounds), np.nan, self.bounds)
        return pd.DataFrame(ends.T, self.index, list(self.ends))


def _require_groups(name: str, sizes: Array, labels: Sequence[Hashable]) -> None:
    if sizes.size == 1:
        raise InputError(
            f"All usable rows are in the single group {labels[0]} of {name}, whose effect is the "
            f"intercept. Leave out (1 | {name}), or check that column."
        )
    if sizes.max() == 1:
        raise InputError(
            f"Every group of {name} has one row only, so its effect cannot be told from the error. "
            f"Leave out (1 | {name}), or name the column that rows share."
        )
