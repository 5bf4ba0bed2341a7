"""The money in a table of claims: which columns hold it, and what makes it doubtful."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from ...errors import flag, listing
from ...numerics.programs.arrays import Array
from ...tables.cells import vocabulary, words
from ...tables.columns import Column
from ..checking.checks import FitCheck, failed
from . import vocabulary as v
from .claims import STATUS_ROLES, Heading
from .roles import Roles, ignoring

_NO_COSTS = {"sale", "purchase", "list", "center", "centre", "rate", "percent", "weight"}
_PLAIN = v.COST | v.FAILURE | {"total", "warranty", "repair", "net", "gross", "grand", "line"}
_MEASURES = v.HARMLESS - v.COST - {"labour", "labor", "fee", "warranty", "shop", "line", "invoice"}
_COMPONENTS = vocabulary("labour labor part material spare freight shipping travel fee workshop")
_KINDS_OF_WORK = vocabulary("severity resolution priority")
# How many times dearer the claims with one label may be: for kinds of fault or work, and any other.
_AMONG_FAULTS, _AMONG_OTHERS, _FEWEST = 25.0, 5.0, 5


def cost_columns(roles: Roles, named: list[Column], checks: list[FitCheck]) -> list[Column]:
    """Those that add up to the cost of a row. The user has `named` them, or else none."""
    named = named or _by_name(roles) or _by_cents(roles, checks)
    for k, column in enumerate(named):
        roles.take("cost" if k == 0 else f"cost {k + 1}", column)
    return named


def _by_name(roles: Roles) -> list[Column]:
    found = [column for column in _numeric(roles) if _says_cost(column)]
    for total in (column for column in found if Heading(column.name).has({"total"})):
        others = [column for column in found if column is not total]
        if all(Heading(column.name).only(_PLAIN) for column in others):
            break  # none names a part of the cost, so each may be the whole
        parts = np.nan_to_num([column.rough for column in others])
        # Tax or freight may be in it too, with no column of their own.
        if not (parts > total.rough).any() and 2 * parts.sum() > np.nansum(total.rough):
            return [total]
    if found[1:]:
        raise roles.question(f"both {found[0]} and {found[1]} could be the cost. {_choose(found)}")
    return found


def _by_cents(roles: Roles, checks: list[FitCheck]) -> list[Column]:
    found = [c for c in _numeric(roles) if _has_cents(c) and not Heading(c.name).has(_MEASURES)]
    if found[1:]:
        text = f"{found[0]} and {found[1]} may be money, and no cost was read. {_choose(found)}"
        checks.append(failed("columns of money", f"{text} If not, give {ignoring(found[0])}."))
        return []
    for column in found:
        roles.warnings.append(
            f"{column} was taken for the cost. If it is not, give {ignoring(column)}."
        )
    return found


def _choose(columns: list[Column]) -> str:
    return f"Choose, as in {_summing(columns[:1])}; or add them up, with {_summing(columns)}."


def costs_in(roles: Roles, columns: list[Column], claim: Array) -> Array:
    """The cost of each row, whose claims are numbered by `claim`; NaN where none is given."""
    if not columns:
        return np.full(claim.size, np.nan)
    roles.table.numeric = [column.position for column in columns]
    amounts = np.array([column.numbers(blank=np.nan) for column in columns])
    costs = np.where(np.isnan(amounts).all(axis=0), np.nan, np.nansum(amounts, axis=0))
    first = np.unique(claim, return_index=True)[1][claim]
    later = (first != np.arange(claim.size)) & (costs > 0)
    if (again := later & (costs == costs[first])).sum() > 0.9 * later.sum():
        roles.warnings.append(
            f"Rows that repeat their claim's amount, which was counted once: {again.sum():,}, "
            f"with {costs[again].sum():,.2f}."
        )
        costs[again] = 0
    return costs


def _numeric(roles: Roles) -> list[Column]:
    return [
        column
        for column in roles.free
        if column.holds_numbers
        and not Heading(column.name).has(v.IDENTIFIER, v.COUNT, _NO_COSTS)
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
    roles: Roles, columns: list[Column], rows: Array, costs: Array, chosen: bool
) -> Iterator[FitCheck]:
    """Each claim has one of the `rows` and its `costs`. `chosen` says that the user named them."""
    if not columns:
        return
    if others := [] if chosen else [c for c in _numeric(roles) if _may_add(c, columns[0])]:
        totals = ", ".join(f"{column} ({np.nansum(column.rough):,.0f} in all)" for column in others)
        yield failed(
            "columns of money",
            f"The cost was taken from {columns[0]} alone ({np.nansum(costs):,.0f} in all), and "
            f"there may be more in {totals}. To add them up, give {_summing([*others, *columns])}; "
            f"if not, {_summing(columns)}.",
        )
    if found := _currencies(roles, columns) or _two_sizes(roles, rows, costs):
        yield failed("currencies", found)


def _may_add(column: Column, cost: Column) -> bool:
    """Whether it looks like money that the cost does not hold already."""
    ratio = np.nansum(np.abs(column.rough)) / max(np.nansum(cost.rough), 1e-300)
    name, plain = Heading(column.name), Heading(cost.name).only(_PLAIN)
    unnamed = not name.has(_MEASURES) and v.CURRENCIES.issuperset(name.remark) and ratio < 20
    # Beside the cost of one thing, such as labour, even round numbers may be that of another.
    partial = Heading(cost.name).has(_COMPONENTS)
    like = _says_cost(column) or (unnamed and (_has_cents(column) or partial))
    like |= name.has(_COMPONENTS) and ratio < 20
    # The cost of a repair need not hold its freight, as a claim's amount does.
    whole = plain and not Heading(cost.name).has({"repair"})
    held = whole and not (column.rough > cost.rough).any()
    return bool(like and ratio > 0.03 and not held)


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


def _two_sizes(roles: Roles, rows: Array, costs: Array) -> str:
    """Whether the values of some column mark amounts that are wholly of another size."""
    priced = costs > 0
    logs = np.log(costs[priced])
    for column in (c for c in roles.free if 1 < len(c.texts) <= 60 and not c.holds_dates):
        texts, codes = column.labelled
        groups = {texts[k]: logs[codes[rows[priced]] == k] for k in range(len(texts))}
        middles = {text: np.median(own) for text, own in groups.items() if own.size >= _FEWEST}
        if len(middles) > 1:
            low, high = (pick(middles, key=middles.__getitem__) for pick in (min, max))
            name, role = Heading(column.name), roles.free[column].role
            of_faults = role in ("group", *STATUS_ROLES) or name.has(_KINDS_OF_WORK) or name.timed
            most = _AMONG_FAULTS if of_faults else _AMONG_OTHERS
            ratio = np.exp(middles[high] - middles[low])
            if ratio > most * _allowance(groups[low], groups[high]):
                return (
                    f"Where {column} is {high!r:.40}, a claim costs {ratio:,.0f} times what it "
                    f"does for {low!r:.40}. If the currencies differ, convert them to one; if the "
                    f"costs do, give {ignoring(column)}."
                )
    return ""


def _allowance(*groups: Array) -> float:
    """Three standard errors of a ratio of medians, from the logs of the two groups' costs."""
    return float(np.exp(3 * 1.25 * np.sqrt(sum(own.var() / own.size for own in groups))))
