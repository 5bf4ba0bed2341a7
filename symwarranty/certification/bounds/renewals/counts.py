"""Bounds on the renewal function M and on its density, over any range of ages.

Lives rounded up to a lattice give fewer renewals, and lives rounded down give more. Far out, Wald's
identity says that 1 + M(t) = (t + e(t))/mean, where e(t) is the mean wait for the next failure.
"""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cached_property

import numpy as np
import sympy as sp
from flint import arb

from ....numerics.programs.arrays import Array
from ....numerics.programs.precise import NotEvaluable
from ....symbolic.nodes import Life
from ...arithmetic.interval import INF, NONNEGATIVE, ONE, ZERO, Interval
from .distribution import ROUNDING, Distribution, above, below
from .lattice import between, masses_of, renewed

Line = tuple[Interval, Interval]
"""(s, e): at each age t in question, the function is s t + e for some s and e in these."""

_U = sp.Symbol("u", positive=True)
_POINTS = np.linspace(0, 1, 513)
_CELLS_A_LIFE, _FEWEST_CELLS, _MOST_CELLS = 1024, 8192, 32_768
_UNIT = Interval(ONE, ONE)


class Counts:
    """The bounds for all later ages begin past `beyond`. Lattices serve up to `extent` if asked."""

    def __init__(self, life: Distribution, unit: int, beyond: float, extent: float) -> None:
        self._extent = max(beyond, extent)
        self.life, self.evaluator, self._beyond = life, life.evaluator, beyond
        self._lattices: dict[float, tuple[float, Array, Array]] = {}
        self._area = self.evaluator.primitive(Life(unit).R(_U), _U, Interval(ZERO, ZERO))

    def line(self, ages: Interval) -> Line:
        a, b = max(below(ages.lo), 0.0), max(above(ages.hi), 0.0)
        if b > self._extent and b > self.reach:
            return self._far_line(a)
        self.evaluator.spend(20)
        points = np.clip(a + (b - a) * _POINTS, a, b)
        points[-1] = b
        low, high = self.at(points)
        if not np.isfinite(high[-1]):
            return self._far_line(a)
        slope = (low[-1] - low[0]) / (b - a) if b - a > 1e-9 * b and low[-1] > low[0] else 0.0
        rounding = ROUNDING * (high[-1] + slope * b)
        least = (low[:-1] - slope * points[1:]).min() - rounding
        most = (high[1:] - slope * points[:-1]).max() + rounding
        if most - least > 0.5:  # lattices widen with every life, and the bounds far out do not
            rate, offset = self._far_line(a)
            if rate.width * b + offset.width < most - least:
                return rate, offset
        return Interval.of(slope), between(least, most)

    def at(self, ages: Array) -> tuple[Array, Array]:
        """M at rising ages. Only the failures after the first come from the lattice."""
        low, high = self.life.cdf(ages)
        if high[-1] > 1e-7:
            step, fewer, more = self._lattice(float(ages[-1]))
            cell = (ages / step).astype(int)
            return (low + fewer[cell]) * (1 - ROUNDING), (high + more[cell]) * (1 + ROUNDING)
        return low, high * (1 + 2e-7)  # M <= F/(1 - F)

    def _lattice(self, age: float) -> tuple[float, Array, Array]:
        """Its step is a power of 2, so that dividing by it is exact."""
        span = 2.0 ** math.frexp(age)[1]
        if span not in self._lattices:
            wanted = 2 ** round(math.log2(_CELLS_A_LIFE * span / self.life.typical))
            cells = min(max(wanted, _FEWEST_CELLS), _MOST_CELLS)
            self.evaluator.spend(cells // 4)
            nodes, later = span / cells * np.arange(cells + 1), []
            for side, cdf in ((-1, self.life.least(nodes[:-1])), (1, self.life.most(nodes[1:]))):
                masses = masses_of(cdf, side)
                first = np.cumsum(masses)
                spare = side * ROUNDING * cells * first[-1]
                total = renewed(masses, np.maximum(first + spare / 50, 0), side)
                later.append(np.maximum(total - first + spare, 0))
            self._lattices[span] = span / cells, later[0], later[1]
        return self._lattices[span]

    def density(self, ages: Interval) -> Interval:
        """m(t) = f(t) + the integral of f(t - y) dM(y), which is also a mean of the hazard."""
        a, b = max(below(ages.lo), 0.0), max(above(ages.hi), 0.0)
        rates = self.evaluator.lifetimes.hazard(self.life.law, Interval(ZERO, ages.hi))
        if not 0 < b <= self.reach:
            return rates
        self.evaluator.spend(100)
        times = np.linspace(0, b, 2049)
        low, high = self.at(times)
        starts = np.append(a, a - times[1:] - ROUNDING * b)
        bounds = self.life.density(starts, np.append(b, b - times[:-1] + ROUNDING * b))
        found = []
        for side, heights in zip((-1, 1), bounds, strict=True):
            # By parts, so that each bound on M counts once.
            drops = heights[1:] - np.append(heights[2:], 0.0)
            terms = drops * np.where(side * drops > 0, high[1:], low[1:])
            total = heights[0] + terms.sum()
            total += side * 1e-11 * (heights[0] + np.abs(terms).sum())
            found.append(total if np.isfinite(total) else side * np.inf)
        return between(*found).meet(rates).meet(NONNEGATIVE)

    @cached_property
    def reach(self) -> float:
        """Just below a power of 2, with half of it longer than nearly any wait for a failure."""
        span = 2.0 ** math.frexp(max(self._beyond, 6 * self.life.typical))[1]
        while span < 200 * self.life.typical and self._mean.hi < INF and not self._never_ages:
            if self._unfinished(span / 2).hi < 1e-3:
                break
            span *= 2
        return span * (1 - 1e-9)

    @cached_property
    def _mean(self) -> Interval:
        mean = self.life.law.mean
        if self.evaluator.constant(self.life.law.final_cumulative).hi < INF:
            return NONNEGATIVE
        with suppress(NotEvaluable):
            if mean is not None and (found := self.evaluator.constant(mean)).lo > 0:
                return found
        try:
            return self._area.over(Interval(INF, INF))
        except NotEvaluable:
            return NONNEGATIVE

    @cached_property
    def _never_ages(self) -> bool:
        return self.evaluator.lifetimes.never_rises(self.life.law)

    def _unfinished(self, length: float) -> Interval:
        """What is left of the mean life beyond this length, in lengths, plus R there."""
        place = Interval.of(length)
        left = self.evaluator.lifetimes.survival(self.life.law, place, _UNIT)
        return left + (self._mean - self._area.over(place)) * place.reciprocal()

    @cached_property
    def _least_offset(self) -> arb:
        """A lower bound on M(t) - t/mean from half the reach on.

        Look from `reach` before t. Unless the next failure is more than half of that away, e(t) is
        e at an age in the upper half of the lattice, where it is known.
        """
        if self._never_ages:
            return ZERO  # a used unit is then no worse than a new one, so e is at least the mean
        length = self.reach / 2
        ages = np.linspace(length, self.reach, _MOST_CELLS // 2)
        low, high = self.at(ages)
        rate = above(self._mean.reciprocal().hi)
        window = (low[:-1] - rate * ages[1:]).min() - ROUNDING * (high[-1] + rate * self.reach)
        # No stretch of that length holds more failures, on average, than 1 + M(length).
        missed = (_UNIT + Interval.of(high[0])) * self._unfinished(length)
        waited = (_UNIT - missed).nonnegative() * (_UNIT + Interval.of(window)).nonnegative()
        return (waited - _UNIT).lo

    @cached_property
    def _most_offset(self) -> arb:
        """M(t) - t/mean is at most E[X^2]/mean^2 - 1."""
        if not self._mean.hi < INF:
            return INF
        half = self.evaluator.primitive(_U * self._area.integrand, _U, Interval(ZERO, ZERO))
        second = half.over(Interval(INF, INF)) * Interval.of(2)
        return (second * self._mean.whole_power(-2) - _UNIT).hi

    def _far_line(self, start: float) -> Line:
        """From above by Lorden's inequality, or by Wald's identity for lives cut short."""
        final = self.evaluator.constant(self.life.law.final_cumulative)
        if final.hi < INF:  # failures go on until a unit comes that never fails
            return Interval(ZERO, ZERO), Interval(ZERO, (final.exp() - _UNIT).hi)
        cut, best = self.life.typical, (INF, INF, INF)
        while cut < 1e150:
            rate = self._area.over(Interval.of(cut)).reciprocal().hi
            if not rate * (start + cut) < best[0]:
                break
            best, cut = (rate * (start + cut), rate, rate * cut), cut * 16
        rate = self._mean.reciprocal().hi
        if (lorden := (rate * start + self._most_offset, rate, self._most_offset))[0] < best[0]:
            best = lorden
        offset = ZERO
        if self._mean.hi < INF:
            offset = self._least_offset if start >= self.reach / 2 else -ONE
        return Interval(self._mean.reciprocal().lo, best[1]), Interval(offset, best[2])
