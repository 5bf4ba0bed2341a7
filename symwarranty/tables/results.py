"""Writing columns of results as CSV or JSON, a chunk at a time, or as a workbook."""

from __future__ import annotations

import csv
import io
import json
import math
import os
import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TextIO

from ..errors import InputError, optional_module
from .text_file import replacing

if TYPE_CHECKING:
    from numpy.typing import NDArray

Columns = Mapping[str, "NDArray[Any]"]
Chunks = Iterable[Columns]
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
_MOST_SHEET_ROWS = 1_048_575
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")
_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")


class Detailed(str):
    """A cell that is short text in a table, and its `detail` in JSON."""

    detail: object

    def __new__(cls, text: str, detail: object = None) -> Detailed:
        cell = super().__new__(cls, text)
        cell.detail = detail
        return cell


def _csv_cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    if isinstance(value, str):
        return "'" + value if _FORMULA.match(value) and not _NUMBER.fullmatch(value) else value
    return "" if isinstance(value, float) and value != value else value


def write_csv(chunks: Chunks, stream: TextIO, tabs: bool = False) -> None:
    writer = csv.writer(stream, delimiter="\t" if tabs else ",", lineterminator="\n")
    for position, columns in enumerate(chunks):
        if position == 0:
            writer.writerow(map(_csv_cell, columns))
        writer.writerows(
            zip(*(map(_csv_cell, column.tolist()) for column in columns.values()), strict=True)
        )


def _json_cell(value: object) -> object:
    if isinstance(value, Detailed):
        return value.detail
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_json(chunks: Chunks, stream: TextIO) -> None:
    separator = "[\n"
    for columns in chunks:
        for row in zip(
            *(map(_json_cell, column.tolist()) for column in columns.values()), strict=True
        ):
            stream.write(separator + json.dumps(dict(zip(columns, row, strict=True)), default=str))
            separator = ",\n"
    stream.write("\n]\n")


def save_table(sheets: Mapping[str, Columns], path: str | os.PathLike[str]) -> None:
    """A workbook gets every table, and CSV or TSV the first."""
    suffix = os.path.splitext(path)[1].lower()
    if suffix not in TABLE_SUFFIXES:
        raise InputError(f"{path} names no format for a table. End it in .csv, .tsv or .xlsx.")
    book = _workbook(sheets) if suffix == ".xlsx" else None
    with replacing(path) as stream:
        if book:
            stream.buffer.write(book)
        else:
            write_csv([next(iter(sheets.values()))], stream, tabs=suffix == ".tsv")


def _workbook(sheets: Mapping[str, Columns]) -> bytes:
    openpyxl = optional_module("openpyxl", "excel")
    if max(len(column) for own in sheets.values() for column in own.values()) > _MOST_SHEET_ROWS:
        raise InputError("the table has more rows than a sheet can hold. Write .csv instead.")
    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()

    def cell(value: object) -> object:
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        if not isinstance(value, str):
            return value
        text = openpyxl.cell.WriteOnlyCell(sheet, _NOT_IN_XML.sub("", value))
        text.data_type = "s"  # or a name that starts with = would be a formula
        return text

    for name, columns in sheets.items():
        sheet = book.create_sheet(name)
        for k, heading in enumerate(columns, 1):
            letter = openpyxl.utils.get_column_letter(k)
            sheet.column_dimensions[letter].width = min(max(len(heading) + 2, 12), 40)
        sheet.freeze_panes = "A2"
        for row in (columns, *zip(*(column.tolist() for column in columns.values()), strict=True)):
            sheet.append(list(map(cell, row)))
    book.save(content)
    return content.getvalue()
