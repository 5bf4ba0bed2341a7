"""How an optimum moves with a parameter, by the implicit function and envelope theorems."""

from __future__ import annotations

import sympy as sp

from ..symbolic.algebra import collected, derivative, may_jump, substitute, terms_in
from ..symbolic.budget import spend
from ..symbolic.cases import UNKNOWN, Cases, all_of, any_of
from ..symbolic.effort import effort
from ..symbolic.law import put_in
from .piece import Piece
from .signs import Signs


class Perturbation:
    """Derivatives in one parameter, as formulas in the optimum x and the parameters."""

    def __init__(self, piece: Piece, parameter: sp.Symbol) -> None:
        self.piece, self.parameter = piece, parameter
        self.laws = [
            law
            for law in piece.laws.values()
            if law.cumulative is not None and parameter in law.symbols
        ]

    def partial(self, expr: sp.Expr) -> sp.Expr:
        """The derivative with the decision held still."""
        spend(effort(expr))
        if self.laws:
            return derivative(put_in(expr, self.piece.laws), self.parameter)
        slope = derivative(expr, self.parameter)
        return slope if self.piece.x is None else collected(slope, self.piece.x)

    def _cost_partial(self) -> sp.Expr:
        cost, length = self.piece.cost, self.piece.length
        if length is None:
            return self.partial(cost)
        return self.partial(cost) / length - cost * self.partial(length) / length**2

    def at_root(self) -> tuple[sp.Expr, sp.Expr]:
        """(dx/dp, dC/dp) where Q = 0. Moving x changes the cost only in the second order."""
        assert self.piece.condition is not None
        pressure = self.partial(self.piece.condition.indicator)
        return -pressure / self.piece.indicator_slope, self._cost_partial()

    def at_end(self, end: sp.Expr | None) -> tuple[sp.Expr, sp.Expr]:
        """The same where the optimum is held at an end of the regime, and moves with it."""
        piece = self.piece
        motion = sp.S.Zero if end is None else derivative(end, self.parameter)
        if motion == 0:
            return motion, self._cost_partial()
        assert end is not None
        return motion, self.partial(substitute(piece.expression, {piece.x: end}))

    def _when(self, expr: sp.Expr, sign: int) -> Cases:
        piece = self.piece
        everywhere = Signs(piece.x, sp.S.Zero, sp.oo, piece.laws)
        wide = everywhere.when(expr, sign, True) if piece.x.is_positive else UNKNOWN
        return any_of(wide, piece.signs.when(expr, sign, True))

    def optimum_moves(self, sign: int) -> Cases:
        """When a root of the condition provably rises (+1) or falls (-1) with the parameter."""
        condition, x = self.piece.condition, self.piece.x
        if condition is None or self.laws or may_jump(self.piece.expression, self.parameter):
            return UNKNOWN
        pressure = self.partial(condition.indicator)
        # At a root, any multiple of Q may be subtracted; one that cancels a term may show the sign.
        terms, known = terms_in(pressure, x), terms_in(condition.indicator, x)
        forms = [pressure] + [
            collected(pressure - terms[term] / known[term] * condition.indicator, x)
            for term in terms.keys() & known.keys()
        ]
        rising = self.piece.signs.when(self.piece.bend, 1, True)
        return all_of(
            self.piece.sound, rising, any_of(*(self._when(form, -sign) for form in forms))
        )

    def cost_moves(self, sign: int) -> Cases:
        """When the cost rises or falls with the parameter at every decision in the regime."""
        length = self.piece.length
        if self.laws or self.piece.x is None or (length is not None and self.partial(length) != 0):
            return UNKNOWN
        if may_jump(self.piece.expression, self.parameter):
            return UNKNOWN
        return all_of(self.piece.sound, self._when(self.partial(self.piece.cost), sign))
