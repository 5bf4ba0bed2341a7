"""Everything that can be said about an objective before any number is known."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from ..symbolic.algebra import collected, depends, derivative, linear_in, terms_in
from ..symbolic.budget import within_budget
from ..symbolic.cases import UNKNOWN, Cases, all_of
from ..symbolic.law import Laws
from ..symbolic.nodes import Hazard, HazardPeak, RenewalReward
from .condition import Condition, condition_of, pace_of
from .objective import Objective
from .regimes import Regime, split
from .signs import Signs


@dataclass(frozen=True)
class Shape:
    """When the indicator Q rises, falls, or turns once, over a whole regime."""

    rising: Cases = UNKNOWN
    falling: Cases = UNKNOWN
    hump: Cases = UNKNOWN
    valley: Cases = UNKNOWN
    turn: sp.Expr = sp.S.Zero
    """Where a hump or valley turns."""


@dataclass(frozen=True, eq=False)
class Piece:
    """One regime of an objective, with its calculus."""

    x: sp.Symbol
    lower: sp.Expr
    upper: sp.Expr
    cost: sp.Expr
    length: sp.Expr | None
    laws: Laws
    budgeted: bool
    """Whether a user wrote the formulas, so that symbolic steps might not finish."""

    @property
    def expression(self) -> sp.Expr:
        return self.cost if self.length is None else self.cost / self.length

    @cached_property
    def condition(self) -> Condition | None:
        """None where the cost has no derivative in closed form, or finding it took too long."""
        if self.cost.has(RenewalReward):
            return None
        if not self.budgeted:
            return condition_of(self.cost, self.length, self.x)
        return within_budget(lambda: condition_of(self.cost, self.length, self.x), None)

    @cached_property
    def pace(self) -> sp.Expr:
        """D', for a rate."""
        if self.length is None:
            return sp.S.One
        return pace_of(self.length, self.x)

    @cached_property
    def bend(self) -> sp.Expr:
        """m' for a rate, E'' for a total: what Q' takes its sign from."""
        assert self.condition is not None
        return collected(derivative(self.condition.marginal, self.x), self.x)

    @property
    def indicator_slope(self) -> sp.Expr:
        """Q'."""
        return self.bend * self.length if self.length is not None and self.pace != 0 else self.bend

    @cached_property
    def signs(self) -> Signs:
        return Signs(self.x, self.lower, self.upper, self.laws)

    @cached_property
    def sound(self) -> Cases:
        """When the cost is smooth here and any length is positive and growing."""
        cases = self.signs.smooth(self.cost)
        if self.length is None:
            return cases
        return all_of(
            cases,
            self.signs.smooth(self.length),
            self.signs.when(self.pace, 1, True),
            self.signs.when(self.length, 1, True),
        )

    def monotone(self, direction: int, strict: bool) -> Cases:
        """When Q rises (+1) or falls (-1) throughout."""
        if self.condition is None:
            return UNKNOWN

        def prove() -> Cases:
            return self.sound and all_of(self.sound, self.signs.when(self.bend, direction, strict))

        return within_budget(prove, UNKNOWN) if self.budgeted else prove()

    @cached_property
    def shape(self) -> Shape:
        if self.condition is None:
            return Shape()
        return within_budget(self._shape, Shape()) if self.budgeted else self._shape()

    def _shape(self) -> Shape:
        rising, falling = self.monotone(1, False), self.monotone(-1, False)
        terms = terms_in(self.bend, self.x)
        if len(terms) == 1:
            ((node, coefficient),) = terms.items()
            if isinstance(node, Hazard) and node.primes == 1 and self.laws[node.unit].hump:
                line = linear_in(node.age, self.x)
                if line is not None and line[1] == 1:
                    hump, valley = (
                        all_of(
                            self.sound,
                            self.laws[node.unit].hump,
                            self.signs.when(coefficient, sign, True),
                        )
                        for sign in (1, -1)
                    )
                    return Shape(rising, falling, hump, valley, HazardPeak(node.unit) - line[0])
        return Shape(rising, falling)


@dataclass(frozen=True, eq=False)
class Analysis:
    objective: Objective
    laws: Laws
    budgeted: bool = False

    @cached_property
    def regimes(self) -> list[Regime]:
        objective, x = self.objective, self.objective.decision
        formulas = (objective.cost, sp.S.One if objective.length is None else objective.length)
        lower, upper = objective.lower, objective.upper
        if steps := objective.staircase:
            lower, upper = steps.span / (steps.count + 1), steps.span / steps.count
        whole = [Regime((lower,), (upper,), formulas)]
        if x is None or not any(depends(formula, x) for formula in formulas):
            return whole
        if not self.budgeted:
            return split(formulas, x, lower, upper) or whole
        return within_budget(lambda: split(formulas, x, lower, upper), whole) or whole

    @cached_property
    def pieces(self) -> list[Piece]:
        return [self.piece(regime, regime.lower, regime.upper) for regime in self.regimes]

    def piece(self, regime: Regime, lower: sp.Expr, upper: sp.Expr) -> Piece:
        cost, length = regime.formulas
        length = None if self.objective.length is None else length
        return Piece(self.objective.decision, lower, upper, cost, length, self.laws, self.budgeted)
