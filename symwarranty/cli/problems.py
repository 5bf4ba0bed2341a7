"""Commands on one problem file."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError, unknown
from ..progress import Progress
from ..render.units import with_unit
from .common import (
    AsJson,
    At,
    Certify,
    File,
    Format,
    Layout,
    Output,
    Settings,
    count_option,
    emit,
    open_model,
    protect,
    typeset,
    with_checks,
)

if TYPE_CHECKING:
    from ..models import Model


class Target(StrEnum):
    PYTHON = "python"
    NOTEBOOK = "notebook"


def new(
    model: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="A model or an example. Leave it out for a list."),
    ] = None,
    output: Output = None,
) -> None:
    """Print a commented problem file to start from."""
    from ..problem_files.catalogue import starter, starter_blocks
    from ..render.text import to_text

    if model is None and output is not None:
        raise InputError("name the model or example to write. `symwarranty new` lists them.")
    text = to_text(starter_blocks()) if model is None else starter(model)
    if output is not None and output.is_file() and output.stat().st_size:
        raise InputError(f"{output} already exists. Choose another name, or delete it first.")
    emit(text, False, output)


def models(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="One model or family.")
    ] = None,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """List the models and lifetime families, with their parameters."""
    from ..problem_files.catalogue import catalogue, catalogue_blocks
    from ..render.text import to_text

    emit(catalogue(name) if as_json else to_text(catalogue_blocks(name)), as_json, output)


def solve(
    file: File,
    settings: Settings = None,
    certify: Certify = True,
    digits: Annotated[
        int | None, typer.Option(metavar="N", help="Polish to this many digits.")
    ] = None,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """Find the best decision, its cost and its guarantee."""
    with Progress.waiting("Solving"):
        solution = open_model(file, settings).solve(certify=certify, digits=digits)
    emit(solution, as_json, output, file)


def derive(
    file: File,
    form: Layout = None,
    standalone: Annotated[
        bool, typer.Option("--standalone", help="A whole LaTeX document.")
    ] = False,
    settings: Settings = None,
    certify: Certify = True,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """Show the derivation, from the cost to the theorem."""
    if standalone and form not in (None, Format.LATEX):
        raise InputError("--standalone makes a LaTeX document. Use it with --format latex.")
    with Progress.waiting("Deriving"):
        derivation = open_model(file, settings).derive(certify=certify)
    form = Format.LATEX if standalone else form
    emit(
        derivation if as_json else typeset([derivation], form, output, standalone),
        as_json,
        output,
        file,
    )


def export(
    file: File,
    to: Annotated[
        Target | None, typer.Option(help="By default python, or notebook for an .ipynb output.")
    ] = None,
    settings: Settings = None,
    output: Output = None,
) -> None:
    """Write a script on NumPy and SciPy alone, or a Jupyter notebook."""
    from ..exporting import export as write

    as_notebook = to == Target.NOTEBOOK if to else output is not None and output.suffix == ".ipynb"
    text = write(open_model(file, settings), "notebook" if as_notebook else "python")
    emit(text, False, output, file)


def _decided(model: Model, at: list[str] | None) -> float | dict[str, float] | None:
    """A number, or for several decisions a number by each name."""
    names, found = list(model.decisions), {}
    example = " ".join(f"--at {name}=..." for name in names)
    for text in at or ():
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not names:
            raise InputError(f"this {model.name} model decides nothing. Leave out --at.")
        if not name and names[1:]:
            raise InputError(f"--at {text} does not say which decision. Write {example}")
        if (name := name or names[0]) not in names:
            raise unknown("decision", name, names)
        if name in found and names[1:]:
            raise InputError(f"--at gives {name} twice. Keep one.")
        try:
            found[name] = float(value)
        except ValueError:
            raise InputError(f"--at {text}: {value!r:.40} is not a number. Give one.") from None
    if found and (missing := [name for name in names if name not in found]):
        raise InputError(f"--at gives no value for {', '.join(missing)}. Write {example}")
    return None if not found else {n: found[n] for n in names} if names[1:] else found[names[0]]


def evaluate(
    file: File,
    at: At = None,
    settings: Settings = None,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """Give the cost of one decision."""
    import numpy as np

    from ..solving.evaluation import broken_constraints, checked_decision

    model = open_model(file, settings)
    if (chosen := _decided(model, at)) is None and model.decisions:
        raise InputError(f"give the value of {' and of '.join(model.decisions)} with --at.")
    cost, labels = model.evaluate(chosen), model.labels
    by_name = chosen if isinstance(chosen, dict) else dict.fromkeys(model.decisions, chosen)
    where = ", ".join(with_unit(f"{n} = {x:.12g}", labels.of(n)) for n, x in by_name.items())
    figures = with_unit(", ".join(f"{value:.10g}" for value in np.ravel(cost)), labels.cost)
    text = f"The {labels.noun(model.wording.cost)}{where and f' at {where}'} is {figures}."
    data: dict[str, object] = {"at": chosen, "cost": cost}
    if (problem := model.structure()).objective.constraints:
        batches = model.batches(checked_decision(problem, chosen, model.name))[1]
        data["broken"] = broken = broken_constraints(batches)
        text += f" That is not allowed: it breaks {' and '.join(broken)}." * bool(broken)
    emit(with_checks(data if as_json else text, as_json, {"": model}), as_json, output, file)


def simulate(
    file: File,
    at: At = None,
    samples: Annotated[int, count_option("How many cycles or units.")] = 100_000,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same run.")] = 0,
    units: Annotated[int | None, count_option("Set a reserve for this many units.")] = None,
    confidence: Annotated[
        float, typer.Option(metavar="P", help="The chance that the reserve suffices.")
    ] = 0.95,
    settings: Settings = None,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """Play the policy out, by default at its optimum."""
    model = open_model(file, settings)
    run = model.simulate(_decided(model, at), samples=samples, seed=seed)
    formula = model.evaluate(run.at)
    data, money = run.to_dict() | {"formula": formula}, model.labels.cost
    text = f"{run}\n\nThe formula gives {with_unit(f'{formula:.6g}', money)}."
    if units is not None:
        reserve = run.reserve(units, confidence)
        data |= {"units": units, "confidence": confidence, "reserve": reserve}
        expected, enough = (with_unit(f"{x:,.2f}", money) for x in (units * run.mean, reserve))
        claim = f"suffices with {100 * confidence:g}% confidence"
        if not all(check.passed for check in model.checks):
            claim = "would do if the model held"
        text += f"\n\nFor {units:,} units, expect to pay {expected}. A reserve of {enough} {claim}."
    emit(with_checks(data if as_json else text, as_json, {"": model}), as_json, output, file)


def report(
    file: File,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A .html, .md, .tex or .pdf file. By default, FILE's name with .html.",
        ),
    ] = None,
    settings: Settings = None,
    certify: Certify = True,
) -> None:
    """Write a report to hand over."""
    from ..reporting.document_files import checked_suffix
    from ..reporting.report import report as make

    output = output or file.with_name(f"{file.stem}.html")
    checked_suffix(output)
    protect(output, file)
    with Progress.waiting("Writing the report"):
        made = make(open_model(file, settings), certify=certify)
        made.save(output)
    print(f"{made.solution.instruction()}\nThe report is in {output}.")
