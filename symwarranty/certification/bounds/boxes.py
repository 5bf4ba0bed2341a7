"""A box of decisions, and the range of a formula A - c D over it, open ends included."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from itertools import permutations

import sympy as sp
from flint import arb

from ...symbolic.algebra import terms_in
from ..arithmetic.context import Range, Ranges
from ..arithmetic.enclosure import Enclosure
from ..arithmetic.envelope import Envelope
from ..arithmetic.evaluator import Evaluator
from ..arithmetic.interval import WHOLE, Interval

Side = tuple[float, float]
Box = tuple[Side, ...]
"""The least and the greatest value of each decision."""
_REMEMBERED = 400


def with_side(box: Box, i: int, a: float, b: float) -> Box:
    return (*box[:i], (a, b), *box[i + 1 :])


def is_open(side: Side) -> bool:
    """Whether it reaches infinity or 0, where a formula may have only a limit."""
    return side[1] == math.inf or side[0] == 0 < side[1]


def flat(side: Side) -> Interval:
    return Interval(arb(side[0]), arb(side[1]))


def halfway(side: Side) -> float:
    """Of a finite side: geometric where its ends are far apart."""
    a, b = side
    return math.sqrt(a) * math.sqrt(b) if 0 < 4 * a < b else a if a == b else a / 2 + b / 2


def holds(box: Box, point: Sequence[float]) -> bool:
    return all(a <= x <= b for x, (a, b) in zip(point, box, strict=True))


class Form:
    """A - c D, both as it was typed and with like terms gathered: either may be the tighter."""

    def __init__(self, cost: sp.Expr, length: sp.Expr, symbols: Sequence[sp.Symbol]) -> None:
        self.cost, self.length, self.symbols = cost, length, symbols

    @cached_property
    def _terms(self) -> tuple[sp.Expr, list[tuple[sp.Expr, sp.Expr, sp.Expr]]]:
        """The factor that all terms share, such as R, and each term with its two coefficients."""
        first, second = (gathered(expr, self.symbols) for expr in (self.cost, self.length))
        factors = [set(sp.Mul.make_args(term)) for term in first | second]
        shared = sp.Mul(*set.intersection(*factors)) if factors[1:] else sp.S.One
        return shared, [
            (term / shared, first.get(term, sp.S.Zero), second.get(term, sp.S.Zero))
            for term in first | second
        ]

    def over(self, over: Enclosure, level: Interval) -> Interval:
        typed = (over(self.cost) - over.lift(level) * over(self.length)).flat()
        if typed.lo > 0 or typed.hi < 0 or typed.width < 1e-20 * abs(typed.lo):
            return typed
        shared, terms = self._terms
        parts = [(over(a) - over.lift(level) * over(b)) * over(term) for term, a, b in terms]
        return typed.meet((reduce(operator.add, parts) * over(shared)).flat()) if terms else typed


def gathered(expr: sp.Expr, symbols: Sequence[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    """{product: coefficient}, where no coefficient holds any of the symbols."""
    found = {sp.S.One: expr}
    for symbol in symbols:
        pairs = [
            (outer * term, coefficient)
            for outer, rest in found.items()
            for term, coefficient in terms_in(rest, symbol).items()
        ]
        found = {}
        for product, coefficient in pairs:
            found[product] = found.get(product, sp.S.Zero) + coefficient
    return {product: c for product, c in found.items() if c != 0}


class Viewer:
    def __init__(self, evaluator: Evaluator, symbols: Sequence[sp.Symbol]) -> None:
        self.evaluator, self.symbols = evaluator, symbols
        self._enclosures: dict[tuple[Box, object], Enclosure] = {}

    def range(self, form: Form, box: Box, level: Interval, given: Ranges | None = None) -> Interval:
        """Narrowed only until its sign is known. `given` has the ranges of any further symbols."""
        found = WHOLE
        for cover in self._covers(box):
            parts = (form.over(self._enclosure(box, powers, given), level) for powers in cover)
            found = found.meet(reduce(Interval.hull, parts))
            if found.lo > 0 or found.hi < 0:
                break
        return found

    def _covers(self, box: Box) -> Iterator[list[tuple[int, ...]]]:
        """Ways to cover the box. Each part names the side that leads to its open end, if any.

        Where two do, the second goes no faster than the first: two such cones fill a corner.
        """
        yield [()]
        ends = [i for i, (a, b) in enumerate(box) if is_open((a, b)) and (a > 0 or b < math.inf)]
        for i in ends:
            yield [(i,)]
        if len(ends) == 2:
            yield list(permutations(ends))

    def _enclosure(self, box: Box, leading: tuple[int, ...], given: Ranges | None) -> Enclosure:
        if not given and (found := self._enclosures.get((box, leading))):
            return found
        ranges: list[Range] = [flat(side) for side in box]
        for i in leading:
            a, b = box[i]
            start = Interval.of(a or b)
            ranges[i] = Envelope.of(start, 1 if a else -1)
            if i != leading[0]:
                ranges[i] = ranges[i].hull(Envelope.of(start))
        found = self.evaluator.over(dict(zip(self.symbols, ranges, strict=True)) | (given or {}))
        if len(self._enclosures) > _REMEMBERED:
            self._enclosures.clear()
        if not given:
            self._enclosures[box, leading] = found
        return found
