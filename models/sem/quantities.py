"""What a fit reports beside its parameters: standardised paths, covariances and definitions."""

import numpy as np

from econbayes.samplers.numerics.compilation import Array
from ..core.contract import Labelled
from ..system.expression import Dated
from . import matrices
from .layout import Layout

_DIMENSIONS = {"standardised": "path", "covariances": "pair", "r_squared": "outcome"}
_BATCH = 500


def _chosen(layout: Layout) -> dict[str, list[int]]:
    """The cells behind each quantity."""
    cells = list(enumerate(layout.cells))
    explained = {cell.target for _, cell in cells if cell.is_path}
    return {
        "standardised": [i for i, cell in cells if cell.is_path and cell.fixed != 0],
        "covariances": [i for i, c in cells if c.family == "correlations" and c.fixed != 0],
        "r_squared": [i for i, c in cells if c.family == "variances" and c.target in explained],
    }


def coords(layout: Layout) -> dict[str, list[str]]:
    named = {_DIMENSIONS[q]: [layout.cells[i].name for i in c] for q, c in _chosen(layout).items()}
    determined = [name.partition("[")[2][:-1] for name in layout.determined]
    return named | {"definition": [*layout.model.syntax.definitions, *determined]}


def derived(layout: Layout, cells: Array, values: Array) -> Labelled:
    """``values`` ends with the elements that equalities determine."""
    flat, size = values.reshape(-1, values.shape[-1]), len(layout.variables)
    sd = np.empty((len(flat), len(layout.groups), size))
    for first in range(0, len(flat), _BATCH):
        for group in range(len(layout.groups)):
            moments = matrices.implied(cells, flat[first : first + _BATCH], group, size)
            sd[first : first + _BATCH, group] = np.sqrt(np.einsum("nii->ni", moments.covariance))
    numbers, chosen = matrices.entries(cells, flat), _chosen(layout)
    groups, rows, columns = cells["group"], cells["row"], cells["column"]
    paths, outcomes = chosen["standardised"], chosen["r_squared"]
    with np.errstate(all="ignore"):
        ratios = sd[:, groups[paths], columns[paths]] / sd[:, groups[paths], rows[paths]]
        quantities = {
            "standardised": numbers[:, paths] * ratios,
            "covariances": numbers[:, chosen["covariances"]],
            "r_squared": 1 - numbers[:, outcomes] / sd[:, groups[outcomes], rows[outcomes]] ** 2,
            "defined": np.hstack(
                [_defined(layout, numbers), flat[:, flat.shape[1] - len(layout.determined) :]]
            ),
        }
    return {
        name: ((_DIMENSIONS.get(name, "definition"),), array.reshape(*values.shape[:-1], -1))
        for name, array in quantities.items()
        if array.size
    }


def _defined(layout: Layout, numbers: Array) -> Array:
    known: dict[Dated, Array] = {
        Dated(cell.label): numbers[:, i] for i, cell in enumerate(layout.cells) if cell.label
    }
    definitions = layout.model.syntax.definitions
    defined = np.empty((len(numbers), len(definitions)))
    for column, (name, expression) in enumerate(definitions.items()):
        defined[:, column] = known[Dated(name)] = expression.at(known)
    return defined
