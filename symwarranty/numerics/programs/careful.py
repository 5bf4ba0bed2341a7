"""A user's formula in doubles, with Arb taking over wherever doubles would lose digits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import sympy as sp

from ...symbolic.algebra import symbols_in
from ...symbolic.special import Repeated
from .arrays import Array, Flags, some
from .precise import in_doubles
from .rounding import Rounding
from .tape import Tape

_MOST_LOSS, _TOTAL_LOSS = 1e4, 1e13


def is_spoilt(value: Array, rounding: Array) -> Flags:
    """Where it has lost more than four digits, or is not finite."""
    return ~(rounding <= _MOST_LOSS * np.abs(value) + 1e-305) | np.isinf(value)


def mended(
    formula: sp.Expr, symbols: Sequence[sp.Symbol], value: Array, rounding: Array, *args: Array
) -> Array:
    """The value, redone in Arb where it is spoilt. If that fails and no digit is left, NaN."""
    if not some(spoilt := is_spoilt(value, rounding)):
        return value
    if formula.has(Repeated):  # a long sum that overflows is slow to redo, and stays inf
        spoilt = spoilt & ~np.isinf(value)
    lost = (rounding > _TOTAL_LOSS * np.abs(value)) & (rounding < np.inf) & (value != 0)
    result, spoilt, *columns = np.broadcast_arrays(np.where(lost, np.nan, value), spoilt, *args)
    result = result.copy()
    if not formula.has(sp.Integral):
        for index in map(tuple, np.argwhere(spoilt & np.isfinite(sum(columns)))):
            point = {symbol: float(c[index]) for symbol, c in zip(symbols, columns, strict=True)}
            if not np.isnan(precise := in_doubles(formula, point)):
                result[index] = precise
    return result[()]


class _LiteralTape(Tape):
    """It takes 0 times inf for NaN, since nothing is known of how fast the two got there."""

    def vanishes(self, factor: sp.Expr) -> bool:
        return False


@lru_cache(maxsize=256)
def careful_function(formula: sp.Expr) -> tuple[list[sp.Symbol], Callable[..., Array]]:
    """The symbols of a formula that holds no lifetime, and its value as a function of them."""
    symbols = sorted(symbols_in(formula), key=sp.default_sort_key)
    literal, usual = _LiteralTape(None), Tape(None)
    literal.outputs = [literal.emit(e, {}) for e in (formula, Rounding(formula, False))]
    usual.outputs = [usual.emit(formula, {})]

    def evaluate(*args: Array) -> Array:
        values = dict(zip(symbols, args, strict=True))
        value, rounding = literal(values)
        if not some(spoilt := is_spoilt(value, rounding)):
            return value
        return mended(formula, symbols, *usual(values), np.where(spoilt, np.nan, 0.0), *args)

    return symbols, evaluate
