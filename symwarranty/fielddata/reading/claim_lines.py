"""Rows of a table of claims that are lines of one claim."""

from __future__ import annotations

import numpy as np

from ...numerics.programs.arrays import Array
from ...tables.columns import Column
from . import vocabulary as v
from .claims import Heading
from .observations import require
from .roles import Roles, combined

_NUMBERED = {"claim", "rma", "ticket", "case", "order", "wo", "job", "repair"}
_DAYS_A_CLAIM = 14


def claim_numbers(roles: Roles, owner: Array, days: Array) -> Array:
    """The claim of each row. Without a column of numbers, a unit's rows of one day are one."""

    unit = np.where(owner < 0, owner.max() + 1 + roles["unit"].labelled[1], owner)

    def numbers_claims(column: Column) -> bool:
        name = Heading(column.name)
        if not (name.has(_NUMBERED) and name.only(_NUMBERED, v.IDENTIFIER, {"warranty", "work"})):
            return False
        codes = column.labelled[1]
        first, claim = combined([codes, unit])
        # The number of a sale's order belongs to one unit too, but its rows lie months apart.
        apart, later = (
            np.sum(days - earliest(days, claim) > _DAYS_A_CLAIM),
            claim.size - first.size,
        )
        return bool(
            0.9 * first.size <= codes.max() + 1
            and (apart <= 0.2 * later or name.has({"claim", "rma"}))
        )

    if "claim" not in roles and (column := next(filter(numbers_claims, roles.free), None)):
        roles.take("claim", column)
    key = np.unique(np.nan_to_num(days), return_inverse=True)[1]
    if "claim" in roles:
        key = np.where(roles["claim"].blank, key, key.max() + 1 + roles["claim"].labelled[1])
    return combined([unit, key])[1]


def earliest(days: Array, number: Array) -> Array:
    """For each row, the first day of its claim."""
    first = np.full(number.max() + 1, np.nan)
    np.fmin.at(first, number, days)
    return first[number]


def first_lines(kept: Array, number: Array, when: Array) -> Array:
    """One row for each claim, in the order of their dates."""
    rows = np.flatnonzero(kept)
    rows = rows[np.unique(number[rows], return_index=True)[1]]
    return rows[np.argsort(when[rows], kind="stable")]


def claim_totals(
    roles: Roles, costs: Array, number: Array, kept: Array, rows: Array, open_at_zero: bool
) -> Array:
    """The cost of each claim, over its lines."""
    given = kept & ~np.isnan(costs)
    totals = np.bincount(number, np.where(given, costs, 0))[number[rows]].round(9)
    require(
        (totals >= 0) & (totals < np.inf),
        lambda k: roles["cost"].place(rows[k]),
        "the cost {} is not allowed. Give 0 or more.",
        totals,
    )
    known = (np.bincount(number, given)[number[rows]] > 0) & ((totals > 0) | (not open_at_zero))
    return np.where(known, totals, np.nan)
