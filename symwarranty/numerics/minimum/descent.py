"""From a point to the bottom of its dip, by a pattern search that needs no derivative."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from ..programs.arrays import Array
from .outcome import Place

Costs = Callable[[Array], Array]
"""Points, one a row -> the cost at each, and inf where it is not allowed or not known."""
Point = tuple[float, ...]
Box = Sequence[tuple[float, float]]
_MOST_ROUNDS = 400


def descended(
    costs: Costs, start: Point, box: Box, wholes: Sequence[bool], scales: Point
) -> tuple[Point, float] | None:
    """The point and its cost; None if the cost goes on falling.

    A grid is laid around the best point so far. It grows while the best lies on its rim, and
    shrinks otherwise.
    """
    (lower, upper), point, cost = np.transpose(box), np.array(start), np.inf
    ticks = np.array([0, -1, 1, -2, 2, -3, 3, -4, 4] if len(start) == 1 else [0, -1, 1, -2, 2])
    grid, finest = np.array(list(product(ticks, repeat=len(start)))), np.where(wholes, 1.0, 0.0)
    step = np.where(wholes, 1.0, np.array(scales) / 4096)
    for _ in range(_MOST_ROUNDS):
        trials = np.clip(point + grid * np.where(wholes, np.rint(step), step), lower, upper)
        found = costs(trials)
        point, cost = trials[best := int(found.argmin())], float(found[best])
        if (
            np.abs(point) > np.minimum(1e12 * np.array(scales), np.where(wholes, 1e14, np.inf))
        ).any():
            return None
        size = np.where(point == 0, scales, np.abs(point))
        if best == 0 and (step <= np.maximum(finest, 2e-16 * size)).all():
            break
        rim = np.abs(grid[best]) == ticks.max()
        step = np.maximum(step * np.where(rim, 2, 1 if rim.any() else 0.3), finest)
    return tuple(point.tolist()), cost


def place_of(costs: Costs, point: Point, box: Box, wholes: Sequence[bool]) -> Place:
    """Beside a smooth minimum the cost rises as the square of the distance, and else faster."""
    place = Place.INTERIOR
    for i, (x, side, whole) in enumerate(zip(point, box, wholes, strict=True)):
        trials = np.tile(point, (5, 1))
        trials[:, i] += np.array([0, -1, 1, -2, 2]) * (1 if whole else 1e-7 * abs(x))
        inside = (side[0] <= trials[:, i]) & (trials[:, i] <= side[1])
        here, *beside = np.where(inside, costs(trials), np.inf)
        near, far = (sum(pair) - 2 * here for pair in (beside[:2], beside[2:]))
        if x in side or near == np.inf:
            return Place.BOUNDARY
        if not whole and near > 1e-11 * abs(here) and far < 3 * near:
            place = Place.BREAKPOINT
    return place
