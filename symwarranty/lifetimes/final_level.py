"""The limit of a typed cumulative hazard, which is finite if a share of the units never fails."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from ..calculus.limits import limit_by_cases
from ..symbolic.algebra import kept_apart, split_product, without_care
from ..symbolic.law import Law
from ..symbolic.nodes import AGE as t
from ..symbolic.nodes import BySign
from ..symbolic.special import Stable
from .hinged import last_leaf

UNPROVED = Stable(sp.nan, sp.oo)
"""A limit that no proof may use. Searches take it as infinite, which `validity` checks."""
_ROUNDING = sp.Rational(1, 2**51)


def final_cumulative(law: Law) -> sp.Expr:
    """Case by case in the parameters, with `UNPROVED` in each case that cannot be settled."""
    cumulative, hazard = map(without_care, (law.cumulative, law.hazard))
    if last_leaf(hazard) is sp.oo and law.end.is_finite:
        return sp.oo
    if isinstance(split_product(cumulative, t)[1], sp.Integral):  # it may diverge
        return _by_comparison(hazard, _sealed(cumulative.xreplace({t: sp.oo})))

    def checked(level: sp.Expr) -> sp.Expr:
        if level.is_extended_nonpositive:
            return sp.oo  # such values give no lifetime, and are refused
        if level is sp.nan or level.has(sp.Integral):
            return _by_comparison(hazard, UNPROVED if level is sp.nan else _sealed(level))
        return level

    return _in_each_case(_beyond_rounding(limit_by_cases(cumulative, t, sp.oo)), checked)


def _sealed(level: sp.Expr) -> sp.Expr:
    """SymPy would run its own quadrature, which no budget stops, to build e^-level."""
    return level.xreplace({area: kept_apart(area) for area in level.atoms(sp.Integral)})


def _in_each_case(value: sp.Expr, change: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    if not isinstance(value, BySign):
        return change(value)
    return BySign(value.args[0], *(_in_each_case(case, change) for case in value.args[1:]))


def _by_comparison(hazard: sp.Expr, level: sp.Expr) -> sp.Expr:
    """H diverges if h keeps up with 1/t, and reaches `level` if h falls below 1/(t log(t)^2)."""

    def diverges(ratio: sp.Expr) -> sp.Expr:
        if ratio.is_extended_positive:
            return sp.oo
        smaller = limit_by_cases(t * sp.log(t) ** 2 * hazard, t, sp.oo)
        otherwise = _in_each_case(smaller, lambda rest: level if rest == 0 else UNPROVED)
        return otherwise if ratio is sp.nan else BySign(ratio, UNPROVED, otherwise, sp.oo)

    return _in_each_case(limit_by_cases(t * hazard, t, sp.oo), diverges)


def _beyond_rounding(level: sp.Expr) -> sp.Expr:
    """Weights that add up to 1 but for rounding, as three thirds do, leave no unit over."""
    if isinstance(level, BySign) and level.args[0].is_Add:
        for side in (1, -1):
            if level.args[2 + side] == -sp.log(left := side * level.args[0]):
                return BySign(left - _ROUNDING, sp.oo, sp.oo, -sp.log(left))
    return level
