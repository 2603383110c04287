"""Regimes against time."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from econbayes.bayes.display.plots.style import COLOURS, canvas, finish, line, plain, tidy_dates

_MOST_PANELS = 8


def plot_regimes(
    outcome: pd.Series,
    smoothed: pd.DataFrame,
    filtered: pd.DataFrame,
    breaks: pd.DataFrame | None,
    doubts: Sequence[str],
) -> Figure:
    shown, x = (smoothed if breaks is None else breaks).iloc[:, :_MOST_PANELS], outcome.index
    figure, (top, *panels) = canvas(1 + shown.shape[1], height=1.6, sharex=True)
    top.plot(x, outcome.to_numpy(), color=COLOURS[3], linewidth=0.7)
    top.set_title(plain(outcome.name), loc="left", fontsize="medium")
    for i, ((name, chances), panel) in enumerate(zip(shown.items(), panels, strict=True)):
        colour, title = line(i)["color"], f"Probability that break {name} falls on each date"
        panel.fill_between(x, chances, step="mid", color=colour, alpha=0.45, label="smoothed")
        if breaks is None:
            panel.plot(x, filtered[name], color=COLOURS[3], linewidth=0.6, label="filtered")
            title = f"Probability of regime {name}"
        panel.set_ylim(0, 1.02 if breaks is None else None)
        panel.set_title(title, loc="left", fontsize="medium")
        panel.margins(x=0)
    if breaks is None:
        figure.legend(
            *panels[0].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=2,
            frameon=False,
        )
    top.margins(x=0)
    tidy_dates(top)
    return finish(figure, doubts)
