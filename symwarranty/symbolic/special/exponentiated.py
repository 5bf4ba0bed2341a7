"""The hazards of F^power, from the cumulative hazard of F."""

from __future__ import annotations

from math import inf

import numpy as np
import sympy as sp

from .elementary import StandardCumulative
from .record import Array, Function, Primitives, Special, Wide, defined


def log_complement(y: Array) -> Array:
    """-log(1 - e^-y). It turns -log R into -log F, and back."""
    return np.where(y < 0.693, -np.log(-np.expm1(-y)), -np.log1p(-np.exp(-y)))


def power_cumulative(y: Array, power: Array) -> Array:
    near = np.minimum(y, 600.0)  # further out, H grows exactly as y does
    return log_complement(power * log_complement(near)) + np.where(y > near, y - near, 0.0)


def _power_hazard(y: Array, power: Array) -> Array:
    near = np.minimum(y, 600.0)
    minus_log_cdf = power * log_complement(near)
    found = power / (np.expm1(near) * np.expm1(minus_log_cdf))
    return found if np.all(y) else np.where(y == 0, power * y ** (power - 1), found)


def _odds_log(y: Array) -> Array:
    near = np.minimum(y, 600.0)
    return np.where(y == 0, 0.0, np.expm1(near) * log_complement(near))


def _precise_complement(m: Primitives, y: Wide) -> Wide:
    if m.rough(y) < 1:
        return -m.call("log", -m.call("expm1", -y))
    return -m.call("log1p", -m.call("exp", -y))


def _precise_cumulative(m: Primitives, y: Wide, power: Wide) -> Wide:
    return _precise_complement(m, power * _precise_complement(m, y))


def _precise_hazard(m: Primitives, y: Wide, power: Wide) -> Wide:
    if y == 0:
        return power * m.call("pow", y, power - 1)
    return power / (m.call("expm1", y) * m.call("expm1", power * _precise_complement(m, y)))


@defined(
    Function(
        power_cumulative,
        _precise_cumulative,
        survival=lambda m, y, k: -m.call("expm1", -k * _precise_complement(m, y)),
        script="power_cumulative({all})",
        routine='''
def power_cumulative(y, power):
    """-log(1 - (1 - exp(-y))**power), accurate in both tails."""
    if y < 1:
        return -np.log1p(-((-np.expm1(-y)) ** power))
    return -np.log(-np.expm1(power * np.log1p(-np.exp(-y)))) if y < 50 else y - np.log(power)
''',
        start=0,
        monotone_from=-inf,
        never_negative=True,
        limits={0: 0, inf: inf},
        equivalents={sp.S.Zero: lambda y, p: y**p, sp.oo: lambda y, p: y},
    )
)
class PowerCumulative(StandardCumulative):
    """(y, power): the cumulative hazard of F^power, where F has the cumulative hazard y."""

    def textbook(self) -> sp.Expr:
        y, power = self.args
        return -sp.log(1 - (1 - sp.exp(-y)) ** power)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        y, power = self.args
        if argindex == 1:
            return PowerHazard(y, power)
        return -PowerHazard(y, power) * OddsLog(y) / power


@defined(
    Function(
        _power_hazard,
        _precise_hazard,
        script="power_hazard({all})",
        routine='''
def power_hazard(y, power):
    """The derivative of power_cumulative in y."""
    if y > 50:
        return 1.0
    return power * (-np.expm1(-y)) ** (power - 1) * np.exp(power_cumulative(y, power) - y)
''',
        start=0,
        monotone_from=-inf,
        never_negative=True,
        limits={inf: 1},
        equivalents={sp.S.Zero: lambda y, p: p * y ** (p - 1), sp.oo: lambda y, p: sp.S.One},
    )
)
class PowerHazard(Special):
    def textbook(self) -> sp.Expr:
        y, power = self.args
        base = 1 - sp.exp(-y)
        return power * sp.exp(-y) * base ** (power - 1) / (1 - base**power)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        y, power = self.args
        if argindex == 1:
            return self * (self - 1 + (power - 1) / (sp.exp(y) - 1))
        return self * (1 / power + sp.log(1 - sp.exp(-y)) - self * OddsLog(y) / power)


@defined(
    Function(
        _odds_log,
        lambda m, y: m.call("expm1", y) * _precise_complement(m, y),
        script="odds_log({0})",
        routine="""
def odds_log(y):
    if y < 1:
        return -np.expm1(y) * np.log(-np.expm1(-y)) if y else 0.0
    return -np.expm1(y) * np.log1p(-np.exp(-y)) if y < 50 else 1.0
""",
        start=0,
        monotone_from=-inf,
        never_negative=True,
        limits={0: 0, inf: 1},
    )
)
class OddsLog(Special):
    """-(e^y - 1) log(1 - e^-y), which rises from 0 to 1."""

    def textbook(self) -> sp.Expr:
        (y,) = self.args
        return -(sp.exp(y) - 1) * sp.log(1 - sp.exp(-y))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self / (1 - sp.exp(-self.args[0])) - 1
