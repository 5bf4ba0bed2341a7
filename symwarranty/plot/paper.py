"""Records and their fit on Weibull paper, where a Weibull lifetime is a straight line."""

from __future__ import annotations

import math

import numpy as np

from ..errors import InputError
from ..fielddata.fitting.estimate import Fit, percent
from ..render.units import heading
from .chart import Axis, Chart, Series, Style

_MOST_POINTS = 400
_PERCENTS = (1e-4, 1e-3, 0.01, 0.1, 1, 2, 5, 10, 20, 50, 90, 99.9)


def probability_chart(fit: Fit, time: str = "") -> Chart:
    """The height is the cumulative hazard on a log scale, labelled with the share failed."""
    steps, life, repaired = fit.empirical, fit.lifetime, fit.data.recurrent
    before = np.r_[0, steps.values[:-1]]
    # Halfway up each step, so that the last failure of a complete sample is not at infinity.
    middles = (before + steps.values) / 2
    rising = np.flatnonzero((steps.values > before + 1e-12) & (steps.ages > 0) & (middles > 0))
    if not rising.size:
        raise InputError("no unit has failed, so a probability plot has no points.")
    kept = rising[np.unique(np.geomspace(1, rising.size, 2 * _MOST_POINTS).round().astype(int)) - 1]
    kept = rising if rising.size <= _MOST_POINTS else kept
    ages = steps.ages[kept] - 0.5 * (fit.data.spread_cover is not None)
    heights = steps.values[kept] if repaired else -np.log1p(-np.minimum(middles[kept], 1 - 1e-9))
    along = np.geomspace(ages[0] / 1.3, ages[-1] * 1.3, 120)
    fitted = life.cumulative_hazard(along)
    band = [np.where(ends > 0, ends, np.nan) for ends in fit.hazard_band(along)]
    level = f"{percent(fit.confidence)} band" if fit.checks.passed else "band, if the model held"
    low, high = heights.min() / 2, heights.max() * 2
    ticks = {f"{share:g}%": -math.log1p(-share / 100) for share in _PERCENTS}
    ticks = {label: height for label, height in ticks.items() if low <= height <= high}
    return Chart(
        Axis(heading("age", time or fit.time_unit or ""), (along[0], along[-1]), log=True),
        Axis("mean number of failures of a unit", (low, high), log=True)
        if repaired
        else Axis("share failed", (low, high), log=True, ticks=ticks),
        (
            Series(Style.CURVE, f"fit ({life.title})", along, np.where(fitted > 0, fitted, np.nan)),
            Series(Style.DATA, f"data ({steps.method})", ages, heights),
            *(Series(Style.MUTED, level, along, ends) for ends in band if fit.standard_errors),
        ),
    )
