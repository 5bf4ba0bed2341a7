"""The checks of a model against its records: observed over expected, along each axis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol, cast

import numpy as np

from ..errors import InputError
from ..fielddata.checking.checks import FitCheck
from ..fielddata.checking.comparison import Comparison
from .axes import BLUE, GREY, ORANGE, Axes, literal, prepared

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS, _MOST_LEVELS, _TICKS = 12, 12, 3
_HIGHEST = 4.0


class Checked(Protocol):
    @property
    def checks(self) -> Sequence[FitCheck]: ...


def checks(result: Checked, *, ax: Axes | None = None) -> Axes:
    """A panel for each check of a fit, a forecast, a plan or a solution; the failed ones first.

    The grey band is two standard errors of chance, and a departure that fails is orange.
    """
    found = sorted((c for c in result.checks if c.comparison), key=lambda check: check.passed)
    if not (found := found[:_MOST_PANELS]):
        raise InputError("no check could set the model against records, so there is no plot.")
    ax = prepared(ax)
    columns = min(len(found), 2 if len(found) <= 4 else 3)
    rows, figure, place = (
        math.ceil(len(found) / columns),
        cast("Figure | None", ax.figure),
        ax.get_subplotspec(),
    )
    if figure is None or place is None:
        raise InputError("the checks are drawn in panels. Give an Axes made by subplots.")
    if len(figure.axes) == 1 and rows > 2:
        figure.set_figheight(1.75 * rows)
    grid = place.subgridspec(rows, columns)
    ax.set_subplotspec(grid[0])
    for k, check in enumerate(found):
        assert check.comparison is not None
        panel = prepared(figure.add_subplot(grid[k])) if k else ax
        _panel(panel, check, check.comparison)
        if k % columns == 0:
            panel.set_ylabel("observed / expected", fontsize="x-small")
    return ax


def _panel(ax: Axes, check: FitCheck, test: Comparison) -> None:
    bins, worst = test.bins, test.worst
    shown = np.flatnonzero((test.expected > 0) | (test.observed > 0))
    if not bins.ordered:  # of many levels, those that depart most
        gaps = np.abs(test.observed - test.expected)[shown] / np.sqrt(test.expected[shown] + 1)
        shown = np.sort(shown[np.argsort(-gaps)[:_MOST_LEVELS]])
    expected = np.maximum(test.expected[shown], 1e-9)
    ratios, places = test.observed[shown] / expected, np.arange(shown.size)
    errors = 2 * np.sqrt(test.dispersion / expected)
    if test.tested is not None:
        errors = 2 * np.sqrt(test.dispersion / np.maximum(test.tested[1][shown], 1e-9))
    top = min(max(1.15 * ratios.max(), 1.6), _HIGHEST)
    ax.bar(places, 2 * errors, 1.0, 1 - errors, color=GREY, alpha=0.18, linewidth=0)
    ax.axhline(1, color=GREY, linewidth=0.7)
    failing = (shown >= worst.start) & (shown < worst.stop) & (not check.passed)
    for marker, these in (("o", ratios <= top), ("^", ratios > top)):
        colours = np.where(failing, ORANGE, BLUE)[these]
        heights = np.minimum(ratios[these], top)
        ax.scatter(places[these], heights, 12, colours, marker=marker, clip_on=False, zorder=3)
    if bins.ordered:  # the steps differ in width, so the marks are on their borders
        marks = np.unique(np.linspace(0, shown.size - 2, _TICKS).round().astype(int).clip(0))
        marks = marks[shown[marks] < bins.cuts.size]
        ax.set_xticks(marks + 0.5, [literal(bins.show(bins.cuts[shown[k]])) for k in marks])
    else:
        labels = [literal(bins.levels[k][:14]) for k in shown.tolist()]
        ax.set_xticks(places, labels, rotation=90 * (sum(map(len, labels)) > 32))
    ax.set(xlim=(-0.5, shown.size - 0.5), ylim=(0, top))
    ax.tick_params(labelsize="xx-small")
    title = literal(check.name[:40]) + ": failed" * (not check.passed)
    ax.set_title(title, fontsize="x-small", color="black" if check.passed else ORANGE)
