"""Intervals whose ends are exact Arb numbers, rounded outward, and may be infinite.

A ball holds a wide range poorly, so monotone functions are evaluated in balls at the two ends.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from flint import arb

from ...numerics.programs.precise import NotEvaluable
from ...symbolic.decimals import decimal

ZERO, ONE, INF = arb(0), arb(1), arb("inf")


class Undefined(NotEvaluable):
    """The expression has a real value at no point of the range."""


def down(ball: arb) -> arb:
    return -INF if ball.is_nan() else ball if ball.is_exact() else ball.lower()


def up(ball: arb) -> arb:
    return INF if ball.is_nan() else ball if ball.is_exact() else ball.upper()


def times(a: arb, b: arb) -> arb:
    """The product of two ends: an infinite end is never reached, so 0 times it is 0."""
    return ZERO if a.is_zero() or b.is_zero() else a * b


class Interval:
    __slots__ = ("lo", "hi", "_fraction")
    _fraction: Fraction

    def __init__(self, lo: arb, hi: arb) -> None:
        self.lo, self.hi = down(lo), up(hi)

    @classmethod
    def of(cls, value: Any) -> Interval:
        ball = arb(value)
        return cls(ball, ball)

    @classmethod
    def fraction(cls, value: Fraction) -> Interval:
        """It remembers the exact value, for tests that its two ends cannot decide."""
        found = cls.of(arb(value.numerator) / value.denominator)
        found._fraction = value
        return found

    @classmethod
    def decimal(cls, value: float) -> Interval:
        return cls.fraction(decimal(value)) if math.isfinite(value) else cls.of(value)

    def as_fraction(self) -> Fraction | None:
        """The one number that it stands for, if there is one."""
        if self.lo == self.hi and (self.lo.is_zero() or 1e-320 < abs(self.lo) < 1e308):
            mantissa, exponent = map(int, self.lo.man_exp())
            return mantissa * Fraction(2) ** exponent
        return getattr(self, "_fraction", None)

    def key(self) -> object:
        return tuple(e.man_exp() if e.is_finite() else float(e) for e in (self.lo, self.hi))

    def flat(self) -> Interval:
        return self

    def ball(self) -> arb:
        return self.lo.union(self.hi)

    @property
    def width(self) -> arb:
        return up(self.hi - self.lo)

    def in_doubles(self) -> tuple[float, float]:
        """The ends, rounded outward."""
        low, high = float(self.lo), float(self.hi)
        return (
            math.nextafter(low, -math.inf) if self.lo < low else low,
            math.nextafter(high, math.inf) if self.hi > high else high,
        )

    def hull(self, other: Interval) -> Interval:
        return Interval(min(self.lo, other.lo), max(self.hi, other.hi))

    def meet(self, other: Interval) -> Interval:
        return Interval(max(self.lo, other.lo), min(self.hi, other.hi))

    def __neg__(self) -> Interval:
        return Interval(-self.hi, -self.lo)

    def __add__(self, other: Interval) -> Interval:
        return Interval(self.lo + other.lo, self.hi + other.hi)

    def __sub__(self, other: Interval) -> Interval:
        return Interval(self.lo - other.hi, self.hi - other.lo)

    def __mul__(self, other: Interval) -> Interval:
        if self.lo >= 0 and other.lo >= 0:
            return Interval(times(self.lo, other.lo), times(self.hi, other.hi))
        corners = [times(a, b) for a in (self.lo, self.hi) for b in (other.lo, other.hi)]
        return Interval(min(map(down, corners)), max(map(up, corners)))

    def reciprocal(self) -> Interval:
        if self.lo >= 0:
            return self.through(lambda x: INF if x.is_zero() else 1 / x if x.is_finite() else ZERO)
        return -(-self).reciprocal() if self.hi <= 0 else WHOLE

    def through(self, function: Callable[[arb], arb]) -> Interval:
        """The image under a monotone function, which gives its limit at an infinite end."""
        first = function(self.lo)
        second = first if self.lo == self.hi else function(self.hi)
        return Interval(min(down(first), down(second)), max(up(first), up(second)))

    def nonnegative(self) -> Interval:
        """The part where a root or a logarithm is defined; elsewhere the cost has no value."""
        return Interval(max(self.lo, ZERO), max(self.hi, ZERO))

    def exp(self) -> Interval:
        # Beyond this, Arb's exponential loses all accuracy; clamping keeps the bound true.
        lo = ZERO if self.lo < -1e15 else min(self.lo, arb(1e15)).exp()
        hi = INF if self.hi > 1e15 else max(self.hi, arb(-1e15)).exp()
        if not self.hi.is_finite() and self.hi < 0:
            hi = ZERO
        return Interval(lo, hi)

    def log(self) -> Interval:
        return self.nonnegative().through(
            lambda x: -INF if x.is_zero() else x.log() if x.is_finite() else x
        )

    def whole_power(self, n: int) -> Interval:
        if n == 0:
            return Interval(ONE, ONE)
        if n < 0:
            return self.whole_power(-n).reciprocal()
        base = (
            self
            if n % 2 or self.lo >= 0
            else self.hull(-self).nonnegative()
            if self.hi > 0
            else -self
        )
        return base.through(lambda x: x**n if x.is_finite() else x)

    def power(self, exponent: Interval) -> Interval:
        if exponent.lo == exponent.hi and exponent.lo.is_integer() and abs(exponent.lo) < 1e16:
            return self.whole_power(int(exponent.lo.unique_fmpz()))
        return (exponent * self.log()).exp()


WHOLE = Interval(-INF, INF)
UNIT = Interval(ZERO, ONE)
NONNEGATIVE = Interval(ZERO, INF)
