import numpy as np
import pandas as pd
from support.cases import Case

import econbayes as eb

NOISE = {"variance": eb.InverseGamma(6, 5)}
CENTRED = {"Intercept": eb.AtMeans(1, 0.5), "a": eb.Normal(0, 0.5), "b": eb.Normal(0.3, 0.4)}
CONJUGATE = eb.Conjugate([0.5, 0.2, -0.1], [[0.3, 0.1, 0], [0.1, 0.2, 0.05], [0, 0.05, 0.4]])
UNUSUAL = {"Intercept": eb.StudentT(4, 0, 0.5), "a": eb.Gamma(2, 4), "b": eb.Fixed(0.3)}
DYNAMIC = {"Intercept": eb.Normal(0, 0.5), "lag(y)": eb.Uniform(0, 0.8), "a": eb.Normal(0, 0.5)}


def template():
    """Correlated regressors away from zero, and a gap for the errors to span."""
    y, a, b = np.random.default_rng(1).normal(size=(3, 16))
    table = pd.DataFrame({"y": y, "a": a + 1, "b": 0.6 * a + 0.5 * b})
    table.loc[[6, 7], "a"] = np.nan
    return table


def case(name, formula="y ~ a + b", quick=(), **arguments):
    return Case(f"regression-{name}", eb.Regression(formula, **arguments), template, quick)


CASES = [
    case(
        "signs-ar1",
        errors="ar1",
        signs={"a": "+", "b": "-"},
        priors=NOISE | {"coefficients": CENTRED},
        quick=("geweke",),
    ),
    case("conjugate", priors=NOISE | {"coefficients": CONJUGATE}),
    case("conjugate-sign", signs={"a": "-"}, priors=NOISE | {"coefficients": CONJUGATE}),
    case("unusual", priors={"coefficients": UNUSUAL, "variance": eb.Gamma(4, 4)}),
    case(
        "dynamic-ar1",
        "y ~ lag(y) + a",
        errors="ar1",
        priors={"coefficients": DYNAMIC, "variance": eb.LogNormal(0, 2), "rho": eb.Normal(0, 0.4)},
    ),
]
