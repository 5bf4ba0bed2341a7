"""How far rounding may have moved a formula's value in doubles.

This is running error analysis, to first order. A sum errs by the sizes of its terms, in units of
the last place, and every later operation scales that error by its own slope. The result only says
where to look again with more digits: no guarantee rests on it.
"""

from __future__ import annotations

from functools import lru_cache

import sympy as sp

from ...symbolic.algebra import derivative
from ...symbolic.decimals import is_arithmetic
from ...symbolic.nodes import BySign, Density, Extreme, Node, Survival
from ...symbolic.special import GammaRest, Summed

UNDERFLOW = 1e-290
"""The error, in the same units, of a result that is too small to keep its digits."""
_PASSED_ON = (sp.Mul, sp.Pow, sp.exp, sp.log, BySign, Extreme)
_VANISHING = (sp.exp, sp.erfc, Survival, Density, GammaRest)


class Rounding(Node):
    """(formula, strict): about its error over the machine epsilon, and at least its size.

    A sum such as T - w is as exact as its inputs, and counts only if `strict`.
    """


class Signed(Node):
    """A formula whose sign is exact, however near to 0 it comes."""


class AsTyped(Node):
    """A formula that is worked out in the typed decimals, and only then rounded."""


def as_typed(expr: sp.Expr) -> sp.Expr:
    """An end of a range in which 0.7/0.1 comes to 7."""
    if isinstance(expr, Extreme):
        return expr.func(*map(as_typed, expr.args))
    return AsTyped(expr) if expr.args and is_arithmetic(expr) else expr


@lru_cache(maxsize=4096)
def loses_digits(expr: sp.Expr, strict: bool) -> bool:
    """Whether anything in it can cancel, or can underflow before it is divided by."""
    if isinstance(expr, Summed):
        return not expr.function.is_extended_nonnegative or loses_digits(expr.function, strict)
    if expr.is_Add:
        powers = any(power.exp != -1 or power.base.is_Add for power in expr.atoms(sp.Pow))
        if (strict or powers or expr.has(sp.Function, sp.Integral)) and _has_both_signs(expr):
            return True
    elif not isinstance(expr, _PASSED_ON):
        return False
    return is_delicate(expr) or any(loses_digits(arg, strict) for arg in expr.args)


def _has_both_signs(total: sp.Expr) -> bool:
    return not all(term.is_extended_nonnegative for term in total.args)


def is_delicate(expr: sp.Expr) -> bool:
    """Whether it magnifies even the last place of its first argument, or an underflow there."""
    if isinstance(expr, sp.log):
        return not expr.args[0].is_Atom
    return bool(expr.is_Pow and expr.exp.is_negative and expr.base.has(*_VANISHING))


def slope_in(expr: sp.Expr, position: int) -> sp.Expr:
    """The derivative in one argument."""
    z, args = sp.Dummy(real=True), expr.args
    moved = expr.func(*args[:position], z, *args[position + 1 :])
    return derivative(moved, z).xreplace({z: args[position]})
