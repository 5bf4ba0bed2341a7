"""Roots of an optimality condition in closed form, where a short general rule finds one."""

from __future__ import annotations

import sympy as sp

from ..symbolic import guarded
from ..symbolic.algebra import depends, split_product, terms_in, transform
from ..symbolic.budget import spend
from ..symbolic.effort import effort


def with_powers_joined(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """x (c x)^(b - 1) written as (c x)^b / c, so that like powers can be gathered."""

    def lift(node: sp.Expr) -> sp.Expr:
        if node.is_Pow and not depends(node.exp, x) and split_product(node.base, x)[1] == x:
            whole, rest = node.exp.as_coeff_Add()
            if whole.is_Integer and whole and rest != 0:
                return held.setdefault(node.base**rest, sp.Dummy()) * node.base**whole
        return node

    spend(effort(expr))
    held: dict[sp.Expr, sp.Symbol] = {}
    lifted = transform(expr, lift).xreplace(held)
    restored = sp.Add(*(c * term for term, c in terms_in(lifted, x).items()))
    terms = terms_in(restored.xreplace({stand_in: power for power, stand_in in held.items()}), x)
    return sp.Add(
        *(
            (c if term == 1 or c.has(sp.Function) else guarded.factor(c)) * term
            for term, c in terms.items()
        )
    )


def rising_root(indicator: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """A formula for the x at which the indicator rises through 0. Check it before trusting it."""
    terms = terms_in(with_powers_joined(indicator, x), x)
    if x**2 in terms and x in terms and set(terms) <= {sp.S.One, x, x**2}:
        a, b, c = (terms.get(x**n, sp.S.Zero) for n in (2, 1, 0))
        half = guarded.cancel(b / (2 * a))
        return sp.sqrt(half**2 - c / a) - half
    constant = terms.pop(sp.S.One, sp.S.Zero)
    if len(terms) == 2 and constant == 0:
        (first, a), (second, b) = terms.items()
        return _undo(sp.powsimp(first / second), -b / a, x)
    if len(terms) != 1:
        return None
    ((term, coefficient),) = terms.items()
    return _undo(term, -constant / coefficient, x)


def _undo(expr: sp.Expr, target: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    if expr == x:
        return target
    varying = [arg for arg in expr.args if depends(arg, x)]
    if len(varying) != 1:
        return None
    (inner,) = varying
    if expr.is_Add:
        return _undo(inner, target - (expr - inner), x)
    if expr.is_Mul:
        return _undo(inner, target / (expr / inner), x)
    if expr.is_Pow and inner == expr.base:
        return _undo(inner, sp.Pow(target, 1 / expr.exp), x)
    if expr.is_Pow:
        return _undo(inner, sp.log(target) / sp.log(expr.base), x)
    if isinstance(expr, sp.exp | sp.log):
        return _undo(inner, sp.log(target) if isinstance(expr, sp.exp) else sp.exp(target), x)
    return None
