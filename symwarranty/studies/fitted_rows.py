"""Rows of a sweep whose lifetime is fitted to records of their own: a file, or a group."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError, SymwarrantyError, Warned, listing
from ..fielddata.fitting.from_file import Recipe
from ..fielddata.fitting.uncertainty import assess
from ..fielddata.reading.advice import advice_as_keys
from ..fielddata.reading.observations import Observations
from ..fielddata.reading.records import read_table
from ..lifetimes import Lifetime
from ..models import Model
from ..numerics.programs.arrays import Array, chunks
from ..tables.cells import label, normalised
from ..tables.table import Tabular
from .column_names import is_data
from .rows import Chunk, Columns, Rows, decision_columns, results_of, unsolved


def recipe_for(model: Model, role: str) -> Recipe:
    """As the problem file fitted this lifetime; or else to fit what it leaves out."""
    life = model.lifetimes[role]
    if fit := life.fitted_by:
        if isinstance(fit.recipe, Recipe):
            return fit.recipe
        return Recipe(fit.unknowns.template, confidence=fit.confidence)
    if not (life.missing_names() or life.believed):
        raise InputError(
            f"every value of [{role}] is given, so the records have nothing to fit. Leave out "
            "those to be fitted."
        )
    return Recipe(life)


def with_files(rows: Rows, model: Model, recipes: Mapping[str, Recipe]) -> Rows:
    """The rows, ready to fit the lifetimes for which they name files."""
    names = [name for name in rows.targets.values() if is_data(name)]

    def read(size: int) -> Iterator[Chunk]:
        for chunk in rows.chunks(size):
            for name in names:
                files = chunk.values[name]
                for row in np.flatnonzero(files == "").tolist():
                    chunk.faults.setdefault(row, "the row names no file of records.")
                files[:] = [rows.folder / file for file in files]
            yield chunk

    roles = [name.removesuffix(".data") for name in names]
    own = {role: recipes.get(role) or recipe_for(model, role) for role in roles}
    return replace(rows, chunks=read, recipes=own) if names else rows


def group_rows(
    model: Model,
    by: Sequence[str],
    recipes: Mapping[str, Recipe],
    data: Tabular | None,
    table: Rows | None,
) -> Rows:
    """A row for each group of the records; or the table's rows, each with the group it names."""
    roles = list(recipes) or [
        role
        for role, life in model.lifetimes.items()
        if life.fitted_by or life.missing_names() or life.believed
    ]
    if len(roles) == 1:
        recipe = recipes.get(roles[0]) or recipe_for(model, roles[0])
        data = recipe.source if data is None else data
    if len(roles) != 1 or data is None:
        raise InputError(
            'a sweep by groups needs one lifetime with records. Give it data = "FILE", and leave '
            "out the values to be fitted."
        )
    with advice_as_keys():
        records = read_table(data, recipe.recurrent, recipe.reading, by)
        groups = dict(records.split())
        notes, whole = records.notes(), records.scrutiny.checks(())
    whole.warn()
    heading = " / ".join(column.name for column in records.roles.by)
    waiting, spelt = dict.fromkeys(groups), {label(name): name for name in groups}

    def of_groups(size: int) -> Iterator[Chunk]:
        names = np.array(list(groups), dtype=object)
        return (Chunk(len(names[k]), {heading: names[k]}, {}, {}) for k in chunks(len(names), size))

    rows = table or Rows([heading], {}, of_groups, list, len(groups))
    keys = [heading] if table is None else [_column_named(table, c.name) for c in records.roles.by]

    def read(size: int) -> Iterator[Chunk]:
        for chunk in rows.chunks(size):
            found = chunk.values[f"{roles[0]}.data"] = np.empty(chunk.count, dtype=object)
            for row, cells in enumerate(zip(*(chunk.cells[key] for key in keys), strict=True)):
                name = " / ".join(map(str, cells))
                waiting.pop(name := spelt.get(label(name), name), None)
                try:
                    if name not in groups:
                        raise InputError(f"the records have no {heading} {name!r:.40}.")
                    found[row] = groups[name].observations()
                except InputError as error:
                    chunk.faults.setdefault(row, str(error))
            yield chunk

    def all_notes() -> list[str]:
        absent = [f"The table has no row for {listing(waiting)}, which the records have."]
        return [*map(Warned, whole.lines()), *notes, *rows.notes(), *absent * bool(waiting)]

    return replace(rows, chunks=read, notes=all_notes, recipes={roles[0]: recipe})


def _column_named(table: Rows, name: str) -> str:
    if any(map(is_data, table.targets.values())):
        raise InputError("the table names a file for each row. Leave out --by, or that column.")
    for column in (column for column in table.columns if normalised(column) == normalised(name)):
        return column
    raise InputError(f"the table has no column {name!r} to match its rows to the groups. Add it.")


def solve_fitted(
    model: Model, recipes: Mapping[str, Recipe], chunk: Chunk, certify: bool
) -> Columns:
    """The fit, the results and their intervals. A row's other columns fix values first."""
    names = [name for role in recipes for name in _fit_columns(role, recipes, chunk.values)]
    results = {name: np.full(chunk.count, None) for name in names} | unsolved(model, chunk)
    decided = decision_columns(model) or {"": "optimum"}
    ends = {name: (f"{name}_low", f"{name}_high") for name in (*decided.values(), "cost")}
    results |= {name: np.full(chunk.count, np.nan) for pair in ends.values() for name in pair}
    results["checks"] = np.full(chunk.count, None)  # for now, each row's `Checks`
    for row in (row for row in range(chunk.count) if row not in chunk.faults):
        given = {name: column[row] for name, column in chunk.values.items()}
        found: dict[str, object] = {}
        try:
            lives = {role: _fitted(role, recipe, given, found) for role, recipe in recipes.items()}
            variant = model.with_values(lives).with_values(given)
            solution = variant.solve_rows(certify)
        except SymwarrantyError as error:
            found["reason"] = str(error)
        else:
            found |= results_of(model, solution) | {"checks": solution.checks or None}
            if any(life.fitted_by or life.believed for life in lives.values()):
                doubt = assess(variant, solution, basis=False)
                spans = {decided[name]: span for name, span in doubt.decisions.items()}
                for name, span in (spans | {"cost": doubt.cost or (np.nan, np.nan)}).items():
                    found |= dict(zip(ends[name], span, strict=True))
                found["reason"] = f"{solution.reason} {doubt.reason}".strip()
        for name in found.keys() & results.keys():
            if found[name] is not None:
                results[name][row] = found[name]
    return results


def _fit_columns(role: str, recipes: Mapping[str, Recipe], given: Mapping[str, Array]) -> list[str]:
    template = recipes[role].template
    named = isinstance(template, Lifetime) and "mode" not in (
        recipes[role].reading.get("columns") or {}
    )
    values = [f"{role}.{name}" for name in template.missing_names()] if named else [role]  # type: ignore[union-attr]
    return [f"{role}.failed", f"{role}.running", *(name for name in values if name not in given)]


def _fitted(
    role: str, recipe: Recipe, given: dict[str, object], found: dict[str, object]
) -> Lifetime:
    """It takes the lifetime's values out of `given`, and puts what it learns into `found`."""
    source = given.pop(f"{role}.data")
    own = [name for name in given if name.startswith(f"{role}.")]
    if fixed := {name.removeprefix(f"{role}."): given.pop(name) for name in own}:
        if not isinstance(recipe.template, Lifetime):
            raise InputError(f'{own[0]} cannot be fixed with family = "best". Name one family.')
        recipe = replace(recipe, template=recipe.template.with_values(fixed))
    data = source if isinstance(source, Observations) else recipe.read(Path(str(source)))
    found |= {f"{role}.{name}": count for name, count in data.tally().items()}
    life = found[role] = recipe.lifetime(data)
    found |= {f"{role}.{name}": value for name, value in life.values.items()} | {role: repr(life)}
    return life
