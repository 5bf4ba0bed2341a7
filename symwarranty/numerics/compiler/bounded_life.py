"""Integrals against the hazard of a life that ends, taken over the cumulative hazard instead.

Infinitely many failures are expected just before the end, at ages that doubles cannot tell apart.
In x = H(u) they are spread evenly over an endless range. The time left to the end keeps its
digits there, so formulas take that in place of the age wherever they can.
"""

from __future__ import annotations

from functools import partial

import numpy as np
import sympy as sp

from ...calculus.limits import limit
from ...calculus.regimes import branch_of, switch_test
from ...symbolic import nodes
from ...symbolic.algebra import (
    bound_variable,
    depends,
    linear_in,
    multiplied_out,
    split_product,
    transform,
)
from ...symbolic.budget import within_budget
from ...symbolic.law import Law, Laws
from ..programs.arrays import Array
from ..programs.rounding import Signed

TIME_LEFT = sp.Dummy("left", real=True)
_LAST_AGE = 1 - sp.Rational(1, 2**50)  # as a share of the end
_TOLERABLE = 1e-7


class AgeAtLevel(nodes.Node):
    """(level, unit): the age at which H reaches the level."""


class Resolved(nodes.Node):
    """(integral, doubt): NaN unless what hangs on the very last ages is negligible in it."""


def if_resolved(area: Array, doubt: Array) -> Array:
    return np.where(np.abs(doubt) > _TOLERABLE * np.abs(area), np.nan, area)[()]


def in_time_left(formula: sp.Expr, end: sp.Expr) -> sp.Expr:
    """The formula with each line in the age that is 0 at the end as a multiple of `TIME_LEFT`."""

    def rule(node: sp.Expr) -> sp.Expr:
        line = linear_in(node, nodes.AGE) if node.is_Add else None
        vanishes = line and multiplied_out(line[0] + line[1] * end) == 0
        return -line[1] * TIME_LEFT if line and vanishes else node

    return transform(formula, rule)


def time_left(age: sp.Expr, end: sp.Expr, variable: sp.Symbol | None) -> sp.Expr:
    """end - age, with the large terms cancelled before a small variable is added to them."""
    line = None if variable is None else linear_in(age, variable)
    if line is None or line[0] == 0:
        return Signed(end - age)
    return Signed(end - line[0]) - line[1] * variable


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
        if laws[unit].inverse is None and _is_bounded(node.function, u, laws[unit].end, laws):
            # In the level each age would take a search, and here the last ages add nothing.
            last = laws[unit].end * _LAST_AGE
            stop = nodes.BySign(upper - laws[unit].end, upper, last, upper)
            return sp.Integral(node.function, (u, lower, stop))
        x = bound_variable("x", rest, lower, upper)
        rest = _with_powers_by_level(_with_switches_by_level(rest, u, life), u, life, laws[unit])
        in_x = {life.H(u): x}
        for survival in rest.atoms(nodes.Survival):
            if survival.args[:2] == (u, unit) and not depends(survival.args[2], u):
                in_x[survival] = sp.exp(-survival.args[2] * x)
        return _up_to_the_end(rest.xreplace(in_x), x, node.limits[0], life, laws[unit].end)
    return node


def _is_bounded(integrand: sp.Expr, u: sp.Symbol, end: sp.Expr, laws: Laws) -> bool:
    """Whether it evidently has a finite limit at the end."""
    at_the_end = partial(limit, integrand, u, end, laws=laws, side=-1)
    return bool(within_budget(at_the_end, sp.nan).is_finite)


def _up_to_the_end(
    integrand: sp.Expr, x: sp.Symbol, limits: sp.Tuple, life: nodes.Life, end: sp.Expr
) -> sp.Expr:
    """The integral over the level x, of a function that may still hold the age."""
    u, lower, upper = limits
    levels = (x, life.H(lower), life.H(upper))
    if not depends(integrand, u):
        return sp.Integral(integrand, levels)
    # The last ages count as the end itself: an error in them would add up over an endless range.
    last = life.H(end * _LAST_AGE)
    age = nodes.BySign(x - last, AgeAtLevel(nodes.Smaller(x, last), life.unit), end, end)
    # That is harmless only if the integrand has settled by then.
    early, late = (integrand.xreplace({u: end * share, x: last}) for share in (_LAST_AGE, 1))
    late = sp.S.Zero if late.has(sp.zoo, sp.nan) else late  # it must then have died away
    doubt = (early - late).xreplace({sp.zoo: sp.oo})
    area = sp.Integral(integrand.xreplace({u: age}), levels)
    return Resolved(area, nodes.BySign(upper - end, 0, doubt, doubt))


def _with_powers_by_level(expr: sp.Expr, u: sp.Symbol, life: nodes.Life, law: Law) -> sp.Expr:
    """A power of the time left to the end in terms of H, where the law has a formula for that."""
    if law.inverse is None:
        return expr
    level = sp.Dummy(positive=True)
    left = multiplied_out(law.end - law.inverse.xreplace({nodes.AGE: level}))
    size, decay = split_product(sp.factor_terms(sp.expand_power_exp(left)), level)
    if not isinstance(decay, sp.exp):
        return expr

    def rule(node: sp.Expr) -> sp.Expr:
        line = linear_in(node.base, u) if node.is_Pow else None
        if line is None or line[0] == 0 or line[1].is_positive:
            return node
        # The power goes into the exponent, since the time left underflows long before it does.
        fall = sp.exp(node.exp * decay.args[0]).xreplace({level: life.H(u)})
        exact = (-line[1] * size) ** node.exp * fall
        return nodes.BySign(line[0] + line[1] * law.end, node, exact, node)

    return transform(expr, rule)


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
