"""Safeguarded Newton iteration in log x, on all rows at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .arrays import Array, every, some

SMALLEST, LARGEST = 1e-300, 1e300
_NEWTON_CONVERGED = 1e-9  # the step itself is then applied, which squares the error
_MOST_STEPS = 200

Evaluator = Callable[[Array], tuple[Any, Any, Any]]
"""x -> (value, slope, level). The function is g(x) - level, where g is roughly a power of x."""


def rising_root(
    bind: Callable[[Array | None], Evaluator], lower: Array, upper: Array, start: Array
) -> Array:
    """Where a function crosses from negative to positive, between ends that may be 0 and inf.

    `bind(rows)` gives the function for those rows (None for all). A value of NaN counts as
    positive, as it does past an overflow. The result is 0 or inf if doubles cannot reach the root.
    """
    roots = np.full(lower.shape, np.nan)
    rows = np.arange(lower.size)
    function = bind(None)
    x, inside = start, (start > lower) & (start < upper)
    if not every(inside):
        x = np.where(inside, start, _between(lower, upper, 1.0))
    open_rows = np.ones(lower.shape, dtype=bool)
    last_step: Any = np.inf
    for iteration in range(_MOST_STEPS):
        value, slope, level = function(x)
        below = value < 0
        lower, upper = np.where(below, x, lower), np.where(below, upper, x)
        step = _newton_step(value, slope * x, level)
        size = np.abs(step)
        following = x * np.exp(step)
        finished = size < _NEWTON_CONVERGED
        trusted = finished | ((following > lower) & (following < upper))
        if iteration > 5:
            trusted &= size < 0.6 * last_step
        if not every(trusted):
            following = np.where(trusted, following, _between(lower, upper, 2.0**iteration))
            following = np.where(lower >= LARGEST, np.inf, following)
            following = np.where(upper <= SMALLEST, 0.0, following)
            pinned = (upper - lower <= 1e-15 * lower) & (lower < LARGEST)
            following = np.where(pinned, lower, following)
            finished = (finished & trusted) | pinned
            finished |= (following == 0) | (following == np.inf)
            size = np.abs(np.log(following / x))
        last_step = size
        finished &= open_rows
        if some(finished):
            roots[rows[finished]] = following[finished]
            open_rows &= ~finished
            remaining = np.count_nonzero(open_rows)
            if remaining == 0:
                break
            if 2 * remaining < rows.size:
                rows, following, lower, upper, last_step = (
                    array[open_rows] for array in (rows, following, lower, upper, last_step)
                )
                x, open_rows, function = following, open_rows[open_rows], bind(rows)
        x = np.where(open_rows, following, x)
    return roots


def _newton_step(value: Array, log_slope: Array, level: Any) -> Array:
    """Newton's step for log g = log level, which is exact for a power; else for g = level."""
    ratio = value / level
    straightened = np.where((ratio > -1) & (level > 0), np.log1p(ratio) * (value + level), value)
    usable = (log_slope > 0) & (log_slope < np.inf)
    return np.where(usable, np.minimum(np.maximum(-straightened / log_slope, -30), 30), np.nan)


def _between(lower: Array, upper: Array, reach: float) -> Array:
    """The geometric middle, or a leap towards an end that is still 0 or inf."""
    leap = np.exp(min(reach, 100.0))
    middle = np.where(upper == np.inf, lower * leap, np.sqrt(lower) * np.sqrt(upper))
    middle = np.where(lower == 0, np.where(upper == np.inf, 1.0, upper / leap), middle)
    return np.minimum(np.maximum(middle, SMALLEST), LARGEST)
