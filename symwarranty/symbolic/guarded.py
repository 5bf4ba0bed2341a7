"""SymPy's polynomial routines, refused where the expansion would be large.

They multiply everything out, and nothing can stop them once they have begun. So the size of the
expansion is bounded first, from the tree alone. A refused rewrite returns its argument.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

_MOST_TERMS, _HIGHEST_DEGREE, _MOST_UNKNOWNS = 400, 40, 16
_FEW_TERMS, _LOW_DEGREE = 30, 12  # for partial fractions, which solve a linear system


class Expansion(NamedTuple):
    """Upper bounds for an expression put over one denominator and multiplied out."""

    above: float
    below: float
    """The number of terms on each side of the bar."""
    degree: float


@lru_cache(maxsize=20_000)
def expansion(expr: sp.Expr) -> Expansion:
    if expr.is_Rational:
        return Expansion(1, 1, 0)
    parts = [expansion(arg) for arg in expr.args]
    if expr.is_Add or expr.is_Mul:
        below = math.prod(part.below for part in parts)
        if expr.is_Mul:
            above = math.prod(part.above for part in parts)
            return Expansion(above, below, sum(part.degree for part in parts))
        above = sum(part.above * below / part.below for part in parts)
        whole = max((part.degree for part in parts if part.below == 1), default=0)
        return Expansion(above, below, whole + sum(p.degree for p in parts if p.below > 1))
    if not all(map(_is_within_limits, parts)):  # arguments are multiplied out too
        return Expansion(math.inf, 1, math.inf)
    if not (expr.is_Pow or isinstance(expr, sp.exp)):
        return Expansion(1, 1, 1)
    # SymPy takes b^(p x/q) for the p-th power of an unknown, and b^(x + p) for b^x b^p.
    base, exponent = expr.as_base_exp()
    inner, terms = expansion(base), sp.Add.make_args(exponent)
    degree = max(inner.degree, 1) * sum(_highest_numerator(term) for term in terms)
    whole = next((term for term in terms if term.is_Rational), sp.S.Zero)
    if degree > _HIGHEST_DEGREE:
        return Expansion(math.inf, 1, math.inf)
    above, below = (_terms_of_a_power(n, int(abs(whole))) for n in inner[:2])
    return Expansion(*((below, above) if whole < 0 else (above, below)), degree)


def _highest_numerator(term: sp.Expr) -> int:
    """Of the coefficients that a term has once it is multiplied out."""
    if term.is_Add:
        return max(map(_highest_numerator, term.args))
    if term.is_Mul:
        return math.prod(map(_highest_numerator, term.args))
    return min(abs(term.p), _HIGHEST_DEGREE + 1) if term.is_Rational else 1


def _terms_of_a_power(terms: float, power: int) -> float:
    return float(math.comb(round(terms) + power - 1, power))


def _is_within_limits(size: Expansion) -> bool:
    return size.above + size.below <= _MOST_TERMS and size.degree <= _HIGHEST_DEGREE


def _unknowns(expr: sp.Expr) -> set[sp.Expr]:
    if expr.is_Add or expr.is_Mul:
        return set().union(*map(_unknowns, expr.args))
    if expr.is_Pow and expr.exp.is_Integer:
        return _unknowns(expr.base)
    return set() if expr.is_Rational else {expr}


def is_small(expr: sp.Expr) -> bool:
    return _is_within_limits(expansion(expr)) and len(_unknowns(expr)) <= _MOST_UNKNOWNS


def _guarded(rewrite: Callable[[sp.Expr], sp.Expr]) -> Callable[[sp.Expr], sp.Expr]:
    return lambda expr: rewrite(expr) if is_small(expr) else expr


factor, cancel, together = map(_guarded, (sp.factor, sp.cancel, sp.together))
expand, expand_multinomial = map(_guarded, (sp.expand, sp.expand_multinomial))


def apart(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    above, below, degree = expansion(expr)
    small = max(above, below) <= _FEW_TERMS and degree <= _LOW_DEGREE
    # The coefficients are ratios of determinants in the other unknowns.
    return sp.apart(expr, x) if small and (len(_unknowns(expr)) - 1) * degree <= 24 else expr


def roots_between_0_and_1(expr: sp.Expr, x: sp.Symbol) -> int | None:
    """How many lie strictly inside; None unless it is a small polynomial over the rationals."""
    if _unknowns(expr) != {x} or not expr.is_polynomial(x) or expansion(expr).degree == math.inf:
        return None
    polynomial = sp.Poly(expr, x)
    if polynomial.is_zero or polynomial.degree() > _HIGHEST_DEGREE:
        return None
    return polynomial.count_roots(0, 1) - sum(not polynomial.eval(end) for end in (0, 1))
