import numpy as np
import pandas as pd
from support.cases import Case

import econbayes as eb

OUTCOME = {"coefficients": eb.Normal([0.8, 0.5], [0.2, 0.3]), "variance": eb.InverseGamma(8, 7)}
CENTRED = {"coefficients": {"Intercept": eb.AtMeans(0.5, 0.3), "x": eb.Normal(0.5, 0.3)}}
POSITIVE = {"coefficients": {"Intercept": eb.StudentT(20, 0.8, 0.2), "x": eb.Gamma(4, 8)}}
SCALE = {"scale_coefficients": eb.Normal(0, 0.25)}
RHO = {"correlation": eb.Beta(2, 2, -1, 1)}
SELECTED = OUTCOME | RHO | {"selection_coefficients": eb.Normal([0, 0.7], [0.2, 0.3])}
SPREAD = {"selection_variance": eb.InverseGamma(8, 10)}
BOTH = SELECTED | {f"otherwise_{name}": prior for name, prior in (OUTCOME | RHO).items()}
PROBIT = {"coefficients": eb.Normal([0, 0.5], [0.25, 0.4])}


def template(count=50):
    x, w = np.random.default_rng(0).standard_normal((2, count))
    z = np.arange(count) % 2.0
    return pd.DataFrame({"x": x, "w": w, "y": z + 0.5, "z": z, "cap": 2 + np.abs(w)})


def case(name, model, quick=()):
    return Case(name, model, lambda: TEMPLATE, quick)


TEMPLATE = template()
CASES = [
    case("tobit", eb.Tobit("y ~ x", priors=OUTCOME | CENTRED), ("geweke",)),
    case("tobit-limits", eb.Tobit("y ~ x", 0, "cap", scale="w", priors=OUTCOME | SCALE | POSITIVE)),
    case("tobit-truncated", eb.TruncatedRegression("y ~ x", 0, "cap", priors=OUTCOME)),
    case("tobit-probit", eb.Probit("z ~ x", priors=PROBIT)),
    case("tobit-2", eb.Selection("y ~ x", "z ~ w", scale="w", priors=SELECTED | SCALE)),
    case("tobit-double-hurdle", eb.DoubleHurdle("y ~ x", "~ w", priors=SELECTED)),
    case("tobit-3", eb.Selection("y ~ x", "z ~ w", censored=True, priors=SELECTED | SPREAD)),
    case("tobit-4", eb.Switching("y ~ x", "z ~ w", censored=True, priors=BOTH | SPREAD)),
    case("tobit-5", eb.Switching("y ~ x", "z ~ w", priors=BOTH)),
    case("tobit-5-hurdle", eb.Switching("y ~ x", "z ~ w", hurdle=True, priors=BOTH)),
]
