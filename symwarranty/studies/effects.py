"""The effect of one parameter on the optimum: its formulas, numbers and proved signs."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from ..calculus.limits import limit
from ..calculus.perturbation import Perturbation
from ..calculus.piece import Piece
from ..errors import InputError
from ..explain.names import Names
from ..explain.subject import Subject
from ..models import Model
from ..render.document import (
    Chain,
    Text,
    listed,
    say,
)
from ..render.text import inline
from ..solving.solution import Solution, Status
from ..symbolic.algebra import to_sympy
from ..symbolic.budget import within_budget
from ..symbolic.cases import UNKNOWN, Inequality
from ..symbolic.nodes import Renewal, RenewalReward
from .differences import slopes_by_differences
from .steadiness import Ends, stays_best

_BARELY = 1e-30
Formulas = tuple[sp.Expr | None, sp.Expr]
"""The slopes of the optimum and of its cost."""


@dataclass(frozen=True)
class Effect:
    """The response to one parameter. An elasticity is the percent change for one percent more.

    A number is None where there is no such derivative, or no values to compute it at.
    """

    symbol: sp.Symbol
    value: float | None
    optimum_derivative: float | None
    optimum_elasticity: float | None
    cost_derivative: float | None
    cost_elasticity: float | None
    optimum_formula: sp.Expr | None
    """In the decision, taken at the optimum. None where the numbers come from differences."""
    cost_formula: sp.Expr | None
    statement: str
    """What is proved about the signs; empty if nothing is."""
    words: Text = field(repr=False)
    derivatives: dict[str, float | None] = field(default_factory=dict)
    """Of each decision that is no whole number, by its name."""
    elasticities: dict[str, float | None] = field(default_factory=dict)
    stays_best: Ends | None = None
    """The values over which the best whole numbers stay so. An end is None if none was met."""


def _elasticity(slope: float | None, value: Any, level: float) -> float | None:
    if not slope:
        return slope
    return slope * value / level + 0.0 if level else None


class Study:
    def __init__(
        self, model: Model, subject: Subject, solution: Solution | None, regime: int
    ) -> None:
        self.model, self.subject, self.solution = model, subject, solution
        objective = subject.problem.objective
        self.sense, self.best = objective.sense, solution.decisions if solution else {}
        self.x = self.best[objective.decision.name] if self.best else math.nan
        self.real = [d.symbol.name for d in objective.decisions if not d.whole]
        self.piece: Piece | None = subject.pieces[regime if solution is None else 0]
        self.end: sp.Expr | None = None
        self.at_root = objective.decision is not None and (
            solution is None or solution.status == Status.INTERIOR
        )
        # Here the condition in one real decision does not say how the optimum moves.
        self.entangled = bool(
            objective.whole or objective.others or (objective.constraints and not self.at_root)
        )
        if self.entangled:
            self.at_root = False
            self.piece = None if objective.constraints or subject.pieces[1:] else self.piece
        elif solution is not None and objective.decision is not None:
            self._locate(solution)
        if objective.staircase or (self.at_root and not (self.piece and self.piece.condition)):
            self.piece = None

    def _locate(self, solution: Solution) -> None:
        """The regime that holds the optimum, and the end that it sits on; none if unclear."""
        subject, x = self.subject, self.x
        ends = [
            e
            for e in subject.points or (subject.pieces[0].lower, subject.pieces[0].upper)
            if self._at(e)
        ]
        holding = [
            p for p in subject.pieces if subject.number(p.lower) <= x <= subject.number(p.upper)
        ]
        clear = holding and math.isfinite(x) and (self.at_root or len(ends) == 1)
        self.piece = min(holding, key=lambda p: subject.number(p.expression, x)) if clear else None
        self.end = ends[0] if clear and not self.at_root else None
        # At an end where the cost is level, the least change may start the optimum moving.
        if self.end is not None and self.piece and self.piece.condition is not None:
            if subject.number(self.piece.condition.indicator, x) == 0:
                self.piece = None

    def _at(self, end: sp.Expr) -> bool:
        return math.isclose(self.subject.number(end), self.x, rel_tol=1e-12)

    def setting(self) -> Text:
        x, piece = Names(self.subject).x, self.piece
        if piece is None or x is None or not self.at_root:
            return say("Here")
        return say(
            "While the optimum is a root with {},", Chain(piece.lower, "<", x, "<", piece.upper)
        )

    def effect(self, name: str) -> Effect | None:
        subject, solution, table_ = self.subject, self.solution, self.subject.problem.table
        symbol = table_.inputs.get(name)
        if solution is None and symbol is None:
            return None
        formulas = self.formulas(name, symbol)
        value = subject.given.get(name)
        derivatives: dict[str, float | None] = {}
        cost_slope, steady = None, None
        if solution is not None:
            steady = stays_best(self.model, name, solution)
            gaps = [abs(end - subject.given[name]) for end in steady or () if end is not None]
            room = min(gaps, default=math.inf)
            formulas, (*slopes, cost_slope) = self._slopes(name, formulas, solution, room)
            derivatives = {
                x: slope if math.isfinite(best) else None
                for (x, best), slope in zip(self.best.items(), slopes, strict=False)
                if x in self.real
            }
        elasticities = {x: _elasticity(s, value, self.best[x]) for x, s in derivatives.items()}
        only = next(iter(self.best)) if len(self.best) == 1 else ""
        text = self._statement(symbol) if formulas and self.at_root else ()
        shown = [
            None if f is None else to_sympy(f).xreplace(table_.users)
            for f in formulas or (None, None)
        ]
        own = symbol or sp.Symbol(table_.parameters[name].symbol)
        return Effect(
            table_.users.get(own, own),
            value,
            derivatives.get(only),
            elasticities.get(only),
            cost_slope,
            _elasticity(cost_slope, value, solution.cost if solution else math.nan),
            shown[0],
            shown[1],
            inline(text),
            text,
            derivatives,
            elasticities,
            steady,
        )

    def _slopes(
        self, name: str, formulas: Formulas | None, solution: Solution, room: float
    ) -> tuple[Formulas | None, list[float | None]]:
        """Those of the decisions and then of the cost, with the formulas if these hold here."""
        slopes = [
            math.nan if f is None else self.subject.number(f, self.x) for f in formulas or [None]
        ]
        is_zero = name not in self.subject.problem.table.inputs
        if is_zero and self.piece is not None and not self.entangled:
            slopes = self._slopes_at_zero(name)
        if np.isfinite(slopes).all():
            return formulas, [*slopes]
        found = slopes_by_differences(self.model, name, solution, room)
        if (
            self.entangled
            and found[-1] is not None
            and math.isclose(found[-1], slopes[-1], rel_tol=1e-4)
        ):
            return formulas, [*found[:-1], slopes[-1]]
        return None, found

    def _slopes_at_zero(self, name: str) -> list[float]:
        """A parameter that is 0 has no symbol. Its slopes are the limits of those just above 0."""
        try:
            nearby = self.model.with_values({name: _BARELY})
        except InputError:
            return [math.nan] * 2
        subject = nearby.subject()
        study, symbol = (
            Study(nearby, subject, self.solution, 0),
            subject.problem.table.inputs[name],
        )
        at_zero = partial(
            limit,
            x=symbol,
            point=sp.S.Zero,
            oracle=partial(subject.sign, x=self.x),
            laws=subject.problem.laws,
        )
        formulas = study.formulas(name, symbol) or (sp.nan, sp.nan)
        return [
            subject.number(within_budget(partial(at_zero, f), sp.nan), self.x) for f in formulas
        ]

    def formulas(self, name: str, symbol: sp.Symbol | None) -> Formulas | None:
        piece, problem = self.piece, self.subject.problem
        if piece is None or symbol is None or name.partition(".")[0] in problem.hidden:
            return None
        if (
            not (self.at_root or self.solution is None or self.solution.attained)
            or self.end in problem.analysis.points
        ):
            return None  # at a jump, the regimes on its two sides do not tell
        change = Perturbation(piece, symbol)
        # A renewal function has no formula to put in, and a hinge may move a jump in the hazard.
        if change.laws and (piece.cost.has(Renewal) or any(law.hinges for law in change.laws)):
            return None
        if piece.cost.has(RenewalReward) or piece.moves_a_hinge(symbol):
            return None
        if self._bounds(symbol):
            return None
        found = within_budget(
            change.at_root if self.at_root else lambda: change.at_end(self.end), None
        )
        return found and (None if self.entangled else found[0], self.sense * found[1])

    def _bounds(self, symbol: sp.Symbol) -> bool:
        """Whether it counts terms, or moves a range in which the envelope theorem holds still."""
        objective = self.subject.problem.objective
        bounds = [*objective.counts, *objective.expression.atoms(sp.floor, sp.ceiling)]
        if self.entangled:
            bounds += [end for d in objective.decisions for end in (d.lower, d.upper)]
        return any(bound.has(symbol) for bound in bounds)

    def _statement(self, symbol: sp.Symbol) -> Text:
        assert self.piece is not None
        change, claims, assumed = Perturbation(self.piece, symbol), [], set[Inequality]()
        least = "the least cost" if self.sense > 0 else "the greatest value"
        for moves, what, up in (
            (change.optimum_moves, Names(self.subject).best, 1),
            (change.cost_moves, least, self.sense),
        ):
            for sign, verb in ((up, "raises"), (-up, "lowers")):
                hypothesis = self.subject.holding(within_budget(partial(moves, sign), UNKNOWN))
                if hypothesis is not None:
                    claims.append(say("{} {}", verb, what))
                    assumed |= hypothesis
                    break
        if not claims:
            return ()
        given = self.subject.relations(assumed)
        meaning = next(
            p.meaning
            for n, p in self.subject.problem.table.parameters.items()
            if self.subject.problem.table.inputs.get(n) == symbol
        )
        proviso = say(", given {}", listed(given)) if given else ()
        return say("A larger {} ({}) {}{}.", symbol, meaning, listed(claims), proviso)
