"""The cheapest mix of techniques that meets given needs."""

from typing import Any

import numpy as np
import pandas as pd

from econbayes.bayes.inference.calibration import Failures, as_draws, new_inputs
from econbayes.bayes.results.prior_draws import PriorDraws
from econbayes.models.core.errors import InputError
from econbayes.models.core.priors.uncertain import ANY, Uncertain, require_unique
from econbayes.models.input_output import programme


def least_cost(
    yields: pd.DataFrame,
    costs: Uncertain,
    needs: Uncertain,
    *,
    surplus: bool = False,
    draws: int = 1000,
    seed: int | None = None,
) -> pd.Series | PriorDraws:
    """Minimise Σ_w c_w x_w subject to Σ_w a_uw x_w = b_u for each product u, and x ≥ 0.

    Isard's programme, as Domański gives it. Returns each technique's ``scale`` x and its ``cost``
    at that scale, with the ``total_cost`` in ``attrs``. With a prior in place of any number, it
    returns :class:`PriorDraws`, which also say how often each technique is ``used``.

    Parameters
    ----------
    yields
        A row for each product and a column for each technique. Inputs are negative.
    costs, needs
        By technique, and by product. Products left out of ``needs`` must balance at zero.
    surplus
        Whether more than is needed may be produced.
    draws, seed
        The number of draws from any priors, and their seed.

    Returns
    -------
    pandas.DataFrame or PriorDraws
        By technique.

    Examples
    --------
    >>> import pandas as pd
    >>> yields = pd.DataFrame({"pond": [2.0], "cage": [5.0]}, index=["fish"])
    >>> least_cost(yields, {"pond": 1, "cage": 2}, {"fish": 10})["scale"].to_dict()
    {'pond': 0.0, 'cage': 2.0}
    """
    if not isinstance(yields, pd.DataFrame) or yields.empty:
        raise InputError("yields must be a DataFrame: a row a product, and a column a technique.")
    products = {"product": require_unique("yields", yields.index)}
    techniques = {"technique": require_unique("yields", yields.columns)}
    inputs = new_inputs(draws, seed)
    a = inputs.take("yields", yields, ANY, products | techniques)
    c = inputs.take("costs", costs, ANY, techniques)
    b = inputs.take("needs", needs, ANY, products, missing=0.0)
    count = max(len(a), len(b), len(c))
    a, b, c = (np.broadcast_to(x, (count, *x.shape[1:])) for x in (a, b, c))
    plans = [programme.cheapest(a[i], c[i], b[i], surplus) for i in range(count)]
    scale, prices = (np.array(each) for each in zip(*plans, strict=True))
    lost = Failures(np.isnan(scale[:, 0]), "the programme has no solution")
    if lost.flags.all():
        raise programme.unsolvable_error(a[0], c[0], b[0], surplus, yields.index)
    spent = c * scale
    if not inputs.drawn:
        plan = pd.DataFrame({"scale": scale[0], "cost": spent[0]}, yields.columns)
        shadow = dict(zip(yields.index, prices[0].tolist(), strict=True))
        plan.attrs = {"total_cost": float(spent.sum()), "shadow_price": shadow}
        return plan
    by_technique = {"scale": scale, "cost": spent, "used": scale > 0}
    results: dict[str, Any] = {name: (("technique",), x) for name, x in by_technique.items()}
    results |= {"total_cost": ((), spent.sum(axis=1)), "shadow_price": (("product",), prices)}
    return as_draws(
        inputs,
        "Least-cost plan",
        results,
        products | techniques,
        dropped=[lost],
        shown=("scale", "total_cost"),
    )
