"""One model's symbolic structure, with everything compiled from it. Numbers come separately."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import sympy as sp

from ..calculus.analysis import Analysis
from ..calculus.objective import Objective
from ..certification.result import needs_lattices
from ..numerics.compiler.kernel import Kernel
from ..numerics.minimum.levels import WholeNumber, outermost
from ..numerics.minimum.minimise import Minimiser
from ..numerics.minimum.outer import Level
from ..numerics.programs.arrays import Values
from ..parametric.symbols import SymbolTable
from ..render.document import Block
from ..symbolic.law import Laws


@dataclass(frozen=True)
class Wording:
    """How a policy speaks of itself. `action` has {} for the decision's value."""

    title: str
    cost: str
    decision: str = ""
    action: str = ""
    never: str = ""
    inaction: str = "never replacing"
    assumptions: tuple[str, ...] = ()
    parts: str = "a cycle's cost and length"
    """What N and D are, in a rate N/D."""
    sense: int = 1
    """-1 where the objective is maximised."""
    meanings: tuple[tuple[str, str], ...] = ()
    """The name and the meaning of each decision that has one of its own."""


@dataclass(frozen=True)
class Aside:
    """A step that belongs to one policy, such as a series that sums to its cost."""

    name: str
    """A "series" comes before the cost, a "variance" after it, and a "shorthand" is used in it."""
    sentence: str
    left: sp.Expr
    right: sp.Expr


@dataclass(frozen=True)
class Passage:
    """A longer step of a policy's own: its "rules" open a derivation, and its "cycle" the cost."""

    name: str
    blocks: tuple[Block, ...]


@dataclass(frozen=True, eq=False)
class Problem:
    table: SymbolTable
    laws: Laws
    roles: dict[int, str]
    """The name of each law's table in a problem file."""
    objective: Objective
    wording: Wording
    u: sp.Symbol
    """A variable of integration."""
    budgeted: bool = False
    hidden: dict[str, tuple[sp.Symbol, ...]] = field(default_factory=dict)
    """For each lifetime that is a belief, the symbols that stand for its cells."""
    verified: bool = False
    """Whether answers are checked in Arb. Built-in models on named families are tested instead."""
    memo: dict[tuple[sp.Expr, ...], Kernel] = field(default_factory=dict)

    @cached_property
    def analysis(self) -> Analysis:
        return Analysis(self.objective, self.laws, self.budgeted)

    @cached_property
    def minimiser(self) -> Minimiser:
        return Minimiser(self.analysis)

    @cached_property
    def wholes(self) -> WholeNumber:
        return WholeNumber(self.minimiser)

    @cached_property
    def solver(self) -> Level:
        """That of the outermost decision, which makes all the others too."""
        return self.minimiser if self.objective.is_plain else outermost(self.minimiser, self.wholes)

    @cached_property
    def careful_solver(self) -> Level:
        """A slower one, which turns to Arb wherever the cost or its condition loses digits."""
        careful = Minimiser(self.analysis, careful=True)
        return careful if self.objective.is_plain else outermost(careful, WholeNumber(careful))

    @cached_property
    def relaxed(self) -> list[Problem]:
        """The problem without each of its constraints in turn."""
        constraints = self.objective.constraints
        rests = (tuple(other for other in constraints if other is not c) for c in constraints)
        return [replace(self, objective=replace(self.objective, constraints=r)) for r in rests]

    @cached_property
    def has_renewals(self) -> bool:
        """Whether the cost holds a renewal equation, or chooses a preventive age."""
        return needs_lattices(self.objective)

    def kernel(self, *outputs: sp.Expr) -> Kernel:
        """These expressions as a function of the decision, compiled once."""
        if outputs not in self.memo:
            self.memo[outputs] = Kernel(outputs, self.laws, self.objective.decision)
        return self.memo[outputs]

    def names(self) -> set[str]:
        """The names of the decisions, the named parts and the parameters' symbols."""
        objective = self.objective
        own = (*(d.symbol for d in objective.decisions), *(part[0] for part in objective.parts))
        return {s.name for s in (*own, *self.table.inputs.values())}

    def numbers(self, values: Values) -> dict[str, Any]:
        """Every parameter's number, by name."""
        expressions = self.table.expressions
        return dict(zip(expressions, self.kernel(*expressions.values())(values), strict=True))
