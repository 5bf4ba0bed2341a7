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
from functools import cached_property

from ..calculus.analysis import Analysis
from ..numerics.programs.arrays import Values
from ..numerics.programs.precise import NotEvaluable, working_bits
from .arithmetic.evaluator import Evaluator
from .arithmetic.interval import Interval
from .bounds.boxes import Box, holds
from .bounds.region import Region, approach
from .bounds.renewals.by_lattices import ByLattices
from .result import Budget, Doubt, OutOfSteps, Point, needs_lattices

_STEPS = 300_000
_AGREEMENT, _WIDEST, _BESIDE = 1e-9, 1e-6, 1e-6


class _Refuted(Exception):
    """Why, and whether that is because the decision is forbidden."""


def doubt(
    analysis: Analysis, values: Values, point: Point, cost: float, attained: bool
) -> Doubt | None:
    """None if the answer is confirmed."""
    with working_bits(96):
        try:
            evaluator = Evaluator(analysis.laws, values, Budget(_STEPS), 2.0**-40)
            _Check(Region(analysis.objective, evaluator), analysis, point, cost).run(attained)
        except _Refuted as fault:
            return Doubt(fault.args[0], True, *fault.args[1:])
        except NotEvaluable as error:
            return Doubt(str(error), False)
        except OutOfSteps:
            return Doubt(f"it takes over {_STEPS:,} steps to enclose", False)
    return None


class _Check:
    def __init__(self, region: Region, analysis: Analysis, point: Point, cost: float) -> None:
        if holds(region.box, point):  # an end such as 7/3 stands for the doubles on both sides
            point = _clipped(point, region.inner)
        self.region, self.point, self.cost, self._points = region, point, cost, analysis.points
        self._cost_at, self._widest = region.cost_at, _WIDEST
        if needs_lattices(analysis.objective) and len(point) < 2:
            lattices = ByLattices(region, analysis, point)
            self._cost_at, self._widest = lattices.cost_at, lattices.resolution

    def run(self, attained: bool) -> None:
        if math.inf in self.point:
            return self._limit()
        itself = self.region.allows(self.point)
        allowed = itself or self._allowed_beside(attained)
        if allowed is False:
            raise _Refuted("the decision breaks a constraint", True)
        bounds = self._cost_at(self.point)
        if not (allowed and (attained or itself is not False) and self._agrees(bounds)):
            if 0 in self.point and not (attained and allowed and bounds.width < math.inf):
                return self._limit()
            if not allowed:
                raise NotEvaluable("a constraint is too close to call there")
            bounds = self._from_beside(bounds, attained)
        for neighbour in self._neighbours():
            allowed = self.region.allows(neighbour)
            if allowed is not False and self._cost_at(neighbour).hi < bounds.lo:
                if allowed:
                    raise _Refuted("a neighbouring decision is better")
                raise NotEvaluable("a constraint is too close to call beside it")
        return None

    @cached_property
    def _near(self) -> list[Point]:
        return list(self.region.stand_ins(self.point, self.region.scales(self.point)))

    def _allowed_beside(self, attained: bool) -> bool | None:
        """A limit needs allowed points beside it. So does each constraint at a point like 25/3."""
        region, own = self.region, self.region.allows(self.point)
        if any(map(region.allows, self._near)):
            return own if attained and 0 not in self.point else True
        constraints = region.objective.constraints
        pinned = all(any(region.meets(c, near) for near in self._near) for c in constraints)
        return (pinned and holds(region.inner, self.point)) or own

    @cached_property
    def _scale(self) -> float:
        """What errors are measured against. A cost that is 0 but for rounding has no size."""
        doubled = tuple(2 * scale for scale in self.region.scales(self.point))
        bounds = self._cost_at(_clipped(doubled, self.region.inner))
        usual = abs(float(bounds.lo)) if bounds.width < math.inf else 0.0
        return 1e-5 * usual if abs(self.cost) < 1e-12 * usual < math.inf else abs(self.cost)

    def _agrees(self, bounds: Interval) -> bool:
        def within(scale: float) -> bool:
            margin = _AGREEMENT * scale + 1e-300
            tight = bounds.width <= self._widest * scale + 1e-300
            return bool(tight and bounds.lo - margin <= self.cost <= bounds.hi + margin)

        return within(abs(self.cost)) or (bounds.width < math.inf and within(self._scale))

    def _from_beside(self, own: Interval, attained: bool) -> Interval:
        """The cost may be a limit, at a jump or at 0/0, or that of a point which is no double."""
        for near in self._near if not attained or own.width == math.inf else ():
            if self.region.allows(near) is False:
                continue
            if self._agrees(bounds := self._cost_at(near)):
                return bounds
        x, region = self.region.objective.decision, self.region
        for place, cost in self._points.items():
            if abs(region.at(place / x - 1, None, self.point).hi) < 1e-15:
                if self._agrees(bounds := region.at(cost, None, self.point)):
                    return bounds
        if own.lo <= self.cost <= own.hi:
            raise NotEvaluable("the cost there cannot be enclosed tightly")
        value = self.region.objective.sense * float(own.ball().mid())
        raise _Refuted(f"it finds {value:.10g} there")

    def _neighbours(self) -> Iterator[Point]:
        for i, (x, decision) in enumerate(zip(self.point, self.region.decisions, strict=True)):
            a, b = self.region.box[i]
            size = abs(x) or min(self.region.scales(self.point)[i], b - a)
            for way in (-1, 1):
                moved = x + way * (1 if decision.whole else _BESIDE * size)
                yield (*self.point[:i], moved, *self.point[i + 1 :])

    def _limit(self) -> None:
        """No cost on the way to 0 or inf may be lower, and the gap must be seen to close."""
        region, gaps, closing = self.region, list[float](), False
        ways = [
            approach(x, scale, d.whole) if x in (0, math.inf) else [x]
            for x, scale, d in zip(
                self.point, region.scales(self.point), region.decisions, strict=True
            )
        ]
        for k in range(max(map(len, ways))):
            near = tuple(way[min(k, len(way) - 1)] for way in ways)
            if near == self.point or region.allows(near) is False:
                continue
            bounds, margin = self._cost_at(near), _AGREEMENT * self._scale
            if bounds.hi < self.cost - margin:
                raise _Refuted("a decision short of the limit is better")
            if bounds.width <= self._widest * max(abs(bounds.lo), self._scale) < math.inf:
                gaps.append(float(bounds.hi) - self.cost)
                if gaps[-1] <= margin + 2 * bounds.width:
                    return
            closing = len(gaps) >= 3 and gaps[-1] < 0.9 * gaps[-2]
            if closing and region.evaluator.budget.spent > _STEPS / 30:  # the next is dearer still
                return
        if not closing:
            raise NotEvaluable("the cost is not seen to approach that limit")


def _clipped(point: Point, box: Box) -> Point:
    return tuple(min(max(x, a), b) for x, (a, b) in zip(point, box, strict=True))
