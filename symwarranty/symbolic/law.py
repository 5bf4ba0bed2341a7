"""A lifetime as mathematics: its cumulative hazard, and the facts that proofs may use."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sympy as sp

from .algebra import derivative, symbols_in, transform, without_care
from .cases import UNKNOWN, Cases
from .nodes import AGE, CumulativeHazard, Density, Excess, Failure, Hazard, Survival


def _nothing_known(direction: int, strict: bool) -> Cases:
    return UNKNOWN


@dataclass(frozen=True, eq=False)
class Law:
    """Expressions are in the age `AGE` and in parameter symbols. None means "not known"."""

    cumulative: Any
    """H; None for an abstract lifetime."""
    given_hazard: sp.Expr | None = None
    """h, where H was derived from it."""
    monotone: Callable[[int, bool], Cases] = _nothing_known
    """When the hazard rises (+1) or falls (-1), strictly or not."""
    hump: Cases = UNKNOWN
    """When the hazard rises to a single peak and then falls."""
    regular: bool = False
    """Whether h is positive and smooth, and t h(t) never falls."""
    initial_hazard: sp.Expr | None = None
    final_hazard: sp.Expr | None = None
    final_cumulative: sp.Expr = sp.oo
    """The limit of H: finite if a share of the units never fails, and with a NaN if unproved."""
    final_excess: sp.Expr | None = None
    """The limit of t h(t) - H(t)."""
    density_decay: sp.Expr | None = None
    """-f'/f, where R has no formula. Beyond any age, h stays within the range of this."""
    inverse: sp.Expr | None = None
    """The age at which H reaches the level `AGE`."""
    cdf: sp.Expr | None = None
    """F, where that is quicker to compute than H."""
    partial_mean: sp.Expr | None = None
    """The integral of u f(u) up to the age."""
    mean: sp.Expr | None = None
    hinges: tuple[sp.Expr, ...] = ()
    """Ages at which the formula changes."""
    landmarks: tuple[sp.Expr, ...] = ()
    """Ages around which the formula may have narrow features."""
    start: sp.Expr = sp.S.Zero
    """The age before which no unit fails. It is negative for a used unit that is past it."""
    end: sp.Expr = sp.oo
    """The age that no unit outlives."""
    parts: tuple[Law, ...] = ()
    weights: tuple[sp.Expr, ...] = ()
    """With weights, the parts' survivals mix; without, their hazards add."""
    total: sp.Expr = sp.S.One
    """The whole probability that a typed formula gives; it must come to 1."""
    valid: bool = True
    """False if only the numbers can tell whether this is a lifetime at all."""
    memo: dict[Any, Any] = field(default_factory=dict, repr=False)

    @cached_property
    def hazard(self) -> sp.Expr:
        if self.given_hazard is not None:
            return self.given_hazard
        return derivative(self.cumulative, AGE)

    def hazard_derivative(self, order: int) -> sp.Expr:
        if order == 0:
            return self.hazard
        if order not in self.memo:
            self.memo[order] = derivative(without_care(self.hazard_derivative(order - 1)), AGE)
        return self.memo[order]

    @cached_property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        return tuple(sorted(symbols_in(self.cumulative) - {AGE}, key=lambda symbol: symbol.name))


Laws = Mapping[int, Law]


def mean_life(unit: int, law: Law) -> sp.Expr:
    """The integral of the survival, in a variable that none of the law's parameters shares."""
    name = "u"
    while law.cumulative is not None and any(symbol.name == name for symbol in law.symbols):
        name += "'"
    u = sp.Symbol(name, positive=True)
    return sp.Integral(Survival(u, unit, 1), (u, 0, sp.oo))


def put_in(expr: sp.Expr, laws: Laws) -> sp.Expr:
    """expr with H, h, R, F and f written out for each lifetime that has a formula."""

    def rule(node: sp.Expr) -> sp.Expr:
        if not isinstance(node, CumulativeHazard | Hazard | Survival | Failure | Density | Excess):
            return node
        law = laws[node.unit]
        if law.cumulative is None:
            return node
        if isinstance(node, Hazard):
            formula = law.hazard_derivative(node.primes)
        elif isinstance(node, Density):
            formula = law.hazard * sp.exp(-law.cumulative)
        elif isinstance(node, Excess):
            formula = AGE * law.hazard - law.cumulative
        elif isinstance(node, CumulativeHazard):
            formula = law.cumulative
        else:
            survival = sp.exp(-node.args[2] * law.cumulative.xreplace({AGE: node.age}))
            return survival if isinstance(node, Survival) else 1 - survival
        return formula.xreplace({AGE: node.age})

    return transform(expr, rule)


def at_the_end(expr: sp.Expr, laws: Laws) -> sp.Expr:
    """expr with R and F at infinity worked out. Only the law knows whether every unit fails."""
    found = {}
    for node in expr.atoms(Survival, Failure):
        if node.age is sp.oo and not (final := laws[node.unit].final_cumulative).has(sp.nan):
            left = sp.S.Zero if final is sp.oo else sp.exp(-node.args[2] * final)
            found[node] = left if isinstance(node, Survival) else 1 - left
    return expr.xreplace(found) if found else expr
