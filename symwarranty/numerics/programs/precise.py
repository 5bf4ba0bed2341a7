"""Expressions at single points, in arithmetics wider than doubles: mpmath and Arb balls."""

from __future__ import annotations

import math
import operator
import threading
from collections.abc import Callable, Iterator, Mapping, Set
from contextlib import contextmanager
from fractions import Fraction
from functools import lru_cache, partial, reduce
from typing import Any, NoReturn

import sympy as sp

from ...symbolic import special
from ...symbolic.algebra import symbols_in
from ...symbolic.decimals import decimal, exactly
from ...symbolic.nodes import BySign, Extreme

Wide = Any
"""A number of mpmath or a ball of Arb. Neither library has annotations."""
Scope = dict[Any, Wide]
"""Values of symbols, and of the subexpressions that are already known."""
Rule = Callable[["Arithmetic", Scope], Wide]
_LARGEST, _MOST_TERMS = 1e300, 10_000
_FRACTIONS = sp.Dummy("fractions")
"""Under this key a scope has the symbols whose values are known as exact fractions."""


class NotEvaluable(Exception):
    """This arithmetic has no way to evaluate the expression. The message says why."""


class Arithmetic:
    """Evaluates expressions whose lifetimes are written out. Subclasses give the primitives."""

    def number(self, value: Wide) -> Wide:
        raise NotImplementedError

    def call(self, name: str, *args: Wide) -> Wide:
        raise NotImplementedError

    def rough(self, value: Wide) -> float:
        raise NotImplementedError

    def branch(self, test: Wide, branches: list[Callable[[], Wide]]) -> Wide:
        raise NotImplementedError

    def integral(self, node: sp.Integral, scope: Scope) -> Wide:
        raise NotEvaluable("it holds an integral")

    def endless(self, node: special.Repeated, scope: Scope) -> Wide:
        raise NotEvaluable("it holds a sum or a product without an end")

    def fraction(self, value: Fraction) -> Wide:
        return self.number(value.numerator) / value.denominator

    def scope_of(self, values: Mapping[sp.Symbol, Wide]) -> Scope:
        """A double stands for the decimal that prints as it."""
        known = {
            symbol: value if isinstance(value, Fraction) else decimal(value)
            for symbol, value in values.items()
            if isinstance(value, Fraction) or (isinstance(value, float) and math.isfinite(value))
        }
        scope = {
            s: self.fraction(known[s]) if s in known else self.number(value)
            for s, value in values.items()
        }
        return scope | {_FRACTIONS: known}

    def inner(self, scope: Scope, variable: sp.Symbol, value: Wide) -> Scope:
        """The scope inside a sum or an integral."""
        found = without(scope, {variable})
        if isinstance(value, Fraction):
            found[_FRACTIONS][variable], value = value, self.fraction(value)
        return found | {variable: value}

    def evaluate(self, expr: sp.Expr, scope: Scope) -> Wide:
        return _rule_for(expr)(self, scope)

    def exact(self, expr: sp.Expr, scope: Scope) -> Wide:
        """A fraction if it is one, and otherwise a number of this arithmetic."""
        found = exactly(expr, scope[_FRACTIONS]) if _FRACTIONS in scope else None
        return self.evaluate(expr, scope) if found is None else found

    def apply(self, record: special.Function, args: list[Wide]) -> Wide:
        """One function of the language, with its limits where its formula has none."""
        if record.start > -math.inf and args[0] < record.start:
            return self.number(math.nan)
        for end, limit in record.limits.items():
            if args[0] == end:
                return self.number(limit)
        assert record.precise is not None
        return record.precise(self, *args)

    def repeated(self, node: special.Repeated, scope: Scope) -> Wide:
        index, first, last = node.limits[0]
        if last is sp.oo:
            return self.endless(node, scope)
        start, multiply = self.exact(first, scope), isinstance(node, special.Multiplied)
        whole = self.evaluate(sp.floor(last - first, evaluate=False), scope)
        if not (count := self.rough(whole) + 1) <= _MOST_TERMS or whole != count - 1:
            raise NotEvaluable("the number of terms in it is too large, or is not known")
        terms = (
            self.evaluate(node.function, self.inner(scope, index, start + k))
            for k in range(int(max(count, 0)))
        )
        return reduce(operator.mul if multiply else operator.add, terms, self.number(int(multiply)))


@lru_cache(maxsize=20_000)
def _rule_for(expr: sp.Expr) -> Rule:
    """The expression as nested functions, made once since quadrature asks many times."""
    if expr.is_Symbol:
        return lambda m, scope: scope[expr] if expr in scope else _no_value(expr)
    compute = _computation(expr)

    def remembered(m: Arithmetic, scope: Scope) -> Wide:
        value = scope.get(remembered)
        if value is None:
            value = scope[remembered] = compute(m, scope)
        return value

    remembered.symbols = symbols_in(expr)  # type: ignore[attr-defined]
    return remembered


def _no_value(symbol: sp.Symbol) -> NoReturn:
    raise NotEvaluable(f"{symbol} has no value there")


def without(scope: Scope, symbols: Set[sp.Symbol]) -> Scope:
    """What stays known when these symbols change."""
    kept = {
        key: value
        for key, value in scope.items()
        if symbols.isdisjoint(getattr(key, "symbols", [key]))
    }
    return kept | {_FRACTIONS: {s: q for s, q in kept.get(_FRACTIONS, {}).items() if s in kept}}


def _computation(expr: sp.Expr) -> Rule:
    if expr.is_Atom:
        return _constant(expr)
    if isinstance(expr, sp.Integral):
        return lambda m, scope: m.integral(expr, scope)
    if isinstance(expr, special.Repeated):
        return lambda m, scope: m.repeated(expr, scope)
    if isinstance(expr, special.Careful | special.Stable):
        return _rule_for(expr.args[0])
    if isinstance(expr, Extreme):
        first, second = expr.args
        return _choice(expr.direction * (first - second), (second, first, first))
    if isinstance(expr, BySign):
        return _choice(expr.args[0], expr.args[1:])
    if isinstance(expr, sp.floor | sp.ceiling):
        return _rounded(expr)
    if isinstance(expr, sp.exp) and (own := special.FUNCTIONS.get(type(-expr.args[0]))):
        if survival := own.survival:
            inner = [_rule_for(arg) for arg in (-expr.args[0]).args]
            return lambda m, scope: survival(m, *[rule(m, scope) for rule in inner])
    head, *rest = rules = [_rule_for(arg) for arg in expr.args]
    if expr.is_Add or expr.is_Mul:
        return reduce(_sum if expr.is_Add else _product, rest, head)
    if expr.is_Pow and expr.exp.is_Integer:
        power = int(expr.exp)
        return lambda m, scope: head(m, scope) ** power
    record = special.FUNCTIONS.get(type(expr))
    if record is None or record.precise is None:
        return lambda m, scope: _only_in_doubles(expr)
    return lambda m, scope: m.apply(record, [rule(m, scope) for rule in rules])


def _sum(first: Rule, second: Rule) -> Rule:
    return lambda m, scope: first(m, scope) + second(m, scope)


def _product(first: Rule, second: Rule) -> Rule:
    return lambda m, scope: first(m, scope) * second(m, scope)


def _only_in_doubles(expr: sp.Expr) -> NoReturn:
    raise NotEvaluable(f"it holds {expr}, which is known only numerically")


def _constant(expr: sp.Expr) -> Rule:
    if expr.is_Rational:
        return lambda m, _: m.number(expr.p) / expr.q
    if expr is sp.pi:
        return lambda m, _: m.call("pi")
    if expr is sp.E:
        return lambda m, _: m.call("exp", m.number(1))
    return lambda m, _: m.number(float(expr) if expr.is_extended_real else math.nan)


def _choice(test: sp.Expr, branches: tuple[sp.Expr, ...]) -> Rule:
    def rule(m: Arithmetic, scope: Scope) -> Wide:
        if isinstance(value := m.exact(test, scope), Fraction):
            return m.evaluate(branches[1 + (value > 0) - (value < 0)], scope)
        return m.branch(value, [partial(m.evaluate, branch, scope) for branch in branches])

    return rule


def _rounded(node: sp.Expr) -> Rule:
    def rule(m: Arithmetic, scope: Scope) -> Wide:
        if isinstance(value := m.exact(node.args[0], scope), Fraction):
            return m.number(math.floor(value) if isinstance(node, sp.floor) else math.ceil(value))
        return m.apply(special.FUNCTIONS[type(node)], [value])

    return rule


_PRECISION_LOCK = threading.RLock()


@contextmanager
def working_bits(bits: int) -> Iterator[None]:
    """Set Arb's precision. It is one setting for the whole process, so threads take turns."""
    from flint import ctx

    with _PRECISION_LOCK:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before


class Balls(Arithmetic):
    """Real Arb balls: every result contains the true value."""

    def __init__(self) -> None:
        from flint import arb

        self.arb = arb

    def number(self, value: Wide) -> Wide:
        return self.arb(value)

    def call(self, name: str, *args: Wide) -> Wide:
        if name == "pi":
            return self.arb.pi()
        if name == "pow":
            return args[0] ** args[1]
        if name == "lowergamma":
            return args[1].gamma_lower(args[0])
        if name == "uppergamma":
            shape, x = args
            if not (x.real > 1e6 and x.imag == 0 and x.is_finite()):
                return x.gamma_upper(shape)
            # Far out Arb is very slow on an inexact x. The function falls, so its ends bound it.
            near, far = (end.gamma_upper(shape.real) for end in (x.real.lower(), x.real.upper()))
            return self.number(near.union(far))
        return getattr(args[0], name)()

    def apply(self, record: special.Function, args: list[Wide]) -> Wide:
        if args[0].is_finite() and (record.start == -math.inf or args[0] > record.start):
            return record.precise(self, *args)  # type: ignore[misc]
        return super().apply(record, args)

    def rough(self, value: Wide) -> float:
        return float(value.real.mid())

    def branch(self, test: Wide, branches: list[Callable[[], Wide]]) -> Wide:
        test = test.real
        if test.is_nan():
            return self.number(float("nan"))
        possible = [not test >= 0, test.contains(0), not test <= 0]
        values = [branch() for branch, live in zip(branches, possible, strict=True) if live]
        return reduce(lambda a, b: a.union(b), values)

    def sharp(
        self, expr: sp.Expr, values: Mapping[sp.Expr, Wide], bits: int = 60, tries: int = 4
    ) -> Wide:
        """A ball for expr, at rising precision until it is this accurate or that is hopeless."""
        for working in (bits + 40, 400, 2000, 8000)[:tries]:
            with working_bits(working):
                ball = self.evaluate(expr, self.scope_of(values))
            if ball.is_finite() and ball.rel_accuracy_bits() >= bits:
                break
        return ball

    def settled(self, expr: sp.Expr, values: Mapping[sp.Expr, Wide], bits: int = 60) -> Wide:
        """A ball of known sign, or NaN. What cancels to hundreds of digits is taken to be 0."""
        ball = self.sharp(expr, values, bits, tries=3)
        if ball.is_zero() or not ball.contains(0):
            return ball
        # A far smaller radius means that terms have vanished, and not that they have cancelled.
        return self.number(0 if -7000 < ball.rad().log() < -700 else math.nan)


def in_doubles(expr: sp.Expr, values: Mapping[sp.Expr, float]) -> float:
    """expr rounded correctly, however much cancels in it; NaN if that cannot be done."""
    try:
        ball = Balls().sharp(expr, values)
    except NotEvaluable:
        return float("nan")
    settled = ball.is_finite() and (ball.rel_accuracy_bits() >= 50 or ball.rad() < 1e-320)
    return float(ball.mid()) if settled else float("nan")


def exact_rising_root(
    expr: sp.Expr, values: Mapping[sp.Expr, float], x: sp.Symbol, lower: float, fallback: float
) -> float:
    """Bisect above `lower` on signs that rounding cannot spoil; inf if expr stays negative."""
    upper, leap = _LARGEST, 1e3
    while upper > lower * (1 + 1e-14):
        # Outward in growing leaps, since signs are dearer to settle the further out they lie.
        middle, leap = min(math.sqrt(lower) * math.sqrt(upper), lower * leap), leap * 1e3
        ball = Balls().sharp(expr, {**values, x: middle}, bits=4)
        if not (ball < 0 or ball > 0):
            return middle if ball.is_finite() and ball.rad() < 1e-300 else fallback
        lower, upper = (middle, upper) if ball < 0 else (lower, middle)
    return math.inf if upper == _LARGEST else lower
