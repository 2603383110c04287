"""Papers on time series, mixtures, latent variables and correlations."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

import econbayes as eb
from benchmarks.harness import reference_file
from .figures import Figure
from .streams import article_stream, mean_rand_index


def kwiatkowski() -> Iterator[Figure]:
    """Kwiatkowski (2011): stochastic unit roots

    The euro under his priors, on the bundled ECB rates in place of the National Bank of Poland's.
    Bayes factors are against SV.
    """
    his = {"priors": "kwiatkowski2011"}
    models = {
        "sv": eb.SV(**his),
        "garch": eb.GARCH(**his),
        "bilinear": eb.Bilinear(**his),
        "stur-g-sv": eb.GrangerSTUR(**his),
    }
    data, quiet = eb.prices(eb.datasets.load("pln")["EUR"]), {"seed": 1, "progress": False}
    fits = {name: eb.fit(model, data, **quiet) for name, model in models.items()}
    for name, parameter, published in (
        ("sv", "variance", 0.330),
        ("sv", "persistence", 0.9935),
        ("garch", "alpha", 0.092),
        ("garch", "beta", 0.897),
        ("bilinear", "variance", 0.630),
        ("stur-g-sv", "root_persistence", 0.9978),
    ):
        mean = float(f"{fits[name].summary().loc[parameter, 'mean']:.4g}")
        cause = "Another bank's rates" + ". Unreliable" * bool(fits[name].doubts)
        yield Figure(f"`{name}`, mean of `{parameter}`", published, mean, cause)
    found = {name: eb.evidence(fit, target_se=0.1, **quiet) for name, fit in fits.items()}
    for name, published in (("garch", -14.1), ("bilinear", -191.2), ("stur-g-sv", 159.0)):
        factor = (found[name].log_evidence - found["sv"].log_evidence) / math.log(10)
        sound = found[name].reliable and found["sv"].reliable
        cause = "His is a harmonic mean" + ". Ours is unreliable" * (not sound)
        yield Figure(f"`{name}`, log10 Bayes factor", published, round(factor, 1), cause)


def mixtures() -> Iterator[Figure]:
    """Factor analysis with two latent variables (2011)

    The maximum log likelihood of two classes and four factors, on the 200 HBAT customers.
    """
    table = pd.read_csv(reference_file("data/hbat_200.csv")).loc[:, "x6":"x18"]
    printed = {"UUU": -2865, "UCU": -2891, "CUU": -2955, "CCU": -2957, "UUC": -3418, "CCC": -3489}
    for structure, published in printed.items():
        found = eb.maximum_likelihood(eb.FactorMixture(2, 4, structure), table, seed=1)
        higher = found.log_likelihood > published + 1
        cause = "Our starts reach a higher maximum" if higher else "Decimals are dropped in print"
        yield Figure(structure, published, round(found.log_likelihood, 1), cause)


def neural_gas() -> Iterator[Figure]:
    """The growing neural gas on a stream (2011)

    Three streams built to the article's description, since its own is not published.
    """
    scores = [mean_rand_index(*article_stream(seed)) for seed in (101, 102, 103)]
    cause = "Other streams, and a network that prunes nodes and weak edges"
    yield Figure("Mean adjusted Rand index", 0.85, round(float(np.mean(scores)), 2), cause)


def osinska() -> Iterator[Figure]:
    """Osińska, Pietrzak and Żurek (2011): investors' attitudes to risk

    Fit indices from the printed ratios of chi-square to degrees of freedom.
    """
    for group, rows, ratio, baseline, printed in (
        ("All", 315, 2.317, 7.906, (0.863, 0.065, 189)),
        ("First group", 184, 1.987, 4.727, (0.815, 0.073, 128)),
        ("Second group", 130, 1.500, 4.135, (0.890, 0.062, 120)),
    ):
        found = eb.fit_indices(
            41 * ratio, 41, baseline_chi_square=55 * baseline, baseline_df=55, observations=rows
        )
        cause = "With 130 people, where the text says 131" * (rows == 130)
        for index, published in zip(("IFI", "RMSEA", "Hoelter"), printed, strict=True):
            yield Figure(f"{group}, {index}", published, round(found[index], 3), cause)


def kolupa() -> Iterator[Figure]:
    """Kolupa and Plebaniak (2011): two notes on correlation matrices

    Their worked examples.
    """
    matrix = [[1, 0.01, 0.02], [0.01, 1, 0.04], [0.02, 0.04, 1]]
    bound = eb.correlation_diagnostics(matrix, [0.1, 0.2, 0.3]).r_squared_bound
    yield Figure("Lower bound of R²", 0.0014, bound, "The squares are a hundred times too small")
    lowest = eb.eigenvalue_interval([[1, 0.2], [0.2, 1]])[0]
    yield Figure("Lower end for the eigenvalues, two variables", 0.8, lowest)
    lowest = eb.eigenvalue_interval([[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]])[0]
    yield Figure("The same, three variables", 0.08208, lowest, "√3 / 3 is taken as 0.5737")


PAPERS = (kwiatkowski, mixtures, neural_gas, osinska, kolupa)
