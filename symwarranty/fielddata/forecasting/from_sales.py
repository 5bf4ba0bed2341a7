"""The field that a company's sales and claims describe, today or some periods ago."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...numerics.programs.arrays import Array
from ...tables.dates import iso_date
from ...tables.table import Tabular
from ...tables.units import DAYS_IN
from ..reading.dated import spans, time_unit_named
from ..reading.observations import Observations, Scrutiny
from ..reading.options import ReadingOptions
from ..reading.sales import SalesOptions, read_sales
from ..reading.sold import Sold
from .claim_checks import BY_RATES
from .field import Field
from .history import history_of_sales

_MONTHS_IN = {"months": 1, "quarters": 3, "years": 12}
_DAY_ONE = np.datetime64("0001-01-01") - 1
_MOST_CHARTED = 1000


def field_of_sales(
    sales: Tabular,
    claims: Tabular,
    period: str | None,
    warranty: float,
    wanted: SalesOptions,
    options: ReadingOptions,
) -> Field:
    if DAYS_IN[unit := time_unit_named(period or "month")] < 1:
        raise InputError(
            f"period = {period!r} is not allowed. Give day, week, month, quarter or year."
        )
    sold, account = read_sales(sales, claims, warranty * DAYS_IN[unit], wanted, options)

    def earlier(periods: int) -> tuple[Field, Array]:
        ends = _period_ends(sold.today, periods, unit)
        if ends[0] <= sold.sold.min():
            raise InputError(f"nothing had been sold by {iso_date(max(ends[0], 1))}.")
        return _field_of(sold.on(ends[0]), unit, warranty), _claims_within(sold, ends)

    field = _field_of(sold, unit, warranty)
    return replace(
        field,
        data=field.data.noting(*account.notes),
        earlier=earlier,
        account=account,
        findings=tuple(account.checks),
        nevada=_nevada(sold, unit) if field.observed.size <= _MOST_CHARTED else None,
    )


def _field_of(sold: Sold, unit: str, warranty: float) -> Field:
    """Its lives end at each unit's first claim. Units that are sold later have an age below 0."""
    length, first, notes = DAYS_IN[unit], sold.first, list[str]()
    begun = sold.sold[sold.owner[first]]
    lives = spans(sold.failed[first] - begun, np.ones(begun.size, bool), notes) / length
    dates, unit_sale, units = np.unique(sold.sold, return_inverse=True, return_counts=True)
    counts = units - np.bincount(unit_sale[sold.owner[first]], minlength=dates.size)
    ages = (sold.today - dates) / length
    lower = np.append(lives, np.minimum(ages, warranty))
    entry = np.maximum(sold.since - 0.5 - np.append(begun, dates), 0) / length
    weights = np.append(np.ones(lives.size), counts)
    seen = (entry <= lower) & (weights > 0)
    data = Observations(
        lower[seen],
        np.append(lives, np.full(dates.size, np.inf))[seen],
        entry[seen],
        weights[seen],
        notes=tuple(notes),
        time_unit=unit,
        scrutiny=Scrutiny(age_advice=BY_RATES),
    )
    past = max(int((sold.today - dates[0]) / length) + 1, 0)
    return Field(
        data,
        ages[counts > 0],
        counts[counts > 0].astype(float),
        _claims_within(sold, _period_ends(sold.today, past, unit)),
        period=f"a {unit[:-1]}, from {iso_date(sold.today)}",
        costs=sold.costs[~np.isnan(sold.costs)],
        history=history_of_sales(sold, length, warranty),
        groups={name: _field_of(own, unit, warranty) for name, own in sold.split()},
    )


def _period_ends(today: float, periods: int, unit: str) -> Array:
    """The last day of each of so many periods up to today, after that of the one before them."""
    back = np.arange(periods, -1, -1)
    if unit not in _MONTHS_IN:
        return today - back * DAYS_IN[unit]
    tomorrow = _DAY_ONE + int(today) + 1
    month = tomorrow.astype("M8[M]")
    months = month - back * _MONTHS_IN[unit]
    starts = np.minimum(months.astype("M8[D]") + (tomorrow - month), (months + 1).astype("M8[D]"))
    return (starts - _DAY_ONE).astype(float) - 1


def _claims_within(sold: Sold, ends: Array) -> Array:
    return np.diff(np.searchsorted(np.sort(sold.recorded), ends, "right")).astype(float)


def _nevada(sold: Sold, unit: str) -> dict[str, Array]:
    """First claims by calendar periods, with a blank before each shipment."""

    def numbered(days: Array) -> Array:
        if unit not in _MONTHS_IN:
            return (days.astype(int) - 1) // int(DAYS_IN[unit])  # day 1 was a Monday
        return (_DAY_ONE + days.astype(int)).astype("M8[M]").astype(int) // _MONTHS_IN[unit]

    def name(period: int) -> str:
        if unit not in _MONTHS_IN:
            return iso_date(period * DAYS_IN[unit] + 1)
        year, month = divmod(12 * 1970 + period * _MONTHS_IN[unit], 12)
        return {"months": f"{year}-{month + 1:02}", "quarters": f"{year}-Q{month // 3 + 1}"}.get(
            unit, str(year)
        )

    days, day = np.unique(sold.sold, return_inverse=True)
    shipped, back = numbered(days)[day], sold.owner[sold.first]
    first = shipped.min()
    size = numbered(np.array([sold.today]))[0] - first + 1
    cells = np.zeros((size, size), int)
    np.add.at(cells, (shipped[back] - first, numbered(sold.failed[sold.first]) - first), 1)
    chart = np.where(np.tri(size, k=-1, dtype=bool), None, cells)  # type: ignore[call-overload]
    names = [name(first + k) for k in range(size)]
    found = {
        "shipment": np.array(names, dtype=object),
        "shipped": np.bincount(shipped - first, minlength=size),
    }
    return found | dict(zip(names, chart.T, strict=True))
