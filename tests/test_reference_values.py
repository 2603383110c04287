"""Evidences and posterior means for the NBP euro rate, against an independent calculation."""

import numpy as np
import pytest
from support.data import reference_file
from support.montecarlo import assert_within_error

import econbayes as eb
from econbayes.models import registry

UNIT = eb.Uniform(0, 1)
MODERATE = {
    "variance": eb.InverseGamma(2, 0.2),
    "root_variance": eb.InverseGamma(2, 1e-5),
    "root_drift": eb.Normal(0, 0.001),
    "root_ar": eb.Uniform(-0.5, 0.5),
} | dict.fromkeys(["persistence", "vol_of_vol", "root_persistence", "root_vol_of_vol"], UNIT)
slow = pytest.mark.slow


@pytest.fixture(scope="module")
def euro():
    return eb.prices(eb.read(reference_file("data/pln_nbp_2006_2009.csv"))["EUR"])


def check(model, data, expected, error, means):
    """Means are given as printed. The reference's own error is taken as that of 2,500 draws."""
    fit = eb.fit(model, data, seed=1, progress=False)
    found, summary = eb.evidence(fit, seed=1, progress=False), fit.summary()
    assert found.reliable and found.se <= 0.1
    assert_within_error(found.log_evidence, expected, found.se, error, 0.005)
    for name, (mean, last_digit) in means.items():
        row = summary.loc[name]
        assert_within_error(row["mean"], mean, row["mcse_mean"], row["sd"] / 50, last_digit / 3)
    return fit


@pytest.mark.parametrize(
    ("name", "expected", "error", "means"),
    [
        ("random-walk", -1207.50, 0.012, {}),
        ("sv", -900.36, 0.012, {"variance": (0.329, 1e-3), "persistence": (0.9934, 1e-4)}),
        ("garch", -903.21, 0.012, {"omega": (0.00445, 1e-5), "beta": (0.8962, 1e-4)}),
        ("bilinear", -1217.34, 0.012, {"lambda": (-0.0032, 1e-4), "variance": (0.631, 1e-3)}),
        pytest.param("stur-g-sv", -939.65, 0.03, {"root_persistence": (0.9983, 1e-4)}, marks=slow),
    ],
)
def test_under_the_papers_priors(euro, name, expected, error, means):
    check(registry.build(name, priors="kwiatkowski2011"), euro, expected, error, means)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("random-walk", -1131.01),
        ("sv", -838.94),
        ("garch", -849.36),
        ("bilinear", -1140.28),
        pytest.param("stur-g-sv", -875.86, marks=slow),
    ],
)
def test_under_the_papers_priors_on_the_bundled_rates(name, expected):
    model, error = registry.build(name, priors="kwiatkowski2011"), 0.03 if "stur" in name else 0.012
    check(model, eb.prices(eb.datasets.load("pln")["EUR"]), expected, error, {})


@pytest.mark.parametrize(
    ("name", "expected", "means"),
    [
        ("stur-l", -1180.88, {"variance": (0.061, 1e-3), "root_variance": (2.95e-5, 1e-7)}),
        ("stur-g", -1183.31, {"variance": (0.061, 1e-3), "root_ar": (-0.046, 1e-3)}),
        pytest.param("sv", -893.61, {"vol_of_vol": (0.128, 1e-3)}, marks=slow),
        pytest.param("stur-g-sv", -892.26, {"variance": (0.090, 1e-3)}, marks=slow),
        pytest.param("stur-l-sv", -891.86, {"persistence": (0.69, 0.01)}, marks=slow),
    ],
)
def test_under_moderate_priors(euro, name, expected, means):
    model = registry.build(name)
    priors = {key: MODERATE[key] for key in model.resolve_priors(euro)}
    posterior = check(model.with_priors(priors), euro, expected, 0.016, means).idata["posterior"]
    if name == "stur-l-sv":  # Every chain must move between the two modes.
        in_root = (posterior["root_persistence"] > posterior["persistence"]).to_numpy()
        assert np.all(np.abs(np.diff(in_root.astype(int))).sum(axis=1) > 20)


@slow
def test_the_degenerate_mode_under_the_papers_priors_is_included_and_flagged(euro):
    model = eb.LeybourneSTUR(priors="kwiatkowski2011")
    with pytest.warns(eb.EvidenceWarning) as caught:
        table = eb.compare([model], euro, seed=1, progress=False).table
    assert any("root_vol_of_vol" in str(each.message) for each in caught)
    assert not table["reliable"].iloc[0] and table["log_evidence"].iloc[0] > -913
