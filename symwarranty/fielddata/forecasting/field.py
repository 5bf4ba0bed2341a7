"""The units in the field, and what is known of their lives, from a chart or from unit records."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import cast

import numpy as np

from ...errors import InputError, warn
from ...numerics.programs.arrays import Array
from ...render.document import number
from ...tables.table import Tabular, is_tabular
from ...tables.units import DAYS_IN
from ..checking.checks import FitCheck
from ..checking.comparison import Comparison
from ..reading.alignment import ChartOptions
from ..reading.chart import Chart, Pairs, chart_from_rows
from ..reading.chart_file import CHART_ROLES, CHART_WORDS, holds_records, read_chart
from ..reading.claims import HEADER_WORDS
from ..reading.dated import time_unit_named
from ..reading.observations import Observations, Scrutiny
from ..reading.options import ReadingOptions
from ..reading.records import Records, open_records, records_in
from ..reading.renewals import LOG_ROLES
from ..reading.roles import ROLES, Roles
from ..reading.sales import Account
from ..reading.sold import Sold
from .claim_checks import BY_RATES
from .history import History, history_of_sales

_MOST_AGES = 400


@dataclass(frozen=True, eq=False)
class Field:
    data: Observations
    ages: Array
    """Of the units still in use, in periods."""
    counts: Array
    observed: Array
    """The returns of each past period, where the calendar is known."""
    convention: str = "exact"
    period_length: float = 1.0
    """In the unit of the data's ages."""
    period: str = ""
    earlier: Callable[[int], tuple[Field, Array]] | None = None
    """The field as it was so many periods ago, and the returns of each period since."""
    costs: Array = field(default_factory=lambda: np.zeros(0))
    """Of single claims."""
    account: Account | None = None
    nevada: dict[str, Array] | None = None
    history: History | None = None
    """Where the claims are known by date of sale and by age."""
    groups: dict[str, Field] = field(default_factory=dict)
    findings: tuple[FitCheck | Comparison, ...] = ()
    """Those that are of the whole table, and need no model."""
    respread: Callable[[], Field] | None = None
    """The same chart under the convention "spread"."""

    def under(self, warranty: float) -> tuple[Array, Array]:
        """The ages and numbers of units still covered. Of many ages, near ones are averaged."""
        covered = self.ages < warranty
        ages, group = np.unique(self.ages[covered], return_inverse=True)
        counts = np.bincount(group, self.counts[covered], ages.size)
        if ages.size <= _MOST_AGES:
            return ages, counts
        roots = np.sign(ages) * np.sqrt(np.abs(ages))  # finest where H bends most
        bins = ((roots - roots[0]) / np.ptp(roots) * _MOST_AGES).astype(int)
        totals = np.bincount(bins, counts)
        return np.bincount(bins, counts * ages)[totals > 0] / totals[totals > 0], totals[totals > 0]


def read_field(
    given: Tabular | Pairs,
    convention: str,
    options: ChartOptions,
    period: str | None,
    period_length: float | None,
    reading: ReadingOptions,
    by: Sequence[str] = (),
) -> Field:
    if is_tabular(given):
        roles = open_records(
            given, reading, (*ROLES, *CHART_ROLES, *LOG_ROLES), HEADER_WORDS | CHART_WORDS
        )
        if reading.get("renewals") or holds_records(roles):
            if (
                options.layout
                or options.blanks
                or options.delay is not None
                or convention != "interval"
            ):
                raise InputError(
                    f"{roles.table.path} holds unit records. Leave out --layout, --delay, --blanks "
                    "and --convention, which are for charts."
                )
            roles.split_by(by)
            return _of_records(roles, period, period_length, options.warranty, reading)
    if by:
        raise InputError(
            "--by needs unit records, or --sales and --claims. For a chart, choose one group at a "
            "time with --only."
        )
    if period or period_length or any(map(reading.get, ("failed_value", "time_unit", "dates"))):
        raise InputError(
            "a chart's periods are its columns. Leave out --period, --period-length, --dates and "
            "--failed-value, which are for unit records."
        )
    chart = read_chart(roles, options) if is_tabular(given) else chart_from_rows(cast(Pairs, given))
    return _of_chart(chart, convention, options.warranty)


def _of_chart(chart: Chart, convention: str, warranty: float) -> Field:
    ages, counts = np.array([(len(s.returns), s.survivors) for s in chart.shipments], float).T

    def earlier(periods: int) -> tuple[Field, Array]:
        kept = [
            replace(s, returns=s.returns[: max(len(s.returns) - periods, 0)])
            for s in chart.shipments
        ]
        actual = np.zeros(periods)
        for shipment, old in zip(chart.shipments, kept, strict=True):
            for age in range(len(old.returns), len(shipment.returns)):
                actual[age - len(shipment.returns)] += (
                    shipment.returns[age] if age < warranty else 0
                )
        if np.isnan(actual).any():
            raise InputError("some of their returns are not known.")
        then = _of_chart(replace(chart, shipments=tuple(kept), notes=()), convention, warranty)
        history = then.history and replace(
            then.history, ages=ages - periods - 0.5 * then.history.spread
        )
        return replace(then, ages=ages - periods, history=history), actual

    data = chart.observations(convention, warranty)
    return Field(
        replace(data, scrutiny=Scrutiny(age_advice=BY_RATES)),
        ages,
        counts,
        chart.returns,
        convention,
        earlier=earlier,
        history=_history_of(chart, convention == "spread", warranty),
        respread=partial(_of_chart, chart, "spread", warranty),
    )


def _history_of(chart: Chart, spread: bool, warranty: float) -> History | None:
    """None for a chart with gaps."""
    covered = [s.returns[: math.ceil(min(warranty + spread, 1e9))] for s in chart.shipments]
    if np.isnan(counts := np.concatenate(covered)).any():
        return None
    ages = np.concatenate([np.arange(len(own)) for own in covered]) + 0.5 * (not spread)
    sale = np.repeat(np.arange(len(covered)), list(map(len, covered)))
    return History(
        np.array([len(s.returns) - 0.5 * spread for s in chart.shipments]),
        np.array([s.shipped for s in chart.shipments]),
        sale[counts > 0],
        ages[counts > 0],
        counts[counts > 0],
        np.full(np.count_nonzero(counts), np.nan),
        sale[counts > 0],
        cover=warranty,
        period=1.0,
        month=1.0,
        show="period {:.0f}".format,
        spread=spread,
    )


def _of_records(
    roles: Roles, period: str | None, length: float | None, warranty: float, reading: ReadingOptions
) -> Field:
    records = records_in(roles, None, reading)
    if records.recurrent:
        raise roles.question(
            "these units are repaired and go on, and a forecast counts each unit's first failure. "
            "Keep that row alone, or price the repairs with the repair-warranty model."
        )
    data, unit = records.observations().noting(*records.notes()), records.time_unit
    if period is None and length is None and roles.taken.keys() & {"in_service", "date"}:
        period = "month"
    if period is not None:
        if unit not in DAYS_IN:
            raise InputError(
                f"the ages in {roles.table.path} are in {unit or 'no stated unit'}, so a "
                f"{period} has no length. Give how much a unit ages in one with --period-length."
            )
        length = (length or 1) * DAYS_IN[time_unit_named(period)] / DAYS_IN[unit]
    in_words = f"{number(length or 1)} {unit or 'in the unit of the ages'}"
    if length is None:
        warn(
            f"{roles.table.path} holds unit records, and a period was taken as {in_words}. "
            "--period-length says how much a unit ages in one."
        )

    def field_of(own: Records, data: Observations) -> Field:
        used = data.running if own.present is None else own.present
        ages, counts = data.lower[used] / (length or 1), data.counts[used]
        history = None
        if own.present is None and (sold := _as_sold(data, warranty * (length or 1))):
            days = (length or 1) * DAYS_IN[str(unit)]
            history = history_of_sales(sold, days, warranty)
            data = replace(data, scrutiny=replace(data.scrutiny, axes=(), age_advice=BY_RATES))
        return Field(
            data,
            ages,
            counts,
            np.zeros(0),
            period_length=length or 1.0,
            period=in_words,
            history=history,
        )

    parts = records.split() if roles.by else ()
    groups = {name: field_of(own, own.observations()) for name, own in parts if own.counts.any()}
    return replace(field_of(records, data), groups=groups, findings=data.scrutiny.findings)


def _as_sold(data: Observations, cover: float) -> Sold | None:
    """Dated records of single units, if each has been watched from new until it failed or today."""
    axes = data.scrutiny.axes
    calendar = next((axis for axis in axes if axis.name == "calendar date"), None)
    if calendar is None or (data.counts != 1).any() or data.entry.any() or not data.running.any():
        return None
    starts, ends = (
        np.floor(calendar.values),
        np.floor(calendar.values + calendar.pace * data.lower + 1e-6),
    )
    if (ends[data.running] != ends.max()).any():
        return None
    owner = np.flatnonzero(data.exact & (data.lower <= cover))
    owner = owner[np.argsort(ends[owner], kind="stable")]
    columns = tuple(axis for axis in axes if axis.name.startswith("column"))
    unknown = np.full(owner.size, np.nan)
    return Sold(
        starts,
        np.zeros(starts.size, int),
        columns,
        owner,
        ends[owner],
        ends[owner],
        unknown,
        {},
        ends.max(),
    )
