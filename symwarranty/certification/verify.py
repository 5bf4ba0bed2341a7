"""Checks an answer in Arb before it is called proved. It shares no search with the solver.

A true theorem can still be handed to doubles that cancel. So the cost and each constraint are
enclosed at the answer, and then at a neighbour on each side of it in each decision. If neither
neighbour is both allowed and cheaper, a local minimum lies between them; the theorem says that it
is the global one. Comparing costs tests the same thing as a change of sign in Q, and relies on no
derivative. A limit is checked on a sequence of decisions that tends to it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from ..calculus.objective import Objective
from ..numerics.programs.arrays import Values
from ..numerics.programs.precise import NotEvaluable, working_bits
from ..symbolic.law import Laws
from .arithmetic.evaluator import Evaluator
from .arithmetic.interval import Interval
from .bounds.region import Region, approach
from .result import Budget, OutOfSteps, Point

_STEPS = 300_000
_AGREEMENT, _WIDEST, _BESIDE = 1e-9, 1e-6, 1e-6


class Doubt(NamedTuple):
    why: str
    refuted: bool
    """Whether Arb contradicts the answer, and does not merely fail to confirm it."""


class _Refuted(Exception):
    pass


def doubt(
    objective: Objective, laws: Laws, values: Values, point: Point, cost: float, attained: bool
) -> Doubt | None:
    """None if the answer is confirmed."""
    with working_bits(96):
        try:
            region = Region(objective, Evaluator(laws, values, Budget(_STEPS), 2.0**-40))
            _Check(region, point, cost).run(attained)
        except _Refuted as fault:
            return Doubt(str(fault), True)
        except NotEvaluable as error:
            return Doubt(str(error), False)
        except OutOfSteps:
            return Doubt(f"it takes over {_STEPS:,} steps to enclose", False)
    return None


class _Check:
    def __init__(self, region: Region, point: Point, cost: float) -> None:
        self.region, self.point, self.cost = region, point, cost

    def run(self, attained: bool) -> None:
        region, point = self.region, self.point
        if math.inf in point:
            return self._limit()
        if attained and (allowed := region.allows(point)) is not True:
            if allowed is False:
                raise _Refuted("the decision breaks a constraint")
            if 0 not in point:
                raise NotEvaluable("a constraint is too close to call there")
        bounds = region.cost_at(point)
        if not self._agrees(bounds):
            if 0 in point and not (attained and bounds.width.is_finite() and self._is_closed()):
                return self._limit()
            if not attained:
                bounds = self._from_one_side()
            else:
                raise self._mismatch(bounds)
        for neighbour in self._neighbours():
            if (allowed := region.allows(neighbour)) is not False:
                if region.cost_at(neighbour).hi < bounds.lo:
                    if allowed:
                        raise _Refuted("a neighbouring decision is better")
                    raise NotEvaluable("a constraint is too close to call beside it")
        return None

    def _is_closed(self) -> bool:
        """Whether a value at 0 is the cost's own, and not the bound on a limit."""
        return self.region.objective.length is None

    def _scale(self) -> float:
        """Against which errors are measured, where the cost itself is 0 or nearly."""
        scales = self.region.scales(self.point)
        sides = zip(scales, self.region.box, strict=True)
        other = tuple(min(max(2 * scale, a), b) for scale, (a, b) in sides)
        bounds = self.region.cost_at(other)
        usual = abs(float(bounds.lo)) if bounds.width.is_finite() else 0.0
        return max(
            abs(self.cost),
            1e-5 * min(usual, 1e5 * abs(self.cost) + usual * (abs(self.cost) < 1e-12 * usual)),
        )

    def _agrees(self, bounds: Interval) -> bool:
        def within(scale: float) -> bool:
            margin = _AGREEMENT * scale + 1e-300
            tight = bounds.width <= _WIDEST * scale + 1e-300
            return bool(tight and bounds.lo - margin <= self.cost <= bounds.hi + margin)

        return within(abs(self.cost)) or (bounds.width.is_finite() and within(self._scale()))

    def _mismatch(self, bounds: Interval) -> Exception:
        margin = _AGREEMENT * abs(self.cost)
        if bounds.lo - margin <= self.cost <= bounds.hi + margin:
            return NotEvaluable("the cost there cannot be enclosed tightly")
        value = self.region.objective.sense * float(bounds.ball().mid())
        return _Refuted(f"it gives {value:.10g} for that decision")

    def _from_one_side(self) -> Interval:
        """At a jump, the cost is the limit from the cheaper side."""
        for near in self.region.stand_ins(self.point, self.region.scales(self.point)):
            if self._agrees(bounds := self.region.cost_at(near)):
                return bounds
        raise _Refuted("the cost is not approached from either side")

    def _neighbours(self) -> Iterator[Point]:
        for i, (x, decision) in enumerate(zip(self.point, self.region.decisions, strict=True)):
            a, b = self.region.box[i]
            size = abs(x) or min(self.region.scales(self.point)[i], b - a)
            for way in (-1, 1):
                moved = x + way * (1 if decision.whole else _BESIDE * size)
                yield (*self.point[:i], moved, *self.point[i + 1 :])

    def _limit(self) -> None:
        """No cost on the way to 0 or inf may be lower, and the gap must close."""
        region, gaps = self.region, list[float]()
        scales, margin = region.scales(self.point), _AGREEMENT * self._scale()
        ways = [
            approach(x, scale, d.whole)[x == 0 :]
            if x == math.inf or (x == 0 and not d.whole)
            else [x]
            for x, scale, d in zip(self.point, scales, region.decisions, strict=True)
        ]
        for k in range(max(map(len, ways))):
            near = tuple(way[min(k, len(way) - 1)] for way in ways)
            if region.allows(near) is False:
                continue
            try:
                bounds = region.cost_at(near)
            except NotEvaluable:
                break
            if bounds.hi < self.cost - margin:
                raise _Refuted("a decision short of the limit is better")
            if not bounds.width <= _WIDEST * max(self._size(bounds), margin):
                break
            gaps.append(float(bounds.lo) - self.cost)
            if gaps[-1] <= margin or (
                len(gaps) > 3
                and gaps[-1] < 1e-3 * gaps[0]
                and gaps[-1] < gaps[-2] / 2
                and gaps[-1] < 1e-4 * abs(self.cost)
            ):
                return
        if len(gaps) < 3 or not gaps[-1] < 0.9 * gaps[-2]:
            raise NotEvaluable("the cost is not seen to approach that limit")

    def _size(self, bounds: Interval) -> float:
        return max(abs(self.cost), abs(float(bounds.lo))) if bounds.width.is_finite() else 0.0
