"""Chances that are conditional on survival, in a form that holds when hardly a unit is left.

(F(t + d) - F(t))/R(t) cancels to 0 in doubles long before it turns into 0/0. As
1 - exp(-(H(t + d) - H(t))) it is right at every age.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import permutations

import sympy as sp

from .algebra import multiplied_out, transform
from .nodes import CumulativeHazard, Density, Failure, Survival


@lru_cache(maxsize=4096)
def in_hazard_gains(expr: sp.Expr) -> sp.Expr:
    """expr with each ratio of one lifetime's survivals written through the gain in H."""
    if not any(p.exp.is_negative and p.base.has(Survival, Failure) for p in expr.atoms(sp.Pow)):
        return expr
    return transform(expr, _rule)


def _rule(node: sp.Expr) -> sp.Expr:
    if node.is_Add and isinstance(1 - node, Failure):
        return Survival(*(1 - node).args)
    if not node.is_Mul or not any(power.is_negative for _, power in _survivals(node)):
        return node
    product = sp.Mul(*(_in_survivals(f) if f.is_Add else f for f in node.args))
    densities = {f: f.as_product() for f in node.atoms(Density) if not node.has(sp.Integral)}
    terms = sp.Add.make_args(multiplied_out(product.xreplace(densities)))
    joined = [_joined(term) for term in terms]
    return node if joined == list(terms) else sp.Add(*joined)


def _in_survivals(total: sp.Expr) -> sp.Expr:
    """A sum with 1 - R for each F, if the ones then cancel."""
    terms = []
    for term in total.args:
        failed = next((f for f in sp.Mul.make_args(term) if isinstance(f, Failure)), None)
        terms += [term / failed, -term / failed * Survival(*failed.args)] if failed else [term]
    rewritten = sp.Add(*terms)
    return rewritten if len(sp.Add.make_args(rewritten)) <= len(total.args) else total


def _survivals(product: sp.Expr) -> list[tuple[Survival, sp.Expr]]:
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(product))
    return [
        (base, power) for base, power in powers if isinstance(base, Survival) and power.is_number
    ]


def _joined(term: sp.Expr) -> sp.Expr:
    for (above, up), (below, down) in permutations(_survivals(term), 2):
        if above.args[1:] == below.args[1:] and up.is_positive and down.is_negative:
            later, earlier = (CumulativeHazard(*node.args[:2]) for node in (above, below))
            power = min(up, -down)
            ratio = sp.exp(-power * above.args[2] * (later - earlier))
            return _joined(term * below**power / above**power * ratio)
    return term


def hazard_gains(terms: tuple[sp.Expr, ...]) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """(c, H(b), H(a)) for each pair of terms c H(b) and -c H(a), with b - a not seen to be < 0."""
    waiting = set(terms)
    for first, second in permutations([t for t in terms if t.has(CumulativeHazard)], 2):
        later, earlier = _level_in(first), _level_in(second)
        if later is None or earlier is None or not {first, second} <= waiting:
            continue
        step = multiplied_out(later.age - earlier.age)
        forward = later.unit == earlier.unit and not step.could_extract_minus_sign()
        if forward and first / later == -second / earlier:
            waiting -= {first, second}
            yield first / later, later, earlier


def _level_in(term: sp.Expr) -> sp.Expr | None:
    return next((f for f in sp.Mul.make_args(term) if isinstance(f, CumulativeHazard)), None)
