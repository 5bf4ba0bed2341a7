"""Commands on field data."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer.models import OptionInfo

from ..errors import InputError
from ..tables.results import save_table
from ..tables.text_file import replacing
from .common import (
    AsJson,
    By,
    Decimal,
    Encoding,
    Ignore,
    Layout,
    Only,
    Output,
    Sheet,
    Without,
    assignments,
    emit,
    hand_over,
    protect,
    selections,
    typeset,
)

if TYPE_CHECKING:
    from ..fielddata.fitting.fit import Candidates


def _text(metavar: str, meaning: str, *names: str) -> OptionInfo:
    return typer.Option(*names, metavar=metavar, help=meaning, show_default=False)


Families = Annotated[
    list[str] | None,
    _text("NAME", "A family, or best. Several are ranked by AIC.", "--family"),
]
Hazard = Annotated[str | None, _text("FORMULA", "Fit this hazard, such as 'a + b*t^2'.")]
Fixed = Annotated[
    list[str] | None, _text("NAME=VALUE", "Fix a value, such as shape=2. May be repeated.", "--set")
]
Estimate = Annotated[list[str] | None, _text("KEY", "Also fit threshold, susceptible or survived.")]
TimeUnit = Annotated[
    str | None, _text("UNIT", "For ages from dates: hours, days, weeks, months or years.")
]
Chart = Annotated[Path | None, _text("FILE", "Draw it in this .png, .svg or .pdf file.", "--chart")]
Renewals = Annotated[
    bool, typer.Option("--renewals", help="The file is a log of installations and replacements.")
]
FollowUp = Annotated[
    float | None,
    _text("DAYS", "In a log: a corrective order so soon after another is the same job."),
]
CheckChart = Annotated[
    Path | None, _text("FILE", "Draw the checks in this .png, .svg or .pdf file.")
]
Confidence = Annotated[float, typer.Option(metavar="P", help="Of each interval and reserve.")]
Columns = Annotated[
    list[str] | None,
    _text(
        "ROLE=NAME",
        "Name a column, such as age, failed, count, lower, upper, in_service, failure_date or "
        "shipped. May be repeated.",
    ),
]
FailedValues = Annotated[
    list[str] | None, _text("VALUE", "A value of the status that means failed. May be repeated.")
]
AsOf = Annotated[str | None, _text("DATE", "The date, or the last period, of the records.")]
Dates = Annotated[str | None, _text("day-first|month-first", "How to read 01/02/2024.")]


def fit(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Failure records: CSV, TSV or xlsx.")
    ],
    family: Families = None,
    hazard: Hazard = None,
    fixed: Fixed = None,
    estimate: Estimate = None,
    recurrent: Annotated[
        bool | None,
        typer.Option("--recurrent/--no-recurrent", help="Whether units are minimally repaired."),
    ] = None,
    renewals: Renewals = False,
    follow_up: FollowUp = None,
    by: By = None,
    reliability_at: Annotated[
        list[float] | None, _text("AGE", "Give the chance to last this long.")
    ] = None,
    b_life: Annotated[
        list[float] | None, _text("PERCENT", "Give the age by which this many fail: 10 for B10.")
    ] = None,
    mean_life: Annotated[bool, typer.Option("--mean-life", help="Give the mean life.")] = False,
    survived: Annotated[float, _text("AGE", "Give those figures for units of this age.")] = 0.0,
    column: Columns = None,
    ignore: Ignore = None,
    only: Only = None,
    without: Without = None,
    failed_value: FailedValues = None,
    as_of: AsOf = None,
    dates: Dates = None,
    time_unit: TimeUnit = None,
    guess: Annotated[list[str] | None, _text("NAME=VALUE", "Start the search here.")] = None,
    confidence: Confidence = 0.95,
    equations: Annotated[
        bool, typer.Option("--equations", help="Show the likelihood too.")
    ] = False,
    check_chart: CheckChart = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    form: Layout = None,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """Fit a lifetime to failure records. With no family, rank them all."""
    from ..fielddata.fitting.fit import BEST, Fit
    from ..fielddata.fitting.fit import fit as fit_records

    protect(check_chart, file)
    found = fit_records(
        _candidates(family or ([] if hazard else [BEST]), hazard, fixed, estimate),
        file,
        recurrent=recurrent,
        renewals=renewals,
        follow_up=follow_up,
        by=by,
        reliability_at=reliability_at or (),
        b_life=b_life or (),
        mean_life=mean_life,
        survived=survived,
        confidence=confidence,
        guess=assignments(guess, "--guess"),  # type: ignore[arg-type]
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
    if check_chart:
        draw("checks", found, check_chart)
    if not equations:
        hand_over(found, form, as_json, output, file)
    elif not isinstance(found, Fit):
        raise InputError("--equations shows the likelihood of one fit. Leave out --by.")
    elif as_json:
        emit(found.to_dict() | {"equations": found.derive().to_dict()}, True, output, file)
    else:
        emit(typeset([found, found.derive()], form, output), False, output, file)


def forecast(
    chart: Annotated[
        Path | None,
        typer.Argument(
            metavar="[CHART]", help="A Nevada chart, or unit records: CSV, TSV or xlsx."
        ),
    ] = None,
    periods: Annotated[int | None, _text("N", "How many coming periods.")] = None,
    sales: Annotated[Path | None, _text("FILE", "In place of a chart: each serial's sale.")] = None,
    claims: Annotated[
        Path | None, _text("FILE", "With --sales: each claim's serial, date and cost.")
    ] = None,
    backtest: Annotated[
        int | None, _text("N", "Also forecast the last N periods, beside what happened.")
    ] = None,
    nevada: Annotated[
        Path | None, _text("FILE", "Write the Nevada chart of the sales and claims.")
    ] = None,
    picture: Chart = None,
    check_chart: CheckChart = None,
    by: By = None,
    claims_since: Annotated[
        str | None, _text("DATE", "The first date of a table of claims that begins late.")
    ] = None,
    open_at_zero: Annotated[
        bool, typer.Option("--open-at-zero", help="A cost of 0 is that of a claim still open.")
    ] = False,
    family: Families = None,
    hazard: Hazard = None,
    fixed: Fixed = None,
    estimate: Estimate = None,
    convention: Annotated[
        str | None,
        _text(
            "interval|spread|end-of-period",
            "For a chart: by default interval, or spread if units are sold all through a period.",
        ),
    ] = None,
    future_sales: Annotated[
        list[int] | None, _text("N", "Units entering service each period. Repeat for each period.")
    ] = None,
    warranty: Annotated[float | None, _text("W", "The warranty's length, in periods.")] = None,
    claim_cost: Annotated[float | None, _text("C", "The cost of one claim.")] = None,
    confidence: Confidence = 0.95,
    layout: Annotated[
        str | None,
        _text("calendar|age", "Whether columns are calendar periods or periods in service."),
    ] = None,
    delay: Annotated[
        int | None, _text("N", "Periods from shipment to the first in service.")
    ] = None,
    blanks: Annotated[str | None, _text("zero|unknown", "What a blank in service means.")] = None,
    period: Annotated[
        str | None, _text("UNIT", "For records or sales: day, week, month, quarter or year.")
    ] = None,
    period_length: Annotated[
        float | None, _text("D", "For records: how much a unit ages in a period.")
    ] = None,
    column: Columns = None,
    ignore: Ignore = None,
    only: Only = None,
    without: Without = None,
    failed_value: FailedValues = None,
    as_of: AsOf = None,
    dates: Dates = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    form: Layout = None,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """Forecast warranty returns, their cost and a reserve. By default the data pick the model."""
    from ..fielddata.forecasting.forecast import forecast

    for target in (output, nevada, picture, check_chart):
        protect(target, chart, sales, claims)
    found = forecast(
        _candidates(family or ([] if hazard else ["weibull"]), hazard, fixed, estimate)
        if family or hazard or fixed or estimate
        else None,
        chart,
        periods,
        sales=sales,
        claims=claims,
        backtest=backtest,
        by=by,
        claims_since=claims_since,
        open_at_zero=open_at_zero,
        convention=convention,
        future_sales=future_sales[0]
        if future_sales and not future_sales[1:]
        else future_sales or 0,
        warranty=warranty,
        claim_cost=claim_cost,
        confidence=confidence,
        layout=layout,
        delay=delay,
        blanks=blanks,
        period=period,
        period_length=period_length,
        columns=assignments(column, "--column"),
        ignore=ignore,
        only=selections(only),
        without=selections(without, "--without"),
        failed_value=failed_value,
        as_of=as_of,
        dates=dates,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    if nevada:
        if not found.nevada:
            raise InputError("--nevada needs --sales and --claims, over at most 1,000 periods.")
        save_table({"nevada": found.nevada}, nevada)
    if picture:
        draw("forecast", found, picture)
    if check_chart:
        draw("checks", found, check_chart)
    hand_over(found, form, as_json, output)


def draw(kind: str, result: object, path: Path) -> None:
    from .. import plot
    from ..reporting.document_files import Plot

    if (suffix := path.suffix.lower()) not in (".png", ".svg", ".pdf"):
        raise InputError(f"--chart {path} names no known format. End it in .png, .svg or .pdf.")
    picture = Plot(kind, (), partial(getattr(plot, kind), result)).picture(suffix[1:], extra="plot")
    with replacing(path) as stream:
        stream.buffer.write(picture)


def _candidates(
    families: list[str], hazard: str | None, fixed: list[str] | None, further: list[str] | None
) -> Candidates:
    from ..fielddata.fitting.fit import BEST, estimating, named_families, template_for
    from ..lifetimes import Lifetime

    values = assignments(fixed)
    names = [name.strip() for entry in families for name in entry.split(",")]
    names = [each for n in names for each in (named_families() if n.lower() == BEST else [n])]
    if values and len(names) + bool(hazard) > 1:
        raise InputError("--set fixes a value of one lifetime. Name one with --family.")
    found = [template_for(name, values) for name in names]
    found += [Lifetime.from_hazard(hazard, **values)] if hazard else []
    found = [estimating(template, further) for template in found]
    return found if found[1:] else found[0]
