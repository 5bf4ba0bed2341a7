"""Values put into plain SymPy as the decimals that were typed, so that floor(0.3/0.1) is 3."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from ..symbolic.algebra import symbols_in, transform

GAMMAS = (sp.lowergamma, sp.uppergamma)
_LONGEST = 10**15  # NumPy's functions take no longer whole number from `lambdify`
Numbers = Mapping[sp.Symbol, sp.Expr]


def with_numbers(expr: sp.Expr, values: Mapping[sp.Symbol, float]) -> sp.Expr:
    """Fractions wherever a tie can matter, and wherever else they stay short.

    A float stays where SymPy would take roots of a fraction, or write a gamma function out in long
    sums.
    """
    if not values:
        return expr
    exact = {symbol: sp.Rational(repr(value)) for symbol, value in values.items()}
    floats = {symbol: sp.Float(value) for symbol, value in values.items()}
    short = {s: n if max(abs(n.p), n.q) < _LONGEST else floats[s] for s, n in exact.items()}
    wholes = {s: n if n.is_Integer else floats[s] for s, n in short.items()}

    def put(node: sp.Basic, numbers: Numbers) -> sp.Basic:
        if symbols_in(node).isdisjoint(values):
            return node
        if node.is_Symbol:
            return numbers[node]
        if isinstance(node, sp.floor | sp.ceiling | sp.Rel):
            numbers = exact
        elif _takes_a_root(node, exact, square=numbers is not exact):
            numbers = wholes
        first = floats if isinstance(node, GAMMAS) else numbers
        return node.func(put(node.args[0], first), *(put(arg, numbers) for arg in node.args[1:]))

    def held(node: sp.Expr) -> sp.Expr:
        """SymPy writes (T/1e9)^40 as 1e-360 T^40, which is 0 times inf in doubles."""
        if node.is_Pow and node.base.is_Mul and not node.base.has(sp.Integral):
            size = sp.Mul(*(f for f in node.base.args if symbols_in(f) <= values.keys()))
            digits = (node.exp * sp.log(abs(size), 10)).xreplace(floats)
            if digits.is_comparable and abs(digits) > 100:
                return sp.UnevaluatedExpr(node.base) ** node.exp
        return node

    return put(transform(expr, held), short)


def _takes_a_root(node: sp.Basic, exact: Numbers, square: bool) -> bool:
    """Whether it becomes a fractional power. A square root counts only with `square`."""
    if isinstance(node, sp.exp):
        return node.has(sp.log)
    if not (node.is_Pow and symbols_in(node.exp) <= exact.keys()):
        return False
    if node.exp.has(sp.Function) or any(not p.exp.is_Integer for p in node.exp.atoms(sp.Pow)):
        return True
    power = node.exp.xreplace(exact)
    return not (power if square else 2 * power).is_Integer
