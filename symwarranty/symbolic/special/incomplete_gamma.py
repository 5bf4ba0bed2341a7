"""The incomplete gamma functions, and the hazards of the gamma law with scale 1."""

from __future__ import annotations

from math import inf

import numpy as np
import sympy as sp
from scipy import special as sc

from ..nodes import CumulativeHazard, Survival
from .elementary import StandardCumulative
from .gamma import Factorial
from .record import Array, Function, Primitives, Special, Wide, defined

_FEW = 16


def _gamma_tail_hazard(x: Array, shape: Array) -> Array:
    """Legendre's continued fraction, which settles within a few terms far beyond the mean."""
    rest = 0.0
    for n in range(40, 0, -1):
        rest = n * (shape - n) / (x + 2 * n + 1 - shape + rest)
    return 1 + (1 - shape + rest) / x


def _gamma_log_density(x: Array, shape: Array) -> Array:
    return sc.xlogy(shape - 1, x) - x - sc.gammaln(shape)


def _gamma_cumulative(x: Array, shape: Array) -> Array:
    if np.size(x) + np.size(shape) < _FEW:  # both formulas cost less than choosing between them
        early, late = -np.log1p(-sc.gammainc(shape, x)), -np.log(sc.gammaincc(shape, x))
        if np.all(late < 600):
            return np.where(x < shape, early, late)
    x, shape = np.broadcast_arrays(x, shape)
    early = x < shape
    result = np.empty(x.shape)
    result[early] = -np.log1p(-sc.gammainc(shape[early], x[early]))
    result[~early] = -np.log(sc.gammaincc(shape[~early], x[~early]))
    far = (result > 600) & (x < np.inf)
    if far.any():
        x, shape = x[far], shape[far]
        result[far] = np.log(_gamma_tail_hazard(x, shape)) - _gamma_log_density(x, shape)
    return result


def _gamma_hazard(x: Array, shape: Array) -> Array:
    cumulative = _gamma_cumulative(x, shape)
    result = np.array(np.exp(_gamma_log_density(x, shape) + cumulative))
    far = cumulative > 30
    if far.any():
        x, shape = np.broadcast_arrays(x, shape)
        result[far] = _gamma_tail_hazard(x[far], shape[far])
    return result


def _gamma_by_shape(x: Array, shape: Array, order: Array) -> Array:
    """Central differences of eighth order: H is analytic in the shape, with no closed slope."""
    step = 0.02 * np.minimum(shape, np.sqrt(shape))
    step = np.minimum(step, 0.05 / np.maximum(np.log(shape / x), 1e-3))
    offsets = np.arange(-4.0, 5.0)
    weights = np.linalg.inv(np.vander(offsets, increasing=True))[int(order)] * sc.gamma(order + 1)
    terms = (
        w * _gamma_cumulative(x, shape + n * step) for n, w in zip(offsets, weights, strict=True)
    )
    return np.where(x == 0, 0.0, sum(terms) / step**order)


def _at_no_events(chance: Array, x: Array, shape: Array, value: float) -> Array:
    return (
        chance
        if np.count_nonzero(shape) == np.size(shape)
        else np.where((shape == 0) & (x >= 0), value, chance)
    )


def _precise_cumulative(m: Primitives, x: Wide, shape: Wide) -> Wide:
    if m.rough(x) < m.rough(shape):
        return -m.call("log1p", -m.call("lowergamma", shape, x) / m.call("gamma", shape))
    return -m.call("log", m.call("uppergamma", shape, x) / m.call("gamma", shape))


def _precise_rest(m: Primitives, x: Wide, shape: Wide) -> Wide:
    return m.number(0) if shape == 0 else m.call("uppergamma", shape, x) / m.call("gamma", shape)


def _precise_share(m: Primitives, x: Wide, shape: Wide) -> Wide:
    return m.number(1) if shape == 0 else m.call("lowergamma", shape, x) / m.call("gamma", shape)


def _precise_hazard(m: Primitives, x: Wide, shape: Wide) -> Wide:
    return m.call("pow", x, shape - 1) * m.call("exp", -x) / m.call("uppergamma", shape, x)


def _small_share(x: sp.Expr, shape: sp.Expr) -> sp.Expr:
    return x**shape / sp.gamma(shape + 1)


def _lower(shape: sp.Expr, x: sp.Expr) -> sp.Expr:
    return GammaShare(x, shape) * sp.gamma(shape)


def _upper(shape: sp.Expr, x: sp.Expr) -> sp.Expr:
    return GammaRest(x, shape) * sp.gamma(shape)


@defined(
    Function(
        _gamma_cumulative,
        _precise_cumulative,
        survival=_precise_rest,
        script="gamma_cumulative({all})",
        routine='''
def gamma_cumulative(x, shape):
    """The cumulative hazard of the gamma law with scale 1."""
    if (survival := special.gammaincc(shape, x)) > 1e-250:
        return -np.log(survival) if x > shape else -np.log1p(-special.gammainc(shape, x))
    if x == np.inf:
        return x
    return x - shape * np.log(x) + special.gammaln(shape) - np.log(special.hyperu(1, 1 + shape, x))
''',
        start=0,
        monotone_from=-inf,
        never_negative=True,
        limits={0: 0, inf: inf},
        equivalents={sp.S.Zero: _small_share, sp.oo: lambda x, k: x},
    )
)
class GammaCumulative(StandardCumulative):
    """(x, shape): the cumulative hazard of the gamma law with scale 1."""

    def textbook(self) -> sp.Expr:
        x, shape = self.args
        return -sp.log(sp.uppergamma(shape, x) / sp.gamma(shape))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return GammaHazard(*self.args) if argindex == 1 else GammaByShape(*self.args, 1)


@defined(
    Function(
        _gamma_hazard,
        _precise_hazard,
        script="gamma_hazard({all})",
        routine='''
def gamma_hazard(x, shape):
    """Of the gamma law with scale 1. The second form outlives the survival's underflow."""
    if (survival := special.gammaincc(shape, x)) > 1e-250:
        return np.exp(special.xlogy(shape - 1, x) - x - special.gammaln(shape)) / survival
    return 1.0 if x == np.inf else 1 / (x * special.hyperu(1, 1 + shape, x))
''',
        start=0,
        monotone_from=-inf,
        never_negative=True,
        limits={inf: 1},
        equivalents={
            sp.S.Zero: lambda x, k: x ** (k - 1) / sp.gamma(k),
            sp.oo: lambda x, k: sp.S.One,
        },
    )
)
class GammaHazard(Special):
    def textbook(self) -> sp.Expr:
        x, shape = self.args
        return x ** (shape - 1) * sp.exp(-x) / sp.uppergamma(shape, x)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        x, shape = self.args
        if argindex == 1:
            return self * (self - 1 + (shape - 1) / x)
        return self * (sp.log(x) - sp.polygamma(0, shape) + GammaByShape(x, shape, 1))


@defined(Function(_gamma_by_shape, start=0))
class GammaByShape(Special):
    """(x, shape, order): a derivative of GammaCumulative in the shape. It has no closed form."""

    def textbook(self) -> sp.Expr:
        x, shape, order = self.args
        k = shape if shape.is_Symbol and not x.has(shape) else sp.Symbol("k", positive=True)
        slope = sp.Derivative(GammaCumulative(x, k).textbook(), (k, order))
        return slope if k == shape else sp.Subs(slope, k, shape)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        x, shape, order = self.args
        if argindex == 2:
            return GammaByShape(x, shape, order + 1)
        k = sp.Dummy(positive=True)
        return GammaHazard(x, k).diff(k, order).xreplace({k: shape})


@defined(
    Function(
        lambda x, shape: _at_no_events(sc.gammainc(shape, x), x, shape, 1.0),
        _precise_share,
        script="gamma_share({all})",
        routine='''
def gamma_share(x, count):
    """The chance of at least so many events, when x are expected."""
    return 1.0 if count == 0 <= x else special.gammainc(count, x)
''',
        typed={"gammainc": lambda a, x: GammaShare(x, a), "lowergamma": _lower},
        imported={sp.lowergamma: _lower},
        start=0,
        monotone_from=-inf,
        never_negative=True,
        limits={inf: 1},
        equivalents={sp.S.Zero: _small_share, sp.oo: lambda x, k: sp.S.One},
    )
)
class GammaShare(Special):
    """(x, shape): the regularised lower incomplete gamma function."""

    def textbook(self) -> sp.Expr:
        x, shape = self.args
        return sp.lowergamma(shape, x) / sp.gamma(shape)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return -GammaRest(*self.args).fdiff(argindex)

    def _eval_is_extended_nonnegative(self) -> bool:
        return True


@defined(
    Function(
        lambda x, shape: _at_no_events(sc.gammaincc(shape, x), x, shape, 0.0),
        _precise_rest,
        script="gamma_rest({all})",
        routine='''
def gamma_rest(x, count):
    """The chance of fewer than so many events, when x are expected."""
    return 0.0 if count == 0 <= x else special.gammaincc(count, x)
''',
        typed={"gammaincc": lambda a, x: GammaRest(x, a), "uppergamma": _upper},
        imported={sp.uppergamma: _upper},
        start=0,
        monotone_from=-inf,
        never_negative=True,
        limits={inf: 0},
        equivalents={
            sp.S.Zero: lambda x, k: sp.S.One,
            sp.oo: lambda x, k: x ** (k - 1) * sp.exp(-x) / sp.gamma(k),
        },
    )
)
class GammaRest(Special):
    """(x, shape): the regularised upper incomplete gamma function."""

    @classmethod
    def eval(cls, x: sp.Expr, shape: sp.Expr) -> sp.Expr | None:
        return sp.S.Zero if x is sp.oo or shape == 0 else sp.S.One if x == 0 else None

    def textbook(self) -> sp.Expr:
        x, shape = self.args
        return sp.uppergamma(shape, x) / sp.gamma(shape)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        x, shape = self.args
        return -poisson(x, shape - 1) if argindex == 1 else -self * GammaByShape(x, shape, 1)

    def _eval_is_extended_nonnegative(self) -> bool:
        return True


def poisson(mean: sp.Expr, count: sp.Expr) -> sp.Expr:
    """The chance of just so many events."""
    none = Survival(*mean.args, 1) if isinstance(mean, CumulativeHazard) else sp.exp(-mean)
    return mean**count * none / Factorial(count)
