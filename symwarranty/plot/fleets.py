"""The plot of a fleet's plan."""

from __future__ import annotations

import numpy as np

from ..render.document import number
from ..render.units import with_unit
from ..studies.fleet.plan import Plan
from .axes import BLUE, ORANGE, Axes, labelled, prepared


def plan(result: Plan, *, ax: Axes | None = None) -> Axes:
    """Each period's planned replacements and failures, and the spares that suffice."""
    ax, periods = prepared(ax), np.arange(1, result.failures.size + 1)
    ax.bar(periods, result.planned, color=BLUE, label="planned replacements")
    ax.bar(periods, result.failures, bottom=result.planned, color=ORANGE, label="failures")
    label = result.spares_heading
    ax.hlines(result.spares, periods - 0.4, periods + 0.4, color="black", label=label)
    ax.set_ylim(0, 1.2 * max(result.spares.max(), (result.planned + result.failures).max(), 1))
    ax.locator_params("x", integer=True, min_n_ticks=1)
    ax.legend(frameon=False, fontsize="small", loc="upper center", ncols=3)
    length = with_unit(number(result.period_length, 4), result.time_unit)
    return labelled(ax, f"period ({length} each)", "expected number", legend=False)
