"""Nevada charts: a row for each shipment, with its returns under each calendar period."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...numerics.programs.arrays import Array
from .observations import Observations

Pairs = Iterable[tuple[float, Iterable[float]]]
CONVENTIONS = {
    "interval": "each return failed at some time within its period",
    "end-of-period": "each return failed at the end of its period",
    "spread": "units enter service evenly through their period",
}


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
    has_gaps: bool = False
    """Whether NaN is known to stand for a period whose returns were not recorded."""

    @property
    def returns(self) -> Array:
        """The total in each calendar period so far."""
        totals = np.zeros(max(len(shipment.returns) for shipment in self.shipments))
        for shipment in self.shipments:
            totals[totals.size - len(shipment.returns) :] += np.nan_to_num(shipment.returns)
        return totals

    def observations(self, convention: str, warranty: float) -> Observations:
        """A chart shows no failures after the warranty, unless it has returns that are later."""
        notes, spread, cover = list(self.notes), convention == "spread", warranty
        warranty += spread  # the cover of the last unit of a shipment ends a period later
        last = math.ceil(min(warranty, 1e9))
        late = [
            np.nansum([np.nansum(s.returns[k:]) for s in self.shipments]) for k in (last, last + 1)
        ]
        if late[0] and not late[1] and any(s.returns[last + 1 :] for s in self.shipments):
            # Units that were sold late in their period are covered for a part of one more.
            notes.append(
                f"The {late[0]:,.0f} returns in the period after the warranty are not fitted."
            )
        elif late[0]:
            notes.append("The chart has returns after the warranty, so the fit uses every period.")
            warranty = cover = math.inf
        rows = []
        for shipment in self.shipments:
            covered = shipment.returns[: math.ceil(min(warranty, 1e9))]
            left, entry = shipment.shipped, 0
            for age, count in enumerate((*covered, math.nan)):
                if not math.isnan(count):
                    end, left = min(age + 1, warranty), left - count
                    rows.append((end if convention == "end-of-period" else age, end, entry, count))
                    continue
                if age < len(covered) and not self.has_gaps:
                    raise InputError(
                        f"{shipment.place}: period {age + 1} in service is blank. Write 0 for no "
                        "returns, or give the warranty if the unit's cover had ended."
                    )
                # The units that are left are out of sight until the next period with a count.
                rows += [(min(age, warranty), math.inf, entry, left)] * (age > entry)
                entry = age + 1
        rows = [row for row in rows if row[-1]]
        if not rows:
            raise InputError("no unit of the chart has been in service. Write 0 for no returns.")
        lower, upper, entry, counts = np.array(rows, dtype=float).T
        return Observations(
            lower, upper, entry, counts, notes=tuple(notes), spread_cover=cover if spread else None
        )


def chart_from_rows(rows: Pairs) -> Chart:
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
