"""Estimates by series, side by side."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure

from econbayes.bayes.display.plots.style import GREY, canvas, finish, marker, plain


def plot_loadings(tables: Mapping[str, pd.DataFrame], doubts: Sequence[str]) -> Figure:
    names = [plain(name) for name in next(iter(tables.values())).index]
    figure, panels = canvas(1, len(tables), height=1.0 + 0.24 * len(names), sharey=True)
    for i, ((title, table), panel) in enumerate(zip(tables.items(), panels, strict=True)):
        panel.axvline(0, color=GREY, linewidth=0.8)
        panel.hlines(names, table["lower"], table["upper"], color=marker(i)["color"])
        panel.plot(table["mean"].to_numpy(), names, linestyle="", markersize=4, **marker(i))
        panel.set_title(title, loc="left", fontsize="small")
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    panels[-1].set_xlim(0, 1.03)
    return finish(figure, doubts)
