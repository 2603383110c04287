"""Regimes against statsmodels and MCMCpack, and components against their own PyMC program."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import econbayes as eb
from .harness import Missing, Row, draw_rate, peer_rate, reference_file, sweep_seconds, timed

_UNIT = "effective draws/s"
_BOTH = eb.UnobservedComponents(noise_volatility=True, trend_volatility=True)


def hamilton() -> Iterator[Row]:
    """Both give standard errors. Each takes its quickest of five runs."""
    try:
        from statsmodels.tsa.api import MarkovAutoregression
    except ImportError:
        raise Missing("the package statsmodels is not installed") from None
    table = eb.read(reference_file("data/hamilton_gnp.csv"))
    model = eb.MarkovSwitching("growth ~ 1", ar=4, switching="coefficients")
    peer = MarkovAutoregression(table["growth"].to_numpy(), 2, 4, switching_ar=False)
    ours, theirs = (
        min(timed(work)[1] for _ in range(5))
        for work in (lambda: eb.maximum_likelihood(model, table, seed=1), peer.fit)
    )
    yield Row("Hamilton's model, against statsmodels", 1 / ours, 1 / theirs, "fits/s", 20)


def breaks() -> Iterator[Row]:
    """β ~ N(0, 10²), σ² ~ InverseGamma(2, 2), and Beta(8, 0.5) for staying."""
    rng = np.random.default_rng(1)
    x, e = rng.standard_normal((2, 300))
    regime = np.arange(300) // 100
    y = np.array([0, 2, 0.5])[regime] + np.array([1, 0, 1])[regime] * x + (1 + regime % 2) * e
    data = pd.DataFrame({"y": y, "x": x})
    priors = {
        "coefficients": eb.Normal(0, 10),
        "variance": eb.InverseGamma(2, 2),
        "transition": eb.Dirichlet([8, 0.5]),
    }
    model = eb.MarkovSwitching("y ~ x", regimes=3, breaks=True, priors=priors)
    call = "MCMCregressChange(y ~ x, d, m=2, B0=0.01, c0=4, d0=4, a=8, b=0.5, mcmc=10000)"
    theirs = peer_rate("MCMCpack", call, data, "as.matrix(out)")
    ours = draw_rate(model, data, draws=10_000, tune=1000)
    yield Row("Two breaks, against MCMCregressChange", ours, theirs, _UNIT, 3)


def both_volatilities() -> Iterator[Row]:
    column = eb.read(reference_file("data/us_chan_pce.csv")).iloc[:, -1]
    data = pd.DataFrame({"y": column})
    ours = draw_rate(_BOTH, data, draws=5000, tune=1000)
    theirs = draw_rate(_BOTH, data, draws=500, tune=400, engine="nuts")
    yield Row("uc-sv, US inflation, against its program under nutpie", ours, theirs, _UNIT, 100)


def length() -> Iterator[Row]:
    rng = np.random.default_rng(1)
    wild = np.arange(20_000) // 50 % 2
    noise = (1 + wild) * rng.standard_normal(wild.size)
    trend = 0.2 * rng.standard_normal(wild.size).cumsum()
    for model, y in ((eb.MarkovSwitching(), noise + 2 * wild), (_BOTH, noise + trend)):
        short, long = (1e3 * sweep_seconds(model, pd.DataFrame({"y": y[:n]})) for n in (2000, None))
        yield Row(f"{model.name}, 20,000 rows against 2,000", long, short, "ms a draw", 12, True)


MEASURES = (hamilton, breaks, length, both_volatilities)
