"""Whole numbers and several decisions: the solver of each, from the innermost out."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...calculus.assumptions import SignOracle
from ...calculus.differences import WholeTheorem, prove_whole
from ...calculus.objective import Decision
from ...calculus.theorem import constraints_are_monotone
from ...symbolic.algebra import may_jump
from ..compiler.kernel import Kernel
from ..programs.arrays import Values, spread, take
from .claims import ByCases
from .minimise import Minimiser
from .outcome import Outcome, Remark
from .outer import Level, Outer
from .trial import withdraw

_TRIED = np.arange(20.0)[:, None]


def outermost(minimiser: Minimiser, wholes: WholeNumber) -> Level:
    objective = minimiser.objective
    level: Level = wholes if objective.whole else minimiser
    inside = objective.decision
    for decision in reversed(objective.others):
        level, inside = Outer(level, decision, inside, minimiser.analysis), decision.symbol
    return level


class _Given:
    """The cost, when every decision is among the values."""

    def __init__(self, minimiser: Minimiser) -> None:
        self.minimiser = minimiser

    def solve(self, values: Values, rows: int) -> Outcome:
        at = spread(values[self.minimiser.objective.decision], rows)
        cost = spread(self.minimiser.formula(values, at)[0], rows)
        allowed = self.minimiser.restrictions.allow(values, at, strictly=True)
        remark = np.select(
            [~allowed, ~np.isfinite(cost)], [Remark.INFEASIBLE, Remark.NOT_COMPUTABLE]
        )
        return Outcome.of_costs(cost, remark)


class ProvedWhole(NamedTuple):
    theorem: WholeTheorem
    limit: Kernel


class WholeNumber:
    """The innermost decision, where that is a whole number."""

    def __init__(self, minimiser: Minimiser) -> None:
        objective, self._real = minimiser.objective, minimiser
        decision = Decision(objective.decision, objective.lower, objective.upper, True)
        self.trials = Outer(_Given(minimiser), decision, None, minimiser.analysis)
        self.theorems = ByCases(self._proved, minimiser.laws)

    def _proved(self, oracle: SignOracle, row: Values) -> ProvedWhole:
        theorem, laws = prove_whole(self._real.analysis, oracle), self._real.laws
        if any(law.cumulative is None for law in laws.values()):
            return ProvedWhole(theorem, Kernel([], laws))
        objective = self._real.objective
        if any(may_jump(c.slack, objective.decision) for c in objective.constraints):
            if not constraints_are_monotone(self._real.analysis, oracle):
                theorem = replace(theorem, relaxed=None)  # it may hold at single numbers alone
        if theorem.trend is not None and self._refutes(theorem.trend.climbs, row):
            withdraw("The shape of the cost over the whole numbers")
            theorem = replace(theorem, trend=None, relaxed=None)
        return ProvedWhole(theorem, Kernel([theorem.limit], laws))

    def _refutes(self, unimodal: bool, row: Values) -> bool:
        lower, upper = self._real.range(row)
        at = np.ceil(lower) + _TRIED
        cost = np.ravel(self._real.formula(row, np.where(at <= upper, at, np.nan))[0])
        steps = np.diff(cost) * (1 if unimodal else -1)
        signs = np.sign(steps[np.abs(steps) > 1e-6 * np.abs(cost[1:])])
        return bool((np.diff(signs) < 0).any())

    def solve(self, values: Values, rows: int) -> Outcome:
        parts = []
        for (theorem, limit), chosen in self.theorems.split(values):
            here, count = (values, rows) if chosen is None else (take(values, chosen), chosen.size)
            if theorem.relaxed is not None:
                found = self._real.solve(here, count)
            elif self._real.objective.constraints:
                found = self.trials.solve(here, count)
            else:
                trend = theorem.trend.kind if theorem.trend else ""
                found = self.trials.solve(here, count, trend, *limit(here))
            if chosen is None:
                return found
            parts.append((chosen, found))
        return Outcome.joined(parts, rows)
