"""Arithmetic on parameters as the decimals that were typed, so that 3*0.1 ties with 0.3."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from ..numerics.programs.arrays import Array, Values
from ..symbolic.algebra import symbols_in
from ..symbolic.nodes import BySign, Larger, Smaller

_FEW = 256  # rows; of more, only those that look like a short decimal are worked out again
_OPERATIONS: dict[type, Callable[..., Any]] = {
    sp.Add: lambda *terms: sum(terms),
    sp.Mul: lambda *factors: math.prod(factors),
    sp.Pow: pow,
    sp.floor: lambda x: Fraction(math.floor(x)),
    sp.ceiling: lambda x: Fraction(math.ceil(x)),
    Larger: max,
    Smaller: min,
}


def as_typed(formula: sp.Expr, values: Values, rounded: Array) -> Array:
    """`rounded`, the formula's value in doubles, made exact where the formula is arithmetic."""
    if formula.is_Atom or not _is_arithmetic(formula):
        return rounded
    symbols = list(symbols_in(formula))
    result, *columns = np.broadcast_arrays(rounded, *(values[symbol] for symbol in symbols))
    result = np.array(result, float)
    doubtful = np.isfinite([result, *columns]).all(axis=0)
    if result.size > _FEW:
        doubtful &= _beside_a_short_decimal(result, np.abs(columns).max(axis=0))
    for row in np.flatnonzero(doubtful):
        decimals = (Fraction(repr(float(column.flat[row]))) for column in columns)
        try:
            result.flat[row] = _exactly(formula, dict(zip(symbols, decimals, strict=True)))
        except (ZeroDivisionError, OverflowError):
            result.flat[row] = np.nan
    return result[()]


def _is_arithmetic(formula: sp.Expr) -> bool:
    if formula.is_Pow and not (formula.exp.is_Integer and abs(formula.exp) <= 64):
        return False
    if formula.is_Atom:
        return bool(formula.is_Symbol or formula.is_Rational)
    return type(formula) in (*_OPERATIONS, BySign) and all(map(_is_arithmetic, formula.args))


def _exactly(formula: sp.Expr, decimals: Mapping[sp.Symbol, Fraction]) -> Fraction:
    if formula.is_Atom:
        return decimals[formula] if formula.is_Symbol else Fraction(formula.p, formula.q)
    if isinstance(formula, BySign):
        test = _exactly(formula.args[0], decimals)
        return _exactly(formula.args[2 + (test > 0) - (test < 0)], decimals)
    return _OPERATIONS[type(formula)](*(_exactly(arg, decimals) for arg in formula.args))


def _beside_a_short_decimal(values: Array, scale: Array) -> Array:
    """Off 0, or off a decimal of nine digits, by no more than rounding could explain."""
    with np.errstate(all="ignore"):
        digits = values / 10 ** (np.floor(np.log10(np.abs(values))) - 8)
        return (np.abs(digits - np.rint(digits)) < 1e-3) | (np.abs(values) < 1e-12 * scale)
