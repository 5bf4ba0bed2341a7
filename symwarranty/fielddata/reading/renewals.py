"""Lives from a log of installations and replacements."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import partial

import numpy as np

from ...errors import InputError, flag, listing
from ...numerics.programs.arrays import Array
from ...parametric.parameter import Domain, Parameter
from ...tables.cells import vocabulary, words
from ...tables.columns import Column, read_dates
from ...tables.dates import iso_date
from ...tables.units import DAYS_IN
from . import vocabulary as v
from .advice import wording
from .axes import dated_axes
from .claims import DATE_ROLES, STATUS_ROLES, UNKNOWN, Heading
from .dated import spans, time_unit_named
from .log_checks import Log, short_lives
from .observations import ANOTHER_FAMILY, Scrutiny, counted, require
from .options import ReadingOptions
from .roles import Roles, as_list, as_role, combined, ignoring
from .statuses import State, spelling, state_in_words

LOG_ROLES = ("unit", "site", "part", "position", "date", "event", "age", "mode")
_KEYS = ("unit", "site", "part", "position")
_LONG_LIFE = 10  # days, beside which the hours between two orders are nothing
_PARTS = vocabulary("part component item module assembly teil bauteil")
_POSITIONS = vocabulary("position slot side axle wheel")


class Event(IntEnum):
    """In the order in which those of one day are taken to happen."""

    CORRECTIVE = 0
    PREVENTIVE = 1
    REMOVAL = 2
    INSTALLATION = 3
    OTHER = 4


_IN_WORDS = {
    Event.CORRECTIVE: "is a failure",
    Event.PREVENTIVE: "is a planned replacement",
    Event.REMOVAL: "ends the use",
    Event.INSTALLATION: "starts a life",
    Event.OTHER: "replaces nothing",
}
_SAYS = {
    Event.OTHER: vocabulary(
        "inspection inspected inspect check checked lubrication lubricated greased cleaning "
        "cleaned "
        "adjustment adjusted calibration calibrated reading test tested"
    ),
    Event.INSTALLATION: v.START_DATES[-1] - vocabulary("service from")
    | vocabulary("new fit mounted"),
    Event.REMOVAL: vocabulary("retired scrapped decommissioned sold end censored suspended"),
}


@dataclass(frozen=True, eq=False)
class Lives:
    rows: Array
    """The row that ends each life, or else the one that starts it."""
    ages: Array
    failed: Array
    present: Array
    """Whether the unit is still in place."""
    unit: str | None = None
    scrutiny: Scrutiny = Scrutiny()
    undated: Array = field(default_factory=lambda: np.zeros(0, int))
    """A row for each part in place whose start the log does not show."""
    least_ages: Array = field(default_factory=lambda: np.zeros(0))
    """Those parts are at least so old."""


def _meaning(text: str, failed_values: set[str]) -> Event | None:
    state, parts = state_in_words(text), set(words(text))
    if spelling(text) in failed_values:
        return Event.CORRECTIVE
    if state == State.FAILED and not failed_values:
        return Event.CORRECTIVE
    renewing = any(word.startswith(("replace", "chang", "renew")) for word in parts)
    planned = state == State.RUNNING and parts & (v.SAYS_PLANNED | v.PLANNED_CODES)
    for event, known in _SAYS.items():
        if parts & known and not (renewing and (planned or event == Event.OTHER)):
            return event
    if state == State.RUNNING and not (planned or renewing):
        return Event.OTHER
    return Event.PREVENTIVE if planned or (failed_values and text) else None


def _find(roles: Roles, role: str, candidates: list[Column]) -> None:
    if role not in roles and candidates:
        if candidates[1:] and role in ("date", "event"):
            raise roles.rivalry(role, *candidates[:2])
        roles.take(role, candidates[0])


def _assign(roles: Roles, failed_values: set[str]) -> None:
    def named(known: frozenset[str]) -> list[Column]:
        return [
            c
            for c in roles.free
            if Heading(c.name).has(known) and not Heading(c.name).has(v.COUNT, {"cost", "serial"})
        ]

    def telling(column: Column) -> bool:
        found = {_meaning(text, failed_values) for text in column.texts[:100]}
        return Event.CORRECTIVE in found or (not failed_values and Event.INSTALLATION in found)

    if "age" not in roles:
        dated = [c for c in roles.claiming(*DATE_ROLES, "date") if not c.blank.all()]
        _find(roles, "date", dated)
    if "date" not in roles:
        roles.settle("age")
    statuses = [c for c in roles.claiming(*STATUS_ROLES) if roles.free[c].role != "mode"]
    few = [c for c in roles.claiming(UNKNOWN, "group") if len(c.texts) < 20]
    _find(roles, "event", list(filter(telling, statuses)) or list(filter(telling, few)) or statuses)
    _find(roles, "part", named(_PARTS))
    _find(roles, "position", named(_POSITIONS))
    _find(
        roles,
        "unit",
        named(v.UNIT - {"id"}) + named(v.THINGS) + roles.claiming("unit"),
    )
    wanted = {
        "unit": "unit" in roles
        or any(Heading(c.name).has(v.UNIT, v.THINGS - _PARTS) for c in roles.by),
        "event": "event" in roles,
        "date": "date" in roles or "age" in roles,
    }
    for role in (role for role, found in wanted.items() if not found):
        raise roles.question(
            "a log needs the asset, the date and the event, and none of "
            f"{listing(c.name for c in roles.columns)} "
            f"holds the {role}. Name it with --column {role}=NAME."
        )


def _events(roles: Roles, failed_values: set[str]) -> Array:
    column = roles["event"]
    texts, codes = column.coded
    found = [_meaning(text, failed_values) for text in texts]
    if absent := failed_values - set(map(spelling, texts)):
        raise roles.question(
            f"--failed-value gives {listing(absent)}, but {column} holds {listing(texts)}."
        )
    for text in (text for text, event in zip(texts, found, strict=True) if event is None):
        raise InputError(
            f"{column.first_place(text)}: the event {text!r:.40} is unknown. Write installed, "
            "corrective, preventive, retired or inspection; or name each event that is a failure, "
            f"as in {flag('failed-value', text or 'NAME')}, and the other unknown ones are "
            "preventive."
        )
    said = (
        f"{listing(own, 4)} {_IN_WORDS[event]}"
        for event in Event
        if (own := [text for text, meant in zip(texts, found, strict=True) if meant is event])
    )
    roles.notes.append(f"Events: {'; '.join(said)}.")
    return np.array(found)[codes]


def lives_in(roles: Roles, options: ReadingOptions, unit: str | None) -> Lives:
    wanted = set(map(spelling, as_list(options.get("failed_value"))))
    as_of, order = options.get("as_of"), options.get("dates")
    _assign(roles, wanted)
    events = _events(roles, wanted)
    keys = [roles[role] for role in _KEYS if role in roles] + roles.by
    place = keys[0].place
    require(
        ~keys[0].blank,
        place,
        f"{keys[0]} is blank. Fill it in.".replace("{", "{{").replace("}", "}}"),
    )
    _, slot = combined([column.labelled[1] for column in keys])
    if "date" in roles:
        unit = time_unit_named(unit or "days")
        (when,), today = read_dates([roles["date"]], order, as_of)
        require(~np.isnan(when), place, "the event has no date. Add it.")
        if not as_of:
            raise roles.question(
                "nothing says until when the parts now in place have run. Give the date of the "
                f"records, as in --as-of {iso_date(when.max())}, that of the last event."
            )
        require(np.floor(when) <= today, place, "the date is after the as-of date. Mend one.")
        until = np.maximum(today, when)
    else:
        roles.table.numeric = [roles["age"].position]
        when, unit, asset = (
            roles["age"].numbers(),
            Heading(roles["age"].name).unit,
            keys[0].labelled[1],
        )
        latest = np.zeros(asset.max() + 1)
        np.maximum.at(latest, asset, when)
        until = latest[asset]
        roles.notes.append(
            f"{roles['age']} is the asset's meter, and its last reading ends the records."
        )
    dated = "date" in roles
    if dated:
        when = _by_the_day(slot, when, events)
    if (follow_up := options.get("follow_up")) is not None:
        follow_up = Parameter("follow_up", "", "", Domain.NONNEGATIVE).checked(follow_up)
        events = _without_follow_ups(
            roles, slot, np.floor(when) if dated else when, events, follow_up
        )
    lives, log, starts = _walk(roles, slot, when, events, until)
    _judge_the_rest(roles, keys)
    days = DAYS_IN[str(unit)] if dated else None
    axes = dated_axes(log.when[starts], days) if days else []
    undated = _only_inspected(keys, slot, events)
    return replace(
        lives,
        ages=spans(lives.ages, lives.failed, roles.notes) / days if days else lives.ages,
        unit=unit,
        scrutiny=Scrutiny(
            (*axes, *log.axes(starts, order, days)),
            tuple(log.findings()),
            partial(short_lives, days, ANOTHER_FAMILY),
            worded=wording.get(),
        ),
        undated=undated,
        least_ages=(until[undated] - when.min()) / days if days else until[undated],
    )


def _by_the_day(slot: Array, when: Array, events: Array) -> Array:
    """Orders of one day get the time of the first, unless parts last only hours or days."""
    rows = np.lexsort((when, slot))
    rows = rows[events[rows] != Event.OTHER]
    within = np.diff(slot[rows]) == 0
    if not within.any() or np.quantile(np.diff(when[rows])[within], 0.75) < _LONG_LIFE:
        return when
    first = np.append(True, ~within | (np.diff(np.floor(when[rows])) != 0))
    when = when.copy()
    when[rows] = when[rows[first]][np.cumsum(first) - 1]
    return when


def _without_follow_ups(
    roles: Roles, slot: Array, when: Array, events: Array, span: Array
) -> Array:
    """A corrective order so soon after another is taken to replace nothing."""
    rows = np.lexsort((when, slot))
    rows = rows[events[rows] == Event.CORRECTIVE]
    later = rows[1:][(np.diff(slot[rows]) == 0) & (np.diff(when[rows]) <= span)]
    roles.notes.append(
        f"Corrective orders that follow up another, and count with it: {later.size:,}."
    )
    events = events.copy()
    events[later] = Event.OTHER
    return events


def _only_inspected(keys: list[Column], slot: Array, events: Array) -> Array:
    """A row for each slot with no other work. One that names no part stands for its asset."""
    worked = events != Event.OTHER
    vague = np.any([key.blank for key in keys], axis=0)
    asset = keys[0].labelled[1]
    idle = ~np.isin(slot, slot[worked]) & ~(vague & np.isin(asset, asset[worked | ~vague]))
    return np.flatnonzero(idle)[np.unique(slot[idle], return_index=True)[1]]


def _walk(
    roles: Roles, slot: Array, when: Array, events: Array, until: Array
) -> tuple[Lives, Log, Array]:
    """Each event ends the life that the one before it began. Last come their starts in the log."""
    rows = np.lexsort((events, when, slot))
    rows = rows[events[rows] != Event.OTHER]
    twins = np.append(
        False, np.all([np.diff(own[rows]) == 0 for own in (slot, when, events)], axis=0)
    )
    repeated, rows = rows[twins[: rows.size]], rows[~twins[: rows.size]]
    same = np.diff(slot[rows], append=-1) == 0
    following, begins = np.roll(rows, -1), events[rows] != Event.REMOVAL
    ages = np.where(same, when[following], until[rows]) - when[rows]
    failed = same & (events[following] == Event.CORRECTIVE)
    first = ~np.roll(same & begins, 1)
    for found, text in (
        (repeated, "repeat an event of the same day, and were counted once"),
        (
            rows[first & (events[rows] < Event.REMOVAL)],
            "end a life whose start the log does not show, so those lives are left out",
        ),
        (
            following[same & begins & (events[following] == Event.INSTALLATION) & (ages > 0)],
            "install a part with no word of the one before it, which is taken as not failed",
        ),
    ):
        if found.size:
            line = roles.columns[0].lines[found.min()]
            roles.warnings.append(f"Rows that {text}: {found.size:,}, the first on line {line}.")
    kept = begins & ((ages > 0) | failed | ~same)
    if not kept.any():
        raise roles.question(
            f"the log's {counted(events.size, 'row')} start no life. Add the installations."
        )
    lives = Lives(np.where(same, following, rows)[kept], ages[kept], failed[kept], ~same[kept])
    kinds = (events[rows] == kind for kind in (Event.CORRECTIVE, Event.INSTALLATION))
    return lives, Log(roles, rows, slot[rows], when[rows], *kinds), np.flatnonzero(kept)


def _judge_the_rest(roles: Roles, keys: list[Column]) -> None:
    if "part" in roles and (part := roles["part"]).labelled[0][1:]:
        roles.warnings.append(
            f"The lives of {len(part.texts):,} parts ({listing(part.texts, 4)}) were pooled. To "
            "fit "
            f"each alone, give {flag('by', part.name)}."
        )
    for column, claim in roles.free.items():
        if claim.role in (UNKNOWN, "group") and 1 < len(column.texts) <= column.lines.size / 2:
            first, _ = combined([key.labelled[1] for key in keys])
            if combined([key.labelled[1] for key in (*keys, column)])[0].size > first.size:
                roles.warnings.append(
                    f"{column} was not used. If it tells the parts of an asset apart, give "
                    f"{as_role('position', column)}; {ignoring(column)} silences this."
                )
        elif claim.role == "count" and (column.rough > 1).any():
            roles.warnings.append(f"{column} was not used: each row is taken to replace one part.")
