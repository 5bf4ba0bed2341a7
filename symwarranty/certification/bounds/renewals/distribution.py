"""Bounds on F at many ages at once: Arb at a few hundred nodes, and straight lines between them.

Only the four operations are done in doubles, and every result is widened by their rounding.
"""

from __future__ import annotations

import math

import numpy as np
from flint import arb

from ....numerics.programs.arrays import Array
from ....symbolic.law import Law
from ...arithmetic.context import Context
from ...arithmetic.interval import ONE, Interval

ROUNDING = 1e-14
"""More than the relative error of the few dozen operations behind any one bound."""
_NARROWEST = 1e-12


def below(value: arb) -> float:
    return math.nextafter(float(value), -math.inf) if value != 0 else 0.0


def above(value: arb) -> float:
    return -below(-value)


def failed(level: Interval) -> Interval:
    """F from H."""
    return level.through(lambda value: -(-value).expm1() if value.is_finite() else ONE)


class Distribution:
    """Its error is at most `precision` times F, or times `least` where F is smaller."""

    def __init__(
        self, evaluator: Context, law: Law, typical: float, precision: float, least: float
    ) -> None:
        self.evaluator, self.law, self.typical = evaluator, law, typical
        self._precision, self._least = precision, least
        self._ages, self._levels = [0.0], [(0.0, 0.0)]
        self._slopes: list[tuple[float, float]] = []
        self._reach(typical / 2)

    def cdf(self, ages: Array) -> tuple[Array, Array]:
        """A lower and an upper bound, good for ages that are themselves rounded."""
        return self.least(ages), self.most(ages)

    def least(self, ages: Array) -> Array:
        ages = np.maximum(ages, 0) * (1 - ROUNDING)
        cell, since, until = self._locate(ages)
        rising = self._low[cell] + self._flattest[cell] * since
        found = np.fmax(rising, self._low[cell + 1] - self._steepest[cell] * until)
        return np.maximum(found - ROUNDING * self._high[cell + 1], 0)

    def most(self, ages: Array) -> Array:
        ages = np.maximum(ages, 0) * (1 + ROUNDING)
        cell, since, until = self._locate(ages)
        falling = self._high[cell + 1] - self._flattest[cell] * until
        found = np.fmin(falling, self._high[cell] + self._steepest[cell] * since)
        return np.minimum(found + ROUNDING * self._high[cell + 1], 1)

    def density(self, starts: Array, stops: Array) -> tuple[Array, Array]:
        """The least and the greatest f over each range. It is 0 before age 0."""
        last = self._locate(np.maximum(stops, 0) * (1 + ROUNDING))[0]
        first = self._locate(np.maximum(starts, 0) * (1 - ROUNDING))[0]
        ranges = np.column_stack([first, last + 1]).ravel()
        least = np.minimum.reduceat(np.append(self._flattest, 0), ranges)[::2]
        most = np.maximum.reduceat(np.append(self._steepest, 0), ranges)[::2]
        return np.where(starts < 0, 0.0, least), np.where(stops < 0, 0.0, most)

    def _locate(self, ages: Array) -> tuple[Array, Array, Array]:
        self._reach(float(ages.max()))
        cell = np.maximum(np.searchsorted(self._nodes, ages) - 1, 0)
        return cell, ages - self._nodes[cell], self._nodes[cell + 1] - ages

    def _reach(self, age: float) -> None:
        if age <= self._ages[-1]:
            return
        stop = max(age, 1.2 * self._ages[-1])
        start, waiting = self._level(self._ages[-1]), [(stop, self._level(stop))]
        while waiting:
            self.evaluator.spend(10)
            a, (b, end) = self._ages[-1], waiting[-1]
            share = failed(end)
            low, high = below(share.lo), min(above(share.hi), 1.0)
            allowed, slopes = self._precision * max(high, self._least), (0.0, math.inf)
            if self._levels[-1][0] < 1 - 1e-15:
                rates = self.evaluator.lifetimes.hazard(self.law, Interval(arb(a), arb(b)))
                density = rates * (-start.hull(end)).exp()
                slopes = max(below(density.lo), 0.0), above(density.hi)
            error = min(high - self._levels[-1][0], (slopes[1] - slopes[0]) * (b - a) / 4)
            if error > allowed and b - a > _NARROWEST * b and b > 1e-200:
                middle = b / 4 if a == 0 else math.sqrt(a * b) if b > 4 * a else (a + b) / 2
                waiting.append((middle, self._level(middle)))
                continue
            self._ages.append(b)
            self._levels.append((low, high))
            self._slopes.append(slopes)
            start = waiting.pop()[1]
        self._nodes = np.array(self._ages)
        self._low, self._high = np.array(self._levels).T.copy()
        self._flattest, self._steepest = np.array(self._slopes).T.copy()

    def _level(self, age: float) -> Interval:
        return self.evaluator.lifetimes.cumulative(self.law, Interval.of(age))
