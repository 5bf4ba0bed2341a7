"""The one limit engine. Every step is justified, or the answer is NaN, which means unknown.

Limits are combined by the usual rules where no indeterminate form arises, and else leading terms
are compared. Where a step turns on the sign of something in the parameters, an oracle is asked.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import sympy as sp

from ..symbolic import nodes
from ..symbolic.algebra import collected, depends, integral, substitute
from ..symbolic.budget import spend
from ..symbolic.cases import ALWAYS
from ..symbolic.effort import effort
from ..symbolic.law import Law, Laws, mean_life
from ..symbolic.ranges import separated
from .assumptions import SignOracle, evident_sign
from .asymptotics import ONE, ZERO
from .orders import Orders, Unknown
from .signs import Signs

Result = TypeVar("Result")
_STEP = sp.Dummy("step", positive=True)
_MOST_QUESTIONS = 3


def limit(
    expr: sp.Expr,
    x: sp.Symbol,
    point: sp.Expr,
    oracle: SignOracle = evident_sign,
    laws: Laws | None = None,
    side: int = 1,
) -> sp.Expr:
    """The limit as x grows without end, or nears a point from above (`side` 1) or below (-1)."""
    spend(effort(expr))
    if point is not sp.oo:
        expr, x = substitute(expr, {x: point + side * _STEP}), _STEP
    try:
        value = _Limits(x, point is sp.oo, oracle, laws or {}).value(separated(expr, x))
    except (Unknown, RecursionError):
        return sp.nan
    return sp.nan if value.has(sp.nan, sp.zoo, sp.I) else value


def value_from(expr: sp.Expr, x: sp.Symbol, point: sp.Expr) -> sp.Expr:
    """The value at a point where a formula starts: its limit at 0, and elsewhere its own value."""
    value = limit(expr, x, point) if point == 0 else substitute(expr, {x: point})
    return sp.nan if value.has(sp.zoo) else value


def limit_by_cases(
    expr: sp.Expr, x: sp.Symbol, point: sp.Expr, assumed: dict[sp.Expr, int] | None = None
) -> sp.Expr:
    """The limit for any values, branching on the first few signs that it turns on."""
    assumed = assumed or {}
    open_questions: list[sp.Expr] = []

    def sign(test: sp.Expr) -> int | None:
        if (found := -assumed[-test] if -test in assumed else assumed.get(test)) is None:
            open_questions.append(test)
        return found

    value = limit(expr, x, point, sign)
    if value is not sp.nan or not open_questions or len(assumed) == _MOST_QUESTIONS:
        return value
    test = open_questions[0]
    branches = (limit_by_cases(expr, x, point, assumed | {test: s}) for s in (-1, 0, 1))
    return nodes.BySign(test, *branches)


def _attempt(step: Callable[[], Result]) -> Result | None:
    try:
        return step()
    except Unknown:
        return None


class _Limits(Orders):
    def __init__(self, x: sp.Symbol, growing: bool, oracle: SignOracle, laws: Laws) -> None:
        super().__init__(x, growing, oracle, laws)
        self._values: dict[sp.Expr, sp.Expr | None] = {}
        self._open: set[sp.Expr] = set()
        """Limits that exist but may be infinite, such as that of an abstract rising hazard."""

    def value(self, expr: sp.Expr) -> sp.Expr:
        if not depends(expr, self.x):
            return self.decided(expr) if expr.has(sp.oo, -sp.oo) else expr
        if expr not in self._values:
            self.tick(expr)
            self._values[expr] = None
            found = _attempt(lambda: self._by_rules(expr))
            self._values[expr] = self._by_order(expr) if found is None else found
        if (known := self._values[expr]) is None:
            raise Unknown
        return known

    def is_open(self, value: sp.Expr) -> bool:
        return bool(self._open) and value.has(*self._open)

    def _by_order(self, expr: sp.Expr) -> sp.Expr:
        term = self.leading(expr)
        trend = -1 if term is None else self.trend(term)
        if term is None or trend < 0:
            return ZERO
        return term.coefficient if trend == 0 else self.sign(term.coefficient) * sp.oo

    def _by_rules(self, expr: sp.Expr) -> sp.Expr:
        if expr == self.x:
            return sp.oo if self.growing else ZERO
        if expr.is_Add:
            return self._of_sum(expr)
        if expr.is_Mul:
            return self._of_product(expr)
        if expr.is_Pow:
            return self._of_power(*expr.args)
        if isinstance(expr, nodes.BySign | nodes.Extreme):
            return self.value(self.branch(expr))
        if isinstance(expr, nodes.LifetimeFunction):
            return self._of_a_lifetime(expr, self.laws[expr.unit])
        if isinstance(expr, sp.Integral):
            return self._of_integral(expr)
        if isinstance(expr, sp.exp):
            return sp.exp(self.value(expr.args[0]))
        if isinstance(expr, sp.log):
            inner = self.value(expr.args[0])
            return sp.log(inner) if self.sign(inner) else -sp.oo
        if (form := self.equivalent(expr)) is not None:
            return self.value(form)
        return expr.func(*map(self.value, expr.args))

    def _of_sum(self, expr: sp.Expr) -> sp.Expr:
        for form in (expr, collected(expr, self.x)):
            values = _attempt(lambda f=form: [self.value(t) for t in sp.Add.make_args(f)])  # type: ignore[misc]
            large = {v for v in values or () if v.is_infinite}
            if values is not None and len(large) + sum(map(self.is_open, values)) <= 1:
                return sp.Add(*(large or values))
        raise Unknown

    def _of_product(self, expr: sp.Expr) -> sp.Expr:
        values = [self.value(factor) for factor in expr.args]
        large = [i for i, v in enumerate(values) if v.is_infinite or self.is_open(v)]
        if sum(map(self.is_open, values)) > 1:
            raise Unknown  # it may be inf/inf
        for i, value in enumerate(values):
            if large and large != [i] and not self.sign(value):
                if depends(expr.args[i], self.x):
                    raise Unknown
                return ZERO
        if any(value.is_infinite for value in values):
            return sp.Mul(*map(self.sign, values)) * sp.oo
        return sp.Mul(*values)

    def _of_power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if depends(exponent, self.x):
            return sp.exp(self.value(exponent * sp.log(base)))
        inner = self.value(base)
        if not inner.is_infinite and (exponent.is_positive or self.sign(inner)):
            return inner**exponent
        growth = self.sign(exponent) * (1 if inner.is_infinite else -1)
        if growth > 0 and not (inner is sp.oo or base.is_extended_nonnegative):
            raise Unknown
        return (ZERO, ONE, sp.oo)[growth + 1]

    def _of_a_lifetime(self, node: nodes.LifetimeFunction, law: Law) -> sp.Expr:
        if isinstance(node, nodes.Density):
            return self.value(node.as_product())
        if any(depends(arg, self.x) for arg in node.args[1:]):
            raise Unknown
        age = self.value(node.age)
        if age is not sp.oo and (self.is_open(age) or self.sign(age) < 0):
            raise Unknown
        end = self.decided(law.end)
        over = age is sp.oo or (end is not sp.oo and self.sign(age - end) >= 0)
        if isinstance(node, nodes.Survival | nodes.Failure) and over:
            level = self.decided(law.final_cumulative) if self.sign(node.args[2]) else ZERO
            left = sp.exp(-level if level is sp.oo else -node.args[2] * level)
            return left if isinstance(node, nodes.Survival) else 1 - left
        if isinstance(node, nodes.CumulativeHazard) and over:
            return self.decided(law.final_cumulative)
        if isinstance(node, nodes.Renewal) and (age is sp.oo or node.order and age == 0):
            # By the elementary renewal theorem; the density has this limit when it has any.
            if node.order != 1 or age == 0:
                raise Unknown
            return 1 / mean_life(node.unit, law)
        if not isinstance(node, nodes.Hazard | nodes.Excess):
            return node.at(age)
        if over or not self.sign(age):
            return self._declared(node, law, sp.oo if over else ZERO)
        if any(h is not sp.oo and not self.sign(age - h) for h in map(self.decided, law.hinges)):
            return self.value(self.written_out(node))
        return node.at(age)

    def _declared(self, node: nodes.LifetimeFunction, law: Law, age: sp.Expr) -> sp.Expr:
        """The limit of h or of t h - H at age 0 or far out."""
        if isinstance(node, nodes.Excess):
            fact = ZERO if age == 0 else law.final_excess
        else:
            fact = None if node.primes else law.initial_hazard if age == 0 else law.final_hazard
        if fact is not None and (known := _attempt(lambda: self.decided(fact))) is not None:
            return known
        if law.cumulative is not None:
            return self.value(self.written_out(node))
        if node.primes or not (law.monotone(1, False) or law.monotone(-1, False)):
            raise Unknown
        if isinstance(node, nodes.Excess) or not law.monotone(1 if age == 0 else -1, False):
            self._open.add(node.at(age))
        return node.at(age)

    def _of_integral(self, node: sp.Integral) -> sp.Expr:
        u, *ends = node.limits[0]
        if depends(node.function, self.x):
            raise Unknown  # limit and integral may not be swapped without a reason
        limits = [self.value(end) for end in ends]
        moving = [end for end in ends if depends(end, self.x)]
        if any(map(self.is_open, limits)):
            raise Unknown
        if len(moving) == 1 and limits[0] == limits[1]:
            if _attempt(lambda: self._converges(node.function, u, moving[0])) is False:
                raise Unknown
            return ZERO  # the integral exists, so its head or tail vanishes
        whole = integral(node.function, u, *limits)
        verdicts = [_attempt(lambda e=end: self._converges(node.function, u, e)) for end in moving]  # type: ignore[misc]
        if all(verdicts):
            return whole
        rules = Signs(u, ZERO, sp.oo, self.laws)
        if verdicts == [None] and ALWAYS in (rules.when(node.function, s, False) for s in (1, -1)):
            self._open |= whole.atoms(sp.Integral)
            return whole
        raise Unknown

    def _converges(self, integrand: sp.Expr, u: sp.Symbol, end: sp.Expr) -> bool:
        """Whether the integral converges as this end moves to its limit."""
        here = substitute(integrand, {u: end})
        if not self.value(end).is_infinite and self._is_bounded(here):
            return True
        if _attempt(lambda: self._is_dominated(here, end)):
            return True
        term = self.leading(here * self.slope(end))
        return term is None or self.trend(self.primitive(term)) < 0

    def _is_bounded(self, expr: sp.Expr) -> bool:
        value = _attempt(lambda: self.value(expr))
        return value is not None and not value.is_infinite and not self.is_open(value)

    def _is_dominated(self, integrand: sp.Expr, age: sp.Expr) -> bool:
        """Reasons that need no formula for the lifetime: f has the area 1, and R the mean life."""
        factors = sp.Mul.make_args(integrand)
        for unit, law in self.laws.items():
            life = nodes.Life(unit)
            areas = [life.f(age), life.f(age).as_product()]
            finite_mean = law.mean is not None and not law.mean.has(sp.oo)
            if finite_mean or law.monotone(1, True) == ALWAYS or self.decided(law.end) is not sp.oo:
                areas.append(life.R(age))
            for area in areas:
                if set(sp.Mul.make_args(area)) <= set(factors) and self._is_bounded(
                    integrand / area
                ):
                    return True
        rest = [f for f in factors if not (f.has(nodes.LifetimeFunction) and self._is_bounded(f))]
        term = self.leading(sp.Mul(*rest) * self.slope(age))
        return term is None or self.trend(self.primitive(term)) < 0
