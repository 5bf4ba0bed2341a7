"""The units that are in use now, with their ages: from a list of them, or from their records."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...errors import InputError, flag, listing
from ...numerics.programs.arrays import Array
from ...tables.cells import label, words
from ...tables.columns import Column, read_dates
from ...tables.table import Tabular
from ...tables.units import DAYS_IN, unit_in
from ..checking.checks import Checks
from . import vocabulary as v
from .age_columns import find_ages
from .claims import STATUS_ROLES, Heading
from .counts import find_count
from .dated import time_unit_named
from .observations import Scrutiny, require
from .options import ReadingOptions
from .records import open_records
from .renewals import LOG_ROLES, lives_in
from .roles import ROLES, Roles, as_list
from .status_columns import find_states
from .statuses import ALIVE, state_in_words


@dataclass(frozen=True, eq=False)
class InUse:
    labels: Array
    ages: Array
    counts: Array
    notes: tuple[str, ...] = ()
    today: float | None = None
    """The as-of date, as a count of days."""
    time_unit: str = ""
    checks: Checks = Checks()
    """Of the log that they were read from."""


def read_in_use(source: Tabular, time_unit: str, options: ReadingOptions) -> InUse:
    """`time_unit` is that of the lifetime, if it is known."""
    roles = open_records(source, options, LOG_ROLES if options.get("renewals") else ROLES)
    as_of, order = options.get("as_of"), options.get("dates")
    stated, counts = options.get("time_unit") or time_unit, np.ones(roles.columns[0].lines.size)
    if options.get("renewals"):
        lives = lives_in(roles, options, unit_in((), words(stated)) or stated or None)
        rows = np.append(lives.rows[lives.present], lives.undated)
        ages, unit = np.append(lives.ages[lives.present], lives.least_ages), lives.unit
        findings = lives.scrutiny.findings
        _account_for_assets(roles, lives.undated)
        kinds = [roles["part"]] if "part" in roles else []
    else:
        rows = np.flatnonzero(_running(roles, options))
        (ages, unit), findings = _ages(roles, rows, stated, options), ()
        find_count(roles, None, np.ones(counts.size, bool))
        if "count" in roles:
            counts = roles["count"].numbers()
            whole = (counts >= 0) & (counts < 1e12) & (counts == np.floor(counts))
            require(
                whole, roles["count"].place, "the count {} is not allowed. Count units.", counts
            )
        kinds = [c for c in roles.claiming("group") if len(c.texts) < c.lines.size]
    if not counts[rows].any():
        raise roles.question("no unit is in use. Give a row for each, with its present age.")
    if "date" in roles and not stated:
        raise _no_unit()
    if unit and time_unit and unit != (unit_in((), words(time_unit)) or unit):
        raise roles.question(
            f"the ages are in {unit}, and the problem is in {time_unit}. Convert one to the other."
        )
    for column in (column for column in kinds if column.labelled[0][1:]):
        advice = f"Choose one, as in {flag('only', column.texts[0], column.name)}"
        doubt = f"{column} holds {listing(column.texts, 4)}, and a plan gives all one lifetime."
        if options.get("renewals"):
            raise roles.question(f"{doubt} {advice}.")
        roles.warnings.append(f"{doubt} {advice}.")
    labels = _labels(roles, rows)
    notes = (roles.understanding(), *roles.remarks())
    today = read_dates([], order, as_of)[1] if as_of else None
    kept = counts[rows] > 0
    checks = Scrutiny(findings=findings).checks(())
    return InUse(labels[kept], ages[kept], counts[rows][kept], notes, today, unit or stated, checks)


def _account_for_assets(roles: Roles, undated: Array) -> None:
    if undated.size:
        roles.warnings.append(
            "The log shows no installation or replacement for "
            f"{listing(_labels(roles, undated), 4)}. "
            "Each is planned as if new when the log or its meter began, and may be older."
        )
    if "unit" in roles and roles.unfiltered is not roles.columns:
        kept = set(map(label, roles["unit"].labelled[0]))
        every = roles.unfiltered[roles["unit"].position].labelled[0]
        if lost := [name for name in every if label(name) not in kept]:
            roles.warnings.append(
                f"No row is left for {listing(lost, 4)}, and so no plan. If such an asset has the "
                "part, add a row for its installation."
            )


def _no_unit() -> InputError:
    return InputError(
        "the ages come from dates, and the problem does not say its unit of time. Give it, as in "
        "--time-unit days."
    )


def _running(roles: Roles, options: ReadingOptions) -> Array:
    """A file of records serves too: its failed and removed units are gone."""
    running = np.ones(roles.columns[0].lines.size, bool)
    told = as_list(options.get("failed_value"))
    for column in roles.claiming(*STATUS_ROLES):
        unsaid = not column.holds_numbers and all(state_in_words(t) is None for t in column.texts)
        if unsaid and not told or roles.free[column].role == "reason":
            del roles.free[column]
    if (state := find_states(roles, told)) is not None:
        running &= np.isin(state, ALIVE)
    for column in roles.claiming("end_date", "failure_date"):
        if column.blank.any() and not Heading(column.name).has(v.LAST_SEEN):
            running &= column.blank
            roles.take(roles.free[column].role, column)
    if not running.all():
        roles.notes.append(f"Failed or removed, and so left out: {(~running).sum():,} rows.")
    return running


def _ages(
    roles: Roles, rows: Array, unit: str, options: ReadingOptions
) -> tuple[Array, str | None]:
    start = None if "age" in roles else roles.best("in_service")
    if start is None or ("in_service" not in roles and roles.claiming("age")):
        find_ages(roles, options.get("dates"), dates_meant=False)
    if "age" in roles:
        roles.table.numeric = [roles[role].position for role in ("age", "count") if role in roles]
        ages = roles["age"].numbers()
        allowed = (ages >= 0) & (ages < np.inf)
        require(allowed, roles["age"].place, "the age {} is not allowed. Give 0 or more.", ages)
        return ages[rows], Heading(roles["age"].name).unit
    if start is None:
        raise roles.question(
            "a plan needs each unit's present age. Name it with --column age=NAME."
        )
    roles.take("in_service", start)
    if not options.get("as_of"):
        raise roles.question(
            f"{start} gives dates. Give the day on which the plan starts with --as-of."
        )
    if not unit:
        raise _no_unit()
    if (clock := unit_in((), words(unit)) or unit) not in DAYS_IN and not options.get("time_unit"):
        raise roles.question(
            f"the problem is in {unit}, which dates do not give. Add a column of ages."
        )
    (begun,), today = read_dates([start], options.get("dates"), options.get("as_of"))
    require(
        begun[rows] < today + 1,
        lambda k: start.place(rows[k]),
        "the date is blank, or after the as-of date. Mend it.",
    )
    return np.maximum(today - begun[rows], 0) / DAYS_IN[time_unit_named(clock)], clock


def _labels(roles: Roles, rows: Array) -> Array:
    named: list[Column] = [roles[role] for role in ("site", "unit", "position") if role in roles]
    others = [c for c in roles.claiming("unit") or roles.columns[:1] if c in roles.free]
    if not named and others:
        roles.take("unit", others[0])
        named = others[:1]
    cells = [np.array(list(column.cells()), dtype=object)[rows] for column in named]
    if not cells:
        return np.array([f"line {line}" for line in roles.columns[0].lines[rows]], dtype=object)
    return reduce(lambda name, part: name + " / " + part, cells)
