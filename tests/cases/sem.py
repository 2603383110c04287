import numpy as np
import pandas as pd
from support.cases import Case

import econbayes as eb

SHARED = {"loadings": eb.Normal(0.8, 0.25), "variances": eb.Gamma(10, 12)}
MEANS = {"means": eb.Normal(0, 0.25)}


def template(rows=14):
    table = pd.DataFrame(np.random.default_rng(0).standard_normal((rows, 5)), columns=list("abcdx"))
    return table.assign(side=["left", "right"] * (rows // 2))


# A given predictor, and a chain of correlations that positive definiteness restricts.
STRUCTURAL = eb.SEM(
    "f =~ a + b + c + 1*d; f ~ x; a ~~ b; b ~~ c",
    priors=SHARED
    | MEANS
    | {"regressions": eb.Normal(0.7, 0.2), "correlations": eb.Beta(2, 2, -1, 1)},
)
GROUPS = eb.SEM(
    "f =~ a + b + c",
    group="side",
    group_equal=["loadings", "intercepts", "residuals"],
    std_lv=True,
    priors=SHARED | {"intercepts": eb.Normal(0, 0.25)},
)
RESTRICTED = eb.SEM(
    "f =~ a + j*b + k*c + m*d; b ~~ u*b; c ~~ v*c; m == 2.4 - j - k; k > j; u == 2 - v",
    priors=SHARED | MEANS,
)
BLANKS = eb.SEM(
    "f =~ a + b + c; f ~ x",
    missing="fiml",
    priors=SHARED | MEANS | {"regressions": eb.Normal(0.7, 0.2)},
)


def with_blanks():
    table = template(40)
    table.loc[:3, "a"] = table.loc[3:6, "b"] = np.nan
    return table


CASES = [
    Case("sem-structural", STRUCTURAL, template, ("geweke",)),
    Case("sem-groups", GROUPS, template),
    Case("sem-restricted", RESTRICTED, template),
    Case("sem-blanks", BLANKS, with_blanks),
]
