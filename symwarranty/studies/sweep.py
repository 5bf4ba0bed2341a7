"""Solving a model for every row of a grid or a table."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, optional_module
from ..fielddata.checking.checks import Checks, failed
from ..fielddata.fitting.from_file import Recipe
from ..fielddata.reading.roles import as_list
from ..models import Model
from ..numerics.programs.arrays import Array
from ..render.display import Displayable
from ..render.document import Block, paragraph, table
from ..render.units import heading
from ..solving.solution import Status
from ..tables.frames import Frame
from ..tables.results import write_csv, write_json
from ..tables.table import Tabular
from ..tables.text_file import replacing
from .column_names import Naming
from .fitted_rows import group_rows, solve_fitted, with_files
from .rows import (
    Chunk,
    Columns,
    Rows,
    decision_columns,
    grid_rows,
    result_names,
    results_of,
    table_rows,
    unsolved,
)

CHUNK_ROWS = 10_000
_FITS_AT_ONCE, _MOST_WARNED = 20, 10
_IN_FLIGHT = 2 * (os.cpu_count() or 1) + 2


@dataclass(frozen=True, repr=False, eq=False)
class Sweep(Displayable):
    """The input's columns, then optimum, cost, status, guarantee, saving and reason.

    Several decisions have a column each, under their own names, in place of optimum.
    A row with no answer has the status `failed`, and its `reason` says why. Where a lifetime comes
    from records, a last column names the `checks` that failed.
    """

    columns: Columns
    varied: tuple[str, ...]
    """The columns that set a value; the others only pass through."""
    notes: tuple[str, ...] = field(default=())
    units: Mapping[str, str] = field(default_factory=dict)
    """The unit of each column that has a known one."""
    decided: tuple[str, ...] = ("optimum",)
    """The columns that hold the best decisions."""

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def __len__(self) -> int:
        return len(self.columns["cost"])

    def to_frame(self) -> Frame:
        """A pandas DataFrame."""
        text = {name: self.columns[name].astype(str) for name in ("status", "guarantee")}
        return optional_module("pandas", "pandas").DataFrame(self.columns | text)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write UTF-8 CSV, in which no text cell can act as a spreadsheet formula."""
        with replacing(path) as stream:
            write_csv([self.columns], stream)

    def to_json(self, path: str | os.PathLike[str]) -> None:
        """Write strict JSON: a list with one object a row."""
        with replacing(path) as stream:
            write_json([self.columns], stream)

    def as_blocks(self) -> list[Block]:
        names = [name for name in self.columns if name != "reason"]
        rows = [[self.columns[name][row] for name in names] for row in range(min(len(self), 12))]
        lost = int(np.sum(self.columns["status"] == Status.FAILED))
        summary = f"{len(self):,} rows" + (f", of which {lost:,} failed" if lost else "")
        summary += ". The first 12:" if len(self) > 12 else "."
        return [
            *(paragraph("{}", note) for note in self.notes),
            paragraph("{}", summary),
            table([heading(name, self.units.get(name, "")) for name in names], rows),
        ]

    def __repr__(self) -> str:
        return f"<Sweep of {len(self)} rows over {', '.join(self.varied)}>"


def sweep(
    model: Model,
    grid: Mapping[str, ArrayLike] | None = None,
    *,
    table: Tabular | None = None,
    columns: Mapping[str, str] | None = None,
    ignore: str | Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
    data: Tabular | None = None,
    rank: bool = False,
    certify: bool = False,
    executor: Executor | None = None,
    chunk_rows: int = CHUNK_ROWS,
    progress: Callable[[int], object] | None = None,
) -> Sweep:
    """Solve for every combination of the values in `grid`, or for each row of a `table`.

    A table is a CSV, TSV or xlsx file, a data frame, or a mapping of columns. `columns` says which
    column sets a value, and those in `ignore` only pass through. Chunks of rows go to the
    `executor`, if any, and `progress` hears how many rows are done.

    With `by`, the lifetime is fitted to each group of its records, or of `data`, and a table may
    give each group's other values. `rank` puts the greatest saving first.

    >>> import symwarranty as sw
    >>> model = sw.AgeReplacement(sw.Weibull(scale=1000, shape=2.5), preventive_cost=1)
    >>> sw.sweep(model, {"failure_cost": [1, 5]})["optimum"].round(1).tolist()
    [inf, 493.0]
    """
    rows = sweep_rows(model, grid, table, Naming(columns or {}, as_list(ignore)), as_list(by), data)
    parts, done = [], 0
    for chunk, solved in solved_chunks(model, rows, certify, executor, chunk_rows):
        parts.append(solved)
        done += chunk.count
        if progress:
            progress(done)
    labels = model.labels
    units = {name: labels.of(target) for name, target in rows.targets.items() if "(" not in name}
    decided = decision_columns(model)
    units |= {column: labels.of(name) for name, column in decided.items()}
    units |= {"cost": labels.cost, "saving": labels.cost}
    return Sweep(
        joined(parts, rank),
        tuple(output_names(rows.columns, result_names(model))[name] for name in rows.targets),
        tuple(rows.notes()),
        {name: unit for name, unit in units.items() if unit},
        tuple(decided.values()) or ("optimum",),
    )


def sweep_rows(
    model: Model,
    grid: Mapping[str, ArrayLike] | None,
    table: Tabular | None,
    naming: Naming,
    by: Sequence[str],
    data: Tabular | None = None,
    recipes: Mapping[str, Recipe] | None = None,
    **saved_as: str | None,
) -> Rows:
    if (grid is None) == (table is None and not by):
        raise InputError("give either a grid of values, or a table or groups, and not both.")
    if data is not None and not by:
        raise InputError("data is for a sweep by groups. Name their column with by.")
    if grid is not None:
        return with_files(grid_rows(model, grid), model, recipes or {})
    if not by:
        return with_files(table_rows(model, table, naming, **saved_as), model, recipes or {})
    naming = replace(naming, labels=by)
    rows = None if table is None else table_rows(model, table, naming, **saved_as)
    return group_rows(model, by, recipes or {}, data, rows)


def joined(parts: list[Columns], rank: bool) -> Columns:
    """The chunks as one table; if ranked, with the greatest saving first."""
    whole = {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
    order = np.argsort(-whole["saving"], kind="stable") if rank else slice(None)
    return {name: column[order] for name, column in whole.items()}


def output_names(columns: Sequence[str], results: Collection[str]) -> dict[str, str]:
    """An input column that has a result's name gives way to it."""
    names: dict[str, str] = {}
    for column in columns:
        name = column
        while column in results and (name in results or name in columns):
            name += "_input"
        names[column] = name
    return names


def solved_chunks(
    model: Model, rows: Rows, certify: bool, executor: Executor | None, size: int
) -> Iterator[tuple[Chunk, Columns]]:
    """Each chunk with its finished columns, in order. Only a few are held at a time."""
    if not isinstance(size, int) or size < 1:
        raise InputError(f"chunk_rows = {size!r} is not allowed. Give a whole number of 1 or more.")
    if model.batch_shape():
        raise InputError("the model already holds arrays. Put them in the sweep instead.")
    fitted = tuple(f"{role}." for role in rows.recipes)
    unset = [name for name in model.missing_names() if not name.startswith(fitted)]
    if missing := [name for name in unset if name not in rows.targets.values()]:
        raise InputError(
            f"no value for {', '.join(missing)}. Give it in the model, or as a column."
        )
    waiting: deque[tuple[Chunk, Future[Columns]]] = deque()
    room = iter(range(_MOST_WARNED))

    def finished(chunk: Chunk, results: Columns) -> tuple[Chunk, Columns]:
        if chunk.lines is not None:
            for row in np.flatnonzero(results["status"] == Status.FAILED):
                results["reason"][row] = f"line {chunk.lines[row]}: {results['reason'][row]}"
        if fitted:
            results["checks"] = _told(results["checks"], chunk, room)
        elif model.checks:
            results["checks"] = np.full(chunk.count, None)
            results["checks"].fill(_of_all_rows(model, rows).summary())
        names = output_names(rows.columns, results)
        return chunk, {names[name]: column for name, column in chunk.cells.items()} | results

    try:
        for chunk in rows.chunks(min(size, _FITS_AT_ONCE) if fitted else size):
            bare = replace(chunk, cells={}, lines=None)
            task = (
                partial(solve_fitted, model, rows.recipes, bare, certify)
                if fitted
                else partial(solve_rows, model, bare, certify)
            )
            if executor is None:
                yield finished(chunk, task())
                continue
            waiting.append((chunk, executor.submit(task)))
            if len(waiting) >= _IN_FLIGHT:
                chunk, future = waiting.popleft()
                yield finished(chunk, future.result())
        while waiting:
            chunk, future = waiting.popleft()
            yield finished(chunk, future.result())
    finally:
        for _, future in waiting:
            future.cancel()


def _of_all_rows(model: Model, rows: Rows) -> Checks:
    """The checks of a fit hold for its own values alone."""
    for role, life in model.lifetimes.items():
        for name in rows.targets.values() if life.checks else ():
            if name.startswith(f"{role}.") or name in life.parameters_by_name():
                finding = (
                    f"The rows replace {name}, and are not checked against the records. To fit "
                    "again with one value fixed, use solve with --set."
                )
                return Checks([failed(f"{name} is set and not checked", finding)])
    return Checks(model.checks)


def _told(checks: Array, chunk: Chunk, room: Iterator[int]) -> Array:
    """Each row's checks as a cell. Those that failed are warnings too, while there is `room`."""
    cells, labels = np.full(checks.size, None), next(iter(chunk.cells.values()))
    for row, own in enumerate(checks):
        cells[row] = own and own.summary()
        if own and not own.passed and next(room, None) is not None:
            Checks.of_groups([(str(labels[row]), own)]).warn()
    return cells


def solve_rows(model: Model, chunk: Chunk, certify: bool) -> Columns:
    """The results for one chunk. Rows that are refused are found by halving."""
    results, values = unsolved(model, chunk), chunk.values
    good = results["reason"] == ""
    choices = [name for name, column in values.items() if column.dtype == object]
    groups: dict[tuple[object, ...], list[int]] = {}
    for row in np.flatnonzero(good).tolist() if choices else ():
        groups.setdefault(tuple(values[name][row] for name in choices), []).append(row)
    waiting = [np.array(rows) for rows in groups.values()] if choices else [np.flatnonzero(good)]
    while waiting:
        rows = waiting.pop()
        if not rows.size:
            continue
        given = {
            name: column[rows[0] if name in choices else rows] for name, column in values.items()
        }
        try:
            variant = model.with_values(given)
            solution = variant.solve_rows(certify, (rows.size,))
        except InputError as error:
            if rows.size == 1:
                results["reason"][rows] = str(error).replace("[0] = ", " = ")
            waiting += np.array_split(rows, 2) if rows.size > 1 else []
            continue
        for name, found in results_of(variant, solution).items():
            if found is not None:
                results[name][rows] = found
    return results
