import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp
from support.data import reference_file
from support.dated import QUIET, by_enumeration, quarterly
from support.montecarlo import assert_within_error

import econbayes as eb
from econbayes.samplers.families.markov_switching import likelihood

pytestmark = pytest.mark.filterwarnings("ignore::econbayes.EconbayesWarning")
TRUTH = {"coefficients": [-2, 2], "variance": [1, 0.5], "transition": [[0.9, 0.1], [0.05, 0.95]]}
PARTS = st.sampled_from(["coefficients", "variance", ("coefficients", "variance")])


def spells(*parts, seed=0):
    rng = np.random.default_rng(seed)
    return quarterly(y=np.concatenate([rng.normal(*part) for part in parts]))


def drawn(seed, ar, switching, breaks, regimes=2):
    y, x = (rng := np.random.default_rng(seed)).standard_normal((2, 10 + ar))
    model = eb.MarkovSwitching("y ~ x", regimes, ar, switching, breaks)
    problem = model.bind(pd.DataFrame({"y": y, "x": x + 3}))
    return problem, problem.space.sample(rng, 1), rng


@given(st.integers(0, 999), st.integers(0, 2), PARTS, st.booleans())
def test_the_filter_sums_over_every_path(seed, ar, switching, breaks):
    problem, values, rng = drawn(seed, ar, switching, breaks)
    named = problem.space.split(values[0])
    parts = named["coefficients"] * np.ones((2, 2)), named["variance"] * np.ones(2)
    rest = np.atleast_1d(named.get("ar", [])), named["transition"], breaks
    total, smoothed = by_enumeration(problem.y, problem.x, *parts, *rest)
    assert problem.log_likelihood(values, rng, 1) == pytest.approx(total)
    assert problem.pointwise(values, rng).sum() == pytest.approx(total)
    assert problem.probabilities(values)[0, 1] == pytest.approx(smoothed, abs=1e-8)


@given(st.integers(0, 999), st.integers(0, 2), PARTS, st.booleans())
def test_the_score_is_the_slope_of_the_likelihood(seed, ar, switching, breaks):
    problem, (values,), rng = drawn(seed, ar, switching, breaks, regimes=3)
    score, step = np.empty(values.size), 1e-6 * values * rng.standard_normal(values.size)
    likelihood.log_likelihood(values, problem.sample, score)
    up, down = (
        likelihood.log_likelihood(values + s, problem.sample, score[:0]) for s in (step, -step)
    )
    assert score @ step == pytest.approx((up - down) / 2, rel=1e-4, abs=1e-10)


def test_a_regime_that_an_outlier_rules_out_can_return():
    y = np.r_[np.zeros(5), 100.0, np.zeros(20)] + 0.1 * np.sin(np.arange(26))
    problem = eb.MarkovSwitching(switching="coefficients", breaks=True).bind(y)
    values = problem.space.join(
        {"coefficients": [[0], [100]], "variance": 1, "transition": [[0.9, 0.1], [0, 1]]}
    )
    expected = stats.norm.logpdf(y).sum() + 25 * np.log(0.9)
    assert problem.log_likelihood(values[None], None, 1) == pytest.approx(expected)


def test_hamiltons_estimates_and_probabilities():
    table = eb.read(reference_file("data/hamilton_gnp.csv"))
    model = eb.MarkovSwitching("growth ~ 1", ar=4, switching="coefficients")
    best = eb.maximum_likelihood(model, table, seed=1)
    published = [-0.358811, 1.163516, 0.59136, 0.013486, -0.057521, -0.246983, -0.212923, 0.754673]
    assert best.log_likelihood == pytest.approx(-181.26339, abs=1e-5)
    assert best.parameters[:8].tolist() == pytest.approx(published, abs=1e-4)
    found, theirs = eb.regimes(best), eb.read(reference_file("data/hamilton_probabilities.csv"))
    assert found.filtered[1].to_numpy() == pytest.approx(theirs["p_low_filtered"], abs=1e-4)
    assert found.smoothed[1].to_numpy() == pytest.approx(theirs["p_low_smoothed"], abs=1e-4)
    assert found.durations["median"].tolist() == pytest.approx([4.076, 10.426], abs=2e-3)
    plain = eb.maximum_likelihood(eb.MarkovSwitching("growth ~ 1", switching="coefficients"), table)
    assert plain.log_likelihood == pytest.approx(-191.28811, abs=1e-5)


@pytest.mark.parametrize("means", [0.0, [-0.5, 0.0, 0.5]])
def test_the_evidence_covers_every_labelling(means):
    """Three regimes that the data tell apart, against a grid over all six copies."""
    table, matrix = spells((-3, 0.5, 8), (0, 0.5, 8), (3, 0.5, 8)), 0.1 + 0.7 * np.eye(3)
    priors = {
        "coefficients": eb.Normal(means, 3),
        "variance": eb.Fixed(0.25),
        "transition": eb.Fixed(matrix),
    }
    fit = eb.fit(
        eb.MarkovSwitching(regimes=3, switching="coefficients", priors=priors), table, **QUIET
    )
    grid = np.stack(np.meshgrid(*[np.arange(-4.5, 4.5, 0.2)] * 3), axis=-1).reshape(-1, 3)
    named = {"coefficients": grid[..., None], "variance": 0.25, "transition": matrix}
    logs = fit.problem.log_likelihood(fit.problem.space.join(named, (len(grid),)), None, 1)
    expected = logsumexp(logs + stats.norm.logpdf(grid, means, 3).sum(axis=1)) + 3 * np.log(0.2)
    found = eb.evidence(fit, target_se=0.02, **QUIET)
    assert_within_error(found.log_evidence, expected, found.se)


def test_one_regime_is_a_regression():
    table = spells((1, 1, 60)).assign(x=np.arange(60.0) + 2000)
    priors = {"variance": eb.InverseGamma(3, 2)}
    rivals = [
        eb.MarkovSwitching("y ~ x", regimes=1, priors=priors),
        eb.Regression("y ~ x", priors=priors),
    ]
    first, second = eb.compare(rivals, table, target_se=0.01, **QUIET).evidences.values()
    assert_within_error(first.log_evidence, second.log_evidence, first.se, second.se)


def test_summaries_are_aligned_and_the_right_count_wins():
    table = eb.MarkovSwitching().simulate(300, TRUTH, seed=1)
    rivals = {"one": eb.MarkovSwitching(regimes=1), "two": eb.MarkovSwitching(), "var": eb.VAR(1)}
    rivals |= {"uc": eb.UnobservedComponents(), "plain": eb.Regression("y ~ lag(y)")}
    ranking = eb.compare(rivals, table, **QUIET)
    assert ranking.best == "two" and ranking.fits["two"].reliable
    means = ranking.fits["two"].summary().iloc[:2]
    assert_within_error(means["mean"], [-2, 2], means["sd"])


def test_every_chain_finds_the_breaks_and_dates_them():
    table = spells((0, 1, 40), (12, 1, 15), (0, 1, 60), (-12, 1, 30))
    fit = eb.fit(eb.MarkovSwitching(regimes=4, breaks=True), table, **QUIET)
    assert fit.reliable
    assert eb.regimes(fit).breaks["date"].tolist() == table.index[[40, 55, 115]].tolist()


@pytest.mark.parametrize(
    ("y", "regimes", "words"),
    [
        (
            np.r_[np.sin(np.arange(80.0) ** 2), 60, np.cos(np.arange(80.0) ** 2)],
            2,
            "single row, row 80",
        ),
        (np.r_[np.sin(np.arange(80.0) ** 2), np.full(30, 5.0)], 2, "30 rows equal 5"),
        (stats.norm.ppf((np.arange(300) * 0.618034 + 0.3) % 1), 4, "is empty"),
    ],
    ids=["one row", "ties", "empty"],
)
def test_a_hollow_regime_is_named(y, regimes, words):
    fit = eb.fit(eb.MarkovSwitching(regimes=regimes, breaks=regimes > 2), y, draws=500, **QUIET)
    assert any(words in doubt and doubt.startswith("regime ") for doubt in fit.doubts)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"regimes": 6, "ar": 12}, "would not fit in memory"),
        ({"regimes": 0}, "whole number"),
        ({"switching": "varience"}, "Did you mean 'variance'"),
        ({"priors": {"transition": eb.Beta(2, 2)}}, "eb.Dirichlet"),
        ({"priors": {"transition": eb.Fixed(0.4)}}, "sum to 1"),
        ({"priors": {"transition": eb.Fixed(np.eye(2))}}, "no stationary start"),
        ({"breaks": True, "priors": {"transition": eb.Fixed(0.5)}}, "itself or the next"),
        ({"formula": "y ~ 0", "switching": "coefficients"}, "no coefficient to switch"),
    ],
)
def test_bad_settings_are_refused(arguments, words):
    with pytest.raises(eb.InputError, match=words):
        eb.MarkovSwitching(**arguments).bind(spells((0, 1, 40)))


def test_a_forecast_follows_the_chain():
    fixed = {name: eb.Fixed(value) for name, value in TRUTH.items()}
    table = spells((2, 0.5, 30), (-2, 1, 10))
    fit = eb.fit(eb.MarkovSwitching(priors=fixed), table, draws=10, **QUIET)
    outlook, last = eb.forecast(fit, 6, seed=1), eb.regimes(fit).filtered.iloc[-1].to_numpy()
    chances = np.array([last @ np.linalg.matrix_power(TRUTH["transition"], h) for h in range(1, 7)])
    assert outlook.dates[0] == pd.Timestamp("2000-01-01")
    assert_within_error(outlook.mean, chances @ [-2, 2], outlook.volatility / 200)
    below = stats.norm.cdf(-outlook.value_at_risk(0.05).to_numpy()[:, None], [-2, 2], [1, 0.5**0.5])
    assert_within_error(np.sum(chances * below, axis=1), 0.05, np.sqrt(0.05 * 0.95) / 200)
