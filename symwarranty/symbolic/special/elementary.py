"""Exponentials, logarithms, extremes and rounding."""

from __future__ import annotations

import operator
from math import inf

import numpy as np
import sympy as sp
from scipy import special as sc

from ..nodes import BySign, Count, CumulativeHazard, Larger, Smaller, Survival
from .record import FUNCTIONS, Array, Function, Special, defined, primitive


def logarithm(expr: sp.Expr) -> sp.Expr:
    """log R is -H, which outlives the underflow of R."""
    if isinstance(expr, Survival):
        return -expr.args[2] * CumulativeHazard(*expr.args[:2])
    return sp.log(expr)


def _size(value: sp.Expr) -> sp.Expr:
    return Larger(value, -value)


def _by_sign(test: Array, negative: Array, zero: Array, positive: Array) -> Array:
    if test.ndim == 0 and test == test:
        return negative if test < 0 else positive if test > 0 else zero
    rest = np.where(test == 0, zero, np.nan)
    return np.where(test < 0, negative, np.where(test > 0, positive, rest))


def _count(ratio: Array, inclusive: Array) -> Array:
    whole = np.abs(ratio - np.rint(ratio)) <= 1e-12 * ratio
    return np.where(whole, np.rint(ratio) - 1 + inclusive, np.floor(ratio))


FUNCTIONS[sp.Pow] = Function(operator.pow, primitive("pow"), typed={"sqrt": lambda z: sp.sqrt(z)})
FUNCTIONS[sp.exp] = Function(
    np.exp,
    primitive("exp"),
    script="np.exp({0})",
    typed={"exp": lambda z: sp.exp(z)},
    monotone_from=-inf,
    never_negative=True,
    limits={-inf: 0, inf: inf},
)
FUNCTIONS[sp.log] = Function(
    np.log,
    primitive("log"),
    script="np.log({0})",
    typed={"log": logarithm, "ln": logarithm},
    start=0,
    monotone_from=-inf,
    limits={0: -inf, inf: inf},
)
FUNCTIONS[sp.floor] = Function(
    np.floor,
    primitive("floor"),
    script="np.floor({0})",
    typed={"floor": lambda x: sp.floor(x)},
    smooth_from=None,
    monotone_from=-inf,
    limits={-inf: -inf, inf: inf},
)
FUNCTIONS[sp.ceiling] = Function(
    np.ceil,
    primitive("ceil"),
    script="np.ceil({0})",
    typed={"ceil": lambda x: sp.ceiling(x)},
    smooth_from=None,
    monotone_from=-inf,
    limits={-inf: -inf, inf: inf},
)
# The wide arithmetics work out only the branch that is taken, so these three need no precise form.
FUNCTIONS[Larger] = Function(
    np.maximum, script="np.maximum({all})", typed={"abs": _size}, imported={sp.Abs: _size}
)
FUNCTIONS[Smaller] = Function(np.minimum, script="np.minimum({all})")
FUNCTIONS[BySign] = Function(
    _by_sign, imported={sp.Heaviside: lambda x, *_: BySign(x, 0, 1, 1)}, smooth_from=None
)
FUNCTIONS[Count] = Function(_count, smooth_from=None)


@defined(
    Function(
        lambda a, b: np.where(a - b <= 1e-12 * a, 0.0, a - b),
        lambda m, a, b: a - b if m.rough(a - b) > 1e-12 * m.rough(a) else m.number(0),
        script="remainder({all})",
        routine="""
def remainder(a, b):
    return a - b if a - b > 1e-12 * a else 0.0
""",
        smooth_from=None,
    )
)
class Remainder(Special):
    """a - b, where b is at most a; exactly 0 where the two differ only by rounding."""

    def textbook(self) -> sp.Expr:
        return self.args[0] - self.args[1]

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.One if argindex == 1 else sp.S.NegativeOne


@defined(
    Function(
        lambda z: np.logaddexp(0.0, z),
        lambda m, z: m.call("log1p", m.call("exp", z)),
        survival=lambda m, z: 1 / (1 + m.call("exp", z)),
        script="np.logaddexp(0, {0})",
        monotone_from=-inf,
        never_negative=True,
        limits={-inf: 0, inf: inf},
    )
)
class Softplus(Special):
    """log(1 + e^z)."""

    def textbook(self) -> sp.Expr:
        return sp.log(1 + _exp_as_power(self.args[0]))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return Logistic(*self.args)


@defined(
    Function(
        sc.expit,
        lambda m, z: 1 / (1 + m.call("exp", -z)),
        script="special.expit({0})",
        monotone_from=-inf,
        never_negative=True,
        limits={-inf: 0, inf: 1},
        equivalents={-sp.oo: sp.exp, sp.oo: lambda z: sp.S.One},
    )
)
class Logistic(Special):
    """e^z / (1 + e^z)."""

    def textbook(self) -> sp.Expr:
        odds = _exp_as_power(self.args[0])
        return odds / (1 + odds)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self * Logistic(-self.args[0])


def _exp_as_power(z: sp.Expr) -> sp.Expr:
    logs = [factor for factor in sp.Mul.make_args(z) if isinstance(factor, sp.log)]
    return logs[0].args[0] ** (z / logs[0]) if len(logs) == 1 else sp.exp(z)


class StandardCumulative(Special):
    """A cumulative hazard: 0 where its first argument is `start`, and without bound."""

    start = sp.S.Zero

    @classmethod
    def eval(cls, x: sp.Expr, *shape: sp.Expr) -> sp.Expr | None:
        return sp.S.Zero if x is cls.start else sp.oo if x is sp.oo else None
