"""Expectations for rows of a table."""

import numpy as np
import pandas as pd

from econbayes.bayes.results.fit import Fit
from econbayes.models.core.arguments import advising
from econbayes.models.core.data.tables import as_table
from econbayes.models.core.errors import DataWarning, InputError, unknown, warn
from .quantity import batches, describe, quantities_of, require_fit, thinned, titled
from .variables import matrices, variables_of


@advising
def predict(
    fit: Fit,
    rows: pd.DataFrame | None = None,
    on: str = "unconditional",
    *,
    regime: int = 1,
    probability: float = 0.9,
    draws: int | None = None,
    groups: str = "own",
) -> pd.DataFrame:
    """An expectation for each of ``rows``, or of the fitted rows: its mean, sd and interval.

    The table's heading says which expectation it is. The interval is that of the expectation, and
    leaves out the scatter of single outcomes. An
    ordered model has a row for each category of each row.

    In a panel, a row of a fitted group has that group's effect, and any other row is averaged over
    the effect. With ``groups="new"``, all are.

    Parameters
    ----------
    fit, on, regime, probability, draws
        As in :func:`effects`.
    rows
        A table of regressors.
    groups
        ``"own"`` or ``"new"``.

    Returns
    -------
    pandas.DataFrame
        The expectation's mean, sd and quantiles, by row.
    """
    require_fit(fit, probability)
    if groups not in ("own", "new"):
        raise unknown("choice of groups", groups, ["own", "new"])
    quantities = quantities_of(fit.problem, on, regime, groups == "own")
    quantity = next(iter(quantities.values()))
    if not quantity.level_known:
        raise InputError(
            f"{fit.model.name} does not identify the intercept, so it cannot predict a level. "
            'Its slopes are in eb.effects(fit, on="latent").'
        )
    table = fit.data if rows is None else as_table(rows)
    chosen = fit.problem.rows if rows is None else np.ones(len(table), dtype=bool)
    for variable in variables_of(list(quantity.designs.values()), fit.data[fit.problem.rows]):
        if variable.name in table:
            variable.require_known(table[variable.name][chosen])
    base, limits = matrices(quantity.designs, table), quantity.limits(table)
    finite = [np.isfinite(matrix).all(axis=1) for matrix in base.values()]
    known = np.flatnonzero(chosen & np.logical_and.reduce(finite) & (limits[:, 0] < limits[:, 1]))
    if blank := chosen.sum() - known.size:
        warn(f"{blank:,} rows lack a regressor or valid limits, so they get NaN.", DataWarning)
    values = thinned(fit, max(known.size, 1), draws)
    coefficients = quantity.coefficients(values)
    names = list(describe(values, probability))
    cells = np.full((len(table), len(quantities), len(names)), np.nan)
    if limits.shape[1] > 2:  # By group, so that few batches draw the effect of any one.
        known = known[np.argsort(limits[known, 2], kind="stable")]
    for batch in batches(known.size, len(values) // 4 + 1):
        places = known[batch]
        indices = {channel: coefficients[channel] @ x[places].T for channel, x in base.items()}
        for j, each in enumerate(quantities.values()):
            described = describe(each.evaluate(values, indices, limits[places])[0], probability)
            cells[places, j] = np.column_stack(list(described.values()))
    index = table.index[chosen]
    if len(quantities) > 1:
        index = pd.MultiIndex.from_product(
            [index, list(quantities)], names=[index.name, "category"]
        )
    result = pd.DataFrame(cells[chosen].reshape(-1, len(names)), index, names)
    return titled(result, fit, quantity.name, quantity.description, on=on)
