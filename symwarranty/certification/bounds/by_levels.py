"""Bounds a cost N/D by asking whether it stays above a level c, through the sign of N - c D.

Each box is tried at the top of the answer's level, which excludes it, and then at the bottom, which
settles it. So a floor is one of three things: inf, the bottom of the level, or unknown.
"""

from __future__ import annotations

import math

import sympy as sp
from flint import arb

from ...numerics.programs.precise import NotEvaluable
from ..arithmetic.interval import INF, WHOLE, Interval, Undefined
from ..result import Point
from .boxes import Box, Viewer, halfway, holds, is_open, with_side
from .dinkelbach import Dinkelbach
from .method import Answer, Task
from .preparation import prepared
from .region import Region, approach

_NARROW = 1e-3
_MOST_BOXES, _FEW = 10_000, 20


class ByLevels:
    def __init__(self, region: Region) -> None:
        self.region, self._objective = region, region.objective
        self._viewer = Viewer(region.evaluator, region.symbols)
        self._wholes = [decision.whole for decision in region.decisions]
        length = sp.S.One if self._objective.length is None else self._objective.length
        self.main = self._function(self._objective.cost, length)
        self.width = 5e-10 if all(self._wholes) else 1e-8
        if self._objective.is_plain and not self.main.held and not self.main.has_series:
            self.width = 1e-10
        self.resolution = self.width / 2
        self._slacks: dict[Dinkelbach, list[tuple[Dinkelbach, bool]]] = {}
        self._has_length: dict[Dinkelbach, bool] = {}
        self._boxes = 0

    def _function(self, cost: sp.Expr, length: sp.Expr) -> Dinkelbach:
        cost, length = (prepared(formula, self.region.symbols) for formula in (cost, length))
        return Dinkelbach(cost, length, self.region.decisions, self._viewer)

    def aim_at(self, point: Point) -> bool:
        return False

    def cost_at(self, point: Point) -> Interval:
        return self.region.cost_at(point) if self.region.allows(point) else WHOLE

    def sinks_below(self, level: arb, scale: float) -> bool:
        """It does if N - c D falls without bound."""
        if self.main.held or self._objective.constraints:
            return False
        for start in approach(math.inf, scale, self._wholes[0]):
            tail = ((start, self.region.box[0][1]),)
            if tail[0][1] == math.inf and self.main.has_length(tail):
                if self.main.change(0, tail, Interval.of(level)).hi < 0:
                    return self.region.cost_at((start,)).hi < math.inf  # N may be infinite
        return False

    def parts(self, answer: Answer) -> list[Task]:
        objective, box, constraints = self._objective, self.region.box, self._objective.constraints
        for decision, side in zip(self.region.decisions, box, strict=True):
            if side[0] == -math.inf:
                raise NotEvaluable(f"{decision.symbol} has no lower end")
        found = [self._part(self.main, box, [c.slack for c in constraints])]
        own = [objective.at_lower, *(c.at_lower for c in constraints)]
        for i, decision in enumerate(self.region.decisions):
            if decision.symbol.is_positive and box[i][0] <= 0 and any(e is not None for e in own):
                if decision.symbol != objective.decision:
                    raise NotEvaluable(f"the cost may jump at {decision.symbol} = 0")
                usual = [objective.expression, *(c.slack for c in constraints)]
                cost, *slacks = (b if a is None else a for a, b in zip(own, usual, strict=True))
                if not sp.Tuple(cost, *slacks).has(sp.nan, sp.zoo):
                    face = with_side(box, i, 0.0, 0.0)
                    found.append(self._part(self._function(cost, sp.S.One), face, slacks))
        return found

    def _part(self, function: Dinkelbach, box: Box, slacks: list[sp.Expr]) -> Task:
        pairs = zip(slacks, self._objective.constraints, strict=True)
        self._slacks[function] = [(self._function(s, sp.S.Zero), c.strict) for s, c in pairs]
        self._has_length[function] = function.has_length(box)
        return Task(function, box)

    def _undecided(self, task: Task) -> list[Dinkelbach] | None:
        """The slacks that may fail in the box; None if no point of it is allowed."""
        found = []
        for slack, strict in self._slacks[task.part]:
            values = slack.range(task.box)
            if values.hi < 0 or (strict and values.hi <= 0):
                return None
            if not ((values.lo > 0 if strict else values.lo >= 0) and slack.has_value(task.box)):
                found.append(slack)
        return found

    def _stays_above(self, task: Task, level: arb, answer: Answer) -> bool:
        try:
            if (slacks := self._undecided(task)) is None:
                return True
            if any(a <= 0 and b == math.inf for a, b in task.box):
                return False
            if not (self._has_length[task.part] or task.part.has_length(task.box)):
                task.part.range(task.box)  # to learn whether it has a value at all
                return False
            return bool(task.part.least(task.box, Interval.of(level), answer.point, slacks) >= 0)
        except Undefined:
            return True

    def floor(self, task: Task, answer: Answer) -> arb:
        if self._few(task, answer) is not None:
            return -INF
        if self._stays_above(task, answer.level.hi, answer):
            return INF
        endless = any(b == math.inf for _, b in task.box)
        worth_trying = not (endless and self.main.held) or math.inf in answer.point
        if worth_trying and self._stays_above(task, answer.level.lo, answer):
            return answer.level.lo
        return -INF

    def is_settled(self, task: Task, answer: Answer) -> bool:
        return bool(task.floor >= answer.level.lo)

    def _few(self, task: Task, answer: Answer) -> int | None:
        """A side whose first whole numbers are quicker to take singly: they are in an integrand."""
        for i, ((a, b), scale) in enumerate(zip(task.box, answer.scales, strict=True)):
            if self._wholes[i] and a < b and self.region.symbols[i] in task.part.held:
                if b - a < _FEW or (b == math.inf and a < min(3 * scale, scale + _FEW)):
                    return i
        return None

    def _centre(self, box: Box) -> Point:
        middles = (side[0] if side[1] == math.inf else halfway(side) for side in box)
        return tuple(float(x // 1) if w else x for x, w in zip(middles, self._wholes, strict=True))

    def rival(self, task: Task, answer: Answer) -> Point | None:
        if task.floor > -INF or (0, math.inf) in task.box or self._few(task, answer) is not None:
            return None
        centre = self._centre(task.box)
        return centre if self.cost_at(centre).hi < answer.level.lo else None

    def doubtful(self, kept: list[Task], answer: Answer) -> list[Point]:
        return []

    def halves(self, task: Task, answer: Answer) -> list[Box]:
        self._boxes += 2
        if self._boxes > _MOST_BOXES:
            raise NotEvaluable("the cost is too level over too wide a range")
        few = self._few(task, answer)
        return self._cut(task, self._side_to_split(task, answer) if few is None else few, answer)

    def _side_to_split(self, task: Task, answer: Answer) -> int:
        """The side whose width alone stands in the way, if there is one."""
        box, wholes = task.box, self._wholes
        wide = [i for i, (a, b) in enumerate(box) if a < b]
        if len(wide) < 2:
            return wide[0] if wide else 0
        if whole_range := [i for i in wide if box[i][0] <= 0 and box[i][1] == math.inf]:
            return whole_range[0]
        widths, centre = self._widths(box, answer), self._centre(box)
        if not any(wholes) and not any(map(is_open, box)):
            return widths.index(max(widths))
        level = answer.level.lo if math.inf in answer.point else answer.level.hi

        def stands_alone(i: int) -> bool:
            face = task._replace(box=with_side(box, i, centre[i], centre[i]))
            return self._stays_above(face, level, answer)

        if sum(wholes) == 1:
            real = wholes.index(False)
            enough = 0.01 if box[1 - real][1] == math.inf else 0.25
            roomy = widths[real] > enough or is_open(box[real])
            return real if roomy and stands_alone(real) else 1 - real
        alone = [i for i in wide if stands_alone(i)]
        return alone[0] if len(alone) == 1 else wide[task.depth % 2]

    def _widths(self, box: Box, answer: Answer) -> list[float]:
        """Relative to the place or the answer. Several whole numbers never count as narrow."""
        found = []
        for (a, b), scale, whole in zip(box, answer.scales, self._wholes, strict=True):
            size = max(abs(a), scale)
            width = (scale / size) ** 2 if b == math.inf else (b - a) / max(size, abs(b))
            found.append(width + 2 * _NARROW * (whole and a < b < math.inf))
        return found

    def _cut(self, task: Task, i: int, answer: Answer) -> list[Box]:
        """Geometric where the ends are far apart, and in ever longer leaps towards 0 and inf."""
        (a, b), scale, whole = task.box[i], answer.scales[i], self._wholes[i]
        name, reach = self.region.symbols[i], 1e14 if whole else 1e70
        if name in task.part.held:  # each leap is slow, and dearer than the last
            reach = 1e3
        if b == math.inf:
            cut = max(1.5 * scale, a * max(2, math.sqrt(max(a, 0) / scale) / 2))
        elif a == 0 and not whole:
            cut = 0.4 * scale if b > scale else b * min(0.4, math.sqrt(b / scale))
        elif holds(task.box, answer.point) and not whole:  # the answer stays well inside a box
            x = answer.point[i]
            cut = halfway((a, x) if x - a > b - x else (x, b))
        else:
            cut = halfway((a, b))
        if b == math.inf and (cut > scale * reach or (whole and cut > 2**52)):
            raise NotEvaluable(f"the cost cannot be bounded as {name} grows")
        cut = float(cut // 1) if whole else cut
        if not (a <= cut < b if whole else a < cut < b) or (a == 0 < cut < scale / reach**4):
            raise NotEvaluable(f"the cost cannot be bounded tightly enough near {name} = {a:.6g}")
        return [with_side(task.box, i, *side) for side in ((a, cut), (cut + whole, b))]

    def narrowed(self, kept: list[Task], answer: Answer) -> list[Task]:
        kept = self._around_optima(kept, answer)
        for _ in range(8 if self.main.held else 30 * len(self._wholes)):
            widths = [max(self._widths(task.box, answer)) for task in kept]
            if max(widths, default=0) <= _NARROW:
                break
            task = kept.pop(widths.index(max(widths)))
            try:
                boxes = self._cut(task, self._widths(task.box, answer).index(max(widths)), answer)
            except NotEvaluable:
                return [*kept, task]
            halves = [task._replace(box=box) for box in boxes]
            halves = [h for h in halves if not self._stays_above(h, answer.level.hi, answer)]
            kept += self._around_optima(halves, answer)
        return kept

    def _around_optima(self, tasks: list[Task], answer: Answer) -> list[Task]:
        found = []
        for task in tasks:
            free = self._undecided(task) == []
            box = task.part.around_optima(task.box, answer.level, answer.point, free)
            narrower = task._replace(box=box)
            if box == task.box or not self._stays_above(narrower, answer.level.hi, answer):
                found.append(narrower)
        return found
