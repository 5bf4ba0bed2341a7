"""The range of a formula that holds renewal functions, over a box of its variable.

In a box, M lies in a narrow band about a line. With the line in its place the formula can be
differentiated, and the mean value theorem makes the bound tighten as the square of the box's width.
"""

from __future__ import annotations

import bisect
import heapq
import itertools
from functools import cached_property
from typing import Protocol

import sympy as sp
from flint import arb

from ....calculus.regimes import switches
from ....numerics.programs.precise import NotEvaluable
from ....symbolic import nodes
from ....symbolic.algebra import collected, depends, derivative, symbols_in, without_care
from ....symbolic.law import put_in
from ....symbolic.special import Repeated
from ...arithmetic.context import Context, Enclosing, Range
from ...arithmetic.envelope import Envelope
from ...arithmetic.interval import INF, NONNEGATIVE, WHOLE, ZERO, Interval
from .counts import Counts, Line
from .distribution import failed

_MOST_CELLS = 200
_PRECISION = 1e-4
_FLAT = Interval(ZERO, ZERO)


class Sources(Protocol):
    typical: float

    @property
    def evaluator(self) -> Context: ...
    def counts(self, unit: int) -> Counts: ...
    def primitive(self, node: sp.Integral) -> Primitive: ...


class Formula:
    """`given` has the parts that the caller encloses itself; they are taken as constants."""

    def __init__(
        self, sources: Sources, expr: sp.Expr, x: sp.Symbol, given: tuple[sp.Expr, ...] = ()
    ) -> None:
        self.sources, self.x, self._given = sources, x, given
        self._lines: list[tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr]] = []
        """Each part with a line in its place: the part, its argument, the slope and the offset."""
        self._count = itertools.count()
        self.expr = self._replaced(expr)

    def _constant(self) -> sp.Expr:
        return sp.Symbol(f"_{next(self._count)}", real=True)

    def _replaced(self, expr: sp.Expr) -> sp.Expr:
        found = {part: self._constant() for part in self._given}
        self._stand_ins = list(found.values())

        def visit(node: sp.Expr) -> sp.Expr:
            if node not in found and (isinstance(node, nodes.Renewal) or _renewing(node)):
                argument = visit(node.limits[0][2] if _renewing(node) else node.age)
                slope, offset = self._constant(), self._constant()
                self._lines.append((node, argument, slope, offset))
                found[node] = offset if argument is sp.oo else slope * argument + offset
            if node not in found:
                args = tuple(map(visit, node.args))
                found[node] = node if args == node.args else node.func(*args)
            return found[node]

        return visit(expr)

    @cached_property
    def _gathered(self) -> sp.Expr:
        """Term by term, as (c + s x + e)/x must be for x to cancel."""
        return collected(self.expr, self.x) if self._lines else self.expr

    @cached_property
    def _slope(self) -> sp.Expr:
        return derivative(self.expr, self.x)

    @cached_property
    def _jumps(self) -> list[sp.Expr]:
        """What is 0 wherever the formula may jump."""
        written = without_care(put_in(self.expr, self.sources.evaluator.laws))
        if any(depends(e, self.x) for e in written.atoms(sp.floor, sp.ceiling, Repeated)):
            return [sp.S.Zero]
        found = [s for s in switches(written, self.x) if isinstance(s, nodes.BySign)]
        return [switch.args[0] for switch in found]

    def constants(self, box: Interval, given: tuple[Interval, ...] = ()) -> dict[sp.Expr, Interval]:
        known = dict(zip(self._stand_ins, given, strict=True))
        for part, argument, slope, offset in self._lines:
            known[slope], known[offset] = self._line(part, self.enclosure(box, known)(argument))
        return known

    def _line(self, part: sp.Expr, place: Interval) -> Line:
        if isinstance(part, sp.Integral):
            return self.sources.primitive(part).line(place)
        if part.order > 1:
            raise NotEvaluable("it holds a derivative of the renewal density")
        counts = self.sources.counts(part.unit)
        return (_FLAT, counts.density(place)) if part.order else counts.line(place)

    def enclosure(self, place: Range, known: dict[sp.Expr, Interval]) -> Enclosing:
        return self.sources.evaluator.over({self.x: place, **known})

    def plainly(self, box: Interval, known: dict[sp.Expr, Interval]) -> Interval:
        over = self.enclosure(box, known)
        found = over(self.expr).meet(over(self._gathered))
        if box.lo > 0 and not box.hi.is_finite():
            far = self.enclosure(Envelope.of(Interval.of(box.lo), 1), known)
            return found.meet(far(self._gathered).flat())
        return found

    def about_the_middle(
        self, box: Interval, known: dict[sp.Expr, Interval]
    ) -> tuple[arb, Interval, Interval] | None:
        """The middle, the value there, and the slope throughout; None if it may jump."""
        over = self.enclosure(box, known)
        if not box.width.is_finite() or any((t := over(e)).lo <= 0 <= t.hi for e in self._jumps):
            return None
        middle = ((box.lo + box.hi) / 2).mid()
        return middle, self.enclosure(Interval.of(middle), known)(self._gathered), over(self._slope)

    def over(
        self, box: Interval, given: tuple[Interval, ...] = (), smooth: bool = True
    ) -> Interval:
        known = self.constants(box, given)
        found = self.plainly(box, known)
        if smooth and box.lo < box.hi and (around := self.about_the_middle(box, known)):
            middle, value, slope = around
            return found.meet(value + slope * (box - Interval.of(middle)))
        return found


def _renewing(node: sp.Expr) -> bool:
    return isinstance(node, sp.Integral) and node.has(nodes.Renewal)


class Primitive:
    """An integral that holds M, as a function of its upper limit."""

    def __init__(self, sources: Sources, node: sp.Integral) -> None:
        u, lower, _ = node.limits[0]
        self.sources, self.evaluator = sources, sources.evaluator
        if not symbols_in(node.function) | symbols_in(lower) <= {u, *self.evaluator.values}:
            raise NotEvaluable("an integrand in it holds both the decision and a renewal function")
        self.integrand = Formula(sources, node.function, u)
        factors = sp.Mul.make_args(node.function)
        density = next((f for f in factors if _is_plain_density(f, u)), None)
        self._against = density and (density, Formula(sources, node.function / density, u))
        start = self.evaluator.constant(lower)
        self._points, self._values = [start.hi], [self._sliver(start)]
        self._size = ZERO

    def _sliver(self, box: Interval) -> Interval:
        """From anywhere in the box to its upper end, or from its lower end to anywhere in it."""
        return _FLAT if box.lo == box.hi else self._crude(box, partial=True)

    def line(self, place: Interval) -> Line:
        if place.lo < self._points[0]:
            if self._points[0] - place.lo > 1e-12 * self.sources.typical:
                raise NotEvaluable("the limits of an integral in it may change places")
            before = self._sliver(Interval(place.lo, self._points[0]))
            slope, offset = self.line(Interval(self._points[0], max(place.hi, self._points[0])))
            tilt = slope * Interval(ZERO, self._points[0] - place.lo)
            return slope, offset + before.hull(-before) + tilt.hull(-tilt)
        first = self.at(place.lo)
        if place.lo == place.hi:
            return _FLAT, first
        if not place.hi.is_finite():
            return _FLAT, first + self._crude(place, partial=True)
        heights = self.integrand.over(place, smooth=False)
        if not heights.width.is_finite():
            return _FLAT, first + self._crude(place, partial=True)
        slope = Interval.of(heights.ball().mid())
        stray = (heights - slope) * Interval(ZERO, place.width)
        return slope, first - slope * Interval.of(place.lo) + stray

    def at(self, x: arb) -> Interval:
        position = bisect.bisect_right(self._points, x)
        if self._points[position - 1] == x:
            return self._values[position - 1]
        if (
            position < len(self._points)
            and self._points[position] < 2 * x - self._points[position - 1]
        ):
            value = self._values[position] - self._between(x, self._points[position])
        else:
            value = self._values[position - 1] + self._between(self._points[position - 1], x)
        self._points.insert(position, x)
        self._values.insert(position, value)
        return value

    def _between(self, a: arb, b: arb) -> Interval:
        """Split the cell with the widest bound, until splitting gains little or the budget ends."""
        cells, done = [self._cell(a, b)], _FLAT
        for _ in range(_MOST_CELLS):
            self.evaluator.spend(len(cells))
            _, _, low, high, area = cells[0]
            size = sum(min(abs(float(c[4].lo)), abs(float(c[4].hi))) for c in cells)
            if area.width * len(cells) <= _PRECISION * max(size, float(self._size)) < INF:
                break
            middle = halfway(low, high, self.sources.typical)
            halves = [self._cell(low, middle), self._cell(middle, high)]
            joined = halves[0][4] + halves[1][4]
            heapq.heappop(cells)
            if area.width < 0.05 * abs(area.lo) and joined.width > 0.7 * area.width:
                done += joined.meet(area)  # what is left is the band about M
                self._size = max(self._size, abs(done.lo))
                if not cells:
                    break
            else:
                for half in halves:
                    heapq.heappush(cells, half)
        total = sum((cell[4] for cell in cells), done)
        self._size = max(self._size, min(abs(total.lo), abs(total.hi)))
        return total

    def _cell(self, a: arb, b: arb) -> tuple[float, float, arb, arb, Interval]:
        box = Interval(a, b)
        known = self.integrand.constants(box)
        around = self.integrand.about_the_middle(box, known)
        area = WHOLE
        if around and around[2].width.is_finite():
            middle, value, slope = around
            before, after = (Interval.of((middle - end) ** 2 / 2) for end in (a, b))
            area = value * Interval.of(b - a) + slope * after - slope * before
        if not area.width < 0.01 * abs(area.lo):
            area = area.meet(self._crude(box))
        return -float(area.width), float(a), a, b, area

    def _crude(self, box: Interval, partial: bool = False) -> Interval:
        """The integral over the box; with `partial`, over any part of it."""
        known = self.integrand.constants(box)
        if box.hi.is_finite():
            found = self.integrand.plainly(box, known) * Interval.of(box.hi - box.lo)
        elif box.lo > 0:
            start = Interval.of(box.lo)
            far = self.integrand.enclosure(Envelope.of(start, 1), known)(self.integrand.expr)
            found = (far * Envelope.of(start)).accumulated().flat()
        else:
            found = WHOLE
        if self._against:  # as an integral against dF, which an infinite density cannot spoil
            density, rest = self._against
            level = nodes.Life(density.unit).H(density.age)
            first, last = (
                failed(self.evaluator.over({self.integrand.x: Interval.of(end)})(level))
                for end in (box.lo, box.hi)
            )
            found = found.meet(rest.over(box, smooth=False) * (last - first).meet(NONNEGATIVE))
        return found.hull(_FLAT) if partial else found


def _is_plain_density(factor: sp.Expr, u: sp.Symbol) -> bool:
    return isinstance(factor, nodes.Density) and not depends(factor.age - u, u)


def halfway(a: arb, b: arb, typical: float) -> arb:
    """Geometric where the ends are far apart, and in ever longer leaps towards inf."""
    if b == INF:
        return (arb(typical) if a < typical else a * max(arb(2), (a / typical).sqrt().mid())).mid()
    if a >= 0 and b > 8 * max(a, arb(typical)):
        return (max(a, arb(typical)) * b).sqrt().mid()
    return ((a + b) / 2).mid()
