"""Hands a searched answer to branch and bound, and takes in what that finds."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import sympy as sp

from ..certification import result
from ..certification.result import Budget, Finding, obstacle
from ..numerics.programs.arrays import Array, Values
from ..progress import Progress
from ..symbolic.special import Repeated
from .problem import Problem
from .solution import Candidate, Certificate, Guarantee, Solution, Status
from .verification import without_doubt


def behind_the_number(problem: Problem) -> str:
    """Which approximation a cost with no decision rests on; nothing for a closed formula."""
    objective = problem.objective
    formulas = sp.Tuple(objective.expression, *(law.cumulative for law in problem.laws.values()))
    if problem.has_renewals:
        return "The number comes from a numerical solution of the renewal equation."
    if formulas.has(sp.Integral):
        return "The number comes from numerical integration."
    if any(node.limits[0][2] is sp.oo for node in formulas.atoms(Repeated)):
        return "The number comes from a series that was followed until it settled."
    return ""


def certified(problem: Problem, values: Values, solution: Solution) -> Solution:
    """The solution with a certificate, or with the reason why not; mended if it was beaten."""
    objective, sense = problem.objective, problem.objective.sense
    if blocked := obstacle(objective):
        return replace(solution, reason=f"{solution.reason} {blocked}".strip())
    point = tuple(map(float, solution.decisions.values()))
    found = finding(problem, values, point, sense * solution.cost)
    if found.place is not None:
        solution = replace(_moved(problem, solution, found), cost=sense * found.cost)
    if found.costs is None:
        return replace(solution, reason=f"{solution.reason} {found.reason}".strip())
    low, high = sorted(sense * end for end in found.costs)
    place = found.sides if objective.others else found.sides[0] if point else None
    return replace(
        solution,
        guarantee=Guarantee.CERTIFIED,
        certificate=Certificate(place, (low, high)),
        reason=without_doubt(solution.reason) if point else "",
        searched_range=None,
    )


def finding(problem: Problem, values: Values, point: tuple[float, ...], cost: float) -> Finding:
    """What branch and bound makes of this answer, be it right or wrong."""
    from ..certification.branch_and_bound import certify

    objective, minimiser = problem.objective, problem.minimiser

    def costs(points: Array) -> Array:
        here = values | {d.symbol: points[:, i] for i, d in enumerate(objective.decisions)}
        x = here.pop(objective.decision)
        found = minimiser.cost_at(here, x, len(points))
        return np.where(
            minimiser.restrictions.allow(here, x, True) & (found == found), found, np.inf
        )

    budget = Budget(result.STEPS)
    with Progress.waiting("Certifying", budget.share_spent):
        return certify(problem.analysis, values, point, cost, costs, budget)


def _moved(problem: Problem, solution: Solution, found: Finding) -> Solution:
    assert found.place is not None
    decisions = {
        decision.symbol.name: int(x) if decision.whole else x
        for decision, x in zip(problem.objective.decisions, found.point, strict=True)
    }
    losers: tuple[Candidate, ...] = ()
    if not problem.objective.others:
        beaten = (Candidate(solution.optimum, solution.cost, solution.status), *solution.candidates)
        losers = tuple(c for c in beaten if not math.isclose(c.at, found.point[0], rel_tol=1e-9))
    chosen = tuple(decisions.values())
    return replace(
        solution,
        optimum=chosen if chosen[1:] else chosen[0],
        decisions=decisions,
        status=Status[found.place.name],
        reason="",
        attained=True,
        searched_range=None,
        candidates=losers,
    )
