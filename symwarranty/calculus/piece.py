"""One smooth regime of an objective, with its optimality condition."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import sympy as sp

from ..symbolic.algebra import collected, depends, derivative, substitute
from ..symbolic.budget import STEPS, within_budget
from ..symbolic.cases import ALWAYS, UNKNOWN, Cases, all_of, positive
from ..symbolic.fractions import hazard_form, with_plain_areas
from ..symbolic.law import Laws
from ..symbolic.nodes import Density, Hazard, RenewalReward
from .condition import Condition, of_rate, of_total, pace_of
from .restatements import inverse_rates, plainer_rates, without_positive_factors
from .signs import Signs

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Piece:
    x: sp.Symbol
    lower: sp.Expr
    upper: sp.Expr
    cost: sp.Expr
    length: sp.Expr | None
    laws: Laws
    budgeted: bool
    """Whether a user wrote the formulas, so that symbolic steps might not finish."""
    restated: Condition | None = None
    """The condition to use, if not the one that the cost and the length give directly."""

    @property
    def expression(self) -> sp.Expr:
        return self.cost if self.length is None else self.cost / self.length

    def in_budget(self, step: Callable[[], Result], fallback: Result) -> Result:
        return within_budget(step, fallback, STEPS if self.budgeted else math.inf)

    @property
    def condition(self) -> Condition | None:
        return self.restated or self.direct

    @cached_property
    def direct(self) -> Condition | None:
        """None where the cost has no derivative in closed form, or finding it was too much work."""
        if self.cost.has(RenewalReward) or self.moves_a_hinge(self.x):
            return None
        found = self.in_budget(
            lambda: (
                of_total(with_plain_areas(derivative(self.cost, self.x), self.laws), self.x)
                if self.length is None
                else of_rate(self.cost, self.length, self.x)
            ),
            None,
        )
        return None if found is None or found.indicator.has(sp.nan, sp.zoo) else found

    def moves_a_hinge(self, symbol: sp.Symbol) -> bool:
        """Whether the symbol moves a jump along an integral: the derivative would miss it."""
        if any(
            {symbol, area.variables[0]} <= step.free_symbols
            for area in self.expression.atoms(sp.Integral)
            for step in area.function.atoms(sp.floor, sp.ceiling)
        ):
            return True
        return any(
            self.laws[node.unit].hinges
            and depends(node, symbol)
            and depends(node, area.variables[0])
            for area in self.expression.atoms(sp.Integral)
            for node in area.function.atoms(Hazard, Density)
        )

    @cached_property
    def pace(self) -> sp.Expr:
        """D', for a rate."""
        return sp.S.One if self.length is None else pace_of(self.length, self.x)

    @cached_property
    def bend(self) -> sp.Expr:
        """g' for a rate, and else Q': what Q' takes its sign from."""
        assert self.condition is not None
        return collected(hazard_form(derivative(self.condition.marginal, self.x)), self.x)

    @property
    def indicator_slope(self) -> sp.Expr:
        """Q'."""
        assert self.condition is not None
        return self.bend * self.condition.rate[1] if self.condition.rate else self.bend

    @cached_property
    def signs(self) -> Signs:
        return Signs(self.x, self.lower, self.upper, self.laws)

    @cached_property
    def faithful(self) -> Cases:
        """When Q has the sign of the slope. In g D - N it has if D grows."""
        if self.condition is None or self.condition.rate is None:
            return ALWAYS
        length = self.condition.rate[1]
        return self.in_budget(lambda: self.signs.when(pace_of(length, self.x), 1, False), UNKNOWN)

    @cached_property
    def sound(self) -> Cases:
        """When the cost is smooth here, and each length positive, and that in Q growing."""
        return self.in_budget(self._soundness, UNKNOWN)

    def _soundness(self) -> Cases:
        needs = [self.signs.smooth(self.cost)]
        if self.length is not None:
            needs += [self.signs.smooth(self.length), self._positive(self.length)]
        if self.condition is not None and self.condition.rate is not None:
            length = self.condition.rate[1]
            needs += [self._positive(length), self.signs.when(pace_of(length, self.x), 1, True)]
        return all_of(*needs)

    def _positive(self, length: sp.Expr) -> Cases:
        """By its form, or because it grows from a start that is not negative."""
        if (cases := self.signs.when(length, 1, True)) or self.lower.has(sp.oo):
            return cases
        start = positive(substitute(length, {self.x: self.lower}), False)
        return all_of(start, self.signs.when(pace_of(length, self.x), 1, True))

    def restatements(self) -> Iterator[Piece]:
        """The same regime under each optimality condition, the most natural first."""
        upside_down = []
        for group in (lambda: self._plainer, lambda: [self], lambda: self._inverse):
            for piece in group():
                if self.budgeted and piece.condition and piece.condition.divides_by_a_hazard:
                    upside_down.append(piece)
                else:
                    yield piece
        yield from upside_down
        yield from self._divided

    def _restated(self, find: Callable[[], list[Condition]]) -> list[Piece]:
        found = self.in_budget(find, list[Condition]()) if self.budgeted and self.direct else []
        return [replace(self, restated=c) for c in found if not c.indicator.has(sp.nan, sp.zoo)]

    @cached_property
    def _plainer(self) -> list[Piece]:
        length = self.length
        return self._restated(
            lambda: plainer_rates(self.cost, length, self.signs) if length else []
        )

    @cached_property
    def _inverse(self) -> list[Piece]:
        length = self.length
        return self._restated(
            lambda: inverse_rates(self.cost, length, self.signs) if length else []
        )

    @cached_property
    def _divided(self) -> list[Piece]:
        # An integral in a rate's Q comes from its length, and no division removes it.
        if self.direct is None or (self.direct.rate and self.direct.indicator.has(sp.Integral)):
            return []
        slope = self.direct.weight * self.direct.indicator
        return self._restated(lambda: without_positive_factors(slope, self.signs))

    @cached_property
    def by_quotient_rule(self) -> Piece:
        """With Q = N'D - ND', which has the sign of the slope whatever D does."""
        assert self.length is not None
        slope = derivative(self.cost, self.x) * self.length - self.cost * self.pace
        return replace(self, restated=of_total(slope, self.x, 1 / self.length**2))
