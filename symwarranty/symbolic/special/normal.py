"""The error function, and the hazards of the standard normal law."""

from __future__ import annotations

from math import inf

import numpy as np
import sympy as sp
from scipy import special as sc

from .elementary import StandardCumulative
from .record import FUNCTIONS, Function, Primitives, Special, Wide, defined, primitive

FUNCTIONS[sp.erf] = Function(
    sc.erf,
    primitive("erf"),
    script="special.erf({0})",
    typed={"erf": lambda z: sp.erf(z)},
    monotone_from=-inf,
    limits={-inf: -1, inf: 1},
    equivalents={
        sp.S.Zero: lambda z: 2 * z / sp.sqrt(sp.pi),
        sp.oo: lambda z: sp.S.One,
        -sp.oo: lambda z: -sp.S.One,
    },
)
FUNCTIONS[sp.erfc] = Function(
    sc.erfc,
    primitive("erfc"),
    script="special.erfc({0})",
    typed={"erfc": lambda z: sp.erfc(z)},
    monotone_from=-inf,
    never_negative=True,
    limits={-inf: 2, inf: 0},
    equivalents={sp.oo: lambda z: sp.exp(-(z**2)) / z / sp.sqrt(sp.pi), -sp.oo: lambda z: sp.S(2)},
)


def _bell(z: sp.Expr) -> sp.Expr:
    return sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi)


def _normal_tail(m: Primitives, z: Wide) -> Wide:
    return m.call("erfc", z / m.call("pow", m.number(2), m.number(0.5))) / 2


def _normal_cumulative(m: Primitives, z: Wide) -> Wide:
    if m.rough(z) < 0:
        return -m.call("log1p", -_normal_tail(m, -z))
    return -m.call("log", _normal_tail(m, z))


def _normal_hazard(m: Primitives, z: Wide) -> Wide:
    root = m.call("pow", 2 * m.call("pi"), m.number(0.5))
    return m.call("exp", -z * z / 2) / (root * _normal_tail(m, z))


@defined(
    Function(
        lambda z: -sc.log_ndtr(-z),
        _normal_cumulative,
        survival=_normal_tail,
        script="(-special.log_ndtr(-({0})))",
        monotone_from=-inf,
        never_negative=True,
        limits={-inf: 0, inf: inf},
        equivalents={-sp.oo: lambda z: -_bell(z) / z, sp.oo: lambda z: z**2 / 2},
    )
)
class NormalCumulative(StandardCumulative):
    """The cumulative hazard of the standard normal law."""

    start = -sp.oo

    def textbook(self) -> sp.Expr:
        return -sp.log(sp.erfc(self.args[0] / sp.sqrt(2)) / 2)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return NormalHazard(*self.args)


@defined(
    Function(
        lambda z: np.sqrt(2 / np.pi) / sc.erfcx(z / np.sqrt(2)),
        _normal_hazard,
        script="(np.sqrt(2/np.pi)/special.erfcx(({0})/np.sqrt(2)))",
        monotone_from=-inf,
        never_negative=True,
        limits={-inf: 0, inf: inf},
        equivalents={-sp.oo: _bell, sp.oo: lambda z: z},
    )
)
class NormalHazard(Special):
    def textbook(self) -> sp.Expr:
        (z,) = self.args
        return sp.sqrt(2 / sp.pi) * sp.exp(-(z**2) / 2) / sp.erfc(z / sp.sqrt(2))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self * (self - self.args[0])


@defined(
    Function(
        lambda level: -sc.ndtri_exp(-level),
        script="(-special.ndtri_exp(-({0})))",
        start=0,
        monotone_from=-inf,
        limits={0: -inf, inf: inf},
    )
)
class NormalInverse(Special):
    """The z at which NormalCumulative reaches a level."""

    def textbook(self) -> sp.Expr:
        return sp.sqrt(2) * sp.erfcinv(2 * sp.exp(-self.args[0]))
