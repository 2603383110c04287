"""Factor SV against factorstochvol, and its time against the number of series."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import econbayes as eb
from .harness import Row, draw_rate, peer_rate, reference_file, sweep_seconds

_SIX = ["USD", "AUD", "CAD", "GBP", "JPY", "NZD"]


def six_currencies() -> Iterator[Row]:
    """The peer's priors for volatility, loadings N(0, 1), and no second one for the dollar."""
    returns = 100 * np.log(eb.read(reference_file("data/eur_exrates_23.csv"))[_SIX]).diff()
    returns = returns.tail(1000) - returns.tail(1000).mean()
    loadings = {(name, j): eb.Normal(0, 1) for name in _SIX for j in (1, 2)}
    own = {"persistence": eb.Beta(10, 3, -1, 1), "vol_of_vol": eb.Normal(0, 1)}
    priors = own | {f"factor_{name}": prior for name, prior in own.items()}
    priors |= {"loadings": loadings | {("USD", 2): eb.Fixed(0)}, "variance": eb.LogNormal(0, 10)}
    model = eb.FactorSV(2, stationary_start=True, priors=priors)
    call = (
        "fsvsample(as.matrix(d), factors=2, draws=20000, burnin=1000, restrict='upper', "
        "priorfacloadtype='normal', priorfacload=1, runningstore=0, quiet=TRUE)"
    )
    draws = "t(rbind(matrix(out$facload, ncol=20000), matrix(out$para, ncol=20000)))"
    theirs = peer_rate("factorstochvol", call, returns, f"Filter(sd, as.data.frame({draws}))")
    ours = draw_rate(model, eb.returns(returns), draws=4000, tune=model.tune)
    yield Row("Six currencies, against factorstochvol", ours, theirs, "effective draws/s", 30)


def width() -> Iterator[Row]:
    rng = np.random.default_rng(1)
    factors = rng.standard_normal((500, 2)) * np.exp(np.sin(np.arange(500)[:, None] / [30, 47]))
    returns = pd.DataFrame(factors @ rng.normal(size=(2, 60)) + rng.standard_normal((500, 60)))
    few, many = (
        1e3 * sweep_seconds(eb.FactorSV(2), eb.returns(returns.iloc[:, :n].add_prefix("r")))
        for n in (6, 60)
    )
    yield Row("Factor SV, 60 series against 6", many, few, "ms a draw", 12, True)


MEASURES = (six_currencies, width)
