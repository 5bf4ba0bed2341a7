"""Which column plays which role, and what has to be said about that."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ...errors import InputError, Warned, flag, listing, unknown, warn
from ...numerics.programs.arrays import Array
from ...tables.cells import label, normalised
from ...tables.columns import Column, read_columns
from ...tables.summaries import without_summaries
from ...tables.table import Table
from .advice import wording
from .claims import Claim, claim_of
from .statuses import spelling

ROLES = (
    "age failed censored count entry lower upper unit in_service failure_date end_date failures "
    "survivors at_risk mode"
).split()


class Roles:
    """The judgement of a table so far. Each column has a role, or is still `free`."""

    def __init__(
        self,
        table: Table,
        chosen: Mapping[str, str] | None,
        ignore: str | Sequence[str] | None = None,
        known: Sequence[str] = ROLES,
        only: Mapping[str, object] | None = None,
        without: Mapping[str, object] | None = None,
    ) -> None:
        self.table = table
        self.columns, self.notes, self.warnings = without_summaries(read_columns(table))
        self.unfiltered = self.columns
        for name, values in _table_of(only, "only", '{part = "seal"}').items():
            self._keep(self.named(name), as_list(values), True)
        for name, values in _table_of(without, "without", '{status = "cancelled"}').items():
            self._keep(self.named(name), as_list(values), False)
        self.taken: dict[str, Column] = {}
        for role, column in _table_of(chosen, "columns", '{age = "hours"}').items():
            if normalised(role) not in known:
                raise unknown("role of a column", role, known)
            self.taken[normalised(role)] = self.named(column)
        self.by: list[Column] = []
        self.summary = ""
        """What stands for the list of roles, where that would mislead."""
        self.chosen = frozenset(self.taken)
        left_out = [*self.taken.values(), *map(self.named, as_list(ignore))]
        self.free: dict[Column, Claim] = {c: claim_of(c) for c in self.columns if c not in left_out}

    def _keep(self, column: Column, values: list[str], these: bool) -> None:
        """Keep the rows with these values, or else all the others."""
        texts, codes = column.coded
        kept = np.isin([label(spelling(t)) for t in texts], [label(spelling(t)) for t in values])[
            codes
        ]
        if not kept.any():
            raise unknown(
                "value", values[0] if values else "", column.texts[:30], f" under {column}"
            )
        rows = f"{kept.sum():,} rows with {listing(values)} under {column} were"
        self.notes.append(f"Only the {rows} read." if these else f"The {rows} left out.")
        if not (kept := kept == these).any():
            raise self.question(f"every row has {listing(values)} under {column}. Keep some.")
        lines = column.lines[kept]
        self.columns = [own.taking(kept, lines) for own in self.columns]

    def __contains__(self, role: str) -> bool:
        return role in self.taken

    def __getitem__(self, role: str) -> Column:
        return self.taken[role]

    def named(self, name: object) -> Column:
        return self.columns[self.table.position(name)]

    def split_by(self, names: str | Sequence[str] | None) -> None:
        """Name the columns whose values make the groups."""
        self.by = [self.named(name) for name in as_list(names)]
        for column in self.by:
            if self.free.pop(column, None) == Claim("mode"):
                raise self.question(
                    f"a unit that failed in one way has outlived the others, so {column} makes no "
                    f"groups. Give {as_role('mode', column)} in place of --by."
                )

    def groups(self) -> tuple[list[str], Array]:
        """Each group's name, in the order first seen, and each row's group."""
        if not self.by:
            return [""], np.zeros(self.columns[0].lines.size, int)
        first, group = combined([column.labelled[1] for column in self.by])
        cells = (
            [c.labelled[0][code] or "(blank)" for code in c.labelled[1][first]] for c in self.by
        )
        return list(map(" / ".join, zip(*cells, strict=True))), group

    def take(self, role: str, column: Column) -> None:
        self.taken[role] = column
        self.free.pop(column, None)

    def claiming(self, *roles: str) -> list[Column]:
        """The free columns that claim one of these roles, the strongest claim first."""
        found = [column for column, claim in self.free.items() if claim.role in roles]
        return sorted(found, key=lambda column: -self.free[column].rank)

    def best(self, role: str) -> Column | None:
        """The column that has the role, or else the strongest claim to it. A tie is a question."""
        if role in self.taken:
            return self.taken[role]
        found = self.claiming(role)
        for rival in found[1:]:
            if self.free[rival] == self.free[found[0]] and rival.blocks != found[0].blocks:
                raise self.rivalry(role, found[0], rival)
        return found[0] if found else None

    def settle(self, *roles: str) -> None:
        for role in roles:
            if column := self.best(role):
                self.take(role, column)

    def rivalry(self, role: str, first: Column, second: Column) -> InputError:
        return self.question(
            f"both {first} and {second} could be the {role} column. Choose with "
            f"{as_role(role, first)} or {as_role(role, second)}."
        )

    def question(self, text: str) -> InputError:
        return self.table.error(self.table.header_line, text)

    def understanding(self, hidden: Iterable[str] = ()) -> str:
        """Every column's role, in a note."""
        names = {"failed": "status", "censored": "status (1 is running)"}
        used = sorted((c.position, role) for role, c in self.taken.items() if role not in hidden)
        read = [f"{self[role]} as {names.get(role, role)}" for _, role in used]
        read += [f"{column} as the group" for column in self.by]
        known = {*dict(used), *(column.position for column in self.by)}
        unused = [c.name for c in self.columns if c.position not in known and c.name]
        return (
            self.summary
            or f"Columns: {', '.join(read)}." + f" Not used: {listing(unused, 12)}." * bool(unused)
        )

    def remarks(self) -> list[str]:
        """The notes and the warnings, which it also gives. A wide table gets the first few."""
        if len(self.warnings) > 8:
            self.warnings[7:] = [f"There are {len(self.warnings) - 7:,} more such doubts."]
        worded = wording.get()
        for text in self.warnings:
            warn(f"{self.table.path}: {worded(text)}")
        warned = (Warned(worded(text)) for text in self.warnings)
        return [*map(worded, self.notes[:16]), *warned, *map(worded, self.table.notes)]


def _table_of(given: Mapping[str, object] | None, name: str, example: str) -> Mapping[str, object]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{name} = {given!r:.60} must be a table, such as {example}.")
    return given or {}


def combined(codes: Sequence[Array]) -> tuple[Array, Array]:
    """The first row of each combination of codes, in order, and each row's combination."""
    key = np.zeros(codes[0].size, np.int64)
    for own in codes:
        _, first, key = np.unique(key * (own.max() + 1) + own, True, True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[key]


def as_list(given: object) -> list[str]:
    """An option that takes one value or several."""
    values = [] if given is None else given if isinstance(given, list | tuple) else [given]
    return [str(value) for value in values]


def as_role(role: str, column: Column) -> str:
    return flag("column", column.name, role)


def ignoring(column: Column) -> str:
    return flag("ignore", column.name)
