"""What a model hands to the engine."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from ..symbolic.special import Repeated


@dataclass(frozen=True)
class Staircase:
    """A cost that changes formula each time the decision x crosses span/n, for whole n.

    `count` is n on span/(n + 1) < x < span/n. On a step itself it is the larger n if `inclusive`,
    else the smaller. `least` bounds the cost from below wherever the count is n or more, and
    `floor` where it is just n.
    """

    count: sp.Symbol
    span: sp.Expr
    inclusive: bool
    least: sp.Expr
    floor: sp.Expr = sp.S.Zero


class Decision(NamedTuple):
    symbol: sp.Symbol
    lower: sp.Expr
    upper: sp.Expr
    whole: bool


class Constraint(NamedTuple):
    slack: sp.Expr
    """It holds where this is not negative."""
    strict: bool
    shown: sp.Basic
    text: str
    at_lower: sp.Expr | None = None
    """The slack at the decision's lower end, where a switch on a positive symbol would hide it."""


@dataclass(frozen=True)
class Objective:
    """A total `cost`, or with a `length` the rate cost/length, to minimise over the decision."""

    cost: sp.Expr
    length: sp.Expr | None = None
    decision: Any = None
    """A symbol, or None where nothing is decided."""
    lower: sp.Expr = sp.S.Zero
    upper: sp.Expr = sp.oo
    inaction: sp.Expr | None = None
    """The cost of never acting, where the range is finite and that is a choice too."""
    staircase: Staircase | None = None
    sense: int = 1
    """-1 where the user maximises: `cost` is then minus what they gave."""
    at_lower: sp.Expr | None = None
    """The objective at the lower end, where a switch on a positive symbol would hide it."""
    whole: bool = False
    """Whether the decision is a whole number."""
    others: tuple[Decision, ...] = ()
    """Further decisions, from the outermost in. To the first they are as parameters."""
    order: tuple[sp.Symbol, ...] = ()
    """All of them, as the user listed them."""
    constraints: tuple[Constraint, ...] = ()
    parts: tuple[tuple[sp.Expr, sp.Expr, sp.Expr], ...] = ()
    """Each named part: its name, its definition, and that written out."""
    as_typed: tuple[sp.Expr, sp.Expr | None] | None = None
    """The cost and the length, with those parts under their names."""

    @property
    def decisions(self) -> tuple[Decision, ...]:
        """Every decision, in the user's order."""
        if self.decision is None:
            return ()
        found = (Decision(self.decision, self.lower, self.upper, self.whole), *self.others)
        return (
            tuple(sorted(found, key=lambda d: self.order.index(d.symbol))) if self.others else found
        )

    @property
    def is_plain(self) -> bool:
        """Whether it has at most one decision, which is real and free of constraints."""
        return not (self.whole or self.others or self.constraints)

    @property
    def counts(self) -> set[sp.Symbol]:
        """The symbols that say where a sum or a product starts or stops."""
        ends = (end for node in self.expression.atoms(Repeated) for end in node.limits[0][1:])
        return {symbol for end in ends for symbol in end.free_symbols}

    @cached_property
    def sums(self) -> list[Repeated]:
        """The sums and products in the cost."""
        return sorted(self.expression.atoms(Repeated), key=sp.default_sort_key)

    @cached_property
    def has_integrals(self) -> bool:
        return self.expression.has(sp.Integral)

    @cached_property
    def expression(self) -> sp.Expr:
        return self.cost if self.length is None else self.cost / self.length
