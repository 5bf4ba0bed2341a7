"""The answer: what to do, what it costs, and how sure that is."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from enum import StrEnum
from typing import Any

import numpy as np

from ..render.display import Displayable, strict_json
from ..render.document import Block, joined_by_and, number, paragraph, table
from ..render.units import Labels, heading, with_unit
from .problem import Wording


class Status(StrEnum):
    """Where the optimum lies."""

    INTERIOR = "interior"
    BOUNDARY = "boundary"
    BREAKPOINT = "breakpoint"
    NEVER = "never"
    NO_DECISION = "no-decision"
    FAILED = "failed"
    """Only in a batch: this row has no answer, and `reason` says why."""


class Guarantee(StrEnum):
    """Why the optimum is the global one."""

    PROVED = "proved"
    CERTIFIED = "certified"
    SEARCHED = "searched"
    NONE = "none"
    """Only for a failed row of a batch."""


_STATUS_MEANING = {
    Status.INTERIOR: "a root of the optimality condition",
    Status.BOUNDARY: "an end of the allowed range",
    Status.BREAKPOINT: "a kink or jump between regimes",
    Status.NEVER: "no finite value does better than the limit",
}


@dataclass(frozen=True)
class Candidate:
    """A dip, a breakpoint, an end of the range or the limit, and its cost."""

    at: float
    cost: float
    status: Status


@dataclass(frozen=True)
class Certificate:
    """Intervals that contain the global optimum and the least cost, by interval arithmetic."""

    optimum: Any
    """None where nothing is decided, and an interval for each where there are several."""
    cost: tuple[float, float]


@dataclass(frozen=True)
class Binding:
    """A constraint that holds the optimum back."""

    constraint: str
    cost: float | None
    """How much better the objective would be without it; None if that is unknown."""


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Displayable):
    """In a batch, the numbers, `status`, `guarantee`, `reason` and `attained` are arrays."""

    optimum: Any
    """The best decision: inf for `never`, None if there is none, and a tuple for several."""
    cost: Any
    status: Any
    guarantee: Any
    reason: Any = ""
    """Why the status is `never` or `failed`, and why the guarantee is only `searched`."""
    never_cost: Any = None
    """The cost of never acting; None (NaN in a batch) where that is no choice or is unknown."""
    attained: Any = True
    """False if the cost is only approached, from one side of a jump."""
    candidates: tuple[Candidate, ...] = ()
    """The candidates that lost, cheapest first. A batch lists none."""
    searched_range: tuple[Any, Any] | None = None
    certificate: Certificate | None = None
    uncertainty: Any = None
    """Intervals for the optimum and its cost, where the lifetime comes from data or is a belief."""
    decisions: dict[str, Any] = field(default_factory=dict)
    """The best value of each decision, by its name."""
    binding: tuple[Binding, ...] = ()
    """The constraints that bind. A batch lists none."""
    account: Any = None
    """For a `Policy`: how its cycles end, where the money goes, and what each trigger is worth."""
    wording: Wording = field(default=Wording("", "cost"))
    labels: Labels = Labels()
    cost_error: float | None = None
    """For a single renewal cost or preventive age, an estimate of the cost's error; no bound."""
    tried_in_full: tuple[str, ...] = ()
    """The whole decisions whose every allowed value was tried, where that is the proof."""
    checks: Any = ()
    """Where a lifetime comes from records, whether they bear it out. `guarantee` does not say."""

    @property
    def saving(self) -> Any:
        """The cost of never acting, less the optimal cost."""
        if self.never_cost is None:
            return None
        gain = self.wording.sense * (self.never_cost - self.cost)
        return np.maximum(gain, 0) if np.ndim(gain) else max(gain, 0.0)

    @property
    def saving_share(self) -> Any:
        """The saving as a share of the cost of never acting."""
        if self.never_cost is None:
            return None
        with np.errstate(all="ignore"):
            saving, base = (
                np.asarray(self.saving, float),
                np.abs(np.asarray(self.never_cost, float)),
            )
            share = np.where(base == np.inf, 1.0, np.where(saving == 0, 0.0, saving / base))
        return share if share.ndim else float(share)

    def to_dict(self) -> dict[str, Any]:
        """What `solve --json` prints. Infinity becomes None; extra digits come as text."""
        names = ("optimum", "cost", "status", "guarantee", "reason", "attained", "never_cost")
        found = {
            name: getattr(self, name)
            for name in (*names, "saving", "saving_share", "searched_range", "cost_error")
        }
        precise = {name: value for name, value in found.items() if hasattr(value, "_mpf_")}
        found |= {name: float(value) for name, value in precise.items()}
        found["candidates"] = [vars(candidate) for candidate in self.candidates]
        found["decisions"] = {
            n: float(v) if hasattr(v, "_mpf_") else v for n, v in self.decisions.items()
        }
        found["binding"] = [vars(constraint) for constraint in self.binding]
        found["certificate"] = self.certificate and vars(self.certificate)
        found["uncertainty"] = self.uncertainty and self.uncertainty.to_dict()
        if self.checks:
            found["checks"] = self.checks.to_list()
        if self.account:
            found["account"] = self.account.to_dict()
        if precise:
            found["digits"] = {n: str(precise[n]) for n in ("optimum", "cost") if n in precise}
        return strict_json(found)

    def instruction(self) -> str:
        """What to do, in one sentence."""
        if self.status == Status.NO_DECISION:
            return f"The {self.labels.noun(self.wording.cost)} is {self._money(self.cost)}."
        if self.account:
            return self.account.instruction()
        if len(self.decisions) > 1:
            return choices(self, self.decisions)
        if self.status == Status.NEVER:
            return self.wording.never
        return self.wording.action.replace("{}", self._decided(self.optimum))

    def _money(self, amount: float) -> str:
        return with_unit(_figure(amount), self.labels.cost)

    def _decided(self, value: float) -> str:
        return with_unit(_figure(value), self.labels.decision)

    def as_blocks(self) -> list[Block]:
        opening, *rest = self._batch_blocks() if np.ndim(self.cost) else self._single_blocks()
        return [opening, *(self.checks.as_blocks() if self.checks else ()), *rest]

    def _single_blocks(self) -> list[Block]:
        opening = paragraph("{}", self.instruction())
        more = [b for part in (self.account, self.uncertainty) if part for b in part.as_blocks()]
        if self.status == Status.NO_DECISION:
            words = self._bounds_in_words("it") if self.certificate else self.reason
            sentence = words and [paragraph("{}", f"{words[0].upper()}{words[1:].rstrip('.')}.")]
            return [opening, *(sentence or ()), *more]
        rows = [
            (
                "Cost" if self.wording.sense > 0 else "Value",
                f"{self._money(self.cost)} ({self.labels.noun(self.wording.cost)})",
            )
        ]
        if self.never_cost is not None and self.status != Status.NEVER:
            rows.append(("Saving" if self.wording.sense > 0 else "Gain", self._saving_in_words()))
        meaning = "on a constraint" if self.binding else _STATUS_MEANING[self.status]
        if self.status == Status.INTERIOR and all(type(v) is int for v in self.decisions.values()):
            meaning = "no worse than the whole numbers beside it"
        rows.append(("Status", f"{self.status}: {meaning}"))
        rows += [("Binding", self._binding_in_words(constraint)) for constraint in self.binding]
        rows.append(("Guarantee", f"{self.guarantee}: {self._guarantee_in_words()}"))
        if self.checks and not self.checks.passed:
            rows.append(("Records", "the guarantee is for the model, which they do not bear out"))
        if self.cost_error and self.cost_error > 1e-7 * abs(self.cost):
            rows.append(("Accuracy", f"the cost may be off by about {number(self.cost_error, 1)}"))
        if self.reason:
            rows.append(("Why", self.reason))
        finite = [rival for rival in self.candidates if rival.at < math.inf]
        if finite:
            losers = [
                f"{self._decided(c.at)} ({c.status}) {self._verb} {self._money(c.cost)}"
                for c in finite[:4]
            ]
            rows.append(("Also tried", "; ".join(losers)))
        return [opening, table((), rows), *more]

    @property
    def _verb(self) -> str:
        return "costs" if self.wording.sense > 0 else "gives"

    def _binding_in_words(self, binding: Binding) -> str:
        if binding.cost is None or binding.cost == math.inf:
            return f"{binding.constraint}, without which no optimum is found"
        return f"{binding.constraint}, which costs {self._money(binding.cost)}"

    def _saving_in_words(self) -> str:
        inaction = self.wording.inaction
        if abs(self.never_cost) == math.inf:
            return (
                f"unbounded: {inaction} {'costs' if self.wording.sense > 0 else 'loses'} "
                "more and more"
            )
        if self.saving_share < 1e-9:
            return f"too small to matter: {inaction} {self._verb} the same to nine digits"
        share = f" ({100 * self.saving_share:.3g}%)" if self.never_cost else ""
        baseline, saving = (self._money(float(x)) for x in (self.never_cost, self.saving))
        return f"{saving}{share} against {inaction}, which {self._verb} {baseline}"

    def _guarantee_in_words(self) -> str:
        if self.guarantee == Guarantee.PROVED:
            if not self.tried_in_full:
                return "a theorem that holds for these values makes this the global optimum"
            rest = [name for name in self.decisions if name not in self.tried_in_full]
            inner = f", and for each a theorem gives the best {joined_by_and(rest)}" if rest else ""
            return f"every allowed value of {joined_by_and(self.tried_in_full)} was tried{inner}"
        if self.certificate is not None and self.certificate.optimum is not None:
            least, most = self.certificate.cost
            wide = most - least > 1e-9 * abs(most) and self.cost != 0
            place = self._place_in_words(self.certificate.optimum, 4 if wide else 10)
            if wide:
                best = "the least cost" if self.wording.sense > 0 else "the greatest value"
                return f"{self._bounds_in_words(best)}, and the global optimum {place}"
            return f"interval arithmetic puts the global optimum {place}"
        if self.searched_range is None or math.isnan(self.searched_range[0]):
            return "the best that doubles found, which is no proof"
        low, high = (number(end, 3) for end in self.searched_range)
        return f"the best of a numerical search from {low} to {high}, which is no proof"

    def _place_in_words(self, bounds: Any, digits: int) -> str:
        def between(ends: tuple[float, float], whole: bool) -> str:
            low, high = _outward(ends, 10 if whole else digits)
            return low if low == high else f"between {low} and {high}"

        wholes = [type(value) is int for value in self.decisions.values()]
        if len(wholes) < 2:
            place = between(bounds, any(wholes))
            return place if " " in place else f"at {place}"
        places = zip(self.decisions, map(between, bounds, wholes), strict=True)
        return "at " + ", ".join(f"{n} {p}" if " " in p else f"{n} = {p}" for n, p in places)

    def _bounds_in_words(self, what: str) -> str:
        assert self.certificate is not None
        least, most = self.certificate.cost
        share = (most - least) / (max(abs(least), abs(most)) or 1)
        low, high = _outward((least, most), 6 if share > 1e-5 else 9)
        return f"interval arithmetic puts {what} between {low} and {high}"

    def _batch_blocks(self) -> list[Block]:
        several = len(self.decisions) > 1
        columns = {
            heading(name if several else "optimum", self.labels.of(name)): values
            for name, values in self.decisions.items()
        }
        columns |= {
            heading("cost", self.labels.cost): self.cost,
            "status": self.status,
            "guarantee": self.guarantee,
        }
        rows = [
            (str(row), *(np.ravel(column)[row] for column in columns.values()))
            for row in range(min(self.cost.size, 10))
        ]
        kinds, counts = np.unique(self.status.astype(str), return_counts=True)
        tally = ", ".join(f"{count:,} {kind}" for kind, count in zip(kinds, counts, strict=True))
        more = " The first 10:" if self.cost.size > 10 else ""
        return [
            paragraph("{} rows: {}.{}", f"{self.cost.size:,}", tally, more),
            table(["row", *columns], rows),
        ]

    def __repr__(self) -> str:
        if np.ndim(self.cost):
            return f"<Solution of {self.cost.size} rows>"
        return (
            f"Solution(optimum={self.optimum}, cost={self.cost}, status='{self.status}', "
            f"guarantee='{self.guarantee}')"
        )


def choices(solution: Solution, names: Iterable[str]) -> str:
    """The sentence that tells these decisions by name."""
    told = [
        f"{name} as large as possible"
        if (value := solution.decisions[name]) == math.inf
        else f"{name} = {with_unit(_figure(value), solution.labels.of(name))}"
        for name in names
    ]
    return f"Choose {joined_by_and(told)}."


def _outward(ends: tuple[float, float], digits: int) -> list[str]:
    """Rounded so that the interval still holds. Ten digits are finer than any certificate."""
    if digits >= 10:
        return [number(end, digits) for end in ends]
    rounded = (
        Context(digits, way).create_decimal(repr(end))
        for end, way in zip(ends, (ROUND_FLOOR, ROUND_CEILING), strict=True)
    )
    return [number(float(end), digits) for end in rounded]


def _figure(value: Any) -> str:
    return str(value) if hasattr(value, "_mpf_") else number(value)
