import numpy as np
import pandas as pd
from cases.tobit import CENTRED, OUTCOME, PROBIT, SCALE
from support.cases import Case

import econbayes as eb

GROUPS = {"group_variance": eb.InverseGamma(6, 3)}
TAILS = {"nu": eb.Gamma(8, 1)}
ORDERED = {"coefficients": eb.Normal(0.5, 0.3), "cutpoints": eb.AtMeans(0, 1.0)}
SLOPES = {"coefficients": eb.Normal([0.8, 0.5, 0], 0.25)}


def template(count=48):
    x, w = (rng := np.random.default_rng(0)).standard_normal((2, count))
    z, firm, edges = (
        np.arange(count) % 2.0,
        rng.integers(12, size=count),
        np.r_[np.nan, 0, 1, 2, np.nan],
    )
    table = pd.DataFrame(
        {"x": x + 0.5, "w": w, "y": z + 0.5, "z": z, "cap": 2 + np.abs(w), "firm": firm}
    )
    table = table.assign(
        grade=np.arange(count) % 4,
        low=np.resize(edges[:-1], count),
        high=np.resize(edges[1:], count),
    )
    table.loc[:5, ["low", "high"]] = 0.5
    return table


def case(name, model, quick=()):
    return Case(name, model, lambda: TEMPLATE, quick)


TEMPLATE, PANEL, FOUR = template(), "x + (1 | firm)", {"order": range(4)}
CASES = [
    case(
        "index-regression-panel",
        eb.Regression(f"y ~ {PANEL}", mundlak=True, priors=OUTCOME | SLOPES | GROUPS),
    ),
    case(
        "index-regression-t",
        eb.Regression("y ~ x + offset(cap)", errors="t", scale="w", priors=OUTCOME | SCALE | TAILS),
    ),
    case("index-probit-panel", eb.Probit(f"z ~ {PANEL}", priors=PROBIT | GROUPS)),
    case("index-logit", eb.Logit("z ~ x + offset(w)", priors=CENTRED)),
    case("index-logit-panel", eb.Logit(f"z ~ {PANEL}", priors=PROBIT | GROUPS)),
    case(
        "index-tobit-panel",
        eb.Tobit(f"y ~ {PANEL}", 0, "cap", scale="w", priors=OUTCOME | SCALE | GROUPS),
    ),
    case("index-tobit-t", eb.Tobit("y ~ x", errors="t", priors=OUTCOME | TAILS)),
    case(
        "index-ordered-probit", eb.OrderedProbit("grade ~ x", priors=ORDERED, **FOUR), ("geweke",)
    ),
    case(
        "index-ordered-logit-panel",
        eb.OrderedLogit(f"grade ~ {PANEL}", priors=ORDERED | GROUPS, **FOUR),
    ),
    case("index-interval", eb.IntervalRegression("low + high ~ x", priors=OUTCOME)),
    case(
        "index-interval-t",
        eb.IntervalRegression("low + high ~ x", errors="t", priors=OUTCOME | TAILS),
    ),
    case(
        "index-t-panel", eb.Regression(f"y ~ {PANEL}", errors="t", priors=OUTCOME | GROUPS | TAILS)
    ),
]
