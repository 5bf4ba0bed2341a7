"""The dates of a sale and of a claim: when it failed, and when it reached the file."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ...errors import InputError
from ...numerics.programs.arrays import Array
from ...tables.columns import Column, read_dates
from .claims import DATE_ROLES, UNKNOWN, Heading
from .options import ReadingOptions
from .roles import Roles, as_role, ignoring

_NEARLY_ALL, _GRACE = 0.98, 3
_RECORDING = {"received", "reported", "recorded", "entered", "created", "submitted", "claim"}
_NO_EVENTS = {"expiry", "expires", "expiration", "due", "next", "updated", "modified", "birth"}


def find_date(roles: Roles, role: str, what: str) -> None:
    others = roles.claiming("date", "end_date")
    if not (column := roles.best(role)):
        if others[1:]:
            raise roles.rivalry(role, *others[:2])
        if not others:
            raise roles.question(
                f"no column holds the date of each {what}. Name it with --column {role}=NAME."
            )
        column = others[0]
    roles.take(role, column)


def warn_of_rivals(roles: Roles, role: str, what: str) -> None:
    for rival in roles.claiming(role) if role not in roles.chosen else ():
        roles.warnings.append(
            f"{roles[role]} was taken for the {what}'s date. For {rival}, give "
            f"{as_role(role, rival)}."
        )


def days_by_column(
    sale: Column, claimed: Roles, options: ReadingOptions
) -> tuple[dict[Column, Array], float]:
    """The days of the sales and of each column of the claims that has dates; and the as-of date."""
    sure = [claimed[role] for role in ("failure_date", "recorded") if role in claimed]
    sure += claimed.claiming("failure_date")[:1] * ("failure_date" not in claimed)
    others = [
        column
        for column, claim in claimed.free.items()
        if (
            claim.role in (*DATE_ROLES, "date")
            or column.holds_dates
            and (claim.role == UNKNOWN or not column.holds_numbers)
        )
        and column not in sure
        and column.texts
        and not Heading(column.name).has(_NO_EVENTS)
    ]

    def read(columns: list[Column]) -> tuple[dict[Column, Array], float]:
        days, today = read_dates(columns, options.get("dates"), options.get("as_of"))
        return dict(zip(columns, map(np.floor, days), strict=True)), np.floor(today)

    def is_readable(column: Column) -> bool:
        """A column that may not be needed stops nothing."""
        try:
            read([sale, *sure, column])
        except InputError as error:
            if not column.holds_numbers:
                claimed.warnings.append(f"The dates under {column} were not used: {error}")
            return False
        return True

    with suppress(InputError):
        return read([sale, *sure, *others])
    sure = sure or [column for column in others if not column.holds_numbers]
    return read([sale, *sure, *(c for c in others if c not in sure and is_readable(c))])


def find_claim_dates(
    roles: Roles, days: dict[Column, Array], sold: Array, today: float, recorded: bool
) -> None:
    """`sold` is the day of each claim's sale. With `recorded`, that role is looked for too.

    A date that every claim has is one that a claim must reach to be in the file. So of such dates,
    the first is that of the failure, and the last that on which it was recorded.
    """

    def in_order(first: Column, second: Column) -> bool:
        return bool(np.mean(days[first] <= days[second]) >= _NEARLY_ALL)

    def is_an_event(column: Column) -> bool:
        own = days[column]
        if np.isnan(own - sold).all() or np.isfinite(own).mean() < _NEARLY_ALL:
            return False
        moves = all(np.nanmax(x) - np.nanmin(x) > 3 for x in (own, own - sold))
        capped = np.sum(own == np.nanmax(own)) > 5 + 0.05 * own.size  # at the day of the export
        capped &= not Heading(column.name).has(_RECORDING)
        return bool(
            moves and not capped and np.mean(own < sold) < 0.5 and np.mean(own > today) < 0.25
        )

    def follows_the_sale(column: Column) -> bool:
        """As a date of installation does."""
        waited, rest = (
            np.nanmedian(x) for x in (days[column] - sold, days[events[-1]] - days[column])
        )
        return waited < rest * (1 if roles.free[column].role == "in_service" else 0.25)

    events = [column for column in days if column in roles.free and is_an_event(column)]
    events.sort(key=lambda column: float(np.nanmean(days[column])))
    named = roles.claiming("failure_date")
    events = [column for column in events if column in named or not follows_the_sale(column)]
    vague = not named or (recorded and roles.free[named[0]].rank < 2)
    if "failure_date" not in roles and vague and events and set(named) <= {*events}:
        if all(in_order(events[0], later) for later in events[1:]):
            roles.take("failure_date", events[0])
    find_date(roles, "failure_date", "claim")
    failure = roles["failure_date"]
    if "recorded" not in roles and failure in days:
        # A date that lies after the table was made was not needed to be in it.
        made = np.nanmax(days[failure], initial=today)
        later = [
            c
            for c in events
            if c in roles.free
            and in_order(failure, c)
            and np.mean(days[c] > made + _GRACE)
            <= (1 - _NEARLY_ALL) * Heading(c.name).has(_RECORDING)
        ]
        if later and (days[column := later[-1]] > days[failure]).any():
            if recorded and not Heading(column.name).has(_RECORDING):
                roles.warnings.append(
                    f"{column} was taken for the day on which a claim enters the table. If it is "
                    f"not, give {ignoring(column)}."
                )
            roles.take("recorded", column)
    for column in days if recorded and "recorded" not in roles else ():
        if (
            column in roles.free
            and Heading(column.name).has(_RECORDING)
            and failure in days
            and (days[column] > days[failure]).any()
        ):
            roles.warnings.append(
                f"{column} was not used, so no claim is taken to be on its way. If claims enter "
                f"the table on that day, give {as_role('recorded', column)}."
            )
    warn_of_rivals(roles, "failure_date", "claim")
