"""Structural equation models."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import gammaln
from support.command import run
from support.data import reference_file
from support.montecarlo import assert_within_error
from support.r_tables import r_table

import econbayes as eb
from econbayes.samplers.numerics.prior_table import is_free

QUIET = {"seed": 1, "progress": False, "cores": 1}
SHORT = {"draws": 500, "tune": 300, "chains": 2, **QUIET}
RNG = np.random.default_rng(0)
ABILITIES = "visual =~ x1 + x2 + x3; textual =~ x4 + x5 + x6; speed =~ x7 + x8 + x9"
DEMOCRACY = """
    ind60 =~ x1 + x2 + x3   # measurement
    dem60 =~ y1 + y2 + y3 +
             y4
    dem65 =~ y5 + y6 + y7 + y8
    dem60 ~ ind60
    dem65 ~ ind60 + dem60
    y1 ~~ y5; y2 ~~ y4 + y6; y3 ~~ y7; y4 ~~ y8; y6 ~~ y8
"""
MEDIATED = eb.SEM("f =~ a + b + c; f ~ p*x; d ~ q*f + x; indirect := p*q")
TRUTH = {"loadings": [0.8, -1.2], "regressions": [0.6, 0.5, 0.2], "variances": 0.5, "means": 3}


@pytest.fixture(scope="module")
def table():
    noise = pd.DataFrame(np.random.default_rng(1).standard_normal((200, 5)), columns=list("abcdx"))
    return MEDIATED.simulate(noise.assign(side=["left", "right"] * 100), TRUTH, seed=2)


@pytest.fixture(scope="module")
def fit(table):
    return eb.fit(MEDIATED, table, **SHORT)


@pytest.mark.parametrize(
    ("file", "text", "published"),
    [
        ("holzinger_swineford", ABILITIES, [85.306, 24, 0.9306, 0.0921]),
        ("political_democracy", DEMOCRACY, [38.125, 35, 0.9954, 0.0345]),
    ],
    ids=["abilities", "democracy"],
)
def test_lavaans_examples_have_the_published_fit(file, text, published):
    best = eb.maximum_likelihood(eb.SEM(text), pd.read_csv(reference_file(f"data/{file}.csv")))
    found = [best.criteria[name] for name in ("chi_square", "df", "CFI", "RMSEA")]
    assert [round(x, 3 if x > 1 else 4) for x in found] == published
    if text == DEMOCRACY:
        assert best.parameters.filter(like="regressions").round(3).tolist() == [1.483, 0.572, 0.837]


@pytest.mark.parametrize(
    ("rows", "fitted", "independence"),
    [
        (315, (0.863, 0.065, 2.317, 189), (0, 0.148, 7.906, 53)),
        (184, (0.815, 0.073, 1.987, 128), (0, 0.143, 4.727, 52)),
        (130, (0.890, 0.062, 1.500, 120), (0, 0.156, 4.135, 42)),
    ],
)
def test_the_articles_fit_indices_follow_from_its_chi_squares(rows, fitted, independence):
    baseline = {"baseline_chi_square": 55 * independence[2], "baseline_df": 55}
    for df, published in ((41, fitted), (55, independence)):
        found = eb.fit_indices(df * published[2], df, observations=rows, **baseline)
        assert tuple(found[["IFI", "RMSEA", "CMIN/df", "Hoelter"]].round(3)) == published


def test_the_articles_estimates_return_from_the_correlations_that_they_imply():
    loadings = [[0.284, 0.220, 0.694], [0.610, 0.539, 0.294], [0.556, 0.738, 0.268, 0.708], [1]]
    paths = np.array([[0.515, 0.272], [0.216, 0.257]])
    effects = np.vstack([np.eye(2), paths])
    factors = effects @ effects.T
    np.fill_diagonal(factors, 1)
    owner, flat = np.repeat(range(4), [3, 3, 4, 1]), np.concatenate(loadings)
    correlations = factors[np.ix_(owner, owner)] * np.outer(flat, flat)
    np.fill_diagonal(correlations, 1)
    names = [f"x{i}" for i in range(12, 22)] + ["y6"]
    model = eb.SEM(
        "y3 =~ x12 + x13 + x14; y4 =~ x15 + x16 + x17; y5 =~ x18 + x19 + x20 + x21\n"
        "y5 + y6 ~ y3 + y4; y3 ~~ 0*y4; y5 ~~ 0*y6",
        multiplier="n-1",
    )
    rows = eb.SEM.rows_from(pd.DataFrame(correlations, columns=names), 315)
    np.testing.assert_allclose(rows.cov(), correlations, atol=1e-12)
    best = eb.maximum_likelihood(model, rows, seed=1)
    assert (best.criteria["df"], best.criteria["baseline_df"]) == (41, 55)
    assert best.criteria["chi_square"] < 1e-6
    found = best.derived.filter(like="standardised")
    np.testing.assert_allclose(found, [*flat[:-1], *paths.ravel()], atol=1e-5)


def test_the_likelihood_is_normal_given_the_predictors(table):
    problem = MEDIATED.bind(table)
    reach = np.array([1, 0.8, -1.2, 0.5])
    mean = 3 + np.outer(table.x - table.x.mean(), 0.6 * reach + [0, 0, 0, 0.2])
    law = stats.multivariate_normal(cov=0.5 * np.outer(reach, reach) + 0.5 * np.eye(4))
    expected, values = law.logpdf(table[list("abcd")] - mean), problem.space.join(TRUTH)[None]
    np.testing.assert_allclose(problem.pointwise(values, RNG)[0], expected)
    assert problem.log_likelihood(values, RNG, 1)[0] == pytest.approx(expected.sum())


@pytest.mark.parametrize(
    "model",
    [
        MEDIATED,
        eb.SEM("a ~ b + x; b ~ a + c; a ~~ b; a ~ 1"),
        eb.SEM(
            "f =~ a + b + c + d; f ~ x; a ~~ d",
            group="side",
            group_equal=["loadings", "intercepts", "residual.covariances"],
        ),
    ],
)
def test_the_gradient_is_the_slope_of_the_density(table, model):
    target = model.bind(table)._surface().posterior
    size = is_free(target.table).sum()
    point, steps = RNG.normal(0, 0.2, size), 1e-6 * np.eye(size)
    slopes = [(target.cost(point + s)[0] - target.cost(point - s)[0]) / 2e-6 for s in steps]
    np.testing.assert_allclose(target.cost(point)[1], slopes, rtol=1e-5, atol=1e-4)


def test_the_posterior_finds_the_truth(fit):
    found = fit.summary().loc[[*fit.problem.space.labels, "defined[indirect]"]]
    assert fit.reliable
    assert_within_error(found["mean"], [*fit.problem.space.join(TRUTH), 0.3], found["sd"])


def test_factor_scores_have_the_conditional_law(table):
    fixed = {name: eb.Fixed(value) for name, value in TRUTH.items()}
    fit = eb.fit(MEDIATED.with_priors(fixed), table, **QUIET)
    x, reach = (table.x - table.x.mean()).to_numpy(), np.array([1, 0.8, -1.2, 0.5])
    signal = (table[list("abcd")] - 3 - np.outer(x, [0, 0, 0, 0.2])) @ reach + 0.6 * x
    precision = 1 + reach @ reach
    white = (fit.idata["latent"]["f"] - signal.to_numpy() / precision) * np.sqrt(2 * precision)
    moments = [white.mean(), (white**2).mean()]
    assert_within_error(moments, [0, 1], np.sqrt(np.array([1, 2]) / white.size))


def test_the_evidence_of_variances_is_inverse_gamma(table):
    priors = {"variances": eb.InverseGamma(3, 2), "means": eb.Fixed(3)}
    found = eb.evidence(eb.fit(eb.SEM("a ~~ 0*b", priors=priors), table, **SHORT), **QUIET)
    scales = 2 + ((table[["a", "b"]] - 3) ** 2).sum() / 2
    each = 3 * np.log(2) - gammaln(3) + gammaln(103) - 103 * np.log(scales)
    assert_within_error(found.log_evidence, each.sum() - 200 * np.log(2 * np.pi), found.se)


def test_the_evidence_of_a_regression_with_known_variance_is_normal(table):
    priors = {"regressions": eb.Normal(0, 2), "intercepts": eb.Normal(1, 3)}
    model = eb.SEM("d ~ 1 + x; d ~~ 0.7*d", priors=priors)
    found = eb.evidence(eb.fit(model, table, **SHORT), **QUIET)
    law = stats.multivariate_normal(
        np.ones(200), 9 + 4 * np.outer(table.x, table.x) + 0.7 * np.eye(200)
    )
    assert_within_error(found.log_evidence, law.logpdf(table.d), found.se)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("a ~~ b + c + d; b ~~ c + d; c ~~ d", {}),
        ("a ~~ b + c; d ~~ b + c", {}),
        ("a ~~ b + c; b ~~ c", {"priors": {"correlations": eb.Normal(-0.3, 0.4)}}),
        ("a ~~ 0.8*b; b ~~ c", {}),
        ("a ~~ k*b; c ~~ k*d", {}),
        ("a ~~ b + c", {"group": "side", "group_equal": "residual.covariances"}),
    ],
)
def test_the_prior_is_normalised_over_positive_definite_matrices(table, text, options):
    space = eb.SEM(text, **options).bind(table).space
    inside = space.constraint.holds(space.sample_unrestricted(RNG, 20_000))
    assert_within_error(
        inside.mean(), np.exp(space.constraint.log_mass), inside.std() / 20_000**0.5
    )


def test_units_and_origins_change_the_evidence_only_by_the_jacobian(fit, table):
    other = eb.fit(
        MEDIATED, table.assign(a=1e6 * table.a, x=2000 + table.x, d=table.d - 1e4), **SHORT
    )
    first, second = (eb.evidence(each, target_se=0.02, **QUIET) for each in (fit, other))
    expected = first.log_evidence - 200 * np.log(1e6)
    assert_within_error(second.log_evidence, expected, first.se, second.se)


def test_groups_drawn_alike_are_ranked_as_sharing_their_paths(table):
    text, equal = "f =~ a + b + c; d ~ f", ["loadings", "regressions"]
    rivals = {
        "apart": eb.SEM(text, group="side"),
        "shared": eb.SEM(text, group="side", group_equal=equal),
    }
    found = eb.sem_indices(eb.compare(rivals, table, target_se=0.05, **SHORT))
    assert found["df"].to_dict() == {"shared": 7, "apart": 4}
    assert found["probability"]["shared"] > 0.9


def test_a_factor_without_a_marker_gets_a_positive_first_loading(table):
    fit = eb.fit(eb.SEM("f =~ c + a + b", std_lv=True), table, **QUIET)
    assert np.sign(fit.summary()["mean"].iloc[:3]).tolist() == [1, -1, -1]
    assert fit.reliable


def test_a_marker_that_hardly_loads_is_flagged(table):
    others, noise = np.c_[np.ones(200), table[["a", "b", "c"]]], RNG.standard_normal(200)
    unrelated = noise - others @ np.linalg.lstsq(others, noise)[0]
    with pytest.warns(eb.ConvergenceWarning) as caught:
        eb.fit(eb.SEM("f =~ z + a + b + c"), table.assign(z=unrelated), **SHORT)
    assert any("z sets the scale" in str(each.message) for each in caught)


def test_a_heywood_case_is_flagged():
    correlations = pd.DataFrame([[1, 0.8, 0.8], [0.8, 1, 0.5], [0.8, 0.5, 1]], columns=list("abc"))
    with pytest.warns(eb.ConvergenceWarning, match="variance of a is zero"):
        eb.maximum_likelihood(eb.SEM("f =~ a + b + c"), eb.SEM.rows_from(correlations, 100), seed=1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("f =~ a + b", r"not identified.*loadings\[f=~b\]"),
        ("f =~ NA*a + b + c", r"not identified.*variances\[f\]"),
        ("f =~ a + b + e", "Unknown column 'e'"),
        ("f =~ a + b + side", "side is not numeric"),
        ("x =~ a + b + c", "both a factor and a column"),
        ("f =~ a + b + flat", "flat is constant"),
        ("f =~ a + b + total", "collinear: a, b, total"),
        ("f =~ a + b c", "not a name"),
        ("f =~ a + b + c; f ~ x:d", "not a name"),
        ("f <~ a + b", "formative factors"),
        ("f =~ a + c(1, 2)*b + c", "there are 1 groups"),
        ("f =~ a + k*b + c; a ~~ k*a", "cannot be equal"),
        ("f =~ a + k*b + c; twice := 2*j", "Unknown label 'j'"),
        ("f =~ a + k*b + c; z := open('file')", "not allowed"),
        ("f =~ a + k*b + j*c; k == j*j", "not linear"),
        ("f =~ a + k*b + j*c; k > j; j > k", "no room"),
        ("f =~ a + k*b + j*c; k == j + 1; k == j + 2", "contradicts"),
        ("f =~ a + k*b + c; k > 2*j", "Unknown label 'j'"),
        ("a ~~ k*b + j*c; k == 2*j", "a covariance can be fixed"),
        ("a ~~ 1*a + 2*b; b ~~ 1*b", "no positive definite"),
        ("a b", "no operator"),
    ],
)
def test_a_faulty_model_is_refused_with_its_cause(table, text, message):
    with pytest.raises(eb.InputError, match=message):
        eb.SEM(text).bind(table.assign(flat=1.0, total=table.a + table.b))


def test_a_row_with_a_blank_is_dropped_with_a_note(table):
    problem = MEDIATED.bind(table.assign(x=table.x.mask(table.index == 3)))
    assert len(problem.observed) == 199
    assert "x is missing" in problem.notes[0]


def test_a_saved_fit_keeps_its_model_and_indices(fit, tmp_path):
    fit.save(tmp_path / "sem.nc")
    loaded = eb.load(tmp_path / "sem.nc")
    assert (loaded.model, loaded.priors) == (fit.model, fit.priors)
    pd.testing.assert_series_equal(eb.sem_indices(loaded), eb.sem_indices(fit))


def test_the_command_takes_the_syntax_as_a_formula(table, tmp_path):
    table.to_csv(file := tmp_path / "survey.csv", index=False)
    options = ["--formula", MEDIATED.formula, "--draws", 300, "--seed", 1, "--json"]
    found = json.loads(run("fit", file, "--model", "sem", *options).out)["parameters"]
    assert_within_error(found["regressions[p]"]["mean"], 0.6, found["regressions[p]"]["sd"])


LAVAAN = [
    (ABILITIES, {"std_lv": True, "orthogonal": True}),
    (ABILITIES + "; visual + textual ~ ageyr + sex; x9 ~ agemo", {}),
    (ABILITIES + "; speed ~ ageyr + sex", {"fixed_x": False}),
    ("f =~ x1 + a*x2 + a*x3; g =~ x4; h =~ f + x7 + x8 + x9; x5 + x6 ~ g + h; x2 ~~ x7", {}),
    ("x4 ~ x1 + x5 + x6; x1 ~ x4 + x2 + x3; x1 ~~ x4", {}),
    ("f =~ NA*x4 + x5 + x6; f ~~ 2*f; x4 ~ 0*1; f ~ 1; x5 ~~ v*x5; x6 ~~ w*x6; v == w", {}),
    ("i =~ 1*x4 + 1*x5 + 1*x6; x4 + x6 ~ 0*1; i ~ 1 + ageyr", {}),
    (ABILITIES, {"group": "school"}),
    (ABILITIES, {"group": "school", "group_equal": ["loadings"], "std_lv": True}),
    (ABILITIES, {"group": "school", "group_equal": ["loadings", "lv.covariances", "residuals"]}),
    (
        ABILITIES + "; speed ~ c(b, b)*ageyr + c(0, NA)*sex",
        {"group": "school", "group_equal": ["loadings", "intercepts"], "group_partial": ["x3~1"]},
    ),
]


@pytest.mark.slow
@pytest.mark.parametrize(("text", "options"), LAVAAN)
def test_the_syntax_means_what_it_does_in_lavaan(text, options):
    data = pd.read_csv(reference_file("data/holzinger_swineford.csv"))
    settings = (
        "".join(
            f", {key.replace('_', '.')} = "
            + (str(value).upper() if isinstance(value, bool) else f"c({str(value).strip('[]')!r})")
            for key, value in options.items()
        )
        .replace("\"'", "'")
        .replace("'\"", "'")
    )
    names = {"chisq": "chi_square", "df": "df", "cfi": "CFI", "tli": "TLI", "ifi": "IFI"} | {
        "rmsea": "RMSEA", "rmsea.ci.upper": "RMSEA_upper", "srmr": "SRMR", "aic": "AIC",
    }  # fmt: skip
    call = f"sem('{text}', d, meanstructure = TRUE{settings})"
    expected = r_table("lavaan", f"t(unclass(fitMeasures({call})))", data).iloc[0]
    found = eb.maximum_likelihood(eb.SEM(text, **options), data, seed=1).criteria
    if "group" not in options and "*1" not in text:  # Only then do means stay out of the SRMR.
        del names["srmr"]
    assert {n: found[ours] for n, ours in names.items()} == pytest.approx(
        expected[list(names)].to_dict(), abs=2e-4
    )
