"""The serials that join a table of claims to a table of sales."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import repeat

import numpy as np

from ...numerics.programs.arrays import Array
from ...tables.cells import normalised
from ...tables.columns import Column
from . import vocabulary as v
from .claims import Heading
from .roles import Roles

_PADDING = re.compile(r"(?<![^\0])(?:'?0*(?=\d)|')|\.0(?![^\0])")


def _keys(column: Column) -> Iterator[str]:
    """Serials without regard to case, or to the zeros that a spreadsheet drops and adds."""
    for part in column.parts():
        text = "\0".join(part).upper()
        if text.startswith(("0", "'")) or any(mark in text for mark in ("\x000", "'", ".0")):
            text = _PADDING.sub("", text)
        yield from text.split("\0")


def find_serials(sold: Roles, claimed: Roles) -> None:
    """The two columns that share most values, of those that could name a unit."""

    def candidates(roles: Roles) -> list[Column]:
        if "unit" in roles:
            return [roles["unit"]]
        usable = [
            c for c in roles.free if roles.free[c].role in ("unit", "harmless", "unknown", "group")
        ]
        varied = [
            c
            for c in usable
            if 5 * len(c.texts) > min(c.lines.size, 1000) and not Heading(c.name).has(v.COST)
        ]
        named = [c for c in usable if Heading(c.name).has({"serial", "sn", "vin", "seriennummer"})]
        return (
            named or [c for c in usable if roles.free[c].role == "unit" and c in varied] or varied
        )[:4]

    pairs = [(first, second) for first in candidates(sold) for second in candidates(claimed)]
    if not pairs:
        roles = claimed if candidates(sold) else sold
        raise roles.question("no column holds serials. Name it with --column unit=NAME.")
    if pairs[1:]:
        shared = [len(set(_keys(second)).intersection(_keys(first))) for first, second in pairs]
        pairs = [
            pair
            for pair, count in zip(pairs, shared, strict=True)
            if count > 0.9 * max(shared) - 1e-9
        ]
        alike = [(a, b) for a, b in pairs if normalised(a.name) == normalised(b.name)]
        if len(pairs := alike or pairs) > 1:
            roles, side = (sold, 0) if pairs[0][0] is not pairs[1][0] else (claimed, 1)
            raise roles.rivalry("unit", pairs[0][side], pairs[1][side])
    sold.take("unit", pairs[0][0])
    claimed.take("unit", pairs[0][1])


def joined(sales: Column, claims: Column, start: Array) -> tuple[Array, Array]:
    """The sale of each claim, or -1; and which sales repeat the serial of an earlier one."""
    hashes = np.fromiter(map(hash, _keys(sales)), np.int64, start.size)
    again = np.zeros(start.size, bool)
    if not np.diff(np.sort(hashes)).all():
        order = np.lexsort((start, hashes))
        again[order[1:]] = np.diff(hashes[order]) == 0
        again &= ~sales.blank
    number = {key: k for k, key in enumerate(dict.fromkeys(_keys(claims)))}
    claimed = np.fromiter(map(number.get, _keys(sales), repeat(-1)), np.int64, start.size)
    sale = np.full(len(number), -1)
    rows = np.flatnonzero((claimed >= 0) & ~again & ~sales.blank)
    sale[claimed[rows]] = rows
    return sale[[number[key] for key in _keys(claims)]], again
