"""A model bound to data, as the data that were given and a description of the model."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from econbayes.models.core.contract import Model, Problem, ResolvedPriors
from econbayes.models.core.data.series import Declared, SeveralSeries, TimeSeries
from econbayes.models.core.errors import InputError
from econbayes.models.core.program.model import ProgramModel
from econbayes.models.core.program.variables import Variable
from . import frames
from .descriptions import UnknownClass, describe, rebuild
from .schema import BoundModel, require


def to_groups(problem: Problem) -> tuple[dict[str, xr.Dataset], dict[str, object]]:
    data, kind = problem.data, problem.data.kind if isinstance(problem.data, Declared) else None
    groups = {
        "source": frames.to_dataset(data.to_frame() if kind else data),
        "scored": xr.Dataset({"rows": ("observation", np.asarray(problem.rows))}),
    }
    if isinstance(model := problem.model, ProgramModel):
        return groups, {"program": describe((model.title, model.variables, model.likelihood))}
    return groups, {"model": describe(problem.model), "priors": _priors(problem), "series": kind}


def from_groups(tree: xr.DataTree, about: dict[str, Any]) -> Problem:
    """With any draws in the tree checked against its parameters."""
    problem = _bound(tree, about)
    draws = tree["posterior"].data_vars if "posterior" in tree.children else {}
    for name, parameter in problem.space.parameters.items():
        shape = tuple(map(len, parameter.coords.values()))
        if name in draws and not _are_draws(draws[name], shape):
            raise InputError(f"Its draws of {name} do not fit the model. Fit it again.")
    return problem


def from_fit(tree: xr.DataTree, about: dict[str, Any]) -> tuple[Problem, tuple[str, ...]]:
    """A fit's problem, and a doubt where only its draws can be kept.

    The release that wrote format version 1 misread some formulas, such as ``x^2``, which now bind
    to other parameters or to none.
    """
    if early := tree.root.attrs.get("format_version") == 1:
        require(about, BoundModel, "model")
    try:
        return from_groups(tree, about), ()
    except InputError as cause:
        if not early or isinstance(cause, UnknownClass):
            raise
        doubt = f"an earlier release misread its model, so it holds only the draws. {cause}"
    draws, observed = tree["posterior"].to_dataset(), tree["observed_data"].to_dataset()
    variables = [
        Variable(
            str(n), {str(d): x[d].values.tolist() for d in x.dims[2:]}, False, "?", None, False
        )
        for n, x in draws.items()
    ]
    model = ProgramModel(about["model"]["class"].lower(), tuple(variables), ())
    return model.bind(observed.to_dataframe()), (doubt,)


def _are_draws(draws: xr.DataArray, shape: tuple[int, ...]) -> bool:
    laid_out = draws.dims[:2] == ("chain", "draw") and draws.shape[2:] == shape
    return laid_out and draws.dtype.kind in "biuf"


def _bound(tree: xr.DataTree, about: dict[str, Any]) -> Problem:
    data = frames.from_dataset(tree["source"].to_dataset())
    if "program" in about:
        title, variables, likelihood = rebuild(list(about["program"]))
        parts = title, tuple(map(Variable._make, variables)), likelihood
        require(parts, tuple[str, tuple[Variable, ...], tuple[str, ...]], "program")
        return ProgramModel(*parts).bind(data)
    require(about, BoundModel, "model")
    require(model := rebuild(about["model"]), Model, "model")
    if (rows := tree["scored"]["rows"].to_numpy()).dtype != bool or rows.ndim != 1:
        raise InputError("It does not say which rows were scored. Fit it again.")
    if about["series"]:
        kind = SeveralSeries if model.takes == "several" else TimeSeries
        data = kind.from_frame(data, about["series"])
    problem = model.bind(data, rows)
    if about["priors"] == _priors(problem):
        return problem
    # The priors as they were resolved then, since a later release may have other defaults.
    return replace(model, priors=rebuild(about["priors"])).bind(data, problem.rows)


def _priors(problem: Problem) -> object:
    return json.loads(json.dumps(describe(ResolvedPriors(problem.space))))
