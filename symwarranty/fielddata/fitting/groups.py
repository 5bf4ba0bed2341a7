"""A fit for each group of a table's rows. A group that has none gets its reason."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError, SymwarrantyError, optional_module
from ...numerics.programs.arrays import Array
from ...progress import Progress
from ...render.display import Displayable, strict_json
from ...render.document import Block, Bullets, number, paragraph, say, table
from ...tables.frames import Frame
from ...tables.results import save_table
from ..checking.checks import Checks
from ..reading.observations import Observations
from ..reading.records import Records
from .estimate import Fit, percent, span
from .figures import Bounded


@dataclass(frozen=True, eq=False, repr=False)
class Fits(Displayable, Mapping[str, Fit]):
    """The fit of each group that has one, by name. `reasons` has the others."""

    by: str
    tallies: dict[str, dict[str, int]]
    """Every group's numbers of units, in the order first seen."""
    groups: dict[str, Fit]
    reasons: dict[str, str]
    notes: tuple[str, ...]
    checks: Checks = Checks()
    """Those of every group, judged together."""

    def __getitem__(self, name: str) -> Fit:
        return self.groups[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.groups)

    def __len__(self) -> int:
        return len(self.groups)

    @property
    def columns(self) -> dict[str, Array]:
        """A row for each group. Each estimate is followed by the ends of its interval."""
        rows = []
        for name, tally in self.tallies.items():
            row: dict[str, object] = {key: tally.get(key) for key in ("failed", "running")}
            if fit := self.groups.get(name):
                row["family"] = fit.lifetime.family
                for key, (value, low, high) in fit.estimates().items():
                    row |= {key: value, f"{key}_low": low, f"{key}_high": high}
            rows.append(row)
        keys = dict.fromkeys(key for row in rows for key in row)
        found = {key: [row.get(key) for row in rows] for key in keys}
        found["reason"] = [self.reasons.get(name, "") for name in self.tallies]
        found["checks"] = [
            self[name].checks.summary() if name in self else "" for name in self.tallies
        ]
        named = {"group" if self.by in found else self.by: [*self.tallies]} | found
        return {key: np.array(cells, dtype=object) for key, cells in named.items()}

    def to_frame(self) -> Frame:
        """A pandas DataFrame of `columns`."""
        return optional_module("pandas", "pandas").DataFrame(self.columns).infer_objects()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `columns` as CSV, TSV or xlsx, by the name's suffix."""
        save_table({"fits": self.columns}, path)

    def to_dict(self) -> dict[str, object]:
        """What `fit --by --json` prints."""
        groups = {
            name: self[name].to_dict()
            if name in self
            else {"reason": self.reasons[name], "data": tally}
            for name, tally in self.tallies.items()
        }
        return strict_json(
            {"by": self.by, "groups": groups, "notes": self.notes, "checks": self.checks.to_list()}
        )

    def as_blocks(self) -> list[Block]:
        estimates = {name: fit.estimates() for name, fit in self.items()}
        keys = list(dict.fromkeys(key for own in estimates.values() for key in own))
        first = next(iter(self.values()))
        titles = {fit.lifetime.title for fit in self.values()}
        rows = []
        for name, tally in self.tallies.items():
            own = estimates.get(name, {})
            rows.append(
                [name, *(f"{tally[key]:,}" if tally else "" for key in ("failed", "running"))]
                + [self[name].lifetime.title if own else ""] * (len(titles) > 1)
                + [_in_a_cell(own[k]) if k in own else "" for k in keys]
            )
        remarks = [f"For {name}, {reason}" for name, reason in self.reasons.items()]
        remarks += [f"For {name}: {note}" for name, fit in self.items() for note in fit.notes][:20]
        remarks += [
            f"{name} has no failure yet, so its bound is one-sided."
            for name, fit in self.items()
            if fit.data.running.all()
        ]
        remarks += [
            f"For {name}, the parts are the modes {', '.join(fit.modes)}."
            for name, fit in self.items()
            if fit.modes
        ]
        return [
            paragraph(
                "Lifetime: {}, for each {}, with {}.{}",
                "the best by AIC" if len(titles) > 1 else first.lifetime.title,
                self.by,
                f"{percent(first.confidence)} likelihood-ratio intervals"
                if self.checks.passed
                else "likelihood-ratio intervals that hold only if the model does",
                f" Ages are in {first.time_unit}." if first.time_unit else "",
            ),
            *self.checks.as_blocks(),
            table([self.by, "failed", "running", *["family"] * (len(titles) > 1), *keys], rows),
            Bullets(tuple(say("{}", text) for text in (*remarks, *self.notes))),
        ]

    def __repr__(self) -> str:
        return f"<Fits of {len(self)} of {len(self.tallies)} groups by {self.by}>"


def _in_a_cell(found: Bounded) -> str:
    ends = span((found.low, found.high))
    return f"{number(found.value, 4)} ({ends})" if found.value < np.inf else ends


def fit_groups(records: Records, fit_one: Callable[[Observations], Fit]) -> Fits:
    parts = list(records.split())
    notes, tallies, groups, reasons = tuple(records.notes()), {}, {}, {}
    with Progress("groups", len(parts)) as progress:
        for name, own in parts:
            tallies[name] = dict[str, int]()
            try:
                tallies[name] = (data := own.observations()).tally()
                groups[name] = fit_one(data)
            except SymwarrantyError as error:
                reasons[name] = str(error)
            progress.advance()
    if not groups:
        name, reason = next(iter(reasons.items()))
        raise InputError(f"no group could be fitted. For {name!r:.40}, {reason}")
    by = " / ".join(column.name for column in records.roles.by)
    whole = replace(records.scrutiny, peers=len(parts) + 1).checks(())
    checks = Checks.of_groups([("", whole), *((name, fit.checks) for name, fit in groups.items())])
    return Fits(by, tallies, groups, reasons, notes, checks)
