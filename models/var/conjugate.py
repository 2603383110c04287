"""A VAR with a constant or common volatility, under the natural conjugate prior."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from econbayes.samplers.families.var.collapsed_chain import CollapsedChain
from econbayes.samplers.families.var.conjugate import Conjugate, Prior
from econbayes.samplers.families.var.constant import ConstantChain
from econbayes.samplers.mcmc.chain import Chain
from econbayes.samplers.numerics.compilation import Array, Generator
from ..core.capabilities import Integrand
from ..core.components.annealed import Annealed, pilot_stream
from ..core.contract import Integral
from ..core.data.tables import require_full_rank
from ..core.errors import InputError
from ..core.priors.distributions import Fixed
from ..core.priors.parameters import Parameter, Space
from ..core.symbolic import Program
from .problem import VARProblem
from .settings import Settings


class ConjugateProblem(VARProblem):
    def __init__(self, model: Settings, data: pd.DataFrame, rows: Array) -> None:
        super().__init__(model, data, rows)
        if np.ptp(self.moments.intercept):
            raise InputError("Minnesota: give intercept one number, unless volatility is Cholesky.")
        self.groups = 1 + len(model.dummies)  # The values begin with a tightness for each.
        self.scalars = Space(list(self.space.parameters.values())[:-2])
        self.plain = self.exact and not model.outliers

    @cached_property
    def prior(self) -> Prior:
        """The dummies' responses are those that the prior mean gives, so they only tighten it."""
        sample, moments, wishart = self.sample, self.moments, self.space.blocks["covariance"]
        rows, groups = [np.diag(1 / moments.sd[:, 0])], [np.arange(len(moments.sd)) >= sample.fixed]
        level = np.tile(np.diag(sample.start.mean(axis=0)), sample.lags)
        sums = np.pad(level, ((0, 0), (sample.fixed, 0)))
        root = sums.sum(axis=0) - moments.x_centre
        root[: sample.fixed] = np.arange(sample.fixed) == 0
        for group, dummy in enumerate(self.model.dummies, 2):
            rows.append(sums if dummy == "sum-of-coefficients" else root[None])
            groups.append(np.full(len(rows[-1]), group))
        stacked = np.vstack(rows), np.concatenate(groups).astype(int)
        return Prior(moments.mean, *stacked, wishart.nu, wishart.scale)  # type: ignore[attr-defined]

    @cached_property
    def conjugate(self) -> Conjugate:
        return Conjugate(self.design, self.prior)

    def log_tied(self, values: Array) -> Array:
        named = self.space.split(values)
        rows = zip(
            values[:, : self.groups], named["covariance"], named["coefficients"], strict=True
        )
        return np.array([self.conjugate.log_prior(*row) for row in rows])

    def _fill_tied(self, values: Array, rng: Generator) -> None:
        for row, covariance in zip(values, self.space.split(values)["covariance"], strict=True):
            drawn = self.conjugate.draw_prior(row[: self.groups], covariance, rng)
            row[self.space.slices["coefficients"]] = drawn.ravel()

    def _root(self, named: Mapping[str, Array]) -> Array:
        from scipy.linalg.lapack import dpotrf

        factors = [dpotrf(each, lower=True) for each in named["covariance"]]
        roots = [root * np.nan if failed else root for root, failed in factors]
        return np.reshape(roots, named["covariance"].shape)

    def start(self, rng: Generator, index: int) -> Array:
        guess = dict.fromkeys(self.scalars.parameters, 0.3)
        guess |= {"outlier_probability": 0.03, "persistence": 0.9}
        scalars = self.scalars.near(guess, rng, 0.5)
        if (lower := self.conjugate.whole.factor(scalars[: self.groups])) is None:
            raise InputError(
                "The prior is too tight or too loose to compute. Keep tightness near 1."
            )
        return np.r_[scalars, self.conjugate.draw(lower, rng)]

    def chain(self, start: Array, rng: Generator) -> Chain:
        if self.plain:
            return ConstantChain(self.conjugate, self.scalars.table, start, rng)
        return self._collapsed_chain(start, rng)

    def _collapsed_chain(self, start: Array, rng: Generator) -> CollapsedChain:
        own = list(self.scalars.parameters.values())
        if not self.exact:  # Σ carries the level of the path.
            own.insert(-2, Parameter("level", Fixed(1.0)))
        return CollapsedChain(self.conjugate, Space(own).table, not self.exact, start, rng)

    def integral(self, values: Array, rng: Generator) -> Integral | None:
        if not self.plain or self.scalars.free_size:
            return None
        return Integral(self.conjugate.marginal(values[0, : self.groups])[0], 0.0, "closed form")

    def collapsed(self, values: Array) -> tuple[Integrand, Array]:
        if self.plain:
            return _Tightness(self), values[:, : self.groups]
        annealer = self._collapsed_chain(values[-1], pilot_stream(values)).annealer()
        return Annealed(self, annealer), np.zeros((2, 1))

    def maximise(self, rng: Generator) -> Array | None:
        """Least squares. No tightness enters the likelihood."""
        if not self.plain:
            return super().maximise(rng)
        x, y = self.design.x, self.design.y
        if len(x) < x.shape[1] + y.shape[1]:
            raise InputError(
                f"{len(x)} rows are too few for least squares on {x.shape[1]} regressors."
            )
        require_full_rank(pd.DataFrame(x, columns=self.sample.regressors))
        sizes = np.linalg.norm(x, axis=0)
        found = np.linalg.lstsq(x / sizes, y)[0] / sizes[:, None]
        errors, scalars = y - x @ found, np.full(self.groups, np.nan)
        return np.r_[
            scalars, (errors.T @ errors / len(x)).ravel(), self.design.uncentred(found).ravel()
        ]

    @property
    def degrees_of_freedom(self) -> int:
        return self.space.free_size - self.scalars.free_size

    def to_pymc(self) -> Program:
        from .program import conjugate_program

        return conjugate_program(self, self.prior)


class _Tightness:
    """With B and Σ integrated out."""

    exact = True

    def __init__(self, problem: ConjugateProblem) -> None:
        self.space, self.observed, self._model = (
            problem.scalars,
            problem.observed,
            problem.conjugate,
        )

    def log_likelihood(self, values: Array, rng: Generator, particles: int) -> Array:
        return np.array([self._model.marginal(row)[0] for row in values])
