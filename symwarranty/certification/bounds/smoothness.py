"""Where a formula is the integral of its derivative, so that slopes bound it."""

from __future__ import annotations

import math
from typing import NamedTuple

import sympy as sp

from ...symbolic import nodes, special
from ...symbolic.algebra import depends, symbols_in
from ...symbolic.law import Laws
from ..arithmetic.interval import Interval

_CONTINUOUS = sp.Add | sp.Mul | nodes.Extreme | special.Careful | special.Stable


class Guard(NamedTuple):
    """What must hold throughout a box: `expr` is not 0, or with `closed` is not negative."""

    expr: sp.Expr
    closed: bool = False

    def holds(self, values: Interval) -> bool:
        return bool(values.lo >= 0 if self.closed else values.lo > 0 or values.hi < 0)


NEVER = Guard(sp.S.Zero)


def guards(expr: sp.Expr, x: sp.Symbol, laws: Laws) -> set[Guard]:
    """Anything that is not known to be smooth in x gives `NEVER`."""
    if expr.is_Atom or not depends(expr, x):
        return set()
    if isinstance(expr, sp.Integral | special.Summed):
        return _of_a_range(expr, x, laws)
    found = set().union(*(guards(arg, x, laws) for arg in expr.args), _own(expr, x, laws))
    return {
        guard
        for guard in found
        if not (guard.expr.is_extended_nonnegative if guard.closed else guard.expr.is_positive)
    }


def domain(expr: sp.Basic, x: sp.Symbol) -> set[Guard]:
    """What must hold for it to have a value, as far as that turns on x."""
    starts = {power.base for power in expr.atoms(sp.Pow) if not power.exp.is_Integer}
    for call in expr.atoms(sp.Function):
        if (record := special.FUNCTIONS.get(type(call))) and record.start > -math.inf:
            starts.add(call.args[0] - sp.Rational(record.start))
    free = (e for e in starts if depends(e, x) and symbols_in(e) <= expr.free_symbols)
    return {Guard(e, True) for e in free if not e.is_extended_nonnegative}


def _of_a_range(node: sp.Expr, x: sp.Symbol, laws: Laws) -> set[Guard]:
    variable, *ends = node.limits[0]
    moving = [end for end in ends if depends(end, x)]
    # Inside an integral, what is left of its range is positive.
    left = sp.Dummy(positive=True)
    ordered = isinstance(node, sp.Integral) and ends == [0, 1]
    inside = guards(node.function.xreplace({1 - variable: left} if ordered else {}), x, laws)
    if any({variable, left} & symbols_in(guard.expr) for guard in inside):
        return {NEVER}
    if moving and isinstance(node, special.Summed):
        return {NEVER}
    # A pole of the integrand would part the integral; a jump leaves only a kink.
    poles = (guards(node.function.xreplace({variable: end}), x, laws) for end in moving)
    return inside.union(*poles, *(guards(end, x, laws) for end in moving))


def _own(expr: sp.Expr, x: sp.Symbol, laws: Laws) -> set[Guard]:
    first = expr.args[0]
    if isinstance(expr, _CONTINUOUS):
        return set()
    if expr.is_Pow:
        if expr.exp.is_Integer:
            return set() if expr.exp > 0 else {Guard(first)}
        if isinstance(first, nodes.Survival) and laws[first.unit].end is sp.oo:
            return set()
        if isinstance(first, nodes.Failure | nodes.CumulativeHazard) and laws[first.unit].regular:
            return {Guard(first.age), Guard(first.age, True)}
        return {Guard(first), Guard(first, True)}
    if isinstance(expr, sp.floor | sp.ceiling):
        return {Guard(first - expr)}
    if isinstance(expr, nodes.BySign):
        return {Guard(first)} if depends(first, x) else set()
    if isinstance(expr, special.GammaShare | special.GammaRest) and not depends(expr.args[1], x):
        return {Guard(first, True)}
    if isinstance(expr, nodes.LifetimeFunction):
        if not depends(first, x):
            return set()
        law = laws[expr.unit]
        alive = {Guard(first, True)}
        if law.end is not sp.oo:
            alive |= {Guard(law.end - first), Guard(law.end - first, True)}
        if isinstance(expr, nodes.CumulativeHazard | nodes.Survival | nodes.Failure):
            return alive
        if isinstance(expr, nodes.Hazard | nodes.Density):
            steps = law.hazard.xreplace({nodes.AGE: first}).atoms(sp.floor, sp.ceiling)
            alive |= {Guard(step.args[0] - step) for step in steps if depends(step, x)}
            return alive | {Guard(first - age) for age in (sp.S.Zero, *law.hinges)}
    record = special.FUNCTIONS.get(type(expr))
    if record and record.smooth_from is not None and not depends(sp.Tuple(*expr.args[1:]), x):
        start = max(record.start, record.smooth_from)
        return set() if start == -math.inf else {Guard(first - start), Guard(first - start, True)}
    return {NEVER}
