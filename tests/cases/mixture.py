import numpy as np
import pandas as pd
from support.cases import Case

import econbayes as eb

PRIORS = {
    "weights": eb.Dirichlet(2),
    "means": eb.Normal(0, 0.8),
    "loadings": eb.Normal(0, 0.6),
    "uniquenesses": eb.InverseGamma(5, 3),
}
# Nothing is conjugate here, and no relabelling or rotation keeps the prior.
UNEVEN = {
    "weights": eb.Dirichlet([2, 4]),
    "means": eb.StudentT(6, [[-0.3], [0.3]], 0.7),
    "loadings": eb.Normal(0.2, 0.6),
    "uniquenesses": eb.Gamma(6, 8),
}


def template(rows=7, columns=3, missing=()):
    cells = np.random.default_rng(0).standard_normal((rows, columns))
    for cell in missing:
        cells[cell] = np.nan
    return pd.DataFrame(cells, columns=list("abcde")[:columns])


def holed():
    return template(missing=[(0, 0), (1, 1), (1, 2), (5, 2)])


def invariants(problem, values):
    return {
        f"{name} {k}": column
        for name, (_, draws) in problem.invariants(values).items()
        for k, column in enumerate(draws.reshape(len(values), -1).T)
    }


def case(name, *arguments, priors=PRIORS, data=template, quick=()):
    return Case(name, eb.FactorMixture(*arguments, priors=priors), data, quick, invariants)


CASES = [
    case("mixture-uuu", 2, 2),
    case("mixture-ccu-missing", 3, 2, "CCU", data=holed, quick=("geweke",)),
    case("mixture-cuc-uneven", 2, 1, "CUC", priors=UNEVEN),
]
