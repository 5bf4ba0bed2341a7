"""The gamma function, factorials and binomial coefficients."""

from __future__ import annotations

from math import inf

import numpy as np
import sympy as sp
from scipy import special as sc

from .record import FUNCTIONS, Function, Special, defined, primitive

FUNCTIONS[sp.gamma] = Function(
    sc.gamma,
    primitive("gamma"),
    script="special.gamma({0})",
    typed={"gamma": lambda z: sp.gamma(z)},
    smooth_from=0,
    monotone_from=2,
    limits={inf: inf},
    equivalents={
        sp.S.Zero: lambda z: 1 / z,
        sp.oo: lambda z: sp.sqrt(2 * sp.pi / z) * sp.exp(z * sp.log(z) - z, evaluate=False),
    },
)
FUNCTIONS[sp.loggamma] = Function(lambda x: np.where(x > 0, sc.gammaln(x), np.nan), start=0)
FUNCTIONS[sp.polygamma] = Function(
    lambda order, x: sc.polygamma(int(order), x),
    script="special.polygamma({all})",
    smooth_from=None,
)


@defined(
    Function(
        lambda n: sc.gamma(n + 1),
        lambda m, n: m.call("gamma", n + 1),
        script="special.gamma(1 + {0})",
        typed={"factorial": lambda n: Factorial(n)},
        imported={sp.factorial: lambda n: Factorial(n)},
        smooth_from=-1,
        monotone_from=1,
        limits={inf: inf},
    )
)
class Factorial(Special):
    @classmethod
    def eval(cls, n: sp.Expr) -> sp.Expr | None:
        return sp.factorial(n) if n.is_Integer and 0 <= n <= 170 else None

    def textbook(self) -> sp.Expr:
        return sp.factorial(*self.args, evaluate=False)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self * sp.polygamma(0, self.args[0] + 1)

    def _eval_is_extended_positive(self) -> bool | None:
        return (self.args[0] + 1).is_positive or None


@defined(
    Function(
        sc.binom,
        lambda m, n, k: (
            m.call("gamma", n + 1) * m.call("rgamma", k + 1) * m.call("rgamma", n - k + 1)
        ),
        script="special.binom({all})",
        typed={"binomial": lambda n, k: Binomial(n, k)},
        imported={sp.binomial: lambda n, k: Binomial(n, k)},
        smooth_from=None,
    )
)
class Binomial(Special):
    """(n, k)."""

    def textbook(self) -> sp.Expr:
        return sp.binomial(*self.args, evaluate=False)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        n, k = self.args
        gap = sp.polygamma(0, self.args[argindex - 1] + 1) - sp.polygamma(0, n - k + 1)
        return self * gap * (1 if argindex == 1 else -1)
