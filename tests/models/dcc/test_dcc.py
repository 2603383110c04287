import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.dated import QUIET
from support.montecarlo import assert_within_error

import econbayes as eb
from econbayes.samplers.families import dcc

pytestmark = pytest.mark.filterwarnings("ignore::econbayes.EconbayesWarning")
FORMS = st.integers(0, 999), st.sampled_from(["normal", "t"]), st.booleans(), st.integers(2, 4)


def drawn(seed, errors, dynamic, n):
    table = pd.DataFrame((rng := np.random.default_rng(seed)).standard_normal((25, n)))
    priors = {"beta": eb.Beta(3, 2), "correlation": eb.LKJ(2)}
    problem = eb.DCC(errors, dynamic, priors=priors).bind(eb.returns(table))
    return problem, problem.space.sample(rng, 1), rng


def covariances(named, returns):
    """Engle's recursions, as he writes them, up to the date after the last."""
    h, q = np.mean(returns**2, axis=0), named["correlation"]
    a, b = (named.get(f"correlation_{name}", 0) for name in ("alpha", "beta"))
    for r in (*returns, returns[0]):
        yield q * np.outer(sd := np.sqrt(h / np.diag(q)), sd)
        q = (
            (1 - a - b) * named["correlation"]
            + a * np.outer(r, r) / np.sqrt(np.outer(h, h))
            + b * q
        )
        h = named["omega"] + named["alpha"] * r**2 + named["beta"] * h


@given(*FORMS)
def test_the_likelihood_is_engles(seed, errors, dynamic, n):
    problem, values, rng = drawn(seed, errors, dynamic, n)
    named = problem.space.split(values[0])
    nu, matrices = named.get("nu", np.inf), covariances(named, problem.returns)
    laws = [stats.multivariate_t(shape=each * (1 - 2 / nu), df=nu) for each in matrices]
    expected = [law.logpdf(r) for law, r in zip(laws, problem.returns, strict=False)]
    assert problem.pointwise(values, rng)[0] == pytest.approx(expected)
    assert problem.log_likelihood(values, rng, 1) == pytest.approx(sum(expected))


@given(*FORMS)
def test_the_score_is_the_slope_of_the_density(seed, errors, dynamic, n):
    problem, values, rng = drawn(seed, errors, dynamic, n)
    point, sample = problem.space.inner(values[0]), problem.sample._replace(with_priors=True)
    score, step = np.empty(point.size), 1e-7 * point * rng.standard_normal(point.size)
    dcc.log_likelihood(point, sample, score)
    up, down = (dcc.log_likelihood(point + s, sample, score[:0]) for s in (step, -step))
    assert score @ step == pytest.approx((up - down) / 2, rel=1e-3, abs=1e-10)


def test_the_lkj_prior_treats_all_pairs_alike():
    problem, _, rng = drawn(0, "normal", True, 4)
    draws = problem.space.split(problem.space.sample(rng, 20_000))["correlation"]
    squares = draws[:, *np.triu_indices(4, 1)] ** 2  # Each is a Beta(3, 3) on (−1, 1).
    assert_within_error(squares.mean(axis=0), 1 / 7, squares.std(axis=0) / 20_000**0.5)


def test_without_correlation_the_evidence_is_that_of_each_garch():
    data = eb.prices(eb.datasets.load("pln").tail(400))
    model = eb.DCC(dynamic=False, priors={"correlation": eb.Fixed(np.eye(3))})
    pairs = [(model, data), *((eb.GARCH(), data[name]) for name in data.names)]
    joint, *parts = (eb.evidence(eb.fit(*each, **QUIET), target_se=0.02, **QUIET) for each in pairs)
    assert_within_error(
        joint.log_evidence, sum(e.log_evidence for e in parts), joint.se, *(e.se for e in parts)
    )


def test_paths_forecasts_and_backtests_follow_the_recursion():
    problem, (values,), _ = drawn(1, "t", True, 3)
    named, data = problem.space.split(values), problem.model.simulate(problem.data, seed=1)
    model = problem.model.with_priors({name: eb.Fixed(value) for name, value in named.items()})
    fit = eb.fit(model, data, draws=10, **QUIET)
    *matrices, ahead = covariances(named, fit.problem.returns)
    expected = [m[0, 2] / np.sqrt(m[0, 0] * m[2, 2]) for m in matrices]
    assert fit.path("correlation").xs(("0", "2"), level=[1, 2])["mean"].tolist() == pytest.approx(
        expected
    )
    outlook, w = eb.forecast(fit, 2, seed=1), np.array([0.5, 1.0, -0.5])
    assert outlook.covariance().to_numpy() == pytest.approx(ahead)
    best = np.linalg.solve(ahead, np.ones(3))
    assert outlook.minimum_variance()["weight"].to_numpy() == pytest.approx(best / best.sum())
    law = stats.t(named["nu"], scale=np.sqrt(w @ ahead @ w * (1 - 2 / named["nu"])))
    loss = outlook.portfolio(w).value_at_risk(0.05).iloc[0]
    assert_within_error(law.cdf(-loss), 0.05, np.sqrt(0.05 * 0.95) / 200)


def test_a_portfolios_backtest_has_the_exact_risk_of_each_day():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 2)), columns=["a", "b"])
    held = {"omega": 1.0, "alpha": 0.0, "beta": 0.0, "correlation": 0.6}
    model = eb.DCC(dynamic=False, priors={name: eb.Fixed(value) for name, value in held.items()})
    result = eb.backtest(model, table, weights={"a": 1, "b": 2}, last=10, draws=10, **QUIET)
    law = stats.norm(0, np.sqrt(1 + 4 + 4 * 0.6))
    assert result.value_at_risk(0.01)["ccc"].to_numpy() == pytest.approx(-law.ppf(0.01), rel=1e-4)
    assert result.log_scores["ccc"].to_numpy() == pytest.approx(law.logpdf(table[40:] @ [1, 2]))


@pytest.mark.parametrize(
    ("priors", "words"),
    [
        ({"correlation": eb.Normal(0, 1)}, "Give eb.LKJ"),
        ({"correlation": eb.Fixed(-0.9)}, "positive definite"),
        ({"alpha": eb.Uniform(0.5, 1), "beta": eb.Uniform(0.6, 1)}, "rule out alpha"),
    ],
)
def test_bad_priors_are_refused(priors, words):
    with pytest.raises(eb.InputError, match=words):
        eb.DCC(priors=priors).bind(eb.prices(eb.datasets.load("pln")))
