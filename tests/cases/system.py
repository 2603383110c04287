import numpy as np
import pandas as pd
from support.cases import Case

import econbayes as eb

COVARIANCE = {"covariance": eb.InverseWishart(10, [[4, 1], [1, 5]])}


def template(rows=12):
    """Values that obey the identity y = c + i + g. Every column is positive."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.uniform(1, 3, (rows, 5)), columns=["c", "i", "g", "r", "w"])
    return table.assign(y=table.c + table.i + table.g)


def normal(means, sd):
    return {"coefficients": eb.Normal(means, sd)}


KEYNES = eb.System(
    ["c ~ y + lag(c)", "i ~ 0 + r"],
    ["y = c + i + g"],
    priors=normal([0, 0.3, 0.2, 1], [0.5, 0.12, 0.1, 0.3]) | COVARIANCE,
)
# The prior lets the Jacobian 1 − β₁β₂ take either sign, so that some posteriors have two modes.
MARKET = eb.System(
    ["c ~ 0 + i + r", "i ~ 0 + c + w"], priors=normal([0.8, 0, 0.8, 0], 0.5) | COVARIANCE
)
# The Jacobian differs by row, and the solution is unique since both responses rise with c and i.
NONLINEAR = eb.System(
    ["log(c) ~ 0 + I(y / (1 + y)) + r", "log(i) ~ 0 + w"],
    ["y = c + i + g"],
    errors="independent",
    priors={
        "coefficients": {
            "c~I(y / (1 + y))": eb.Uniform(-2, 2),
            "c~r": eb.Normal(0, 0.2),
            "i~w": eb.Truncated(eb.Normal(0, 0.2), lower=0),
        },
        "variances": eb.InverseGamma(6, 2),
    },
)

# NUTS cannot cross between the modes, so this one has its own tests and is not among CASES.
TWO_MODES = Case("system-market", MARKET, lambda: template(8))
CASES = [
    Case("system-keynes", KEYNES, template, ("geweke",)),
    Case("system-nonlinear", NONLINEAR, template),
]
