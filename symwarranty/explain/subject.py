"""What a derivation is about, and the case of it that is being shown."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp

from ..calculus.assumptions import evident_sign, holding
from ..calculus.conclusion import cases_of
from ..calculus.differences import WholeTheorem
from ..calculus.hypotheses import simplified
from ..calculus.piece import Piece
from ..calculus.regimes import Regime, branch_of, switch_test
from ..calculus.theorem import Theorem
from ..errors import InputError
from ..lifetimes import Lifetime
from ..numerics.compiler.kernel import Kernel, typical_age
from ..numerics.programs.arrays import Values
from ..numerics.programs.rounding import as_typed
from ..parametric.parameter import Domain
from ..render.document import Chain
from ..render.printing import comparison
from ..render.units import Labels
from ..solving.problem import Aside, Passage, Problem
from ..solving.solution import Solution
from ..symbolic.algebra import symbols_in, transform
from ..symbolic.cases import Cases, Hypothesis, Inequality
from ..symbolic.nodes import BySign, Extreme

_MOST_DRAWS, _MOST_THEOREMS = 60, 6


@dataclass(frozen=True)
class Subject:
    """Where the formulas branch on the parameters, the `witness` values choose the branch to show.

    They are the model's own values, or examples. Each choice is stated as an assumption.
    """

    problem: Problem
    witness: Values
    given: Mapping[str, Any]
    lifetimes: Mapping[int, Lifetime]
    asides: tuple[Aside | Passage, ...]
    solve: Callable[..., Solution] | None
    labels: Labels = Labels()

    def number(self, expr: sp.Expr, x: float = np.nan) -> float:
        """expr at the witness values; NaN if it holds an abstract lifetime."""
        try:
            formula = as_typed(sp.S(expr))
            kernel = Kernel([formula], self.problem.laws, self.problem.objective.decision)
            with np.errstate(all="ignore"):
                return float(np.ravel(kernel(self.witness, np.float64(x))[0])[0])
        except (InputError, KeyError):
            return np.nan

    def typical(self) -> float:
        """An age near the longest median life, or 1 if there is no lifetime."""
        with np.errstate(all="ignore"):
            return typical_age(self.problem.laws, self.witness) or 1.0

    def sign(self, expr: sp.Expr, x: float = np.nan) -> int | None:
        """The sign of expr at the witness values, if it has a number."""
        sign = evident_sign(expr)
        if sign is None and not np.isnan(value := self.number(expr, x)):
            return int(np.sign(value))
        return sign

    def holding(self, cases: Cases) -> Hypothesis | None:
        """The first hypothesis that the witness meets."""
        return holding(cases, self.sign)

    def relations(self, assumed: Iterable[Inequality]) -> list[sp.Basic]:
        """What was assumed, as relations to show, less what the assumptions have already said."""
        table = self.problem.table
        granted = {
            Inequality(b - a, self.number(a) < self.number(b))
            for a, b in combinations(self.points, 2)
        }
        granted |= {
            Inequality(1 - symbol, False)
            for name, symbol in table.inputs.items()
            if table.parameters[name].domain is Domain.PROBABILITY
        }
        if self.problem.objective.decision is not None and not self.problem.objective.whole:
            granted |= self.theorem.branches if assumed is not self.theorem.branches else set()
        shown: dict[sp.Expr, str] = {}
        for expr, strict in simplified(frozenset(assumed), frozenset(granted)):
            if -expr in shown or Inequality(-expr, False) in granted:
                shown[-expr if -expr in shown else expr] = "=="
            else:
                shown[expr] = ">" if strict else ">="
        return [comparison(expr, relation) for expr, relation in shown.items()]

    def branch(self, expr: sp.Expr) -> sp.Expr:
        """expr with every switch on the parameters alone decided."""

        def rule(node: sp.Expr) -> sp.Expr:
            if isinstance(node, BySign | Extreme):
                test = switch_test(node)
                if (
                    symbols_in(test) <= self.witness.keys()
                    and (sign := self.sign(test)) is not None
                ):
                    return branch_of(node, sign)
            return node

        return transform(expr, rule)

    @cached_property
    def theorem(self) -> Theorem:
        """The very theorem that the solver uses for these values."""
        with np.errstate(all="ignore"):
            return self.problem.minimiser.theorems(self.witness).theorem

    @cached_property
    def pieces(self) -> list[Piece]:
        """The regimes that are not empty, left to right, each between two plain ends."""
        if self.problem.objective.decision is None:
            return self.problem.analysis.pieces
        if self._by_differences:  # a regime between two switches would leave out the switches
            objective, analysis = self.problem.objective, self.problem.analysis
            ends = objective.lower, objective.upper
            formulas = objective.cost, sp.S(objective.length or 1)
            return [analysis.piece(Regime(ends[:1], ends[1:], formulas), *ends)]
        return [claim.piece for claim in self.theorem.claims]

    @property
    def _by_differences(self) -> bool:
        """Whether the decision is a whole number that is nowhere treated as a real one."""
        return self.problem.objective.whole and self.whole_theorem.relaxed is None

    @cached_property
    def whole_theorem(self) -> WholeTheorem:
        """Likewise, where the decision is a whole number."""
        with np.errstate(all="ignore"):
            return self.problem.wholes.theorems(self.witness).theorem

    def in_its_useful_case(self, free: list[sp.Symbol]) -> Subject:
        """With values for the free symbols at which, if possible, the optimum is a root."""
        rng, seen, first = np.random.default_rng(0), set[object](), None
        whole = self.problem.objective.whole
        for _ in range(_MOST_DRAWS if free and self.problem.objective.decision else 0):
            moved = {s: self.witness[s] * np.exp(rng.uniform(-2, 2)) for s in free}
            trial = replace(self, witness=self.witness | moved)
            if trial.has_a_root():
                return trial
            first, seen = first or trial, seen | {trial.whole_theorem if whole else trial.theorem}
            if len(seen) > _MOST_THEOREMS:
                break
        return first or self

    def has_a_root(self) -> bool:
        if self.problem.objective.whole:
            return bool((trend := self.whole_theorem.trend) and trend.climbs)
        return any(
            len(case.marks) == 2
            and not (self.number(case.marks[0].value) >= 0 or self.number(case.marks[1].value) <= 0)
            for case in cases_of(self.theorem) or ()
        )

    @cached_property
    def points(self) -> list[sp.Expr]:
        """Every end of a regime, in order."""
        if self._by_differences:
            return []
        ends = {
            end: None for r in self.problem.analysis.regimes for end in (*r.floors, *r.ceilings)
        }
        return sorted(ends, key=self.number) if len(self.problem.analysis.regimes) > 1 else []

    @cached_property
    def order(self) -> Chain | None:
        """The order of those ends, unless it could be no other."""
        points = [point for point in self.points if point is not sp.oo]
        pairs = list(zip(points, points[1:], strict=False))
        if all((b - a).is_positive for a, b in pairs):
            return None
        last = self.number(self.pieces[-1].upper)
        items: list[Any] = [points[0]]
        for a, b in pairs:
            items += [
                "=="
                if self.number(a) == self.number(b)
                else "<="
                if self.number(b) > last
                else "<",
                b,
            ]
        return Chain(*items)
