"""Factor SV as a PyMC program. Import this module only where PyMC is needed."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from econbayes.samplers.numerics.compilation import Array
from ..core.priors.parameters import Coords, Space
from ..core.symbolic import Program
from .chain import PATH


def marginal_program(space: Space, coords: Coords, returns: Array, stationary: bool) -> Program:
    """The factors are integrated out, and each date has its whole covariance matrix."""
    n, k = returns.shape[1], len(coords.get("factor", ()))
    with pm.Model(coords=coords) as program:
        named = {name: block.to_pymc() for name, block in space.blocks.items()}
        variance, rho, gamma = (
            pt.concatenate([named[name], named.get(f"factor_{name}", np.ones(k))])
            for name in ("variance", "persistence", "vol_of_vol")
        )
        shocks = gamma * pm.Normal(f"{PATH}_shock", dims=("date", "shock"))
        shocks = shocks[0].set(shocks[0] / pt.sqrt(1 - float(stationary) * rho**2))
        h = pytensor.scan(
            lambda u, h, rho: rho * h + u, [shocks], [np.zeros(n + k)], [rho], return_updates=False
        )
        each = pt.exp(pm.Deterministic(PATH, pt.log(variance) + h, dims=("date", "shock")))
        if not k:
            pm.Normal("returns", 0, pt.sqrt(each), observed=returns)
            return program
        common = (named["loadings"] * each[:, None, n:]) @ named["loadings"].T
        pm.MvNormal(
            "returns", np.zeros(n), common + each[:, None, :n] * np.eye(n), observed=returns
        )
    return program
