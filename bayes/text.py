"""Results as plain text, for terminals and logs."""

import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from .posterior import Fit
    from .ranking import Ranking


def fit_text(fit: "Fit") -> str:
    table = fit.summary().drop(columns=["50%", "mcse_mean", "ess_tail"]).rename_axis(None)
    formats = {"ess_bulk": "{:.0f}".format, "r_hat": "{:.2f}".format}
    body = table.to_string(formatters=formats, float_format="{:.4g}".format, na_rep="-")
    settings = fit.settings
    title = (
        f"{fit.model.name} on {fit.observations:,} observations: {settings['chains']} chains of "
        f"{settings['draws']:,} draws ({settings['engine']}, seed {settings['seed']})"
    )
    notes = [f"Unreliable: {doubt}" for doubt in fit.doubts] + [f"Note: {r}" for r in fit.remarks]
    return "\n\n".join([title, body, *_wrapped(notes)])


def ranking_text(ranking: "Ranking") -> str:
    table = ranking.table
    shown = pd.DataFrame(
        {
            "log evidence": table["log_evidence"].map("{:.2f}".format),
            "s.e.": table["se"].map("{:.3f}".format),
            "log10 BF": table["log10_bayes_factor"].map("{:.2f}".format),
            "probability": table["probability"].map("{:.3g}".format),
            "reliable": table["reliable"].map({True: "yes", False: "NO"}),
        }
    ).rename_axis(None)
    notes = [ranking.conclusion]
    notes += [f"Tied within Monte Carlo error: {a} and {b}." for a, b in ranking.ties]
    notes += [f"{n} is unreliable: {d}" for n, e in ranking.evidences.items() for d in e.doubts]
    title = f"Ranking by marginal likelihood on {ranking.observations:,} observations"
    return "\n\n".join([title, shown.to_string(col_space=10), "\n".join(_wrapped(notes))])


def _wrapped(notes: Iterable[str]) -> list[str]:
    return [textwrap.fill(note, 88, break_on_hyphens=False) for note in notes]
