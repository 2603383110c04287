"""An evidence with its verdict, and the ratio of two."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...models.errors import InputError
from ...models.series import label


@dataclass(frozen=True, eq=False, repr=False)
class Evidence:
    """The natural log of a marginal likelihood, and its Monte Carlo standard error.

    ``doubts`` say why it is not ``reliable``. ``observed`` holds what was scored.
    """

    log_evidence: float
    se: float
    method: str
    observed: pd.DataFrame
    doubts: tuple[str, ...] = ()
    diagnostics: Mapping[str, float] = field(default_factory=dict)

    @property
    def reliable(self) -> bool:
        return not self.doubts

    def __repr__(self) -> str:
        verdict = "reliable" if self.reliable else "UNRELIABLE: " + " ".join(self.doubts)
        return f"log evidence {self.log_evidence:.3f} ± {self.se:.3f} ({self.method}), {verdict}"


@dataclass(frozen=True, repr=False)
class BayesFactor:
    """The natural log of a ratio of evidences. It is ``reliable`` only if both are."""

    log_bayes_factor: float
    se: float
    reliable: bool

    @classmethod
    def between(cls, first: Evidence, second: Evidence) -> "BayesFactor":
        se = math.hypot(first.se, second.se)
        return cls(first.log_evidence - second.log_evidence, se, first.reliable and second.reliable)

    @property
    def log10(self) -> float:
        return self.log_bayes_factor / math.log(10)

    @property
    def tied(self) -> bool:
        """Whether the two are within three standard errors of their difference."""
        return abs(self.log_bayes_factor) <= 3 * self.se + 1e-9

    def __repr__(self) -> str:
        marks = ", tied" * self.tied + ", UNRELIABLE" * (not self.reliable)
        return f"log Bayes factor {self.log_bayes_factor:.3f} ± {self.se:.3f}{marks}"


def require_same_observations(observed: Mapping[str, pd.DataFrame]) -> None:
    """Refuse to rank models that are densities of different things."""
    (first, ours), *others = observed.items()
    for name, theirs in others:
        if ours.shape[0] != theirs.shape[0]:
            cause = f"{first} scores {len(ours):,} and {name} scores {len(theirs):,}"
        elif ours.shape != theirs.shape:
            cause = f"{first} explains {list(ours)} and {name} explains {list(theirs)}"
        else:
            aligned = theirs[list(ours)] if set(ours) == set(theirs) else theirs
            a, b = ours.to_numpy(float), aligned.to_numpy(float)
            scale = np.nanmax(np.abs(a), axis=0, initial=0.0)
            unequal = np.argwhere(~np.isclose(a, b, 1e-9, 1e-10 * scale, equal_nan=True))
            if not len(unequal):
                continue
            cell = tuple(unequal[0])
            cause = (
                f"at {label(ours.index[cell[0]])}, {first} has {a[cell]:g} and {name} {b[cell]:g}"
            )
        raise InputError(
            f"The observations differ, so these models cannot be ranked: {cause}. "
            "Fit all of them to the same rows, in the same units."
        )
