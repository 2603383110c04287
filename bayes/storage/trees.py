"""Fits and rankings as trees of netCDF groups."""

import json
from dataclasses import replace

import pandas as pd
import xarray as xr

from ...models.series import TimeSeries
from ..evidence.result import Evidence
from ..posterior import Fit
from ..ranking import Ranking
from . import frames
from .descriptions import describe, rebuild


def fit_to_tree(fit: Fit) -> xr.DataTree:
    """ArviZ's groups, and beside them the data as given."""
    tree, series = fit.idata.copy(), isinstance(fit.data, TimeSeries)
    tree["source"] = frames.to_dataset(fit.data.to_frame() if series else fit.data)
    tree["scored"] = xr.Dataset({"rows": ("observation", fit.problem.rows)})
    about = {
        "model": describe(fit.model),
        "priors": describe(fit.priors),
        "series": fit.data.kind if series else None,
        "settings": dict(fit.settings),
        "doubts": fit.doubts,
        "remarks": fit.remarks,
    }
    tree.attrs = {"fit": json.dumps(about, default=int)}
    return tree


def fit_from_tree(tree: xr.DataTree) -> Fit:
    about = json.loads(tree.attrs["fit"])
    data = frames.from_dataset(tree["source"].to_dataset())
    data = TimeSeries.from_frame(data, about["series"]) if about["series"] else data
    # The priors as they were resolved then, since a later release may have other defaults.
    model = rebuild(about["model"])
    problem = model.bind(data, tree["scored"]["rows"].to_numpy())
    priors = rebuild(about["priors"])
    if priors != {name: p.prior for name, p in problem.space.parameters.items()}:
        problem = replace(model, priors=priors).bind(data, problem.rows)
    groups = {n: g.to_dataset() for n, g in tree.children.items() if n not in ("source", "scored")}
    idata = xr.DataTree.from_dict(groups)
    return Fit(problem, idata, about["settings"], tuple(about["doubts"]), tuple(about["remarks"]))


def ranking_to_tree(ranking: Ranking) -> xr.DataTree:
    """One group for each fit, by its place, since names may hold any character."""
    tree = xr.DataTree()
    tree["observed"] = frames.to_dataset(ranking.evidences[ranking.best].observed)
    entries = []
    for place, (name, e) in enumerate(ranking.evidences.items()):
        entries.append(
            {"name": name, "log_evidence": e.log_evidence, "se": e.se, "method": e.method}
            | {"reliable": e.reliable, "doubts": e.doubts, "diagnostics": dict(e.diagnostics)}
        )
        if name in ranking.fits:
            tree[f"fit_{place}"] = fit_to_tree(ranking.fits[name])
    tree.attrs = {"ranking": json.dumps({"models": entries, "seed": ranking.seed})}
    return tree


def ranking_from_tree(tree: xr.DataTree) -> Ranking:
    about = json.loads(tree.attrs["ranking"])
    observed: pd.DataFrame = frames.from_dataset(tree["observed"].to_dataset())
    evidences, fits = {}, {}
    for place, e in enumerate(about["models"]):
        evidences[e["name"]] = Evidence(
            e["log_evidence"], e["se"], e["method"], observed, tuple(e["doubts"]), e["diagnostics"]
        )
        if f"fit_{place}" in tree.children:
            fits[e["name"]] = fit_from_tree(tree.children[f"fit_{place}"])
    return Ranking(evidences, fits, about["seed"])
