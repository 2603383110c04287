"""External indices: how far a partition agrees with a given one."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment
from scipy.stats import entropy

from econbayes.samplers.numerics.compilation import Array
from .partitions import by_draw, codes


def external_validity(labels: ArrayLike, reference: ArrayLike) -> pd.Series | pd.DataFrame:
    """Indices of agreement between a partition and reference classes. Logarithms are natural.

    ``labels`` holds a label for each row, which gives a Series; or draws of them, with rows along
    the last axis, which give a table with a row for each draw.

    Parameters
    ----------
    labels
        The partition, or draws of it.
    reference
        Each row's known class.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        The indices, by name.

    Examples
    --------
    >>> found = external_validity([0, 0, 0, 1, 1, 1, 2, 2], list("aabbbbcc"))
    >>> print(f"{found['adjusted_rand']:.4f}")
    0.5455
    """
    classes = codes(reference, "reference")
    return by_draw(lambda each: _indices(each, classes), labels, classes.size)


def _indices(labels: Array, classes: Array) -> dict[str, float]:
    from sklearn import config_context, metrics

    with config_context(skip_parameter_validation=True, assume_finite=True):
        table = metrics.cluster.contingency_matrix(classes, labels)
        (_, only_labels), (only_classes, both) = metrics.pair_confusion_matrix(classes, labels) / 2
        information = metrics.mutual_info_score(None, None, contingency=table)
        rand = metrics.rand_score(classes, labels)
        adjusted = metrics.adjusted_rand_score(classes, labels)
        mallows = metrics.fowlkes_mallows_score(classes, labels)
        normalised = metrics.normalized_mutual_info_score(classes, labels)
    n, apart = labels.size, only_labels + only_classes
    class_sizes, cluster_sizes = table.sum(axis=1), table.sum(axis=0)
    matched = table[linear_sum_assignment(table, maximize=True)].sum()
    f_scores = 2 * table / np.add.outer(class_sizes, cluster_sizes)
    entropies = entropy(class_sizes), entropy(cluster_sizes)
    return {
        "jaccard": both / (both + apart) if apart else 1.0,
        "rand": rand,
        "fowlkes_mallows": mallows if apart else 1.0,
        "adjusted_rand": adjusted,
        "mutual_information": information,
        "normalised_mutual_information": normalised,
        "variation_of_information": max(sum(entropies) - 2 * information, 0.0) if apart else 0.0,
        "purity": table.max(axis=0).sum() / n,
        "f_measure": class_sizes @ f_scores.max(axis=1) / n,
        "v_measure": normalised,  # The two are one formula.
        "entropy": max(entropies[0] - information, 0.0) if apart else 0.0,
        "mirkin": 2 * apart,
        "minkowski": math.sqrt(apart / (both + only_classes)) if both + only_classes else math.nan,
        "classification_error": 1 - matched / n,
        "van_dongen": 1 - (table.max(axis=0).sum() + table.max(axis=1).sum()) / (2 * n),
    }
