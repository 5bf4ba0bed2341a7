"""The objective at a decision that the user gives."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError, NumericalError, unknown
from ..numerics.programs.arrays import Array, Values
from ..numerics.programs.rounding import as_typed
from ..parametric.base import Batch, unbatched
from .decisions import require_settled_sums
from .problem import Problem


def evaluate(shape: tuple[int, ...], batches: Iterable[Batch[Problem]]) -> Array | float:
    cost = np.empty(int(np.prod(shape)))
    with np.errstate(all="ignore"):
        for batch in batches:
            problem, (values, at) = batch.structure, at_decisions(batch)
            if problem.budgeted and not any(np.ndim(v) for v in batch.values.values()):
                require_settled_sums(problem, batch.values)
            cost[batch.rows] = problem.objective.sense * problem.minimiser.cost_at(
                values, at, batch.count
            )
    if not shape and np.isnan(cost[0]):
        raise NumericalError("The cost is undefined there, or beyond double precision.")
    return unbatched(cost, shape)


def broken_constraints(batches: Iterable[Batch[Problem]]) -> list[str]:
    """Those that the decision does not meet, in any row."""
    broken: dict[str, None] = {}
    for batch in batches:
        problem, (values, at) = batch.structure, at_decisions(batch)
        with np.errstate(all="ignore"):
            met = problem.minimiser.restrictions.met(values, np.minimum(at, 1e300), strictly=True)
            broken |= {constraint.text: None for constraint, holds in met if not np.all(holds)}
    return list(broken)


def at_decisions(batch: Batch[Problem]) -> tuple[Values, Array]:
    """The values with the outer decisions among them, and the innermost decision; each in range."""
    problem, at = batch.structure, batch.argument
    if at is not None:
        require_in_range(problem, batch.values, at)
    if not (others := problem.objective.others):
        return batch.values, at
    outer = {d.symbol: np.asarray(at[d.symbol.name])[()] for d in others}
    return batch.values | outer, np.asarray(at[problem.objective.decision.name])[()]


def checked_decision(problem: Problem, at: object, name: str) -> Any:
    """Numbers for one decision; for several, a record array with a field for each."""
    names = [decision.symbol.name for decision in problem.objective.decisions]
    if names and at is None:
        what = (
            f"each of {', '.join(names)}"
            if names[1:]
            else f"the decision, the {problem.wording.decision}"
        )
        raise InputError(f"give a value for {what}.")
    if at is None:
        return None
    if not names:
        raise InputError(f"this {name} model decides nothing. Leave out the value {at!r:.40}.")
    given = [at]
    if isinstance(at, Mapping):
        by_name = {getattr(key, "name", key): value for key, value in at.items()}
        for key in by_name.keys() - {*names}:
            raise unknown("decision", key, names)
        given = [by_name[key] for key in names if key in by_name]
    elif names[1:] and isinstance(at, list | tuple):
        given = list(at)
    if len(given) != len(names):
        raise InputError(f"give a value for each of {', '.join(names)}, by name or in that order.")
    try:
        arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in given))
    except (TypeError, ValueError):
        raise InputError(f"the decision {at!r:.40} is not a number.") from None
    return (
        np.rec.fromarrays(arrays, dtype=[(n, float) for n in names]) if names[1:] else arrays[0]
    )[()]


def require_in_range(problem: Problem, values: Values, decided: Any) -> None:
    objective = problem.objective
    for symbol, *ends, whole in objective.decisions:
        at = np.asarray(decided[symbol.name] if objective.others else decided)
        lower, upper = problem.kernel(*map(as_typed, ends))(values)
        never = (at == np.inf) & (objective.inaction is not None)
        above = at > lower if objective.inaction is not None else at >= lower
        fits = above & (at <= upper) & (at == np.floor(at) if whole else True)
        if (wrong := np.asarray(~(fits | never))).any():
            at, lower, upper = (
                np.broadcast_to(v, wrong.shape)[wrong].flat[0] for v in (at, lower, upper)
            )
            kind = "a whole number from " * whole
            raise InputError(
                f"{symbol} = {at:g} is outside the allowed range. "
                f"Give {kind}{lower:g} to {upper:g}."
            )
