"""Pictures of any fit: its paths over time, its priors against its posteriors, and its chains."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from econbayes.samplers.numerics.compilation import Array
from .style import GREY, band, canvas, finish, line, panel_grid, plain


def plot_paths(
    paths: Mapping[str, pd.DataFrame],
    model: str,
    doubts: Sequence[str],
    probability: float = 0.9,
    observed: Mapping[str, pd.Series] | None = None,
) -> Figure:
    """Each path's posterior mean within its band, over any ``observed`` values of that name."""
    figure, panels = canvas(len(paths), height=2.8 if len(paths) == 1 else 1.9, sharex=True)
    for (name, path), panel in zip(paths.items(), panels, strict=True):
        if observed and name in observed:
            panel.plot(path.index, observed[name].to_numpy(), ".", color=GREY, markersize=2.5)
        band(panel, path.index, path["mean"], path["lower"], path["upper"])
        panel.set_ylabel(plain(name).replace("_", " "))
        panel.ticklabel_format(axis="y", useOffset=False)
        panel.margins(x=0)
    title = f"{plain(model)}: posterior mean and {probability:.0%} band"
    panels[0].set_title(title, loc="left", fontsize="medium")
    return finish(figure, doubts)


def plot_priors(
    values: Array, prior: Array | None, labels: list[str], doubts: Sequence[str]
) -> Figure:
    """Each parameter's posterior, with its prior where that is proper."""
    from arviz_stats.base import array_stats

    figure, panels = panel_grid(len(labels), 3, 1.7)
    for column, panel in enumerate(panels):
        low, high = np.quantile(draws := values[..., column].ravel(), [0.001, 0.999])
        if np.all(draws % 1 == 0):
            whole, counts = np.unique(draws, return_counts=True)
            panel.bar(whole, counts / draws.size, color=line(0)["color"], label="posterior")
        else:
            grid, density, _ = array_stats.kde(draws[(draws >= low) & (draws <= high)])
            panel.fill_between(grid, density, color=line(0)["color"], alpha=0.2, linewidth=0)
            panel.plot(grid, density, label="posterior", **line(0))
            if prior is not None:
                _prior_curve(panel, prior[:, column], low, high)
        panel.set_title(plain(labels[column]), fontsize="small")
        panel.set(yticks=[], ylim=(0, None))
        panel.spines["left"].set_visible(False)
        panel.locator_params(axis="x", nbins=4)
        panel.ticklabel_format(axis="x", scilimits=(-3, 4), useOffset=False)
    handles = max((each.get_legend_handles_labels() for each in panels), key=lambda h: len(h[0]))
    figure.legend(*handles, loc="outside lower center", ncols=2, frameon=False)
    return finish(figure, doubts)


def plot_trace(values: Array, labels: list[str], doubts: Sequence[str]) -> Figure:
    """Each chain's draws in order. Chains that agree are drawn over one another."""
    draws = np.arange(0, values.shape[1], values.shape[1] // 400 + 1)
    figure, panels = panel_grid(len(labels), 3, 1.5)
    for column, panel in enumerate(panels):
        for index, chain in enumerate(values[:, draws, column]):
            panel.plot(draws, chain, linewidth=0.5, alpha=0.8, **line(index))
        panel.set_title(plain(labels[column]), fontsize="small")
        panel.tick_params(labelsize="x-small")
    figure.supxlabel("draw", fontsize="small")
    return finish(figure, doubts)


def _prior_curve(panel: Axes, draws: Array, low: float, high: float) -> None:
    """A histogram over the posterior's range, with bins as fine as the draws there allow."""
    margin = (high - low) / 4
    low, high = max(low - margin, draws.min()), min(high + margin, draws.max())
    if low < high:
        inside = np.count_nonzero((draws >= low) & (draws <= high))
        counts, edges = np.histogram(draws, int(np.clip(inside / 400, 1, 30)), (low, high))
        x = np.concatenate([[low], (edges[1:] + edges[:-1]) / 2, [high]])
        density = np.pad(counts / draws.size / np.diff(edges), 1, mode="edge")
        panel.plot(x, density, color=GREY, linestyle="--", label="prior")
