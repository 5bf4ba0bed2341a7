"""Arguments and output that the commands share."""

from __future__ import annotations

import json
import os
import re
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.models import OptionInfo

from ..errors import InputError
from ..tables.results import TABLE_SUFFIXES
from ..tables.text_file import replacing

if TYPE_CHECKING:
    from ..models import Model
    from ..render.display import Displayable


class Format(StrEnum):
    TEXT = "text"
    MARKDOWN = "markdown"
    LATEX = "latex"


Layout = Annotated[
    Format | None, typer.Option("--format", help="By default, that of the output's suffix.")
]
Decimal = Annotated[
    str | None,
    typer.Option(metavar="point|comma", help="The decimal mark, if the file leaves doubt."),
]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The file's encoding, such as cp1250.")
]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")]
By = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="Fit the records of each value of this column apart."),
]
Only = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="Read only the rows with this value. May be repeated."),
]
Without = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="Leave out the rows with this value. May be repeated."),
]
Ignore = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="A column that has no bearing. May be repeated."),
]
File = Annotated[Path, typer.Argument(metavar="FILE", help="A problem file.", show_default=False)]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Replace a value, such as failure_cost=8 or lifetime.shape=3. May be repeated.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print strict JSON.")]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write to this file.")
]
Certify = Annotated[
    bool,
    typer.Option(
        "--certify/--no-certify", help="Where no theorem applies, use interval arithmetic."
    ),
]
At = Annotated[
    list[str] | None,
    typer.Option(
        "--at", metavar="X", help="The value of the decision; or NAME=X, once for each of several."
    ),
]


def assignments(settings: list[str] | None, flag: str = "--set") -> dict[str, str]:
    found = {}
    for setting in settings or ():
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not (name and equals and value):
            raise InputError(
                f"{flag} {setting!r} is not NAME=VALUE. Write, for example, {flag} warranty=2."
            )
        if flag == "--vary" and name in found:
            raise InputError(f"--vary names {name} twice. Give all its values in one list.")
        found[name] = value
    return found


def selections(entries: list[str] | None, flag: str = "--only") -> dict[str, list[str]]:
    """The values that --only or --without gives for each column."""
    found: dict[str, list[str]] = {}
    for entry in entries or ():
        ((name, value),) = assignments([entry], flag).items()
        found.setdefault(name, []).append(value)
    return found


def whole_number(text: str) -> int:
    """A flag's count, which may be written like 1e6 or 1,000,000."""
    plain = re.sub(r"(?<=\d)[,_](?=\d{3}\b)", "", str(text))
    with suppress(ValueError):
        if (value := float(plain)).is_integer():
            return int(value)
    raise typer.BadParameter(f"{text!r:.40} is not a whole number. Give one such as 5000 or 1e6.")


def count_option(meaning: str) -> OptionInfo:
    return typer.Option(metavar="N", help=meaning, parser=whole_number)


def open_model(file: Path, settings: list[str] | None) -> Model:
    from ..problem_files.reading import load

    return load(file, assignments(settings))


def protect(output: Path | None, *inputs: Path | None) -> None:
    for source in filter(None, inputs):
        if (
            output is not None
            and os.path.isfile(output)
            and source.exists()
            and output.samefile(source)
        ):
            raise InputError(f"-o {output} would overwrite the input. Choose another name.")


def emit(result: object, as_json: bool, output: Path | None, *inputs: Path | None) -> None:
    """Print or write a result: text as it is, anything else through `str` or `to_dict`."""
    if as_json:
        from ..render.display import strict_json

        data = result.to_dict() if hasattr(result, "to_dict") else result
        text = json.dumps(strict_json(data), indent=2, allow_nan=False)
    else:
        text = str(result)
    text = text.rstrip("\n") + "\n"
    if output is None:
        sys.stdout.write(text)
        return
    protect(output, *inputs)
    with replacing(output) as stream:
        stream.write(text)


def with_checks(result: Any, as_json: bool, models: Mapping[str, Model]) -> object:
    """A result for `emit`, with the checks of any records behind these named models."""
    if not any(model.checks for model in models.values()):
        return result
    from ..fielddata.checking.checks import Checks
    from ..render.text import to_text

    checks = Checks.of_groups((name, model.checks) for name, model in models.items())
    if as_json:
        data = result.to_dict() if hasattr(result, "to_dict") else result
        return data | {"checks": checks.to_list()}
    return result if checks.passed else f"{to_text(checks.as_blocks()).rstrip()}\n\n{result}"


def hand_over(
    result: Displayable,
    form: Format | None,
    as_json: bool,
    output: Path | None,
    *inputs: Path | None,
) -> None:
    """As JSON, as a table if the output's name asks for one, or else typeset."""
    if (
        not as_json
        and output
        and output.suffix.lower() in TABLE_SUFFIXES
        and hasattr(result, "save")
    ):
        protect(output, *inputs)
        result.save(output)
    else:
        emit(result if as_json else typeset([result], form, output), as_json, output, *inputs)


def typeset(
    results: Sequence[Displayable],
    form: Format | None,
    output: Path | None,
    standalone: bool = True,
) -> str:
    from ..render.markdown import to_markdown
    from ..render.tex import to_latex
    from ..render.text import to_text

    blocks = [block for result in results for block in result.as_blocks()]
    form = form or {".tex": Format.LATEX, ".md": Format.MARKDOWN}.get(
        output.suffix if output else ""
    )
    if form == Format.LATEX:
        return to_latex(blocks, standalone)
    return (to_markdown if form == Format.MARKDOWN else to_text)(blocks)
