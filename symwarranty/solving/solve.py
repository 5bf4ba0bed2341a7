"""Runs the minimiser over batches of rows, and puts what it finds into words."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..certification.result import obstacle
from ..errors import InputError, NumericalError
from ..numerics.minimum.outcome import Outcome, Place, Remark
from ..numerics.programs.arrays import Array, Values, take
from ..parametric.base import Batch
from ..progress import Progress
from ..render.document import number
from .accuracy import cost_error
from .certificates import behind_the_number, certified
from .decisions import (
    as_numbers,
    binding,
    chosen,
    how_far,
    require_settled_sums,
    ties,
    tried_in_full,
    why_never,
)
from .problem import Problem, Wording
from .solution import Candidate, Guarantee, Solution, Status
from .verification import Reasons, verified

_STATUSES = np.array([Status[place.name] for place in Place], dtype=object)
_GUARANTEES = np.array([Guarantee.SEARCHED, Guarantee.PROVED, Guarantee.NONE], dtype=object)
_REASONS = {
    Remark.NONE: "",
    Remark.NOT_COMPUTABLE: "The cost is infinite, undefined or beyond double precision where the "
    "optimum would be, or has no limit that can be found there. Check the values and that the "
    "cost is defined over the whole range, or limit the range.",
    Remark.UNBOUNDED: "The cost falls without bound, so it has no minimum. Limit the range.",
    Remark.BEYOND_DOUBLES: "The cost turns upward only beyond the largest number that can be "
    "computed with, so acting saves nothing measurable.",
    Remark.EMPTY_RANGE: "The range of the decision is empty. Put its lower end below its upper.",
    Remark.NO_WEAR: "Running on never gets dearer with age: the hazard does not rise, or a failure "
    "costs no more than a planned replacement.",
    Remark.LEVELS_OFF: "The cost keeps falling towards its limit: failures never become frequent "
    "or dear enough to pay for a replacement.",
    Remark.DIP_LOSES: "The cost has a local minimum, but never acting is cheaper still.",
    Remark.TIED: "Acting can cost as little as never acting, but no less.",
    Remark.INFEASIBLE: "No decision in the range meets every constraint. Relax one of them.",
    Remark.UNCLEAR_CONSTRAINT: "The best decision that doubles find breaks a constraint when that "
    "is worked out exactly. Write the constraint so that its terms do not cancel.",
    Remark.STILL_FALLING: "The cost was still improving at the largest decision that was tried, "
    "and its limit could not be found. Give the decision an upper end.",
    Remark.NO_COST: "The cost is undefined or beyond double precision, or an integral in it does "
    "not settle. Check the values and the lifetime.",
}
_REASON_TEXTS = np.array([_REASONS[remark] for remark in Remark], dtype=object)
_FOR_GAINS = {
    Remark.UNBOUNDED: "The objective grows without bound, so it has no maximum. Limit the range.",
    Remark.BEYOND_DOUBLES: (
        "The objective peaks only beyond the largest number that can be computed with."
    ),
    Remark.NO_WEAR: "The objective has no peak, and is greatest in the limit.",
    Remark.LEVELS_OFF: "The objective keeps rising towards its limit.",
    Remark.DIP_LOSES: "The objective has a local maximum, but its limit is greater still.",
    Remark.TIED: "A finite decision can do as well as the limit, but no better.",
}
_GAIN_TEXTS = np.array(
    [_FOR_GAINS.get(remark, _REASONS[remark]) for remark in Remark], dtype=object
)
_UNPROVED = "No theorem covers this cost; solve(certify=True) may settle it."
_NO_MEAN_LIFE = (
    "A long-run cost needs a finite mean life, but a share of these units never fails: once one "
    "of them is installed, nothing more is paid. Discount the costs, or leave out susceptible."
)
_FIELDS = ("optimum", "cost", "status", "guarantee", "reason", "never_cost", "attained")


def solve(shape: tuple[int, ...], batches: Iterable[Batch[Problem]], certify: bool) -> Solution:
    with np.errstate(all="ignore"):
        if not shape:
            (batch,) = batches
            if batch.structure.budgeted:
                require_settled_sums(batch.structure, batch.values)
            problem = batch.structure
            solution = _checked(_solve_one(problem, batch.values, certify))
            if not (problem.has_renewals and problem.objective.is_plain):
                return solution
            return replace(solution, cost_error=cost_error(problem, batch.values, solution.optimum))
        return _solve_many(shape, batches, certify)


def _texts(wording: Wording) -> Array:
    return _REASON_TEXTS if wording.sense > 0 else _GAIN_TEXTS


def _checked(solution: Solution) -> Solution:
    if solution.status == Status.FAILED:
        faults = (Remark.UNBOUNDED, Remark.EMPTY_RANGE, Remark.INFEASIBLE)
        at_fault = solution.reason in (_texts(solution.wording)[remark] for remark in faults)
        raise (InputError if at_fault else NumericalError)(solution.reason)
    return solution


def _columns(
    problem: Problem, values: Values, rows: int
) -> tuple[list[Array], Outcome | None, Reasons]:
    """The `_FIELDS`, one entry a row, and why any row is not proved although a theorem holds."""
    objective, doubts = problem.objective, Reasons()
    source = "" if objective.decision is not None else behind_the_number(problem)
    if objective.decision is None:
        cost = problem.minimiser.cost_at(values, None, rows)
        found = Outcome.of_costs(cost, np.where(np.isnan(cost), Remark.NO_COST, Remark.NONE))
        found.proved = found.proved & (not source)
    else:
        found = problem.solver.solve(values, rows)
    if problem.verified:
        found, doubts = verified(problem, values, found)
    failed = found.place == Place.FAILED.value
    guarantee = _GUARANTEES[found.proved.astype(int)]
    guarantee[failed] = Guarantee.NONE
    status, reason = _STATUSES[found.place], _texts(problem.wording)[found.remark]
    if objective.decision is None:
        status[~failed], reason[~failed] = Status.NO_DECISION, source
    for row, why in doubts.items():
        reason[row] = f"{reason[row]} {why}".strip()
    cost, inaction = objective.sense * found.cost, objective.sense * found.inaction
    columns = [found.optimum, cost, status, guarantee, reason, inaction, found.attained]
    return columns, None if objective.decision is None else found, doubts


def _solve_one(problem: Problem, values: Values, certify: bool) -> Solution:
    columns, outcome, doubts = _columns(problem, values, 1)
    optimum, cost, status, guarantee, reason, never_cost, attained = (c.item() for c in columns)
    searched = guarantee == Guarantee.SEARCHED
    if outcome is None:
        solution = Solution(None, cost, status, guarantee, reason, wording=problem.wording)
        return certified(problem, values, solution) if certify and searched else solution
    reason = why_never(problem, outcome, reason)
    if not attained:
        reason = " ".join([_only_approached(problem, values, outcome), *doubts.values()])
    if status == Status.NEVER and cost == 0 and _some_never_fail(problem, values):
        reason = _NO_MEAN_LIFE
    objective = problem.objective
    solution = Solution(
        optimum,
        cost,
        status,
        guarantee,
        reason,
        None if math.isnan(never_cost) else never_cost,
        attained,
        _losers(outcome, objective.sense),
        tuple(outcome.covered[:, 0].tolist()) if searched and not doubts else None,
        decisions={objective.decision.name: optimum},
        wording=problem.wording,
    )
    if not objective.is_plain and status != Status.FAILED:
        return _in_full(problem, values, solution, outcome, certify, bool(doubts))
    if not searched or outcome.remark[0] == Remark.BEYOND_DOUBLES:
        return solution
    if not certify:
        return solution if doubts else replace(solution, reason=f"{reason} {_UNPROVED}".strip())
    return certified(problem, values, solution)


def _only_approached(problem: Problem, values: Values, outcome: Outcome) -> str:
    objective, decided = problem.objective, chosen(problem.objective, outcome)
    here = values | {d.symbol: decided[d.symbol.name] for d in objective.others}
    at = decided[objective.decision.name]
    place = f"{objective.decision} = " * bool(objective.others) + number(at.item())
    for constraint, met in problem.minimiser.restrictions.met(here, at, strictly=True):
        if constraint.strict and not met.all():
            return f"A strict constraint rules out {place} itself: this is the limit there."
    return f"The cost jumps at {place}: this is its limit from the cheaper side."


def _in_full(
    problem: Problem,
    values: Values,
    solution: Solution,
    outcome: Outcome,
    certify: bool,
    doubted: bool,
) -> Solution:
    """With every decision, the constraints that bind, and any tie."""
    objective = problem.objective
    decisions = as_numbers(objective, chosen(objective, outcome))
    best = tuple(decisions.values())
    solution = replace(solution, optimum=best if best[1:] else best[0], decisions=decisions)
    if certify and solution.guarantee == Guarantee.SEARCHED:
        solution = certified(problem, values, solution)
    least = objective.sense * solution.cost
    reasons = [solution.reason, ties(problem, values, solution.decisions, least)]
    if solution.guarantee == Guarantee.SEARCHED and not doubted:
        if objective.whole or objective.others:
            reasons.append(how_far(objective, outcome.covered[:, 0]))
        if not certify:
            reasons.append(obstacle(objective) or _UNPROVED)
    on_the_edge = solution.status in (Status.BOUNDARY, Status.NEVER)
    return replace(
        solution,
        binding=binding(problem, values, least) if on_the_edge else (),
        reason=" ".join(filter(None, reasons)),
        tried_in_full=tried_in_full(problem, values, solution),
    )


def _some_never_fail(problem: Problem, values: Values) -> bool:
    limits = problem.kernel(*(law.final_cumulative for law in problem.laws.values()))
    return any(limit < math.inf for limit in limits(values))


def _losers(outcome: Outcome, sense: int) -> tuple[Candidate, ...]:
    cheapest: dict[float, Candidate] = {}
    for rival in outcome.contenders:
        at, cost = rival.x.item(), rival.cost.item()
        if math.isfinite(cost) and at != outcome.optimum.item():
            if at not in cheapest or cost < sense * cheapest[at].cost:
                cheapest[at] = Candidate(at, sense * cost, _STATUSES[rival.place.item()])
    return tuple(sorted(cheapest.values(), key=lambda rival: sense * rival.cost))


def _solve_many(
    shape: tuple[int, ...], batches: Iterable[Batch[Problem]], certify: bool
) -> Solution:
    size = math.prod(shape)
    kinds = (float, float, object, object, object, float, bool)
    result = {name: np.empty(size, dtype=kind) for name, kind in zip(_FIELDS, kinds, strict=True)}
    covered, decisions = np.full((2, size), np.nan), dict[str, Array]()
    for batch in batches:
        problem = batch.structure
        columns, outcome, _ = _columns(problem, batch.values, batch.count)
        decided = {} if outcome is None else chosen(problem.objective, outcome)
        if outcome is not None:
            covered[:, batch.rows] = outcome.covered
        if certify:
            _certify_rows(batch, dict(zip(_FIELDS, columns, strict=True)), decided)
        for name, column in decided.items():
            decisions.setdefault(name, np.empty(shape)).reshape(-1)[batch.rows] = column
        for name, column in zip(_FIELDS, columns, strict=True):
            result[name][batch.rows] = column
    fields = {name: column.reshape(shape) for name, column in result.items()}
    if problem.objective.decision is None:
        fields |= {"optimum": None, "never_cost": None}  # type: ignore[dict-item]
    if problem.objective.others:
        fields["optimum"] = tuple(decisions.values())  # type: ignore[assignment]
    searched = (
        None if np.isnan(covered).all() else (covered[0].reshape(shape), covered[1].reshape(shape))
    )
    return Solution(**fields, searched_range=searched, decisions=decisions, wording=problem.wording)  # type: ignore[arg-type]


def _certify_rows(
    batch: Batch[Problem], columns: dict[str, Array], decided: dict[str, Array]
) -> None:
    """Writes over the rows that were only searched."""
    rows = np.flatnonzero(columns["guarantee"] == Guarantee.SEARCHED)
    with Progress("certificates", rows.size) as progress:
        for row in rows:
            one = _solve_one(batch.structure, take(batch.values, row), True)
            for name in _FIELDS[1:]:
                columns[name][row] = np.nan if (value := getattr(one, name)) is None else value
            for name, value in one.decisions.items():
                decided[name][row] = value
            if len(one.decisions) == 1:
                columns["optimum"][row] = one.optimum
            progress.advance()
