"""The order of growth of an expression, as x grows without end or falls to 0."""

from __future__ import annotations

from functools import reduce

import sympy as sp

from ..symbolic import nodes, special
from ..symbolic.algebra import (
    Ranged,
    collected,
    depends,
    derivative,
    multiplied_out,
    split_product,
    transform,
)
from ..symbolic.budget import spend
from ..symbolic.cases import ALWAYS
from ..symbolic.effort import effort
from ..symbolic.law import Laws, put_in
from .assumptions import SignOracle, evident_sign
from .asymptotics import ONE, ZERO, Leading
from .regimes import branch_of, rounded, switch_test
from .signs import Signs

_MOST_STEPS = 1500
_MOST_SLOPES = 3
_MOST_TERMS = 8


class Unknown(Exception):
    """A step cannot be justified."""


def _written_in_full(node: special.Repeated) -> sp.Expr | None:
    """A sum or product of a few terms, term by term."""
    index, first, last = node.limits[0]
    if not ((last - first).is_Integer and last - first < _MOST_TERMS):
        return None
    terms = [node.function.xreplace({index: first + n}) for n in range(last - first + 1)]
    return (sp.Add if isinstance(node, special.Summed) else sp.Mul)(*terms)


class Orders:
    """Leading terms in y, which is x if that grows and else 1/x. A subclass gives plain limits."""

    def __init__(self, x: sp.Symbol, growing: bool, oracle: SignOracle, laws: Laws) -> None:
        self.x, self.growing, self.laws = x, growing, laws
        self._oracle, self._rules = oracle, Signs(x, ZERO, sp.oo, laws)
        self._terms: dict[sp.Expr, Leading | None] = {}
        self._steps = self._slopes = 0

    def value(self, expr: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def is_open(self, value: sp.Expr) -> bool:
        raise NotImplementedError

    def tick(self, expr: sp.Expr) -> None:
        spend(effort(expr))
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise Unknown

    def sign(self, expr: sp.Expr) -> int:
        """The sign of an expression in the parameters."""
        if expr.has(sp.nan, sp.zoo, sp.I):
            raise Unknown
        sign = evident_sign(expr)
        if sign is None and expr.has(sp.Integral, nodes.LifetimeFunction):
            sign = next((s for s in (1, -1) if self._rules.when(expr, s, True) == ALWAYS), None)
        if sign is None and expr.is_Mul:
            return int(sp.Mul(*map(self.sign, expr.args)))
        if sign is None:
            sign = 0 if multiplied_out(expr) == 0 else self._oracle(expr)
        if sign is None:
            raise Unknown
        return sign

    def decided(self, expr: sp.Expr) -> sp.Expr:
        """An expression in the parameters, with its branches chosen."""
        if isinstance(expr, nodes.BySign):
            return self.decided(branch_of(expr, self.sign(self.decided(expr.args[0]))))
        if expr.has(nodes.BySign) and not isinstance(expr, Ranged):
            expr = expr.func(*map(self.decided, expr.args))
        if expr.has(sp.oo, -sp.oo) and expr.is_Mul and any(f.is_infinite for f in expr.args):
            expr = sp.Mul(*map(self.sign, expr.args)) * sp.oo
        if expr.has(sp.nan):
            raise Unknown
        return expr

    def branch(self, switch: sp.Expr) -> sp.Expr:
        """The branch that a switch takes near the limit."""
        test = switch_test(switch)
        if test.has(nodes.BySign) and test.has(sp.oo):
            test = transform(test, lambda e: e if depends(e, self.x) else self.value(e))
        if test.is_infinite:
            return branch_of(switch, self.sign(test))
        term = self.leading(test)
        return branch_of(switch, 0 if term is None else self.sign(term.coefficient))

    def written_out(self, node: nodes.LifetimeFunction) -> sp.Expr:
        if (formula := put_in(node, self.laws)) == node:
            raise Unknown
        return formula

    def equivalent(self, call: sp.Expr) -> sp.Expr | None:
        """Something plainer with the same leading term; None where the function is continuous."""
        if isinstance(call, sp.floor | sp.ceiling):
            return self._on_its_step(call)
        if isinstance(call, special.Repeated) and (terms := _written_in_full(call)) is not None:
            return terms
        if isinstance(call, special.Factorial):
            return sp.gamma(call.args[0] + 1)
        record = special.FUNCTIONS.get(type(call))
        if record is None or not record.equivalents:
            if isinstance(call, special.Special) and not isinstance(call, special.GammaByShape):
                return call.textbook()
            raise Unknown
        if any(depends(arg, self.x) for arg in call.args[1:]):
            raise Unknown
        forms, end = record.equivalents, self.value(call.args[0])
        if not end.is_infinite and ZERO in forms:
            if self.sign(end) < 0 and -sp.oo not in forms:
                raise Unknown
            end = end if self.sign(end) else ZERO
        if self.is_open(end) or (end.is_infinite and end not in forms):
            raise Unknown
        return forms[end](*call.args) if end in forms else None

    def _on_its_step(self, call: sp.floor | sp.ceiling) -> sp.Expr:
        """The whole number that it stays at near the limit; far out, its own argument."""
        (argument,) = call.args
        if self.is_open(end := self.value(argument)):
            raise Unknown
        if end.is_infinite:
            return argument
        if self.sign(end - sp.floor(end)) or (gap := self.leading(argument - end)) is None:
            return call.func(end)
        return call.func(end + self.sign(gap.coefficient) * sp.S.Half)

    def slope(self, expr: sp.Expr) -> sp.Expr:
        if rounded(expr, self.x):
            raise Unknown
        return derivative(expr, self.x)

    def trend(self, term: Leading) -> int:
        """+1 if the term grows without bound, -1 if it vanishes, and 0 if it is constant."""
        if term.exponent != 0:
            return self.sign(self.certain(term.exponent).coefficient)
        return self.sign(term.power) or self.sign(term.logs)

    def certain(self, expr: sp.Expr) -> Leading:
        if (term := self.leading(expr)) is None:
            raise Unknown
        return term

    def leading(self, expr: sp.Expr) -> Leading | None:
        """None if the expression is 0 all the way."""
        if expr not in self._terms:
            self.tick(expr)
            self._terms[expr] = self._leading(expr)
        return self._terms[expr]

    def _leading(self, expr: sp.Expr) -> Leading | None:
        if not depends(expr, self.x):
            if (expr := self.value(expr)).is_infinite or self.is_open(expr):
                raise Unknown
            return Leading(expr) if self.sign(expr) else None
        if expr == self.x:
            return Leading(ONE, ONE if self.growing else -ONE)
        if expr.is_Add:
            return self._order_of_sum(expr)
        if expr.is_Mul:
            constant, varying = split_product(expr, self.x)
            terms = []
            for factor in (constant, *sp.Mul.make_args(varying)):
                if (term := self.leading(factor)) is None:
                    return None
                terms.append(term)
            return self._settled(reduce(Leading.times, terms))
        if expr.is_Pow and depends(expr.exp, self.x):
            return self._order_of_exp(expr.exp * sp.log(expr.base))
        if expr.is_Pow:
            if (base := self.leading(expr.base)) is None and self.sign(expr.exp) > 0:
                return None
            if base is None or not (expr.exp.is_Integer or self.sign(base.coefficient) > 0):
                raise Unknown
            return self._settled(base.raised(expr.exp))
        if isinstance(expr, sp.exp):
            return self._order_of_exp(expr.args[0])
        if isinstance(expr, sp.log):
            return self._order_of_log(expr.args[0])
        if isinstance(expr, nodes.BySign | nodes.Extreme):
            return self.leading(self.branch(expr))
        return self._order_of_call(expr)

    def _order_of_call(self, call: sp.Expr) -> Leading | None:
        if not isinstance(call, sp.Integral | nodes.LifetimeFunction):
            form = self.equivalent(call)
            return self.leading(call.func(*map(self.value, call.args)) if form is None else form)
        try:
            value = self.value(call)
        except Unknown:
            value = sp.oo
        if not (value.is_infinite or self.is_open(value)) and self.sign(value):
            return Leading(value)
        if isinstance(call, sp.Integral):
            return self._from_slope(call, vanishes=value == 0)
        if isinstance(call, nodes.Survival | nodes.Density) and self._is_over(call):
            return None
        if isinstance(call, nodes.Failure) and value == 0:
            return self.leading(call.args[2] * nodes.Life(call.unit).H(call.age))
        if isinstance(call, nodes.Renewal) and call.order == 0 and value == 0:
            return self.leading(nodes.Life(call.unit).F(call.age))
        return self.leading(self.written_out(call))

    def _is_over(self, node: nodes.LifetimeFunction) -> bool:
        """Whether the age grows past the end of a life."""
        return self.decided(self.laws[node.unit].end) is not sp.oo and self.value(node.age) is sp.oo

    def _order_of_sum(self, expr: sp.Expr) -> Leading | None:
        terms = [t for t in map(self.leading, sp.Add.make_args(expr)) if t is not None]
        if not terms:
            return None
        best, total = terms[0], terms[0].coefficient
        for term in terms[1:]:
            ratio = self._settled(term.times(best._replace(coefficient=ONE).raised(-ONE)))
            if (lead := self.trend(ratio)) > 0:
                best, total = term, term.coefficient
            elif lead == 0:
                total += ratio.coefficient
        if self.sign(total):
            return best._replace(coefficient=total)
        if (gathered := collected(expr, self.x)) != expr:
            return self.leading(gathered)
        return self._from_slope(expr, vanishes=self.trend(best) <= 0)

    def _order_of_exp(self, argument: sp.Expr) -> Leading:
        """Multiples of a logarithm become powers, and what is left must be bounded or large."""
        unfolded = special.Mixed | special.Softplus | special.Careful | special.Stable
        argument = transform(
            put_in(argument, self.laws), lambda e: e.textbook() if isinstance(e, unfolded) else e
        )
        found, rest = Leading(ONE), ZERO
        for term in sp.Add.make_args(collected(argument, self.x)):
            times, varying = split_product(term, self.x)
            if isinstance(varying, nodes.BySign | nodes.Extreme):
                found = found.times(self._order_of_exp(times * self.branch(varying)))
            elif isinstance(varying, sp.log):
                found = found.times(self.certain(sp.Pow(varying.args[0], times, evaluate=False)))
            else:
                rest += term
        return self._settled(found.times(Leading(ONE, exponent=rest)))

    def _settled(self, term: Leading) -> Leading:
        """The term, with an exponent that has a finite limit moved into the coefficient."""
        exponent = collected(term.exponent, self.x)
        if exponent.has(sp.nan) or exponent.is_infinite:
            raise Unknown
        if depends(exponent, self.x):
            size = self.leading(exponent)
            if size is not None and self.trend(size._replace(logs=size.logs - 1)) > 0:
                return term._replace(exponent=exponent)
            if size is not None and self.trend(size) > 0:
                raise Unknown
            exponent = ZERO if size is None or self.trend(size) else size.coefficient
        return term._replace(coefficient=term.coefficient * sp.exp(exponent), exponent=ZERO)

    def _order_of_log(self, argument: sp.Expr) -> Leading | None:
        inner = self.certain(argument)
        if inner.exponent != 0:
            return self.leading(inner.exponent)
        if self.sign(inner.power):
            return Leading(inner.power, ZERO, ONE)
        if self.sign(inner.logs) or self.sign(inner.coefficient) < 0:
            raise Unknown
        if self.sign(inner.coefficient - 1):
            return Leading(sp.log(inner.coefficient))
        return self.leading(argument - 1)

    def _from_slope(self, expr: sp.Expr, vanishes: bool) -> Leading | None:
        """By l'Hopital's rule, which needs expr to be unbounded or to vanish."""
        if self._slopes == _MOST_SLOPES:
            raise Unknown
        self._slopes += 1
        try:
            slope = self.leading(self.slope(expr))
        finally:
            self._slopes -= 1
        term = None if slope is None else self.primitive(slope)
        if vanishes or (term is not None and self.trend(term) > 0):
            return term
        raise Unknown

    def primitive(self, slope: Leading) -> Leading:
        """The leading term of an integral over x, less any constant that it tends to."""
        if slope.exponent != 0:
            return slope.times(self.certain(self.slope(slope.exponent)).raised(-ONE))
        coefficient, power, logs, _ = (
            slope if self.growing else slope.times(Leading(-ONE, -2 * ONE))
        )
        if self.sign(power + 1):
            return Leading(coefficient / (power + 1), power + 1, logs)
        if not self.sign(logs + 1):
            raise Unknown
        return Leading(coefficient / (logs + 1), ZERO, logs + 1)
