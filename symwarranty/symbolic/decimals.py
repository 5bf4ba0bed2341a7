"""A number is the decimal that was typed: 0.1 is one tenth, and not the double nearest to it.

The difference shows only where a formula jumps. So the tests of choices, the arguments of floor and
ceil, the ends of ranges and constraints are worked out in exact fractions wherever rounding could
decide them.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache, reduce

import sympy as sp

from .algebra import symbols_in
from .nodes import BySign, Extreme

Fractions = Mapping[sp.Symbol, Fraction]
_MOST_BITS = 20_000


@lru_cache(maxsize=4096)
def decimal(value: float) -> Fraction:
    """The shortest decimal that prints as this finite double."""
    return Fraction(repr(float(value)))


def nearest_double(value: Fraction) -> float:
    """The nearest double that lies on the same side of every whole number."""
    near = float(value)
    if near.is_integer() and near != value:
        return math.nextafter(near, math.inf if value > near else -math.inf)
    return near


@lru_cache(maxsize=4096)
def is_arithmetic(expr: sp.Expr) -> bool:
    """Whether it holds only the four operations, powers, rounding and choices."""
    if expr.is_Atom:
        return bool(expr.is_Symbol or expr.is_Rational)
    kinds = (sp.Add, sp.Mul, sp.Pow, sp.floor, sp.ceiling, Extreme, BySign)
    return isinstance(expr, kinds) and all(map(is_arithmetic, expr.args))


def is_safe_test(test: sp.Expr) -> bool:
    """Whether doubles always get its sign right. Decimals keep their order when rounded."""
    terms = sp.Add.make_args(test)
    sizes = [-term if term.could_extract_minus_sign() else term for term in terms]
    return len(terms) <= 2 and all(size.is_Symbol or _is_short(size) for size in sizes)


def _is_short(expr: sp.Expr) -> bool:
    if not expr.is_Rational or not 1e-300 < abs(expr) < 1e300:
        return bool(expr == 0 or expr is sp.oo)
    return decimal(float(expr)) == Fraction(expr.p, expr.q)


def exactly(expr: sp.Expr, values: Fractions) -> Fraction | None:
    """The value as a fraction; None if it is not one, or needs a symbol that has no value here."""
    if not (is_arithmetic(expr) and symbols_in(expr) <= values.keys()):
        return None
    try:
        return _value(expr, values)
    except ArithmeticError:
        return None


def _value(expr: sp.Expr, values: Fractions) -> Fraction:
    if expr.is_Symbol:
        return values[expr]
    if expr.is_Rational:
        return Fraction(expr.p, expr.q)
    if isinstance(expr, BySign):
        test = _value(expr.args[0], values)
        return _value(expr.args[2 + (test > 0) - (test < 0)], values)
    args = [_value(arg, values) for arg in expr.args]
    if expr.is_Add or expr.is_Mul:
        return reduce(operator.add if expr.is_Add else operator.mul, args)
    if expr.is_Pow:
        return _power(*args)
    if isinstance(expr, Extreme):
        return max(args) if expr.direction > 0 else min(args)
    return Fraction(math.floor(args[0]) if isinstance(expr, sp.floor) else math.ceil(args[0]))


def _power(base: Fraction, exponent: Fraction) -> Fraction:
    bits = max(base.numerator.bit_length(), base.denominator.bit_length())
    if bits > 1 and bits * abs(exponent.numerator) > _MOST_BITS:
        raise OverflowError
    if exponent.denominator > 1:
        if base < 0:
            raise ArithmeticError
        roots = [sp.integer_nthroot(n, exponent.denominator) for n in base.as_integer_ratio()]
        if not all(exact for _, exact in roots):
            raise ArithmeticError
        base = Fraction(*(int(root) for root, _ in roots))
    return base**exponent.numerator
