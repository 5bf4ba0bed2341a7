"""What a user can say about how a table of records is to be read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypedDict


class ReadingOptions(TypedDict, total=False):
    columns: Mapping[str, str] | None
    ignore: str | Sequence[str] | None
    only: Mapping[str, object] | None
    without: Mapping[str, object] | None
    failed_value: object
    renewals: bool
    follow_up: float | None
    as_of: object
    dates: str | None
    time_unit: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None


READING_OPTIONS = tuple(ReadingOptions.__annotations__)
