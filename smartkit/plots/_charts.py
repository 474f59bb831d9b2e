"""General charts for planning and simulation results."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._style import DASHES, GREY, PALETTE, Figure, colour, new_figure, side_legend, styled

# For what is not a regime, from Tol's colour-blind-safe palette.
_NEUTRAL = ["#332288", "#44AA99", "#AA4499", "#999933", "#777777", "#117733"]


@styled
def curves(
    table: pd.DataFrame,
    *,
    title: str,
    ylabel: str,
    reference: float | None = None,
    errors: pd.DataFrame | None = None,
    simulated: bool = False,
) -> Figure:
    """One line per column, against the index. Columns named "regime" get the regimes' colours.
    `errors` are Monte Carlo standard errors, drawn as ±2."""
    figure = new_figure(title, simulated, 3.3)
    axes, lines = figure.subplots(), []
    for i, (name, column) in enumerate(table.items()):
        shade = colour(i) if table.columns.name == "regime" else _NEUTRAL[i % len(_NEUTRAL)]
        marker = "os^vDP"[i % 6] if len(table) <= 12 else ""
        lines += axes.plot(
            table.index, column, DASHES[i % 4], color=shade, marker=marker, markersize=4
        )
        if errors is not None:
            axes.vlines(table.index, column - 2 * errors[name], column + 2 * errors[name], shade)
    if reference is not None:
        axes.axhline(reference, color=GREY, linewidth=0.8, linestyle=":")
    if len(lines) > 1:
        side_legend(axes, lines, table.columns, table.columns.name)
    axes.set(xlabel=str(table.index.name), ylabel=ylabel)
    axes.grid()
    return figure


@styled
def surface(
    table: pd.DataFrame, *, title: str, label: str, mark: Any = None, simulated: bool = False
) -> Figure:
    """Contours of a table over its index (up) and columns (across). `mark` is an (x, y) to star."""
    figure = new_figure(title, simulated, 4, 6.4)
    axes = figure.subplots()
    filled = axes.contourf(table.columns, table.index, table.to_numpy(float), 12, cmap="viridis")
    # Fixed margins and few ticks: laying these out would take most of an explorer's redraw.
    figure.set_layout_engine("none")
    axes.set_position((0.11, 0.13, 0.66, 0.77))
    axes.locator_params(nbins=5)
    figure.colorbar(
        filled,
        figure.add_axes((0.8, 0.13, 0.03, 0.77)),
        label=label,
        ticks=list(filled.levels)[::3],
    )
    if mark is not None:
        axes.plot(*mark, "*", color="white", markeredgecolor="black", markersize=15, clip_on=False)
    axes.set(xlabel=str(table.columns.name), ylabel=str(table.index.name))
    return figure


@styled
def histograms(
    samples: Mapping[str, Any], *, title: str, xlabel: str, truth: float | None = None
) -> Figure:
    """The distribution of results over simulated trials, with the true value marked."""
    figure = new_figure(title, True, 3.2)
    axes = figure.subplots()
    handles: list[Any] = []
    edges = np.histogram_bin_edges(np.concatenate(list(samples.values())), 35)
    for i, sample in enumerate(samples.values()):
        counts = np.histogram(sample, edges)[0]
        handles.append(
            axes.stairs(counts, edges, fill=True, alpha=0.5, color=_NEUTRAL[i % len(_NEUTRAL)])
        )
    if truth is not None:
        handles.append(axes.axvline(truth, color="black", linestyle="--"))
    side_legend(axes, handles, [*samples, "true value"][: len(handles)])
    axes.set(xlabel=xlabel, ylabel="Simulated trials")
    return figure


@styled
def agreement(table: pd.DataFrame, *, title: str) -> Figure:
    """Recomputed against published figures, from `examples.compare`."""
    figure = new_figure(title, True, 3.8, 6.4)
    axes, handles = figure.subplots(), []
    for agrees, marker, shade in ((True, "o", GREY), (False, "x", PALETTE[1])):
        own = table[table["agrees"] == agrees]
        handles += axes.plot(own["published"], own["recomputed"], marker, color=shade, markersize=4)
    axes.axline((table["published"].mean(),) * 2, slope=1, color="black", linewidth=0.7)
    side_legend(axes, handles, ["within Monte Carlo error", "beyond it"])
    axes.set(xlabel="Published", ylabel="Recomputed")
    return figure
