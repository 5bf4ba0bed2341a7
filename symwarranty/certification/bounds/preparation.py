"""Exact rewritings under which sums and integrals show that they are smooth."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import sympy as sp

from ...symbolic.algebra import integral, symbols_in, transform
from ...symbolic.conditioning import in_hazard_gains
from ...symbolic.fractions import with_plain_areas
from ...symbolic.nodes import LifetimeFunction
from ...symbolic.ranges import separated
from ...symbolic.special import Summed


@lru_cache(maxsize=1024)
def prepared(expr: sp.Expr, decided: tuple[sp.Symbol, ...]) -> sp.Expr:
    expr = in_hazard_gains(expr)
    for x in decided:
        expr = with_plain_areas(separated(expr, x))
    return transform(expr, lambda node: _over_shares(_first_term_apart(node), decided))


def _first_term_apart(node: sp.Expr) -> sp.Expr:
    """In the rest of a series from 0 the index is positive, and so is an age such as j T."""
    if not isinstance(node, Summed) or node.limits[0][1:] != (0, sp.oo):
        return node
    index, later = node.limits[0][0], sp.Dummy("j", positive=True)
    first = node.function.xreplace({index: sp.S.Zero})
    rest = Summed(node.function.xreplace({index: later}), (later, 1, sp.oo))
    return node if first.has(sp.nan, sp.zoo, sp.oo) else first + rest


def _over_shares(node: sp.Expr, decided: Sequence[sp.Symbol]) -> sp.Expr:
    """A convolution up to x, with u = x v: the age x - u then starts at a place that stays put."""
    if not isinstance(node, sp.Integral):
        return node
    u, lower, upper = node.limits[0]
    ages = {life.age for life in node.function.atoms(LifetimeFunction)}
    if lower != 0 or upper - u not in ages or symbols_in(upper).isdisjoint(decided):
        return node
    v = sp.Dummy("v", positive=True)
    scaled = node.function.xreplace({upper - u: sp.Mul(upper, 1 - v), u: upper * v})
    return upper * integral(scaled, v, sp.S.Zero, sp.S.One)
