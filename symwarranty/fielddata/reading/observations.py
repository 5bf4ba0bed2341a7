"""What is known of each unit's life, checked and in one form for every kind of censoring."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...numerics.programs.arrays import Array
from ...render.document import number
from ..checking.axis import Advice, Axis
from ..checking.checks import Checks, FitCheck, judged
from ..checking.comparison import Comparison
from .statuses import failure_flags

Place = Callable[[int], str]
"""Names a row for a message: its position in an array, or its line in a file."""
ANOTHER_FAMILY = (
    "Compare the families, or fit a mixture or each failure mode alone. The probability plot shows "
    "the bend."
)


@dataclass(frozen=True, eq=False)
class Scrutiny:
    """What the checks of a fit need to know of the records, beyond their ages."""

    axes: tuple[Axis, ...] = ()
    findings: tuple[FitCheck | Comparison, ...] = ()
    """Those that need no fit."""
    age_advice: Advice = ANOTHER_FAMILY
    peers: int = 1
    """How many sets of records are fitted side by side."""
    worded: Callable[[str], str] = str

    def taking(self, rows: Array) -> Scrutiny:
        return replace(self, axes=tuple(axis.taking(rows) for axis in self.axes))

    def checks(self, more: Iterable[FitCheck | Comparison]) -> Checks:
        """The verdict on its own findings and these."""
        return judged((*more, *self.findings), self.peers, self.worded)


@dataclass(frozen=True, eq=False, repr=False)
class Observations:
    """Each row is `counts` units, watched from the age `entry`, that fail in (`lower`, `upper`].

    The two are equal for a failure at a known age, and `upper` is inf for a running unit. Under
    minimal repair a unit is one running row, and each of its failures a row with no exposure.
    """

    lower: Array
    upper: Array
    entry: Array
    counts: Array
    recurrent: bool = False
    notes: tuple[str, ...] = ()
    """How the data were read, and what was assumed."""
    time_unit: str | None = None
    mode_names: tuple[str, ...] = ()
    modes: Array = field(default_factory=lambda: np.zeros(0, int))
    """Where there are `mode_names`, each row's position among them."""
    origins: Array = field(default_factory=lambda: np.zeros(0, int))
    """The row of the input that each row came from."""
    scrutiny: Scrutiny = Scrutiny()
    spread_cover: float | None = None
    """Where units start evenly through the period before age 1: how long each is watched."""

    @property
    def exact(self) -> Array:
        return self.lower == self.upper

    @property
    def running(self) -> Array:
        return self.upper == np.inf

    @property
    def bracketed(self) -> Array:
        return ~(self.exact | self.running)

    def noting(self, *notes: str) -> Observations:
        return replace(self, notes=(*notes, *self.notes))

    def tally(self) -> dict[str, int]:
        """Numbers of units; under minimal repair, `failed` counts failures."""
        groups = {
            "failed": ~self.running,
            "running": self.running,
            "failed_within_interval": self.bracketed,
            "entered_late": (self.entry > 0) & (self.running | (not self.recurrent)),
        }
        return {name: round(self.counts[rows].sum()) for name, rows in groups.items()}

    def __str__(self) -> str:
        failed, running, bracketed, late = self.tally().values()
        if self.recurrent:
            words = f"{counted(failed, 'failure')} of {counted(running, 'unit')}, each failure "
            words += "minimally repaired"
        else:
            words = f"{counted(failed + running, 'unit')}: {failed:,} failed"
            if bracketed:
                share = "each" if bracketed == failed else f"{bracketed:,}"
                words += f" ({share} within an interval)"
            words += f", {running:,} running"
        return words + (f"; {late:,} came under observation late" if late else "")

    def __repr__(self) -> str:
        return f"<Observations of {self}>"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _position(row: int) -> str:
    return f"position {row}"


def from_arrays(
    times: ArrayLike,
    failed: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    units: ArrayLike | None = None,
    recurrent: bool = False,
    place: Place = _position,
) -> Observations:
    """Checked observations. The arguments are those of `fit`."""
    ages = _numbers("times", times, None)
    size = ages.size
    entry = _numbers("entry", 0.0 if entry is None else entry, size)
    counts = _numbers("counts", 1.0 if counts is None else counts, size)
    flags = np.ones(size, dtype=bool)
    if failed is not None:
        flags = failure_flags(_sized("failed", np.asarray(failed), size), place)
    ends = np.where(flags, ages, np.inf)
    if upper is not None:
        given = _numbers("upper", upper, size)
        ends = np.where(np.isnan(given), ends if failed is not None else np.inf, given)
        if failed is not None:
            clash = np.where(flags, ends == np.inf, (ends < np.inf) & (ends != ages))
            require(~clash, place, "the status contradicts the upper age {}. Mend one.", ends)
            ends = np.where(flags, ends, np.inf)
    for name, values in (("age", ages), ("entry age", entry), ("count", counts)):
        problem = f"the {name} {{}} is not allowed. Give a number of 0 or more."
        require((values >= 0) & (values < np.inf), place, problem, values)
    require(counts == np.floor(counts), place, "the count {} is not whole. Count units.", counts)
    require(ends >= ages, place, "the interval from {} to {} is reversed. Swap them.", ages, ends)
    require(
        (ends > 0) | (counts == 0),
        place,
        "a failure at age 0 fits no lifetime. Leave out units that were dead on arrival, or give "
        "the age by which the failure was found as its upper age.",
    )
    ages = np.where((ages == 0) & (ends < np.inf), np.minimum(entry, ends), ages)
    require(
        (entry <= ages) & (entry < ends),
        place,
        "the unit came under observation at age {}, which is not before its age {}. Mend one.",
        entry,
        ages,
    )
    data = Observations(ages, ends, entry, counts, origins=np.arange(size))
    if recurrent:
        labels = np.zeros(size) if units is None else _sized("units", np.asarray(units), size)
        data = _under_repair(data, labels, units is not None, place)
    if (kept := data.counts > 0).all():
        return data
    names = ("lower", "upper", "entry", "counts", "origins")
    arrays = {name: getattr(data, name)[kept] for name in names}
    return replace(data, **arrays)


def _under_repair(rows: Observations, labels: Array, named: bool, place: Place) -> Observations:
    """Each unit's window of observation, and the failures within it."""
    require(~rows.bracketed, place, "a repaired unit's failure needs its exact age. Give one age.")
    _, first_rows, unit = np.unique(
        labels.astype(str) if labels.dtype == object else labels, True, True
    )
    failed, closing = rows.exact, np.flatnonzero(rows.running)
    count = unit.max() + 1
    last, end, start = np.zeros(count), np.full(count, -1.0), np.full(count, np.inf)
    np.maximum.at(last, unit, rows.lower)
    np.maximum.at(end, unit[closing], rows.lower[closing])
    np.minimum.at(start, unit, rows.entry)
    if named:
        first = np.zeros(unit.size, dtype=bool)
        first[closing[np.unique(unit[closing], return_index=True)[1]]] = True
        require(failed | first, place, "this unit's observation has already ended. Keep one end.")
    require(
        (rows.lower <= end[unit]) | (end[unit] < 0),
        place,
        "the failure at {} comes after the unit's end of observation at {}. Mend one.",
        rows.lower,
        end[unit],
    )
    unclosed = end < 0
    entry = np.where(failed, rows.lower, start[unit] if named else rows.entry)
    note = (
        f"{counted(unclosed.sum(), 'unit')} with no end of observation: the last failure ends it."
    )
    return Observations(
        np.append(rows.lower, last[unclosed]),
        np.append(rows.upper, np.full(unclosed.sum(), np.inf)),
        np.append(entry, start[unclosed]),
        np.append(rows.counts, np.ones(unclosed.sum())),
        recurrent=True,
        notes=(note,) if unclosed.any() else (),
        origins=np.append(np.arange(unit.size), first_rows[unclosed]),
    )


def require(good: Array, place: Place, problem: str, *columns: Array) -> None:
    """Stop at the first row that is not good, with its values put into the message."""
    if not good.all():
        row = int(np.argmin(good))
        values = (number(column[row], 10) for column in columns)
        raise InputError(f"{place(row)}: {problem.format(*values)}")


def _numbers(name: str, given: ArrayLike, size: int | None) -> Array:
    if getattr(getattr(given, "dtype", None), "kind", "") in ("m", "M"):
        raise InputError(f"{name} holds dates or durations. Give ages as numbers, in one unit.")
    if np.ma.is_masked(given):
        raise InputError(f"{name} has masked values. Leave those rows out of every array.")
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} = {given!r:.60} is not a list of numbers. Give one.") from None
    if size is None and (values.ndim != 1 or not values.size):
        raise InputError(f"{name} has the shape {values.shape}. Give a list with an age a row.")
    return _sized(name, values, values.size if size is None else size)


def _sized(name: str, values: Array, size: int) -> Array:
    if values.shape not in ((), (size,)):
        raise InputError(
            f"{name} has {values.size} values, and times has {size}. Give one for each time."
        )
    return np.broadcast_to(values, size)
