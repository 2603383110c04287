"""Tests of whether value at risk is exceeded as often as it should be, and at random."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, xlogy

from econbayes.models.core.errors import InputError
from econbayes.samplers.numerics.compilation import Array
from .mixture import require_level


def coverage_tests(exceeded: ArrayLike, level: float) -> pd.Series:
    """Likelihood-ratio tests of a run of flags, true where the loss exceeded the value at risk.

    ``kupiec`` tests that the rate is ``level``, ``independence`` that an exceedance does not
    foretell another the next day, and ``christoffersen`` both. Each has a chi-square p value.

    Parameters
    ----------
    exceeded
        A flag for each day, in time order.
    level
        The tail probability of the value at risk.

    Returns
    -------
    pandas.Series
        The count and rate of exceedances, and each test with its p value.

    Examples
    --------
    >>> float(coverage_tests([True] + [False] * 99, 0.01)["kupiec_p"])
    1.0
    """
    flags, level = np.asarray(exceeded), require_level(level)
    if flags.ndim != 1 or not flags.size or not np.isin(flags, [0, 1]).all():
        raise InputError("exceeded must hold True or False for each day, as in -returns > var.")
    flags = flags.astype(int)
    counts = np.bincount(flags, minlength=2)
    pairs = np.bincount(2 * flags[:-1] + flags[1:], minlength=4).reshape(2, 2)
    kupiec = 2 * (_best_fit(counts) - xlogy(counts, [1 - level, level]).sum())
    independence = 2 * (_best_fit(pairs[0]) + _best_fit(pairs[1]) - _best_fit(pairs.sum(axis=0)))
    statistics = {"exceedances": counts[1], "expected": level * flags.size, "rate": flags.mean()}
    for name, statistic, degrees in (
        ("kupiec", kupiec, 1),
        ("independence", independence, 1),
        ("christoffersen", kupiec + independence, 2),
    ):
        statistic = statistic if statistic > 1e-12 else 0.0
        statistics |= {name: statistic, f"{name}_p": chdtrc(degrees, statistic)}
    return pd.Series(statistics, dtype=float)


def _best_fit(counts: Array) -> float:
    """The log likelihood of counts under their own shares."""
    return float(xlogy(counts, counts / max(counts.sum(), 1)).sum())
