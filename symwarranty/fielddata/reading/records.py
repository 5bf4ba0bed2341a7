"""Failure records in a table, as observations, with a statement of how they were understood."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from ...errors import InputError
from ...numerics.programs.arrays import Array
from ...tables.table import Tabular, open_table
from ...tables.units import DAYS_IN, unit_of_word
from .advice import wording
from .age_columns import check_lone_age, find_ages
from .axes import dated_axes, record_axes
from .claims import HEADER_WORDS, Heading
from .counts import TALLIES, counts_of, find_count, find_tallies, tallies
from .dated import ages_from_dates, states_from_dates, time_unit_named
from .doubts import judge_the_rest, rule_out_statuses
from .observations import Observations, Scrutiny, from_arrays, require
from .options import ReadingOptions
from .renewals import LOG_ROLES, lives_in
from .repairs import is_recurrent
from .roles import ROLES, Roles, as_list
from .status_columns import find_states
from .statuses import ALIVE, State

_MOST_MODES = 12
_NUMERIC = ("age", "lower", "upper", "entry", "count", *TALLIES)


@dataclass(frozen=True, eq=False)
class Records:
    """Lives as arrays, before they are checked. `rows` are their rows in the table."""

    roles: Roles
    rows: Array
    times: Array
    failed: Array | None
    upper: Array | None
    entry: Array
    counts: Array
    units: Array | None
    recurrent: bool
    time_unit: str | None
    present: Array | None = None
    """From a log, whether the unit is still in place."""
    scrutiny: Scrutiny = Scrutiny()

    def taking(self, kept: Array) -> Records:
        arrays = {k: v[kept] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, scrutiny=self.scrutiny.taking(kept), **arrays)  # type: ignore[arg-type]

    def observations(self) -> Observations:
        """Checked, and with no note of the reading."""
        if not self.rows.size:
            raise InputError("there is no life whose start and end are known. Add its records.")
        data = from_arrays(
            *(self.times, self.failed, self.upper, self.entry, self.counts, self.units),
            recurrent=self.recurrent,
            place=lambda k: self.roles.columns[0].place(self.rows[k]),
        )
        data = replace(data, time_unit=self.time_unit, scrutiny=self.scrutiny.taking(data.origins))
        return self._with_modes(data) if "mode" in self.roles else data

    def _with_modes(self, data: Observations) -> Observations:
        column, rows = self.roles["mode"], self.rows[data.origins]
        require(
            data.running | ~column.blank[rows],
            lambda k: column.place(rows[k]),
            "this failure has no mode. Give it one, such as unknown.",
        )
        texts, modes = column.labelled[0], column.labelled[1][rows]
        if np.unique(modes[~data.running]).size > _MOST_MODES:
            raise self.roles.question(f"{column} has over {_MOST_MODES} modes. Join the rare ones.")
        return replace(data, mode_names=tuple(texts), modes=modes)

    def split(self) -> Iterator[tuple[str, Records]]:
        """Each group's name and records, in the order first seen."""
        names, group = self.roles.groups()
        order = np.argsort(group[self.rows], kind="stable")
        ends = np.cumsum(np.bincount(group[self.rows], minlength=len(names)))
        # What was found in the whole table is told once, and not for each group.
        each = replace(self, scrutiny=replace(self.scrutiny, peers=len(names), findings=()))
        return zip(names, map(each.taking, np.split(order, ends[:-1])), strict=True)

    def notes(self) -> list[str]:
        """How the table was understood. Asking for this also gives its warnings."""
        roles = self.roles
        return [
            roles.understanding(() if self.recurrent or self.present is not None else ("unit",)),
            *roles.remarks(),
        ]


def read_records(
    source: Tabular, *, recurrent: bool | None = None, **options: Unpack[ReadingOptions]
) -> Observations:
    """`recurrent=None` lets the file show whether its units are repaired."""
    records = read_table(source, recurrent, options)
    return records.observations().noting(*records.notes())


def read_table(
    source: Tabular,
    recurrent: bool | None,
    options: ReadingOptions,
    by: str | Sequence[str] | None = None,
) -> Records:
    roles = open_records(source, options, LOG_ROLES if options.get("renewals") else ROLES)
    roles.split_by(by)
    return records_in(roles, recurrent, options)


def open_records(
    source: Tabular,
    options: ReadingOptions,
    known: Sequence[str] = ROLES,
    expected: Iterable[str] = HEADER_WORDS,
) -> Roles:
    """The table's columns, of which only those that the user has named have a role yet."""
    named = options.get("columns")
    table = open_table(
        source,
        expected=(*expected, *map(str, named.values() if isinstance(named, Mapping) else ())),
        decimal=options.get("decimal"),
        encoding=options.get("encoding"),
        sheet=options.get("sheet"),
    )
    return Roles(
        table, named, options.get("ignore"), known, options.get("only"), options.get("without")
    )


def records_in(roles: Roles, recurrent: bool | None, options: ReadingOptions) -> Records:
    if recurrent not in (None, True, False):
        raise InputError(f"recurrent = {recurrent!r} is not allowed. Give true or false.")
    table = roles.table
    as_of, order, unit = options.get("as_of"), options.get("dates"), options.get("time_unit")
    if options.get("renewals"):
        if recurrent:
            raise InputError(
                "under --renewals a replacement starts a new life. Leave out --recurrent."
            )
        lives = lives_in(roles, options, unit)
        each = np.ones(lives.rows.size)
        return Records(
            roles,
            lives.rows,
            lives.ages,
            lives.failed,
            None,
            0 * each,
            each,
            None,
            False,
            lives.unit,
            lives.present,
            lives.scrutiny,
        )
    if options.get("follow_up") is not None:
        raise InputError("--follow-up is for a maintenance log. Add --renewals, or leave it out.")
    find_ages(roles, order, dates_meant=bool(as_of or unit))
    find_tallies(roles)
    state = (
        None if "failures" in roles else find_states(roles, as_list(options.get("failed_value")))
    )
    if state is None and "failures" not in roles:
        state = states_from_dates(roles)
    if state is None and "age" in roles and "failures" not in roles:
        check_lone_age(roles)
    if (running := _running(roles, state)) is None:
        rule_out_statuses(roles)
    find_count(
        roles, state, np.zeros(roles.columns[0].lines.size, bool) if running is None else running
    )
    table.numeric = [roles[role].position for role in _NUMERIC if role in roles]
    if "in_service" in roles:
        judge_the_rest(roles, np.empty(0), running)
        unit = time_unit_named(unit or "days")
        (times, starts), upper = ages_from_dates(roles, state, as_of, order, unit), None
        dated = dated_axes(starts, DAYS_IN[unit])
    elif as_of or unit:
        raise InputError(f"{table.path} gives ages, not dates. Leave out --as-of and --time-unit.")
    else:
        (times, upper), dated = _given_ages(roles, state), []
        unit = Heading(roles["age" if "age" in roles else "lower"].name).unit
        for column in roles.claiming("time_unit"):
            unit = unit or unit_of_word(column.texts[0].lower())
        judge_the_rest(roles, times, running)
    if running is None:
        roles.notes.append("There is no status column, so every row is a failure.")
    rows = np.arange(times.size)
    entry = roles["entry"].numbers(blank=0) if "entry" in roles else np.zeros(times.size)
    records = Records(roles, rows, times, None, upper, entry, np.ones(rows.size), None, False, unit)
    records = _tallied(records) if "failures" in roles else _with_states(records, state, recurrent)
    alive = np.zeros(rows.size, bool) if running is None else running
    axes = [axis.taking(records.rows) for axis in dated]
    if records.rows.size:
        axes += record_axes(roles, records.rows, alive[records.rows], records.units, order)
    return replace(records, scrutiny=Scrutiny(tuple(axes), worded=wording.get()))


def _running(roles: Roles, state: Array | None) -> Array | None:
    """Which rows are of running units, if anything says."""
    if state is not None:
        return np.isin(state, ALIVE)
    if "failures" in roles:
        return ~(roles["failures"].rough > 0)
    return ~np.isfinite(roles["upper"].rough) if "upper" in roles else None


def _given_ages(roles: Roles, state: Array | None) -> tuple[Array, Array | None]:
    """Each row's age, or the two ends of its interval, with NaN for an open end."""
    place = roles.columns[0].place
    if "age" in roles:
        times, upper = roles["age"].numbers(), None
    else:
        times, upper = roles["lower"].numbers(blank=0), roles["upper"].numbers(blank=math.nan)
        times = np.where(times == -np.inf, 0, times)
    if state is None:
        return times, upper
    before, between = state == State.FAILED_BEFORE, state == State.FAILED_BETWEEN
    if upper is None:
        require(~between, place, "an interval needs two ages. Give the columns lower and upper.")
        return np.where(before, 0, times), np.where(before, times, np.nan) if before.any() else None
    running = np.isin(state, ALIVE)
    if (
        not Heading(roles["upper"].name).has({"upper", "right"})
        or roles["lower"].blank[running].all()
    ):
        # Beside a last inspection, a running unit's end time is how far it has come.
        times = np.where(running & np.isfinite(upper), np.fmax(times, upper), times)
        upper = np.where(running, np.nan, upper)
    require(~between | np.isfinite(upper), place, "the interval has no upper age. Add it.")
    alone = before & (~np.isfinite(upper) | (upper == times))
    return np.where(alone, 0, times), np.where(alone, times, upper)


def _tallied(records: Records) -> Records:
    """A row of a life table becomes two: its failures, and its survivors."""
    ends = records.times if records.upper is None else records.upper
    last_seen = np.where(np.isfinite(ends), ends, records.times)
    failures, survivors = tallies(records.roles, last_seen)
    both = records.taking(np.tile(records.rows, 2))
    both = replace(
        both,
        times=np.append(records.times, last_seen),
        upper=np.append(ends, np.full(ends.size, np.inf)),
        counts=np.append(failures, survivors),
    )
    if not both.counts.any():
        raise records.roles.question("every count is 0. Add the units.")
    return both.taking(both.counts != 0)


def _with_states(records: Records, state: Array | None, recurrent: bool | None) -> Records:
    roles, size = records.roles, records.rows.size
    if state is None and recurrent and "count" in roles:
        state = np.where(roles["count"].rough == 0, State.END, State.FAILED)
    known = np.full(size, State.FAILED) if state is None else state
    recurrent = is_recurrent(roles, known, recurrent)
    units = roles["unit"].labelled[1] if recurrent and "unit" in roles else None
    entry, starting = records.entry, known == State.START
    if starting.any():
        group = np.zeros(size, dtype=int) if units is None else units
        starts = np.zeros(group.max() + 1)
        np.maximum.at(starts, group, np.where(starting, records.times, 0))
        entry = np.maximum(entry, starts[group])
    records = replace(
        records,
        failed=None if state is None else ~np.isin(state, ALIVE),
        entry=entry,
        counts=counts_of(roles, known, recurrent),
        units=units,
        recurrent=recurrent,
    )
    return records.taking(~starting) if starting.any() else records
