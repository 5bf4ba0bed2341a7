"""The decisions that are allowed, and what is known for sure at any one of them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import product

import sympy as sp

from ...calculus.objective import Constraint, Decision, Objective
from ...numerics.programs.precise import NotEvaluable
from ...symbolic.algebra import symbols_in
from ...symbolic.decimals import decimal
from ..arithmetic.evaluator import Evaluator
from ..arithmetic.interval import WHOLE, Interval, Undefined
from ..result import Point
from .boxes import Box, holds
from .preparation import prepared

_NUDGES = (1e-15, 1e-13, 1e-11, 1e-9)


class Region:
    def __init__(self, objective: Objective, evaluator: Evaluator) -> None:
        self.objective, self.evaluator, self.decisions = objective, evaluator, objective.decisions
        self.symbols = tuple(decision.symbol for decision in self.decisions)
        laws = evaluator.laws.values()
        if any(not symbols_in(law.cumulative).isdisjoint(self.symbols) for law in laws):
            raise NotEvaluable("a lifetime depends on a decision")
        evaluator.wholes = {decision.symbol for decision in self.decisions if decision.whole}

    @cached_property
    def box(self) -> Box:
        """Rounded outward, so that it holds every allowed decision."""
        return tuple(map(self._side, self.decisions))

    @cached_property
    def inner(self) -> Box:
        """The doubles whose decimals lie in the range, if there are any."""
        sides = (self._side(decision, inward=True) for decision in self.decisions)
        return tuple((min(side), max(side)) for side in sides)

    def _side(self, decision: Decision, inward: bool = False) -> tuple[float, float]:
        ends = decision.lower, decision.upper
        if (plain := _plain_ends(*ends)) is not None:
            return plain
        if decision.whole:
            ends = sp.ceiling(ends[0], evaluate=False), sp.floor(ends[1], evaluate=False)
        if inward:
            return self._last_double(ends[0], 1), self._last_double(ends[1], 0)
        lower, upper = map(self.evaluator.constant, ends)
        return Interval(lower.lo, upper.hi).in_doubles()

    def _last_double(self, end: sp.Expr, side: int) -> float:
        exact = self.evaluator.over({}).exactly(end)
        if exact is not None and decimal(float(exact)) == exact:
            return float(exact)
        near = self.evaluator.constant(end).in_doubles()[side]
        return (
            math.nextafter(near, (-math.inf, math.inf)[side]) if 0 < abs(near) < math.inf else near
        )

    def scales(self, point: Point) -> Point:
        """A usual size for each decision."""
        return tuple(
            abs(x)
            if 0 < abs(x) < math.inf
            else max(1.0 if decision.whole else self.evaluator.typical_age or 1.0, side[0])
            for x, decision, side in zip(point, self.decisions, self.box, strict=True)
        )

    def at(self, formula: sp.Expr, at_lower: sp.Expr | None, point: Point) -> Interval:
        """`at_lower` is its value at the innermost decision's lower end, if that has its own."""
        objective, place = self.objective, dict(zip(self.symbols, point, strict=True))
        if at_lower is not None and not at_lower.has(sp.nan, sp.zoo):
            if self.evaluator.at(objective.decision - objective.lower, place).hi <= 0:
                formula = at_lower
        return self.evaluator.at(prepared(formula, self.symbols), place)

    def allows(self, point: Point) -> bool | None:
        """None where the bounds on a constraint are too wide to tell."""
        if not holds(self.inner, point):
            return False
        met = [self.meets(constraint, point) for constraint in self.objective.constraints]
        return False not in met and (None if None in met else True)

    def meets(self, constraint: Constraint, point: Point) -> bool | None:
        try:
            slack = self.at(constraint.slack, constraint.at_lower, point)
        except Undefined:
            return False
        if slack.hi <= 0 if constraint.strict else slack.hi < 0:
            return False
        return bool(slack.lo > 0 if constraint.strict else slack.lo >= 0) or None

    def cost_at(self, point: Point) -> Interval:
        """Unbounded where it has no value."""
        try:
            return self.at(self.objective.expression, self.objective.at_lower, point)
        except Undefined:
            return WHOLE

    def stand_ins(self, point: Point, scales: Point) -> Iterator[Point]:
        """The point, then others that tend to it: it may be a limit, or lie on a constraint."""
        options = [
            list(enumerate(approach(x, scale, decision.whole)))
            for x, scale, decision in zip(point, scales, self.decisions, strict=True)
        ]
        for choice in sorted(product(*options), key=lambda pairs: sum(k for k, _ in pairs)):
            yield tuple(x for _, x in choice)


def approach(x: float, scale: float, whole: bool) -> list[float]:
    """Values of one decision that stand for x, each in turn, if the one before will not do."""
    if x == math.inf:
        far = [scale * 2.0**k for k in (-2, 0, 2, 4, 6, 8, 12, 20, 36, 50)]
        return (
            sorted({float(math.ceil(n)) for n in far})
            if whole
            else [*far, scale * 1e40, scale * 1e200]
        )
    if whole:
        return [x]
    if x == 0:
        return [x, *(scale * 2.0**-k for k in (30, 60, 120, 700))]
    return [x, *(x * (1 + way * nudge) for nudge in _NUDGES for way in (1, -1))]


@lru_cache(maxsize=256)
def _plain_ends(lower: sp.Expr, upper: sp.Expr) -> tuple[float, float] | None:
    plain = all(
        end in (sp.oo, -sp.oo) or (end.is_Integer and abs(end) < 2**53) for end in (lower, upper)
    )
    return (float(lower), float(upper)) if plain else None
