"""Series side by side: the dates that they share, and those that only follow another."""

import numpy as np
import pandas as pd

from ..errors import DataWarning, InputError, warn
from .regressors import label

_PEGGED_SHARE = 1 / 3  # Of returns that are zero.
_PEGGED_SIZE = 1 / 20  # Of a price's returns, against the median of all.
_FOLLOWING = 0.995  # A correlation.


def aligned(table: pd.DataFrame, kind: str, fewest: int) -> pd.DataFrame:
    """The rows that every series has. Returns between two of them are added to the later one."""
    present = table.notna()
    if (common := present.all(axis=1).to_numpy()).sum() < fewest + (kind != "returns"):
        others = present.sum(axis=1) == table.shape[1] - 1
        worst = ((~present[others]).sum() - present.mean()).idxmax()
        raise InputError(
            f"The series share only {common.sum()} dates, and {fewest} returns are needed. "
            f"{worst!r} has the least in common with the rest: leave it out, or use a longer one."
        )
    lost = ~common & present.any(axis=1).to_numpy()
    if not lost.any():
        return table[common]
    short = ", ".join(table.columns[~present[lost].all()])
    warn(
        f"The series are aligned on their {common.sum():,} common dates. That leaves out "
        f"{lost.sum():,}, first {label(table.index[lost][0])}, on which {short} has no value. The "
        "next return spans each gap.",
        DataWarning,
    )
    if kind != "returns":
        return table[common]
    inside = slice(common.argmax(), len(common) - common[::-1].argmax())
    sums = table[inside].groupby(np.cumsum(common[inside]) - common[inside]).sum()
    return sums.set_axis(table.index[common])


def _alike(table: pd.DataFrame, least: float) -> list[tuple[str, str, float]]:
    with np.errstate(all="ignore"):
        matrix = np.atleast_2d(np.corrcoef(table.to_numpy().T))
    pairs = np.argwhere(np.triu(np.abs(matrix) > least, 1))
    return [(table.columns[i], table.columns[j], matrix[i, j]) for i, j in pairs]


def require_unrepeated(table: pd.DataFrame) -> None:
    for first, second, _ in _alike(table, 1 - 1e-13):
        raise InputError(f"The column {second!r} repeats {first!r}. Leave one of them out.")


def pegs(returns: pd.DataFrame, same_unit: bool) -> list[str]:
    """Doubts about series that hardly move, or that move only with another."""
    doubts, zeros, sizes = [], (returns == 0).mean(), returns.abs().mean()
    for name in returns if returns.shape[1] > 1 else ():
        usual = sizes.drop(name).median()
        if zeros[name] > _PEGGED_SHARE:
            cause = f"{zeros[name]:.0%} of its returns are zero"
        elif same_unit and sizes[name] < _PEGGED_SIZE * usual:
            cause = f"the others move {usual / sizes[name]:.0f} times as much"
        else:
            continue
        doubts.append(f"the series {name!r} looks pegged: {cause}. Leave it out.")
    return doubts + [
        f"the series {second!r} looks pegged to {first!r}: their returns have the correlation "
        f"{correlation:.4f}. Leave one of them out."
        for first, second, correlation in _alike(returns, _FOLLOWING)
    ]
