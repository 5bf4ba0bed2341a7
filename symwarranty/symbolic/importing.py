"""Choices, and a user's own SymPy expressions, in the engine's nodes."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce

import sympy as sp
from sympy.core.function import AppliedUndef

from ..errors import InputError
from .algebra import integral
from .nodes import BySign, Larger, Node, Smaller
from .special import FUNCTIONS, IMPORTED, Multiplied, Summed

Test = Callable[[sp.Expr, sp.Expr], sp.Expr]
"""(then, otherwise) -> the expression that chooses between them."""
RELATIONS = {"<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1), "==": (0,)}
"""The signs of left less right at which each holds."""
_KEPT = (sp.Add, sp.Mul, sp.Tuple, Node, AppliedUndef)


def compared(gap: sp.Expr, relation: str) -> Test:
    return lambda then, otherwise: BySign(
        gap, *(then if sign in RELATIONS[relation] else otherwise for sign in (-1, 0, 1))
    )


def both(first: Test, second: Test) -> Test:
    return lambda then, otherwise: first(second(then, otherwise), otherwise)


def either(first: Test, second: Test) -> Test:
    return lambda then, otherwise: first(then, second(then, otherwise))


def from_sympy(expr: sp.Expr) -> sp.Expr:
    """A user's SymPy expression in the engine's own nodes, with floats as exact decimals."""
    if isinstance(expr, sp.Piecewise):
        if expr.args[-1].cond is not sp.true:
            raise InputError(f"{expr} says nothing for some values. End it with (value, True).")
        result = from_sympy(expr.args[-1].expr)
        for piece in reversed(expr.args[:-1]):
            result = _test(piece.cond)(from_sympy(piece.expr), result)
        return result
    if expr.is_Float:
        return sp.Rational(repr(float(expr)))
    if expr.is_Symbol or expr.is_Rational or expr in (sp.pi, sp.E, sp.oo, -sp.oo):
        return expr
    args = [from_sympy(arg) for arg in expr.args]
    if isinstance(expr, sp.Max | sp.Min):
        return reduce(Larger if isinstance(expr, sp.Max) else Smaller, args)
    if isinstance(expr, sp.Integral) and all(len(limit) == 3 for limit in args[1:]):
        return reduce(lambda inner, limit: integral(inner, *limit), args)
    if isinstance(expr, sp.Sum | sp.Product):
        return reduce(Summed if isinstance(expr, sp.Sum) else Multiplied, args)
    if type(expr) in IMPORTED:
        return IMPORTED[type(expr)](*args)
    if isinstance(expr, _KEPT) or (type(expr) in FUNCTIONS and FUNCTIONS[type(expr)].typed):
        return expr.func(*args)
    raise InputError(
        f"{expr} cannot be used in a formula. Write it with arithmetic, exp, log, erf, erfc, "
        "gamma and its incomplete forms, factorial, binomial, floor, ceiling, Min, Max, Abs, "
        "Piecewise, Sum, Product and definite integrals."
    )


def _test(condition: sp.Basic) -> Test:
    if isinstance(condition, sp.And | sp.Or):
        return reduce(both if isinstance(condition, sp.And) else either, map(_test, condition.args))
    if getattr(condition, "rel_op", "") not in RELATIONS:
        raise InputError(f"the condition {condition} is not supported. Use <, <=, >, >= or Eq.")
    return compared(from_sympy(condition.lhs - condition.rhs), condition.rel_op)
