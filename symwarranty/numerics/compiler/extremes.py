"""Products such as H^N R/N!, which are of ordinary size although their factors overflow."""

from __future__ import annotations

import numpy as np
import sympy as sp

from ...symbolic.algebra import multiplied_out, symbols_in
from ...symbolic.nodes import CumulativeHazard, Life, Survival
from ...symbolic.special import (
    Binomial,
    Factorial,
    GammaHazard,
    GammaRest,
    GammaShare,
)
from ...symbolic.special import logarithm as log_of
from ..programs.arrays import Array, every


def _is_gamma(factor: sp.Expr) -> bool:
    return isinstance(factor.as_base_exp()[0], sp.gamma | Factorial | Binomial)


def _log_gamma(call: sp.Expr) -> sp.Expr:
    if isinstance(call, Binomial):
        n, k = call.args
        return sum(
            s * sp.loggamma(e + 1, evaluate=False) for s, e in ((1, n), (-1, k), (-1, n - k))
        )
    return sp.loggamma(call.args[0] + int(isinstance(call, Factorial)), evaluate=False)


def counted(integrand: sp.Expr, u: sp.Symbol) -> list[tuple[CumulativeHazard, sp.Expr]]:
    """Each H(u) that is the mean of a count of events, with that count."""
    pairs = [node.args for node in integrand.atoms(sp.Pow, GammaShare, GammaRest)]
    return [
        (level, count)
        for level, count in sorted(pairs, key=sp.default_sort_key)
        if isinstance(level, CumulativeHazard) and level.age == u and not count.is_number
        if symbols_in(count) <= symbols_in(integrand) - {u}
    ]


def moved_inside(product: sp.Expr) -> sp.Expr:
    """A gamma function that divides an integral, or a sum of them, taken under its sign."""
    powers = dict(factor.as_base_exp() for factor in product.args)
    for total in (f for f in product.args if f.is_Add and f.has(sp.Integral)):
        for gamma in (base for base in powers if _is_gamma(base) and powers[base] == -1):
            terms = [term / gamma for term in total.args]
            if any(term.is_Mul and moved_inside(term) != term for term in terms):
                return product / total * gamma * sp.Add(*terms)
    for area in (base for base in powers if isinstance(base, sp.Integral)):
        for gamma in (base for base in powers if _is_gamma(base)):
            if powers[gamma] == -powers[area] and symbols_in(gamma) & symbols_in(area.function):
                inside = sp.Integral(area.function / gamma, *area.limits) ** powers[area]
                return sp.Mul(
                    inside, *(f for f in product.args if f.as_base_exp()[0] not in (area, gamma))
                )
    return product


def with_gamma_hazards(product: sp.Expr) -> sp.Expr:
    """The chance of just n events over that of at most n, as one function: both underflow."""
    for base, power in (factor.as_base_exp() for factor in product.args):
        if isinstance(base, GammaRest) and power == -1:
            mean, number = base.args
            for none in (f for f in product.args if isinstance(f, sp.exp | Survival)):
                exponent = none.args[0] if isinstance(none, sp.exp) else log_of(none)
                if multiplied_out(mean + exponent) == 0:
                    odds = GammaHazard(mean, number) * Factorial(number - 1) / mean ** (number - 1)
                    return product * base / none * odds
    return product


def in_logarithms(product: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """(z, rest) with product = e^z rest, if it holds a gamma function and another wild factor."""
    logarithms, rest = [], []
    for factor in product.args:
        base, power = factor.as_base_exp()
        if _is_gamma(base):
            logarithms.append(power * _log_gamma(base))
        elif isinstance(base, Survival):
            logarithms.append(-power * base.args[2] * Life(base.unit).H(base.age))
        elif base is sp.E or not power.is_number:
            logarithms.append(power * sp.log(base, evaluate=base is sp.E))
        else:
            rest.append(factor)
    if len(logarithms) < 2 or not any(map(_is_gamma, product.args)):
        return None
    return sp.Add(*logarithms), sp.Mul(*rest)


def rescued(direct: Array, logarithm: Array, rest: Array) -> Array:
    sound = (abs(direct) < np.inf) & (direct != 0)
    if every(sound):
        return direct
    value = np.where((size := np.exp(logarithm)) == 0, 0.0, size * rest)
    return np.where(sound | np.isnan(value), direct, value)
