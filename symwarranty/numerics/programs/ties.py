"""Values that lie within rounding of a jump, worked out again from the typed decimals."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import sympy as sp

from ...symbolic.algebra import multiplied_out, symbols_in
from ...symbolic.decimals import Fractions, decimal, exactly, is_arithmetic, nearest_double
from .arrays import Array, Flags, some
from .precise import Balls, NotEvaluable

_NEAR = 1e-13  # of the bound on rounding, which allows for some hundreds of last places
_MOST_IN_ARB = 2000
_SMALL = 1e6


def to_twelve_digits(value: Array) -> Array:
    places = 11 - np.floor(np.log10(np.abs(value)))
    scale = 10.0 ** np.abs(places)
    return np.where(places > 0, np.rint(value * scale) / scale, np.rint(value / scale) * scale)


class Ties:
    """Each method is a step of a tape. It takes the formula's value, then its `symbols`."""

    def __init__(self, formula: sp.Expr) -> None:
        self.formula = formula
        self.symbols = sorted(symbols_in(formula), key=sp.default_sort_key)
        self._in_fractions = is_arithmetic(formula)
        self._is_ratio = _is_ratio(formula)

    def sign(self, value: Array, rounding: Array, *args: Array) -> Array:
        near = ~(np.abs(value) > _NEAR * rounding + 1e-300) & ~np.isinf(value)
        return self._redone(value, near, args, lambda _: 0) if some(near) else value

    def whole_part(self, value: Array, rounding: Array, *args: Array) -> Array:
        near = (np.abs(value - np.rint(value)) <= _NEAR * rounding) & (np.abs(value) < 2**52)
        if self._is_ratio and some(near):  # of small whole numbers, which doubles settle rightly
            exact = value == np.rint(value)
            for arg in args:
                exact = exact & (arg == np.rint(arg)) & (np.abs(arg) < _SMALL)
            near = near & ~exact
        return self._redone(value, near, args, round) if some(near) else value

    def as_typed(self, value: Array, rounding: Array, *args: Array) -> Array:
        near = ~(np.abs(value - to_twelve_digits(value)) > _NEAR * rounding)
        return self._redone(value, near & np.isfinite(value), args, None) if some(near) else value

    def _redone(
        self, value: Array, near: Flags, args: tuple[Array, ...], tie: Callable[[float], int] | None
    ) -> Array:
        value, near, *columns = np.broadcast_arrays(value, near, *args)
        near = near & np.isfinite(sum(columns))
        table = np.array([a[near] for a in (value, *columns)], float).T
        points, again = (
            np.unique(table, axis=0, return_inverse=True) if table[1:].size else (table, ...)
        )
        in_arb = tie is not None and len(points) <= _MOST_IN_ARB
        if not (self._in_fractions or in_arb):
            return value[()]
        found = []
        for rough, *point in points.tolist():
            values = {s: decimal(x) for s, x in zip(self.symbols, point, strict=True)}
            if (exact := exactly(self.formula, values)) is not None and abs(exact) < 1e300:
                found.append(nearest_double(exact) if tie else float(exact))
            else:
                found.append(self._beside(tie(rough), values, rough) if tie and in_arb else rough)
        value = value.astype(float)
        value[near] = np.array(found)[again].ravel()
        return value[()]

    def _beside(self, tie: int, values: Fractions, rough: float) -> float:
        try:
            gap = Balls().settled(_gap(self.formula, tie), values, bits=20)
        except NotEvaluable:
            return rough
        if (near := tie + float(gap.mid())) == tie and not gap.is_zero():
            return math.nextafter(tie, math.inf if gap > 0 else -math.inf)
        return near


@lru_cache(maxsize=1024)
def ties_of(formula: sp.Expr) -> Ties:
    return Ties(formula)


@lru_cache(maxsize=1024)
def _gap(formula: sp.Expr, tie: int) -> sp.Expr:
    """Multiplied out, so that the ones in F = 1 - R cancel exactly."""
    return multiplied_out(formula - tie)


def _is_ratio(formula: sp.Expr) -> bool:
    """Whether it is like (N - 1)/3 or j/N."""
    return (
        is_arithmetic(formula)
        and len(symbols_in(formula)) <= 2
        and all(power.exp == -1 for power in formula.atoms(sp.Pow))
        and all(max(abs(c.p), c.q) <= 1000 for c in formula.atoms(sp.Rational))
    )
