"""Sums and products over an index, and the geometric series in closed form."""

from __future__ import annotations

from math import inf

import numpy as np
import sympy as sp

from .record import Function, Special, defined


class Repeated(Special):
    """(term, (j, first, last)): over j = first, first + 1, ... up to last, which may be inf.

    SymPy's own Sum and Product merge when nested, and count an inverted range as negative.
    """

    is_commutative = True
    stock: type

    @property
    def function(self) -> sp.Expr:
        return self.args[0]

    @property
    def limits(self) -> tuple[sp.Tuple]:
        return (self.args[1],)

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        index, first, last = self.args[1]
        return self.function.free_symbols - {index} | first.free_symbols | last.free_symbols

    def textbook(self) -> sp.Expr:
        return self.stock(*self.args)


class Summed(Repeated):
    stock = sp.Sum

    @classmethod
    def eval(cls, term: sp.Expr, limits: sp.Tuple) -> sp.Expr | None:
        return sp.S.Zero if term == 0 or (limits[2] - limits[1]).is_negative else None


class Multiplied(Repeated):
    stock = sp.Product

    @classmethod
    def eval(cls, term: sp.Expr, limits: sp.Tuple) -> sp.Expr | None:
        return sp.S.One if term == 1 or (limits[2] - limits[1]).is_negative else None


@defined(
    Function(
        lambda y, n: np.where(y != 0, np.expm1(-n * y) / np.expm1(-y), n),
        lambda m, y, n: n if y == 0 else m.call("expm1", -n * y) / m.call("expm1", -y),
        script="series_sum({all})",
        routine="""
def series_sum(y, n):
    return np.expm1(-n * y) / np.expm1(-y) if y else n
""",
        limits={inf: 1},
    )
)
class SeriesSum(Special):
    """(y, n): 1 + e^-y + ... + e^-(n-1)y, which is n where y is 0."""

    def textbook(self) -> sp.Expr:
        y, terms = self.args
        return (1 - sp.exp(-terms * y)) / (1 - sp.exp(-y))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return -self * SeriesMean(*self.args)


@defined(
    Function(
        lambda y, n: np.where(
            np.abs(n * y) < 1e-4,
            (n - 1) / 2 - (n * n - 1) * y / 12,
            1 / np.expm1(y) - n / np.expm1(n * y),
        ),
        lambda m, y, n: (
            (n - 1) / 2 if y == 0 else 1 / m.call("expm1", y) - n / m.call("expm1", n * y)
        ),
        script="series_mean({all})",
        routine="""
def series_mean(y, n):
    if abs(n * y) < 1e-4:
        return (n - 1) / 2 - (n * n - 1) * y / 12
    return 1 / np.expm1(y) - n / np.expm1(n * y)
""",
        limits={inf: 0},
    )
)
class SeriesMean(Special):
    """(y, n): the mean of j = 0, ..., n - 1 under the weights e^-jy."""

    def textbook(self) -> sp.Expr:
        y, terms = self.args
        return 1 / (sp.exp(y) - 1) - terms / (sp.exp(terms * y) - 1)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        y = sp.Dummy(positive=True)
        return SeriesMean(y, self.args[1]).textbook().diff(y).xreplace({y: self.args[0]})
