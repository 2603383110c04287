"""Validity indices against worked values and their definitions, and the point partition."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist
from scipy.stats import entropy
from sklearn.metrics import v_measure_score

import econbayes as eb

POINTS = np.array([(0, 0), (1, 0), (0, 2), (5, 4), (6, 6), (7, 4), (10, 0), (12, 1)], dtype=float)
U, V = np.array([0, 0, 0, 1, 1, 1, 2, 2]), np.array([0, 0, 1, 1, 1, 1, 2, 2])
labellings = st.lists(st.integers(0, 3), min_size=8, max_size=8).map(np.array)


def test_external_indices_have_their_worked_values():
    expected = {
        "jaccard": 0.5,
        "rand": 0.821429,
        "fowlkes_mallows": 0.668153,
        "adjusted_rand": 0.545455,
        "mutual_information": 0.801028,
        "normalised_mutual_information": 0.755004,
        "variation_of_information": 0.519860,
        "purity": 0.875,
        "f_measure": (2 * 4 / 5 + 4 * 6 / 7 + 2) / 8,
        "v_measure": v_measure_score(V, U),
        "entropy": 3 / 8 * entropy([2, 1]),
        "mirkin": 2 * (2 + 3),
        "minkowski": np.sqrt(5 / 8),
        "classification_error": 1 / 8,
        "van_dongen": 2 / 16,
    }
    assert eb.external_validity(U, V).to_dict() == pytest.approx(expected, abs=1e-6)


def test_internal_indices_have_their_worked_values():
    expected = {
        "trace_within": (10.5, 40),
        "trace_between": (171.25, 141.75),
        "ball_hall": (10.5 / 3, 40 / 3),
        "silhouette": (0.690061, 0.455818),
        "dunn": (2.236068, 0.274721),
        "c_index": (0, 0.171812),
        "davies_bouldin": (0.351036, 0.534212),
        "calinski_harabasz": (40.773810, 8.859375),
        "ratkowsky_lance": (0.548847, 0.508599),
        "friedman_trace": (35.300973, 19.896203),
        "friedman_ratio": (194.145492, 53.301266),
        "scott_symons": (42.148863, 31.807681),
        "marriott": (244, 888.75),
    }
    found = eb.internal_validity(POINTS, [U, V])
    for name, values in expected.items():
        assert tuple(found[name]) == pytest.approx(values, abs=1e-6), name


def gamma(x, y):
    signs = np.sign(np.subtract.outer(x, x)) * np.sign(np.subtract.outer(y, y))
    return signs.sum() / np.abs(signs).sum()


def test_gamma_counts_concordant_pairs_of_distances():
    distances = pdist(POINTS)
    heights = hierarchy.cophenet(hierarchy.linkage(distances, "average"))
    expected = {"cophenetic": 0.862284, "gamma": gamma(distances, heights)}
    assert eb.dendrogram_validity(POINTS).to_dict() == pytest.approx(expected, abs=1e-6)
    apart = np.sign(pdist(V[:, None]))
    assert eb.internal_validity(POINTS, V)["gamma"] == pytest.approx(gamma(distances, apart))


@given(labellings, st.permutations("abcd"))
def test_no_index_depends_on_the_names_of_clusters(labels, names):
    renamed = [names[k] for k in labels]
    assert eb.internal_validity(POINTS, labels).equals(eb.internal_validity(POINTS, renamed))
    assert eb.external_validity(labels, V).equals(eb.external_validity(renamed, 7 - V))


def test_indices_across_numbers_of_clusters_follow_their_formulas():
    found = eb.relative_validity(POINTS, [[0] * 6 + [1] * 2, U, [0, 0, 3, 1, 1, 1, 2, 2]])
    w = found.table["trace_within"]
    assert w[1] == pytest.approx(181.75)
    assert found.table["hartigan"][3] == pytest.approx((10.5 / w[4] - 1) * 4)
    expected = abs((2 * w[2] - 3 * 10.5) / (3 * 10.5 - 4 * w[4]))
    assert found.table["krzanowski_lai"][3] == pytest.approx(expected)
    assert list(found.chooses[["silhouette", "dunn", "hartigan"]]) == [3, 3, 1]


def test_fuzzy_indices_of_crisp_and_of_blurred_memberships():
    gap = pdist([POINTS[k == U].mean(axis=0) for k in range(3)]).min()
    assert list(eb.fuzzy_validity(POINTS, np.eye(3)[U])) == pytest.approx([1, 0, 10.5 / 8 / gap**2])
    found = eb.fuzzy_validity([[0], [2]], [[0.75, 0.25], [0.25, 0.75]])
    # The centres are 0.2 and 1.8.
    xie_beni = (0.75**2 * 0.2**2 + 0.25**2 * 1.8**2) / 1.6**2
    assert list(found) == pytest.approx([0.625, entropy([3, 1]), xie_beni])


def test_undefined_indices_are_nan():
    found = eb.internal_validity(np.column_stack([POINTS, POINTS.sum(axis=1)]), [U, 0 * U])
    assert found["marriott"].isna().all()
    assert list(found["silhouette"].isna()) == [False, True]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: eb.external_validity(U[:5], V), "5 entries for 8 rows"),
        (lambda: eb.external_validity(U, [*V[:7], None]), "blank at position 7"),
        (lambda: eb.internal_validity(np.where(POINTS == 12, np.nan, POINTS), U), "blank at row 7"),
        (lambda: eb.fuzzy_validity(POINTS, np.ones((8, 2))), "sum to 1"),
        (lambda: eb.relative_validity(POINTS, [U, V]), "Two partitions have 3"),
        (lambda: eb.point_partition([U], "rand"), "Unknown loss"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(eb.InputError, match=message):
        call()


SIX = np.array(
    [
        labels
        for labels in itertools.product(*(range(k + 1) for k in range(6)))
        if all(labels[i] <= max(labels[:i]) + 1 for i in range(1, 6))
    ]
)


@given(
    st.lists(st.sampled_from(list(SIX)), min_size=1, max_size=7), st.sampled_from(["vi", "binder"])
)
def test_the_point_partition_is_the_best_of_all_203(draws, loss):
    def losses(candidates):
        a, b = (x[:, :, None] == x[:, None] for x in (candidates, np.array(draws)))
        a = a[:, None]
        if loss == "binder":
            return (a != b).sum(axis=(1, 2, 3))
        return np.log(a.sum(-1) * b.sum(-1) / (a & b).sum(-1) ** 2).sum(axis=(1, 2))

    assert losses(eb.point_partition(draws, loss)[None])[0] == pytest.approx(losses(SIX).min())


def test_xu_beale_and_the_trace_of_the_covariance_by_hand():
    """Split in two, W is diag(4, 0); unsplit, it is [[29, 20], [20, 16]]."""
    points = [[0, 0], [2, 0], [5, 4], [7, 4]]
    table = eb.relative_validity(points, [[1, 1, 2, 2]]).table
    assert table["trace_cov_within"].tolist() == pytest.approx([40.5 + 8, 8])
    assert table.loc[2, "xu"] == pytest.approx(np.log(4 / 32) + np.log(2))
    assert table.loc[1, "beale"] == pytest.approx(41 / 4 / 2)
    assert table.loc[1, "beale_p"] == pytest.approx((1 + 41 / 16) ** -2)  # The tail of F(2, 4).
    crossed = eb.relative_validity([*points, [9, 9]], [[1, 1, 2, 2, 2], [1, 2, 2, 3, 3]])
    assert np.isnan(crossed.table.loc[2, "beale"])
