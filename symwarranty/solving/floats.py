"""A problem's formulas in mpmath, integrals included."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import mpmath
import sympy as sp

from ..calculus.regimes import landmarks
from ..numerics.compiler.kernel import Kernel
from ..numerics.programs.arrays import Values
from ..numerics.programs.precise import Arithmetic, Scope, Wide
from ..symbolic.law import put_in
from ..symbolic.special import Multiplied, Repeated
from .problem import Problem


class Floats(Arithmetic):
    """mpmath numbers in a context of their own, so that the caller's precision is left alone."""

    def __init__(self, digits: int, problem: Problem, values: Values) -> None:
        self.context = context = mpmath.mp.clone()
        context.dps = digits
        self.problem, self.values = problem, values
        self.scope = self.scope_of({symbol: float(value) for symbol, value in values.items()})
        self._knots: list[Wide] = []

    def number(self, value: Wide) -> Wide:
        return self.context.mpf(value)

    def call(self, name: str, *args: Wide) -> Wide:
        context = self.context
        if name == "pi":
            return +context.pi
        if name in ("lowergamma", "uppergamma"):
            return context.gammainc(args[0], *((0, args[1]) if name == "lowergamma" else args[1:]))
        if name in ("exp", "expm1") and args[0] < -1e9:
            return self.number(-(name == "expm1"))
        value = getattr(context, "power" if name == "pow" else name)(*args)
        return context.nan if isinstance(value, context.mpc) else value

    def rough(self, value: Wide) -> float:
        return float(value)

    def branch(self, test: Wide, branches: list[Callable[[], Wide]]) -> Wide:
        if self.context.isnan(test):
            return test
        return branches[int(self.context.sign(test)) + 1]()

    def at(self, expr: sp.Expr, x: Wide = None, extra: Scope | None = None) -> Wide:
        scope = (
            self.scope | (extra or {}) | ({} if x is None else {self.problem.objective.decision: x})
        )
        return self.evaluate(put_in(expr, self.problem.laws), scope)

    def integral(self, node: sp.Integral, scope: Scope) -> Wide:
        u, *ends = node.limits[0]
        lower, upper = (self.evaluate(end, scope) for end in ends)
        kinks = [self.evaluate(place, scope) for place in landmarks(node.function, u)]
        inner = sorted(
            p for p in {*kinks, *self._ages()} if min(lower, upper) < p < max(lower, upper)
        )
        points = [lower, *(inner if lower < upper else inner[::-1]), upper]

        def integrand(age: Wide) -> Wide:
            value = self.evaluate(node.function, self.inner(scope, u, age))
            return value if self.context.isfinite(value) else 0

        return sum(self._panel(integrand, a, b) for a, b in pairwise(points))

    def endless(self, node: Repeated, scope: Scope) -> Wide:
        index, first, _ = node.limits[0]
        start, multiply = self.evaluate(first, scope), isinstance(node, Multiplied)
        whole = self.context.nprod if multiply else self.context.nsum
        return whole(
            lambda k: self.evaluate(node.function, self.inner(scope, index, start + k)),
            [0, self.context.inf],
        )

    def _panel(self, integrand: Callable[[Wide], Wide], a: Wide, b: Wide) -> Wide:
        """mpmath's rule likes no singularity and its tolerance is absolute: stretch, and scale."""

        def stretched(s: Wide) -> Wide:
            if b == self.context.inf:
                return integrand(a + (abs(a) or 1) * (s**-8 - 1)) * 8 * (abs(a) or 1) / s**9
            if a == 0:
                return integrand(b * s**16) * 16 * b * s**15
            return integrand(a + (b - a) * s) * (b - a)

        size = max(abs(stretched(self.number(s))) for s in (0.1, 0.5, 0.9, 0.999)) or 1
        return size * self.context.quad(lambda s: stretched(s) / size, [0, 1])

    def _ages(self) -> list[Wide]:
        if not self._knots and self.problem.laws:
            kernel = Kernel([], self.problem.laws)
            for law in self.problem.laws.values():
                kernel.outputs += [kernel.age_at(part, 0.7) for part in law.parts or [law]]
                kernel.outputs += [kernel.age_at(part, 20.0) for part in law.parts or [law]]
            self._knots = [self.number(float(age)) for age in kernel(self.values)]
        return self._knots
