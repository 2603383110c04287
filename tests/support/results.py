"""One small result of every kind. Run as a script, it adds the missing samples to tests/saved."""

import warnings
from functools import cache
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
import pandas as pd

import econbayes as eb
from econbayes.bayes.storage.container import FORMAT_VERSION

SAMPLES = Path(__file__).parents[1] / "saved"
QUIET = {"seed": 1, "progress": False}
QUICK = QUIET | {"draws": 50, "tune": 50, "chains": 2}
WALKS = {"random-walk": eb.RandomWalk(), "bilinear": eb.Bilinear()}


def table():
    x, z, e = np.random.default_rng(1).standard_normal((3, 24))
    return pd.DataFrame({"x": x, "z": z, "group": ["a", "b"] * 12, "y": 1 + x + e})


def censored():
    x, e = np.random.default_rng(2).standard_normal((2, 120))
    return pd.DataFrame({"x": x, "y": np.maximum(0.7 + x + e, 0)})


def rates():
    return eb.datasets.load("pln").iloc[:61, :2]


@cache
def ranking():
    return eb.compare(WALKS, eb.prices(rates()["EUR"]), **QUICK)


@cache
def fit():
    return eb.fit(eb.Regression("y ~ x + C(group)"), table(), **QUICK)


def solver():
    priors = {"c~Intercept": eb.Fixed(10), "c~y": eb.Uniform(0.4, 0.6), "c~lag(c)": eb.Fixed(0.2)}
    priors = {"coefficients": priors, "variances": eb.Fixed(1)}
    model = eb.System("c ~ y + lag(c); y = c + g", errors="independent", priors=priors)
    return eb.SystemSolver(model, draws=50, seed=1)


def scenario(spending):
    return pd.DataFrame({"g": [20.0] + [spending] * 4, "c": [70.0] + [np.nan] * 4})


def projection():
    ages = np.arange(61)
    people = pd.DataFrame({"female": 100.0, "male": 100.0}, ages)
    deaths, births = pd.Series(0.002 * 1.07**ages, ages), pd.Series(0.08, ages[20:40])
    return eb.project_population(people, deaths, births, years=3)


def mixtures():
    return table()[["x", "z"]] + 6 * (np.arange(24) % 2)[:, None]


def macro():
    walks = np.random.default_rng(3).standard_normal((40, 2)).cumsum(axis=0)
    return pd.DataFrame(walks, pd.date_range("2010", periods=40, freq="QS"), ["gdp", "rate"])


@cache
def var():
    return eb.fit(eb.VAR(1, volatility="common", outliers=True), macro(), **QUICK)


@cache
def switching():
    return eb.fit(eb.MarkovSwitching("gdp ~ rate", breaks=True), macro(), latent_draws=5, **QUICK)


@cache
def unobserved():
    model = eb.UnobservedComponents("gdp ~ rate", varying="rate")
    return eb.fit(model, macro(), latent_draws=5, **QUICK)


@cache
def factor_sv():
    return eb.fit(eb.FactorSV(1), eb.prices(rates()), latent_draws=5, **QUICK)


@cache
def dcc():
    return eb.fit(eb.DCC("t"), eb.prices(rates()), latent_draws=5, **QUICK)


EVERY = {
    "fit": fit,
    "ranking": ranking,
    "prior_draws": lambda: eb.KMG(g=eb.Normal(0.09, 0.002), draws=20, seed=1).steady_state(),
    "average": lambda: eb.average_regressions("y ~ x + z", table(), **QUIET),
    "evidence": lambda: ranking().evidences["bilinear"],
    "opinions": lambda: eb.second_opinions(ranking().fits["random-walk"], **QUIET),
    "bayes_factor": lambda: eb.savage_dickey(fit(), {"coefficients[x]": 0.5}),
    "fit_check": lambda: eb.check_fit(fit(), seed=1),
    "maximum": lambda: eb.maximum_likelihood(eb.Regression("y ~ x"), table()),
    "forecast": lambda: eb.forecast(ranking(), 2, paths=200, seed=1),
    "backtest": lambda: eb.backtest(WALKS, eb.prices(rates()["EUR"]), last=5, **QUICK),
    "contributions": lambda: eb.contributions(ranking(), **QUIET),
    "sensitivity": lambda: eb.prior_sensitivity(fit(), refit=False, **QUIET),
    "batch": lambda: eb.compare_many(WALKS, rates(), output=mkdtemp(), cores=1, **QUICK),
    "selection": lambda: eb.select(
        eb.FactorMixture.grid([1, 2], [0]), mixtures(), by="BIC", **QUIET
    ),
    "clusters": lambda: eb.clusters(eb.fit(eb.FactorMixture(2, 0), mixtures(), **QUICK)),
    "effects": lambda: eb.effects(eb.fit(eb.Tobit("y ~ x"), censored(), **QUICK)),
    "hausman": lambda: eb.hausman(eb.fit(eb.CLAD("y ~ x"), censored(), **QUICK)),
    "correlations": lambda: eb.correlation_diagnostics(table()[["x", "z", "y"]].corr(), "y"),
    "correlation_draws": lambda: eb.correlation_posterior("y ~ x + z", table(), draws=200, seed=1),
    "simulation": lambda: solver().simulate(scenario(20.0)),
    "contrast": lambda: solver().contrast(scenario(20.0), scenario(22.0)),
    "stability": lambda: solver().stability(),
    "projection": projection,
    "var": var,
    "responses": lambda: eb.impulse_responses(var(), 3, signs={"policy": {"rate": "+"}}, seed=1),
    "variance_shares": lambda: eb.variance_decomposition(var(), 3, seed=1),
    "history": lambda: eb.historical_decomposition(var(), seed=1),
    "joint_forecast": lambda: eb.forecast(var(), 2, given={"rate": [1]}, paths=50, seed=1),
    "joint_backtest": lambda: eb.backtest(eb.VAR(1), macro(), last=3, **QUICK),
    "switching": switching,
    "regimes": lambda: eb.regimes(switching()),
    "unobserved": unobserved,
    "components": lambda: eb.components(unobserved()),
    "variation": lambda: eb.variation_evidence(unobserved(), **QUIET),
    "factor_sv": factor_sv,
    "loadings": lambda: eb.factor_loadings(factor_sv()),
    "dcc": dcc,
    "covariance_forecast": lambda: eb.forecast(dcc(), 2, paths=50, seed=1),
    "composite": lambda: eb.composite_ranking(
        table()[["x", "z"]][:5], weights=eb.Dirichlet(5), draws=20, seed=1
    ),
}


def program_forecast():
    import pymc as pm

    with pm.Model() as program:
        pm.Poisson("count", pm.Gamma("rate", 2, 1), observed=[1, 0, 3, 2, 2, 5, 1, 0, 2, 4])
    return eb.forecast(eb.fit(program, **QUICK), 2, paths=200, seed=1)


# These compile a program, so the quick tests use their kept samples alone.
SLOW = {"program_forecast": program_forecast}


def make(kind):
    with warnings.catch_warnings(action="ignore", category=eb.EconbayesWarning):
        return (EVERY | SLOW)[kind]()


if __name__ == "__main__":
    for each in (EVERY | SLOW).keys() - {"batch"}:  # No sample can bring the folder that it names.
        if not (file := SAMPLES / f"{each}-{FORMAT_VERSION}.nc").exists():
            make(each).save(file)
