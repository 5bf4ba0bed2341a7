"""The axes that a table offers for checking a fit: its dates, and the columns that went unused."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from ...errors import InputError, flag
from ...numerics.programs.arrays import Array
from ...tables.columns import Column, read_dates
from ...tables.dates import iso_date
from ..checking.axis import Advice, Axis
from . import vocabulary as v
from .claims import HARMLESS, UNKNOWN, Heading
from .roles import Roles, ignoring

_MOST_COLUMNS = 20
_FEW_NUMBERS = 12


def column_axes(
    roles: Roles,
    rows: Array,
    advice: Callable[[Column], Advice],
    order: str | None,
    also: tuple[str, ...] = (),
) -> Iterator[Axis]:
    """An axis for each unused column that may describe a unit. `also` has further roles."""
    for column in roles.claiming(HARMLESS, UNKNOWN, "group", "in_service", *also)[:_MOST_COLUMNS]:
        if len(column.texts) + column.blank.any() < 2:
            continue
        name, texts = f"column {column}", column.texts
        if column.holds_dates and not column.holds_numbers:
            with suppress(InputError):
                (days,), _ = read_dates([column], order)
                if not np.isnan(days[rows]).any():
                    where = f"where {column} is {{}}"
                    yield Axis(name, where, advice(column), np.floor(days[rows]), show=iso_date)
        elif _is_a_measure(column):
            if np.isfinite(column.rough[rows]).all():
                yield Axis(name, f"where {column} is {{}}", advice(column), column.rough[rows])
        elif column.is_repetitive and len(texts) <= column.lines.size / 2:
            yield label_axis(column, rows, advice(column))


def label_axis(column: Column, rows: Array, advice: Advice) -> Axis:
    texts, codes = column.labelled
    levels = [text or "(blank)" for text in texts]
    return Axis(f"column {column}", f"where {column} is {{}}", advice, codes[rows], levels)


def _is_a_measure(column: Column) -> bool:
    if not column.holds_numbers or len(column.texts) <= _FEW_NUMBERS:
        return False
    # Numbers that never repeat and come in order are labels, of rows that may be sorted by age.
    steps = np.diff(column.rough)
    in_order = (steps > 0).all() or (steps < 0).all()
    return not (in_order or Heading(column.name).has(v.IDENTIFIER, {"index", "row", "rank"}))


def apart(column: Column) -> str:
    """What to do about a column along which the units differ."""
    split = f"Treat each value alone, with {flag('by', column.name)}."
    if _is_a_measure(column) or column.holds_dates and not column.holds_numbers:
        split = "Group its values in a new column, and name that with --by."
    return f"{split} If it tells only what became of a unit, give {ignoring(column)}."


def dated_axes(starts: Array, days_a_unit: float) -> list[Axis]:
    """For lives that began on these days."""
    return [
        Axis(
            "date of installation",
            "for lives that began {}",
            "The units may have changed. Mark the old and the new in a column, and name that with "
            "--by; or leave out those that are no longer like today's.",
            np.floor(starts),
            show=iso_date,
        ),
        Axis(
            "calendar date",
            "on dates {}",
            "Failures may be missing from some dates, or have had a common cause. Keep only dates "
            "for which the records are complete, with an earlier --as-of or an entry age.",
            starts,
            show=iso_date,
            pace=days_a_unit,
        ),
    ]


def record_axes(
    roles: Roles, rows: Array, running: Array, units: Array | None, order: str | None
) -> list[Axis]:
    """For a table with a row for each life; or for each event of the repaired `units`."""

    def is_an_outcome(axis: Axis) -> bool:
        """Filled in only once a unit has failed, or changing within a repaired one."""
        if units is not None:
            first = np.zeros(units.max() + 1, axis.values.dtype)
            first[units] = axis.values
            return bool((first[units] != axis.values).any())
        if running.all() or not running.any():
            return False
        # One value, such as a blank or 0, marks the running units; or a blank the failed ones.
        marked = axis.values == axis.values[running][0]
        blank = np.isin(
            axis.values, [k for k, level in enumerate(axis.levels) if level == "(blank)"]
        )
        return bool(
            (marked[running].all() and marked[~running].mean() < 0.5)
            or blank[running].all()
            or blank[~running].all()
        )

    axes = [axis for axis in column_axes(roles, rows, apart, order) if not is_an_outcome(axis)]
    if units is not None and roles["unit"].is_repetitive:
        advice = "The units differ, so the intervals are too narrow. Fit like units together."
        axes.append(label_axis(roles["unit"], rows, advice))
    return axes
