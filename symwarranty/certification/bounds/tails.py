"""Bounds on integrals whose weight moves out for good as a decision grows.

Let 0 <= psi <= 1 be a function of H with the integral `area`. Since du = dH/h, the integral of
phi(u) psi(H(u)) is at most a sup(phi) up to any age a, and area sup(phi/h) beyond it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator

import sympy as sp

from ...symbolic import nodes
from ...symbolic.algebra import symbols_in
from ...symbolic.fractions import hazard_form
from ...symbolic.special import GammaRest
from ..arithmetic.envelope import Envelope
from ..arithmetic.evaluator import Evaluator
from ..arithmetic.interval import ZERO, Interval

_AGES = (1, 2, 4, 32)  # in typical lives
_TOUCH = sp.Dummy("k", positive=True)
_NOTHING = Interval(ZERO, ZERO)

Relaxation = tuple[dict[sp.Expr, sp.Expr], list[dict[sp.Symbol, Interval]]]
"""A formula for each such integral, and several true ranges for the new symbols in those."""


def relaxation(expr: sp.Expr, decided: Collection[sp.Symbol], evaluator: Evaluator) -> Relaxation:
    formulas: dict[sp.Expr, sp.Expr] = {}
    choices: list[dict[sp.Symbol, Interval]] = [{_TOUCH: Interval.of(16 * n)} for n in _AGES]
    for node in sorted(expr.atoms(sp.Integral), key=sp.default_sort_key):
        u, lower, upper = node.limits[0]
        factors = sp.Mul.make_args(node.function)
        held = [factor for factor in factors if symbols_in(factor) - {u} - evaluator.values.keys()]
        ordered = (lower == 0 and upper.is_extended_nonnegative) or upper is sp.oo
        if len(held) != 1 or not ordered or not lower.is_nonnegative:
            continue
        if not symbols_in(node) <= {*decided, *evaluator.values}:
            continue
        for unit, area in _areas(held[0], u):
            if evaluator.laws[unit].end is not sp.oo:
                continue
            weight = sp.Mul(*(factor for factor in factors if factor is not held[0]))
            paced = hazard_form(weight) / nodes.Life(unit).h(u)
            near, far = sp.Dummy(real=True), sp.Dummy(real=True)
            formulas[node] = near + far * area
            for choice, lives in zip(choices, _AGES, strict=True):
                age = Interval.of(lives * (evaluator.typical_age or 1.0))
                early = evaluator.over({u: age.hull(_NOTHING)})(weight) * age
                late = evaluator.over({u: Envelope.of(age, 1)})(paced).flat()
                choice |= {near: early.hull(_NOTHING), far: late.hull(_NOTHING)}
    return formulas, choices if formulas else []


def _areas(factor: sp.Expr, u: sp.Symbol) -> Iterator[tuple[int, sp.Expr]]:
    """(the lifetime, a bound on the area), if the factor is a known function of its H(u)."""

    def fixed(value: sp.Expr) -> bool:
        return bool(value.is_positive) and u not in symbols_in(value)

    base, power = factor.as_base_exp()
    if isinstance(base, nodes.Survival) and base.age == u and fixed(base.args[2] * power):
        yield base.unit, 1 / (base.args[2] * power)
    if isinstance(factor, GammaRest) and fixed(factor.args[1]):
        share, level = factor.args[0].as_independent(u, as_Add=False)
        if isinstance(level, nodes.CumulativeHazard) and level.age == u and fixed(share):
            yield level.unit, factor.args[1] / share
    base, power = (1 - factor).as_base_exp()
    if isinstance(base, nodes.Failure) and base.age == u and fixed(power) and fixed(base.args[2]):
        # A harmonic number is less than 1 + log(1 + n), and that lies below each of its tangents.
        yield base.unit, (sp.log(_TOUCH) + (1 + power) / _TOUCH) / base.args[2]
