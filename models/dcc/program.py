"""DCC as a PyMC program. Import this module only where PyMC is needed."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from econbayes.samplers.families.dcc import Sample
from ..core.priors.pymc_parts import log_density
from ..core.symbolic import Tensor, Tensors
from .correlations import symbolic_matrix
from .space import PairedSpace


def _recursion(first: Tensor, terms: Tensor, memory: Tensor) -> Tensor:
    """x_1 = first, and x_{t+1} = terms_t + memory x_t."""
    later = pytensor.scan(
        lambda new, x, m: new + m * x, [terms[:-1]], [first], [memory], return_updates=False
    )
    return pt.concatenate([first[None], later])


def observe(space: PairedSpace, kernel: Tensors, sample: Sample) -> None:
    """Add the parameters and the data to the model in context, given the kernel's variables."""
    news, memories, densities = kernel["news"], [], [space.log_constant]
    for i, law in enumerate(space.memories):
        if law.fixed:
            memories.append(pt.constant(law.arguments[0], dtype="float64"))
            continue
        room = pt.minimum(np.float64(law.upper), 1 - news[i]) - np.float64(law.lower)
        memories.append(law.lower + room * kernel["share"][i])
        densities.append(log_density(law, memories[-1]) + pt.log(room))
    pm.Potential("stationary_prior", pt.as_tensor(sum(densities)))
    target, returns = symbolic_matrix(kernel["partial_correlation"], space.n), sample.returns.T
    (alpha, a), (beta, b) = (news[:-1], news[-1]), (pt.stack(memories[:-1]), memories[-1])
    named = {
        "alpha": alpha,
        "beta": beta,
        "correlation": target,
        "correlation_alpha": a,
        "correlation_beta": b,
    }
    for name in (name for name in named if name in space.parameters):
        pm.Deterministic(name, named[name], dims=tuple(space.parameters[name].coords) or None)
    h = _recursion(pt.as_tensor(sample.initial), kernel["omega"] + alpha * returns**2, beta)
    z = returns / pt.sqrt(h)
    q = _recursion(target, (1 - a - b) * target + a * z[:, :, None] * z[:, None], b)
    scales = pt.sqrt(h / pt.diagonal(q, 0, 1, 2))
    covariance, zero = q * scales[:, :, None] * scales[:, None], np.zeros(space.n)
    if sample.heavy_tails:
        nu = kernel["nu"]
        pm.MvStudentT("returns", nu, mu=zero, scale=covariance * (1 - 2 / nu), observed=returns)
    else:
        pm.MvNormal("returns", zero, covariance, observed=returns)
