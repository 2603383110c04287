"""Linear restrictions in an SEM, and missing values by full information."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support.montecarlo import assert_within_error

import econbayes as eb
from econbayes.bayes.results.diagnostics import mixing

QUIET = {"seed": 1, "progress": False}
SHORT = {"draws": 1500, "tune": 300, "chains": 2, "cores": 1, **QUIET}
PATHS = "y ~ a*u + b*v + c*w"


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(3)
    u, v, w, e = rng.standard_normal((4, 120))
    return pd.DataFrame({"u": u, "v": v, "w": w, "y": 0.9 * u + 0.8 * v + 1.2 * w + e})


def least_squares(y, *columns):
    x = np.column_stack([*columns, np.ones(len(y))])
    slopes = np.linalg.lstsq(x, y)[0]
    return slopes, stats.norm.logpdf(y - x @ slopes, scale=(y - x @ slopes).std(ddof=0)).sum()


@pytest.mark.parametrize("text", ["b == 2*a", "a == b/2", "gap := b - a; gap == a"])
def test_a_ratio_is_a_regression_on_a_weighted_sum(table, text):
    found = eb.maximum_likelihood(eb.SEM(f"{PATHS}; {text}"), table)
    slopes, maximum = least_squares(table.y, table.u + 2 * table.v, table.w)
    assert found.log_likelihood == pytest.approx(maximum, abs=1e-6)
    assert found.parameters["regressions[c]"] == pytest.approx(slopes[1], abs=1e-5)
    assert found.criteria["df"] == 1


def test_a_sum_is_kept_in_every_draw(table):
    model = eb.SEM(f"{PATHS}; a == 3 - b - c")
    maximum = least_squares(table.y - 3 * table.u, table.v - table.u, table.w - table.u)[1]
    assert eb.maximum_likelihood(model, table).log_likelihood == pytest.approx(maximum, abs=1e-6)
    draws = eb.fit(model, table, **SHORT).idata["posterior"]
    total = draws["defined"].sel(definition="a") + draws["regressions"].sum("regression_of")
    np.testing.assert_allclose(total, 3)


def test_an_order_against_the_data_binds_at_the_maximum(table):
    with pytest.warns(eb.ConvergenceWarning, match="a > c . 1 binds"):
        found = eb.maximum_likelihood(eb.SEM(f"{PATHS}; a > c + 1"), table)
    maximum = least_squares(table.y - table.u, table.u + table.w, table.v)[1]
    assert found.log_likelihood == pytest.approx(maximum, abs=1e-4)


def test_an_order_has_the_bayes_factor_of_an_encompassing_prior(table):
    """It is the posterior probability of the order, over its prior probability of 1/6."""
    priors = {"regressions": eb.Normal(0, 1)}
    free, ordered = (
        eb.fit(eb.SEM(text, priors=priors), table, **SHORT)
        for text in (PATHS, f"{PATHS}; b > a; b < c")
    )
    a, b, c = np.moveaxis(free.idata["posterior"]["regressions"].to_numpy(), 2, 0)
    holds = ((a < b) & (b < c)).astype(float)
    error = mixing(holds[None], "mcse_mean")["mcse_mean"][0] / holds.mean()
    ours, theirs = (eb.evidence(fit, **QUIET) for fit in (ordered, free))
    expected = theirs.log_evidence + np.log(6 * holds.mean())
    assert_within_error(ours.log_evidence, expected, ours.se, theirs.se, error)


def test_a_restriction_can_identify_a_model(table):
    rows = table.assign(u=2 * table.u + 0.7 * table.y)
    found = eb.maximum_likelihood(eb.SEM("f =~ j*u + k*y; j == 1.5*k", std_lv=True), rows)
    covariance = np.cov(rows.u, rows.y, ddof=0)[0, 1]
    assert found.parameters["loadings[k]"] == pytest.approx(np.sqrt(covariance / 1.5), rel=1e-4)


@pytest.fixture(scope="module")
def gappy():
    rng = np.random.default_rng(0)
    x = rng.standard_normal(200)
    scores = (x + rng.standard_normal(200))[:, None] * [1, 0.8, 1.2, 0.9]
    scores += rng.standard_normal(scores.shape)
    scores[:, 1:][rng.random((200, 3)) < 0.2] = np.nan
    scores[scores[:, 0] > 1.5, 3] = np.nan
    return pd.DataFrame(scores, columns=list("abcd")).assign(x=x)


def test_monotone_blanks_give_andersons_estimates(gappy):
    found = eb.maximum_likelihood(eb.SEM("a ~~ d", missing="fiml"), gappy)
    both = gappy.dropna(subset="d")
    (slope, intercept), given = least_squares(both.d, both.a)
    alone = stats.norm.logpdf(gappy.a, gappy.a.mean(), gappy.a.std(ddof=0)).sum()
    assert found.log_likelihood == pytest.approx(alone + given, abs=1e-6)
    assert found.parameters["means[d]"] == pytest.approx(intercept + slope * gappy.a.mean(), 1e-4)
    assert found.criteria["chi_square"] == pytest.approx(0, abs=1e-5)
    assert found.criteria["baseline_chi_square"] == pytest.approx(
        2 * (given - least_squares(both.d)[1])
    )


def test_full_information_scores_each_rows_own_values(gappy):
    def by_row(p):
        loadings, y = np.r_[1, p[:3]], gappy[list("abcd")].to_numpy()
        covariance = np.exp(p[3]) * np.outer(loadings, loadings) + np.diag(np.exp(p[4:8]))
        gaps, logs = y - p[8:12] - np.outer(gappy.x, p[12] * loadings), np.empty(len(y))
        for seen in np.unique(np.isfinite(y), axis=0):
            rows = (np.isfinite(y) == seen).all(axis=1)
            law = stats.multivariate_normal(cov=covariance[np.ix_(seen, seen)])
            logs[rows] = law.logpdf(gaps[np.ix_(rows, seen)])
        return logs

    best = optimize.minimize(lambda p: -by_row(p).sum(), np.r_[1, 1, 1, np.zeros(9), 1])
    found = eb.maximum_likelihood(eb.SEM("f =~ a + b + c + d; f ~ x", missing="fiml"), gappy)
    assert found.log_likelihood == pytest.approx(-best.fun, abs=1e-5)
    pointwise = found.problem.pointwise(found.parameters.to_numpy()[None], None)[0]
    np.testing.assert_allclose(pointwise, by_row(best.x), atol=1e-3)


def test_a_fit_with_blanks_is_scored_checked_ranked_and_saved(gappy, tmp_path):
    rivals = [eb.SEM(f"f =~ a + b + c + d; f ~ {x}", missing="fiml") for x in ("x", "0*x")]
    fit = eb.fit(rivals[0], gappy, **SHORT)
    assert np.isfinite(fit.path("f").to_numpy()).all()
    assert len(fit.path("f")) == 200
    assert np.isfinite(eb.check_fit(fit, seed=1).table.select_dtypes("number")).all(axis=None)
    fit.save(tmp_path / "fit.nc")
    assert eb.load(tmp_path / "fit.nc").model == rivals[0]
    assert eb.compare(dict(zip("ab", rivals, strict=True)), gappy, **QUIET).table.index[0] == "a"


def test_a_pair_that_no_row_has_cannot_have_a_covariance(gappy):
    apart = gappy.assign(b=gappy.b.where(gappy.c.isna()))
    with pytest.raises(eb.InputError, match=r"not identified.*b~~c"):
        eb.SEM("a ~~ b + c; b ~~ c", missing="fiml").bind(apart)
    model = eb.SEM("f =~ a + b + c + d", missing="fiml")
    assert eb.maximum_likelihood(model, apart).criteria["df"] == 1
