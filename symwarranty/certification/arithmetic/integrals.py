"""Rigorous integrals: Arb's Gauss quadrature in the body, and interval bounds at 0 and infinity.

An integrand may hold a decision or an index that is known only as a range. Its integral is then no
more exact than that range allows, and is the quicker the wider the range is.
"""

from __future__ import annotations

import bisect
import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, arb

from ...calculus.regimes import switch_test, switches
from ...numerics.compiler.kernel import Kernel
from ...numerics.programs.precise import without
from ...symbolic import nodes
from ...symbolic.algebra import linear_in, symbols_in, terms_in
from ...symbolic.distributions import Units, in_closed_form, written_out
from ...symbolic.fractions import hazard_form, size
from .analytic import ComplexBalls
from .context import Context, Enclosing, Range
from .envelope import Envelope
from .interval import INF, ONE, WHOLE, ZERO, Interval

_PANEL_RATIO, _MOST_PANELS = 4, 2000
_WIDE = 0.25  # beyond this relative width a ball holds a range too poorly for Gauss's rule
_DOUBLINGS = (0, 1, 2, 3, 5, 7, 15, 31, 63, 127, 255)
_SAMPLES = 2.0 ** np.arange(-12, 12.5, 0.5)
_NOTHING = Interval(ZERO, ZERO)


@lru_cache(maxsize=256)
def _in_doubles(integrand: sp.Expr, u: sp.Symbol, units: Units) -> Kernel:
    return Kernel([integrand], dict(units), u)


class Primitive:
    """The integral from a fixed origin. Each new point is reached from the nearest known one."""

    def __init__(self, evaluator: Context, integrand: sp.Expr, u: sp.Symbol, origin: arb) -> None:
        self.evaluator, self.u, self.integrand, self._origin = evaluator, u, integrand, origin
        self._units = tuple(evaluator.laws.items())
        self._analytic = written_out(integrand, self._units)
        self._points, self._values = [origin], [_NOTHING]
        self._tolerance = ZERO
        self._switches = {
            switch: evaluator.constant(-line[0] / line[1])
            for switch in switches(self._analytic, u)
            if (line := linear_in(switch_test(switch), u))
        }
        """Switches at a fixed place: panels end there, and each sees a single branch."""
        self._kinks = [end for place in self._switches.values() for end in (place.lo, place.hi)]
        steps = self._analytic.atoms(sp.floor, sp.ceiling)
        rounded = (
            linear_in(e.args[0], u) for e in steps if symbols_in(e) <= {u, *evaluator.values}
        )
        self._steps = [tuple(map(evaluator.constant, line)) for line in rounded if line]
        self._hazard, self._weight = _against_the_hazard(integrand, u)
        self._fixed = {s: acb(evaluator.constant(s).ball()) for s in evaluator.values}

    def _on(self, place: Range) -> Enclosing:
        return self.evaluator.over({self.u: place})

    def over(self, limit: Range) -> Any:
        if isinstance(limit, Interval):
            if not limit.lo.is_finite():
                return self._whole if limit.lo > 0 else WHOLE
            if not limit.hi.is_finite():
                return (
                    self.over(Envelope.of(Interval.of(limit.lo), 1)).flat()
                    if limit.lo > 0
                    else WHOLE
                )
            first = self.at(limit.lo)
            if limit.lo == limit.hi:
                return first
            slope = self._on(limit)(self.integrand)
            if slope.lo >= 0 or slope.hi <= 0:
                return first.hull(self.at(limit.hi))
            return first + Interval(ZERO, limit.width) * slope
        values = limit.flat()
        if self._origin.is_zero() and limit.low == limit.high and limit.low.power == -1:
            if values.hi > 0:
                return self._towards_zero(limit).meet(Envelope.of(self.over(values)))
        if not 0 < values.lo < INF or values.hi.is_finite():
            return Envelope.of(self.over(values))
        start = Interval.of(values.lo)
        slope = self._on(Envelope.of(start, 1))(self.integrand)
        bounds = (slope * Envelope.of(start)).growth_from(self.at(values.lo))
        return bounds.composed(limit * Envelope.of(start.reciprocal()))

    def _towards_zero(self, limit: Envelope) -> Envelope:
        """Up to x = b/s, an integrand of c s^p with p < 1 gives x c s^p/(1 - p)."""
        integrand = self._on(limit)(self.integrand)
        powers = Interval.of(integrand.low.power).hull(Interval.of(integrand.high.power))
        if not powers.hi < 1:
            return Envelope.of(WHOLE)
        return limit * integrand * Envelope.of((Interval(ONE, ONE) - powers).reciprocal())

    @cached_property
    def _whole(self) -> Interval:
        """The integral to infinity: far out, the envelope leaves little room for the rest."""
        if (
            known := self.evaluator.remembered(self.integrand, self.u, self._origin, INF)
        ) is not None:
            return known
        self._allow(INF)
        start, tried = arb(self.evaluator.typical_age or 1.0) + abs(self._origin), []
        for doublings in _DOUBLINGS[: 6 if self.evaluator.spread > _WIDE else None]:
            x = Interval.of((start * 2**doublings).mid())
            rest = (self._on(Envelope.of(x, 1))(self.integrand) * Envelope.of(x)).accumulated()
            tried.append((x.lo, rest.flat()))
            if rest.flat().width <= 4 * self._tolerance:
                break
        end, beyond = tried[-1] if tried[-1][1].width.is_finite() else tried[3]
        return self.at(end) + beyond

    def at(self, x: arb) -> Interval:
        position = bisect.bisect_left(self._points, x)
        if self._points[position : position + 1] == [x]:
            return self._values[position]
        self._allow(x)
        if (value := self._closed(x)) is None:
            position += self._started_near(x)
            # Going back from a later point keeps all the width up to there, which a range widens.
            back = not self.evaluator.spread and any(p < 2 * x for p in self._points[position:][:1])
            if position == 0 or back:
                value = self._values[position] - self._between(x, self._points[position])
            else:
                value = self._values[position - 1] + self._between(self._points[position - 1], x)
        self._points.insert(position, x)
        self._values.insert(position, value)
        return value

    def _started_near(self, x: arb) -> bool:
        """The first integral goes by a round number just below x, which later solves can share."""
        if len(self._points) > 1 or not 1e-300 < x < 1e300:
            return False
        mantissa, exponent = math.frexp(float(x) * (1 - 2**-20))
        near = arb(math.ldexp(math.floor(16 * mantissa), exponent - 4))
        if near > self._origin:
            if known := self.evaluator.remembered(self.integrand, self.u, self._origin, near):
                self._points.append(near)
                self._values.append(known)
        return len(self._points) > 1

    def _closed(self, x: arb) -> Interval | None:
        whole = _closed_primitive(self.integrand, self.u, self._units)
        if whole is None or not (x > 0 and self._origin.is_zero()):
            return None
        self.evaluator.spend(10)
        found = self.evaluator.balls.sharp(whole, {**self.evaluator.values, self.u: x}, 50, tries=2)
        return Interval.of(found) if found.is_finite() else None

    def _allow(self, x: arb) -> None:
        """Sets the width that one panel may add. That sets the effort, and bears on no bound."""
        if self._tolerance > 0:
            return
        evaluator, origin = self.evaluator, float(self._origin)
        span = max(abs(float(x) - origin), abs(origin))
        reach = np.minimum((evaluator.typical_age or 1.0) * _SAMPLES, span)
        heights = _in_doubles(self.integrand, self.u, self._units)(evaluator.values, origin + reach)
        area = float(np.nan_to_num(np.abs(heights[0]) * reach, posinf=0).max())
        share = 2.0**-12 if evaluator.spread == math.inf else min(evaluator.spread, 1) / 256
        self._tolerance = arb(max(area * max(share, evaluator.precision), 1e-300))

    def _between(self, a: arb, b: arb) -> Interval:
        """Panel by panel from the top down, until what is left is too small to matter."""
        total = _NOTHING
        if self.evaluator.spread > _WIDE and a.is_zero():  # every panel may be unbounded, down to 0
            a = (b * 2**-16).mid()
            total = self._crude(ZERO, a)
        for _ in range(_MOST_PANELS):
            rest = self._crude(a, b)
            if rest.width <= self._tolerance or rest.lo == rest.hi:
                return total + rest
            cut = max(a, (b / _PANEL_RATIO).mid()) if a >= 0 else a
            panel = self._crude(cut, b) if cut > a else rest
            if not panel.width <= self._tolerance:
                if (kink := max([a, *(k for k in self._kinks_near(b) if k < b)])) > cut:
                    cut, panel = kink, self._crude(kink, b)
            total += panel if panel.width <= self._tolerance else panel.meet(self._panel(cut, b))
            if cut == a:
                return total
            b = cut
        return total + self._crude(a, b)

    def _kinks_near(self, b: arb) -> list[arb]:
        """The switches, and each side of the last steps of a floor or a ceiling before b."""
        found = list(self._kinks)
        for start, slope in self._steps:
            n = (start.lo + slope.lo * b).mid().floor()
            for k in (-1, 0, 1):
                place = (Interval.of(n + k) - start) * slope.reciprocal()
                margin = 2.0**-70 * abs(b)
                found += [(place.lo - margin).lower(), (place.hi + margin).upper()]
        return found

    def _panel(self, a: arb, b: arb) -> Interval:
        if self.evaluator.spread <= _WIDE and (found := self._gauss(a, b)).width.is_finite():
            return found
        return self._halved(a, b, self._crude(a, b))

    def _halved(self, a: arb, b: arb, whole: Interval) -> Interval:
        """Rectangles, halved for as long as that narrows their sum."""
        if (b - a) * (64 if self.evaluator.spread == math.inf else 16) <= max(
            abs(a), abs(b), b - a
        ):
            return whole
        middle = ((a + b) / 2).mid()
        left, right = self._crude(a, middle), self._crude(middle, b)
        if not whole.width - (left + right).width > self._tolerance or a <= 0 <= b:
            return left + right
        return self._halved(a, middle, left) + self._halved(middle, b, right)

    def _crude(self, a: arb, b: arb) -> Interval:
        """From the integrand's range over the whole panel."""
        if self._switches and self._is_over(a):
            return _NOTHING
        over = self._on(Interval(a, b))
        found = self._against_dh(over, a, b) if self._hazard is not None else None
        found = found or over(self.integrand) * Interval.of(b - a)
        if a.is_zero() and found.lo < found.hi and not found.width.is_finite():  # put u = b/s
            near = self._on(Envelope.of(Interval.of(b), -1))(self.integrand)
            return (near * Envelope.of(Interval.of(b), -2)).accumulated().flat().meet(found)
        return found

    def _against_dh(self, over: Enclosing, a: arb, b: arb) -> Interval | None:
        """As an integral against dH, which an infinite h cannot spoil."""
        assert self._hazard is not None
        law, lifetimes = self.evaluator.laws[self._hazard.unit], self.evaluator.lifetimes
        first, last = (lifetimes.cumulative(law, Interval.of(end)) for end in (a, b))
        weight = over(self._weight)
        if last.hi.is_finite():
            return weight * (last - first)
        if weight.lo > 0 and not last.lo.is_finite():
            return last
        for factor in sp.Mul.make_args(self._weight):
            if isinstance(factor, nodes.Survival) and factor.args[:2] == self._hazard.args[:2]:
                share = over(factor.args[2])  # at a life's end, against d(R^share)
                lost = (-share * first).exp() - (-share * last).exp()
                return over(self._weight / factor) * lost * share.reciprocal()
        return None

    def _is_over(self, age: arb) -> bool:
        """Whether the integrand has the factor R or f of a life that has ended by this age."""
        return any(
            age >= self.evaluator.constant(self.evaluator.laws[factor.unit].end).hi
            for factor in sp.Mul.make_args(self.integrand)
            if isinstance(factor, nodes.Survival | nodes.Density) and factor.age == self.u
        )

    def _on_panel(self, a: arb, b: arb) -> sp.Expr:
        formula, middle = self._analytic, self._on(Interval.of((a + b) / 2))
        chosen = {}
        for switch, place in self._switches.items():
            test = middle(switch_test(switch))
            if (b <= place.lo or a >= place.hi) and (test.lo > 0 or test.hi < 0):
                sides = switch.args[1::2] if isinstance(switch, nodes.BySign) else switch.args[::-1]
                chosen[switch] = sides[bool(test.lo > 0)]
        for node in formula.atoms(sp.floor, sp.ceiling) if self._steps else ():
            if symbols_in(node) <= {self.u, *self.evaluator.values}:
                if (whole := self._on(Interval(a, b))(node).as_fraction()) is not None:
                    chosen[node] = sp.Rational(whole)
        for _ in chosen:  # switches may nest
            formula = formula.xreplace(chosen)
        return formula

    def _without_spent_terms(self, formula: sp.Expr, a: arb, b: arb) -> tuple[sp.Expr, Interval]:
        """A mixture's spent part is bounded on the real line, since off it it may be huge."""
        neglected = _NOTHING
        mixed = any(law.weights for law in self.evaluator.laws.values())
        if not mixed or len(terms := terms_in(formula, self.u)) < 2:
            return formula, neglected
        over, kept = self._on(Interval(a, b)), []
        for term, coefficient in terms.items():
            area = over(coefficient * term) * Interval.of(b - a)
            if area.width <= self._tolerance:
                neglected += area
            else:
                kept.append(coefficient * term)
        return (sp.Add(*kept) if len(kept) < len(terms) else formula), neglected

    def _gauss(self, a: arb, b: arb) -> Interval:
        failures: list[BaseException] = []
        formula, neglected = self._without_spent_terms(self._on_panel(a, b), a, b)
        steps, balls = (
            1 + size(formula) // 6,
            [ComplexBalls(self.evaluator, a) for a in (False, True)],
        )

        def integrand(z: acb, analytic: bool) -> acb:
            try:
                if failures:
                    return acb(0)
                self.evaluator.spend(steps)
                scope = self._fixed | {self.u: z}
                value = balls[analytic].evaluate(formula, scope)
                if len(self._fixed) == len(self.evaluator.values) and value.is_finite():
                    self._fixed = without(scope, {self.u})
            except BaseException as error:  # not even Ctrl-C can pass Arb's C code, so it waits
                failures.append(error)
                return acb(0)
            return value

        value = acb.integral(
            integrand,
            acb(a),
            acb(b),
            rel_tol=self.evaluator.precision,
            abs_tol=self._tolerance,
            eval_limit=20_000,
        )
        if failures:
            raise failures[0]
        return Interval.of(value.real) + neglected


@lru_cache(maxsize=256)
def _against_the_hazard(integrand: sp.Expr, u: sp.Symbol) -> tuple[sp.Expr | None, sp.Expr]:
    """Its factor h(u), if it has one, and the rest."""
    for factor in sp.Mul.make_args(product := hazard_form(integrand)):
        if isinstance(factor, nodes.Hazard) and factor.args[::2] == (u, 0):
            return factor, product / factor
    return None, product


@lru_cache(maxsize=256)
def _closed_primitive(integrand: sp.Expr, u: sp.Symbol, units: Units) -> sp.Expr | None:
    return in_closed_form(sp.Integral(integrand, (u, 0, u)), units)
