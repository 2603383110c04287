"""The PyMC program: the density of the shocks, times the Jacobian of each period."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

if TYPE_CHECKING:
    from .problem import SystemProblem


def program(problem: "SystemProblem") -> Any:
    sample, (slopes, repeats, constant) = problem.sample, problem.jacobians
    with pm.Model(coords=problem.space.coords) as model:
        *coefficients, spread = [block.to_pymc() for block in problem.space.blocks.values()]
        weights = sample.membership * (coefficients[0][:, None] if coefficients else pt.zeros(()))
        shocks = sample.responses - pt.dot(sample.terms, weights)
        if problem.model.errors == "independent":
            law = pm.Normal.dist(0, pt.sqrt(spread))
        else:
            law = pm.MvNormal.dist(np.zeros(sample.size), spread)
        pm.Potential("shocks_density", pm.logp(law, shocks).sum() + constant)
        if len(slopes):
            sheets = slopes[0] if len(slopes) == 1 else slopes
            jacobians = sheets[..., : sample.size, :] - weights.T @ sheets[..., sample.size :, :]
            pm.Potential("jacobian", (repeats * pt.log(abs(pt.linalg.det(jacobians)))).sum())
    return model
