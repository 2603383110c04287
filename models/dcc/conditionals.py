"""A sweep of slice moves, one parameter at a time. No conditional of DCC has a closed form."""

import numpy as np

from econbayes.samplers.families import dcc
from econbayes.samplers.numerics.compilation import Array
from ..core.components.slice_scheme import SliceScheme
from ..core.gibbs.state import State
from ..core.symbolic import Program
from .problem import CorrelationProblem


class SliceSweep(SliceScheme):
    """Its variables are the kernel's: α as ``news``, and β as its ``share`` of what α leaves."""

    problem: CorrelationProblem

    def __init__(self, problem: CorrelationProblem) -> None:
        space, self._sample = problem.space, problem.sample._replace(with_priors=True)
        widths = dict.fromkeys(space.kernel.parameters, 0.2) | {
            "omega": 0.2 * problem.scales,
            "nu": 5.0,
        }
        super().__init__(
            problem, space.kernel, (space.inner, space.outer), space.kernel.join(widths), {}
        )

    def _log_density(self, values: Array, state: State) -> float:
        return dcc.log_likelihood(values, self._sample, np.empty(0))

    def _program(self) -> Program:
        import pymc as pm

        from .program import observe

        with pm.Model(coords=self.space.coords) as program:
            observe(self.problem.space, self.scalars.to_pymc(), self.problem.sample)
        return program


def published(problem: CorrelationProblem) -> SliceSweep:
    return SliceSweep(problem)
