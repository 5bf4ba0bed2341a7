"""The money in a table of claims: which columns hold it, and what makes it doubtful."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from ...errors import flag, listing
from ...numerics.programs.arrays import Array
from ...tables.cells import words
from ...tables.columns import Column
from ..checking.checks import FitCheck, failed
from . import vocabulary as v
from .claims import HARMLESS, UNKNOWN, Heading
from .roles import Roles, ignoring

_NO_COSTS = {"sale", "purchase", "list", "center", "centre", "rate", "percent"}
_GREAT_RATIO, _FEWEST = 25.0, 5


def cost_columns(roles: Roles, named: list[Column]) -> list[Column]:
    """Those that add up to the cost of a row. The user has `named` them, or else none."""
    if not named:
        found = [column for column in _numeric(roles) if _says_cost(column)]
        totals = [column for column in found if Heading(column.name).has({"total"})]
        named = totals or found or [column for column in _numeric(roles) if _has_cents(column)]
        if named[1:]:
            raise roles.question(
                f"both {named[0]} and {named[1]} could be the cost. Choose, as in "
                f"{_summing(named[:1])}; or add them up, with {_summing(named)}."
            )
        if named and not (totals or found):
            roles.warnings.append(
                f"{named[0]} was taken for the cost. If it is not, give {ignoring(named[0])}."
            )
    for k, column in enumerate(named):
        roles.take("cost" if k == 0 else f"cost {k + 1}", column)
    return named


def costs_in(roles: Roles, columns: list[Column]) -> Array:
    """The cost of each row; NaN where none is given."""
    if not columns:
        return np.full(roles.columns[0].lines.size, np.nan)
    roles.table.numeric = [column.position for column in columns]
    amounts = np.array([column.numbers(blank=np.nan) for column in columns])
    return np.where(np.isnan(amounts).all(axis=0), np.nan, np.nansum(amounts, axis=0))


def _numeric(roles: Roles) -> list[Column]:
    return [
        column
        for column in roles.free
        if column.holds_numbers
        and not Heading(column.name).has(v.IDENTIFIER, _NO_COSTS)
        and not Heading(column.name).timed
    ]


def _says_cost(column: Column) -> bool:
    name = Heading(column.name)
    return name.has(v.COST, {"total"}) or not v.COST.isdisjoint(name.remark)


def _has_cents(column: Column) -> bool:
    """Hundredths that vary, under a heading that names no other unit."""
    cents = 100 * column.rough[np.isfinite(column.rough)]
    fine = np.abs(cents - np.rint(cents)) < 1e-6
    plain = v.CURRENCIES.issuperset(Heading(column.name).remark)
    return bool(plain and fine.all() and np.unique(np.rint(cents) % 100).size > 10)


def _summing(columns: list[Column]) -> str:
    return flag("column", "+".join(column.name for column in columns), "cost")


def money_checks(
    roles: Roles, columns: list[Column], costs: Array, chosen: bool
) -> Iterator[FitCheck]:
    """`costs` are those of the rows, and `chosen` says that the user named their columns."""
    if not columns:
        return
    if others := [] if chosen else [c for c in _numeric(roles) if _may_add(roles, c, columns[0])]:
        totals = ", ".join(f"{column} ({np.nansum(column.rough):,.0f} in all)" for column in others)
        yield failed(
            "columns of money",
            f"The cost was taken from {columns[0]} alone ({np.nansum(costs):,.0f} in all), and "
            f"there may be more in {totals}. To add them up, give {_summing([*others, *columns])}; "
            f"if not, {_summing(columns)}.",
        )
    if found := _currencies(roles, columns) or _two_sizes(roles, costs):
        yield failed("currencies", found)


def _may_add(roles: Roles, column: Column, cost: Column) -> bool:
    """Whether it looks like money that the cost does not hold already."""
    whole = cost.holds_counts and roles.free[column].role in (UNKNOWN, HARMLESS, "group")
    ratio = np.nansum(np.abs(column.rough)) / max(np.nansum(cost.rough), 1e-300)
    like = (
        _says_cost(column)
        or _has_cents(column)
        or (whole and len(column.texts) > 20 and ratio < 20)
    )
    name = Heading(cost.name)
    total = name.has({"total"}) or name.only(v.COST, v.FAILURE, {"warranty", "repair", "net"})
    held = name.has({"total"}) or total and not (column.rough > cost.rough).any()
    return bool(like and ratio > 0.02 and not held)


def _currencies(roles: Roles, columns: list[Column]) -> str:
    mend = "Convert the amounts to one currency"
    signs = {s for c in columns for text in c.texts for s in re.findall("[$€£¥]", text)}
    if len(signs) > 1:
        return f"The costs are in {listing(sorted(signs))}, and were added as they stand. {mend}."
    for column in roles.free:
        texts = list(dict.fromkeys(text.upper() for text in column.texts[:40]))
        codes = [text for text in texts if text.lower() in v.CURRENCIES]
        named = "currency" in words(column.name) and not column.holds_numbers
        if texts[1:] and (named or codes[1:] and 2 * len(codes) > len(texts)):
            return (
                f"{column} holds {listing(column.texts)}, and the amounts were added as they "
                f"stand. {mend}; if they are in one already, give {ignoring(column)}."
            )
    return ""


def _two_sizes(roles: Roles, costs: Array) -> str:
    """Whether the values of some column mark amounts that are wholly of another size."""
    priced = costs > 0
    logs = np.log(costs[priced])
    for column in (c for c in roles.free if 1 < len(c.texts) <= 60 and not c.holds_dates):
        texts, codes = column.labelled
        groups = {texts[k]: logs[codes[priced] == k] for k in range(len(texts))}
        middles = {text: np.median(own) for text, own in groups.items() if own.size >= _FEWEST}
        if len(middles) > 1:
            low, high = (pick(middles, key=middles.__getitem__) for pick in (min, max))
            if (ratio := np.exp(middles[high] - middles[low])) > _GREAT_RATIO:
                return (
                    f"Where {column} is {high!r:.40}, a claim costs {ratio:,.0f} times what it "
                    f"does for {low!r:.40}. If the currencies differ, convert them to one; if the "
                    f"costs do, give {ignoring(column)}."
                )
    return ""
