"""Integrands in complex balls, which Arb's quadrature needs for its error bound."""

from __future__ import annotations

import sympy as sp
from flint import acb, arb

from ...numerics.programs.precise import Balls, NotEvaluable, Scope, Wide
from ...symbolic.algebra import symbols_in
from ...symbolic.special import Function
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
