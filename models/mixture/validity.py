"""Indices that judge clusters by the data alone. Distances are Euclidean, logarithms natural."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats
from scipy.cluster import hierarchy
from scipy.spatial.distance import cdist, pdist, squareform
from scipy.special import entr

from econbayes.samplers.numerics.compilation import Array
from ..core.data.regressors import Tabular
from ..core.errors import DataWarning, InputError, unknown, warn
from .columns import complete_points
from .partitions import by_draw, codes

_MOST_ROWS = 4000  # For indices that need every pairwise distance.
_LINKAGES = ("average", "single", "complete", "ward", "weighted", "centroid", "median")
_LARGEST = ("dunn", "silhouette", "gamma", "calinski_harabasz", "ratkowsky_lance", "krzanowski_lai")
_SMALLEST = ("c_index", "davies_bouldin", "marriott", "xu")


class Distances:
    """What indices need of all pairs, computed once for any number of partitions."""

    def __init__(self, points: Array) -> None:
        self.rows = np.arange(len(points))
        if len(points) > _MOST_ROWS:
            self.rows = np.random.default_rng(0).choice(len(points), _MOST_ROWS, replace=False)
            note = f"Pairwise indices use a random {_MOST_ROWS:,} of the {len(points):,} rows."
            warn(note, DataWarning)
        flat = pdist(points[self.rows])
        self.square, self.order = squareform(flat), np.argsort(flat)
        self.sorted = flat[self.order]
        # Distances that differ only by rounding are tied.
        self.runs = np.flatnonzero(np.diff(self.sorted, prepend=-np.inf) > 1e-12 * self.sorted)

    def indices(self, labels: Array) -> dict[str, float]:
        from sklearn.metrics import silhouette_score

        labels = labels[self.rows]
        if not 1 < np.unique(labels).size < labels.size:
            return dict.fromkeys(("silhouette", "dunn", "c_index", "gamma"), math.nan)
        together = squareform(labels[:, None] == labels, checks=False)[self.order]
        within = self.sorted[together]
        least, most = self.sorted[: within.size].sum(), self.sorted[-within.size :].sum()
        inside, outside = (
            np.add.reduceat(x, self.runs, dtype=float) for x in (together, ~together)
        )
        concordant = outside @ (inside.cumsum() - inside)
        discordant = inside @ (outside.cumsum() - outside)
        return {
            "silhouette": silhouette_score(self.square, labels, metric="precomputed"),
            "dunn": self.sorted[together.argmin()] / within[-1],
            "c_index": (within.sum() - least) / (most - least),
            "gamma": (concordant - discordant) / (concordant + discordant),
        }


def internal_validity(data: Tabular | ArrayLike, labels: ArrayLike) -> pd.Series | pd.DataFrame:
    """Indices of cohesion and separation. One that a partition leaves undefined is NaN.

    ``labels`` holds a label for each row of ``data``, which gives a Series; or draws of them, with
    rows along the last axis, which give a table with a row for each draw.

    Parameters
    ----------
    data
        A table or matrix of numbers, with a row for each observation.
    labels
        The partition, or draws of it.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        The indices, by name.

    Examples
    --------
    >>> found = internal_validity([[0, 0], [1, 0], [5, 4], [6, 4]], [1, 1, 2, 2])
    >>> print(found["trace_within"], found["calinski_harabasz"])
    1.0 82.0
    """
    points = _points(data)
    distances = Distances(points)
    return by_draw(lambda each: _indices(points, distances, each), labels, len(points))


def _points(data: Tabular | ArrayLike) -> Array:
    points = complete_points(data).to_numpy()
    if len(points) < 3:
        raise InputError(f"{len(points)} rows are too few to judge clusters. Give 3 or more.")
    return points - points.mean(axis=0)


def _indices(points: Array, distances: Distances, labels: Array) -> dict[str, float]:
    from sklearn.metrics import calinski_harabasz_score, davies_bouldin_score

    (n, p), sizes = points.shape, np.bincount(labels)
    k = sizes.size
    centres = np.column_stack([np.bincount(labels, column) for column in points.T]) / sizes[:, None]
    errors = points - centres[labels]
    within, between = errors.T @ errors, centres.T * sizes @ centres
    total, proper = np.diag(within + between), 1 < k < n
    with np.errstate(all="ignore"):
        # On the correlation scale, so that singularity does not depend on units.
        units = np.sqrt(np.outer(total, total))
        roots = np.linalg.eigvalsh(np.nan_to_num(within / units))
        regular = roots[0] > 1e-12
        log_within = np.log(roots).sum() if regular else math.nan
        log_ratio = np.linalg.slogdet(np.nan_to_num((within + between) / units))[1] - log_within
        friedman = np.trace(np.linalg.solve(within / units, between / units)) if regular else np.nan
        return distances.indices(labels) | {
            "davies_bouldin": davies_bouldin_score(points, labels) if proper else math.nan,
            "calinski_harabasz": calinski_harabasz_score(points, labels) if proper else math.nan,
            "trace_within": np.trace(within),
            "trace_between": np.trace(between),
            "trace_cov_within": within.var(axis=0).sum() * p / (p - 1) if p > 1 else math.nan,
            "xu": p / 2 * np.log(np.trace(within) / (p * n**2)) + math.log(k),
            "ball_hall": np.trace(within) / k,
            "ratkowsky_lance": np.sqrt(np.diag(between) / total).sum() / p / math.sqrt(k),
            "friedman_trace": friedman,
            "friedman_ratio": np.exp(log_ratio),
            "scott_symons": n * log_ratio,
            "marriott": k**2 * np.exp(log_within + np.log(total).sum()),
        }


class RelativeValidity(NamedTuple):
    """Indices by the number of clusters, and the number that each index ``chooses``."""

    table: pd.DataFrame
    chooses: pd.Series


def relative_validity(
    data: Tabular | ArrayLike, partitions: Sequence[ArrayLike] | Mapping[Hashable, ArrayLike]
) -> RelativeValidity:
    """Compare partitions of the same rows that have different numbers of clusters.

    To the internal indices it adds Hartigan's, Beale's, and Krzanowski and Lai's, which need the
    partitions with one cluster more or fewer. The partition with one cluster is supplied.

    Parameters
    ----------
    data
        A table or matrix of numbers, with a row for each observation.
    partitions
        Each has a label for every row.

    Returns
    -------
    RelativeValidity
        The ``table`` of indices, and the number of clusters that each prefers.
    """
    points, indices, given = _points(data), {}, {}
    (n, p), distances = points.shape, Distances(points)
    for each in partitions.values() if isinstance(partitions, Mapping) else partitions:
        labels = codes(each, "Each partition", n)
        if (k := labels.max() + 1) in indices:
            raise InputError(f"Two partitions have {k} clusters. Give one for each number.")
        indices[k], given[k] = _indices(points, distances, labels), labels
    given.setdefault(1, np.zeros(n, dtype=int))
    indices.setdefault(1, _indices(points, distances, given[1]))
    table = pd.DataFrame(indices).T.reindex(range(1, max(indices) + 1)).rename_axis("clusters")
    w, k = table["trace_within"], table.index.to_series()
    drops = -(k ** (2 / p) * w).diff()
    table["hartigan"] = (w / w.shift(-1) - 1) * (n - k - 1)
    table["krzanowski_lai"] = (drops / drops.shift(-1)).abs()
    splits = {j: _beale(points, given[j], given.get(j + 1), w[j] - w.get(j + 1, 0)) for j in given}
    table[["beale", "beale_p"]] = pd.DataFrame(splits).T
    merits = {name: table[name] for name in _LARGEST} | {name: -table[name] for name in _SMALLEST}
    merits["ball_hall"], merits["scott_symons"] = (
        -table["ball_hall"].diff(),
        table["scott_symons"].diff(),
    )
    merits["trace_cov_within"] = -table["trace_cov_within"].diff()
    merits["beale"] = -k.where(table["beale_p"] > 0.1)
    merits["hartigan"] = -k.where(table["hartigan"] <= 10)
    for name in ("friedman_trace", "friedman_ratio"):  # The elbow: where the rise slows most.
        merits[name] = -table[name].diff().diff().shift(-1)
    chooses = {name: x.idxmax() if x.notna().any() else None for name, x in merits.items()}
    return RelativeValidity(table.loc[sorted(indices)], pd.Series(chooses, dtype="Int64"))


def _beale(points: Array, labels: Array, finer: Array | None, drop: float) -> tuple[float, float]:
    """F and its p value, where ``finer`` splits one cluster and lowers tr W by ``drop``."""
    if finer is None or len(pairs := np.unique(np.c_[labels, finer], axis=0)) > finer.max() + 1:
        return math.nan, math.nan
    part = points[labels == np.bincount(pairs[:, 0]).argmax()]
    (n, p), whole = part.shape, np.sum((part - part.mean(axis=0)) ** 2)
    if n < 3 or not whole > drop:
        return math.nan, math.nan
    f = drop / (whole - drop) / ((n - 1) / (n - 2) * 2 ** (2 / p) - 1)
    return f, stats.f.sf(f, p, (n - 2) * p)


def fuzzy_validity(
    data: Tabular | ArrayLike, memberships: ArrayLike, centres: Any = None
) -> pd.Series:
    """The partition coefficient and entropy, and Xie and Beni's index.

    ``memberships`` has a row for each row of ``data``, summing to one. By default the ``centres``
    are those of fuzzy c-means: means weighted by squared memberships.

    Parameters
    ----------
    data
        A table or matrix of numbers, with a row for each observation.
    memberships, centres
        By row and cluster; and by cluster and column.

    Returns
    -------
    pandas.Series
        The three indices.
    """
    points = complete_points(data).to_numpy()
    u = complete_points(memberships).to_numpy()
    if len(u) != len(points):
        raise InputError(f"memberships has {len(u):,} rows, and the data have {len(points):,}.")
    if (bad := (u < 0).any(axis=1) | (np.abs(u.sum(axis=1) - 1) > 1e-4)).any():
        raise InputError(
            f"The memberships at position {bad.argmax()} are {u[bad.argmax()].tolist()}. Give "
            "shares that are not negative and sum to 1."
        )
    used = (u**2).sum(axis=0) > 0
    weights = u[:, used] ** 2
    if centres is None:
        centres = weights.T @ points / weights.sum(axis=0)[:, None]
    elif (centres := complete_points(centres).to_numpy()).shape == (u.shape[1], points.shape[1]):
        centres = centres[used]
    else:
        raise InputError(f"centres needs the shape {(u.shape[1], points.shape[1])}.")
    spread = (weights * cdist(points, centres, "sqeuclidean")).sum() / len(u)
    with np.errstate(all="ignore"):
        xie_beni = spread / pdist(centres, "sqeuclidean").min() if used.sum() > 1 else math.nan
    return pd.Series(
        {
            "partition_coefficient": weights.sum() / len(u),
            "partition_entropy": entr(u).sum() / len(u),
            "xie_beni": xie_beni,
        }
    )


def dendrogram_validity(data: Tabular | ArrayLike, linkage: str | Array = "average") -> pd.Series:
    """How well a dendrogram keeps the distances: their ``cophenetic`` correlation and ``gamma``.

    ``linkage`` is one of SciPy's methods, or the matrix that ``scipy.cluster.hierarchy`` gave.

    Parameters
    ----------
    data
        A table or matrix of numbers, with a row for each observation.
    linkage
        The method, or its result.

    Returns
    -------
    pandas.Series
        Both indices.
    """
    points = _points(data)
    if len(points) > 2 * _MOST_ROWS:
        raise InputError(f"{len(points):,} rows are too many. Sample {2 * _MOST_ROWS:,} at most.")
    distances = pdist(complete_points(data).to_numpy())
    if isinstance(linkage, str):
        if linkage not in _LINKAGES:
            raise unknown("linkage", linkage, _LINKAGES)
        linkage = hierarchy.linkage(distances, linkage)
    elif np.shape(linkage) != (len(points) - 1, 4):
        raise InputError(f"linkage must be a name, or SciPy's matrix for {len(points):,} rows.")
    with np.errstate(all="ignore"):
        correlation, cophenetic_distances = hierarchy.cophenet(
            np.asarray(linkage, dtype=float), distances
        )
        # Kendall's tau has gamma's numerator. The denominators differ in how they count ties.
        first, second, joint = (
            _untied(x)
            for x in (distances, cophenetic_distances, distances + 1j * cophenetic_distances)
        )
        tau = stats.kendalltau(distances, cophenetic_distances, method="asymptotic").statistic
        gamma = tau * np.sqrt(first * second) / (first + second - joint)
    return pd.Series({"cophenetic": correlation, "gamma": gamma})


def _untied(x: Array) -> Any:
    """The number of pairs of entries that differ."""
    counts = np.unique(x, return_counts=True)[1].astype(float)
    return (float(x.size) ** 2 - counts @ counts) / 2
