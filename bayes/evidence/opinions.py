"""Every valid method on one fit, side by side."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd
import xarray as xr

from econbayes.models.core.errors import EvidenceWarning, InputError, warn
from econbayes.models.core.symbolic import Program
from ..display.blocks import Figure
from ..display.tables import Table
from ..results.evidence import Evidence
from ..results.fit import Fit
from ..results.result import Result
from ..runtime.threads import seed_for, settle_seed
from .estimate import METHODS, as_fit, check_options, estimate, name_of

# Errors of a difference. Correct methods pass it in about one of 2,000 pairs.
_MOST_GAP = 3.5


@dataclass(frozen=True, eq=False, repr=False)
class SecondOpinions(Result):
    """Evidences of one fit by method, and the reason why each other method was ``refused``."""

    evidences: Mapping[str, Evidence]
    refused: Mapping[str, str]

    @property
    def table(self) -> pd.DataFrame:
        """By method. ``agrees`` compares each with the first, which ``"auto"`` would use."""
        first = next(iter(self.evidences.values()))
        rows = {
            name: (e.log_evidence, e.se, e.reliable, _agree(e, first))
            for name, e in self.evidences.items()
        }
        columns = ["log_evidence", "se", "reliable", "agrees"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("method")

    @property
    def disagreements(self) -> list[tuple[str, str]]:
        """Pairs that differ by more than their errors allow. The harmonic mean has no say."""
        pairs = itertools.combinations(self._sound, 2)
        return [(a, b) for a, b in pairs if not _agree(self.evidences[a], self.evidences[b])]

    @property
    def agree(self) -> bool:
        return not self.disagreements

    @property
    def conclusion(self) -> str:
        logs = {name: self.evidences[name].log_evidence for name in self._sound}
        if self.disagreements:
            a, b = max(self.disagreements, key=lambda pair: abs(logs[pair[0]] - logs[pair[1]]))
            return (
                f"The methods disagree: {a} gives {logs[a]:.3f} and {b} {logs[b]:.3f}, further "
                "apart than their errors allow. Refit with more draws, and look for a second mode."
            )
        doubtful = [name for name in logs if not self.evidences[name].reliable]
        caution = f" Unreliable: {', '.join(doubtful)}." if doubtful else ""
        if len(logs) == 1:
            return f"Only {self._sound[0]} is sound for this model: try other seeds.{caution}"
        return f"{len(logs)} methods agree within their errors.{caution}"

    @property
    def _sound(self) -> list[str]:
        return [name for name in self.evidences if name != "harmonic"]

    @property
    def doubts(self) -> tuple[str, ...]:
        """Those of the sound methods, and any disagreement between them."""
        own = [f"by {name}, {d}" for name in self._sound for d in self.evidences[name].doubts]
        return (*own, *(f"{a} and {b} disagree." for a, b in self.disagreements))

    heading = "The log evidence by each method"

    def plot(self) -> Figure:
        """The sound methods' estimates, with their error bars."""
        from ..display.plots.intervals import plot_estimates

        table = self.table.loc[self._sound]
        return plot_estimates(table["log_evidence"], table["se"], "log evidence", self.doubts)

    def _notes(self) -> list[str]:
        return [self.conclusion, *self.refused.values()]

    def _tables(self) -> dict[str, Table]:
        return {"methods": Table.of(self.table, ".3f")}


def second_opinions(
    fit: Fit | xr.DataTree,
    *,
    model: Program | None = None,
    seed: int | None = None,
    target_se: float | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> SecondOpinions:
    """Estimate one evidence by every method that is valid for it, and warn if they disagree.

    Parameters
    ----------
    fit, model, seed, target_se, cores, progress
        As in :func:`evidence`.

    Returns
    -------
    SecondOpinions
        An evidence for each method.
    """
    check_options("auto", target_se=target_se)
    source, seed = as_fit(fit, model), settle_seed(seed)
    evidences: dict[str, Evidence] = {}
    refused: dict[str, str] = {}
    for method in METHODS:
        if method in evidences:
            continue
        try:
            result = estimate(
                source,
                method=method,
                seed=seed_for(seed, method),
                target_se=target_se,
                cores=cores,
                progress=progress,
            )
        except InputError as refusal:
            if method == "auto":
                raise
            refused[method] = str(refusal)
        else:
            evidences[result.method] = result
    opinions = SecondOpinions(evidences, refused)
    for remark in next(iter(evidences.values())).remarks:
        warn(f"On the evidence of {name_of(source)}: {remark}", EvidenceWarning)
    if not opinions.agree:
        warn(f"{name_of(source)}: {opinions.conclusion}", EvidenceWarning)
    return opinions


def _agree(first: Evidence, second: Evidence) -> bool:
    gap = abs(first.log_evidence - second.log_evidence)
    return gap <= _MOST_GAP * math.hypot(first.se, second.se) + 1e-6
