import numpy as np
import pandas as pd
from support.cases import Case

import econbayes as eb

LINE = {"intercept": eb.Normal(-4, 0.3), "slope": eb.Normal(0.04, 0.004)}
BANDS = {40: "constant", 50: "gompertz", 75: "logistic"}
CURVE = {
    "total_fertility": eb.Gamma(40, 20),
    "mean_age": eb.Normal(28, 0.7),
    "sd_age": eb.LogNormal(np.log(6), 0.08),
}


def deaths():
    return pd.DataFrame({"age": np.arange(40, 100, 5), "people": 60.0, "deaths": 1, "rate": 0.1})


def births():
    return pd.DataFrame({"age": np.arange(15, 50, 5), "women": 150.0, "births": 1, "rate": 0.1})


CASES = [
    Case(
        "demography-gompertz",
        eb.Mortality("deaths ~ age", exposure="people", priors=LINE),
        deaths,
    ),
    Case(
        "demography-banded",
        eb.Mortality(
            "deaths ~ age",
            exposure="people",
            law=BANDS,
            overdispersed=True,
            priors=LINE | {"dispersion": eb.Gamma(6, 20)},
        ),
        deaths,
    ),
    Case(
        "demography-birth-rates",
        eb.Fertility("rate ~ age", priors=CURVE | {"variance": eb.InverseGamma(12, 0.8)}),
        births,
    ),
]
