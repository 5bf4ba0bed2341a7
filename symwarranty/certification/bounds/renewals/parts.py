"""An objective as parts, each with a bound on its cost over any box of the decision."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import sympy as sp
from flint import arb

from ....calculus.analysis import Analysis
from ....calculus.objective import Objective
from ....numerics.compiler.kernel import law_kernel, typical_age
from ....symbolic import nodes
from ....symbolic.algebra import (
    derivative,
    integral,
    substitute,
    symbols_in,
    transform,
    without_care,
)
from ....symbolic.special import Remainder
from ...arithmetic.evaluator import Evaluator
from ...arithmetic.interval import INF, WHOLE, ZERO, Interval
from ...result import Point
from .counts import Counts
from .distribution import Distribution
from .formula import Formula, Primitive
from .horizon import FiniteHorizon

_PRECISION = 5e-5  # of F
_CELLS, _FINE_CELLS = 2048, 16_384
_NOTHING = sp.Symbol("_x", positive=True)


class Setting:
    """What the bounds at one setting of the parameters share."""

    def __init__(self, evaluator: Evaluator, objective: Objective, answer: Point) -> None:
        self.evaluator, self.typical = evaluator, evaluator.typical_age or 1.0
        ages = [node.age for node in objective.expression.atoms(nodes.Renewal)]
        fixed = (evaluator.constant(a).hi for a in ages if symbols_in(a) <= evaluator.values.keys())
        self.focus = max(answer[0] if answer else float(max(fixed, default=0)), 0) or math.inf
        """The age at which F should be known most exactly; inf if none stands out."""
        # Far out, a cost per unit time needs only the long-run rate. Other costs need M itself.
        self._needs_values = objective.length is None or objective.cost.has(sp.Integral)
        self._precision = _PRECISION * (4 if objective.inaction is not None else 1)
        self._lives: dict[int, Distribution] = {}
        self._counts: dict[int, Counts] = {}
        self._primitives: dict[tuple[sp.Expr, ...], Primitive] = {}

    def life(self, unit: int) -> Distribution:
        if unit not in self._lives:
            law, values = self.evaluator.laws[unit], self.evaluator.values
            typical = typical_age({unit: law}, values) or 1.0
            age = np.float64(min(self.focus, typical))
            (share,) = law_kernel(law, nodes.Life().F(nodes.AGE))(values, age)
            least = max(float(share), 1e-9 if share else 1e-3)
            self._lives[unit] = Distribution(self.evaluator, law, typical, self._precision, least)
        return self._lives[unit]

    def counts(self, unit: int) -> Counts:
        if unit not in self._counts:
            life = self.life(unit)
            far = min(2 * self.focus, 256 * life.typical) if self.focus < np.inf else 0.0
            self._counts[unit] = Counts(life, unit, far, 256 * life.typical * self._needs_values)
        return self._counts[unit]

    def primitive(self, node: sp.Integral) -> Primitive:
        key = (node.function, *node.limits[0][:2])
        if key not in self._primitives:
            self._primitives[key] = Primitive(self, node)
        return self._primitives[key]

    def constant(self, expr: sp.Expr) -> Interval:
        """An expression in the parameters alone."""
        return Formula(self, prepared(expr), _NOTHING).over(Interval.of(1))


def prepared(expr: sp.Expr) -> sp.Expr:
    """As mathematics, with integrals against the renewal density taken by parts."""

    def rule(node: sp.Expr) -> sp.Expr:
        if isinstance(node, Remainder):
            return nodes.Larger(node.textbook(), 0, evaluate=False)
        if not isinstance(node, sp.Integral):
            return node
        u, lower, upper = node.limits[0]
        for factor in sp.Mul.make_args(node.function) if upper is not sp.oo else ():
            if isinstance(factor, nodes.Renewal) and factor.args[::2] == (u, 1):
                weight, count = node.function / factor, nodes.Life(factor.unit).M(u)
                if not weight.has(nodes.Node, sp.Integral, sp.floor, sp.ceiling):  # none jumps
                    ends = [substitute(weight * count, {u: end}) for end in (upper, lower)]
                    if not ends[1].has(sp.nan, sp.zoo):
                        rest = integral(derivative(weight, u) * count, u, lower, upper)
                        return ends[0] - ends[1] - rest
        return node

    return transform(without_care(expr), rule)


@dataclass(frozen=True, eq=False)
class Part:
    """A regime, a stair, or a point that has a cost of its own."""

    cost: Cost
    start: Interval
    finish: Interval
    count: int = 0

    def over(self, box: Interval) -> Interval:
        return self.cost.over(box, self.count)


class Cost:
    """A formula in the decision and, on a staircase, in the number of the stair."""

    def __init__(self, setting: Setting, expr: sp.Expr, x: sp.Symbol, n: sp.Symbol | None) -> None:
        self.setting, self.x, self._count = setting, x, n or _NOTHING
        self._plain: dict[sp.Expr, Formula] = {}
        expr = prepared(expr)
        self.is_smooth = not expr.has(nodes.RenewalReward)
        """Whether its bounds tighten as the square of a box's width."""
        self._horizon = None if self.is_smooth else FiniteHorizon(expr)
        given = self._horizon.symbols if self._horizon else ()
        expr = self._horizon.expr if self._horizon else expr
        self._formula = Formula(setting, expr, x, (self._count, *given))

    def over(self, box: Interval, count: int) -> Interval:
        if self._horizon is None:
            return self._formula.over(box, (Interval.of(count),))
        part = cache(lambda expr: self.plain(expr, box, count))

        def bound(side: int, cells: int) -> Interval:
            assert self._horizon is not None
            cells = max(cells, 2 ** (32 * (count + 1)).bit_length())
            self.setting.evaluator.spend(cells // 4)
            given = self._horizon.values(self.setting.life, part, side, cells)
            return self._formula.over(box, (Interval.of(count), *given))

        if not all(part(weight).lo >= 0 for weight in self._horizon.weights):
            return WHOLE
        if box.width > 1e-20 * box.hi:
            return Interval(bound(-1, _CELLS).lo, INF)
        return Interval(bound(-1, _FINE_CELLS).lo, bound(1, _FINE_CELLS).hi)

    def plain(self, expr: sp.Expr, box: Interval, count: int) -> Interval:
        if expr not in self._plain:
            self._plain[expr] = Formula(self.setting, prepared(expr), self.x, (self._count,))
        return self._plain[expr].over(box, (Interval.of(count),), smooth=False)


def regimes(setting: Setting, analysis: Analysis) -> list[Part]:
    parts = []
    for piece in analysis.pieces:
        start, finish = (setting.evaluator.constant(end) for end in (piece.lower, piece.upper))
        if not finish.hi <= start.lo:
            parts.append(Part(Cost(setting, piece.expression, piece.x, None), start, finish))
    for at, cost in analysis.points.items():
        place = setting.evaluator.constant(at)
        parts.append(Part(Cost(setting, cost, analysis.objective.decision, None), place, place))
    return parts


class Stairs:
    def __init__(self, setting: Setting, analysis: Analysis) -> None:
        objective = analysis.objective
        assert objective.staircase is not None
        self.steps, self.span = objective.staircase, setting.constant(objective.staircase.span)
        self.cost = Cost(setting, objective.expression, objective.decision, self.steps.count)

    def stair(self, count: int) -> Part:
        start, finish = (self.span * Interval.of(n).reciprocal() for n in (count + 1, count))
        return Part(self.cost, start, finish, count)

    def around(self, x: float) -> list[Part]:
        count = round(float(self.span.lo) / x)
        return [self.stair(n) for n in (count - 1, count) if n > 0]

    def cheaper_than(self, ceiling: arb) -> Iterator[Part]:
        """The stairs that the model's own lower bounds do not rule out."""
        count, nowhere = 1, Interval(ZERO, INF)
        while not self.cost.plain(self.steps.least, nowhere, count).lo > ceiling:
            self.cost.setting.evaluator.spend()
            if not self.cost.plain(self.steps.floor, nowhere, count).lo > ceiling:
                yield self.stair(count)
            count += 1
