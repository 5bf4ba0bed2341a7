"""The command that draws a plot into a file."""

from __future__ import annotations

from collections.abc import Callable
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError, unknown
from ..tables.text_file import replacing
from .common import Settings, assignments, open_model, protect
from .sweeps import Vary, varied_values

if TYPE_CHECKING:
    from ..models import Model


class Kind(StrEnum):
    COST = "cost"
    CONTOURS = "contours"
    HAZARD = "hazard"
    SENSITIVITY = "sensitivity"
    FIT = "fit"
    PROBABILITY = "probability"
    CHECKS = "checks"
    POSTERIOR = "posterior"
    SWEEP = "sweep"
    POLICY_MAP = "policy-map"
    FORECAST = "forecast"


_SUFFIXES = (".png", ".svg", ".pdf")
Drawing = Callable[..., object]


def plot(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="A problem file; several for a policy map; a chart of returns for a forecast.",
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A .png, .svg or .pdf file. By default, FILE's name with .png.",
        ),
    ] = None,
    kind: Annotated[Kind, typer.Option(help="What to draw.")] = Kind.COST,
    decision: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which of several decisions to show.")
    ] = None,
    vary: Vary = None,
    periods: Annotated[
        int | None, typer.Option(metavar="N", help="How many coming periods a forecast shows.")
    ] = None,
    settings: Settings = None,
) -> None:
    """Draw the cost curve, or another plot. A plan is drawn by `plan --chart`."""
    from ..reporting.document_files import Plot

    output = output or files[0].with_name(f"{files[0].stem}.png")
    if output.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{output} names no known format. End it in {', '.join(_SUFFIXES)}.")
    protect(output, *files)
    for given, what, kinds in (
        (files[1:], "several files are", [Kind.POLICY_MAP]),
        (decision, "--decision is", [Kind.COST, Kind.SWEEP]),
        (vary, "--vary is", [Kind.SWEEP, Kind.POLICY_MAP]),
        (periods is not None, "--periods is", [Kind.FORECAST]),
    ):
        if given and kind not in kinds:
            raise InputError(f"{what} for --kind {' or '.join(kinds)}, not {kind}.")
    if kind is Kind.FORECAST:
        drawing = _forecast(files[0], periods, settings)
    elif kind in (Kind.SWEEP, Kind.POLICY_MAP):
        drawing = _over_values(
            kind, {str(f): open_model(f, settings) for f in files}, vary, decision
        )
    else:
        drawing = _of_one_model(kind, open_model(files[0], settings), decision)
    picture = Plot(kind, (), drawing).picture(output.suffix.lower()[1:], extra="plot")
    with replacing(output) as stream:
        stream.buffer.write(picture)
    print(f"The plot is in {output}.")


def _of_one_model(kind: Kind, model: Model, decision: str | None) -> Drawing:
    from .. import plot as plots
    from ..lifetimes.bayesian import BayesianWeibull
    from ..studies.sensitivity import sensitivity

    several = decision is None and len(model.decisions) > 1
    if kind is Kind.CONTOURS or (kind is Kind.COST and several):
        return partial(plots.contours, model)
    if kind is Kind.COST:
        return partial(plots.cost_curve, model, decision=decision)
    if kind is Kind.SENSITIVITY:
        return partial(plots.sensitivity, sensitivity(model))
    lifetimes, time = list(model.lifetimes.values()), model.units.time
    if kind is Kind.HAZARD:
        if not lifetimes:
            raise InputError("this problem has no lifetime, and so no hazard. Add [lifetime].")
        return partial(plots.hazard, lifetimes[0], time=time)
    if kind is Kind.CHECKS and model.checks:
        return partial(plots.checks, model)
    if kind is Kind.POSTERIOR:
        for belief in (life for life in lifetimes if isinstance(life, BayesianWeibull)):
            return partial(plots.posterior, belief)
        raise InputError('only a belief has a posterior. Use family = "bayesian-weibull".')
    for fit in (life.fitted_by for life in lifetimes if life.fitted_by):
        return partial(plots.fit if kind is Kind.FIT else plots.probability, fit, time=time)
    raise InputError(
        f'--kind {kind} shows a fit. Name its records with data = "..." in [lifetime].'
    )


def _over_values(
    kind: Kind, models: dict[str, Model], vary: list[str] | None, decision: str | None
) -> Drawing:
    from .. import plot as plots
    from ..studies.rows import decision_columns
    from ..studies.sweep import sweep

    grid = {name: varied_values(name, text) for name, text in assignments(vary, "--vary").items()}
    if len(grid) not in ((1, 2) if kind is Kind.SWEEP else (2,)):
        count = "once or twice" if kind is Kind.SWEEP else "twice"
        raise InputError(f"--kind {kind} needs --vary NAME=START:STOP:COUNT {count}.")
    if kind is Kind.SWEEP:
        (model,) = models.values()
        columns = decision_columns(model)
        if decision is not None and decision not in columns:
            raise unknown("decision", decision, columns)
        shown = columns.get(decision or next(iter(columns), ""), "cost")
        return partial(plots.sweep, sweep(model, grid), shown)
    try:
        x, y = ((name, [float(value) for value in values]) for name, values in grid.items())
    except ValueError:
        raise InputError("the axes of a policy map take numbers. Check each --vary.") from None
    return partial(plots.policy_map, models, x, y)


def _forecast(chart: Path, periods: int | None, settings: list[str] | None) -> Drawing:
    from .. import plot as plots
    from ..fielddata.fitting.fit import template_for
    from ..fielddata.forecasting.forecast import forecast

    if periods is None:
        raise InputError("--kind forecast needs --periods N.")
    values = assignments(settings)
    family = template_for(values.pop("family", "weibull"), values) if values else None
    return partial(plots.forecast, forecast(family, chart, periods))
