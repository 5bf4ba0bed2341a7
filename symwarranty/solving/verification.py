"""Decides which answers are checked in Arb, and what becomes of those that fail the check."""

from __future__ import annotations

from dataclasses import fields, replace

import numpy as np

from ..certification.result import Doubt
from ..numerics.minimum.outcome import Outcome, Place, Remark
from ..numerics.programs.arrays import Array, Flags, Values, some, take
from .decisions import chosen
from .problem import Problem

Reasons = dict[int, str]
"""For each row that lost its guarantee, why."""
_DOUBTED = "It is not called proved, because a check in Arb"


def verified(problem: Problem, values: Values, found: Outcome) -> tuple[Outcome, Reasons]:
    """The outcome with each doubtful row solved again more carefully, or no longer proved.

    Of a batch, the rows checked are the extreme ones and those in which digits were lost. If one of
    them is wrong, so may any be, and all are checked.
    """
    answered = found.place != Place.FAILED.value
    lost = answered & _has_lost_digits(problem, values, found)
    proved = found.proved & answered
    rows = np.flatnonzero(lost | _extremes(values, found, proved))
    doubts, mended = dict[int, Doubt](), dict[int, Outcome]()

    def check(row: int) -> None:
        here = take(values, np.intp(row))
        doubt = _doubt(problem, here, found, row) if proved[row] else None
        wrong = doubt.refuted if doubt else lost[row]
        if wrong and problem.objective.decision is not None:
            again = problem.careful_solver.solve(here, 1)
            if doubt or again.place[0] != Place.FAILED:
                mended[row] = again
                doubt = _doubt(problem, here, again, 0) if doubt or again.proved[0] else None
        if doubt:
            doubts[row] = doubt

    for row in rows.tolist():
        check(row)
    unconfirmed = [doubt for doubt in doubts.values() if not doubt.refuted]
    if unconfirmed and len(unconfirmed) == np.count_nonzero(proved[rows]):
        doubts = dict.fromkeys(np.flatnonzero(proved).tolist(), unconfirmed[0]) | doubts
    elif doubts or any(not lost[row] for row in mended):
        for row in np.setdiff1d(np.flatnonzero(proved), rows).tolist():
            check(row)
    for row in [row for row, doubt in doubts.items() if doubt.forbidden]:
        mended[row] = _failed(mended[row])
        del doubts[row]
    reasons = {row: _in_words(doubt) for row, doubt in doubts.items()}
    return _with_rows(found, mended, reasons), reasons


def _doubt(problem: Problem, values: Values, found: Outcome, row: int) -> Doubt | None:
    from ..certification.verify import doubt

    if found.place[row] == Place.FAILED:
        return None
    decided = chosen(problem.objective, found) if problem.objective.decision is not None else {}
    point = tuple(float(column[row]) for column in decided.values())
    cost, attained = float(found.cost[row]), bool(found.attained[row])
    return doubt(problem.analysis, values, point, cost, attained)


def _in_words(doubt: Doubt) -> str:
    verb = "contradicts it" if doubt.refuted else "could not confirm it"
    return f"{_DOUBTED} {verb}: {doubt.why}."


def without_doubt(reason: str) -> str:
    """A doubt comes last in a reason, and a certificate lays it to rest."""
    return reason.partition(_DOUBTED)[0].strip()


def _failed(row: Outcome) -> Outcome:
    nothing = Outcome.of_costs(np.array([np.nan]), np.array([Remark.UNCLEAR_CONSTRAINT]))
    return replace(nothing, inner=dict.fromkeys(row.inner, nothing.optimum))


def _extremes(values: Values, found: Outcome, among: Flags) -> Flags:
    """The rows with the least and the greatest of each value, decision and cost."""
    if among.size == 1 or not among.any():
        return among
    rows, flags = np.flatnonzero(among), np.zeros(among.size, bool)
    for column in (*values.values(), found.optimum, *found.inner.values(), found.cost):
        if np.ndim(column):
            flags[rows[[column[rows].argmin(), column[rows].argmax()]]] = True
    return flags


def _has_lost_digits(problem: Problem, values: Values, found: Outcome) -> Flags:
    """Where doubles cancel in the cost, at the answer or at a finite rival of it."""
    lost, objective = np.zeros(found.cost.size, bool), problem.objective
    rivals = [c for c in found.contenders if some(c.live & (c.x != found.optimum))]
    # A second quadrature would take as long as the check in Arb, which this row gets anyway.
    checked_anyway = lost.size == 1 and found.proved[0] and not rivals and objective.has_integrals
    if (
        objective.decision is None
        or checked_anyway
        or not (watch := problem.minimiser.cancellation)
    ):
        return lost
    decided = chosen(objective, found) if objective.others else {}
    values = values | {d.symbol: decided[d.symbol.name] for d in objective.others}
    own = decided[objective.decision.name] if decided else found.optimum
    places: list[Array] = [own, *(np.where(c.live, c.x, np.nan) for c in rivals)]
    x = np.array([place for place in places if np.isfinite(place).any()] or [own])
    return lost | (watch(values, x) & np.isfinite(x) & (x != 0)).any(axis=0)


def _with_rows(found: Outcome, mended: dict[int, Outcome], reasons: Reasons) -> Outcome:
    if not (mended or reasons):
        return found
    if found.cost.size == 1:
        found, mended = mended.get(0, found), {}
    names = [f.name for f in fields(Outcome) if f.name not in ("contenders", "inner")]
    columns = {name: getattr(found, name).copy() for name in names}
    inner = {symbol: column.copy() for symbol, column in found.inner.items()}
    for row, again in mended.items():
        for name in names:
            columns[name][..., row] = getattr(again, name)[..., 0]
        for symbol in inner:
            inner[symbol][row] = again.inner[symbol][0]
    columns["proved"][list(reasons)] = False
    return replace(found, **columns, inner=inner)
