"""Bounds that hold all the way to infinity: c s^p <= f <= d s^q for every s >= 1.

Plain intervals lose everything on an unbounded range, where t/(1 + t) becomes [0, inf].
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from flint import arb, fmpq

from .interval import INF, ZERO, Interval, down, times, up


class Term(NamedTuple):
    """coefficient * s^power, with both exact."""

    coefficient: arb
    power: fmpq

    def __neg__(self) -> Term:
        return Term(-self.coefficient, self.power)


_FLAT, _SIXTEENTH, _STEEPEST = fmpq(0), fmpq(1, 16), 2**64


def _above(coefficient: arb, power: fmpq | arb) -> Term:
    """An exact term that is no less than any in these balls."""
    coefficient = up(coefficient)
    if coefficient.is_zero() or not coefficient.is_finite():
        return Term(coefficient, _FLAT)
    if isinstance(power, arb):
        way = 1 if coefficient > 0 else -1
        if not (end := max(up(way * power), arb(-_STEEPEST))) <= _STEEPEST:
            return Term(INF if way > 0 else ZERO, _FLAT)
        scaled = up(end * _STEEPEST).ceil()
        power = way * fmpq(up(scaled).unique_fmpz(), _STEEPEST)
    return Term(coefficient, power)


def _below(coefficient: arb, power: fmpq | arb) -> Term:
    return -_above(-coefficient, power)


def _greatest(terms: list[Term]) -> Term:
    rising = [term.power for term in terms if term.coefficient > 0]
    power = max(rising) if rising else min(term.power for term in terms)
    return _above(max(term.coefficient for term in terms), power)


def _sum_above(a: Term, b: Term) -> Term:
    if a.coefficient.is_zero() or b.coefficient.is_zero():
        return b if a.coefficient.is_zero() else a
    if a.power < b.power:
        a, b = b, a
    counts = a.power == b.power or b.coefficient > 0
    return _above(a.coefficient + b.coefficient if counts else a.coefficient, a.power)


def _supremum(term: Term) -> arb:
    if term.coefficient > 0:
        return INF if term.power > 0 else term.coefficient
    return ZERO if term.power < 0 else term.coefficient


class Envelope:
    __slots__ = ("low", "high")

    def __init__(self, low: Term, high: Term) -> None:
        self.low, self.high = low, high

    @classmethod
    def of(cls, values: Interval, power: int | fmpq = 0) -> Envelope:
        return cls(_below(values.lo, fmpq(power)), _above(values.hi, fmpq(power)))

    @classmethod
    def decaying(cls, start: arb, rate: arb) -> Envelope:
        """Between 0 and start s^-rate."""
        return cls(Term(ZERO, _FLAT), _above(start, -rate))

    def flat(self) -> Interval:
        return Interval(-_supremum(-self.low), _supremum(self.high))

    def hull(self, other: Envelope) -> Envelope:
        return Envelope(-_greatest([-self.low, -other.low]), _greatest([self.high, other.high]))

    def meet(self, other: Envelope) -> Envelope:
        """Either bound is true; take the one that is tighter far out."""

        def looseness(term: Term) -> tuple[int, float, float]:
            if not term.coefficient.is_finite():
                return 2 if term.coefficient > 0 else -2, 0.0, 0.0
            sign = int(term.coefficient > 0) - int(term.coefficient < 0)
            return sign, sign * float(arb(term.power)), float(term.coefficient)

        return Envelope(
            -min(-self.low, -other.low, key=looseness), min(self.high, other.high, key=looseness)
        )

    def __neg__(self) -> Envelope:
        return Envelope(-self.high, -self.low)

    def __add__(self, other: Envelope) -> Envelope:
        return Envelope(-_sum_above(-self.low, -other.low), _sum_above(self.high, other.high))

    def __sub__(self, other: Envelope) -> Envelope:
        return self + -other

    def __mul__(self, other: Envelope) -> Envelope:
        def corner(a: Term, b: Term) -> tuple[arb, fmpq]:
            return times(a.coefficient, b.coefficient), a.power + b.power

        if self.low.coefficient >= 0 and other.low.coefficient >= 0:
            return Envelope(
                _below(*corner(self.low, other.low)), _above(*corner(self.high, other.high))
            )
        if self.high.coefficient <= 0 < -self.low.coefficient:
            return -(-self * other)
        if other.high.coefficient <= 0 < -other.low.coefficient:
            return -(self * -other)
        corners = [corner(a, b) for a in (self.low, self.high) for b in (other.low, other.high)]
        return Envelope(
            -_greatest([-_below(*c) for c in corners]), _greatest([_above(*c) for c in corners])
        )

    def whole_power(self, n: int) -> Envelope:
        if self.low.coefficient < 0 and self.high.coefficient <= 0:
            size = (-self).whole_power(n)
            return -size if n % 2 else size
        return self.power(Envelope.of(Interval.of(n)), Fraction(n))

    def reciprocal(self) -> Envelope:
        return self.whole_power(-1)

    def power(self, exponent: Envelope, exact: Fraction | None = None) -> Envelope:
        """With an `exact` exponent, like powers still cancel in a quotient."""
        values = exponent.flat()
        if not values.width < 1e-9:
            return (exponent * self.log()).exp()
        if self.low.coefficient < 0 or values.lo <= 0 <= values.hi:
            return Envelope.of(self.flat().power(values))
        low, high = (self.low, self.high) if values.lo > 0 else (self.high, self.low)
        least, most = (Interval.of(term.coefficient).power(values) for term in (low, high))
        factor = values.ball() if exact is None else fmpq(*exact.as_integer_ratio())
        return Envelope(_below(least.lo, factor * low.power), _above(most.hi, factor * high.power))

    def exp(self) -> Envelope:
        """From s^p >= 1 + p log s: exp(c s^p) grows or decays at least like s^(c p)."""
        values = self.flat().exp()
        (a, p), (b, q) = self.low, self.high
        return Envelope(
            _below(values.lo, a * p if a > 0 and p > 0 else _FLAT),
            _above(values.hi, b * q if b < 0 and q > 0 else _FLAT),
        )

    def log(self) -> Envelope:
        """From log s <= 8 s^(1/16)."""
        if not self.low.coefficient > 0:
            return Envelope.of(self.flat().log())
        start = Envelope.of(Interval(self.low.coefficient, self.high.coefficient).log())
        powers = Interval(arb(min(self.low.power, _FLAT)), arb(max(self.high.power, _FLAT)))
        return start + Envelope.of(powers * Interval.of(8), _SIXTEENTH)

    def accumulated(self) -> Envelope:
        """Bounds on the integral of f from 1 to s."""

        def above(term: Term) -> Term:
            if not term.coefficient > 0:
                return Term(ZERO, _FLAT)
            order = term.power + 1
            order = order if abs(order) > fmpq(1, 100) else _SIXTEENTH
            return _above(term.coefficient / abs(order), order if order > 0 else _FLAT)

        return Envelope(-above(-self.low), above(self.high))

    def growth_from(self, start: Interval) -> Envelope:
        """Bounds on `start` plus that integral, keeping its growth where both are positive."""
        plain = Envelope.of(start) + self.accumulated()
        (c, p), (d, q) = self.low, self.high
        low, high = plain.low, plain.high
        # start + k (s^r - 1) lies between min(start, k) s^r and max(start, k) s^r.
        if c > 0 and p > -1 and start.lo > 0:
            low = _below(min(start.lo, down(c / (p + 1))), p + 1)
        if d > 0 and q > -1 and d.is_finite():
            high = _above(max(start.hi, up(d / (q + 1))), q + 1)
        return Envelope(low, high)

    def composed(self, ratio: Envelope) -> Envelope:
        """These bounds in s', where s' >= 1 itself lies within `ratio`."""
        low, high = (
            Envelope.of(Interval.of(term.coefficient))
            * ratio.power(Envelope.of(Interval.of(term.power)), Fraction(str(term.power)))
            for term in (self.low, self.high)
        )
        return Envelope(low.low, high.high)
