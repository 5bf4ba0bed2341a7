"""Ages and statuses from the dates of a life."""

from __future__ import annotations

import numpy as np

from ...errors import unknown
from ...numerics.programs.arrays import Array
from ...tables.cells import normalised
from ...tables.columns import read_dates
from ...tables.units import DAYS_IN
from . import vocabulary as v
from .claims import DATE_ROLES, Heading
from .observations import counted, require
from .roles import Roles, as_role
from .statuses import ALIVE, State


def time_unit_named(name: object) -> str:
    if (unit := normalised(str(name)).rstrip("s") + "s") not in DAYS_IN:
        raise unknown("time unit", name, DAYS_IN)
    return unit


def states_from_dates(roles: Roles) -> Array | None:
    """With no status, a unit has failed if it has a date of failure, or else of removal."""
    if "upper" in roles:
        return None
    roles.settle("failure_date")
    if "failure_date" in roles:
        if "in_service" not in roles:
            roles.notes.append("A unit with no failure date is running.")
        return np.where(roles["failure_date"].blank, State.RUNNING, State.FAILED)
    if "end_date" not in roles:
        return None
    end = roles["end_date"]
    if end.blank.any() and not roles.claiming("date"):
        roles.warnings.append(
            f"Each date under {end} was read as a failure, and a blank as running. If some units "
            "were taken out without failing, add a status column."
        )
        return np.where(end.blank, State.RUNNING, State.FAILED)
    if (
        Heading(end.name).has(v.LAST_SEEN)
        and not roles.claiming("date")
        and "end_date" not in roles.chosen
    ):
        raise roles.question(
            f"nothing says which units failed. Add a status column, or give "
            f"{as_role('failure_date', end)} if all did."
        )
    return None


def ages_from_dates(
    roles: Roles, state: Array | None, as_of: object, order: str | None, unit: str
) -> tuple[Array, Array]:
    """Each row's age, and the day on which it began."""
    present = [role for role in DATE_ROLES if role in roles]
    found, today = read_dates([roles[role] for role in present], order, as_of)
    place, dates = roles["in_service"].place, dict(zip(present, found, strict=True))
    start = dates["in_service"]
    failure, end = (dates.get(role, np.full(start.size, np.nan)) for role in DATE_ROLES[1:])
    require(~np.isnan(start), place, "there is no in-service date. Add it.")
    end = np.where(np.isnan(failure), end, failure)
    alive = np.isin(State.FAILED if state is None else state, ALIVE)
    require(alive | ~np.isnan(end), place, "the failure has no date. Add it.")
    require(~(np.floor(end) > today), place, "the date is after the as-of date. Mend one.")
    end = np.where(np.isnan(end), today, end)
    require(
        ~np.isnan(end),
        place,
        "this unit is still running, and nothing says until when. Give the date of the records "
        "with --as-of.",
    )
    require(end >= start, place, "the unit entered service after this date. Mend one.")
    days = spans(end - start, ~alive & (state != State.START), roles.notes)
    return days / DAYS_IN[unit], start


def spans(days: Array, failed: Array, notes: list[str]) -> Array:
    """Lives in days. No lifetime allows a failure at the age of 0."""
    if (at_once := (days == 0) & failed).any():
        count = counted(at_once.sum(), "failure")
        notes.append(f"Half a day is the age of {count} on the day of entering service.")
    return np.where(at_once, 0.5, days)
