"""Commands that study a model: rival policies, sensitivity, and a check by hand."""

from __future__ import annotations

import math
from itertools import product
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from ..render.units import with_unit
from .common import (
    AsJson,
    Certify,
    File,
    Output,
    Settings,
    assignments,
    emit,
    open_model,
    with_checks,
)
from .sweeps import Vary, varied_values


def compare(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Problem files.")],
    vary: Vary = None,
    settings: Settings = None,
    certify: Certify = True,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """Rank policies by their optimal cost.

    With --vary, each file counts once for each value; the value `none` leaves that key out.
    """
    from ..problem_files.reading import load
    from ..studies.compare import compare as ranked

    axes = {name: varied_values(name, text) for name, text in assignments(vary, "--vary").items()}
    models = {}
    for file, values in product(files, product(*axes.values())):
        variant = dict(zip(axes, values, strict=True))
        label = [str(file)] * (len(files) > 1 or not axes) + [
            f"{n}={v}" for n, v in variant.items()
        ]
        chosen = {name: None if value == "none" else value for name, value in variant.items()}
        models[" ".join(label)] = load(file, assignments(settings) | chosen)
    emit(with_checks(ranked(models, certify=certify), as_json, models), as_json, output, *files)


def sensitivity(
    file: File,
    tolerance: Annotated[
        float, typer.Option(metavar="SHARE", help="How far above the best cost is near enough.")
    ] = 0.01,
    settings: Settings = None,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """Show how the optimum and its cost move with each parameter."""
    from ..studies.sensitivity import sensitivity as study

    model = open_model(file, settings)
    emit(
        with_checks(study(model, tolerance=tolerance), as_json, {"": model}), as_json, output, file
    )


def check(
    file: File,
    cost: Annotated[str | None, typer.Option(metavar="FORMULA", help="Your objective.")] = None,
    derivative: Annotated[
        str | None, typer.Option(metavar="FORMULA", help="Your derivative of it.")
    ] = None,
    condition: Annotated[
        str | None, typer.Option(metavar="EQUATION", help="Your optimality condition.")
    ] = None,
    regime: Annotated[
        int | None, typer.Option(metavar="N", help="Only this regime, counting from 1.")
    ] = None,
    settings: Settings = None,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """Compare a formula derived by hand with the engine's."""
    from ..studies.check import check as compared

    model = open_model(file, settings)
    emit(
        compared(model, cost=cost, derivative=derivative, condition=condition, regime=regime),
        as_json,
        output,
        file,
    )


def longest_warranty(
    file: File,
    budget: Annotated[
        float, typer.Option(metavar="COST", help="What a unit's warranty may cost, on average.")
    ],
    settings: Settings = None,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """Find the longest warranty that a budget pays for."""
    from ..studies.warranty_length import longest_warranty as longest

    model = open_model(file, settings)
    if model.batch_shape():
        raise InputError("the problem holds lists of values. Give single ones.")
    length = longest(model, budget)
    what = {0: "no warranty at all", math.inf: "a warranty of any length"}.get(
        length, with_unit(f"a warranty of up to {length:.6g}", model.units.time)
    )
    amount = with_unit(f"{budget:g}", model.units.money)
    text = f"An expected cost of {amount} a unit pays for {what}."
    found = {"budget": budget, "warranty": length} if as_json else text
    emit(with_checks(found, as_json, {"": model}), as_json, output, file)
