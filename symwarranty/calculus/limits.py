"""Limits from leading terms. NaN means unknown; SymPy's `limit` would guess, and can be wrong."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from ..symbolic.algebra import (
    collected,
    depends,
    multiplied_out,
    split_product,
    substitute,
    transform,
)
from ..symbolic.nodes import BySign, Extreme, LifetimeFunction, Renewal
from ..symbolic.special import StandardCumulative
from .regimes import switch_test

SignOracle = Callable[[sp.Expr], int | None]


def evident_sign(expr: sp.Expr) -> int | None:
    """-1, 0 or +1 if the symbols' signs settle it."""
    if expr.is_zero:
        return 0
    return 1 if expr.is_extended_positive else -1 if expr.is_extended_negative else None


class _Unknown(Exception):
    pass


class _Leading(NamedTuple):
    """coefficient * y^power * log(y)^logs as y grows; an infinite power beats every finite one."""

    coefficient: sp.Expr
    power: sp.Expr = sp.S.Zero
    logs: sp.Expr = sp.S.Zero


def limit(expr: sp.Expr, x: sp.Symbol, point: sp.Expr, sign: SignOracle = evident_sign) -> sp.Expr:
    """The limit as x grows to infinity or falls to 0, or the value at any other point."""
    if point not in (0, sp.oo):
        value = substitute(expr, {x: point})
        return sp.nan if value.has(sp.zoo) else value
    try:
        return _Approach(x, point, sign).value(collected(expr, x))
    except _Unknown:
        return sp.nan


class _Approach:
    def __init__(self, x: sp.Symbol, point: sp.Expr, oracle: SignOracle) -> None:
        self.x, self.point, self.oracle = x, point, oracle

    def sign(self, expr: sp.Expr) -> int:
        sign = None if expr.has(sp.nan) else self.oracle(expr)
        if sign is None:
            raise _Unknown
        return sign

    def trend(self, term: _Leading) -> int:
        return self.sign(term.power) or self.sign(term.logs)

    def value(self, expr: sp.Expr) -> sp.Expr:
        if not depends(expr, self.x):
            return expr
        if expr.is_Add:
            # Finite terms may cancel exactly, which their leading terms could not show.
            values = [self.value(term) for term in expr.args]
            total = sp.Add(*([v for v in values if v.is_infinite] or values))
            if total is not sp.nan:
                return total
        if isinstance(expr, sp.exp | sp.log | sp.erf | sp.erfc | StandardCumulative):
            value = expr.func(*map(self.value, expr.args))
            return -sp.oo if value is sp.zoo else value
        constant, varying = split_product(expr, self.x)
        if constant != 1:
            value = self.value(varying)
            return self.sign(constant) * value if value.is_infinite else constant * value
        term = self.leading(expr)
        trend = self.trend(term)
        if trend == 0:
            return term.coefficient
        return sp.S.Zero if trend < 0 else self.sign(term.coefficient) * sp.oo

    def leading(self, expr: sp.Expr) -> _Leading:
        if not depends(expr, self.x):
            return _Leading(expr)
        if expr == self.x:
            return _Leading(sp.S.One, sp.S.One if self.point is sp.oo else sp.S.NegativeOne)
        if expr.is_Add:
            return self._of_sum([self.leading(term) for term in expr.args])
        if expr.is_Mul:
            coefficients, powers, logs = zip(*map(self.leading, expr.args), strict=True)
            return _Leading(sp.Mul(*coefficients), sp.Add(*powers), sp.Add(*logs))
        if expr.is_Pow and not depends(expr.exp, self.x):
            base = self.leading(expr.base)
            if not expr.exp.is_Integer and self.sign(base.coefficient) <= 0:
                raise _Unknown
            scale = self.sign(expr.exp) if base.power.is_infinite else expr.exp
            return _Leading(base.coefficient**expr.exp, base.power * scale, base.logs * expr.exp)
        if expr.is_Pow:
            return self.leading(sp.exp(expr.exp * sp.log(expr.base), evaluate=False))
        if isinstance(expr, BySign | Extreme):
            side = self.sign(self.leading(switch_test(expr)).coefficient)
            branches = (
                expr.args[1:] if isinstance(expr, BySign) else (expr.args[1], *expr.args[:1] * 2)
            )
            return self.leading(branches[side + 1])
        return self._of_function(expr)

    def _of_sum(self, terms: list[_Leading]) -> _Leading:
        best = terms[0]
        for term in terms[1:]:
            if term.power.is_infinite and term.power == best.power:
                if self.sign(term.coefficient) != self.sign(best.coefficient):
                    best = best._replace(coefficient=sp.nan)
                continue
            lead = self.trend(_Leading(sp.S.One, term.power - best.power, term.logs - best.logs))
            if lead == 0:
                best = best._replace(coefficient=best.coefficient + term.coefficient)
            best = term if lead > 0 else best
        if multiplied_out(best.coefficient) == 0 or (
            best.coefficient.is_Add and not self.sign(best.coefficient)
        ):
            raise _Unknown
        return best

    def _of_function(self, expr: sp.Expr) -> _Leading:
        if isinstance(expr, LifetimeFunction | sp.Integral):
            raise _Unknown
        if isinstance(expr, sp.exp | sp.log):
            inner = self.leading(expr.args[0])
            if isinstance(expr, sp.exp) and self.sign(inner.power) > 0:
                return _Leading(sp.S.One, self.sign(inner.coefficient) * sp.oo)
            if isinstance(expr, sp.log) and inner.power.is_finite and self.sign(inner.power):
                return _Leading(inner.power, sp.S.Zero, sp.S.One)
        value = expr.func(*map(self.value, expr.args))
        if value == 0 or value.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise _Unknown
        return _Leading(value)


def safe_to_substitute(expr: sp.Expr, x: sp.Symbol, ends: tuple[sp.Expr, ...]) -> sp.Expr:
    """expr, such that putting in one of these ends for x gives its limit or else NaN.

    Arithmetic would make 1^inf, 0^0 and an integral over an empty or vanished range come out as
    numbers, though each is an indeterminate form.
    """

    def rule(node: sp.Expr) -> sp.Expr:
        if node.is_Pow and all(depends(arg, x) for arg in node.args):
            return sp.exp(node.exp * sp.log(node.base))
        if not isinstance(node, sp.Integral) or not depends(node, x):
            return node
        _, lower, upper = node.limits[0]
        moving = depends(node.function, x) or (depends(lower, x) and depends(upper, x))
        if sp.oo in ends:
            return sp.nan if moving or node.has(Renewal) else node
        shrinks = any(substitute(upper - lower, {x: end}) == 0 for end in ends)
        if not (moving and shrinks):
            return node
        # The decision's symbol counts as positive, so BySign would drop the case of 0 itself.
        return sp.nan if (upper - lower).is_nonzero else BySign(upper - lower, node, sp.nan, node)

    return transform(expr, rule)


def limit_by_cases(
    expr: sp.Expr, x: sp.Symbol, point: sp.Expr, assumed: dict[sp.Expr, int] | None = None
) -> sp.Expr:
    """The limit, branching on up to two signs that it turns on, such as an exponent's."""
    assumed = assumed or {}
    open_questions: list[sp.Expr] = []

    def sign(test: sp.Expr) -> int | None:
        if (found := assumed.get(test, evident_sign(test))) is None:
            open_questions.append(test)
        return found

    value = limit(expr, x, point, sign)
    if not open_questions or len(assumed) == 2 or open_questions[0].has(sp.oo, -sp.oo):
        return value
    test = open_questions[0]
    return BySign(test, *(limit_by_cases(expr, x, point, assumed | {test: s}) for s in (-1, 0, 1)))
