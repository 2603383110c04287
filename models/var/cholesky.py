"""A VAR with a stochastic volatility for each of its orthogonal shocks."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from econbayes.samplers.families.var.cholesky import CROSS, OWN, UNTIGHTENED, Prior
from econbayes.samplers.families.var.cholesky_chain import CholeskyChain
from econbayes.samplers.numerics.compilation import Array, Generator, floats
from econbayes.samplers.numerics.vector_math import LOG_2PI
from ..core.capabilities import Integrand
from ..core.components.annealed import Annealed, pilot_stream
from ..core.contract import Labelled, Posterior
from ..core.errors import InputError
from ..core.priors.parameters import Space
from ..core.symbolic import Program
from .problem import VARProblem
from .settings import Settings

_MOST_ANNEALED = 1000  # Parameters.


class CholeskyProblem(VARProblem):
    def __init__(self, model: Settings, data: pd.DataFrame, rows: Array) -> None:
        if data.shape[1] - len(model.exogenous) < 2:
            raise InputError(
                'Cholesky volatility needs two series. For one, use volatility="common".'
            )
        super().__init__(model, data, rows)
        self.scalars = Space(list(self.space.parameters.values())[:-2])
        if (size := self.space.size) > _MOST_ANNEALED:
            reason = (
                f"its evidence is computed for up to {_MOST_ANNEALED:,} parameters, and it has "
                f"{size:,}. No method= serves: use fewer series or lags, or common volatility"
            )
            self.refused_methods = {**self.refused_methods, "auto": reason}

    @cached_property
    def prior(self) -> Prior:
        moments, sample, n = self.moments, self.sample, len(self.series)
        sd, kind = np.sqrt(moments.scales), np.tile(np.where(np.eye(n), OWN, CROSS), sample.lags)
        kind = np.pad(kind, ((0, 0), (sample.fixed, 0)), constant_values=UNTIGHTENED)
        return Prior(
            floats(moments.mean.T), floats((moments.sd * sd).T), kind, np.outer(sd, 1 / sd)
        )

    def log_tied(self, values: Array) -> Array:
        named, (impact_sd, sd) = self.space.split(values), self.prior.spreads(values)
        gaps = self.design.centred(named["coefficients"]) - self.moments.mean
        terms = [
            (x / s) ** 2 + 2 * np.log(s) + LOG_2PI
            for x, s in ((named["contemporaneous"], impact_sd), (gaps, sd))
        ]
        return -0.5 * (terms[0].sum(axis=1) + terms[1].sum(axis=(1, 2)))

    def _fill_tied(self, values: Array, rng: Generator) -> None:
        (impact_sd, sd), slices = self.prior.spreads(values), self.space.slices
        values[:, slices["contemporaneous"]] = rng.normal(0, impact_sd)
        drawn = self.design.uncentred(rng.normal(self.moments.mean, sd))
        values[:, slices["coefficients"]] = drawn.reshape(len(values), -1)

    def _root(self, named: Mapping[str, Array]) -> Array:
        free, n = named["contemporaneous"], len(self.series)
        inverse = np.zeros((*free.shape[:-1], n, n)) + np.eye(n)
        for i in range(1, n):  # By substitution, which leaves exact zeros above the diagonal.
            row = free[..., None, i * (i - 1) // 2 :][..., :i]
            inverse[..., i, :] -= (row @ inverse[..., :i, :])[..., 0, :]
        return inverse * np.sqrt(named["variance"])[..., None, :]

    def derived(self, values: Array) -> Labelled:
        root = self._root(self.space.split(values))
        return {"covariance": (("series", "other_series"), root @ root.mT)}

    @property
    def coords(self) -> dict:
        return super().coords | {"other_series": self.series}

    def remarks(self, posterior: Posterior) -> list[str]:
        order = ", ".join(self.series)
        return [*super().remarks(posterior), f"results depend on the order of the series: {order}."]

    def start(self, rng: Generator, index: int) -> Array:
        guess: dict = dict.fromkeys(self.scalars.parameters, 0.3)
        guess |= {"outlier_probability": 0.03, "persistence": 0.9, "variance": self.moments.scales}
        scalars, x, mean = self.scalars.near(guess, rng, 0.5), self.design.x, self.moments.mean
        ridge = np.diag(1 / (0.3 * self.moments.sd[:, 0]))
        gaps = np.pad(self.design.y - x @ mean, ((0, len(ridge)), (0, 0)))
        sizes = np.linalg.norm(stacked := np.vstack([x, ridge]), axis=0)
        found = mean + np.linalg.lstsq(stacked / sizes, gaps)[0] / sizes[:, None]
        none = np.zeros(self.space.parameters["contemporaneous"].shape)
        return np.r_[scalars, none, self.design.uncentred(found).ravel()]

    def chain(self, start: Array, rng: Generator) -> CholeskyChain:
        return CholeskyChain(self.design, self.prior, self.scalars.table, start, rng)

    def collapsed(self, values: Array) -> tuple[Integrand, Array]:
        annealer = self.chain(values[-1], pilot_stream(values)).annealer(values)
        return Annealed(self, annealer), np.zeros((2, 1))

    def to_pymc(self) -> Program:
        from .program import cholesky_program

        return cholesky_program(self, self.prior)
