"""The command that plans for a fleet."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from ..tables.results import save_table
from .common import (
    AsJson,
    Decimal,
    Encoding,
    File,
    Ignore,
    Layout,
    Only,
    Output,
    Settings,
    Sheet,
    Without,
    assignments,
    hand_over,
    open_model,
    protect,
    selections,
)
from .data import AsOf, Chart, Columns, Dates, FailedValues, FollowUp, Renewals, TimeUnit, draw


def plan(
    file: File,
    units: Annotated[
        Path, typer.Argument(metavar="UNITS", help="A row for each unit, with its age or its date.")
    ],
    periods: Annotated[int, typer.Option(metavar="N", help="How many coming periods.")],
    period_length: Annotated[
        float, typer.Option(metavar="D", help="In the lifetime's unit of time.")
    ] = 1.0,
    at: Annotated[
        float | None, typer.Option("--at", metavar="X", help="The value of the decision.")
    ] = None,
    confidence: Annotated[
        float, typer.Option(metavar="P", help="The chance that the spares suffice.")
    ] = 0.95,
    schedule: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write when each unit is due: CSV or xlsx.")
    ] = None,
    chart: Chart = None,
    settings: Settings = None,
    renewals: Renewals = False,
    follow_up: FollowUp = None,
    column: Columns = None,
    ignore: Ignore = None,
    only: Only = None,
    without: Without = None,
    failed_value: FailedValues = None,
    as_of: AsOf = None,
    dates: Dates = None,
    time_unit: TimeUnit = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    form: Layout = None,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """Plan the replacements, costs and spares of the units now in use."""
    from ..studies.fleet.plan import plan as planned

    for target in (output, schedule, chart):
        protect(target, file, units)
    found = planned(
        open_model(file, settings),
        units,
        periods,
        period_length,
        at=at,
        confidence=confidence,
        renewals=renewals,
        follow_up=follow_up,
        columns=assignments(column, "--column"),
        ignore=ignore,
        only=selections(only),
        without=selections(without, "--without"),
        failed_value=failed_value,
        as_of=as_of,
        dates=dates,
        time_unit=time_unit,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    if chart:
        draw("plan", found, chart)
    if schedule:
        save_table({"units": found.units}, schedule)
    hand_over(found, form, as_json, output)
