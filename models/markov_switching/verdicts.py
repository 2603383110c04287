"""Regimes that the data do not fill."""

import numpy as np
import pandas as pd

from econbayes.samplers.numerics.compilation import Array
from ..core.data.regressors import label

_TIED_SHARE = 0.8


def hollow_regimes(chances: Array, y: pd.Series) -> list[str]:
    """From smoothed probabilities by (draw, scored row, regime), and what was scored."""
    doubts, counts = [], np.median(chances.sum(axis=1), axis=0)
    values, places, sizes = np.unique(y, return_inverse=True, return_counts=True)
    for k, weights in enumerate(chances.mean(axis=0).T if len(counts) > 1 else ()):
        top = (by_value := np.bincount(places, weights)).argmax()
        if counts[k] < 1.8 and weights.max() > 0.5:
            cause = f"sits on a single row, {label(y.index[weights.argmax()])}"
            remedy = "Check that value, or use fewer regimes."
        elif counts[k] < 1:
            cause, remedy = "is empty, so its parameters keep their prior", "Use fewer regimes."
        elif by_value[top] > _TIED_SHARE * weights.sum():
            cause = f"sits on tied values: {sizes[top]:,} rows equal {values[top]:g}"
            remedy = (
                "Only its prior keeps its variance off zero. Drop those rows if they are stale."
            )
        else:
            continue
        doubts.append(f"regime {k + 1} {cause}. {remedy}")
    return doubts
