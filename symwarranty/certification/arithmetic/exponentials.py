"""Exact rewritings under which a formula keeps its bounds all the way to infinity."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp

from ...symbolic.algebra import collected, depends

Height = Callable[[sp.Expr], Any]
"""An expression's rough value far out. It picks among rewritings, and bears on no bound."""


def levelled(expr: sp.Expr, x: sp.Symbol, height: Height) -> sp.Expr:
    """A product or a logarithm with the leading exponential taken out of each sum in it.

    Power laws cannot bound e^-x from below, so (e^-x + e^-3x)/(e^-x - e^-2x) would be lost.
    """
    if isinstance(expr, sp.log):
        exponent, rest = _split(expr.args[0], x, height)
        return expr if exponent == 0 else exponent + sp.log(rest)
    powers = [(f, sp.S.One) if not f.is_Pow else f.args for f in sp.Mul.make_args(expr)]
    splits = [
        (sp.S.Zero, base) if depends(power, x) else _split(base, x, height)
        for base, power in powers
    ]
    if sum(exponent != 0 for exponent, _ in splits) < 2:
        return expr
    pairs = list(zip(splits, powers, strict=True))
    total = collected(sp.Add(*(exponent * power for (exponent, _), (_, power) in pairs)), x)
    return sp.exp(total) * sp.Mul(*(rest**power for (_, rest), (_, power) in pairs))


def _split(expr: sp.Expr, x: sp.Symbol, height: Height) -> tuple[sp.Expr, sp.Expr]:
    """(g, r) with expr = e^g r, where g is the exponent that is greatest far out."""
    terms = []
    for term in sp.Add.make_args(expr):
        factors = sp.Mul.make_args(term)
        growing = [f for f in factors if isinstance(f, sp.exp) and depends(f, x)]
        rest = sp.Mul(*(f for f in factors if f not in growing))
        terms.append((sp.Add(*(f.args[0] for f in growing)), rest))
    if all(exponent == 0 for exponent, _ in terms):
        return sp.S.Zero, expr
    leading = max((exponent for exponent, _ in terms), key=height)
    if leading == 0:
        return sp.S.Zero, expr
    return leading, sp.Add(*(rest * sp.exp(collected(g - leading, x)) for g, rest in terms))
