import numpy as np
import pandas as pd
from support.cases import Case

import econbayes as eb

PATH = {"persistence": eb.Beta(6, 3), "vol_of_vol": eb.Gamma(8, 20)}
OWN = PATH | {"variance": eb.InverseGamma(8, [4, 6, 9])}
FACTORS = OWN | {f"factor_{name}": prior for name, prior in PATH.items()}
FACTORS |= {"loadings": eb.Normal(0, [[0.8], [0.5], [0.6]])}
GARCH = {"omega": eb.InverseGamma(8, 3), "alpha": eb.Beta(4, 12), "beta": eb.Beta(6, 4)}
GARCH |= {"correlation": eb.LKJ(4)}
MOVING = GARCH | {"correlation_alpha": eb.Beta(3, 10), "correlation_beta": eb.Uniform(0.3, 0.9)}
TAILS = {"nu": eb.Gamma(8, 1)}


def template():
    return eb.returns(pd.DataFrame(np.random.default_rng(0).normal(size=(16, 3)), columns=[*"abc"]))


def unoriented(problem, values):
    """What neither the signs nor the order of the factors alter."""
    named = problem.space.split(values)
    common = named.pop("loadings") @ problem.space.split(values)["loadings"].mT
    found = {f"common {i}, {j}": common[:, i, j] for i in range(3) for j in range(i + 1)}
    for name, x in named.items():
        found |= {
            f"{name} {i}": each for i, each in enumerate((np.sort(x) if "factor" in name else x).T)
        }
    return found


START = {"initial_variance": 1.0}
CASES = [
    Case("factor-sv-0", eb.FactorSV(0, priors=OWN), template),
    Case("factor-sv-1", eb.FactorSV(1, priors=FACTORS), template, (), unoriented),
    Case(
        "factor-sv-2",
        eb.FactorSV(2, stationary_start=True, priors=FACTORS),
        template,
        ("geweke",),
        unoriented,
    ),
    Case("dcc", eb.DCC(priors=MOVING, **START), template),
    Case("dcc-t", eb.DCC("t", priors=MOVING | TAILS, **START), template),
    Case(
        "ccc-t",
        eb.DCC("t", False, priors=GARCH | TAILS | {"beta": eb.Fixed(0.7)}, **START),
        template,
    ),
]
