import numpy as np
import pandas as pd
from support.cases import Case

import econbayes as eb

VARIANCE = {"variance": eb.InverseGamma(6, 4)}
STICKY = VARIANCE | {"transition": eb.Dirichlet([[6, 2], [2, 6]])}
SLOPES = {"coefficients": {"Intercept": eb.AtMeans(0.5, 1.0), "x": eb.Normal(0, 0.5)}}
AR = {"ar": eb.Normal(0.1, 0.25)}
UNEQUAL = {
    "coefficients": eb.StudentT(6, [-0.5, 0.0, 0.8], 0.7),
    "variance": eb.Gamma(6, [6, 8, 4]),
    "transition": eb.Dirichlet([[5, 2, 1], [1, 4, 2], [2, 2, 6]]),
}
LEVEL = VARIANCE | {"start": eb.Normal(1, 1), "trend_variance": eb.InverseGamma(6, 1)}
GAP = {"gap_ar": eb.Normal(0.2, 0.25)}
SEASONS = {"start_seasonal": eb.Normal(0, 0.5), "seasonal_variance": eb.Gamma(4, 40)}
SLOPE = {"start_slope": eb.Normal(0, 0.1), "slope_variance": eb.Gamma(4, 2000)}
DRIFT = {"coefficients": eb.Normal(0, 0.4), "coefficient_variance": eb.Gamma(4, 100)}
NOISE = {"persistence": eb.Beta(6, 3), "vol_of_vol": eb.Gamma(8, 20)}
TREND = {f"trend_{name}": prior for name, prior in NOISE.items()}


def template(rows=24):
    y, x = np.random.default_rng(0).standard_normal((2, rows))
    return pd.DataFrame({"y": y, "x": x + 1})


def with_blanks():
    return template(26).assign(y=lambda t: t["y"].mask(t.index.isin([7, 8, 15])))


def unlabelled(problem, values):
    """Sums over the regimes, which no relabelling alters."""
    named = problem.space.split(values)
    staying = named["transition"].diagonal(0, 1, 2)
    found = {"staying": staying.sum(axis=1), "stickiest": staying.max(axis=1)}
    for name in set(named) - {"transition"}:
        x = named[name] if name in problem.model.switching else named[name][:, None]
        for i, each in enumerate(np.moveaxis(x.reshape(*x.shape[:2], -1), 2, 0)):
            found |= {f"least {name} {i}": each.min(axis=1), f"most {name} {i}": each.max(axis=1)}
    return found


def switching(name, formula, priors, data=template, quick=(), **arguments):
    model = eb.MarkovSwitching(formula, priors=priors, **arguments)
    return Case(name, model, data, quick, unlabelled if name.endswith("alike") else None)


def components(name, formula, priors, data=template, quick=(), **arguments):
    return Case(name, eb.UnobservedComponents(formula, priors=priors, **arguments), data, quick)


BREAKS = VARIANCE | SLOPES | {"transition": eb.Dirichlet([12, 2])}
CASES = [
    switching("switching-alike", "y ~ x", STICKY | SLOPES),
    switching("switching-ar-alike", "y ~ x", STICKY | SLOPES | AR, with_blanks, ("geweke",), ar=2),
    switching(
        "switching-variance-alike",
        "y ~ lag(y)",
        STICKY | AR | {"coefficients": eb.Normal(0, 0.3)},
        switching="variance",
        ar=2,
    ),
    switching("switching-unequal", "y ~ 1", UNEQUAL, regimes=3),
    switching("breaks", "y ~ x", BREAKS, quick=("geweke",), regimes=3, breaks=True),
    switching("breaks-ar", "y ~ x", BREAKS | AR, breaks=True, ar=1, switching="coefficients"),
    components("uc", "y ~ 1", LEVEL),
    components(
        "uc-everything",
        "y ~ x",
        LEVEL | GAP | SEASONS | SLOPE | DRIFT | {"start": eb.AtMeans(1, 1)},
        with_blanks,
        gap_lags=2,
        slope=True,
        seasonal=3,
        varying="x",
    ),
    components(
        "uc-sv",
        "y ~ 1",
        LEVEL | NOISE | TREND,
        with_blanks,
        noise_volatility=True,
        trend_volatility=True,
    ),
    components(
        "uc-gap-sv",
        "y ~ x",
        LEVEL | GAP | DRIFT | NOISE,
        template,
        ("geweke",),
        gap_lags=1,
        varying="x",
        noise_volatility=True,
    ),
    components("uc-trend-sv", "y ~ 1", LEVEL | TREND, trend_volatility=True),
]
