"""Leading terms, and their arithmetic."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

ZERO, ONE = sp.S.Zero, sp.S.One


class Leading(NamedTuple):
    """coefficient * e^exponent * y^power * log(y)^logs, as y grows.

    The coefficient is known not to be 0. The exponent is 0, or outgrows log(y).
    """

    coefficient: sp.Expr
    power: sp.Expr = ZERO
    logs: sp.Expr = ZERO
    exponent: sp.Expr = ZERO

    def times(self, other: Leading) -> Leading:
        orders = (a + b for a, b in zip(self[1:], other[1:], strict=True))
        return Leading(self.coefficient * other.coefficient, *orders)

    def raised(self, n: sp.Expr) -> Leading:
        return Leading(self.coefficient**n, *(order * n for order in self[1:]))
