"""The integrals of a cycle that have a formula: those in the mean number of failures, x = H(u)."""

from __future__ import annotations

import sympy as sp

from ...symbolic.algebra import depends, linear_in, split_product, transform
from ...symbolic.nodes import Survival
from ...symbolic.special import Factorial, GammaRest
from ..common import F, H, h

_X = sp.Dummy("x", positive=True)


def worked_out(expr: sp.Expr) -> sp.Expr:
    """It divides by parameters, so those that are 0 must have dropped out already."""
    return transform(expr, lambda e: _by_failures(e) if isinstance(e, sp.Integral) else e)


def _by_failures(node: sp.Integral) -> sp.Expr:
    u, start, stop = node.limits[0]
    shares = {s: s.args[2] for s in node.function.atoms(Survival) if s.args[:2] == (u, 0)}
    in_x = {H(u): _X} | {survival: sp.exp(-share * _X) for survival, share in shares.items()}
    if depends(integrand := (node.function / h(u)).xreplace(in_x), u):
        return node
    constant, varying = split_product(integrand, _X)
    decay, rest = sp.S.Zero, sp.S.One
    for factor in sp.Mul.make_args(varying):
        if isinstance(factor, sp.exp) and (line := linear_in(factor.args[0], _X)) and not line[0]:
            decay -= line[1]
        else:
            rest *= factor
    if not all(factor.is_Symbol or factor.is_nonzero for factor in sp.Mul.make_args(decay or 1)):
        return node  # a chance such as 1 - q may be 0, though no parameter is
    # Factors that stay apart in the cycle's length must stay apart here, to cancel against it.
    if rest == 1 and decay != 0 and (stop is sp.oo or not node.function.has(sp.exp)):
        return constant * (F(stop, decay) - F(start, decay)) / decay
    # A cycle that failures alone can end has been checked to end, so H grows without bound.
    whole = _over_all_failures(rest, decay) if (start, stop) == (0, sp.oo) else None
    return node if whole is None else constant * whole


def _over_all_failures(factor: sp.Expr, decay: sp.Expr) -> sp.Expr | None:
    """The integral of factor exp(-decay x) over all x > 0."""
    base, power = factor.as_base_exp()
    if isinstance(base, GammaRest) and power == 1:
        minor, number = base.args[0] / _X, base.args[1]
        if not (depends(minor, _X) or depends(number, _X)):
            return (
                number / minor if decay == 0 else (1 - (minor / (minor + decay)) ** number) / decay
            )
    elif decay != 0 and not (depends(base / _X, _X) or depends(power, _X)):
        return (base / _X) ** power * Factorial(power) / decay ** (power + 1)
    return None
