import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.data import reference_file
from support.dated import QUIET, joint_normal, quarterly
from support.montecarlo import assert_within_error

import econbayes as eb
from econbayes.samplers.families.unobserved import density

pytestmark = pytest.mark.filterwarnings("ignore::econbayes.EconbayesWarning")
FORMS = st.fixed_dictionaries(
    {
        "gap_lags": st.integers(0, 2),
        "slope": st.booleans(),
        "seasonal": st.sampled_from([0, 2, 4]),
        "varying": st.sampled_from([(), "x"]),
    }
)
EVERYTHING = {"gap_lags": 2, "slope": True, "seasonal": 4, "varying": "x"}
SEEN = ~np.isin(np.arange(20), [4, 5, 13])


def drawn(seed, **form):
    y, x = (rng := np.random.default_rng(seed)).standard_normal((2, 20))
    priors = {"gap_ar": eb.Normal(0, 0.3)} if form.get("gap_lags") else None
    model = eb.UnobservedComponents("y ~ x", priors=priors, **form)
    problem = model.bind(quarterly(y=np.where(SEEN, y, np.nan), x=x + 2))
    return problem, problem.space.sample(rng, 1), rng


@given(st.integers(0, 999), FORMS)
def test_both_filters_give_the_joint_normal_density(seed, form):
    problem, values, rng = drawn(seed, **form)
    x, y = problem.data["x"].to_numpy(), problem.y[SEEN]
    mean, covariance, *_ = joint_normal(problem.space.split(values[0]), x, form["seasonal"])
    expected = stats.multivariate_normal.logpdf(y, mean[SEEN], covariance[np.ix_(SEEN, SEEN)])
    assert problem.log_likelihood(values, rng, 1) == pytest.approx(expected)
    assert problem.pointwise(values, rng).sum() == pytest.approx(expected)


@given(st.integers(0, 999), FORMS)
def test_the_score_is_the_slope_of_the_likelihood(seed, form):
    problem, (values,), rng = drawn(seed, **form)
    score, step = np.empty(values.size), 1e-6 * values * rng.standard_normal(values.size)
    density.log_likelihood(values, problem.known, score)
    up, down = (density.log_likelihood(values + s, problem.known, score[:0]) for s in (step, -step))
    assert score @ step == pytest.approx((up - down) / 2, rel=1e-4, abs=1e-10)


@pytest.mark.parametrize("form", [{}, EVERYTHING], ids=["level", "everything"])
def test_the_trend_and_the_forecast_are_those_of_the_joint_normal(form):
    problem, (values,), _ = drawn(1, **form)
    named, x = problem.space.split(values), np.r_[problem.data["x"], 1.0, 2.0, 3.0]
    model = problem.model.with_priors({name: eb.Fixed(value) for name, value in named.items()})
    fit = eb.fit(model, problem.data, draws=250, **QUIET)
    mean, covariance, level, trend = joint_normal(named, x, form.get("seasonal", 0))
    seen = np.flatnonzero(SEEN)
    inverse, errors = np.linalg.inv(covariance[np.ix_(seen, seen)]), problem.y[seen] - mean[seen]
    spread = np.diag(trend - trend[:, seen] @ inverse @ trend[seen])[:20] ** 0.5
    expected = (level + trend[:, seen] @ inverse @ errors)[:20]
    assert_within_error(eb.components(fit)["trend"]["mean"], expected, spread / 1000**0.5)
    outlook, link = eb.forecast(fit, 3, regressors={"x": x[20:]}, seed=1), covariance[20:, seen]
    ahead = covariance[20:, 20:] - link @ inverse @ link.T
    assert_within_error(
        outlook.mean, mean[20:] + link @ inverse @ errors, np.diag(ahead) ** 0.5 / 200
    )
    errors = np.sqrt(ahead**2 + np.outer(np.diag(ahead), np.diag(ahead))) / 200
    assert_within_error(np.cov(outlook.draws.T), ahead, errors)


@pytest.mark.parametrize(("lags", "expected"), [(0, -470.709), (1, -467.049)])
def test_the_evidences_of_chans_inflation(lags, expected):
    priors = {"start": eb.Normal(5, 10), "variance": eb.InverseGamma(3, 2)}
    priors["trend_variance"] = eb.InverseGamma(3, 0.125)
    table = eb.read(reference_file("data/us_chan_pce.csv"))
    found = eb.evidence(
        eb.fit(eb.UnobservedComponents("pce ~ 1", lags, priors=priors), table, **QUIET), **QUIET
    )
    assert_within_error(found.log_evidence, expected, found.se, 0.0005)


def test_maximum_likelihood_agrees_with_statsmodels():
    import statsmodels.api as sm

    y = sm.datasets.nile.load_pandas().data["volume"]
    best = eb.maximum_likelihood(eb.UnobservedComponents(), y, seed=1)
    noise, trend, start = best.parameters
    peer = sm.tsa.UnobservedComponents(y, "llevel", loglikelihood_burn=0)

    def theirs(noise, trend):
        peer.ssm.initialize_known([start], [[trend]])
        return peer.loglike([noise, trend])

    assert best.log_likelihood == pytest.approx(theirs(noise, trend))
    assert all(
        theirs(noise * a, trend * b) < best.log_likelihood
        for a in (0.99, 1.01)
        for b in (0.99, 1.01)
    )


def test_the_evidence_tells_what_varies():
    x, walk, noise = np.random.default_rng(0).standard_normal((3, 300))
    table = pd.DataFrame({"x": x, "y": 5 + walk.cumsum() * x + noise})
    fit = eb.fit(eb.UnobservedComponents("y ~ x", varying="x"), table, draws=500, **QUIET)
    logs = eb.variation_evidence(fit, **QUIET).table["log_bayes_factor"]
    assert logs["coefficient of x"] > 50 > 10 > logs["trend"]


def test_a_constant_trend_is_a_regression():
    table = quarterly(y=np.random.default_rng(0).normal(size=50), x=np.arange(50.0) + 2000)
    priors = {"variance": eb.InverseGamma(3, 2)}
    held = eb.UnobservedComponents("y ~ x", priors=priors | {"trend_variance": eb.Fixed(0)})
    rivals = [held, eb.Regression("y ~ x", priors=priors)]
    first, second = eb.compare(rivals, table, target_se=0.01, **QUIET).evidences.values()
    assert_within_error(first.log_evidence, second.log_evidence, first.se, second.se)


@pytest.mark.slow
def test_volatile_noise_around_a_constant_is_stochastic_volatility(series):
    priors = dict(eb.SV().resolve_priors(series))
    held = priors | {"trend_variance": eb.Fixed(0), "start": eb.Fixed(0)}
    rivals = [eb.UnobservedComponents(noise_volatility=True, priors=held), eb.SV()]
    first, second = eb.compare(rivals, series, target_se=0.03, **QUIET).evidences.values()
    assert_within_error(first.log_evidence, second.log_evidence, first.se, second.se)


@pytest.mark.slow
def test_both_volatilities_have_honest_errors_on_inflation():
    table = eb.read(reference_file("data/us_chan_pce.csv"))
    model = eb.UnobservedComponents("pce ~ 1", noise_volatility=True, trend_volatility=True)
    found = [
        eb.compare([model], table, seed=s, progress=False).evidences["uc-sv"] for s in range(50)
    ]
    errors = np.array([each.se for each in found])
    ratio = np.std([each.log_evidence for each in found], ddof=1) / np.sqrt(np.mean(errors**2))
    assert errors.max() <= 0.1 and 1 / 1.5 < ratio < 1.5


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"seasonal": True}, "rows in a cycle"),
        ({"varying": "z"}, "Unknown term"),
        ({"varying": "Intercept"}, "The trend is the intercept"),
        ({"formula": "y ~ t", "slope": True}, "collinear"),
        ({"trend_volatility": True, "priors": {"trend_variance": eb.Fixed(0)}}, "no volatility"),
    ],
)
def test_bad_settings_are_refused(arguments, words):
    with pytest.raises(eb.InputError, match=words):
        eb.UnobservedComponents(**arguments).bind(quarterly(y=np.sin(np.arange(30.0)), t=range(30)))
