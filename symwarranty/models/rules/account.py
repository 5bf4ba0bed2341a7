"""A solved policy in the user's terms: how cycles end, where the money goes, what could go."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from ...render.display import Displayable, strict_json
from ...render.document import Block, number, paragraph, table
from ...render.text import inline
from ...render.units import heading, with_unit
from ...solving.solution import Solution, choices
from ...symbolic.algebra import substitute
from ...symbolic.parser import named
from .cycle import cycle_of
from .gauge import Gauge
from .integrals import worked_out
from .rulebook import Rule, Rulebook
from .words import instruction, is_repaired, occasion

_NOTHING, _LITTLE = 1e-9, 1e-3  # savings, as shares of the cost or of the downtime


@dataclass(frozen=True)
class TriggerAccount:
    """What one entry of `replace` does at the optimum."""

    trigger: str
    """Its kind: age, failure, event or fatal."""
    words: str
    share: float
    """Of all cycles, those that it ends."""
    cost: float
    """Its part of the cost per unit time."""
    downtime: float
    """The share of all time that its replacements take."""
    without: float | None
    """The best objective if it is dropped. None if it cannot be, or that problem has no answer."""
    worth_having: bool | None
    """False if the policy does as well without it; None if that is no choice, or is unknown."""


class Account(Displayable):
    """`Solution.account` of a `Policy`. Each part is worked out when it is first asked for."""

    def __init__(
        self,
        book: Rulebook,
        gauge: Gauge,
        solution: Solution,
        best_without: Callable[[Rule], float | None],
    ) -> None:
        self._book, self._gauge, self._solution = book, gauge, solution
        self._best_without = best_without

    @cached_property
    def triggers(self) -> tuple[TriggerAccount, ...]:
        """One for each entry of `replace`, in order."""
        return tuple(map(self._trigger, self._book.rules))

    @cached_property
    def cycle_length(self) -> float:
        """The mean time from one new unit to the next, undiscounted."""
        return self._value(cycle_of(self._plain).length) if self._live.rules else math.inf

    @cached_property
    def repairs(self) -> float:
        """The mean number in a cycle."""
        return (
            max(self._value(cycle_of(self._plain).repairs()), 0) if self._live.rules else math.nan
        )

    @cached_property
    def repair_cost(self) -> float:
        """The repairs' part of the cost per unit time."""
        if self._live.rules:
            return self._rate(cycle_of(self._live).repair_bill) if self.repairs > 1e-12 else 0.0
        return float(self._solution.cost) if self._book.goal == "cost" else math.nan

    def instruction(self) -> str:
        """What to do: the rules with their figures, then each decision that is no such figure."""
        live = self._live.without([r for r in self._live.planned if self._is_at_once(r)])
        rules = inline(instruction(live if live.planned else self._live, self._figure))
        told = {rule.setting for rule in self._book.planned}
        untold = [name for name in self._solution.decisions if named(name) not in told]
        return f"{rules} {choices(self._solution, untold)}" if untold else rules

    def to_dict(self) -> dict[str, object]:
        """The entry `account` of `solve --json`."""
        whole = {name: getattr(self, name) for name in ("cycle_length", "repairs", "repair_cost")}
        triggers = [vars(trigger) for trigger in self.triggers]
        return strict_json({"instruction": self.instruction(), **whole, "triggers": triggers})

    def as_blocks(self) -> list[Block]:
        verdicts = [self._verdict(trigger) for trigger in self.triggers]
        advice: list[Block] = [paragraph("{}", verdict) for verdict in verdicts if verdict]
        if not math.isfinite(self.cycle_length):
            return advice
        repaired = is_repaired(self._live) and self.repairs > 1e-12
        length = with_unit(number(self.cycle_length, 4), self._gauge.model.units.time)
        repairs = f", and has {with_unit(number(self.repairs, 3), 'repairs')}" * repaired
        return [
            paragraph("On average a cycle lasts {}{}.", length, repairs),
            self._table(),
            *advice,
        ]

    def _table(self) -> Block:
        triggers, unit = self.triggers, self._solution.labels.cost
        costs = [*(trigger.cost for trigger in triggers), self.repair_cost]
        columns = {
            "Spent on": [*(f"replacing at {trigger.words}" for trigger in triggers), "repairs"],
            "Cycles ended": [*(_percent(trigger.share) for trigger in triggers), ""],
        }
        if any(costs):
            columns[heading("Cost", unit or "per unit time")] = [number(cost, 4) for cost in costs]
        if min(costs) >= 0 and any(costs):
            columns["Of the cost"] = [_percent(cost / sum(costs)) for cost in costs]
        if any(trigger.downtime for trigger in triggers):
            columns["Time down"] = [*(_percent(trigger.downtime) for trigger in triggers), ""]
        rows = list(zip(*columns.values(), strict=True))
        return table(list(columns), rows if self.repair_cost else rows[:-1])

    def _verdict(self, trigger: TriggerAccount) -> str:
        if trigger.without is None:
            return ""
        gain, opening = self._gain(trigger.without), f"Replacing at {trigger.words}"
        noun = "cost" if self._book.goal == "cost" else "availability"
        figure = with_unit(number(trigger.without), self._solution.labels.cost)
        result = f"without it, the best {noun} is {figure}"
        if gain < -_NOTHING:
            return f"{opening} is not worth having: {result}."
        if gain <= _NOTHING:
            return f"{opening} is not worth having: the {noun} is the same without it."
        return f"{opening} {'gains under 0.1%' if gain < _LITTLE else 'pays'}: {result}."

    def _gain(self, without: float) -> float:
        """What having a trigger saves, as a share of the cost or the downtime without it."""
        best = float(self._solution.cost)
        if self._book.goal == "availability":
            best, without = 1 - best, 1 - without
        if without == best or math.isinf(without):
            return float(without > best)
        return (without - best) / (abs(without) or abs(best))

    def _trigger(self, rule: Rule) -> TriggerAccount:
        share = cost = downtime = 0.0
        for live in (live for live in self._live.rules if live.position == rule.position):
            cycle = cycle_of(self._live)
            share = self._value(cycle.ending(live))
            cost, downtime = self._rate(cycle.paid(live)), self._rate(cycle.down(live))
        without = None
        if rule.kind != "fatal":
            idle = self._is_endless(rule) and not (self._book.last and self._live.rules)
            without = float(self._solution.cost) if idle else self._best_without(rule)
        worth = None if without is None else self._gain(without) > _NOTHING
        words = inline(occasion(rule, self._figure))
        return TriggerAccount(rule.kind, words, share, cost, downtime, without, worth)

    @cached_property
    def _live(self) -> Rulebook:
        """The rules that can end a cycle at the optimum, less the parameters that are 0."""
        book = self._book
        endless = [rule for rule in book.planned if self._is_endless(rule)]
        book = book.without(book.planned if book.last and endless else endless)
        zeros = {named(n): sp.S.Zero for n, value in self._gauge.numbers.items() if value == 0}
        book = book.mapped(lambda formula: substitute(formula, zeros))
        rules = (
            replace(rule, setting=sp.S.One) if self._is_certain(rule) else rule
            for rule in book.rules
            if rule.kind != "fatal" or not self._is_impossible(rule)
        )
        return replace(book, rules=tuple(rules))

    @property
    def _plain(self) -> Rulebook:
        return replace(self._live, discount_rate=sp.S.Zero)

    def _is_endless(self, rule: Rule) -> bool:
        return bool(self._gauge(rule.setting) == math.inf)

    def _is_at_once(self, rule: Rule) -> bool:
        return self._book.last and rule.kind == "age" and bool(self._gauge(rule.setting) == 0)

    def _is_impossible(self, rule: Rule) -> bool:
        return self._gauge.knows(rule.setting) and bool(self._gauge(rule.setting) == 0)

    def _is_certain(self, rule: Rule) -> bool:
        known = rule.kind in ("fatal", "failure") and self._gauge.knows(rule.setting)
        return known and bool(self._gauge(rule.setting) == 1)

    def _figure(self, rule: Rule) -> object:
        if self._is_endless(rule):
            return rule.setting
        unit = self._gauge.model.units.time if rule.kind == "age" else ""
        decided = self._solution.decisions.get(str(rule.setting))
        if hasattr(decided, "_mpf_"):  # more digits were asked for
            return with_unit(str(decided), unit)
        return with_unit(number(float(self._gauge(rule.setting))), unit)

    def _value(self, formula: sp.Expr) -> float:
        return float(self._gauge(worked_out(formula)))

    def _rate(self, amount: sp.Expr) -> float:
        return self._value(amount) / self._length

    @cached_property
    def _length(self) -> float:
        return self._value(cycle_of(self._live).length)

    def __repr__(self) -> str:
        return f"<Account of {len(self._book.rules)} triggers>"


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%" if share > 1e-12 else "0%"
