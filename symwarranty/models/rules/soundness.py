"""The faults of rules that show only once their numbers are known."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from ...errors import InputError
from ...numerics.programs.arrays import Array
from ...render.printing import plain
from ...symbolic.algebra import depends
from ...symbolic.parser import names_in
from .gauge import Gauge
from .rulebook import Rule, Rulebook

# A formula in the age is tried at these, which is a check and no proof.
_AGES = 10.0 ** (np.arange(-12 * 24, 15 * 24) / 24)
_LEVELS = np.geomspace(1e-3, 1e12, 150)
_SURE = 36  # so many fatal failures are expected, that to escape them all rounds to no chance
_AT_ONCE = 2_000_000


class Demand(NamedTuple):
    what: str
    formula: sp.Expr
    holds: Callable[[Array], Array]
    wanted: str
    mend: str = ""
    """For a formula in the age, with {} for that formula."""


@lru_cache(maxsize=256)
def demands(book: Rulebook) -> tuple[Demand, ...]:
    return tuple(demand for demand in _demands(book) if demand.formula != 0 or not demand.mend)


@lru_cache(maxsize=256)
def checked_names(book: Rulebook, beyond_domains: bool = False) -> frozenset[str]:
    """Those that a check reads. For a decision that is just an age or a count, its domain does."""
    plain = {rule.setting for rule in book.planned if rule.setting.is_Symbol and beyond_domains}
    return frozenset(names_in(*(d.formula for d in demands(book) if d.formula not in plain)))


def _demands(book: Rulebook) -> Iterator[Demand]:
    def chance(what: str, formula: sp.Expr) -> Demand:
        return Demand(
            what,
            formula,
            lambda p: (p >= 0) & (p <= 1 + 1e-15),
            "a chance from 0 to 1",
            "max(0, min({}, 1))",
        )

    def span(what: str, formula: sp.Expr) -> Demand:
        return Demand(what, formula, lambda time: time >= 0, "a number of 0 or more", "max({}, 0)")

    yield span("discount_rate", book.discount_rate)
    for rule in book.rules:
        what = f"{rule.where}.{rule.kind}"
        if rule.kind == "failure":
            wanted = "a whole number of 1 or more"
            yield Demand(what, rule.setting, lambda n: (n >= 1) & (n == np.floor(n)), wanted)
        elif rule.kind != "event":
            yield (chance if rule.kind == "fatal" else span)(what, rule.setting)
        yield span(f"{rule.where}.duration", rule.duration)
    if book.of("fatal")[1:]:
        yield chance("the sum of the fatal chances", book.fatal_chance)


def require_sound(
    book: Rulebook, gauge: Gauge, domains: Mapping[str, tuple[sp.Expr, sp.Expr]]
) -> None:
    """Checks all that the gauge has numbers for. `domains` are those of the open decisions."""
    lowest, highest = (
        gauge.at({x: gauge(ends[i]) for x, ends in domains.items() if gauge.knows(ends[i])})
        for i in (0, 1)
    )
    for demand in demands(book):
        if depends(demand.formula, book.t):
            if gauge.at({book.t.name: 0.0}).knows(demand.formula):
                _at_every_age(demand, gauge, _oldest(book, highest, domains))
            continue
        here = lowest if demand.formula.is_Symbol else gauge
        if (
            here.knows(demand.formula)
            and not (good := demand.holds(v := here(demand.formula))).all()
        ):
            mend = "Give" if gauge.knows(demand.formula) else "Start its domain at"
            raise InputError(f"{_claim(demand, v[~good].flat[0])}. {mend} {demand.wanted}.")
    if book.last or not book.of("age"):
        _require_an_end(book, gauge)


def _claim(demand: Demand, value: float) -> str:
    said = f"{demand.what} = {plain(demand.formula)}"
    return f"{said} is not allowed" if demand.formula.is_Number else f"{said} comes to {value:.6g}"


def _oldest(book: Rulebook, highest: Gauge, decisions: Mapping[str, object]) -> Array:
    """No cycle runs beyond this age."""
    oldest = np.asarray(np.inf)
    for age in (rule.setting for rule in book.of("age") if not book.last):
        if highest.knows(age) and (age.is_Symbol or decisions.keys().isdisjoint(names_in(age))):
            oldest = np.minimum(oldest, highest(age))
    return oldest


def _at_every_age(demand: Demand, gauge: Gauge, oldest: Array) -> None:
    rows = (np.shape(gauge.numbers[name]) for name in names_in(demand.formula) if name != "t")
    shape = np.broadcast_shapes(oldest.shape, gauge.model.batch_shape(), *rows)
    for part in np.array_split(
        _AGES, min(_AGES.size, 1 + _AGES.size * math.prod(shape) // _AT_ONCE)
    ):
        ages = np.minimum(part.reshape(-1, *[1] * len(shape)), oldest)
        ages, values = np.broadcast_arrays(ages, gauge.at({"t": ages})(demand.formula))
        # Far out, a sound formula may overflow into NaN.
        wrong = ~demand.holds(values) & ~np.isnan(values)
        if wrong.any() and gauge.has_lifetimes:
            reached = gauge.model.lifetimes["lifetime"].cumulative_hazard(ages) < np.inf
            ages, values, wrong = np.broadcast_arrays(ages, values, wrong & reached)
        if wrong.any():
            mended = demand.mend.format(plain(demand.formula))
            raise InputError(
                f"{_claim(demand, values[wrong][0])} at the age {ages[wrong][0]:.3g}. Give "
                f"{demand.wanted} at every age, such as {mended}."
            )


def _require_an_end(book: Rulebook, gauge: Gauge) -> None:
    """Either the planned triggers are sure to end the cycle, or a fatal failure is."""
    lifetimes = gauge.model.lifetimes

    def comes(role: str) -> Array:
        if lifetimes[role].structure().law.final_cumulative is not sp.oo:
            if gauge.has_lifetimes:
                return np.asarray(lifetimes[role].cumulative_hazard(np.inf) == np.inf)
        return np.asarray(True)

    def is_sure(rule: Rule) -> Array:
        role = rule.role if rule.kind == "event" else "lifetime"
        return np.asarray(rule.kind == "age" or comes(role))

    sure = np.broadcast_arrays(*map(is_sure, book.planned))
    ends = np.all(sure, axis=0) if book.last else np.any(sure, axis=0)
    if ends.all() or (ends | (comes("lifetime") & _fatal_comes(book, gauge))).all():
        return
    doubts = [
        f"the event {rule.event} may never come" if rule.event else "the unit may stop failing"
        for rule in book.planned
        if not is_sure(rule).all()
    ]
    if book.of("fatal"):
        doubts.append("a fatal failure may never come")
    mend = 'Use whichever = "first"' if book.last else "Add a trigger that is sure, such as an age"
    raise InputError(f"the cycle may never end: {', and '.join(dict.fromkeys(doubts))}. {mend}.")


def _fatal_comes(book: Rulebook, gauge: Gauge) -> Array:
    """Whether one does, in a unit that fails on and on. True where that cannot be told yet."""
    chance = book.fatal_chance
    if not depends(chance, book.t):
        return gauge(chance) > 0 if gauge.knows(chance) else np.asarray(True)
    if not (gauge.has_lifetimes and gauge.at({"t": 0.0}).knows(chance)):
        return np.asarray(True)
    levels = _LEVELS.reshape(-1, *[1] * len(gauge.model.batch_shape()))
    with np.errstate(all="ignore"):
        ages = np.fmin(gauge.model.lifetimes["lifetime"].age_at_level(levels), 1e100)
    return np.nansum(gauge.at({"t": ages[1:]})(chance) * np.diff(levels, axis=0), axis=0) > _SURE
