"""Choosing a family, and adding parts to a combination."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ...errors import SymwarrantyError
from ...fielddata.fitting.fit import fit_observations
from ...fielddata.reading.observations import from_arrays
from ...fielddata.reading.options import READING_OPTIONS
from ...lifetimes import FAMILIES
from ...lifetimes.combinations import Mixture
from ...lifetimes.typed import KINDS
from ...problem_files.reading import in_catalogue
from ...render.units import Measure
from ..drafts import (
    Draft,
    list_at,
    replaced,
)
from ..form.lifetimes import COMBINATIONS, choice_in
from .edit import Edit

_WEIBULL_AS = {
    "hazard": "b/a*(t/a)^(b - 1)",
    "cumulative_hazard": "(t/a)^b",
    "cdf": "1 - exp(-(t/a)^b)",
    "survival": "exp(-(t/a)^b)",
    "pdf": "b/a*(t/a)^(b - 1)*exp(-(t/a)^b)",
}
_SHARES = (np.arange(40) + 0.5) / 40


def choose_family(edit: Edit) -> Draft:
    table, choice = edit.table, edit.choice
    if "data" in table:
        return edit.putting({"family": choice} | _reading(table))
    weight = {"weight": table["weight"]} if "weight" in table else {}
    own = {key: value for key, value in table.items() if key != "weight"}
    if edit.remembered or not choice:
        return edit.putting(edit.remembered and edit.remembered | weight)
    if choice in COMBINATIONS:
        parts = list_at(own, ("parts",)) or [own or alike(edit, own, "weibull")] * 2
        return edit.putting({"family": choice, "parts": _weighted(parts, choice)} | weight)
    if choice in KINDS:
        like = alike(edit, own, "weibull")
        return edit.putting(
            {choice: _WEIBULL_AS[choice], "a": like["scale"], "b": like["shape"]} | weight
        )
    return edit.putting(alike(edit, own, choice) | weight)


def alike(edit: Edit, table: Draft, family: str) -> Draft:
    """A lifetime of this family that is near the present one, or else the family's example."""
    kind = in_catalogue("family", family, FAMILIES)
    declared = kind.declared
    values = {p.name: p.example for p in declared if not p.optional}
    with suppress(SymwarrantyError):
        ages = edit.workspace.lifetime(table).quantile(_SHARES)
        # Stretched examples serve for a family that cannot be fitted.
        if times := [p.name for p in declared if p.measure is Measure.TIME and p.name in values]:
            stretch = ages[-1] / max(values[name] for name in times)
            values |= {name: values[name] * stretch for name in times if stretch < np.inf}
        values = fit_observations(kind(), from_arrays(ages)).parameters
    found: Draft = {"family": family}
    for name, value in values.items():
        found = replaced(found, tuple(name.split(".")), float(f"{value:.3g}"))
    return found


def _weighted(parts: list[Draft], family: str) -> list[Draft]:
    weight = 1 / len(parts) if family == Mixture.family else None
    return [replaced(part, ("weight",), weight) for part in parts]


def add_part(edit: Edit) -> Draft:
    parts = list_at(edit.table, ("parts",))
    added = parts[-1] if parts else alike(edit, {}, "weibull")
    return edit.putting(_weighted([*parts, added], choice_in(edit.table)), "parts")


def _reading(table: Draft) -> Draft:
    keys = ("data", "recurrent", "confidence", *READING_OPTIONS)
    return {key: value for key, value in table.items() if key in keys}
