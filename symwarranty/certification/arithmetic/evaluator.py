"""The interval evaluator at one setting of the parameters, with all that it has worked out."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from flint import arb

from ...numerics.compiler.kernel import typical_age
from ...numerics.programs.arrays import Values
from ...numerics.programs.precise import Balls, NotEvaluable
from ...symbolic.algebra import symbols_in
from ...symbolic.distributions import in_closed_form
from ...symbolic.law import Laws
from ..result import STEPS, Budget
from .context import Ranges
from .enclosure import Enclosure
from .envelope import Envelope
from .integrals import Primitive
from .interval import INF, WHOLE, ZERO, Interval
from .lifetimes import LifetimeBounds


class Evaluator:
    """Encloses expressions at one setting of the parameters."""

    def __init__(self, laws: Laws, values: Values, budget: Budget, precision: float) -> None:
        """`precision` is the relative width that a panel of quadrature may add."""
        self.laws, self.values, self.budget, self.precision = laws, values, budget, precision
        self.spend, self.balls, self.root = budget.spend, Balls(), self
        self.lifetimes = LifetimeBounds(self)
        self.shares = True
        """Whether it may take integrals from earlier solves."""
        self.wholes: set[sp.Symbol] = set()
        self.given: dict[sp.Symbol, Interval] = {}
        """The decisions and indices that an integrand holds, which to it are parameters."""
        self.spread = 0.0
        """The greatest relative width of those, and inf for several whole numbers."""
        self._constants: dict[sp.Expr, Interval] = {}
        self._primitives: dict[tuple[sp.Expr, sp.Symbol], Primitive] = {}
        self._holding: dict[frozenset[object], Evaluator] = {}

    @cached_property
    def typical_age(self) -> float | None:
        return typical_age(self.laws, self.values) if self.root is self else self.root.typical_age

    def constant(self, expr: sp.Expr) -> Interval:
        """An expression in the parameters alone."""
        if expr not in self._constants:
            if expr.is_Symbol and expr in self.values:
                found = self.given.get(expr) or Interval.decimal(float(self.values[expr]))
            elif expr.is_Rational:
                found = Interval.fraction(Fraction(expr.p, expr.q))
            elif (exact := (plain := self.over({})).exactly(expr)) is not None:
                found = Interval.fraction(exact)
            else:
                found = plain.compute(expr)
            self._constants[expr] = found
        return self._constants[expr]

    def over(self, ranges: Ranges) -> Enclosure:
        return Enclosure(self, ranges)

    def at(self, expr: sp.Expr, point: Mapping[sp.Symbol, float]) -> Interval:
        """At one point. A closed formula gets as many digits as its cancellation takes."""
        if (closed := in_closed_form(expr, tuple(self.laws.items()))) is not None:
            self.spend(10)
            with suppress(NotEvaluable):
                if (ball := self.balls.settled(closed, {**self.values, **point})).is_finite():
                    return Interval.of(ball)
        return self.over({symbol: Interval.decimal(x) for symbol, x in point.items()})(expr)

    def primitive(self, integrand: sp.Expr, u: sp.Symbol, origin: Interval) -> Primitive:
        if (integrand, u) not in self._primitives:
            start = origin.lo if origin.lo.is_finite() else ZERO
            self._primitives[integrand, u] = Primitive(self, integrand, u, start)
        return self._primitives[integrand, u]

    def onward(self, integrand: sp.Expr, u: sp.Symbol, start: Interval) -> Interval:
        """The integral from the start to infinity, without the width of all that comes before."""
        if start.hi.is_finite():
            primitive = Primitive(self, integrand, u, start.hi)
            return primitive.over(Interval(INF, INF)) - primitive.over(start)
        if not start.lo > 0:
            return WHOLE
        heights = self.over({u: Envelope.of(Interval.of(start.lo), 1)})(integrand).flat()
        if not (heights.lo >= 0 or heights.hi <= 0):
            return WHOLE
        return self.onward(integrand, u, Interval.of(start.lo)).hull(Interval(ZERO, ZERO))

    def remembered(self, integrand: sp.Expr, u: sp.Symbol, a: arb, b: arb) -> Interval | None:
        """An integral between two doubles, kept for later solves in which only prices differ.

        It is charged in full each time, so that no guarantee depends on what was solved before.
        """
        whole = all(r.lo == r.hi and r.lo.is_integer() for r in self.given.values())
        if not (self.root.shares and whole and a == float(a)):
            return None
        needed = symbols_in(integrand).union(*(law.symbols for law in self.laws.values())) - {u}
        values = frozenset((s, np.float64(self.values[s])) for s in needed & self.values.keys())
        setting = tuple(self.laws.items()), values, self.precision
        found, steps = _integral(setting, integrand, u, float(a), float(b))
        self.spend(steps)
        return found

    def holding(self, given: dict[sp.Symbol, Interval]) -> Evaluator:
        """The root with further parameters. It keeps its integrals for the next request."""
        if not given or self.root is not self:
            return self.root.holding(given) if given else self.root
        key = frozenset((symbol, values.key()) for symbol, values in given.items())
        if key not in self._holding:
            usual = {s: np.float64(r.lo if r.lo.is_finite() else r.hi) for s, r in given.items()}
            inner = Evaluator(self.laws, self.values | usual, self.budget, self.precision)  # type: ignore[arg-type]
            inner.root, inner.given, inner.lifetimes = self, given, self.lifetimes
            inner.spread = max(_spread(r, s in self.wholes) for s, r in given.items())
            self._holding[key] = inner
        return self._holding[key]


@lru_cache(maxsize=1024)
def _integral(
    setting: tuple[Any, ...], integrand: sp.Expr, u: sp.Symbol, a: float, b: float
) -> tuple[Interval, int]:
    """Its bounds, and the steps that they took."""
    laws, values, precision = setting
    own = Evaluator(dict(laws), dict(values), Budget(STEPS), precision)
    own.shares = False
    return own.primitive(integrand, u, Interval.of(a)).over(Interval.of(b)), own.budget.spent


def _spread(values: Interval, whole: bool) -> float:
    if whole and values.lo < values.hi:
        return math.inf
    if not values.width.is_finite():
        return 1.0
    spread = float(values.width / max(abs(values.lo), abs(values.hi), arb(1e-300)))
    return spread if spread > 1e-20 else 0.0
