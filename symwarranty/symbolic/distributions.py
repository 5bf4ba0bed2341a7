"""R, f and the area under R as formulas in the age, taken part by part for a mixture.

`put_in` writes all of them through H. For a mixture that takes a logarithm, whose branch cut hems
in a complex ball, and for f it takes a quotient that is 0/0 where no unit is left.
"""

from __future__ import annotations

from functools import lru_cache

import sympy as sp

from . import nodes
from .algebra import derivative, transform, without_care
from .law import Law, put_in
from .nodes import AGE
from .special import GammaCumulative, NormalCumulative, Repeated

Units = tuple[tuple[int, Law], ...]
"""Each unit with its law, in a form that can key a cache."""


def _mixed(law: Law, terms: list[sp.Expr]) -> sp.Expr:
    return sp.Add(*map(sp.Mul, law.weights, terms)) / sp.Add(*law.weights)


def survival(law: Law, age: sp.Expr, share: sp.Expr = sp.S.One) -> sp.Expr:
    if law.weights:
        return _mixed(law, [survival(part, age) for part in law.parts]) ** share
    if law.parts:
        return sp.Mul(*(survival(part, age, share) for part in law.parts))
    return sp.exp(-share * without_care(law.cumulative).xreplace({AGE: age}))


def density(law: Law, age: sp.Expr) -> sp.Expr:
    if law.weights:
        return _mixed(law, [density(part, age) for part in law.parts])
    if isinstance(law.cumulative, NormalCumulative):
        (z,) = law.cumulative.args
        plain = sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi) * derivative(z, AGE)
    elif isinstance(law.cumulative, GammaCumulative):
        x, shape = law.cumulative.args
        plain = x ** (shape - 1) * sp.exp(-x) / sp.gamma(shape) * derivative(x, AGE)
    else:
        plain = law.hazard * survival(law, AGE)
    alive = plain.xreplace({AGE: age})
    return alive if law.end is sp.oo else nodes.BySign(age - law.end, alive, 0, 0)


def area(law: Law, age: sp.Expr) -> sp.Expr | None:
    """The integral of R from 0 to the age, if the law has a formula for it."""
    if law.weights:
        areas = [area(part, age) for part in law.parts]
        return None if None in areas else _mixed(law, areas)
    if law.partial_mean is None or age in (0, sp.oo):
        return age if age == 0 else law.mean if age is sp.oo else None
    return (AGE * sp.exp(-law.cumulative) + law.partial_mean).xreplace({AGE: age})


@lru_cache(maxsize=1024)
def written_out(expr: sp.Expr, units: Units) -> sp.Expr:
    """expr with the formulas of its lifetimes put in."""
    laws = dict(units)

    def rule(node: sp.Expr) -> sp.Expr:
        if isinstance(node, nodes.Survival | nodes.Failure):
            left = survival(laws[node.unit], node.age, node.args[2])
            return left if isinstance(node, nodes.Survival) else 1 - left
        if isinstance(node, nodes.Hazard) and not node.primes and laws[node.unit].weights:
            return density(laws[node.unit], node.age) / survival(laws[node.unit], node.age)
        return density(laws[node.unit], node.age) if isinstance(node, nodes.Density) else node

    return without_care(put_in(transform(expr, rule), laws))


@lru_cache(maxsize=1024)
def in_closed_form(expr: sp.Expr, units: Units) -> sp.Expr | None:
    """Likewise; None if it needs a quadrature, an endless series or a renewal equation."""

    def rule(node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.Integral) and isinstance(life := node.function, nodes.Survival):
            u, *ends = node.limits[0]
            lower, upper = (area(dict(units)[life.unit], end) for end in ends)
            if life.args[::2] == (u, 1) and None not in (lower, upper):
                return sp.S(upper) - lower
        return node

    closed = written_out(transform(expr, rule), units)
    endless = any(node.limits[0][2] is sp.oo for node in closed.atoms(Repeated))
    return None if endless or closed.has(sp.Integral, nodes.LifetimeFunction) else closed
