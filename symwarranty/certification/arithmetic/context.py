"""What the rules for lifetimes, integrals and sums may ask of the evaluator that uses them."""

from __future__ import annotations

from typing import Any, Protocol

import sympy as sp
from flint import arb

from ...numerics.programs.arrays import Values
from ...numerics.programs.precise import Balls
from ...symbolic.law import Laws
from .interval import Interval

Range = Any
"""An Interval, or an Envelope on an unbounded range. One enclosure meets only one kind."""
Ranges = dict[sp.Symbol, Range]


class Enclosing(Protocol):
    def __call__(self, expr: sp.Expr) -> Range: ...
    def lift(self, values: Interval) -> Range: ...


class Context(Protocol):
    laws: Laws
    values: Values
    balls: Balls
    lifetimes: Any
    given: dict[sp.Symbol, Interval]
    spread: float
    precision: float

    @property
    def typical_age(self) -> float | None: ...
    def spend(self, steps: int = 1) -> None: ...
    def constant(self, expr: sp.Expr) -> Interval: ...
    def over(self, ranges: Ranges) -> Enclosing: ...
    def holding(self, given: dict[sp.Symbol, Interval]) -> Context: ...
    def onward(self, integrand: sp.Expr, u: sp.Symbol, start: Interval) -> Interval: ...
    def remembered(self, integrand: sp.Expr, u: sp.Symbol, a: arb, b: arb) -> Interval | None: ...
    def primitive(self, integrand: sp.Expr, u: sp.Symbol, origin: Interval) -> Any: ...
