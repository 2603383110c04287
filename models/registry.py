"""Models by their command-line names.

Each family's package lists its own in ``NAMES``: the class in its ``model`` module, or
``"module.Class"``, and the arguments.
"""

import ast
import dataclasses
import pkgutil
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .core.arguments import require_known
from .core.errors import InputError, unknown

if TYPE_CHECKING:
    from .core.contract import Model

DEFAULT_RIVALS = (
    *("sv", "garch", "stur-g-sv", "stur-l-sv", "bilinear", "random-walk"),
    # Without these, a stochastic root wins by standing in for heavy tails.
    *("sv-t", "garch-t", "sv-t-leverage", "gjr-t"),
)
DEFAULT_FORECASTERS = ("gjr-t", "sv-t-leverage")

# By the kind of data and the check that fails: what to try.
_REMEDIES = {
    "series": {
        "tails": "Try Student errors, as in sv-t or garch-t.",
        "skewness": "Try skewed errors, as in sv-skew-t, sv-skew-t-leverage or gjr-skew-t.",
        "clustering": "Try changing volatility, as in sv or garch.",
        "leverage": "Try leverage, as in sv-t-leverage or gjr-t.",
        "autocorrelation": "Try lags or a moving average in the mean: sv(lags=1), garch(ma=1).",
        "calibration": "Mend any other failure first. Then try mean='constant', or sv-skew-t.",
    },
    "several series": {
        "tails": "Try outliers=True, or changing volatility as in var-sv.",
        "clustering": "Try a volatility for each series, as in var-sv.",
        "autocorrelation": "Try more lags, or a further series.",
    },
    "several returns": {
        "tails": "Try Student errors, as in dcc-t, or a further factor. Look for outliers.",
        "clustering": "Try factor-sv, or a further factor.",
        "autocorrelation": "These models have no mean. Pass the residuals of a VAR as returns.",
    },
    "outcome in time": {
        "tails": "Look for outliers, or let the variance change: by regime, or as in uc-sv.",
        "skewness": "Try the log of the outcome, or a further regime.",
        "clustering": "Let the variance change: by regime, or as in uc-sv.",
        "autocorrelation": "Try lags: ar= for regimes, gap_lags= or seasonal= for components.",
        "calibration": "Mend any other failure first. Then try other regimes or components.",
    },
    "residuals": {
        "normality": (
            'Try errors="t" if you have not, or the log of the outcome; with a limit, tobit.'
        ),
        "heteroscedasticity": "Try the log of the outcome, or let the spread vary with scale=.",
        "curvature": "Try a square or a log of a regressor, as in I(x**2).",
    },
    "outcome": {
        "share at the lower limit": "In place of a tobit, try DoubleHurdle or a selection model.",
        "share at the upper limit": "Check the limit, or try the log of the outcome.",
        "normality": 'Try errors="t" in a tobit, the log of the outcome, CLAD or DoubleHurdle.',
        "heteroscedasticity": "Let the spread vary: the tobit family takes regressors as scale=.",
        "curvature": "Try a square or a log of a regressor, as in I(x**2).",
    },
    "columns": {
        "margins": "Transform skewed columns, or in a mixture try more classes.",
        "ties": "Leave that column out, or model it as discrete or censored, as tobit does.",
        "correlations": "Try a freer covariance: in a factor model, more factors.",
    },
}
# For a model that fails although it has the feature that is the first remedy.
_FURTHER_REMEDIES = {
    "tails": ("heavy tails", "Look for outliers, or try sv-skew-t."),
    "clustering": ("changing volatility", "Try sv-t, garch-t(p=2), or variance_regressors."),
    "leverage": ("leverage", "Try another form of it: sv-t-leverage, gjr-t or egarch-t."),
}


def remedy(kind: str, check: str, too_low: bool, features: Mapping[str, bool]) -> str:
    """What to try when a model with these features fails a predictive check."""
    if check == "tails" and too_low:
        return "Try normal errors, and look for limits on the size of a change."
    feature, further = _FURTHER_REMEDIES.get(check, ("", ""))
    return further if kind == "series" and features.get(feature) else _REMEDIES[kind].get(check, "")


def _entries() -> dict[str, tuple[str, str, dict[str, Any]]]:
    folders = pkgutil.iter_modules([str(Path(__file__).parent)])
    families = {each.name: import_module(f"..{each.name}", __name__) for each in folders}
    return {
        name: (family, path, arguments)
        for family, package in families.items()
        for name, (path, arguments) in getattr(package, "NAMES", {}).items()
    }


def names() -> list[str]:
    return list(_entries())


def build(text: str, **offered: Any) -> "Model":
    """The model for a name such as ``sv`` or ``garch(p=2, q=1)``.

    Of ``offered``, it takes the arguments that it has and that are not None.
    """
    name, bracket, rest = text.partition("(")
    entries, name = _entries(), name.strip().lower()
    if name not in entries:
        raise unknown("model", name, entries)
    family, path, preset = entries[name]
    module, _, class_name = path.rpartition(".")
    kind = getattr(import_module(f"..{family}.{module or 'model'}", __name__), class_name)
    accepted = {each.name: each for each in dataclasses.fields(kind) if each.init}
    written = _keywords(text, rest) if bracket else {}
    require_known(name, written, accepted)
    arguments = {k: v for k, v in offered.items() if k in accepted and v is not None}
    arguments |= preset | written
    for key, each in accepted.items():
        if key not in arguments and each.default is each.default_factory is dataclasses.MISSING:
            raise InputError(f'The model {name} needs {key}. Write it as "{name}({key}=...)".')
    return kind(**arguments)


def _keywords(text: str, arguments: str) -> dict[str, Any]:
    try:
        call = ast.parse(f"f({arguments}", mode="eval").body
        if isinstance(call, ast.Call) and not call.args:
            return {str(each.arg): ast.literal_eval(each.value) for each in call.keywords}
    except (SyntaxError, ValueError):
        pass
    raise InputError(
        f'Cannot read the model {text!r}. Name its arguments, as in "garch(p=2, q=1)".'
    )
