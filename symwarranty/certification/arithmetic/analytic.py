"""Formulas for Arb's own functions, and integrands in the complex balls of its quadrature."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp
from flint import acb, arb

from ...numerics.programs.precise import Balls, NotEvaluable, Scope, Wide
from ...symbolic import nodes
from ...symbolic.algebra import derivative, symbols_in, transform, without_care
from ...symbolic.law import Law, put_in
from ...symbolic.special import Function, GammaCumulative, NormalCumulative, Repeated
from .context import Context
from .interval import ZERO

_NAN = acb("nan")


class ComplexBalls(Balls):
    """Complex balls. Arb's error bound needs to know where the integrand is analytic."""

    def __init__(self, evaluator: Context, analytic: bool) -> None:
        self.arb, self.evaluator, self.analytic = acb, evaluator, analytic

    def call(self, name: str, *args: Wide) -> Wide:
        cut_along = {"pow": 0, "log": 0, "log1p": 0, "lowergamma": 1, "uppergamma": 1}.get(name)
        if cut_along is not None and not (args[cut_along] + (name == "log1p")).real > 0:
            if self.analytic:
                return _NAN
            if name == "pow" and args[1].imag == 0 and args[1].real > 0:
                return _disc(abs(args[0]).upper() ** args[1].real)
        if name in ("floor", "ceil"):  # constant, and so analytic, except across a step
            rounded = getattr(args[0].real, name)()
            return acb(rounded) if rounded.is_exact() else _NAN
        if name in ("erfc", "erf", "lowergamma", "uppergamma"):
            return self._from_its_middle(name, *args)
        return super().call(name, *args)

    def apply(self, record: Function, args: list[Wide]) -> Wide:
        """Off the real line, no domain or limit of the record applies."""
        assert record.precise is not None
        return record.precise(self, *args)

    def _from_its_middle(self, name: str, *args: Wide) -> Wide:
        """The value at the ball's middle, widened by the slope. Arb is slow on wide balls."""
        z = args[-1]
        if not z.is_finite() or (args[1:] and not z.real > 0):
            return _NAN
        slope = z ** (args[0] - 1) * (-z).exp() if args[1:] else 2 * (-z * z).exp()
        middle = acb(z.real.mid(), z.imag.mid())
        return super().call(name, *args[:-1], middle) + _disc(abs(slope) * abs(z - middle))

    def branch(self, test: Wide, branches: list[Wide]) -> Wide:
        if test.real > 0 or test.real < 0:
            return branches[2 if test.real > 0 else 0]()
        if self.analytic or not test.is_finite():
            return _NAN
        first, *others = (branch() for branch in branches)
        for other in others:
            first = acb(first.real.union(other.real), first.imag.union(other.imag))
        return first

    def integral(self, node: sp.Integral, scope: Scope) -> Wide:
        """The value at a real point nearby, plus a bound on the straight path from there."""
        u, lower, upper = node.limits[0]
        if not symbols_in(node.function) | symbols_in(lower) <= {u, *self.evaluator.values}:
            raise NotEvaluable("it holds a nested integral that cannot be enclosed")
        end, start = self.evaluate(upper, scope), self.evaluator.constant(lower)
        if not (end.is_finite() and end.real > 0):
            return _NAN
        nearby = arb(float(end.real.mid()))
        path = acb(end.real.union(nearby), end.imag.union(ZERO))
        rest = (end - nearby) * self.evaluate(node.function, self.inner(scope, u, path))
        if not rest.is_finite():
            return _NAN
        primitive = self.evaluator.primitive(node.function, u, start)
        return rest + (primitive.at(nearby) - primitive.over(start)).ball()


def _disc(radius: arb) -> acb:
    span = radius.upper().union(-radius.upper())
    return acb(span, span)


@lru_cache(maxsize=1024)
def in_closed_form(expr: sp.Expr, units: tuple[tuple[int, Law], ...]) -> sp.Expr | None:
    """expr for Arb's own functions; None if it needs quadrature, a series or a renewal equation."""
    laws = dict(units)

    def rule(node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.Integral) and isinstance(life := node.function, nodes.Survival):
            u, *ends = node.limits[0]
            if life.args[::2] == (u, 1) and (area := _area(laws[life.unit])) is not None:
                mean = laws[life.unit].mean or node
                lower, upper = (
                    mean if end is sp.oo else end and area.xreplace({nodes.AGE: end})
                    for end in ends
                )
                return upper - lower
        return node

    closed = without_care(put_in(transform(expr, rule), laws))
    endless = any(node.limits[0][2] is sp.oo for node in closed.atoms(Repeated))
    return None if endless or closed.has(sp.Integral, nodes.LifetimeFunction) else closed


def _area(law: Law) -> sp.Expr | None:
    """The integral of R from 0 to the age."""
    if law.weights:
        areas = [_area(part) for part in law.parts]
        return None if None in areas else _mixed(law, areas)
    if law.partial_mean is None:
        return None
    return nodes.AGE * sp.exp(-law.cumulative) + law.partial_mean


def _mixed(law: Law, terms: list[sp.Expr]) -> sp.Expr:
    return sp.Add(*map(sp.Mul, law.weights, terms)) / sp.Add(*law.weights)


@lru_cache(maxsize=1024)
def written_out(expr: sp.Expr, units: tuple[tuple[int, Law], ...]) -> sp.Expr:
    """R and f part by part, which needs no logarithm and so meets no branch cut."""
    laws = dict(units)

    def survival(law: Law, age: sp.Expr, share: sp.Expr) -> sp.Expr:
        if law.weights:
            return _mixed(law, [survival(part, age, sp.S.One) for part in law.parts]) ** share
        if law.parts:
            return sp.Mul(*(survival(part, age, share) for part in law.parts))
        return sp.exp(-share * without_care(law.cumulative).xreplace({nodes.AGE: age}))

    def density(law: Law, age: sp.Expr) -> sp.Expr:
        if law.weights:
            return _mixed(law, [density(part, age) for part in law.parts])
        if (plain := _plain_density(law.cumulative)) is not None:
            return plain.xreplace({nodes.AGE: age})
        alive = law.hazard.xreplace({nodes.AGE: age}) * survival(law, age, sp.S.One)
        return alive if law.end is sp.oo else nodes.BySign(age - law.end, alive, 0, 0)

    def rule(node: sp.Expr) -> sp.Expr:
        if isinstance(node, nodes.Survival | nodes.Failure):
            left = survival(laws[node.unit], node.age, node.args[2])
            return left if isinstance(node, nodes.Survival) else 1 - left
        if isinstance(node, nodes.Hazard) and not node.primes and laws[node.unit].weights:
            law = laws[node.unit]
            return density(law, node.age) / survival(law, node.age, sp.S.One)
        return density(laws[node.unit], node.age) if isinstance(node, nodes.Density) else node

    return without_care(put_in(transform(expr, rule), laws))


def _plain_density(cumulative: sp.Expr) -> sp.Expr | None:
    """f without the quotient h = f/R, which balls cannot bound where both are tiny."""
    if isinstance(cumulative, NormalCumulative):
        (z,) = cumulative.args
        return sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi) * derivative(z, nodes.AGE)
    if isinstance(cumulative, GammaCumulative):
        x, shape = cumulative.args
        return x ** (shape - 1) * sp.exp(-x) / sp.gamma(shape) * derivative(x, nodes.AGE)
    return None
