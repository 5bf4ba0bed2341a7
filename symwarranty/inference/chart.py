"""Nevada charts: a row for each shipment, with its returns under each calendar period."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..files.table import Table, is_total, open_table
from ..files.table_numbers import readings
from ..numerics.arrays import Array
from .observations import Observations

CONVENTIONS = {
    "interval": "each return failed at some time within its period",
    "end-of-period": "each return failed at the end of its period",
}
_USUAL_NAMES = ("shipped", "quantity", "qty", "sold", "sales", "quantity shipped", "units")
_BLANKS = {"", "-", "–", "—", "na", "n/a"}


@dataclass(frozen=True)
class Shipment:
    """`returns` run from its first period in service to the latest; NaN where a cell is blank."""

    place: str
    shipped: float
    returns: tuple[float, ...]

    def __post_init__(self) -> None:
        for count in (self.shipped, *(r for r in self.returns if not math.isnan(r))):
            if not (0 <= count < 1e15 and count == int(count)):
                raise InputError(
                    f"{self.place}: {count:g} is no count. Give a whole number of units."
                )
        if self.survivors < 0:
            raise InputError(
                f"{self.place}: {np.nansum(self.returns):.0f} units were returned of "
                f"{self.shipped:.0f} shipped. Give each period's own returns, not running totals."
            )

    @property
    def survivors(self) -> float:
        return self.shipped - float(np.nansum(self.returns))


@dataclass(frozen=True)
class Chart:
    shipments: tuple[Shipment, ...]
    notes: tuple[str, ...] = ()

    @property
    def returns(self) -> Array:
        """The total in each calendar period so far."""
        totals = np.zeros(max(len(shipment.returns) for shipment in self.shipments))
        for shipment in self.shipments:
            totals[totals.size - len(shipment.returns) :] += np.nan_to_num(shipment.returns)
        return totals

    def observations(self, convention: str, warranty: float) -> Observations:
        """A chart shows no failures after the warranty, unless it has returns that are later."""
        notes = list(self.notes)
        last = math.ceil(min(warranty, 1e9))
        if any(np.nansum(shipment.returns[last:]) for shipment in self.shipments):
            notes.append("The chart has returns after the warranty, so the fit uses every period.")
            warranty = math.inf
        rows = []
        for shipment in self.shipments:
            for age, count in enumerate(shipment.returns):
                if age < warranty and math.isnan(count):
                    raise InputError(
                        f"{shipment.place}: period {age + 1} in service is blank. Write 0 for no "
                        "returns, put returns under calendar periods, or give --warranty if the "
                        "unit's cover had ended."
                    )
                if age < warranty and count:
                    end = min(age + 1, warranty)
                    rows.append((age if convention == "interval" else end, end, 0, count))
            if shipment.returns and shipment.survivors:
                rows.append((min(len(shipment.returns), warranty), math.inf, 0, shipment.survivors))
        if not rows:
            raise InputError("no unit of the chart has been in service. Write 0 for no returns.")
        lower, upper, entry, counts = np.array(rows, dtype=float).T
        return Observations(lower, upper, entry, counts, notes=tuple(notes))


def chart_from_rows(rows: Any) -> Chart:
    """A chart from (quantity shipped, returns in each period in service) pairs."""
    try:
        pairs = [(float(shipped), tuple(map(float, returns))) for shipped, returns in rows]
    except (TypeError, ValueError):
        pairs = []
    if not pairs:
        raise InputError(
            f"{rows!r:.60} is not a chart. Give a file, or pairs of the quantity shipped and its "
            "returns, such as [(100, [3, 3, 5]), (140, [2, 4])]."
        )
    return Chart(tuple(Shipment(f"shipment {k + 1}", *pair) for k, pair in enumerate(pairs)))


def read_chart(path: str | os.PathLike[str], **saved_as: Any) -> Chart:
    table = open_table(path, expected=_USUAL_NAMES, **saved_as)
    periods = [k for k, name in enumerate(table.columns) if k > 1 and not is_total(name)]
    if not periods or readings(table.columns[1]):
        raise table.error(
            table.header_line,
            "this is not the header of a Nevada chart. Name the columns: the shipment, the "
            "quantity shipped, and then each calendar period.",
        )
    rows = []
    for line, cells in table.rows():
        if len(cells) > len(table.columns):
            raise table.error(line, "there are more cells than the header has. Name each period.")
        if not is_total(cells[0]):
            counts = [_count(table, line, cells, k) for k in (1, *periods)]
            if math.isnan(counts[0]):
                raise table.error(
                    line, "the quantity shipped is blank. Give it in the second column."
                )
            rows.append((line, counts[0], np.array(counts[1:])))
    if not rows:
        raise table.error(table.header_line, "no shipments follow the header. Add a row for each.")
    filled = ~np.isnan([returns for _, _, returns in rows])
    elapsed = max(np.flatnonzero(filled.any(axis=0)), default=-1) + 1  # later columns are to come
    shipments = [
        Shipment(
            f"{table.path}, line {line}",
            shipped,
            tuple(returns[seen.argmax() : elapsed].tolist()) if seen.any() else (),
        )
        for (line, shipped, returns), seen in zip(rows, filled, strict=True)
    ]
    return Chart(tuple(shipments), (*_checked_layout(shipments), *table.notes))


def _count(table: Table, line: int, cells: list[str], position: int) -> float:
    text = cells[position]
    if text.casefold() in _BLANKS:
        return math.nan
    try:
        # Half a unit cannot be returned, which settles what 1,234 and 1.234 mean.
        whole = {value for value in readings(text).values() if value.is_integer()}
        return whole.pop() if len(whole) == 1 else table.number(text)
    except InputError as error:
        raise table.error(line, f"under {table.columns[position]!r}, {error}") from None


def _checked_layout(shipments: Sequence[Shipment]) -> list[str]:
    """Blanks and zeros mean different things, and two layouts show that they were confused."""
    real = [shipment for shipment in shipments if shipment.shipped]
    ages = [len(shipment.returns) for shipment in real]
    if len(set(ages)) == 1 and len(real) > 1 and any(real[0].returns):
        if not any(np.nansum(shipment.returns[:k]) for k, shipment in enumerate(real)):
            raise InputError(
                f"{real[1].place}: the zeros at the start may be periods before shipment. Leave "
                "those cells blank, or join shipments of the same period in one row."
            )
    waiting = [shipment for shipment in real if not shipment.returns]
    if waiting and sorted(ages) not in (ages, ages[::-1]):
        raise InputError(
            f"{waiting[0].place}: every period is blank, so the shipment's age is unknown. Write 0 "
            "in each period in service without returns."
        )
    total = sum(shipment.shipped for shipment in waiting)
    return [f"{total:,.0f} units with no filled period enter service next period."] * bool(waiting)
