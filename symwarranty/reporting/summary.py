"""What a manager needs: the decision, the saving, how sure it is, and how much room there is."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from ..models import Model
from ..plot.chart import Chart
from ..plot.curve import with_band
from ..render.document import Block, number, paragraph, table
from ..render.units import heading, with_unit
from ..solving.solution import Binding, Guarantee, Solution, Status
from ..studies.slices import Slice, range_in_words

TOLERANCES = (0.01, 0.05)
_GUARANTEES = {
    Guarantee.PROVED: "a theorem shows that no other decision does better with these inputs",
    Guarantee.CERTIFIED: "interval arithmetic ruled out every other decision for these inputs",
    Guarantee.SEARCHED: "the best that a numerical search found, which is no proof",
}


@dataclass(frozen=True)
class Fact:
    name: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Summary:
    solution: Solution
    near_optimal: dict[float, dict[str, tuple[float, float]]] = field(default_factory=dict)
    """For each tolerance and decision, the values around the best that are at most that worse."""

    def facts(self) -> list[Fact]:
        """The cost, the saving and the guarantee."""
        solution, labels = self.solution, self.solution.labels
        cost = Fact(
            "Cost" if solution.wording.sense > 0 else "Value",
            self._money(solution.cost),
            labels.noun(solution.wording.cost),
        )
        if solution.status == Status.NO_DECISION:
            return [cost]
        sure = Fact("How sure", solution.guarantee.capitalize(), _GUARANTEES[solution.guarantee])
        return [cost, *self._saving(), sure]

    def leeway(self) -> list[Fact]:
        """How far each decision can move for little."""
        labels, several = self.solution.labels, len(self.solution.decisions) > 1
        return [
            Fact(
                _within(share).capitalize(),
                "; ".join(
                    f"{name} " * several + range_in_words(ends, labels.of(name))
                    for name, ends in ranges.items()
                ),
                "moving one at a time" * several,
            )
            for share, ranges in self.near_optimal.items()
            if ranges
        ]

    def shading(self, charts: dict[str, Chart]) -> dict[str, Chart]:
        """Cost curves with the narrowest range of good decisions shaded."""
        share = TOLERANCES[0]
        ranges = self.near_optimal.get(share, {})
        return {
            name: with_band(chart, _within(share), ranges[name]) if name in ranges else chart
            for name, chart in charts.items()
        }

    def misfits(self) -> list[Block]:
        """The checks of the records that have failed."""
        return self.solution.checks.as_blocks() if self.solution.checks else []

    def doubts(self) -> list[Block]:
        """Why, if that needs saying, and what the data leave open."""
        solution = self.solution
        reason: list[Block] = [paragraph("{}", solution.reason)] if solution.reason else []
        reason += [
            paragraph("The constraint {} holds the optimum back{}.", b.constraint, self._price(b))
            for b in solution.binding
        ]
        if solution.uncertainty is None:
            return reason
        # The fit behind the intervals has a section of its own.
        return [*reason, *replace(solution.uncertainty, _basis=()).as_blocks()]

    def as_blocks(self) -> list[Block]:
        blocks: list[Block] = [paragraph("{}", self.solution.instruction()), *self.misfits()]
        if self.solution.status != Status.NO_DECISION:
            rows = [
                (fact.name, heading(fact.value, fact.note))
                for fact in (*self.facts(), *self.leeway())
            ]
            blocks.append(table((), rows))
        if self.solution.uncertainty is None:
            return [*blocks, *self.doubts(), paragraph("The inputs are taken as exact.")]
        return [*blocks, *self.doubts()]

    def _saving(self) -> list[Fact]:
        solution, inaction = self.solution, self.solution.wording.inaction
        name = "Saving" if solution.wording.sense > 0 else "Gain"
        if solution.never_cost is None or solution.status == Status.NEVER:
            return []
        if math.isinf(solution.never_cost):
            return [Fact(name, "Unbounded", f"{inaction} gets worse and worse")]
        if solution.saving_share < 1e-9:
            return [Fact(name, "Too small to matter", f"{inaction} is the same to nine digits")]
        saving = self._money(solution.saving)
        against = f"against {inaction}, at {self._money(solution.never_cost)}"
        if not solution.never_cost:
            return [Fact(name, saving, against)]
        return [Fact(name, f"{100 * solution.saving_share:.3g}%", f"{saving} {against}")]

    def _price(self, binding: Binding) -> str:
        known = binding.cost is not None and binding.cost < math.inf
        return f", by {self._money(binding.cost or 0)}" if known else ""

    def _money(self, amount: float) -> str:
        return with_unit(number(amount, 4), self.solution.labels.cost)


def summarise(model: Model, solution: Solution) -> Summary:
    if solution.optimum is None:
        return Summary(solution)
    subject = model.subject()
    cuts = [Slice(model, subject, solution, name) for name in model.decisions]
    ranges = {
        share: {cut.name: ends for cut in cuts if (ends := cut.within(share))}
        for share in TOLERANCES
    }
    return Summary(solution, ranges)


def _within(share: float) -> str:
    return f"within {100 * share:g}% of the best"
