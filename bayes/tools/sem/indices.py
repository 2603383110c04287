"""The fit indices of a fit, or of each structural equation model in a ranking."""

import numpy as np
import pandas as pd

from econbayes.bayes.comparison.ranking import Ranking
from econbayes.bayes.inference.maximum_likelihood import MaximumLikelihood
from econbayes.bayes.results.fit import Fit
from econbayes.models.core.errors import ConvergenceWarning, InputError, warn
from econbayes.models.sem.problem import SEMProblem


def sem_indices(result: Fit | MaximumLikelihood | Ranking) -> pd.Series | pd.DataFrame:
    """The fit indices at the maximum likelihood, on the rows that a fit of an ``SEM`` scored.

    Given a ranking, its table with the indices of each structural equation model beside the
    evidence. ``attrs["doubts"]`` holds any reason to distrust a maximum.

    Parameters
    ----------
    result
        A fit, or a ranking.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        The indices by name; for a ranking, with a row for each model.
    """
    fits = result.fits if isinstance(result, Ranking) else {"sem": result}
    problems = {
        n: p for n, f in fits.items() if isinstance(p := getattr(f, "problem", None), SEMProblem)
    }
    if not problems:
        raise InputError("sem_indices needs a fit of an eb.SEM, or a ranking that holds one.")
    indices, doubts = {}, []
    for name, problem in problems.items():
        best = problem.maximise(np.random.default_rng(0))
        indices[name] = problem.indices(best)
        doubts += [f"{name}: {doubt}" for doubt in problem.doubts_at_maximum(best)]
    for doubt in doubts:
        warn(doubt, ConvergenceWarning)
    table = pd.DataFrame(indices)
    table = result.table.join(table.T) if isinstance(result, Ranking) else table["sem"]
    table.attrs["doubts"] = tuple(doubts)
    return table
