"""Draws panels that are described as data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from relbayes.plots import style
from relbayes.plots.panel import Mark, Panel

_PAPER = np.array([1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.03, 0.1, 0.3, 0.632, 0.9, 0.999])


def render(panels: Sequence[Panel], ax: Axes | None = None) -> Figure:
    figure, axes = style.panels(len(panels), ax)
    for panel, each in zip(panels, axes, strict=True):
        for mark in panel.marks:
            _draw(each, mark, panel.scale == "weibull")
        for number, (level, label) in enumerate(panel.levels):
            other = label != panel.levels[0][1]
            colour, dashes = (style.COLOURS[2 + number % 3], ":") if other else (style.ALERT, "--")
            each.axhline(level, color=colour, linestyle=dashes, linewidth=1.2, label=style.plain(label))
        each.set(xlabel=style.plain(panel.xlabel), ylabel=style.plain(panel.ylabel))
        each.set_title(style.plain(panel.title), size=10)
        _scale(each, panel)
    style.shared_legend(figure, axes)
    return figure


def _on_paper(failed: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        height = np.log(-np.log1p(-np.asarray(failed, dtype=float)))
    return np.where(np.isfinite(height), height, np.nan)


def _draw(ax: Axes, mark: Mark, on_paper: bool) -> None:
    own = None if mark.group is None else style.COLOURS[mark.group % len(style.COLOURS)]
    x, y, label = mark.x, _on_paper(mark.y) if on_paper else mark.y, style.plain(mark.label or "")
    if mark.kind == "band":
        ax.fill_between(x, y[0], y[2], color=own or style.POSTERIOR, alpha=0.22, linewidth=0)
        ax.plot(x, y[1], color=own or style.POSTERIOR, label=label)
    elif mark.kind == "range":
        ax.vlines(x, y[0], y[2], color=own or style.POSTERIOR, alpha=0.45, linewidth=6, label=label)
        ax.plot(x, y[1], "_", color=own or style.POSTERIOR, markersize=7)
    elif mark.kind == "points":
        size = 4.5 if np.size(x) < 150 else 2
        ax.plot(x, y, "o", color=own or style.DATA, markersize=size, label=label, rasterized=np.size(x) > 2000)
    elif mark.kind == "ticks":
        ax.plot(x, y, "|", color=own or style.DATA, markersize=7, label=label)
    elif mark.kind == "faint":
        ax.plot(x, y, color=own or style.PRIOR, linewidth=0.6, alpha=0.5, label=label, zorder=1)
    else:
        ax.plot(x, y, "--" if mark.kind == "dashed" else "-", color=own or style.DATA, linewidth=1.2, label=label)


def _scale(ax: Axes, panel: Panel) -> None:
    if panel.scale == "weibull":
        ax.set_xscale("log")
        low, high = ax.get_ylim()
        ticks = _PAPER[(_on_paper(_PAPER) > low) & (_on_paper(_PAPER) < high)]
        ax.set_yticks(_on_paper(ticks), [f"{100 * tick:.3g}%" for tick in ticks])
        style.readable_log_ticks(ax.xaxis)
    elif panel.scale == "log":
        ax.set_yscale("log")
    else:
        style.readable_ticks(ax.yaxis)
    if panel.categories is not None:
        labels = [style.plain(label) for label in panel.categories]
        tilted = sum(map(len, labels)) > 36
        ax.set_xticks(range(len(labels)), labels, rotation=40 * tilted, ha="right" if tilted else "center")
        ax.xaxis.set_minor_locator(NullLocator())
        ax.set_xlim(-0.6, len(labels) - 0.4)
    elif panel.xlabel in ("row", "trial", "trials"):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
