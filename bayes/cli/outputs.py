"""Results as JSON."""

import json
import math
from typing import Any

from ..posterior import Fit
from ..ranking import Ranking


def ranking_object(ranking: Ranking) -> dict[str, Any]:
    models = ranking.table.reset_index().to_dict("records")
    for model in models:
        model["tied_with"] = ranking.tied_with(model["name"])
        model["doubts"] = ranking.evidences[model["name"]].doubts
    return {"observations": ranking.observations, "models": models}


def fit_object(fit: Fit) -> dict[str, Any]:
    return {
        "observations": fit.observations,
        "parameters": fit.summary().to_dict("index"),
        "reliable": fit.reliable,
        "doubts": fit.doubts,
    }


def print_json(value: Any) -> None:
    """Print strict JSON, in which a number that is not finite is null."""
    print(json.dumps(_finite(value), indent=2))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
