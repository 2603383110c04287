"""Classical fit indices, from maximum likelihood."""

import math

import numpy as np
import pandas as pd
from scipy import optimize, stats

from econbayes.samplers.numerics.compilation import Array
from ..core.errors import InputError


def fit_indices(
    chi_square: float,
    df: float,
    *,
    baseline_chi_square: float,
    baseline_df: float,
    observations: int,
    groups: int = 1,
    multiplier: str = "n-1",
) -> pd.Series:
    """Fit indices from the chi-squares of a model and of independence, as articles print them.

    ``multiplier`` says whether the chi-squares are the discrepancy times ``"n-1"``, as in AMOS,
    or times ``"n"``, as in lavaan. Indices that divide by ``df`` are NaN where it is zero.

    Parameters
    ----------
    chi_square, df
        The model's statistic, and its degrees of freedom.
    baseline_chi_square, baseline_df
        Those of the independence model.
    observations, groups
        The rows in all, and the number of groups.
    multiplier
        ``"n-1"`` or ``"n"``.

    Returns
    -------
    pandas.Series
        The indices, by name.

    Examples
    --------
    >>> found = fit_indices(95.0, 41, baseline_chi_square=434.8, baseline_df=55, observations=315)
    >>> found[["IFI", "RMSEA", "Hoelter"]].round(3).tolist()
    [0.863, 0.065, 189.0]
    """
    given = np.array([chi_square, df, baseline_chi_square, baseline_df], dtype=float)
    if not (given >= 0).all() or not observations > groups >= 1 or multiplier not in ("n", "n-1"):
        raise InputError(
            "Chi-squares and degrees of freedom must be 0 or more, observations must outnumber "
            'groups, and multiplier must be "n" or "n-1".'
        )
    t, d, t_base, d_base = given
    size = observations - groups * (multiplier == "n-1")
    tested, excess = d if d else np.nan, max(t - d, 0.0)

    def rmsea(noncentrality: float) -> float:
        return math.sqrt(groups * noncentrality / (size * d)) if d else 0.0

    with np.errstate(all="ignore"):
        indices = {
            "chi_square": t,
            "df": d,
            "p_value": stats.chi2.sf(t, tested),
            "CMIN/df": t / tested,
            "CFI": 1 - excess / max(t_base - d_base, excess) if excess else 1.0,
            "TLI": (t_base / d_base - t / d) / (t_base / d_base - 1) if d else 1.0,
            "IFI": (t_base - t) / (t_base - d),
            "RMSEA": rmsea(excess),
            "RMSEA_lower": rmsea(_noncentrality(t, d, 0.95)),
            "RMSEA_upper": rmsea(_noncentrality(t, d, 0.05)),
            "Hoelter": np.floor(size * stats.chi2.isf(0.05, tested) / t + groups),
            "baseline_chi_square": t_base,
            "baseline_df": d_base,
        }
    return pd.Series(indices, dtype=float)


def _noncentrality(chi_square: float, df: float, probability: float) -> float:
    """The noncentrality under which the statistic is this quantile; 0 if there is none."""
    if not df or stats.chi2.cdf(chi_square, df) <= probability:
        return 0.0
    return optimize.brentq(
        lambda shift: stats.ncx2.cdf(chi_square, df, shift) - probability, 0, 2 * chi_square + 50
    )


def saturated(covariances: Array) -> Array:
    """The mean log density of normal rows at their own moments, for each matrix."""
    return -0.5 * (np.linalg.slogdet(2 * np.pi * covariances)[1] + covariances.shape[-1])
