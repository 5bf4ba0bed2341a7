"""Bounds a cost that holds a renewal equation, whose bounds have a width of their own.

A box is split until it is dearer than the answer, or until what is left of its width is that of
the lattices. The certificate says how wide it ended.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from flint import arb

from ....calculus.analysis import Analysis
from ....numerics.programs.precise import NotEvaluable
from ...arithmetic.interval import WHOLE, Interval
from ...result import Point
from ..boxes import Box, flat
from ..method import Answer, Task
from ..region import Region
from .formula import halfway
from .parts import Part, Setting, Stairs, regimes

_MOST_BOXES, _MOST_ROUGH_BOXES = 1600, 130
_WIDEST, _WIDEST_FOR_NEVER, _TIGHTEST_ROUGH = 0.01, 0.002, 4e-4
_ROUNDED = 1e-12  # an answer this close to the end of a regime stands for that end


class ByLattices:
    width = 1e-10

    def __init__(self, region: Region, analysis: Analysis, point: Point) -> None:
        self._region, self._analysis, self.objective = region, analysis, analysis.objective
        self.aim_at(point)

    def aim_at(self, point: Point) -> bool:
        """The lattices are finest around the answer, and reach a little beyond it."""
        analysis = self._analysis
        self.setting = Setting(self._region.evaluator, self.objective, point)
        self._stairs = Stairs(self.setting, analysis) if self.objective.staircase else None
        self._regimes = regimes(self.setting, analysis) if point and not self._stairs else []
        self._never, self._boxes = point == (math.inf,), 0
        self.resolution = _WIDEST_FOR_NEVER if self._never else _WIDEST
        self._values: dict[tuple[Part, float], Interval] = {}
        return True

    def cost_at(self, point: Point) -> Interval:
        if not point:
            return self.setting.constant(self.objective.expression)
        (x,), found = point, []
        if self.objective.inaction is not None and self._never:
            return self.setting.constant(self.objective.inaction)
        for part in self._stairs.around(x) if self._stairs else self._regimes:
            ends = [e for e in (part.start, part.finish) if abs(e.lo - x) <= _ROUNDED * abs(x)]
            if ends or part.start.hi < x < part.finish.lo:
                found.append(part.over(ends[0] if ends else Interval.of(x)))
        return min(found, key=lambda bounds: bounds.hi, default=WHOLE)

    def sinks_below(self, level: arb, scale: float) -> bool:
        """The lattices serve near ages, and say nothing of a limit. So only far ones are tried."""
        if self.objective.inaction is not None:
            return False
        return any(self.cost_at((scale * 10.0**power,)).hi <= level for power in (12, 24, 60))

    def parts(self, answer: Answer) -> Iterator[Task]:
        for part in self._stairs.cheaper_than(answer.level.hi) if self._stairs else self._regimes:
            yield Task(part, (Interval(part.start.lo, part.finish.hi).in_doubles(),))
        if self.objective.inaction is not None:
            yield Task(None, ((math.inf, math.inf),))

    def _place(self, task: Task) -> Interval:
        return flat(task.box[0]).meet(Interval(task.part.start.lo, task.part.finish.hi))

    def _middle(self, task: Task) -> float:
        return float(halfway(arb(task.box[0][0]), arb(task.box[0][1]), self.setting.typical))

    def floor(self, task: Task, answer: Answer) -> arb:
        if task.part is None:
            return self.setting.constant(self.objective.inaction).lo
        return task.part.over(self._place(task)).lo

    def _there(self, task: Task) -> Interval:
        if (key := (task.part, self._middle(task))) not in self._values:
            self._values[key] = task.part.over(Interval.of(key[1]))
        return self._values[key]

    def _is_smooth(self, task: Task) -> bool:
        return task.part is not None and task.part.cost.is_smooth

    def _can_be_split(self, task: Task) -> bool:
        (a, b), part = task.box[0], task.part
        if part is None or part.start is part.finish:
            return False
        return a < self._middle(task) < min(b, 1e100) and b - a > 1e-14 * abs(a)

    def rival(self, task: Task, answer: Answer) -> Point | None:
        if not (self._is_smooth(task) and self._can_be_split(task)) or task.box[0][1] == math.inf:
            return None
        cheaper = self._there(task).hi < answer.cost - 1e-9 * answer.scale
        return (self._middle(task),) if cheaper else None

    def is_settled(self, task: Task, answer: Answer) -> bool:
        (a, b), ceiling = task.box[0], answer.level.hi
        if not self._can_be_split(task):
            return True
        grain = max(answer.width, arb(self.width * answer.scale))
        narrow, near = b - a < 0.002 * abs(b), bool(task.floor >= ceiling - 2 * grain)
        if not self._is_smooth(task):
            close = near or task.floor >= ceiling - _TIGHTEST_ROUGH * answer.scale
            return self._boxes >= _MOST_ROUGH_BOXES or bool(close and narrow)
        close = near or task.floor >= ceiling - self.resolution / 2 * answer.scale
        if self._boxes >= _MOST_BOXES and close:
            return True
        if b == math.inf:
            return near and a > 1e9 * self.setting.typical
        if (there := self._there(task)).lo > ceiling:
            return near and narrow
        return bool(task.floor >= there.lo - max(grain, (ceiling - there.lo) / 2))

    def halves(self, task: Task, answer: Answer) -> list[Box]:
        (a, b), middle = task.box[0], self._middle(task)
        self._boxes += 2
        if self._boxes > 2 * _MOST_BOXES:
            raise NotEvaluable(f"the cost cannot be bounded tightly enough near {a:.6g}")
        return [((a, middle),), ((middle, b),)]

    def narrowed(self, kept: list[Task], answer: Answer) -> list[Task]:
        return kept

    def doubtful(self, kept: list[Task], answer: Answer) -> list[Point]:
        low = [
            t for t in kept if self._is_smooth(t) and t.floor < answer.cost - 1e-7 * answer.scale
        ]
        sides = (task.box[0] for task in low if task.box[0][1] < math.inf)
        return [(x,) for side in sides for x in np.linspace(*side, 7)[1:-1].tolist()]
