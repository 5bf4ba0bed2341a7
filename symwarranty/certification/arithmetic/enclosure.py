"""The range of an expression while its symbols each lie in a range.

Each node's range comes from those of its arguments, so it holds every value that the expression
takes. Points at which the expression has no real value add nothing to it. Parameters are the
decimals that were typed, and a test that rounding could decide is worked out in fractions.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any

import sympy as sp
from flint import arb

from ...numerics.programs.precise import NotEvaluable
from ...symbolic import nodes, special
from ...symbolic.algebra import symbols_in
from ...symbolic.decimals import exactly, is_arithmetic
from . import inequalities, sums
from .context import Context, Range, Ranges
from .envelope import Envelope
from .exponentials import levelled
from .interval import INF, NONNEGATIVE, ONE, UNIT, WHOLE, ZERO, Interval, Undefined

_MOST_SINGLE_TERMS = 500


class Enclosure:
    """Call it with any expression. Envelopes among its ranges all follow one and the same s."""

    def __init__(self, evaluator: Context, ranges: Ranges) -> None:
        self.evaluator, self.ranges = evaluator, ranges
        self._moving = [symbol for symbol, r in ranges.items() if isinstance(r, Envelope)]
        self._known: dict[sp.Expr, Range] = {
            symbol: r if symbol in self._moving else self.lift(r) for symbol, r in ranges.items()
        }
        self._terms: dict[object, Enclosure] = {}

    def lift(self, values: Interval) -> Range:
        return Envelope.of(values) if self._moving else values

    def __call__(self, expr: sp.Expr) -> Range:
        found = self._known.get(expr)
        if found is None:
            fixed = symbols_in(expr).isdisjoint(self.ranges)
            found = self.lift(self.evaluator.constant(expr)) if fixed else self.compute(expr)
            self._known[expr] = found
        return found

    def exactly(self, expr: sp.Expr) -> Fraction | None:
        """The value as a fraction, if it is one and every symbol in it is a single number."""
        values = {}
        for symbol in symbols_in(expr) if is_arithmetic(expr) else ():
            place = self.ranges.get(symbol) or self.evaluator.constant(symbol)
            if isinstance(place, Envelope) or (value := place.as_fraction()) is None:
                return None
            values[symbol] = value
        return exactly(expr, values)

    def _signed(self, expr: sp.Expr) -> Range:
        found = self(expr)
        if (values := found.flat()).lo < 0 < values.hi and values.width < 1e-9:
            if (exact := self.exactly(expr)) is not None:
                return self.lift(Interval.fraction(exact))
        return found

    def compute(self, expr: sp.Expr) -> Range:
        self.evaluator.spend(3 if self._moving else 1)
        if expr.is_Symbol:
            raise NotEvaluable("it holds a nested integral that cannot be enclosed")
        if expr.is_Atom:
            return Interval.of(self.evaluator.balls.evaluate(expr, {}))
        if self._moving and (expr.is_Mul or isinstance(expr, sp.log)):
            if (rewritten := self._levelled(expr)) != expr:
                return self(rewritten)
        found = _rule_for(expr.func)(self, expr)
        for bound in inequalities.bounds(self, expr, found, self.evaluator):
            found = found.meet(bound)
        return found

    def _levelled(self, expr: sp.Expr) -> sp.Expr:
        x, evaluator = self._moving[0], self.evaluator
        if self.ranges[x].low.power <= 0 or symbols_in(expr) & self.ranges.keys() != {x}:
            return expr
        far = evaluator.over({x: Interval.of(1e6 * (evaluator.typical_age or 1.0))})
        return levelled(expr, x, lambda exponent: far(exponent).lo) if expr.has(sp.exp) else expr

    def _sum(self, expr: sp.Expr) -> Range:
        return reduce(operator.add, map(self, expr.args))

    def _product(self, expr: sp.Expr) -> Range:
        return self._times(*map(self, expr.args))

    def _times(self, *factors: Range) -> Range:
        """At a single point an infinite value is reached, and 0 times it could be any limit."""
        if not self._moving and any(f.lo.is_zero() and f.hi.is_zero() for f in factors):
            at_a_point = all(r.as_fraction() is not None for r in self.ranges.values())
            if at_a_point and not all(f.width.is_finite() for f in factors):
                return WHOLE
        return reduce(operator.mul, factors)

    def _power(self, expr: sp.Expr) -> Range:
        base, exponent = expr.args
        if exponent.is_Integer:
            return self(base).whole_power(int(exponent))
        bases, powers = self._signed(base), self(exponent).flat()
        if isinstance(base, nodes.Survival) and powers.lo > 0:
            return self(nodes.Survival(base.age, base.unit, base.args[2] * exponent))
        whole = powers.lo == powers.hi and powers.lo.is_integer()
        if (values := bases.flat()).lo < 0 and not whole:
            if powers.ball().contains_integer():  # a whole power of a negative number has a value
                size = values.hull(-values).nonnegative().power(powers)
                return self.lift(size.hull(-size))
            _require(values.hi >= 0)
        if powers.width > 1e-9 and values.lo >= 0:
            return self._times(self(exponent), self(sp.log(base, evaluate=False))).exp()
        if self._moving:
            return bases.power(self(exponent), self.exactly(exponent))
        return bases.power(powers)

    def _exp(self, expr: sp.Expr) -> Range:
        return self(expr.args[0]).exp()

    def _log(self, expr: sp.Expr) -> Range:
        _require(self(expr.args[0]).flat().hi >= 0)
        return self(expr.args[0]).log()

    def _hint(self, expr: sp.Expr) -> Range:
        return self(expr.args[0])

    def _rounded(self, expr: sp.Expr) -> Range:
        inner = self(expr.args[0]).flat()
        rounded = arb.floor if isinstance(expr, sp.floor) else arb.ceil
        found = Interval(
            *(rounded(end) if end.is_finite() else end for end in (inner.lo, inner.hi))
        )
        if found.lo < found.hi and (exact := self.exactly(expr)) is not None:
            return self.lift(Interval.fraction(exact))
        return self.lift(found)

    def _extreme(self, expr: sp.Expr) -> Range:
        a, b = (self(arg) if expr.direction > 0 else -self(arg) for arg in expr.args)
        gap = (a - b).flat()
        floor = self.lift(Interval(max(a.flat().lo, b.flat().lo), INF))
        larger = a if gap.lo >= 0 else b if gap.hi <= 0 else a.hull(b).meet(floor)
        return larger if expr.direction > 0 else -larger

    def _chosen(self, expr: sp.Expr) -> sp.Expr:
        """The argument that a min or a max takes throughout, if there is one."""
        if not isinstance(expr, nodes.Extreme):
            return expr
        a, b = map(self._chosen, expr.args)
        lead = self(expr.direction * (a - b)).flat()
        return a if lead.lo >= 0 else b if lead.hi <= 0 else expr

    def _choice(self, expr: sp.Expr) -> Range:
        test, branches = self._signed(expr.args[0]).flat(), []
        possible = (test.lo < 0, test.lo <= 0 <= test.hi, test.hi > 0)
        for branch, live in zip(expr.args[1:], possible, strict=True):
            with suppress(Undefined):
                branches += [self(branch)] if live else []
        _require(bool(branches))
        return reduce(lambda a, b: a.hull(b), branches)

    def _of_a_lifetime(self, node: nodes.LifetimeFunction) -> Range:
        bounds, life = self.evaluator.lifetimes, nodes.Life(node.unit)
        law, age = self.evaluator.laws[node.unit], self(node.age)
        if isinstance(node, nodes.Density):
            return self(life.h(node.age)) * self(life.R(node.age))
        if isinstance(node, nodes.Failure):
            return self.lift(Interval(ONE, ONE)) - self(life.R(node.age, node.args[2]))
        try:
            if isinstance(node, nodes.CumulativeHazard):
                return bounds.cumulative(law, age)
            if isinstance(node, nodes.Hazard):
                return bounds.hazard(law, age, node.primes)
            if isinstance(node, nodes.Survival):
                return bounds.survival(law, age, self(node.args[2]).flat()).meet(self.lift(UNIT))
        except Undefined:  # at one end of the ages, which says nothing of the others
            return self.lift(WHOLE)
        raise NotEvaluable("it holds a renewal function, which has no rigorous bounds here")

    def _integral(self, node: sp.Integral) -> Range:
        u, lower, upper = node.limits[0]
        if upper is -sp.oo:
            return -self(sp.Integral(node.function, (u, upper, lower)))
        if lower is -sp.oo:
            before = sp.Integral(node.function.xreplace({u: -u}), (u, 0, sp.oo))
            return self(before) + self(sp.Integral(node.function, (u, 0, upper)))
        if self._chosen(lower) == self._chosen(upper):  # a range from min(w, T) to T may be empty
            return self.lift(Interval(ZERO, ZERO))
        start, stop = self(lower), self(upper)
        held = symbols_in(node.function) - {u}
        known = self.evaluator.given | self.ranges
        inner = self.evaluator.holding({s: known[s].flat() for s in held & known.keys()})
        try:
            if upper is sp.oo and inner.spread and start.flat().hi > 0:
                return self.lift(inner.onward(node.function, u, start.flat()))
            primitive = inner.primitive(node.function, u, start.flat())
            found = primitive.over(stop) - primitive.over(start)
        except Undefined:  # somewhere on the way to the furthest end, but perhaps not to all
            return self.lift(WHOLE)
        if found.flat().lo < 0 < found.flat().hi:
            signs = Signs(self.evaluator, {s: r.flat() for s, r in self.ranges.items()})
            return found.meet(self.lift(signs.compute(node)))
        return found

    def _repeated(self, node: special.Repeated) -> Range:
        index, first, last = node.limits[0]
        count = self(last if last is sp.oo else sp.floor(last - first + 1, evaluate=False)).flat()
        before, exact = self(first - 1).flat(), self.exactly(first - 1)
        flat = {symbol: r.flat() for symbol, r in self.ranges.items()}

        def term(position: Range, ranges: Ranges = flat) -> Range:
            if isinstance(position, Envelope):
                at: Range = position + Envelope.of(before)
            elif exact is not None and exact.denominator > 1 and position.lo == position.hi:
                at = Interval.fraction(exact + position.as_fraction())
            else:
                at = position + before
            # Sums over one index, such as a cost and its slope, share the parts of their terms.
            key = (index, first, type(at), ranges is flat, position.flat().in_doubles())
            if key not in self._terms:
                self._terms[key] = Enclosure(self.evaluator, ranges | {index: at})
            try:
                return self._terms[key](node.function)
            except Undefined:  # a shorter sum may lack this term
                return self._terms[key].lift(WHOLE)

        multiplied = isinstance(node, special.Multiplied)
        singly = _MOST_SINGLE_TERMS if multiplied or self._moving else 64
        if count.lo == count.hi and count.hi <= singly:
            terms = (term(Interval.of(k + 1), self.ranges) for k in range(int(float(count.hi))))
            empty = self.lift(Interval.of(int(multiplied)))
            return reduce(operator.mul if multiplied else operator.add, terms, empty)
        if multiplied:
            if count.lo >= 0 and UNIT.lo <= (each := term(Interval(ONE, count.hi))).lo:
                return self.lift(UNIT if each.hi <= 1 else NONNEGATIVE)
            return self.lift(WHOLE)
        found = self.lift(sums.total(term, count))
        if self._moving and last is not sp.oo and count.lo >= 1:
            if not found.flat().width.is_finite():
                counts = self(last - first).hull(self(last - first + 1))
                return found.meet(counts * self.lift(term(Interval(ONE, count.hi))))
        return found

    def _gamma_share(self, node: sp.Expr) -> Range:
        x, shape = (self(arg).flat() for arg in node.args)
        _require(x.hi >= 0)
        self.evaluator.spend(6)
        return self.lift(inequalities.gamma_share(x, shape, isinstance(node, special.GammaShare)))

    def _function(self, expr: sp.Expr) -> Range:
        """Any other function, from its record."""
        first, *rest = (self(arg).flat() for arg in expr.args)
        record, (general, symbols) = special.FUNCTIONS.get(type(expr)), _general(expr)
        if record is None:
            raise NotEvaluable(f"it holds {expr}, which is known only numerically")

        def at(value: arb) -> arb:
            self.evaluator.spend(4)
            point = dict(zip(symbols, [value, *(arg.ball() for arg in rest)], strict=True))
            return self.evaluator.balls.sharp(general, point, 50, tries=2)

        _require(first.hi >= record.start)
        first = first.meet(Interval(arb(record.start), INF))
        monotone = first.lo >= record.monotone_from
        found = first.through(at) if monotone else Interval.of(at(first.ball()))
        return self.lift(found.meet(NONNEGATIVE) if record.never_negative else found)


class Signs(Enclosure):
    """Of an integral or a sum it finds only the sign, which needs no quadrature."""

    def compute(self, expr: sp.Expr) -> Range:
        if not isinstance(expr, sp.Integral | special.Repeated):
            return super().compute(expr)
        variable, lower, upper = expr.limits[0]
        inside = {variable: self(lower).hull(self(upper))}
        ordered = isinstance(expr, special.Repeated) or self._in_order(lower, upper)
        with suppress(Undefined):
            if ordered and Signs(self.evaluator, self.ranges | inside)(expr.function).lo >= 0:
                return NONNEGATIVE
        return WHOLE

    def _in_order(self, a: sp.Expr, b: sp.Expr) -> bool:
        if a == b or b is sp.oo or a is -sp.oo or self(b - a).lo >= 0:
            return True
        if isinstance(a, nodes.Extreme):
            if (all if a.direction > 0 else any)(self._in_order(arg, b) for arg in a.args):
                return True
        if isinstance(b, nodes.Extreme):
            return (any if b.direction > 0 else all)(self._in_order(a, arg) for arg in b.args)
        return False


_RULES = (
    (sp.Add, Enclosure._sum),
    (sp.Mul, Enclosure._product),
    (sp.Pow, Enclosure._power),
    (sp.exp, Enclosure._exp),
    (sp.log, Enclosure._log),
    (sp.floor | sp.ceiling, Enclosure._rounded),
    (sp.Integral, Enclosure._integral),
    (nodes.Extreme, Enclosure._extreme),
    (nodes.BySign, Enclosure._choice),
    (nodes.LifetimeFunction, Enclosure._of_a_lifetime),
    (special.Careful | special.Stable, Enclosure._hint),
    (special.Repeated, Enclosure._repeated),
    (special.GammaShare | special.GammaRest, Enclosure._gamma_share),
)


@lru_cache
def _rule_for(kind: Any) -> Callable[[Enclosure, sp.Expr], Range]:
    return next((rule for kinds, rule in _RULES if issubclass(kind, kinds)), Enclosure._function)


@lru_cache(maxsize=1024)
def _general(call: sp.Expr) -> tuple[sp.Expr, tuple[sp.Symbol, ...]]:
    symbols = sp.symbols(f"_:{len(call.args)}")
    return call.func(*symbols), symbols


def _require(defined: bool) -> None:
    if not defined:
        raise Undefined("a root or a logarithm in it is that of a negative number")
