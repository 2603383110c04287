"""The change of coefficients under which `AtMeans` and `Orthogonalised` priors are independent."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from econbayes.samplers.numerics.compilation import Array
from ..errors import InputError
from .distributions import Normal, Prior
from .tied import AtMeans, Orthogonalised

_DEPENDENT = 1e-12


@dataclass(frozen=True, eq=False)
class Shear:
    """γ_j = β_j + rows[j]′β for the coefficients in ``rows``, and γ_j = β_j for the others.

    Each row is zero at its own place and at those of the rows before it, so the Jacobian is one.
    Coefficients lie along the last axis.
    """

    rows: Mapping[int, Array] = field(default_factory=dict)

    def forward(self, beta: Array) -> Array:
        gamma = np.array(beta, dtype=float)
        for j, row in self.rows.items():
            gamma[..., j] += (beta * row).sum(axis=-1)
        return gamma

    def backward(self, gamma: Array) -> Array:
        beta = np.array(gamma, dtype=float)
        for j, row in reversed(list(self.rows.items())):
            beta[..., j] -= (beta * row).sum(axis=-1)
        return beta

    def columns(self, x: Array) -> Array:
        """Z, for which Zγ = Xβ."""
        with np.errstate(invalid="ignore"):
            for j, row in self.rows.items():
                x = x - x[:, [j]] * row
        return x

    def matrix(self, size: int) -> Array:
        """T, for which γ = Tβ."""
        return self.forward(np.eye(size)).T


def sheared(
    x: Array, priors: Mapping[str, Prior], intercept: int | None, *, centred: bool = False
) -> tuple[Shear, dict[str, Prior]]:
    """The shear of one equation with these priors, a column each, and the priors of its γ.

    ``centred`` says that a constant is in the equation, though not among the columns.
    """
    rows, plain, open_ = {}, dict(priors), np.arange(len(priors)) != intercept
    for j, (label, prior) in enumerate(priors.items()):
        if isinstance(prior, AtMeans) and j == intercept:
            rows[j], plain[label] = x.mean(axis=0) * open_, Normal(prior.mean, prior.sd)
    if any(isinstance(prior, Orthogonalised) for prior in priors.values()):
        sizes = np.sqrt(np.mean(x**2, axis=0))
        z = x - x.mean(axis=0) * (centred or intercept is not None)
    for j, (label, prior) in enumerate(priors.items()):
        if not isinstance(prior, Orthogonalised):
            continue
        if not (size := np.sqrt(np.mean(z[:, j] ** 2))) > _DEPENDENT * sizes[j]:
            raise InputError(
                f"{label} adds nothing to the intercept and the orthogonalised terms before it, "
                f"so it cannot have the prior {prior!r}. Give it a Normal."
            )
        open_[j] = False
        rows[j] = z[:, j] @ z / (len(z) * size**2) * open_
        z -= z[:, [j]] * rows[j]
        plain[label] = Normal(prior.mean / size, prior.sd / size)
    return Shear(rows), plain
