"""The indicator Q at the ends of a regime, as formulas."""

from __future__ import annotations

import sympy as sp

from ..calculus.analysis import Piece
from ..calculus.condition import with_excess
from ..calculus.limits import limit
from ..symbolic import nodes
from ..symbolic.algebra import depends, linear_in, substitute, transform
from .subject import Subject


def indicator_at(
    subject: Subject, piece: Piece, end: sp.Expr, noted: dict[sp.Expr, int]
) -> sp.Expr:
    """Its limit from inside the regime; NaN if no formula is known."""
    assert piece.condition is not None
    x, indicator = piece.x, piece.condition.indicator
    if end is sp.oo:
        marginal = at_infinity(subject, piece.condition.marginal, x, noted)
        if marginal.is_infinite:
            return marginal
        return at_infinity(
            subject,
            with_excess(indicator, x) if linear_in(piece.length or x, x) else indicator,
            x,
            noted,
        )
    if piece.length is not None and substitute(piece.length, {x: end}) == 0:
        indicator = -piece.cost
    value = substitute(indicator, {x: end})
    if value.has(sp.nan, sp.zoo):
        return limit(indicator, x, end, lambda e: subject.sign(e, noted)) if end == 0 else sp.nan
    starts = {
        n: _declared(subject, n, "initial_hazard", noted)
        for n in value.atoms(nodes.Hazard)
        if n.args[::2] == (0, 0)
    }
    return _with_limits(subject, value, starts, x, noted)


def at_infinity(
    subject: Subject, expr: sp.Expr, x: sp.Symbol, noted: dict[sp.Expr, int]
) -> sp.Expr:
    limits = {}

    def note(node: sp.Expr) -> sp.Expr:
        if (
            isinstance(node, sp.Integral)
            and node.limits[0][2] == x
            and not depends(node.function, x)
        ):
            limits[node] = sp.Integral(node.function, (*node.limits[0][:2], sp.oo))
        elif (
            isinstance(node, nodes.LifetimeFunction)
            and limit(node.age, x, sp.oo) is sp.oo
            and depends(node, x)
        ):
            fact = {nodes.Hazard: "final_hazard", nodes.Excess: "final_excess"}.get(type(node))
            if fact and not node.primes:
                limits[node] = _declared(subject, node.at(sp.oo), fact, noted)
            elif isinstance(node, nodes.Survival | nodes.Failure):
                limits[node] = node.at(sp.oo)
        return node

    transform(expr, note)
    # A vanishing function beside a growing x is a product that these limits cannot settle.
    if depends(expr.xreplace(dict.fromkeys(limits, sp.Dummy())), x) and any(
        v == 0 or v.is_infinite for v in limits.values()
    ):
        return sp.nan
    return _with_limits(subject, expr, limits, x, noted)


def _declared(
    subject: Subject, node: nodes.LifetimeFunction, fact: str, noted: dict[sp.Expr, int]
) -> sp.Expr:
    value = getattr(subject.problem.laws[node.unit], fact)
    return node if value is None or value.has(sp.nan) else subject.branch(value, noted)


def _with_limits(
    subject: Subject,
    expr: sp.Expr,
    limits: dict[sp.Expr, sp.Expr],
    x: sp.Symbol,
    noted: dict[sp.Expr, int],
) -> sp.Expr:
    """One infinite limit is followed as a growing x; two could cancel, and give NaN."""
    endless = {node: sp.sign(value) * x for node, value in limits.items() if value.is_infinite}
    if len(endless) > 1:
        return sp.nan
    expr = expr.xreplace(limits | endless)
    return limit(expr, x, sp.oo, lambda e: subject.sign(e, noted)) if depends(expr, x) else expr
