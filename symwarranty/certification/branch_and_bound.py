"""Proves that no decision costs less than the answer, or finds the one that does.

This is branch and bound with interval arithmetic. The decisions are split into boxes, and a
`Method` gives a floor under the cost in each. A box whose floor is above a cost that is known to be
reached cannot hold an optimum, and is dropped. The box with the lowest floor is split, until every
floor is as near to the answer's cost as the method can bring it. Nothing is sampled.

The solver's doubles and the method's intervals share no code that evaluates a cost. The answer is
certified only if they agree on it, and is replaced only by one on which they agree too.
"""

from __future__ import annotations

import heapq
import itertools
import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from flint import arb

from ..calculus.analysis import Analysis
from ..numerics.minimum.descent import Costs, descended, place_of
from ..numerics.minimum.outcome import Place
from ..numerics.programs.arrays import Values
from ..numerics.programs.precise import NotEvaluable, working_bits
from .arithmetic.evaluator import Evaluator
from .arithmetic.interval import Interval
from .bounds.boxes import Box, halfway, is_open
from .bounds.by_levels import ByLevels
from .bounds.method import Answer, Method, Task
from .bounds.region import Region
from .bounds.renewals.by_lattices import ByLattices
from .result import Budget, Ends, Finding, OutOfSteps, Point, needs_lattices

_AGREEMENT = 1e-9
_WIDEST_VALUE = 1e-6


def certify(
    analysis: Analysis, values: Values, point: Point, cost: float, costs: Costs, budget: Budget
) -> Finding:
    """`costs` is the objective in doubles, and inf where a decision is not allowed."""
    objective, search = analysis.objective, None
    with working_bits(96), np.errstate(all="ignore"):
        try:
            precision = 2.0**-44 if objective.is_plain else 2.0**-38
            region = Region(objective, Evaluator(analysis.laws, values, budget, precision))
            lattices = needs_lattices(objective)
            method = ByLattices(region, analysis, point) if lattices else ByLevels(region)
            search = _Search(method, region, costs, Finding(point, cost))
            return search.certificate()
        except OutOfSteps:
            reason = f"Interval arithmetic did not settle it within {budget.steps:,} steps."
        except NotEvaluable as error:
            reason = f"It could not be certified, because {error}."
    return replace(search.found if search else Finding(point, cost), reason=reason)


class _Search:
    def __init__(self, method: Method, region: Region, costs: Costs, found: Finding) -> None:
        self.method, self.region, self.costs, self.found = method, region, costs, found
        self._wholes = [decision.whole for decision in region.decisions]
        self._waiting: list[tuple[float, bool, int, Task]] = []
        self._order, self._afresh = itertools.count(), False

    def certificate(self) -> Finding:
        point, cost = self.found.point, self.found.cost
        if not point:
            return replace(self.found, costs=self._value(cost))
        self.answer = self._confirmed(point, cost)
        kept = self.method.narrowed(self._settled(), self.answer)
        if not kept:
            raise NotEvaluable("its bounds are inconsistent")
        sides = tuple(
            (min(a for a, _ in side), max(b for _, b in side))
            for side in zip(*(task.box for task in kept), strict=True)
        )
        floor = min(task.floor for task in kept)
        costs = Interval(floor, self.answer.level.hi).hull(Interval.of(self.answer.cost))
        if (
            not costs.width
            <= max(self.method.resolution, 100 * self.method.width) * self.answer.scale
        ):
            low, high = sorted(self.region.objective.sense * end for end in costs.in_doubles())
            raise NotEvaluable(f"its bounds, {low:.4g} and {high:.4g}, are too far apart")
        if self.found.place == Place.INTERIOR:
            self._centre_in(sides)
        return replace(self.found, sides=sides, costs=costs.in_doubles())

    def _value(self, cost: float) -> Ends:
        """With nothing to decide, the certificate is the enclosure of the cost."""
        bounds = self.method.cost_at(())
        size = max(abs(bounds.lo), abs(bounds.hi))
        if not bounds.width <= max(self.method.resolution, _WIDEST_VALUE) * size < math.inf:
            raise NotEvaluable("its bounds stay too far apart")
        if not bounds.lo - _AGREEMENT * size <= cost <= bounds.hi + _AGREEMENT * size:
            raise self._disagreement(cost, bounds)
        return bounds.hull(Interval.of(cost)).in_doubles()

    def _confirmed(self, point: Point, cost: float) -> Answer:
        """The answer with its level, if the intervals reach that cost at the point or beside it.

        A limit is reached by points that tend to it, and one of those may turn out to beat it.
        """
        method, scales = self.method, self.region.scales(point)
        scale = max(abs(cost), 1e-6 * self._usual_cost(point, scales)) or 1.0
        slack, limit = method.width * scale, math.inf in point or 0 in point

        def answer(bounds: Interval) -> Answer:
            # Strictly above what is reached, so that a floor which meets it excludes its box.
            ceiling = max(bounds.hi, arb(cost)) + slack * 2.0**-30
            level = Interval(min(arb(cost), bounds.hi + slack / 2) - slack, ceiling)
            return Answer(point, cost, scale, level, bounds.width, scales)

        if point == (math.inf,) and method.sinks_below(arb(cost + slack / 2), scales[0]):
            return answer(Interval.of(cost + slack / 2))
        nearest, margin = None, max(slack / 2, 0 if limit else _AGREEMENT * scale)
        for near in self.region.stand_ins(point, scales):
            bounds = method.cost_at(near)
            if bounds.hi < cost - max(slack, margin) and near != point and limit:
                return self._improved(near, cost)
            if bounds.width <= method.resolution * scale:
                if bounds.lo - margin <= cost <= bounds.hi + max(slack, margin):
                    return answer(bounds)
                nearest = nearest or bounds
        if math.inf in point:
            raise NotEvaluable("its limit at infinity cannot be enclosed")
        if nearest is None:
            raise NotEvaluable("the cost at the optimum cannot be enclosed tightly")
        raise self._disagreement(cost, nearest)

    def _disagreement(self, cost: float, bounds: Interval) -> NotEvaluable:
        sense = self.region.objective.sense
        low, high = sorted(sense * end for end in bounds.in_doubles())
        found = f"{low:.10g}" if math.isclose(low, high) else f"{low:.10g} to {high:.10g}"
        return NotEvaluable(
            f"two computations disagree: doubles give {sense * cost:.10g}, and intervals {found}"
        )

    def _usual_cost(self, point: Point, scales: Point) -> float:
        """A scale for the slack, where the least cost itself is 0 or nearly."""
        sides = zip(point, scales, self.region.inner, strict=True)
        axes = [np.clip([0.3 * s, s, 2 * s], *side) for _, s, side in sides]
        near = np.where(self._wholes, np.ceil(np.transpose(axes)), np.transpose(axes))
        sizes = np.abs(self.costs(near))
        return float(np.median(sizes[np.isfinite(sizes)])) if np.isfinite(sizes).any() else 0.0

    def _improved(self, start: Point, beaten: float) -> Answer:
        """The bottom of the dip in which a cheaper point lies, if both arithmetics say it is."""
        box, scales = self.region.inner, self.region.scales(start)
        if (bottom := descended(self.costs, start, box, self._wholes, scales)) is None:
            raise NotEvaluable("the cost keeps falling far beyond the range that was searched")
        if not bottom[1] < beaten:
            raise NotEvaluable(f"its bounds and its values disagree near {_words(start)}")
        self._afresh, answer = self.method.aim_at(bottom[0]), None
        with suppress(NotEvaluable):
            answer = self._confirmed(*bottom)
        if answer is None or not answer.level.hi < beaten:
            where = _words(bottom[0])
            raise NotEvaluable(f"doubles find {where} better, and its bounds cannot confirm that")
        place = place_of(self.costs, answer.point, box, self._wholes)
        self.found = Finding(answer.point, answer.cost, place)
        return answer

    def _centre_in(self, sides: Box) -> None:
        """The certificate places a smooth optimum more exactly than costs in doubles can."""
        if all(b - a <= 1e-7 * abs(a) for a, b in sides):
            middle = tuple(map(halfway, sides))
            gap = self.costs(np.array([middle]))[0] - self.answer.cost
            if -self.method.width < gap / self.answer.scale <= 1e-13 and self.region.allows(middle):
                self.found = replace(self.found, point=middle)

    def _add(self, task: Task) -> None:
        """Among equals, open ends go first: it is there that a certificate fails, if it does."""
        floor = max(task.floor, self.method.floor(task, self.answer))
        if floor < self.answer.level.hi:
            closed = not any(map(is_open, task.box))
            entry = (float(floor), closed, -next(self._order), task._replace(floor=floor))
            heapq.heappush(self._waiting, entry)

    def _settled(self) -> list[Task]:
        """The boxes that may hold an optimum."""
        method, kept = self.method, list[Task]()
        for task in method.parts(self.answer):
            self._add(task)
        while self._waiting:
            task = heapq.heappop(self._waiting)[-1]
            rival = method.rival(task, self.answer)
            if rival is not None or method.is_settled(task, self.answer):
                kept.append(task)
            else:
                for box in method.halves(task, self.answer):
                    self._add(task._replace(box=box, depth=task.depth + 1))
            if rival is None and not self._waiting:
                rival = self._cheapest(method.doubtful(kept, self.answer))
            if rival is not None:
                self.answer = self._improved(rival, self.answer.cost)
                again, kept, self._waiting = kept + [entry[-1] for entry in self._waiting], [], []
                for task in method.parts(self.answer) if self._afresh else again:
                    self._add(task)
        return kept

    def _cheapest(self, points: list[Point]) -> Point | None:
        """The best of them, if doubles find it cheaper than the answer."""
        costs = self.costs(np.array(points)) if points else np.array([math.inf])
        best = int(costs.argmin())
        return points[best] if costs[best] < self.answer.cost - 1e-7 * self.answer.scale else None


def _words(point: Point) -> str:
    return ", ".join(f"{x:.6g}" for x in point)
