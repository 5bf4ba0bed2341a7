"""Integrals against the hazard of a life that ends, taken over the cumulative hazard instead.

Infinitely many failures are expected just before the end, at ages that doubles cannot tell apart.
In x = H(u) they are spread evenly over an endless range.
"""

from __future__ import annotations

import sympy as sp

from ...calculus.regimes import branch_of, switch_test
from ...symbolic import nodes
from ...symbolic.algebra import bound_variable, depends, linear_in, transform
from ...symbolic.law import Laws


class AgeAtLevel(nodes.Node):
    """(level, unit): the age at which H reaches the level."""


def over_levels(node: sp.Expr, laws: Laws) -> sp.Expr:
    """The integral of g(u) h(u) as one of g over x = H(u). Anything else is left as it is."""
    if not isinstance(node, sp.Integral):
        return node
    (u, lower, upper), factors = node.limits[0], sp.Mul.make_args(node.function)
    for unit in (unit for unit, law in laws.items() if law.end is not sp.oo and u.is_positive):
        life = nodes.Life(unit)
        # With R beside it, the hazard is part of a density, which has the area 1.
        if life.h(u) not in factors or life.R(u) in factors:
            continue
        rest = transform(node.function / life.h(u), lambda inner: over_levels(inner, laws))
        if any(rate.unit == unit and depends(rate, u) for rate in rest.atoms(nodes.Hazard)):
            continue
        x = bound_variable("x", rest, lower, upper)
        rest = _with_switches_by_level(rest, u, life)
        in_x = {life.H(u): x, u: AgeAtLevel(x, unit)}
        for survival in rest.atoms(nodes.Survival):
            if survival.args[:2] == (u, unit) and not depends(survival.args[2], u):
                in_x[survival] = sp.exp(-survival.args[2] * x)
        return sp.Integral(rest.xreplace(in_x), (x, life.H(lower), life.H(upper)))
    return node


def _with_switches_by_level(expr: sp.Expr, u: sp.Symbol, life: nodes.Life) -> sp.Expr:
    """A switch at an age as one at a level of H, whose place then needs no search."""

    def rule(node: sp.Expr) -> sp.Expr:
        if not isinstance(node, nodes.BySign | nodes.Extreme):
            return node
        line = linear_in(switch_test(node), u)
        if line is None or not line[1].is_nonzero:
            return node
        test = line[1] * (life.H(u) - life.H(nodes.Larger(-line[0] / line[1], 0)))
        return nodes.BySign(test, *(branch_of(node, sign) for sign in (-1, 0, 1)))

    return transform(expr, rule)
