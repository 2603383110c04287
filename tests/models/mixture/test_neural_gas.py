"""The growing neural gas on streams whose clusters come and go."""

import runpy

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score
from support.data import ROOT

import econbayes as eb

STREAMS = runpy.run_path(str(ROOT / "papers" / "streams.py"))


def blobs(*centres, count=600, seed=0):
    rng = np.random.default_rng(seed)
    labels = rng.integers(len(centres), size=count)
    return np.array(centres)[labels] + rng.standard_normal((count, len(centres[0]))), labels


@pytest.mark.parametrize("stream", [101, 102, 103])
def test_the_mean_adjusted_rand_index_beats_the_articles(stream):
    """On other streams than the first, on which the defaults were chosen."""
    assert STREAMS["mean_rand_index"](*STREAMS["article_stream"](stream)) > 0.85


def test_clusters_appear_and_expire():
    gas = eb.NeuralGas(window=600, max_nodes=30, seed=1)
    for centres in ([(0, 0), (15, 0)], [(0, 0), (15, 0), (0, 15), (40, 40)], [(0, 15)]):
        points, labels = blobs(*centres)
        gas.partial_fit(points).partial_fit(points)
        assert gas.clusters == len(centres) and len(gas.nodes) <= 30
        assert adjusted_rand_score(labels, gas.predict(points)) == 1
    assert np.array_equal(gas.objects, points)


def test_the_cuts_and_units_of_a_stream_do_not_matter():
    points = blobs((0, 0), (9, 9), count=200)[0]
    whole, single = eb.NeuralGas(seed=1).partial_fit(points), eb.NeuralGas(seed=1)
    for point in points:
        single.partial_fit(1024 * point).predict(1024 * point)
    assert np.array_equal(1024 * whole.nodes, single.nodes)
    assert np.array_equal(whole.edges, single.edges)


def test_its_clusters_start_a_mixture():
    points, labels = blobs((0, 0, 0), (12, 0, 5), (0, 12, -5))
    table = pd.DataFrame(points, columns=list("abc"))
    gas = eb.NeuralGas(seed=1).partial_fit(table)
    model = eb.FactorMixture(gas.clusters, 1)
    start = model.start_from(table, gas.predict(table[["c", "a", "b"]]))
    problem = model.bind(table)
    found = problem.class_probabilities(problem.space.update(problem.fallback, start)[None])
    assert adjusted_rand_score(labels, found.idxmax(axis=1)) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda gas: gas.predict([[0, 0]]), "no objects"),
        (lambda gas: gas.partial_fit([[0, 0], [1, np.nan]]), "x2 is blank at row 1"),
        (lambda gas: gas.partial_fit([[0, np.inf]]), "x2 is infinite"),
        (lambda gas: gas.partial_fit([[0, 0]]).partial_fit([[1, 2, 3]]), "2 features here, not 3"),
        (lambda gas: eb.NeuralGas(winner_rate=2), "rates must keep"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(eb.InputError, match=message):
        call(eb.NeuralGas())
