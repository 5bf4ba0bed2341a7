"""Nodes that change how a quantity is computed in doubles, and not what it is."""

from __future__ import annotations

import sympy as sp

from .record import Special


class Careful(Special):
    """A user's formula. Wherever doubles lose digits in it, it is evaluated again with more."""

    @classmethod
    def eval(cls, formula: sp.Expr) -> sp.Expr | None:
        if formula.is_Atom or isinstance(formula, Careful) or formula.has(sp.Integral):
            return formula
        return None

    def textbook(self) -> sp.Expr:
        return self.args[0]

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.One


class Stable(Special):
    """(readable, computable): two forms of one quantity, for the reader and for doubles."""

    def textbook(self) -> sp.Expr:
        return self.args[0]
