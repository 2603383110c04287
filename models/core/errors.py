"""The errors and warnings that users see."""

import difflib
import textwrap
import warnings
from collections.abc import Iterable
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[2])


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the cause and the remedy."""


class EconbayesWarning(UserWarning):
    """The base of every warning from this package."""


class DataWarning(EconbayesWarning):
    """The data were sorted, shortened or otherwise adjusted."""


class ConvergenceWarning(EconbayesWarning):
    """A fit should not be trusted as it stands."""


class EvidenceWarning(EconbayesWarning):
    """A marginal likelihood should not be trusted as it stands."""


def warn(message: str, category: type[EconbayesWarning]) -> None:
    """Warn from the user's own line."""
    inside = tuple(str(Path(_PACKAGE, part)) for part in ("bayes", "models"))
    warnings.warn(message, category, skip_file_prefixes=inside)


def unknown(kind: str, name: object, known: Iterable[object]) -> InputError:
    """The error for a name that is not among ``known``, with the nearest one."""
    names = [str(each) for each in known]
    folded = {each.casefold(): each for each in names}
    near = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    hint = f" Did you mean {folded[near[0]]!r}?" if near else ""
    listed = ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {listed or 'nothing'}.")


def require_probability(probability: float) -> None:
    if not 0 < probability < 1:
        raise InputError(f"probability must lie between 0 and 1, not {probability}.")


def wrap(note: str) -> str:
    """A sentence or two, folded for a terminal without breaking names such as stur-l-sv."""
    return textwrap.fill(note, 88, break_on_hyphens=False)


def require_flag(name: str, value: object) -> None:
    if value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}.")


def require_count(name: str, value: object, least: int) -> None:
    """Refuse anything but a whole number of at least ``least``."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < least:
        raise InputError(f"{name} must be a whole number of {least} or more, not {value!r}.")
