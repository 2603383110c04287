"""How well the sum of its indicators measures each factor."""

import numpy as np
import pandas as pd

from econbayes.bayes.inference.maximum_likelihood import MaximumLikelihood
from econbayes.bayes.results.fit import Fit
from econbayes.models.core.errors import ConvergenceWarning, InputError, require_probability, warn
from econbayes.models.sem.problem import SEMProblem
from econbayes.samplers.numerics.compilation import Array

_MOST_DRAWS = 2000


def sem_reliability(result: Fit | MaximumLikelihood, probability: float = 0.9) -> pd.DataFrame:
    """Cronbach's alpha and the composite reliability of each factor with several indicators.

    Alpha comes from the sample covariances. The composite reliability is (Σλ)² φ / ((Σλ)² φ + ΣΘ),
    for the factor's variance φ, its loadings λ, and the covariances Θ of its indicators' errors.
    In both, an indicator with a negative loading is reversed first.

    Parameters
    ----------
    result
        A fit or maximum-likelihood estimate of an :class:`SEM`.
    probability
        Of the equal-tailed interval.

    Returns
    -------
    pandas.DataFrame
        By factor, and group if there are several: ``indicators``, ``alpha`` and ``composite``. For
        a fit that is a posterior mean, between ``lower`` and ``upper``.
    """
    require_probability(probability)
    if not isinstance(problem := getattr(result, "problem", None), SEMProblem):
        raise InputError("sem_reliability needs a fit or maximum-likelihood estimate of an eb.SEM.")
    values = result.values if isinstance(result, Fit) else result.parameters.to_numpy()
    values = values.reshape(-1, problem.space.size)
    values, layout, rows = values[:: len(values) // _MOST_DRAWS + 1], problem.layout, {}
    for group, level in enumerate(layout.groups):
        for factor in layout.latent:
            if found := _of_factor(problem, values, factor, group):
                count, alpha, draws = found
                row = {"indicators": count, "alpha": alpha, "composite": draws.mean()}
                ends = np.quantile(draws, [(1 - probability) / 2, (1 + probability) / 2])
                more = {"lower": ends[0], "upper": ends[1]} if isinstance(result, Fit) else {}
                rows[factor, level] = row | more
    if not rows:
        raise InputError("No factor has two observed indicators. Write one as f =~ x1 + x2 + x3.")
    table = pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows))
    table = table.rename_axis(["factor", "group"])
    table = table if len(layout.groups) > 1 else table.droplevel("group")
    for doubt in result.doubts:
        warn(f"The reliabilities rest on an unreliable result: {doubt}", ConvergenceWarning)
    table.columns.name = "(unreliable)" if result.doubts else None
    table.attrs["doubts"] = tuple(result.doubts)
    return table


def _of_factor(
    problem: SEMProblem, values: Array, factor: str, group: int
) -> tuple[int, float, Array] | None:
    layout = problem.layout
    own = [
        layout.variables.index(cell.target)
        for cell in layout.cells
        if (cell.family, cell.source, cell.group) == ("loadings", factor, group)
        if cell.fixed != 0 and cell.target in layout.scored
    ]
    if len(own) < 2:
        return None
    implied, f = problem.implied(values, group), layout.variables.index(factor)
    loadings = (np.eye(len(layout.variables)) - np.linalg.inv(implied.effects))[:, own, f]
    signs = np.where(loadings.mean(axis=0) < 0, -1.0, 1.0)
    common = (loadings @ signs) ** 2 * implied.covariance[:, f, f]
    errors = implied.shocks[:, own][:, :, own] @ signs @ signs
    sample = problem.moments[group][np.ix_(own, own)]
    alpha = len(own) / (len(own) - 1) * (1 - np.trace(sample) / (signs @ sample @ signs))
    return len(own), float(alpha), common / (common + errors)
